#include <criterion/criterion.h>

#include "core/rsa/backend.h"
#include "keys/types/self_test.h"
#include "tests/unit/support/backends.h"
#include "tests/unit/support/workspace.h"

Test(self_test, every_back_end_passes)
{
    FOR_EACH_BACKEND (backend) {
        struct workspace *workspace = workspace_new(backend, 1);
        struct problem problem = { 0 };

        cr_expect_eq(self_test_run(workspace, &problem), ST_OK, "%s", problem.detail);
        workspace_free(workspace);
    }
}

/* Its own inverse, so the check of each signature with the public key does not notice. */
static enum status copy_blocks(struct workspace *workspace, struct rsa_op *const ops[],
                               size_t count)
{
    (void)workspace;
    for (size_t i = 0; i < count; i++)
        memcpy(ops[i]->out, ops[i]->in, ops[i]->public_key->size);
    return ST_OK;
}

Test(self_test, a_back_end_that_agrees_only_with_itself_fails)
{
    struct rsa_backend rsa = rsa_backend_gmp;
    struct backend broken = backend_gmp;
    struct problem problem = { 0 };

    rsa.private_op = rsa.public_op = copy_blocks;
    broken.rsa = &rsa;
    struct workspace *workspace = workspace_new(&broken, 1);
    cr_expect_eq(self_test_run(workspace, &problem), ST_FAULT);
    workspace_free(workspace);
    cr_expect_not_null(strstr(problem.detail, "rsa-2048"));
}
