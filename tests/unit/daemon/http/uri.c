#include "daemon/http/uri.h"

#include <criterion/criterion.h>

Test(uri, a_star_is_one_segment_whatever_its_escapes)
{
    static const char *const parts_of[][2] = { { "/k/a%2eb/sign", "a.b" },
                                               { "/k/a%2Fb/sign", "a/b" },
                                               { "/k/a%00b/sign", "?" },
                                               { "/k/a%2/sign", "?" },
                                               { "/k/%zz/sign", "?" } };
    static const char *const others[] = { "/k//sign", "/k/a/b/sign", "/k/a%2Fsign", "/k/a/sign/",
                                          "" };
    struct path_parts parts;

    for (size_t i = 0; i < COUNT_OF(parts_of); i++) {
        cr_assert(uri_match("/k/*/sign", parts_of[i][0], &parts));
        cr_assert_str_eq(parts.part[0], parts_of[i][1]);
    }
    for (size_t i = 0; i < COUNT_OF(others); i++)
        cr_assert_not(uri_match("/k/*/sign", others[i], &parts), "%s", others[i]);
}

Test(uri, a_parameter_is_text_and_is_given_once)
{
    struct problem problem;
    json_t *query = NULL;

    cr_assert_eq(uri_add_parameter(&query, "hash", "sha%32%356", &problem), ST_OK);
    cr_assert_eq(uri_add_parameter(&query, "h%61sh", "sha1", &problem), ST_BAD_REQUEST);
    cr_assert_eq(uri_add_parameter(&query, "a", "%ff", &problem), ST_BAD_REQUEST);
    cr_assert_eq(uri_add_parameter(&query, "a", "%00", &problem), ST_BAD_REQUEST);
    cr_assert_str_eq(json_string_value(json_object_get(query, "hash")), "sha256");
    cr_assert_eq(json_object_size(query), 1);
    json_decref(query);
}
