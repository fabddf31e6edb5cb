// The plot's layout. It grows with its title, its strip and its legend, so that none is cut off.

const plot = byId("plot");
// In pixels: the scale with its ticks and label, a line of the title, and a lane of the strip.
const SCALE_HEIGHT = 420,
  TITLE_LINE = 17,
  LANE = 13;
// An axis with no more values than this has a tick at each, if they are whole numbers or text.
const MOST_TICKS = 16;
// A log axis that spans so many decades has ticks at 1, 2 and 5.
const FEW_DECADES = [0.7, 3];
let legend = {};

function xTicks({ scale, values, texts }) {
  if (scale === "category") {
    const tickvals = [...texts.keys()].filter(
      (i) => i % Math.ceil(texts.length / MOST_TICKS) === 0,
    );
    return { tickvals, ticktext: tickvals.map((i) => plotText(texts[i], 150)) };
  }
  const counts =
    scale === "linear" &&
    values.every((value, i) => Number.isInteger(+value) && value - values[0] === i);
  return counts && values.length <= MOST_TICKS ? { tickvals: values.map(Number) } : {};
}

// Over a decade or two Plotly would label every digit, and the labels would overlap.
function logTicks(side, values) {
  const logs = values
    .filter((value) => value > 0)
    .map(Math.log10)
    .sort((a, b) => a - b);
  const [low, high] = state.zoom[side] ?? [logs[0], logs.at(-1)];
  return FEW_DECADES[0] < high - low && high - low < FEW_DECADES[1] ? { dtick: "D2" } : {};
}

function layout(view, lanes, legendHeight) {
  const width = plot.clientWidth;
  // A saved picture may be shown in a wider font, so text leaves a tenth of its room free.
  const title = plotText(described(state.at, view.fixed), 0.9 * width, 13);
  const top = 22 + TITLE_LINE * title.split("<br>").length;
  const count = new Set(lanes.values()).size,
    strip = count && (count + 1) * LANE;
  const share = strip / (strip + SCALE_HEIGHT - 50);
  const frame = (side, scale, text, room, values) => ({
    title: { text: plotText(text, room, 14), standoff: 8 },
    type: scale === "log" ? "log" : "linear",
    range: state.zoom[side]?.slice(),
    autorange: !state.zoom[side],
    automargin: true,
    zeroline: false,
    showline: true,
    mirror: true,
    linecolor: "#57606a",
    gridcolor: "#e8e8e8",
    exponentformat: "power",
    minorloglabels: "complete",
    ...(scale === "log" && logTicks(side, values)),
  });
  return {
    width,
    height: top + strip + SCALE_HEIGHT + legendHeight,
    margin: { l: 60, r: 10, t: top, b: 60 },
    title: { text: title, font: { size: 13 }, y: 1, yanchor: "top", pad: { t: 22 } },
    xaxis: {
      ...frame("x", view.x.scale, view.x.label, 0.9 * width - 90, view.x.values),
      ...xTicks(view.x),
    },
    yaxis: {
      ...frame(
        "y",
        state.scale,
        view.label,
        SCALE_HEIGHT - 70,
        view.rows.flatMap((row) => [row.y, row.low, row.high]),
      ),
      domain: [0, 1 - share],
    },
    ...(strip && {
      yaxis2: {
        domain: [1 - share, 1],
        range: [-1, count],
        fixedrange: true,
        showgrid: false,
        zeroline: false,
        tickvals: [(count - 1) / 2],
        ticktext: ["off scale"],
        tickfont: { size: 11, color: "#57606a" },
      },
    }),
    legend: {
      orientation: "h",
      xref: "container",
      x: 0,
      yref: "container",
      y: 0,
      yanchor: "bottom",
      itemwidth: 45,
      maxheight: 1e5,
      traceorder: "normal",
    },
    showlegend: true,
    hovermode: false,
    font: { family: FONT, color: INK },
  };
}

// Only a legend that is drawn has a known height, so a new one is first drawn with ample room.
async function drawPlot(view) {
  const lanes = lanesOf(view),
    data = traces(view, lanes, 0.9 * plot.clientWidth - 80);
  const draw = (room) =>
    Plotly.react(plot, data, layout(view, lanes, room), {
      displayModeBar: false,
      doubleClick: "autosize",
      showTips: false,
    });
  const entries = [plot.clientWidth, ...data.flatMap((trace) => trace.name ?? [])].join("<br>");
  if (entries !== legend.entries) {
    await draw(2 * TITLE_LINE * entries.split("<br>").length);
    legend = {
      entries,
      height: Number(plot.querySelector(".legend .bg")?.getAttribute("height") ?? 0),
    };
  }
  await draw(legend.height);
}

// Take into the state what the user did in the plot: the zoom, and the curves hidden by the legend.
function readPlot() {
  for (const side of ["x", "y"]) {
    const { autorange, range: ends } = plot.layout[`${side}axis`];
    if (autorange) delete state.zoom[side];
    else state.zoom[side] = ends.map((end) => Number(end.toPrecision(8))).sort((a, b) => a - b);
  }
  for (const { curve, visible } of plot.data.filter((trace) => trace.curve)) {
    state.hidden[visible === true ? "delete" : "add"](curve);
  }
}
