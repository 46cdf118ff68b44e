// The live page of a daemon. It asks for the state a few times a second while ticks come that fast,
// less often otherwise, and not at all while it is out of sight.

const QUICK_MS = 200;
const SLOW_MS = 1000;
const RETRY_MS = 3000;
const PATIENCE_MS = 15000;

let hasTariffs = false; // by the last history

// Those who have left, or have yet to join, are in no area.
const participantsIn = (areas) => areas.find((area) => !area.area).participant_count;

function showClock({clock, indicators, areas}) {
    const pace = {real: "in real time", speed: `at ${clock.speed} times real speed`,
                  lockstep: "in lockstep with its agents"}[clock.kind];
    const slot = clock.slot && momentOf(clock.slot);
    const moment = {
        waiting: "Waiting for the first slot to open",
        trading: `Trading for delivery on ${slot}`,
        closing: `The gate has closed for ${slot}`,
        settling: "Trading is over; reading the last meters",
        over: "The run is over",
    }[clock.phase];
    const prices = slot ? ` ${hasTariffs ? "The standard tariff" : "The grid"} now charges
                           ${number(clock.import_price)} and pays
                           ${quantity(clock.export_price, "ct/kWh")}.` : "";
    const of = clock.slots ? ` of ${number(clock.slots, 0)}` : "";
    setTitle(indicators.name);
    fill("subtitle", `A local energy market of ${counted(participantsIn(areas), "participant")},
                      running ${pace}.${prices}`);
    fill("moment", moment);
    fill("tick", slot ? `slot ${number(clock.slot_number + 1, 0)}${of} · tick ${clock.tick} of ${clock.ticks}` : "");
    byId("gate").value = slot ? clock.tick / clock.ticks : 0;
}

// Each area follows the one around it.
function inTreeOrder(areas) {
    const collator = new Intl.Collator("en", {numeric: true});
    const withPaths = areas.map((area) => ({...area, path: area.area ? area.area.split("/") : []}));
    return withPaths.sort(({path: a}, {path: b}) => {
        const at = a.findIndex((name, i) => name !== b[i]);
        if (at < 0 || at >= b.length) return a.length - b.length;
        return collator.compare(a[at], b[at]) || (a[at] < b[at] ? -1 : 1);
    });
}

function showAreas({areas, area_count: count}) {
    const largest = Math.max(...areas.flatMap((area) => [area.bids.energy_kwh, area.offers.energy_kwh]));
    const name = ({path, level, islanded}) => {
        const node = element(path.length < 2 ? "strong" : "span", "", path.at(-1) ?? level,
                             islanded ? " (island)" : "");
        node.style.marginLeft = `${path.length}em`;
        return node;
    };
    const bar = (side, depth) => {
        const node = element("span", side);
        node.style.width = `${largest && (100 * depth.energy_kwh) / largest}%`;
        return element("span", "", node);
    };
    const price = (heading, value) => ({heading, value, unit: "ct/kWh", decimals: 2});
    const energy = (heading, value) => ({heading, value, unit: "kWh", decimals: 2});
    const columns = [
        {heading: "Area", value: name},
        energy("Bids", (area) => area.bids.energy_kwh),
        {heading: "", className: "wide",
         value: (area) => element("span", "book", bar("bid", area.bids), bar("offer", area.offers))},
        energy("Offers", (area) => area.offers.energy_kwh),
        price("Best bid", (area) => area.bids.best_limit),
        price("Best offer", (area) => area.offers.best_limit),
        energy("Traded", (area) => area.this_slot?.local_kwh),
        price("Price", (area) => area.this_slot?.mean_buyer_price),
        energy("Last slot", (area) => area.last_slot?.local_kwh),
        price("Price", (area) => area.last_slot?.mean_buyer_price),
        price("Fee", "fee"),
        {heading: "Clears by", value: "mechanism"},
    ];
    fill("areas-note", areas.length < count ? `${counted(count - areas.length, "inner area")} are not listed.` : "");
    fill("areas", table(columns, inTreeOrder(areas)));
}

