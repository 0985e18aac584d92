"use strict";
// Joins the patches of the terrain into one smooth surface, with a skirt that hangs from its outer edge.

const SKIRT_DEPTH = 3; // Metres under the lowest vertex.

function mergedTerrain(patches) {
  const total = (list) => patches.reduce((sum, patch) => sum + patch[list].length, 0), count = total(0) / 3;
  const positions = new Float32Array(3 * count), triangles = new Uint32Array(total(1));
  const places = new Float32Array(2 * count), imageOf = new Int32Array(count);
  let first = 0, slot = 0;
  for (const [steps, rows, image, imageSteps] of patches) {
    positions.set(inMetres(steps), 3 * first);
    places.set(onImages(imageSteps), 2 * first);
    imageOf.fill(image, first, first + steps.length / 3);
    for (const row of summed(rows, 1)) triangles[slot++] = first + row;
    first += steps.length / 3;
  }
  const twins = firstTwins(positions), welded = triangles.map((vertex) => twins[vertex]);
  const heights = positions.filter((_, index) => index % 3 === 2).sort(), edges = outerEdges(welded, count);
  return {
    lowest: heights[0], highest: heights.at(-1),
    // The camera frames these as it does buildings.
    rim: edges.map(([vertex]) => ({ place: positions.slice(3 * vertex, 3 * vertex + 3), radius: 0, height: 0 })),
    positions, triangles, onImages: places, runs: sortByImage(triangles, imageOf),
    normals: meanNormals(positions, welded, twins), skirt: skirtUnder(positions, edges, heights[0] - SKIRT_DEPTH),
  };
}

// Returns for each vertex the first that has its place in plan. Patches each have their own on a common side.
function firstTwins(positions) {
  const firsts = new Map();
  return Uint32Array.from({ length: positions.length / 3 }, (_, vertex) => {
    const key = Math.round(100 * positions[3 * vertex]) * 2 ** 26 + Math.round(100 * positions[3 * vertex + 1]);
    if (!firsts.has(key)) firsts.set(key, vertex);
    return firsts.get(key);
  });
}

// Returns for each vertex the sum of the normals round it, each as long as its triangle's area and looking up.
function meanNormals(positions, triangles, twins) {
  const sums = new Float32Array(positions.length);
  for (let slot = 0; slot < triangles.length; slot += 3) {
    const [a, b, c] = [3 * triangles[slot], 3 * triangles[slot + 1], 3 * triangles[slot + 2]];
    const side = (end, axis) => positions[end + (axis % 3)] - positions[a + (axis % 3)];
    const part = (axis) => side(b, axis + 1) * side(c, axis + 2) - side(b, axis + 2) * side(c, axis + 1);
    for (let axis = 0; axis < 3; axis++) {
      for (const corner of [a, b, c]) sums[corner + axis] += Math.sign(part(2)) * part(axis);
    }
  }
  const normals = new Float32Array(positions.length);
  twins.forEach((twin, vertex) => {
    const sum = sums.subarray(3 * twin, 3 * twin + 3), length = Math.hypot(...sum);
    normals.set(length ? sum.map((part) => part / length) : [0, 0, 1], 3 * vertex);
  });
  return normals;
}

// Returns the pairs of vertices that only one triangle joins, among so many vertices.
function outerEdges(triangles, count) {
  const keys = Float64Array.from(triangles, (start, slot) => {
    const end = triangles[slot % 3 < 2 ? slot + 1 : slot - 2];
    return Math.min(start, end) * count + Math.max(start, end);
  }).sort();
  const lone = keys.filter((key, index) => key !== keys[index - 1] && key !== keys[index + 1]);
  return Array.from(lone, (key) => [Math.floor(key / count), key % count]);
}

function skirtUnder(positions, edges, foot) {
  const top = (vertex) => [...positions.subarray(3 * vertex, 3 * vertex + 3)];
  const bottom = (vertex) => [...top(vertex).slice(0, 2), foot];
  return Float32Array.from(edges.flatMap(([a, b]) => [top(a), bottom(a), top(b), top(b), bottom(a), bottom(b)].flat()));
}
