// A view as Plotly's traces: the curves, the marks on and above them, and a key for each mark.

const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "star", "pentagon"];
const INK = "#1b1f23";
// Curves share the lanes of the strip above the scale if there are more of them.
const MOST_LANES = 8;
// A curve of more points has small markers.
const MOST_LARGE_MARKERS = 40;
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

function modeOf(view, heights) {
  if (view.x === axes.scheme) return "markers";
  // A point without neighbours has no line, and needs its marker however crowded the view is.
  const alone = (y, i) => y !== null && (heights[i - 1] ?? heights[i + 1] ?? null) === null;
  return crowded(view) && !heights.some(alone) ? "lines" : "lines+markers";
}

function lineTrace(view, { name, rows, hidden }, n, width) {
  const line = { ...sweep.lines[rows[0].point.scheme] };
  if (view.by && view.by !== axes.scheme) line.color = sweep.colours[n % sweep.colours.length];
  const heights = rows.map((row) => (row.bound || Number.isNaN(row.y) ? null : row.y));
  const size = rows.length > MOST_LARGE_MARKERS ? 4 : 8;
  return {
    curve: name,
    name: plotText(name, width),
    visible: hidden ? "legendonly" : true,
    x: rows.map((row) => row.x),
    y: heights,
    mode: modeOf(view, heights),
    line,
    marker: { color: line.color, size, symbol: SYMBOLS[n % SYMBOLS.length] },
    error_y: {
      visible: !hidden && !crowded(view) && rows.some(hasBar),
      color: line.color,
      thickness: 1.2,
      array: rows.map((row) => row.high - row.value),
      arrayminus: rows.map((row) => row.value - row.low),
    },
  };
}

// Each kind of mark of a curve: in its lane of the strip, and on the scale.
function markTraces({ rows }, lane, color) {
  const trace = (mark, some, yaxis) => ({
    mark,
    yaxis,
    x: some.map((row) => row.x),
    y: some.map((row) => (row.off ? lane : row.y)),
    mode: "markers",
    marker: { ...MARKS[mark], color },
    showlegend: false,
  });
  const all = Object.keys(MARKS).flatMap((mark) => {
    const marked = (row) => row.status === mark || (mark === "bound" && row.bound);
    const off = rows.filter((row) => row.off === mark);
    const on = rows.filter((row) => Number.isFinite(row.y) && marked(row));
    return [trace(mark, off, "y2"), trace(mark, on, "y")];
  });
  return all.filter(({ x }) => x.length);
}

// A key is a trace without points, so that the legend has it in a saved picture too.
function traces(view, lanes, width) {
  const drawn = view.curves.flatMap((curve, n) => {
    const trace = lineTrace(view, curve, n, width);
    return curve.hidden
      ? [trace]
      : [trace, ...markTraces(curve, lanes.get(curve), trace.line.color)];
  });
  const used = (mark) =>
    drawn.some((trace) => (mark === "interval" ? trace.error_y?.visible : trace.mark === mark));
  const keys = Object.keys(MARKS)
    .filter(used)
    .map((mark) => ({
      name: plotText(KEYS[mark], width),
      x: [null],
      y: [null],
      mode: "markers",
      marker: { ...MARKS[mark], color: INK },
    }));
  return [...drawn, ...keys];
}
