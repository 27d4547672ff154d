// Asks its source for what is to be shown, again and again, and handles the controls.

import { dateText } from "./axes.js";
import { showDetail, showMessage } from "./detail.js";
import { byId, count, duration, html, update } from "./dom.js";
import { linkTo, showList } from "./list.js";
import { fetchView } from "./source.js";

const [PAUSE, LONGEST_PAUSE] = [1000, 8000]; // milliseconds between requests
const REST = 10; // times an answer's own time, so that a page never takes much of a busy worker
const USUAL = { search: "", sort: "attention", order: "descending", start: 0 };

// What is asked for is kept in the address, so that a reload or a link keeps it.
const asked = { ...USUAL, ...Object.fromEntries([...new URLSearchParams(location.search)].filter(([name]) => name in USUAL)) };
let [view, viewOf, answeredAt] = [null, null, null]; // `viewOf` is the name that it was asked with
let [timer, requests, share] = [0, 0, 1];
let left = { scroll: 0, name: null }; // where the list was, when a phone left it for a stream

const chosen = () => new URLSearchParams(location.hash.slice(1)).get("stream");
const isLost = () => !byId("lost").hidden;
const item = (title, text, kind = "") => html("div", { class: kind }, html("dt", {}, title), html("dd", {}, text));

function workerItems({ kafka, trouble, is_live: live, tick_age: ticked, lag, checkpoint_age: saved, fit_age: fitted, rejected, expired, webhook }) {
  const reasons = Object.entries(rejected).map(([reason, n]) => `${count(n)} ${reason.replaceAll("_", " ")}`);
  const status = isLost() ? ["lost", "alarm"] : trouble || !live ? [trouble ?? "waiting for ticks", "warning"] : ["live", "good"];
  return [
    item("Status", status[0], `status ${status[1]}`),
    ticked !== null && item("Last tick", ticked < 5 ? "just now" : `read ${duration(ticked)} ago`, live ? "" : "warning"),
    fitted >= 5 && item("Oldest fit", duration(fitted)),
    kafka && item("Lag", `${count(lag)} records`),
    kafka && item("Last checkpoint", saved === null ? "none yet" : `${duration(saved)} ago`),
    webhook && item("Webhook", webhook, "alarm"),
    expired > 0 && item("Expired", count(expired)),
    reasons.length > 0 && item("Rejected", reasons.join(", "), "warning"),
  ];
}

function showHealth(health, held) {
  const { open, about, kafka, is_stored: isStored, causes = [], partitions = [] } = health;
  document.title = `${open ? `(${count(open)}) ` : ""}fou-stream`;
  update(byId("health"), item("Open alerts", count(open), open ? "alarm" : "good"), item("Streams", count(held)), isStored ? [] : workerItems(health));
  update(byId("about"), about && html("span", {}, about));
  update(byId("causes"), causes.map((cause) => html("li", {}, cause)));
  byId("about").hidden = !about;
  byId("rejections").hidden = !causes.length;
  const own = partitions.length ? `, from partition${partitions.length > 1 ? "s" : ""} ${partitions.join(", ")}` : "";
  byId("scope").textContent = kafka ? `This page shows only this worker's streams${own}. Each worker of the group has its own page.` : "";
}

function show() {
  const name = chosen();
  document.body.classList.toggle("chosen", name !== null);
  for (const heading of document.querySelectorAll("[data-sort]")) {
    heading.ariaSort = heading.dataset.sort === asked.sort ? asked.order : null;
  }
  if (!view) return;
  showHealth(view.health, view.list.held);
  showList(view.list, name ?? view.stream?.name);
  if (view.stream && (name ?? view.stream.name) === view.stream.name) showDetail(view.stream, share);
  else if (name === null) showMessage("");
  else if (isLost()) showMessage("That stream cannot be shown until the worker answers again.");
  else showMessage(viewOf === name ? "There is no such stream here. It may have moved to another worker, or have expired." : "Loading.");
}

