/* Keys and jobs for the tests of whole RSA signatures. */
#pragma once

#include "core/rsa/rsa.h"

struct signer {
    struct rsa_public_key *public_key;
    struct rsa_private_key *private_key; /* NULL if the parts had no p */
};

struct signer signer_of_parts(struct workspace *workspace, const struct rsa_parts *parts);

/* A key of exactly this many bits, from the workspace's generator. */
struct signer signer_random(struct workspace *workspace, size_t bits);

/* A key of the right shape whose factors are not prime: quick at any size, and always faulty. */
struct signer signer_faulty(struct workspace *workspace, size_t bits);

void signer_free(struct signer *signer);

/* A job, and the memory that it points to. */
struct signing {
    struct sig_job job;
    uint8_t digest[HASH_SIZE_MAX];
    uint8_t signature[RSA_BYTES_MAX];
};

void signing_prepare(struct signing *signing, struct signer signer, struct sig_options options,
                     struct bytes message);
enum status signing_run(struct signing *signing, sig_function *function,
                        struct workspace *workspace);
