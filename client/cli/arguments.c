#include "client/cli/arguments.h"

#include <stdlib.h>

#include "client/cli/duration.h"
#include "client/cli/files.h"

static bool is_named(const char *word, const char *prefix, const char *name)
{
    size_t skip = strlen(prefix);

    return strncmp(word, prefix, skip) == 0 && strcspn(word + skip, "=") == strlen(name) &&
           strncmp(word + skip, name, strlen(name)) == 0;
}

const struct option *option_find(const struct command *command, const char *word)
{
    const struct option *option = NULL;

    for (size_t i = 0; (option = option_at(command, i)) != NULL; i++) {
        if (is_named(word, "--", option->name) ||
            (option->kind == OPTION_FLAG && is_named(word, "--no-", option->name)) ||
            (option->letter != 0 && word[0] == '-' && word[1] == option->letter && word[2] == '\0'))
            break;
    }
    return option;
}

/* The value is not quoted: it may be a secret. */
static enum status refuse_option(struct run *run, const char *word)
{
    if (is_named(word, "--", "token"))
        return FAIL_USAGE(run, "other users can see arguments, so a token is never one; set "
                               "SEALWAX_TOKEN or use --token-file");
    if (is_named(word, "--", "password"))
        return FAIL_USAGE(run, "other users can see arguments, so a password is never one; set "
                               "SEALWAX_KEY_PASSWORD or use --password-file");
    return FAIL_USAGE(run, "there is no option %.*s here",
                      word[1] == '-' ? (int)strcspn(word, "=") : 2, word);
}

static enum status extend_list(struct run *run, json_t *into, const char *name, const char *text)
{
    enum status st = ST_OK;

    if (json_object_get(into, name) == NULL)
        st = member_set(into, name, json_array(), &run->problem);
    while (st == ST_OK && *(text += strspn(text, ", ")) != '\0') {
        size_t len = strcspn(text, ", ");

        if (json_array_append_new(json_object_get(into, name), json_stringn(text, len)) != 0)
            st = FAIL_USAGE(run, "a list must be in UTF-8");
        text += len;
    }
    return st;
}

static enum status store(struct run *run, const struct option *option, const char *text)
{
    json_t *into = option->member != NULL ? run->members : run->own;
    const char *name = option->member != NULL ? option->member : option->name;
    json_t *value = NULL;
    uint32_t number = 0;

    if (option->kind == OPTION_LIST)
        return extend_list(run, into, name, text);
    if (json_object_get(into, name) != NULL)
        return FAIL_USAGE(run, "--%s is given twice", option->name);
    switch (option->kind) {
    case OPTION_FLAG:
        if (strcmp(text, "true") != 0 && strcmp(text, "false") != 0)
            return FAIL_USAGE(run, "--%s takes no value but true or false", option->name);
        value = json_boolean(text[0] == 't');
        break;
    case OPTION_DURATION:
        if (!duration_parse(text, &number))
            return FAIL_USAGE(run, "--%s takes a time such as 90s, 15m, 12h or 30d", option->name);
        value = json_integer(number);
        break;
    case OPTION_NUMBER:
    case OPTION_NUMBER_OR_WORD:
        if (parse_number(text, &number)) {
            value = json_integer(number);
            break;
        }
        if (option->kind == OPTION_NUMBER)
            return FAIL_USAGE(run, "--%s takes a whole number", option->name);
        /* fall through */
    default:
        value = option->member == NULL ? json_string_nocheck(text) : json_string(text);
        if (value == NULL)
            return FAIL_USAGE(run, "the value of --%s must be in UTF-8", option->name);
    }
    return member_set(into, name, value, &run->problem);
}

/* Moves *at past the option's value, if that is a word of its own. */
static enum status read_option(struct run *run, size_t *at, size_t count, char *const words[])
{
    const char *word = words[*at];
    const char *equals = strchr(word, '=');
    const struct option *option = option_find(run->command, word);

    if (option == NULL)
        return refuse_option(run, word);
    if (is_named(word, "--no-", option->name))
        return equals == NULL ? store(run, option, "false")
                              : FAIL_USAGE(run, "--no-%s takes no value", option->name);
    if (equals != NULL && strcmp(option->name, "version") != 0)
        return store(run, option, equals + 1);
    if (strcmp(option->name, "version") == 0 && run->command != NULL)
        return FAIL_USAGE(run, "--version stands alone; a key's version is --key-version");
    if (option->kind == OPTION_FLAG)
        return store(run, option, "true");
    if (++*at == count)
        return FAIL_USAGE(run, "--%s needs a value: %s", option->name, option->value_name);
    return store(run, option, words[*at]);
}

/* Lists the words that could have stood there. The commands of a group are neighbours. */
static enum status refuse_command(struct run *run, const char *word)
{
    const struct command *command = NULL;
    const char *last = "";
    struct buffer list = { 0 };

    for (size_t i = 0; (command = command_at(i)) != NULL; i++) {
        const char *first = command->group != NULL ? command->group : command->name;
        const char *choice = run->group == NULL ? first : command->name;

        if ((run->group == NULL || strcmp(first, run->group) == 0) && strcmp(choice, last) != 0) {
            buffer_printf(&list, "%s%s", list.len == 0 ? "" : ", ", choice);
            last = choice;
        }
    }
    enum status st = buffer_string(&list) == NULL
                         ? FAIL_NO_MEMORY(&run->problem)
                         : FAIL_USAGE(run, "there is no command \"%s%s%.100s\"; choose from %s",
                                      run->group == NULL ? "" : run->group,
                                      run->group == NULL ? "" : " ", word, (const char *)list.data);
    buffer_free(&list);
    return st;
}

static enum status read_command_word(struct run *run, const char *word)
{
    const struct command *command = NULL;

    if (strcmp(word, "help") == 0)
        return member_set(run->own, "help", json_true(), &run->problem);
    for (size_t i = 0; (command = command_at(i)) != NULL; i++) {
        const char *group = command->group;

        if (run->group == NULL && group != NULL && strcmp(word, group) == 0) {
            run->group = group;
            return ST_OK;
        }
        if (strcmp(word, command->name) == 0 &&
            strcmp(group == NULL ? "" : group, run->group == NULL ? "" : run->group) == 0) {
            run->command = command;
            return ST_OK;
        }
    }
    return refuse_command(run, word);
}

enum status arguments_read(struct run *run, size_t count, char *const words[])
{
    bool options_ended = false;
    enum status st = ST_OK;

    for (size_t at = 0; st == ST_OK && at < count; at++) {
        const char *word = words[at];

        if (!options_ended && strcmp(word, "--") == 0)
            options_ended = true;
        else if (!options_ended && word[0] == '-' && word[1] != '\0')
            st = read_option(run, &at, count, words);
        else if (run->command == NULL)
            st = read_command_word(run, word);
        else
            run->operands[run->operand_count++] = input_path(word);
    }
    run->json = flag_of(run->own, "json");
    for (size_t at = 0; st != ST_OK && at < count; at++) /* it may stand after the mistake */
        run->json |= strcmp(words[at], "--json") == 0;
    return st;
}
