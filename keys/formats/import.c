#include "keys/formats/import.h"

#include "core/der/ber.h"
#include "keys/formats/container.h"
#include "keys/formats/password/kdf.h"
#include "keys/formats/password/pbe.h"
#include "keys/formats/pem.h"
#include "keys/formats/pss.h"
#include "keys/formats/text.h"

#define HEX_KEY_DIGITS_MIN 64 /* the shortest key has 32 bytes */

/* Of a file's PEM blocks the highest is the key. Its content, not its label, tells the format. */
enum block_rank {
    RANK_NO_BLOCK,
    RANK_OTHER,
    RANK_CERTIFICATE,
    RANK_PUBLIC_KEY,
    RANK_PRIVATE_KEY,
};

static enum block_rank rank_of(const char *label)
{
    if ((strstr(label, "PRIVATE KEY") != NULL && strstr(label, "PGP") == NULL) ||
        strcmp(label, "PKCS12") == 0)
        return RANK_PRIVATE_KEY;
    if (strstr(label, "PUBLIC KEY") != NULL && strstr(label, "PGP") == NULL)
        return RANK_PUBLIC_KEY;
    if (strstr(label, "CERTIFICATE") != NULL && strstr(label, "REQUEST") == NULL)
        return RANK_CERTIFICATE;
    return RANK_OTHER;
}

/* ST_NOT_FOUND, with no problem, if the file is not PEM. */
static enum status choose_block(struct pem_block *out, struct bytes file, struct problem *problem)
{
    enum block_rank best = RANK_NO_BLOCK;
    struct pem_block block;
    size_t count = 0;
    enum status st;

    while ((st = pem_next(&file, &block, problem)) == ST_OK) {
        enum block_rank rank = rank_of(block.label);

        if (rank > best) {
            *out = block;
            best = rank;
            count = 0;
        }
        count += rank == best;
    }
    if (st != ST_NOT_FOUND || best == RANK_NO_BLOCK)
        return st;
    if (best == RANK_OTHER && strcmp(out->label, "PKCS7") != 0) /* which has a refusal of its own */
        return FAIL(problem, ST_UNSUPPORTED,
                    "the file holds a PEM block of the type %s, not a key or certificate",
                    out->label);
    if (count > 1 && best >= RANK_PUBLIC_KEY)
        return FAIL_SEVERAL_KEYS(problem, count, best == RANK_PRIVATE_KEY ? "private" : "public");
    return ST_OK;
}

static enum status read_block(struct key_reading *reading, struct bytes body)
{
    struct bytes content;
    enum status st = text_take(&body, "Proc-Type:") ? pbe_decrypt_pem(reading, body, &content)
                                                    : reading_base64(reading, body, &content);

    if (st == ST_OK && (st = container_read(reading, content)) == ST_NOT_FOUND)
        return FAIL(reading->problem, ST_MALFORMED,
                    "the key file is damaged: its PEM block does not hold a whole key");
    return st;
}

static enum status read_pem(struct key_reading *reading, struct bytes file)
{
    struct pem_block block = { 0 };
    enum status st = choose_block(&block, file, reading->problem);

    return st == ST_OK ? read_block(reading, block.body) : st;
}

/* Finds a file's DER, without the line break that an editor or a shell may have added. */
static bool find_der(struct bytes file, struct bytes *der)
{
    struct bytes rest = file;
    struct bytes contents;

    if (!ber_read(&rest, DER_SEQUENCE, &contents))
        return false;
    *der = bytes_of(file.data, file.len - rest.len);
    for (uint8_t shape; (shape = text_next(&rest).shape) != TEXT_END;)
        if (shape != TEXT_SPACE)
            return false;
    return true;
}

/*
 * Binary keys come first, so that their secrets are never read as text. PEM comes before the other
 * kinds of text, because it may lie among them.
 */
static enum status read_any_kind(struct key_reading *reading, struct bytes file)
{
    struct bytes der;
    enum status st;

    if (find_der(file, &der) && (st = container_read(reading, der)) != ST_NOT_FOUND)
        return st;
    if (!container_ssh_private.recognises(file) && (st = read_pem(reading, file)) != ST_NOT_FOUND)
        return st;
    return container_read(reading, file);
}

/*
 * The body of a PEM block without its two lines, or a whole file in base64, as consoles, settings
 * and Kubernetes secrets hold a key.
 */
static enum status read_bare_base64(struct key_reading *reading, struct bytes file)
{
    struct bytes content;
    enum status st = reading_base64(reading, file, &content);

    if (st == ST_OK)
        return read_any_kind(reading, content);
    return st == ST_MALFORMED ? ST_NOT_FOUND : st;
}

static enum status read_file(struct key_reading *reading, struct bytes file)
{
    enum status st;

    if ((st = read_any_kind(reading, file)) != ST_NOT_FOUND ||
        (st = read_bare_base64(reading, file)) != ST_NOT_FOUND)
        return st;
    if (text_hex_digits(file) >= HEX_KEY_DIGITS_MIN)
        return FAIL(reading->problem, ST_UNSUPPORTED,
                    "the file is in hex. If it is DER, convert with: xxd -r -p FILE NEW. A bare "
                    "number does not name its curve: write it as a JWK");
    if (text_base64_size(file) == 0 &&
        der_next_is(file, DER_SEQUENCE)) /* the tag is "0" in ASCII */
        return FAIL(reading->problem, ST_MALFORMED,
                    "the file starts like DER but holds no whole key; if curl sent it, use "
                    "--data-binary, not -d");
    return FAIL(reading->problem, ST_MALFORMED,
                "the file is not a key: send PEM, DER, PKCS#12, an OpenSSH key or a JWK");
}

enum status key_import(struct imported_key *out, struct bytes file, struct bytes password,
                       struct workspace *workspace, struct problem *problem)
{
    struct key_reading reading = { password, workspace, .problem = problem };
    size_t mark = workspace->scratch.used;
    enum status st;

    *out = (struct imported_key){ 0 };
    if (file.len == 0)
        return FAIL(problem, ST_MALFORMED, "the key file is empty");
    if (file.len > KEY_FILE_MAX)
        return FAIL(problem, ST_TOO_LARGE, "a key file may have at most %zu bytes", KEY_FILE_MAX);
    if (password.len > KDF_INPUT_MAX)
        return FAIL(problem, ST_BAD_REQUEST, "a password may have at most %d bytes", KDF_INPUT_MAX);
    if ((st = read_file(&reading, file)) == ST_OK &&
        (st = pss_read_restrictions(&out->restrictions, &reading.numbers, problem)) == ST_OK)
        st = key_der_from_numbers(&out->der, &reading.numbers, workspace, problem);
    reading_release(&reading);
    scratch_release(&workspace->scratch, mark);
    return st;
}
