#include "client/pkcs11/object.h"

#include <stdlib.h>

#include "client/lib/keys.h"
#include "client/lib/members.h"
#include "client/lib/message.h"
#include "client/pkcs11/module.h"
#include "core/der/der.h"
#include "core/ec/curve.h"
#include "core/hash/hash.h"

#define ED25519_SIZE 32

static const struct bytes ed25519_curve = DER_LITERAL("\x06\x03\x2b\x65\x70"); /* RFC 8410 */

void object_id(uint8_t id[static OBJECT_ID_SIZE], const char *name, struct bytes public_der)
{
    uint8_t digest[HASH_SIZE_MAX];
    struct hash_state state;

    hash_begin(&state, &hash_sha256);
    hash_update(&state, bytes_of(name, strlen(name) + 1));
    hash_update(&state, public_der);
    hash_end(&state, digest);
    memcpy(id, digest, OBJECT_ID_SIZE);
}

static bool read_rsa(struct object *object, struct bytes bits)
{
    struct bytes numbers;

    if (!der_read_whole(bits, DER_SEQUENCE, &numbers) ||
        !der_read_unsigned(&numbers, &object->modulus) ||
        !der_read_unsigned(&numbers, &object->exponent) || object->modulus.len == 0)
        return false;
    object->facts.signature_size = object->modulus.len;
    object->facts.bits =
        8 * object->modulus.len + 24 - (size_t)__builtin_clz(object->modulus.data[0]);
    return true;
}

static bool read_public_key(struct object *object)
{
    struct key_facts *facts = &object->facts;
    struct bytes oid;

    if (!public_der_split(buffer_bytes(&object->public_der), &object->curve, &object->point))
        return false;
    if (facts->type == CKK_RSA)
        return read_rsa(object, object->point);
    if (facts->type == CKK_EC_EDWARDS) {
        object->curve = ed25519_curve;
        facts->bits = 255;
        facts->signature_size = 2 * ED25519_SIZE;
        return object->point.len == ED25519_SIZE;
    }
    const struct ec_curve *curve =
        der_read_whole(object->curve, DER_OID, &oid) ? ec_curve_by_oid(oid) : NULL;
    if (curve == NULL)
        return false;
    facts->bits = curve->bits;
    facts->signature_size = 2 * curve->size;
    return object->point.len == 1 + 2 * curve->size;
}

static bool lists(const json_t *list, const char *word)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *item = json_string_value(json_array_get(list, i));

        if (item != NULL && strcmp(item, word) == 0)
            return true;
    }
    return false;
}

static void read_policy(struct key_facts *facts, const json_t *key)
{
    const json_t *allowed = json_object_get(key, "hashes");

    facts->can_sign = flag_of(key, "can_sign");
    facts->allows_pkcs1 = lists(json_object_get(key, "paddings"), "pkcs1");
    facts->allows_pss = lists(json_object_get(key, "paddings"), "pss");
    for (size_t i = 0; hashes[i] != NULL; i++) {
        if ((json_array_size(allowed) == 0 || lists(allowed, hashes[i]->name)) &&
            (hashes[i] != &hash_sha1 || flag_of(key, "allow_sha1")))
            facts->hashes |= 1U << i;
    }
}

static bool find_type(struct key_facts *facts, const char *type)
{
    if (strncmp(type, "rsa-", 4) == 0) {
        facts->type = CKK_RSA;
        return facts->allows_pkcs1 || facts->allows_pss;
    }
    facts->type = strcmp(type, "ed25519") == 0 ? CKK_EC_EDWARDS : CKK_EC;
    return facts->type == CKK_EC_EDWARDS || strncmp(type, "ecdsa-", 6) == 0;
}

CK_RV object_new(struct object **out, const json_t *key, const json_t *version)
{
    struct key_facts facts = { .version = number_of(version, "version") };
    const char *name = text_of(key, "name");

    *out = NULL;
    read_policy(&facts, key);
    if (flag_of(key, "disabled") || !find_type(&facts, text_of(key, "type")))
        return CKR_OK;
    if (!name_is_valid(name) || facts.version == 0)
        return CKR_DEVICE_ERROR;
    memcpy(facts.name, name, strlen(name) + 1);

    struct object *object = calloc(1, sizeof *object);
    if (object == NULL)
        return CKR_HOST_MEMORY;
    object->facts = facts;
    if (!version_public_der(&object->public_der, version) || !read_public_key(object)) {
        object_free(object);
        return CKR_DEVICE_ERROR;
    }
    object_id(object->facts.id, name, buffer_bytes(&object->public_der));
    *out = object;
    return CKR_OK;
}

void object_free(struct object *object)
{
    if (object != NULL)
        buffer_free(&object->public_der);
    free(object);
}

/* The place of an object with this ID and version, which is made if there is none. */
static bool find_place(const struct key_facts *facts, size_t *place)
{
    char index[OBJECT_ID_SIZE + sizeof facts->version];

    memcpy(index, facts->id, OBJECT_ID_SIZE);
    memcpy(index + OBJECT_ID_SIZE, &facts->version, sizeof facts->version);
    if (module.object_places == NULL)
        module.object_places = json_object();
    const json_t *known = json_object_getn(module.object_places, index, sizeof index);
    *place = known != NULL ? (size_t)json_integer_value(known) : module.object_count;
    if (known != NULL)
        return true;
    struct object **longer = reallocarray(module.objects, *place + 1, sizeof(struct object *));
    if (longer == NULL)
        return false;
    module.objects = longer;
    if (json_object_setn_new_nocheck(module.object_places, index, sizeof index,
                                     json_integer((json_int_t)*place)) != 0)
        return false;
    module.objects[module.object_count++] = NULL;
    return true;
}

CK_OBJECT_HANDLE objects_add(struct object *object)
{
    size_t place = 0;

    if (!find_place(&object->facts, &place)) {
        object_free(object);
        return CK_INVALID_HANDLE;
    }
    object_free(module.objects[place]);
    module.objects[place] = object;
    return 2 * (module.objects_forgotten + place) + 1;
}

const struct object *objects_find(CK_OBJECT_HANDLE handle, bool *is_private)
{
    size_t place = (handle - 1) / 2 - module.objects_forgotten; /* wraps if it is too low */

    *is_private = handle % 2 == 1;
    if (place >= module.object_count || (*is_private && !module.objects[place]->facts.can_sign))
        return NULL;
    return module.objects[place];
}

void objects_forget(void)
{
    for (size_t i = 0; i < module.object_count; i++)
        object_free(module.objects[i]);
    free(module.objects);
    json_decref(module.object_places);
    module.objects_forgotten += module.object_count;
    module.objects = NULL;
    module.object_places = NULL;
    module.object_count = 0;
}
