// Loads the tileset at a URL with NASA's 3d-tiles-renderer, seen from some metres above it. Prints, as JSON, each
// building that the client would draw: its attributes, and its corners in geocentric metres.
import { PerspectiveCamera, Sphere, Vector3 } from "three";

const [url, altitude] = process.argv.slice(2);
// What the client needs of a browser.
Object.assign(globalThis, {
  window: globalThis, self: globalThis, location: new URL(url),
  requestAnimationFrame: (callback) => setTimeout(callback), cancelAnimationFrame: clearTimeout,
});
const { TilesRenderer } = await import("3d-tiles-renderer/three");
const { GLTFExtensionsPlugin } = await import("3d-tiles-renderer/three/plugins");

const tiles = new TilesRenderer(url), camera = new PerspectiveCamera(60, 1, 1, 1e7), sphere = new Sphere();
tiles.registerPlugin(new GLTFExtensionsPlugin());
tiles.setCamera(camera);
tiles.setResolution(camera, 1000, 1000);
tiles.addEventListener("load-error", ({ error }) => { throw error; });
for (let idle = 0; idle < 10; idle = tiles.root && tiles.loadProgress === 1 ? idle + 1 : 0) {
  if (tiles.getBoundingSphere(sphere)) {
    camera.position.copy(sphere.center).setLength(sphere.center.length() + Number(altitude));
    camera.lookAt(sphere.center);
    camera.updateMatrixWorld();
  }
  tiles.update();
  await new Promise((resolve) => setTimeout(resolve, 10));
}

const buildings = {};
tiles.group.updateMatrixWorld(true);
tiles.group.traverse((mesh) => {
  if (!mesh.isMesh) return;
  const { meshFeatures, structuralMetadata } = mesh.userData, [{ propertyTable }] = meshFeatures.getFeatureInfo();
  const { position, _feature_id_0: features } = mesh.geometry.attributes;
  for (let corner = 0; corner < position.count; corner++) {
    const attributes = structuralMetadata.getPropertyTableData(propertyTable, features.getX(corner));
    buildings[attributes.id] ??= { attributes, corners: [] };
    const point = new Vector3().fromBufferAttribute(position, corner).applyMatrix4(mesh.matrixWorld);
    buildings[attributes.id].corners.push(point.toArray());
  }
});
process.stdout.write(JSON.stringify(buildings), () => process.exit());
