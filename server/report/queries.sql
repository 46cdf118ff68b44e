-- What the report and the dashboard ask of a run. Those that read many slots follow a table's
-- primary key, so that nothing large is sorted. They add with total(), since sum() fails past 64 bits.

-- name: closed_slots
SELECT coalesce((SELECT slot + 1 FROM slots WHERE digest NOT NULL ORDER BY slot DESC LIMIT 1), 0);

-- name: settled_slots
SELECT max(slot) + 1 FROM ledger;

-- The timeline, from slot ?1 up to ?2, of the participants from ?3 to ?4. Each row begins with its slot.

-- name: timeline_slots
SELECT slot, start, stamp, import_price, export_price
FROM slots WHERE slot >= ?1 AND slot < ?2 ORDER BY slot;

-- With by how much each price is above the usual one.
-- name: timeline_tariffs
SELECT t.slot, t.tariff, t.import_price, t.export_price, t.import_price - s.import_price,
       t.export_price - s.export_price
FROM tariff_prices t CROSS JOIN slots s ON s.slot = t.slot WHERE t.slot >= ?1 AND t.slot < ?2;

-- name: timeline_traded
SELECT slot, energy, energy, buyers_paid, sellers_got FROM slots WHERE slot >= ?1 AND slot < ?2;

-- name: timeline_own_traded
SELECT slot, energy * (buyer = ?3), energy * (seller = ?3),
       (seller_money + fee + metering + vat) * (buyer = ?3), seller_money * (seller = ?3)
FROM trades WHERE slot >= ?1 AND slot < ?2 AND ?3 IN (buyer, seller);

-- name: timeline_ledger
SELECT slot, 1, total(demand), total(generation), total(import), total(export),
       total(shared_bought), total(shared_sold),
       total(share_paid + share_fee + share_metering + share_vat), total(share_got)
FROM ledger WHERE slot >= ?1 AND slot < ?2 AND account BETWEEN ?3 AND ?4 GROUP BY slot;

-- name: timeline_charge
SELECT slot, total(charge), total(baseline_charge), total(ev_charge), total(ev_baseline_charge)
FROM meters m
WHERE slot >= ?1 AND slot < ?2 AND participant BETWEEN ?3 AND ?4
  AND (charge > 0 OR baseline_charge > 0 OR ev_charge > 0 OR ev_baseline_charge > 0)
  AND NOT EXISTS (SELECT 1 FROM meters later WHERE later.slot = m.slot
                  AND later.participant = m.participant AND later.posting > m.posting)
GROUP BY slot;

-- name: timeline_heating
SELECT slot, 1, total(delivered), total(drawn), total(heater), total(charge), total(baseline_charge)
FROM heating WHERE slot >= ?1 AND slot < ?2 AND participant BETWEEN ?3 AND ?4 GROUP BY slot;

-- name: timeline_trades
SELECT t.slot, a.level, t.energy
FROM trades t CROSS JOIN areas a ON a.id = t.area WHERE t.slot >= ?1 AND t.slot < ?2;

-- name: timeline_shares
SELECT slot, level, energy FROM shared_by_level WHERE slot >= ?1 AND slot < ?2;

-- A period, from slot ?1 up to ?2.

-- name: flows
SELECT seller, buyer, energy FROM trades WHERE slot >= ?1 AND slot < ?2;

-- name: estimated_slots
SELECT count(*) FROM estimated_prices WHERE slot >= ?1 AND slot < ?2 AND outstanding;

-- name: busiest_slot
SELECT coalesce((SELECT slot FROM slots WHERE slot >= ?1 AND slot < ?2 AND digest NOT NULL
                 ORDER BY energy DESC, slot LIMIT 1), -1);

-- One slot, ?1, in detail.

-- name: slot_segments
SELECT slot, level, area, segment, price, local_kwh, unmet_kwh, qoe, signals, rounds, area_rounds,
       member_count, slot_number, (SELECT group_concat(participant, ', ') FROM (
    SELECT DISTINCT m.participant FROM v_segment_members m
    WHERE m.slot_number = ?1 AND m.area = g.area AND m.segment = g.segment LIMIT 30)) AS members
