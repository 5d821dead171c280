#include "daemon/options.h"

#include "daemon/api/api.h"
#include "daemon/process/arguments.h"
#include "daemon/transit/transit.h"
#include "keys/store/postgres.h"

#define TEXT(member) VALUE_TEXT, offsetof(struct options, member), 0
#define NUMBER(member, most) VALUE_NUMBER, offsetof(struct options, member), most
#define FLAG(member) VALUE_FLAG, offsetof(struct options, member), 0
#define LIST(member) VALUE_LIST, offsetof(struct options, member), 0
#define ACTION(member) VALUE_ACTION, offsetof(struct options, member), 0

static const struct option_spec specs[] = {
    { "data", "DIR", TEXT(service.store.folder), NULL,
      "state folder, made if missing; the first start writes DIR/admin.token" },
    { "store", "URL", TEXT(service.store.url), NULL,
      "postgresql://... to share keys and tokens with other nodes (default:\n"
      "SQLite in DIR)" },
    { "max-staleness", "SECONDS", NUMBER(service.max_staleness, 86400), "60",
      "with --store: how long to go on signing while the database is away" },
    { "listen", "ADDR", TEXT(listen), NULL,
      "HOST:PORT or unix:PATH (default: 127.0.0.1:8741); ignored when\n"
      "systemd passes sockets" },
    { "tls-cert", "FILE", TEXT(tls_cert), NULL,
      "serve TLS with this PEM certificate, which its chain may follow" },
    { "tls-key", "FILE", TEXT(tls_key), NULL, "the certificate's private key, in PEM" },
    { "allow-plain-http", "", FLAG(allow_plain_http), NULL,
      "serve without TLS on an address that is not loopback" },
    { "trusted-proxy", "LIST", LIST(trusted_proxy), NULL,
      "believe X-Forwarded-For and X-Request-Id from these: addresses, CIDR\n"
      "ranges and unix, separated by commas (default: nobody)" },
    { "no-console", "", FLAG(service.console_off), NULL, "do not serve the web console at /" },
    { "transit-mount", "NAME", TEXT(transit_mount), "transit",
      "serve Vault's Transit signing routes under /v1/NAME/" },
    { "master-key-file", "FILE", TEXT(service.store.master_key_file), NULL,
      "the key that seals stored keys (default: the systemd credential\n"
      "master.key, else DIR/master.key)" },
    { "passphrase-file", "FILE", TEXT(service.store.passphrase_file), NULL,
      "derive the master key from a passphrase; - asks for it (default: the\n"
      "systemd credential passphrase, if there is one)" },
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
      "open connections; beyond it the longest idle or stalled is closed" },
    { "timeout", "SECONDS", NUMBER(timeout, 86400), "30",
      "how long a client may stall a request; an idle one gets three times that" },
    { "help", "", ACTION(help), NULL, "show this text" },
    { "version", "", ACTION(version), NULL, "show the version" },
};

static const struct option_table table = { specs, COUNT_OF(specs) };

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
    if ((st = arguments_read(options, NULL, table, argc, argv, problem)) != ST_OK ||
        options->help || options->version)
        return st;
    if (options->service.store.folder == NULL)
        return FAIL(problem, ST_BAD_REQUEST,
                    "--data DIR is required: the folder for keys and tokens");
    if ((options->tls_cert == NULL) != (options->tls_key == NULL))
        return FAIL(problem, ST_BAD_REQUEST, "TLS needs both --tls-cert and --tls-key");
    if (options->service.store.url != NULL &&
        (st = postgres_check_url(options->service.store.url, problem)) != ST_OK)
        return st;
    if ((st = proxies_parse(&options->proxies, options->trusted_proxy, problem)) != ST_OK ||
        (st = transit_check_mount(options->transit_mount, &api_dialect, problem)) != ST_OK)
        return st;
    return choose_backend(options, problem);
}

void options_append_help(struct buffer *out)
{
    buffer_append_string(out, "Usage: sealwaxd --data DIR [OPTION]...\n"
                              "Keeps private keys in locked memory, and signs over HTTP.\n\n");
    arguments_append_help(out, table);
    buffer_append_string(out, "\nAn option can also be set in the environment: --master-key-file "
                              "as\n" ENVIRONMENT_PREFIX "MASTER_KEY_FILE, and so on.\n");
}
