#include <endian.h>
#include <stdlib.h>

#include "keys/store/postgres.h"
#include "keys/store/postgres/link.h"

#define CHANNEL "sealwax"
#define LISTEN_RETRY_MS 2000
#define HURRY_MS 10000

#define SELECT_ROWS "SELECT kind, name, revision, tag, body FROM sealwax_records "

static const char schema[] =
    "CREATE TABLE sealwax_meta (name text PRIMARY KEY, value bytea NOT NULL);"
    "CREATE TABLE sealwax_records (kind text COLLATE \"C\", name text COLLATE \"C\","
    " revision bigint NOT NULL, tag bytea NOT NULL, body bytea NOT NULL,"
    " PRIMARY KEY (kind, name));"
    "CREATE INDEX ON sealwax_records (revision)";

/*
 * A server that takes no writes may never hear of a revocation. It is asked each time, because what
 * libpq learns when it connects may be what a pooler noted before a failover.
 */
#define ROW_IF_READ_ONLY                                                                           \
    "SELECT WHERE pg_is_in_recovery() OR current_setting('default_transaction_read_only')::bool"

static const char begin_read[] = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;"
                                 "SET LOCAL lock_timeout = '4s';" ROW_IF_READ_ONLY;

/*
 * Writers take turns by an advisory lock, which needs no table and so guards their creation too;
 * its number spells "sealwax". Each later statement must see what the last writer committed. The
 * server ends a writer that has frozen before those who wait for it give up. The commit waits for
 * the disk and for any synchronous standby, whatever the server's default, and sends the
 * notification.
 */
#define BEGIN_WRITE(patience)                                                                      \
    "BEGIN ISOLATION LEVEL READ COMMITTED;"                                                        \
    "SET LOCAL lock_timeout = '" patience "';"                                                     \
    "SET LOCAL idle_in_transaction_session_timeout = '3s';"                                        \
    "SELECT set_config('synchronous_commit', 'on', true)"                                          \
    " WHERE current_setting('synchronous_commit') <> 'remote_apply';"                              \
    "SET LOCAL client_min_messages = warning;"                                                     \
    "SELECT pg_advisory_xact_lock(x'7365616c776178'::bigint);"                                     \
    "NOTIFY " CHANNEL ";" ROW_IF_READ_ONLY

struct postgres_database {
    struct database database;
    char *url;
    struct link link;
    int64_t hurry_until;

    /* These belong to the thread that calls `watch`. */
    struct link listener;
    int64_t listen_from;
};

static struct link *link_of(struct database *db)
{
    return &((struct postgres_database *)db)->link;
}

static enum status run_on_primary(struct link *link, const char *script, struct problem *problem)
{
    bool read_only = false;
    enum status st = link_ask(link, &read_only, script, problem);

    if (!read_only)
        return st;
    link_close(link);
    return FAIL(problem, ST_STORE_UNAVAILABLE,
                "the store is unavailable: the server is a standby or read-only; point --store, "
                "or the pooler that it names, at the primary");
}

static enum status begin_with(struct link *link, const char *script, struct problem *problem)
{
    enum status st;

    /* An old connection may have died unseen, or lead to a server that is no longer the primary. */
    if (link->connection != NULL) {
        st = run_on_primary(link, script, problem);
        if (link->connection != NULL)
            return st;
    }
    st = link_connect(link, problem);
    return st == ST_OK ? run_on_primary(link, script, problem) : st;
}

/*
 * A commit that waits for a standby keeps the writers' lock, and a node cannot follow while one of
 * its writes waits for that. So after one has waited in vain the next give up soon, or a queue of
 * them would make the node stale.
 */
static enum status begin(struct database *database, enum transaction kind, struct problem *problem)
{
    struct postgres_database *db = (struct postgres_database *)database;

    if (kind == TRANSACTION_READ)
        return begin_with(&db->link, begin_read, problem);
    const char *script = link_clock() < db->hurry_until ? BEGIN_WRITE("100ms") : BEGIN_WRITE("4s");
    enum status st = begin_with(&db->link, script, problem);
    bool refused = st != ST_OK && db->link.connection != NULL;

