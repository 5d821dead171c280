/* Routes that make, show and change keys. */
#include "daemon/api/api.h"
#include "daemon/json/emit.h"
#include "daemon/service/key_admin.h"
#include "keys/formats/export.h"

#define PAGE_DEFAULT 100
#define PAGE_MAX 1000
#define PAGE_SIZE_ENOUGH ((size_t)4 << 20) /* keys with many versions make shorter pages */

static void emit_version(struct buffer *out, const struct key_version *version)
{
    struct buffer pem = { 0 };

    export_pem(&pem, version->material);
    emit_open(out, NULL, '{');
    emit_number(out, "version", version->number);
    emit_time(out, "created", version->created);
    emit_time(out, "active_from", version->active_from);
    emit_string(out, "kid", version->material->kid);
    emit_text(out, "public_key", buffer_bytes(&pem));
    emit_close(out, '}');
    out->failed |= pem.failed;
    buffer_free(&pem);
}

static void emit_key_members(struct buffer *out, const struct key *key)
{
    const struct key_version *current = key_signing_version(key, time(NULL));
    json_t *policy = policy_to_json(&key->policy, &key->type);

    emit_string(out, "name", key->name);
    emit_string(out, "type", key->type.name);
    emit_number(out, "version", current->number);
    emit_bool(out, "can_sign", current->material->private_key != NULL);
    emit_members_of(out, policy);
    emit_open(out, "versions", '[');
    for (size_t i = 0; i < key->version_count; i++)
        emit_version(out, key->versions[i]);
    emit_close(out, ']');
    json_decref(policy);
}

/* Ends a handler: the key, which it releases, is the reply if all went well. */
static enum status reply_with_key(struct exchange *exchange, enum status st, const struct key *key)
{
    if (st == ST_OK) {
        emit_open(&exchange->reply.body, NULL, '{');
        emit_key_members(&exchange->reply.body, key);
        emit_end(&exchange->reply.body);
    }
    key_release(key);
    return st;
}

static enum status reply_with_new_key(struct exchange *exchange, enum status st,
                                      const struct key *key)
{
    if (st == ST_OK) {
        exchange->reply.status = MHD_HTTP_CREATED;
        reply_add_header(&exchange->reply, "Location", "/v1/keys/%s", key->name);
    }
    return reply_with_key(exchange, st, key);
}

static enum status create_key(struct exchange *exchange)
{
    const struct members body = exchange_members(exchange);
    const struct key *key = NULL;
    const char *name = NULL;
    const char *type = NULL;
    json_t *policy = body.object == NULL ? json_object() : json_copy(body.object);
    enum status st = ST_OK;

    if (policy == NULL)
        return FAIL_NO_MEMORY(body.problem);

    /* A member that is absent is reported below: after an unknown one, which may be its typo. */
    (void)json_object_del(policy, "name");
    (void)json_object_del(policy, "type");
    if ((st = policy_names_known(policy, body.problem)) == ST_OK &&
        (st = member_required(&body, "name")) == ST_OK &&
        (st = member_string(&body, "name", &name)) == ST_OK &&
        (st = member_required(&body, "type")) == ST_OK &&
        (st = member_string(&body, "type", &type)) == ST_OK)
        st = key_admin_create(&exchange->call, &key, name, type, policy);
    json_decref(policy);
    return reply_with_new_key(exchange, st, key);
}

static enum status import_key(struct exchange *exchange)
{
    struct problem *problem = &exchange->call.problem;
    json_t *policy = json_object();
    const struct key *key = NULL;
    const char *name = NULL;
    json_t *text = NULL;
    enum status st = policy == NULL ? FAIL_NO_MEMORY(problem) : ST_OK;

    json_object_foreach(exchange->query, name, text)
    {
        if (st == ST_OK)
            st = policy_member_from_text(policy, name, json_string_value(text), problem);
    }
    if (st == ST_OK)
        st = key_admin_import(&exchange->call, &key, exchange->path.part[0],
                              secret_bytes(exchange->key_file), secret_bytes(exchange->password),
                              policy);
    json_decref(policy);
    return reply_with_new_key(exchange, st, key);
}

static enum status show_key(struct exchange *exchange)
{
    const struct key *key = NULL;
    enum status st = call_find_key(&exchange->call, &key, ALLOW_READ, exchange->path.part[0]);

    st = reply_with_key(exchange, st, key);
    return st != ST_OK ? st : call_reserve(&exchange->call, exchange->reply.body.len);
}

static enum status list_keys(struct exchange *exchange)
{
    static const char *const known[] = { "limit", "after", NULL };
    const struct members query = exchange_query(exchange);
    struct buffer *out = &exchange->reply.body;
    const struct key *key = NULL;
    const struct key *last = NULL;
    const char *after = "";
    uint32_t limit = PAGE_DEFAULT;
    enum status st = ST_OK;

