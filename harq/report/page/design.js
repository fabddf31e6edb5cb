// The panel with the selected point's design.

// A table of named columns, without those that are empty.
function table(columns) {
  const filled = Object.entries(columns).filter(([, cells]) => cells.some((cell) => cell !== ""));
  const head = element("tr", filled.map(([name]) => element("th", name)));
  const rows = filled[0][1].map((_, i) => element("tr", filled.map(([, cells]) => element("td", cells[i]))));
  return element("div", element("table", [head, ...rows]), { className: "scroll" });
}

const range = (bounds) => (Number.isFinite(bounds[0]) ? `${digits(bounds[0], 4)} to ${digits(bounds[1], 4)}` : "");

function command(point) {
  const value = (name) => axes[name].values[point[name]];
  const ignored = sweep.ignored[`${value("scheme")} ${axes.code ? value("code") : "ideal"}`];
  const needed = sweep.axes.filter((axis) => value(axis.name) !== axis.default && !ignored.includes(axis.name));
  const words = ["harq optimize", ...needed.map((axis) => ` ${axis.option} ${value(axis.name)}`)];
  return element("code", words.map((word) => element("span", word)), { id: "command" });
}

function attemptsTable(point, adaptive) {
  const rho = [...valuesAt("rho", point)].filter(Number.isFinite);
  const each = (cell) => rho.map((_, k) => cell(k));
  const [symbols, failure, bounds] = ["symbols", "failure", "failure_interval"].map((name) => valuesAt(name, point));
  return rho.length === 0 ? [] : table({
    attempt: each((k) => String(k + 1)),
    symbols: each((k) => digits(symbols[k] ?? NaN, 16)),
    [`${adaptive ? "mean " : ""}symbols/bit`]: each((k) => digits(rho[k])),
    failure: each((k) => digits(failure[k], 4)),
    "95% interval": each((k) => range(bounds.slice(2 * k))),
  });
}

function policyTable(point) {
  const [limits, rho, symbols] = ["threshold", "rho", "symbols"].map((name) => valuesAt(`policy_${name}`, point));
  const used = [...limits.keys()].filter((i) => Number.isFinite(limits[i]));
  if (used.length === 0) return [];
  const levels = sweep.arrays.policy_rho.shape[1];
  return [
    element("p", "Policy: the missing share of the packet chooses the length; 0 gives up."),
    table({
      attempt: used.map((i) => String(Math.floor(i / levels) + 1)),
      "missing up to": used.map((i) => digits(limits[i])),
      symbols: used.map((i) => digits(symbols[i] ?? NaN, 16)),
      "symbols/bit": used.map((i) => digits(rho[i])),
    }),
  ];
}

function showDesign(point) {
  if (!point) {
    byId("design").replaceChildren(element("h2", "Design"), element("p", "Select a point to see its design."));
    return;
  }
  const parts = [element("h2", sweep.axes.map((axis) => named(axis, point[axis.name])).join(", "))];
  if (Number.isNaN(valueAt("throughput", point))) {
    parts.push(element("p", "No design meets the limits here. The command names the one that cannot be met."));
  } else {
    const names = ["throughput", "capacity", "outage", "mean_attempts"];
    parts.push(attemptsTable(point, axes.scheme.values[point.scheme] === "ar-ir"), table({
      metric: names.map((name) => name.replace("_", " ")),
      value: names.map((name) => digits(valueAt(name, point))),
      "95% interval": names.map((name) => range(valuesAt(`${name}_interval`, point))),
    }), policyTable(point));
    if (valueAt("accurate", point) === 0) parts.push(element("p", "This point misses the accuracy target."));
  }
  byId("design").replaceChildren(...parts.flat(), command(point));
}
