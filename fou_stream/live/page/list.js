// The list of streams. Its source searches and sorts it, so only one page of it is ever here.

import { extent } from "./axes.js";
import { Chart } from "./chart.js";
import { byId, count, html, tag, update } from "./dom.js";

const LEAST_RANGE = 0.2; // of H in a sparkline, or chance would look like change
const RANKS = ["open", "fault", "recent", "doubt", "old"];

export const linkTo = (name) => `#${new URLSearchParams({ stream: name })}`;

function sparkline(values) {
  const [least, most] = extent(values);
  const room = Math.max(LEAST_RANGE - (most - least), 0) / 2;
  const ranges = { x: [0, Math.max(values.length - 1, 1)], y: [least - room, most + room] };
  const chart = new Chart({ width: 60, height: 28, ...ranges, label: "H lately" });
  return chart.line(values.map((value, i) => [i, value]), "main").element;
}

function hurstCell({ hurst: band, ready }) {
  if (!band) return [html("span", { class: "quiet" }, ready ? "none" : "warming up")];
  const ends = `${band.low.toFixed(2)}–${band.high.toFixed(2)}`;
  return [html("strong", {}, band.value.toFixed(2)), html("small", {}, ends)];
}

function newRow(name) {
  const row = html("tr", {}, html("th", { scope: "row" }, html("a", { href: linkTo(name) }), html("div")));
  row.append(...["", "spark", "count"].map((kind) => html("td", { class: kind })));
  row.dataset.stream = name;
  return row;
}

function fillRow(row, stream, chosen) {
  const [head, value, spark, open] = row.children;
  update(head.firstChild, html("bdi", {}, stream.short));
  update(head.lastChild, stream.reason && html("span", { class: `reason ${RANKS[stream.rank]}` }, stream.reason));
  update(value, hurstCell(stream));
  update(spark, sparkline(stream.spark));
  update(open, stream.open ? tag(count(stream.open), "alarm") : html("span", { class: "quiet" }, "0"));
  head.firstChild.ariaCurrent = stream.name === chosen ? "true" : null;
}

export function showList({ rows, held, found, start, size }, chosen) {
  const body = byId("rows");
  const focused = document.activeElement;
  const old = new Map([...body.children].map((row) => [row.dataset.stream, row]));
  rows.forEach((stream, i) => {
    const row = old.get(stream.name) ?? newRow(stream.name);
    fillRow(row, stream, chosen);
    if (body.children[i] !== row) body.insertBefore(row, body.children[i] ?? null);
  });
  while (body.children.length > rows.length) body.lastChild.remove();
  if (focused.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });

  let range = `${count(start + 1)}–${count(start + rows.length)} of ${count(found)}`;
  if (!found) range = held ? `None of ${count(held)} streams has that in its name.` : "No stream has had a tick yet.";
  byId("range").textContent = range;
  byId("earlier").hidden = byId("later").hidden = found <= size;
  byId("earlier").ariaDisabled = start === 0;
  byId("later").ariaDisabled = start + size >= found;
}
