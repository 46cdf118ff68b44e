/* The tables `segments` and `segment_members`, from and to EVENT_SEGMENT. */
#pragma once

#include "common/model/message.h"
#include "server/store/writer.h"

void segments_write(writer_t *writer, int32_t slot, const segment_t *segment);

/* Emits the stored segments of the slots from `first` up to `end`. Failures stick to the db_t. */
void segments_read(db_t *db, int64_t first, int64_t end, event_fn *emit, void *context);
