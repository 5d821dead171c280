/* What the daemon reads from disk: the master key file, the store, the audit log and backups. */
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/audit/log_file.h"
#include "daemon/service/token.h"
#include "keys/ring/record.h"
#include "keys/store/backup.h"
#include "keys/store/master_key.h"
#include "tests/fuzz/fuzz.h"

/* Takes the place of store_unseal: no mutation would get past a real seal. */
__typeof__(store_unseal) __wrap_store_unseal;
enum status __wrap_store_unseal(const struct store *store, struct secret **plain,
                                struct bytes sealed, const char *binding, struct problem *why)
{
    (void)store, (void)binding;
    *plain = NULL;
    return secret_append(plain, sealed, why);
}

static void master_key_file(struct bytes input)
{
    int file = memfd_create("master.key", 0);
    struct master_key master;
    char path[32];
    const struct store_options options = { .folder = "/proc/self", .master_key_file = path };

    REQUIRE(file >= 0 && fchmod(file, 0600) == 0);
    REQUIRE(write(file, input.data, input.len) == (ssize_t)input.len);
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    if (accepted(master_key_load_first(&master, &options, &problem)))
        REQUIRE(master.key->len == SEAL_KEY_SIZE && input.len >= SEAL_KEY_SIZE);
    else
        REQUIRE(input.len != SEAL_KEY_SIZE);
    master_key_free(&master);
    REQUIRE(close(file) == 0);
}

static void require_policy_round_trip(const struct key *key)
{
    struct key_policy policy = policy_default(&key->type, NULL);
    json_t *written = policy_to_json(&key->policy, &key->type);

    REQUIRE(policy_apply(&policy, &key->type, written, &problem) == ST_OK);
    json_t *again = policy_to_json(&policy, &key->type);
    REQUIRE(json_equal(written, again));
    json_decref(again);
    json_decref(written);
}

static void key_record(struct bytes input)
{
    const struct record record = { .name = "key", .revision = 1, .body = input };
    struct snapshot *snapshot = NULL;

    if (!accepted(record_read(&snapshot, NULL, &record, &workspace, &problem)))
        return;
    const struct key *key = &snapshot->key;
    REQUIRE(key->version_count > 0 && key_signing_version(key, 0) != NULL);
    for (size_t i = 0; i < key->version_count; i++)
        REQUIRE(key_find_version(key, key->versions[i]->number) == key->versions[i]);
    require_policy_round_trip(key);
    snapshot_release(snapshot);
}

static void token_record(struct bytes input)
{
    struct token *token = NULL;
    struct token *again = NULL;
    struct buffer written = { 0 };
    enum status st = token_decode(&token, "token", input, &problem);

    REQUIRE(st == ST_OK || st == ST_STORE_DAMAGED || st == ST_UNSUPPORTED);
    if (st != ST_OK)
        return;
    token_encode(&written, token);
    REQUIRE(token_decode(&again, "token", buffer_bytes(&written), &problem) == ST_OK);
    REQUIRE(again->allow == token->allow && json_equal(again->keys, token->keys));
    REQUIRE(again->expires == token->expires && again->rate.per_second == token->rate.per_second);
    REQUIRE(memcmp(again->hash, token->hash, sizeof token->hash) == 0);
    REQUIRE(!token_covers(token, "") || token_covers(token, "any-name"));
    token_release(again);
    token_release(token);
    buffer_free(&written);
}

static void store_header(struct bytes input)
{
    static const uint8_t other_master_key[SEAL_KEY_SIZE];
    struct derivation derivation;
    struct store_keys keys;
    enum status st = header_derivation(&derivation, input, &problem);

    REQUIRE(st == ST_OK || st == ST_STORE_DAMAGED || st == ST_UNSUPPORTED);
    st = header_read(&keys, input, other_master_key, &problem);
    REQUIRE(st == ST_WRONG_MASTER_KEY || st == ST_STORE_DAMAGED || st == ST_UNSUPPORTED);
}

/* No debris passes for a later record, or hides the one that came before it. */
static void audit_lines(struct bytes input)
{
    struct chain_key *key = chain_key_new(bytes_of_string("not the seeds' key"), &problem);
    struct chain_head written = { .id = "0123456789abcdef", .link = "0000000000000000" };
    struct chain_head found;
    struct buffer log = { 0 };

    REQUIRE(key != NULL);
    chain_append(&log, &written, key, bytes_of_string("{\"event\":\"start\""));
    buffer_append(&log, input.data, input.len);
    REQUIRE(log_last_record(&found, key, buffer_bytes(&log)) && found.seq == written.seq);
    buffer_free(&log);
    locked_free(key);
}

/* As far as the master key, which is empty here. The rest of a backup is behind its seal. */
static void backup(struct bytes input)
{
    const struct store_options options = { .folder = "/dev/null", .master_key_file = "/dev/null" };
    struct store *store = NULL;
    size_t count = 0;

    REQUIRE(backup_restore(&store, &count, input, &options, &problem) != ST_OK);
    REQUIRE(count == 0 && problem.detail[0] != '\0');
}

parser *const parsers[] = { master_key_file, key_record,  token_record,
                            store_header,    audit_lines, backup };
const size_t parser_count = COUNT_OF(parsers);
