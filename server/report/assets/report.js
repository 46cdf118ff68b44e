// The report of a stored run. report.c makes its data.

const {indicators, timeline, zone, detail} = pageData;
const own = "participant" in indicators;

function howEnergyMoves() {
    const slots = `slots of ${duration(timeline.slot_seconds)}`;
    const levels = pageData.levels.map(({name, mechanism}) => `${name} (${mechanism})`);
    if (pageData.sharing && !indicators.trade_count && pageData.levels.every(({mechanism}) => mechanism === "none"))
        return `Energy is shared by keys for ${slots}, with no market.`;
    return `Energy is traded for ${slots}, in the ${levels.join(", then the ")}.`
        + (pageData.sharing ? " What is left is shared by keys." : "");
}

function notice() {
    const over = indicators.finished || indicators.complete;
    const whole = indicators.period ? "period" : "run";
    if (!indicators.slot_count)
        return "No slot has closed yet, so there is nothing to draw.";
    if (pageData.estimated_slots)
        return `The bills are provisional, since the prices of ${counted(pageData.estimated_slots, "slot")}
                have not come.${over ? "" : ` The ${whole} has not finished.`}`;
    if (!over)
        return `This ${whole} has not finished: these are its first ${counted(indicators.slot_count, "slot")}.
                Demand, generation and bills lag two slots behind, until the meters are read.`;
    if (pageData.sharing && indicators.provisional_entries)
        return `The bills are provisional, since energy is shared only among meters that have been read.
                Readings still missing: ${number(indicators.provisional_entries, 0)}.`;
    if (own || indicators.local_kwh)
        return "";
    return `Nothing was ${pageData.sharing ? "traded or shared" : "traded"} locally: everyone dealt with the grid alone.`;
}

function showHeader() {
    const period = indicators.slot_count
        ? `, from ${momentOf(indicators.start)} to ${momentOf(indicators.end)}` : "";
    const who = own ? `The figures of ${indicators.participant} alone`
                    : `A local energy market of ${counted(indicators.active_count, "participant")}`;
    setTitle([indicators.name, indicators.participant, indicators.period].filter(Boolean).join(" · "));
    fill("subtitle", `${who}${period}. ${howEnergyMoves()}`);
    fill("footer", `The digest of all trades${indicators.period ? " up to the period's end" : ""} is
                    ${indicators.digest}.`);
    showNotice(notice());
    // The page has a wording for each of these cases.
    const cases = {own, all: !own, sharing: !own && pageData.sharing, tariffs: timeline.tariffs.length > 0};
    for (const node of document.querySelectorAll("[data-case]")) node.hidden = !cases[node.dataset.case];
}

function showIndicators() {
    const row = ({key, label, value, unit, decimals}) => {
        const figure = element("td", "number", quantity(value, unit, decimals));
        figure.dataset.key = key;
        return element("tr", "", element("td", "", label), figure);
    };
    const levels = Object.entries(indicators.local_kwh_by_level ?? {}).map(([name, value]) => row(
        {key: `level:${name}`, label: `– in the ${name}`, value, unit: "kWh", decimals: 2}));
    const lines = (line) => [row(line), ...(line.key === "local_kwh" ? levels : [])];
    fill("indicators", ...pageData.summary.map(({heading, rows}) => element("div", "",
        element("h2", "", heading), element("table", "", ...rows.flatMap(lines)))));
}

function showPeriods() {
    const {points, step_seconds: step} = timeline;
    const periodOf = step <= 3600 ? dateOf : (stamp) => `${monthOf(stamp)} ${stamp.slice(0, 4)}`;
    const periods = [...new Set(stampsOf(points).map(periodOf))];
    const labels = [indicators.period ? "the whole period" : "the whole run", ...(periods.length > 1 && step <= 86400 ? periods : [])];
    fill("resolution", `Each point is the mean of ${duration(step)}.`);
    offerChoice("period", labels, (chosen) => showTimeline(
        timeline, points.filter((point) => !chosen || periodOf(point.start) === labels[chosen]), zone));
}

