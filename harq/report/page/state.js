// What the user has chosen, and its spelling in the address.
//
// `at` is a whole point. It gives the selectors their values, and is the selected point if there is
// one. `hidden` has the names of curves, and `zoom` a range for "x" or "y" in Plotly's units.

const mostValues = sweep.axes
  .filter((axis) => axis !== axes.scheme)
  .sort(
    (a, b) => b.values.length - a.values.length || (b === axes.snr_db) - (a === axes.snr_db),
  )[0];
const firstX = mostValues.values.length === 1 && varied.length ? axes.scheme : mostValues;
const axisChoices = (some) => some.map((axis) => [axis.name, axis.name]);

// Each control's choices, as a value and its text.
const CHOICES = {
  metric: sweep.metrics,
  x: axisChoices(varied.length ? varied : [firstX]),
  curves: [...axisChoices(varied), ["", "one curve"]],
  baseline: [["", "nothing"], ...axes.scheme.texts.map((text) => [text, text])],
  scale: [
    ["linear", "linear"],
    ["log", "log"],
  ],
};
const state = {};

const usualScale = () => (metrics[state.metric].probability && !state.baseline ? "log" : "linear");
const otherAxis = (name) => varied.find((axis) => axis.name !== name)?.name;

// Values are spelt out, so that a link outlives a change of the grid.
function address() {
  return new URLSearchParams([
    ...Object.keys(CHOICES).map((key) => [key, state[key]]),
    ...sweep.axes.map((axis) => [`at.${axis.name}`, axis.texts[state.at[axis.name]]]),
    ...[...state.hidden].map((name) => ["hide", name]),
    ...Object.entries(state.zoom).map(([side, ends]) => [`zoom.${side}`, ends.join("~")]),
    ...(state.selected ? [["selected", "yes"]] : []),
  ]).toString();
}

// Take the state from the address, and return what that asks for and this sweep lacks.
function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1)),
    lacking = [];
  const lacks = (key) => lacking.push(`${key.replace(/^at\./, "")} = ${given.get(key)}`);
  const read = (key, allowed, usual) => {
    if (allowed.includes(given.get(key))) return given.get(key);
    if (given.has(key)) lacks(key);
    return usual;
  };
  const choice = (key, usual) =>
    read(
      key,
      CHOICES[key].map(([value]) => value).filter((value) => key !== "curves" || value !== state.x),
      usual,
    );
  state.metric = choice("metric", "throughput");
  state.x = choice("x", firstX.name);
  state.curves = choice("curves", otherAxis(state.x) ?? "");
  state.baseline = choice("baseline", "");
  state.scale = choice("scale", usualScale());
  state.at = Object.fromEntries(
    sweep.axes.map(({ name, texts, usual }) => [
      name,
      texts.indexOf(read(`at.${name}`, texts, texts[usual])),
    ]),
  );
  [...given.keys()]
    .filter((key) => key.startsWith("at.") && !Object.hasOwn(axes, key.slice(3)))
    .forEach(lacks);
  state.hidden = new Set(given.getAll("hide"));
  state.zoom = {};
  for (const side of ["x", "y"]) {
    const ends = given.get(`zoom.${side}`)?.split("~").map(parseFloat);
    if (ends?.length === 2 && ends.every(Number.isFinite) && ends[0] < ends[1])
      state.zoom[side] = ends;
    else if (ends) lacks(`zoom.${side}`);
  }
  state.selected = given.has("selected");
  return lacking;
}

// Set one of the CHOICES. A zoom goes only if its axis comes to show something else.
function choose(key, value) {
  const before = { ...state };
  state[key] = value;
  if (state.x === state.curves) {
    // the two change places
    if (key === "x") state.curves = before.x;
    else if (otherAxis(value)) state.x = before.curves || otherAxis(value);
    else state.curves = "";
  }
  if (key === "metric" || key === "baseline") state.scale = usualScale();
  if (state.x !== before.x) delete state.zoom.x;
  if (["metric", "baseline", "scale"].includes(key)) delete state.zoom.y;
}
