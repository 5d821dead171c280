/* Batches, failures and the special cases of the group law. test_ecdsa.py has more, for OpenSSL. */
#include "core/ec/ecdsa.h"

#include <criterion/criterion.h>
#include <sodium.h>

#include "core/ec/backend.h"
#include "tests/unit/support/backends.h"
#include "tests/unit/support/workspace.h"

static struct item {
    struct ec_private_key private_key;
    struct ec_public_key public_key;
    uint8_t digest[HASH_SIZE_MAX];
    uint8_t signature[160];
    struct sig_job job;
} items[JOBS_MAX];
static struct sig_job *jobs[JOBS_MAX];

/* Each job has its own key, and the first `curves` curves take turns. */
static void fill(struct workspace *workspace, size_t curves)
{
    for (size_t i = 0; i < JOBS_MAX; i++) {
        const struct ec_group *group = ec_group_prepare(&ec_curves[i % curves]);
        const struct hash *hash = hashes[i % 9];
        struct item *item = &items[i];
        uint8_t scalar[EC_SIZE_MAX];

        cr_assert_eq(ec_random_scalar(group, scalar, &workspace->rng), ST_OK);
        cr_assert_eq(ec_derive(workspace, &item->private_key, &item->public_key, group,
                               bytes_of(scalar, group->curve->size)),
                     ST_OK);
        random_fill(&workspace->rng, item->digest, sizeof item->digest);
        memset(item->signature, 0xff, sizeof item->signature);
        item->job = (struct sig_job){
            .public_key = &item->public_key,
            .private_key = &item->private_key,
            .options = { .hash = hash,
                         .encoding = i / 4 % 2,
                         .low_s = i / 8 % 2,
                         .deterministic = i % 3 == 0 },
            .input = bytes_of(item->digest, hash->size),
            .signature = item->signature,
        };
        jobs[i] = &item->job;
    }
}

static bool gave_nothing(const struct item *item, enum status status)
{
    return item->job.status == status && item->job.signature_len == 0 &&
           sodium_is_zero(item->signature, ecdsa_signature_max(item->public_key.group->curve));
}

Test(ecdsa, a_mixed_batch_fails_only_where_it_must)
{
    FOR_EACH_BACKEND (backend) {
        struct workspace *workspace = workspace_new(backend, 1);

        fill(workspace, EC_CURVE_COUNT);
        items[5].job.input.len--;
        ecdsa_sign(workspace, jobs, JOBS_MAX);
        cr_expect(gave_nothing(&items[5], ST_BAD_REQUEST));
        items[8].digest[0] ^= 1;
        memset(items[12].signature + 32, 0, 32); /* a zero s must not spoil the shared inversion */
        ecdsa_verify(workspace, jobs, JOBS_MAX);
        for (size_t i = 0; i < JOBS_MAX; i++)
            cr_expect_eq(jobs[i]->status,
                         i == 5              ? ST_BAD_REQUEST
                         : i == 8 || i == 12 ? ST_INVALID_SIGNATURE
                                             : ST_OK,
                         "job %zu", i);
        workspace_free(workspace);
    }
}

Test(ecdsa, a_batch_draws_once_and_only_plain_nonces_repeat)
{
    FOR_EACH_BACKEND (backend) {
        struct workspace *workspace = workspace_new(backend, 2);
        struct seeded_rng counted = { 3, 0 };

        fill(workspace, 1);
        workspace->rng = rng_seeded(&counted);
        ecdsa_sign(workspace, jobs, JOBS_MAX);
        cr_expect_eq(counted.calls, 1);
        for (size_t i = 0; i < JOBS_MAX; i++) {
            struct item before = items[i];

            ecdsa_sign(workspace, &jobs[i], 1);
            cr_expect_eq(memcmp(before.signature, items[i].signature, 64) == 0,
                         jobs[i]->options.deterministic);
        }
        workspace_free(workspace);
    }
}

Test(ecdsa, without_randomness_only_deterministic_jobs_sign)
{
    struct workspace *workspace = workspace_new(&backend_gmp, 4);

    fill(workspace, 1);
    workspace->rng = rng_failing;
    ecdsa_sign(workspace, jobs, 9);
    for (size_t i = 0; i < 9; i++) {
        if (jobs[i]->options.deterministic) {
            ecdsa_verify(workspace, &jobs[i], 1);
            cr_expect_eq(jobs[i]->status, ST_OK);
        } else {
            cr_expect(gave_nothing(&items[i], ST_SYSTEM));
        }
    }
    workspace_free(workspace);
}