    db->hurry_until = refused ? link_clock() + HURRY_MS : 0;
    return st;
}

static enum status commit(struct database *db, struct problem *problem)
{
    struct link *link = link_of(db);

    /* The server would roll a failed transaction back, and call that a success. */
    if (PQtransactionStatus(link->connection) != PQTRANS_INTRANS)
        return FAIL(problem, ST_STORE_UNAVAILABLE,
                    "the store is unavailable: the transaction was cut short");
    enum status st = link_script(link, "COMMIT", problem);

    /* A commit whose wait for a standby is cancelled succeeds, with only a warning. */
    if (st == ST_OK && link->warned)
        return FAIL(problem, ST_STORE_UNAVAILABLE,
                    "the store is unavailable: the database warned at the commit, which a standby "
                    "may lack");
    return st;
}

/* After an error the connection is given up: its server may have stopped taking writes. */
static void rollback(struct database *db)
{
    struct link *link = link_of(db);
    struct problem unused;

    if (PQtransactionStatus(link->connection) != PQTRANS_INTRANS ||
        link_script(link, "ROLLBACK", &unused) != ST_OK)
        link_close(link);
}

/* Empty for a column that is not there. libpq puts a NUL after each value. */
static struct bytes field(const PGresult *result, int row, int column)
{
    if (row >= PQntuples(result) || column >= PQnfields(result))
        return bytes_of("", 0);
    return bytes_of(PQgetvalue(result, row, column), (size_t)PQgetlength(result, row, column));
}

static enum status get_value(struct database *db, const char *name, struct buffer *value,
                             struct problem *problem)
{
    const struct statement statement = { "SELECT value FROM sealwax_meta WHERE name = $1",
                                         1,
                                         { bytes_of_string(name) } };
    PGresult *result = NULL;
    enum status st = link_run(link_of(db), &result, &statement, problem);

    if (st != ST_OK)
        return st;
    struct bytes found = field(result, 0, 0);
    buffer_append(value, found.data, found.len);
    PQclear(result);
    if (found.len == 0)
        return FAIL(problem, ST_STORE_DAMAGED, "the store is damaged: its %s is missing", name);
    return value->failed ? FAIL_NO_MEMORY(problem) : ST_OK;
}

static enum status put_value(struct database *db, const char *name, struct bytes value,
                             struct problem *problem)
{
    const struct statement statement = { "INSERT INTO sealwax_meta (name, value) VALUES ($1, $2)"
                                         " ON CONFLICT (name) DO UPDATE SET value = $2",
                                         2,
                                         { bytes_of_string(name), value } };

    return link_run(link_of(db), NULL, &statement, problem);
}

/* A column of another type yields a row that fails its tag. */
static struct row row_at(const PGresult *result, int index)
{
    struct bytes stored = field(result, index, 2);
    uint64_t revision = 0;

    if (stored.len == sizeof revision)
        memcpy(&revision, stored.data, sizeof revision);
    return (struct row){ .kind = (const char *)field(result, index, 0).data,
                         .name = (const char *)field(result, index, 1).data,
                         .revision = be64toh(revision),
                         .tag = field(result, index, 3),
                         .body = field(result, index, 4) };
}

static enum status visit_rows(struct database *db, const struct statement *statement,
                              row_visitor *visit, void *context, struct problem *problem)
{
    PGresult *result = NULL;
    enum status st = link_run(link_of(db), &result, statement, problem);

    for (int i = 0; st == ST_OK && i < PQntuples(result); i++) {
        const struct row row = row_at(result, i);

        st = visit(context, &row, problem);
    }
    PQclear(result);
    return st;
}

static enum status get_row(struct database *db, const char *kind, const char *name,
                           row_visitor *visit, void *context, struct problem *problem)
{
    const struct statement statement = { SELECT_ROWS "WHERE kind = $1 AND name = $2",
                                         2,
                                         { bytes_of_string(kind), bytes_of_string(name) } };

    return visit_rows(db, &statement, visit, context, problem);
}

