/* Makes participants of the series that lem init uses. What one meter draws and what it feeds in
 * are one participant's load and generation. */
#pragma once

#include "lab/generate/measured.h"

/* Fills the participants. A series that would count twice is taken out of its file's `tracks`. */
void owners_assign(measured_community_t *measured);
