#include "client/cli/key_view.h"

#include "client/cli/duration.h"
#include "client/cli/output.h"
#include "client/cli/table.h"
#include "client/lib/members.h"

static void add_member(struct table *table, const char *name, const json_t *value)
{
    struct buffer text = { 0 };

    for (const char *at = name; *at != '\0'; at++)
        buffer_append(&text, *at == '_' ? "-" : at, 1); /* as the option is spelled */
    table_add_buffer(table, &text);
    if (strcmp(name, "rotate_every") == 0) {
        if (json_integer_value(value) == 0)
            buffer_append_string(&text, "never");
        else
            duration_append(&text, (uint32_t)json_integer_value(value));
        table_add_buffer(table, &text);
    } else if (json_is_array(value) && json_array_size(value) == 0) {
        table_add(table, "any");
    } else {
        table_add_value(table, value);
    }
}

static const char *version_state(const json_t *key, uint32_t number)
{
    if (number < number_of(key, "min_verify_version"))
        return "retired";
    if (flag_of(key, "disabled"))
        return "disabled";
    if (number > number_of(key, "version"))
        return "pending";
    return number == number_of(key, "version") && flag_of(key, "can_sign") ? "signs" : "verifies";
}

void key_print(const json_t *key)
{
    const json_t *versions = json_object_get(key, "versions");
    struct table members = { .columns = 2 };
    struct table history = { .columns = 4 };
    const char *name = NULL;
    json_t *value = NULL;

    json_object_foreach((json_t *)key, name, value)
    {
        if (value != versions)
            add_member(&members, name, value);
    }
    table_print(&members);
    say(stdout, "%s", "");
    table_add_headings(&history, "VER STATE FROM KID");
    for (size_t i = 0; i < json_array_size(versions); i++) {
        const json_t *version = json_array_get(versions, i);

        table_add_value(&history, json_object_get(version, "version"));
        table_add(&history, version_state(key, number_of(version, "version")));
        table_add(&history, text_of(version, "active_from"));
        table_add(&history, text_of(version, "kid"));
    }
    table_print(&history);
}

static void add_notes(struct table *table, const json_t *key)
{
    const char *const notes[] = {
        flag_of(key, "disabled") ? "disabled" : NULL,
        flag_of(key, "can_sign") ? NULL : "verify-only",
        flag_of(key, "publish") ? "published" : NULL,
        number_of(key, "rotate_every") != 0 ? "rotates" : NULL,
        flag_of(key, "deletable") ? "deletable" : NULL,
    };
    struct buffer text = { 0 };

    for (size_t i = 0; i < COUNT_OF(notes); i++) {
        if (notes[i] != NULL)
            buffer_printf(&text, "%s%s", text.len > 0 ? "," : "", notes[i]);
    }
    table_add_buffer(table, &text);
}

void key_print_list(const json_t *keys)
{
    struct table table = { .columns = 4 };

    if (json_array_size(keys) == 0) {
        say(stderr, "This token sees no keys. To make one: sealwax key create NAME");
        return;
    }
    table_add_headings(&table, "NAME TYPE VERSION NOTES");
    for (size_t i = 0; i < json_array_size(keys); i++) {
        const json_t *key = json_array_get(keys, i);

        table_add(&table, text_of(key, "name"));
        table_add(&table, text_of(key, "type"));
        table_add_value(&table, json_object_get(key, "version"));
        add_notes(&table, key);
    }
    table_print(&table);
}
