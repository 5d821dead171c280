#include "client/pkcs11/operation.h"

#include "client/lib/members.h"
#include "client/pkcs11/remote.h"
#include "core/der/der.h"

#define MESSAGE_MAX ((size_t)16 << 20)
#define DIGEST_INPUT_MAX 1024
#define PKCS1_FRAME 11

/* CK_EDDSA_PARAMS, from PKCS#11 3.0. */
struct eddsa_parameters {
    CK_BBOOL prehash;
    CK_ULONG context_len;
    CK_BYTE_PTR context;
};

static bool copy_parameters(void *out, size_t size, const CK_MECHANISM *given)
{
    if (given->pParameter == NULL || given->ulParameterLen != size)
        return false;
    memcpy(out, given->pParameter, size);
    return true;
}

static bool read_parameters(struct operation *operation, const CK_MECHANISM *given)
{
    const struct mechanism *mechanism = operation->mechanism;
    CK_RSA_PKCS_PSS_PARAMS pss;
    struct eddsa_parameters eddsa;

    if (mechanism->type == CKM_EDDSA && copy_parameters(&eddsa, sizeof eddsa, given))
        return !eddsa.prehash && eddsa.context_len == 0;
    if (!mechanism->is_pss)
        return given->ulParameterLen == 0;
    if (!copy_parameters(&pss, sizeof pss, given) || (operation->hash = pss_hash(&pss)) == NULL)
        return false;
    operation->salt_length = pss.sLen;
    /* RFC 8017, 9.1.1, step 3. */
    return (mechanism->hash == NULL || mechanism->hash == operation->hash) &&
           hash_is_allowed(operation->hash, &operation->key) && pss.sLen < operation->key.bits &&
           pss.sLen + operation->hash->size + 2 <= (operation->key.bits + 6) / 8;
}

CK_RV operation_begin(struct operation *operation, const CK_MECHANISM *mechanism,
                      const struct key_facts *key)
{
    struct operation made = { .mechanism = mechanism_find(mechanism->mechanism), .key = *key };

    if (made.mechanism != NULL && made.mechanism->key_type != key->type)
        return CKR_KEY_TYPE_INCONSISTENT;
    if (made.mechanism == NULL || !mechanism_is_allowed(made.mechanism, key))
        return CKR_MECHANISM_INVALID;
    made.hash = made.mechanism->hash;
    if (!read_parameters(&made, mechanism))
        return CKR_MECHANISM_PARAM_INVALID;
    if (made.mechanism->hash != NULL)
        hash_begin(&made.state, made.mechanism->hash);
    *operation = made;
    return CKR_OK;
}

CK_RV operation_add(struct operation *operation, struct bytes data)
{
    size_t most = operation->key.type == CKK_EC_EDWARDS ? MESSAGE_MAX : DIGEST_INPUT_MAX;

    if (operation->mechanism->hash != NULL) {
        hash_update(&operation->state, data);
        return CKR_OK;
    }
    if (data.len > most - operation->data.len)
        return CKR_DATA_LEN_RANGE;
    buffer_append(&operation->data, data.data, data.len);
    return operation->data.failed ? CKR_HOST_MEMORY : CKR_OK;
}

void operation_end(struct operation *operation)
{
    buffer_free(&operation->data);
    operation->mechanism = NULL;
}

/* The daemon pads only a hash that it can name. It writes the same strict DER again. */
static CK_RV open_digest_info(struct operation *operation, uint8_t digest[static HASH_SIZE_MAX])
{
    struct bytes info, algorithm, oid, value;

    if (operation->data.len + PKCS1_FRAME > operation->key.signature_size)
        return CKR_DATA_LEN_RANGE;
    if (!der_read_whole(buffer_bytes(&operation->data), DER_SEQUENCE, &info) ||
        !der_read(&info, DER_SEQUENCE, &algorithm) || !der_read(&algorithm, DER_OID, &oid) ||
        !der_read_null(&algorithm) || algorithm.len != 0 ||
        !der_read_whole(info, DER_OCTET_STRING, &value))
        return CKR_DATA_INVALID;
    for (size_t i = 0; hashes[i] != NULL; i++) {
        if (bytes_equal(oid, hashes[i]->oid) && value.len == hashes[i]->size) {
            operation->hash = hashes[i];
            memcpy(digest, value.data, value.len);
            return CKR_OK;
        }
    }
    return CKR_DATA_INVALID;
}

/* One that the key allows, if any of that size is; the daemon refuses the other, and says why. */
static const struct hash *hash_of_size(size_t size, const struct key_facts *key)
{
    const struct hash *found = NULL;

    for (size_t i = 0; hashes[i] != NULL; i++) {
        if (hashes[i]->size == size && (found == NULL || !hash_is_allowed(found, key)))
            found = hashes[i];
    }
    return found;
}

/*
 * Only the length tells which hash it was. ECDSA reads the leftmost bits as a number (FIPS 186-5,
 * 6.4.1), so any other length can be cut, or filled with leading zeros, to the curve's own.
 */
static CK_RV fit_ecdsa_digest(struct operation *operation, uint8_t digest[static HASH_SIZE_MAX])
{
    size_t len = operation->data.len;
    size_t curve_size = operation->key.signature_size / 2;

    if ((operation->hash = hash_of_size(len, &operation->key)) == NULL) {
        len = len < curve_size ? len : curve_size;
        operation->hash =
            hash_of_size(curve_size < HASH_SIZE_MAX ? curve_size : HASH_SIZE_MAX, &operation->key);
    }
    if (len == 0 || operation->hash == NULL || len > operation->hash->size)
        return CKR_DATA_LEN_RANGE;
    memset(digest, 0, HASH_SIZE_MAX);
    memcpy(digest + operation->hash->size - len, operation->data.data, len);
    return CKR_OK;
}

