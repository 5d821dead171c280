#include "core/ec/ecdsa.h"

#include "core/der/writer.h"
#include "core/ec/nonce.h"

/* The jobs of one curve that have passed the checks, and their numbers. */
struct batch {
    const struct ec_group *group;
    struct sig_job *jobs[JOBS_MAX];
    struct ecdsa_op *ops;
    size_t count;
};

size_t ecdsa_signature_max(const struct ec_curve *curve)
{
    size_t contents = 2 * (2 + curve->bits / 8 + 1); /* an INTEGER has a sign bit */

    return contents + (contents < 128 ? 2 : 3);
}

static const struct ec_group *group_of(const struct sig_job *job)
{
    return ((const struct ec_public_key *)job->public_key)->group;
}

/* Whether s > n / 2, which is when doubling it reaches n. */
static bool is_high(const struct ec_field *n, const struct ec_number *s)
{
    struct ec_number twice;

    field_add(n, &twice, s, s);
    return (twice.limb[0] & 1) != 0; /* n is odd */
}

static enum status write_signature(const struct ec_group *group, struct sig_job *job,
                                   struct ecdsa_op *op)
{
    struct der_writer out = der_writer_into(job->signature, ecdsa_signature_max(group->curve));
    size_t size = group->curve->size;
    uint8_t raw[2 * EC_SIZE_MAX];

    if (job->options.low_s && is_high(&group->n, &op->s))
        field_negate_if(&group->n, ct_mask_of_bit(1), &op->s);
    limbs_to_bytes(raw, size, op->r.limb, group->n.size);
    limbs_to_bytes(raw + size, size, op->s.limb, group->n.size);
    if (job->options.encoding == ENCODING_RAW) {
        der_write_raw(&out, bytes_of(raw, 2 * size));
    } else {
        size_t sequence = der_open(&out, DER_SEQUENCE);

        der_write_unsigned(&out, bytes_of(raw, size));
        der_write_unsigned(&out, bytes_of(raw + size, size));
        der_close(&out, sequence);
    }
    job->signature_len = out.len;
    return out.failed ? ST_FAULT : ST_OK;
}

static bool split_signature(const struct sig_job *job, size_t size, struct bytes *r,
                            struct bytes *s)
{
    struct bytes in = bytes_of(job->signature, job->signature_len);
    struct bytes pair;

    if (job->options.encoding == ENCODING_DER)
        return der_read_whole(in, DER_SEQUENCE, &pair) && der_read_unsigned(&pair, r) &&
               der_read_unsigned(&pair, s) && pair.len == 0;
    if (in.len != 2 * size)
        return false;
    *r = bytes_of(in.data, size);
    *s = bytes_of(in.data + size, size);
    return true;
}

static bool read_signature(const struct ec_group *group, struct ecdsa_op *op,
                           const struct sig_job *job)
{
    const struct ec_field *n = &group->n;
    struct bytes r;
    struct bytes s;

    return split_signature(job, group->curve->size, &r, &s) && field_read(n, &op->r, r) &&
           field_read(n, &op->s, s) && !field_is_zero(n, &op->r) && !field_is_zero(n, &op->s) &&
           !(job->options.low_s && is_high(n, &op->s));
}

/* Takes a job into the batch, or says why not. */
static enum status admit(struct batch *batch, struct sig_job *job, bool signing)
{
    struct ecdsa_op *op = &batch->ops[batch->count];
    const struct hash *hash = job->options.hash;

    if (hash == NULL || (hash == &hash_none ? job->input.len == 0 : job->input.len != hash->size) ||
        (signing && job->private_key == NULL))
        return ST_BAD_REQUEST;
    if (!signing && !read_signature(batch->group, op, job))
        return ST_INVALID_SIGNATURE;
    op->public_key = job->public_key;
    op->private_key = job->private_key;
    ecdsa_leading_bits(batch->group, &op->e, job->input);
    field_reduce(&batch->group->n, &op->e);
    batch->jobs[batch->count++] = job;
    return ST_OK;
}

