/* The list of functions, and those that a read-only token for signatures refuses. */
#include "client/pkcs11/module.h"
#include "client/pkcs11/session.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

static CK_RV unsupported(void)
{
    CK_RV rv = module_enter();

    if (rv != CKR_OK)
        return rv;
    module_unlock();
    return CKR_FUNCTION_NOT_SUPPORTED;
}

#define REFUSE(name, answer, ...)                                                                  \
    CK_RV name(__VA_ARGS__)                                                                        \
    {                                                                                              \
        return answer;                                                                             \
    }
#define UNSUPPORTED(name, ...) REFUSE(name, unsupported(), __VA_ARGS__)
#define IN_SESSION(name, rv, ...) REFUSE(name, session_answer(session, rv), __VA_ARGS__)

UNSUPPORTED(C_WaitForSlotEvent, CK_FLAGS flags, CK_SLOT_ID *slot, void *reserved)
UNSUPPORTED(C_InitToken, CK_SLOT_ID slot_id, CK_BYTE *pin, CK_ULONG pin_len, CK_BYTE *label)
IN_SESSION(C_InitPIN, CKR_TOKEN_WRITE_PROTECTED, CK_SESSION_HANDLE session, CK_BYTE *pin,
           CK_ULONG pin_len)
IN_SESSION(C_SetPIN, CKR_TOKEN_WRITE_PROTECTED, CK_SESSION_HANDLE session, CK_BYTE *old_pin,
           CK_ULONG old_len, CK_BYTE *new_pin, CK_ULONG new_len)
UNSUPPORTED(C_GetOperationState, CK_SESSION_HANDLE session, CK_BYTE *operation_state,
            CK_ULONG *operation_state_len)
UNSUPPORTED(C_SetOperationState, CK_SESSION_HANDLE session, CK_BYTE *operation_state,
            CK_ULONG operation_state_len, CK_OBJECT_HANDLE encryption_key,
            CK_OBJECT_HANDLE authentication_key)
IN_SESSION(C_CreateObject, CKR_TOKEN_WRITE_PROTECTED, CK_SESSION_HANDLE session,
           CK_ATTRIBUTE *templ, CK_ULONG count, CK_OBJECT_HANDLE *object)
IN_SESSION(C_CopyObject, CKR_TOKEN_WRITE_PROTECTED, CK_SESSION_HANDLE session,
           CK_OBJECT_HANDLE object, CK_ATTRIBUTE *templ, CK_ULONG count,
           CK_OBJECT_HANDLE *new_object)
IN_SESSION(C_DestroyObject, CKR_TOKEN_WRITE_PROTECTED, CK_SESSION_HANDLE session,
           CK_OBJECT_HANDLE object)
IN_SESSION(C_SetAttributeValue, CKR_TOKEN_WRITE_PROTECTED, CK_SESSION_HANDLE session,
           CK_OBJECT_HANDLE object, CK_ATTRIBUTE *templ, CK_ULONG count)
UNSUPPORTED(C_EncryptInit, CK_SESSION_HANDLE session, CK_MECHANISM *mechanism, CK_OBJECT_HANDLE key)
UNSUPPORTED(C_Encrypt, CK_SESSION_HANDLE session, CK_BYTE *data, CK_ULONG data_len,
            CK_BYTE *encrypted_data, CK_ULONG *encrypted_data_len)
UNSUPPORTED(C_EncryptUpdate, CK_SESSION_HANDLE session, CK_BYTE *part, CK_ULONG part_len,
            CK_BYTE *encrypted_part, CK_ULONG *encrypted_part_len)
UNSUPPORTED(C_EncryptFinal, CK_SESSION_HANDLE session, CK_BYTE *last_encrypted_part,
            CK_ULONG *last_encrypted_part_len)
UNSUPPORTED(C_DecryptInit, CK_SESSION_HANDLE session, CK_MECHANISM *mechanism, CK_OBJECT_HANDLE key)
UNSUPPORTED(C_Decrypt, CK_SESSION_HANDLE session, CK_BYTE *encrypted_data,
            CK_ULONG encrypted_data_len, CK_BYTE *data, CK_ULONG *data_len)
