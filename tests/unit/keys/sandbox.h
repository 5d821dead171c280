/* A temporary folder with a store in it, for the test that is running. */
#pragma once

#include <criterion/criterion.h>

#include "keys/store/store.h"

extern struct problem last_problem;
extern struct store *test_store;

#define ASSERT_OK(call) cr_assert_eq((call), ST_OK, "%s: %s", #call, last_problem.detail)

#define ASSERT_FAILS(call, code, words)                                                            \
    do {                                                                                           \
        cr_assert_eq((call), (code), "%s: %s", #call, last_problem.detail);                        \
        cr_assert_not_null(strstr(last_problem.detail, (words)), "%s", last_problem.detail);       \
    } while (0)

/* A suite's .init and .fini. The folder is the working directory in between. */
void sandbox_enter(void);
void sandbox_leave(void);

#define STORE_FILE "data/store.db"

/*
 * Closes test_store, and opens the one in the folder "data". With $SEALWAX_TEST_URL_PREFIX it is in
 * PostgreSQL, at that URL with the test's name added.
 */
enum status sandbox_open_store(const char *master_key_file);
void sandbox_close_store(void);

struct buffer file_contents(const char *path);
void file_replace(const char *path, struct bytes contents); /* with mode 0600, if it is new */
void run_sql(const char *sql);                              /* on STORE_FILE */

/* Gives up any right to exceed the limit on locked memory, and sets it. */
void limit_locked_memory(size_t limit);
