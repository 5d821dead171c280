#include "keys/store/sqlite.h"

#include <sqlite3.h>
#include <stdlib.h>

#include "keys/memory/secret.h"

#define BUSY_TIMEOUT_MS 5000

/*
 * Even with secure_delete, SQLite leaves stale copies behind when it moves rows between the pages
 * of a tree. It never moves overflow pages, and zeroes them when freed. With this page size at most
 * 230 bytes of a row stay in the tree, so the padding puts every body on overflow pages.
 */
static const char schema[] =
    "PRAGMA page_size = 1024;"
    "BEGIN;"
    "CREATE TABLE meta (name TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;"
    "CREATE TABLE records (kind TEXT, name TEXT, revision INTEGER NOT NULL, tag BLOB NOT NULL,"
    " padding BLOB NOT NULL DEFAULT (zeroblob(230)), body BLOB NOT NULL,"
    " PRIMARY KEY (kind, name)) WITHOUT ROWID;"
    "COMMIT;";

/*
 * The rollback journal stays, since a write-ahead log would keep deleted rows. Removing the journal
 * is what commits, so EXTRA, which is FULL and a flush of the folder, is needed for durability.
 */
static const char settings[] = "PRAGMA synchronous = EXTRA;"
                               "PRAGMA secure_delete = ON;"
                               "PRAGMA cell_size_check = ON;"
                               "PRAGMA temp_store = MEMORY;"
                               "PRAGMA cache_size = -512;";

#define SELECT_ROWS "SELECT kind, name, revision, tag, body FROM records "

struct sqlite_database {
    struct database database;
    sqlite3 *connection;
};

static sqlite3 *connection_of(struct database *db)
{
    return ((struct sqlite_database *)db)->connection;
}

static enum status failure(struct database *db, int code, struct problem *problem)
{
    const char *message = sqlite3_errmsg(connection_of(db));
    int system_error = sqlite3_system_errno(connection_of(db));

    switch (code) {
    case SQLITE_NOMEM:
        return FAIL_NO_MEMORY(problem);
    case SQLITE_TOOBIG:
        return FAIL(problem, ST_TOO_LARGE, "the record is too large for the store");
    case SQLITE_ERROR: /* our statements are fixed, so the tables are not as we made them */
    case SQLITE_CONSTRAINT:
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
        return FAIL(problem, ST_STORE_DAMAGED, "the store is damaged: %s", message);
    default:
        if ((code == SQLITE_IOERR || code == SQLITE_CANTOPEN) && system_error != 0)
            return FAIL(problem, ST_STORE_UNAVAILABLE, "the store is unavailable: %s (%s)", message,
                        strerror(system_error));
        return FAIL(problem, ST_STORE_UNAVAILABLE, "the store is unavailable: %s", message);
    }
}

static enum status execute(struct database *db, const char *sql, struct problem *problem)
{
    int code = sqlite3_exec(connection_of(db), sql, NULL, NULL, NULL);

    return code == SQLITE_OK ? ST_OK : failure(db, code, problem);
}

static int bind_bytes(sqlite3_stmt *statement, int index, struct bytes value)
{
    if (value.len == 0) /* a null pointer would bind NULL */
        return sqlite3_bind_zeroblob(statement, index, 0);
    return sqlite3_bind_blob64(statement, index, value.data, value.len, SQLITE_STATIC);
}

/* Parameters ?1 to ?5 are the row's name, kind, body, revision and tag. */
static int bind_parameter(sqlite3_stmt *statement, int index, const struct row *row)
{
    switch (index) {
    case 1:
        return sqlite3_bind_text(statement, index, row->name, -1, SQLITE_STATIC);
    case 2:
        return sqlite3_bind_text(statement, index, row->kind, -1, SQLITE_STATIC);
    case 3:
        return bind_bytes(statement, index, row->body);
    case 4:
        return sqlite3_bind_int64(statement, index, (sqlite3_int64)row->revision);
    default:
        return bind_bytes(statement, index, row->tag);
    }
}

struct query {
    const char *sql;
    struct row parameters;
    enum status (*take)(sqlite3_stmt *result, void *context, struct problem *problem); /* or NULL */
    void *context;
};

static enum status run(struct database *db, const struct query *query, struct problem *problem)
{
    sqlite3_stmt *statement = NULL;
    int code = sqlite3_prepare_v2(connection_of(db), query->sql, -1, &statement, NULL);
    enum status st = ST_OK;

    for (int i = 1; code == SQLITE_OK && i <= sqlite3_bind_parameter_count(statement); i++)
        code = bind_parameter(statement, i, &query->parameters);
    while (st == ST_OK && (code == SQLITE_OK || code == SQLITE_ROW)) {
        code = sqlite3_step(statement);
        if (code == SQLITE_ROW && query->take != NULL)
            st = query->take(statement, query->context, problem);
    }
    if (st == ST_OK && code != SQLITE_DONE)
        st = failure(db, code, problem);
    sqlite3_finalize(statement);
    return st;
}

static struct bytes column_bytes(sqlite3_stmt *result, int column)
{
    const void *data = sqlite3_column_blob(result, column);

    return bytes_of(data, data != NULL ? (size_t)sqlite3_column_bytes(result, column) : 0);
}

/* Anything but plain text would be read as one name and looked up as another, so it reads as "". */
static const char *column_text(sqlite3_stmt *result, int column)
{
    const char *text;

    if (sqlite3_column_type(result, column) != SQLITE_TEXT)
        return "";
    text = (const char *)sqlite3_column_text(result, column);
    return text != NULL && strlen(text) == (size_t)sqlite3_column_bytes(result, column) ? text : "";
}

static enum status begin(struct database *db, enum transaction kind, struct problem *problem)
{
    return execute(db, kind == TRANSACTION_WRITE ? "BEGIN IMMEDIATE" : "BEGIN", problem);
}

