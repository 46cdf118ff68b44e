/* Made-up but believable series: loads by kind of user, PV from the sun's position, and the
 * temperature from the season. They come
 * from a seed and a few shapes, not from measurements. Powers are in kW. */
#pragma once

#include "common/base/calendar.h"
#include "common/base/random.h"

enum { SYNTHETIC_STEP = 15 * MINUTE };

typedef enum { USER_HOUSEHOLD, USER_COMMERCIAL, USER_INDUSTRIAL } user_t;

typedef struct {
    user_t user;
    random_t random;
    double shift_h; /* this user's habits are early or late */
    double noise;
    int appliance_steps; /* until the appliance that is running ends */
    double appliance_kw;
} load_model_t;

load_model_t synthetic_load_model(user_t user, uint64_t seed);

/* The next step's power, for a user who draws 1 kW on average over a year. */
double synthetic_load(load_model_t *model, date_t local);

typedef struct {
    double latitude, longitude;
    random_t random;
    double cover; /* of the day's sky, 0 to 1 */
    double drift; /* clouds passing */
    double clear; /* how much of the direct light gets through in this step */
    int day;
} sky_t;

/* Moves the weather on to the next step. */
void synthetic_weather(sky_t *sky, date_t local);

/* The power of 1 kW peak in the step that begins at `instant`. The azimuth is 0 towards the equator
 * and positive to the west; both angles are in degrees. */
double synthetic_pv(const sky_t *sky, int64_t instant, double tilt, double azimuth);

typedef struct {
    double latitude;
    random_t random;
    double spell; /* by how many degrees these days are warmer than the season */
    double drift; /* of that, in a step */
} air_t;

/* The outdoor temperature in the next step, in °C. */
double synthetic_temperature(air_t *air, date_t local);
