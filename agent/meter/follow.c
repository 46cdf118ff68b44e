#include "agent/meter/follow.h"

#include <errno.h>
#include <event2/buffer.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/wire/net.h"

/* A file gives no sign when it grows, so it is looked at this often; a pipe is treated alike. */
enum { LOOK_MS = 50 };

enum { LONGEST_LINE = 4096, CHUNK_BYTES = 4096 };

/* Of a pipe in one look, so that a writer that never stops cannot starve the connections. */
enum { CHUNKS_AT_ONCE = 64 };

struct follower {
    const char *path; /* NULL for standard input */
    int fd;
    bool regular, failing;
    bool skipping; /* the rest of a line that is too long */
    place_t place;
    struct evbuffer *input;
    struct event *timer;
    line_fn *take;
    void *context;
};

static void begin_with(follower_t *follower, int fd)
{
    struct stat status;
    follower->fd = fd;
    follower->regular = fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
    follower->skipping = false;
    follower->place.line = 0;
    evbuffer_drain(follower->input, evbuffer_get_length(follower->input));
}

static void hand_over_lines(follower_t *follower)
{
    size_t size = 0;
    for (char *line; (line = evbuffer_readln(follower->input, &size, EVBUFFER_EOL_CRLF));
         free(line)) {
        follower->place.line += follower->place.line < INT32_MAX;
        if (follower->skipping || size > LONGEST_LINE)
            log_warning("%s:%d: the line is longer than %d bytes", follower->place.file,
                        follower->place.line, LONGEST_LINE);
        else
            follower->take(follower->context, line, size, follower->place);
        follower->skipping = false;
    }
    size = evbuffer_get_length(follower->input);
    if (size > LONGEST_LINE) {
        follower->skipping = true;
        evbuffer_drain(follower->input, size);
    }
}

/* Reads what is there, without waiting. Returns 0 or an errno. */
static int read_on(follower_t *follower)
{
    struct pollfd ready = {follower->fd, POLLIN};
    for (int i = 0; (follower->regular || i < CHUNKS_AT_ONCE) && poll(&ready, 1, 0) > 0; i++) {
        char chunk[CHUNK_BYTES];
        ssize_t size = read(follower->fd, chunk, sizeof chunk);
        if (size <= 0)
            return size == 0 || errno == EAGAIN || errno == EINTR ? 0 : errno;
        if (evbuffer_add(follower->input, chunk, (size_t)size) != 0)
            mem_exhausted();
        hand_over_lines(follower);
    }
    return 0;
}

static int open_path(const char *path)
{
    return open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY);
}

static void reopen_if_replaced(follower_t *follower)
{
    struct stat named;
    struct stat held;
    if (!follower->path || stat(follower->path, &named) != 0 || fstat(follower->fd, &held) != 0)
        return;
    bool same = named.st_dev == held.st_dev && named.st_ino == held.st_ino;
    if (same && (!follower->regular || held.st_size >= lseek(follower->fd, 0, SEEK_CUR)))
        return;
    int fd = open_path(follower->path);
    if (fd < 0)
        return;
    log_info("%s has been %s; reading it from the start", follower->path,
             same ? "cut" : "replaced");
    close(follower->fd);
    begin_with(follower, fd);
}

static void look(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    follower_t *follower = context;
    int error = read_on(follower);
    if (error && !follower->failing)
        log_warning("cannot read %s: %s", follower->place.file, strerror(error));
    follower->failing = error != 0;
    reopen_if_replaced(follower);
    loop_after(follower->timer, LOOK_MS);
}

follower_t *follower_new(struct event_base *base, const char *path, line_fn *take, void *context,
                         err_t *err)
{
    follower_t *follower = mem_new(follower_t, 1);
    bool is_input = text_equal(path, "-");
    *follower = (follower_t){
        .path = is_input ? NULL : path,
        .place.file = is_input ? "standard input" : path,
        .input = mem_check(evbuffer_new()),
        .timer = mem_check(evtimer_new(base, look, follower)),
        .take = take,
        .context = context,
    };
    int fd = is_input ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open_path(path);
    int error = fd < 0 ? errno : 0;
    begin_with(follower, fd);
    if (error || (error = read_on(follower))) {
        err_add(err, "cannot read %s: %s", follower->place.file, strerror(error));
        follower_free(follower);
        return NULL;
    }
    loop_after(follower->timer, LOOK_MS);
    return follower;
}

void follower_free(follower_t *follower)
{
    if (!follower)
        return;
    if (follower->fd >= 0)
        close(follower->fd);
    event_free(follower->timer);
    evbuffer_free(follower->input);
    free(follower);
}
