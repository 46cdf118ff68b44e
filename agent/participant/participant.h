/* A participant: like the exchange, a deterministic state machine. Events go in, commands come out.
 *
 * Its devices decide how much it wants to trade in a slot, and its strategy at what limits. */
#pragma once

#include "agent/participant/meter.h"
#include "agent/participant/replies.h"
#include "agent/strategy/strategy.h"
#include "common/device/devices.h"
#include "common/model/message.h"

typedef struct {
    int32_t slot;
    reading_t reading;
} due_reading_t;

typedef struct ahead ahead_t; /* see ahead.h */

typedef struct {
    /* What every step of a limit needs comes first, so that it shares two cache lines. */
    const strategy_t *strategy;
    meter_t *meter; /* a real one, which its driver owns; nullptr to read the scenario's series */
    uint64_t last_command;
    uint32_t index;  /* what its commands carry as `participant` */
    int wake;        /* the next tick of the planned slot in which it wants to act */
    bool delivered;  /* that slot is over and reported; only after a restart */
    bool reported;   /* the readings that fell due as that slot opened */
    bool rests;      /* it has nothing to plan in that slot */
    bool has_warned; /* of that */
    bool is_handed_over;
    bidding_t bidding;
    const participant_spec_t *rows; /* the first; a driver may replace them between two slots */

    VEC(due_reading_t) readings; /* not yet reported, oldest first */

    devices_t devices;          /* as they will be when the planned slot is delivered */
    devices_t baseline_devices; /* as they would be without a market */
    energy_t flow;              /* that is planned for that slot; fills of storage orders move it */
    energy_t baseline_flow;
    energy_t expected_surplus; /* of that slot, before the devices; only with a real meter */
    ahead_t *ahead;            /* nullptr until it looks ahead */
} participant_t;

/* Whether the participant's strategy exists, and its loaded series make sense, in all its rows. */
bool participant_check(const scenario_t *scenario, const participant_spec_t *spec, err_t *err);

/* For a participant that has passed that check. */
void participant_init(participant_t *participant, const scenario_t *scenario, uint32_t index);
void participant_free(participant_t *participant);

/* A program of the user's places its orders from now on, whatever strategy its rows have. */
void participant_hand_over(participant_t *participant);

/* Whether it needs the grid's prices of later slots, in any of its rows. */
bool participant_looks_ahead(const participant_t *participant);

/* Takes an event that is for everyone or for it. This may bring `wake` forward. */
void participant_observe(participant_t *participant, const event_t *event);

/* Lets its devices follow a fill. participant_observe does this for its own orders, so call it only
 * for those that a program of the user's has placed, under refs of its own. */
void participant_count_fill(participant_t *participant, side_t side, kind_t kind, energy_t energy);

/* Sends what it has to say in `tick`, which is not before `wake`, and moves `wake` past it. */
void participant_act(participant_t *participant, int tick, command_fn *send, void *context);

/* Answers an EVENT_SIGNAL about one of its orders. */
void participant_reply(participant_t *participant, const event_t *event, replies_t *replies);

/* Its last announcement may not have arrived, so the next one is to be whole. */
void participant_doubt_announcement(participant_t *participant);

/* These bring a restarted participant back to where it was. First restore the last reading that the
 * exchange accepted, and its plans by rising slot. Then, for each later slot, observe its opening,
 * restore its orders, and observe its fills. If one of those slots is still open, restore the tick
 * last. */
void participant_restore_reading(participant_t *participant, int32_t slot,
                                 const reading_t *reading);
void participant_restore_plan(participant_t *participant, int32_t slot, const outlook_t *outlook,
                              const announcement_t *announced);
void participant_restore_order(participant_t *participant, const order_state_t *order);
void participant_restore_tick(participant_t *participant, int tick);
