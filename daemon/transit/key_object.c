#include "daemon/transit/key_object.h"

#include <stdio.h>

#include "core/der/der.h"
#include "daemon/json/emit.h"
#include "daemon/transit/envelope.h"
#include "daemon/transit/names.h"
#include "keys/formats/export.h"

bool transit_has_raw_form(const struct key_type *type)
{
    return type->family != &key_family_rsa && type->family != &key_family_ecdsa;
}

static void emit_bare_key(struct buffer *out, const char *name, struct bytes spki)
{
    struct bytes part;

    if (der_read_whole(spki, DER_SEQUENCE, &spki) && der_read(&spki, DER_SEQUENCE, &part) &&
        der_read_bits(&spki, DER_BIT_STRING, &part))
        emit_base64(out, name, part);
    else
        out->failed = true;
}

void transit_emit_public_key(struct buffer *out, const char *name, const struct key_material *key,
                             enum public_form form, bool exported)
{
    struct buffer pem = { 0 };

    if (form == PUBLIC_DER) {
        emit_base64(out, name, key->spki);
    } else if (form != PUBLIC_PEM && transit_has_raw_form(&key->type)) {
        emit_bare_key(out, name, key->spki);
    } else {
        export_pem(&pem, key);
        if (exported && key->type.family == &key_family_ecdsa && pem.len > 0)
            pem.len--;
        emit_text(out, name, buffer_bytes(&pem));
    }
    out->failed |= pem.failed;
    buffer_free(&pem);
}

struct version_range transit_versions(const struct key *key)
{
    return (struct version_range){ key->policy.min_verify_version,
                                   key_signing_version(key, time(NULL))->number };
}

struct version_name transit_version_member(uint32_t number)
{
    struct version_name name;

    (void)snprintf(name.text, sizeof name.text, "%u", number);
    return name;
}

/* Transit's times have a fraction, and a client's format string may count on one. */
static void emit_time_with_fraction(struct buffer *out, const char *name, time_t time)
{
    emit_time(out, name, time);
    if (!out->failed)
        out->len -= strlen("Z\"");
    buffer_append_string(out, ".000Z\"");
}

static void emit_version(struct buffer *out, const struct key_version *version)
{
    emit_open(out, transit_version_member(version->number).text, '{');
    emit_string(out, "name", transit_version_name(&version->material->type));
    transit_emit_public_key(out, "public_key", version->material, PUBLIC_DEFAULT, false);
    emit_time_with_fraction(out, "creation_time", version->created);
    emit_string(out, "certificate_chain", "");
    emit_close(out, '}');
}

static void emit_key(struct buffer *out, const struct key *key)
{
    static const char *const never[] = { "derived", "exportable", "allow_plaintext_backup",
                                         "soft_deleted" };
    const struct key_policy *policy = &key->policy;
    struct version_range range = transit_versions(key);
    bool imported = key_newest_version(key)->imported;

    emit_string(out, "name", key->name);
    emit_string(out, "type", transit_type_name(&key->type));
    emit_open(out, "keys", '{');
    for (uint32_t number = range.first; number <= range.last; number++)
        emit_version(out, key_find_version(key, number));
    emit_close(out, '}');
    emit_number(out, "latest_version", range.last);
    emit_number(out, "min_decryption_version", policy->min_verify_version);
    emit_number(out, "min_encryption_version", policy->min_sign_version);
    emit_number(out, "min_available_version", key->trimmed_below);
    emit_number(out, "auto_rotate_period", policy->rotate_every);
    emit_bool(out, "deletion_allowed", policy->deletable);
    emit_bool(out, "imported_key", imported);
    if (imported)
        emit_bool(out, "imported_key_allow_rotation", policy->allow_rotation);
    for (size_t i = 0; i < COUNT_OF(never); i++)
        emit_bool(out, never[i], false);

    /* As in Transit, these describe the type. */
    emit_bool(out, "supports_signing", true);
    emit_bool(out, "supports_encryption", key->type.family == &key_family_rsa);
    emit_bool(out, "supports_decryption", key->type.family == &key_family_rsa);
    emit_bool(out, "supports_derivation", key->type.family == &key_family_ed25519);
}

enum status transit_reply_with_key(struct exchange *exchange, enum status st, const struct key *key)
{
    if (st == ST_OK) {
        emit_key(envelope_open(exchange), key);
        envelope_close(exchange);
    }
    key_release(key);
    return st;
}
