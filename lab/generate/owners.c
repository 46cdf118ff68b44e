#include "lab/generate/owners.h"

#include <math.h>

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/legend/channel.h"
#include "common/input/legend/words.h"
#include "common/input/series/measures.h"
#include "lab/generate/entry.h"
#include "lab/generate/usable.h"

#define PV_CURE "if it is generation, name it with --pv and --pv-column"

enum { NAME_BYTES = LIMIT_NAME_CHARACTERS - 8, CODE_BYTES = 3 };

static const char *const series_names[] = {"load", "pv"};

typedef VEC(track_t *) track_list_t;

/* A meter, or a series that stands by itself. */
typedef struct {
    const char *name; /* what its series have in common; it may be "" */
    track_list_t of[CHANNELS];
    size_t count;
    bool is_stated; /* as for whose_t */
} owner_t;

typedef struct {
    measured_community_t *measured;
    int role;
    measured_file_t *file;
    VEC(owner_t) owners;
    map_t by_name;
} grouper_t;

/* What a series is called, taken apart. */
typedef struct {
    const char *owner;
    meter_channel_t channel;
    bool is_register; /* one of several that a meter may have in one direction */
    bool is_stated;   /* a label or a row gives its direction, and not just a word in its name */
} whose_t;

static void add_part(bytes_t *owner, const char *text, unsigned *words, whose_t *whose,
                     arena_t *arena)
{
    *words |= channel_sure_words(text);
    const char *name = channel_split_loosely(text, words, arena);
    if (channel_words(text))
        name = words_without_tariff(name, &whose->is_register, arena);
    if (*name)
        text_append(owner, "%s%s", owner->n ? "/" : "", name);
}

static whose_t whose_is(const grouper_t *grouper, const track_t *track)
{
    const recording_t *recording = &grouper->file->recording;
    const layout_t *layout = &recording->layout;
    const char **labels = recording->groups.at[track->group].labels;
    const char *id = measures_header_id(recording, track);
    arena_t *arena = &grouper->measured->arena;
    unsigned words = 0;
    for (size_t i = 0; i < layout->labels.n; i++)
        if (!layout->labels.at[i].identifies)
            words |= channel_sure_words(labels[i]);
    bool is_labelled = words != 0;
    whose_t whose = {};
    bytes_t owner = {};
    for (size_t i = 0; i < layout->labels.n; i++) {
        const char *heading = layout->sample.headings.at[layout->labels.at[i].index];
        bool is_code = strlen(labels[i]) <= CODE_BYTES &&
                       (channel_words(labels[i]) || (words && words_have(heading, WORDS_REGISTER)));
        whose.is_register |= is_code;
        words |= is_code ? channel_words(labels[i]) : 0;
        if (layout->labels.at[i].is_in_name && !is_code)
            add_part(&owner, labels[i], &words, &whose, arena);
    }
    bytes_t unused = {};
    bool is_named_by_labels = layout->values.n == 1 && (owner.n || words);
    add_part(id || is_named_by_labels ? &unused : &owner, track->heading, &words, &whose, arena);
    vec_free(&unused);
    if (id)
        text_append(&owner, "%s", id);
    whose.owner = arena_adopt(arena, text_finish(&owner));
    whose.is_stated = is_labelled || measures_channels(recording, track, 0);
    whose.channel = channel_of(measures_channels(recording, track, words));
    return whose;
}

/* Of a meter's energy and its power in one direction, the power is left out. */
static bool drops_power(const grouper_t *grouper, track_list_t *others, track_t *track)
{
    const recording_t *recording = &grouper->file->recording;
    measure_t measure = measures_unit(recording, track).measure;
    if (others->n != 1 || measures_unit(recording, others->at[0]).measure == measure)
        return false;
    usable_leave_out(grouper->file, measure == MEASURE_POWER ? track : others->at[0],
                     "the power beside a meter's energy");
    others->at[0] = measure == MEASURE_POWER ? others->at[0] : track;
    return true;
}

/* A series without a direction stands by itself, and so does a second one of the same direction
 * that is no register. */
