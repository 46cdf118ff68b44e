// What every page is built from: elements, numbers, times and tables. Text reaches the page only as
// text nodes, so that nothing in a name is ever read as markup.

const pageData = JSON.parse(document.getElementById("data").textContent);

function byId(id) {
    return document.getElementById(id);
}

// Children are elements or text.
function element(tag, className, ...children) {
    const node = document.createElement(tag);
    if (className) node.className = className;
    node.append(...children);
    return node;
}

// Leaves an element alone if it would not change, so that a reader's selection survives.
function fill(id, ...children) {
    const target = byId(id);
    const fresh = target.cloneNode(false);
    fresh.append(...children);
    if (!fresh.isEqualNode(target)) target.replaceChildren(...fresh.childNodes);
}

function setTitle(title) {
    document.title = `${title} · lem`;
    fill("title", title);
}

function showNotice(text) {
    fill("notice", text);
    byId("notice").hidden = !text;
}

const numberFormats = [];

// A dash stands for a figure that does not exist.
function number(value, decimals = 2) {
    if (typeof value !== "number") return "–";
    numberFormats[decimals] ??= new Intl.NumberFormat("en", {
        minimumFractionDigits: decimals,
        maximumFractionDigits: decimals,
    });
    return numberFormats[decimals].format(Math.abs(value) < 0.5 / 10 ** decimals ? 0 : value);
}

// The unit "%" takes a fraction.
function scaled(value, unit) {
    return unit === "%" && typeof value === "number" ? 100 * value : value;
}

function quantity(value, unit, decimals = 2) {
    const text = number(scaled(value, unit), decimals);
    return unit && typeof value === "number" ? `${text} ${unit}` : text;
}

// Enough for three digits of `largest`.
function decimalsFor(largest) {
    return largest >= 100 ? 0 : largest >= 10 ? 1 : largest >= 1 || !largest ? 2 : 3;
}

function counted(count, noun) {
    return `${number(count, 0)} ${noun}${count === 1 ? "" : "s"}`;
}

function duration(seconds) {
    const [size, unit] = [[86400, "day"], [3600, "hour"], [60, "minute"]].find(
        ([length]) => seconds % length === 0) ?? [1, "second"];
    return `${seconds / size} ${unit}${seconds === size ? "" : "s"}`;
}

// Times are shown on the market's wall clock, which an ISO 8601 stamp begins with, whatever zone the
// reader is in.
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const monthOf = (stamp) => MONTHS[stamp.slice(5, 7) - 1];
const dayOf = (stamp) => `${Number(stamp.slice(8, 10))} ${monthOf(stamp)}`;
const dateOf = (stamp) => `${dayOf(stamp)} ${stamp.slice(0, 4)}`;
const clockOf = (stamp) => stamp.slice(11, stamp.slice(17, 19) === "00" ? 16 : 19);
const momentOf = (stamp) => `${dateOf(stamp)}, ${clockOf(stamp)}`;

// A column has a `heading` and a `value`: a row's key, or a function of the row. One with `decimals`
// holds numbers, and may have a `unit`.
function table(columns, rows, whenEmpty = "None.") {
    if (!rows.length) return element("p", "", whenEmpty);
    const classOf = (column) => column.className ?? ("decimals" in column ? "number" : "");
    const cell = (column, row) => {
        const value = typeof column.value === "function" ? column.value(row) : row[column.value];
        const content = "decimals" in column ? number(scaled(value, column.unit), column.decimals)
                                             : value ?? "";
        return element("td", classOf(column), content);
    };
    const headings = columns.map((column) => element(
        "th", classOf(column), column.heading, element("small", "", column.unit ?? "")));
    return element("table", "",
        element("thead", "", element("tr", "", ...headings)),
        element("tbody", "", ...rows.map(
            (row) => element("tr", "", ...columns.map((column) => cell(column, row))))));
}

// Fills a <select>, and calls `show` with the chosen position, now and after every change.
function offerChoice(id, labels, show, chosen = 0) {
    const select = byId(id);
    select.replaceChildren(...labels.map((label) => element("option", "", label)));
    select.selectedIndex = chosen;
    select.hidden = labels.length < 2;
    select.addEventListener("change", () => show(select.selectedIndex));
    show(chosen);
}
