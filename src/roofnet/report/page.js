"use strict";
// Draws `run`. Users' text reaches the page only as textContent, or escaped for plotly.

const PAGE = 100;
const COLOURS = {
  RoofSurface: "#c8573c", WallSurface: "#ded8cc", GroundSurface: "#777777", dormer: "#3d7fc4", chimney: "#e9b320",
};
const PLOT = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["sendChartToCloud"] };
const ERROR = run.columns.indexOf("fit_rmse");
const X = run.columns.length;
const state = { column: ERROR, descending: true, page: 0, chosen: null };
const byId = (id) => document.getElementById(id);
const escaped = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function add(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

function drawSummary() {
  for (const [name, value] of Object.entries({ ...run.summary, roofnet: run.version })) {
    if (value === null) continue;
    const item = add(byId("summary"), "div");
    add(item, "dt", name.replaceAll("_", " "));
    const counts = typeof value === "object" && Object.entries(value).map(([kind, count]) => `${count} ${kind}`);
    add(item, "dd", counts ? counts.join(", ") || "none" : value);
  }
}

function drawMap() {
  const placed = [...run.rows.keys()].filter((number) => run.rows[number].length > X);
  const column = (index) => placed.map((number) => run.rows[number][index]);
  const trace = {
    type: placed.length > 2000 ? "scattergl" : "scatter", mode: "markers",
    x: column(X), y: column(X + 1), text: column(0).map(escaped),
    hovertemplate: "%{text}<br>%{marker.color:.3f} m<extra></extra>",
    marker: {
      size: placed.length > 500 ? 6 : 13, color: column(ERROR), cmin: 0, cmax: 0.3, colorscale: "Viridis",
      colorbar: { title: { text: "RMSE (m)" }, thickness: 12 },
    },
  };
  const layout = {
    margin: { l: 70, r: 0, t: 10, b: 30 }, xaxis: { tickformat: "d" }, yaxis: { tickformat: "d", scaleanchor: "x" },
  };
  Plotly.newPlot("map", [trace], layout, PLOT);
  byId("map").on("plotly_click", (event) => choose(placed[event.points[0].pointIndex]));
}

function surfaceTraces([kind, { vertices, triangles: [i, j, k], rings }]) {
  const edges = vertices.map((axis) => {
    let end = 0;
    return rings.flatMap((size) => [...axis.slice(end, (end += size)), axis[end - size], null]);
  });
  const shared = { legendgroup: kind, hoverinfo: "skip" };
  return [
    {
      type: "mesh3d", x: vertices[0], y: vertices[1], z: vertices[2], i, j, k, color: COLOURS[kind], flatshading: true,
      lighting: { ambient: 0.85, diffuse: 0.3, specular: 0 }, name: kind.replace("Surface", "").toLowerCase(),
      showlegend: true, ...shared,
    },
    {
      type: "scatter3d", mode: "lines", x: edges[0], y: edges[1], z: edges[2], line: { color: "#222", width: 3 },
      showlegend: false, ...shared,
    },
  ];
}

function drawView(view) {
  Plotly.purge("view");
  byId("view").className = "";
  byId("view").textContent = view ? "" : "Only the worst fits and a sample have a 3D view.";
  if (!view) return;
  const [x, y, z, distances] = view.points;
  const points = {
    type: "scatter3d", mode: "markers", name: "points", x, y, z, hovertemplate: "%{marker.color} m<extra></extra>",
    marker: {
      size: 1.8, color: distances, cmin: 0, cmax: 0.5, colorscale: "Viridis",
      colorbar: { title: { text: "Distance (m)" }, thickness: 12 },
    },
  };
  const hidden = { visible: false };
  const layout = {
    margin: { l: 0, r: 0, t: 0, b: 0 }, legend: { orientation: "h", y: 0.05 },
    scene: { aspectmode: "data", xaxis: hidden, yaxis: hidden, zaxis: hidden, camera: { eye: { x: 1.3, y: -1.4, z: 1.2 } } },
  };
  Plotly.newPlot("view", [...Object.entries(view.surfaces).flatMap(surfaceTraces), points], layout, PLOT);
}

function choose(number) {
  state.chosen = number;
  byId("chosen").textContent = run.rows[number].slice(0, 4).filter(Boolean).join(" · ");
  drawView(run.views[number]);
  drawTable();
}

function listed() {
  const wanted = byId("filter").value.toLowerCase();
  const cell = (number) => run.rows[number][state.column];
  const sign = state.descending ? -1 : 1;
  // Empty cells, as those of failed buildings, come last either way.
  const order = (a, b) => (a === "") - (b === "") || sign * ((a > b) - (a < b));
  return [...run.rows.keys()]
    .filter((number) => run.rows[number].slice(0, X).join(" ").toLowerCase().includes(wanted))
    .sort((a, b) => order(cell(a), cell(b)));
}

function drawTable() {
  const numbers = listed();
  state.page = Math.max(0, Math.min(state.page, Math.ceil(numbers.length / PAGE) - 1));
  const first = state.page * PAGE;
  const shown = numbers.slice(first, first + PAGE);
  byId("range").textContent = `${first + Math.sign(shown.length)} to ${first + shown.length} of ${numbers.length}`;
  document.querySelectorAll("th").forEach((head, index) => {
    head.ariaSort = index !== state.column ? "none" : state.descending ? "descending" : "ascending";
  });
  const body = document.querySelector("tbody");
  body.replaceChildren();
  for (const number of shown) {
    const row = add(body, "tr");
    row.classList.toggle("chosen", number === state.chosen);
    row.onclick = () => choose(number);
    for (const cell of [...run.rows[number].slice(0, X), run.views[number] ? "3D" : ""]) add(row, "td", cell);
  }
}

function update(change) {
  Object.assign(state, change);
  drawTable();
}

run.columns.forEach((name, column) => {
  add(add(document.querySelector("thead tr"), "th"), "button", name.replaceAll("_", " ")).onclick = () =>
    update({ column, descending: column === state.column && !state.descending, page: 0 });
});
add(document.querySelector("thead tr"), "th", "view");
byId("filter").oninput = () => update({ page: 0 });
byId("previous").onclick = () => update({ page: state.page - 1 });
byId("next").onclick = () => update({ page: state.page + 1 });
drawSummary();
drawMap();
choose(listed()[0]);
