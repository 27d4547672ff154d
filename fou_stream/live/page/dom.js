// Making elements, and spelling numbers. Text only ever becomes text nodes.

const SVG = "http://www.w3.org/2000/svg";
const SPANS = [["y", 31557600, 2], ["d", 86400, 2], ["h", 3600, 1], ["min", 60, 1], ["s", 1, 1], ["ms", 1e-3, 0]];
const EARLIEST_DATE = 1e8; // seconds; a smaller time is counted from some start of the feed's own

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS(SVG, tag), attributes, children);

/** Leaves alone what has not changed, so that a selection or the focus in it survives. */
export function update(parent, ...children) {
  const wanted = children.flat().filter(Boolean);
  wanted.forEach((child, i) => {
    const old = parent.childNodes[i];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

/** Control and direction characters are spelt out, so that a name cannot pass for another. */
export const printable = (name) =>
  name.replace(/\p{C}/gu, (c) => `\\u{${c.codePointAt(0).toString(16)}}`);

export const count = (n) => n.toLocaleString("en");

/** The unit that suits so many seconds, and its own seconds. */
export const unitFor = (seconds) => SPANS.find(([, size, least]) => seconds >= size * least);

export function duration(seconds) {
  const [unit, size] = unitFor(Math.max(seconds, 1));
  return `${Math.round(seconds / size)} ${unit}`;
}

/** A stamp, as precisely as it takes to tell apart those within `span` seconds. */
export function moment(stamp, span = 0) {
  if (stamp < EARLIEST_DATE || stamp > 1e11) return Number(stamp.toPrecision(7)).toLocaleString("en");
  const time = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
  const day = { month: "short", day: "numeric" };
  const old = Math.abs(Date.now() / 1000 - stamp) > 86400;
  let parts = span < 900 ? { ...time, second: "2-digit" } : time;
  if (span > 86400 || (old && !span)) parts = { ...day, ...time };
  if (span > 8 * 86400) parts = span > 300 * 86400 ? { year: "numeric", month: "short" } : day;
  return new Date(1000 * stamp).toLocaleString("en", parts);
}

// The lack of reversion is no doubt about H, so it is not shown as a warning.
export const isWarning = (flag) => flag !== "no_mean_reversion";

export const tag = (name, kind) => html("span", { class: `tag ${kind}` }, name);
export const flagTag = (flag) => tag(flag, isWarning(flag) ? "warning" : "plain");