function showMatrix({by, names, others, kwh}) {
    const labels = [...names.map((name) => name || pageData.levels.at(-1).name),
                    ...(others ? [`${number(others, 0)} more`] : [])];
    // The sums of all the others would outshine those with a name.
    const largest = Math.max(...kwh.slice(0, names.length).flatMap((row) => row.slice(0, names.length)));
    const cell = (value, seller, buyer) => {
        const node = element("td", "", value ? number(value, decimalsFor(largest)) : "·");
        node.title = `${labels[seller]} sold ${quantity(value, "kWh")} to ${labels[buyer]}`;
        if (value && Math.max(seller, buyer) < names.length)
            node.style.background = `color-mix(in srgb, var(--heat) ${100 * Math.sqrt(value / largest)}%, transparent)`;
        return node;
    };
    const breakable = (label) => label.split(/(?<=\/)/).flatMap((part) => [part, element("wbr")]);
    fill("flows-note", by ? `The diagonal stayed within one ${by}.` : "");
    fill("flows", element("table", "matrix",
        element("thead", "", element("tr", "", element("th", "", "seller ↓ buyer →"),
                                     ...labels.map((label) => element("th", "", ...breakable(label))))),
        element("tbody", "", ...kwh.map((row, seller) => element("tr", "",
            element("th", "", labels[seller]), ...row.map((value, buyer) => cell(value, seller, buyer)))))));
}

function showFlows() {
    const matrices = pageData.flows.filter((matrix) => !matrix.by || matrix.names.length > 1);
    const finestWhole = matrices.findLastIndex((matrix) => matrix.by && !matrix.others);
    offerChoice("grain", matrices.map((matrix) => `by ${matrix.by ?? "participant"}`),
                (chosen) => showMatrix(matrices[chosen]), Math.max(0, finestWhole));
}

function savingsChart() {
    const {savings} = pageData;
    const grouped = savings.length < indicators.active_count;
    const named = savings.length <= 30;
    const who = ({first, count}) => (count > 1 ? `${first} and the next ${count - 1}, on average` : first);
    const callbacks = {
        title: ([item]) => who(savings[item.dataIndex]),
        label: (item) => `saved ${quantity(item.raw, indicators.currency)}`,
    };
    return {
        type: "bar",
        data: {
            labels: savings.map(who),
            datasets: [{
                data: savings.map((bar) => bar.saved),
                backgroundColor: savings.map((bar) => colour(bar.saved < 0 ? "bad" : "good")),
                categoryPercentage: 1,
                maxBarThickness: 60,
            }],
        },
        options: {
            interaction: {mode: "index", intersect: false},
            scales: {
                x: axis(`participants${grouped ? " in equal groups" : ""}, by saving`,
                        {grid: {display: false}, ticks: {display: named}}),
                y: axis(`saved (${indicators.currency})`),
            },
            plugins: {legend: {display: false}, tooltip: {callbacks}},
        },
    };
}

function showSavings() {
    const {bills, gained, lost} = pageData;
    const money = (heading, value) => ({heading, value, unit: indicators.currency, decimals: 2});
    const energy = (heading, value) => ({heading, value, unit: "kWh", decimals: 2});
    const columns = [
        {heading: "Participant", value: "participant"},
        money("Saved", "saving"),
        ...(bills.some((bill) => bill.extra_stored_kwh) ? [energy("Extra in storage", "extra_stored_kwh")] : []),
        money("Cost", "cost"),
        money(pageData.sharing ? "With the grid alone" : "With no market", "baseline_cost"),
        ...(bills.some((bill) => bill.fixed_charges) ? [money("Fixed charges in both", "fixed_charges")] : []),
        energy("Bought locally", "bought_kwh"),
        energy("Sold locally", "sold_kwh"),
        energy("From the grid", "grid_import_kwh"),
        energy("To the grid", "grid_export_kwh"),
        {heading: "Area", value: "area"},
    ];
    const showBills = () => {
        const wanted = byId("search").value.toLowerCase();
        const matches = (bill) => `${bill.participant}\n${bill.area}`.toLowerCase().includes(wanted);
        fill("bills", table(columns, bills.filter(matches), "Nobody here has that name or area."));
    };
    fill("savings-note", `Of ${number(indicators.active_count, 0)}, ${number(gained, 0)} gained and
                          ${lost ? number(lost, 0) : "none"} lost.`);
    if (bills.length < indicators.active_count)
        fill("bills-note", `These are the ${bills.length / 2} who saved most and the ${bills.length / 2} who
                            saved least; "lem export RUN.db bills" has all.`);
    draw("savings", savingsChart);
    byId("search").addEventListener("input", showBills);
    showBills();
}

function orderLine(order, strong) {
    const limits = order.limits.length ? order.limits : [[order.tick, order.first_limit]];
    const data = limits.map(([x, y]) => ({x, y}));
    data.push({x: Math.max(order.last_tick, data.at(-1).x), y: data.at(-1).y});
    const stroke = colour(order.side === "bid" ? "buy" : "sell") + (strong ? "" : "66");
    return line(`${order.participant}: ${order.kind} ${order.side} of ${quantity(order.energy_kwh, "kWh", 3)}`,
                data, stroke, {stepped: true, borderWidth: strong ? 2 : 1.2, pointHitRadius: 4,
                               borderDash: order.kind === "storage" ? [3, 3] : [], order: 1});
}

