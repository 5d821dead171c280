/* One version of one key. It has two handles, for its private and its public half. */
#pragma once

#include "client/lib/connection.h"
#include "client/pkcs11/cryptoki.h"

#define OBJECT_ID_SIZE 20

/* All that an operation needs, as a plain value that outlives a logout. */
struct key_facts {
    char name[KEY_NAME_MAX + 1];
    uint32_t version;
    uint8_t id[OBJECT_ID_SIZE];
    CK_KEY_TYPE type;
    size_t bits;
    size_t signature_size;

    /* The policy, as it was at the last search. The daemon has the last word. */
    bool can_sign;
    bool allows_pkcs1, allows_pss;
    unsigned hashes; /* a bit for each place in `hashes` */
};

struct object {
    struct key_facts facts;
    struct buffer public_der;
    struct bytes modulus, exponent; /* RSA; these point into public_der or at constants */
    struct bytes curve, point;      /* the others */
};

/* Differs for another name, and for another key that comes to have this name. */
void object_id(uint8_t id[static OBJECT_ID_SIZE], const char *name, struct bytes public_der);

/*
 * From the daemon's key and one of its versions. Leaves *out NULL if PKCS#11 cannot use the key: it
 * is disabled, or its type or padding has no mechanism.
 */
MUST_CHECK CK_RV object_new(struct object **out, const json_t *key, const json_t *version);
void object_free(struct object *object); /* takes NULL */

/* The rest need the module's lock. */

/* Takes over the object, and gives its private handle; the public one is the next. 0 on failure. */
CK_OBJECT_HANDLE objects_add(struct object *object);

/* NULL if there is none. */
const struct object *objects_find(CK_OBJECT_HANDLE handle, bool *is_private);

void objects_forget(void);
