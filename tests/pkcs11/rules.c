/* Return codes and the two-call convention. The numbers are sections of PKCS#11 2.40. */
#include "tests/pkcs11/driver.h"

static CK_BYTE text[] = "some text";

static CK_RV make_mutex(void **mutex)
{
    *mutex = NULL;
    return CKR_OK;
}

static CK_RV use_mutex(void *mutex)
{
    return mutex == NULL ? CKR_OK : CKR_MUTEX_BAD;
}

/* 5.4 */
static void check_initialising(void)
{
    CK_C_INITIALIZE_ARGS arguments = { .CreateMutex = make_mutex };
    CK_ULONG count = 0;
    CK_INFO info;

    for (size_t at = offsetof(CK_FUNCTION_LIST, C_Initialize); at < sizeof *p11;
         at += sizeof(void *))
        CHECK(*(void **)(void *)((char *)p11 + at) != NULL);
    EXPECT(C_GetInfo(&info), CKR_CRYPTOKI_NOT_INITIALIZED);
    EXPECT(C_GetSlotList(CK_TRUE, NULL, &count), CKR_CRYPTOKI_NOT_INITIALIZED);
    EXPECT(C_SignUpdate(1, text, 1), CKR_CRYPTOKI_NOT_INITIALIZED);
    EXPECT(C_Finalize(NULL), CKR_CRYPTOKI_NOT_INITIALIZED);
    EXPECT(C_Initialize(&arguments), CKR_ARGUMENTS_BAD);
    arguments.DestroyMutex = arguments.LockMutex = arguments.UnlockMutex = use_mutex;
    EXPECT(C_Initialize(&arguments), CKR_CANT_LOCK);
    arguments.flags = CKF_OS_LOCKING_OK;
    arguments.pReserved = text;
    EXPECT(C_Initialize(&arguments), CKR_ARGUMENTS_BAD);
    arguments.pReserved = NULL;
    OK(C_Initialize(&arguments));
    EXPECT(C_Initialize(NULL), CKR_CRYPTOKI_ALREADY_INITIALIZED);
    EXPECT(C_Finalize(text), CKR_ARGUMENTS_BAD);
    EXPECT(C_GetInfo(NULL), CKR_ARGUMENTS_BAD);
    OK(C_GetInfo(&info));
    CHECK(info.cryptokiVersion.major == 2 && memchr(info.manufacturerID, 0, 32) == NULL);
}

/* 5.2 and 5.5 */
static void check_slot(void)
{
    CK_MECHANISM_TYPE types[64];
    CK_MECHANISM_INFO mechanism;
    CK_TOKEN_INFO token;
    CK_SLOT_ID slot = 7;
    CK_ULONG count = 0;

    EXPECT(C_GetSlotList(CK_TRUE, &slot, &count), CKR_BUFFER_TOO_SMALL);
    CHECK(count == 1 && slot == 7);
    OK(C_GetSlotList(CK_TRUE, &slot, &count));
    EXPECT(C_GetSlotList(CK_TRUE, &slot, NULL), CKR_ARGUMENTS_BAD);
    EXPECT(C_GetTokenInfo(slot + 1, &token), CKR_SLOT_ID_INVALID);
    OK(C_GetTokenInfo(slot, &token));
    CHECK((token.flags & (CKF_WRITE_PROTECTED | CKF_LOGIN_REQUIRED)) == CKF_WRITE_PROTECTED);
    OK(C_GetMechanismList(slot, NULL, &count));
    CK_ULONG fewer = count - 1;
    EXPECT(C_GetMechanismList(slot, types, &fewer), CKR_BUFFER_TOO_SMALL);
    CHECK(fewer == count && count <= COUNT_OF(types));
    OK(C_GetMechanismList(slot, types, &count));
    for (CK_ULONG i = 0; i < count; i++) {
        OK(C_GetMechanismInfo(slot, types[i], &mechanism));
        CHECK((mechanism.flags & (CKF_SIGN | CKF_DECRYPT)) == CKF_SIGN);
    }
    EXPECT(C_GetMechanismInfo(slot, CKM_RSA_X_509, &mechanism), CKR_MECHANISM_INVALID);
}

