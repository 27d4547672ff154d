// Making elements, and spelling numbers. Text only ever becomes text nodes.

const SVG = "http://www.w3.org/2000/svg";
const SPANS = [["y", 31557600, 2], ["d", 86400, 2], ["h", 3600, 1], ["min", 60, 1], ["s", 1, 1]];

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

export const count = (n) => n.toLocaleString("en");

export function duration(seconds) {
  const [unit, size] = SPANS.find(([, length, least]) => Math.max(seconds, 1) >= length * least);
  return `${Math.round(seconds / size)} ${unit}`;
}

export const tag = (name, kind) => html("span", { class: `tag ${kind}` }, name);
export const quiet = (text) => html("p", { class: "quiet" }, text);

export function card(title, keys, ...content) {
  const legend = html("span", { class: "keys" }, keys);
  return html("section", { class: "card" }, html("div", { class: "head" }, html("h3", {}, title), legend), content);
}
