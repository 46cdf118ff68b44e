#include "lab/generate/community.h"

#include <math.h>

#include "common/base/portable.h"
#include "common/model/heating.h"
#include "lab/generate/synthetic.h"

/* Beyond this many participants, load series are shared, each user with a scale of its own. A
 * multiple of ROUND, so that those who share one are of a kind. */
enum { LOAD_COLUMNS = 200 };

/* The kinds repeat after this many participants. */
enum { ROUND = 20, BLOCK_SIZE = 6 };

#define METRES_PER_DEGREE 111200.0

static const struct {
    const char *name;
    double tilt, azimuth;
} roofs[] = {{"south", 30, 0},  {"south-east", 35, -45}, {"south-west", 35, 45},
             {"east", 25, -90}, {"west", 25, 90},        {"flat", 10, 0}};

static const struct {
    const char *prefix, *type;
    double mean_kw[2], peak_kw[2];  /* from and to */
    double pv_share, battery_share; /* of all, and of those with PV */
} kinds[] = {
    [USER_HOUSEHOLD] = {"house", "household", {0.25, 0.6}, {3, 10}, 0.5, 0.4},
    [USER_COMMERCIAL] = {"shop", "commercial", {1, 3}, {10, 25}, 0.4, 0.3},
    [USER_INDUSTRIAL] = {"works", "industrial", {4, 8}, {20, 40}, 0.3, 0},
};

static user_t user_of(int index)
{
    return index % ROUND == 10                         ? USER_INDUSTRIAL
           : index % ROUND == 4 || index % ROUND == 15 ? USER_COMMERCIAL
                                                       : USER_HOUSEHOLD;
}

static int digits_of(const community_t *community)
{
    return MAX(2, snprintf(nullptr, 0, "%d", community->participants));
}

/* Blocks lie 150 m apart on a square grid, and there are about as many zones as a zone
 * has blocks. */
static void write_place(FILE *to, const community_t *community, int index, random_t *random)
{
    int block = index / BLOCK_SIZE;
    int blocks = (community->participants + BLOCK_SIZE - 1) / BLOCK_SIZE;
    int side = (int)ceil(sqrt(blocks));
    int zone = block / side;
    double north_m = 150.0 * zone + random_between(random, -50, 50);
    double east_m = 150.0 * (block % side) + random_between(random, -50, 50);
    fprintf(to, "Zone-%d/Block-%d,%.6f,%.6f,", zone + 1, block + 1,
            community->latitude + north_m / METRES_PER_DEGREE,
            community->longitude +
                east_m / METRES_PER_DEGREE / cos(community->latitude * PI / 180));
}

/* Spread evenly. Households charge at home and the others at work; every other EV gives back. */
static void write_ev(FILE *to, const community_t *community, int index, random_t *random)
{
    int64_t shares = (int64_t)index * community->evs;
    if (shares % community->participants >= community->evs) {
        fputs(",,,,,,", to);
        return;
    }
    int capacity_kwh = 40 + 10 * (int)random_below(random, 3);
    fprintf(to, ",%d,11,%s,%.2f,0.8,%s", capacity_kwh,
            user_of(index) == USER_HOUSEHOLD ? "home" : "work", random_between(random, 0.5, 0.7),
            shares / community->participants % 2 ? "true" : "false");
}

/* Spread evenly too, and between the EVs. The pump is sized for a cold day, and the store for two
 * of its hours. They have draws of their own, so that all else is as without them. */
static void write_heat_pump(FILE *to, const community_t *community, int index)
{
    int64_t shares = (int64_t)(index + 1) * community->heat_pumps;
    if (shares % community->participants >= community->heat_pumps) {
        fputs(",,,,", to);
        return;
    }
    random_t random = {hash_pair(community->seed, ~(uint64_t)index)};
    double mwh = round(random_between(&random, 8, 18)) * (user_of(index) == USER_HOUSEHOLD ? 1 : 2);
    fprintf(to, ",%.0f,%.1f,%.0f,%s", 1000 * mwh, mwh / 4, mwh,
            random_below(&random, 2) ? "floor" : "radiator");
}

static void write_ranges(FILE *to, const community_t *community, random_t *random)
{
    double low = strtod(COMMUNITY_EXPORT_PRICE, nullptr);
    double high = strtod(COMMUNITY_IMPORT_PRICE, nullptr);
    double ends[] = {low, high, high, low};
    for (size_t i = 0; i < COUNT(ends); i++) {
        double inward = ends[i] == low ? high - low : low - high;
        fprintf(to, ",%.2f", ends[i] + inward * random_between(random, 0, community->price_spread));
    }
}

