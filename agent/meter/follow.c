#include "agent/meter/follow.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/log.h"
#include "common/base/random.h"
#include "common/base/text.h"
#include "common/input/table/decoder.h"
#include "common/wire/net.h"

/* A file gives no sign when it grows, so it is looked at this often; a pipe is treated alike. */
enum { LOOK_MS = 50 };

/* A last line that has no end is taken as it is after so many looks. */
enum { PATIENT_LOOKS = 2000 / LOOK_MS };

enum { LONGEST_LINE = 4096, CHUNK_BYTES = 4096 };

/* Of a pipe in one look, so that a writer that never stops cannot starve the connections. */
enum { CHUNKS_AT_ONCE = 64 };

/* A file that has changed is compared with what was read of it, and the longer it is, the more
 * seldom. */
enum { CHECKED_BYTES_PER_LOOK = 64 << 10 };

/* What tells an encoding, or a workbook. */
enum { SIGNATURE_BYTES = 4 };

/* How far one file has been read. */
typedef struct {
    decoder_t decoder;
    bool begun, refused;
    bytes_t text;  /* of the line that has not ended yet */
    size_t taken;  /* the length with which that was handed over, if it was */
    bool skipping; /* the rest of a line that is too long */
    bool after_cr;
    int line, quiet_looks, unchecked_looks;
    uint64_t hash; /* of all its bytes, and how many they are */
    off_t size;
    struct timespec written; /* when the file last was */
} follower_progress_t;

struct follower {
    const char *path; /* nullptr for standard input */
    const char *name;
    int fd;
    bool regular, failing;
    follower_progress_t progress;
    struct event *timer;
    line_fn *take;
    void *context;
};

static void forget_progress(follower_t *follower)
{
    decoder_free(&follower->progress.decoder);
    vec_free(&follower->progress.text);
    follower->progress = (follower_progress_t){decoder_new(follower->name), .line = 1};
    follower->progress.decoder.has_holes = true;
}

static void begin_with(follower_t *follower, int fd)
{
    struct stat status;
    follower->fd = fd;
    follower->regular = fd >= 0 && fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
    forget_progress(follower);
}

static void hand_over(follower_t *follower, const char *line)
{
    follower_progress_t *progress = &follower->progress;
    size_t length = strlen(line);
    if (progress->skipping || length > LONGEST_LINE)
        log_warning("%s:%d: the line is longer than %d bytes", follower->name, progress->line,
                    LONGEST_LINE);
    else if (length != progress->taken)
        follower->take(follower->context, line, (place_t){follower->name, progress->line});
    progress->taken = length;
}

static void hand_over_lines(follower_t *follower)
{
    follower_progress_t *progress = &follower->progress;
    char *line = (char *)progress->text.at;
    for (char *end; (end = strpbrk(line, "\r\n")); line = end + 1) {
        bool is_second_half = progress->after_cr && end == line && *end == '\n';
        progress->after_cr = *end == '\r';
        if (is_second_half)
            continue;
        *end = '\0';
        hand_over(follower, line);
        progress->line += progress->line < INT32_MAX;
        progress->skipping = false;
        progress->taken = 0;
    }
    progress->text.n = strlen(line);
    memmove(progress->text.at, line, progress->text.n + 1);
    if (progress->text.n > LONGEST_LINE) {
        progress->skipping = true;
        progress->text.at[progress->text.n = 0] = '\0';
    }
}

/* If the line turns out to go on, it is handed over again. */
static void hand_over_rest(follower_t *follower)
{
    if (follower->progress.text.n && !follower->progress.skipping)
        hand_over(follower, (const char *)follower->progress.text.at);
}

static uint64_t hash_more(uint64_t hash, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        hash = hash_pair(hash, bytes[i]);
    return hash;
}

static void take_bytes(follower_t *follower, const uint8_t *bytes, size_t size, err_t *err)
{
    follower_progress_t *progress = &follower->progress;
    progress->quiet_looks = 0;
    progress->hash = hash_more(progress->hash, bytes, size);
    progress->size += (off_t)size;
    if (progress->refused)
        return;
    bytes_append(&progress->decoder.raw, bytes, size);
    if (!progress->begun && progress->decoder.raw.n >= SIGNATURE_BYTES) {
        progress->begun = decoder_begin(&progress->decoder, nullptr, err);
        progress->refused = !progress->begun;
    }
    if (progress->begun) {
        decoder_run(&progress->decoder, false, &progress->text);
        hand_over_lines(follower);
    }
}

