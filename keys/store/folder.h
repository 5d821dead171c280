/*
 * The data folder: its lock, and the steps of a first start. The database is built under another
 * name and renamed, and a marker follows it. So a kill at any moment leaves a folder that starts,
 * while an empty database, or a marker without one, can only mean loss.
 */
#pragma once

#include "core/base/bytes.h"
#include "core/base/problem.h"

enum folder_use {
    FOLDER_SERVE,   /* a missing folder or store is made */
    FOLDER_CHANGE,  /* the store must exist */
    FOLDER_READ,    /* likewise; takes no lock, so a daemon may be running */
    FOLDER_RESTORE, /* the store must not exist */
};

struct folder {
    char *path;     /* absolute */
    char *database; /* the path of the store */
    char *draft;    /* where a new store is built */
    char *marker;
    bool has_store;
    int lock;
};

/* Locks it until folder_close. Unless it `holds_store`, it need not fit what `use` says of one. */
MUST_CHECK enum status folder_open(struct folder **out, const char *path, enum folder_use use,
                                   bool holds_store, struct problem *problem);
void folder_close(struct folder *folder); /* takes NULL */

/* Removes what an interrupted first start left of its draft. */
MUST_CHECK enum status folder_clear_draft(const struct folder *folder, struct problem *problem);

/* Makes the finished, closed draft the store. */
MUST_CHECK enum status folder_adopt_draft(struct folder *folder, struct problem *problem);

/* Notes, unless that was done before, that the folder has held a store. */
MUST_CHECK enum status folder_mark(const struct folder *folder, struct problem *problem);

char *path_join(const char *folder, const char *name); /* to be freed; or NULL */

/* Certainly missing: false for a dangling link, and for a path that cannot be looked at. */
bool path_is_missing(const char *path);
