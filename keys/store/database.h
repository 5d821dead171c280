/*
 * What the store needs of a database: transactions over rows and a few named values, all opaque.
 * One thread at a time. A database is trusted to be durable, never to be honest.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/problem.h"

struct row {
    const char *kind;
    const char *name;
    uint64_t revision;
    struct bytes tag;
    struct bytes body;
};

/* The row lasts for the call. */
typedef enum status row_visitor(void *context, const struct row *row, struct problem *problem);

enum transaction {
    TRANSACTION_READ,  /* sees one moment */
    TRANSACTION_WRITE, /* keeps out every other writer */
};

struct database {
    const struct database_driver *driver;
};

struct database_driver {
    enum status (*begin)(struct database *db, enum transaction kind, struct problem *problem);
    enum status (*commit)(struct database *db, struct problem *problem); /* durably */
    void (*rollback)(struct database *db); /* also after a failed begin or commit */

    /* Appends the value; a missing one is damage. */
    enum status (*get_value)(struct database *db, const char *name, struct buffer *value,
                             struct problem *problem);
    enum status (*put_value)(struct database *db, const char *name, struct bytes value,
                             struct problem *problem);

    /* Visits the row if there is one. */
    enum status (*get_row)(struct database *db, const char *kind, const char *name,
                           row_visitor *visit, void *context, struct problem *problem);
    /* In byte order of kind, then name. */
    enum status (*each_row)(struct database *db, row_visitor *visit, void *context,
                            struct problem *problem);
    enum status (*put_row)(struct database *db, const struct row *row, struct problem *problem);
    enum status (*delete_row)(struct database *db, const char *kind, const char *name,
                              struct problem *problem);

    void (*close)(struct database *db);

    /* Only in a file of ours: looks for damage in its structures, which a write could spread. */
    enum status (*check)(struct database *db, struct problem *problem);

    /* The rest only in a database that nodes share. */
    enum status (*has_tables)(struct database *db, bool *found, struct problem *problem);
    enum status (*make_tables)(struct database *db, struct problem *problem);

    /* Those with a higher revision, in any order. */
    enum status (*each_newer_row)(struct database *db, uint64_t revision, row_visitor *visit,
                                  void *context, struct problem *problem);

    /* As store_watch. One thread may call it while another uses the rest. */
    int (*watch)(struct database *db, bool may_connect);
};

/* Commits if `st` is ST_OK, else rolls back. Returns the outcome of the whole transaction. */
MUST_CHECK static inline enum status database_finish(struct database *db, enum status st,
                                                     struct problem *problem)
{
    if (st == ST_OK)
        st = db->driver->commit(db, problem);
    if (st != ST_OK)
        db->driver->rollback(db);
    return st;
}
