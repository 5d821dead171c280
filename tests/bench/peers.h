/* What the portable back end is measured against: bare mpn_sec_powm with CRT, and Nettle's ECDSA.
 */
#pragma once

#include <stdbool.h>

struct peer;

/* With a new key and one signature. NULL if the key type has no peer. */
struct peer *peer_new(const char *type_name, bool signing);
void peer_free(struct peer *peer);

/* Signs a new input, or verifies the last signature. False if that fails. */
bool peer_step(struct peer *peer);

/* Whether the last signature is valid. */
bool peer_verify(struct peer *peer);
