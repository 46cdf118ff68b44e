/* Commands to and from the protocol. Reading checks only what the core's types cannot express. */

#include "common/wire/wire.h"

#define set_known(message, reading, field)                                                         \
    ((message)->has_##field = (reading)->field != UNKNOWN, (message)->field = (reading)->field)
#define known(message, field) ((message)->has_##field ? (message)->field : UNKNOWN)

static Lem__Orders *from_orders(arena_t *arena, const command_t *command)
{
    Lem__Orders *orders = wire_new(arena, Lem__Orders, lem__orders);
    orders->n_changes = command->orders.n;
    orders->changes = arena_new(arena, Lem__OrderChange *, orders->n_changes);
    for (size_t i = 0; i < orders->n_changes; i++) {
        const order_change_t *change = &command->orders.at[i];
        Lem__OrderChange *message = orders->changes[i] =
            wire_new(arena, Lem__OrderChange, lem__order_change);
        wire_set(message, ref, change->ref);
        wire_set(message, side, (Lem__Side)change->side);
        wire_set(message, kind, (Lem__Kind)change->kind);
        wire_set(message, energy, change->energy);
        wire_set(message, limit, change->limit);
        message->has_curve = message->curve = change->curve;
    }
    return orders;
}

static Lem__Heating *from_heating(arena_t *arena, const heating_t *heating)
{
    Lem__Heating *message = wire_new(arena, Lem__Heating, lem__heating);
    set_known(message, heating, delivered);
    set_known(message, heating, drawn);
    set_known(message, heating, pumped);
    set_known(message, heating, heater);
    set_known(message, heating, charge);
    set_known(message, heating, baseline_charge);
    return message;
}

static Lem__Reading *from_reading(arena_t *arena, const reading_t *reading)
{
    Lem__Reading *message = wire_new(arena, Lem__Reading, lem__reading);
    set_known(message, reading, net);
    set_known(message, reading, demand);
    set_known(message, reading, generation);
    set_known(message, reading, baseline);
    set_known(message, reading, charge);
    set_known(message, reading, baseline_charge);
    set_known(message, reading, moved);
    set_known(message, reading, ev_charge);
    set_known(message, reading, ev_baseline_charge);
    set_known(message, reading, imported);
    set_known(message, reading, peak);
    set_known(message, reading, baseline_peak);
    if (reading->heating.delivered != UNKNOWN)
        message->heating = from_heating(arena, &reading->heating);
    return message;
}

static Lem__Official *from_official(arena_t *arena, const official_t *official)
{
    Lem__Official *message = wire_new(arena, Lem__Official, lem__official);
    message->meter = arena_text(arena, official->name);
    message->readings = arena_new(arena, Lem__Reading *, official->n);
    for (size_t i = 0; i < official->n; i++)
        message->readings[message->n_readings++] = from_reading(arena, &official->readings[i]);
    return message;
}

static Lem__Official *from_officials(arena_t *arena, const command_t *command)
{
    ASSERT(command->official.n > 0);
    Lem__Official *message = from_official(arena, command->official.at);
    message->others = arena_new(arena, Lem__Official *, command->official.n - 1);
    for (size_t i = 1; i < command->official.n; i++)
        message->others[message->n_others++] = from_official(arena, &command->official.at[i]);
    return message;
}

static Lem__Prices *from_prices(arena_t *arena, const slot_prices_t *prices)
{
    Lem__Prices *message = wire_new(arena, Lem__Prices, lem__prices);
    wire_set(message, estimated, prices->estimated);
    set_known(message, prices, import_price);
    set_known(message, prices, export_price);
    message->late = arena_new(arena, Lem__LatePrice *, prices->late.n);
    vec_each (late, &prices->late) {
        Lem__LatePrice *price = message->late[message->n_late++] =
            wire_new(arena, Lem__LatePrice, lem__late_price);
        price->source = arena_text(arena, late->source);
        wire_set(price, price, late->price);
    }
    return message;
}

Lem__Command *wire_from_command(arena_t *arena, const command_t *command)
{
    Lem__Command *message = wire_new(arena, Lem__Command, lem__command);
    wire_set(message, id, command->id);
    wire_set(message, slot, command->slot);
    switch (command->type) {
    case COMMAND_ORDERS:
        message->body_case = LEM__COMMAND__BODY_ORDERS;
        message->orders = from_orders(arena, command);
        break;
    case COMMAND_PROPOSAL:
        message->body_case = LEM__COMMAND__BODY_PROPOSAL;
        message->proposal = wire_from_proposal(arena, command->proposal);
        break;
    case COMMAND_READING:
        message->body_case = LEM__COMMAND__BODY_READING;
        message->reading = from_reading(arena, command->reading);
        break;
    case COMMAND_ANNOUNCEMENT:
        message->body_case = LEM__COMMAND__BODY_ANNOUNCEMENT;
        message->announcement = wire_from_announcement(arena, command->announcement);
        break;
    case COMMAND_PREFERENCES:
        message->body_case = LEM__COMMAND__BODY_PREFERENCES;
        message->preferences = wire_new(arena, Lem__Preferences, lem__preferences);
        message->preferences->prefers = arena_text(arena, command->prefers);
        break;
    case COMMAND_ANSWER:
        message->body_case = LEM__COMMAND__BODY_ANSWER;
        message->answer = wire_from_answer(arena, command->answer);
        break;
    case COMMAND_FEE:
        message->body_case = LEM__COMMAND__BODY_FEE;
        message->fee = wire_new(arena, Lem__Fee, lem__fee);
        message->fee->area = arena_text(arena, command->grid.area);
        wire_set(message->fee, fee, command->grid.fee);
        break;
    case COMMAND_JOIN:
        message->body_case = LEM__COMMAND__BODY_JOIN;
        message->join = wire_new(arena, Lem__Join, lem__join);
        message->join->name = arena_text(arena, command->name);
        break;
    case COMMAND_LEAVE:
        message->body_case = LEM__COMMAND__BODY_LEAVE;
        message->leave = wire_new(arena, Lem__Leave, lem__leave);
        message->leave->name = arena_text(arena, command->name);
        break;
    case COMMAND_ISLAND:
        message->body_case = LEM__COMMAND__BODY_ISLAND;
        message->island = wire_new(arena, Lem__Island, lem__island);
        message->island->area = arena_text(arena, command->grid.area);
        wire_set(message->island, island, command->grid.island);
        break;
    case COMMAND_CHANGE:
        message->body_case = LEM__COMMAND__BODY_CHANGE;
        message->change = wire_new(arena, Lem__Change, lem__change);
        wire_set(message->change, number, command->change);
        break;
    case COMMAND_ENDING:
        message->body_case = LEM__COMMAND__BODY_ENDING;
        message->ending = wire_new(arena, Lem__Ending, lem__ending);
        wire_set(message->ending, slots, (uint32_t)command->ending.slots);
        wire_set(message->ending, tentative, command->ending.tentative);
        break;
    case COMMAND_OFFICIAL:
        message->body_case = LEM__COMMAND__BODY_OFFICIAL;
        message->official = from_officials(arena, command);
        break;
    case COMMAND_PRICES:
        message->body_case = LEM__COMMAND__BODY_PRICES;
        message->prices = from_prices(arena, command->prices);
        break;
    }
    return message;
}

static bool to_change(const Lem__OrderChange *message, order_change_t *change, err_t *err)
{
    const char *missing = !message->has_energy   ? "an energy"
                          : message->energy == 0 ? nullptr
                          : !message->has_side   ? "a side"
                          : !message->has_limit  ? "a limit price"
                                                 : nullptr;
    if (missing)
        return err_add(err, "order %u needs %s", message->ref, missing);
    if ((unsigned)message->side > SIDE_OFFER || (unsigned)message->kind > KIND_STORAGE)
        return err_add(err, "order %u has an unknown side or kind", message->ref);
    side_t side = (side_t)message->side;
    kind_t kind = message->has_kind  ? (kind_t)message->kind
                  : side == SIDE_BID ? KIND_LOAD
                                     : KIND_GENERATION;
    *change =
        (order_change_t){message->ref, side, kind, message->energy, message->limit, message->curve};
    return true;
}

static bool to_orders(arena_t *arena, const Lem__Orders *orders, command_t *command, err_t *err)
{
    order_change_t *changes = arena_new(arena, order_change_t, orders->n_changes);
    command->orders.at = changes;
    command->orders.n = orders->n_changes;
    for (size_t i = 0; i < orders->n_changes; i++)
        if (!to_change(orders->changes[i], &changes[i], err))
            return false;
    return true;
}

static heating_t to_heating(const Lem__Heating *message)
{
    if (!message)
        return reading_unknown().heating;
    return (heating_t){known(message, delivered), known(message, drawn),
                       known(message, pumped),    known(message, heater),
                       known(message, charge),    known(message, baseline_charge)};
}

static reading_t *to_reading(arena_t *arena, const Lem__Reading *message)
{
    reading_t *reading = arena_new(arena, reading_t, 1);
    *reading = (reading_t){
        .net = known(message, net),
        .demand = known(message, demand),
        .generation = known(message, generation),
        .baseline = known(message, baseline),
        .charge = known(message, charge),
        .baseline_charge = known(message, baseline_charge),
        .moved = known(message, moved),
        .ev_charge = known(message, ev_charge),
        .ev_baseline_charge = known(message, ev_baseline_charge),
        .imported = known(message, imported),
        .peak = known(message, peak),
        .baseline_peak = known(message, baseline_peak),
        .heating = to_heating(message->heating),
    };
    return reading;
}

static bool to_official(arena_t *arena, const Lem__Official *message, official_t *official,
                        err_t *err)
{
    if (!message->meter || message->n_readings > LIMIT_OFFICIAL_SLOTS)
        return err_add(err, "official readings need a meter, and may be for %d slots at most",
                       LIMIT_OFFICIAL_SLOTS);
    reading_t *readings = arena_new(arena, reading_t, message->n_readings);
    for (size_t i = 0; i < message->n_readings; i++)
        readings[i] = *to_reading(arena, message->readings[i]);
    *official = (official_t){message->meter, readings, message->n_readings};
    return true;
}

static bool to_officials(arena_t *arena, const Lem__Official *message, command_t *command,
                         err_t *err)
{
    official_t *officials = arena_new(arena, official_t, 1 + message->n_others);
    command->official.at = officials;
    command->official.n = 1 + message->n_others;
    bool ok = to_official(arena, message, officials, err);
    for (size_t i = 0; ok && i < message->n_others; i++)
        ok = to_official(arena, message->others[i], &officials[1 + i], err);
    return ok;
}

static slot_prices_t *to_prices(arena_t *arena, int32_t slot, const Lem__Prices *message)
{
    slot_prices_t *prices = arena_new(arena, slot_prices_t, 1);
    late_price_t *late = arena_new(arena, late_price_t, message->n_late);
    for (size_t i = 0; i < message->n_late; i++) {
        const Lem__LatePrice *price = message->late[i];
        late[i] = (late_price_t){price->source ? price->source : "", known(price, price)};
    }
    *prices = (slot_prices_t){slot,
                              known(message, import_price),
                              known(message, export_price),
                              message->estimated,
                              {late, message->n_late}};
    return prices;
}

static bool has_slot(const Lem__Command *message, err_t *err)
{
    return message->has_slot || err_add(err, "the command names no slot");
}

bool wire_to_command(arena_t *arena, const Lem__Command *message, command_t *command, err_t *err)
{
    *command = (command_t){.participant = NONE, .id = message->id, .slot = message->slot};
    switch (message->body_case) {
    case LEM__COMMAND__BODY_ORDERS:
        command->type = COMMAND_ORDERS;
        return has_slot(message, err) && to_orders(arena, message->orders, command, err);
    case LEM__COMMAND__BODY_PROPOSAL:
        command->type = COMMAND_PROPOSAL;
        command->proposal = wire_to_proposal(arena, message->proposal);
        return has_slot(message, err);
    case LEM__COMMAND__BODY_READING:
        command->type = COMMAND_READING;
        command->reading = to_reading(arena, message->reading);
        return has_slot(message, err);
    case LEM__COMMAND__BODY_ANNOUNCEMENT:
        command->type = COMMAND_ANNOUNCEMENT;
        command->announcement = wire_to_announcement(arena, message->announcement);
        return has_slot(message, err);
    case LEM__COMMAND__BODY_PREFERENCES:
        command->type = COMMAND_PREFERENCES;
        command->prefers = message->preferences->prefers ? message->preferences->prefers : "";
        return true;
    case LEM__COMMAND__BODY_ANSWER:
        command->type = COMMAND_ANSWER;
        command->answer = wire_to_answer(arena, message->answer);
        return has_slot(message, err);
    case LEM__COMMAND__BODY_FEE:
        command->type = COMMAND_FEE;
        command->grid.area = message->fee->area ? message->fee->area : "";
        command->grid.fee = message->fee->fee;
        return message->fee->has_fee || err_add(err, "the command names no fee");
    case LEM__COMMAND__BODY_JOIN:
        command->type = COMMAND_JOIN;
        command->name = message->join->name;
        return command->name || err_add(err, "the command names nobody");
    case LEM__COMMAND__BODY_LEAVE:
        command->type = COMMAND_LEAVE;
        command->name = message->leave->name;
        return command->name || err_add(err, "the command names nobody");
    case LEM__COMMAND__BODY_ISLAND:
        command->type = COMMAND_ISLAND;
        command->grid.area = message->island->area ? message->island->area : "";
        command->grid.island = message->island->island;
        return true;
    case LEM__COMMAND__BODY_CHANGE:
        command->type = COMMAND_CHANGE;
        command->change = message->change->number;
        return true;
    case LEM__COMMAND__BODY_ENDING:
        command->type = COMMAND_ENDING;
        command->ending = (ending_t){(int32_t)MIN(message->ending->slots, LIMIT_SLOTS),
                                     message->ending->tentative};
        return true;
    case LEM__COMMAND__BODY_OFFICIAL:
        command->type = COMMAND_OFFICIAL;
        return has_slot(message, err) && to_officials(arena, message->official, command, err);
    case LEM__COMMAND__BODY_PRICES:
        command->type = COMMAND_PRICES;
        command->prices = to_prices(arena, message->slot, message->prices);
        return has_slot(message, err);
    default:
        return err_add(err, "the command is empty, or of an unknown kind");
    }
}
