/* The few functions of libm that the market's decisions need, from + - * / alone, so that every
 * compiler and C library gives the same bits. Each is good to about 1e-15. */
#pragma once

#include <stdint.h>

#define PI 3.14159265358979323846

/* The natural logarithm of a positive integer. */
double portable_ln(int64_t value);

/* For angles of at most 360 degrees either way. */
double portable_sin(double degrees);
double portable_cos(double degrees);

/* The nearest integer, halves away from zero. The result must fit. */
static inline int64_t portable_round(double value)
{
    return (int64_t)(value < 0 ? value - 0.5 : value + 0.5);
}

/* a / b rounded towards minus infinity, for a positive b. */
static inline int64_t divide_down(int64_t a, int64_t b)
{
    return a / b - (a % b < 0);
}
