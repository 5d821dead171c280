/*
 * A request's way through an HTTP thread: headers, body, perhaps a lane, perhaps the workers, the
 * audit log, and only then the reply.
 */
#pragma once

#include "daemon/http/loop.h"

/* libmicrohttpd's callbacks; `context` is the loop. */
enum MHD_Result request_on_data(void *context, struct MHD_Connection *connection, const char *path,
                                const char *method, const char *version, const char *data,
                                size_t *data_len, void **slot);
void request_on_end(void *context, struct MHD_Connection *connection, void **slot,
                    enum MHD_RequestTerminationCode reason);

/* Writes the audit lines of the loop's finished requests at once, and lets their replies go. */
void requests_release_finished(struct loop *loop);
