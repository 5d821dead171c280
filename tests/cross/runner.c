/* Runs the tests that the stand-in for Criterion registered, each in a forked process. */
#include "tests/cross/criterion/criterion.h"

#include <stdarg.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* A pass is not 0, so that a stray exit(0) in the code under test cannot look like one. */
enum verdict {
    PASSED = 70,
    SKIPPED,
    FAILED,
};

static struct test_options *registered;
static bool failed;

void test_register(struct test_options *options)
{
    options->next = registered;
    registered = options;
}

__attribute__((format(printf, 4, 5))) void test_note(const char *file, int line, const char *what,
                                                     const char *format, ...)
{
    va_list arguments;

    fprintf(stderr, "%s:%d: %s: ", file, line, what);
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}

void test_mark_failed(void)
{
    failed = true;
}

void test_abandon(void)
{
    _exit(FAILED);
}

void test_skip(void)
{
    _exit(failed ? FAILED : SKIPPED);
}

static const struct test_options *suite_of(const struct test_options *test)
{
    static const struct test_options plain;

    for (const struct test_options *entry = registered; entry; entry = entry->next)
        if (!entry->name && strcmp(entry->suite, test->suite) == 0)
            return entry;
    return &plain;
}

static _Noreturn void run_in_child(const struct test_options *test)
{
    const struct test_options *suite = suite_of(test);
    void (*const steps[])(void) = { suite->init, test->init, test->body, test->fini, suite->fini };

    if (suite->disabled || test->disabled)
        test_skip();
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++)
        if (steps[i])
            steps[i]();
    _exit(failed || test->signal ? FAILED : PASSED);
}

static enum verdict run(const struct test_options *test)
{
    int status;
    pid_t child = fork();

    if (child == 0)
        run_in_child(test);
    if (child < 0 || waitpid(child, &status, 0) != child) {
        perror("running a test");
        return FAILED;
    }
    if (WIFSIGNALED(status))
        return WTERMSIG(status) == test->signal ? PASSED : FAILED;
    if (WEXITSTATUS(status) == SKIPPED)
        return SKIPPED;
    return WEXITSTATUS(status) == PASSED ? PASSED : FAILED;
}

int main(void)
{
    unsigned passes = 0, skips = 0, failures = 0;

    for (const struct test_options *test = registered; test; test = test->next) {
        if (!test->name)
            continue;
        time_t start = time(NULL);
        enum verdict verdict = run(test);

        passes += verdict == PASSED;
        skips += verdict == SKIPPED;
        failures += verdict == FAILED;
        if (verdict != SKIPPED)
            fprintf(stderr, "%s %s/%s (%.0f s)\n", verdict == PASSED ? "passed" : "FAILED",
                    test->suite, test->name, difftime(time(NULL), start));
    }
    fprintf(stderr, "%u passed, %u skipped, %u failed\n", passes, skips, failures);
    return passes > 0 && failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
