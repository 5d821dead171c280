/*
 * A stand-in for the part of Criterion that the core's tests use. Criterion executes its own
 * program again for every test, which fails under qemu-user unless binfmt_misc is set up.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct test_options {
    const char *suite;
    const char *name; /* NULL in the options of a whole suite */
    void (*body)(void);
    void (*init)(void);
    void (*fini)(void);
    const char *description;
    int signal;     /* that must end the test */
    double timeout; /* ignored: it was chosen for a real processor */
    bool disabled;
    struct test_options *next;
};

void test_register(struct test_options *options);
void test_note(const char *file, int line, const char *what, const char *format, ...);
void test_mark_failed(void);
_Noreturn void test_abandon(void);
_Noreturn void test_skip(void);

#define TEST_REGISTER(id, ...)                                                                     \
    __attribute__((constructor)) static void register_##id(void)                                   \
    {                                                                                              \
        static struct test_options options = { __VA_ARGS__ };                                      \
        test_register(&options);                                                                   \
    }

#define TestSuite(group, ...) TEST_REGISTER(group, .suite = #group, __VA_ARGS__) struct test_options

#define Test(group, test, ...)                                                                     \
    static void test_##group##_##test(void);                                                       \
    TEST_REGISTER(group##_##test, .suite = #group, .name = #test, .body = test_##group##_##test,   \
                  __VA_ARGS__)                                                                     \
    static void test_##group##_##test(void)

#define TEST_NOTE(what, ...) test_note(__FILE__, __LINE__, what, "" __VA_ARGS__)
#define TEST_CHECK(on_failure, condition, ...)                                                     \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            TEST_NOTE(#condition, __VA_ARGS__);                                                    \
            on_failure();                                                                          \
        }                                                                                          \
    } while (0)

#define cr_log_info(...) ((void)(0 && printf(__VA_ARGS__)))
#define cr_log_error(...) TEST_NOTE("error", __VA_ARGS__)
#define cr_skip_test(...) (TEST_NOTE("skipped", __VA_ARGS__), test_skip())

#define cr_assert(condition, ...) TEST_CHECK(test_abandon, condition, __VA_ARGS__)
#define cr_assert_fail(...) cr_assert(false, __VA_ARGS__)
#define cr_assert_not(a, ...) cr_assert(!(a), __VA_ARGS__)
#define cr_assert_null(a, ...) cr_assert((a) == NULL, __VA_ARGS__)
#define cr_assert_not_null(a, ...) cr_assert((a) != NULL, __VA_ARGS__)
#define cr_assert_eq(a, b, ...) cr_assert((a) == (b), __VA_ARGS__)
#define cr_assert_neq(a, b, ...) cr_assert((a) != (b), __VA_ARGS__)
#define cr_assert_lt(a, b, ...) cr_assert((a) < (b), __VA_ARGS__)
#define cr_assert_leq(a, b, ...) cr_assert((a) <= (b), __VA_ARGS__)
#define cr_assert_gt(a, b, ...) cr_assert((a) > (b), __VA_ARGS__)
#define cr_assert_geq(a, b, ...) cr_assert((a) >= (b), __VA_ARGS__)
#define cr_assert_str_eq(a, b, ...) cr_assert(strcmp(a, b) == 0, __VA_ARGS__)
#define cr_assert_arr_eq(a, b, size, ...) cr_assert(memcmp(a, b, size) == 0, __VA_ARGS__)
#define cr_assert_str_neq(a, b, ...) cr_assert(strcmp(a, b) != 0, __VA_ARGS__)
#define cr_assert_arr_neq(a, b, size, ...) cr_assert(memcmp(a, b, size) != 0, __VA_ARGS__)

#define cr_expect(condition, ...) TEST_CHECK(test_mark_failed, condition, __VA_ARGS__)
#define cr_expect_fail(...) cr_expect(false, __VA_ARGS__)
#define cr_expect_not(a, ...) cr_expect(!(a), __VA_ARGS__)
#define cr_expect_null(a, ...) cr_expect((a) == NULL, __VA_ARGS__)
#define cr_expect_not_null(a, ...) cr_expect((a) != NULL, __VA_ARGS__)
#define cr_expect_eq(a, b, ...) cr_expect((a) == (b), __VA_ARGS__)
#define cr_expect_neq(a, b, ...) cr_expect((a) != (b), __VA_ARGS__)
#define cr_expect_lt(a, b, ...) cr_expect((a) < (b), __VA_ARGS__)
#define cr_expect_leq(a, b, ...) cr_expect((a) <= (b), __VA_ARGS__)
#define cr_expect_gt(a, b, ...) cr_expect((a) > (b), __VA_ARGS__)
#define cr_expect_geq(a, b, ...) cr_expect((a) >= (b), __VA_ARGS__)
#define cr_expect_str_eq(a, b, ...) cr_expect(strcmp(a, b) == 0, __VA_ARGS__)
#define cr_expect_arr_eq(a, b, size, ...) cr_expect(memcmp(a, b, size) == 0, __VA_ARGS__)
#define cr_expect_str_neq(a, b, ...) cr_expect(strcmp(a, b) != 0, __VA_ARGS__)
#define cr_expect_arr_neq(a, b, size, ...) cr_expect(memcmp(a, b, size) != 0, __VA_ARGS__)
