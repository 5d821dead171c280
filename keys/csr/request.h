/* PKCS#10 certificate requests (RFC 2986), on either side of their signing. */
#pragma once

#include "keys/types/material.h"

#define DNS_NAMES_MAX 100

struct csr_subject {
    const char *name; /* RFC 4514; may be empty if there are DNS names */
    const char *dns_names[DNS_NAMES_MAX];
    size_t dns_name_count;
};

struct csr {
    struct buffer info;      /* CertificationRequestInfo: the bytes to sign */
    struct buffer algorithm; /* AlgorithmIdentifier */
};

/* `choices` are settled for signing. Free the request whatever the result. */
MUST_CHECK enum status csr_prepare(struct csr *csr, const struct csr_subject *subject,
                                   const struct key_material *key,
                                   const struct sig_choices *choices, struct problem *problem);

void csr_append_pem(struct buffer *out, const struct csr *csr, struct bytes signature);
void csr_free(struct csr *csr);
