// The charts of one stream.

import { calendarTicks, dateRange, dateTicks, extent, numberTicks, roundTicks, short } from "./axes.js";
import { Chart, roomFor } from "./chart.js";
import { card, html, quiet } from "./dom.js";

const TICK_ROOM = 80; // pixels
const SHARES = [["All", 1], ["Last quarter", 1 / 4], ["Last sixteenth", 1 / 16]];

const key = (kind, text) => html("span", { class: `key ${kind}` }, text);
const placeTicks = ({ axis }, range, width) => (axis === "date" ? dateTicks : numberTicks)(range, width / TICK_ROOM);
const placeText = ({ axis }, range) => (axis === "date" ? dateRange(range) : axis === "time" ? "By its own time" : "By its ticks");
const unitText = ({ unit, a_step: step }) => (unit ? `, in ${unit}` : step ? `, per ${step}` : "");

/** The last rows that reach back to `start`. Each begins with its place. */
const since = (rows, start) => rows.filter((_, i) => (rows[i + 1]?.[0] ?? Infinity) > start);

/** The values above H, on one axis, over the last `share` of the record. */
export function timeline(stream, width, band, share) {
  const { values, trail, alerts, marks, newest, factor } = stream;
  if (!values.length) return null;
  const first = Math.max(Math.min(values[0][0], trail[0]?.[0] ?? Infinity), stream.marked_from ?? -Infinity);
  const x = extent([newest - share * (newest - first), newest], 0);
  const rows = since(values, x[0]).map(([at, ...ends]) => [at, ...ends.map((end) => (end ?? NaN) * factor)]);
  // A row is drawn at its middle, but at its own ends beside a gap.
  const points = (low) => rows.flatMap((row, i) => {
    const [start, end] = [row[0], rows[i + 1]?.[0] ?? newest];
    const ends = (other) => !Number.isFinite(rows[other]?.[low]);
    const places = [ends(i - 1) && start, (start + end) / 2, ends(i + 1) && end].filter((at) => at !== false);
    return places.map((at) => [at, row[low], row[low + 1]]);
  });
  const y = extent(rows.flatMap((row) => row.slice(1)));
  const [across, up] = [placeTicks(stream, x, width), numberTicks(y, 5)];
  const common = { width, x, across, left: roomFor(up) };
  const above = new Chart({ ...common, height: 220, y, up, label: "The values over time, with the expected band and the alerts" });
  const levels = [0, 0.25, 0.5, 0.75, 1].map((h) => [h, `${h}`]);
  const below = new Chart({ ...common, height: 160, y: [0, 1], up: levels, label: "H over time, with its band and the drifts" });
  const listed = alerts.map(({ kind, began, raised, ended }) => [kind, began, kind === "drift" ? raised : ended ?? newest, ended === null]);
  const spans = [...marks, ...listed].filter(([, , end]) => end >= x[0])
    .map(([kind, began, end, open]) => ({ kind, began, end, colour: open ? "alarm" : kind === "stale" ? "plain" : "warning" }));
  for (const { kind, began, end, colour } of spans) {
    (kind === "drift" ? below : above).shade(began, end, colour, kind.replace("_", " "));
    if (kind === "drift") for (const chart of [above, below]) chart.upright(end, colour);
  }
  above.band(points(3), "expected").band(points(1), "main solid");
  const hurst = since(trail, x[0]);
  below.level(0.5, "neutral").band(hurst.map(([at, , low, high]) => [at, low, high]), "main");
  below.line(hurst.map(([at, h]) => [at, h]), "main").dot(...(hurst.at(-1)?.slice(0, 2) ?? []), "main");
  const colours = { alarm: "open alert", warning: "past alert", plain: "no values" };
  const used = Object.entries(colours).filter(([own]) => spans.some(({ colour }) => colour === own));
  const keys = [key("main", "lowest to highest"), key("expected wide", "expected"), ...used.map(([colour, text]) => key(`${colour} wide`, text))];
  const zoom = SHARES.map(([text, own]) => html("button", { type: "button", "data-share": own, "aria-pressed": own === share }, text));
  return card(`Values over time${unitText(stream)}`, keys, above.element,
    html("div", { class: "head" }, html("h3", {}, "H over time"), html("span", { class: "keys" }, key("main", `H and its ${band}`), key("neutral", "no memory"))),
    trail.length ? below.element : quiet("There has been no H so far."),
    html("div", { class: "head foot" }, quiet(`${placeText(stream, x)}. The past is drawn more coarsely.`), html("span", { class: "zoom" }, zoom)));
}

