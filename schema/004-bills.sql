-- What sharing by keys has given a participant. The energies are part of `bought` and `sold`, and
-- the money is part of `market_cost`.
ALTER TABLE ledger ADD shared_bought INTEGER NOT NULL DEFAULT 0;
ALTER TABLE ledger ADD shared_sold INTEGER NOT NULL DEFAULT 0;
ALTER TABLE ledger ADD share_paid INTEGER NOT NULL DEFAULT 0; -- to the sellers
ALTER TABLE ledger ADD share_got INTEGER NOT NULL DEFAULT 0;
ALTER TABLE ledger ADD share_fee INTEGER NOT NULL DEFAULT 0; -- these three are the buyer's too
ALTER TABLE ledger ADD share_metering INTEGER NOT NULL DEFAULT 0;
ALTER TABLE ledger ADD share_vat INTEGER NOT NULL DEFAULT 0;

-- What the export earns in a slot that has an import too. In any other, the sum of a slot's entries
-- has `cost - market_cost - day_charge - peak_charge` for the one of the two that it has.
ALTER TABLE ledger ADD export_beside INTEGER NOT NULL DEFAULT 0;

-- A tariff's fixed charges, which are part of `cost` and `baseline_cost`. A month's peak charge is
-- the sum over its entries: each that changes the peak has the difference.
ALTER TABLE ledger ADD day_charge INTEGER NOT NULL DEFAULT 0;
ALTER TABLE ledger ADD peak_charge INTEGER NOT NULL DEFAULT 0;
ALTER TABLE ledger ADD baseline_peak_charge INTEGER NOT NULL DEFAULT 0;

-- The import register, if the reading has two. The export register is `imported - net`.
ALTER TABLE meters ADD imported INTEGER;
ALTER TABLE official_readings ADD imported INTEGER;

-- The highest posting as the slot opened, which dates the corrections. It is NULL for a slot that
-- was opened in a file of an earlier version.
ALTER TABLE slots ADD last_posting INTEGER;

-- The energy that was shared at each level. A correction holds the difference.
CREATE TABLE shared_by_level (
    slot INTEGER NOT NULL,
    level INTEGER NOT NULL,
    posting INTEGER NOT NULL,
    energy INTEGER NOT NULL,
    PRIMARY KEY (slot, level, posting)
) WITHOUT ROWID;

-- The prices of the named tariffs, as they stand. `slots` has those of everyone else.
CREATE TABLE tariff_prices (
    slot INTEGER NOT NULL,
    tariff TEXT NOT NULL,
    import_price INTEGER NOT NULL,
    export_price INTEGER NOT NULL,
    PRIMARY KEY (slot, tariff)
) WITHOUT ROWID;

CREATE VIEW v_tariff_prices AS
SELECT s.stamp AS slot, t.tariff, t.import_price / 1e4 AS import_price,
       t.export_price / 1e4 AS export_price, t.slot AS slot_number
FROM tariff_prices t
JOIN slots s ON s.slot = t.slot
ORDER BY t.slot, t.tariff;

-- With all corrections. A participant that has shared nothing in a slot has no row.
CREATE VIEW v_shares AS
SELECT s.stamp AS slot, e.slot AS slot_number, p.name AS participant,
       sum(e.shared_bought) / 1e6 AS bought_kwh, sum(e.shared_sold) / 1e6 AS sold_kwh,
       sum(e.share_paid + e.share_fee + e.share_metering + e.share_vat) / 1e4 AS buyer_pays_ct,
       sum(e.share_got) / 1e4 AS seller_gets_ct, sum(e.share_fee) / 1e4 AS fee_ct,
       sum(e.share_metering) / 1e4 AS metering_ct, sum(e.share_vat) / 1e4 AS vat_ct
FROM ledger e
CROSS JOIN slots s ON s.slot = e.slot
CROSS JOIN participants p ON p.id = e.account
GROUP BY e.slot, e.account
HAVING sum(e.shared_bought) OR sum(e.shared_sold)
ORDER BY e.slot, e.account;

-- A participant's fixed charges in each calendar month, in whole units of the currency.
CREATE VIEW v_charges AS
SELECT substr(s.stamp, 1, 7) AS month, p.name AS participant,
       sum(e.day_charge) / 1e6 AS day_charge, sum(e.peak_charge) / 1e6 AS peak_charge,
       sum(e.baseline_peak_charge) / 1e6 AS baseline_peak_charge
FROM ledger e
CROSS JOIN slots s ON s.slot = e.slot
CROSS JOIN participants p ON p.id = e.account
WHERE e.day_charge OR e.peak_charge OR e.baseline_peak_charge
GROUP BY month, e.account
ORDER BY month, e.account;

DROP VIEW IF EXISTS v_meters;
CREATE VIEW v_meters AS
SELECT s.stamp AS slot, p.name AS participant, m.posting, m.net / 1e6 AS net_kwh,
       m.demand / 1e6 AS demand_kwh, m.generation / 1e6 AS generation_kwh,
       m.baseline / 1e6 AS baseline_kwh, m.charge / 1e6 AS charge_kwh,
       m.ev_charge / 1e6 AS ev_charge_kwh, m.slot AS slot_number,
       m.imported / 1e6 AS import_kwh, (m.imported - m.net) / 1e6 AS export_kwh
FROM meters m
JOIN slots s ON s.slot = m.slot
JOIN participants p ON p.id = m.participant
ORDER BY m.slot, m.participant, m.posting;

-- Only the one that holds, of each participant and slot.
DROP VIEW IF EXISTS v_official_readings;
CREATE VIEW v_official_readings AS
SELECT s.stamp AS slot, p.name AS participant, max(o.posting) AS posting, o.net / 1e6 AS net_kwh,
       o.demand / 1e6 AS demand_kwh, o.generation / 1e6 AS generation_kwh, o.slot AS slot_number,
       o.imported / 1e6 AS import_kwh, (o.imported - o.net) / 1e6 AS export_kwh
FROM official_readings o
JOIN slots s ON s.slot = o.slot
JOIN participants p ON p.id = o.participant
GROUP BY o.slot, o.participant
ORDER BY o.slot, o.participant;

-- The columns from the ledger are NULL until the slot is settled. Local energy is traded or shared.
DROP VIEW IF EXISTS v_slots;
CREATE VIEW v_slots AS
SELECT s.stamp AS slot, s.import_price / 1e4 AS import_price, s.export_price / 1e4 AS export_price,
       s.trades AS trade_count, (s.energy + total(e.shared_bought)) / 1e6 AS local_kwh,
       100.0 * (s.buyers_paid + total(e.share_paid + e.share_fee + e.share_metering + e.share_vat))
           / (s.energy + total(e.shared_bought)) AS mean_buyer_price,
       100.0 * (s.sellers_got + total(e.share_got)) / (s.energy + total(e.shared_bought))
           AS mean_seller_price,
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
