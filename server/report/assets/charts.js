// Chart.js in the page's colours, with units on the axes.

const darkScheme = matchMedia("(prefers-color-scheme: dark)");
const drawings = new Map(); // the id of a chart's box, and the function that configures the chart

function colour(name) {
    return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

// `share` of the way from one #rrggbb to another.
function blend(from, to, share) {
    const channel = (hex, at) => parseInt(hex.slice(at, at + 2), 16);
    return `rgb(${[1, 3, 5].map(
        (at) => Math.round(channel(from, at) + share * (channel(to, at) - channel(from, at))))})`;
}

// A line stands in the legend as a line with its dashes, and a band as a block.
function legendOf(chart) {
    return chart.data.datasets.map((set, datasetIndex) => ({
        datasetIndex,
        text: set.label,
        hidden: !chart.isDatasetVisible(datasetIndex),
        pointStyle: set.pointStyle ?? (set.fill ? "rect" : "line"),
        fontColor: colour("muted"),
        fillStyle: set.backgroundColor,
        strokeStyle: set.backgroundColor,
        lineWidth: set.borderWidth,
        lineDash: set.borderDash,
    }));
}

function applyTheme() {
    Chart.defaults.color = colour("muted");
    Chart.defaults.borderColor = colour("rule");
    Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
    Chart.defaults.locale = "en";
    Chart.defaults.animation = false;
    Chart.defaults.maintainAspectRatio = false;
    Chart.defaults.plugins.legend.position = "bottom";
    Object.assign(Chart.defaults.plugins.legend.labels,
                  {usePointStyle: true, pointStyleWidth: 20, boxHeight: 9, generateLabels: legendOf});
}

// Draws or redraws the chart in a box. Series that the reader has switched off stay off.
function draw(id, configure) {
    drawings.set(id, configure);
    const box = byId(id);
    const config = configure();
    const old = box.firstChild && Chart.getChart(box.firstChild);
    if (old) {
        const off = old.data.datasets.filter((_, i) => !old.isDatasetVisible(i));
        for (const dataset of config.data.datasets)
            dataset.hidden = off.some((other) => other.label === dataset.label);
        old.data = config.data;
        old.options = config.options;
        old.update();
        return;
    }
    const canvas = element("canvas");
    canvas.setAttribute("role", "img");
    canvas.setAttribute("aria-label", box.closest("section").querySelector("h2").textContent);
    box.replaceChildren(canvas);
    new Chart(canvas, config);
}

applyTheme();
darkScheme.addEventListener("change", () => {
    applyTheme();
    drawings.forEach((configure, id) => draw(id, configure));
});

function axis(title, more = {}) {
    return {title: {display: true, text: title}, ...more};
}

function line(label, data, stroke, more = {}) {
    return {label, data, borderColor: stroke, backgroundColor: stroke, borderWidth: 2,
            pointRadius: 0, ...more};
}

// The positions of at most `most` stamps at which a round period begins.
function roundTimes(stamps, most) {
    const seconds = stamps.map((stamp) => Date.parse(`${stamp.slice(0, 19)}Z`) / 1000);
    const months = stamps.map((stamp) => 12 * stamp.slice(0, 4) + (stamp.slice(5, 7) - 1));
    const periods = [
        ...[1, 10, 60, 300, 900, 1800].map((length) => [seconds, length]),
        ...[1, 2, 3, 6, 12, 24, 48, 168].map((hours) => [seconds, 3600 * hours]),
        ...[1, 2, 3, 6, 12, 60, 600].map((length) => [months, length]),
    ];
    for (const [times, length] of periods) {
        const begins = (i) => i ? Math.floor(times[i] / length) > Math.floor(times[i - 1] / length)
                                : times === seconds && times[0] % length === 0;
        const found = stamps.map((_, i) => i).filter(begins);
        if (found.length <= most) return found.length ? found : [0];
    }
    return [0];
}

// Series over time, with a value for each stamp.
function timeChart(stamps, zone, datasets, unit, yAxis) {
    const label = (stamp) => (clockOf(stamp) === "00:00" ? dayOf(stamp) : clockOf(stamp));
    const x = axis(`time of delivery (${zone})`, {
        afterBuildTicks: (scale) => {
            const most = Math.max(2, scale.chart.width / 75);
            scale.ticks = stamps.length ? roundTimes(stamps, most).map((value) => ({value})) : [];
        },
        ticks: {autoSkip: false, maxRotation: 0, callback: (index) => label(stamps[index])},
    });
    const callbacks = {
        title: ([item]) => (item ? momentOf(stamps[item.dataIndex]) : ""),
        label: (item) => `${item.dataset.label}: ${quantity(item.raw, unit)}`,
    };
    return {
        type: "line",
        data: {labels: stamps, datasets},
        options: {
            interaction: {mode: "index", intersect: false},
            scales: {x, y: yAxis},
            plugins: {tooltip: {callbacks, filter: (item) => item.raw !== null}},
        },
    };
}