/* Sets the status of each job, and keeps those that have a nonce. */
static enum status make_nonces(struct workspace *workspace, struct batch *batch)
{
    struct nonce_state *state = scratch_take(&workspace->scratch, sizeof *state);
    uint8_t *hedges = scratch_take(&workspace->scratch, batch->count * NONCE_HEDGE_SIZE);
    enum status drawn = ST_OK;
    bool hedged = false;
    size_t kept = 0;

    if (state == NULL || hedges == NULL)
        return ST_NO_MEMORY;
    for (size_t i = 0; i < batch->count; i++)
        hedged |= !batch->jobs[i]->options.deterministic;
    if (hedged)
        drawn = rng_fill(&workspace->rng, hedges, batch->count * NONCE_HEDGE_SIZE);
    for (size_t i = 0; i < batch->count; i++) {
        struct sig_job *job = batch->jobs[i];
        bool plain = job->options.deterministic;

        if ((job->status = plain ? ST_OK : drawn) != ST_OK)
            continue;
        ecdsa_make_nonce(state, batch->group, &batch->ops[i], job->options.hash,
                         plain ? NULL : hedges + i * NONCE_HEDGE_SIZE);
        batch->jobs[kept] = job;
        batch->ops[kept++] = batch->ops[i];
    }
    batch->count = kept;
    return ST_OK;
}

static enum status sign_batch(struct workspace *workspace, struct batch *batch)
{
    enum status st;

    if ((st = make_nonces(workspace, batch)) != ST_OK || batch->count == 0 ||
        (st = ecdsa_sign_raw(workspace, batch->group, batch->ops, batch->count)) != ST_OK)
        return st;
    for (size_t i = 0; i < batch->count; i++) {
        struct ecdsa_op *op = &batch->ops[i];

        if (op->status == ST_OK)
            op->status = write_signature(batch->group, batch->jobs[i], op);
    }
    return ST_OK;
}

static void run_curve(struct workspace *workspace, const struct ec_curve *curve,
                      struct sig_job *const jobs[], size_t count, bool signing)
{
    struct batch batch = { 0 };
    enum status st;

    for (size_t i = 0; i < count; i++) {
        if (group_of(jobs[i])->curve != curve)
            continue;
        batch.group = group_of(jobs[i]);
        if (batch.ops == NULL)
            batch.ops = scratch_take(&workspace->scratch, count * sizeof *batch.ops);
        jobs[i]->status = batch.ops == NULL ? ST_NO_MEMORY : admit(&batch, jobs[i], signing);
    }
    if (batch.count == 0)
        return;
    st = signing ? sign_batch(workspace, &batch)
                 : ecdsa_verify_raw(workspace, batch.group, batch.ops, batch.count);
    for (size_t i = 0; i < batch.count; i++)
        batch.jobs[i]->status = st != ST_OK ? st : batch.ops[i].status;
}

static void run(struct workspace *workspace, struct sig_job *const jobs[], size_t count,
                bool signing)
{
    size_t mark = workspace->scratch.used;

    for (size_t i = 0; i < EC_CURVE_COUNT; i++) {
        run_curve(workspace, &ec_curves[i], jobs, count, signing);
        scratch_release(&workspace->scratch, mark);
    }
}

void ecdsa_sign(struct workspace *workspace, struct sig_job *const jobs[], size_t count)
{
    run(workspace, jobs, count, true);
    for (size_t i = 0; i < count; i++) {
        if (jobs[i]->status != ST_OK) {
            memset(jobs[i]->signature, 0, ecdsa_signature_max(group_of(jobs[i])->curve));
            jobs[i]->signature_len = 0;
        }
    }
}

void ecdsa_verify(struct workspace *workspace, struct sig_job *const jobs[], size_t count)
{
    run(workspace, jobs, count, false);
}
