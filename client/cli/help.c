#include "client/cli/help.h"

#include "client/cli/output.h"

#define OPTION_COLUMN 28
#define COMMAND_COLUMN 17

static void say_lines(const char *indent, const char *lines)
{
    while (*lines != '\0') {
        size_t len = strcspn(lines, "\n");

        say(stdout, "%s%.*s", indent, (int)len, lines);
        lines += len + (lines[len] == '\n');
    }
}

static void say_heading(const char *heading)
{
    say(stdout, "%s", "");
    say(stdout, "%s", heading);
}

static void append_choices(struct buffer *text, const struct option *option)
{
    if (option->choices == NULL)
        return;
    buffer_append_string(text, option->kind == OPTION_LIST             ? ". Any of "
                               : option->kind == OPTION_NUMBER_OR_WORD ? ". A number, "
                                                                       : ". One of ");
    for (const char *at = option->choices; *at != '\0'; at++) {
        if (*at == ' ')
            buffer_append_string(text, ",");
        buffer_append(text, at, 1);
    }
}

static void say_options(const struct option *option)
{
    for (; option != NULL && option->name != NULL; option++) {
        const char letter[] = { '-', option->letter, ',', ' ', '\0' };
        struct buffer text = { 0 };
        char label[64];

        snprintf(label, sizeof label, "  %s--%s %s ", option->letter != 0 ? letter : "",
                 option->name, option->value_name != NULL ? option->value_name : "");
        buffer_append_string(&text, option->help);
        append_choices(&text, option);
        say_wrapped(label, OPTION_COLUMN, buffer_string(&text) != NULL ? (char *)text.data : "");
        buffer_free(&text);
    }
}

static void full_name(char name[static 32], const char *indent, const struct command *command)
{
    snprintf(name, 32, "%s%s%s%s", indent, command->group != NULL ? command->group : "",
             command->group != NULL ? " " : "", command->name);
}

static void help_for_command(const struct command *command)
{
    char name[32];

    full_name(name, "", command);
    say(stdout, "Usage: sealwax %s [OPTION]... %s", name, command->operands);
    say(stdout, "%s.", command->summary);
    if (command->details != NULL) {
        say(stdout, "%s", "");
        say_wrapped("", 0, command->details);
    }
    if (command->options[0] != NULL)
        say_heading("Options:");
    say_options(command->options[0]);
    say_options(command->options[1]);
    say_heading("Examples:");
    say_lines("  ", command->examples);
    say_heading("'sealwax --help' lists the options that every command takes, such as --json.");
}

void help_print(const struct run *run)
{
    const struct command *command = NULL;
    char name[32];

    if (run->command != NULL) {
        help_for_command(run->command);
        return;
    }
    say(stdout, "Usage: sealwax COMMAND [OPTION]... [ARGUMENT]...");
    say(stdout, "Sign and verify with the keys that a Sealwax daemon keeps.");
    say_heading("Commands:");
    for (size_t i = 0; (command = command_at(i)) != NULL; i++) {
        full_name(name, "  ", command);
        if (run->group == NULL ||
            (command->group != NULL && strcmp(command->group, run->group) == 0))
            say_wrapped(name, COMMAND_COLUMN, command->summary);
    }
    if (run->group == NULL) {
        say_heading("Options for every command:");
        say_options(global_options);
        say_heading("Environment:");
        say_lines("  ", "SEALWAX_ADDR              default " ADDRESS_DEFAULT "\n"
                        "SEALWAX_TOKEN             the token; at a terminal, it is asked for\n"
                        "SEALWAX_TOKEN_FILE, SEALWAX_CA_FILE, SEALWAX_TIMEOUT, SEALWAX_RETRIES");
        say_heading("Examples:");
        say_lines("  ", "sealwax key create releases --type ecdsa-p256\n"
                        "sealwax sign releases app.tar.gz\n"
                        "sealwax verify releases app.tar.gz");
        say_heading("Exit status: 0 for success, 1 for an invalid signature, 2 for anything else.");
    }
    say_heading("'sealwax COMMAND --help' shows a command's options, with examples.");
}
