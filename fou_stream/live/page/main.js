// Asks the worker for what is to be shown, again and again, and handles the controls.

import { showDetail } from "./detail.js";
import { byId, count, duration, html, moment, update } from "./dom.js";
import { showList } from "./list.js";

const [PAUSE, PATIENCE] = [1000, 8000]; // milliseconds: between requests, and for an answer
const REST = 10; // times an answer's own time, so that a page never takes much of a busy worker

const asked = { search: "", sort: "name", order: "ascending", start: 0 };
let view = null;
let answeredAt = null;
let [timer, newest] = [0, 0];

const chosen = () => new URLSearchParams(location.hash.slice(1)).get("stream");

function showHealth({ kafka, trouble, lag, partitions, checkpoint_age: saved, fit_age: fitted, rejected, causes, expired, webhook }, held) {
  const item = (title, text, kind = "") => html("div", { class: kind }, html("dt", {}, title), html("dd", {}, text));
  const reasons = Object.entries(rejected).map(([reason, n]) => `${count(n)} ${reason}`);
  const lost = !byId("lost").hidden;
  update(byId("health"),
    item("Status", lost ? "lost" : trouble ?? "live", `status ${lost ? "alarm" : trouble ? "warning" : "good"}`),
    item("Streams", count(held)),
    item("Oldest fit", fitted < 1 ? "fresh" : duration(fitted)),
    kafka && item("Lag", `${count(lag)} records`),
    kafka && item("Last checkpoint", saved === null ? "none yet" : `${duration(saved)} ago`),
    webhook && item("Webhook", webhook, "alarm"),
    expired > 0 && item("Expired", count(expired)),
    item("Rejected", reasons.join(", ") || "0", reasons.length ? "warning" : ""));
  update(byId("causes"), causes.map((cause) => html("li", {}, cause)));
  byId("rejections").hidden = !causes.length;
  const own = partitions.length ? `, from partition${partitions.length > 1 ? "s" : ""} ${partitions.join(", ")}` : "";
  byId("scope").textContent = kafka
    ? `This page shows only this worker's streams${own}. Each worker of the group has its own page.`
    : "This page shows only this worker's streams, since it started.";
}

function show() {
  document.body.classList.toggle("chosen", chosen() !== null);
  for (const heading of document.querySelectorAll("[data-sort]")) {
    heading.ariaSort = heading.dataset.sort === asked.sort ? asked.order : null;
  }
  if (!view) return;
  showHealth(view.health, view.list.held);
  showList(view.list, view.stream?.name);
  showDetail(view.stream, chosen());
}

async function refresh() {
  clearTimeout(timer);
  const [own, began] = [++newest, performance.now()];
  const query = new URLSearchParams(chosen() === null ? asked : { ...asked, stream: chosen() });
  const answer = await fetch(`page/view?${query}`, { signal: AbortSignal.timeout(PATIENCE) })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
  if (own !== newest) return;
  if (answer) [view, answeredAt, asked.start] = [answer, Date.now() / 1000, answer.list.start];
  const since = answeredAt ? ` These figures are from ${moment(answeredAt)}.` : "";
  const warning = `This page has lost the worker, and keeps trying.${since}`;
  if (!answer && byId("lost").textContent !== warning) byId("lost").textContent = warning;
  byId("lost").hidden = Boolean(answer);
  document.body.classList.toggle("stale", !answer);
  const pause = answer ? Math.max(PAUSE, REST * (performance.now() - began)) : PAUSE;
  if (!document.hidden) timer = setTimeout(refresh, Math.min(pause, PATIENCE));
  show();
}

function ask(changes) {
  Object.assign(asked, { start: 0 }, changes);
  clearTimeout(timer);
  newest++;
  timer = setTimeout(refresh, "search" in changes ? 150 : 0);
}

function moveFocus(by) {
  const stops = [byId("search"), ...byId("rows").querySelectorAll("a")];
  stops[stops.indexOf(document.activeElement) + by]?.focus();
}

byId("search").addEventListener("input", ({ target }) => ask({ search: target.value }));
byId("earlier").addEventListener("click", () => ask({ start: Math.max(asked.start - view.list.size, 0) }));
byId("later").addEventListener("click", () => ask({ start: asked.start + view.list.size }));
byId("rows").addEventListener("click", ({ target }) => {
  if (!target.closest("a")) target.closest("tr")?.querySelector("a").click();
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
  else if (by && (event.target === search || byId("rows").contains(event.target))) moveFocus(by);
  else return;
  event.preventDefault();
});
addEventListener("hashchange", async () => {
  await refresh();
  // On a phone one of the two is hidden, and the focus must not be left in it.
  if (!byId("streams").offsetParent) byId("name").focus();
  else if (!byId("detail").offsetParent) byId("rows").querySelector("a")?.focus();
});
addEventListener("resize", show);
document.addEventListener("visibilitychange", refresh);
show();
refresh();
