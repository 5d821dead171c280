#include "daemon/jose/key_set.h"

#include "daemon/jose/algorithms.h"
#include "daemon/json/emit.h"
#include "daemon/process/sync.h"
#include "keys/formats/export.h"

/* The newest first: a client that ignores `kid` takes the first. */
static void emit_versions(struct buffer *out, const struct key *key)
{
    const struct jose_algorithm *algorithm = jose_sole_algorithm(key);

    for (size_t i = key->version_count; !key->policy.disabled && i-- > 0;) {
        if (key->versions[i]->number < key->policy.min_verify_version)
            break;
        emit_open(out, NULL, '{');
        export_jwk_members(out, key->versions[i]->material);
        emit_string(out, "use", "sig");
        if (algorithm != NULL && !key->type.family->jwk_names_algorithm)
            emit_string(out, "alg", algorithm->name);
        emit_close(out, '}');
    }
}

static void begin_set(struct buffer *out)
{
    emit_open(out, NULL, '{');
    emit_open(out, "keys", '[');
}

static void end_set(struct buffer *out)
{
    emit_close(out, ']');
    emit_end(out);
}

uint32_t key_set_of_key(struct buffer *out, const struct key *key)
{
    begin_set(out);
    emit_versions(out, key);
    end_set(out);
    return policy_cache_lifetime(&key->policy);
}

static void build(struct published_set *set, struct keyring *ring)
{
    const struct key *key = keyring_next(ring, "");

    buffer_free(&set->text);
    set->lifetime = KEY_SET_LIFETIME;
    begin_set(&set->text);
    while (key != NULL) {
        const struct key *next = keyring_next(ring, key->name);

        if (key->policy.publish) {
            uint32_t lifetime = policy_cache_lifetime(&key->policy);

            emit_versions(&set->text, key);
            set->lifetime = lifetime < set->lifetime ? lifetime : set->lifetime;
        }
        key_release(key);
        key = next;
    }
    end_set(&set->text);
}

uint32_t key_set_published(struct buffer *out, struct published_set *set, struct keyring *ring)
{
    lock(&set->mutex);
    uint64_t generation = keyring_generation(ring); /* first: a change during the walk then shows */
    if (set->generation != generation || set->text.failed)
        build(set, ring);
    set->generation = generation;
    buffer_append(out, set->text.data, set->text.len);
    out->failed |= set->text.failed;
    uint32_t lifetime = set->lifetime;
    unlock(&set->mutex);
    return lifetime;
}