static enum status faulty_multiply(struct workspace *workspace, const struct ec_group *group,
                                   struct ec_base_op ops[], size_t count)
{
    enum status st = ec_backend_gmp.base_multiply(workspace, group, ops, count);

    ops[0].point.x.limb[1] ^= 4;
    return st;
}

Test(ecdsa, a_fault_or_a_full_scratch_releases_nothing)
{
    struct ec_backend faulty = { .base_multiply = faulty_multiply };
    struct workspace *workspace = workspace_new(&backend_gmp, 5);

    fill(workspace, 1);
    workspace->backend = &(struct backend){ .ec = &faulty };
    ecdsa_sign(workspace, jobs, 2);
    cr_expect(gave_nothing(&items[0], ST_FAULT));
    cr_expect_eq(jobs[1]->status, ST_OK);
    workspace->backend = &backend_gmp;
    for (size_t size = 0; size <= 2048; size += 64) {
        workspace->scratch.size = size;
        ecdsa_sign(workspace, jobs, 1);
        cr_expect(gave_nothing(&items[0], ST_NO_MEMORY), "with %zu bytes", size);
    }
    workspace->scratch.size = SCRATCH_SIZE;
    workspace_free(workspace);
}

static field_operation *true_product;
static int products_before_fault;

static void faulty_product(const struct ec_field *field, struct ec_number *out,
                           const struct ec_number *a, const struct ec_number *b)
{
    true_product(field, out, a, b);
    if (products_before_fault-- == 0)
        out->limb[0] ^= 2;
}

Test(ecdsa, a_fault_in_any_product_modulo_n_releases_nothing)
{
    struct workspace *workspace = workspace_new(&backend_gmp, 6);
    int faults = 0;

    fill(workspace, 1);
    struct ec_group group = *items[0].public_key.group;
    true_product = group.n.kernels.mul;
    group.n.kernels.mul = faulty_product;
    items[0].public_key.group = &group;
    for (;; faults++) {
        products_before_fault = faults;
        ecdsa_sign(workspace, jobs, 1);
        if (products_before_fault >= 0)
            break;
        cr_expect(gave_nothing(&items[0], ST_FAULT), "product %d", faults);
    }
    cr_expect_eq(jobs[0]->status, ST_OK);
    cr_expect_geq(faults, 7);
    workspace_free(workspace);
}

static struct ec_number small(const struct ec_group *group, int value)
{
    struct ec_number number = { { (mp_limb_t)abs(value) } };

    field_negate_if(&group->n, ct_mask_of_bit(value < 0), &number);
    return number;
}

/* With Q = G, small scalars of both signs meet doubling and infinity, midway and at the end. */
static void check_small_sums(struct workspace *workspace, const struct ec_group *group)
{
    static const int scalars[] = { 0, 1, -1, 16, -16, 33 };

    for (size_t i = 0; i < COUNT_OF(scalars); i++) {
        for (size_t j = 1; j < COUNT_OF(scalars); j++) {
            int sum = scalars[i] + scalars[j];
            struct ec_base_op expected = { .scalar = small(group, sum) };
            struct ec_verify_op op = { .u1 = small(group, scalars[i]),
                                       .u2 = small(group, scalars[j]),
                                       .q = &group->generator };

            if (sum != 0)
                cr_assert_eq(workspace->backend->ec->base_multiply(workspace, group, &expected, 1),
                             ST_OK);
            op.x[0] = op.x[1] = expected.point.x;
            cr_assert_eq(workspace->backend->ec->verify(workspace, group, &op, 1), ST_OK);
            cr_expect_eq(op.matches, sum != 0, "%s: %d + %d", group->curve->name, scalars[i],
                         scalars[j]);
        }
    }
}

Test(ecdsa, doubling_and_infinity_inside_verification)
{
    FOR_EACH_BACKEND (backend) {
        struct workspace *workspace = workspace_new(backend, 6);

        for (size_t i = 0; i < EC_CURVE_COUNT; i++)
            check_small_sums(workspace, ec_group_prepare(&ec_curves[i]));
        workspace_free(workspace);
    }
}