UNSUPPORTED(C_DecryptUpdate, CK_SESSION_HANDLE session, CK_BYTE *encrypted_part,
            CK_ULONG encrypted_part_len, CK_BYTE *part, CK_ULONG *part_len)
UNSUPPORTED(C_DecryptFinal, CK_SESSION_HANDLE session, CK_BYTE *last_part, CK_ULONG *last_part_len)
UNSUPPORTED(C_DigestInit, CK_SESSION_HANDLE session, CK_MECHANISM *mechanism)
UNSUPPORTED(C_Digest, CK_SESSION_HANDLE session, CK_BYTE *data, CK_ULONG data_len, CK_BYTE *digest,
            CK_ULONG *digest_len)
UNSUPPORTED(C_DigestUpdate, CK_SESSION_HANDLE session, CK_BYTE *part, CK_ULONG part_len)
UNSUPPORTED(C_DigestKey, CK_SESSION_HANDLE session, CK_OBJECT_HANDLE key)
UNSUPPORTED(C_DigestFinal, CK_SESSION_HANDLE session, CK_BYTE *digest, CK_ULONG *digest_len)
UNSUPPORTED(C_SignRecoverInit, CK_SESSION_HANDLE session, CK_MECHANISM *mechanism,
            CK_OBJECT_HANDLE key)
UNSUPPORTED(C_SignRecover, CK_SESSION_HANDLE session, CK_BYTE *data, CK_ULONG data_len,
            CK_BYTE *signature, CK_ULONG *signature_len)
UNSUPPORTED(C_VerifyRecoverInit, CK_SESSION_HANDLE session, CK_MECHANISM *mechanism,
            CK_OBJECT_HANDLE key)
UNSUPPORTED(C_VerifyRecover, CK_SESSION_HANDLE session, CK_BYTE *signature, CK_ULONG signature_len,
            CK_BYTE *data, CK_ULONG *data_len)
UNSUPPORTED(C_DigestEncryptUpdate, CK_SESSION_HANDLE session, CK_BYTE *part, CK_ULONG part_len,
            CK_BYTE *encrypted_part, CK_ULONG *encrypted_part_len)
UNSUPPORTED(C_DecryptDigestUpdate, CK_SESSION_HANDLE session, CK_BYTE *encrypted_part,
            CK_ULONG encrypted_part_len, CK_BYTE *part, CK_ULONG *part_len)
UNSUPPORTED(C_SignEncryptUpdate, CK_SESSION_HANDLE session, CK_BYTE *part, CK_ULONG part_len,
            CK_BYTE *encrypted_part, CK_ULONG *encrypted_part_len)
UNSUPPORTED(C_DecryptVerifyUpdate, CK_SESSION_HANDLE session, CK_BYTE *encrypted_part,
            CK_ULONG encrypted_part_len, CK_BYTE *part, CK_ULONG *part_len)
UNSUPPORTED(C_GenerateKey, CK_SESSION_HANDLE session, CK_MECHANISM *mechanism, CK_ATTRIBUTE *templ,
            CK_ULONG count, CK_OBJECT_HANDLE *key)
UNSUPPORTED(C_GenerateKeyPair, CK_SESSION_HANDLE session, CK_MECHANISM *mechanism,
            CK_ATTRIBUTE *public_key_template, CK_ULONG public_key_attribute_count,
            CK_ATTRIBUTE *private_key_template, CK_ULONG private_key_attribute_count,
            CK_OBJECT_HANDLE *public_key, CK_OBJECT_HANDLE *private_key)
UNSUPPORTED(C_WrapKey, CK_SESSION_HANDLE session, CK_MECHANISM *mechanism,
            CK_OBJECT_HANDLE wrapping_key, CK_OBJECT_HANDLE key, CK_BYTE *wrapped_key,
            CK_ULONG *wrapped_key_len)
UNSUPPORTED(C_UnwrapKey, CK_SESSION_HANDLE session, CK_MECHANISM *mechanism,
            CK_OBJECT_HANDLE unwrapping_key, CK_BYTE *wrapped_key, CK_ULONG wrapped_key_len,
            CK_ATTRIBUTE *templ, CK_ULONG attribute_count, CK_OBJECT_HANDLE *key)
