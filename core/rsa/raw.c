#include "core/rsa/raw.h"

#include <sodium.h>

#include "core/bignum/limbs.h"
#include "core/rsa/backend.h"

/* Signatures checked at a time: enough to fill the lanes, few enough to spare the scratch. */
#define CHECKS_MAX 16

typedef rsa_kernel *kernel_choice(const struct rsa_backend *preferred, const struct rsa_op *op);

static rsa_kernel *choose_public(const struct rsa_backend *preferred, const struct rsa_op *op)
{
    return (preferred->takes_public(op->public_key) ? preferred : &rsa_backend_gmp)->public_op;
}

static rsa_kernel *choose_private(const struct rsa_backend *preferred, const struct rsa_op *op)
{
    return (preferred->takes_private(op->private_key) ? preferred : &rsa_backend_gmp)->private_op;
}

static enum status check_range(const struct rsa_op *op, struct scratch *scratch)
{
    const struct modulus *n = &op->public_key->n;
    size_t mark = scratch->used;
    mp_limb_t *in = limbs_take(scratch, n->size);
    bool in_range;

    if (!in)
        return ST_NO_MEMORY;
    limbs_from_bytes(in, n->size, bytes_of(op->in, op->public_key->size));
    in_range = mask_reveal(limbs_less(in, n->value, n->size)); /* the status tells it anyway */
    scratch_release(scratch, mark);
    return in_range ? ST_OK : ST_BAD_REQUEST;
}

/* Runs the operations that are in range, with one call for all that share a kernel and a size. */
static void run_in_groups(struct workspace *workspace, struct rsa_op ops[], size_t count,
                          kernel_choice *choose)
{
    rsa_kernel *waiting_for[JOBS_MAX];
    struct rsa_op *group[JOBS_MAX];

    for (size_t i = 0; i < count; i++) {
        ops[i].status = check_range(&ops[i], &workspace->scratch);
        waiting_for[i] = ops[i].status == ST_OK ? choose(workspace->backend->rsa, &ops[i]) : NULL;
    }
    for (size_t first = 0; first < count; first++) {
        rsa_kernel *kernel = waiting_for[first];
        size_t members = 0;
        enum status st;

        if (!kernel)
            continue;
        for (size_t i = first; i < count; i++) {
            if (waiting_for[i] == kernel &&
                ops[i].public_key->bits == ops[first].public_key->bits) {
                group[members++] = &ops[i];
                waiting_for[i] = NULL;
            }
        }
        st = kernel(workspace, group, members);
        for (size_t i = 0; i < members; i++)
            group[i]->status = st;
    }
}

static void wipe_failures(struct rsa_op ops[], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (ops[i].status != ST_OK)
            sodium_memzero(ops[i].out, ops[i].public_key->size);
    }
}

void rsa_public(struct workspace *workspace, struct rsa_op ops[], size_t count)
{
    run_in_groups(workspace, ops, count, choose_public);
    wipe_failures(ops, count);
}

/* The verdict on a signature, given the public operation that should have undone it. */
static enum status judge(const struct rsa_op *op, const struct rsa_op *check)
{
    size_t len = op->public_key->size;
    uint64_t difference = 0;

    if (check->status != ST_OK)
        return check->status == ST_BAD_REQUEST ? ST_FAULT : check->status;
    for (size_t i = 0; i < len; i++)
        difference |= (uint64_t)(op->in[i] ^ check->out[i]);
    if (!mask_reveal(ct_is_zero(difference))) /* the client sees success or failure anyway */
        return ST_FAULT;
    if (!op->decrypts)
        CT_PUBLIC(op->out, len); /* a correct signature is what the client asked for */
    return ST_OK;
}

/* One faulty CRT result gives away a prime (Boneh, DeMillo and Lipton, 1997). */
static void check_signatures(struct workspace *workspace, struct rsa_op ops[], size_t count)
{
    size_t mark = workspace->scratch.used;
    struct rsa_op checks[CHECKS_MAX];
    struct rsa_op *checked[CHECKS_MAX];
    size_t used = 0;

    for (struct rsa_op *op = ops; op < ops + count; op++) {
        uint8_t *undone;

        if (op->status != ST_OK)
            continue;
        if (!(undone = scratch_take(&workspace->scratch, op->public_key->size))) {
            op->status = ST_NO_MEMORY;
            continue;
        }
        checks[used] =
            (struct rsa_op){ .public_key = op->public_key, .in = op->out, .out = undone };
        checked[used++] = op;
    }
    run_in_groups(workspace, checks, used, choose_public);
    for (size_t i = 0; i < used; i++)
        checked[i]->status = judge(checked[i], &checks[i]);
    scratch_release(&workspace->scratch, mark);
}

void rsa_private(struct workspace *workspace, struct rsa_op ops[], size_t count)
{
    run_in_groups(workspace, ops, count, choose_private);
    for (size_t at = 0; at < count; at += CHECKS_MAX)
        check_signatures(workspace, ops + at, count - at < CHECKS_MAX ? count - at : CHECKS_MAX);
    wipe_failures(ops, count);
}
