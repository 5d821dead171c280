#include "daemon/http/tls.h"

#include <gnutls/gnutls.h>
#include <gnutls/x509.h>
#include <microhttpd.h>
#include <sys/stat.h>

#include "daemon/process/log.h"

#define PEM_FILE_MAX ((size_t)256 << 10)

static enum status read_text(struct secret **out, const char *option, const char *path,
                             struct problem *problem)
{
    enum status st = secret_read_file(out, path, PEM_FILE_MAX, problem);

    if (st != ST_OK)
        return FAIL(problem, st, "%s: %s", option, problem->detail);
    return secret_append(out, bytes_of("", 1), problem);
}

/* Up to the first NUL, as libmicrohttpd reads it. */
static gnutls_datum_t datum_of(struct secret *text)
{
    return (gnutls_datum_t){ text->data, (unsigned)strlen((const char *)text->data) };
}

static enum status check_certificate(gnutls_datum_t text, const char *path, struct problem *problem)
{
    gnutls_x509_crt_t certificate = NULL;
    time_t now = time(NULL);

    if (gnutls_x509_crt_init(&certificate) < 0)
        return FAIL_NO_MEMORY(problem);
    bool readable = gnutls_x509_crt_import(certificate, &text, GNUTLS_X509_FMT_PEM) >= 0;
    if (readable && gnutls_x509_crt_get_expiration_time(certificate) < now)
        log_line("warning: the TLS certificate %s has expired", path);
    gnutls_x509_crt_deinit(certificate);
    if (!readable)
        return FAIL(problem, ST_MALFORMED, "--tls-cert: %s holds no certificate in PEM", path);
    return ST_OK;
}

static enum status check_key(gnutls_datum_t text, const char *path, struct problem *problem)
{
    gnutls_x509_privkey_t key = NULL;
    struct stat file;

    if (gnutls_x509_privkey_init(&key) < 0)
        return FAIL_NO_MEMORY(problem);
    int error = gnutls_x509_privkey_import2(key, &text, GNUTLS_X509_FMT_PEM, NULL, 0);
    gnutls_x509_privkey_deinit(key);
    if (error == GNUTLS_E_DECRYPTION_FAILED)
        return FAIL(problem, ST_PASSWORD_NEEDED,
                    "--tls-key: %s is encrypted; decrypt it with openssl pkey", path);
    if (error < 0)
        return FAIL(problem, ST_MALFORMED, "--tls-key: %s holds no private key in PEM", path);
    if (stat(path, &file) == 0 && (file.st_mode & S_IROTH) != 0)
        log_line("warning: every user may read the TLS key %s; run chmod o= on it", path);
    return ST_OK;
}

/* Returns GnuTLS's verdict. */
static int try_together(gnutls_datum_t certificates, gnutls_datum_t key)
{
    gnutls_certificate_credentials_t credentials = NULL;
    int error = gnutls_certificate_allocate_credentials(&credentials);

    if (error < 0)
        return error;
    error =
        gnutls_certificate_set_x509_key_mem(credentials, &certificates, &key, GNUTLS_X509_FMT_PEM);
    gnutls_certificate_free_credentials(credentials);
    return error;
}

enum status tls_files_read(struct tls_files *files, const char *certificate_path,
                           const char *key_path, struct problem *problem)
{
    enum status st = ST_OK;

    if (MHD_is_feature_supported(MHD_FEATURE_TLS) != MHD_YES)
        return FAIL(problem, ST_UNSUPPORTED, "this system's libmicrohttpd was built without TLS");
    if ((st = read_text(&files->certificates, "--tls-cert", certificate_path, problem)) != ST_OK ||
        (st = read_text(&files->key, "--tls-key", key_path, problem)) != ST_OK ||
        (st = check_certificate(datum_of(files->certificates), certificate_path, problem)) !=
            ST_OK ||
        (st = check_key(datum_of(files->key), key_path, problem)) != ST_OK)
        return st;
    int error = try_together(datum_of(files->certificates), datum_of(files->key));
    if (error == GNUTLS_E_CERTIFICATE_KEY_MISMATCH)
        return FAIL(problem, ST_BAD_KEY,
                    "the TLS key %s does not belong to the first certificate in %s", key_path,
                    certificate_path);
    if (error < 0)
        return FAIL(problem, ST_MALFORMED, "cannot use %s and %s for TLS: %s", certificate_path,
                    key_path, gnutls_strerror(error));
    return ST_OK;
}

void tls_files_free(struct tls_files *files)
{
    secret_free(files->certificates);
    secret_free(files->key);
    *files = (struct tls_files){ 0 };
}
