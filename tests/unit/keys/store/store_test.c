#include <signal.h>
#include <sodium.h>
#include <sqlite3.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/unit/keys/sandbox.h"
#include "tests/unit/support/rng.h"

TestSuite(store, .init = sandbox_enter, .fini = sandbox_leave);

static enum status put(const char *name, const char *body, uint64_t *revision)
{
    return store_put(test_store, RECORD_TOKEN, name, bytes_of_string(body), revision,
                     &last_problem);
}

static enum status list_record(void *context, const struct record *record, struct problem *problem)
{
    (void)problem;
    buffer_printf(context, "%s=", record->name);
    buffer_append(context, record->body.data, record->body.len);
    buffer_append_string(context, ";");
    return ST_OK;
}

static void expect_records(const char *expected)
{
    struct buffer list = { 0 };

    ASSERT_OK(store_each(test_store, RECORD_TOKEN, list_record, &list, &last_problem));
    cr_expect_str_eq(buffer_string(&list), expected);
    buffer_free(&list);
}

#define SAMPLE "alpha=3;beta=2;"

/* Leaves the store closed, and old.db as it was before alpha changed and gone was deleted. */
static void make_sample(void)
{
    uint64_t alpha = 0;
    uint64_t gone = 0;

    ASSERT_OK(sandbox_open_store(NULL));
    ASSERT_OK(put("alpha", "1", &alpha));
    ASSERT_OK(put("beta", "2", &(uint64_t){ 0 }));
    ASSERT_OK(put("gone", "", &gone));
    run_sql("VACUUM INTO 'old.db'");
    ASSERT_OK(put("alpha", "3", &alpha));
    ASSERT_OK(store_delete(test_store, RECORD_TOKEN, "gone", gone, &last_problem));
    sandbox_close_store();
}

static void expect_refusal(enum status status, const char *words)
{
    struct buffer before = file_contents(STORE_FILE);
    struct buffer after;

    ASSERT_FAILS(sandbox_open_store(NULL), status, words);
    after = file_contents(STORE_FILE);
    cr_expect(bytes_equal(buffer_bytes(&before), buffer_bytes(&after)), "the file was changed");
    buffer_free(&before);
    buffer_free(&after);
}

Test(store, writes_compare_and_swap_and_last)
{
    uint64_t revision = 0;
    uint64_t first;

    ASSERT_OK(sandbox_open_store(NULL));
    ASSERT_OK(put("b", "1", &revision));
    first = revision;
    ASSERT_FAILS(put("b", "x", &(uint64_t){ 0 }), ST_CONFLICT, "\"b\"");
    ASSERT_OK(put("b", "2", &revision));
    ASSERT_FAILS(put("b", "x", &first), ST_CONFLICT, "\"b\"");
    ASSERT_FAILS(store_delete(test_store, RECORD_TOKEN, "b", first, &last_problem), ST_CONFLICT,
                 "b");
    ASSERT_OK(store_delete(test_store, RECORD_TOKEN, "b", revision, &last_problem));
    ASSERT_FAILS(put("", "x", &(uint64_t){ 0 }), ST_BAD_REQUEST, "name");

    ASSERT_OK(sandbox_open_store(NULL));
    first = 0;
    ASSERT_OK(put("b", "3", &first));
    cr_expect_gt(first, revision, "a revision is never used twice");
    ASSERT_OK(put("a", "", &(uint64_t){ 0 }));
    ASSERT_OK(
        store_put(test_store, RECORD_KEY, "a", bytes_of("k", 1), &(uint64_t){ 0 }, &last_problem));
    ASSERT_OK(sandbox_open_store(NULL));
    expect_records("a=;b=3;");
}

Test(store, a_sealed_secret_needs_its_binding)
{
    struct buffer sealed = { 0 };
    struct secret *plain = NULL;
    uint8_t audit_key[32];

    ASSERT_OK(sandbox_open_store(NULL));
    memcpy(audit_key, store_audit_key(test_store).data, sizeof audit_key);
    ASSERT_OK(store_seal(test_store, &sealed, bytes_of_string("hidden"), "one", &last_problem));
    cr_expect_null(memmem(sealed.data, sealed.len, "hidden", 6));

    ASSERT_OK(sandbox_open_store(NULL));
    ASSERT_FAILS(store_unseal(test_store, &plain, buffer_bytes(&sealed), "two", &last_problem),
                 ST_STORE_DAMAGED, "two");
    ASSERT_FAILS(store_unseal(test_store, &plain, bytes_of(sealed.data, 9), "one", &last_problem),
                 ST_STORE_DAMAGED, "one");
    ASSERT_OK(store_unseal(test_store, &plain, buffer_bytes(&sealed), "one", &last_problem));
    cr_expect(bytes_equal(secret_bytes(plain), bytes_of_string("hidden")));
    cr_expect(bytes_equal(store_audit_key(test_store), bytes_of(audit_key, sizeof audit_key)));
    secret_free(plain);
    buffer_free(&sealed);
}

