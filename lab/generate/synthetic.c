#include "lab/generate/synthetic.h"

#include <math.h>

#include "common/base/portable.h"

#define YEAR_DAYS 365.2422

/* A rise of `height` around `hour`, `width` hours wide. */
typedef struct {
    double hour, width, height;
} bump_t;

static const struct {
    double base;
    bump_t workday[3], weekend[3];
    double winter; /* how much more it draws in January than on average */
    double noise;
    double appliances; /* the chance in each step that one starts, for each kW of the shape */
} shapes[] = {
    [USER_HOUSEHOLD] = {0.42,
                        {{7, 1, 0.7}, {12.5, 1.5, 0.35}, {19.5, 2.2, 1.1}},
                        {{9.5, 1.5, 0.7}, {13, 1.5, 0.7}, {19.5, 2.2, 1}},
                        0.2,
                        0.22,
                        0.025},
    [USER_COMMERCIAL] = {0.5,
                         {{9.5, 1.7, 1.2}, {13, 2, 1}, {16.5, 1.7, 1.1}},
                         {{11, 2, 0.5}, {14, 2, 0.3}, {18, 2, 0.1}},
                         0.08,
                         0.08,
                         0},
    [USER_INDUSTRIAL] = {0.55,
                         {{8, 2, 1}, {13.5, 2.5, 1}, {19, 2, 0.8}},
                         {{8, 2, 0.1}, {13, 2, 0.1}, {19, 2, 0}},
                         0.03,
                         0.06,
                         0},
};

load_model_t synthetic_load_model(user_t user, uint64_t seed)
{
    load_model_t model = {.user = user, .random = {seed}};
    model.shift_h = 0.7 * random_normal(&model.random);
    return model;
}

double synthetic_load(load_model_t *model, date_t local)
{
    const bump_t *bumps =
        local.weekday < 5 ? shapes[model->user].workday : shapes[model->user].weekend;
    double hour = (double)local.second / HOUR - model->shift_h;
    double shape = shapes[model->user].base;
    for (size_t i = 0; i < COUNT(shapes[0].workday); i++) {
        double away = remainder(hour - bumps[i].hour, 24) / bumps[i].width;
        shape += bumps[i].height * exp(-away * away / 2);
    }
    shape *= 1 + shapes[model->user].winter * cos((local.month - 1.5 + local.day / 30.) * PI / 6);

    model->noise = 0.8 * model->noise + 0.6 * random_normal(&model->random);
    if (model->appliance_steps > 0) {
        model->appliance_steps--;
    } else if (random_between(&model->random, 0, 1) < shapes[model->user].appliances * shape) {
        model->appliance_steps = 1 + (int)random_below(&model->random, 4);
        model->appliance_kw = random_between(&model->random, 1.5, 4.5);
    }
    return shape * exp(shapes[model->user].noise * model->noise) +
           (model->appliance_steps ? model->appliance_kw : 0);
}

void synthetic_weather(sky_t *sky, date_t local)
{
    if (sky->day != local.day) {
        double draw = random_between(&sky->random, 0, 1);
        sky->cover = 0.4 * sky->cover + 0.6 * draw * draw + 0.05;
        sky->day = local.day;
    }
    sky->drift = 0.75 * sky->drift + 0.66 * random_normal(&sky->random);
    sky->clear = 1 / (1 + exp(2 * sky->drift + 7 * (sky->cover - 0.55)));
}

double synthetic_pv(const sky_t *sky, int64_t instant, double tilt, double azimuth)
{
    const double radian = PI / 180;
    double days = ((double)instant + SYNTHETIC_STEP / 2.) / DAY;
    double declination = -23.44 * radian * cos(2 * PI * (days + 10) / YEAR_DAYS);
    double hour_angle = 2 * PI * (days - floor(days) - 0.5) + sky->longitude * radian;
    double latitude = sky->latitude * radian;

    /* The direction of the sun: up, towards the equator, and west. */
    double up =
        sin(latitude) * sin(declination) + cos(latitude) * cos(declination) * cos(hour_angle);
    double equator = copysign(1, latitude) * (sin(latitude) * cos(declination) * cos(hour_angle) -
                                              cos(latitude) * sin(declination));
    double west = cos(declination) * sin(hour_angle);
    if (up <= 0.01)
        return 0;
    double facing =
        up * cos(tilt * radian) +
        sin(tilt * radian) * (equator * cos(azimuth * radian) + west * sin(azimuth * radian));
    double beam = 1.353 * pow(0.7, pow(1 / up, 0.678)); /* kW/m2 through a clear sky */
    double diffuse = beam * (0.1 + 0.2 * up * (1 - sky->clear)) * (1 + cos(tilt * radian)) / 2;
    return 0.85 * (beam * sky->clear * fmax(0, facing) + diffuse);
}

/* The seasons grow with the latitude, and are coldest in late January or late July. */
double synthetic_temperature(air_t *air, date_t local)
{
    air->drift = 0.97 * air->drift + 0.0075 * random_normal(&air->random);
    air->spell = 0.997 * air->spell + air->drift;
    double season = cos((local.month - 1.7 + local.day / 30.) * PI / 6);
    double day = cos((local.second - 15. * HOUR) * 2 * PI / DAY);
    return 27 - 0.0074 * air->latitude * air->latitude - 0.19 * air->latitude * season + 3.5 * day +
           air->spell;
}
