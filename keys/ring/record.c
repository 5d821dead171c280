#include "keys/ring/record.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/base/encoding.h"

#define RECORD_FIELDS "{s:s, s:o, s:I, s:I, s:o}"
#define RECORD_FIELD_COUNT 5
#define VERSION_FIELDS "{s:I, s:I, s:I, s:b, s:s, s:s}"
#define VERSION_FIELD_COUNT 6

struct binding {
    char text[KEY_NAME_MAX + 64];
};

static struct binding binding_of(const char *name, uint32_t number, const char *type)
{
    struct binding binding;

    (void)snprintf(binding.text, sizeof binding.text, "key %s version %" PRIu32 " type %s", name,
                   number, type);
    return binding;
}

static enum record_kind kind_of(const char *name)
{
    return strcmp(name, WRAPPING_KEY_NAME) == 0 ? RECORD_WRAPPING : RECORD_KEY;
}

static enum status load_material(struct held_version *version, struct bytes public_key,
                                 struct bytes private_key, struct workspace *workspace,
                                 struct problem *problem)
{
    enum status st =
        key_material_load(&version->material, public_key, private_key, workspace, problem);

    version->version.material = version->material;
    return st;
}

enum status record_new_version(struct held_version **out, const struct store *store,
                               const char *name, uint32_t number, const struct key_der *der,
                               struct workspace *workspace, struct problem *problem)
{
    struct held_version *version = version_new();
    enum status st;

    if (version == NULL)
        return FAIL_NO_MEMORY(problem);
    version->version.number = number;
    version->version.imported = der->imported;
    st = load_material(version, buffer_bytes(&der->public_key), secret_bytes(der->private_key),
                       workspace, problem);
    if (st == ST_OK && der->private_key != NULL)
        st = locked_check_reserve(problem);
    if (st == ST_OK && der->private_key != NULL) {
        struct binding binding = binding_of(name, number, version->material->type.name);

        st = store_seal(store, &version->sealed, secret_bytes(der->private_key), binding.text,
                        problem);
    }
    if (st == ST_OK)
        *out = version;
    else
        version_release(version);
    return st;
}

/* NULL when out of memory, as jansson refuses a NULL string. */
static json_t *version_to_json(const struct key_version *version)
{
    struct buffer public_key = { 0 };
    struct buffer sealed = { 0 };
    json_t *json;

    base64_append(&public_key, version->material->spki, BASE64_STANDARD);
    base64_append(&sealed, buffer_bytes(&held_version_of(version)->sealed), BASE64_STANDARD);
    json = json_pack(VERSION_FIELDS, "version", (json_int_t)version->number, "created",
                     (json_int_t)version->created, "active_from", (json_int_t)version->active_from,
                     "imported", version->imported, "public_key", buffer_string(&public_key),
                     "sealed", buffer_string(&sealed));
    buffer_free(&public_key);
    buffer_free(&sealed);
    return json;
}

static json_t *snapshot_to_json(const struct snapshot *snapshot)
{
    const struct key *key = &snapshot->key;
    json_t *versions = json_array();

    for (size_t i = 0; i < key->version_count; i++) {
        if (json_array_append_new(versions, version_to_json(key->versions[i])) != 0) {
            json_decref(versions);
            return NULL;
        }
    }
    return json_pack(RECORD_FIELDS, "type", key->type.name, "policy",
                     policy_to_json(&key->policy, &key->type), "cached_until",
                     (json_int_t)snapshot->cached_until, "trimmed_below",
                     (json_int_t)key->trimmed_below, "versions", versions);
}

static enum status read_policy(struct key_policy *policy, const struct key_type *type,
                               const json_t *members, struct problem *problem)
{
    *policy = policy_default(type, NULL);
    return policy_apply(policy, type, members, problem);
}

static int append_text(const char *text, size_t len, void *context)
{
    struct buffer *body = context;

    buffer_append(body, text, len);
    return body->failed ? -1 : 0;
}

enum status record_write(struct store *store, struct snapshot *snapshot, struct problem *problem)
{
    json_t *json = snapshot_to_json(snapshot);
    struct buffer body = { 0 };
    struct key_policy read_back;
    enum status st;

    if (json == NULL || json_dump_callback(json, append_text, &body, JSON_COMPACT) != 0)
        st = FAIL_NO_MEMORY(problem);
    else /* a policy that cannot be read back would stop the next start */
        st = read_policy(&read_back, &snapshot->key.type, json_object_get(json, "policy"), problem);
    if (st == ST_OK)
        st = store_put(store, kind_of(snapshot->key.name), snapshot->key.name, buffer_bytes(&body),
                       &snapshot->revision, problem);
    buffer_free(&body);
    json_decref(json);
    return st;
}