#define FROM_OLD(rows) "ATTACH 'old.db' AS old; REPLACE INTO " rows

Test(store, tampering_stops_the_start_and_is_named)
{
    static const char *const cases[][2] = {
        { "UPDATE records SET body = x'39' WHERE name = 'beta'",
          "\"token beta\" has been altered" },
        { "UPDATE records SET revision = 9 WHERE name = 'beta'",
          "\"token beta\" has been altered" },
        { "UPDATE records SET kind = 'key' WHERE name = 'beta'", "\"key beta\" has been altered" },
        { "UPDATE records SET name = 'b' || char(10) WHERE name = 'beta'", "\"token b?\"" },
        { "UPDATE records SET name = CAST(name AS BLOB)", "has been altered" },
        { "DELETE FROM records WHERE name = 'beta'", "\"token beta\" is missing" },
        { "DELETE FROM records", "0 found, 2 expected" },
        { FROM_OLD("records SELECT * FROM old.records WHERE name = 'alpha'"),
          "\"token alpha\" has been replaced by an older copy" },
        { FROM_OLD("records SELECT * FROM old.records WHERE name = 'gone'"),
          "\"token gone\" should not be there" },
        { FROM_OLD("meta SELECT * FROM old.meta"), "2 found, 3 expected" },
        { "UPDATE meta SET value = zeroblob(length(value)) WHERE name = 'ledger'", "its ledger" },
        { "UPDATE meta SET value = substr(value, 2) WHERE name = 'header'", "its header fails" },
        { "DELETE FROM meta", "its header is missing" },
        { "DROP TABLE records", "no such table" },
    };
    struct buffer whole;

    make_sample();
    whole = file_contents(STORE_FILE);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        run_sql(cases[i][0]);
        expect_refusal(ST_STORE_DAMAGED, cases[i][1]);
        file_replace(STORE_FILE, buffer_bytes(&whole));
    }
    ASSERT_OK(sandbox_open_store(NULL));
    expect_records(SAMPLE);
    buffer_free(&whole);
}

Test(store, a_flipped_bit_is_refused_or_harmless)
{
    size_t refused = 0;
    struct buffer file;

    make_sample();
    file = file_contents(STORE_FILE);
    for (size_t i = 0; i < file.len; i += 7) {
        file.data[i] ^= 1 << i % 8;
        file_replace(STORE_FILE, buffer_bytes(&file));
        file.data[i] ^= 1 << i % 8;
        if (sandbox_open_store(NULL) == ST_OK) {
            expect_records(SAMPLE);
        } else {
            cr_expect_eq(last_problem.status, ST_STORE_DAMAGED, "%zu: %s", i, last_problem.detail);
            refused++;
        }
        sandbox_close_store();
    }
    cr_expect_gt(refused, 300);
    buffer_free(&file);
}

Test(store, an_older_copy_is_noticed_while_open)
{
    make_sample();
    ASSERT_OK(sandbox_open_store(NULL));
    run_sql(
        FROM_OLD("meta SELECT * FROM old.meta; REPLACE INTO records SELECT * FROM old.records"));
    ASSERT_FAILS(put("new", "", &(uint64_t){ 0 }), ST_STORE_DAMAGED, "older copy");
}

Test(store, a_newer_format_is_refused)
{
    uint8_t header[40] = { 0, 0, 0, 2 };
    char hex[2 * sizeof header + 1];
    char sql[200];

    make_sample();
    crypto_generichash(header + 8, 32, header, 8, NULL, 0);
    (void)snprintf(sql, sizeof sql, "UPDATE meta SET value = x'%s' WHERE name = 'header'",
                   sodium_bin2hex(hex, sizeof hex, header, sizeof header));
    run_sql(sql);
    expect_refusal(ST_UNSUPPORTED, "format 2");
}

