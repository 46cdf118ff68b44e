#include "common/input/legend/publishers.h"

#include "common/base/text.h"

static const file_publisher_t publishers[] = {
    /* Its stamps are of the minute at which the satellite passed. */
    {"PVGIS", "Radiation database:", "H_sun", "UTC", .whole_hours = true},
    {"PVGIS", "PVGIS (c)", nullptr, "UTC", .whole_hours = true},
    {"AEMO", nullptr, "SETTLEMENTDATE", "+10:00", .ends = true},
    {"Enedis", "Identifiant PRM", .ends = true},
    {"E-REDES", nullptr, "Consumo registado, Ativa (kW)", .ends = true},
    {"Netz NÖ", nullptr, "Messzeitpunkt", .ends = true},
    {"Stromnetz Graz", nullptr, "Ablesezeitpunkt", .ends = true},
    {"Fluvius", nullptr, "Validatiestatus", "Europe/Brussels", "Geen verbruik", .day_first = true},
    {"Fluvius", nullptr, "Until (date)", "Europe/Brussels", "No consumption", .day_first = true},
    {"Spain's grid operators", nullptr, "CUPS", .day_first = true},
    {"Nord Pool", "Elspot Prices", nullptr, "Europe/Oslo", .day_first = true},
    {"OMIE", "OMIE - Mercado", nullptr, "Europe/Madrid", .day_first = true},
    {"OMIE", "OMEL - Mercado", nullptr, "Europe/Madrid", .day_first = true},
    {},
};

static bool is_shown_by(const file_publisher_t *publisher, const texts_t *notes,
                        const texts_t *headings)
{
    vec_each (note, notes)
        if (publisher->note && text_after(*note, publisher->note))
            return true;
    vec_each (heading, headings)
        if (publisher->heading && text_equal(*heading, publisher->heading))
            return true;
    return false;
}

const file_publisher_t *publishers_find(const texts_t *notes, const texts_t *headings)
{
    const file_publisher_t *publisher = publishers;
    while (publisher->name && !is_shown_by(publisher, notes, headings))
        publisher++;
    return publisher;
}
