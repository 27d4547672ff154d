// One stream: what its figures mean, and their charts.

import { Chart, extent, roundTicks, short } from "./chart.js";
import { byId, count, flagTag, html, moment, printable, tag, unitFor, update } from "./dom.js";

const KINDS = { level: "a level", price: "a price", increment: "amounts per step", counter: "a counter", event: "events" };
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];
const TICK_ROOM = 90; // pixels
const TWO_COLUMNS = 680;
const [GAP, PADDING] = [14, 34]; // between cards and within one, as in style.css

const sentence = (text) => `${text.replace(/^[a-z]/, (letter) => letter.toUpperCase())}.`;
const key = (kind, text) => html("span", { class: `key ${kind}` }, text);

function card(title, keys, ...content) {
  const legend = html("span", { class: "keys" }, keys);
  return html("section", { class: "card" }, html("div", { class: "head" }, html("h3", {}, title), legend), content);
}

function tile(title, text, about) {
  const [value, ends] = (text && text !== "-" ? text : "–").split(" [");
  const range = ends ? ends.slice(0, -1).replace(", ", " to ") : about;
  return html("div", { class: "card tile" }, html("dt", {}, title), html("dd", {}, value), html("dd", { class: "quiet" }, range));
}

function tiles({ cells, zscore, ready, flags, effects, hurst, seconds }) {
  const unit = seconds ? "over a second" : "over a unit of dt";
  const amounts = ready && hurst && cells["halves in"] === "-";
  const score = zscore === null ? "-" : `${zscore < 0 ? "−" : "+"}${Math.abs(zscore).toFixed(1)}`;
  const broken = flags.includes("reversion_broken");
  const withoutMean = flags.includes("no_mean_reversion") ? "no reversion shows" : "";
  return html("dl", { class: "tiles" },
    ready && !hurst && cells["α"] !== "-" ? tile("α, in place of H", cells["α"]) : tile("H, the memory", ready && cells.H, ""),
    tile(`σ, ${unit}`, cells["σ"], ""),
    broken || flags.includes("doubtful_kind") ? tile("A distance halves in", "-", broken ? "reversion has broken" : "the kind is in doubt")
      : tile("A distance halves in", cells["halves in"], amounts ? "amounts have no such time" : withoutMean),
    tile("z-score", score, zscore === null ? withoutMean : `sds from the ${broken ? "old " : effects.includes("wandering_mean") ? "present " : ""}mean`));
}

function hurstChart({ trail, alerts: alarms }, width, band) {
  const title = "H over time";
  if (!trail.length) return card(title, [], html("p", { class: "quiet" }, "There has been no H so far."));
  const x = extent([...trail.map(([at]) => at), Math.max(trail[0][0], alarms.at(-1)?.at ?? -Infinity)], 0);
  const chart = new Chart({ width, height: 210, x, y: [0, 1], label: "H over time, with its band and alarms" });
  const ticks = roundTicks(x, width / (1.3 * TICK_ROOM), CLOCK_STEPS).map((at) => [at, moment(at, x[1] - x[0])]);
  chart.axes(ticks, [0, 0.25, 0.5, 0.75, 1].map((h) => [h, `${h}`])).level(0.5, "neutral");
  chart.band(trail.map(([at, , low, high]) => [at, low, high]), "main").line(trail.map(([at, h]) => [at, h]), "main");
  chart.dot(...trail.at(-1).slice(0, 2), "main");
  for (const { at } of alarms) if (at >= x[0]) chart.upright(at, "alarm");
  const keys = [key("main", `H and its ${band}`), key("neutral", "no memory"), alarms.length > 0 && key("alarm", "alarm")];
  return card(title, keys, chart.element);
}

function alertList({ alerts }) {
  const lines = alerts.toReversed().map(({ kind, text, open }) =>
    html("li", {}, tag(kind, open ? "alarm" : "plain"), html("span", {}, `${printable(text)}.`)));
  return lines.length > 0 && card("Alerts", [], html("ul", { class: "notes" }, lines));
}

function diagram({ octaves, scales, cells }, width) {
  const points = octaves.filter(({ observed }) => observed > 0).map((octave) => ({
    ...octave,
    x: Math.log2(octave.scale),
    y: Math.log10(octave.observed),
    error: Math.min((1.96 * octave.stderr) / octave.observed, 5) / Math.LN10,
    used: scales[0] <= octave.scale && octave.scale <= scales[1],
  }));
  if (!points.length) return null;
  const y = extent(points.flatMap((point) => [point.y - point.error, point.y + point.error]));
  const chart = new Chart({ width, height: 220, x: extent(points.map((point) => point.x)), y, label: "Mean square by scale, with its fit" });
  const every = Math.ceil((points.length * TICK_ROOM) / width);
  const powers = roundTicks(y, 4, [1, 2]).map((power) => [power, short(Number((10 ** power).toPrecision(2)))]);
  chart.axes(points.filter((_, i) => i % every === 0).map((point) => [point.x, point.label]), powers);
  const hasEffects = points.some((point) => Math.abs(point.without_effects / point.fitted - 1) > 0.01);
  if (hasEffects) chart.line(points.map((point) => [point.x, Math.log10(point.without_effects)]), "bare");
  chart.line(points.map((point) => [point.x, Math.log10(point.fitted)]), "fit");
  for (const { x, y: middle, error, used } of points) {
    chart.upright(x, used ? "main" : "unused", middle - error, middle + error).dot(x, middle, used ? "main" : "unused");
  }
  const keys = [key("main", "observed"), key("fit", "fit"), hasEffects && key("bare", "without effects")];
  const about = `How much the feed varies at each scale. H is the slope, taken from ${cells.scales}.`;
  return card("Log-scale diagram", keys, chart.element, html("p", { class: "quiet" }, about));
}

