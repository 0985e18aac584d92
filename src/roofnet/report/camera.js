"use strict";
// A camera that orbits a target, and the gestures that move it. x is east, y north and z up.

const LENS = Math.tan((14 * Math.PI) / 180); // The tangent of half the field of view.
const CLICK_TRAVEL = 4; // A press that moves more pixels than this is a drag.
const TOP = Math.PI / 2;
const OBLIQUE = { yaw: -0.45, pitch: 0.68 };

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const along = (point, direction, length) => point.map((part, axis) => part + direction[axis] * length);
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

// `yaw` is the bearing of the view, and `pitch` its angle below the horizon.
function axesOf({ yaw, pitch, isParallel }) {
  const [sy, cy, sp, cp] = [Math.sin(yaw), Math.cos(yaw), Math.sin(pitch), Math.cos(pitch)];
  // Perspective fades out toward the top view, which is a true plan.
  const convergence = isParallel ? 0 : LENS * Math.min(1, (TOP - pitch) / 0.3);
  const up = [sy * sp, cy * sp, cp], ahead = [sy * cp, cy * cp, -sp];
  return { right: [cy, -sy, 0], up, ahead, level: [sy, cy, 0], convergence };
}

// Returns the matrix, by columns, of a pose whose `half` is half the view's height at the target, in metres.
function projection(pose, aspect, near, far) {
  const { right, up, ahead, convergence } = axesOf(pose), growth = convergence / pose.half;
  const slope = (2 + growth * (near + far)) / (far - near);
  const row = (axis, factor, offset = 0) =>
    [...axis.map((part) => part * factor), offset - factor * dot(axis, pose.target)];
  const rows = [
    row(right, 1 / (pose.half * aspect)), row(up, 1 / pose.half),
    row(ahead, slope, 1 + growth * far - slope * far), row(ahead, growth, 1),
  ];
  return [0, 1, 2, 3].flatMap((column) => rows.map((values) => values[column]));
}

// Returns the same picture, with the target slid along the line of sight to a height, unless that is far off.
function slid(pose, z) {
  const { ahead, convergence } = axesOf(pose), depth = (z - pose.target[2]) / ahead[2], growth = depth * convergence;
  if (Math.abs(growth) > pose.half / 2) return pose;
  return { ...pose, target: along(pose.target, ahead, depth), half: pose.half + growth };
}

class Camera {
  // `rim` holds the places on the edge of the terrain, if there is one.
  constructor(canvas, buildings, rim, onMove) {
    Object.assign(this, { canvas, buildings, onMove, flight: 0, pose: { target: [0, 0, 0], half: 50, ...OBLIQUE } });
    // The whole terrain is shown at first, unless the buildings would be lost on it.
    const all = [...buildings, ...rim];
    const shown = this.framing(all).half < 1.7 * this.framing(buildings).half ? all : buildings;
    // It opens from the side that shows the town largest, unless the first does nearly as well.
    this.pose = [OBLIQUE.yaw, 0, -0.85, -1.2].map((yaw) => this.framing(shown, { ...OBLIQUE, yaw }))
      .reduce((best, pose) => (pose.half < 0.88 * best.half ? pose : best));
    this.plan = this.framing(shown, { yaw: 0, pitch: TOP }, 1);
  }

  get aspect() { return this.canvas.clientWidth / this.canvas.clientHeight; }

  get metresInPixel() { return (2 * this.pose.half) / this.canvas.clientHeight; }

  get matrix() {
    const { half, pitch } = this.pose, distance = half / LENS;
    const near = (-0.96 * half) / Math.max(axesOf(this.pose).convergence, half / (distance + 1000));
    return projection(this.pose, this.aspect, near, 10 * distance + 1000 + 4 * this.plan.half * Math.cos(pitch));
  }

  // Returns the pose that just shows some buildings.
  framing(buildings, { yaw, pitch } = this.pose, aspect = this.aspect) {
    if (!buildings.length) return { ...this.pose, yaw, pitch };
    const { right, up, ahead, convergence } = axesOf({ yaw, pitch });
    const middles = buildings.map(({ place: [x, y, z], height }) => [x, y, z + height / 2]);
    const mean = middles.reduce((sum, middle) => along(sum, middle, 1 / middles.length), [0, 0, 0]);
    let target = mean, half = 0;
    for (const [axis, width] of [[right, 0.92 * aspect], [up, 0.88]]) {
      // Room is measured along this axis in the target's plane, so a farther building needs less.
      let low = Infinity, high = -Infinity;
      buildings.forEach(({ radius, height }, index) => {
        const offset = along(middles[index], mean, -1), position = dot(offset, axis);
        const size = radius * Math.hypot(axis[0], axis[1]) + (height / 2) * axis[2];
        const room = size - width * convergence * dot(offset, ahead);
        [low, high] = [Math.min(low, position - room), Math.max(high, position + room)];
      });
      [target, half] = [along(target, axis, (low + high) / 2), Math.max(half, (high - low) / 2 / width)];
    }
    const pose = { target, half: buildings.length > 1 ? half : 1.2 * half + 3, yaw, pitch };
    return slid(pose, mean[2]);
  }

