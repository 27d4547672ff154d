// A small chart in SVG: two axes, and lines, bands, dots and marks on them.

import { svg } from "./dom.js";

const MARGIN = { top: 10, right: 12, bottom: 24, left: 52 };
const known = (point) => point.every(Number.isFinite);

/** The least and the most of these numbers, with some room around them. */
export function extent(numbers, room = 0.06) {
  const finite = numbers.filter(Number.isFinite);
  const [least, most] = finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 1];
  const margin = most > least ? (most - least) * room : Math.abs(most) * 1e-9 + 0.5;
  return [least - margin, most + margin];
}

/** About so many round numbers within a range. */
export function roundTicks([least, most], wanted, steps = null) {
  const rough = (most - least) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [...(steps ?? []), ...[1, 2, 5, 10].map((n) => n * power)].find((size) => size >= rough);
  const first = Math.ceil(least / step);
  const length = Math.min(Math.floor(most / step) - first + 1, 50);
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(13)));
}

export function short(value) {
  const size = Math.abs(value);
  if (size && (size < 1e-3 || size >= 1e15)) return Number(value.toPrecision(4)).toExponential();
  const notation = size >= 1e4 ? "compact" : "standard";
  return value.toLocaleString("en", { notation, maximumSignificantDigits: 6 });
}

/** Runs of points with nothing missing. */
function stretches(points) {
  const found = [[]];
  for (const point of points) known(point) ? found.at(-1).push(point) : found.push([]);
  return found.filter((run) => run.length);
}

export class Chart {
  /** `x` and `y` are ranges. Without `axes`, it fills its box. */
  constructor({ width, height, x, y, label, axes = true }) {
    const margin = axes ? MARGIN : { top: 2, right: 2, bottom: 2, left: 2 };
    this.box = { left: margin.left, right: width - margin.right, top: margin.top, bottom: height - margin.bottom };
    this.ranges = { x, y };
    this.element = svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  }

  x(value) {
    const [least, most] = this.ranges.x;
    return +(this.box.left + ((value - least) / (most - least)) * (this.box.right - this.box.left)).toFixed(1);
  }

  y(value) {
    const [least, most] = this.ranges.y;
    const share = Math.min(Math.max((value - least) / (most - least), 0), 1);
    return +(this.box.bottom - share * (this.box.bottom - this.box.top)).toFixed(1);
  }

  add(tag, attributes, ...children) {
    this.element.append(svg(tag, attributes, ...children));
    return this;
  }

  /** Each tick is a place and its text. */
  axes(across, up = roundTicks(this.ranges.y, 4).map((value) => [value, short(value)])) {
    for (const [value, text] of up) {
      this.level(value, "grid");
      this.add("text", { x: this.box.left - 8, y: this.y(value) + 4, "text-anchor": "end" }, text);
    }
    for (const [value, text] of across) {
      const x = this.x(value);
      const anchor = x > this.box.right - 3 * text.length ? "end" : "middle";
      this.add("text", { x, y: this.box.bottom + 17, "text-anchor": anchor }, text);
    }
    return this;
  }

  level(value, kind) {
    const y = this.y(value);
    return this.add("line", { class: kind, x1: this.box.left, x2: this.box.right, y1: y, y2: y });
  }

  upright(at, kind, low = this.ranges.y[0], high = this.ranges.y[1]) {
    return this.add("line", { class: kind, x1: this.x(at), x2: this.x(at), y1: this.y(low), y2: this.y(high) });
  }

  path(points) {
    return `M${points.map(([x, y]) => `${this.x(x)},${this.y(y)}`).join("L")}`;
  }

  line(points, kind) {
    const d = stretches(points).map((run) => this.path(run.length > 1 ? run : [run[0], run[0]])).join("");
    return this.add("path", { class: `line ${kind}`, d });
  }

  /** Of points that are a place, a low end and a high end. */
  band(points, kind) {
    const outline = (run) => [...run.map(([x, low]) => [x, low]), ...run.map(([x, , high]) => [x, high]).reverse()];
    return this.add("path", { class: `band ${kind}`, d: stretches(points).map((run) => `${this.path(outline(run))}Z`).join("") });
  }

  dot(x, y, kind) {
    return known([x, y]) ? this.add("circle", { class: `dot ${kind}`, cx: this.x(x), cy: this.y(y), r: 3 }) : this;
  }
}
