// The dataset. A point is an object that gives an index on each axis.

const sweep = JSON.parse(byId("sweep").textContent);
const axes = Object.fromEntries(sweep.axes.map((axis) => [axis.name, axis]));
const varied = sweep.axes.filter((axis) => axis.values.length > 1);
const metrics = Object.fromEntries(
  sweep.metrics.map(([name, label, probability]) => [name, { label, probability }]),
);
const STATUS_TEXTS = Object.fromEntries(sweep.statuses);

async function unpack({ text, kind }) {
  const characters = atob(text);
  const packed = new Uint8Array(characters.length);
  for (let i = 0; i < packed.length; i++) packed[i] = characters.charCodeAt(i);
  const content = new Response(
    new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate")),
  );
  if (kind === "json") return content.json();
  return new (kind === "<f8" ? Float64Array : Float32Array)(await content.arrayBuffer());
}
for (const array of Object.values(sweep.arrays)) array.values = await unpack(array);

const numberOf = (point) =>
  sweep.axes.reduce((i, axis) => i * axis.values.length + point[axis.name], 0);

// A variable's values at a point, with its inner dimensions flat. None if the sweep lacks it.
function valuesAt(name, point) {
  const array = sweep.arrays[name];
  if (!array) return [];
  const size = array.shape.reduce((a, b) => a * b, 1),
    start = numberOf(point) * size;
  return array.values.slice(start, start + size);
}
const valueAt = (name, point) => valuesAt(name, point)[0] ?? NaN;
const statusAt = (point) => sweep.statuses[valueAt("status", point)][0];

function estimate(name, point) {
  const [low = NaN, high = NaN] = valuesAt(`${name}_interval`, point);
  return { value: valueAt(name, point), low, high, ceiling: valueAt(`${name}_ceiling`, point) };
}

// How well an estimate is known, if there is anything to say.
const margin = ({ low, high, ceiling }) =>
  range(low, high) || (ceiling > 0 ? `at most ${digits(ceiling, 2)}` : "");

// In percent, over another scheme at the same point. The two estimates are taken as independent,
// so their relative widths add in quadrature.
function gain(name, point, scheme) {
  const own = estimate(name, point),
    other = estimate(name, { ...point, scheme });
  const ratio = other.value > 0 ? own.value / other.value : NaN,
    value = 100 * (ratio - 1);
  if (scheme === point.scheme) return { value, low: NaN, high: NaN };
  const spread = (side, opposite) =>
    (100 * Math.hypot(own[side] - own.value, ratio * (other[opposite] - other.value))) /
    other.value;
  return { value, low: value - spread("low", "high"), high: value + spread("high", "low") };
}

// What is amiss at a point, as a sentence, or nothing.
function trouble(point) {
  const [reason] = valuesAt("reason", point),
    status = STATUS_TEXTS[statusAt(point)];
  return (
    status &&
    (reason ? `${status}: ${reason.replace(/\.$/, "").replaceAll("\n", "; ")}.` : `${status}.`)
  );
}

const named = (axis, index) =>
  axis === axes.scheme ? axis.texts[index] : `${axis.name} = ${axis.texts[index]}`;
const described = (point, some) => some.map((axis) => named(axis, point[axis.name])).join(", ");