static enum status each_row(struct database *db, row_visitor *visit, void *context,
                            struct problem *problem)
{
    return visit_rows(db, &(struct statement){ .sql = SELECT_ROWS "ORDER BY kind, name" }, visit,
                      context, problem);
}

static enum status each_newer_row(struct database *db, uint64_t revision, row_visitor *visit,
                                  void *context, struct problem *problem)
{
    const uint64_t after = htobe64(revision);
    const struct statement statement = { SELECT_ROWS "WHERE revision > $1::bigint",
                                         1,
                                         { bytes_of(&after, sizeof after) } };

    return visit_rows(db, &statement, visit, context, problem);
}

static enum status put_row(struct database *db, const struct row *row, struct problem *problem)
{
    const uint64_t revision = htobe64(row->revision);
    const struct statement statement = {
        "INSERT INTO sealwax_records (kind, name, revision, tag, body) VALUES ($1, $2, $3, $4, $5)"
        " ON CONFLICT (kind, name) DO UPDATE SET revision = $3, tag = $4, body = $5",
        5,
        { bytes_of_string(row->kind), bytes_of_string(row->name),
          bytes_of(&revision, sizeof revision), row->tag, row->body },
    };

    return link_run(link_of(db), NULL, &statement, problem);
}

static enum status delete_row(struct database *db, const char *kind, const char *name,
                              struct problem *problem)
{
    const struct statement statement = {
        "DELETE FROM sealwax_records WHERE kind = $1 AND name = $2",
        2,
        { bytes_of_string(kind), bytes_of_string(name) },
    };

    return link_run(link_of(db), NULL, &statement, problem);
}

static enum status has_tables(struct database *db, bool *found, struct problem *problem)
{
    const struct statement statement = {
        .sql = "SELECT FROM pg_class WHERE relname IN ('sealwax_meta', 'sealwax_records')"
               " AND pg_table_is_visible(oid)"
    };
    PGresult *result = NULL;
    enum status st = link_run(link_of(db), &result, &statement, problem);

    *found = st == ST_OK && PQntuples(result) > 0;
    PQclear(result);
    return st;
}

static enum status make_tables(struct database *db, struct problem *problem)
{
    return link_script(link_of(db), schema, problem);
}

static int watch(struct database *database, bool may_connect)
{
    struct postgres_database *db = (struct postgres_database *)database;
    struct problem unused; /* the caller polls as well */

    if (db->listener.connection == NULL && may_connect && link_clock() >= db->listen_from) {
        if (link_connect(&db->listener, &unused) != ST_OK ||
            link_script(&db->listener, "LISTEN " CHANNEL, &unused) != ST_OK) {
            link_close(&db->listener);
            db->listen_from = link_clock() + LISTEN_RETRY_MS;
        }
    }
    link_drain(&db->listener);
    return PQsocket(db->listener.connection);
}

static void close_database(struct database *database)
{
    struct postgres_database *db = (struct postgres_database *)database;

    link_close(&db->link);
    link_close(&db->listener);
    free(db->url);
    free(db);
}

static const struct database_driver driver = {
    .begin = begin,
    .commit = commit,
    .rollback = rollback,
    .get_value = get_value,
    .put_value = put_value,
    .get_row = get_row,
    .each_row = each_row,
    .put_row = put_row,
    .delete_row = delete_row,
    .close = close_database,
    .has_tables = has_tables,
    .make_tables = make_tables,
    .each_newer_row = each_newer_row,
    .watch = watch,
};

enum status postgres_database_open(struct database **out, const char *url, struct problem *problem)
{
    enum status st = postgres_check_url(url, problem);

    if (st != ST_OK)
        return st;
    struct postgres_database *db = calloc(1, sizeof *db);
    if (db == NULL || (db->url = strdup(url)) == NULL) {
        free(db);
        return FAIL_NO_MEMORY(problem);
    }
    db->database.driver = &driver;
    db->link.url = db->listener.url = db->url;
    *out = &db->database;
    return ST_OK;
}
