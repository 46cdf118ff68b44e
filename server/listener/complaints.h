/* Warnings about strangers. Only a few in a second are logged, so that they cannot fill a disk. */
#pragma once

#include "common/base/base.h"

/* A zeroed one has had none. */
typedef struct {
    int count; /* in this second */
} complaints_t;

void complaints_log(complaints_t *complaints, const char *format, ...) PRINTF(2, 3);

/* Call it once a second. It logs how many were left out. */
void complaints_end_second(complaints_t *complaints);
