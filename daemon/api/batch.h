/* Requests that are one item, or a `batch` of them with the members beside it as defaults. */
#pragma once

#include "daemon/http/exchange.h"

/* Sets exchange->is_batch. Without a batch, the count is 1. */
MUST_CHECK enum status batch_count(struct exchange *exchange, const struct members *body,
                                   size_t *count);

/* The item's own members: none, if there is no batch. */
struct members batch_item(const struct members *body, size_t index);

/*
 * Takes the status of reading an item of exchange->signing. In a batch a failure is that item's
 * alone, and gives ST_OK; but an unknown member or an exceeded limit refuses the whole request.
 */
MUST_CHECK enum status batch_settle_item(struct exchange *exchange, size_t index, enum status st);

/* `emit` adds the members of an item that did not fail to the open object in the reply. */
MUST_CHECK enum status batch_reply(struct exchange *exchange,
                                   void (*emit)(struct exchange *exchange,
                                                const struct item *item));
