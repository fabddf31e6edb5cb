// Saving what the view shows, as a picture or a table.

// File systems allow 255 bytes, and a character may take three.
const LONGEST_NAME = 80;

const column = (view) =>
  view.baseline < 0 ? state.metric : `${state.metric}_gain_over_${state.baseline}_percent`;

// The name says what it can. It ends in a hash of the whole view, zoom and hidden curves included.
function fileName(view) {
  const fixed = view.fixed
    .filter((axis) => varied.includes(axis))
    .map((axis) => `${axis.name}=${axis.texts[state.at[axis.name]]}`);
  const words = [
    sweep.name,
    column(view),
    `vs-${view.x.name}`,
    ...(view.by ? [`by-${view.by.name}`] : []),
    ...fixed,
  ];
  const whole = JSON.stringify([
    words,
    state.scale,
    state.zoom,
    view.visible.map((curve) => curve.name),
  ]);
  const hash = [...whole].reduce(
    (sum, character) => Math.imul(sum ^ character.codePointAt(0), 16777619),
    2166136261,
  ); // FNV-1a
  const readable = [...words.join("-").replace(/[^\p{L}\p{N}=._-]+/gu, "_")]
    .slice(0, LONGEST_NAME)
    .join("");
  return `${readable}-${(hash >>> 0).toString(16).padStart(8, "0")}`;
}

function save(view, suffix, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  element("a", [], { href, download: `${fileName(view)}.${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// An apostrophe keeps a spreadsheet from taking text for a formula.
const textCell = (text) => `"${text.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
const numberCell = (value) => (Number.isNaN(value) ? "" : value);
const FEASIBLE = { met: 1, broken: 0, infeasible: 0 };

function saveCsv(view) {
  const ends = view.shown.some((row) => Number.isFinite(row.low)) ? ["low", "high"] : [];
  const reasons = view.shown.some((row) => row.status !== "met") ? ["reason"] : [];
  const head = [
    "source",
    ...Object.keys(axes),
    column(view),
    ...ends.map((end) => `${column(view)}_${end}`),
    "feasible",
    ...reasons,
  ];
  const lines = view.shown.map((row) => [
    textCell(`results/${sweep.name}`), // as a folder, the name is neither a number nor a date
    ...sweep.axes.map(({ name, values, numeric }) =>
      (numeric ? String : textCell)(values[row.point[name]]),
    ),
    ...["value", ...ends].map((key) => numberCell(row[key])),
    FEASIBLE[row.status] ?? "",
    ...reasons.map(() => textCell(trouble(row.point))),
  ]);
  save(
    view,
    "csv",
    "text/csv",
    "\ufeff" + [head.map(textCell), ...lines].map((cells) => cells.join(",") + "\n").join(""),
  );
}

async function saveSvg(view) {
  const { layout } = plot,
    data = plot.data.filter((trace) => trace.visible !== "legendonly");
  const picture = await Plotly.toImage(
    { data, layout },
    { format: "svg", imageDataOnly: true, width: layout.width, height: layout.height },
  );
  save(view, "svg", "image/svg+xml", picture);
}
