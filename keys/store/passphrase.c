#include "keys/store/passphrase.h"

#include <errno.h>
#include <sodium.h>
#include <termios.h>
#include <unistd.h>

#include "core/base/ct.h"

#define PASSPHRASE_MIN 8
#define PASSPHRASE_MAX 1024
#define BOM "\xef\xbb\xbf"
#define BOM_SIZE (sizeof BOM - 1)

/* The passes and memory of the second choice in RFC 9106, section 4. */
#define PASSES 3
#define KIBIBYTES (64 * 1024)

/* The parameters are used before anything can authenticate them. */
#define PASSES_MAX 16
#define KIBIBYTES_MAX (1024 * 1024)

static enum status read_input(struct secret *text, bool one_line, struct problem *problem)
{
    while (text->len < text->capacity) {
        ssize_t got = read(STDIN_FILENO, text->data + text->len, text->capacity - text->len);

        if (got < 0 && errno != EINTR)
            return FAIL(problem, ST_SYSTEM, "cannot read the passphrase: %s", strerror(errno));
        text->len += got > 0 ? (size_t)got : 0;
        if (got == 0 || (got > 0 && one_line))
            break;
    }
    return ST_OK;
}

static bool say(const char *text)
{
    return write(STDERR_FILENO, text, strlen(text)) >= 0;
}

/* Ctrl-C ends the line instead of the process, which would leave the echo off. */
static enum status ask(struct secret *text, const char *question, struct problem *problem)
{
    struct termios usual;
    struct termios quiet;

    if (tcgetattr(STDIN_FILENO, &usual) != 0)
        return FAIL(problem, ST_SYSTEM, "cannot use the terminal: %s", strerror(errno));
    quiet = usual;
    quiet.c_lflag = (usual.c_lflag | ICANON | ECHONL) & ~(tcflag_t)(ECHO | ISIG);
    quiet.c_cc[VEOL] = usual.c_cc[VINTR];
    enum status st = tcsetattr(STDIN_FILENO, TCSAFLUSH, &quiet) == 0 && say(question)
                         ? read_input(text, true, problem)
                         : FAIL(problem, ST_SYSTEM, "cannot use the terminal: %s", strerror(errno));
    (void)tcsetattr(STDIN_FILENO, TCSAFLUSH, &usual);
    if (st == ST_OK && (text->len == 0 || text->data[text->len - 1] != '\n'))
        return FAIL(problem, ST_PASSWORD_NEEDED, "no passphrase was entered");
    return st;
}

static enum status confirm(const struct secret *text, struct problem *problem)
{
    struct secret *again = secret_new(text->capacity, problem);
    enum status st = again == NULL ? problem->status : ask(again, "The same again: ", problem);

    if (st == ST_OK && sodium_memcmp(again->data, text->data, text->capacity) != 0)
        st = FAIL(problem, ST_BAD_REQUEST, "the two passphrases differ");
    secret_free(again);
    return st;
}

static enum status read_text(struct secret **text, const char *path, bool is_new,
                             struct problem *problem)
{
    if (strcmp(path, PASSPHRASE_INPUT) != 0)
        return secret_read_file(text, path, 2 * PASSPHRASE_MAX, problem);
    if ((*text = secret_new(2 * PASSPHRASE_MAX, problem)) == NULL)
        return problem->status;
    if (!isatty(STDIN_FILENO))
        return read_input(*text, false, problem);
    enum status st = ask(*text, is_new ? "New passphrase: " : "Passphrase: ", problem);
    return st == ST_OK && is_new ? confirm(*text, problem) : st;
}

/* Timing shows the length and the file's layout, not the characters. */
static void trim(struct secret *text)
{
    if (text->len >= BOM_SIZE && sodium_memcmp(text->data, BOM, BOM_SIZE) == 0) {
        text->len -= BOM_SIZE;
        memmove(text->data, text->data + BOM_SIZE, text->len);
    }
    while (text->len > 0 && (ct_equal(text->data[text->len - 1], '\n') |
                             ct_equal(text->data[text->len - 1], '\r')) != 0)
        text->len--;
}

/* Anything else could not be typed at the prompt. UTF-16 shows by its zero bytes. */
static bool is_one_line(const struct secret *text)
{
    uint64_t other = 0;

    for (size_t i = 0; i < text->len; i++)
        other |= ct_is_zero(text->data[i]) | ct_equal(text->data[i], '\n');
    return other == 0;
}

enum status passphrase_read(struct secret **out, const char *path, bool is_new,
                            struct problem *problem)
{
    struct secret *text = NULL;
    enum status st = read_text(&text, path, is_new, problem);

    if (st == ST_OK)
        trim(text);
    if (st == ST_OK && !is_one_line(text))
        st = FAIL(problem, ST_MALFORMED, "the passphrase must be one line of text, saved as UTF-8");
    if (st == ST_OK && (text->len < (is_new ? PASSPHRASE_MIN : 1) || text->len > PASSPHRASE_MAX))
        st = FAIL(problem, ST_MALFORMED, "the passphrase must have %d to %d bytes", PASSPHRASE_MIN,
                  PASSPHRASE_MAX);
    if (st == ST_OK)
        *out = text;
    else
        secret_free(text);
    return st;
}

enum status passphrase_new_derivation(struct derivation *out, struct problem *problem)
{
    *out = (struct derivation){ .from_passphrase = true, .passes = PASSES, .kibibytes = KIBIBYTES };
    return random_bytes(out->salt, sizeof out->salt, problem);
}

enum status passphrase_derive(uint8_t key[static SEAL_KEY_SIZE], struct bytes passphrase,
                              const struct derivation *derivation, struct problem *problem)
{
    if (derivation->passes < 1 || derivation->passes > PASSES_MAX || derivation->kibibytes < 8 ||
        derivation->kibibytes > KIBIBYTES_MAX)
        return FAIL(problem, ST_UNSUPPORTED,
                    "the header asks for Argon2id with %u passes over %u KiB; this program allows "
                    "1 to %d passes over 8 to %d KiB",
                    derivation->passes, derivation->kibibytes, PASSES_MAX, KIBIBYTES_MAX);
    if (crypto_pwhash(key, SEAL_KEY_SIZE, (const char *)passphrase.data, passphrase.len,
                      derivation->salt, derivation->passes, (size_t)derivation->kibibytes * 1024,
                      crypto_pwhash_ALG_ARGON2ID13) != 0)
        return FAIL(problem, ST_NO_MEMORY, "Argon2id cannot get its %u KiB of memory",
                    derivation->kibibytes);
    return ST_OK;
}
