#include "server/store/batches.h"

/* A longer batch becomes a row without waiting for a commit. */
enum { LONGEST_BATCH_BYTES = 1 << 20 };

struct batches {
    writer_t *writer;
    bool keeps_readings;
    journal_position_t position;
    bytes_t batch;
    int32_t slot; /* that had been opened last when the batch began */
    bytes_t record;
    arena_t scratch;
};

batches_t *batches_new(writer_t *writer, bool keeps_readings)
{
    batches_t *batches = mem_new(batches_t, 1);
    db_t *db = writer_read(writer);
    batches->writer = writer;
    batches->keeps_readings = keeps_readings;
    batches->position.batch = db_number(db, "SELECT max(id) FROM journal");
    batches->position.standing = db_number(db, "SELECT max(id) FROM standing");
    return batches;
}

void batches_free(batches_t *batches)
{
    if (!batches)
        return;
    vec_free(&batches->batch);
    vec_free(&batches->record);
    arena_free(&batches->scratch);
    free(batches);
}

journal_position_t batches_end(batches_t *batches)
{
    if (batches->batch.n)
        writer_do(batches->writer, "INSERT INTO journal (id, slot, records) VALUES (?, ?, ?)",
                  "lib", ++batches->position.batch, batches->slot, batches->batch.at,
                  batches->batch.n);
    batches->batch.n = 0;
    return batches->position;
}

/* The command alone, as the journal has it. */
static const bytes_t *record_of(batches_t *batches, const command_t *command)
{
    batches->record.n = 0;
    journal_append(&batches->record, &batches->scratch, RECORD_COMMAND, command);
    return &batches->record;
}

void batches_keep_reading(batches_t *batches, const command_t *command)
{
    const bytes_t *record = record_of(batches, command);
    writer_do(batches->writer,
              "INSERT INTO last_readings (participant, slot, record) VALUES (?1, ?2, ?3) "
              "ON CONFLICT DO UPDATE SET slot = ?2, record = ?3 WHERE slot <= ?2",
              "iib", (int)command->participant, command->slot, record->at, record->n);
}

void batches_add(batches_t *batches, int32_t slot, record_type_t type, const command_t *command)
{
    if (batches->batch.n == 0)
        batches->slot = slot;
    journal_append(&batches->batch, &batches->scratch, type, command);
    if (batches->batch.n > LONGEST_BATCH_BYTES)
        batches_end(batches);
    if (type != RECORD_COMMAND || command->type == COMMAND_ORDERS)
        return; /* as for nearly all records */
    if (command->type == COMMAND_READING && batches->keeps_readings)
        batches_keep_reading(batches, command);
    if (exchange_is_standing(command->type)) {
        const bytes_t *record = record_of(batches, command);
        writer_do(batches->writer, "INSERT INTO standing (id, slot, record) VALUES (?, ?, ?)",
                  "lib", ++batches->position.standing, slot, record->at, record->n);
    }
}
