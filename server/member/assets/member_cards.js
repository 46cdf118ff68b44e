// The cards of a member's page, in the words of someone who has never heard of a bid.

const kwh = (value) => quantity(value, "kWh", value > 0 && value < 0.01 ? 3 : value >= 100 ? 0 : 2);
const perKwh = (price) => `${number(price, 1)} ct/kWh`;
const span = (slot) => `${clockOf(slot.start)}–${clockOf(slot.end)}`;
const dateKey = (stamp) => stamp.slice(0, 10);
const says = (...children) => element("p", "says", ...children);
const aside = (...children) => element("p", "", ...children);

// `key` is the class of the colour that stands before the label, if it has one.
function row(label, figure, remark = "", key = "") {
    return element("div", "row",
        element("span", "", element("span", key && `key ${key}`, label), element("small", "", remark)),
        element("b", "", figure));
}

function button(label, act) {
    const node = element("button", "", label);
    node.addEventListener("click", act);
    return node;
}

const STANDINGS = {
    "waiting": "The community has not started yet.",
    "not-joined": "You have not joined the community yet.",
    "paused": "The market is paused at the moment.",
    "left": "You have left the community. Your last figures and your statements stay here.",
    "over": "The community has stopped trading and sharing.",
};

function showHeader(now) {
    fill("title", now.participant);
    fill("subtitle", `Your energy in ${now.community}`);
    showNotice(STANDINGS[now.standing] ?? "");
}

// ---- This month ----

function monthLines(month, now) {
    const money = (value) => quantity(Math.abs(value), now.currency);
    const balance = (cost) => `${money(cost)}${cost < 0 ? " in your favour" : ""}`;
    const figure = element("strong", month.saving > 0 ? "good" : "", money(month.saving));
    figure.id = "saving-so-far";
    const lines = [
        element("h2", "", `${month.saving < 0 ? "Paid extra" : "Saved"} in ${month.name}`), figure,
        says(`Your bill ${now.standing === "left" ? "" : "so far "}is ${balance(month.cost)}. ` +
             `With the grid alone it would be ${balance(month.baseline_cost)}.`)];
    if (month.saving < 0 && devicesOf(now).length)
        lines.push(aside("Energy that you have bought and still have in storage is not counted."));
    if (month.unread_slots) {
        const share = Math.floor(100 * month.read_slots / (month.read_slots + month.unread_slots));
        lines.push(aside(`Your meter's readings are in for ${share} % of this time, so these amounts ` +
                         "will still change."));
    } else if (now.shares) {
        lines.push(aside("A neighbour's late readings can still change your share."));
    }
    return lines;
}

function showMonth({this_month: month, last_month: last}, now) {
    const lines = month.read_slots ? monthLines(month, now) : [
        element("h2", "", `Your saving in ${month.name}`),
        aside("It will show here once your meter's first readings of the month are in.")];
    if (last?.read_slots) {
        lines.push(aside(`In ${last.name} you ${last.saving < 0 ? "paid an extra" : "saved"} ` +
                         `${quantity(Math.abs(last.saving), now.currency)}` +
                         `${last.unread_slots ? ", by the readings so far" : ""}.`));
    }
    fill("month", ...lines);
}

// ---- Now ----

const SIDES = {
    bid: {done: ["Buying from neighbours", "Bought from neighbours"], open: "Would buy",
          limit: "or less", best: Math.max, storage: "to charge"},
    offer: {done: ["Selling to neighbours", "Sold to neighbours"], open: "Would sell",
            limit: "or more", best: Math.min, storage: "from"},
};

const devicesOf = (now) => [now.battery && "battery", now.car && "car",
                            now.heat_store?.capacity_kwh && "heat store"].filter(Boolean);

// A battery bids and offers at once, which makes sense only if the page says that it is the battery.
function sideRows(orders, side, isAhead, now) {
    const words = SIDES[side];
    const sum = (amount) => orders.reduce((all, order) => all + amount(order), 0);
    const storagePart = (key) => {
        const stored = sum((order) => (order.kind === "storage" ? order[key] : 0));
        const part = stored < sum((order) => order[key]) ? `${kwh(stored)} of it ` : "";
        return stored ? `, ${part}${words.storage} your ${devicesOf(now).join(" or ") || "storage"}` : "";
    };
    const filled = sum((order) => order.filled_kwh);
    const open = orders.filter((order) => order.open_kwh);
    const rows = [];
    if (filled) {
        const price = sum((order) => order.filled_kwh * (order.mean_price ?? 0)) / filled;
        rows.push(row(words.done[Number(isAhead)], kwh(filled),
                      `at ${perKwh(price)}${storagePart("filled_kwh")}`, side));
    }
    if (open.length) {
        const limit = words.best(...open.map((order) => order.limit));
        rows.push(row(`${words.open}${filled ? " another" : ""}`, kwh(sum((order) => order.open_kwh)),
                      `at ${perKwh(limit)} ${words.limit}${storagePart("open_kwh")}`));
    }
    return rows;
}

