-- The version of the exchange's rules under which the run began, and which it keeps.
CREATE TABLE rules_version (id INTEGER PRIMARY KEY CHECK (id = 1), version INTEGER NOT NULL);
INSERT INTO rules_version SELECT 1, 1 FROM run;

-- The daemon replaces this row in each commit, which ties SQLite's log to this file.
CREATE TABLE log_seal (id INTEGER PRIMARY KEY CHECK (id = 1), seal BLOB NOT NULL);

CREATE VIEW v_areas AS
SELECT a.path AS area, l.name AS level, parent.path AS parent
FROM areas a
JOIN levels l ON l.id = a.level
LEFT JOIN areas parent ON parent.id = a.parent
ORDER BY a.id;

CREATE VIEW v_participants AS
SELECT p.name AS participant, a.path AS area, p.type, p.tags
FROM participants p
JOIN areas a ON a.id = p.area
ORDER BY p.id;

-- SQLite's sum() fails beyond 64 bits, and total() rounds at each row. So the two views below sum
-- the millions and the rests apart. Put together, these are an exact integer wherever one can
-- hold them, and else a floating-point number.

-- `cost` and `baseline_cost` are in whole units of the currency. As in the report, there is no
-- `savings_share` of a baseline near zero.
DROP VIEW IF EXISTS v_bills;
CREATE VIEW v_bills AS
SELECT p.name AS participant, a.path AS area, p.type,
       e.demand / 1e6 AS demand_kwh, e.generation / 1e6 AS generation_kwh,
       e.bought / 1e6 AS bought_kwh, e.sold / 1e6 AS sold_kwh,
       e.import / 1e6 AS grid_import_kwh, e.export / 1e6 AS grid_export_kwh,
       e.cost / 1e6 AS cost, e.baseline_cost / 1e6 AS baseline_cost,
       iif(20.0 * abs(1.0 * e.baseline_cost) >= abs(1.0 * e.cost),
           (1.0 * e.baseline_cost - e.cost) / abs(1.0 * e.baseline_cost), NULL) AS savings_share,
       coalesce(1.0 * e.confirmed / (e.confirmed + e.unconfirmed), 1.0) AS rating,
       e.unread AS unread_slots
FROM (
    SELECT account, sum(unread) AS unread,
           sum(demand / 1000000) * 1000000 + sum(demand % 1000000) AS demand,
           sum(generation / 1000000) * 1000000 + sum(generation % 1000000) AS generation,
           sum(bought / 1000000) * 1000000 + sum(bought % 1000000) AS bought,
           sum(sold / 1000000) * 1000000 + sum(sold % 1000000) AS sold,
           sum(import / 1000000) * 1000000 + sum(import % 1000000) AS import,
           sum(export / 1000000) * 1000000 + sum(export % 1000000) AS export,
           sum(cost / 1000000) * 1000000 + sum(cost % 1000000) AS cost,
           sum(baseline_cost / 1000000) * 1000000 + sum(baseline_cost % 1000000) AS baseline_cost,
           sum(confirmed / 1000000) * 1000000 + sum(confirmed % 1000000) AS confirmed,
           sum(unconfirmed / 1000000) * 1000000 + sum(unconfirmed % 1000000) AS unconfirmed
    FROM ledger WHERE account >= 0 GROUP BY account) e
JOIN participants p ON p.id = e.account
JOIN areas a ON a.id = p.area
ORDER BY p.id;

-- The columns from the ledger are NULL until the slot is settled.
DROP VIEW IF EXISTS v_slots;
CREATE VIEW v_slots AS
SELECT s.stamp AS slot, s.import_price / 1e4 AS import_price, s.export_price / 1e4 AS export_price,
       s.trades AS trade_count, s.energy / 1e6 AS local_kwh,
       100.0 * s.buyers_paid / s.energy AS mean_buyer_price,
       100.0 * s.sellers_got / s.energy AS mean_seller_price,
       (sum(e.demand / 1000000) * 1000000 + sum(e.demand % 1000000)) / 1e6 AS demand_kwh,
       (sum(e.generation / 1000000) * 1000000 + sum(e.generation % 1000000)) / 1e6
           AS generation_kwh,
       (sum(e.import / 1000000) * 1000000 + sum(e.import % 1000000)) / 1e6 AS grid_import_kwh,
       (sum(e.export / 1000000) * 1000000 + sum(e.export % 1000000)) / 1e6 AS grid_export_kwh,
       (sum(e.cost / 1000000) * 1000000 + sum(e.cost % 1000000)) / 1e6 AS cost,
       (sum(e.baseline_cost / 1000000) * 1000000 + sum(e.baseline_cost % 1000000)) / 1e6
           AS baseline_cost,
       s.slot AS slot_number
FROM slots s
LEFT JOIN ledger e ON e.slot = s.slot AND e.account >= 0
GROUP BY s.slot
ORDER BY s.slot;
