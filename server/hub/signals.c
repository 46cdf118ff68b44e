#include "server/hub/signals.h"

#include "common/base/log.h"

typedef struct {
    bool mute;      /* it has left a signal unanswered, and has answered none since */
    size_t excused; /* its open signals that the round does not wait for */
} answering_t;

struct signals {
    const scenario_t *scenario;
    const exchange_t *exchange;
    seats_t *seats;
    VEC(answering_t) answering; /* by participant */
    size_t excused;             /* of all participants */
};

signals_t *signals_new(const scenario_t *scenario, const exchange_t *exchange, seats_t *seats)
{
    signals_t *signals = mem_new(signals_t, 1);
    *signals = (signals_t){scenario, exchange, seats};
    return signals;
}

void signals_free(signals_t *signals)
{
    vec_free(&signals->answering);
    free(signals);
}

static answering_t *answering_of(signals_t *signals, uint32_t participant)
{
    return vec_reach(&signals->answering, participant);
}

static bool is_excused(signals_t *signals, uint32_t participant)
{
    return answering_of(signals, participant)->mute || seats_is_absent(signals->seats, participant);
}

static void mark_mute(void *context, const event_t *signal)
{
    signals_t *signals = context;
    if (!is_excused(signals, signal->participant)) {
        log_warning("%s does not answer signals; the market goes on without it",
                    signals->scenario->participants.at[signal->participant].name);
        /* So the next tick does not wait for it once more. */
        seats_set_absent(signals->seats, signal->participant, true);
    }
    *answering_of(signals, signal->participant) = (answering_t){.mute = true};
}

void signals_end_round(signals_t *signals)
{
    exchange_signals(signals->exchange, NONE, mark_mute, signals);
    signals->excused = 0;
}

static void count_excused(void *context, const event_t *signal)
{
    signals_t *signals = context;
    if (is_excused(signals, signal->participant)) {
        answering_of(signals, signal->participant)->excused++;
        signals->excused++;
    }
}

void signals_begin_round(signals_t *signals)
{
    exchange_signals(signals->exchange, NONE, count_excused, signals);
}

size_t signals_excused(const signals_t *signals)
{
    return signals->excused;
}

void signals_hear(signals_t *signals, uint32_t participant)
{
    answering_t *answering = answering_of(signals, participant);
    signals->excused -= answering->excused;
    *answering = (answering_t){};
    seats_set_absent(signals->seats, participant, false);
}

static void send_again(void *seats, const event_t *signal)
{
    seats_tell(seats, signal);
}

void signals_repeat(signals_t *signals, uint32_t participant)
{
    signals_hear(signals, participant);
    exchange_signals(signals->exchange, participant, send_again, signals->seats);
}