static enum status commit(struct database *db, struct problem *problem)
{
    return execute(db, "COMMIT", problem);
}

/* This fails if SQLite has rolled back by itself; any other failure fails the next begin too. */
static void rollback(struct database *db)
{
    (void)sqlite3_exec(connection_of(db), "ROLLBACK", NULL, NULL, NULL);
}

static enum status take_value(sqlite3_stmt *result, void *context, struct problem *problem)
{
    struct bytes found = column_bytes(result, 0);
    struct buffer *value = context;

    buffer_append(value, found.data, found.len);
    return value->failed ? FAIL_NO_MEMORY(problem) : ST_OK;
}

static enum status get_value(struct database *db, const char *name, struct buffer *value,
                             struct problem *problem)
{
    struct query query = {
        "SELECT value FROM meta WHERE name = ?1", { .name = name }, take_value, value
    };
    size_t before = value->len;
    enum status st = run(db, &query, problem);

    if (st == ST_OK && value->len == before)
        return FAIL(problem, ST_STORE_DAMAGED, "the store is damaged: its %s is missing", name);
    return st;
}

static enum status put_value(struct database *db, const char *name, struct bytes value,
                             struct problem *problem)
{
    struct query query = { .sql = "REPLACE INTO meta (name, value) VALUES (?1, ?3)",
                           .parameters = { .name = name, .body = value } };

    return run(db, &query, problem);
}

struct visit {
    row_visitor *visit;
    void *context;
};

static enum status take_row(sqlite3_stmt *result, void *context, struct problem *problem)
{
    const struct visit *visit = context;
    struct row row = {
        .kind = column_text(result, 0),
        .name = column_text(result, 1),
        .revision = (uint64_t)sqlite3_column_int64(result, 2),
        .tag = column_bytes(result, 3),
        .body = column_bytes(result, 4),
    };

    return visit->visit(visit->context, &row, problem);
}

static enum status get_row(struct database *db, const char *kind, const char *name,
                           row_visitor *visit, void *context, struct problem *problem)
{
    struct query query = { SELECT_ROWS "WHERE name = ?1 AND kind = ?2",
                           { .kind = kind, .name = name },
                           take_row,
                           &(struct visit){ visit, context } };

    return run(db, &query, problem);
}

static enum status each_row(struct database *db, row_visitor *visit, void *context,
                            struct problem *problem)
{
    struct query query = { .sql = SELECT_ROWS "ORDER BY kind, name",
                           .take = take_row,
                           .context = &(struct visit){ visit, context } };

    return run(db, &query, problem);
}

static enum status put_row(struct database *db, const struct row *row, struct problem *problem)
{
    struct query query = {
        .sql = "REPLACE INTO records (name, kind, body, revision, tag) VALUES (?1, ?2, ?3, ?4, ?5)",
        .parameters = *row,
    };

    return run(db, &query, problem);
}

static enum status delete_row(struct database *db, const char *kind, const char *name,
                              struct problem *problem)
{
    struct query query = { .sql = "DELETE FROM records WHERE name = ?1 AND kind = ?2",
                           .parameters = { .kind = kind, .name = name } };

    return run(db, &query, problem);
}

static enum status take_verdict(sqlite3_stmt *result, void *context, struct problem *problem)
{
    (void)context;
    if (strcmp(column_text(result, 0), "ok") == 0)
        return ST_OK;
    return FAIL(problem, ST_STORE_DAMAGED,
                "the store is damaged: it fails SQLite's integrity check");
}

static enum status check(struct database *db, struct problem *problem)
{
    struct query query = { .sql = "PRAGMA integrity_check(1)", .take = take_verdict };

    return run(db, &query, problem);
}

static void close_database(struct database *db)
{
    sqlite3_close(connection_of(db));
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
    .check = check,
    .close = close_database,
};

static enum status configure(struct database *db, struct problem *problem)
{
    /* Whoever can write the file must not be able to make us run SQL of theirs. */
    static const int forbidden[] = { SQLITE_DBCONFIG_ENABLE_TRIGGER, SQLITE_DBCONFIG_ENABLE_VIEW,
                                     SQLITE_DBCONFIG_TRUSTED_SCHEMA };
    int code = sqlite3_busy_timeout(connection_of(db), BUSY_TIMEOUT_MS);

    for (size_t i = 0; code == SQLITE_OK && i < COUNT_OF(forbidden); i++)
        code = sqlite3_db_config(connection_of(db), forbidden[i], 0, (int *)NULL);
    return code == SQLITE_OK ? execute(db, settings, problem) : failure(db, code, problem);
}

enum status sqlite_database_open(struct database **out, const char *path, struct problem *problem)
{
    struct sqlite_database *db = calloc(1, sizeof *db);
    enum status st;
    int code;

    if (db == NULL)
        return FAIL_NO_MEMORY(problem);
    db->database.driver = &driver;
    code =
        sqlite3_open_v2(path, &db->connection, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, NULL);
    st = code == SQLITE_OK ? configure(&db->database, problem)
                           : failure(&db->database, code, problem);
    if (st == ST_OK)
        *out = &db->database;
    else
        close_database(&db->database);
    return st;
}

enum status sqlite_database_create(struct database **out, const char *path, struct problem *problem)
{
    struct database *db = NULL;
    enum status st;

    /* SQLite would let the umask choose the mode. Its journal takes the mode of this file. */
    if ((st = secret_write_file(path, bytes_of(NULL, 0), problem)) != ST_OK ||
        (st = sqlite_database_open(&db, path, problem)) != ST_OK)
        return st;
    if ((st = execute(db, schema, problem)) == ST_OK)
        *out = db;
    else
        close_database(db);
    return st;
}
