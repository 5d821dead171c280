/* What the module says about itself, its one slot and its token (PKCS#11 2.40, 5.4 and 5.5). */
#include <stdlib.h>

#include "client/pkcs11/mechanism.h"
#include "client/pkcs11/module.h"
#include "client/pkcs11/session.h"

#define MAKER "Sealwax"

/* Text fields are padded with spaces, and have no NUL. */
#define SET_TEXT(field, text) set_text(field, sizeof(field), text)

static void set_text(CK_UTF8CHAR *field, size_t size, const char *text)
{
    memset(field, ' ', size);
    memcpy(field, text, strnlen(text, size)); /* NOLINT(bugprone-not-null-terminated-result) */
}

static CK_VERSION our_version(void)
{
    char *dot = NULL;
    unsigned long major = strtoul(SEALWAX_VERSION, &dot, 10);

    return (CK_VERSION){ (CK_BYTE)major, (CK_BYTE)strtoul(dot + 1, NULL, 10) };
}

/* For calls that need nothing of the module's state. */
static CK_RV check_call(CK_SLOT_ID slot, const void *output)
{
    CK_RV rv = module_enter_slot(slot);

    if (rv != CKR_OK)
        return rv;
    module_unlock();
    return output == NULL ? CKR_ARGUMENTS_BAD : CKR_OK;
}

/* 5.2: with no buffer, or too small a one, the caller learns the count. */
static CK_RV give_list(CK_ULONG *out, CK_ULONG *out_count, const CK_ULONG *items, size_t count)
{
    bool fits = out != NULL && *out_count >= count;

    *out_count = count;
    if (fits)
        memcpy(out, items, count * sizeof *items);
    return fits || out == NULL ? CKR_OK : CKR_BUFFER_TOO_SMALL;
}

CK_RV C_GetInfo(CK_INFO_PTR info)
{
    CK_RV rv = check_call(SLOT_ID, info);

    if (rv != CKR_OK)
        return rv;
    *info = (CK_INFO){ .cryptokiVersion = { 2, 40 }, .libraryVersion = our_version() };
    SET_TEXT(info->manufacturerID, MAKER);
    SET_TEXT(info->libraryDescription, "Keys in a Sealwax daemon");
    return CKR_OK;
}

CK_RV C_GetSlotList(CK_BBOOL token_present, CK_SLOT_ID_PTR slot_list, CK_ULONG_PTR count)
{
    static const CK_SLOT_ID slots[] = { SLOT_ID };
    CK_RV rv = check_call(SLOT_ID, count);

    (void)token_present;
    return rv != CKR_OK ? rv : give_list(slot_list, count, slots, COUNT_OF(slots));
}

CK_RV C_GetSlotInfo(CK_SLOT_ID slot_id, CK_SLOT_INFO_PTR info)
{
    CK_RV rv = check_call(slot_id, info);

    if (rv != CKR_OK)
        return rv;
    *info = (CK_SLOT_INFO){ .flags = CKF_TOKEN_PRESENT, .firmwareVersion = our_version() };
    SET_TEXT(info->manufacturerID, MAKER);
    SET_TEXT(info->slotDescription, "Sealwax daemon");
    return CKR_OK;
}

CK_RV C_GetTokenInfo(CK_SLOT_ID slot_id, CK_TOKEN_INFO_PTR info)
{
    CK_RV rv = check_call(slot_id, info);

    if (rv != CKR_OK)
        return rv;
    *info = (CK_TOKEN_INFO){
        .flags = CKF_TOKEN_INITIALIZED | CKF_USER_PIN_INITIALIZED | CKF_WRITE_PROTECTED,
        .ulMaxSessionCount = CK_EFFECTIVELY_INFINITE,
        .ulMaxRwSessionCount = CK_EFFECTIVELY_INFINITE,
        .ulMaxPinLen = TOKEN_MAX,
        .ulTotalPublicMemory = CK_UNAVAILABLE_INFORMATION,
        .ulFreePublicMemory = CK_UNAVAILABLE_INFORMATION,
        .ulTotalPrivateMemory = CK_UNAVAILABLE_INFORMATION,
        .ulFreePrivateMemory = CK_UNAVAILABLE_INFORMATION,
        .firmwareVersion = our_version(),
    };
    SET_TEXT(info->label, "sealwax");
    SET_TEXT(info->manufacturerID, MAKER);
    SET_TEXT(info->model, "sealwaxd");
    SET_TEXT(info->serialNumber, "1");
    SET_TEXT(info->utcTime, "");
    module_lock();
    info->flags |= module_needs_login() ? CKF_LOGIN_REQUIRED : 0;
    for (const struct session *session = module.sessions; session != NULL;
         session = session->next) {
        info->ulSessionCount++;
        info->ulRwSessionCount += (session->flags & CKF_RW_SESSION) != 0;
    }
    module_unlock();
    return CKR_OK;
}

CK_RV C_GetMechanismList(CK_SLOT_ID slot_id, CK_MECHANISM_TYPE_PTR mechanism_list,
                         CK_ULONG_PTR count)
{
    CK_MECHANISM_TYPE types[MECHANISMS_MAX];
    CK_RV rv = check_call(slot_id, count);

    return rv != CKR_OK ? rv
                        : give_list(mechanism_list, count, types, mechanisms_list(types, NULL));
}

CK_RV C_GetMechanismInfo(CK_SLOT_ID slot_id, CK_MECHANISM_TYPE type, CK_MECHANISM_INFO_PTR info)
{
    const CK_FLAGS uses = CKF_HW | CKF_SIGN | CKF_VERIFY;
    const struct mechanism *mechanism = mechanism_find(type);
    CK_RV rv = check_call(slot_id, info);

    if (rv != CKR_OK || mechanism == NULL)
        return rv != CKR_OK ? rv : CKR_MECHANISM_INVALID;
    if (mechanism->key_type == CKK_RSA)
        *info = (CK_MECHANISM_INFO){ 1024, 8192, uses };
    else if (mechanism->key_type == CKK_EC)
        *info = (CK_MECHANISM_INFO){ 256, 521,
                                     uses | CKF_EC_F_P | CKF_EC_NAMEDCURVE | CKF_EC_UNCOMPRESS };
    else
        *info = (CK_MECHANISM_INFO){ 255, 255, uses };
    return CKR_OK;
}
