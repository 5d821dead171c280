#include "keys/store/postgres/link.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <time.h>

#include "keys/store/owner.h"

/* A statement fails after this much silence from the server, or this long in all. */
#define SILENCE_MS 5000
#define STATEMENT_MS 60000

#define BINARY 1

int64_t link_clock(void)
{
    struct timespec now;

    if (clock_gettime(CLOCK_MONOTONIC, &now) != 0)
        abort();
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* libpq's messages run over several lines. */
static enum status unavailable(const char *message, struct problem *problem)
{
    char line[PROBLEM_DETAIL_MAX];
    size_t len = 0;

    for (; *message != '\0' && len < sizeof line - 1; message++) {
        if (*message > ' ' && *message <= '~')
            line[len++] = *message;
        else if (len > 0 && line[len - 1] != ' ')
            line[len++] = ' ';
    }
    while (len > 0 && (line[len - 1] == ' ' || line[len - 1] == '.'))
        len--;
    line[len] = '\0';
    return FAIL(problem, ST_STORE_UNAVAILABLE, "the store is unavailable: %s", line);
}

void link_close(struct link *link)
{
    PQfinish(link->connection);
    link->connection = NULL;
}

static enum status lose(struct link *link, struct problem *problem)
{
    enum status st = unavailable(PQerrorMessage(link->connection), problem);

    link_close(link);
    return st;
}

static void take_notice(void *context, const PGresult *notice)
{
    const char *severity = PQresultErrorField(notice, PG_DIAG_SEVERITY_NONLOCALIZED);
    struct link *link = context;

    link->warned |= severity != NULL && strcmp(severity, "WARNING") == 0;
}

enum status link_connect(struct link *link, struct problem *problem)
{
    /* The URL overrides what comes before it, and not what follows. Times are for each host. */
    const char *const settings[][2] = {
        { "connect_timeout", "2" },      { "keepalives_idle", "5" },
        { "keepalives_interval", "2" },  { "keepalives_count", "3" },
        { "tcp_user_timeout", "10000" }, { "fallback_application_name", "sealwaxd" },
        { "dbname", link->url },         { "target_session_attrs", "read-write" },
    };
    const char *keywords[COUNT_OF(settings) + 1] = { NULL };
    const char *values[COUNT_OF(settings) + 1] = { NULL };

    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        keywords[i] = settings[i][0];
        values[i] = settings[i][1];
    }
    link_close(link);
    owner_pause(); /* libpq reads the caller's certificates and password file */
    link->connection = PQconnectdbParams(keywords, values, 1);
    owner_resume();
    if (link->connection == NULL)
        return FAIL_NO_MEMORY(problem);
    if (PQstatus(link->connection) != CONNECTION_OK || PQsetnonblocking(link->connection, 1) != 0)
        return lose(link, problem);
    (void)PQsetNoticeReceiver(link->connection, take_notice, link); /* returns the old one */
    return ST_OK;
}

/* Until the statement is sent and its next result can be taken without blocking. */
static enum status await_result(struct link *link, int64_t deadline, struct problem *problem)
{
    int unsent;

    while ((unsent = PQflush(link->connection)) != 0 || PQisBusy(link->connection)) {
        struct pollfd watched = { .fd = PQsocket(link->connection),
                                  .events = (short)(unsent != 0 ? POLLIN | POLLOUT : POLLIN) };

        if (unsent < 0 || watched.fd < 0)
            return lose(link, problem);
        int ready = link_clock() < deadline ? poll(&watched, 1, SILENCE_MS) : 0;
        if (ready == 0 || (ready < 0 && errno != EINTR)) {
            link_close(link);
            return unavailable("the database did not answer in time", problem);
        }
        if (PQconsumeInput(link->connection) == 0)
            return lose(link, problem);
    }
    return ST_OK;
}

/* What to change, where the server's own words leave that open. NULL otherwise. */
static const char *advice_for(const char *state)
{
    static const char *const advice[][2] = {
        { "42501", "the role needs USAGE on its schema, CREATE there at the first start, and "
                   "SELECT, INSERT, UPDATE and DELETE on the tables" },
        { "3F000", "make the schema that search_path names, and give it to the role" },
        { "55P03", "look in pg_stat_activity for a commit that waits for a synchronous standby, "
                   "or a session that has locked the tables" },
    };

    for (size_t i = 0; state != NULL && i < COUNT_OF(advice); i++) {
        if (strcmp(state, advice[i][0]) == 0)
            return advice[i][1];
    }
    return NULL;
}