/* Reads what is there, without waiting. */
static void read_on(follower_t *follower, err_t *err)
{
    struct pollfd ready = {follower->fd, POLLIN};
    for (int i = 0; (follower->regular || i < CHUNKS_AT_ONCE) && poll(&ready, 1, 0) > 0; i++) {
        uint8_t chunk[CHUNK_BYTES];
        ssize_t size = read(follower->fd, chunk, sizeof chunk);
        if (size < 0 && errno != EAGAIN && errno != EINTR)
            err_add(err, "cannot read %s: %s", follower->name, strerror(errno));
        if (size <= 0)
            return;
        take_bytes(follower, chunk, (size_t)size, err);
    }
}

static int open_path(const char *path)
{
    return open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY);
}

/* Whether what has been read is no longer what the file begins with. An editor that saves a file in
 * place may leave it as long as it was, or longer. */
static bool was_rewritten(follower_t *follower, const struct stat *status)
{
    follower_progress_t *progress = &follower->progress;
    if (status->st_size < progress->size)
        return true;
    if (memcmp(&status->st_mtim, &progress->written, sizeof progress->written) == 0 ||
        progress->unchecked_looks++ < progress->size / CHECKED_BYTES_PER_LOOK)
        return false;
    progress->written = status->st_mtim;
    progress->unchecked_looks = 0;
    uint64_t hash = 0;
    uint8_t chunk[CHUNK_BYTES];
    for (off_t at = 0; at < progress->size;) {
        ssize_t size =
            pread(follower->fd, chunk, (size_t)MIN(CHUNK_BYTES, progress->size - at), at);
        if (size <= 0)
            return size == 0;
        hash = hash_more(hash, chunk, (size_t)size);
        at += size;
    }
    return hash != progress->hash;
}

static void start_again_if_changed(follower_t *follower, err_t *err)
{
    struct stat named;
    struct stat held;
    if (!follower->path || stat(follower->path, &named) != 0 || fstat(follower->fd, &held) != 0)
        return;
    bool same = named.st_dev == held.st_dev && named.st_ino == held.st_ino;
    if (same && (!follower->regular || !was_rewritten(follower, &held)))
        return;
    int fd = open_path(follower->path);
    if (fd < 0)
        return;
    if (!same) {
        read_on(follower, err);
        hand_over_rest(follower);
    }
    log_info("%s has been %s; reading it from the start", follower->path,
             same ? "cut or written anew" : "replaced");
    close(follower->fd);
    begin_with(follower, fd);
}

static void look(evutil_socket_t, short, void *context)
{
    follower_t *follower = context;
    err_t problems = {};
    start_again_if_changed(follower, &problems);
    read_on(follower, &problems);
    if (follower->progress.quiet_looks++ >= PATIENT_LOOKS) {
        follower->progress.quiet_looks = 0;
        hand_over_rest(follower);
    }
    bool was_failing = follower->failing;
    follower->failing = problems.count > 0;
    log_problems(was_failing ? LOG_AT_DEBUG : LOG_AT_WARNING, &problems);
    loop_after(follower->timer, LOOK_MS);
}

follower_t *follower_new(struct event_base *base, const char *path, line_fn *take, void *context,
                         err_t *err)
{
    follower_t *follower = mem_new(follower_t, 1);
    bool is_input = text_equal(path, "-");
    *follower = (follower_t){
        .path = is_input ? nullptr : path,
        .name = is_input ? "standard input" : path,
        .timer = mem_check(evtimer_new(base, look, follower)),
        .take = take,
        .context = context,
    };
    size_t known = err->count;
    int fd = is_input ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open_path(path);
    if (fd < 0)
        err_add(err, "cannot read %s: %s", follower->name, strerror(errno));
    begin_with(follower, fd);
    if (fd >= 0)
        read_on(follower, err);
    if (err->count > known) {
        follower_free(follower);
        return nullptr;
    }
    if (follower->regular)
        hand_over_rest(follower);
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
    forget_progress(follower);
    free(follower);
}
