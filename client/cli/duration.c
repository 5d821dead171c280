#include "client/cli/duration.h"

#include <stdlib.h>

#include "client/lib/settings.h"

static const char unit_letters[] = "wdhms";
static const uint32_t unit_seconds[] = { 7 * 86400, 86400, 3600, 60, 1 };

bool duration_parse(const char *text, uint32_t *seconds)
{
    uint64_t total = 0;

    if (parse_number(text, seconds))
        return true;
    do {
        size_t digits = strspn(text, "0123456789");
        const char *unit = text[digits] == '\0' ? NULL : strchr(unit_letters, text[digits]);

        if (digits == 0 || digits > 10 || unit == NULL)
            return false;
        total += strtoull(text, NULL, 10) * unit_seconds[unit - unit_letters];
        text += digits + 1;
    } while (*text != '\0' && total <= UINT32_MAX);
    *seconds = (uint32_t)total;
    return total <= UINT32_MAX;
}

void duration_append(struct buffer *out, uint32_t seconds)
{
    if (seconds == 0)
        buffer_append_string(out, "0s");
    for (size_t i = 1; i < COUNT_OF(unit_seconds); i++) {
        if (seconds >= unit_seconds[i])
            buffer_printf(out, "%u%c", seconds / unit_seconds[i], unit_letters[i]);
        seconds %= unit_seconds[i];
    }
}
