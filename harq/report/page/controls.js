// The controls and the events. Each changes the state, and the page is drawn from the state.

let view;

function buildControls() {
  for (const [key, choices] of Object.entries(CHOICES)) {
    byId(key).append(...choices.map(([value, text]) => new Option(text, value)));
    byId(key).onchange = () => change(() => choose(key, byId(key).value));
  }
  for (const axis of varied) {
    const select = element(
      "select",
      axis.texts.map((text, i) => new Option(text, i)),
      { id: `axis-${axis.name}` },
    );
    select.onchange = () => change(() => (state.at[axis.name] = Number(select.value)));
    byId("selectors").append(
      element("label", [element("span", axis.name), select], { title: axis.label }),
    );
  }
}

function showControls() {
  for (const key of Object.keys(CHOICES)) byId(key).value = state[key];
  for (const axis of varied) {
    byId(`axis-${axis.name}`).value = state.at[axis.name];
    byId(`axis-${axis.name}`).parentNode.hidden = !view.fixed.includes(axis);
  }
  byId("show-all").disabled =
    view.visible.length === view.curves.length && Object.keys(state.zoom).length === 0;
}

function showSelection() {
  markSelected(view);
  showDesign(view);
  history.replaceState(null, "", `#${address()}`);
}

async function draw() {
  const next = currentView();
  await drawPlot(next);
  view = { ...next, spots: spots(next) };
  byId("tip").hidden = true;
  byId("note").textContent = notes(view);
  showControls();
  showValues(view);
  showSelection();
  plot.dataset.drawn = Number(plot.dataset.drawn ?? 0) + 1;
}

function change(action) {
  action();
  byId("warning").textContent = "";
  return draw();
}

function followAddress() {
  const lacking = readAddress();
  byId("warning").textContent = lacking.length
    ? `The link asks for ${lacking.join(", ")}, which this sweep does not have. The view differs.`
    : "";
  return draw();
}

// Select a row's point, and return its button in the table.
function select({ point }) {
  Object.assign(state, { at: { ...point }, selected: true });
  showSelection();
  if (!markValue()) showValues(view);
  return markValue();
}

function listenToPlot() {
  let pressed; // unlike a click, this has fractions of a pixel
  plot.onpointerdown = (event) => (pressed = event);
  plot.onclick = (event) =>
    onScale(event) && view.spots.length && select(nearest(view, pressed ?? event).spot.row);
  plot.onpointermove = (event) =>
    onScale(event) ? showTip(view, event) : (byId("tip").hidden = true);
  plot.onpointerleave = () => (byId("tip").hidden = true);
  for (const name of ["plotly_relayout", "plotly_restyle"]) plot.on(name, () => change(readPlot));
  // The key of a mark hides nothing.
  for (const name of ["plotly_legendclick", "plotly_legenddoubleclick"])
    plot.on(name, ({ curveNumber }) => "curve" in plot.data[curveNumber]);
  new ResizeObserver(
    () => plot.clientWidth && plot.clientWidth !== plot.layout.width && requestAnimationFrame(draw),
  ).observe(plot);
}

function listenToTable() {
  byId("rows").onchange = () => showValues(view, Number(byId("rows").value));
  byId("values").onclick = ({ target }) =>
    target.closest("button") && select(target.closest("button").row);
  byId("values").onkeydown = (event) => {
    if (!event.key.startsWith("Arrow") || event.altKey) return;
    event.preventDefault();
    select(neighbour(view, event.target.row, event.key)).focus();
  };
}

buildControls();
await followAddress();
listenToPlot();
listenToTable();
window.onhashchange = followAddress;
byId("show-all").onclick = () =>
  change(() => Object.assign(state, { hidden: new Set(), zoom: {} }));
byId("save-csv").onclick = () => saveCsv(view);
byId("save-svg").onclick = () => saveSvg(view);
