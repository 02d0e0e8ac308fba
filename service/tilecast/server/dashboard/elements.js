// Building the page. Text only ever goes in as text nodes, so nothing a client sent can become markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Neighbouring messages get hues a golden angle apart. */
export const colour = (message) => `hsl(${(210 + message * 137.508) % 360} 62% ${[58, 68, 48][message % 3]}%)`;

/** Three digits and an SI prefix. */
export function si(value, unit) {
  const step = value > 0 ? Math.floor(Math.log10(value) / 3) : 0;
  const prefix = ["f", "p", "n", "µ", "m", "", "k", "M", "G"][step + 5];
  if (prefix === undefined) return `${value.toExponential(2)} ${unit}`;
  return `${Number((value / 1000 ** step).toPrecision(3))} ${prefix}${unit}`;
}

export const percent = (fraction) => `${Number((100 * fraction).toPrecision(3))}%`;

/** The value that this fraction of the others do not exceed. */
export const quantile = (values, fraction) => [...values].sort((a, b) => a - b)[Math.floor(fraction * (values.length - 1))];
