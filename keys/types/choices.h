/* The signing options that a caller has chosen, and their names in the API. */
#pragma once

#include "core/base/problem.h"
#include "core/job.h"

enum purpose {
    PURPOSE_SIGN,
    PURPOSE_VERIFY
};

enum sig_option {
    OPTION_HASH,
    OPTION_PADDING,
    OPTION_SALT_LENGTH,
    OPTION_TRAILER,
    OPTION_ENCODING,
    OPTION_LOW_S,
    OPTION_DETERMINISTIC,
    OPTION_CONTEXT,
    OPTION_COUNT,
};

#define OPTION_BIT(option) (1U << (option))

/* What a job's input must be. */
enum input_form {
    INPUT_DIGEST,      /* under options.hash */
    INPUT_MESSAGE,     /* whole; or its mu, if the family has begin_mu */
    INPUT_RECOVERABLE, /* whole when signing; when verifying, what the signature does not carry */
};

struct sig_choices {
    unsigned set; /* the OPTION_BITs of the options that have a value */
    struct sig_options options;
    enum input_form form; /* once settled */
};

extern const char *const option_names[OPTION_COUNT];
extern const char *const padding_names[PADDING_COUNT];

static inline bool choices_have(const struct sig_choices *choices, enum sig_option option)
{
    return (choices->set & OPTION_BIT(option)) != 0;
}
