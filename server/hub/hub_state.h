/* The inside of the hub, shared by the files of this folder. */
#pragma once

#include "common/wire/wire.h"
#include "server/hub/control.h"
#include "server/hub/hub.h"

struct peer {
    identity_t identity;
    const link_ops_t *ops;
    void *link;
    size_t position; /* in the hub's list */
    bool welcomed, closing;
    bool waiting;    /* it may do nothing until it hears from us */
    indices_t seats; /* the participants that it acts for */
    bytes_t inbox;   /* frames, each behind its size_t */
    bytes_t outbox;
    size_t sealed;    /* how much of that the commit under way will release */
    bool sealed_last; /* and that is the last */
    backup_t *backup; /* that it is fetching, or NULL */
    bool overdue;     /* a matcher that has missed a book's time, and has said nothing since */
};

/* A participant's place at the hub. */
typedef struct {
    peer_t *peer;    /* or NULL */
    uint32_t number; /* among that peer's seats */
    int wake;        /* the next tick of this slot that it wants to hear of */
    bool owes;       /* the tick waits for its Done */
    bool absent;     /* it has been waited for in vain, and has not been back since */
    bool mute;       /* it has left a signal unanswered, and has answered none since */
    size_t excused;  /* its open signals that the round does not wait for */
} seat_t;

/* A book that this round wants a proposal for. */
typedef struct {
    const char *area;
    uint64_t id;
    peer_t *peer; /* its matcher, or NULL */
    bool sent, answered;
} sent_book_t;

typedef struct {
    VEC(peer_t *) peers; /* in the order in which they came */
    VEC(sent_book_t) books;
    bool asked; /* this round's books have been handed out */
} matchers_t;

struct hub {
    hub_config_t config;
    exchange_t *exchange;
    VEC(peer_t *) peers;
    matchers_t matchers;
    bool begun;         /* the wait for guests is over */
    size_t guests_seen; /* the participants that this wait is past */
    VEC(seat_t) seats;  /* by participant */
    size_t owing;
    size_t excused;     /* of all seats */
    int64_t since_ms;   /* when the tick, the round or the wait for the start began */
    int64_t flushed_ms; /* when the outboxes were last sealed */
    bool urgent;        /* something should be sent without delay */
    size_t waiting;     /* peers */
    bool committing;
    uint64_t steps_sealed, steps_told; /* of hub_steps: in a commit, and on disk */
    int32_t closed, closed_sealed;     /* slots: all, and in a commit */
    bool resuming;                     /* the events that come are old */
    bool catching_up;                  /* with a clock that ran while the daemon did not */
    int missed;                        /* slots, in doing so */
    int64_t farewell_ms; /* if not 0: until when a run that had ended waits to say so */
    arena_t received, sent;
    control_t control;
};

/* outbox.c: what goes to peers. */
void outbox_put(hub_t *hub, peer_t *peer, const Lem__DaemonMessage *message);
void outbox_event(hub_t *hub, peer_t *peer, const event_t *event);
void outbox_route(hub_t *hub, const event_t *event); /* to whom it concerns */
void outbox_set_waiting(hub_t *hub, peer_t *peer, bool waiting);
void outbox_seal(hub_t *hub);    /* as a commit begins */
void outbox_release(hub_t *hub); /* as it ends */

/* seats.c: who acts for whom, and whom a tick waits for. */
void seats_take(hub_t *hub, peer_t *peer, uint32_t participant);
void seats_leave(hub_t *hub, peer_t *peer);
void seats_call(hub_t *hub, uint32_t participant); /* tells it of the current tick */
void seats_tick(hub_t *hub, int tick);
void seats_done(hub_t *hub, uint32_t participant, const Lem__Done *done);
void seats_excuse(hub_t *hub, uint32_t participant); /* it owes nothing more */
void seats_give_up(hub_t *hub);                      /* on all that still owe */

/* matchers.c: the books of `external` levels, and who answers them. */
void matchers_join(hub_t *hub, peer_t *peer);
void matchers_leave(hub_t *hub, const peer_t *peer); /* for any peer */
bool matchers_are_here(const hub_t *hub);            /* all that the levels name */
void matchers_poll(hub_t *hub);      /* hands out new books, and declines those without hope */
void matchers_end_round(hub_t *hub); /* before each step */
verdict_t matchers_submit(hub_t *hub, peer_t *peer, const command_t *command, err_t *why);
void matchers_free(hub_t *hub);

/* players.c: whom a round of a negotiation waits for. */
void players_end_round(hub_t *hub);                  /* before each step */
void players_begin_round(hub_t *hub);                /* after it */
void players_hear(hub_t *hub, uint32_t participant); /* it has answered, if only too late */
void players_join(hub_t *hub, const peer_t *peer);   /* sends its seats' open signals again */

/* guests.c: the wait for the users' own programs before the first step. */
void guests_poll(hub_t *hub, int64_t now_ms); /* may set `begun` */
int64_t guests_deadline(const hub_t *hub);

/* newcomers.c: lists one who is about to join, unless the market knows it. */
bool newcomers_list(hub_t *hub, const Lem__Join *join, err_t *why);

/* seating.c: gives a peer the seats that it may have and asks for, or refuses it. */
bool seating_admit(hub_t *hub, peer_t *peer, const Lem__Hello *hello);
bool seating_is_complete(hub_t *hub); /* whether all who are in the market are connected */
/* Whether the seat is told of ticks in this slot. One that is done for good is told so instead. */
bool seating_wants_ticks(hub_t *hub, uint32_t participant);

/* welcome.c: the handshake. */
void welcome_peer(hub_t *hub, peer_t *peer, const Lem__Hello *hello);

/* inbox.c: messages that wait for the end of a commit. `message` is NULL for a broken frame. */
bool inbox_keep(hub_t *hub, peer_t *peer, const Lem__ClientMessage *message, const uint8_t *body,
                size_t size);
void inbox_take(hub_t *hub, peer_t *peer);

/* receive.c: takes a frame without delay. */
void receive_frame(hub_t *hub, peer_t *peer, const uint8_t *body, size_t size);

/* restore.c: adds its last reading and what it has missed to a seat in the `sent` arena. */
void restore_seat(hub_t *hub, uint32_t participant, const Lem__Hello *hello, Lem__Seat *seat);

/* recover.c: taking over a stored run. */
void recover_keep_clock(hub_t *hub);
bool recover_is_missed(const hub_t *hub, int64_t now_ms); /* the open slot */
void recover_skip(hub_t *hub);
void recover_end(hub_t *hub); /* it has caught up */

/* hub.c */
void hub_drop(hub_t *hub, peer_t *peer);
