#include "keys/store/master_key.h"

#include <errno.h>
#include <sodium.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "core/base/ct.h"

#define FILE_NAME "master.key"
#define FILE_MAX 1024
#define HEX_SIZE ((size_t)2 * SEAL_KEY_SIZE)
#define WHITE_SPACE " \t\r\n"
#define BOM "\xef\xbb\xbf"
#define BOM_SIZE (sizeof BOM - 1)

static bool is_raw(const uint8_t *text, size_t len)
{
    return len == SEAL_KEY_SIZE || (len == SEAL_KEY_SIZE + 1 && text[SEAL_KEY_SIZE] == '\n') ||
           (len == SEAL_KEY_SIZE + 2 && memcmp(text + SEAL_KEY_SIZE, "\r\n", 2) == 0);
}

static bool decode_hex(uint8_t *key, const uint8_t *text, size_t len)
{
    size_t got = 0;

    return sodium_hex2bin(key, SEAL_KEY_SIZE, (const char *)text, len, WHITE_SPACE, &got, NULL) ==
               0 &&
           got == SEAL_KEY_SIZE;
}

/* Changes `text` to the standard alphabet first: trying both would show where they differ. */
static bool decode_base64(uint8_t *key, uint8_t *text, size_t len)
{
    static const int variants[] = { sodium_base64_VARIANT_ORIGINAL,
                                    sodium_base64_VARIANT_ORIGINAL_NO_PADDING };
    size_t got = 0;

    for (size_t i = 0; i < len; i++) {
        uint64_t c = ct_select(ct_equal(text[i], '-'), '+', text[i]);

        c = ct_select(ct_equal(c, '_'), '/', c);
        text[i] = (uint8_t)ct_select(ct_less(c, 0x80), c, '!'); /* libsodium lets these through */
    }
    for (size_t i = 0; i < COUNT_OF(variants); i++)
        if (sodium_base642bin(key, SEAL_KEY_SIZE, (const char *)text, len, WHITE_SPACE, &got, NULL,
                              variants[i]) == 0)
            return got == SEAL_KEY_SIZE;
    return false;
}

/* The length picks the encoding. Timing shows the file's layout, not the key's digits. */
static bool decode(uint8_t *key, uint8_t *text, size_t len)
{
    if (len >= BOM_SIZE + SEAL_KEY_SIZE && sodium_memcmp(text, BOM, BOM_SIZE) == 0) {
        text += BOM_SIZE;
        len -= BOM_SIZE;
    }
    if (is_raw(text, len)) {
        memcpy(key, text, SEAL_KEY_SIZE);
        return true;
    }
    return len >= HEX_SIZE ? decode_hex(key, text, len) : decode_base64(key, text, len);
}

static bool is_inside(const char *path, const char *folder)
{
    char *real_path = realpath(path, NULL);
    char *real_folder = realpath(folder, NULL);
    bool inside = real_path != NULL && real_folder != NULL &&
                  strncmp(real_path, real_folder, strlen(real_folder)) == 0 &&
                  real_path[strlen(real_folder)] == '/';

    free(real_path);
    free(real_folder);
    return inside;
}

static const char *credentials_folder(void)
{
    const char *folder = secure_getenv("CREDENTIALS_DIRECTORY");

    return folder != NULL && folder[0] != '\0' ? folder : NULL;
}

/* systemd guards its credentials with an access list, which shows as group permissions. */
static enum status check_private(const char *path, struct problem *problem)
{
    const char *credentials = credentials_folder();
    struct stat info;

    if (stat(path, &info) != 0)
        return FAIL(problem, ST_SYSTEM, "cannot read the master key %s: %s", path, strerror(errno));
    if (S_ISDIR(info.st_mode))
        return FAIL(problem, ST_BAD_REQUEST, "the master key %s is a folder, not a file", path);
    if ((info.st_mode & 077) != 0 && (credentials == NULL || !is_inside(path, credentials)))
        return FAIL(problem, ST_BAD_REQUEST,
                    "the master key %s is open to other users (mode %04o); run chmod 600 on it",
                    path, info.st_mode & 0777);
    return ST_OK;
}

static enum status read_key(uint8_t *key, const char *path, struct problem *problem)
{
    struct secret *text = NULL;
    enum status st = check_private(path, problem);

    if (st == ST_OK)
        st = secret_read_file(&text, path, FILE_MAX, problem);
    if (st == ST_TOO_LARGE || (st == ST_OK && !decode(key, text->data, text->len)))
        st =
            FAIL(problem, ST_MALFORMED,
                 "the master key %s must hold 32 bytes: raw, as 64 hex digits, or in base64", path);
    secret_free(text);
    return st;
}

static enum status make_key(uint8_t *key, const char *path, struct problem *problem)
{
    struct secret *text = secret_new(HEX_SIZE + 1, problem);
    enum status st;

    if (text == NULL)
        return problem->status;
    if ((st = random_bytes(key, SEAL_KEY_SIZE, problem)) == ST_OK) {
        sodium_bin2hex((char *)text->data, text->capacity, key, SEAL_KEY_SIZE);
        text->data[HEX_SIZE] = '\n';
        text->len = text->capacity;
        st = secret_write_file(path, secret_bytes(text), problem);
    }
    secret_free(text);
    return st;
}

/* Sets *own if the path is that of the folder's own key. NULL when out of memory. */
static char *choose_path(const char *file, const struct folder *folder, bool *own)
{
    const char *credentials = credentials_folder();

    if (file != NULL)
        return strdup(file);
    if (credentials != NULL) {
        char *path = path_join(credentials, FILE_NAME);

        if (path == NULL || !path_is_missing(path))
            return path;
        free(path);
    }
    *own = true;
    return path_join(folder->path, FILE_NAME);
}

enum status master_key_load(struct master_key *out, const char *file, const struct folder *folder,
                            struct problem *problem)
{
    bool own = false;
    enum status st;

    *out = (struct master_key){ .path = choose_path(file, folder, &own) };
    if (out->path == NULL)
        return FAIL_NO_MEMORY(problem);
    if ((out->key = secret_new(SEAL_KEY_SIZE, problem)) == NULL)
        return problem->status;
    out->key->len = SEAL_KEY_SIZE;
    if (!own || !path_is_missing(out->path))
        st = read_key(out->key->data, out->path, problem);
    else if (!folder->has_store)
        st = make_key(out->key->data, out->path, problem);
    else
        st = FAIL(problem, ST_WRONG_MASTER_KEY,
                  "the master key %s is missing, and the store beside it cannot be read without "
                  "it; put it back, or name it with --master-key-file",
                  out->path);
    out->exposed = own || is_inside(out->path, folder->path);
    return st;
}

void master_key_free(struct master_key *master)
{
    secret_free(master->key);
    free(master->path);
    *master = (struct master_key){ 0 };
}