function limitsChart(orders, trades) {
    const largest = Math.max(...trades.map((trade) => trade.energy_kwh));
    const dots = (label, key, name, pointStyle) => ({
        label, pointStyle, showLine: false, inLegend: true,
        data: trades.map((trade) => ({x: trade.tick, y: trade[key], trade})),
        pointRadius: trades.map((trade) => 2.5 + 5 * Math.sqrt(trade.energy_kwh / largest)),
        backgroundColor: colour(name), borderColor: colour("text"), borderWidth: 0.5,
    });
    const sample = (label, stroke, borderDash = []) => line(label, [], stroke, {borderDash, inLegend: true});
    const grid = (label, y) => line(label, [{x: 0, y}, {x: detail.ticks, y}], colour("muted"),
                                    {borderWidth: 1, order: 2});
    const usual = timeline.tariffs.length ? "the standard tariff" : "the grid";
    const datasets = [
        sample("bids", colour("buy")),
        sample("offers", colour("sell")),
        sample("of a battery", colour("muted"), [3, 3]),
        sample(`${usual}'s prices`, colour("muted")),
        dots("buyer paid", "buyer_price", "buy", "circle"),
        dots("seller got", "seller_price", "sell", "rectRot"),
        grid(`${usual} charges`, detail.import_price),
        grid(`${usual} pays`, detail.export_price),
        ...orders.map((order) => orderLine(order, orders.length <= 12)),
    ];
    const label = ({dataset, raw: {y, trade}}) => {
        const what = trade ? `${trade.seller} → ${trade.buyer}, ${quantity(trade.energy_kwh, "kWh", 3)}, ${dataset.label}`
                           : `${dataset.label} at`;
        return `${what} ${quantity(y, "ct/kWh")}`;
    };
    return {
        type: "line",
        data: {datasets},
        options: {
            scales: {
                x: axis(`tick (${duration(detail.tick_seconds)} each)`,
                        {type: "linear", min: 0, max: detail.ticks, ticks: {precision: 0}}),
                y: axis("limit or price (ct/kWh)", {grace: "5%"}),
            },
            clip: 10,
            plugins: {
                legend: {onClick: null, labels: {filter: (item) => datasets[item.datasetIndex].inLegend}},
                tooltip: {filter: (_, i) => i < 8,
                          callbacks: {title: ([item]) => `tick ${item.raw.x}`, label}},
            },
        },
    };
}

function showDetail() {
    const {orders, trades} = detail;
    const names = [...new Set(orders.map((order) => order.participant))];
    const part = (shown, all, noun) => (shown < all ? `the ${shown} largest of ` : "") + counted(all, noun);
    fill("detail-title", `${pageData.busiest ? "The busiest slot" : "One slot"}: ${momentOf(detail.slot)}`);
    fill("detail-note", `Here are ${part(orders.length, detail.order_count, "order")} and
                         ${part(trades.length, detail.trade_count, "trade")}.`);
    offerChoice("focus", ["everyone", ...names], (chosen) => {
        const among = (...parties) => !chosen || parties.includes(names[chosen - 1]);
        const theirs = trades.filter((trade) => among(trade.buyer, trade.seller));
        draw("limits", () => limitsChart(orders.filter((order) => among(order.participant)), theirs));
        fill("trades", table([{heading: "Tick", value: "tick", decimals: 0}, ...TRADE_COLUMNS], theirs));
    });
}

function showSegments() {
    fill("segments", table([
        {heading: "Area", value: (segment) => segment.area || segment.level},
        {heading: "Segment", value: "segment", decimals: 0},
        {heading: "Seller's price", value: "price", unit: "ct/kWh", decimals: 2},
        {heading: "Traded", value: "local_kwh", unit: "kWh", decimals: 3},
        {heading: "QoE", value: "qoe", decimals: 3},
        {heading: "Rounds", value: "rounds", decimals: 0},
        {heading: "Signals", value: "signals", decimals: 0},
        {heading: "Players", value: "member_count", decimals: 0},
        {heading: "Members (up to 30)", value: "members", className: "wraps"},
    ], detail.segments));
}

showHeader();
showHeadline(indicators);
showIndicators();
showPeriods();
for (const [id, wanted, show] of [
    ["flows-section", !own && indicators.trade_count, showFlows],
    ["savings-section", !own && indicators.slot_count, showSavings],
    ["detail-section", detail, showDetail],
    ["segments-section", detail?.segments.length, showSegments],
]) {
    byId(id).hidden = !wanted;
    if (wanted) show();
}
