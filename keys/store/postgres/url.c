/*
 * libpq's messages quote a URL that it cannot parse, and the host, port, user and database of one
 * that it can. So a URL is refused here if part of a password could pass for one of those.
 */
#include "keys/store/postgres.h"
#include "keys/store/postgres/libpq.h"

static const char *after_scheme(const char *url)
{
    static const char *const schemes[] = { "postgresql://", "postgres://" };

    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        if (strncmp(url, schemes[i], strlen(schemes[i])) == 0)
            return url + strlen(schemes[i]);
    }
    return NULL;
}

static bool has_stray_at_sign(const char *rest)
{
    const char *last = strrchr(rest, '@');

    return last != NULL && last != rest + strcspn(rest, "@/?");
}

static bool ports_are_numbers(const PQconninfoOption *options)
{
    for (; options->keyword != NULL; options++) {
        if (strcmp(options->keyword, "port") == 0 && options->val != NULL)
            return options->val[strspn(options->val, "0123456789,")] == '\0';
    }
    return true;
}

enum status postgres_check_url(const char *url, struct problem *problem)
{
    const char *rest = after_scheme(url);

    if (rest == NULL)
        return FAIL(problem, ST_BAD_REQUEST,
                    "--store takes a URL such as postgresql://USER@HOST/DATABASE; leave it out "
                    "for SQLite");
    PQconninfoOption *options = has_stray_at_sign(rest) ? NULL : PQconninfoParse(url, NULL);
    bool sound = options != NULL && ports_are_numbers(options);

    PQconninfoFree(options);
    if (!sound)
        return FAIL(
            problem, ST_BAD_REQUEST,
            "the URL of --store is malformed: check its port and the names of its "
            "parameters, and percent-encode any of @ / ? & = %% in a name, password or value");
    return ST_OK;
}
