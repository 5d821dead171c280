#include "keys/formats/export.h"

#include <stdio.h>

#include "core/base/encoding.h"
#include "core/ec/curve.h"
#include "keys/formats/pem.h"
#include "keys/types/key_info.h"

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

void export_jwk_members(struct buffer *out, const struct key_material *key)
{
    struct key_numbers numbers;
    struct problem problem;

    if (spki_read(&numbers, key->spki, &problem) != ST_OK) {
        out->failed = true;
        return;
    }
    numbers.family->write_jwk_members(out, &numbers);
    buffer_printf(out, ",\"kid\":\"%s\"", key->kid);
}

static enum status write_jwk(struct buffer *out, const struct key_material *key,
                             const char *comment, struct problem *problem)
{
    (void)comment;
    buffer_append_string(out, "{");
    export_jwk_members(out, key);
    buffer_append_string(out, "}\n");
    return out->failed ? FAIL_NO_MEMORY(problem) : ST_OK;
}

/* RFC 4251, section 5. An mpint whose top bit is set needs a zero byte before it. */
static void append_ssh_field(struct buffer *out, struct bytes value, bool is_mpint)
{
    size_t zeros = is_mpint && value.data[0] >= 0x80;
    size_t len = value.len + zeros;
    const uint8_t head[] = { 0, 0, (uint8_t)(len >> 8), (uint8_t)len, 0 };

    buffer_append(out, head, 4 + zeros);
    buffer_append(out, value.data, value.len);
}

/* RFC 4253, 6.6; RFC 5656, 3.1; RFC 8709, section 4. */
static enum status write_ssh(struct buffer *out, const struct key_material *key,
                             const char *comment, struct problem *problem)
{
    const struct ec_curve *curve = NULL;
    struct key_numbers numbers;
    struct buffer blob = { 0 };
    char type[32];
    enum status st = spki_read(&numbers, key->spki, problem);

    if (st != ST_OK)
        return st;
    if (numbers.family == &key_family_rsa || numbers.family == &key_family_ed25519) {
        (void)snprintf(type, sizeof type, "ssh-%s",
                       numbers.family == &key_family_rsa ? "rsa" : "ed25519");
    } else {
        if (numbers.family == &key_family_ecdsa)
            curve = ec_curve_by_variant(numbers.variant);
        if (curve == NULL || curve->ssh_name == NULL)
            return FAIL(problem, ST_UNSUPPORTED, "OpenSSH has no %s keys; use another format",
                        key->type.name);
        (void)snprintf(type, sizeof type, "ecdsa-sha2-%s", curve->ssh_name);
    }
    append_ssh_field(&blob, bytes_of_string(type), false);
    if (curve != NULL)
        append_ssh_field(&blob, bytes_of_string(curve->ssh_name), false);
    if (numbers.family == &key_family_rsa) {
        append_ssh_field(&blob, numbers.rsa.e, true);
        append_ssh_field(&blob, numbers.rsa.n, true);
    } else {
        append_ssh_field(&blob, numbers.public_value, false);
    }
    buffer_printf(out, "%s ", type);
    base64_append(out, buffer_bytes(&blob), BASE64_STANDARD);
    buffer_printf(out, " %s\n", comment);
    st = out->failed || blob.failed ? FAIL_NO_MEMORY(problem) : ST_OK;
    buffer_free(&blob);
    return st;
}

static const struct export_format formats[] = {
    { "pem", "application/x-pem-file", write_pem },
    { "der", "application/octet-stream", write_der },
    { "jwk", "application/jwk+json", write_jwk },
    { "ssh", "text/plain", write_ssh },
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
