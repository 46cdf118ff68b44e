#include "server/store/journal.h"

#include "common/wire/wire.h"

/* A record's first byte. Orders are nearly all of a journal, so they have a short form of their
 * own; any other command is stored as the protocol has it. */
enum { TAG_STEP, TAG_GIVE_UP, TAG_ORDERS, TAG_COMMAND, TAG_ROUND, TAG_SKIP, TAGS };

static const record_type_t types[TAGS] = {
    [TAG_STEP] = RECORD_STEP,       [TAG_GIVE_UP] = RECORD_GIVE_UP, [TAG_ORDERS] = RECORD_COMMAND,
    [TAG_COMMAND] = RECORD_COMMAND, [TAG_ROUND] = RECORD_ROUND,     [TAG_SKIP] = RECORD_SKIP,
};

static uint8_t tag_of(record_type_t type)
{
    uint8_t tag = 0;
    while (types[tag] != type)
        tag++;
    return tag;
}

enum { VARINT_BYTES = 10, CHANGE_NUMBERS = 3, HEAD_NUMBERS = 5 };

static uint8_t *put(uint8_t *at, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *at++ = (uint8_t)(number | 0x80);
    *at++ = (uint8_t)number;
    return at;
}

static void append_orders(bytes_t *batch, const command_t *command)
{
    vec_reserve(batch,
                batch->n + VARINT_BYTES * (HEAD_NUMBERS + CHANGE_NUMBERS * command->orders.n));
    uint8_t *at = put(batch->at + batch->n, TAG_ORDERS);
    at = put(at, command->participant);
    at = put(at, command->id);
    at = put(at, (uint64_t)command->slot);
    at = put(at, command->orders.n);
    for (size_t i = 0; i < command->orders.n; i++) {
        const order_change_t *change = &command->orders.at[i];
        at = put(at, (uint64_t)change->ref << 3 | (uint64_t)change->kind << 1 | change->side);
        at = put(at, (uint64_t)change->energy);
        at = put(at, (uint64_t)llabs(change->limit) << 1 | (change->limit < 0));
    }
    batch->n = (size_t)(at - batch->at);
}

static void append_command(bytes_t *batch, arena_t *scratch, const command_t *command)
{
    const Lem__Command *message = wire_from_command(scratch, command);
    size_t size = lem__command__get_packed_size(message);
    vec_reserve(batch, batch->n + (size_t)VARINT_BYTES * HEAD_NUMBERS + size);
    uint8_t *at = put(batch->at + batch->n, TAG_COMMAND);
    at = put(at, (uint32_t)(command->participant + 1));
    at = put(at, size);
    batch->n = (size_t)(at - batch->at) + lem__command__pack(message, at);
    arena_reset(scratch);
}

static bool has_short_form(const command_t *command)
{
    for (size_t i = 0; command->type == COMMAND_ORDERS && i < command->orders.n; i++)
        if (command->orders.at[i].curve)
            return false;
    return command->type == COMMAND_ORDERS;
}

void journal_append(bytes_t *batch, arena_t *scratch, record_type_t type, const command_t *command)
{
    if (type != RECORD_COMMAND)
        vec_push(batch, tag_of(type));
    else if (has_short_form(command))
        append_orders(batch, command);
    else
        append_command(batch, scratch, command);
}

typedef struct {
    const uint8_t *at, *end;
    bool damaged;
    arena_t arena;
} cursor_t;

/* The next number; 0, and damage, if there is none or it is above `most`. */
static uint64_t get(cursor_t *cursor, uint64_t most)
{
    uint64_t number = 0;
    for (int shift = 0; shift < 64 && cursor->at < cursor->end; shift += 7) {
        number |= (uint64_t)(*cursor->at & 0x7f) << shift;
        if (*cursor->at++ < 0x80 && number <= most)
            return number;
        if (cursor->at[-1] < 0x80)
            break;
    }
    cursor->damaged = true;
    return 0;
}

