#include "daemon/console/assets.h"

#include "daemon/process/embed.h"

#define MEDIA_css "text/css; charset=utf-8"
#define MEDIA_js "text/javascript; charset=utf-8"
#define MEDIA_svg "image/svg+xml"

#define EACH_FILE(FILE_OF)                                                                         \
    FILE_OF(layout, css)                                                                           \
    FILE_OF(steps, css)                                                                            \
    FILE_OF(theme, css)                                                                            \
    FILE_OF(api, js)                                                                               \
    FILE_OF(avalanche, js)                                                                         \
    FILE_OF(catalogue, js)                                                                         \
    FILE_OF(clipboard, js)                                                                         \
    FILE_OF(curl, js)                                                                              \
    FILE_OF(dom, js)                                                                               \
    FILE_OF(encoding, js)                                                                          \
    FILE_OF(explain, js)                                                                           \
    FILE_OF(files, js)                                                                             \
    FILE_OF(forms, js)                                                                             \
    FILE_OF(key_dialogs, js)                                                                       \
    FILE_OF(keyring, js)                                                                           \
    FILE_OF(keys, js)                                                                              \
    FILE_OF(main, js)                                                                              \
    FILE_OF(options, js)                                                                           \
    FILE_OF(outcome, js)                                                                           \
    FILE_OF(paper, js)                                                                             \
    FILE_OF(signing, js)                                                                           \
    FILE_OF(step, js)                                                                              \
    FILE_OF(walk, js)                                                                              \
    FILE_OF(icon, svg)

#define DEFINE(stem, suffix)                                                                       \
    struct bytes console_##stem##_##suffix(void);                                                  \
    EMBED(console_##stem##_##suffix, "daemon/console/web/" #stem "." #suffix)
#define ROW(stem, suffix) { #stem "." #suffix, MEDIA_##suffix, console_##stem##_##suffix },

EMBED(console_page, "daemon/console/web/index.html")
EACH_FILE(DEFINE)

static const struct console_file files[] = { EACH_FILE(ROW) };

const struct console_file *console_file_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        if (strcmp(name, files[i].name) == 0)
            return &files[i];
    }
    return NULL;
}
