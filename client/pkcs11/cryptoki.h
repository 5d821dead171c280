/* The types of PKCS#11 2.40. Its functions are all that the module exports. */
#pragma once

#pragma GCC visibility push(default)
#include <p11-kit-1/p11-kit/pkcs11.h>
#pragma GCC visibility pop

#define SLOT_ID 0
