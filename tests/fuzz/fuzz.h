/* What the fuzzers share. An input's first byte picks one of its program's parsers. */
#pragma once

#include "keys/types/material.h"

/* `input` ends where its allocation does, so that reading past it is caught. */
typedef void parser(struct bytes input);

/* Each program defines these. tests/fuzz/seeds.py depends on the order. */
extern parser *const parsers[];
extern const size_t parser_count;

/* Its random bytes are the same for every input. The scratch must come back wiped. */
extern struct workspace workspace;
extern struct problem problem;

_Noreturn void broken(const char *invariant, const char *file, int line);
#define REQUIRE(invariant) ((invariant) ? (void)0 : broken(#invariant, __FILE__, __LINE__))

/* True for ST_OK. Anything else must be the caller's fault, and be explained in `problem`. */
bool accepted(enum status status);

/* Takes one byte off the front; 0 if there is none. */
uint8_t take_byte(struct bytes *input);

/* The input up to its first NUL, to be freed. */
char *string_of(struct bytes input);

bool lies_within(struct bytes part, struct bytes whole);

/* A run of DER elements, each of which must come out the same when written again. */
bool is_der(struct bytes input);
