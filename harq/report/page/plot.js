// The controls, the plot, and saving what it shows.

// More curves than this cannot be told apart, and more markers or bars make a browser slow.
const MOST_CURVES = 40, MOST_MARKERS = 1500;
const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "triangle-down", "pentagon"];
const plot = byId("plot");
const varied = sweep.axes.filter((axis) => axis.values.length > 1);
const bySize = sweep.axes.filter((axis) => axis.name !== "scheme").sort(
  (a, b) => b.values.length - a.values.length || (b.name === "snr_db") - (a.name === "snr_db"));
let view, selected;

function offer(select, choices, chosen) {
  select.replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
  select.value = chosen ?? choices[0][0];
}

// The curves that the controls ask for, each a list of rows.
function currentView() {
  const [metric, label] = sweep.metrics.find(([name]) => name === byId("metric").value);
  const x = axes[byId("x").value], by = axes[byId("curves").value], baseline = byId("baseline").value;
  const where = Object.fromEntries(sweep.axes.map(({ name }) => [name, Number(byId(`axis-${name}`)?.value ?? 0)]));
  const total = by ? by.values.length : 1, count = Math.min(total, MOST_CURVES);
  const curves = Array.from({ length: count }, (_, n) => {
    const index = Math.round((n * (total - 1)) / Math.max(count - 1, 1));
    const rows = x.values.map((_, i) => {
      const point = { ...where, ...(by && { [by.name]: index }), [x.name]: i };
      const feasible = !Number.isNaN(valueAt("throughput", point));
      const value = valueAt(metric, point), [low = NaN, high = NaN] = valuesAt(`${metric}_interval`, point);
      if (baseline === "") return { point, feasible, value, low, high };
      const other = { ...point, scheme: Number(baseline) }, base = valueAt(metric, other);
      const gain = base > 0 ? 100 * (value / base - 1) : NaN;
      // Two independent estimates: their relative widths add in quadrature.
      const [least = NaN, most = NaN] = point.scheme === other.scheme ? [] : valuesAt(`${metric}_interval`, other);
      const spread = (own, others) => 100 * Math.hypot(own, (others * value) / base) / base;
      return { point, feasible, value: gain, low: gain - spread(value - low, most - base), high: gain + spread(high - value, base - least) };
    });
    return { name: by ? named(by, index) : named(axes.scheme, where.scheme), rows };
  });
  const over = baseline === "" ? "" : axes.scheme.texts[baseline];
  return {
    x, by, where, curves, total,
    column: over ? `${metric}_gain_over_${over}_percent` : metric,
    label: over ? `${label.replace(/ \(.*|,.*/, "")}: gain over ${over} (%)` : label,
    fixed: sweep.axes.filter((axis) => axis !== x && axis !== by),
  };
}

const position = (point) => (view.x.scale === "category" ? view.x.texts : view.x.values)[point[view.x.name]];

function traces({ name, rows }, n, crowded) {
  const scheme = sweep.lines[axes.scheme.values[rows[0].point.scheme]];
  const color = view.by && view.by !== axes.scheme ? sweep.colours[n % sweep.colours.length] : scheme.color;
  const common = (some) => ({ name, legendgroup: name, x: some.map((row) => position(row.point)), rows: some });
  const unmet = rows.filter((row) => !row.feasible), bars = rows.some((row) => Number.isFinite(row.low));
  const curve = {
    ...common(rows),
    y: rows.map((row) => (Number.isFinite(row.value) ? row.value : null)),
    text: rows.map((row) => digits(row.value) + (Number.isFinite(row.low) ? ` (${range([row.low, row.high])})` : "")),
    hovertemplate: `${view.x.name} = %{x}<br><b>%{text}</b><extra>%{fullData.name}</extra>`,
    mode: view.x === axes.scheme ? "markers" : crowded ? "lines" : "lines+markers",
    line: { color, dash: scheme.dash, width: 2 },
    marker: { color, size: rows.length > 40 ? 4 : 8, symbol: SYMBOLS[n % SYMBOLS.length] },
    error_y: {
      visible: bars && !crowded, color, thickness: 1.2,
      array: rows.map((row) => row.high - row.value), arrayminus: rows.map((row) => row.value - row.low),
    },
  };
  return unmet.length === 0 ? [curve] : [curve, {
    ...common(unmet), y: unmet.map(() => 0.025 * (1 + (n % 8))), yaxis: "y2", mode: "markers", showlegend: false,
    marker: { symbol: "x-thin-open", size: 9, color, line: { width: 2 } },
    hovertemplate: `${view.x.name} = %{x}<br><b>limits cannot be met</b><extra>%{fullData.name}</extra>`,
  }];
}

// The fixed parameters, in lines that fit. The saved picture needs them.
function title() {
  const lines = [""];
  for (const text of view.fixed.map((axis) => named(axis, view.where[axis.name]))) {
    if (lines.at(-1) && (lines.at(-1) + text).length > plot.clientWidth / 8) lines.push("");
    lines[lines.length - 1] += (lines.at(-1) && ", ") + text;
  }
  return lines;
}

