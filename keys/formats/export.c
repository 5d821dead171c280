#include "keys/formats/export.h"

#include "keys/formats/pem.h"

void export_pem(struct buffer *out, const struct key_material *key)
{
    pem_append(out, "PUBLIC KEY", key->spki);
}

static enum status write_pem(struct buffer *out, const struct key_material *key,
                             const char *comment, struct problem *problem)
{
    (void)comment;
    export_pem(out, key);
    return out->failed ? FAIL_NO_MEMORY(problem) : ST_OK;
}

static enum status write_der(struct buffer *out, const struct key_material *key,
                             const char *comment, struct problem *problem)
{
    (void)comment;
    buffer_append(out, key->spki.data, key->spki.len);
    return out->failed ? FAIL_NO_MEMORY(problem) : ST_OK;
}

static const struct export_format formats[] = {
    { "pem", "application/x-pem-file", write_pem },
    { "der", "application/octet-stream", write_der },
};

const struct export_format *export_format_find(const char *name, struct problem *problem)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (strcmp(formats[i].name, name) == 0)
            return &formats[i];
    problem_describe(problem, "format must be one of %s", formats[0].name);
    for (size_t i = 1; i < COUNT_OF(formats); i++)
        problem_describe(problem, "%s, %s", problem->detail, formats[i].name);
    problem->status = ST_BAD_REQUEST;
    return NULL;
}
