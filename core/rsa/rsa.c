/* Joins the paddings to the raw operations, a slice of a batch at a time. */
#include "core/rsa/rsa.h"

#include "core/base/ct.h"
#include "core/rsa/padding.h"
#include "core/rsa/raw.h"

/* Scratch for a slice's blocks, two for each job. The back ends need the rest. */
#define BLOCKS_ROOM ((size_t)40 * 1024)

/* Slices are multiples of this, so that slicing leaves no vector lane empty. */
#define SLICE_STEP 8

_Static_assert(BLOCKS_ROOM / 2 / RSA_BYTES_MAX >= SLICE_STEP, "a slice of the largest keys fits");

const struct rsa_padding *const rsa_paddings[PADDING_COUNT] = {
    [PADDING_PKCS1] = &rsa_padding_pkcs1,
    [PADDING_PSS] = &rsa_padding_pss,
    [PADDING_ISO9796_2] = &rsa_padding_iso9796_2,
    [PADDING_ISO9796_2_DS1] = &rsa_padding_iso9796_2_ds1,
};

/* A job whose options fit its key. */
struct task {
    struct sig_job *job;
    const struct rsa_public_key *key;
    const struct rsa_padding *padding;
    int salt_length; /* a count, or SALT_ANY */
};

/* Some tasks, with two areas that each have room for a block of every task. */
struct slice {
    const struct task *tasks;
    size_t count;
    size_t stride; /* between blocks */
    uint8_t *blocks;
    uint8_t *spares;
};

/* Sets the status of every job, or else returns the status that they all get. */
typedef enum status slice_function(struct workspace *workspace, const struct slice *slice);

static const struct rsa_padding *padding_of(const struct sig_options *options)
{
    if (options->hash == NULL || (size_t)options->padding >= COUNT_OF(rsa_paddings))
        return NULL;
    if (options->hash == &hash_none && options->padding != PADDING_PKCS1)
        return NULL;
    return rsa_paddings[options->padding];
}

int rsa_salt_max(const struct rsa_public_key *key, const struct sig_options *options)
{
    const struct rsa_padding *padding = padding_of(options);

    return padding == NULL ? -1 : padding->salt_max(key, options);
}

static bool digest_fits(const struct sig_job *job)
{
    const struct rsa_public_key *key = job->public_key;

    if (job->options.hash == &hash_none)
        return job->input.len > 0 && job->input.len + PKCS1_FRAME_MIN <= key->size;
    return job->input.len == job->options.hash->size;
}

/* False if the job's options or input do not fit its key. */
static bool task_init(struct task *task, struct sig_job *job)
{
    const struct sig_options *options = &job->options;
    const struct rsa_padding *padding = padding_of(options);
    int salt_max = rsa_salt_max(job->public_key, options);

    if (padding == NULL || salt_max < 0)
        return false;
    if (padding->signs_digest && !digest_fits(job))
        return false;
    *task =
        (struct task){ job, job->public_key, padding, padding->salted ? options->salt_length : 0 };
    if (task->salt_length == SALT_ANY)
        return padding->finds_salt;
    if (task->salt_length == SALT_HASH)
        task->salt_length = (int)options->hash->size;
    if (task->salt_length == SALT_MAX)
        task->salt_length = salt_max;
    return task->salt_length >= 0 && task->salt_length <= salt_max;
}

static void run_in_slices(struct workspace *workspace, const struct task tasks[], size_t count,
                          slice_function *run)
{
    struct scratch *scratch = &workspace->scratch;
    struct slice slice = { .stride = 1 };

    for (size_t i = 0; i < count; i++)
        if (tasks[i].key->size > slice.stride)
            slice.stride = tasks[i].key->size;

    size_t count_max = BLOCKS_ROOM / 2 / slice.stride / SLICE_STEP * SLICE_STEP;
    for (size_t done = 0; done < count; done += slice.count) {
        size_t mark = scratch->used;
        enum status status = ST_NO_MEMORY;

        slice.tasks = tasks + done;
        slice.count = count - done < count_max ? count - done : count_max;
        slice.blocks = scratch_take(scratch, slice.count * slice.stride);
        slice.spares = scratch_take(scratch, slice.count * slice.stride);
        if (slice.blocks != NULL && slice.spares != NULL)
            status = run(workspace, &slice);
        for (size_t i = 0; status != ST_OK && i < slice.count; i++)
            slice.tasks[i].job->status = status;
        scratch_release(scratch, mark);
    }
}

