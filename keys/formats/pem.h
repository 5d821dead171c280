/* PEM (RFC 7468), read leniently: line breaks mean nothing, and any text may surround a block. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/problem.h"

#define PEM_LABEL_MAX 40

struct pem_block {
    char label[PEM_LABEL_MAX + 1];
    struct bytes body; /* as it stands in the file: read it through text.h */
};

/* Takes the next block off `text`. ST_NOT_FOUND, with no problem, when there is none. */
MUST_CHECK enum status pem_next(struct bytes *text, struct pem_block *out, struct problem *problem);

/* For PUBLIC bytes. */
void pem_append(struct buffer *out, const char *label, struct bytes der);