function tradeRows(slot, now, whenNone) {
    const rows = Object.keys(SIDES).flatMap((side) => sideRows(
        slot.orders.filter((order) => order.side === side), side, slot === now.trading, now));
    return rows.length ? rows : [aside(whenNone)];
}

function priceRows(prices) {
    const remark = prices.estimated ? "an estimate, until the price is published" : "";
    return [row("The grid charges you", perKwh(prices.import_price), remark),
            row("The grid pays you", perKwh(prices.export_price), remark)];
}

function showNow(now) {
    const {delivery, trading} = now;
    const lines = [element("h2", "", delivery ? `Now, ${span(delivery)}` : "Now")];
    if (delivery && now.trades) lines.push(...tradeRows(delivery, now, "No trade with neighbours at the moment."));
    if (delivery) lines.push(...priceRows(delivery));
    if (trading && now.trades) {
        lines.push(element("h3", "", `Next, ${span(trading)}`),
                   element("small", "", "This is being traded for you now."),
                   ...tradeRows(trading, now, "Nothing bought or offered so far."));
    }
    if (now.shares) {
        lines.push(aside(now.trades ? "What is left over is shared among the members once the meters are read."
                                    : "You need do nothing. Once the meters are read, what members have fed " +
                                      "in is shared among those who drew energy at the same time."));
    }
    fill("now", ...lines);
    byId("now").hidden = !delivery && !trading;
}

// ---- Battery and car ----

function storageLines(label, device, whenUnknown) {
    if (!device) return [];
    const {charge_kwh: charge, capacity_kwh: capacity} = device;
    if (charge === undefined) return [row(label, "–", whenUnknown)];
    if (!capacity) return [row(label, kwh(charge))];
    const level = element("div");
    level.style.width = `${Math.min(100, 100 * charge / capacity)}%`;
    return [row(label, quantity(charge / capacity, "%", 0), `${number(charge, 1)} of ${number(capacity, 1)} kWh`),
            element("div", "gauge", level)];
}

function showStorage(now) {
    const names = devicesOf(now);
    const isToday = now.reported && dateKey(now.reported) === dateKey(now.slot);
    byId("storage").hidden = !names.length || now.standing === "left";
    fill("storage", element("h2", "", `Your ${new Intl.ListFormat("en-GB").format(names)}`),
        ...storageLines("Battery", now.battery, "its charge has not been reported"),
        ...storageLines("Car", now.car, now.reported ? "not plugged in" : "its charge has not been reported"),
        ...storageLines("Heat store", now.heat_store?.capacity_kwh && now.heat_store, "its charge has not been reported"),
        element("small", "", now.reported ? `As reported at ${(isToday ? clockOf : momentOf)(now.reported)}.` : ""));
}

// ---- A day ----

// The label, the key in the data, the class and the colour, and 1 for what comes in.
const FLOWS = [
    ["From neighbours", "bought_kwh", "bid", "buy", 1],
    ["From the grid", "grid_import_kwh", "import", "muted", 1],
    ["To neighbours", "sold_kwh", "offer", "sell", -1],
    ["To the grid", "grid_export_kwh", "export", "grid", -1],
];

// Marks every sixth hour.
function dayAxis(stamps) {
    const marked = stamps.map((_, value) => ({value})).filter(
        ({value}) => /T(00|06|12|18):00:00/.test(stamps[value]));
    return {
        afterBuildTicks: (scale) => { scale.ticks = marked.length ? marked : [{value: 0}]; },
        ticks: {autoSkip: false, maxRotation: 0, callback: (index) => clockOf(stamps[index])},
        grid: {display: false},
    };
}

// An hour that the clocks repeat stays apart by its offset.
function byHour(points) {
    const hourOf = (point) => point.start.slice(0, 13) + point.start.slice(19);
    const hours = [];
    for (const point of points) {
        if (!hours.length || hourOf(hours.at(-1)) !== hourOf(point)) hours.push({start: point.start});
        for (const [, key] of FLOWS)
            if (key in point) hours.at(-1)[key] = (hours.at(-1)[key] ?? 0) + point[key];
    }
    return hours;
}

function dayChart(type, points, datasets, y, format, legend) {
    const stamps = points.map((point) => point.start);
    const callbacks = {
        title: ([item]) => (item ? `From ${clockOf(stamps[item.dataIndex])}` : ""),
        label: (item) => `${item.dataset.label}: ${format(item.raw)}`,
    };
    return {type, data: {labels: stamps, datasets}, options: {
        interaction: {mode: "index", intersect: false},
        scales: {x: {...dayAxis(stamps), stacked: y.stacked}, y},
        plugins: {legend: {display: legend}, tooltip: {callbacks, filter: (item) => item.raw !== null}},
    }};
}

