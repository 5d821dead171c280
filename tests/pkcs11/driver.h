/* A program that loads the PKCS#11 module, for tests/e2e/test_pkcs11.py. */
#pragma once

#include <p11-kit-1/p11-kit/pkcs11.h>

#include "core/base/bytes.h"

extern CK_FUNCTION_LIST *p11;

/* Each ends the program if it does not hold. */
#define EXPECT(call, rv) expect(p11->call, rv, #call, __FILE__, __LINE__)
#define OK(call) EXPECT(call, CKR_OK)
#define CHECK(condition) expect(!(condition), 0, #condition, __FILE__, __LINE__)

void expect(CK_RV got, CK_RV wanted, const char *what, const char *file, int line);

CK_SESSION_HANDLE open_session(void);

/* The only object of this class with this value of the attribute, or 0 if there is none. */
CK_OBJECT_HANDLE find_by(CK_SESSION_HANDLE session, CK_OBJECT_CLASS class, CK_ATTRIBUTE_TYPE type,
                         struct bytes value);
CK_OBJECT_HANDLE find(CK_SESSION_HANDLE session, CK_OBJECT_CLASS class, const char *label);

/* Signs the text with the key "ec", and verifies it. */
void sign_and_verify(CK_SESSION_HANDLE session, const char *text);

/* These want the keys "rsa", "ec" and "ed", and "public", which cannot sign. */
void check_rules(void);
void check_login(const char *token);
void check_threads(void);
void check_forks(void);
