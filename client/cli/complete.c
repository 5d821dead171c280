#include "client/cli/arguments.h"
#include "client/cli/help.h"
#include "client/cli/output.h"
#include "client/lib/keys.h"
#include "client/lib/message.h"

#define FILES ":files"

static void offer_commands(const char *group)
{
    const struct command *command = NULL;
    const char *previous = "";

    for (size_t i = 0; (command = command_at(i)) != NULL; i++) {
        const char *word = group == NULL && command->group != NULL ? command->group : command->name;

        if ((group == NULL || (command->group != NULL && strcmp(group, command->group) == 0)) &&
            strcmp(word, previous) != 0)
            say(stdout, "%s", previous = word);
    }
}

static void offer_options(const struct command *command)
{
    const struct option *option = NULL;

    for (size_t i = 0; (option = option_at(command, i)) != NULL; i++) {
        say(stdout, "--%s", option->name);
        if (option->kind == OPTION_FLAG && option->member != NULL)
            say(stdout, "--no-%s", option->name);
    }
}

static void offer_values(const struct option *option)
{
    if (option->kind == OPTION_PATH)
        say(stdout, FILES);
    for (const char *at = option->choices; at != NULL && *at != '\0'; at += strspn(at, " ")) {
        say(stdout, "%.*s", (int)strcspn(at, " "), at);
        at += strcspn(at, " ");
    }
}

/* Quickly or not at all. The shell gets only names that need no quoting. */
static void offer_names(struct run *run, bool of_tokens)
{
    const char *timeout = run_option(run, "timeout");
    const struct settings_given given = { run_option(run, "addr"), run_option(run, "ca-file"),
                                          timeout != NULL ? timeout : "2", "0",
                                          run_option(run, "token-file") };
    const struct request request = { "GET", .collection = "tokens" };
    struct reply reply = { 0 };
    json_t *items = NULL;

    if (settings_read(&run->settings, given, &run->problem) != ST_OK ||
        run->settings.token[0] == '\0' || connections_init(&run->problem) != ST_OK ||
        (run->connection = connection_new(NULL)) == NULL)
        return;
    if (!of_tokens && keys_list(&items, run->connection, &run->settings, &run->problem) != ST_OK)
        return;
    if (of_tokens &&
        connection_send(run->connection, &run->settings, &request, &reply, &run->problem) == ST_OK)
        items = json_incref(json_object_get(reply.json, "tokens"));
    for (size_t i = 0; i < json_array_size(items); i++) {
        const char *name = text_of(json_array_get(items, i), "name");

        if (name_is_valid(name))
            say(stdout, "%s", name);
    }
    json_decref(items);
    reply_free(&reply);
}

void complete(struct run *run, size_t count, char *const words[])
{
    if (count == 0)
        return;
    /* An option that still lacks its value fails, but only after the command has been found. */
    enum status st = arguments_read(run, count - 1, words);
    const struct command *command = run->command;
    const struct option *option = count < 2 ? NULL : option_find(command, words[count - 2]);

    if (st != ST_OK) {
        if (option != NULL)
            offer_values(option);
    } else if (words[count - 1][0] == '-') {
        offer_options(command);
    } else if (command == NULL) {
        offer_commands(run->group);
    } else if (run->operand_count == 0 && strncmp(command->operands, "KEY", 3) == 0) {
        offer_names(run, false);
    } else if (run->operand_count == 0 && strcmp(command->name, "revoke") == 0) {
        offer_names(run, true);
    } else if (run->operand_count > 0 && run->operand_count < command->most) {
        say(stdout, FILES);
    }
}
