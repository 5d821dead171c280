/* Where the daemon is, and who calls it. A plain value: copy it, and wipe each copy. */
#pragma once

#include <limits.h>

#include "core/base/bytes.h"
#include "core/base/problem.h"

#define ADDRESS_DEFAULT "http://127.0.0.1:8741"
#define ADDRESS_MAX 512
#define TOKEN_MAX 255
#define UNIX_PREFIX "unix:"

struct settings {
    char address[ADDRESS_MAX]; /* an http or https URL with no final slash, or unix:PATH */
    bool is_loopback;
    char ca_file[PATH_MAX]; /* empty for the system's authorities */
    unsigned timeout;       /* seconds for one try */
    unsigned retries;
    char token[TOKEN_MAX + 1]; /* empty for none */
};

/* Each that is NULL comes from the environment, or else is the default. */
struct settings_given {
    const char *address;
    const char *ca_file;
    const char *timeout;
    const char *retries;
    const char *token_file;
};

MUST_CHECK enum status settings_read(struct settings *out, struct settings_given given,
                                     struct problem *problem);

/* `source` names where the text came from. A message never quotes the text. */
MUST_CHECK enum status settings_set_token(struct settings *settings, struct bytes text,
                                          const char *source, struct problem *problem);

/* NULL if it is unset or empty, or the program is set-user-ID. */
const char *environment_value(const char *name);

/* Digits and nothing else. */
MUST_CHECK bool parse_number(const char *text, uint32_t *out);

bool has_suffix(const char *text, const char *suffix);
