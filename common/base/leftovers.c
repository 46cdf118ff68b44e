#include "common/base/leftovers.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "common/base/text.h"

/* The list only grows at its head, and its items are reused, so a handler can walk it at any time.
 */
typedef struct note {
    struct note *next;
    _Atomic(char *) path; /* nullptr if the item is free; whoever takes the path out owns it */
    _Atomic(pid_t) owner; /* a forked child leaves its parent's files alone */
} note_t;

static _Atomic(note_t *) notes;
static pthread_mutex_t changing = PTHREAD_MUTEX_INITIALIZER;

/* Until a folder is gone, a child process may add to it. */
enum { REMOVAL_TRIES = 16 };

static void remove_at(int folder, const char *name);

static void empty_folder(int folder, const char *name)
{
    int inside = openat(folder, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (inside < 0)
        return;
    alignas(struct dirent64) char entries[2048];
    for (ssize_t size; (size = getdents64(inside, entries, sizeof entries)) > 0;) {
        for (ssize_t at = 0; at < size;) {
            const struct dirent64 *entry = (const void *)&entries[at];
            if (!text_equal(entry->d_name, ".") && !text_equal(entry->d_name, ".."))
                remove_at(inside, entry->d_name);
            at += entry->d_reclen;
        }
    }
    close(inside);
}

/* With system calls alone, as a signal's handler must. It follows no link. */
static void remove_at(int folder, const char *name)
{
    if (unlinkat(folder, name, 0) == 0)
        return;
    for (int tries = 0;
         unlinkat(folder, name, AT_REMOVEDIR) != 0 && errno == ENOTEMPTY && tries < REMOVAL_TRIES;
         tries++)
        empty_folder(folder, name);
}

static void remove_all(void)
{
    for (note_t *note = notes; note; note = note->next) {
        const char *path = atomic_exchange(&note->path, nullptr);
        if (path && note->owner == getpid())
            remove_at(AT_FDCWD, path);
    }
}

static void on_signal(int number)
{
    remove_all();
    signal(number, SIG_DFL);
    raise(number);
}

void leftovers_catch_signals(void)
{
    static const int fatal[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGXCPU, SIGXFSZ};
    if (atexit(remove_all) != 0)
        mem_exhausted();
    struct sigaction action = {.sa_handler = on_signal};
    sigfillset(&action.sa_mask);
    for (size_t i = 0; i < COUNT(fatal); i++) {
        struct sigaction before;
        if (sigaction(fatal[i], nullptr, &before) == 0 && before.sa_handler == SIG_DFL)
            sigaction(fatal[i], &action, nullptr);
    }
}

void leftovers_note(const char *path)
{
    char *copy = mem_text(path);
    note_t *spare = mem_new(note_t, 1); /* here, since running out of memory does not return */
    pthread_mutex_lock(&changing);
    note_t *note = notes;
    while (note && note->path)
        note = note->next;
    if (note) {
        free(spare);
    } else {
        spare->next = notes;
        notes = note = spare;
    }
    note->owner = getpid();
    note->path = copy;
    pthread_mutex_unlock(&changing);
}

void leftovers_remove(const char *path)
{
    remove_at(AT_FDCWD, path);
    pthread_mutex_lock(&changing);
    for (note_t *note = notes; note; note = note->next) {
        const char *noted = note->path;
        if (noted && text_equal(noted, path))
            free(atomic_exchange(&note->path, nullptr));
    }
    pthread_mutex_unlock(&changing);
}
