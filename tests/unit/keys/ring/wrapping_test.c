#include "keys/ring/wrapping.h"

#include "keys/ring/ring.h"
#include "tests/unit/keys/sandbox.h"
#include "tests/unit/support/workspace.h"

Test(wrapping, the_first_key_to_be_stored_stays, .init = sandbox_enter, .fini = sandbox_leave)
{
    struct workspace *workspace = workspace_new(backend_fastest(), 1);
    const struct key *made = NULL;
    const struct key *loaded = NULL;
    struct keyring *ring = NULL;

    ASSERT_OK(sandbox_open_store(NULL));
    ASSERT_FAILS(wrapping_key_load(&loaded, test_store, workspace, &last_problem), ST_NOT_FOUND,
                 "no wrapping key");
    ASSERT_OK(wrapping_key_make(&made, test_store, workspace, &last_problem));
    ASSERT_FAILS(wrapping_key_make(&loaded, test_store, workspace, &last_problem), ST_CONFLICT,
                 "another writer");
    ASSERT_OK(wrapping_key_load(&loaded, test_store, workspace, &last_problem));
    cr_expect_str_eq(loaded->versions[0]->material->kid, made->versions[0]->material->kid);

    ASSERT_OK(keyring_open(&ring, test_store, workspace, &last_problem));
    cr_expect_eq(keyring_count(ring), 0);
    keyring_close(ring);
    key_release(made);
    key_release(loaded);
    workspace_free(workspace);
}
