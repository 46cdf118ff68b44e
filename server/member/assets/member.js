// A member's page: it fetches the figures with the link's secret, and shows a statement in its own
// place. The secret is in the address's fragment, which a browser sends to nobody.

const POLL_MS = 3000;
const STALE_MS = 60000; // the day and the month, if no new slot brings them sooner
const PATIENCE_MS = 30000;

const secret = location.hash.slice(1) || history.state?.secret || "";
const seen = {now: null, slot: null, at: 0, date: null};

class Refusal extends Error {}

// The address is relative, so that a proxy may put the page under any path.
async function ask(route) {
    if (!/^\w+$/.test(secret)) throw new Refusal();
    const timeout = new AbortController();
    setTimeout(() => timeout.abort(), PATIENCE_MS);
    const response = await fetch(`member/${route}`, {
        headers: {Authorization: `Bearer ${secret}`}, signal: timeout.signal});
    if (response.status === 401 || !byId("refused").hidden) throw new Refusal();
    if (response.ok) return response;
    const isOurs = response.headers.get("Content-Type")?.startsWith("text/plain");
    throw Object.assign(new Error(), {reason: isOurs && (await response.text()).trim()});
}

const askJson = async (route) => (await ask(route)).json();

// Nothing that was shown before stays, not even hidden.
function showRefusal() {
    closeStatement();
    byId("cards")?.remove();
    fill("title", "Your energy");
    fill("subtitle");
    showNotice("");
    byId("refused").hidden = false;
}

function showFailure(error) {
    if (error instanceof Refusal || !byId("refused").hidden) return showRefusal();
    if (!seen.now) fill("subtitle");
    const text = error.reason ? `The server says: ${error.reason}.` : "The community's server cannot be reached.";
    showNotice(`${text} ${seen.now ? `These figures are from ${momentOf(seen.now.slot)}. ` : ""}This page keeps trying.`);
}

// For what a tap asks for. Its failure is told where it is seen.
async function attempt(action) {
    fill("toolbar-notice");
    try {
        await action();
    } catch (error) {
        if (error instanceof Refusal) return showRefusal();
        const text = `That did not work${error.reason ? `: ${error.reason}` : "; try again in a moment"}.`;
        fill("toolbar-notice", text);
        showNotice(text);
        scrollTo(0, 0);
    }
}

// ---- The figures ----

async function loadDay() {
    const {date} = seen;
    const day = await askJson(date ? `day?date=${date}` : "day");
    if (date === seen.date) showDay(day, seen.now, goToDay);
}

function goToDay(date) {
    seen.date = date;
    attempt(loadDay);
}

async function update() {
    const now = await askJson("now");
    const slot = `${now.slot} ${now.standing}`;
    const months = slot !== seen.slot || Date.now() - seen.at > STALE_MS ? await askJson("months") : null;
    seen.now = now;
    showHeader(now);
    showNow(now);
    showStorage(now);
    if (!months) return;
    showMonth(months, now);
    showStatements(months.statements, (month) => attempt(() => openStatement(month, true)));
    byId("cards").hidden = false;
    await loadDay();
    Object.assign(seen, {slot, at: Date.now()});
}

async function watch() {
    for (; byId("refused").hidden; await new Promise((resolve) => setTimeout(resolve, POLL_MS)))
        if (!seen.now || !document.hidden) await update().catch(showFailure);
}

// ---- A statement ----

const statementRoute = (month, format) => `statement?month=${month}&format=${format}`;
const withoutSecret = () => location.pathname + location.search;

function showPage(isShown) {
    byId("shared-style").media = isShown ? "all" : "not all";
    byId("page").hidden = !isShown;
    byId("toolbar").hidden = byId("statement").hidden = isShown;
}

// It takes the page's place, which every phone can print. A browser prints the address too, so
// the secret moves from there into the history's entry.
async function openStatement(month, isNew) {
    const html = await (await ask(statementRoute(month, "html"))).text();
    const sheet = new DOMParser().parseFromString(html, "text/html");
    if (isNew && !history.state?.month) history.pushState({secret, month}, "", withoutSecret());
    document.title = sheet.title;
    byId("statement").replaceChildren(sheet.querySelector("style"), ...sheet.body.children);
    showPage(false);
    scrollTo(0, 0);
}

function closeStatement() {
    document.title = "Your energy";
    byId("statement").replaceChildren();
    showPage(true);
    applyTheme();
    if (byId("cards")) drawings.forEach((configure, id) => draw(id, configure));
}

async function saveStatement(format) {
    const {month} = history.state;
    const link = element("a");
    link.href = URL.createObjectURL(await (await ask(statementRoute(month, format))).blob());
    link.download = `statement-${month}.${format}`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), PATIENCE_MS);
}

function followHistory() {
    if ((location.hash.slice(1) || history.state?.secret || "") !== secret) location.reload();
    else if (history.state?.month) attempt(() => openStatement(history.state.month, false));
    else closeStatement();
}

byId("back").onclick = () => history.back();
byId("print").onclick = () => print();
byId("save-html").onclick = () => attempt(() => saveStatement("html"));
byId("save-csv").onclick = () => attempt(() => saveStatement("csv"));
addEventListener("popstate", followHistory);
addEventListener("beforeprint", () => history.replaceState({...history.state, secret}, "", withoutSecret()));
addEventListener("afterprint", () => history.state.month || history.replaceState(null, "", `#${secret}`));

followHistory();
watch();
