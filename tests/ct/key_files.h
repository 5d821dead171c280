/* Keys pass through files, because making large ones under a checker takes minutes. */
#pragma once

#include "keys/types/material.h"

_Noreturn void die(const char *why);

/* Seeded, so that every run does the same work. `state` is a uint64_t. */
enum status seeded_fill(void *state, uint8_t *out, size_t len);

void key_files_write(const char *folder, const struct key_der *der);
struct key_der key_files_read(const char *folder, const struct key_type *type);
