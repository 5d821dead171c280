#include "client/cli/command.h"

#include "client/cli/output.h"
#include "client/cli/prompt.h"

static const struct command *const tables[] = { sign_commands,  verify_commands, key_commands,
                                                token_commands, jwt_commands,    explain_commands,
                                                status_commands };

const struct option global_options[] = {
    { "addr", "URL", OPTION_TEXT,
      .help = "the daemon: https://HOST:PORT, http://HOST:PORT or unix:PATH" },
    { "token-file", "FILE", OPTION_PATH, .help = "a file that holds the token" },
    { "ca-file", "FILE", OPTION_PATH, .help = "trust only these authorities, in PEM" },
    { "timeout", "SECONDS", OPTION_TEXT, .help = "how long one request may take (default 60)" },
    { "retries", "N", OPTION_TEXT,
      .help = "how often to try again if the daemon is busy (default 4)" },
    { "json", NULL, OPTION_FLAG, .help = "print JSON, for scripts" },
    { "help", NULL, OPTION_FLAG, .help = "show help", .letter = 'h' },
    { "version", NULL, OPTION_FLAG, .help = "show the client's version" },
    { 0 },
};

const struct command *command_at(size_t index)
{
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        for (const struct command *command = tables[i]; command->name != NULL; command++) {
            if (index-- == 0)
                return command;
        }
    }
    return NULL;
}

const struct option *option_at(const struct command *command, size_t index)
{
    const struct option *const lists[] = { command == NULL ? NULL : command->options[0],
                                           command == NULL ? NULL : command->options[1],
                                           global_options };

    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        for (const struct option *option = lists[i]; option != NULL && option->name != NULL;
             option++) {
            if (index-- == 0)
                return option;
        }
    }
    return NULL;
}

const char *run_option(const struct run *run, const char *name)
{
    return json_string_value(json_object_get(run->own, name));
}

const char *run_operand(const struct run *run, size_t index, const char *preset)
{
    return index < run->operand_count ? run->operands[index] : preset;
}

enum status run_need_token(struct run *run)
{
    char line[PROMPT_MAX];

    if (run->settings.token[0] != '\0')
        return ST_OK;
    if (!prompt_possible())
        return FAIL(&run->problem, ST_UNAUTHENTICATED,
                    "there is no token; set SEALWAX_TOKEN or SEALWAX_TOKEN_FILE. The first one is "
                    "in admin.token in the daemon's data folder");
    enum status st = prompt_secret(line, "Token", run->settings.address, &run->problem);
    if (st == ST_OK)
        st = settings_set_token(&run->settings, bytes_of_string(line), "the answer", &run->problem);
    explicit_bzero(line, sizeof line);
    return st;
}

const char *hint_for(enum status st, const char *collection)
{
    switch (st) {
    case ST_UNAUTHENTICATED:
        return "Check SEALWAX_TOKEN or SEALWAX_TOKEN_FILE, and SEALWAX_ADDR.";
    case ST_FORBIDDEN:
        return "An administrator can make a token that may: see 'sealwax token create --help'.";
    case ST_POLICY:
        return "'sealwax key show KEY' shows what it allows; 'sealwax key set' changes a policy.";
    case ST_NOT_FOUND:
        return strcmp(collection, "tokens") == 0
                   ? "'sealwax token list' shows the tokens."
                   : "'sealwax key list' shows the keys, and 'sealwax key show KEY' the versions.";
    case ST_RATE_LIMITED:
    case ST_OVERLOADED:
        return "Try again later, or with more --retries.";
    default:
        return NULL;
    }
}

enum status run_send(struct run *run, struct request request, struct reply *reply)
{
    enum status st = run_need_token(run);

    *reply = (struct reply){ 0 };
    if (st != ST_OK)
        return st;
    st = connection_send(run->connection, &run->settings, &request, reply, &run->problem);
    run->hint = hint_for(st, request.collection);
    return st;
}

enum status run_show(struct run *run, struct request request, void (*show)(const json_t *reply))
{
    struct reply reply;
    enum status st = run_send(run, request, &reply);

    if (st == ST_OK && run->json)
        print_json_text(buffer_bytes(&reply.body));
    else if (st == ST_OK)
        show(reply.json);
    reply_free(&reply);
    return st;
}
