/*
 * What systemd offers a service: sockets, notifications and a watchdog. The protocols are a few
 * lines each (sd_listen_fds(3), sd_notify(3)), and libsystemd would bring five more libraries into
 * a process that holds keys.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define FIRST_PASSED_SOCKET 3

/* How many descriptors were passed to this process, from FIRST_PASSED_SOCKET on. */
size_t supervisor_passed_sockets(void);

/* The nanoseconds after which a silent process is killed; 0 if there is no watchdog. */
int64_t supervisor_watchdog_period(void);

/* Sends a state such as "READY=1", if anyone listens. A failure is logged. */
void supervisor_notify(const char *state);
