/* One connection to PostgreSQL, on which no call waits for long. */
#pragma once

#include "core/base/bytes.h"
#include "core/base/problem.h"
#include "keys/store/postgres/libpq.h"

#define STATEMENT_PARAMETERS_MAX 5

struct link {
    const char *url;
    PGconn *connection; /* NULL until link_connect, and after it is lost */
    bool warned;        /* by the server, during the last script */
};

/* Parameters and results are in PostgreSQL's binary form. */
struct statement {
    const char *sql;
    int count;
    struct bytes parameters[STATEMENT_PARAMETERS_MAX];
};

/* To whichever of the URL's hosts takes writes. */
MUST_CHECK enum status link_connect(struct link *link, struct problem *problem);
void link_close(struct link *link); /* it may be closed already */

/* Fixed statements without parameters, in one round trip. */
MUST_CHECK enum status link_script(struct link *link, const char *sql, struct problem *problem);

/* The same. The answer is whether the last statement gave a row. */
MUST_CHECK enum status link_ask(struct link *link, bool *answer, const char *sql,
                                struct problem *problem);

/* PQclear the result. `out` may be NULL. */
MUST_CHECK enum status link_run(struct link *link, PGresult **out,
                                const struct statement *statement, struct problem *problem);

/* Reads and drops the notifications that have come, without waiting. Closes a lost connection. */
void link_drain(struct link *link);

int64_t link_clock(void); /* in milliseconds */
