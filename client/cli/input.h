/* A file to sign or verify, read in constant memory. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/problem.h"

struct input {
    const char *path; /* "-" for standard input */
    size_t keep_max;  /* a file no longer than this is kept */
    uint64_t size;
    bool is_kept;
    struct buffer kept; /* the caller frees it */
};

/* Gives every piece to `absorb`. If that is NULL, stops as soon as the file cannot be kept. */
MUST_CHECK enum status input_scan(struct input *input, void (*absorb)(void *, struct bytes),
                                  void *context, struct problem *problem);

/* 0 unless it is a regular file. */
uint64_t input_expected_size(const char *path);
