/* Announcements and the outlook, to and from the protocol. */

#include "common/wire/wire.h"

static energy_t *copy_nets(arena_t *arena, const announcement_t *from)
{
    return arena_copy(arena, from->nets, from->n * sizeof *from->nets);
}

Lem__Announcement *wire_from_announcement(arena_t *arena, const announcement_t *announcement)
{
    Lem__Announcement *message = wire_new(arena, Lem__Announcement, lem__announcement);
    wire_set(message, first_slot, announcement->first);
    message->nets = copy_nets(arena, announcement);
    message->n_nets = announcement->n;
    if (announcement->flexible)
        wire_set(message, flexible, announcement->flexible);
    return message;
}

announcement_t *wire_to_announcement(arena_t *arena, const Lem__Announcement *message)
{
    announcement_t *announcement = arena_new(arena, announcement_t, 1);
    *announcement =
        (announcement_t){message->first_slot, message->nets, message->n_nets, message->flexible};
    return announcement;
}

Lem__LocalOutlook *wire_from_outlook(arena_t *arena, const outlook_t *outlook)
{
    Lem__LocalOutlook *message = wire_new(arena, Lem__LocalOutlook, lem__local_outlook);
    message->nets = copy_nets(arena, &outlook->sums);
    message->n_nets = outlook->sums.n;
    wire_set(message, flexible, outlook->sums.flexible);
    wire_set(message, fee, outlook->fee);
    wire_set(message, vat, (uint32_t)outlook->vat);
    wire_set(message, announced, outlook->is_announced);
    return message;
}

outlook_t *wire_to_outlook(arena_t *arena, int32_t slot, const Lem__LocalOutlook *message)
{
    outlook_t *outlook = arena_new(arena, outlook_t, 1);
    if (message)
        *outlook = (outlook_t){{slot, message->nets, message->n_nets, message->flexible},
                               message->fee,
                               message->vat,
                               message->announced};
    return outlook;
}
