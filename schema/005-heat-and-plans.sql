-- What a participant's heat pump has done, from the first reading of the slot that tells of it.
CREATE TABLE heating (
    slot INTEGER NOT NULL,
    participant INTEGER NOT NULL,
    delivered INTEGER NOT NULL, -- heat, to the house
    drawn INTEGER NOT NULL, -- electric energy, by the pump
    pumped INTEGER NOT NULL, -- the heat that it has made of that
    heater INTEGER NOT NULL, -- drawn by the direct heater
    charge INTEGER, -- of the heat store at the slot's end
    baseline_charge INTEGER,
    PRIMARY KEY (slot, participant)
) WITHOUT ROWID;

CREATE VIEW v_heating AS
SELECT s.stamp AS slot, p.name AS participant, h.delivered / 1e6 AS heat_kwh,
       h.drawn / 1e6 AS heat_pump_kwh, h.pumped / 1e6 AS pumped_heat_kwh,
       1.0 * h.pumped / h.drawn AS cop, h.heater / 1e6 AS heater_kwh,
       h.charge / 1e6 AS heat_charge_kwh, h.slot AS slot_number
FROM heating h
JOIN slots s ON s.slot = h.slot
JOIN participants p ON p.id = h.participant
ORDER BY h.slot, h.participant;

-- The last few plans of each participant that steers by the outlook, for its restart. A daemon
-- writes them, and a later one takes the `place` of an earlier one.
CREATE TABLE last_plans (
    participant INTEGER NOT NULL,
    place INTEGER NOT NULL,
    slot INTEGER NOT NULL,
    plan BLOB NOT NULL, -- a SeatPlan of the protocol
    PRIMARY KEY (participant, place)
);
