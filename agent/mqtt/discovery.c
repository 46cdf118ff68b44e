#include "agent/mqtt/discovery.h"

#include "agent/mqtt/topic.h"
#include "common/base/json.h"
#include "common/base/text.h"
#include "config.h"

typedef enum {
    SENSOR_MONEY,
    SENSOR_TOTAL,
    SENSOR_ENERGY,
    SENSOR_POWER,
    SENSOR_PRICE
} sensor_kind_t;

/* A correction can lower a total, which total_increasing would take for a reset. Home Assistant
 * allows no statistics of an energy that is no total. */
static const struct {
    const char *unit; /* nullptr for the currency */
    const char *device_class, *state_class;
    int decimals;
} kinds[] = {
    [SENSOR_MONEY] = {nullptr, "monetary", "total", 2},
    [SENSOR_TOTAL] = {"kWh", "energy", "total", 3},
    [SENSOR_ENERGY] = {"kWh", "energy", nullptr, 3},
    [SENSOR_POWER] = {"kW", "power", "measurement", 3},
    [SENSOR_PRICE] = {"ct/kWh", nullptr, "measurement", 2},
};

typedef struct {
    const char *id, *name;
    sensor_kind_t kind;
    const char *topic, *key;
    const char *within; /* the object that has the key and may be null, or nullptr */
} sensor_t;

static const sensor_t sensors[] = {
    {"cost", "Bill so far", SENSOR_MONEY, "bill", "cost"},
    {"saving", "Saving so far", SENSOR_MONEY, "bill", "saving"},
    {"bought", "Bought locally", SENSOR_TOTAL, "bill", "bought_kwh"},
    {"sold", "Sold locally", SENSOR_TOTAL, "bill", "sold_kwh"},
    {"grid_import", "Bought from the grid", SENSOR_TOTAL, "bill", "grid_import_kwh"},
    {"grid_export", "Sold to the grid", SENSOR_TOTAL, "bill", "grid_export_kwh"},
    {"import_price", "Import price", SENSOR_PRICE, "prices", "import_ct_per_kwh", "now"},
    {"export_price", "Export price", SENSOR_PRICE, "prices", "export_ct_per_kwh", "now"},
    {"next_import_price", "Next import price", SENSOR_PRICE, "prices", "import_ct_per_kwh", "next"},
    {"next_export_price", "Next export price", SENSOR_PRICE, "prices", "export_ct_per_kwh", "next"},
    {"market_price", "Local price", SENSOR_PRICE, "traded", "market_ct_per_kwh"},
    {"slot_bought", "Bought for this slot", SENSOR_ENERGY, "traded", "bought_kwh"},
    {"slot_sold", "Sold for this slot", SENSOR_ENERGY, "traded", "sold_kwh"},
    {"battery_power", "Planned battery power", SENSOR_POWER, "schedule", "battery_kw"},
    {"ev_power", "Planned car power", SENSOR_POWER, "schedule", "ev_kw"},
    {"heat_pump_power", "Planned heat pump power", SENSOR_POWER, "schedule", "heat_pump_kw"},
};

/* Takes over `text`. */
static void put_text(json_t *object, const char *key, char *text)
{
    json_put(object, key, json_text(text));
    free(text);
}

static json_t *describe_device(const discovery_t *device, const char *id)
{
    json_t *identifiers = mem_check(json_array());
    json_push(identifiers, json_text(id));
    json_t *object = mem_check(json_object());
    json_put(object, "identifiers", identifiers);
    put_text(object, "name", text_format("lem %s", device->name));
    json_put(object, "model", json_text("lem-agent"));
    json_put(object, "sw_version", json_text(PACKAGE_VERSION));
    return object;
}

static json_t *describe(const discovery_t *device, const char *id, const sensor_t *sensor)
{
    auto kind = &kinds[sensor->kind];
    json_t *object = mem_check(json_object());
    json_put(object, "name", json_text(sensor->name));
    put_text(object, "unique_id", text_format("%s_%s", id, sensor->id));
    put_text(object, "state_topic", text_format("%s/%s", device->prefix, sensor->topic));
    put_text(object, "value_template",
             sensor->within ? text_format("{{ value_json.%s.%s if value_json.%s else None }}",
                                          sensor->within, sensor->key, sensor->within)
                            : text_format("{{ value_json.%s }}", sensor->key));
    json_put(object, "unit_of_measurement", json_text(kind->unit ? kind->unit : device->currency));
    if (kind->device_class)
        json_put(object, "device_class", json_text(kind->device_class));
    if (kind->state_class)
        json_put(object, "state_class", json_text(kind->state_class));
    json_put(object, "suggested_display_precision", json_integer(kind->decimals));
    json_put(object, "availability_topic", json_text(device->status_topic));
    json_put(object, "device", describe_device(device, id));
    return object;
}

void discovery_publish(broker_t *broker, const discovery_t *device)
{
    char *id = topic_id(device->prefix);
    for (const sensor_t *sensor = sensors; sensor < sensors + COUNT(sensors); sensor++) {
        if ((!device->has_schedule && text_equal(sensor->topic, "schedule")) ||
            (!device->may_heat && text_equal(sensor->key, "heat_pump_kw")))
            continue;
        char *topic = text_format("%s/sensor/%s_%s/config", device->discovery, id, sensor->id);
        broker_publish(broker, topic, describe(device, id, sensor), true);
        free(topic);
    }
    free(id);
}
