#include "server/hub/matchers.h"

#include "common/base/text.h"
#include "server/mechanism/mechanisms.h"

typedef struct {
    peer_t *peer;
    bool overdue; /* it has missed a book's time, and has said nothing since */
} matcher_peer_t;

/* A book that this round wants a proposal for. */
typedef struct {
    const char *area;
    uint64_t id;
    const peer_t *peer; /* its matcher, or nullptr */
    bool sent, answered, too_long;
} sent_book_t;

struct matchers {
    const scenario_t *scenario;
    exchange_t *exchange;
    store_t *store;
    peers_t *peers;
    VEC(matcher_peer_t) connected; /* in the order in which they came */
    VEC(sent_book_t) books;
    bool asked; /* this round's books have been handed out */
};

matchers_t *matchers_new(const scenario_t *scenario, exchange_t *exchange, store_t *store,
                         peers_t *peers)
{
    matchers_t *matchers = mem_new(matchers_t, 1);
    *matchers = (matchers_t){scenario, exchange, store, peers};
    return matchers;
}

void matchers_free(matchers_t *matchers)
{
    vec_free(&matchers->connected);
    vec_free(&matchers->books);
    free(matchers);
}

static const char *name_of(const peer_t *peer)
{
    return peer_identity(peer)->name;
}

/* Of the matchers that may clear the level, the one that came last, or nullptr. */
static const matcher_peer_t *matcher_of(const matchers_t *matchers, const level_t *level)
{
    for (size_t i = matchers->connected.n; i-- > 0;) {
        const peer_t *peer = matchers->connected.at[i].peer;
        if (!peer_is_closing(peer) && identity_covers(peer_identity(peer), level->name.text) &&
            (!level->matcher.text || text_equal(level->matcher.text, name_of(peer))))
            return &matchers->connected.at[i];
    }
    return nullptr;
}

static void set_overdue(matchers_t *matchers, const peer_t *peer, bool overdue)
{
    vec_each (matcher, &matchers->connected)
        if (matcher->peer == peer)
            matcher->overdue = overdue;
}

void matchers_join(matchers_t *matchers, peer_t *peer)
{
    vec_each (other, &matchers->connected)
        if (text_equal(name_of(other->peer), name_of(peer)))
            peer_refuse(other->peer, "a newer connection has taken its place");
    vec_push(&matchers->connected, (matcher_peer_t){peer});
}

void matchers_leave(matchers_t *matchers, const peer_t *peer)
{
    if (peer_identity(peer)->role != ROLE_MATCHER)
        return;
    size_t kept = 0;
    vec_each (other, &matchers->connected)
        if (other->peer != peer)
            matchers->connected.at[kept++] = *other;
    matchers->connected.n = kept;
    vec_each (book, &matchers->books)
        if (book->peer == peer)
            book->peer = nullptr;
}

bool matchers_are_here(const matchers_t *matchers)
{
    vec_each (level, &exchange_rules(matchers->exchange)->levels)
        if (level_is_external(level) && level->matcher.text && !matcher_of(matchers, level))
            return false;
    return true;
}

static bool submit(matchers_t *matchers, const command_t *command, err_t *why)
{
    return store_submit(matchers->store, matchers->exchange, command, why) == VERDICT_ACCEPTED;
}

/* Takes over `reason`. */
static void decline(matchers_t *matchers, sent_book_t *book, char *reason)
{
    proposal_t proposal = {book->area, book->id, .declined = reason};
    command_t command = {COMMAND_PROPOSAL, NONE, .slot = exchange_now(matchers->exchange).slot,
                         .proposal = &proposal};
    err_t why = {};
    submit(matchers, &command, &why);
    err_clear(&why); /* it fails only if the book has been answered, which is as good */
    free(reason);
    book->answered = true;
}

/* Each order repeats its owner's preferences, so some dozens of participants can make a book too
 * long for a message. All else that it holds grows only with the orders. */
static bool is_too_long(const shown_book_t *book)
{
    size_t size = 0;
    for (int side = 0; side < 2; side++)
        for (size_t i = 0; i < book->lot_count[side] && size <= LIMIT_DAEMON_MESSAGE_BYTES; i++)
            size += strlen(book->lots[side][i].prefers);
    return size > LIMIT_DAEMON_MESSAGE_BYTES;
}

static void hand_out(void *context, const event_t *event)
{
    matchers_t *matchers = context;
    const shown_area_t *area = &event->book->areas[0];
    const matcher_peer_t *matcher =
        matcher_of(matchers, &exchange_rules(matchers->exchange)->levels.at[area->level]);
    bool too_long = is_too_long(event->book);
    bool sent = matcher && !matcher->overdue && !too_long;
    vec_push(&matchers->books,
             (sent_book_t){area->path, event->book->id, matcher ? matcher->peer : nullptr, sent,
                           .too_long = too_long});
    if (sent) {
        peer_send_event(matcher->peer, event, NONE);
        peers_set_urgent(matchers->peers);
    }
}

void matchers_poll(matchers_t *matchers)
{
    if (!matchers->asked)
        exchange_show_books(matchers->exchange, hand_out, matchers);
    matchers->asked = true;
    vec_each (book, &matchers->books) {
        if (book->answered)
            continue;
        if (!book->peer || peer_is_closing(book->peer))
            decline(matchers, book,
                    mem_text(book->sent ? "the matcher left" : "no matcher is connected"));
        else if (book->too_long)
            decline(matchers, book, mem_text("its preferences are too long for a message"));
        else if (!book->sent)
            decline(matchers, book,
                    text_format("%s still owes an earlier answer", name_of(book->peer)));
    }
}

void matchers_end_round(matchers_t *matchers)
{
    vec_each (book, &matchers->books) {
        if (book->answered || !book->peer)
            continue;
        set_overdue(matchers, book->peer, true);
        decline(matchers, book, text_format("%s did not answer in time", name_of(book->peer)));
    }
    matchers->books.n = 0;
    matchers->asked = false;
}

verdict_t matchers_submit(matchers_t *matchers, const peer_t *peer, const command_t *command,
                          err_t *why)
{
    set_overdue(matchers, peer, false);
    vec_each (book, &matchers->books) {
        if (book->peer != peer || book->answered ||
            !text_equal(book->area, command->proposal->area) ||
            command->slot != exchange_now(matchers->exchange).slot)
            continue;
        book->answered = submit(matchers, command, why);
        if (book->answered)
            return VERDICT_ACCEPTED;
        decline(matchers, book,
                text_format("the proposal of %s is rejected: %s", name_of(peer), err_text(why)));
        return VERDICT_REJECTED;
    }
    err_add(why,
            "no book of that slot and area is waiting for this connection; it may be too late");
    return VERDICT_REJECTED;
}
