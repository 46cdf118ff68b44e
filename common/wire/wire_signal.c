/* The signals and answers of a negotiation, to and from the protocol. */

#include "common/wire/wire.h"

static int64_t *copy_numbers(arena_t *arena, const int64_t *numbers, size_t count)
{
    return count ? memcpy(arena_new(arena, int64_t, count), numbers, count * sizeof *numbers)
                 : nullptr;
}

Lem__Signal *wire_from_signal(arena_t *arena, const signal_t *signal)
{
    Lem__Signal *message = wire_new(arena, Lem__Signal, lem__signal);
    wire_set(message, market, signal->market);
    wire_set(message, round, signal->round);
    wire_set(message, ref, signal->ref);
    wire_set(message, open, signal->open);
    message->n_prices = signal->n;
    message->prices = copy_numbers(arena, signal->prices, signal->n);
    if (signal->anchors) {
        message->n_anchors = signal->n;
        message->anchors = copy_numbers(arena, signal->anchors, signal->n);
        wire_set(message, slope, signal->slope);
    }
    return message;
}

signal_t *wire_to_signal(arena_t *arena, const Lem__Signal *message)
{
    bool bilateral = message->n_anchors > 0;
    bool has_slope = message->slope >= SIGNAL_LEAST_SLOPE && message->slope <= (double)ENERGY_MAX;
    if (bilateral ? message->n_anchors != message->n_prices || !has_slope : message->n_prices != 1)
        return nullptr;
    signal_t *signal = arena_new(arena, signal_t, 1);
    *signal = (signal_t){.market = message->market,
                         .round = message->round,
                         .ref = message->ref,
                         .open = message->open,
                         .n = message->n_prices,
                         .prices = message->prices,
                         .anchors = bilateral ? message->anchors : nullptr,
                         .slope = message->slope};
    return signal;
}

Lem__Answer *wire_from_answer(arena_t *arena, const answer_t *answer)
{
    Lem__Answer *message = wire_new(arena, Lem__Answer, lem__answer);
    wire_set(message, market, answer->market);
    wire_set(message, round, answer->round);
    wire_set(message, ref, answer->ref);
    message->n_energies = answer->n;
    message->energies = copy_numbers(arena, answer->energies, answer->n);
    return message;
}

answer_t *wire_to_answer(arena_t *arena, const Lem__Answer *message)
{
    answer_t *answer = arena_new(arena, answer_t, 1);
    *answer = (answer_t){message->market, message->round, message->ref, message->energies,
                         message->n_energies};
    return answer;
}
