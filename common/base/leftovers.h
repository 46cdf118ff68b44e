/* Drafts and temporary folders, which must not outlast a program that a signal ends. */
#pragma once

/* From now on SIGINT, SIGTERM, SIGHUP and their like remove what is noted before they end the
 * program, and so does exit. A signal that is ignored stays so, and one that gets another handler
 * is that one's business. This is for programs: a library leaves the signals alone. */
void leftovers_catch_signals(void);

/* Notes a file or a folder, until leftovers_remove. Any thread may call these two. */
void leftovers_note(const char *path);

/* Removes it with all that is in it, as far as it can. It need not exist. */
void leftovers_remove(const char *path);
