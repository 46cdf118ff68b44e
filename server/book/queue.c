#include "server/book/queue.h"

enum { INDEX_BITS = 32, TICK_BITS = 16 };

/* With more than one change for this many entries, building the heap anew is the cheaper way. */
enum { REBUILD_RATIO = 4 };

static_assert(LIMIT_TICKS < 1 << TICK_BITS, "a tick fits its bits");
static_assert(2 * PRICE_MAX < INT64_C(1) << (128 - INDEX_BITS - TIE_BITS - TICK_BITS),
              "a limit fits the remaining bits");

static price_t worst_bound(side_t side)
{
    return side == SIDE_BID ? -PRICE_MAX - 1 : PRICE_MAX + 1;
}

static priority_t priority_of(const order_t *orders, uint32_t index)
{
    const order_state_t *state = &orders[index].state;
    uint64_t rank =
        (uint64_t)(PRICE_MAX + (state->side == SIDE_BID ? -state->limit : state->limit));
    priority_t priority = rank << TICK_BITS | (uint64_t)state->tick;
    return (priority << TIE_BITS | orders[index].tie) << INDEX_BITS | index;
}

static bool is_current(const order_t *orders, priority_t entry)
{
    uint32_t index = (uint32_t)entry;
    return orders[index].state.outcome == ORDER_OPEN && priority_of(orders, index) == entry;
}

void queue_init(queue_t *queue, side_t side, int level)
{
    *queue = (queue_t){.side = side, .level_bit = 1U << level, .bound = worst_bound(side)};
}

void queue_empty(queue_t *queue)
{
    queue->changes.n = queue->heap.n = 0;
    queue->bound = worst_bound(queue->side);
}

void queue_free(queue_t *queue)
{
    vec_free(&queue->changes);
    vec_free(&queue->heap);
}

static void catch_up(queue_t *queue, order_t *orders)
{
    priorities_t *heap = &queue->heap;
    bool rebuild = REBUILD_RATIO * queue->changes.n > heap->n;
    if (rebuild) {
        size_t kept = 0;
        vec_each (entry, heap)
            if (!(orders[(uint32_t)*entry].noted & queue->level_bit) && is_current(orders, *entry))
                heap->at[kept++] = *entry;
        heap->n = kept;
    }
    vec_each (index, &queue->changes) {
        orders[*index].noted &= ~queue->level_bit;
        if (orders[*index].state.outcome != ORDER_OPEN)
            continue;
        if (rebuild)
            vec_push(heap, priority_of(orders, *index));
        else
            priorities_push(heap, priority_of(orders, *index));
    }
    if (rebuild)
        priorities_arrange(heap);
    queue->changes.n = 0;
}

uint32_t queue_first(queue_t *queue, order_t *orders)
{
    if (queue->changes.n)
        catch_up(queue, orders);
    while (queue->heap.n && !is_current(orders, queue->heap.at[0]))
        priorities_pop(&queue->heap);
    uint32_t first = queue->heap.n ? (uint32_t)queue->heap.at[0] : NONE;
    queue->bound = first == NONE ? worst_bound(queue->side) : orders[first].state.limit;
    return first;
}

uint32_t queue_take(queue_t *queue, order_t *orders)
{
    uint32_t first = queue_first(queue, orders);
    /* An order that went back to an earlier limit has more than one current entry. */
    while (queue->heap.n && (uint32_t)queue->heap.at[0] == first)
        priorities_pop(&queue->heap);
    return first;
}
