/* The limits of a market. Input beyond them is refused where it is read. */
#pragma once

#define LIMIT_PARTICIPANTS 1000000
#define LIMIT_LEVELS 16
#define LIMIT_TICKS 65000 /* in one slot */
#define LIMIT_SLOTS 10000000
#define LIMIT_OPEN_ORDERS 64       /* of one participant */
#define LIMIT_SLOT_ORDERS 512      /* of one participant in one slot, ended ones included */
#define LIMIT_PREFERS_BYTES 65536  /* in a command */
#define LIMIT_RESTORED_SLOTS 1000  /* that a Welcome tells a seat about */
#define LIMIT_HELD_SLOTS 10000     /* whose readings it tells a seat about, */
#define LIMIT_HELD_READINGS 200000 /* and all its seats together */
#define LIMIT_OFFICIAL_SLOTS 500   /* in one command */
#define LIMIT_SCENARIOS 50         /* of the blocks strategy */
#define LIMIT_HORIZON_SLOTS 2016   /* that are planned, announced and summed */
#define LIMIT_CLUSTERS 100
#define LIMIT_SEGMENTS 10000
#define LIMIT_PAIRS 1000000                  /* of one book in a bilateral negotiation */
#define LIMIT_PARTNERS 10000                 /* of one player there */
#define LIMIT_ENERGY_KWH 1000000             /* of an order or a reading */
#define LIMIT_PRICE_CT 10000                 /* per kWh, of either sign */
#define LIMIT_CHARGE 10000                   /* of a tariff, per day or per kW, in the currency */
#define LIMIT_NAME_CHARACTERS 64             /* what a certificate's common name holds */
#define LIMIT_CERTIFICATE_BYTES (256 << 10)  /* a gateway's names all its participants */
#define LIMIT_MESSAGE_BYTES (1 << 20)        /* from a client */
#define LIMIT_DAEMON_MESSAGE_BYTES (1 << 28) /* from the daemon, which sends whole books */
#define LIMIT_LINE_BYTES (16 << 20)          /* of a row in a table */
#define LIMIT_COLUMNS 2000000                /* cells of a row, and series of a file */
#define LIMIT_SCRATCH_BYTES (256 << 20)      /* that come through a pipe, or are unpacked */
#define LIMIT_JSON_VALUES 2000000            /* in a series file */
#define LIMIT_REPEAT_DAYS 366       /* for which a series repeats in a run without a duration, */
#define LIMIT_REPEAT_SLOTS 527040   /* and slots: the minutes of those days */
#define LIMIT_YAML_BYTES (64 << 20) /* of a file */
#define LIMIT_YAML_DEPTH 32
#define LIMIT_YAML_ALIASED_NODES 1000000 /* that aliases may expand to */

/* In one command: enough to replace every open order. */
#define LIMIT_ORDER_CHANGES (2 * LIMIT_OPEN_ORDERS)