Test(store, a_lost_part_is_never_replaced)
{
    make_sample();
    cr_assert_eq(rename("data/master.key", "kept.key"), 0);
    expect_refusal(ST_WRONG_MASTER_KEY, "master.key is missing");
    cr_expect_neq(access("data/master.key", F_OK), 0);
    file_replace("data/master.key", bytes_of("0123456789abcdef0123456789abcdef", 32));
    expect_refusal(ST_WRONG_MASTER_KEY, "wrong master key");
    cr_assert_eq(rename("kept.key", "data/master.key"), 0);

    for (off_t size = 4096; size >= 0; size -= 512) {
        cr_assert_eq(truncate(STORE_FILE, size), 0);
        expect_refusal(ST_STORE_DAMAGED, "store.db");
    }
    cr_assert_eq(unlink(STORE_FILE), 0);
    ASSERT_FAILS(sandbox_open_store(NULL), ST_STORE_DAMAGED, "store.db is missing");
    cr_expect_neq(access(STORE_FILE, F_OK), 0);
}

Test(store, the_folder_is_private_and_has_one_opener)
{
    struct store_options options = { .folder = "a/b/" };
    struct store *second = NULL;
    struct stat info;

    umask(0);
    ASSERT_OK(store_open(&test_store, &options, &last_problem));
    ASSERT_FAILS(store_open(&second, &options, &last_problem), ST_STORE_UNAVAILABLE, "in use");
    cr_expect(stat("a/b", &info) == 0 && (info.st_mode & 0777) == 0700);
    cr_expect(stat("a/b/store.db", &info) == 0 && (info.st_mode & 0777) == 0600);
}

Test(store, a_write_without_room_loses_nothing)
{
    static char big[100000];
    struct rlimit usual;

    make_sample();
    ASSERT_OK(sandbox_open_store(NULL));
    memset(big, 'x', sizeof big - 1);
    cr_assert(signal(SIGXFSZ, SIG_IGN) != SIG_ERR && getrlimit(RLIMIT_FSIZE, &usual) == 0);
    cr_assert_eq(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ 50000, usual.rlim_max }), 0);
    ASSERT_FAILS(put("big", big, &(uint64_t){ 0 }), ST_STORE_UNAVAILABLE, "unavailable");
    cr_assert_eq(setrlimit(RLIMIT_FSIZE, &usual), 0);
    ASSERT_OK(put("c", "4", &(uint64_t){ 0 }));
    ASSERT_OK(sandbox_open_store(NULL));
    expect_records(SAMPLE "c=4;");
}

static bool file_holds(const char *text)
{
    struct buffer file = file_contents(STORE_FILE);
    bool found = memmem(file.data, file.len, text, strlen(text)) != NULL;

    buffer_free(&file);
    return found;
}

/* With this seed, SQLite 3.40 leaves a stale copy behind if the rows are not padded. */
Test(store, deleted_records_leave_no_trace)
{
    struct seeded_rng seed = { .seed = 2 };
    struct rng rng = rng_seeded(&seed);
    uint64_t revisions[300] = { 0 };

    ASSERT_OK(sandbox_open_store(NULL));
    for (size_t step = 0; step < 1000; step++) {
        size_t i = random_below(&rng, COUNT_OF(revisions));
        struct buffer body = { 0 };
        char name[24];
        char mark[32];

        (void)snprintf(name, sizeof name, "%zu", i);
        (void)snprintf(mark, sizeof mark, "<body %zu>", i);
        if (revisions[i] == 0) {
            for (size_t n = random_below(&rng, 40) + 1; n > 0; n--)
                buffer_append_string(&body, mark);
            ASSERT_OK(put(name, buffer_string(&body), &revisions[i]));
        } else {
            ASSERT_OK(store_delete(test_store, RECORD_TOKEN, name, revisions[i], &last_problem));
            revisions[i] = 0;
        }
        cr_assert_eq(file_holds(mark), revisions[i] != 0, "%s at step %zu", mark, step);
        buffer_free(&body);
    }
    cr_expect_neq(access(STORE_FILE "-journal", F_OK), 0);
}

/* Writes a byte to `acknowledgements` for each record that the store has taken. */
static _Noreturn void start_and_write(const struct store_options *options, int acknowledgements)
{
    if (store_open(&test_store, options, &last_problem) != ST_OK)
        _exit(1);
    for (unsigned i = 0;; i++) {
        char name[16];

        (void)snprintf(name, sizeof name, "%u", i);
        if (put(name, "body", &(uint64_t){ 0 }) != ST_OK || write(acknowledgements, "+", 1) != 1)
            _exit(1);
    }
}

