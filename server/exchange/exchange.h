/* The exchange: a deterministic state machine. Commands and steps go in, events come out. It has
 * no clock, socket, file or global state, so the same calls always give the same events, and the
 * order in which different participants' commands come within a tick changes nothing.
 *
 *   BETWEEN -> TRADING, a step for each tick -> [CLOSING, a step for each round] -> BETWEEN ...
 *
 * Two slots without trading follow the last one, for the readings that are still due. */
#pragma once

#include "server/book/book.h"

typedef struct exchange exchange_t;

/* Tells what stands for a participant in a slot that has been settled; false if it has no entry.
 * The exchange forgets settled slots, so a late reading needs the ledger that its driver keeps. */
typedef bool recall_fn(void *context, int32_t slot, uint32_t participant, settled_t *settled);

typedef struct {
    event_fn *emit;    /* must not call the exchange, but to read */
    recall_fn *recall; /* without it, readings for settled slots are rejected */
    /* Announces that most of a slot's entries are about to be recalled. It may be nullptr. */
    void (*expect)(void *context, int32_t slot);
    void *context;
    bool ties_by_arrival; /* for a book in a file, where the earlier row wins */
} exchange_hooks_t;

typedef enum { PHASE_BETWEEN, PHASE_TRADING, PHASE_CLOSING, PHASE_OVER } phase_t;

typedef struct {
    phase_t phase;
    int32_t slot; /* that was opened last; -1 at first */
    int tick;     /* the number of ticks in a slot, once its gate has closed */
} moment_t;

typedef enum {
    VERDICT_ACCEPTED,
    VERDICT_REPEATED, /* its id is not new: nothing has changed */
    VERDICT_REJECTED, /* nothing has changed, and the err_t says why */
} verdict_t;

/* Whether the scenario's mechanisms and tariffs exist and have what they need. */
bool exchange_check(const scenario_t *scenario, err_t *err);

/* The same for what its last change touches. */
bool exchange_check_change(const scenario_t *scenario, err_t *err);

/* The scenario has passed exchange_check, has its prices loaded, and outlives the exchange. */
exchange_t *exchange_new(const scenario_t *scenario, exchange_hooks_t hooks);
void exchange_free(exchange_t *exchange);

/* `command->participant` is one that exists, or NONE. All else is checked. */
verdict_t exchange_submit(exchange_t *exchange, const command_t *command, err_t *why);

/* Opens the next slot, or ends the tick or the round. Not once it is over. */
void exchange_step(exchange_t *exchange);

/* While closing: time is up. Every mechanism that still needs rounds gives way to its fallback. */
void exchange_give_up(exchange_t *exchange);

/* While trading or closing: the slot's time passed unattended. It ends without further trades. */
void exchange_skip(exchange_t *exchange);

/* While closing: how many answers the round still lacks. */
size_t exchange_awaited(const exchange_t *exchange);

/* Emits an EVENT_BOOK for each area that still waits for a matcher's proposal. The paths of its
 * areas last as long as the exchange. */
void exchange_show_books(const exchange_t *exchange, event_fn *emit, void *context);

/* While closing: hands `emit` the signals that a participant has not answered; all, for NONE. */
void exchange_signals(const exchange_t *exchange, uint32_t participant, event_fn *emit,
                      void *context);

/* A copy of all open orders as one book of the root area, which has no island below it. It refers
 * to the exchange, so call book_free before exchange_free. */
book_t exchange_copy_book(exchange_t *exchange);

moment_t exchange_now(const exchange_t *exchange);

/* Of the slot that was opened last. */
const opening_t *exchange_opening(const exchange_t *exchange);
opening_t exchange_opening_for(const exchange_t *exchange, uint32_t participant); /* its own */

/* Whether anyone has ever announced. */
bool exchange_has_outlook(const exchange_t *exchange);

/* The open slot's outlook for those whose orders go no further than `area`. It has no slots if
 * there are none, or too few. */
