#include <glob.h>
#include <signal.h>
#include <sodium.h>
#include <stdio.h>
#include <sys/stat.h>

#include "keys/memory/thread.h"
#include "tests/unit/keys/sandbox.h"
#include "tests/unit/support/rng.h"

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)
#define SLAB (128 * KIB)

/* Whether the kernel gives the mapping that holds `address` a flag; see proc(5), VmFlags. */
static bool mapping_has(const void *address, const char *flag)
{
    FILE *maps = fopen("/proc/self/smaps", "r");
    bool inside = false;
    bool found = false;
    char line[512];

    cr_assert_not_null(maps);
    while (fgets(line, sizeof line, maps) != NULL) {
        char *rest;
        uintptr_t start = strtoull(line, &rest, 16);

        if (*rest == '-')
            inside =
                start <= (uintptr_t)address && (uintptr_t)address < strtoull(rest + 1, NULL, 16);
        else if (inside && strncmp(line, "VmFlags:", 8) == 0)
            found = strstr(line, flag) != NULL;
    }
    cr_assert_eq(fclose(maps), 0);
    return found;
}

static bool is_protected(const void *address)
{
#if !defined(SEALWAX_SANITIZED)
    if (!mapping_has(address, " lo"))
        return false;
#endif
    return mapping_has(address, " dd") && mapping_has(address, " dc");
}

Test(locked, blocks_are_locked_and_kept_from_dumps_and_forks)
{
    uint8_t *small = locked_alloc(100, &last_problem);
    uint8_t *large = locked_alloc(MIB, &last_problem);

    cr_expect(is_protected(small) && is_protected(large + MIB - 1));
    cr_expect_not(is_protected(&last_problem));
    cr_expect_not(mapping_has(large - 65, " rd"), "a guard page comes before the header");
    locked_free(small);
    locked_free(large);
    cr_expect_eq(locked_bytes(), SLAB);
}

Test(locked, random_blocks_are_zero_aligned_and_apart)
{
    struct seeded_rng seed = { .seed = 1 };
    struct rng rng = rng_seeded(&seed);
    uint8_t *blocks[200] = { 0 };
    size_t sizes[200] = { 0 };
    bool sound = true;

    for (size_t step = 0; step < 5000 + COUNT_OF(blocks); step++) {
        size_t i = step < 5000 ? random_below(&rng, COUNT_OF(blocks)) : step - 5000;

        for (size_t j = 0; j < sizes[i]; j++)
            sound &= blocks[i][j] == i + 1;
        locked_free(blocks[i]);
        if (step >= 5000)
            continue;
        sizes[i] = random_below(&rng, step % 8 == 0 ? 24 * KIB : 3 * KIB);
        blocks[i] = locked_alloc(sizes[i], &last_problem);
        sound &= (uintptr_t)blocks[i] % 64 == 0 && sodium_is_zero(blocks[i], sizes[i]);
        memset(blocks[i], (int)i + 1, sizes[i]);
    }
    cr_expect(sound);
    cr_expect_eq(locked_bytes(), SLAB, "only a spare slab stays");
}

Test(locked, a_double_free_stops_the_process, .signal = SIGABRT)
{
    void *block = locked_alloc(1, &last_problem);

    locked_free(block);
    locked_free(block);
}

Test(locked, absurd_sizes_are_refused)
{
    cr_expect_null(locked_alloc(SIZE_MAX, &last_problem));
    cr_expect_null(locked_alloc(SIZE_MAX - 100, &last_problem));
    cr_expect_null(secret_new(SIZE_MAX - 8, &last_problem));
    cr_expect_eq(locked_bytes(), 0);
}

