#include "keys/store/master_key.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <sodium.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/ct.h"
#include "keys/store/owner.h"
#include "keys/store/passphrase.h"

#define FILE_NAME "master.key"
#define PASSPHRASE_CREDENTIAL "passphrase"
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

/* Whether the folder has, or would have, an entry with this path. */
static bool is_beside(const char *path, const char *folder)
{
    char *copy = strdup(path);
    struct stat parent;
    struct stat wanted;
    bool beside = copy != NULL && strcmp(path, PASSPHRASE_INPUT) != 0 &&
                  stat(dirname(copy), &parent) == 0 && stat(folder, &wanted) == 0 &&
                  parent.st_dev == wanted.st_dev && parent.st_ino == wanted.st_ino;

    free(copy);
    return beside;
}

static const char *credentials_folder(void)
{
    const char *folder = secure_getenv("CREDENTIALS_DIRECTORY");

    return folder != NULL && folder[0] != '\0' ? folder : NULL;
}

/* systemd guards its credentials with an access list, which shows as group permissions. */
static enum status check_private(const char *path, const char *what, struct problem *problem)
{
    const char *credentials = credentials_folder();
    struct stat info;

    if (stat(path, &info) != 0)
        return FAIL(problem, ST_SYSTEM, "cannot read the %s %s: %s", what, path, strerror(errno));
    if (S_ISDIR(info.st_mode))
        return FAIL(problem, ST_BAD_REQUEST, "the %s %s is a folder, not a file", what, path);
    if ((info.st_mode & 077) != 0 && (credentials == NULL || !is_inside(path, credentials)))
        return FAIL(problem, ST_BAD_REQUEST,
                    "the %s %s is open to other users (mode %04o); run chmod 600 on it", what, path,
                    info.st_mode & 0777);
    return ST_OK;
}

static enum status read_key(uint8_t *key, const char *path, struct problem *problem)
{
    struct secret *text = NULL;
    enum status st = check_private(path, "master key", problem);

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

static enum status derive_key(struct master_key *master, bool is_new, struct problem *problem)
{
    struct secret *passphrase = NULL;
    enum status st = is_new ? passphrase_new_derivation(&master->derivation, problem) : ST_OK;

    if (st == ST_OK && strcmp(master->path, PASSPHRASE_INPUT) != 0)
        st = check_private(master->path, "passphrase file", problem);
    if (st == ST_OK && (st = passphrase_read(&passphrase, master->path, is_new, problem)) == ST_OK)
        st = passphrase_derive(master->key->data, secret_bytes(passphrase), &master->derivation,
                               problem);
    secret_free(passphrase);
    return st;
}

enum source {
    SOURCE_KEY,
    SOURCE_KEY_OR_MAKE,
    SOURCE_PASSPHRASE,
    SOURCE_NEW_PASSPHRASE,
};

/* Takes over `path`, which is NULL when out of memory. */
static enum status load(struct master_key *master, char *path, enum source source,
                        const char *folder, struct problem *problem)
{
    enum status st;

    if ((master->path = path) == NULL)
        return FAIL_NO_MEMORY(problem);
    if ((master->key = secret_new(SEAL_KEY_SIZE, problem)) == NULL)
        return problem->status;
    master->key->len = SEAL_KEY_SIZE;
    if (source == SOURCE_KEY_OR_MAKE && path_is_missing(path) && is_beside(path, folder)) {
        master->exposed = true;
        return make_key(master->key->data, path, problem); /* as the folder's owner */
    }
    owner_pause();
    if (source == SOURCE_PASSPHRASE || source == SOURCE_NEW_PASSPHRASE)
        st = derive_key(master, source == SOURCE_NEW_PASSPHRASE, problem);
    else if (source == SOURCE_KEY_OR_MAKE && path_is_missing(path))
        st = make_key(master->key->data, path, problem);
    else
        st = read_key(master->key->data, path, problem);
    master->exposed = is_beside(path, folder) || is_inside(path, folder);
    owner_resume();
    return st;
}

static bool has_credential(const char *name)
{
    const char *credentials = credentials_folder();
    char *path = credentials == NULL ? NULL : path_join(credentials, name);
    bool found = credentials != NULL && (path == NULL || !path_is_missing(path));

    free(path);
    return found;
}

static enum status load_key(struct master_key *master, const struct store_options *options,
                            bool is_new, const char *what, struct problem *problem)
{
    const char *folder = options->folder;

    if (options->master_key_file != NULL)
        return load(master, strdup(options->master_key_file), SOURCE_KEY, folder, problem);
    if (options->passphrase_file != NULL)
        return FAIL(problem, ST_WRONG_MASTER_KEY,
                    "%s is sealed under a master key, not a passphrase; give --master-key-file",
                    what);
    if (has_credential(FILE_NAME))
        return load(master, path_join(credentials_folder(), FILE_NAME), SOURCE_KEY, folder,
                    problem);
    enum status st = load(master, path_join(folder, FILE_NAME),
                          is_new ? SOURCE_KEY_OR_MAKE : SOURCE_KEY, folder, problem);
    if (!is_new && master->path != NULL && path_is_missing(master->path))
        return FAIL(problem, ST_WRONG_MASTER_KEY,
                    "the master key %s is missing, and %s cannot be read without it; put it back, "
                    "or name it with --master-key-file",
                    master->path, what);
    return st;
}

static enum status load_passphrase(struct master_key *master, const struct store_options *options,
                                   enum source source, const char *what, struct problem *problem)
{
    char *path;

