#include "daemon/work/pace.h"

#include <criterion/criterion.h>
#include <pthread.h>
#include <sodium.h>

#include "daemon/process/clock.h"
#include "keys/types/material.h"
#include "tests/unit/support/backends.h"
#include "tests/unit/support/workspace.h"

#define BATCH 8

static struct pace pace;
static struct work work;
static struct sig_job jobs[BATCH];

static void run_jobs(struct workspace *workspace, size_t count)
{
    struct gathering gathering = { .count = count };

    for (size_t i = 0; i < count; i++) {
        gathering.jobs[i] = &jobs[i];
        gathering.works[i] = &work;
    }
    pace_run(&pace, &gathering, workspace);
}

/* Like a verifier, it refuses an empty signature at once, and takes its time over any other. */
static void verify_slowly(struct workspace *workspace, struct sig_job *const each[], size_t count)
{
    (void)workspace;
    for (size_t i = 0; i < count; i++) {
        int64_t until = clock_now() + (int64_t)each[i]->signature_len * NANOS_PER_MILLI;

        while (clock_now() < until)
            continue;
        each[i]->status = each[i]->signature_len > 0 ? ST_OK : ST_INVALID_SIGNATURE;
    }
}

Test(pace, refused_jobs_do_not_make_their_kind_look_quick)
{
    work.run = verify_slowly;
    run_jobs(NULL, 1);
    cr_expect_eq(pace_of(&pace, &work), NEVER);

    jobs[0].signature_len = 1;
    run_jobs(NULL, 1);
    cr_expect_lt(pace_of(&pace, &work), NEVER);
    run_jobs(NULL, BATCH);
    cr_expect_geq(pace_of(&pace, &work), NANOS_PER_MILLI);
}

#if !defined(SEALWAX_SANITIZED) /* whose frames are larger, and not all on the stack */
#define PAINT 0xa5
#define OWN_FRAMES 256 /* room for the calls that this test makes after signing */

static _Alignas(4096) uint8_t stack[256 * 1024];
static struct {
    struct workspace *workspace;
    const struct key_material *key;
    size_t count;
    const uint8_t *low, *high; /* what signing used of the stack */
    bool clean_after_signing, clean_at_the_end;
} trial;

static bool stack_is_clean(void)
{
    return sodium_is_zero(trial.low, (size_t)(trial.high - trial.low));
}

static void sign_and_measure(struct workspace *workspace, struct sig_job *const each[],
                             size_t count)
{
    trial.key->type.family->sign(workspace, each, count);
    trial.high = (const uint8_t *)__builtin_frame_address(0) - OWN_FRAMES;
    for (trial.low = stack; *trial.low == PAINT;)
        trial.low++;
    trial.clean_after_signing = stack_is_clean();
}

static void *run_trial(void *unused)
{
    run_jobs(trial.workspace, trial.count);
    trial.clean_at_the_end = stack_is_clean();
    return unused;
}

static void expect_clean_stack(size_t count)
{
    pthread_attr_t attributes;
    pthread_t thread;

    trial.count = count;
    memset(stack, PAINT, sizeof stack);
    cr_assert_eq(pthread_attr_init(&attributes), 0);
    cr_assert_eq(pthread_attr_setstack(&attributes, stack, sizeof stack), 0);
    cr_assert_eq(pthread_create(&thread, &attributes, run_trial, NULL), 0);
    cr_assert_eq(pthread_join(thread, NULL), 0);
    cr_assert_eq(pthread_attr_destroy(&attributes), 0);
    cr_assert_eq(jobs[count - 1].status, ST_OK);
    cr_expect_not(trial.clean_after_signing);
    cr_expect(trial.clean_at_the_end, "%s on %s, a batch of %zu, %td bytes deep",
              trial.key->type.name, trial.workspace->backend->name, count, trial.high - trial.low);
}

static void check_type(const struct key_type *type)
{
    static uint8_t input[HASH_SIZE_MAX];
    struct sig_choices choices = { 0 };
    struct key_material *key;
    struct problem problem;
    struct key_der der;
    uint8_t *signatures;

    cr_assert_eq(key_der_generate(&der, type, trial.workspace, &problem), ST_OK);
    cr_assert_eq(key_material_load(&key, buffer_bytes(&der.public_key),
                                   secret_bytes(der.private_key), trial.workspace, &problem),
                 ST_OK);
    cr_assert_eq(key_material_settle(key, PURPOSE_SIGN, &choices, &problem), ST_OK);
    cr_assert_not_null(signatures = calloc(BATCH, key->signature_max));
    for (size_t i = 0; i < BATCH; i++)
        jobs[i] = (struct sig_job){
            .public_key = key->public_key,
            .private_key = key->private_key,
            .options = choices.options,
            .input = bytes_of(input, choices.form == INPUT_DIGEST ? choices.options.hash->size : 1),
            .signature = signatures + i * key->signature_max,
        };
    trial.key = key;
    FOR_EACH_BACKEND (backend) {
        trial.workspace->backend = backend;
        expect_clean_stack(1);
        expect_clean_stack(BATCH);
    }
    free(signatures);
    key_material_free(key);
    key_der_free(&der);
}

Test(pace, signing_leaves_nothing_on_the_stack)
{
    work.run = sign_and_measure;
    trial.workspace = workspace_new(backend_fastest(), 1);
    for (const struct key_type *type = key_types; type->family != NULL; type++)
        check_type(type);
    workspace_free(trial.workspace);
}
#endif
