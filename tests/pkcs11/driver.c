/*
 * Usage: pkcs11-driver MODULE rules|login|threads|forks|obey
 *
 * login reads a token from standard input. obey answers lines with a return code and a value:
 *   find private|public label|id HEX                      a handle
 *   get HANDLE ATTRIBUTE                                  its value in hex
 *   sign HANDLE MECHANISM PARAMETERS DATA PART_SIZE       the signature in hex
 *   verify HANDLE MECHANISM PARAMETERS DATA SIGNATURE
 *   login PIN
 *   state                                                 the session's, in one byte
 * Bytes are in hex, or "-" for none.
 */
#include "tests/pkcs11/driver.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/base/encoding.h"

CK_FUNCTION_LIST *p11;

void expect(CK_RV got, CK_RV wanted, const char *what, const char *file, int line)
{
    if (got == wanted)
        return;
    fprintf(stderr, "%s:%d: %s gave %#lx, not %#lx\n", file, line, what, got, wanted);
    _exit(1);
}

CK_SESSION_HANDLE open_session(void)
{
    CK_SESSION_HANDLE session = 0;

    OK(C_OpenSession(0, CKF_SERIAL_SESSION, NULL, NULL, &session));
    return session;
}

CK_OBJECT_HANDLE find_by(CK_SESSION_HANDLE session, CK_OBJECT_CLASS class, CK_ATTRIBUTE_TYPE type,
                         struct bytes value)
{
    CK_ATTRIBUTE template[] = { { CKA_CLASS, &class, sizeof class },
                                { type, (void *)value.data, value.len } };
    CK_OBJECT_HANDLE found[2] = { 0 };
    CK_ULONG count = 0;

    OK(C_FindObjectsInit(session, template, COUNT_OF(template)));
    OK(C_FindObjects(session, found, COUNT_OF(found), &count));
    OK(C_FindObjectsFinal(session));
    CHECK(count <= 1);
    return found[0];
}

CK_OBJECT_HANDLE find(CK_SESSION_HANDLE session, CK_OBJECT_CLASS class, const char *label)
{
    return find_by(session, class, CKA_LABEL, bytes_of_string(label));
}

void sign_and_verify(CK_SESSION_HANDLE session, const char *text)
{
    CK_MECHANISM mechanism = { CKM_ECDSA_SHA256, NULL, 0 };
    CK_BYTE signature[64];
    CK_ULONG len = sizeof signature;

    OK(C_SignInit(session, &mechanism, find(session, CKO_PRIVATE_KEY, "ec")));
    OK(C_Sign(session, (CK_BYTE *)text, strlen(text), signature, &len));
    OK(C_VerifyInit(session, &mechanism, find(session, CKO_PUBLIC_KEY, "ec")));
    OK(C_Verify(session, (CK_BYTE *)text, strlen(text), signature, len));
}

static char *next_word(void)
{
    static char none[1];
    char *word = strtok(NULL, " \n");

    return word == NULL || strcmp(word, "-") == 0 ? none : word;
}

static CK_ULONG next_number(void)
{
    return strtoul(next_word(), NULL, 10);
}

static struct bytes next_bytes(void)
{
    char *word = next_word();
    struct bytes text = bytes_of_string(word);

    CHECK(hex_decode((uint8_t *)word, text) == ST_OK);
    return bytes_of(word, text.len / 2);
}

static void answer(CK_RV rv, const CK_BYTE *value, CK_ULONG len)
{
    printf("%lu ", rv);
    for (CK_ULONG i = 0; rv == CKR_OK && i < len; i++)
        printf("%02x", value[i]);
    printf("\n");
}

static void obey_operation(CK_SESSION_HANDLE session, bool signing)
{
    CK_OBJECT_HANDLE key = next_number();
    CK_MECHANISM_TYPE type = next_number();
    struct bytes parameters = next_bytes();
    struct bytes data = next_bytes();
    CK_MECHANISM mechanism = { type, parameters.len == 0 ? NULL : (void *)parameters.data,
                               parameters.len };
    CK_RV rv = (signing ? p11->C_SignInit : p11->C_VerifyInit)(session, &mechanism, key);
    CK_BYTE *start = (CK_BYTE *)data.data;
    CK_BYTE made[1024];
    CK_ULONG len = signing ? sizeof made : 0;

    if (rv == CKR_OK && !signing) {
        struct bytes signature = next_bytes();

        rv = p11->C_Verify(session, start, data.len, (CK_BYTE *)signature.data, signature.len);
    } else if (rv == CKR_OK) {
        CK_ULONG part = next_number();

        for (size_t at = 0; part > 0 && at < data.len; at += part)
            OK(C_SignUpdate(session, start + at, part < data.len - at ? part : data.len - at));
        rv = part > 0 ? p11->C_SignFinal(session, made, &len)
                      : p11->C_Sign(session, start, data.len, made, &len);
    }
    answer(rv, made, len);
}

static void obey_line(CK_SESSION_HANDLE session, char *line)
{
    const char *verb = strtok(line, " \n");

    if (strcmp(verb, "find") == 0) {
        CK_OBJECT_CLASS class =
            strcmp(next_word(), "private") == 0 ? CKO_PRIVATE_KEY : CKO_PUBLIC_KEY;
        CK_ATTRIBUTE_TYPE type = strcmp(next_word(), "id") == 0 ? CKA_ID : CKA_LABEL;

        printf("0 %016lx\n", find_by(session, class, type, next_bytes()));
    } else if (strcmp(verb, "get") == 0) {
        CK_BYTE value[2048];
        CK_OBJECT_HANDLE object = next_number();
        CK_ATTRIBUTE attribute = { next_number(), value, sizeof value };
        CK_RV rv = p11->C_GetAttributeValue(session, object, &attribute, 1);

        answer(rv, value, attribute.ulValueLen);
    } else if (strcmp(verb, "login") == 0) {
        struct bytes pin = next_bytes();

        answer(p11->C_Login(session, CKU_USER, (CK_UTF8CHAR *)pin.data, pin.len), NULL, 0);
    } else if (strcmp(verb, "state") == 0) {
        CK_SESSION_INFO info = { 0 };
        CK_RV rv = p11->C_GetSessionInfo(session, &info);

        answer(rv, &(CK_BYTE){ (CK_BYTE)info.state }, 1);
    } else {
        obey_operation(session, strcmp(verb, "sign") == 0);
    }
    fflush(stdout);
}

int main(int argc, char *argv[])
{
    static char line[1 << 16];
    CK_C_GetFunctionList get_list = NULL;

    CHECK(argc == 3);
    void *library = dlopen(argv[1], RTLD_NOW);
    if (library == NULL || (*(void **)&get_list = dlsym(library, "C_GetFunctionList")) == NULL) {
        fprintf(stderr, "%s\n", dlerror());
        return 1;
    }
    CHECK(get_list(NULL) == CKR_ARGUMENTS_BAD && get_list(&p11) == CKR_OK);
    if (strcmp(argv[2], "rules") == 0) {
        check_rules();
    } else if (strcmp(argv[2], "login") == 0) {
        CHECK(fgets(line, sizeof line, stdin) != NULL);
        check_login(line);
    } else if (strcmp(argv[2], "threads") == 0) {
        check_threads();
    } else if (strcmp(argv[2], "forks") == 0) {
        check_forks();
    } else {
        OK(C_Initialize(NULL));
        for (CK_SESSION_HANDLE session = open_session(); fgets(line, sizeof line, stdin) != NULL;)
            obey_line(session, line);
        OK(C_Finalize(NULL));
    }
    return dlclose(library);
}
