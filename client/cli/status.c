/* sealwax status */
#include "client/cli/command.h"
#include "client/cli/output.h"
#include "client/cli/table.h"

/* A token that may not list keys is still known: the daemon says 403 to it, not 401. */
static enum status check_token(struct run *run, const char **verdict)
{
    const struct request request = { "GET", "keys", .query = json_pack("{si}", "limit", 1) };
    struct reply reply = { 0 };
    enum status st = ST_OK;

    *verdict = "none";
    if (run->settings.token[0] != '\0') {
        st = run_send(run, request, &reply);
        st = st == ST_FORBIDDEN ? ST_OK : st;
        *verdict = st == ST_OK ? "accepted" : st == ST_UNAUTHENTICATED ? "refused" : "unchecked";
    }
    reply_free(&reply);
    json_decref(request.query);
    return st;
}

static void show_report(json_t *report)
{
    struct table table = { .columns = 2 };
    const char *name = NULL;
    json_t *value = NULL;

    json_object_foreach(report, name, value)
    {
        table_add(&table, name);
        table_add_value(&table, value);
    }
    table_print(&table);
}

static enum status show_status(struct run *run)
{
    const struct request request = { "GET", .collection = "health" };
    const char *verdict = NULL;
    struct reply reply;
    enum status st =
        connection_send(run->connection, &run->settings, &request, &reply, &run->problem);

    if (st == ST_OK && strcmp(text_of(reply.json, "status"), "ok") != 0)
        st = FAIL_STRANGE_REPLY(&run->problem);
    if (st == ST_OK) {
        st = check_token(run, &verdict);
        if (json_object_set_new(reply.json, "address", json_file_name(run->settings.address)) !=
                0 ||
            json_object_set_new(reply.json, "token", json_string(verdict)) != 0)
            st = FAIL_NO_MEMORY(&run->problem);
        else if (run->json)
            print_json(reply.json);
        else
            show_report(reply.json);
        run->json = false; /* a script gets one document */
    }
    reply_free(&reply);
    return st;
}

const struct command status_commands[] = {
    { NULL, "status", "", 0, 0, show_status, "Check the daemon, and the token if there is one",
      .examples = "sealwax status\nsealwax status --addr unix:/run/sealwax.sock" },
    { 0 },
};
