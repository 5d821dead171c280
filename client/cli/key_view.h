/* Keys, for people. */
#pragma once

#include <jansson.h>

void key_print(const json_t *key);
void key_print_list(const json_t *keys);
