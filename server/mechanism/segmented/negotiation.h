/* The inside of `segmented` (Khorasany et al. 2019, doi:10.1007/s40565-019-0510-0), shared by the
 * files of this folder. docs/segmented.md describes the method. All prices here are sellers'. */
#pragma once

#include "server/book/mechanism.h"

typedef enum { STRUCTURE_COMMUNITY, STRUCTURE_BILATERAL } structure_kind_t;
typedef enum { UPDATE_FAST, UPDATE_GRADIENT } update_t;
typedef enum { RESEGMENT_PRICE, RESEGMENT_QOE, RESEGMENT_NONE } resegment_t;

/* The scenario's section `segmented`. */
typedef struct {
    int segments;
    int structure, update, resegment; /* of the enums above */
} segmented_options_t;

/* The most rounds of one negotiation in one segment, and how often segments are formed anew. */
enum {
    BRACKET_ROUNDS = 30,
    COMMUNITY_GRADIENT_ROUNDS = 1000,
    BILATERAL_FAST_ROUNDS = 600,
    BILATERAL_GRADIENT_ROUNDS = 5000,
    PRICE_PASSES = 8,
    QOE_MOVES = 20,
};

/* What a player wants at a price. A buyer's prices are negated here, so that all want more as
 * `signed_price` rises. */
typedef struct {
    price_t signed_price;
    energy_t energy;
} point_t;

typedef enum { QUESTION_NONE, QUESTION_OPEN, QUESTION_ANSWERED } question_t;

/* A player's end of a pair. */
typedef struct {
    uint32_t pair;
    double last_pull; /* what the signal before asked of it, and what it answered */
    energy_t last_energy;
} tie_t;

/* An order in the negotiation. */
typedef struct {
    const lot_t *lot;
    side_t side;
    uint32_t position; /* among the lots of its side */
    uint32_t sibling;  /* the next player of the same participant, in a ring */
    uint32_t segment;
    price_t full_price;  /* from which it wants all of its energy */
    VEC(point_t) points; /* its answers, by rising signed_price */
    energy_t least_said; /* so its minimum is no higher */
    bool rests_there;    /* it has said so more than once, as it would at its minimum */
    drop_t drop;

    question_t question;
    VEC(price_t) prices; /* of its signal, as it is told them */
    VEC(energy_t) anchors, energies;
    VEC(tie_t) ties;
    double slope, last_slope;

    energy_t share; /* what it is to trade */
    ratio_t satisfaction;
} player_t;

/* `community`: the search for one price. */
typedef struct {
    price_t price;        /* that is being asked; UNKNOWN before the first */
    price_t ends[2];      /* demand exceeds supply at the first, and supply demand at the second */
    double excesses[2];   /* there, as the next guess weighs them; 0 if that end is still open */
    int probes, last_end; /* that the last probe moved */
    double stride, gain;
} bracket_t;

/* `bilateral`: a buyer and a seller. The arrays are by side. */
typedef struct {
    uint32_t players[2];
    double price, last_price;
    price_t asked; /* the price that `energies` answer */
    energy_t energies[2];
    double mean; /* of those */
} pair_t;

typedef struct {
    indices_t members; /* rising, once it negotiates; those that were dropped stay listed */
    bool running;
    bool stale; /* its players have changed, so it starts again */
    int spent;  /* rounds of this negotiation */
    bracket_t bracket;
    VEC(pair_t) pairs;
    double slope, first_slope, least_slope;

    /* The outcome of its last negotiation. */
    matches_t matches;
    price_t price; /* UNKNOWN if it has one side only */
    energy_t unmet;
    bool cut_short; /* by the limit on rounds */
    ratio_t qoe;

    int64_t signals; /* over all of its negotiations */
    int rounds;
} segment_state_t;

typedef struct {
    const book_t *book;
    const segmented_options_t *options;
    const charges_t *charges;
    VEC(player_t) players;         /* the bids, then the offers, as in the book */
    VEC(struct listing) listings;  /* finds a player by participant and ref */
    VEC(segment_state_t) segments; /* the segments */
    uint32_t round;
    size_t awaited;

    /* Re-segmentation. */
    int passes;
    price_t target; /* the price that all segments are expected to reach, or UNKNOWN */
    double qoe_spread;
    struct {
        uint32_t player, from;
    } trials[2]; /* the moves that are being tried */
    size_t trial_count;
} negotiation_t;

/* Points `player` at each member of a segment that has not been dropped. */
#define segment_each(player, negotiation, segment)                                                 \
    vec_each (player##_index, &(segment)->members)                                                 \
        for (player_t *player = &(negotiation)->players.at[*player##_index];                       \
             player && !player->drop; player = nullptr)

static inline price_t player_signed_price(const player_t *player, price_t price)
{
    return player->side == SIDE_OFFER ? price : -price;
}

/* What the opening bids of a segment say. */
typedef struct {
    size_t count[2]; /* by side */
    energy_t energy[2];
    price_t all_full[2];     /* the price from which all of a side want all */
    price_t lowest, highest; /* of the players' full prices */
    price_t middle;          /* between the two sides' means */
    double spread;           /* the mean distance from there; positive */
} survey_t;

/* player.c: what is known of the players. */
survey_t player_survey(const negotiation_t *negotiation, const segment_state_t *segment);
/* What its opening bid and its answers imply for a price: it wants from `*least` to `*most`. */
void player_bounds(const player_t *player, price_t price, energy_t *least, energy_t *most);
/* Remembers an answer, unless it is outside those bounds. */
bool player_note(player_t *player, price_t price, energy_t energy);
/* A guess within them. */
double player_estimate(const player_t *player, price_t price);
/* The price as the player is told it. */
price_t player_quote(const negotiation_t *negotiation, const player_t *player, price_t price);
signal_t player_signal(const negotiation_t *negotiation, const player_t *player);

/* kmeans.c: sets each player's segment, and returns how many there are. */
size_t kmeans_segment(negotiation_t *negotiation);

/* A way to negotiate in a segment that has both sides. */
typedef struct {
    /* Starts, or starts again without a player that was dropped. */
    void (*begin)(negotiation_t *negotiation, segment_state_t *segment, const survey_t *survey);
    /* Takes an answer that is within the opening bid. False if it contradicts earlier ones. */
    bool (*take)(negotiation_t *negotiation, segment_state_t *segment, player_t *player);
    /* Opens questions and returns true, or sets the segment's outcome. */
    bool (*proceed)(negotiation_t *negotiation, segment_state_t *segment);
} structure_t;

extern const structure_t community_structure, bilateral_structure;

/* outcome.c: from answers to trades, and what is reported of them. */
typedef energy_t weight_fn(const player_t *player, const void *context);
/* Adds `amount`, of either sign, to the shares of one side in proportion to their weights, but to
 * none more than its weight. Returns what is left of it. */
energy_t outcome_share(negotiation_t *negotiation, const segment_state_t *segment, side_t side,
                       energy_t amount, weight_fn *weight, const void *context);
match_t outcome_match(const player_t *buyer, const player_t *seller, energy_t energy,
                      price_t price);
/* Sets the players' shares and satisfaction, and the segment's QoE, from its matches. */
void outcome_assess(negotiation_t *negotiation, segment_state_t *segment);
void outcome_report(const negotiation_t *negotiation, event_fn *emit, void *context);

/* resegment.c: once all segments have an outcome, moves players and marks their segments as stale.
 * False if the outcomes are final. */
bool resegment(negotiation_t *negotiation);
