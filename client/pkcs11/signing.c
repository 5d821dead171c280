/*
 * The order of calls in signing and verifying (PKCS#11 2.40, 5.11 and 5.12). Any failure ends an
 * operation, except that a caller who only learns the signature's length may call again.
 */
#include "client/pkcs11/module.h"
#include "client/pkcs11/session.h"

enum direction {
    SIGNING,
    VERIFYING
};

static struct operation *operation_of(struct session *session, enum direction direction)
{
    return direction == SIGNING ? &session->signing : &session->verifying;
}

static CK_RV find_key(struct key_facts *out, CK_OBJECT_HANDLE handle, enum direction direction)
{
    bool is_private = false;

    module_lock();
    const struct object *object = objects_find(handle, &is_private);
    if (object != NULL)
        *out = object->facts;
    module_unlock();
    if (object == NULL)
        return CKR_KEY_HANDLE_INVALID;
    return is_private == (direction == SIGNING) ? CKR_OK : CKR_KEY_FUNCTION_NOT_PERMITTED;
}

static CK_RV begin(CK_SESSION_HANDLE handle, enum direction direction,
                   const CK_MECHANISM *mechanism, CK_OBJECT_HANDLE key)
{
    struct session *session = NULL;
    struct key_facts facts;
    CK_RV rv = session_take(&session, handle);

    if (rv != CKR_OK)
        return rv;
    struct operation *operation = operation_of(session, direction);
    if (mechanism == NULL)
        rv = CKR_ARGUMENTS_BAD;
    else if (operation->mechanism != NULL)
        rv = CKR_OPERATION_ACTIVE;
    else if ((rv = find_key(&facts, key, direction)) == CKR_OK)
        rv = operation_begin(operation, mechanism, &facts);
    return session_give(session, rv);
}

/* On success the caller has the session. */
static CK_RV take_active(struct session **session, CK_SESSION_HANDLE handle,
                         enum direction direction)
{
    CK_RV rv = session_take(session, handle);

    if (rv == CKR_OK && operation_of(*session, direction)->mechanism == NULL)
        return session_give(*session, CKR_OPERATION_NOT_INITIALIZED);
    return rv;
}

static CK_RV conclude(struct session *session, enum direction direction, CK_RV rv)
{
    operation_end(operation_of(session, direction));
    return session_give(session, rv);
}

static CK_RV update(CK_SESSION_HANDLE handle, enum direction direction, struct bytes part)
{
    struct session *session = NULL;
    CK_RV rv = take_active(&session, handle, direction);

    if (rv != CKR_OK)
        return rv;
    struct operation *operation = operation_of(session, direction);
    operation->in_parts = true;
    rv = part.data == NULL && part.len > 0 ? CKR_ARGUMENTS_BAD : operation_add(operation, part);
    return rv == CKR_OK ? session_give(session, rv) : conclude(session, direction, rv);
}

/* `whole` is the data of a single call, and NULL at the end of parts. */
static CK_RV check_whole(const struct operation *operation, const struct bytes *whole)
{
    if (whole != NULL && whole->data == NULL && whole->len > 0)
        return CKR_ARGUMENTS_BAD;
    return whole != NULL && operation->in_parts ? CKR_OPERATION_ACTIVE : CKR_OK;
}

static CK_RV sign(CK_SESSION_HANDLE handle, const struct bytes *whole, CK_BYTE *signature,
                  CK_ULONG *signature_len)
{
    struct session *session = NULL;
    CK_RV rv = take_active(&session, handle, SIGNING);

    if (rv != CKR_OK)
        return rv;
    struct operation *operation = &session->signing;
    size_t size = operation->key.signature_size;
    if (signature_len == NULL)
        return conclude(session, SIGNING, CKR_ARGUMENTS_BAD);
    if ((rv = check_whole(operation, whole)) != CKR_OK)
        return conclude(session, SIGNING, rv);
    if (signature == NULL || *signature_len < size) {
        *signature_len = size;
        return session_give(session, signature == NULL ? CKR_OK : CKR_BUFFER_TOO_SMALL);
    }
    if ((whole == NULL || (rv = operation_add(operation, *whole)) == CKR_OK) &&
        (rv = operation_sign(operation, signature)) == CKR_OK)
        *signature_len = size;
    return conclude(session, SIGNING, rv);
}

static CK_RV verify(CK_SESSION_HANDLE handle, const struct bytes *whole, struct bytes signature)
{
    struct session *session = NULL;
    CK_RV rv = take_active(&session, handle, VERIFYING);

    if (rv != CKR_OK)
        return rv;
    struct operation *operation = &session->verifying;
    rv = signature.data == NULL ? CKR_ARGUMENTS_BAD : check_whole(operation, whole);
    if (rv == CKR_OK && signature.len != operation->key.signature_size)
        rv = CKR_SIGNATURE_LEN_RANGE;
    if (rv == CKR_OK && (whole == NULL || (rv = operation_add(operation, *whole)) == CKR_OK))
        rv = operation_verify(operation, signature.data);
    return conclude(session, VERIFYING, rv);
}

CK_RV C_SignInit(CK_SESSION_HANDLE session, CK_MECHANISM_PTR mechanism, CK_OBJECT_HANDLE key)
{
    return begin(session, SIGNING, mechanism, key);
}

CK_RV C_Sign(CK_SESSION_HANDLE session, CK_BYTE_PTR data, CK_ULONG data_len, CK_BYTE_PTR signature,
             CK_ULONG_PTR signature_len)
{
    return sign(session, &(struct bytes){ data, data_len }, signature, signature_len);
}

CK_RV C_SignUpdate(CK_SESSION_HANDLE session, CK_BYTE_PTR part, CK_ULONG part_len)
{
    return update(session, SIGNING, bytes_of(part, part_len));
}

CK_RV C_SignFinal(CK_SESSION_HANDLE session, CK_BYTE_PTR signature, CK_ULONG_PTR signature_len)
{
    return sign(session, NULL, signature, signature_len);
}

CK_RV C_VerifyInit(CK_SESSION_HANDLE session, CK_MECHANISM_PTR mechanism, CK_OBJECT_HANDLE key)
{
    return begin(session, VERIFYING, mechanism, key);
}

CK_RV C_Verify(CK_SESSION_HANDLE session, CK_BYTE_PTR data, CK_ULONG data_len,
               CK_BYTE_PTR signature, CK_ULONG signature_len)
{
    return verify(session, &(struct bytes){ data, data_len }, bytes_of(signature, signature_len));
}

CK_RV C_VerifyUpdate(CK_SESSION_HANDLE session, CK_BYTE_PTR part, CK_ULONG part_len)
{
    return update(session, VERIFYING, bytes_of(part, part_len));
}

CK_RV C_VerifyFinal(CK_SESSION_HANDLE session, CK_BYTE_PTR signature, CK_ULONG signature_len)
{
    return verify(session, NULL, bytes_of(signature, signature_len));
}
