/* Opens wrapped keys, sound and damaged, with the recipient's private key marked. */
#pragma once

#include "keys/types/material.h"

/* True if each had the right outcome with no leak, and what was unwrapped came out marked. */
bool unwrapping_is_silent(struct workspace *workspace, const struct key_material *recipient);