struct reading {
    const struct store *store;
    struct workspace *workspace;
    const struct snapshot *known; /* or NULL */
    struct snapshot *snapshot;
    const char *type;
};

/* The record is authentic, so this is no damage. */
static enum status not_understood(struct problem *problem)
{
    return FAIL(problem, ST_UNSUPPORTED,
                "its record is not in a form that this program knows; use a newer Sealwax");
}

static enum status decode(struct buffer *out, const char *text, struct problem *problem)
{
    uint8_t *room = buffer_reserve(out, base64_decoded_max(strlen(text)));

    if (room == NULL)
        return FAIL_NO_MEMORY(problem);
    return base64_decode(room, &out->len, bytes_of_string(text)) == ST_OK ? ST_OK
                                                                          : not_understood(problem);
}

static enum status parse_version(struct held_version *version, struct buffer *public_key,
                                 json_t *json, struct problem *problem)
{
    json_int_t number;
    json_int_t created;
    json_int_t active_from;
    int imported;
    const char *public_text;
    const char *sealed_text;
    enum status st;

    if (json_unpack_ex(json, NULL, JSON_STRICT, VERSION_FIELDS, "version", &number, "created",
                       &created, "active_from", &active_from, "imported", &imported, "public_key",
                       &public_text, "sealed", &sealed_text) != 0 ||
        number < 1 || number > UINT32_MAX)
        return not_understood(problem);
    version->version.number = (uint32_t)number;
    version->version.created = (time_t)created;
    version->version.active_from = (time_t)active_from;
    version->version.imported = imported != 0;
    if ((st = decode(public_key, public_text, problem)) != ST_OK)
        return st;
    return decode(&version->sealed, sealed_text, problem);
}

static bool comes_next(const struct reading *reading, const struct held_version *version)
{
    const struct key *key = &reading->snapshot->key;

    return strcmp(version->material->type.name, reading->type) == 0 &&
           (key->version_count == 0 ||
            version->version.number == key->versions[key->version_count - 1]->number + 1);
}

/* Into scratch: left on the locked heap while its key is loaded, it would leave a hole there. */
static enum status unseal_version(struct bytes *plain, const struct reading *reading,
                                  const struct held_version *version, struct problem *problem)
{
    struct binding binding =
        binding_of(reading->snapshot->key.name, version->version.number, reading->type);
    struct secret *secret = NULL;
    uint8_t *copy;
    enum status st = store_unseal(reading->store, &secret, buffer_bytes(&version->sealed),
                                  binding.text, problem);

    if (st != ST_OK)
        return st;
    if ((copy = scratch_take(&reading->workspace->scratch, secret->len)) != NULL)
        *plain = bytes_of(memcpy(copy, secret->data, secret->len), secret->len);
    secret_free(secret);
    return copy != NULL ? ST_OK : FAIL_NO_MEMORY(problem);
}

/* The same sealed bytes are the same key: their nonce is random. */
static struct held_version *known_twin(const struct reading *reading,
                                       const struct held_version *version)
{
    const struct key_version *twin =
        reading->known == NULL ? NULL
                               : key_find_version(&reading->known->key, version->version.number);

    if (twin == NULL || version->sealed.len == 0 ||
        twin->active_from != version->version.active_from ||
        !bytes_equal(buffer_bytes(&held_version_of(twin)->sealed), buffer_bytes(&version->sealed)))
        return NULL;
    return held_version_of(twin);
}

static enum status read_version(const struct reading *reading, json_t *json,
                                struct problem *problem)
{
    struct held_version *version = version_new();
    struct buffer public_key = { 0 };
    struct bytes private_key = { 0 };
    size_t mark = reading->workspace->scratch.used;
    enum status st;

    if (version == NULL)
        return FAIL_NO_MEMORY(problem);
    st = parse_version(version, &public_key, json, problem);
    struct held_version *twin = st == ST_OK ? known_twin(reading, version) : NULL;
    if (st == ST_OK && twin == NULL && version->sealed.len > 0)
        st = unseal_version(&private_key, reading, version, problem);
    if (st == ST_OK && twin == NULL)
        st = load_material(version, buffer_bytes(&public_key), private_key, reading->workspace,
                           problem);
    if (st == ST_OK && !comes_next(reading, twin != NULL ? twin : version))
        st = not_understood(problem);
    if (st == ST_OK)
        snapshot_append(reading->snapshot, twin != NULL ? twin : version);
    scratch_release(&reading->workspace->scratch, mark);
    buffer_free(&public_key);
    version_release(version);
    return st;
}

