// The panel with the selected point's design.

const MODULATIONS = { 1: "BPSK", 2: "QPSK" };
const POLICY =
  "After each attempt the receiver reports the share of the packet that it still lacks. " +
  "That missing share chooses the length of the next attempt; a length of 0 gives the packet up.";

// A table of named columns, without those that are empty.
function table(columns) {
  const filled = Object.entries(columns).filter(([, cells]) => cells.some((text) => text !== ""));
  if (filled.length === 0) return [];
  const head = element(
    "tr",
    filled.map(([name]) => element("th", name, { scope: "col" })),
  );
  const rows = filled[0][1].map((_, i) =>
    element(
      "tr",
      filled.map(([, cells]) => element("td", cells[i])),
    ),
  );
  return element("div", element("table", [head, ...rows]), { className: "scroll" });
}

const whole = (count) => digits(count, 16);

// The cells of a variable for each of a point's attempts.
function attemptColumn(point, name, text) {
  const values = valuesAt(name, point);
  return [...valuesAt("rho", point)].filter(Number.isFinite).map((_, k) => text(values[k], k));
}
const attemptNumbers = (point) => attemptColumn(point, "rho", (_, k) => String(k + 1));

function grant(point) {
  const [mcs, bits, tbs, blocks, graph] = [
    "mcs",
    "bits_per_symbol",
    "tbs",
    "code_blocks",
    "base_graph",
  ].map((name) => valueAt(name, point));
  if (Number.isNaN(mcs)) return [];
  const modulation = MODULATIONS[bits] ?? `${2 ** bits}-QAM`,
    column = (name) => attemptColumn(point, name, whole);
  return [
    element("p", [
      element("b", `MCS ${mcs}`),
      ` (${modulation}), TBS ${tbs} bits, in ${counted(blocks, "code block")} of base graph ${graph}.`,
    ]),
    table({
      attempt: attemptNumbers(point),
      PRBs: column("prbs"),
      RV: column("redundancy_version"),
      "MCS field": column("mcs_field"),
    }),
  ].flat();
}

const share = (value) => `${digits(100 * value, 3)}%`;

function rule(point) {
  const [target, mcs] = ["target_bler", "prbs_at_mcs"].map((name) => valueAt(name, point));
  if (Number.isNaN(target)) return [];
  const first = valueAt("failure", point),
    column = (name) => attemptColumn(point, name, whole);
  return [
    element("p", [
      element("b", `Target BLER ${digits(100 * target)}%`),
      Number.isNaN(first) ? "." : `; ${share(first)} of the first attempts fail.`,
    ]),
    table({
      attempt: attemptNumbers(point),
      size: attemptColumn(point, "retx_sizes", (size, k) => digits(k ? size : 1)),
      PRBs: column("prbs"),
      RV: column("redundancy_version"),
    }),
    element(
      "p",
      "A size is a fraction of the first attempt's PRBs." +
        (Number.isNaN(mcs) ? "" : ` The PRBs are those of MCS ${mcs}, the most used.`),
      { className: "quiet" },
    ),
  ].flat();
}

function mcsTable(point) {
  const shares = valuesAt("mcs_share", point),
    used = [...shares.keys()].filter((mcs) => shares[mcs] > 0);
  if (used.length === 0) return [];
  return [
    element("h3", "The MCS that the scheduler chose"),
    table({
      MCS: used.map(String),
      packets: used.map((mcs) => share(shares[mcs])),
      "": used.map((mcs) => element("meter", [], { max: Math.max(...shares), value: shares[mcs] })),
    }),
  ];
}

