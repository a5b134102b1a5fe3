"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const rows = data.rows.map((row) => Object.fromEntries(data.columns.map((c, i) => [c, row[i]])));
const FILTERS = ["qubits", "state", "design", "shots", "rank", "loss"];
const SHOWN_COLUMNS = ["estimator", "state", "rank", "shots", "samples", "mean", "stderr", "seconds", "unconverged"];
const CONFIG = { responsive: true, displayModeBar: false };
let shown = [];

// A named family has one rank, so only the paper's states are told apart by theirs.
const PAPER = "haar";
for (const row of rows) row.name = row.state === PAPER ? `rank ${row.rank}` : row.state;

// Where a total is held fixed, the control for shots chooses that total.
const valueOf = (row, key) => (key === "shots" ? (row.total_shots ?? row.shots) : row[key]);

function offer(key, candidates, preferLast = false) {
  const select = byId(key);
  const previous = select.value;
  const values = [...new Set(candidates.map((row) => valueOf(row, key)))];
  if (typeof values[0] === "number") values.sort((a, b) => a - b);
  select.replaceChildren(...values.map((value) => new Option(value)));
  if (values.map(String).includes(previous)) select.value = previous;
  else if (preferLast) select.selectedIndex = values.length - 1;
}

function matching(keys) {
  const applies = (row, key) => key !== "rank" || row.state === PAPER;
  return rows.filter((row) => keys.every((key) => !applies(row, key) || String(valueOf(row, key)) === byId(key).value));
}

function isTicked(row) {
  return byId(`show-${row.estimator}`).checked;
}

function traces(selection, x, withLines) {
  return Object.entries(data.looks).flatMap(([name, look]) => {
    const points = selection.filter((row) => row.estimator === name && row.mean !== null);
    if (x !== "name") points.sort((a, b) => a[x] - b[x]);
    if (!points.length) return [];
    const predicted = name === "Fisher";
    const errors = points.map((row) => row.stderr);
    const value = predicted ? "%{y:.4g}" : "%{y:.4g} ± %{customdata:.2g}";
    return {
      name,
      x: points.map((row) => row[x]),
      y: points.map((row) => row.mean),
      customdata: errors,
      error_y: { array: errors, visible: !predicted, color: look.colour, thickness: 1, width: 0 },
      mode: !withLines ? "markers" : predicted && points.length > 1 ? "lines" : "lines+markers",
      line: { color: look.colour, dash: look.dash, width: predicted ? 2 : 1.3 },
      marker: { color: look.colour, symbol: look.symbol, size: withLines ? 8 : 11, line: { width: 1.5 } },
      hovertemplate: withLines ? value : `${value}<br>%{x:.2g} s per fit`,
    };
  });
}

function layout(xaxis, hovermode) {
  const log = byId("log").checked;
  const title = { text: data.labels[byId("loss").value] };
  return {
    xaxis: { automargin: true, zeroline: false, exponentformat: "power", ...xaxis },
    yaxis: { title, type: log ? "log" : "linear", rangemode: "tozero", automargin: true, exponentformat: "power" },
    hovermode,
    showlegend: true,
    legend: { orientation: "h", yanchor: "bottom", y: 1.01, itemclick: false, itemdoubleclick: false },
    margin: { l: 50, r: 10, t: 10, b: 45 },
  };
}

function fillTable() {
  const format = (value) => (typeof value === "number" && !Number.isInteger(value) ? value.toPrecision(4) : value);
  const line = (cells, tag) => {
    const tr = document.createElement("tr");
    for (const cell of cells) tr.appendChild(document.createElement(tag)).textContent = cell ?? "";
    return tr;
  };
  const body = shown.map((row) => line(SHOWN_COLUMNS.map((column) => format(row[column])), "td"));
  byId("rows").replaceChildren(line(SHOWN_COLUMNS, "th"), ...body);
}

function redraw() {
  offer("rank", matching(["qubits"]).filter((row) => row.state === PAPER));
  const isPaper = byId("state").value === PAPER;
  if (!isPaper && byId("axis").value === "rank") byId("axis").value = "state";
  const axis = byId("axis").value;
  byId("rank").disabled = byId("axis").options[0].disabled = !isPaper;
  const free = { rank: "rank", samples: "shots", state: "state" }[axis];
  const available = matching(FILTERS.filter((key) => key !== free));
  for (const name of Object.keys(data.looks)) {
    byId(`show-${name}`).disabled = !available.some((row) => row.estimator === name);
  }
  shown = available.filter(isTicked);
  const [shots, rank] = [`${byId("shots").value} shots`, isPaper ? `rank ${byId("rank").value}` : byId("state").value];
  byId("risk-title").textContent = `Risk against ${axis}, at ${axis === "samples" ? rank : shots}`;
  byId("cost-title").textContent = `Risk against computing time, at ${rank} and ${shots}`;

  const dtick = Math.ceil(Math.max(...available.map((row) => row.rank)) / 16);
  const xaxis = {
    rank: { title: { text: "Rank" }, dtick },
    samples: { title: { text: "Samples in all" }, type: "log", dtick: "D2", tickformat: "~s" },
    state: { type: "category" },
  }[axis];
  const curves = traces(shown, axis === "state" ? "name" : axis, true);
  if (axis === "state") for (const curve of curves) curve.mode = "markers";
  Plotly.react("risk", curves, layout(xaxis, "x unified"), CONFIG);
  const timed = matching(FILTERS).filter((row) => isTicked(row) && row.seconds !== null);
  const seconds = { title: { text: "CPU seconds per fit" }, type: "log", dtick: "D2", tickformat: "~g" };
  Plotly.react("cost", traces(timed, "seconds", false), layout(seconds, "closest"), CONFIG);
  fillTable();
}

function download() {
  const lines = [data.columns, ...shown.map((row) => data.columns.map((column) => row[column] ?? ""))];
  const quoted = (cell) => (/[",\n]/.test(cell) ? `"${String(cell).replaceAll('"', '""')}"` : cell);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([lines.map((line) => `${line.map(quoted)}\n`).join("")], { type: "text/csv" }));
  link.download = "risks.csv";
  link.click();
}

for (const key of FILTERS) offer(key, rows, key === "qubits" || key === "shots");
for (const [name, look] of Object.entries(data.looks)) {
  const label = byId("estimators").appendChild(document.createElement("label"));
  const box = Object.assign(document.createElement("input"), { type: "checkbox", id: `show-${name}`, checked: true });
  label.append(box, ` ${name}`);
  label.style.borderColor = look.colour;
}
byId("controls").addEventListener("change", redraw);
byId("download").addEventListener("click", download);
redraw();