  move(change) {
    cancelAnimationFrame(this.flight);
    Object.assign(this.pose, change);
    this.onMove();
  }

  flyTo(change) {
    const from = { ...this.pose }, to = { ...from, ...change }, start = performance.now();
    if (matchMedia("(prefers-reduced-motion)").matches) return this.move(to);
    from.yaw -= 2 * Math.PI * Math.round((from.yaw - to.yaw) / (2 * Math.PI));
    const step = () => {
      const time = Math.min((performance.now() - start) / 500, 1), share = time * time * (3 - 2 * time);
      const mix = (a, b) => a * (1 - share) + b * share;
      this.move({
        target: from.target.map((part, axis) => mix(part, to.target[axis])),
        half: mix(from.half, to.half), yaw: mix(from.yaw, to.yaw), pitch: mix(from.pitch, to.pitch),
      });
      if (time < 1) this.flight = requestAnimationFrame(step);
    };
    step();
  }

  // The moves take pixels, right and down.
  orbit(x, y) {
    this.move({ yaw: this.pose.yaw + x / 200, pitch: clamp(this.pose.pitch + y / 200, 0.05, TOP) });
  }

  pan(x, y) {
    const { right, level } = axesOf(this.pose), size = this.metresInPixel;
    const target = along(this.pose.target, right, -x * size);
    this.move({ target: along(target, level, (y * size) / Math.max(Math.sin(this.pose.pitch), 0.3)) });
  }

  // Zooms about a pixel of the canvas, which stays where it is.
  zoom(factor, x, y) {
    const half = clamp(this.pose.half * factor, 1, 5 * this.plan.half + 100), share = half / this.pose.half - 1;
    this.pan(share * (x - this.canvas.clientWidth / 2), share * (y - this.canvas.clientHeight / 2));
    this.move({ half });
  }

  // On a hill, the next move should turn about what is seen, and not about the air over it.
  settle() {
    const [x, y] = this.pose.target, distance = ({ place }) => (place[0] - x) ** 2 + (place[1] - y) ** 2;
    const nearest = this.buildings.reduce((a, b) => (a && distance(a) < distance(b) ? a : b), null);
    if (nearest) this.move(slid(this.pose, nearest.place[2] + nearest.height / 2));
  }

  // Follows the mouse, touch and the arrow keys. `onClick` gets the pixel of a press that did not move.
  listen(onClick) {
    const canvas = this.canvas, pointers = new Map();
    let travel = 0;
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      travel = pointers.size > 1 || event.button ? Infinity : 0;
      this.settle();
    };
    canvas.onpointermove = (event) => {
      if (!pointers.has(event.pointerId)) return;
      const [x0, y0] = pointers.get(event.pointerId), { offsetX: x, offsetY: y } = event;
      const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
      pointers.set(event.pointerId, [x, y]);
      travel += Math.hypot(x - x0, y - y0);
      if (other) {
        const span = (a, b) => Math.max(Math.hypot(a - other[0], b - other[1]), 1);
        this.pan((x - x0) / 2, (y - y0) / 2);
        this.zoom(span(x0, y0) / span(x, y), (x + other[0]) / 2, (y + other[1]) / 2);
      } else if (event.buttons > 1 || event.shiftKey) this.pan(x - x0, y - y0);
      else if (travel > CLICK_TRAVEL) this.orbit(x - x0, y - y0);
    };
    canvas.onpointerup = (event) => {
      if (pointers.delete(event.pointerId) && travel <= CLICK_TRAVEL) onClick(event.offsetX, event.offsetY);
    };
    canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.settle();
      const pixels = clamp(event.deltaY * (event.deltaMode ? 30 : 1), -300, 300);
      this.zoom(Math.exp(pixels / 600), event.offsetX, event.offsetY);
    };
    canvas.onkeydown = (event) => {
      const step = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] }[event.key];
      const factor = { "+": 0.8, "=": 0.8, "-": 1.25 }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey || !(step || factor)) return;
      event.preventDefault();
      if (factor) this.zoom(factor, canvas.clientWidth / 2, canvas.clientHeight / 2);
      else if (event.shiftKey) this.orbit(...step);
      else this.pan(...step);
    };
  }
}
