// Numbers and names as text. A name may hold anything, and is never read as markup.

const FONT = "system-ui, sans-serif";
const byId = (id) => document.getElementById(id);

// An element whose strings are always text.
function element(tag, children = [], properties = {}) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...[children].flat());
  return node;
}

function digits(value, count = 6) {
  if (!Number.isFinite(value)) return value === Infinity ? "∞" : "";
  const rounded = Number(value.toPrecision(count));
  return rounded !== 0 && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}

const range = (low, high) =>
  Number.isFinite(low) ? `${digits(low, 4)} to ${digits(high, 4)}` : "";
const percent = (gain) =>
  gain.toLocaleString("en", { signDisplay: "exceptZero", maximumFractionDigits: 2 }) + "%";
const counted = (count, thing) => `${count.toLocaleString("en")} ${thing}${count === 1 ? "" : "s"}`;

const ruler = element("canvas").getContext("2d");
// A line breaks after a comma if it can, then after a space, and then anywhere.
const BREAKS = [/(?<=, )/, /(?<= )/, /(?:)/u];

// Text for Plotly, which reads tags, entities and formulas, in lines of at most this many pixels.
function plotText(text, width, size = 12) {
  ruler.font = `${size}px ${FONT}`;
  const fits = (line) => ruler.measureText(line).width <= width;
  const pieces = (part, level) =>
    fits(part) || level === BREAKS.length
      ? [part]
      : part.split(BREAKS[level]).flatMap((piece) => pieces(piece, level + 1));
  const lines = [];
  for (const piece of pieces(text, 0)) {
    lines.push(lines.length && fits(lines.at(-1) + piece) ? lines.pop() + piece : piece);
  }
  return lines
    .map((line) => line.replace(/[&<>$]/g, (sign) => `&#${sign.charCodeAt(0)};`))
    .join("<br>");
}
