// Variants side by side. page.h describes the data.

const {title, keys, metrics, rows} = pageData;
const intervalOf = (row, metric) => row[`${metric.key}_ci95`];

function decimalsOf(metric) {
    const values = rows.map((row) => scaled(row[metric.key] ?? 0, metric.unit));
    if (metric.unit === "%") return 1;
    if (values.every(Number.isInteger)) return 0;
    return Math.min(3, decimalsFor(Math.max(...values.map(Math.abs))) + 1);
}

function figureOf(row, metric, decimals) {
    const shown = (value) => number(scaled(value, metric.unit), decimals);
    const interval = intervalOf(row, metric);
    return shown(row[metric.key]) + (typeof interval === "number" ? ` ± ${shown(interval)}` : "");
}

// Draws the interval of each bar or point, from its dataset's `ranges`.
const whiskers = {
    id: "whiskers",
    afterDatasetsDraw(chart) {
        const {ctx, scales} = chart;
        const upright = chart.options.indexAxis === "x";
        ctx.save();
        ctx.lineWidth = 1.5;
        chart.data.datasets.forEach((dataset, d) => dataset.ranges.forEach((range, i) => {
            if (!range || !chart.isDatasetVisible(d)) return;
            const centre = chart.getDatasetMeta(d).data[i];
            const at = (end, aside) => (upright ? [centre.x + aside, scales.y.getPixelForValue(end)]
                                                : [scales.x.getPixelForValue(end), centre.y + aside]);
            ctx.strokeStyle = upright ? dataset.borderColor : colour("text");
            ctx.beginPath();
            for (const [from, to] of [range.map((end) => at(end, 0)),
                                      ...range.map((end) => [at(end, -4), at(end, 4)])]) {
                ctx.moveTo(...from);
                ctx.lineTo(...to);
            }
            ctx.stroke();
        }));
        ctx.restore();
    },
};

const meanOf = (row, metric) => scaled(row[metric.key], metric.unit) ?? null;
const titleOf = (metric) => (metric.unit ? `${metric.label} (${metric.unit})` : metric.label);

function rangeOf(row, metric) {
    const [mean, half] = [meanOf(row, metric), scaled(intervalOf(row, metric), metric.unit)];
    return half && mean !== null ? [mean - half, mean + half] : null;
}

function spanOf(ends) {
    return ends.length ? {suggestedMin: Math.min(...ends), suggestedMax: Math.max(...ends)} : {};
}

// Chart.js cuts off a label that is wider than half the chart, so a long one takes several lines.
function wrapped(label, width) {
    const parts = [];
    for (const word of label.split(/(?<=[ ,=])/)) {
        if (parts.length && (parts.at(-1) + word).length <= width) parts.push(parts.pop() + word);
        else parts.push(word);
    }
    return parts;
}

const labels = rows.map((row) => wrapped(row.label, innerWidth < 720 ? 20 : 34));

function barChart(metric) {
    const decimals = decimalsOf(metric);
    const means = rows.map((row) => meanOf(row, metric));
    const ranges = rows.map((row) => rangeOf(row, metric));
    const label = (item) => `${figureOf(rows[item.dataIndex], metric, decimals)} ${metric.unit ?? ""}`;
    return {
        type: "bar",
        data: {labels, datasets: [{data: means, ranges, backgroundColor: colour("heat"),
                                   maxBarThickness: 22}]},
        options: {
            indexAxis: "y",
            scales: {
                x: axis(titleOf(metric), spanOf([0, ...ranges.flatMap((range) => range ?? [])])),
                y: {grid: {display: false}, ticks: {autoSkip: false}},
            },
            plugins: {
                legend: {display: false},
                tooltip: {callbacks: {title: ([item]) => rows[item.dataIndex].label, label}},
            },
        },
        plugins: [whiskers],
    };
}

