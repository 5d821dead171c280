#include "keys/store/backup.h"

#include <endian.h>
#include <inttypes.h>
#include <sodium.h>

#include "keys/store/draft.h"
#include "keys/store/state.h"

#define MAGIC "SWXBAKUP"
#define MAGIC_SIZE (sizeof MAGIC - 1)
#define BACKUP_FORMAT 1
#define KEY_LABEL "sealwax backup"

static void derive_key(uint8_t key[static SEAL_KEY_SIZE], const struct store_keys *keys)
{
    crypto_generichash(key, SEAL_KEY_SIZE, (const uint8_t *)KEY_LABEL, strlen(KEY_LABEL),
                       keys->seal, sizeof keys->seal);
}

static void put_number(struct buffer *out, uint64_t number)
{
    number = htobe64(number);
    buffer_append(out, &number, sizeof number);
}

static void put_field(struct buffer *out, struct bytes field)
{
    put_number(out, field.len);
    buffer_append(out, field.data, field.len);
}

struct dump {
    struct buffer rows; /* they hold secrets only in sealed form */
    size_t count;
};

static enum status dump_row(void *context, const struct row *row, struct problem *problem)
{
    struct dump *dump = context;

    put_field(&dump->rows, bytes_of(row->kind, strlen(row->kind) + 1));
    put_field(&dump->rows, bytes_of(row->name, strlen(row->name) + 1));
    put_number(&dump->rows, row->revision);
    put_field(&dump->rows, row->body);
    dump->count++;
    return dump->rows.failed ? FAIL_NO_MEMORY(problem) : ST_OK;
}

static enum status wrap(struct buffer *out, struct bytes rows, const struct store *store,
                        struct problem *problem)
{
    uint8_t key[SEAL_KEY_SIZE];
    size_t start = out->len;

    buffer_append_string(out, MAGIC);
    put_number(out, BACKUP_FORMAT);
    put_field(out, buffer_bytes(&store->header));
    put_number(out, store->revision);
    put_number(out, rows.len + SEAL_OVERHEAD);
    uint8_t *room = buffer_reserve(out, rows.len + SEAL_OVERHEAD);
    if (room == NULL)
        return FAIL_NO_MEMORY(problem);
    derive_key(key, store->keys);
    enum status st = seal(room, rows, bytes_of(out->data + start, out->len - start), key, problem);
    sodium_memzero(key, sizeof key);
    if (st == ST_OK)
        out->len += rows.len + SEAL_OVERHEAD;
    return st;
}

enum status backup_make(struct buffer *out, size_t *count, struct store *store,
                        struct problem *problem)
{
    struct dump dump = { 0 };
    enum status st = store_each_row(store, dump_row, &dump, problem);

    if (st == ST_OK)
        st = wrap(out, buffer_bytes(&dump.rows), store, problem);
    *count = dump.count;
    buffer_free(&dump.rows);
    return st;
}

static bool take_number(struct bytes *in, uint64_t *number)
{
    if (in->len < sizeof *number)
        return false;
    memcpy(number, in->data, sizeof *number);
    *number = be64toh(*number);
    *in = bytes_of(in->data + sizeof *number, in->len - sizeof *number);
    return true;
}

static bool take_field(struct bytes *in, struct bytes *field)
{
    uint64_t len;

    if (!take_number(in, &len) || len > in->len)
        return false;
    *field = bytes_of(in->data, len);
    *in = bytes_of(in->data + len, in->len - len);
    return true;
}

static bool take_string(struct bytes *in, const char **text)
{
    struct bytes field;

    if (!take_field(in, &field) || field.len == 0 || field.data[field.len - 1] != '\0')
        return false;
    *text = (const char *)field.data;
    return true;
}

static enum status damaged(struct problem *problem, const char *how)
{
    return FAIL(problem, ST_STORE_DAMAGED, "the backup is damaged: %s", how);
}

struct parts {
    struct bytes header, binding, sealed;
    struct derivation derivation;
    uint64_t revision;
};

static enum status split(struct parts *parts, struct bytes backup, struct problem *problem)
{
    uint64_t format = BACKUP_FORMAT;

    if (backup.len < MAGIC_SIZE || memcmp(backup.data, MAGIC, MAGIC_SIZE) != 0)
        return FAIL(problem, ST_MALFORMED, "this is not a backup made by sealwaxd backup");
    struct bytes in = bytes_of(backup.data + MAGIC_SIZE, backup.len - MAGIC_SIZE);
    if (take_number(&in, &format) && format != BACKUP_FORMAT)
        return FAIL(problem, ST_UNSUPPORTED,
                    "the backup has format %" PRIu64 " and this program reads format %d; it is "
                    "damaged, or needs a newer Sealwax",
                    format, BACKUP_FORMAT);
    if (!take_field(&in, &parts->header) || !take_number(&in, &parts->revision) ||
        !take_field(&in, &parts->sealed) || parts->sealed.len < SEAL_OVERHEAD)
        return damaged(problem, "it is cut short");
    if (in.len != 0)
        return damaged(problem, "it is longer than it says");
    parts->binding = bytes_of(backup.data, backup.len - parts->sealed.len);
    enum status st = header_derivation(&parts->derivation, parts->header, problem);
    return st == ST_STORE_DAMAGED ? damaged(problem, "its header has been altered") : st;
}

static enum status unwrap(struct buffer *rows, struct store_keys *keys, const struct parts *parts,
                          const struct store_options *options, struct problem *problem)
{
    size_t len = parts->sealed.len - SEAL_OVERHEAD;
    uint8_t *room = buffer_reserve(rows, len);
    uint8_t key[SEAL_KEY_SIZE];
    struct master_key master = { 0 };

    if (room == NULL)
        return FAIL_NO_MEMORY(problem);
    enum status st =
        master_key_unlock(&master, keys, parts->header, options, "the backup", problem);
    master_key_free(&master);
    if (st != ST_OK)
        return st;
    derive_key(key, keys);
    bool authentic = unseal(room, len, parts->sealed, parts->binding, key);
    sodium_memzero(key, sizeof key);
    rows->len = authentic ? len : 0;
    return authentic ? ST_OK : damaged(problem, "its contents have been altered");
}

static enum status build(struct store *store, size_t *count, const struct parts *parts,
                         struct bytes rows, struct problem *problem)
{
    struct draft draft;
    enum status st = draft_begin(&draft, store, parts->header, store->keys, problem);

    for (*count = 0; st == ST_OK && rows.len > 0; ++*count) {
        struct row row = { 0 };

        st = take_string(&rows, &row.kind) && take_string(&rows, &row.name) &&
                     take_number(&rows, &row.revision) && take_field(&rows, &row.body)
                 ? draft_add(&draft, row, problem)
                 : damaged(problem, "a record is malformed");
    }
    st = draft_finish(&draft, st, parts->revision, problem);
    return st == ST_OK ? folder_mark(store->folder, problem) : st;
}

enum status backup_restore(struct store **out, size_t *count, struct bytes backup,
                           const struct store_options *options, struct problem *problem)
{
    struct store *store = NULL;
    struct buffer rows = { 0 };
    struct parts parts;
    enum status st;

    if ((st = split(&parts, backup, problem)) == ST_OK &&
        (st = store_new(&store, problem)) == ST_OK &&
        (st = unwrap(&rows, store->keys, &parts, options, problem)) == ST_OK &&
        (st = store_place(store, options, FOLDER_RESTORE, problem)) == ST_OK)
        st = build(store, count, &parts, buffer_bytes(&rows), problem);
    buffer_free(&rows);
    if (st == ST_OK)
        *out = store;
    else
        store_close(store);
    return st;
}
