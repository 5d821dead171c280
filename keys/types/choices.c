#include "keys/types/choices.h"

const char *const option_names[OPTION_COUNT] = {
    [OPTION_HASH] = "hash",
    [OPTION_PADDING] = "padding",
    [OPTION_SALT_LENGTH] = "salt_length",
    [OPTION_TRAILER] = "trailer",
    [OPTION_ENCODING] = "encoding",
    [OPTION_LOW_S] = "low_s",
    [OPTION_DETERMINISTIC] = "deterministic",
    [OPTION_CONTEXT] = "context",
};

const char *const padding_names[PADDING_COUNT] = {
    [PADDING_PKCS1] = "pkcs1",
    [PADDING_PSS] = "pss",
    [PADDING_ISO9796_2] = "iso9796-2",
    [PADDING_ISO9796_2_DS1] = "iso9796-2-ds1",
};
