/*
 * Lets root work in a folder as the user who owns it. Files made there then belong to that user,
 * and a link which that user planted leads nowhere that they could not go themselves.
 * All of this concerns the calling thread alone.
 */
#pragma once

#include "core/base/problem.h"

/* Does nothing unless the process is root's and the folder exists and is another user's. */
MUST_CHECK enum status owner_assume(const char *folder, struct problem *problem);

/* Around the use of a file that the operator named. They do nothing unless owner_assume did. */
void owner_pause(void);
void owner_resume(void);