static enum status count_record(void *context, const struct record *record, struct problem *problem)
{
    (void)record;
    (void)problem;
    ++*(ssize_t *)context;
    return ST_OK;
}

static void kill_after(const struct store_options *options, useconds_t delay, int acknowledgements)
{
    pid_t child = fork();
    int outcome;

    cr_assert_geq(child, 0);
    if (child == 0)
        start_and_write(options, acknowledgements);
    usleep(delay);
    cr_assert(kill(child, SIGKILL) == 0 && waitpid(child, &outcome, 0) == child);
    cr_assert(WIFSIGNALED(outcome) && WTERMSIG(outcome) == SIGKILL);
    close(acknowledgements);
}

/* Children do not inherit the locked heap, so all of them run before this process first uses it. */
Test(store, a_kill_at_any_moment_leaves_a_folder_that_starts)
{
    static char received[65536];
    ssize_t acknowledged[100];
    char folder[16];
    struct store_options options = { .folder = folder };

    for (unsigned i = 0; i < COUNT_OF(acknowledged); i++) {
        int ends[2];

        (void)snprintf(folder, sizeof folder, "%u", i);
        cr_assert_eq(pipe(ends), 0);
        kill_after(&options, i * i, ends[1]);
        cr_assert_geq(acknowledged[i] = read(ends[0], received, sizeof received), 0);
        close(ends[0]);
    }
    for (unsigned i = 0; i < COUNT_OF(acknowledged); i++) {
        ssize_t found = 0;

        (void)snprintf(folder, sizeof folder, "%u", i);
        ASSERT_OK(store_open(&test_store, &options, &last_problem));
        ASSERT_OK(store_each(test_store, RECORD_TOKEN, count_record, &found, &last_problem));
        cr_expect(found == acknowledged[i] || found == acknowledged[i] + 1);
        sandbox_close_store();
    }
}

Test(store, an_interrupted_draft_is_started_again)
{
    cr_assert_eq(mkdir("data", 0700), 0);
    file_replace("data/master.key", bytes_of("0123456789abcdef0123456789abcdef", 32));
    file_replace(STORE_FILE ".new", bytes_of_string("SQLite for"));
    file_replace(STORE_FILE ".new-journal", bytes_of_string("half"));
    ASSERT_OK(sandbox_open_store(NULL));
    expect_records("");
}

static int (*real_delete)(sqlite3_vfs *vfs, const char *path, int flush_folder);

/* Once: the journal goes, which commits, and then the flush of the folder fails. */
static int delete_then_fail(sqlite3_vfs *vfs, const char *path, int flush_folder)
{
    vfs->xDelete = real_delete;
    cr_assert_eq(real_delete(vfs, path, flush_folder), SQLITE_OK);
    return SQLITE_IOERR_DIR_FSYNC;
}

Test(store, a_commit_that_fails_after_taking_effect_is_completed)
{
    sqlite3_vfs *vfs = sqlite3_vfs_find(NULL);
    uint64_t revision = 0;

    ASSERT_OK(sandbox_open_store(NULL));
    real_delete = vfs->xDelete;
    vfs->xDelete = delete_then_fail;
    ASSERT_OK(put("a", "1", &revision));
    cr_assert(vfs->xDelete == real_delete, "the fault never came");
    ASSERT_OK(put("a", "2", &revision));
    ASSERT_OK(sandbox_open_store(NULL));
    expect_records("a=2;");
}

static int fail_to_delete(sqlite3_vfs *vfs, const char *path, int flush_folder)
{
    (void)path;
    (void)flush_folder;
    vfs->xDelete = real_delete;
    return SQLITE_IOERR_DELETE;
}

Test(store, a_commit_that_fails_before_taking_effect_is_reported)
{
    uint64_t revision = 0;

    ASSERT_OK(sandbox_open_store(NULL));
    ASSERT_OK(put("a", "1", &revision));
    real_delete = sqlite3_vfs_find(NULL)->xDelete;
    sqlite3_vfs_find(NULL)->xDelete = fail_to_delete;
    ASSERT_FAILS(put("a", "2", &revision), ST_STORE_UNAVAILABLE, "I/O error");
    expect_records("a=1;");
    ASSERT_OK(put("a", "3", &revision));
}
