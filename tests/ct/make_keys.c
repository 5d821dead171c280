/* Writes a key of every type into a folder. */
#include <sodium.h>

#include "tests/ct/key_files.h"

int main(int argc, char *argv[])
{
    static _Alignas(SCRATCH_ALIGNMENT) uint8_t scratch[SCRATCH_SIZE];
    uint64_t rng_state = 0;
    struct workspace workspace = { .rng = { seeded_fill, &rng_state },
                                   .scratch = { scratch, sizeof scratch, 0 } };

    if (argc != 2)
        die("usage: ct-make-keys FOLDER");
    if (sodium_init() < 0)
        die("libsodium cannot start");
    workspace.backend = backend_fastest();
    for (const struct key_type *type = key_types; type->family != NULL; type++) {
        struct problem problem;
        struct key_der der;

        if (key_der_generate(&der, type, &workspace, &problem) != ST_OK)
            die(problem.detail);
        key_files_write(argv[1], &der);
        key_der_free(&der);
    }
    return 0;
}
