#include <criterion/criterion.h>
#include <string.h>

#include "core/base/problem.h"

Test(status, each_has_a_code_of_its_own)
{
    for (enum status status = ST_OK; status <= ST_FAULT; status++) {
        cr_assert_not_null(status_code(status));
        for (enum status other = ST_OK; other < status; other++)
            cr_expect_neq(strcmp(status_code(status), status_code(other)), 0);
    }
}

Test(status, a_problem_can_quote_itself_and_is_cut_to_fit)
{
    struct problem problem;

    cr_expect_eq(FAIL(&problem, ST_MALFORMED, "bad %s", "digit"), ST_MALFORMED);
    FAIL(&problem, ST_BAD_KEY, "line 3: %s", problem.detail);
    cr_expect_eq(problem.status, ST_BAD_KEY);
    cr_expect_str_eq(problem.detail, "line 3: bad digit");
    problem_describe(&problem, "%*d", 2 * PROBLEM_DETAIL_MAX, 1);
    cr_expect_eq(strnlen(problem.detail, PROBLEM_DETAIL_MAX), PROBLEM_DETAIL_MAX - 1);
}
