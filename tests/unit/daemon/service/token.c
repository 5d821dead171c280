#include "daemon/service/token.h"

#include <criterion/criterion.h>

static enum status decode_with(const char *times)
{
    struct buffer record = { 0 };
    struct token *token = NULL;
    struct problem problem;

    buffer_printf(&record, "{\"format\":1,\"sha256\":\"%064d\",\"allow\":[\"admin\"],%s}", 0,
                  times);
    enum status st = token_decode(&token, "token", buffer_bytes(&record), &problem);
    token_release(token);
    buffer_free(&record);
    return st;
}

Test(token, a_record_with_a_negative_time_is_damaged)
{
    cr_expect_eq(decode_with("\"created\":1,\"expires\":0"), ST_OK);
    cr_expect_eq(decode_with("\"created\":1,\"expires\":-1"), ST_STORE_DAMAGED);
    cr_expect_eq(decode_with("\"created\":-1,\"expires\":0"), ST_STORE_DAMAGED);
}
