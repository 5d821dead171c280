#include "tests/unit/keys/sandbox.h"

#include <fcntl.h>
#include <ftw.h>
#include <linux/capability.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

struct problem last_problem;
struct store *test_store;

/* In memory if possible, as the tests flush thousands of writes. */
static char in_memory[] = "/dev/shm/sealwax-test-XXXXXX";
static char on_disk[] = "/tmp/sealwax-test-XXXXXX";
static const char *root;

void sandbox_enter(void)
{
    root = mkdtemp(in_memory) != NULL ? in_memory : mkdtemp(on_disk);
    cr_assert(root != NULL && chdir(root) == 0);
    cr_assert_eq(unsetenv("CREDENTIALS_DIRECTORY"), 0);
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk)
{
    (void)info;
    (void)type;
    (void)walk;
    return remove(path);
}

void sandbox_leave(void)
{
    sandbox_close_store();
    cr_assert_eq(nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

enum status sandbox_open_store(const char *master_key_file)
{
    struct store_options options = { .folder = "data", .master_key_file = master_key_file };
    const char *prefix = getenv("SEALWAX_TEST_URL_PREFIX");
    char url[1024];

    if (prefix != NULL) {
        cr_assert_lt(snprintf(url, sizeof url, "%s%s", prefix, criterion_current_test->name),
                     (int)sizeof url);
        options.url = url;
    }
    sandbox_close_store();
    return store_open(&test_store, &options, &last_problem);
}

void sandbox_close_store(void)
{
    store_close(test_store);
    test_store = NULL;
}

struct buffer file_contents(const char *path)
{
    struct buffer contents = { 0 };
    uint8_t piece[4096];
    int fd = open(path, O_RDONLY);
    ssize_t got;

    cr_assert_geq(fd, 0, "%s", path);
    while ((got = read(fd, piece, sizeof piece)) > 0)
        buffer_append(&contents, piece, (size_t)got);
    cr_assert(got == 0 && !contents.failed && close(fd) == 0);
    return contents;
}

void file_replace(const char *path, struct bytes contents)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);

    cr_assert_geq(fd, 0, "%s", path);
    cr_assert_eq(write(fd, contents.data, contents.len), (ssize_t)contents.len);
    cr_assert_eq(close(fd), 0);
}

void run_sql(const char *sql)
{
    sqlite3 *db;

    cr_assert_eq(sqlite3_open(STORE_FILE, &db), SQLITE_OK);
    cr_assert_eq(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK, "%s", sqlite3_errmsg(db));
    cr_assert_eq(sqlite3_close(db), SQLITE_OK);
}

void limit_locked_memory(size_t limit)
{
    struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
    struct __user_cap_data_struct rights[_LINUX_CAPABILITY_U32S_3];
    struct rlimit limits;

    cr_assert_eq(syscall(SYS_capget, &header, rights), 0);
    rights[0].effective &= ~(1U << CAP_IPC_LOCK);
    cr_assert_eq(syscall(SYS_capset, &header, rights), 0);
    cr_assert_eq(getrlimit(RLIMIT_MEMLOCK, &limits), 0);
    if (limits.rlim_max < limit)
        cr_skip_test("the hard limit on locked memory is below %zu bytes", limit);
    limits.rlim_cur = limit;
    cr_assert_eq(setrlimit(RLIMIT_MEMLOCK, &limits), 0);
}
