/* JSON Web Tokens (RFC 7519) in the compact form of RFC 7515: all but the signature itself. */
#pragma once

#include <jansson.h>
#include <time.h>

#include "core/base/buffer.h"
#include "core/base/problem.h"

struct jwt_draft {
    const char *alg, *kid, *typ;
    const json_t *claims;
    struct bytes claims_text; /* what `claims` was parsed from */
    uint32_t ttl;             /* 0: iat and exp are not added */
};

/* Appends the header and the claims, encoded and joined: the bytes to sign. */
MUST_CHECK enum status jwt_append_signing_input(struct buffer *out, const struct jwt_draft *draft,
                                                time_t now, struct problem *problem);

/* Why a token is not valid. The first four are found before the signature is checked. */
enum jwt_flaw {
    JWT_SOUND,
    JWT_MALFORMED,
    JWT_UNKNOWN_CRIT,
    JWT_WRONG_ALGORITHM,
    JWT_BAD_SIGNATURE,
    JWT_MALFORMED_CLAIMS,
    JWT_EXPIRED,
    JWT_NOT_YET_VALID,
    JWT_WRONG_AUDIENCE,
    JWT_WRONG_ISSUER,
};

const char *jwt_flaw_name(enum jwt_flaw flaw);

struct jwt {
    struct bytes signing_input; /* in the token's text */
    json_t *header;
    const char *alg, *kid; /* in the header; kid may be NULL */
    struct buffer claims;  /* decoded, not yet trusted */
    struct buffer signature;
};

struct jwt_expectations {
    const char *audience, *issuer; /* or NULL */
    uint32_t leeway;
    time_t now;
};

/*
 * A flaw is described in `why`, whose status is ST_NO_MEMORY if that was the true cause.
 * Free the token whatever the result.
 */
enum jwt_flaw jwt_read(struct jwt *token, struct bytes text, struct problem *why);
enum jwt_flaw jwt_check_claims(const struct jwt *token, const struct jwt_expectations *expected,
                               struct problem *why);
void jwt_free(struct jwt *token);
