/* Hands the books of `external` levels to the matchers that are connected. Where no proposal can
 * be expected any more, the hub declines the book itself: the fallback then clears without a wait,
 * and the journal says why. */

#include "common/base/text.h"
#include "server/hub/hub_state.h"

/* Of the matchers that may clear the level, the one that came last. */
static peer_t *matcher_of(const hub_t *hub, int level)
{
    const level_t *rules = &hub->config.scenario->levels.at[level];
    const char *name = rules->matcher.text;
    for (size_t i = hub->matchers.peers.n; i-- > 0;) {
        peer_t *peer = hub->matchers.peers.at[i];
        if (!peer->closing && identity_covers(&peer->identity, rules->name.text) &&
            (!name || text_equal(name, peer->identity.name)))
            return peer;
    }
    return NULL;
}

void matchers_join(hub_t *hub, peer_t *peer)
{
    vec_each (other, &hub->matchers.peers)
        if (!(*other)->closing && text_equal((*other)->identity.name, peer->identity.name))
            hub_refuse(hub, *other, "a newer connection has taken its place");
    vec_push(&hub->matchers.peers, peer);
}

void matchers_leave(hub_t *hub, const peer_t *peer)
{
    if (peer->identity.role != ROLE_MATCHER)
        return;
    size_t kept = 0;
    vec_each (other, &hub->matchers.peers)
        if (*other != peer)
            hub->matchers.peers.at[kept++] = *other;
    hub->matchers.peers.n = kept;
    vec_each (book, &hub->matchers.books)
        if (book->peer == peer)
            book->peer = NULL;
}

bool matchers_are_here(const hub_t *hub)
{
    const scenario_t *scenario = hub->config.scenario;
    for (size_t i = 0; i < scenario->levels.n; i++)
        if (level_is_external(&scenario->levels.at[i]) && scenario->levels.at[i].matcher.text &&
            !matcher_of(hub, (int)i))
            return false;
    return true;
}

static bool submit(hub_t *hub, const command_t *command, err_t *why)
{
    if (exchange_submit(hub->exchange, command, why) != VERDICT_ACCEPTED)
        return false;
    store_record(hub->config.store, RECORD_COMMAND, command);
    return true;
}

/* Takes over `reason`. */
static void decline(hub_t *hub, sent_book_t *book, char *reason)
{
    proposal_t proposal = {book->area, book->id, .declined = reason};
    err_t why = {0};
    submit(hub,
           &(command_t){COMMAND_PROPOSAL, NONE, .slot = exchange_now(hub->exchange).slot,
                        .proposal = &proposal},
           &why);
    err_clear(&why); /* it fails only if the book has been answered, which is as good */
    free(reason);
    book->answered = true;
}

static void hand_out(void *context, const event_t *event)
{
    hub_t *hub = context;
    const shown_area_t *area = &event->book->areas[0];
    peer_t *peer = matcher_of(hub, area->level);
    vec_push(&hub->matchers.books,
             (sent_book_t){area->path, event->book->id, peer, .sent = peer && !peer->overdue});
    if (vec_last(&hub->matchers.books)->sent) {
        outbox_event(hub, peer, event);
        hub->urgent = true;
    }
}

void matchers_poll(hub_t *hub)
{
    if (!hub->matchers.asked)
        exchange_show_books(hub->exchange, hand_out, hub);
    hub->matchers.asked = true;
    vec_each (book, &hub->matchers.books) {
        if (book->answered)
            continue;
        if (!book->peer || book->peer->closing)
            decline(hub, book,
                    mem_text(book->sent ? "the matcher left" : "no matcher is connected"));
        else if (!book->sent)
            decline(hub, book,
                    text_format("%s still owes an earlier answer", book->peer->identity.name));
    }
}

void matchers_end_round(hub_t *hub)
{
    vec_each (book, &hub->matchers.books) {
        if (book->answered || !book->peer)
            continue;
        book->peer->overdue = true;
        decline(hub, book, text_format("%s did not answer in time", book->peer->identity.name));
    }
    hub->matchers.books.n = 0;
    hub->matchers.asked = false;
}

verdict_t matchers_submit(hub_t *hub, peer_t *peer, const command_t *command, err_t *why)
{
    peer->overdue = false;
    vec_each (book, &hub->matchers.books) {
        if (book->peer != peer || book->answered ||
            !text_equal(book->area, command->proposal->area) ||
            command->slot != exchange_now(hub->exchange).slot)
            continue;
        book->answered = submit(hub, command, why);
        if (book->answered)
            return VERDICT_ACCEPTED;
        decline(
            hub, book,
            text_format("the proposal of %s is rejected: %s", peer->identity.name, err_text(why)));
        return VERDICT_REJECTED;
    }
    err_add(why,
            "no book of that slot and area is waiting for this connection; it may be too late");
    return VERDICT_REJECTED;
}

void matchers_free(hub_t *hub)
{
    vec_free(&hub->matchers.peers);
    vec_free(&hub->matchers.books);
}
