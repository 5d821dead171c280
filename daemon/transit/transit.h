/* The dialect of Vault's and OpenBao's Transit engine: docs/transit.md. */
#pragma once

#include "daemon/http/exchange.h"

#define ALLOW_ANY ((1U << PERMISSION_COUNT) - 1)

/* Below the mount, below /v1/sys/, and below /v1/auth/. */
extern const struct dialect transit_dialect, transit_sys_dialect, transit_auth_dialect;

/* Refuses a name that is malformed, or would hide one of `other`'s routes. */
MUST_CHECK enum status transit_check_mount(const char *name, const struct dialect *other,
                                           struct problem *problem);

/* Call it with a checked name before any request is served. */
void transit_set_mount(const char *name);
const char *transit_mount(void); /* with a final slash */

/* Letters, digits and _, and between those also - and . */
bool transit_name_valid(const char *name);

extern const struct route transit_sign_routes[], transit_key_routes[], transit_key_read_routes[],
    transit_hash_routes[], transit_sys_routes[], transit_auth_routes[];
