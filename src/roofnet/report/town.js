"use strict";
// Unpacks the town that page.py packed, into a few arrays for the whole of it. Lengths become metres.

async function unpackTown(packed) {
  const stream = blobOf(packed).stream().pipeThrough(new DecompressionStream("deflate"));
  const town = await new Response(stream).json();
  const places = town.places.values();
  const buildings = town.buildings.map(([attributes, shape], number) => {
    if (!shape) return { number, attributes };
    const [x, y, z, radius, height] = places.next().value;
    return { number, attributes, place: [x, y, z], radius, height };
  });
  const placed = buildings.filter((building) => building.place);
  return {
    buildings, placed,
    mesh: mergedMesh(placed, placed.map(({ number }) => town.buildings[number][1])),
    terrain: mergedTerrain(town.terrain),
    images: await Promise.all(run.images.map(decodedImage)),
    ground: { positions: inMetres(town.ground[0]), triangles: Uint32Array.from(summed(town.ground[1], 1)) },
    cloud: { positions: inMetres(town.cloud[0]), classes: town.cloud[1] },
  };
}

const blobOf = (base64) => new Blob([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))]);

// An image that the browser cannot decode leaves its surfaces plain.
const decodedImage = (base64) => createImageBitmap(blobOf(base64)).catch(() => null);

// Returns the places of corners on their images, with v running down from the top.
const onImages = (steps) =>
  summed(steps, 2).map((parts, index) => (index % 2 ? 1 - parts / run.textureParts : parts / run.textureParts));

// Sorts triangles by the image of their corners, and returns for each image where its indices start and end.
function sortByImage(triangles, imageOf) {
  const starts = new Uint32Array(run.images.length + 2), unsorted = triangles.slice();
  for (const corner of unsorted) starts[imageOf[corner] + 2]++;
  summed(starts, 1);
  const runs = Array.from(starts.subarray(1), (end, slot) => ({ image: slot - 1, start: starts[slot], end }));
  for (const corner of unsorted) triangles[starts[imageOf[corner] + 1]++] = corner;
  return runs.filter(({ start, end }) => end > start);
}

// Undoes `steps` of shapes.py, for rows of some width.
function summed(steps, width) {
  for (let index = width; index < steps.length; index++) steps[index] += steps[index - width];
  return steps;
}

const inMetres = (steps) => Float32Array.from(summed(steps, 3), (centimetres) => centimetres / 100);

function mergedMesh(buildings, shapes) {
  const total = (list) => shapes.reduce((sum, shape) => sum + shape[list].length, 0);
  const count = total(2) / 3;
  const mesh = {
    positions: new Float32Array(3 * count),
    facings: new Int8Array(4 * count), // A normal, and the number of a surface.
    owners: new Float32Array(2 * count), // The number of a building, and the height over its floor.
    onImages: new Float32Array(2 * count),
    edges: new Uint32Array(2 * count),
    triangles: new Uint32Array(total(3)),
  };
  const imageOf = new Int32Array(count).fill(-1);
  let corner = 0, slot = 0;
  shapes.forEach(([surfaces, sizes, steps, triangles, images, imageSteps], index) => {
    const { number, place } = buildings[index], first = corner, corners = summed(steps, 3);
    for (const local of summed(triangles, 1)) mesh.triangles[slot++] = first + local;
    if (images) mesh.onImages.set(onImages(imageSteps), 2 * first);
    let facing;
    sizes.forEach((size, ring) => {
      const start = corner - first;
      if (images) imageOf.fill(images[ring], corner, corner + size);
      // A hole faces as the ring before it does.
      if (surfaces[ring] >= 0) facing = [...ringNormal(corners, start, size), surfaces[ring]];
      for (let step = 0; step < size; step++, corner++) {
        const at = 3 * (start + step);
        for (let axis = 0; axis < 3; axis++) mesh.positions[3 * corner + axis] = place[axis] + corners[at + axis] / 100;
        mesh.facings.set(facing, 4 * corner);
        mesh.owners[2 * corner] = number;
        mesh.owners[2 * corner + 1] = corners[at + 2] / 100;
        mesh.edges[2 * corner] = corner;
        mesh.edges[2 * corner + 1] = first + start + ((step + 1) % size);
      }
    });
  });
  return { ...mesh, runs: sortByImage(mesh.triangles, imageOf) };
}

// Returns a ring's normal by Newell's method, scaled to fill a signed byte.
function ringNormal(corners, start, size) {
  const normal = [0, 0, 0];
  for (let step = 0; step < size; step++) {
    const a = 3 * (start + step), b = 3 * (start + ((step + 1) % size));
    for (let axis = 0; axis < 3; axis++) {
      const u = (axis + 1) % 3, v = (axis + 2) % 3;
      normal[axis] += (corners[a + u] - corners[b + u]) * (corners[a + v] + corners[b + v]);
    }
  }
  const length = Math.hypot(...normal);
  return length ? normal.map((part) => Math.round((127 * part) / length)) : [0, 0, 127];
}
