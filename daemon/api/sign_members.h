/* The members of a sign or verify request, to and from the service layer's terms. */
#pragma once

#include "daemon/service/signing.h"

/* What an object asks for. It points into the JSON, which must outlive it. */
struct sign_members {
    struct sig_choices choices;
    uint32_t version;
    bool explain;

    /* The objects, an item's own or its batch's, that hold these; `object` is NULL if none does. */
    struct members input;
    struct members signature;
    struct members remainder;
    struct members context;
    const char *input_name; /* message, text, digest or mu */
};

enum sign_place {
    IN_BODY,
    IN_BATCH_ITEM,
    IN_QUERY
};

MUST_CHECK enum status sign_members_known(const struct members *members, enum purpose purpose,
                                          enum sign_place place);

/* Overrides what `out` holds with the members that the object has. */
MUST_CHECK enum status sign_members_read(struct sign_members *out, const struct members *members);

MUST_CHECK enum status sign_members_choose(struct signing *signing, struct item *item,
                                           const struct sign_members *members);

/* The signature, when verifying, and the input that is in the members. `work` is for decoding. */
MUST_CHECK enum status sign_members_set_signature(struct signing *signing, struct item *item,
                                                  const struct sign_members *members,
                                                  struct buffer *work);
MUST_CHECK enum status sign_members_set_input(struct signing *signing, struct item *item,
                                              const struct sign_members *members,
                                              struct buffer *work);

/* Those options in `set`, as members of an open object. */
void sign_members_emit_options(struct buffer *out, const struct sig_options *options, unsigned set);
