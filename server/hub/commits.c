#include "server/hub/commits.h"

#include "common/base/service.h"

/* Acknowledgements wait up to this long after a commit, so that many share the next one. */
enum { LINGER_MS = 10 };

struct commits {
    store_t *store;
    peers_t *peers;
    bool busy;
    int64_t begun_ms; /* of the last commit */
    progress_t noted, sealed, stored;
};

commits_t *commits_new(store_t *store, peers_t *peers)
{
    commits_t *commits = mem_new(commits_t, 1);
    *commits = (commits_t){store, peers};
    return commits;
}

void commits_free(commits_t *commits)
{
    free(commits);
}

void commits_note_step(commits_t *commits)
{
    commits->noted.steps++;
    peers_set_urgent(commits->peers);
}

void commits_note_closed(commits_t *commits, int32_t slots)
{
    commits->noted.closed = slots;
}

progress_t commits_noted(const commits_t *commits)
{
    return commits->noted;
}

progress_t commits_stored(const commits_t *commits)
{
    return commits->stored;
}

bool commits_are_due(const commits_t *commits, int64_t now_ms)
{
    bool clock_went_back = now_ms < commits->begun_ms;
    bool lingered = now_ms >= commits->begun_ms + LINGER_MS || clock_went_back;
    return !commits->busy &&
           (peers_are_urgent(commits->peers) || (peers_are_waiting(commits->peers) && lingered) ||
            store_is_behind(commits->store));
}

int64_t commits_next_ms(const commits_t *commits)
{
    return peers_are_waiting(commits->peers) && !commits->busy ? commits->begun_ms + LINGER_MS
                                                               : INT64_MAX;
}

void commits_begin(commits_t *commits, int64_t now_ms)
{
    peers_seal(commits->peers);
    store_begin_commit(commits->store);
    service_set_working(true);
    commits->busy = true;
    commits->sealed = commits->noted;
    commits->begun_ms = now_ms;
}

bool commits_are_busy(const commits_t *commits)
{
    return commits->busy;
}

/* The store is asked first, because that also makes its descriptor unreadable again. */
bool commits_can_end(commits_t *commits)
{
    return !store_is_committing(commits->store) && commits->busy;
}

bool commits_end(commits_t *commits, err_t *err)
{
    if (!store_wait(commits->store, err))
        return false;
    service_set_working(false);
    commits->busy = false;
    commits->stored = commits->sealed;
    return true;
}
