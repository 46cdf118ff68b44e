/* Running out of memory, and a broken invariant, end the program. A library must not do that to its
 * host, so a thread can catch both:
 *
 *     fatal_t fatal;
 *     fatal_t *outer = fatal_catch(&fatal);
 *     if (setjmp(fatal.jump) == 0)
 *         work();
 *     fatal_catch(outer);
 *
 * The work is cut off where it stood, so what it was changing must not be used again. */
#pragma once

#include <setjmp.h>

typedef struct {
    jmp_buf jump;
    char message[240]; /* once it has jumped */
} fatal_t;

/* Sets where the calling thread jumps to, or with nullptr that it ends the program. Returns what
 * was set before. */
fatal_t *fatal_catch(fatal_t *fatal);
