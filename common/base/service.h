/* Telling a service manager how the program is, by the protocol of sd_notify(3). */
#pragma once

/* Sends lines such as "READY=1" to $NOTIFY_SOCKET. Does nothing if that is not set. */
void service_notify(const char *state);