async function refresh() {
  clearTimeout(timer);
  const [own, began, name] = [++requests, performance.now(), chosen()];
  const answer = await fetchView(name === null ? asked : { ...asked, stream: name });
  if (own !== requests) return;
  if (answer) [view, viewOf, answeredAt, asked.start] = [answer, name, Date.now() / 1000, answer.list.start];
  const since = answeredAt ? ` These figures are from ${dateText(answeredAt, { timeStyle: "medium" })} UTC.` : "";
  const warning = `This page has lost the worker, and keeps trying.${since}`;
  if (!answer && byId("lost").textContent !== warning) byId("lost").textContent = warning;
  byId("lost").hidden = Boolean(answer);
  document.body.classList.toggle("stale", !answer);
  const pause = answer ? Math.max(PAUSE, REST * (performance.now() - began)) : PAUSE;
  // A hidden tab goes on too, more slowly, since its title counts the alerts.
  if (!answer?.health.is_stored) timer = setTimeout(refresh, document.hidden ? LONGEST_PAUSE : Math.min(pause, LONGEST_PAUSE));
  show();
}

function ask(changes) {
  Object.assign(asked, { start: 0 }, changes);
  const query = new URLSearchParams(Object.entries(asked).filter(([name, value]) => value !== USUAL[name]));
  history.replaceState(null, "", `?${query}${location.hash}`);
  clearTimeout(timer);
  requests++;
  timer = setTimeout(refresh, "search" in changes ? 150 : 0);
}

function moveFocus(by) {
  const stops = [byId("search"), ...byId("rows").querySelectorAll("a")];
  stops[stops.indexOf(document.activeElement) + by]?.focus();
}

async function openFirst() {
  await refresh();
  if (view?.list.rows.length && !isLost()) location.hash = linkTo(view.list.rows[0].name);
}

/** On a phone one of the two is hidden. The focus must not be left in it, nor the list's place be lost. */
function turnPage() {
  if (byId("streams").offsetParent) left = { scroll: scrollY, name: chosen() };
  show();
  if (!byId("streams").offsetParent) {
    byId("name").focus({ preventScroll: true });
    scrollTo(0, 0);
  } else if (!byId("detail").offsetParent) {
    [...byId("rows").children].find((row) => row.dataset.stream === left.name)?.querySelector("a").focus({ preventScroll: true });
    scrollTo(0, left.scroll);
  }
  refresh();
}

history.scrollRestoration = "manual";
byId("search").value = asked.search;
byId("search").addEventListener("input", ({ target }) => ask({ search: target.value }));
byId("earlier").addEventListener("click", () => ask({ start: Math.max(asked.start - view.list.size, 0) }));
byId("later").addEventListener("click", () => ask({ start: asked.start + view.list.size }));
byId("rows").addEventListener("click", ({ target }) => {
  if (!target.closest("a")) target.closest("tr")?.querySelector("a").click();
});
byId("body").addEventListener("click", ({ target }) => {
  if (!target.dataset.share) return;
  share = Number(target.dataset.share);
  show();
});
for (const heading of document.querySelectorAll("[data-sort]")) {
  heading.firstChild.addEventListener("click", () => {
    const { sort } = heading.dataset;
    const descending = sort === asked.sort ? asked.order === "ascending" : sort !== "name";
    ask({ sort, order: descending ? "descending" : "ascending" });
  });
}
addEventListener("keydown", (event) => {
  const [search, by] = [byId("search"), { ArrowDown: 1, ArrowUp: -1 }[event.key]];
  if (event.key === "/" && event.target !== search && !event.ctrlKey && !event.metaKey) search.focus();
  else if (event.key === "Enter" && event.target === search) openFirst();
  else if (by && (event.target === search || byId("rows").contains(event.target))) moveFocus(by);
  else return;
  event.preventDefault();
});
addEventListener("hashchange", turnPage);
addEventListener("resize", show);
document.addEventListener("visibilitychange", refresh);
show();
refresh();