const OUTLOOK_HUES = ["buy", "sell", "good", "car", "other", "bad"];

function showOutlook({outlook, clock}) {
    byId("outlook").closest("section").hidden = !outlook;
    if (!outlook) return;
    const datasets = () => outlook.areas.map(({area, net_kwh: nets}, i) => line(
        area || "the community", nets.map((kwh) => powerOf(kwh, 1, outlook)), colour(OUTLOOK_HUES[i]),
        {stepped: "middle"}));
    draw("outlook", () => timeChart(outlook.slots, clock.zone, datasets(), "kW",
                                    axis("expected net power (kW)", {beginAtZero: true})));
}

function showTrades({trades}) {
    const when = [{heading: "Slot", value: (trade) => clockOf(trade.slot)},
                  {heading: "Tick", value: "tick", decimals: 0}];
    fill("trades", table([...when, ...TRADE_COLUMNS], trades, "Nothing has been traded yet."));
}

function showConnected({participants, connections, connected_count: connected, areas}) {
    const all = participantsIn(areas);
    const others = Object.entries(connections).filter(([role, count]) => count && role !== "participant")
                                              .map(([role, count]) => counted(count, role));
    fill("connected", `${number(connected, 0)} of ${counted(all, "participant")}`,
         others.length ? `; also ${others.join(", ")}.` : ".",
         connected < all ? " Those with a cross are away." : "",
         participants.length < all ? ` The first ${participants.length} are listed.` : "");
    fill("participants", ...participants.map(
        (one) => element("li", one.connected ? "" : "away", one.participant)));
}

function showWarnings({watch: {warnings}}) {
    const sentence = ({text}) => element("li", "", element("strong", "", "Warning: "), `${text}.`);
    fill("warnings", ...warnings.map(sentence));
    byId("warnings").hidden = !warnings.length;
}

function showBadge(word) {
    fill("badge", word);
    byId("badge").classList.toggle("off", word !== "live");
}

async function ask(route) {
    const response = await fetch(route, {signal: AbortSignal.timeout(PATIENCE_MS)});
    if (!response.ok) throw new Error(await response.text());
    return response.json();
}

let lastMoment = "";
let drawnHistory = ""; // the slots that the charts have, by where they end
let drawnOutlook = ""; // by the slot with which it begins

// Returns whether the market has moved.
async function update() {
    const state = await ask("api/state");
    const {clock, indicators} = state;
    showBadge(clock.paused ? "paused" : "live");
    showNotice(state.counting ? `Still adding up the run: the totals reach to ${momentOf(indicators.end)}.` : "");
    showWarnings(state);
    showClock(state);
    showHeadline(indicators);
    showAreas(state);
    showTrades(state);
    showConnected(state);
    const outlook = state.outlook?.slots[0] ?? "";
    if (outlook !== drawnOutlook) showOutlook(state);
    drawnOutlook = outlook;
    const history = `${indicators.end} ${indicators.demand_kwh}`;
    if (history !== drawnHistory && !state.counting) {
        const timeline = await ask("api/history");
        showTimeline(timeline, timeline.points, clock.zone);
        hasTariffs = timeline.tariffs.length > 0;
        for (const node of document.querySelectorAll("[data-case=sharing]"))
            node.hidden = !timeline.points[0]?.shared_kwh;
        if (timeline.slot_count >= indicators.slot_count) drawnHistory = history;
    }
    const moment = `${clock.slot_number} ${clock.tick}`;
    const moved = moment !== lastMoment;
    lastMoment = moment;
    return moved;
}

async function watch() {
    for (let wait = QUICK_MS; ; await new Promise((resolve) => setTimeout(resolve, wait))) {
        if (document.hidden) continue;
        try {
            wait = (await update()) ? QUICK_MS : Math.min(SLOW_MS, 1.5 * wait);
        } catch (error) {
            wait = RETRY_MS;
            showBadge("offline");
            showNotice(`The daemon does not answer (${error.message.trim()}): its run may be over. This is
                        the last that it showed; "lem report RUN.db --html FILE" has the whole run.`);
        }
    }
}

watch();
