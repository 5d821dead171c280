/* The attributes of objects (PKCS#11 2.40, 4.4 to 4.9). */
#pragma once

#include "client/pkcs11/object.h"

/* With the module's lock. */
bool attributes_match(const struct object *object, bool is_private, const CK_ATTRIBUTE *template,
                      CK_ULONG count);