/* The salts come from one call to the generator. They wait in the spares: each is under a block. */
static enum status encode_slice(const struct rng *rng, const struct slice *slice)
{
    const uint8_t *salts = slice->spares;
    size_t salts_len = 0;

    for (size_t i = 0; i < slice->count; i++)
        salts_len += (size_t)slice->tasks[i].salt_length;

    enum status status = salts_len == 0 ? ST_OK : rng_fill(rng, slice->spares, salts_len);
    if (status != ST_OK)
        return status;
    CT_PUBLIC(salts, salts_len); /* anyone can read a salt from its signature */
    for (size_t i = 0; i < slice->count; i++) {
        const struct task *task = &slice->tasks[i];
        struct bytes salt = bytes_of(salts, (size_t)task->salt_length);

        task->padding->encode(task->key, task->job, salt, slice->blocks + i * slice->stride);
        salts += salt.len;
    }
    return ST_OK;
}

static enum status sign_slice(struct workspace *workspace, const struct slice *slice)
{
    struct rsa_op ops[JOBS_MAX];
    enum status status = encode_slice(&workspace->rng, slice);

    if (status != ST_OK)
        return status;
    /* A result stays in scratch until it has passed its check: a faulty one betrays a prime. */
    for (size_t i = 0; i < slice->count; i++)
        ops[i] = (struct rsa_op){
            .public_key = slice->tasks[i].key,
            .private_key = slice->tasks[i].job->private_key,
            .in = slice->blocks + i * slice->stride,
            .out = slice->spares + i * slice->stride,
        };
    rsa_private(workspace, ops, slice->count);
    for (size_t i = 0; i < slice->count; i++) {
        struct sig_job *job = slice->tasks[i].job;

        job->status = ops[i].status;
        if (job->status == ST_OK) {
            job->signature_len = ops[i].public_key->size;
            memcpy(job->signature, ops[i].out, job->signature_len);
        }
    }
    return ST_OK;
}

static enum status verify_slice(struct workspace *workspace, const struct slice *slice)
{
    struct rsa_op ops[JOBS_MAX];

    for (size_t i = 0; i < slice->count; i++)
        ops[i] = (struct rsa_op){
            .public_key = slice->tasks[i].key,
            .in = slice->tasks[i].job->signature,
            .out = slice->blocks + i * slice->stride,
        };
    rsa_public(workspace, ops, slice->count);
    for (size_t i = 0; i < slice->count; i++) {
        const struct task *task = &slice->tasks[i];
        enum status status = ops[i].status;

        if (status == ST_BAD_REQUEST) /* the signature is not below n */
            status = ST_INVALID_SIGNATURE;
        if (status == ST_OK && !task->padding->matches(task->key, task->job, task->salt_length,
                                                       ops[i].out, slice->spares))
            status = ST_INVALID_SIGNATURE;
        task->job->status = status;
    }
    return ST_OK;
}

void rsa_sign(struct workspace *workspace, struct sig_job *const jobs[], size_t count)
{
    struct task tasks[JOBS_MAX];
    size_t accepted = 0;

    for (size_t i = 0; i < count; i++) {
        struct sig_job *job = jobs[i];
        const struct rsa_public_key *key = job->public_key;

        memset(job->signature, 0, key->size);
        job->signature_len = 0;
        job->recovered_len = 0;
        if (task_init(&tasks[accepted], job) && tasks[accepted].salt_length != SALT_ANY)
            accepted++;
        else
            job->status = ST_BAD_REQUEST;
    }
    run_in_slices(workspace, tasks, accepted, sign_slice);
}

void rsa_verify(struct workspace *workspace, struct sig_job *const jobs[], size_t count)
{
    struct task tasks[JOBS_MAX];
    size_t accepted = 0;

    for (size_t i = 0; i < count; i++) {
        struct sig_job *job = jobs[i];

        job->recovered_len = 0;
        if (!task_init(&tasks[accepted], job))
            job->status = ST_BAD_REQUEST;
        else if (job->signature_len != tasks[accepted].key->size)
            job->status = ST_INVALID_SIGNATURE;
        else
            accepted++;
    }
    run_in_slices(workspace, tasks, accepted, verify_slice);
}