FROM v_segments g WHERE slot_number = ?1 LIMIT ?2;

-- name: slot
SELECT slot AS slot_number, stamp AS slot, import_price / 1e4 AS import_price,
       export_price / 1e4 AS export_price, trades AS trade_count, energy / 1e6 AS local_kwh,
       (SELECT count(*) FROM orders WHERE slot = ?1) AS order_count
FROM slots WHERE slots.slot = ?1;

-- The ?2 largest, each with the tick of its last trade.
-- name: slot_orders
WITH fills AS MATERIALIZED (
    SELECT participant, ref, max(tick) AS tick
    FROM (SELECT buyer AS participant, bid_ref AS ref, tick FROM trades WHERE slot = ?1
          UNION ALL SELECT seller, offer_ref, tick FROM trades WHERE slot = ?1)
    GROUP BY participant, ref)
SELECT o.participant AS participant_number, o.ref, p.name AS participant,
       CASE o.side WHEN 0 THEN 'bid' ELSE 'offer' END AS side,
       CASE o.kind WHEN 0 THEN 'load' WHEN 1 THEN 'generation' ELSE 'storage' END AS kind,
       CASE o.outcome WHEN 1 THEN 'filled' WHEN 2 THEN 'cancelled' ELSE 'expired' END AS outcome,
       o.energy / 1e6 AS energy_kwh, o.filled / 1e6 AS filled_kwh, o.tick,
       o.first_limit / 1e4 AS first_limit, f.tick AS last_trade_tick
FROM (SELECT participant, ref, side, kind, outcome, tick, energy, filled, first_limit
      FROM orders WHERE slot = ?1 ORDER BY energy DESC, participant, ref LIMIT ?2) o
JOIN participants p ON p.id = o.participant
LEFT JOIN fills f ON f.participant = o.participant AND f.ref = o.ref
ORDER BY o.participant, o.ref;

-- name: order_placed
SELECT tick FROM orders WHERE slot = ?1 AND participant = ?2 AND ref = ?3;

-- A batch is filed under the slot in which it began, so an earlier one may reach into this slot.
-- name: slot_journal
SELECT records FROM journal
WHERE id >= coalesce((SELECT max(id) FROM journal WHERE slot < ?1), 0) AND slot <= ?1 ORDER BY id;

-- The ?2 largest, in the order of their ticks.
-- name: slot_trades
SELECT slot, tick, level, area, mechanism, buyer, seller, energy_kwh, buyer_price, seller_price
FROM (SELECT slot, tick, level, area, mechanism, buyer, seller, energy_kwh, buyer_price,
             seller_price
      FROM v_trades WHERE slot_number = ?1 ORDER BY energy_kwh DESC LIMIT ?2)
ORDER BY tick;

-- The dashboard.

-- name: latest_trades
SELECT s.stamp AS slot, t.slot AS slot_number, t.tick, l.name AS level, a.path AS area,
       m.name AS mechanism, b.name AS buyer, o.name AS seller, t.energy / 1e6 AS energy_kwh,
       t.buyer_price / 1e4 AS buyer_price, t.seller_price / 1e4 AS seller_price
FROM (SELECT slot, number, tick, area, mechanism, buyer, seller, energy, buyer_price, seller_price
      FROM trades ORDER BY slot DESC, number DESC LIMIT ?1) t
JOIN slots s ON s.slot = t.slot
JOIN areas a ON a.id = t.area
JOIN levels l ON l.id = a.level
JOIN mechanisms m ON m.id = t.mechanism
JOIN participants b ON b.id = t.buyer
JOIN participants o ON o.id = t.seller
ORDER BY t.slot DESC, t.number DESC;

-- What each area has cleared in slot ?1, and in the one before.
-- name: area_trades
SELECT area, slot = ?1, total(energy), total(seller_money + fee + metering + vat)
FROM trades WHERE slot BETWEEN ?1 - 1 AND ?1 GROUP BY slot, area;