async function draw() {
  view = currentView();
  for (const axis of varied) byId(`axis-${axis.name}`).parentNode.hidden = !view.fixed.includes(axis);
  const rows = view.curves.flatMap((curve) => curve.rows), crowded = rows.length > MOST_MARKERS;
  const log = byId("scale").value === "log", lines = title();
  const count = (test) => rows.filter(test).length;
  const lost = log ? count((row) => row.value <= 0) : 0, absent = count((row) => row.feasible && Number.isNaN(row.value));
  byId("note").textContent = [
    count((row) => !row.feasible) && "× marks a point whose limits cannot be met.",
    count((row) => Number.isFinite(row.low)) && `${crowded ? "Point at a value for its" : "Each bar is a"} 95% interval.`,
    lost && `${lost} values of 0 or less have no place on a log scale.`,
    absent && `${absent} points have no such value.`,
    view.total > view.curves.length && `${view.curves.length} of the ${view.total} curves are drawn, evenly spread.`,
  ].filter(Boolean).join(" ");
  const frame = { showline: true, mirror: true, linecolor: "#57606a", gridcolor: "#e8e8e8", zeroline: false, automargin: true, exponentformat: "power" };
  const whole = view.x.name === "K" && view.x.values.length <= 16;
  await Plotly.react(plot, view.curves.flatMap((curve, n) => traces(curve, n, crowded)), {
    title: { text: lines.join("<br>"), font: { size: 13 }, y: 1, yanchor: "top", pad: { t: 18 } },
    xaxis: { ...frame, title: { text: view.x.label }, type: view.x.scale, tickvals: whole ? view.x.values : undefined },
    yaxis: { ...frame, title: { text: view.label }, type: log ? "log" : "linear" },
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom", itemwidth: 45 },
    showlegend: true, hovermode: "closest", font: { family: "system-ui, sans-serif", color: "#1b1f23" },
    margin: { l: 60, r: 10, t: 24 + 17 * lines.length, b: 50 },
  }, { responsive: true, displayModeBar: false });
  // The selection keeps its place in the picture, and follows the selectors.
  if (selected) {
    selected = { ...selected, ...Object.fromEntries(view.fixed.map(({ name }) => [name, view.where[name]])) };
  }
  showDesign(selected);
  plot.dataset.drawn = Number(plot.dataset.drawn ?? 0) + 1;
}

function save(suffix, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  element("a", [], { href, download: `${sweep.name}-${view.column}.${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function csv() {
  const rows = view.curves.flatMap((curve) => curve.rows);
  const ends = rows.some((row) => Number.isFinite(row.low)) ? ["low", "high"] : [];
  // As a folder, the name is neither a formula, a number nor a date to a spreadsheet.
  const source = `"results/${sweep.name.replaceAll('"', '""')}"`;
  const head = ["source", ...Object.keys(axes), view.column, ...ends.map((end) => `${view.column}_${end}`), "feasible"];
  const lines = rows.map((row) => [
    source,
    ...sweep.axes.map((axis) => axis.values[row.point[axis.name]]),
    ...["value", ...ends].map((key) => (Number.isNaN(row[key]) ? "" : row[key])),
    Number(row.feasible),
  ]);
  return "\ufeff" + [head, ...lines].map((cells) => cells.join(",") + "\n").join("");
}

const choices = (some) => some.map((axis) => [axis.name, axis.name]);
const firstX = bySize[0].values.length === 1 && varied.length ? axes.scheme : bySize[0];
offer(byId("metric"), sweep.metrics);
offer(byId("x"), choices(varied.length ? varied : [firstX]), firstX.name);
offer(byId("curves"), [...choices(varied), ["", "one curve"]], varied.find((axis) => axis !== firstX)?.name ?? "");
offer(byId("baseline"), [["", "nothing"], ...axes.scheme.texts.entries()]);
for (const axis of varied) {
  const select = element("select", [], { id: `axis-${axis.name}` });
  const usual = axis.name === "K" ? axis.values.length - 1 : axis.values.indexOf(axis.name === "m" ? "1" : axis.default);
  offer(select, [...axis.texts.entries()], Math.max(usual, 0));
  byId("selectors").append(element("label", [element("span", axis.name), select], { title: axis.label }));
}

document.addEventListener("change", ({ target }) => {
  if (byId("x").value === byId("curves").value) {  // the two change places
    const spare = view.by ?? varied.find((axis) => axis !== view.x);
    if (target.id === "x") byId("curves").value = view.x.name;
    else if (spare) byId("x").value = spare.name;
    else byId("curves").value = "";
  }
  if (target.id === "metric" || target.id === "baseline") {
    const probability = sweep.metrics.find(([name]) => name === byId("metric").value)[2];
    byId("scale").value = probability && byId("baseline").value === "" ? "log" : "linear";
  }
  draw();
});
byId("save-csv").onclick = () => save("csv", "text/csv", csv());
byId("save-svg").onclick = async () => {
  const size = { width: plot.clientWidth, height: plot.clientHeight };
  save("svg", "image/svg+xml", await Plotly.toImage(plot, { format: "svg", imageDataOnly: true, ...size }));
};
await draw();
plot.on("plotly_click", ({ points: [{ data, pointIndex }] }) => showDesign((selected = data.rows[pointIndex].point)));