/* 5.7 */
static void check_objects(CK_SESSION_HANDLE session)
{
    CK_OBJECT_HANDLE key = find(session, CKO_PRIVATE_KEY, "rsa");
    CK_OBJECT_HANDLE found[16];
    CK_BYTE small[8];
    CK_BYTE label[8];
    CK_ULONG count = 0;
    CK_ATTRIBUTE several[] = { { CKA_PRIME_1, NULL, 0 },
                               { CKA_EC_PARAMS, NULL, 0 },
                               { CKA_MODULUS, small, sizeof small },
                               { CKA_MODULUS, NULL, 0 },
                               { CKA_LABEL, label, sizeof label } };

    EXPECT(C_GetAttributeValue(session, key, several, 5), CKR_ATTRIBUTE_SENSITIVE);
    for (size_t i = 0; i < 3; i++)
        CHECK(several[i].ulValueLen == CK_UNAVAILABLE_INFORMATION);
    CHECK(several[3].ulValueLen == 256 && several[4].ulValueLen == 3 && !memcmp(label, "rsa", 3));
    EXPECT(C_GetAttributeValue(session, key, several + 1, 1), CKR_ATTRIBUTE_TYPE_INVALID);
    several[2].ulValueLen = sizeof small;
    EXPECT(C_GetAttributeValue(session, key, several + 2, 1), CKR_BUFFER_TOO_SMALL);
    EXPECT(C_GetAttributeValue(session, 0, several, 1), CKR_OBJECT_HANDLE_INVALID);
    EXPECT(C_GetAttributeValue(session, 9999, several, 1), CKR_OBJECT_HANDLE_INVALID);
    EXPECT(C_SetAttributeValue(session, key, several + 4, 1), CKR_TOKEN_WRITE_PROTECTED);
    EXPECT(C_DestroyObject(session, key), CKR_TOKEN_WRITE_PROTECTED);

    EXPECT(C_FindObjects(session, found, 1, &count), CKR_OPERATION_NOT_INITIALIZED);
    EXPECT(C_FindObjectsFinal(session), CKR_OPERATION_NOT_INITIALIZED);
    EXPECT(C_FindObjectsInit(session, NULL, 1), CKR_ARGUMENTS_BAD);
    OK(C_FindObjectsInit(session, NULL, 0));
    EXPECT(C_FindObjectsInit(session, NULL, 0), CKR_OPERATION_ACTIVE);
    OK(C_FindObjects(session, found, 2, &count));
    CHECK(count == 2);
    OK(C_FindObjects(session, found, COUNT_OF(found), &count));
    CHECK(count == 5);
    OK(C_FindObjects(session, found, 1, &count));
    CHECK(count == 0);
    OK(C_FindObjectsFinal(session));
    CHECK(find(session, CKO_PRIVATE_KEY, "rsa") == key);
    CHECK(find(session, CKO_PUBLIC_KEY, "public") != 0);
    CHECK(find(session, CKO_PRIVATE_KEY, "public") == 0);
    CHECK(find(session, CKO_PRIVATE_KEY, "../tokens") == 0);
    CHECK(find_by(session, CKO_PRIVATE_KEY, CKA_LABEL, bytes_of("rsa\0x", 5)) == 0);
}

/* 5.2 and 5.11 */
static void check_signing(CK_SESSION_HANDLE session)
{
    CK_OBJECT_HANDLE key = find(session, CKO_PRIVATE_KEY, "rsa");
    CK_OBJECT_HANDLE public = find(session, CKO_PUBLIC_KEY, "rsa");
    CK_MECHANISM mechanism = { CKM_SHA256_RSA_PKCS, NULL, 0 };
    CK_BYTE whole[300];
    CK_BYTE in_parts[256];
    CK_ULONG len = 0;

    EXPECT(C_Sign(session, text, 9, NULL, &len), CKR_OPERATION_NOT_INITIALIZED);
    EXPECT(C_SignInit(session, NULL, key), CKR_ARGUMENTS_BAD);
    EXPECT(C_SignInit(session, &mechanism, 9999), CKR_KEY_HANDLE_INVALID);
    EXPECT(C_SignInit(session, &mechanism, public), CKR_KEY_FUNCTION_NOT_PERMITTED);
    EXPECT(C_SignInit(session, &mechanism, find(session, CKO_PRIVATE_KEY, "ed")),
           CKR_KEY_TYPE_INCONSISTENT);
    OK(C_SignInit(session, &mechanism, key));
    EXPECT(C_SignInit(session, &mechanism, key), CKR_OPERATION_ACTIVE);
    OK(C_Sign(session, text, 9, NULL, &len));
    CHECK(len-- == 256);
    EXPECT(C_Sign(session, text, 9, whole, &len), CKR_BUFFER_TOO_SMALL);
    CHECK(len == 256);
    len = sizeof whole;
    OK(C_Sign(session, text, 9, whole, &len));
    CHECK(len == 256);
    EXPECT(C_SignFinal(session, whole, &len), CKR_OPERATION_NOT_INITIALIZED);

    /* The same signature shows that asking for the length hashed nothing. */
    OK(C_SignInit(session, &mechanism, key));
    OK(C_SignUpdate(session, text, 4));
    OK(C_SignUpdate(session, NULL, 0));
    OK(C_SignUpdate(session, text + 4, 5));
    OK(C_SignFinal(session, NULL, &len));
    OK(C_SignFinal(session, in_parts, &len));
    CHECK(memcmp(whole, in_parts, len) == 0);

    OK(C_SignInit(session, &mechanism, key));
    EXPECT(C_Sign(session, NULL, 9, whole, &len), CKR_ARGUMENTS_BAD);
    OK(C_SignInit(session, &mechanism, key));
    OK(C_SignUpdate(session, text, 4));
    EXPECT(C_Sign(session, text, 9, whole, &len), CKR_OPERATION_ACTIVE);

    OK(C_VerifyInit(session, &mechanism, public));
    OK(C_VerifyUpdate(session, text, 9));
    OK(C_VerifyFinal(session, whole, 256));
    OK(C_VerifyInit(session, &mechanism, public));
    EXPECT(C_Verify(session, text, 8, whole, 256), CKR_SIGNATURE_INVALID);
    OK(C_VerifyInit(session, &mechanism, public));
    EXPECT(C_Verify(session, text, 9, whole, 255), CKR_SIGNATURE_LEN_RANGE);
    EXPECT(C_DecryptInit(session, &mechanism, key), CKR_FUNCTION_NOT_SUPPORTED);
    OK(C_SignInit(session, &mechanism, key)); /* left for C_CloseSession to free */
}

