#include "agent/mqtt/outbox.h"

#include "common/base/log.h"

/* libmosquitto has no more than 20 on their way, and would keep the others without a limit. */
enum { MOST_SENT = 20, MOST_QUEUED = 5000 };

static void free_letter(letter_t *letter)
{
    free(letter->topic);
    free(letter->payload);
}

static letter_t letter_new(const char *topic, const char *payload, bool is_retained)
{
    return (letter_t){mem_text(topic), mem_text(payload), is_retained};
}

static void retain(outbox_t *outbox, const char *topic, const char *payload)
{
    uint32_t position = map_get(&outbox->topics, topic);
    if (position != NONE) {
        free(outbox->retained.at[position].payload);
        outbox->retained.at[position].payload = mem_text(payload);
        return;
    }
    vec_push(&outbox->retained, letter_new(topic, payload, true));
    map_put(&outbox->topics, vec_last(&outbox->retained)->topic, (uint32_t)outbox->retained.n - 1);
}

void outbox_add(outbox_t *outbox, const char *topic, const char *payload, bool is_retained)
{
    if (is_retained)
        retain(outbox, topic, payload);
    if (is_retained && !outbox->is_open)
        return;
    if (outbox->queue.n < MOST_QUEUED + outbox->retained.n) {
        vec_push(&outbox->queue, letter_new(topic, payload, is_retained));
    } else if (!outbox->has_overflowed) {
        outbox->has_overflowed = true;
        log_warning("%d messages wait for the broker, so further trades are not published",
                    MOST_QUEUED);
    }
}

static void drop_unsent_retained(outbox_t *outbox)
{
    size_t kept = outbox->sent;
    for (size_t i = outbox->sent; i < outbox->queue.n; i++) {
        if (outbox->queue.at[i].is_retained)
            free_letter(&outbox->queue.at[i]);
        else
            outbox->queue.at[kept++] = outbox->queue.at[i];
    }
    outbox->queue.n = kept;
}

void outbox_repeat_retained(outbox_t *outbox)
{
    drop_unsent_retained(outbox);
    vec_each (letter, &outbox->retained)
        vec_push(&outbox->queue, letter_new(letter->topic, letter->payload, true));
}

void outbox_open(outbox_t *outbox)
{
    outbox->is_open = true;
    outbox_repeat_retained(outbox);
}

void outbox_close(outbox_t *outbox)
{
    outbox->is_open = false;
    outbox->sent = 0;
    drop_unsent_retained(outbox);
}

letter_t *outbox_next(outbox_t *outbox)
{
    return outbox->is_open && outbox->sent < MIN(outbox->queue.n, MOST_SENT)
               ? &outbox->queue.at[outbox->sent++]
               : nullptr;
}

void outbox_confirm(outbox_t *outbox, int id)
{
    for (size_t i = 0; i < outbox->sent; i++) {
        if (outbox->queue.at[i].id == id) {
            free_letter(&outbox->queue.at[i]);
            vec_remove(&outbox->queue, i, 1);
            outbox->sent--;
            break;
        }
    }
    if (outbox->has_overflowed && !outbox->queue.n) {
        outbox->has_overflowed = false;
        outbox_repeat_retained(outbox);
    }
}

void outbox_free(outbox_t *outbox)
{
    vec_each (letter, &outbox->queue)
        free_letter(letter);
    vec_each (letter, &outbox->retained)
        free_letter(letter);
    vec_free(&outbox->queue);
    vec_free(&outbox->retained);
    map_free(&outbox->topics);
}
