"use strict";
// Holds what is chosen, filtered and sorted, and keeps the view, the table and the legend in step with it.

const isFlagged = (building) => run.flagged.includes(building.attributes[run.flaggedBy]);

class Page {
  constructor(town) {
    const has = (column) => town.buildings.some((building) => cellOf(building, column) !== undefined);
    const columns = [...run.columns.slice(0, 4), "height", ...run.columns.slice(4)].filter(has);
    const isFitted = columns.includes("fit_rmse");
    Object.assign(this, {
      town, columns, colourings: colouringsOf(town), column: isFitted ? "fit_rmse" : "source_id", descending: isFitted,
      listed: [], page: 0, chosen: null, only: null, frame: 0,
    });
    const canvas = document.querySelector("canvas");
    this.camera = new Camera(canvas, town.placed, town.terrain.rim, () => this.redraw());
    this.startScene(canvas);
    this.listen(canvas);
    showOverview(town.buildings, town.buildings.filter(isFlagged).length);
    showLegend(byId("distances"), DISTANCES);
    this.list();
  }

  get colouring() { return this.colourings[byId("colouring").value]; }

  startScene(canvas) {
    const gl = canvas.getContext("webgl2", { alpha: false });
    this.scene = gl && new Scene(gl, this.town);
    if (!gl) showFault("This browser has no WebGL 2, which the 3D view needs. The table still works.");
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      showBearings(this.camera);
      showBeforeAndAfter(this.chosen, this.camera.pose);
      this.scene?.draw(this.camera, byId("cloud").checked);
      document.body.ariaBusy = false;
    });
  }

  // Filters and sorts the buildings, for the table and the view alike.
  list() {
    const { colouring, only, column } = this, words = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
    const textOf = (building) => (building.text ??= Object.values(building.attributes).join(" ").toLowerCase());
    const collator = new Intl.Collator("en", { numeric: true }), sign = this.descending ? -1 : 1;
    // Empty cells, as those of failed buildings, come last either way.
    const order = (a, b) => (a === undefined) - (b === undefined) ||
      sign * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
    this.listed = this.town.buildings
      .filter((building) => only === null || colouring.classOf(building) === only)
      .filter((building) => words.every((word) => textOf(building).includes(word)))
      .sort((a, b) => order(cellOf(a, column), cellOf(b, column)));
    byId("flagged").disabled = !this.listed.some(isFlagged);
    showLegend(byId("legend"), colouring, only, (name) => this.update({ only: name === only ? null : name }));
    this.scene?.paint(colouring, this.listed);
    this.turnTo(0);
    this.redraw();
  }

  update(change) {
    Object.assign(this, change);
    this.list();
  }

  turnTo(page) {
    this.page = page;
    showTable(this, (building) => this.visit(building));
  }

  choose(building) {
    const held = run.views[building?.number]?.points, points = held?.[0].length ? held : null;
    const row = this.listed.indexOf((this.chosen = building));
    showSelection(building, points);
    this.scene?.choose(building, points);
    this.turnTo(row < 0 ? this.page : Math.floor(row / ROWS_IN_PAGE));
    this.redraw();
  }

  visit(building) {
    this.choose(building);
    // The camera stays high enough to look over the building's neighbours.
    const { yaw, pitch } = this.camera.pose;
    if (building?.place) this.camera.flyTo(this.camera.framing([building], { yaw, pitch: Math.max(pitch, 0.8) }));
  }

  // Moves to the next flagged building in the table, or the one before, going round at its ends.
  step(direction) {
    const rows = direction > 0 ? this.listed : [...this.listed].reverse(), after = rows.indexOf(this.chosen) + 1;
    const next = rows.slice(after).find(isFlagged) ?? rows.find(isFlagged);
    if (next) this.visit(next);
  }

  showAll() {
    this.camera.flyTo(this.camera.framing(this.listed.filter((building) => building.place)));
  }

  toggleTop() {
    this.camera.flyTo(this.camera.pose.pitch === TOP ? OBLIQUE : { yaw: 0, pitch: TOP });
  }

  listen(canvas) {
    for (const [name, { title, isEmpty }] of Object.entries(this.colourings)) {
      Object.assign(add(byId("colouring"), "option", title), { value: name, disabled: Boolean(isEmpty) });
    }
    for (const column of this.columns) {
      add(add(document.querySelector("thead tr"), "th"), "button", spaced(column)).onclick = () =>
        this.update({ column, descending: column === this.column && !this.descending });
    }
    byId("colouring").onchange = () => this.update({ only: null });
    byId("filter").oninput = () => this.list();
    byId("filter").onkeydown = (event) => { if (event.key === "Enter") this.showAll(); };
    byId("terrain").parentElement.hidden = !this.town.terrain.triangles.length;
    byId("terrain").onchange = () => {
      if (this.scene) this.scene.showsTerrain = byId("terrain").checked;
      this.redraw();
    };
    byId("cloud").parentElement.hidden = !this.town.cloud.classes.length;
    byId("cloud").onchange = () => this.redraw();
    const buttons = {
      whole: () => this.showAll(), top: () => this.toggleTop(), north: () => this.camera.flyTo({ yaw: 0 }),
      close: () => this.choose(null), flagged: () => this.step(1),
      previous: () => this.turnTo(this.page - 1), next: () => this.turnTo(this.page + 1),
    };
    for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
    const keys = {
      n: buttons.flagged, p: () => this.step(-1), t: buttons.top, h: buttons.whole, escape: buttons.close,
    };
    document.onkeydown = (event) => {
      const action = keys[event.key.toLowerCase()];
      if (!action || event.target === byId("filter") || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    };
    this.camera.listen((x, y) => this.choose(this.scene?.pick(this.camera, x, y)));
    canvas.ondblclick = () => this.visit(this.chosen);
    canvas.addEventListener("webglcontextlost", () =>
      showFault("The browser has dropped the 3D view. Load the page again."));
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }
}

function showFault(text) {
  Object.assign(byId("fault"), { textContent: text, hidden: false });
}

unpackTown(run.town).then((town) => new Page(town)).catch((error) => {
  showFault(`The page could not start: ${error.message}`);
  throw error;
});
