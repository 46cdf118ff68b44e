/* Lets one of lem's own allocations fail. The unit tests are linked with --wrap for that. */
#pragma once

/* The allocation after the next `spare` ones fails, on whichever thread it is. */
void scarce_memory_begin(long spare);

/* Whether one has failed since. */
bool scarce_memory_end(void);

/* While this is set, LeakSanitizer passes over what the calling thread allocates. It is set from
 * scarce_memory_begin to scarce_memory_end, because work that is cut off loses memory. */
void scarce_memory_ignore_leaks(bool ignore);