    if (options->passphrase_file != NULL)
        path = strdup(options->passphrase_file);
    else if (options->master_key_file == NULL && has_credential(PASSPHRASE_CREDENTIAL))
        path = path_join(credentials_folder(), PASSPHRASE_CREDENTIAL);
    else if (options->master_key_file == NULL && isatty(STDIN_FILENO))
        path = strdup(PASSPHRASE_INPUT);
    else
        return FAIL(problem, ST_WRONG_MASTER_KEY,
                    "%s is sealed under a passphrase; give --passphrase-file or the systemd "
                    "credential \"" PASSPHRASE_CREDENTIAL "\", and no master key",
                    what);
    return load(master, path, source, options->folder, problem);
}

/* Returns 0 or an errno. Read-only media cannot be flushed, nor a folder closed to reading. */
static int flush(const char *path)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    int error = fd >= 0 && fsync(fd) == 0 ? 0 : errno;

    if (fd >= 0)
        (void)close(fd);
    return error == EINVAL || error == EROFS || error == EACCES ? 0 : error;
}

/* A file written a moment ago may not outlast a power cut, but the store sealed under it would. */
static enum status flush_source(const struct master_key *master, struct problem *problem)
{
    struct stat info;
    int error = 0;

    if (strcmp(master->path, PASSPHRASE_INPUT) == 0)
        return ST_OK;
    owner_pause();
    char *file = realpath(master->path, NULL); /* a pipe has no such name */
    if (file != NULL && stat(file, &info) == 0 && S_ISREG(info.st_mode) &&
        (error = flush(file)) == 0)
        error = flush(dirname(file));
    owner_resume();
    free(file);
    return error == 0
               ? ST_OK
               : FAIL(problem, ST_SYSTEM, "cannot flush %s: %s", master->path, strerror(error));
}

enum status master_key_load_first(struct master_key *out, const struct store_options *options,
                                  struct problem *problem)
{
    enum status st;

    *out = (struct master_key){ 0 };
    if (options->master_key_file != NULL && options->passphrase_file != NULL)
        return FAIL(problem, ST_BAD_REQUEST, "give a master key or a passphrase, not both");
    if (options->passphrase_file != NULL ||
        (options->master_key_file == NULL && has_credential(PASSPHRASE_CREDENTIAL)))
        st = load_passphrase(out, options, SOURCE_NEW_PASSPHRASE, "the store", problem);
    else
        st = load_key(out, options, true, "the store", problem);
    return st == ST_OK ? flush_source(out, problem) : st;
}

enum status master_key_load_next(struct master_key *out, const struct store_options *options,
                                 struct problem *problem)
{
    if (options->master_key_file == NULL || options->passphrase_file != NULL)
        return master_key_load_first(out, options, problem);
    *out = (struct master_key){ 0 };
    enum status st =
        load(out, strdup(options->master_key_file), SOURCE_KEY_OR_MAKE, options->folder, problem);
    return st == ST_OK ? flush_source(out, problem) : st;
}

enum status master_key_unlock(struct master_key *master, struct store_keys *keys,
                              struct bytes header, const struct store_options *options,
                              const char *what, struct problem *problem)
{
    enum status st = header_derivation(&master->derivation, header, problem);

    if (st == ST_OK && master->key == NULL)
        st = master->derivation.from_passphrase
                 ? load_passphrase(master, options, SOURCE_PASSPHRASE, what, problem)
                 : load_key(master, options, false, what, problem);
    if (st != ST_OK || (st = header_read(keys, header, master->key->data, problem)) == ST_OK)
        return st;
    if (master->derivation.from_passphrase)
        return FAIL(problem, st, "wrong passphrase: %s was sealed with another", what);
    return FAIL(problem, st, "wrong master key: %s is not the key that sealed %s", master->path,
                what);
}

void master_key_free(struct master_key *master)
{
    secret_free(master->key);
    free(master->path);
    *master = (struct master_key){ 0 };
}
