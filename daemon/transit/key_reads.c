/* Routes that show keys. */
#include "daemon/json/emit.h"
#include "daemon/service/key_admin.h"
#include "daemon/transit/envelope.h"
#include "daemon/transit/key_object.h"
#include "daemon/transit/loose.h"
#include "daemon/transit/names.h"
#include "daemon/transit/transit.h"

static enum status show_key(struct exchange *exchange)
{
    static const char *const known[] = { "context", "list", NULL };
    const struct members query = exchange_query(exchange);
    const struct key *key = NULL;
    enum status st = call_find_key(&exchange->call, &key, ALLOW_READ, exchange->path.part[0]);

    envelope_survey(exchange, &query, known);
    st = transit_reply_with_key(exchange, st, key);
    return st != ST_OK ? st : call_reserve(&exchange->call, exchange->reply.body.len);
}

static enum status list_keys(struct exchange *exchange)
{
    static const char *const known[] = { "after", "limit", "list", NULL };
    const struct members query = exchange_query(exchange);
    const struct key *key = NULL;
    const struct key *last = NULL;
    const char *after = "";
    int64_t limit = 0;
    int64_t count = 0;
    enum status st = ST_OK;

    if ((st = loose_string(&query, "after", &after)) != ST_OK ||
        (st = loose_int(&query, "limit", &limit)) != ST_OK)
        return st;
    envelope_survey(exchange, &query, known);

    struct buffer *out = envelope_open(exchange);
    emit_open(out, "keys", '[');
    while ((limit <= 0 || count < limit) &&
           (st = key_admin_next(&exchange->call, &key, after)) == ST_OK && key != NULL) {
        emit_string(out, NULL, key->name);
        count++;
        key_release(last);
        last = key;
        after = last->name;
    }
    key_release(last);
    emit_close(out, ']');
    envelope_close(exchange);
    if (st == ST_OK && count == 0)
        return FAIL(query.problem, ST_NOT_FOUND, "there are no keys");
    return st != ST_OK ? st : call_reserve(&exchange->call, out->len);
}

/* `asked` is N, vN or latest; or empty, for all. */
static enum status narrow(struct version_range *range, const char *asked, struct problem *problem)
{
    int64_t number = range->last;

    if (asked[0] == '\0')
        return ST_OK;
    if ((strcmp(asked, "latest") != 0 &&
         !loose_parse_int(asked + (asked[0] == 'v'), 10, &number)) ||
        number < range->first || number > range->last)
        return FAIL(problem, ST_BAD_REQUEST, "the version must be latest, or from %u to %u",
                    range->first, range->last);
    range->first = range->last = (uint32_t)number;
    return ST_OK;
}

static enum status read_form(const struct members *query, const struct key *key,
                             enum public_form *out)
{
    static const char *const names[] = {
        [PUBLIC_DEFAULT] = "", [PUBLIC_PEM] = "pem", [PUBLIC_DER] = "der", [PUBLIC_RAW] = "raw"
    };
    enum public_form last = transit_has_raw_form(&key->type) ? PUBLIC_RAW : PUBLIC_DER;
    const char *name = "";
    enum status st = loose_string(query, "format", &name);

    if (st != ST_OK)
        return st;
    for (*out = PUBLIC_DEFAULT; *out <= last; ++*out) {
        if (strcmp(names[*out], name) == 0)
            return ST_OK;
    }
    return FAIL(query->problem, ST_BAD_REQUEST, "for this key, \"format\" must be %s",
                last == PUBLIC_RAW ? "pem, der or raw" : "pem or der");
}

static enum status export_versions(struct exchange *exchange, const struct key *key)
{
    static const char *const known[] = { "format", "list", NULL };
    const struct members query = exchange_query(exchange);
    struct version_range range = transit_versions(key);
    enum public_form form = PUBLIC_DEFAULT;
    enum status st = ST_OK;

    if ((st = narrow(&range, exchange->path.part[1], query.problem)) != ST_OK ||
        (st = read_form(&query, key, &form)) != ST_OK)
        return st;
    envelope_survey(exchange, &query, known);

    struct buffer *out = envelope_open(exchange);
    emit_string(out, "name", key->name);
    emit_string(out, "type", transit_type_name(&key->type));
    emit_open(out, "keys", '{');
    for (uint32_t number = range.first; number <= range.last; number++)
        transit_emit_public_key(out, transit_version_member(number).text,
                                key_find_version(key, number)->material, form, true);
    emit_close(out, '}');
    envelope_close(exchange);
    return call_reserve(&exchange->call, out->len);
}

static enum status export_public_key(struct exchange *exchange)
{
    const struct key *key = NULL;
    enum status st = call_find_key(&exchange->call, &key, ALLOW_READ, exchange->path.part[0]);

    if (st == ST_OK)
        st = export_versions(exchange, key);
    key_release(key);
    return st;
}

static enum status show_wrapping_key(struct exchange *exchange)
{
    const struct key *key = NULL;
    enum status st = key_parcel_wrapping_key(&exchange->call, &key);

    if (st != ST_OK)
        return st;
    transit_emit_public_key(envelope_open(exchange), "public_key", key->versions[0]->material,
                            PUBLIC_PEM, false);
    envelope_close(exchange);
    key_release(key);
    return ST_OK;
}

static enum status refuse_export(struct exchange *exchange)
{
    return FAIL(&exchange->call.problem, ST_UNSUPPORTED,
                "no route hands out a private key or takes a backup of one; export/public-key, "
                "import and the command \"sealwaxd backup\" are offered");
}

const struct route transit_key_read_routes[] = {
    { "GET", "keys/*", "key.read", ALLOW_READ, .names_key = true, .handle = show_key },
    { "LIST", "keys", "key.list", ALLOW_READ, .lane = LANE_BULK, .handle = list_keys },
    { "LIST", "keys/", "key.list", ALLOW_READ, .lane = LANE_BULK, .handle = list_keys },
    { "GET", "export/public-key/*", "key.read", ALLOW_READ, .names_key = true,
      .handle = export_public_key },
    { "GET", "export/public-key/*/*", "key.read", ALLOW_READ, .names_key = true,
      .handle = export_public_key },
    { "GET", "wrapping_key", "wrapping_key.read", ALLOW_MANAGE, .lane = LANE_KEYS,
      .handle = show_wrapping_key },
    { "GET", "export/*/*", "key.export", ALLOW_ANY, .handle = refuse_export },
    { "GET", "export/*/*/*", "key.export", ALLOW_ANY, .handle = refuse_export },
    { "GET", "backup/*", "key.export", ALLOW_ANY, .handle = refuse_export },
    { "POST", "restore", "key.import", ALLOW_ANY, .handle = refuse_export },
    { "POST", "restore/*", "key.import", ALLOW_ANY, .handle = refuse_export },
    { 0 },
};
