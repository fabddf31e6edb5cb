// The dataset. A point is an object that gives an index on each axis.

const byId = (id) => document.getElementById(id);
const sweep = JSON.parse(byId("sweep").textContent);
const axes = Object.fromEntries(sweep.axes.map((axis) => [axis.name, axis]));

async function unpack({ text, bytes }) {
  const characters = atob(text);
  const packed = new Uint8Array(characters.length);
  for (let i = 0; i < packed.length; i++) packed[i] = characters.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new (bytes === 8 ? Float64Array : Float32Array)(await new Response(stream).arrayBuffer());
}
for (const array of Object.values(sweep.arrays)) array.values = await unpack(array);

// A variable's values at a point, with its inner dimensions flat. None if the sweep lacks it.
function valuesAt(name, point) {
  const array = sweep.arrays[name];
  if (!array) return [];
  const size = array.shape.reduce((a, b) => a * b, 1);
  const row = sweep.axes.reduce((i, axis) => i * axis.values.length + point[axis.name], 0);
  return array.values.subarray(row * size, (row + 1) * size);
}
const valueAt = (name, point) => valuesAt(name, point)[0] ?? NaN;

function digits(value, count = 6) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "" : "∞";
  const rounded = Number(value.toPrecision(count));
  return rounded !== 0 && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}

const named = (axis, index) =>
  axis.name === "scheme" ? axis.texts[index] : `${axis.name} = ${axis.texts[index]}`;

// An element whose strings are always text, never markup.
function element(tag, children = [], properties = {}) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...[children].flat());
  return node;
}
