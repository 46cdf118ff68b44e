/* Telling a service manager how the program is, by the protocol of sd_notify(3). */
#pragma once

/* Sends lines such as "READY=1" to $NOTIFY_SOCKET. Does nothing if that is not set. */
void service_notify(const char *state);

/* For the event loop: another thread has been given work that may hang, or has finished it. */
void service_set_working(bool working);

/* For the event loop: sends "WATCHDOG=1", unless the same work was under way at the last call. */
void service_feed_watchdog(void);

/* From now on, service_is_stopping tells any thread whether SIGTERM or SIGINT has come, also while
 * the event loop waits. The loop must have set its own handlers, which are still called. */
void service_note_signals(void);
bool service_is_stopping(void);
