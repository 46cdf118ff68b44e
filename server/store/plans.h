/* The last plans of those who steer by the outlook. With them a restarted agent lives the slots
 * since its last reading as it did the first time. */
#pragma once

#include "common/wire/wire.h"
#include "server/store/writer.h"

/* Keeps an accepted COMMAND_ANNOUNCEMENT, if it is a plan, with the outlook that its sender has.
 * That may be nullptr. */
void plans_keep(writer_t *writer, const command_t *command, const outlook_t *outlook);

/* Gives a seat its participant's, from the slot `first` on. */
void plans_restore(db_t *db, uint32_t participant, int32_t first, arena_t *arena, Lem__Seat *seat);
