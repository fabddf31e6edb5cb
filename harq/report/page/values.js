// The table of the view's values, which a keyboard can reach, and the list of its troubled points.
// A large view has its rows in parts.

// The scheme that a point's gain is over: the chosen one, or for the throughput its fixed-rate one.
const rivalOf = (view, point) =>
  view.baseline >= 0
    ? view.baseline
    : state.metric === "throughput"
      ? sweep.baselines[point.scheme]
      : null;

// The indices along x that have something to show, in parts.
function partsOf(view) {
  const indices = [...view.x.values.keys()].filter((i) =>
    view.visible.some((curve) => curve.rows[i].inZoom),
  );
  const size = Math.floor(MOST_MARKERS / Math.max(view.visible.length, 1));
  return Array.from({ length: Math.ceil(indices.length / size) }, (_, n) =>
    indices.slice(n * size, (n + 1) * size),
  );
}

function cell(view, row) {
  if (!row.inZoom) return element("td");
  const own = estimate(state.metric, row.point),
    rival = rivalOf(view, row.point);
  const over =
    rival === null || rival === row.point.scheme ? NaN : gain(state.metric, row.point, rival).value;
  const button = element(
    "button",
    [
      digits(own.value) || (row.status === "met" ? "–" : ""),
      Number.isFinite(over) ? element("span", ` ${percent(over)}`, { className: "quiet" }) : "",
      element("small", margin(own)),
      element("small", STATUS_TEXTS[row.status], { className: "flag" }),
    ],
    { row },
  );
  return element("td", button);
}

function gainNote(view) {
  const rivals = new Set(
    view.shown.map((row) => rivalOf(view, row.point)).filter((rival) => rival !== null),
  );
  const over =
    rivals.size === 1 ? axes.scheme.texts[[...rivals][0]] : "fixed rate with the same combining";
  return rivals.size ? `A percentage is the gain over ${over}. ` : "";
}

// Show the part with this number, or else the one that has the selected point.
function showValues(view, number) {
  const parts = partsOf(view),
    { texts } = view.x;
  number ??= Math.max(
    parts.findIndex((part) => state.selected && part.includes(state.at[view.x.name])),
    0,
  );
  const part = parts[number] ?? [],
    focused = byId("values").contains(document.activeElement);
  byId("rows").replaceChildren(
    ...parts.map(
      (some, n) =>
        new Option(`${named(view.x, some[0])} to ${texts[some.at(-1)]}`, n, false, n === number),
    ),
  );
  byId("rows").parentNode.hidden = parts.length < 2;
  byId("values-title").textContent = metrics[state.metric].label;
  byId("values-note").textContent =
    `${gainNote(view)}Select a value for its design; the arrow keys move on.`;
  const head = [view.x.name, ...view.visible.map((curve) => curve.name)].map((text) =>
    element("th", text, { scope: "col" }),
  );
  const line = (i) =>
    element("tr", [
      element("th", texts[i], { scope: "row" }),
      ...view.visible.map((curve) => cell(view, curve.rows[i])),
    ]);
  byId("values").replaceChildren(
    element("thead", element("tr", head)),
    element("tbody", part.map(line)),
  );
  const flagged = part
    .flatMap((i) => view.visible.map((curve) => curve.rows[i]))
    .filter((row) => row.inZoom && row.status !== "met");
  const place = (point) => described(point, [view.by, view.x].filter(Boolean));
  byId("flagged").replaceChildren(
    ...flagged.map(({ point }) =>
      element("li", [element("b", `${place(point)}. `), trouble(point)]),
    ),
  );
  const chosen = markValue();
  if (focused) chosen?.focus({ preventScroll: true });
}

// Mark the selected value, make it the table's one stop for the Tab key, and return its button.
function markValue() {
  const buttons = [...byId("values").querySelectorAll("button")],
    chosen = buttons.find((button) => isSelected(button.row));
  for (const button of buttons) {
    button.ariaCurrent = button === chosen ? "true" : null;
    button.tabIndex = button === (chosen ?? buttons[0]) ? 0 : -1;
  }
  return chosen;
}

// The row that an arrow key leads to from this one.
function neighbour(view, row, key) {
  const curve = view.visible.find(({ rows }) => rows.includes(row)),
    i = curve.rows.indexOf(row);
  const line =
    { ArrowUp: curve.rows, ArrowDown: curve.rows }[key] ?? view.visible.map(({ rows }) => rows[i]);
  const shown = line.filter(({ inZoom }) => inZoom);
  return shown[shown.indexOf(row) + (key === "ArrowUp" || key === "ArrowLeft" ? -1 : 1)] ?? row;
}
