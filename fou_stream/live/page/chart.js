// A small chart in SVG: two axes, and lines, bands, dots and marks on them.

import { svg } from "./dom.js";

const LETTER = 7.2; // pixels, at most, of a tick's text
const known = (point) => point.every(Number.isFinite);

/** The room that these ticks need on the left. */
export const roomFor = (ticks) => 12 + LETTER * Math.max(4, ...ticks.map(([, text]) => text.length));

/** Runs of points with nothing missing. */
function stretches(points) {
  const found = [[]];
  for (const point of points) known(point) ? found.at(-1).push(point) : found.push([]);
  return found.filter((run) => run.length);
}

export class Chart {
  /** `x` and `y` are ranges, and `across` and `up` their ticks. Without ticks, it fills its box. */
  constructor({ width, height, x, y, label, across = [], up = null, left = up && roomFor(up) }) {
    this.box = up ? { left, right: width - 6, top: 10, bottom: height - 24 } : { left: 2, right: width - 2, top: 2, bottom: height - 2 };
    this.ranges = { x, y };
    this.element = svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
    for (const [value, text] of up ?? []) {
      this.level(value, "grid");
      this.add("text", { x: left - 8, y: this.y(value) + 4, "text-anchor": "end" }, text);
    }
    let taken = 0;
    for (const [value, text] of across) {
      const half = (LETTER * text.length) / 2;
      const middle = Math.min(this.x(value), width - half);
      if (middle - half < taken) continue;
      this.add("text", { x: middle, y: this.box.bottom + 17, "text-anchor": "middle" }, text);
      taken = middle + half + 4;
    }
  }

  share(value, [least, most]) {
    return Math.min(Math.max((value - least) / (most - least), 0), 1);
  }

  x(value) {
    return +(this.box.left + this.share(value, this.ranges.x) * (this.box.right - this.box.left)).toFixed(1);
  }

  y(value) {
    return +(this.box.bottom - this.share(value, this.ranges.y) * (this.box.bottom - this.box.top)).toFixed(1);
  }

  add(tag, attributes, ...children) {
    this.element.append(svg(tag, attributes, ...children));
    return this;
  }

  level(value, kind) {
    const y = this.y(value);
    return this.add("line", { class: kind, x1: this.box.left, x2: this.box.right, y1: y, y2: y });
  }

  upright(at, kind, low = this.ranges.y[0], high = this.ranges.y[1]) {
    return this.add("line", { class: kind, x1: this.x(at), x2: this.x(at), y1: this.y(low), y2: this.y(high) });
  }

  /** From top to bottom, and never too narrow to be seen. */
  shade(from, to, kind, title) {
    const [x, { top, bottom }] = [Math.min(this.x(from), this.box.right - 3), this.box];
    const size = { x, y: top, width: Math.max(this.x(to) - x, 3), height: bottom - top };
    return this.add("rect", { class: `shade ${kind}`, ...size }, svg("title", {}, title));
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
