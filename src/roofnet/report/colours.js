"use strict";
// The ways to colour a town. Each has a legend, and gives a colour to each building or to each face.

const SURFACE_COLOURS = {
  pitched_roof: "#cf6a4c", flat_roof: "#989ca5", wall: "#f8f0e1", dormer: "#6f9fca", chimney: "#e6b845",
  outline: "#c58a74", other: "#c9c2d6",
};
const STATUS_COLOURS = { ok: "#6fb59a", poor_fit: "#f0b03c", fallback: "#d1495b", failed: "#5b3a6e" };
const CHANGE_COLOURS = {
  unchanged: "#d5d8da", changed: "#f0a02c", demolished: "#d1495b", new: "#3f9f6b", unseen: "#8b9bc4",
};
const SHAPE_COLOURS = {
  flat: "#8fa9bf", shed: "#62b6b0", gable: "#d9694a", hip: "#efb54a", half_hip: "#b08a4f", mansard: "#a4527a",
  pyramid: "#7fb25a", tent: "#3f8560", dome: "#3f6fb5", hangar: "#e79ab5", compound: "#9480c4",
};
const NO_VALUE = "#c9ccce";
const GROUND_COLOUR = "#e9ebe6";
const LOWLAND_COLOUR = "#a5c08e";
const UPLAND_COLOUR = "#e2dfb8";
const SKIRT_COLOUR = "#b5a892";
const ERROR_RAMP = ["#2f7fb8", "#8cc7c0", "#f5e08a", "#ee9145", "#c22f36"];
const HEIGHT_RAMP = ["#f6e8a6", "#94cf9a", "#3fa3ae", "#3566a8", "#45307d"];
// The colours of roofs that look north, east, south and west.
// Flatter ones fade to NO_VALUE, from STEEP degrees down.
const AZIMUTH_COLOURS = ["#3b6fc4", "#3fae7c", "#f5b81f", "#d1497a"];
const STEEP = 45;
// The colours of the points' classes in LAS: ground, three of vegetation, building and water.
const CLOUD_COLOURS = {
  2: "#d9d8c8", 3: "#8fb06e", 4: "#6f9e5a", 5: "#5a8f52", 6: "#8a6f66", 9: "#6fa3cf", other: "#7d8c7a",
};
const DISTANCES = { title: "Distance of points to the model", ramp: ERROR_RAMP, most: 0.5 };

const rgb = (hex) => [1, 3, 5].map((start) => parseInt(hex.slice(start, start + 2), 16));

function alongRamp({ ramp, most }, value) {
  const position = Math.max(0, Math.min(value / most, 1)) * (ramp.length - 1);
  const low = Math.min(Math.floor(position), ramp.length - 2), high = rgb(ramp[low + 1]);
  return rgb(ramp[low]).map((part, channel) => part + (high[channel] - part) * (position - low));
}

// `classes` lists [name, colour, count], the commonest first.
function byClass(title, buildings, classOf, known) {
  const counts = new Map(), colours = new Map(Object.entries(known));
  for (const name of buildings.map(classOf)) counts.set(name, (counts.get(name) ?? 0) + 1);
  const spare = Object.values(SHAPE_COLOURS).filter((colour) => !Object.keys(known).some(
    (name) => counts.has(name) && known[name] === colour));
  const classes = [...counts].sort((a, b) => b[1] - a[1]).map(([name, count]) => {
    if (!colours.has(name)) colours.set(name, (name !== "unknown" && spare.shift()) || NO_VALUE);
    return [name, colours.get(name), count];
  });
  const isEmpty = classes.every(([name]) => name === "unknown");
  return { title, classes, classOf, isEmpty, colourOf: (building) => rgb(colours.get(classOf(building))) };
}

function byValue(title, buildings, valueOf, ramp, most) {
  const has = (building) => typeof valueOf(building) === "number";
  const colourOf = (building) => (has(building) ? alongRamp({ ramp, most }, valueOf(building)) : rgb(NO_VALUE));
  return { title, ramp, most, colourOf, isEmpty: !buildings.some(has) };
}

function colouringsOf({ buildings, placed, mesh }) {
  const used = new Set();
  for (let index = 3; index < mesh.facings.length; index += 4) used.add(mesh.facings[index]);
  const surfaces = run.surfaces.filter((_, number) => used.has(number));
  const heights = placed.map(({ height }) => height).sort((a, b) => a - b);
  const tall = 10 * Math.ceil(heights[Math.floor(0.97 * heights.length)] / 10) || 10;
  const text = (value) => String(value ?? "unknown");
  const hasTextures = run.images.length > 0;
  return {
    ...(run.flaggedBy === "change" &&
      { change: byClass("Change", buildings, ({ attributes }) => text(attributes.change), CHANGE_COLOURS) }),
    ...(hasTextures && { texture: { title: "Texture", isBySurface: true, isByTexture: true } }),
    surface: { title: "Surface", isBySurface: true, classes: surfaces.map((name) => [name, SURFACE_COLOURS[name]]) },
    status: byClass("Status", buildings, ({ attributes }) => text(attributes.status), STATUS_COLOURS),
    shape: byClass(
      "Roof shape", buildings, ({ attributes }) => text(attributes.roof_shape), SHAPE_COLOURS),
    error: byValue("Fit error (RMSE)", buildings, ({ attributes }) => attributes.fit_rmse, ERROR_RAMP, 0.3),
    height: byValue("Height", buildings, ({ height }) => height, HEIGHT_RAMP, tall),
    slope: { title: "Slope and azimuth", isByAzimuth: true },
  };
}