    if ((st = members_known(&query, known)) != ST_OK ||
        (st = member_number(&query, "limit", 1, PAGE_MAX, &limit)) != ST_OK ||
        (st = member_string(&query, "after", &after)) != ST_OK)
        return st;
    emit_open(out, NULL, '{');
    emit_open(out, "keys", '[');
    while ((st = key_admin_next(&exchange->call, &key, after)) == ST_OK && key != NULL &&
           limit-- > 0 && out->len < PAGE_SIZE_ENOUGH) {
        emit_open(out, NULL, '{');
        emit_key_members(out, key);
        emit_close(out, '}');
        key_release(last);
        last = key;
        key = NULL;
        after = last->name;
    }
    emit_close(out, ']');
    emit_string(out, "next", key == NULL ? NULL : after);
    emit_end(out);
    key_release(key);
    key_release(last);
    return st != ST_OK ? st : call_reserve(&exchange->call, out->len);
}

static enum status update_key(struct exchange *exchange)
{
    const struct key *key = NULL;

    if (exchange->json == NULL)
        return FAIL(&exchange->call.problem, ST_BAD_REQUEST,
                    "the body is empty; send the policy members to change, as JSON");
    enum status st =
        key_admin_update(&exchange->call, &key, exchange->path.part[0], exchange->json);
    return reply_with_key(exchange, st, key);
}

static enum status delete_key(struct exchange *exchange)
{
    exchange->reply.status = MHD_HTTP_NO_CONTENT;
    return key_admin_delete(&exchange->call, exchange->path.part[0]);
}

static enum status rotate_key(struct exchange *exchange)
{
    static const char *const known[] = { "activate_in", NULL };
    const struct members body = exchange_members(exchange);
    const struct key *key = NULL;
    uint32_t activate_in = 0;
    enum status st = ST_OK;

    if ((st = members_known(&body, known)) == ST_OK &&
        (st = member_number(&body, "activate_in", 0, SECONDS_MAX, &activate_in)) == ST_OK)
        st = key_admin_rotate(&exchange->call, &key, exchange->path.part[0], activate_in);
    return reply_with_key(exchange, st, key);
}

static enum status export_public_key(struct exchange *exchange)
{
    static const char *const known[] = { "format", "version", NULL };
    const struct members query = exchange_query(exchange);
    const struct key_version *version = NULL;
    const struct key *key = NULL;
    const char *format_name = "pem";
    uint32_t number = 0;
    enum status st = ST_OK;

    if ((st = members_known(&query, known)) != ST_OK ||
        (st = member_string(&query, "format", &format_name)) != ST_OK ||
        (st = member_number(&query, "version", 1, UINT32_MAX, &number)) != ST_OK)
        return st;
    const struct export_format *format = export_format_find(format_name, query.problem);
    if (format == NULL)
        return query.problem->status;
    if ((st = call_find_key(&exchange->call, &key, ALLOW_READ, exchange->path.part[0])) == ST_OK &&
        (st = call_find_version(&exchange->call, &version, key, number)) == ST_OK) {
        exchange->reply.media_type = format->media_type;
        st = format->write(&exchange->reply.body, version->material, key->name, query.problem);
    }
    key_release(key);
    return st;
}

const struct route key_routes[] = {
    { "POST", "/v1/keys", "key.create", ALLOW_MANAGE, .lane = LANE_KEYS, .takes_members = true,
      .handle = create_key },
    { "GET", "/v1/keys", "key.list", ALLOW_READ, .lane = LANE_BULK, .takes_query = true,
      .handle = list_keys },
    { "GET", "/v1/keys/*", "key.read", ALLOW_READ, .names_key = true, .handle = show_key },
    { "PATCH", "/v1/keys/*", "key.update", ALLOW_MANAGE, .names_key = true, .lane = LANE_STORE,
      .takes_members = true, .handle = update_key },
    { "DELETE", "/v1/keys/*", "key.delete", ALLOW_MANAGE, .names_key = true, .lane = LANE_STORE,
      .handle = delete_key },
    { "POST", "/v1/keys/*/import", "key.import", ALLOW_MANAGE, .names_key = true, .lane = LANE_KEYS,
      .body = BODY_KEY_FILE, .takes_query = true, .handle = import_key },
    { "POST", "/v1/keys/*/rotate", "key.rotate", ALLOW_MANAGE, .names_key = true, .lane = LANE_KEYS,
      .takes_members = true, .handle = rotate_key },
    { "GET", "/v1/keys/*/public", "key.read", ALLOW_READ, .names_key = true, .takes_query = true,
      .handle = export_public_key },
    { 0 },
};
