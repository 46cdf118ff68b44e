-- The changes of the scenario: those that were applied, as they were accepted, and those of its
-- events, as they fell due. `run.scenario` stays as the run began.
CREATE TABLE changes (
    change INTEGER NOT NULL, -- the scheduled ones count first, from 0
    edit INTEGER NOT NULL, -- within the change, from 0
    slot INTEGER NOT NULL, -- from which it holds
    scheduled INTEGER NOT NULL,
    section TEXT,
    name TEXT, -- of a level or a participant
    key TEXT NOT NULL,
    old TEXT, -- JSON, like `value`; NULL where the key is left out, and for a scheduled one
    value TEXT,
    PRIMARY KEY (change, edit)
) WITHOUT ROWID;

-- Each time that the end has moved. `run.slots` has where it stands.
CREATE TABLE endings (
    id INTEGER PRIMARY KEY,
    slot INTEGER NOT NULL, -- that had been opened last
    slots_before INTEGER NOT NULL,
    slots INTEGER NOT NULL,
    tentative INTEGER NOT NULL -- 0 if the operator has ended the run
);

-- The prices that a daemon has read from its files, ahead of their slots. A later row holds where
-- two overlap. `prices` has those that were traded on.
CREATE TABLE published_prices (
    id INTEGER PRIMARY KEY,
    source TEXT NOT NULL,
    slot INTEGER NOT NULL,
    until_slot INTEGER NOT NULL, -- not included
    price INTEGER, -- NULL where the series has been given another file, which has none
    line_ended INTEGER NOT NULL -- whether the file's last line was
);

-- The slots that were opened on estimates, with those. `slots` has the prices as they stand.
CREATE TABLE estimated_prices (
    slot INTEGER PRIMARY KEY,
    import_price INTEGER NOT NULL,
    export_price INTEGER NOT NULL,
    outstanding INTEGER NOT NULL -- 0 once the prices have come
);

-- The grid operator's readings, as they were given. `meters` has what they were merged into.
CREATE TABLE official_readings (
    slot INTEGER NOT NULL,
    participant INTEGER NOT NULL,
    posting INTEGER NOT NULL, -- a number among the corrections, even if it has made none
    net INTEGER NOT NULL,
    demand INTEGER,
    generation INTEGER,
    PRIMARY KEY (slot, participant, posting)
) WITHOUT ROWID;

-- A plain value is shown without its quotes.
CREATE VIEW v_changes AS
SELECT s.stamp AS slot,
       coalesce(c.section || '.', '') || coalesce(c.name || '.', '') || c.key AS key,
       iif(c.old GLOB '"*' AND c.old NOT GLOB '*\*', trim(c.old, '"'), c.old) AS old,
       iif(c.value GLOB '"*' AND c.value NOT GLOB '*\*', trim(c.value, '"'), c.value) AS value,
       CASE c.scheduled WHEN 1 THEN 'scenario' ELSE 'command' END AS source, c.change,
       c.slot AS slot_number
FROM changes c
LEFT JOIN slots s ON s.slot = c.slot
ORDER BY c.slot, c.change, c.edit;

CREATE VIEW v_estimated_prices AS
SELECT s.stamp AS slot, e.import_price / 1e4 AS estimated_import_price,
       e.export_price / 1e4 AS estimated_export_price, s.import_price / 1e4 AS import_price,
       s.export_price / 1e4 AS export_price, e.outstanding, e.slot AS slot_number
FROM estimated_prices e
JOIN slots s ON s.slot = e.slot
ORDER BY e.slot;

-- Only the one that holds, of each participant and slot.
CREATE VIEW v_official_readings AS
SELECT s.stamp AS slot, p.name AS participant, max(o.posting) AS posting, o.net / 1e6 AS net_kwh,
       o.demand / 1e6 AS demand_kwh, o.generation / 1e6 AS generation_kwh, o.slot AS slot_number
FROM official_readings o
JOIN slots s ON s.slot = o.slot
JOIN participants p ON p.id = o.participant
GROUP BY o.slot, o.participant
ORDER BY o.slot, o.participant;
