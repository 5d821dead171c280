/* The web console: the files of web/, which speak to the API as any other client does. */
#pragma once

#include "daemon/http/route.h"

extern const struct route console_routes[];