static enum status refusal(const PGresult *result, struct problem *problem)
{
    /* Our statements are fixed, so these mean that the tables are not as we made them. */
    static const char *const misfits[] = { "42P01", "42703", "42804", "42883", "42P10", "XX001" };
    const char *state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    const char *message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);

    for (size_t i = 0; state != NULL && i < COUNT_OF(misfits); i++) {
        if (strcmp(state, misfits[i]) == 0)
            return FAIL(problem, ST_STORE_DAMAGED,
                        "the store is damaged: its tables are missing or altered (SQLSTATE %s)",
                        misfits[i]);
    }
    enum status st = unavailable(message != NULL ? message : PQresultErrorMessage(result), problem);
    const char *advice = advice_for(state);

    return advice == NULL ? st : FAIL(problem, st, "%s; %s", problem->detail, advice);
}

/* libpq keeps them until they are taken. A pooler passes them to any client, listening or not. */
static void drop_notifications(struct link *link)
{
    PGnotify *notification;

    while ((notification = PQnotifies(link->connection)) != NULL)
        PQfreemem(notification);
}

/* Takes every result of what was sent, and keeps the last. An error ends a script, so it is last.
 */
static enum status collect(struct link *link, PGresult **out, struct problem *problem)
{
    int64_t deadline = link_clock() + STATEMENT_MS;
    PGresult *last = NULL;
    PGresult *next;
    enum status st;

    while ((st = await_result(link, deadline, problem)) == ST_OK &&
           (next = PQgetResult(link->connection)) != NULL) {
        PQclear(last);
        last = next;
    }
    if (st == ST_OK && PQresultStatus(last) != PGRES_COMMAND_OK &&
        PQresultStatus(last) != PGRES_TUPLES_OK)
        st = refusal(last, problem);
    if (st == ST_OK && out != NULL)
        *out = last;
    else
        PQclear(last);
    drop_notifications(link);
    if (PQstatus(link->connection) != CONNECTION_OK)
        link_close(link);
    return st;
}

enum status link_ask(struct link *link, bool *answer, const char *sql, struct problem *problem)
{
    PGresult *result = NULL;

    if (link->connection == NULL)
        return unavailable("the connection was lost", problem);
    link->warned = false;
    if (PQsendQuery(link->connection, sql) == 0)
        return lose(link, problem);
    enum status st = collect(link, &result, problem);

    *answer = PQntuples(result) > 0;
    PQclear(result);
    return st;
}

enum status link_script(struct link *link, const char *sql, struct problem *problem)
{
    bool unused;

    return link_ask(link, &unused, sql, problem);
}

enum status link_run(struct link *link, PGresult **out, const struct statement *statement,
                     struct problem *problem)
{
    const char *values[STATEMENT_PARAMETERS_MAX] = { NULL };
    int lengths[STATEMENT_PARAMETERS_MAX] = { 0 };
    int formats[STATEMENT_PARAMETERS_MAX] = { 0 };

    if (link->connection == NULL)
        return unavailable("the connection was lost", problem);
    for (int i = 0; i < statement->count; i++) {
        struct bytes value = statement->parameters[i];

        if (value.len > INT_MAX)
            return FAIL(problem, ST_TOO_LARGE, "the record is too large for the store");
        values[i] = value.len > 0 ? (const char *)value.data : ""; /* a null pointer is NULL */
        lengths[i] = (int)value.len;
        formats[i] = BINARY;
    }
    if (PQsendQueryParams(link->connection, statement->sql, statement->count, NULL, values, lengths,
                          formats, BINARY) == 0)
        return lose(link, problem);
    return collect(link, out, problem);
}

void link_drain(struct link *link)
{
    if (link->connection == NULL)
        return;
    bool alive = PQconsumeInput(link->connection) != 0;
    drop_notifications(link);
    if (!alive)
        link_close(link);
}
