#include "daemon/options.h"

#include <ctype.h>
#include <stdlib.h>

#define ENVIRONMENT_PREFIX "SEALWAXD_"

enum value_kind {
    VALUE_TEXT,
    VALUE_NUMBER,
    VALUE_FLAG
};

struct option_spec {
    const char *name;
    const char *value_name;
    enum value_kind kind;
    size_t offset;
    uint32_t most;
    const char *preset;
    const char *help;
};

#define TEXT(member) VALUE_TEXT, offsetof(struct options, member), 0
#define NUMBER(member, most) VALUE_NUMBER, offsetof(struct options, member), most
#define FLAG(member) VALUE_FLAG, offsetof(struct options, member), 0

static const struct option_spec specs[] = {
    { "data", "DIR", TEXT(service.store.folder), NULL,
      "state folder, made if missing; the first start writes DIR/admin.token" },
    { "listen", "ADDR", TEXT(listen), NULL,
      "HOST:PORT or unix:PATH (default: 127.0.0.1:8741); ignored when\n"
      "systemd passes sockets" },
    { "tls-cert", "FILE", TEXT(tls_cert), NULL,
      "serve TLS with this PEM certificate, which its chain may follow" },
    { "tls-key", "FILE", TEXT(tls_key), NULL, "the certificate's private key, in PEM" },
    { "allow-plain-http", "", FLAG(allow_plain_http), NULL,
      "serve without TLS on an address that is not loopback" },
    { "trusted-proxy", "LIST", TEXT(trusted_proxy), NULL,
      "believe X-Forwarded-For and X-Request-Id from these: addresses, CIDR\n"
      "ranges and unix, separated by commas (default: nobody)" },
    { "master-key-file", "FILE", TEXT(service.store.master_key_file), NULL,
      "the key that seals stored keys (default: the systemd credential\n"
      "master.key, else DIR/master.key)" },
    { "audit-log", "FILE", TEXT(service.audit_log), NULL,
      "a file, - for standard output, or off (default: DIR/audit.log)" },
    { "backend", "NAME", TEXT(backend), "auto", "arithmetic: auto, gmp or ifma" },
    { "workers", "N", NUMBER(service.workers, 1024), NULL,
      "signing threads (default: the CPUs, as far as the lock limit allows)" },
    { "http-threads", "N", NUMBER(http_threads, 256), NULL,
      "HTTP threads (default: one for every two workers)" },
    { "queue", "N", NUMBER(service.queue, 1000000), "8192",
      "signatures that may wait for a worker before requests get 503" },
    { "connections", "N", NUMBER(connections, 1000000), "6000",
      "open connections; beyond it the longest idle is closed" },
    { "timeout", "SECONDS", NUMBER(timeout, 86400), "30",
      "how long a client may stall a request; an idle one gets three times that" },
};

/* These two are not read from the environment, where SEALWAXD_VERSION may mean something else. */
static const struct option_spec actions[] = {
    { "help", "", FLAG(help), NULL, "show this text" },
    { "version", "", FLAG(version), NULL, "show the version" },
};

/* `source` is how the user wrote it: --workers or SEALWAXD_WORKERS. */
static enum status set(struct options *options, const struct option_spec *spec, const char *value,
                       const char *source, struct problem *problem)
{
    void *member = (char *)options + spec->offset;

    if (spec->kind == VALUE_TEXT) {
        if (value[0] == '\0')
            return FAIL(problem, ST_BAD_REQUEST, "%s needs a value", source);
        *(const char **)member = value;
    } else if (spec->kind == VALUE_NUMBER) {
        unsigned long number =
            value[strspn(value, "0123456789")] == '\0' ? strtoul(value, NULL, 10) : 0;

        if (number < 1 || number > spec->most)
            return FAIL(problem, ST_BAD_REQUEST, "%s takes a number from 1 to %u, not \"%s\"",
                        source, spec->most, value);
        *(uint32_t *)member = (uint32_t)number;
    } else {
        bool on = strcmp(value, "true") == 0 || strcmp(value, "1") == 0;

        if (!on && strcmp(value, "false") != 0 && strcmp(value, "0") != 0)
            return FAIL(problem, ST_BAD_REQUEST, "%s takes true or false, not \"%s\"", source,
                        value);
        *(bool *)member = on;
    }
    return ST_OK;
}

static enum status read_environment(struct options *options, const struct option_spec *spec,
                                    struct problem *problem)
{
    char variable[64] = ENVIRONMENT_PREFIX;
    char *end = variable + strlen(ENVIRONMENT_PREFIX);

    for (const char *c = spec->name; *c != '\0'; c++)
        *end++ = (char)(*c == '-' ? '_' : toupper((unsigned char)*c));
    const char *value = getenv(variable);
    if (value == NULL || value[0] == '\0')
        value = spec->preset;
    return value == NULL ? ST_OK : set(options, spec, value, variable, problem);
}

