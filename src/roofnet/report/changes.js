"use strict";
// Draws the selected building of an update before and after, side by side and as the camera sees the town.
// The pictures are small, so each is painted pixel by pixel with a depth buffer of its own.

const MOMENTS = ["before", "after"];

function showBeforeAndAfter(building, pose) {
  const shapes = run.changes[building?.number];
  byId("moments").hidden = !shapes;
  if (!shapes) return;
  const { right, up, ahead } = axesOf(pose);
  const seen = shapes.map((steps) => {
    const corners = summed(steps.slice(), 3), projected = [];
    for (let at = 0; at < corners.length; at += 3) {
      const corner = corners.slice(at, at + 3);
      projected.push([right, up, ahead].map((axis) => axis.reduce((sum, part, k) => sum + part * corner[k], 0)));
    }
    return { corners, projected };
  });
  // Both pictures have one scale and one middle.
  const all = seen.flatMap(({ projected }) => projected);
  const [low, high] = [Math.min, Math.max].map((pick) => [0, 1].map((k) => all.reduce((m, p) => pick(m, p[k]), all[0][k])));
  MOMENTS.forEach((id, index) => paintTriangles(byId(id), seen[index], low, high));
}

function paintTriangles(canvas, { corners, projected }, low, high) {
  const { width, height } = canvas, image = new ImageData(width, height);
  const depths = new Float32Array(width * height).fill(Infinity);
  const scale = 0.92 * Math.min(width / (high[0] - low[0]), height / (high[1] - low[1]));
  const onCanvas = ([x, y, depth]) =>
    [width / 2 + scale * (x - (low[0] + high[0]) / 2), height / 2 - scale * (y - (low[1] + high[1]) / 2), depth];
  const cross = (a, b, x, y) => (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0]);
  for (let first = 0; first < projected.length; first += 3) {
    const [a, b, c] = projected.slice(first, first + 3).map(onCanvas), area = cross(a, b, c[0], c[1]);
    const colour = shadedColour(ringNormal(corners, first, 3));
    const span = (k) => [Math.floor(Math.min(a[k], b[k], c[k])), Math.max(a[k], b[k], c[k])];
    const [[left, rightmost], [top, bottom]] = [span(0), span(1)];
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= rightmost; x++) {
        const weights = [cross(b, c, x, y) / area, cross(c, a, x, y) / area, cross(a, b, x, y) / area];
        const depth = weights[0] * a[2] + weights[1] * b[2] + weights[2] * c[2], pixel = y * width + x;
        if (!(Math.min(...weights) >= 0 && depth < depths[pixel])) continue;
        depths[pixel] = depth;
        image.data.set(colour, 4 * pixel);
      }
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
}

// Returns the red, green, blue and opacity of a wall or a roof whose normal is in signed bytes.
function shadedColour([x, y, z]) {
  const light = 0.78 + (0.16 * x - 0.1 * y + 0.15 * Math.abs(z)) / 127;
  const colour = Math.abs(z) < 15 ? SURFACE_COLOURS.wall : SURFACE_COLOURS.pitched_roof;
  return [...rgb(colour).map((part) => part * light), 255];
}
