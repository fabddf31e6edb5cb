// A view as Plotly's traces: the curves, the marks on and above them, and a key for each mark.

const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "star", "pentagon"];
const INK = "#1b1f23";
// Curves share the lanes of the strip above the scale if there are more of them.
const MOST_LANES = 8;
const MARKS = {
  broken: { symbol: "circle-open", size: 15, line: { width: 1.5 } },
  infeasible: { symbol: "x-thin-open", size: 8, line: { width: 2 } },
  unresolved: { symbol: "diamond-open", size: 8, line: { width: 1.5 } },
  missing: { symbol: "line-ew-open", size: 8, line: { width: 2 } },
  zero: { symbol: "y-down-open", size: 9, line: { width: 2 } },
  bound: { symbol: "triangle-down", size: 11 },
  interval: { symbol: "line-ns-open", size: 14, line: { width: 1.5 } },
};
const KEYS = {
  ...STATUS_TEXTS,
  zero: "Too low for a log scale",
  bound: "Upper bound",
  interval: "95% interval",
};

const crowded = (view) => view.shown.length > MOST_MARKERS;
const hasBar = (row) => Number.isFinite(row.low) && Number.isFinite(row.y) && !row.bound;

// The lane in the strip of each visible curve that needs one.
function lanesOf(view) {
  const needy = view.visible.filter((curve) => curve.rows.some((row) => row.off));
  return new Map(needy.map((curve, n) => [curve, n % MOST_LANES]));
}

function curveTraces(view, curve, n, lane, width) {
  const own = view.by && view.by !== axes.scheme ? { color: sweep.colours[n % sweep.colours.length] } : {};
  const line = { ...sweep.lines[curve.rows[0].point.scheme], ...own }, { color } = line;
  const common = { legendgroup: `curve ${n}`, visible: curve.hidden ? "legendonly" : true };
  const heights = curve.rows.map((row) => (row.bound || Number.isNaN(row.y) ? null : row.y));
  // A point without neighbours has no line, and needs its marker however crowded the view is.
  const alone = (i) => (heights[i - 1] ?? heights[i + 1] ?? null) === null;
  const size = curve.rows.length > 40 ? 4 : 8;
  const main = {
    ...common, curve: curve.name, name: plotText(curve.name, width), line,
    x: curve.rows.map((row) => row.x), y: heights,
    mode: view.x === axes.scheme ? "markers" : crowded(view) && !heights.some((y, i) => y !== null && alone(i)) ? "lines" : "lines+markers",
    marker: { color, size, symbol: SYMBOLS[n % SYMBOLS.length] },
    error_y: {
      visible: !crowded(view) && curve.rows.some(hasBar), color, thickness: 1.2,
      array: curve.rows.map((row) => row.high - row.value), arrayminus: curve.rows.map((row) => row.value - row.low),
    },
  };
  const marks = Object.keys(MARKS).flatMap((mark) => {
    const off = curve.rows.filter((row) => row.off === mark);
    const on = curve.rows.filter((row) => Number.isFinite(row.y) && (row.status === mark || (mark === "bound" && row.bound)));
    const trace = (rows, place) => ({
      ...common, ...place, mark, x: rows.map((row) => row.x), mode: "markers", marker: { ...MARKS[mark], color }, showlegend: false,
    });
    return [trace(off, { y: off.map(() => lane), yaxis: "y2" }), trace(on, { y: on.map((row) => row.y) })];
  });
  return [main, ...marks.filter((trace) => !curve.hidden && trace.x.length)];
}

// A key is a trace without points, so that the legend has it in a saved picture too.
function traces(view, lanes, width) {
  const drawn = view.curves.flatMap((curve, n) => curveTraces(view, curve, n, lanes.get(curve), width));
  const used = (mark) => drawn.some((trace) => trace.mark === mark || (mark === "interval" && trace.visible === true && trace.error_y?.visible));
  const keys = Object.keys(MARKS).filter(used).map((mark) => ({
    name: plotText(KEYS[mark], width), x: [null], y: [null], mode: "markers", marker: { ...MARKS[mark], color: INK },
  }));
  return [...drawn, ...keys];
}