static const struct option_spec *find_spec(struct bytes name)
{
    for (size_t i = 0; i < COUNT_OF(specs) + COUNT_OF(actions); i++) {
        const struct option_spec *spec =
            i < COUNT_OF(specs) ? &specs[i] : &actions[i - COUNT_OF(specs)];

        if (bytes_equal(name, bytes_of_string(spec->name)))
            return spec;
    }
    return NULL;
}

/* Not getopt_long: it accepts prefixes, which a later option would break. */
static enum status read_arguments(struct options *options, int argc, char *const argv[],
                                  struct problem *problem)
{
    unsigned proxy_lists = 0;

    for (int i = 1; i < argc; i++) {
        const char *word = strcmp(argv[i], "-h") == 0 ? "--help" : argv[i];
        size_t len = strcspn(word, "=");
        const struct option_spec *spec =
            strncmp(word, "--", 2) == 0 ? find_spec(bytes_of(word + 2, len - 2)) : NULL;
        const char *value = word + len + 1;
        char source[64] = "";

        if (spec == NULL)
            return FAIL(problem, ST_BAD_REQUEST, "unknown option \"%.*s\"", (int)len, word);
        memcpy(source, word, len);
        if (spec->offset == offsetof(struct options, trusted_proxy) && ++proxy_lists > 1)
            return FAIL(problem, ST_BAD_REQUEST, "give %s once, with commas between the proxies",
                        source);
        if (word[len] == '\0' && spec->kind == VALUE_FLAG)
            value = "true";
        else if (word[len] == '\0' && ++i < argc && strncmp(argv[i], "--", 2) != 0)
            value = argv[i];
        else if (word[len] == '\0')
            value = "";
        enum status st = set(options, spec, value, source, problem);
        if (st != ST_OK)
            return st;
    }
    return ST_OK;
}

static enum status choose_backend(struct options *options, struct problem *problem)
{
    const struct backend *backend =
        strcmp(options->backend, "auto") == 0 ? backend_fastest() : backend_find(options->backend);

    if (backend == NULL)
        return FAIL(problem, ST_BAD_REQUEST, "--backend takes auto, gmp or ifma, not \"%s\"",
                    options->backend);
    if (!backend->usable())
        return FAIL(problem, ST_UNSUPPORTED,
                    "this processor cannot run the %s back end; use --backend auto", backend->name);
    options->service.backend = backend;
    return ST_OK;
}

enum status options_read(struct options *options, int argc, char *const argv[],
                         struct problem *problem)
{
    enum status st = ST_OK;

    *options = (struct options){ 0 };
    for (size_t i = 0; st == ST_OK && i < COUNT_OF(specs); i++)
        st = read_environment(options, &specs[i], problem);
    if (st != ST_OK || (st = read_arguments(options, argc, argv, problem)) != ST_OK ||
        options->help || options->version)
        return st;
    if (options->service.store.folder == NULL)
        return FAIL(problem, ST_BAD_REQUEST,
                    "--data DIR is required: the folder for keys and tokens");
    if ((options->tls_cert == NULL) != (options->tls_key == NULL))
        return FAIL(problem, ST_BAD_REQUEST, "TLS needs both --tls-cert and --tls-key");
    if ((st = proxies_parse(&options->proxies, options->trusted_proxy, problem)) != ST_OK)
        return st;
    return choose_backend(options, problem);
}

static void append_option_help(struct buffer *out, const struct option_spec *spec)
{
    buffer_printf(out, "  --%s%s%s\n        ", spec->name, spec->kind == VALUE_FLAG ? "" : " ",
                  spec->value_name);
    for (const char *c = spec->help; *c != '\0'; c++) {
        buffer_append(out, c, 1);
        buffer_append_string(out, *c == '\n' ? "        " : "");
    }
    if (spec->preset != NULL)
        buffer_printf(out, " (default: %s)", spec->preset);
    buffer_append_string(out, "\n");
}

void options_append_help(struct buffer *out)
{
    buffer_append_string(out, "Usage: sealwaxd --data DIR [OPTION]...\n"
                              "Keeps private keys in locked memory, and signs over HTTP.\n\n");
    for (size_t i = 0; i < COUNT_OF(specs); i++)
        append_option_help(out, &specs[i]);
    for (size_t i = 0; i < COUNT_OF(actions); i++)
        append_option_help(out, &actions[i]);
    buffer_append_string(out, "\nAn option can also be set in the environment: --master-key-file "
                              "as\n" ENVIRONMENT_PREFIX "MASTER_KEY_FILE, and so on.\n");
}