/** Ticks for an axis that counts samples, in time if a sample's is known. */
function spanTicks(range, width, { seconds }, zero) {
  const [unit, size] = seconds ? unitFor((Math.max(-range[0], range[1]) * seconds) / 2) : ["", 1];
  const perUnit = seconds ? size / seconds : 1;
  const steps = { h: [1, 2, 3, 6, 12], min: [1, 2, 5, 15, 30], s: [1, 2, 5, 15, 30] }[unit];
  const ticks = roundTicks(range.map((end) => end / perUnit), width / (0.8 * TICK_ROOM), steps);
  return ticks.map((value) => [value * perUnit, value ? `${short(value)} ${unit}`.trim() : zero]);
}

function forecastChart(stream, width, band) {
  if (!stream.forecast) return null;
  const { latest, points } = stream.forecast;
  const past = latest.map((value, i) => [i + 1 - latest.length, value]);
  const x = [past[0]?.[0] ?? 0, points.at(-1)[0]];
  const y = extent([...latest, ...points.flatMap((point) => point.slice(2))]);
  const chart = new Chart({ width, height: 220, x, y, label: "The last samples, and the forecast with its band" });
  chart.axes(spanTicks(x, width, stream, "now")).upright(0, "neutral");
  chart.band(points.map(([at, , low, high]) => [at, low, high]), "fit").line(points.map((point) => point.slice(0, 2)), "fit");
  chart.line(past, "main thin").dot(0, latest.at(-1), "main");
  const about = `What the fitted model expects next${stream.seconds ? "" : `, in ${stream.steps} from the newest`}.`;
  return card("Forecast", [key("main", "samples"), key("fit", `forecast and its ${band}`)], chart.element, html("p", { class: "quiet" }, about));
}

function cycleChart(stream, width) {
  if (!stream.cycle) return null;
  const { period, points, relative } = stream.cycle;
  const x = [0, points.at(-1)[0]];
  const chart = new Chart({ width, height: 170, x, y: extent(points.map(([, value]) => value)), label: "The cycle" });
  chart.axes(spanTicks(x, width, stream, "0")).line(points, "main");
  const about = `The usual course${relative ? " about the mean" : ""} over ${period}, from the stream's first tick. It is taken out before H is fitted.`;
  return card("Cycle", [], chart.element, html("p", { class: "quiet" }, about));
}

function noteList({ notes }) {
  const order = ["flag", "effect", "setting", "remark"];
  const label = ({ about, code }) => (about === "flag" ? flagTag(code) : about === "effect" && tag(code, "effect"));
  const lines = notes.toSorted((a, b) => order.indexOf(a.about) - order.indexOf(b.about))
    .map((note) => html("li", {}, label(note), html("span", {}, sentence(note.text))));
  return lines.length > 0 && html("ul", { class: "notes" }, lines);
}

/** `wanted` is the name that was asked for, if any. */
export function showDetail(stream, wanted) {
  const body = byId("body");
  const name = stream?.name ?? wanted ?? "";
  update(byId("name"), html("span", {}, printable(name)),
    stream && html("small", {}, `${KINDS[stream.kind]} · ${count(stream.ticks)} ticks`));
  if (!stream) {
    const gone = "This worker does not hold that stream. It may have moved to another, or have expired.";
    return update(body, wanted !== null && html("p", { class: "card" }, gone));
  }
  const whole = body.clientWidth - PADDING;
  if (whole <= 0) return; // on a phone, while the list is shown
  const half = body.clientWidth >= TWO_COLUMNS ? Math.floor((body.clientWidth - GAP) / 2) - PADDING : whole;
  const band = `${Number((100 * stream.confidence).toFixed(4))}% band`;
  update(body,
    html("div", { class: "card" }, html("p", { class: "meaning" }, stream.meaning), noteList(stream)),
    tiles(stream),
    hurstChart(stream, whole, band),
    alertList(stream),
    html("div", { class: half < whole ? "pair" : "stack" }, diagram(stream, half), forecastChart(stream, half, band)),
    cycleChart(stream, whole));
}
