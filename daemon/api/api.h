/* The native API. Each file in this folder serves one table of routes. */
#pragma once

#include "daemon/http/exchange.h"

extern const struct dialect api_dialect;

extern const struct route sign_routes[], key_routes[], token_routes[], status_routes[],
    jwt_issue_routes[], jwt_verify_routes[], key_set_routes[], csr_routes[], explain_routes[],
    scheme_routes[];