static void get_orders(cursor_t *cursor, command_t *command)
{
    command->type = COMMAND_ORDERS;
    command->participant = (uint32_t)get(cursor, NONE - 1);
    command->id = get(cursor, UINT64_MAX);
    command->slot = (int32_t)get(cursor, INT32_MAX);
    command->orders.n = get(cursor, LIMIT_SLOT_ORDERS);
    order_change_t *changes = arena_new(&cursor->arena, order_change_t, command->orders.n);
    command->orders.at = changes;
    for (size_t i = 0; i < command->orders.n; i++) {
        uint64_t head = get(cursor, (uint64_t)UINT32_MAX << 3 | 7);
        energy_t energy = (energy_t)get(cursor, ENERGY_MAX);
        price_t limit = (price_t)get(cursor, 2 * PRICE_MAX + 1);
        changes[i] = (order_change_t){(uint32_t)(head >> 3),
                                      (side_t)(head & 1),
                                      (kind_t)(head >> 1 & 3),
                                      energy,
                                      limit & 1 ? -(limit >> 1) : limit >> 1,
                                      false};
        cursor->damaged |= changes[i].kind > KIND_STORAGE;
    }
}

static void get_command(cursor_t *cursor, command_t *command)
{
    uint32_t participant = (uint32_t)get(cursor, UINT32_MAX) - 1;
    size_t size = get(cursor, SIZE_MAX);
    const Lem__Command *message =
        size <= (size_t)(cursor->end - cursor->at)
            ? wire_unpack(&cursor->arena, &lem__command__descriptor, cursor->at, size)
            : nullptr;
    err_t why = {};
    if (message && wire_to_command(&cursor->arena, message, command, &why))
        cursor->at += size;
    else
        cursor->damaged = true;
    command->participant = participant;
    err_clear(&why);
}

bool journal_read(const uint8_t *batch, size_t size, const size_t *participants, record_fn *take,
                  void *context, err_t *err)
{
    if (size == 0)
        return true;
    cursor_t cursor = {.at = batch, .end = batch + size};
    bool ok = true;
    while (ok && cursor.at < cursor.end) {
        size_t offset = (size_t)(cursor.at - batch);
        uint64_t tag = get(&cursor, TAGS - 1);
        record_t record = {types[tag], {.participant = NONE}};
        if (record.type == RECORD_COMMAND)
            (tag == TAG_ORDERS ? get_orders : get_command)(&cursor, &record.command);
        if (cursor.damaged ||
            (record.command.participant != NONE && record.command.participant >= *participants))
            ok = err_add(err, "the journal is damaged at byte %zu of a batch", offset);
        else
            ok = take(context, &record);
        arena_reset(&cursor.arena);
    }
    arena_free(&cursor.arena);
    return ok;
}

bool journal_apply(exchange_t *exchange, const record_t *record, err_t *err)
{
    moment_t now = exchange_now(exchange);
    if (record->type == RECORD_COMMAND)
        return exchange_submit(exchange, &record->command, err) == VERDICT_ACCEPTED ||
               err_add(err, "the journal has a command in slot %d that is not accepted", now.slot);
    bool fits = record->type == RECORD_SKIP
                    ? now.phase != PHASE_BETWEEN
                    : (record->type == RECORD_STEP) != (now.phase == PHASE_CLOSING);
    if (!fits || now.phase == PHASE_OVER)
        return err_add(err, "the journal has a step in slot %d that cannot be taken", now.slot);
    if (record->type == RECORD_SKIP)
        exchange_skip(exchange);
    else if (record->type == RECORD_GIVE_UP)
        exchange_give_up(exchange);
    else
        exchange_step(exchange);
    return true;
}

void journal_pack(bytes_t *bytes, const numbers_t *numbers)
{
    vec_reserve(bytes, bytes->n + VARINT_BYTES * (numbers->n + 1));
    uint8_t *at = bytes->at + bytes->n;
    vec_each (number, numbers)
        at = put(at, *number < 0 ? ~((uint64_t)*number << 1) : (uint64_t)*number << 1);
    bytes->n = (size_t)(at - bytes->at);
}

bool journal_unpack(const uint8_t *bytes, size_t size, numbers_t *numbers)
{
    cursor_t cursor = {.at = bytes, .end = size ? bytes + size : bytes};
    while (!cursor.damaged && cursor.at != cursor.end) {
        uint64_t number = get(&cursor, UINT64_MAX);
        vec_push(numbers, (int64_t)(number & 1 ? ~(number >> 1) : number >> 1));
    }
    return !cursor.damaged;
}
