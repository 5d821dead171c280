#include "client/lib/settings.h"

#include <arpa/inet.h>
#include <curl/curl.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/un.h>

#include "client/lib/saved.h"

#define TIMEOUT_DEFAULT 60
#define TIMEOUT_MAX 86400
#define RETRIES_DEFAULT 4
#define RETRIES_MAX 100
#define TOKEN_FILE_MAX 4096
#define TOKEN_PREFIX "swx_"

const char *environment_value(const char *name)
{
    const char *value = secure_getenv(name);

    return value == NULL || value[0] == '\0' ? NULL : value;
}

static const char *given_or(const char *given, const char *variable)
{
    return given != NULL ? given : environment_value(variable);
}

bool parse_number(const char *text, uint32_t *out)
{
    size_t len = strlen(text);

    if (len == 0 || len > 10 || strspn(text, "0123456789") != len)
        return false;
    unsigned long long number = strtoull(text, NULL, 10);
    *out = (uint32_t)number;
    return number <= UINT32_MAX;
}

bool has_suffix(const char *text, const char *suffix)
{
    size_t len = strlen(text);

    return len >= strlen(suffix) && strcmp(text + len - strlen(suffix), suffix) == 0;
}

static enum status read_number(unsigned *out, const char *text, const char *what, uint32_t least,
                               uint32_t most, struct problem *problem)
{
    uint32_t number = *out;

    if (text != NULL && (!parse_number(text, &number) || number < least || number > most))
        return FAIL(problem, ST_BAD_REQUEST, "%s must be a whole number from %u to %u", what, least,
                    most);
    *out = number;
    return ST_OK;
}

static enum status set_socket(struct settings *settings, const char *path, struct problem *problem)
{
    const size_t most = sizeof((struct sockaddr_un){ 0 }).sun_path - 1;

    if (strncmp(path, "///", 3) == 0)
        path += 2;
    if (path[0] == '\0' || strlen(path) > most)
        return FAIL(problem, ST_BAD_REQUEST, "a socket's path must have 1 to %zu bytes", most);
    snprintf(settings->address, sizeof settings->address, UNIX_PREFIX "%s", path);
    return ST_OK;
}

static bool has_part(CURLU *url, CURLUPart part)
{
    char *text = NULL;
    bool present = curl_url_get(url, part, &text, 0) == CURLUE_OK;

    curl_free(text);
    return present;
}

static bool names_loopback(const char *host)
{
    struct in_addr address;

    if (inet_pton(AF_INET, host, &address) == 1)
        return ntohl(address.s_addr) >> 24 == IN_LOOPBACKNET;
    return strcasecmp(host, "localhost") == 0 || strcmp(host, "[::1]") == 0;
}

/* The address is not quoted in a refusal, since it may hold a password. */
static enum status set_url(struct settings *settings, const char *text, struct problem *problem)
{
    CURLU *url = curl_url();
    char *host = NULL;
    size_t len = strlen(text);
    enum status st = ST_OK;

    if (url == NULL)
        return FAIL_NO_MEMORY(problem);
    if ((strncasecmp(text, "http://", 7) != 0 && strncasecmp(text, "https://", 8) != 0) ||
        len >= ADDRESS_MAX || strpbrk(text, "?#") != NULL ||
        curl_url_set(url, CURLUPART_URL, text, 0) != CURLUE_OK ||
        curl_url_get(url, CURLUPART_HOST, &host, 0) != CURLUE_OK) {
        st = FAIL(problem, ST_BAD_REQUEST,
                  "the address (SEALWAX_ADDR) must have the form https://HOST:PORT, "
                  "http://HOST:PORT or unix:PATH");
    } else if (has_part(url, CURLUPART_USER)) {
        st = FAIL(problem, ST_BAD_REQUEST,
                  "the address (SEALWAX_ADDR) may not hold a user or password; set SEALWAX_TOKEN");
    } else {
        while (text[len - 1] == '/')
            len--;
        memcpy(settings->address, text, len);
        settings->is_loopback = names_loopback(host);
    }
    curl_free(host);
    curl_url_cleanup(url);
    return st;
}

static enum status set_address(struct settings *settings, const char *text, struct problem *problem)
{
    if (text == NULL)
        text = ADDRESS_DEFAULT;
    if (text[0] == '/')
        return set_socket(settings, text, problem);
    if (strncmp(text, UNIX_PREFIX, strlen(UNIX_PREFIX)) == 0)
        return set_socket(settings, text + strlen(UNIX_PREFIX), problem);
    return set_url(settings, text, problem);
}

enum status settings_set_token(struct settings *settings, struct bytes text, const char *source,
                               struct problem *problem)
{
    struct bytes token = saved_trim(text);
    bool fits_a_header = token.len <= TOKEN_MAX;

    for (size_t i = 0; i < token.len; i++)
        fits_a_header &= (uint8_t)(token.data[i] - '!') <= '~' - '!';
    if (token.len == 0)
        return FAIL(problem, ST_MALFORMED, "%.300s is empty; it should hold a token", source);
    if (!fits_a_header)
        return FAIL(problem, ST_MALFORMED,
                    "%.300s should hold one token and nothing else: a single word, in ASCII",
                    source);
    explicit_bzero(settings->token, sizeof settings->token);
    memcpy(settings->token, token.data, token.len);
    return ST_OK;
}

static enum status read_token(struct settings *settings, const char *path, struct problem *problem)
{
    const char *value = environment_value("SEALWAX_TOKEN");
    struct buffer file = { 0 };
    struct buffer text = { 0 };

    if (path == NULL && value != NULL)
        return settings_set_token(settings, bytes_of_string(value), "SEALWAX_TOKEN", problem);
    if ((path = given_or(path, "SEALWAX_TOKEN_FILE")) == NULL)
        return ST_OK;
    enum status st = saved_read_path(&file, path, TOKEN_FILE_MAX, problem);
    if (st == ST_NOT_FOUND && strncmp(path, TOKEN_PREFIX, strlen(TOKEN_PREFIX)) == 0)
        st = FAIL(problem, st, "give the path of a file that holds the token, not the token");
    if (st == ST_OK) {
        saved_to_utf8(&text, buffer_bytes(&file));
        st = text.failed ? FAIL_NO_MEMORY(problem)
                         : settings_set_token(settings, buffer_bytes(&text), path, problem);
    }
    buffer_wipe(&file);
    buffer_wipe(&text);
    return st;
}

enum status settings_read(struct settings *out, struct settings_given given,
                          struct problem *problem)
{
    const char *ca_file = given_or(given.ca_file, "SEALWAX_CA_FILE");
    enum status st = ST_OK;

    *out = (struct settings){ .timeout = TIMEOUT_DEFAULT, .retries = RETRIES_DEFAULT };
    if (ca_file != NULL && realpath(ca_file, out->ca_file) == NULL)
        return FAIL(problem, ST_BAD_REQUEST, "cannot read the CA file %.300s: %m", ca_file);
    if ((st = set_address(out, given_or(given.address, "SEALWAX_ADDR"), problem)) != ST_OK ||
        (st = read_number(&out->timeout, given_or(given.timeout, "SEALWAX_TIMEOUT"),
                          "the time-out (SEALWAX_TIMEOUT)", 1, TIMEOUT_MAX, problem)) != ST_OK ||
        (st = read_number(&out->retries, given_or(given.retries, "SEALWAX_RETRIES"),
                          "the count of retries (SEALWAX_RETRIES)", 0, RETRIES_MAX, problem)) !=
            ST_OK)
        return st;
    return read_token(out, given.token_file, problem);
}