function attemptsTable(point) {
  const column = (name, text) => attemptColumn(point, name, text),
    probability = (value) => digits(value, 4);
  const bounds = valuesAt("failure_interval", point),
    mean = sweep.adaptive[point.scheme] ? "mean " : "";
  const lengths = {
    symbols: column("symbols", whole),
    [`${mean}symbols/bit`]: column("rho", (rho) => digits(rho)),
  };
  return table({
    attempt: attemptNumbers(point),
    ...(Number.isNaN(valueAt("prbs", point)) && lengths),
    failure: column("failure", probability),
    "95% interval": column("failure", (_, k) => range(bounds[2 * k], bounds[2 * k + 1])),
    late: column("late", probability),
  });
}

function metricsTable(view, point) {
  const names = {
    throughput: "throughput",
    capacity: "capacity",
    outage: "outage",
    missed_deadline: "late at the deadline",
    mean_attempts: "mean attempts",
  };
  const rows = new Map(
    Object.entries(names).map(([name, text]) => {
      const own = estimate(name, point),
        interval = range(own.low, own.high);
      return [
        text,
        [digits(own.value) + (margin(own) && !interval ? `, ${margin(own)}` : ""), interval],
      ];
    }),
  );
  for (const [name, rival] of [
    ["throughput", sweep.baselines[point.scheme]],
    [state.metric, rivalOf(view, point)],
  ]) {
    if (rival === null || rival === point.scheme) continue;
    const { value, low, high } = gain(name, point, rival),
      what = name === "throughput" ? "" : `${name.replaceAll("_", " ")}: `;
    const interval = Number.isFinite(low) ? `${percent(low)} to ${percent(high)}` : "";
    rows.set(`${what}gain over ${axes.scheme.texts[rival]}`, [
      Number.isFinite(value) ? percent(value) : "",
      interval,
    ]);
  }
  const known = [...rows].filter(([, [value]]) => value !== "");
  return table({
    metric: known.map(([text]) => text),
    value: known.map(([, cells]) => cells[0]),
    "95% interval": known.map(([, cells]) => cells[1]),
  });
}

function policyTable(point) {
  const [limits, rho, symbols] = ["threshold", "rho", "symbols"].map((name) =>
    valuesAt(`policy_${name}`, point),
  );
  const used = [...limits.keys()].filter((i) => Number.isFinite(limits[i]));
  if (used.length === 0) return [];
  const levels = sweep.arrays.policy_rho.shape[1];
  return [
    element("h3", "Policy"),
    element("p", POLICY),
    table({
      attempt: used.map((i) => String(Math.floor(i / levels) + 1)),
      "missing above": used.map((i) => digits(i % levels ? limits[i - 1] : 0)),
      "up to": used.map((i) => digits(limits[i])),
      symbols: used.map((i) => whole(symbols[i])),
      "symbols/bit": used.map((i) => digits(rho[i])),
    }),
  ];
}

// Each option stays on one line with its value, if it can.
function command(point) {
  const words = valueAt("command", point).split(/(?= --)/);
  return words[0]
    ? element(
        "code",
        words.map((word) => element("span", word)),
        { id: "command" },
      )
    : [];
}

function designParts(view, point) {
  const flags = [
    trouble(point),
    valueAt("accurate", point) === 0 && "This point misses the accuracy target.",
    valueAt("target_reached", point) === 0 && "The outer loop cannot reach its target here.",
  ];
  const head = [
    element(
      "h2",
      described(
        point,
        sweep.axes.filter((axis) => axis === axes.scheme || varied.includes(axis)),
      ),
    ),
    ...flags.filter(Boolean).map((text) => element("p", text, { className: "flag" })),
  ];
  if (Number.isNaN(valueAt("throughput", point))) return [head, command(point)];
  return [
    head,
    grant(point),
    rule(point),
    attemptsTable(point),
    metricsTable(view, point),
    command(point),
    policyTable(point),
    mcsTable(point),
  ];
}

function showDesign(view) {
  const hint = [
    element("h2", "Design"),
    element("p", "Select a point, in the plot or the table, to see its design."),
  ];
  byId("design").replaceChildren(...(state.selected ? designParts(view, state.at).flat() : hint));
}