const outlook_t *exchange_outlook(const exchange_t *exchange, uint32_t area);

/* The one in a participant's own opening: nullptr unless it has announced before that. */
const outlook_t *exchange_outlook_for(const exchange_t *exchange, uint32_t participant);

/* The id of the participant's last accepted command, or 0. */
uint64_t exchange_last_command(const exchange_t *exchange, uint32_t participant);

const areas_t *exchange_areas(const exchange_t *exchange);

/* An area's fee and islanding in the next slot, unless the scenario's events change them. */
grid_change_t exchange_area_terms(const exchange_t *exchange, uint32_t area);

/* Emits an EVENT_ORDER for each order that the participant has in the open slot. */
void exchange_show_orders(const exchange_t *exchange, uint32_t participant, event_fn *emit,
                          void *context);

/* Whether what such a command sets lasts beyond its slot, and is not part of a snapshot. */
bool exchange_is_standing(command_type_t type);

/* Snapshots (snapshot.c), between two slots. To load one, give a new exchange the standing commands
 * that came before it, each with the slot that had been opened last, and then the state. */
void exchange_save(exchange_t *exchange, numbers_t *state);
bool exchange_can_load(const numbers_t *state); /* it is undamaged, and of this version */
bool exchange_restate(exchange_t *exchange, int32_t slot, const command_t *command, err_t *err);
bool exchange_load(exchange_t *exchange, const numbers_t *state, err_t *err);

membership_t exchange_membership(const exchange_t *exchange, uint32_t participant);

/* Whether it would let a participant of that name join, once that is listed. */
bool exchange_may_join(const exchange_t *exchange, const char *name, err_t *why);

/* ---- While the world changes ---- */

/* The scenario with the terms of the open slot, and with the end as it stands. */
const scenario_t *exchange_rules(const exchange_t *exchange);

/* Call it whenever the scenario has moved in memory: when it has gained or dropped a change, or its
 * prices have new values. Not while the gate is closing, unless only the prices are new. */
void exchange_follow_scenario(exchange_t *exchange);

/* The first slot whose prices, or fees, the exchange has not used, and which may still change. */
int32_t exchange_prices_used(const exchange_t *exchange, bool of_fees);

/* The slots that were opened on estimates, rising, with their prices as they stand. */
const slot_prices_t *exchange_repriced(const exchange_t *exchange, size_t *count);

/* Whether it would accept that COMMAND_ENDING, and whether the operator has given one. */
bool exchange_may_end(const exchange_t *exchange, ending_t ending, err_t *why);
bool exchange_is_ended(const exchange_t *exchange);

/* How many slots are delivered, so that they may have readings. */
int32_t exchange_delivered(const exchange_t *exchange);

/* Passes on to the hook `expect`, if the slot is settled. */
void exchange_expect(const exchange_t *exchange, int32_t slot);

/* Whether the energies of official readings are within their limits. */
bool exchange_check_official(const official_t *official, err_t *why);

/* Whether a slot has that official reading already, or none, or another. */
typedef enum { NOVELTY_NONE, NOVELTY_FIRST, NOVELTY_REVISED } novelty_t;

/* How new one of them is. False if it has no `net`, the slot is not delivered, or the participant
 * was not there. */
bool exchange_judge_official(const exchange_t *exchange, int32_t slot, uint32_t participant,
                             const reading_t *official, novelty_t *novelty);

/* Whether it would accept that COMMAND_OFFICIAL. If so, `emit` gets an EVENT_ENTRY with each
 * difference that it would make to a participant's bill, peak charges aside. */
bool exchange_weigh_official(const exchange_t *exchange, const command_t *command, event_fn *emit,
                             void *context, err_t *why);

/* Whether any tariff has had a peak charge so far, and the sum of a participant's. */
bool exchange_has_peak_charges(const exchange_t *exchange);
money_t exchange_peak_charges(const exchange_t *exchange, uint32_t participant);
