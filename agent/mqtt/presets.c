#include "agent/mqtt/presets.h"

#include <strings.h>

#include "common/base/text.h"

/* The owner of a reading head names its keys, so these are the ones of the usual scripts. ENERGY is
 * what Tasmota's own meters send. */
static const preset_term_t tasmota[] = {
    {METER_IMPORT, nullptr, "*.Total_in|*.total_in|*.E_in|ENERGY.ImportActive|ENERGY.Total"},
    {METER_EXPORT, nullptr, "*.Total_out|*.total_out|*.E_out|ENERGY.ExportActive"},
};

static const preset_term_t shelly[] = {
    {METER_IMPORT, nullptr, "total_act"},
    {METER_EXPORT, nullptr, "total_act_ret"},
};

static const preset_term_t shelly_em[] = {
    {METER_IMPORT, nullptr, "total_act_energy"},
    {METER_EXPORT, nullptr, "total_act_ret_energy"},
};

static const preset_term_t shelly_3em[] = {
    {METER_IMPORT, "emeter/0/total"},          {METER_IMPORT, "emeter/1/total"},
    {METER_IMPORT, "emeter/2/total"},          {METER_EXPORT, "emeter/0/total_returned"},
    {METER_EXPORT, "emeter/1/total_returned"}, {METER_EXPORT, "emeter/2/total_returned"},
};

static const preset_term_t dsmr_reader[] = {
    {METER_IMPORT, nullptr, "electricity_delivered_1"},
    {METER_IMPORT, nullptr, "electricity_delivered_2"},
    {METER_EXPORT, nullptr, "electricity_returned_1"},
    {METER_EXPORT, nullptr, "electricity_returned_2"},
};

static const preset_term_t evcc[] = {
    {METER_IMPORT, "site/grid/energy"},           {METER_EXPORT, "site/grid/returnEnergy"},
    {METER_CHARGE, "site/battery/soc"},           {METER_EV_CHARGE, "loadpoints/1/vehicleSoc"},
    {METER_EV_PRESENT, "loadpoints/1/connected"},
};

#define TERMS(table) .terms = (table), .term_count = COUNT(table)

static const preset_t presets[] = {
    {"tasmota", .ending = "SENSOR", .time = "Time", TERMS(tasmota)},
    {"shelly", .ending = "status/emdata:0", .unit = "Wh", TERMS(shelly)},
    {"shelly-em", .ending = "status/em1data:0", .unit = "Wh", TERMS(shelly_em)},
    {"shelly-3em", .unit = "Wh", TERMS(shelly_3em)},
    {"dsmr-reader", "dsmr", "json", .time = "timestamp", TERMS(dsmr_reader)},
    {"evcc", "evcc", .charge_unit = "%", .yields = true, TERMS(evcc)},
    {"home-assistant", .charge_unit = "%", .availability = "homeassistant/status",
     .on_change = true, .names_entities = true},
};

const preset_t *preset_find(word_t name, err_t *err)
{
    for (size_t i = 0; i < COUNT(presets); i++)
        if (strcasecmp(name.text, presets[i].name) == 0)
            return &presets[i];
    err_note(err, name.place, "unknown preset '%s'; %s", name.text,
             text_hint_from(name.text, presets, COUNT(presets), name));
    return nullptr;
}
