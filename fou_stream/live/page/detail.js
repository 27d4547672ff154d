// One stream: its alerts, what its figures mean, and their charts.

import { cycleChart, diagram, forecastChart, timeline } from "./charts.js";
import { byId, card, count, duration, html, quiet, tag, update } from "./dom.js";

const KINDS = { level: "a level", price: "a price", increment: "amounts per step", counter: "a counter", event: "events" };
const TWO_COLUMNS = 680;
const [GAP, PADDING] = [14, 34]; // between cards and within one, as in style.css

const sentence = (text) => `${text.replace(/^(?!dt)[a-z]/, (letter) => letter.toUpperCase())}.`;

function tile(title, text, about) {
  const [value, ends] = (text && text !== "-" ? text : "–").split(" [");
  const range = [ends?.slice(0, -1).replace(", ", " to "), about].filter(Boolean);
  return html("div", { class: "card tile" }, html("dt", {}, title), html("dd", {}, value), range.map((line) => html("dd", { class: "quiet" }, line)));
}

function tiles({ cells, zscore, ready, flags, effects, hurst, sigma_over: over, step_sigma: ofStep }) {
  const amounts = ready && hurst && cells["halves in"] === "-";
  const score = zscore === null ? "-" : `${zscore < 0 ? "−" : "+"}${Math.abs(zscore).toFixed(1)}`;
  const broken = flags.includes("reversion_broken");
  const withoutMean = flags.includes("no_mean_reversion") ? "no reversion shows" : "";
  const alpha = "α is the diagram's slope: 0.5 for white noise, and 1.5 for a random walk";
  return html("dl", { class: "tiles" },
    ready && !hurst && cells["α"] !== "-" ? tile("α, in place of H", cells["α"], alpha) : tile("H, the memory", ready && cells.H),
    ofStep ? tile(`σ, the noise over ${ofStep[1]}`, ofStep[0], `over ${over}, ${cells["σ"]}`) : tile(`σ, the noise over ${over}`, cells["σ"]),
    broken || flags.includes("doubtful_kind") ? tile("A distance halves in", "-", broken ? "reversion has broken" : "the kind is in doubt")
      : tile("A distance halves in", cells["halves in"], amounts ? "amounts have no such time" : withoutMean),
    tile("z-score", score, zscore === null ? withoutMean : `sds from the ${broken ? "old " : effects.includes("wandering_mean") ? "present " : ""}mean`));
}

function alertList(title, alerts, more) {
  const lines = alerts.toReversed().map(({ kind, text, ended, ago }) =>
    html("li", { class: ended === null ? "" : "old" }, tag(kind.replace("_", " "), ended === null ? "alarm" : "plain"),
      html("span", {}, `${text}. `), html("small", {}, `${ended === null ? "Raised" : "Ended"} ${ago}.`)));
  const earlier = more > 0 && quiet(`${count(more)} earlier ${more > 1 ? "ones are" : "one is"} only marked in the chart.`);
  return lines.length > 0 && card(title, [], html("ul", { class: "notes alerts" }, lines), earlier);
}

function noteList({ notes }) {
  const order = ["flag", "effect", "setting", "remark"];
  // The lack of reversion is no doubt about H, so it is not shown as a warning.
  const colour = (about, code) => (about === "effect" ? about : code === "no_mean_reversion" ? "plain" : "warning");
  const label = ({ about, code, title }) => order.indexOf(about) < 2 && tag(title, colour(about, code));
  const lines = notes.toSorted((a, b) => order.indexOf(a.about) - order.indexOf(b.about))
    .map((note) => html("li", { title: note.code }, label(note), html("span", {}, sentence(note.text))));
  return lines.length > 0 && html("ul", { class: "notes" }, lines);
}

/** In place of a stream that cannot be shown. */
export function showMessage(text) {
  update(byId("name"));
  update(byId("body"), text && html("p", { class: "card" }, text));
}

/** `share` is the part of its record that the chart of its values shows. */
export function showDetail(stream, share) {
  const body = byId("body");
  const read = stream.read === undefined ? "" : `, read ${stream.read < 5 ? "just now" : `${duration(stream.read)} ago`}`;
  const last = stream.axis === "tick" ? `the last${read || " is its end"}` : `the last at ${stream.last}${read}`;
  update(byId("name"), html("bdi", {}, stream.short), stream.whole !== stream.short && html("small", {}, html("bdi", {}, stream.whole)),
    html("small", {}, `${KINDS[stream.kind]} · ${count(stream.ticks)} ticks · ${last}`));
  const whole = body.clientWidth - PADDING;
  if (whole <= 0) return; // on a phone, while the list is shown
  const half = body.clientWidth >= TWO_COLUMNS ? Math.floor((body.clientWidth - GAP) / 2) - PADDING : whole;
  const band = `${Number((100 * stream.confidence).toFixed(4))}% band`;
  const focused = document.activeElement.dataset?.share;
  update(body,
    alertList("Open alerts", stream.alerts.filter(({ ended }) => ended === null)),
    timeline(stream, whole, band, share),
    html("div", { class: "card" }, html("p", { class: "meaning" }, stream.meaning), noteList(stream)),
    tiles(stream),
    stream.plan && card("What lies ahead", [], html("p", {}, stream.plan)),
    alertList("Past alerts", stream.alerts.filter(({ ended }) => ended !== null), stream.marks.length),
    html("div", { class: half < whole ? "pair" : "stack" }, diagram(stream, half), forecastChart(stream, half, band)),
    cycleChart(stream, whole));
  if (focused) body.querySelector(`[data-share="${focused}"]`)?.focus({ preventScroll: true });
}
