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
    const against = Math.abs(extra) >= 0.005 ? `${energy(Math.abs(extra))} ${extra > 0 ? "more" : "less"} than` : "as much as";
    const stored = tile("stored_kwh", "In storage", energy(all.stored_kwh),
                        `${against} with no market; the saving does not count its worth`);
    const own = "participant" in all;
    const trades = `in ${counted(all.trade_count, "trade")}`;
    const sharing = all.trade_count ? `${energy(all.shared_kwh)} by keys and the rest ${trades}` : "all by keys";
    const local = own ? [tile("bought_kwh", "Bought locally", energy(all.bought_kwh), "from neighbours"),
                         tile("sold_kwh", "Sold locally", energy(all.sold_kwh), "to neighbours")]
                      : [tile("local_kwh", !all.shared_kwh ? "Traded locally"
                                  : all.trade_count ? "Traded or shared" : "Shared locally",
                              energy(all.local_kwh), `between neighbours, ${all.shared_kwh ? sharing : trades}`)];
    fill("headline",
        tile("saving", "Saved", money(all.saving),
             `${own ? "a bill" : "bills"} of ${money(all.cost)}, against ${money(all.baseline_cost)}
              ${"shared_kwh" in all || "shared_bought_kwh" in all ? "with the grid alone" : "with no market"}`),
        ...(all.stored_kwh || all.baseline_stored_kwh ? [stored] : []),
        ...local,
        share("self_sufficiency", "Self-sufficiency",
              `of ${energy(all.demand_kwh)} of demand did not come from the grid`),
        share("self_consumption", "Self-consumption",
              `of ${energy(all.generation_kwh)} generated stayed in the community`));
}

const stampsOf = (points) => points.map((point) => point.start);
const valuesOf = (points, key) => points.map((point) => point[key] ?? null);

const BUYING = {total: ["demand", "demand_kwh", "text"], grid: ["from the grid", "grid_import_kwh", "grid"],
                own: ["from neighbours", "bought_kwh"]};
const SELLING = {total: ["generation", "generation_kwh", "sell"], grid: ["to the grid", "grid_export_kwh", "grid"],
                 own: ["to neighbours", "sold_kwh"]};

// The bands of local energy, each with a label, a colour and a function for a point's kWh in a slot.
// Shares are known only once a slot is settled. One participant's timeline has no levels.
function localBands(side, timeline) {
    const {levels, points} = timeline;
    if (!points[0].local_kwh)
        return [[side.own[0], colour("buy"), (point) => point[side.own[1]] / point.slots]];
    const bands = (verb, hue, perSlot) => levels.map((name, level) => [
        `${verb} in the ${name}`,
        blend(colour(`${hue}-inner`), colour(`${hue}-outer`), level / (levels.length - 1 || 1)),
        (point) => perSlot(point, level)]);
    const traded = bands("traded", "level",
                         (point, level) => (point.local_kwh[level] - (point.shared_kwh?.[level] ?? 0)) / point.slots);
    if (!points[0].shared_kwh) return traded;
    const shared = bands("shared", "shared", (point, level) => point.shared_kwh[level] / (point.settled_slots || 1));
    return [...traded, ...shared].filter(([, , perSlot]) => points.some(perSlot));
}

const powerOf = (kwh, slots, timeline) => (slots ? (kwh * 3600) / (slots * timeline.slot_seconds) : null);

// One side of the market: a line for its total, over bands for local energy and for the grid.
function energyChart(side, timeline, points, zone) {
    const kw = (kwh, slots) => powerOf(kwh, slots, timeline);
    const metered = ([label, key, hue], more) => line(
        label, points.map((point) => kw(point[key], point.settled_slots)), colour(hue), more);
    const band = (below) => ({borderWidth: 0, stack: "bands", fill: below ? "-1" : "origin", stepped: "middle", order: 1});
    const local = localBands(side, timeline).map(([label, hue, perSlot], below) => line(
        label, points.map((point) => kw(perSlot(point), 1)), hue, band(below)));
    const datasets = [metered(side.total, {stack: "total"}), ...local, metered(side.grid, band(local.length))];
    return timeChart(stampsOf(points), zone, datasets, "kW",
                     axis("mean power (kW)", {stacked: true, beginAtZero: true}));
}

const TARIFF_HUES = ["good", "other", "car", "bad"];

function priceChart(timeline, points, zone) {
    // A price between two slots without trades has no line to show it.
    const lone = ({dataset: {data}, dataIndex: i}) =>
        (data[i - 1] ?? data[i + 1] ?? null) === null ? 2 : 0;
    const local = (label, key, stroke) => line(label, valuesOf(points, key), stroke, {pointRadius: lone});
    const grid = (who, prices, hue) => [["charges", "import_price", []], ["pays", "export_price", [4, 3]]].map(
        ([verb, key, borderDash]) => line(`${who} ${verb}`, valuesOf(prices, key), colour(hue),
                                          {borderDash, borderWidth: 1.5, stepped: "middle"}));
    const own = !points[0].local_kwh;
    const [charges, pays] = grid(timeline.tariffs.length ? "the standard tariff" : "the grid", points, "muted");
    const datasets = [
        charges,
        local(own ? "paid to neighbours" : "local buyers paid", "mean_buyer_price", colour("buy")),
        local(own ? "got from neighbours" : "local sellers got", "mean_seller_price", colour("sell")),
        pays,
        ...timeline.tariffs.flatMap(
            (name, i) => grid(`tariff ${name}`, points.map((point) => point.tariffs[i]), TARIFF_HUES[i])),
    ];
    return timeChart(stampsOf(points), zone, datasets, "ct/kWh",
                     axis("price (ct/kWh)", {grace: "5%"}));
}

const STORES = [
    {label: "batteries", key: "charge_kwh", baseline: "baseline_charge_kwh", hue: "good"},
    {label: "cars at home", key: "ev_charge_kwh", baseline: "ev_baseline_charge_kwh", hue: "car"},
    {label: "heat stores", key: "heat_charge_kwh", baseline: "heat_baseline_charge_kwh", hue: "bad"},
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

function heatChart(timeline, points, zone) {
    const power = (label, key, hue, more) => line(
        label, points.map((point) => powerOf(point[key] ?? 0, point.settled_slots, timeline)), colour(hue), more);
    const band = (fill) => ({borderWidth: 0, stack: "bands", fill, stepped: "middle", order: 1});
    const datasets = [
        power("heat delivered", "heat_kwh", "text", {stack: "total"}),
        power("drawn by heat pumps", "heat_pump_kwh", "buy", band("origin")),
        power("drawn by direct heaters", "heater_kwh", "bad", band("-1")),
    ];
    return timeChart(stampsOf(points), zone, datasets, "kW",
                     axis("mean power (kW)", {stacked: true, beginAtZero: true}));
}

// Draws some of a timeline's points into the sections that a page has for them.
function showTimeline(timeline, points, zone) {
    const stores = STORES.filter(
        ({key, baseline}) => timeline.points.some((point) => point[key] || point[baseline]));
    const sections = [
        ["demand", points.length, () => energyChart(BUYING, timeline, points, zone)],
        ["generation", points.length, () => energyChart(SELLING, timeline, points, zone)],
        ["prices", points.length, () => priceChart(timeline, points, zone)],
        ["charge", stores.length, () => chargeChart(stores, points, zone)],
        ["heat", timeline.points.some((point) => point.heat_kwh), () => heatChart(timeline, points, zone)],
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
