#include "agent/participant/replies.h"

void replies_add(replies_t *replies, const curve_t *curve, const event_t *event,
                 uint32_t participant, uint64_t id)
{
    const signal_t *signal = event->signal;
    energy_t *energies = arena_new(&replies->arena, energy_t, signal->n);
    curve_answer(curve, signal, energies);
    answer_t *answer = arena_new(&replies->arena, answer_t, 1);
    *answer = (answer_t){signal->market, signal->round, signal->ref, energies, signal->n};
    vec_push(&replies->commands,
             (command_t){COMMAND_ANSWER, participant, id, event->slot, .answer = answer});
}

void replies_send(replies_t *replies, command_fn *send, void *context)
{
    vec_each (command, &replies->commands)
        send(context, command);
    replies->commands.n = 0;
    arena_reset(&replies->arena);
}

void replies_free(replies_t *replies)
{
    vec_free(&replies->commands);
    arena_free(&replies->arena);
}
