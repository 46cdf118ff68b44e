#include "common/base/portable.h"

#include "common/base/base.h"

#define LN_2 0.69314718055994530942
#define SQRT_2 1.41421356237309504880

double portable_ln(int64_t value)
{
    static const double odd_inverses[] = {1. / 19, 1. / 17, 1. / 15, 1. / 13, 1. / 11,
                                          1. / 9,  1. / 7,  1. / 5,  1. / 3,  1};
    ASSERT(value > 0);
    int exponent = 63 - __builtin_clzll((uint64_t)value);
    double mantissa = (double)value / (double)(UINT64_C(1) << exponent);
    if (mantissa > SQRT_2) {
        mantissa /= 2;
        exponent++;
    }
    /* ln m = 2 artanh((m - 1) / (m + 1)) */
    double z = (mantissa - 1) / (mantissa + 1);
    double sum = 0;
    for (size_t i = 0; i < COUNT(odd_inverses); i++)
        sum = sum * (z * z) + odd_inverses[i];
    return exponent * LN_2 + 2 * z * sum;
}

double portable_sin(double degrees)
{
    if (degrees > 180 || degrees < -180)
        degrees -= degrees > 0 ? 360 : -360;
    double x = degrees * (PI / 180);
    double sum = 1;
    for (int n = 29; n > 1; n -= 2)
        sum = 1 - sum * x * x / (n * (n - 1));
    return x * sum;
}

double portable_cos(double degrees)
{
    return portable_sin(90 - degrees);
}
