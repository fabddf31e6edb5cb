// The view: the curves that the state asks for, each with a row for every point along x.

// More curves than this cannot be told apart, and more markers, bars or cells make a browser slow.
const MOST_CURVES = 40,
  MOST_MARKERS = 1500;

const position = (axis, index) => (axis.scale === "category" ? index : Number(axis.values[index]));

function within(side, scale, value) {
  const [low, high] = state.zoom[side] ?? [-Infinity, Infinity];
  const place = scale === "log" ? Math.log10(value) : value;
  return low <= place && place <= high;
}

// Where a value is drawn: at the height `y`, or else in the strip above the scale if it has `off`.
function placed({ value, ceiling }, status) {
  if (Number.isNaN(value))
    return { y: NaN, off: status === "met" || status === "broken" ? "" : status };
  if (state.scale === "log" && ceiling > 0) return { y: ceiling, bound: true, off: "" };
  return state.scale === "linear" || value > 0 ? { y: value, off: "" } : { y: NaN, off: "zero" };
}

function rowAt(point, baseline) {
  const plotted =
    baseline < 0 ? estimate(state.metric, point) : gain(state.metric, point, baseline);
  const status = statusAt(point),
    x = axes[state.x];
  const row = {
    point,
    status,
    x: position(x, point[x.name]),
    ...plotted,
    ...placed(plotted, status),
  };
  const inZoom =
    within("x", x.scale, row.x) && (row.off || !state.zoom.y || within("y", state.scale, row.y));
  return { ...row, inZoom };
}

function currentView() {
  const x = axes[state.x],
    by = axes[state.curves],
    baseline = axes.scheme.texts.indexOf(state.baseline);
  const total = by ? by.values.length : 1,
    count = Math.min(total, MOST_CURVES);
  const curves = Array.from({ length: count }, (_, n) => {
    const at = {
      ...state.at,
      ...(by && { [by.name]: Math.round((n * (total - 1)) / Math.max(count - 1, 1)) }),
    };
    const name = !by && x === axes.scheme ? "all schemes" : described(at, [by ?? axes.scheme]);
    return {
      name,
      hidden: state.hidden.has(name),
      rows: x.values.map((_, i) => rowAt({ ...at, [x.name]: i }, baseline)),
    };
  });
  const visible = curves.filter((curve) => !curve.hidden),
    rows = visible.flatMap((curve) => curve.rows);
  const { label } = metrics[state.metric];
  return {
    x,
    by,
    baseline,
    curves,
    total,
    visible,
    rows,
    shown: rows.filter((row) => row.inZoom),
    fixed: sweep.axes.filter((axis) => axis !== x && axis !== by),
    label:
      baseline < 0 ? label : `${label.replace(/ \(.*|,.*/, "")}: gain over ${state.baseline} (%)`,
  };
}

const isSelected = (row) => state.selected && numberOf(row.point) === numberOf(state.at);
