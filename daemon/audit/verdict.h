/* Whether the runs of records that a survey found make up whole chains. */
#pragma once

#include "daemon/audit/survey.h"

/*
 * ST_OK and lines for people in `report`, or ST_INVALID_SIGNATURE and the first fault. With
 * `anchor` NULL the logs are taken as an excerpt, which may begin and end anywhere.
 */
MUST_CHECK enum status audit_verdict(struct buffer *report, struct survey *survey,
                                     const struct anchor *anchor, struct problem *problem);
