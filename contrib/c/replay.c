/* Replays a scenario on liblem, and shows what was traded in each slot.
 *
 *     cc replay.c $(pkg-config --cflags --libs lem) -o replay
 *     ./replay
 * town/scenario.yaml time.duration=1d */

#include <lem.h>
#include <stdio.h>

static void show_events(lem_t *lem)
{
    for (const lem_event_t *event; (event = lem_next_event(lem));) {
        if (event->type == LEM_EVENT_WARNING)
            fprintf(stderr, "warning: %s\n", event->warning);
        else if (event->type == LEM_EVENT_RESULTS)
            printf("slot %d: %.3f kWh\n", event->slot, (double)event->results->energy / LEM_KWH);
    }
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        fputs("Usage: replay SCENARIO [KEY=VALUE...]\n", stderr);
        return 2;
    }
    lem_t *lem = lem_new();
    lem_subscribe(lem, LEM_EVENT_WARNING | LEM_EVENT_RESULTS);
    int status = lem_load(lem, argv[1], (const char *const *)argv + 2);
    for (show_events(lem); status == LEM_OK; show_events(lem))
        status = lem_step(lem);

    const char *digest = status == LEM_OVER ? lem_digest(lem) : NULL;
    if (digest)
        printf("digest %s\n", digest);
    else
        fprintf(stderr, "replay: %s\n", lem_error(lem));
    lem_free(lem);
    return digest ? 0 : 1;
}