static enum status read_key(struct reading *reading, const struct record *record, json_t *json,
                            struct problem *problem)
{
    json_int_t cached_until;
    json_int_t trimmed_below;
    json_t *versions;
    json_t *policy;
    struct snapshot *snapshot;

    if (json_unpack_ex(json, NULL, JSON_STRICT, RECORD_FIELDS, "type", &reading->type, "policy",
                       &policy, "cached_until", &cached_until, "trimmed_below", &trimmed_below,
                       "versions", &versions) != 0 ||
        json_array_size(versions) == 0 || trimmed_below < 0 || trimmed_below > UINT32_MAX ||
        (kind_of(record->name) == RECORD_KEY && !key_name_valid(record->name)))
        return not_understood(problem);
    if ((snapshot = snapshot_new(record->name, json_array_size(versions))) == NULL)
        return FAIL_NO_MEMORY(problem);
    reading->snapshot = snapshot;
    snapshot->revision = record->revision;
    snapshot->cached_until = (time_t)cached_until;
    snapshot->key.trimmed_below = (uint32_t)trimmed_below;
    for (size_t i = 0; i < json_array_size(versions); i++) {
        enum status st = read_version(reading, json_array_get(versions, i), problem);

        if (st != ST_OK)
            return st;
    }
    return read_policy(&snapshot->key.policy, &snapshot->key.type, policy, problem);
}

enum status record_read(struct snapshot **out, const struct store *store,
                        const struct record *record, struct workspace *workspace,
                        struct problem *problem)
{
    return record_read_again(out, store, record, NULL, workspace, problem);
}

enum status record_read_again(struct snapshot **out, const struct store *store,
                              const struct record *record, const struct snapshot *known,
                              struct workspace *workspace, struct problem *problem)
{
    json_t *json = json_loadb((const char *)record->body.data, record->body.len, 0, NULL);
    struct reading reading = { .store = store, .workspace = workspace, .known = known };
    enum status st = read_key(&reading, record, json, problem);

    json_decref(json);
    if (st != ST_OK) {
        snapshot_release(reading.snapshot);
        return FAIL(problem, st, "cannot load the key \"%s\": %s", record->name, problem->detail);
    }
    *out = reading.snapshot;
    return ST_OK;
}

static enum status reseal_version(json_t *json, const char *name, const char *type,
                                  const struct store *from, const struct store *to,
                                  struct problem *problem)
{
    json_int_t number = json_integer_value(json_object_get(json, "version"));
    const char *old_text = json_string_value(json_object_get(json, "sealed"));
    struct binding binding = binding_of(name, (uint32_t)number, type);
    struct buffer old_sealed = { 0 };
    struct buffer sealed = { 0 };
    struct buffer text = { 0 };
    struct secret *plain = NULL;
    enum status st;

    if (old_text == NULL || json_object_size(json) > VERSION_FIELD_COUNT)
        return not_understood(problem);
    if (old_text[0] == '\0')
        return ST_OK;
    if ((st = decode(&old_sealed, old_text, problem)) == ST_OK &&
        (st = store_unseal(from, &plain, buffer_bytes(&old_sealed), binding.text, problem)) ==
            ST_OK &&
        (st = store_seal(to, &sealed, secret_bytes(plain), binding.text, problem)) == ST_OK) {
        base64_append(&text, buffer_bytes(&sealed), BASE64_STANDARD);
        if (json_object_set_new(json, "sealed", json_string(buffer_string(&text))) != 0)
            st = FAIL_NO_MEMORY(problem);
    }
    secret_free(plain);
    buffer_free(&old_sealed);
    buffer_free(&sealed);
    buffer_free(&text);
    return st;
}

enum status record_reseal(struct buffer *body, const struct record *record,
                          const struct store *from, const struct store *to, struct problem *problem)
{
    json_t *json = json_loadb((const char *)record->body.data, record->body.len, 0, NULL);
    const char *type = json_string_value(json_object_get(json, "type"));
    json_t *versions = json_object_get(json, "versions");

    /* A further member may hold a secret, which the new keys could not open. */
    bool known =
        type != NULL && json_is_array(versions) && json_object_size(json) <= RECORD_FIELD_COUNT;
    enum status st = known ? ST_OK : not_understood(problem);

    for (size_t i = 0; st == ST_OK && i < json_array_size(versions); i++)
        st = reseal_version(json_array_get(versions, i), record->name, type, from, to, problem);
    if (st == ST_OK && json_dump_callback(json, append_text, body, JSON_COMPACT) != 0)
        st = FAIL_NO_MEMORY(problem);
    json_decref(json);
    return st == ST_OK ? st
                       : FAIL(problem, st, "cannot seal the key \"%s\" afresh: %s", record->name,
                              problem->detail);
}