static void add_track(grouper_t *grouper, track_t *track)
{
    whose_t whose = whose_is(grouper, track);
    whose.channel = whose.channel < CHANNELS ? whose.channel : CHANNEL_NET;
    bool has_direction = whose.channel != CHANNEL_NET || channel_words(track->name) ||
                         (!*whose.owner && words_have(track->name, WORDS_GRID));
    uint32_t index = has_direction ? map_get(&grouper->by_name, whose.owner) : NONE;
    ASSERT(index == NONE || grouper->owners.at);
    if (index != NONE && drops_power(grouper, &grouper->owners.at[index].of[whose.channel], track))
        return;
    if (index == NONE || (grouper->owners.at[index].of[whose.channel].n && !whose.is_register)) {
        if (has_direction && index == NONE)
            map_put(&grouper->by_name, whose.owner, (uint32_t)grouper->owners.n);
        index = (uint32_t)grouper->owners.n;
        vec_push(&grouper->owners, (owner_t){whose.owner, .is_stated = whose.is_stated});
    }
    vec_push(&grouper->owners.at[index].of[whose.channel], track);
    grouper->owners.at[index].count++;
}

/* Whether all that the owner has is one series, which is an export or else is not generated. */
static track_t *lone_track(const owner_t *owner, bool is_export)
{
    for (meter_channel_t channel = 0; channel < CHANNELS && owner->count == 1; channel++)
        if (owner->of[channel].n && channel != CHANNEL_GENERATION &&
            (channel == CHANNEL_EXPORT) == is_export)
            return owner->of[channel].at[0];
    return nullptr;
}

/* Many files say only which series is fed in, as in "Energy (A)" and "Returned energy (A)". An
 * export that stands alone joins the one load that is called the same otherwise. */
static void pair_exports(grouper_t *grouper)
{
    owner_t *owners = grouper->owners.at;
    uint32_t several = (uint32_t)grouper->owners.n;
    map_t loads = {};
    for (int is_export = 0; is_export < 2; is_export++) {
        for (uint32_t i = 0; i < grouper->owners.n; i++) {
            track_t *track = lone_track(&owners[i], is_export);
            if (!track)
                continue;
            const char *name = channel_bare_name(track->name, &(bool){}, &grouper->measured->arena);
            uint32_t load = map_get(&loads, name);
            if (!is_export) {
                map_put(&loads, name, load == NONE ? i : several);
            } else if (load < several && owners[load].count == 1) {
                vec_push(&owners[load].of[CHANNEL_EXPORT], track);
                owners[load].name = name;
                owners[load].count++;
                owners[i].count = 0;
            }
        }
    }
    map_free(&loads);
}

/* Beside what passes an unnamed grid connection, "Home" is what that site consumes. */
static void find_home(grouper_t *grouper)
{
    uint32_t index = map_get(&grouper->by_name, "");
    if (index == NONE)
        return;
    ASSERT(grouper->owners.at);
    track_list_t *of = grouper->owners.at[index].of;
    bool has_grid = of[CHANNEL_NET].n || of[CHANNEL_IMPORT].n;
    vec_each (owner, &grouper->owners) {
        if (has_grid && !of[CHANNEL_CONSUMPTION].n && owner->count == 1 &&
            owner->of[CHANNEL_NET].n && words_are(owner->name, WORDS_HOME)) {
            vec_push(&of[CHANNEL_CONSUMPTION], owner->of[CHANNEL_NET].at[0]);
            grouper->owners.at[index].count++;
            owner->count = 0;
        }
    }
}

static bool is_ever_negative(const track_list_t *tracks)
{
    vec_each (track, tracks)
        for (uint32_t i = 0; i < (*track)->cells.n; i++)
            if ((*track)->cells.at[i] < 0)
                return true;
    return false;
}

static meter_channel_t first_of(const owner_t *owner, const meter_channel_t *channels, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (owner->of[channels[i]].n)
            return channels[i];
    return CHANNELS;
}

/* The channels that give its load and its generation; CHANNELS for none. Consumption and generation
 * go together, and else what passed the meter does. */
static void choose_sides(const grouper_t *grouper, const owner_t *owner, meter_channel_t sides[2])
{
    static const meter_channel_t loads[] = {CHANNEL_IMPORT, CHANNEL_CONSUMPTION, CHANNEL_EITHER,
                                            CHANNEL_NET};
    static const meter_channel_t feeds[] = {CHANNEL_GENERATION, CHANNEL_EXPORT,
                                            CHANNEL_EITHER,     CHANNEL_NET,
                                            CHANNEL_IMPORT,     CHANNEL_CONSUMPTION};
    const track_list_t *of = owner->of;
    sides[MEASURED_LOAD] = CHANNELS;
    sides[MEASURED_PV] = first_of(owner, feeds, COUNT(feeds));
    if (grouper->role == MEASURED_PV)
        return;
    bool is_gross = of[CHANNEL_CONSUMPTION].n && of[CHANNEL_GENERATION].n;
    sides[MEASURED_LOAD] = is_gross ? CHANNEL_CONSUMPTION : first_of(owner, loads, COUNT(loads));
    if (!is_gross && of[CHANNEL_EXPORT].n)
        sides[MEASURED_PV] = CHANNEL_EXPORT;
    if (sides[MEASURED_PV] == sides[MEASURED_LOAD] || sides[MEASURED_PV] == CHANNEL_NET ||
        sides[MEASURED_PV] == CHANNEL_IMPORT)
        sides[MEASURED_PV] = CHANNELS;
    if (sides[MEASURED_LOAD] == CHANNEL_NET && is_ever_negative(&of[CHANNEL_NET]))
        sides[MEASURED_PV] = CHANNELS; /* such a net has the feed-in in it */
}