static void write_participant(FILE *to, const community_t *community, int index)
{
    random_t random = {hash_pair(community->seed, (uint64_t)index)};
    user_t user = user_of(index);
    int digits = digits_of(community);
    fprintf(to, "%s-%0*d,%s,", kinds[user].prefix, digits, index + 1, kinds[user].type);
    write_place(to, community, index, &random);
    fprintf(to, "load:%s-%0*d,%.2f,", kinds[user].prefix, digits, index % LOAD_COLUMNS + 1,
            random_between(&random, kinds[user].mean_kw[0], kinds[user].mean_kw[1]));

    /* The first has PV and the second none, so that even two have something to trade. */
    bool has_pv = index < 2 ? index == 0 : random_between(&random, 0, 1) < kinds[user].pv_share;
    double peak_kw = random_between(&random, kinds[user].peak_kw[0], kinds[user].peak_kw[1]);
    if (has_pv)
        fprintf(to, "pv:%s,%.1f,", roofs[random_below(&random, COUNT(roofs))].name, peak_kw);
    else
        fputs(",,", to);
    if (has_pv && (index == 0 || random_between(&random, 0, 1) < kinds[user].battery_share))
        fprintf(to, "%.0f,%.1f", round(peak_kw), round(peak_kw) / 2);
    else
        fputc(',', to);
    if (community->evs)
        write_ev(to, community, index, &random);
    if (community->heat_pumps)
        write_heat_pump(to, community, index);
    if (community->price_spread > 0)
        write_ranges(to, community, &random);
    fputc('\n', to);
}

void community_write_participants(FILE *to, const community_t *community)
{
    fputs("name,type,area,latitude,longitude,load,load_scale,pv,pv_scale,battery_kwh,battery_kw",
          to);
    if (community->evs)
        fputs(",ev_kwh,ev_kw,ev_habit,ev_arrival_soc,ev_departure_soc,ev_v2g", to);
    if (community->heat_pumps)
        fputs(",heat_kwh_per_year,heat_pump_kw,heat_store_kwh,heat_sink", to);
    fputs(community->price_spread > 0 ? ",buy_from,buy_to,sell_from,sell_to\n" : "\n", to);
    for (int i = 0; i < community->participants; i++)
        write_participant(to, community, i);
}

void community_write_loads(FILE *to, const community_t *community)
{
    load_model_t models[LOAD_COLUMNS];
    int columns = MIN(community->participants, LOAD_COLUMNS);
    fputs("time", to);
    for (int i = 0; i < columns; i++) {
        models[i] = synthetic_load_model(user_of(i), hash_pair(~community->seed, (uint64_t)i));
        fprintf(to, ",%s-%0*d", kinds[user_of(i)].prefix, digits_of(community), i + 1);
    }
    for (int64_t instant = community->start; instant < community->end; instant += SYNTHETIC_STEP) {
        date_t local = calendar_date(zone_local(&community->zone, instant));
        fprintf(to, "\n%s", calendar_format(&community->zone, instant).text);
        for (int i = 0; i < columns; i++)
            fprintf(to, ",%.3f", synthetic_load(&models[i], local));
    }
    fputc('\n', to);
}

void community_write_pv(FILE *to, const community_t *community)
{
    sky_t sky = {.latitude = community->latitude,
                 .longitude = community->longitude,
                 .random = {community->seed}};
    fputs("time", to);
    for (size_t i = 0; i < COUNT(roofs); i++)
        fprintf(to, ",%s", roofs[i].name);
    for (int64_t instant = community->start; instant < community->end; instant += SYNTHETIC_STEP) {
        synthetic_weather(&sky, calendar_date(zone_local(&community->zone, instant)));
        fprintf(to, "\n%s", calendar_format(&community->zone, instant).text);
        for (size_t i = 0; i < COUNT(roofs); i++)
            fprintf(to, ",%.4f", synthetic_pv(&sky, instant, roofs[i].tilt, roofs[i].azimuth));
    }
    fputc('\n', to);
}

static air_t air_of(const community_t *community)
{
    return (air_t){community->latitude, {hash_pair(community->seed, hash_text("air"))}};
}

void community_write_temperature(FILE *to, const community_t *community)
{
    air_t air = air_of(community);
    fputs("time,outdoors [°C]", to);
    for (int64_t instant = community->start; instant < community->end; instant += SYNTHETIC_STEP)
        fprintf(to, "\n%s,%.2f", calendar_format(&community->zone, instant).text,
                synthetic_temperature(&air, calendar_date(zone_local(&community->zone, instant))));
    fputc('\n', to);
}

double community_degree_days(const community_t *community)
{
    air_t air = air_of(community);
    double sum = 0;
    for (int step = 0; step < 365 * DAY / SYNTHETIC_STEP; step++) {
        int64_t instant = community->start + (int64_t)step * SYNTHETIC_STEP;
        sum += heating_degrees(
            synthetic_temperature(&air, calendar_date(zone_local(&community->zone, instant))));
    }
    return sum * SYNTHETIC_STEP / DAY;
}
