/* What the check must know of each family of keys. Its sizes and curves come from key_types. */
#pragma once

#include "keys/types/material.h"
#include "keys/types/numbers.h"
#include "tests/ct/checker.h"

#define WAYS_MAX 4

/* A way of signing that has code of its own. */
struct way {
    const char *name;
    struct sig_choices choices;
};

struct family_row {
    const struct key_family *family;

    /* Marks a loaded private key: all but its sizes and pointers. */
    void (*mark)(void *private_key, const struct key_numbers *numbers);

    enum path on_gmp, on_ifma;
    bool inside_library;       /* then no leak can be planted in it */
    struct way ways[WAYS_MAX]; /* the first draws secret random bytes, unless inside_library */
};

const struct family_row *family_row_of(const struct key_family *family); /* or NULL */
