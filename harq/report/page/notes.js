// The lines under the plot: what the view leaves out, and how to read it.

function notes(view) {
  const absent = view.shown.filter((row) => Number.isNaN(row.value) && !row.off).length;
  const hidden = view.curves.length - view.visible.length;
  return [
    metrics[state.metric].probability && view.x !== axes.scheme && view.x.note,
    absent && `There is no such value at ${counted(absent, "point")}.`,
    hidden && `${counted(hidden, "curve")} hidden.`,
    view.shown.length < view.rows.length &&
      `The zoom shows ${view.shown.length} of ${counted(view.rows.length, "point")}.`,
    view.total > view.curves.length &&
      `${view.curves.length} of the ${view.total} curves are drawn, evenly spread.`,
    crowded(view) &&
      `Markers and intervals are drawn for at most ${counted(MOST_MARKERS, "point")}: zoom in for them.`,
  ]
    .filter(Boolean)
    .join(" ");
}