static CK_RV find_digest(struct operation *operation, uint8_t digest[static HASH_SIZE_MAX])
{
    if (operation->mechanism->hash != NULL) {
        hash_end(&operation->state, digest);
        return CKR_OK;
    }
    if (operation->mechanism->type == CKM_RSA_PKCS)
        return open_digest_info(operation, digest);
    if (operation->mechanism->type == CKM_ECDSA)
        return fit_ecdsa_digest(operation, digest);
    if (operation->data.len != operation->hash->size)
        return CKR_DATA_LEN_RANGE;
    memcpy(digest, operation->data.data, operation->data.len);
    return CKR_OK;
}

static CK_RV build_members(json_t **out, struct operation *operation)
{
    bool is_rsa = operation->key.type == CKK_RSA;
    bool is_pss = operation->mechanism->is_pss;
    json_int_t version = operation->key.version;
    uint8_t digest[HASH_SIZE_MAX];
    CK_RV rv = CKR_OK;

    if (operation->key.type == CKK_EC_EDWARDS)
        *out = json_pack("{sI}", "version", version);
    else if ((rv = find_digest(operation, digest)) != CKR_OK)
        return rv;
    else
        *out = json_pack("{sIsssoss}", "version", version, "hash", operation->hash->name, "digest",
                         json_hex(bytes_of(digest, operation->hash->size)),
                         is_rsa ? "padding" : "encoding",
                         is_pss   ? "pss"
                         : is_rsa ? "pkcs1"
                                  : "raw");
    if (is_pss && json_object_set_new(*out, "salt_length",
                                      json_integer((json_int_t)operation->salt_length)) != 0)
        return CKR_HOST_MEMORY;
    return *out == NULL ? CKR_HOST_MEMORY : CKR_OK;
}

/* A name and a version come round again if a key is deleted and made anew; a handle must not. */
static enum status confirm_key(struct remote *remote, const struct key_facts *key)
{
    json_t *query = json_pack("{sssI}", "format", "der", "version", (json_int_t)key->version);
    const struct request request = {
        "GET", "keys", key->name, "public", query, .wants_file = true
    };
    uint8_t id[OBJECT_ID_SIZE];
    struct reply reply = { 0 };
    enum status st =
        query == NULL ? FAIL_NO_MEMORY(&remote->problem) : remote_send(remote, &request, &reply);

    object_id(id, key->name, buffer_bytes(&reply.body));
    if (st == ST_OK && memcmp(id, key->id, sizeof id) != 0)
        st = FAIL(&remote->problem, ST_NOT_FOUND,
                  "the key \"%s\" has been replaced since it was found", key->name);
    reply_free(&reply);
    json_decref(query);
    return st;
}

static enum status ask(struct remote *remote, const struct operation *operation, const char *action,
                       json_t *members, struct reply *reply)
{
    struct request request = { "POST", "keys", operation->key.name, .action = action };

    request.is_raw = operation->key.type == CKK_EC_EDWARDS;
    if (request.is_raw) {
        request.query = members;
        request.body = buffer_bytes(&operation->data);
    } else {
        request.json = members;
    }
    enum status st = remote_send(remote, &request, reply);
    return st != ST_OK ? st : confirm_key(remote, &operation->key);
}

CK_RV operation_sign(struct operation *operation, uint8_t *signature)
{
    struct buffer made = { 0 };
    struct reply reply = { 0 };
    struct remote remote;
    json_t *members = NULL;
    CK_RV rv = build_members(&members, operation);

    if (rv == CKR_OK && (rv = remote_begin(&remote)) == CKR_OK) {
        enum status st = ask(&remote, operation, "sign", members, &reply);

        if (st == ST_OK && base64_of(&made, reply.json, "signature") &&
            made.len == operation->key.signature_size)
            memcpy(signature, made.data, made.len);
        else if (st == ST_OK)
            st = FAIL_STRANGE_REPLY(&remote.problem);
        rv = remote_end(&remote, st);
    }
    buffer_free(&made);
    reply_free(&reply);
    json_decref(members);
    return rv;
}

CK_RV operation_verify(struct operation *operation, const uint8_t *signature)
{
    struct bytes given = bytes_of(signature, operation->key.signature_size);
    struct reply reply = { 0 };
    struct remote remote;
    json_t *members = NULL;
    CK_RV rv = build_members(&members, operation);

    if (rv == CKR_OK && json_object_set_new(members, "signature", json_base64(given)) != 0)
        rv = CKR_HOST_MEMORY;
    if (rv == CKR_OK && (rv = remote_begin(&remote)) == CKR_OK) {
        enum status st = ask(&remote, operation, "verify", members, &reply);

        if (st == ST_OK && !json_is_boolean(json_object_get(reply.json, "valid")))
            st = FAIL_STRANGE_REPLY(&remote.problem);
        rv = remote_end(&remote,
                        st == ST_OK && !flag_of(reply.json, "valid") ? ST_INVALID_SIGNATURE : st);
    }
    reply_free(&reply);
    json_decref(members);
    return rv == CKR_USER_NOT_LOGGED_IN ? CKR_FUNCTION_FAILED : rv; /* not a code of this call */
}
