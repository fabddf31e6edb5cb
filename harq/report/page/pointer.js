// Pointing at the plot. Plotly's own choice among markers that overlap is not the nearest one.

// In pixels, how near the pointer must be to a point to show its value.
const TIP_DISTANCE = 25;

// The rows that can be seen, each with its place in pixels. Plotly has no public scale for this.
function spots(view) {
  const { xaxis, yaxis, yaxis2 } = plot._fullLayout,
    lanes = lanesOf(view);
  const pixel = (axis, value) => axis._offset + axis.c2p(value);
  return view.visible.flatMap((curve) =>
    curve.rows
      .filter((row) => row.inZoom && (row.off || Number.isFinite(row.y)))
      .map((row) => ({
        curve,
        row,
        left: pixel(xaxis, row.x),
        top: row.off ? pixel(yaxis2, lanes.get(curve)) : pixel(yaxis, row.y),
      })),
  );
}

// Of points in one place, the nearest is the one drawn last, which covers the others.
function nearest(view, { clientX, clientY }) {
  const box = plot.getBoundingClientRect();
  return view.spots.reduce(
    (best, spot) => {
      const distance = Math.hypot(box.left + spot.left - clientX, box.top + spot.top - clientY);
      return distance <= best.distance ? { spot, distance } : best;
    },
    { distance: Infinity },
  );
}

function moveTo(node, spot) {
  node.hidden = !spot;
  if (spot) Object.assign(node.style, { left: `${spot.left}px`, top: `${spot.top}px` });
}

const markSelected = (view) =>
  moveTo(
    byId("cursor"),
    view.spots.find((spot) => isSelected(spot.row)),
  );

function showTip(view, event) {
  const { spot, distance } = nearest(view, event),
    tip = byId("tip");
  moveTo(tip, distance <= TIP_DISTANCE ? spot : undefined);
  if (tip.hidden) return;
  const { point, value, status } = spot.row;
  const lines = [
    described(point, [view.by, view.x].filter(Boolean)),
    digits(value),
    margin(spot.row),
    STATUS_TEXTS[status],
  ];
  tip.textContent = lines.filter(Boolean).join("\n");
  tip.className = spot.left > plot.clientWidth / 2 ? "leftwards" : "";
}

// Whether an event is on the scale or the strip, not on the legend or an axis.
const onScale = (event) => event.target.classList.contains("nsewdrag");
