#include "client/lib/message.h"

#include <curl/curl.h>

#include "client/lib/members.h"
#include "client/lib/saved.h"

#define LETTERS_AND_DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"

bool name_is_valid(const char *name)
{
    size_t len = strlen(name);

    return len <= KEY_NAME_MAX && strspn(name, LETTERS_AND_DIGITS) > 0 &&
           strspn(name, LETTERS_AND_DIGITS "_.-") == len;
}

static void append_escaped(struct buffer *url, const char *text)
{
    char *escaped = curl_easy_escape(NULL, text, 0);

    url->failed |= escaped == NULL;
    if (escaped != NULL)
        buffer_append_string(url, escaped);
    curl_free(escaped);
}

static void append_query(struct buffer *url, json_t *query)
{
    const char *separator = "?";
    const char *name = NULL;
    json_t *value = NULL;

    json_object_foreach(query, name, value)
    {
        struct buffer text = { 0 };

        value_append(&text, value, ",");
        buffer_printf(url, "%s%s=", separator, name);
        url->failed |= buffer_string(&text) == NULL;
        if (!url->failed)
            append_escaped(url, (const char *)text.data);
        buffer_free(&text);
        separator = "&";
    }
}

static bool build_url(struct buffer *url, const char *address, const struct request *request)
{
    bool is_unix = strncmp(address, UNIX_PREFIX, strlen(UNIX_PREFIX)) == 0;

    buffer_printf(url, "%s/v1/%s", is_unix ? "http://localhost" : address, request->collection);
    if (request->name != NULL)
        buffer_printf(url, "/%s", request->name);
    if (request->action != NULL)
        buffer_printf(url, "/%s", request->action);
    append_query(url, request->query);
    return buffer_string(url) != NULL;
}

static bool add_header(struct message *message, const char *start, const char *value)
{
    struct curl_slist *longer = NULL;
    struct buffer line = { 0 };

    buffer_append_string(&line, start);
    buffer_append_string(&line, value);
    if (buffer_string(&line) != NULL &&
        (longer = curl_slist_append(message->headers, (const char *)line.data)) != NULL)
        message->headers = longer;
    buffer_wipe(&line);
    return longer != NULL;
}

/* RFC 9110, 5.5: blanks at either end are not part of a value. */
static bool fits_a_header(const char *value)
{
    size_t len = strlen(value);

    return len > 0 && strpbrk(value, "\r\n") == NULL && strchr(" \t", value[0]) == NULL &&
           strchr(" \t", value[len - 1]) == NULL;
}

enum status message_build(struct message *out, const struct settings *settings,
                          const struct request *request, struct problem *problem)
{
    /* A name goes into the path as it is, where a slash or dots would choose another route. */
    if (request->name != NULL && !name_is_valid(request->name))
        return FAIL(problem, ST_BAD_REQUEST,
                    "\"%.130s\" is not a name: a name has 1 to %d of A-Za-z0-9_.- and starts with "
                    "a letter or digit",
                    request->name, KEY_NAME_MAX);
    if (request->password != NULL && !fits_a_header(request->password))
        return FAIL(problem, ST_BAD_REQUEST,
                    "HTTP cannot carry a password that is empty, starts or ends with a blank, or "
                    "holds a line break; give the key file another");
    if (request->json != NULL)
        json_append(&out->json_text, request->json);
    out->body = request->json != NULL ? buffer_bytes(&out->json_text) : request->body;
    if (out->json_text.failed || !build_url(&out->url, settings->address, request) ||
        !add_header(out, "Content-Type: application/", request->is_raw ? "octet-stream" : "json") ||
        (settings->token[0] != '\0' &&
         !add_header(out, "Authorization: Bearer ", settings->token)) ||
        (request->password != NULL && !add_header(out, "X-Key-Password: ", request->password)))
        return FAIL_NO_MEMORY(problem);
    return ST_OK;
}

void message_free(struct message *message)
{
    for (struct curl_slist *header = message->headers; header != NULL; header = header->next)
        explicit_bzero(header->data, strlen(header->data));
    curl_slist_free_all(message->headers);
    buffer_free(&message->url);
    buffer_free(&message->json_text);
}