/* "Production hall" is a load, and a word that lem does not know may mean generation. So a series
 * that stands alone is held against the sun. */
static void heed_the_sun(const grouper_t *grouper, const owner_t *owner, meter_channel_t sides[2])
{
    bool is_load = sides[MEASURED_PV] == CHANNELS;
    meter_channel_t channel = sides[!is_load];
    if (grouper->role == MEASURED_PV || owner->count > 1 || owner->is_stated ||
        channel == CHANNEL_IMPORT || channel == CHANNEL_CONSUMPTION)
        return;
    const track_t *track = owner->of[channel].at[0];
    const char *path = grouper->file->recording.path;
    day_shape_t shape = usable_day_shape(grouper->file, track);
    if (is_load && shape == DAY_WITH_NIGHT) {
        log_warning("%s: '%s' is taken as a load, though it stands still for hours of every day, "
                    "as PV does; " PV_CURE,
                    path, track->name);
    } else if (shape == DAY_WITHOUT_NIGHT && channel == CHANNEL_GENERATION && *owner->name) {
        log_warning(
            "%s: '%s' is taken as a load in spite of its name, as it runs day and night; " PV_CURE,
            path, track->name);
        sides[MEASURED_LOAD] = channel;
        sides[MEASURED_PV] = CHANNELS;
    } else if (shape == DAY_WITHOUT_NIGHT && !is_load) {
        log_warning("%s: '%s' is taken as generation, though it runs day and night; if it is a "
                    "load, move it in participants.csv",
                    path, track->name);
    }
}

/* A column's name without its unit, and without what would trouble a list, a path or a sheet. */
static const char *name_after(arena_t *arena, const char *column, const char *fallback)
{
    column += strspn(column, "=+-@#'. ");
    size_t length = MIN(strcspn(column, "(["), NAME_BYTES);
    while (length && ((column[length] & 0xc0) == 0x80 || column[length - 1] == ' '))
        length--;
    char *name = arena_slice(arena, column, length);
    text_disarm(name);
    for (char *letter = name; (letter = strpbrk(letter, " /\\#"));)
        *letter = '-';
    return length ? name : fallback;
}

static bool is_negative(const track_t *track)
{
    double sum = 0;
    for (uint32_t i = 0; i < track->cells.n; i++)
        sum += isfinite(track->cells.at[i]) ? track->cells.at[i] : 0;
    return sum < 0;
}

/* Some meters give what they feed in as a negative load. */
static void add_source(const grouper_t *grouper, measured_participant_t *participant, int side,
                       track_t *track)
{
    arena_t *arena = &grouper->measured->arena;
    participant->feeds_in |= side == MEASURED_PV && grouper->role == MEASURED_LOAD;
    side = grouper->role == MEASURED_LOAD && is_negative(track) ? MEASURED_LOAD : side;
    const char **source = &participant->sources[side];
    *source = arena_adopt(
        arena, text_format("%s%s%s:%s", *source ? *source : "", *source ? PROFILE_PLUS : "",
                           series_names[grouper->role], entry_column(arena, track)));
    vec_push(&grouper->file->tracks, track);
}

static measured_participant_t *add_participant(measured_community_t *measured, const char *stem)
{
    const char *name = stem;
    for (size_t number = measured->participants.n + 1;
         map_get(&measured->participant_names, name) != NONE; number++)
        name = arena_adopt(&measured->arena, text_format("%s-%zu", stem, number));
    map_put(&measured->participant_names, name, (uint32_t)measured->participants.n);
    vec_push(&measured->participants, (measured_participant_t){name});
    return vec_last(&measured->participants);
}