export function diagram({ octaves, scales, cells }, width) {
  const points = octaves.filter(({ observed }) => observed > 0).map((octave) => ({
    ...octave,
    x: Math.log2(octave.scale),
    y: Math.log10(octave.observed),
    error: Math.min((1.96 * octave.stderr) / octave.observed, 5) / Math.LN10,
    used: scales[0] <= octave.scale && octave.scale <= scales[1],
  }));
  if (!points.length) return null;
  const y = extent(points.flatMap((point) => [point.y - point.error, point.y + point.error]));
  const across = points.filter((_, i) => i % Math.ceil((points.length * TICK_ROOM) / width) === 0).map((point) => [point.x, point.label]);
  const up = roundTicks(y, 4, [1, 2]).map((power) => [power, short(Number((10 ** power).toPrecision(2)))]);
  const chart = new Chart({ width, height: 220, x: extent(points.map((point) => point.x)), y, across, up, label: "Mean square by scale, with its fit" });
  const hasEffects = points.some((point) => Math.abs(point.without_effects / point.fitted - 1) > 0.01);
  if (hasEffects) chart.line(points.map((point) => [point.x, Math.log10(point.without_effects)]), "bare");
  chart.line(points.map((point) => [point.x, Math.log10(point.fitted)]), "fit");
  for (const { x, y: middle, error, used } of points) {
    chart.upright(x, used ? "main" : "unused", middle - error, middle + error).dot(x, middle, used ? "main" : "unused");
  }
  const keys = [key("main", "observed"), key("fit", "fit"), hasEffects && key("bare", "without effects")];
  return card("Log-scale diagram", keys, chart.element, quiet(`How much the feed varies at each scale. H is the slope, taken from ${cells.scales}.`));
}

export function forecastChart(stream, width, band) {
  if (!stream.forecast) return null;
  const { latest, points, even } = stream.forecast;
  const place = (steps) => (even ? stream.newest + steps * stream.step : steps);
  const past = latest.map((value, i) => [place(i + 1 - latest.length), (value ?? NaN) * stream.factor]);
  const ahead = points.map(([steps, ...ends]) => [place(steps), ...ends.map((end) => end * stream.factor)]);
  const x = [past[0]?.[0] ?? place(0), ahead.at(-1)[0]];
  const y = extent([...past, ...ahead].flatMap((point) => point.slice(1)));
  const across = even ? placeTicks(stream, x, width) : numberTicks(x, width / TICK_ROOM);
  const chart = new Chart({ width, height: 220, x, y, across, up: numberTicks(y, 5), label: "The last samples, and the forecast with its band" });
  chart.upright(place(0), "neutral").band(ahead.map(([at, , low, high]) => [at, low, high]), "fit");
  chart.line(ahead.map((point) => point.slice(0, 2)), "fit").line(past, "main thin").dot(...(past.at(-1) ?? []), "main");
  const about = `What the fitted model expects after the last tick. ${even ? placeText(stream, x) : `In ${stream.steps} from it`}.`;
  return card(`Forecast${unitText(stream)}`, [key("main", "samples"), key("fit", `forecast and its ${band}`)], chart.element, quiet(about));
}

export function cycleChart(stream, width) {
  if (!stream.cycle) return null;
  const { period, calendar, relative } = stream.cycle;
  const points = stream.cycle.points.map(([at, value]) => [at, (value ?? NaN) * stream.factor]);
  const whole = [points[0][0], points.at(-1)[0]];
  const [x, across] = calendar ? calendarTicks(calendar, width / (0.7 * TICK_ROOM)) : [whole, numberTicks(whole, width / TICK_ROOM)];
  const y = extent(points.map(([, value]) => value));
  const chart = new Chart({ width, height: 170, x, y, across, up: numberTicks(y, 4), label: "The cycle" }).line(points, "main");
  const by = calendar ? `by the time of ${calendar === "day" ? "day" : "the week"} in UTC` : `in ${stream.steps} from the stream's first`;
  const about = `The usual course${relative ? " about the mean" : ""} over ${period}, ${by}. It is taken out before H is fitted.`;
  return card(`Cycle${unitText(stream)}`, [], chart.element, quiet(about));
}
