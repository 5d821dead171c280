#include "daemon/api/assets.h"

#include "daemon/process/embed.h"

EMBED(openapi_document, "daemon/api/openapi.json")
