// The views of a market that the report and the dashboard share.

// The figures that say most, money first. Each carries its indicator's key.
function showHeadline(all) {
    const tile = (key, label, figure, meaning) => {
        const strong = element("strong", "", figure);
        strong.dataset.key = key;
        return element("div", "tile", label, strong, element("small", "", meaning));
    };
    const money = (value) => quantity(value, all.currency);
    const energy = (value) => quantity(value, "kWh", Math.min(2, decimalsFor(value / 10)));
    // Storage that is filled from the grid or emptied into it can take these below zero.
    const share = (key, label, meaning) => (all[key] >= 0 ? tile(key, label, quantity(all[key], "%", 1), meaning)
                                                          : tile(key, label, "–", "does not apply to these slots"));
    const extra = all.extra_stored_kwh;
    const against = extra ? `${energy(Math.abs(extra))} ${extra > 0 ? "more" : "less"} than` : "as much as";
    const stored = tile("stored_kwh", "In storage", energy(all.stored_kwh),
                        `${against} with no market; the saving does not count its worth`);
    fill("headline",
        tile("saving", "Saved", money(all.saving),
             `bills of ${money(all.cost)}, against ${money(all.baseline_cost)} with no market`),
        ...(all.stored_kwh || all.baseline_stored_kwh ? [stored] : []),
        tile("local_kwh", "Traded locally", energy(all.local_kwh),
             `between neighbours, in ${counted(all.trade_count, "trade")}`),
        share("self_sufficiency", "Self-sufficiency",
              `of ${energy(all.demand_kwh)} of demand did not come from the grid`),
        share("self_consumption", "Self-consumption",
              `of ${energy(all.generation_kwh)} generated stayed in the community`));
}

const stampsOf = (points) => points.map((point) => point.start);
const valuesOf = (points, key) => points.map((point) => point[key] ?? null);

const BUYING = {total: ["demand", "demand_kwh", "text"], grid: ["from the grid", "grid_import_kwh", "grid"]};
const SELLING = {total: ["generation", "generation_kwh", "sell"], grid: ["to the grid", "grid_export_kwh", "grid"]};

// One side of the market: a line for its total, over bands for each level and for the grid.
function energyChart(side, timeline, points, zone) {
    const kw = (kwh, slots) => (slots ? (kwh * 3600) / (slots * timeline.slot_seconds) : null);
    const metered = ([label, key, hue], more) => line(
        label, points.map((point) => kw(point[key], point.settled_slots)), colour(hue), more);
    const band = (fillTo) => ({borderWidth: 0, stack: "bands", fill: fillTo, stepped: "middle", order: 1});
    const levels = timeline.levels.map((name, level) => line(
        `traded in the ${name}`,
        points.map((point) => kw(point.local_kwh[level], point.slots)),
        blend(colour("level-inner"), colour("level-outer"), level / (timeline.levels.length - 1 || 1)),
        band(level ? "-1" : "origin")));
    const datasets = [metered(side.total, {stack: "total"}), ...levels, metered(side.grid, band("-1"))];
    return timeChart(stampsOf(points), zone, datasets, "kW",
                     axis("mean power (kW)", {stacked: true, beginAtZero: true}));
}

function priceChart(points, zone) {
    // A price between two slots without trades has no line to show it.
    const lone = ({dataset: {data}, dataIndex: i}) =>
        (data[i - 1] ?? data[i + 1] ?? null) === null ? 2 : 0;
    const local = (label, key, stroke) => line(label, valuesOf(points, key), stroke, {pointRadius: lone});
    const grid = (label, key, borderDash) => line(
        label, valuesOf(points, key), colour("muted"), {borderDash, borderWidth: 1.5, stepped: "middle"});
    const datasets = [
        grid("the grid charges", "import_price", []),
        local("local buyers paid", "mean_buyer_price", colour("buy")),
        local("local sellers got", "mean_seller_price", colour("sell")),
        grid("the grid pays", "export_price", [4, 3]),
    ];
    return timeChart(stampsOf(points), zone, datasets, "ct/kWh",
                     axis("price (ct/kWh)", {grace: "5%"}));
}

const STORES = [
    {label: "batteries", key: "charge_kwh", baseline: "baseline_charge_kwh", hue: "good"},
    {label: "cars at home", key: "ev_charge_kwh", baseline: "ev_baseline_charge_kwh", hue: "car"},
];

function chargeChart(stores, points, zone) {
    const datasets = stores.flatMap(({label, key, baseline, hue}) => [
        line(label, valuesOf(points, key), colour(hue)),
        line(`${label}, with no market`, valuesOf(points, baseline), colour(hue),
             {borderDash: [4, 3], borderWidth: 1.5}),
    ]);
    return timeChart(stampsOf(points), zone, datasets, "kWh",
                     axis("stored energy (kWh)", {beginAtZero: true}));
}

// Draws some of a timeline's points into the sections that a page has for them.
function showTimeline(timeline, points, zone) {
    const stores = STORES.filter(
        ({key, baseline}) => timeline.points.some((point) => point[key] || point[baseline]));
    const sections = [
        ["demand", points.length, () => energyChart(BUYING, timeline, points, zone)],
        ["generation", points.length, () => energyChart(SELLING, timeline, points, zone)],
        ["prices", points.length, () => priceChart(points, zone)],
        ["charge", stores.length, () => chargeChart(stores, points, zone)],
    ];
    for (const [id, wanted] of sections) byId(id).closest("section").hidden = !wanted;
    for (const [id, wanted, configure] of sections) if (wanted) draw(id, configure);
}

const TRADE_COLUMNS = [
    {heading: "Seller", value: "seller"},
    {heading: "Buyer", value: "buyer"},
    {heading: "Energy", unit: "kWh", value: "energy_kwh", decimals: 3},
    {heading: "Seller gets", unit: "ct/kWh", value: "seller_price", decimals: 2},
    {heading: "Buyer pays", unit: "ct/kWh", value: "buyer_price", decimals: 2},
    {heading: "Cleared in", value: (trade) => trade.area || trade.level},
    {heading: "By", value: "mechanism"},
];
