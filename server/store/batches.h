/* Writing the journal. Records gather in a batch, which becomes one row. */
#pragma once

#include "server/store/journal.h"
#include "server/store/writer.h"

typedef struct batches batches_t;

/* The last ids in the tables `journal` and `standing`. */
typedef struct {
    int64_t batch, standing;
} journal_position_t;

/* Goes on from what the database holds. With `keeps_readings`, each reading that is added is also
 * kept as its sender's last. */
batches_t *batches_new(writer_t *writer, bool keeps_readings);
void batches_free(batches_t *batches); /* `batches` may be nullptr */

/* `slot` is the one that was opened last. A standing command is also kept on its own. */
void batches_add(batches_t *batches, int32_t slot, record_type_t type, const command_t *command);

/* Keeps a reading as its sender's last, unless there is one of a later slot. */
void batches_keep_reading(batches_t *batches, const command_t *command);

/* Ends the batch, so that the next commit covers all that was added. */
journal_position_t batches_end(batches_t *batches);