void check_rules(void)
{
    CK_SESSION_HANDLE session = 0;

    check_initialising();
    check_slot();
    EXPECT(C_OpenSession(0, 0, NULL, NULL, &session), CKR_SESSION_PARALLEL_NOT_SUPPORTED);
    EXPECT(C_OpenSession(1, CKF_SERIAL_SESSION, NULL, NULL, &session), CKR_SLOT_ID_INVALID);
    session = open_session();
    check_objects(session);
    check_signing(session);
    OK(C_Login(session, CKU_USER, NULL, 0));
    OK(C_CloseSession(session));
    EXPECT(C_CloseSession(session), CKR_SESSION_HANDLE_INVALID);
    EXPECT(C_SignUpdate(session, text, 1), CKR_SESSION_HANDLE_INVALID);
    session = open_session();
    OK(C_Finalize(NULL));
    OK(C_Initialize(NULL));
    EXPECT(C_CloseSession(session), CKR_SESSION_HANDLE_INVALID);
    sign_and_verify(open_session(), "again");
    OK(C_Finalize(NULL));
}

static CK_STATE state_of(CK_SESSION_HANDLE session)
{
    CK_SESSION_INFO info;

    OK(C_GetSessionInfo(session, &info));
    return info.state;
}

/* 5.6 */
void check_login(const char *token)
{
    CK_MECHANISM mechanism = { CKM_EDDSA, NULL, 0 };
    CK_UTF8CHAR *pin = (CK_UTF8CHAR *)token;
    CK_BYTE signature[64];
    CK_ULONG len = sizeof signature;
    CK_TOKEN_INFO info;

    OK(C_Initialize(NULL));
    CK_SESSION_HANDLE session = open_session();
    CK_SESSION_HANDLE other = open_session();
    OK(C_GetTokenInfo(0, &info));
    CHECK((info.flags & CKF_LOGIN_REQUIRED) != 0 && info.ulSessionCount == 2);
    CHECK(find(session, CKO_PUBLIC_KEY, "ed") == 0);
    EXPECT(C_Logout(session), CKR_USER_NOT_LOGGED_IN);
    EXPECT(C_Login(session, CKU_USER, NULL, 0), CKR_PIN_INCORRECT);
    EXPECT(C_Login(session, CKU_USER, pin, 10), CKR_PIN_INCORRECT);
    EXPECT(C_Login(session, CKU_USER, text, 9), CKR_PIN_INCORRECT);
    EXPECT(C_Login(session, CKU_SO, pin, strlen(token)), CKR_USER_TYPE_INVALID);
    CHECK(state_of(other) == CKS_RO_PUBLIC_SESSION);
    OK(C_Login(session, CKU_USER, pin, strlen(token)));
    EXPECT(C_Login(other, CKU_USER, pin, strlen(token)), CKR_USER_ALREADY_LOGGED_IN);
    CHECK(state_of(other) == CKS_RO_USER_FUNCTIONS);
    sign_and_verify(other, "logged in");

    CK_OBJECT_HANDLE key = find(session, CKO_PRIVATE_KEY, "ed");
    OK(C_SignInit(other, &mechanism, key));
    OK(C_Logout(session));
    EXPECT(C_Sign(other, text, 9, signature, &len), CKR_USER_NOT_LOGGED_IN);
    OK(C_Login(session, CKU_USER, pin, strlen(token)));
    CHECK(find(session, CKO_PRIVATE_KEY, "ed") != 0);
    EXPECT(C_SignInit(session, &mechanism, key), CKR_KEY_HANDLE_INVALID);
    OK(C_CloseAllSessions(0));
    CHECK(state_of(open_session()) == CKS_RO_PUBLIC_SESSION);
    OK(C_Finalize(NULL));
}