Test(locked, the_usual_limit_holds_threads_keys_and_a_key_file)
{
    static const uint8_t piece[16 * KIB];
    static void *keys[4000];
    struct secret *file = NULL;
    size_t count = 0;
    void *threads;

    limit_locked_memory(8 * MIB);
    cr_assert_eq(locked_room(), 8 * MIB);
    cr_assert_not_null(threads = locked_alloc(3 * MIB, &last_problem));
    while (count < 1000)
        cr_assert_not_null(keys[count++] = locked_alloc(2560, &last_problem));
    while (secret_bytes(file).len < MIB)
        ASSERT_OK(secret_append(&file, bytes_of(piece, sizeof piece), &last_problem));

    while (count < COUNT_OF(keys) && (keys[count] = locked_alloc(2560, &last_problem)) != NULL)
        count++;
    ASSERT_FAILS(last_problem.status, ST_NO_LOCKED_MEMORY, "ulimit -l");
    ASSERT_FAILS(secret_append(&file, secret_bytes(file), &last_problem), ST_NO_LOCKED_MEMORY,
                 "8192");
    cr_expect_eq(file->len, MIB);
    cr_expect_lt(locked_room(), SLAB);

    locked_free(keys[7]);
    cr_expect_not_null(keys[7] = locked_alloc(2560, &last_problem));
    while (count > 0)
        locked_free(keys[--count]);
    secret_free(file);
    locked_free(threads);
    cr_expect_eq(locked_room(), 8 * MIB - SLAB);
}

TestSuite(secret, .init = sandbox_enter, .fini = sandbox_leave);

Test(secret, files_are_private_whole_and_never_replaced)
{
    static uint8_t data[10000];
    struct secret *read = NULL;
    struct stat info;
    glob_t files;

    randombytes_buf(data, sizeof data);
    umask(0);
    ASSERT_OK(secret_write_file("file", bytes_of(data, sizeof data), &last_problem));
    ASSERT_FAILS(secret_write_file("file", bytes_of("x", 1), &last_problem), ST_NAME_TAKEN, "file");
    cr_expect(stat("file", &info) == 0 && (info.st_mode & 0777) == 0600);
    cr_expect(glob("*", 0, NULL, &files) == 0 && files.gl_pathc == 1);
    globfree(&files);

    ASSERT_FAILS(secret_read_file(&read, "file", 9999, &last_problem), ST_TOO_LARGE, "9999");
    ASSERT_FAILS(secret_read_file(&read, "none", 1, &last_problem), ST_NOT_FOUND, "none");
    ASSERT_OK(secret_read_file(&read, "file", sizeof data, &last_problem));
    cr_expect(bytes_equal(secret_bytes(read), bytes_of(data, sizeof data)));
    secret_free(read);
}

struct findings {
    bool protected;
    size_t scratch_size;
    uint8_t before_wipe;
    uint8_t after_wipe;
};

__attribute__((noinline, no_sanitize("address"))) static void leave_a_trace(uintptr_t *where)
{
    volatile uint8_t frame[8 * KIB];

    frame[0] = 0xa5;
    *where = (uintptr_t)frame; /* NOLINT(clang-analyzer-core.StackAddressEscape) */
}

__attribute__((no_sanitize("address"))) static void inspect(void *argument,
                                                            struct workspace *workspace)
{
    struct findings *findings = argument;
    uintptr_t trace;

    leave_a_trace(&trace);
    findings->before_wipe = *(volatile uint8_t *)trace;
    locked_thread_wipe_stack();
    findings->after_wipe = *(volatile uint8_t *)trace;
    findings->protected = is_protected(&trace) && is_protected(workspace->scratch.base);
    findings->scratch_size = workspace->scratch.size;
}

Test(locked_thread, has_a_locked_stack_that_can_be_wiped)
{
    static const struct backend unused = { .name = "unused" };
    struct findings findings = { 0 };
    struct locked_thread_spec spec = { "test", 64 * KIB, &unused, inspect, &findings };
    struct locked_thread *thread;

    ASSERT_OK(locked_thread_start(&thread, &spec, &last_problem));
    cr_expect_eq(locked_bytes(), locked_thread_cost(&spec));
    locked_thread_join(thread);
    cr_expect(findings.protected);
    cr_expect_eq(findings.scratch_size, SCRATCH_SIZE);
    cr_expect_eq(findings.before_wipe, 0xa5);
    cr_expect_eq(findings.after_wipe, 0);

    limit_locked_memory(locked_thread_cost(&spec) - 1);
    ASSERT_FAILS(locked_thread_start(&thread, &spec, &last_problem), ST_NO_LOCKED_MEMORY, "limit");
    cr_expect_eq(locked_bytes(), 0);
}
