#include "tests/ct/key_files.h"

#include <limits.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>

#define FILE_MAX 65536

struct path {
    char text[PATH_MAX];
};

_Noreturn void die(const char *why)
{
    fprintf(stderr, "FAILED: %s\n", why);
    exit(1);
}

enum status seeded_fill(void *state, uint8_t *out, size_t len)
{
    uint8_t seed[randombytes_SEEDBYTES] = { 0 };
    uint64_t *calls = state;

    ++*calls;
    memcpy(seed, calls, sizeof *calls);
    randombytes_buf_deterministic(out, len, seed);
    return ST_OK;
}

static struct path path_of(const char *folder, const struct key_type *type, const char *half)
{
    struct path path;

    if (snprintf(path.text, sizeof path.text, "%s/%s.%s", folder, type->name, half) >= PATH_MAX)
        die("the folder's path is too long");
    return path;
}

static void write_file(struct path path, struct bytes contents)
{
    FILE *file = fopen(path.text, "wb");

    if (file == NULL || fwrite(contents.data, contents.len, 1, file) != 1 || fclose(file) != 0)
        die("cannot write a key");
}

static struct secret *read_file(struct path path)
{
    struct secret *contents = NULL;
    struct problem problem;

    if (secret_read_file(&contents, path.text, FILE_MAX, &problem) != ST_OK)
        die(problem.detail);
    return contents;
}

void key_files_write(const char *folder, const struct key_der *der)
{
    write_file(path_of(folder, &der->type, "public"), buffer_bytes(&der->public_key));
    write_file(path_of(folder, &der->type, "private"), secret_bytes(der->private_key));
}

struct key_der key_files_read(const char *folder, const struct key_type *type)
{
    struct key_der der = { *type, .private_key = read_file(path_of(folder, type, "private")) };
    struct secret *public_key = read_file(path_of(folder, type, "public"));

    buffer_append(&der.public_key, public_key->data, public_key->len);
    secret_free(public_key);
    return der;
}