/* PV goes to the participant whose load has the same name, and otherwise to one of its own. nullptr
 * if that participant's meter shows what it feeds in. */
static measured_participant_t *participant_for(grouper_t *grouper, const owner_t *owner,
                                               const char *stem)
{
    measured_community_t *measured = grouper->measured;
    uint32_t index =
        grouper->role == MEASURED_PV ? map_get(&measured->participant_names, stem) : NONE;
    bool is_same_file =
        grouper->role == MEASURED_PV &&
        files_are_same(grouper->file->spec.file, measured->files[MEASURED_LOAD].spec.file);
    if (index == NONE && grouper->role == MEASURED_PV && (*owner->name || is_same_file))
        index = map_get(&measured->owners, owner->name);
    measured_participant_t *participant =
        index == NONE ? nullptr : &measured->participants.at[index];
    if (participant && participant->feeds_in)
        return nullptr;
    if (participant && !participant->sources[MEASURED_PV])
        return participant;
    if (grouper->role == MEASURED_LOAD && map_get(&measured->owners, owner->name) == NONE)
        map_put(&measured->owners, owner->name, (uint32_t)measured->participants.n);
    return add_participant(measured, stem);
}

static void add_owner(grouper_t *grouper, const owner_t *owner, bool has_feeds)
{
    arena_t *arena = &grouper->measured->arena;
    meter_channel_t sides[2];
    choose_sides(grouper, owner, sides);
    heed_the_sun(grouper, owner, sides);
    const track_list_t *first = &owner->of[sides[sides[MEASURED_LOAD] == CHANNELS]];
    bool is_load =
        sides[MEASURED_PV] == CHANNEL_IMPORT || sides[MEASURED_PV] == CHANNEL_CONSUMPTION;
    bool is_named_by_owner =
        owner->count > 1 || measures_header_id(&grouper->file->recording, first->at[0]);
    const char *stem =
        name_after(arena, is_named_by_owner ? owner->name : entry_column(arena, first->at[0]),
                   owner->count > 1 ? "meter" : series_names[grouper->role]);
    measured_participant_t *participant =
        is_load && has_feeds ? nullptr : participant_for(grouper, owner, stem);
    const char *why = participant ? "already counted in the same meter's other series"
                      : is_load   ? "a load"
                                  : "already counted in what that participant feeds in";
    for (meter_channel_t channel = 0; channel < CHANNELS; channel++) {
        int side = channel == sides[MEASURED_PV];
        vec_each (track, &owner->of[channel]) {
            if (participant && channel == sides[side])
                add_source(grouper, participant, side, *track);
            else
                usable_leave_out(grouper->file, *track, why);
        }
    }
    if (sides[MEASURED_LOAD] == CHANNEL_EITHER && sides[MEASURED_PV] == CHANNELS)
        log_warning("%s: '%s' does not show its direction, and is taken as a load; " PV_CURE,
                    grouper->file->recording.path, first->at[0]->name);
}

/* Whether the user has named the same series as PV. */
static bool is_named_as_pv(measured_community_t *measured, const track_t *track)
{
    const measured_file_t *pv = &measured->files[MEASURED_PV];
    if (pv->recording.wanted.n == 0 ||
        !files_are_same(pv->spec.file, measured->files[MEASURED_LOAD].spec.file))
        return false;
    vec_each (own, &pv->tracks)
        if (text_equal((*own)->name, track->name))
            return true;
    return false;
}

void owners_assign(measured_community_t *measured)
{
    for (int role = 0; role < MEASURED_PRICE; role++) {
        grouper_t grouper = {measured, role, &measured->files[role]};
        vec_each (track, &grouper.file->tracks)
            if (role == MEASURED_PV || grouper.file->recording.wanted.n ||
                !is_named_as_pv(measured, *track))
                add_track(&grouper, *track);
        grouper.file->tracks.n = 0;
        if (role == MEASURED_LOAD) {
            find_home(&grouper);
            pair_exports(&grouper);
        }
        bool has_feeds = false;
        vec_each (owner, &grouper.owners)
            has_feeds |= owner->of[CHANNEL_GENERATION].n || owner->of[CHANNEL_EXPORT].n;
        vec_each (owner, &grouper.owners) {
            if (owner->count)
                add_owner(&grouper, owner, has_feeds && role == MEASURED_PV);
            for (meter_channel_t channel = 0; channel < CHANNELS; channel++)
                vec_free(&owner->of[channel]);
        }
        vec_free(&grouper.owners);
        map_free(&grouper.by_name);
    }
}