// Where the last key runs through numbers, each choice for the other keys is a line over them.
const LINE_COLOURS = ["buy", "sell", "good", "other"];
const LINE_DASHES = [[], [8, 6], [2, 5], [10, 4, 2, 4]]; // so that equal lines show through each other

function findLines() {
    const along = (row) => Number(row.variant[keys.at(-1)]);
    if (!keys.length || !rows.every((row) => Number.isFinite(along(row)))) return null;
    const found = new Map();
    for (const row of [...rows].sort((a, b) => along(a) - along(b))) {
        const name = keys.slice(0, -1).map((key) => row.variant[key]).join(", ");
        found.set(name, [...found.get(name) ?? [], {x: along(row), row}]);
    }
    return found.size <= LINE_COLOURS.length * LINE_DASHES.length && rows.length >= 3 * found.size
        ? [...found] : null;
}

const lines = findLines();

function lineChart(metric) {
    const decimals = decimalsOf(metric);
    const datasets = lines.map(([name, points], i) => line(
        name, points.map(({x, row}) => ({x, y: meanOf(row, metric)})),
        colour(LINE_COLOURS[i % LINE_COLOURS.length]),
        {borderDash: LINE_DASHES[(i + Math.floor(i / LINE_COLOURS.length)) % LINE_DASHES.length],
         order: -i, pointRadius: 2.5, ranges: points.map(({row}) => rangeOf(row, metric))}));
    const label = ({datasetIndex, dataIndex}) => {
        const {row} = lines[datasetIndex][1][dataIndex];
        return `${row.label}: ${figureOf(row, metric, decimals)} ${metric.unit ?? ""}`;
    };
    return {
        type: "line",
        data: {datasets},
        options: {
            interaction: {mode: "nearest", axis: "x", intersect: false},
            scales: {
                x: axis(keys.at(-1), {type: "linear"}),
                y: axis(titleOf(metric), spanOf(rows.flatMap((row) => rangeOf(row, metric) ?? []))),
            },
            plugins: {legend: {display: lines.length > 1}, tooltip: {callbacks: {label}}},
        },
        plugins: [whiskers],
    };
}

function showVariants() {
    const names = keys.length ? keys.map((key) => ({heading: key, value: (row) => row.variant?.[key]}))
                              : [{heading: "Variant", value: "label"}];
    const figures = metrics.map((metric) => {
        const decimals = decimalsOf(metric);
        return {heading: metric.label, unit: metric.unit, className: "number",
                value: (row) => figureOf(row, metric, decimals)};
    });
    const errors = rows.some((row) => row.error)
        ? [{heading: "Failure", value: "error", className: "wraps"}] : [];
    fill("variants", table(
        [...names, {heading: "Runs", value: "runs", decimals: 0}, ...figures, ...errors], rows));
}

function showMetrics() {
    const barHeight = 10 + 15 * Math.max(1, ...labels.map((label) => label.length));
    const height = lines ? 300 + 15 * lines.length : Math.min(16000, 70 + rows.length * barHeight);
    const drawn = metrics.filter((metric) => rows.some((row) => typeof row[metric.key] === "number"));
    drawn.forEach((metric, i) => {
        const box = element("div", "chart");
        box.id = `metric-${i}`;
        box.style.height = `${height}px`;
        byId("metrics").append(element("section", "", element("h2", "", metric.label), box));
    });
    drawn.forEach((metric, i) => draw(`metric-${i}`, () => (lines ? lineChart : barChart)(metric)));
}

const failed = rows.filter((row) => row.error).length;
const uncertain = rows.some((row) => metrics.some((metric) => intervalOf(row, metric) != null));
setTitle(title);
fill("subtitle", `${counted(rows.length, "variant")}.`,
     uncertain ? " Figures are means over the runs; ± and whiskers are 95% confidence intervals." : "");
showNotice(failed ? `${counted(failed, "variant")} failed. The table's last column says why.` : "");
showVariants();
showMetrics();
