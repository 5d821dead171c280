/* A request in the form that libcurl takes. */
#pragma once

#include "client/lib/connection.h"

struct message {
    struct buffer url;
    struct curl_slist *headers;
    struct bytes body;
    struct buffer json_text;
};

/* Start from { 0 }, and free the message in every case. */
MUST_CHECK enum status message_build(struct message *out, const struct settings *settings,
                                     const struct request *request, struct problem *problem);
void message_free(struct message *message);

/* Whether a key or a token could have this name. */
bool name_is_valid(const char *name);