function energyChart(points) {
    const hours = byHour(points);
    const datasets = FLOWS.map(([label, key, , hue, sign]) => ({
        label, backgroundColor: colour(hue), data: hours.map((hour) => (hour[key] ? sign * hour[key] : null))}));
    const goesOut = datasets.some((set) => set.data.some((value) => value < 0));
    const y = axis(goesOut ? ["kWh in each hour", "← given      taken →"] : "kWh in each hour", {
        stacked: true, ticks: {maxTicksLimit: 6, callback: (value) => Number(Math.abs(value).toPrecision(6))}});
    return dayChart("bar", hours, datasets, y, (value) => kwh(Math.abs(value)), false);
}

function dayNote(day, goTo) {
    const last = day.last_read;
    if (day.read_slots) {
        const isWhole = !day.unread_slots && day.next && dateKey(last.end) !== dateKey(day.start);
        const until = dateKey(last.end) === dateKey(day.start) ? ` up to ${clockOf(last.end)}` : "";
        return isWhole ? [] : [aside(`By your meter's readings${until}.`,
                                     day.unread_slots ? " The others have not come yet." : "")];
    }
    const lines = [aside("Your meter's readings for this day are not in yet.")];
    if (last) lines.push(button(`Show the latest: ${dayOf(last.start)}`, () => goTo(dateKey(last.start))));
    return lines;
}

function showEnergy(day, goTo) {
    byId("day-note").replaceChildren(...dayNote(day, goTo));
    const own = [["You used", day.demand_kwh], ["You produced", day.generation_kwh]].filter(([, value]) => value);
    const flows = FLOWS.filter(([, key, , , sign]) => key in day && (sign > 0 || day.sold_kwh || day.grid_export_kwh));
    fill("day-sums", ...own.map(([label, value]) => row(label, kwh(value))),
         ...flows.map(([label, key, className]) => row(label, kwh(day[key]), "", className)));
    byId("energy").hidden = !day.read_slots;
    if (day.read_slots) draw("energy", () => energyChart(day.points));
}

function pricesChart(points) {
    const series = (label, key, hue, more) => line(
        label, points.map((point) => point[key] ?? null), colour(hue), {stepped: true, ...more});
    return dayChart("line", points, [series("You pay", "import_price", "text"),
                                     series("You get", "export_price", "muted", {borderDash: [5, 3]})],
                    axis("ct/kWh", {beginAtZero: true, ticks: {maxTicksLimit: 6}}), perKwh, true);
}

function priceRow(label, points, key) {
    const [low, high] = [Math.min, Math.max].map((pick) => pick(...points.map((point) => point[key])));
    const cheapest = points.find((point) => point[key] === low);
    return low === high ? row(label, perKwh(low))
                        : row(label, `${number(low, 1)} to ${perKwh(high)}`,
                              key === "import_price" ? `cheapest at ${clockOf(cheapest.start)}` : "");
}

function showPrices(day, name, now) {
    const known = day.points.filter((point) => "import_price" in point);
    const differs = (key) => known.some((point) => point[key] !== known[0][key]);
    const money = (value) => quantity(value, now.currency);
    const {tariff} = now;
    fill("tariff-name", `Your grid prices ${name === "Today" ? "today" : `on ${name}`}`);
    fill("tariff-terms",
        aside(`For energy that no neighbour supplies or takes${tariff.name ? `, by your tariff “${tariff.name}”` : ""}.`),
        ...(known.length ? [priceRow("You pay", known, "import_price"), priceRow("You get", known, "export_price")] : []),
        ...(tariff.per_day ? [row("Daily charge", money(tariff.per_day))] : []),
        ...(tariff.per_peak_kw ? [row("Peak charge", money(tariff.per_peak_kw), "for each kW of the month's highest draw")] : []),
        ...(known.some((point) => point.estimated) ? [aside("Some of these prices are still estimates.")] : []),
        ...(known.length < day.points.length ? [aside("The day's later prices are not known yet.")] : []));
    byId("prices").hidden = !differs("import_price") && !differs("export_price");
    if (!byId("prices").hidden) draw("prices", () => pricesChart(day.points));
}

// `goTo` takes a date, or null for today.
function showDay(day, now, goTo) {
    const isToday = dateKey(day.start) === dateKey(now.slot) && !["left", "over"].includes(now.standing);
    const name = isToday ? "Today" : dateOf(day.start);
    fill("day-name", name);
    for (const [id, stamp] of [["day-before", day.previous], ["day-after", day.next]]) {
        byId(id).disabled = !stamp;
        byId(id).onclick = () => goTo(dateKey(stamp) === dateKey(now.slot) ? null : dateKey(stamp));
    }
    showEnergy(day, goTo);
    showPrices(day, name, now);
}

// ---- Statements ----

function showStatements(statements, open) {
    const items = statements.map(({month, name, complete}) => {
        const view = button("View", () => open(month));
        view.setAttribute("aria-label", `View the statement for ${name}`);
        return element("li", "row", element("span", "", name, element("small", "", complete ? "" : "so far")), view);
    });
    fill("statements", ...(items.length ? items : [element("li", "muted", "There is none yet.")]));
}