UNSUPPORTED(C_DeriveKey, CK_SESSION_HANDLE session, CK_MECHANISM *mechanism,
            CK_OBJECT_HANDLE base_key, CK_ATTRIBUTE *templ, CK_ULONG attribute_count,
            CK_OBJECT_HANDLE *key)
IN_SESSION(C_SeedRandom, CKR_RANDOM_NO_RNG, CK_SESSION_HANDLE session, CK_BYTE *seed,
           CK_ULONG seed_len)
IN_SESSION(C_GenerateRandom, CKR_RANDOM_NO_RNG, CK_SESSION_HANDLE session, CK_BYTE *random_data,
           CK_ULONG random_len)
IN_SESSION(C_GetFunctionStatus, CKR_FUNCTION_NOT_PARALLEL, CK_SESSION_HANDLE session)
IN_SESSION(C_CancelFunction, CKR_FUNCTION_NOT_PARALLEL, CK_SESSION_HANDLE session)

#define ENTRY(name) .name = name

static CK_FUNCTION_LIST functions = {
    .version = { 2, 40 },
    ENTRY(C_Initialize),
    ENTRY(C_Finalize),
    ENTRY(C_GetInfo),
    ENTRY(C_GetFunctionList),
    ENTRY(C_GetSlotList),
    ENTRY(C_GetSlotInfo),
    ENTRY(C_GetTokenInfo),
    ENTRY(C_WaitForSlotEvent),
    ENTRY(C_GetMechanismList),
    ENTRY(C_GetMechanismInfo),
    ENTRY(C_InitToken),
    ENTRY(C_InitPIN),
    ENTRY(C_SetPIN),
    ENTRY(C_OpenSession),
    ENTRY(C_CloseSession),
    ENTRY(C_CloseAllSessions),
    ENTRY(C_GetSessionInfo),
    ENTRY(C_GetOperationState),
    ENTRY(C_SetOperationState),
    ENTRY(C_Login),
    ENTRY(C_Logout),
    ENTRY(C_CreateObject),
    ENTRY(C_CopyObject),
    ENTRY(C_DestroyObject),
    ENTRY(C_GetObjectSize),
    ENTRY(C_GetAttributeValue),
    ENTRY(C_SetAttributeValue),
    ENTRY(C_FindObjectsInit),
    ENTRY(C_FindObjects),
    ENTRY(C_FindObjectsFinal),
    ENTRY(C_EncryptInit),
    ENTRY(C_Encrypt),
    ENTRY(C_EncryptUpdate),
    ENTRY(C_EncryptFinal),
    ENTRY(C_DecryptInit),
    ENTRY(C_Decrypt),
    ENTRY(C_DecryptUpdate),
    ENTRY(C_DecryptFinal),
    ENTRY(C_DigestInit),
    ENTRY(C_Digest),
    ENTRY(C_DigestUpdate),
    ENTRY(C_DigestKey),
    ENTRY(C_DigestFinal),
    ENTRY(C_SignInit),
    ENTRY(C_Sign),
    ENTRY(C_SignUpdate),
    ENTRY(C_SignFinal),
    ENTRY(C_SignRecoverInit),
    ENTRY(C_SignRecover),
    ENTRY(C_VerifyInit),
    ENTRY(C_Verify),
    ENTRY(C_VerifyUpdate),
    ENTRY(C_VerifyFinal),
    ENTRY(C_VerifyRecoverInit),
    ENTRY(C_VerifyRecover),
    ENTRY(C_DigestEncryptUpdate),
    ENTRY(C_DecryptDigestUpdate),
    ENTRY(C_SignEncryptUpdate),
    ENTRY(C_DecryptVerifyUpdate),
    ENTRY(C_GenerateKey),
    ENTRY(C_GenerateKeyPair),
    ENTRY(C_WrapKey),
    ENTRY(C_UnwrapKey),
    ENTRY(C_DeriveKey),
    ENTRY(C_SeedRandom),
    ENTRY(C_GenerateRandom),
    ENTRY(C_GetFunctionStatus),
    ENTRY(C_CancelFunction),
};

CK_RV C_GetFunctionList(CK_FUNCTION_LIST_PTR_PTR function_list)
{
    if (function_list == NULL)
        return CKR_ARGUMENTS_BAD;
    *function_list = &functions;
    return CKR_OK;
}
