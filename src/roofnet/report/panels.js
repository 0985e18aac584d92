"use strict";
// What stands round the 3D view. Users' text reaches the page only as textContent or as a title.

const ROWS_IN_PAGE = 100;

const byId = (id) => document.getElementById(id);
const spaced = (name) => name.replaceAll("_", " ");
const counted = (count) => count.toLocaleString("en");
const rounded = (value) => (typeof value === "number" && Math.abs(value) > 0.01 ? Number(value.toFixed(4)) : value);
const VERDICT_COLOURS = run.flaggedBy === "change" ? CHANGE_COLOURS : STATUS_COLOURS;
const statusColour = (status) => (Object.hasOwn(VERDICT_COLOURS, status) ? VERDICT_COLOURS[status] : NO_VALUE);

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function addSwatch(parent, colour) {
  add(parent, "i", "", "swatch").style.background = colour;
}

function fillList(list, pairs) {
  list.replaceChildren();
  for (const [name, value] of pairs) {
    add(list, "dt", name);
    add(list, "dd", value);
  }
}

function showOverview(buildings, flagged) {
  document.title = `${run.title} · roofnet`;
  document.querySelector("h1").textContent = run.title;
  byId("count").textContent = `${counted(buildings.length)} building${buildings.length === 1 ? "" : "s"}` +
    (flagged ? `, ${counted(flagged)} flagged` : "");
  for (const note of run.notes) add(byId("notes"), "p", note);
  const text = (value) => typeof value !== "object" ? value :
    Object.entries(value).map(([kind, count]) => `${counted(count)}\u00a0${spaced(kind)}`).join(", ") || "none";
  const facts = Object.entries({ ...run.summary, roofnet: run.version })
    .filter(([name, value]) => value !== null && !["buildings", "reconstructed", "failed"].includes(name));
  fillList(byId("summary"), facts.map(([name, value]) => [spaced(name), text(value)]));
}

function showSelection(building, points) {
  byId("overview").hidden = Boolean(building);
  byId("selection").hidden = !building;
  byId("distances").hidden = !points;
  if (!building) return;
  const { source_id: name, [run.flaggedBy]: status, reason, ...others } = building.attributes;
  byId("chosen").textContent = name;
  byId("verdict").hidden = !status && !reason;
  byId("verdict").textContent = [status && spaced(String(status)), reason].filter(Boolean).join(": ");
  byId("verdict").style.setProperty("--status", statusColour(status));
  byId("held").textContent = !building.place ? "It has no geometry." :
    points ? `${counted(points[0].length)} of its points are shown.` : "The page holds none of its points.";
  fillList(byId("attributes"), Object.entries(others).map(([name, value]) => [name, rounded(value)]));
}

// A click on a class of buildings calls `onClass` with its name. `only` is the one that is pressed.
function showLegend(box, { title, classes, classOf, ramp, most, isByAzimuth, isByTexture }, only, onClass) {
  box.replaceChildren();
  if (isByTexture) return;
  add(box, "h3", title);
  for (const [name, colour, count] of classes ?? []) {
    const entry = add(box, classOf ? "button" : "div", "", "entry");
    addSwatch(entry, colour);
    add(entry, "span", spaced(name));
    if (!classOf) continue;
    add(entry, "small", counted(count));
    Object.assign(entry, { title: "List only these", ariaPressed: name === only, onclick: () => onClass(name) });
  }
  if (ramp) {
    add(box, "div", "", "ramp").style.background = `linear-gradient(to right, ${ramp})`;
    const ticks = add(box, "div", "", "ticks");
    for (const text of [0, most / 2, `≥ ${most} m`]) add(ticks, "span", text);
  }
  if (isByAzimuth) {
    const wheel = add(box, "div", "", "wheel");
    add(wheel, "div").style.background = `radial-gradient(closest-side, ${NO_VALUE}, ${NO_VALUE}00),
      conic-gradient(${AZIMUTH_COLOURS}, ${AZIMUTH_COLOURS[0]})`;
    for (const point of "NESW") add(wheel, "span", point).style.gridArea = point;
    add(box, "div", `Flat in the middle, ${STEEP}° at the rim`, "ticks");
  }
}

function showBearings({ pose, metresInPixel }) {
  const most = 130 * metresInPixel, decade = 10 ** Math.floor(Math.log10(most));
  const length = Number(([5, 2, 1].find((digit) => digit * decade <= most) * decade).toPrecision(1));
  byId("scale").textContent = length < 1000 ? `${length} m` : `${length / 1000} km`;
  byId("scale").style.width = `${length / metresInPixel}px`;
  byId("north").firstElementChild.style.rotate = `${-pose.yaw}rad`;
  byId("top").ariaPressed = pose.pitch === TOP;
}

function showTable({ columns, column, descending, listed, page, chosen }, onRow) {
  const first = page * ROWS_IN_PAGE, shown = listed.slice(first, first + ROWS_IN_PAGE);
  byId("range").textContent =
    `${counted(first + Math.sign(shown.length))} to ${counted(first + shown.length)} of ${counted(listed.length)}`;
  byId("previous").disabled = !page;
  byId("next").disabled = first + shown.length === listed.length;
  document.querySelectorAll("th").forEach((head, index) => {
    head.ariaSort = columns[index] !== column ? "none" : descending ? "descending" : "ascending";
  });
  const body = document.querySelector("tbody");
  body.replaceChildren();
  for (const building of shown) {
    const row = add(body, "tr", "", building === chosen ? "chosen" : "");
    row.onclick = () => onRow(building);
    for (const name of columns) {
      const cell = add(row, "td"), value = cellOf(building, name) ?? "";
      if (name === run.flaggedBy && value) addSwatch(cell, statusColour(value));
      cell.append((cell.title = value));
    }
  }
  const rows = byId("rows"), across = rows.scrollLeft, row = body.querySelector(".chosen");
  const isSeen = row && row.offsetTop > rows.scrollTop + 25 && row.offsetTop < rows.scrollTop + rows.clientHeight - 25;
  if (!isSeen) rows.scrollTo(across, row ? row.offsetTop - rows.clientHeight / 2 : 0);
}

// The height is measured on the geometry, so that other people's models have one too.
const cellOf = (building, column) => (column === "height" ? building.height : building.attributes[column]);
