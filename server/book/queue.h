/* One side of one area's market: its orders in priority.
 *
 * Most amendments cross nothing, so a change is only noted, in constant time, and moves a bound on
 * the best limit. The heap catches up when the two sides' bounds say that something may trade. An
 * entry whose order has ended or changed its limit is stale, and is dropped when it comes up. */
#pragma once

#include "common/base/heap.h"
#include "common/model/message.h"

typedef struct {
    order_state_t state;
    uint32_t participant;
    uint32_t next;  /* the participant's order before this one, or NONE */
    uint32_t reach; /* the outermost area that sees it */
    uint32_t noted; /* a bit for each level whose queue has it among its changes */
    uint64_t tie;   /* decides between equal limits of one tick; TIE_BITS long */
} order_t;

enum { TIE_BITS = 52 };

static inline energy_t order_open(const order_t *order)
{
    return order->state.outcome == ORDER_OPEN ? order->state.energy - order->state.filled : 0;
}

/* Limit, tick, tie and the order's number, packed so that the smallest comes first. */
typedef unsigned __int128 priority_t;

#define priority_before(a, b) (*(a) < *(b))
DEFINE_HEAP(priorities, priority_t, priority_before)

typedef struct {
    side_t side;
    uint32_t level_bit;
    price_t bound; /* no open order has a better limit */
    indices_t changes;
    priorities_t heap;
} queue_t;

void queue_init(queue_t *queue, side_t side, int level);
void queue_empty(queue_t *queue);
void queue_free(queue_t *queue);

/* The order is new here, has a new limit, or is open again. True if it betters the bound. */
static inline bool queue_note(queue_t *queue, order_t *orders, uint32_t index)
{
    order_t *order = &orders[index];
    if (!(order->noted & queue->level_bit)) {
        order->noted |= queue->level_bit;
        vec_push(&queue->changes, index);
    }
    if (queue->side == SIDE_BID ? order->state.limit <= queue->bound
                                : order->state.limit >= queue->bound)
        return false;
    queue->bound = order->state.limit;
    return true;
}

/* The first open order, or NONE. Afterwards the bound is exact. */
uint32_t queue_first(queue_t *queue, order_t *orders);

/* Removes and returns the first open order, or NONE. */
uint32_t queue_take(queue_t *queue, order_t *orders);
