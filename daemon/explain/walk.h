/*
 * A walk through one signature, written out step by step. Its keys are given by the caller or
 * thrown away afterwards, and are shown in full: nothing here is secret, so GMP's mpz may be used.
 */
#pragma once

#include <gmp.h>

#include "keys/types/material.h"
#include "keys/types/numbers.h"

#define WALK_MESSAGE_MAX 4096

struct walk {
    struct workspace *workspace;
    struct problem *problem;
    struct bytes message;
    struct sig_choices choices; /* the caller's, and then as settled */
    bool textbook;

    const char *stage;             /* of the steps that follow: key, hash, padding, sign, verify */
    struct buffer steps, warnings; /* each the contents of a JSON array, after a [ */
    struct key_material *public_key;
    uint8_t digest[HASH_SIZE_MAX];
    bool valid;
};

#define ABOUT(position) __attribute__((format(printf, position, (position) + 1)))

/* Each starts a step, and ends the one before. */
void step_number(struct walk *walk, const char *name, const mpz_t value, const char *about, ...)
    ABOUT(4);
void step_count(struct walk *walk, const char *name, size_t value, const char *about, ...) ABOUT(4);
void step_bytes(struct walk *walk, const char *name, struct bytes value, const char *about, ...)
    ABOUT(4);

struct field {
    const char *name;
    size_t len; /* in bytes; a field of none is left out */
    const char *about;
};

/* Labels the bytes of the current step, from its start. */
void step_fields(struct walk *walk, const struct field fields[], size_t count);

/* A table of hex numbers for the current step. `columns` ends with NULL. */
void table_begin(struct walk *walk, const char *const columns[]);
void table_row(struct walk *walk, const mpz_srcptr cells[], size_t count);
void table_row_of_words(struct walk *walk, const uint32_t cells[], size_t count);
void table_end(struct walk *walk);

void walk_warn(struct walk *walk, const char *warning, ...) ABOUT(2);

void walk_begin(struct walk *walk);

/* Adds `steps` and `warnings` to an open object. */
void walk_emit(struct buffer *out, struct walk *walk);
void walk_free(struct walk *walk);

/* Loads the public key as the daemon would, and settles the choices for it. */
MUST_CHECK enum status walk_use_key(struct walk *walk, const struct key_numbers *numbers);

/* The verdict of the daemon's real verifier on a job, whose key and options it fills in. */
bool walk_verifies(struct walk *walk, struct sig_job *job);

void number_from_bytes(mpz_t out, struct bytes data);

/* Big-endian at a fixed width, which must be enough. */
struct bytes number_to_bytes(uint8_t *out, size_t len, const mpz_t value);
