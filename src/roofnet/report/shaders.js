"use strict";
// The programs that draw the scene, each as a vertex shader and a fragment shader.

const SUN = { yaw: 0.95, pitch: 0.85 }; // It shines from the south-west.
const RELIEF_LIGHT = { yaw: 1.5, pitch: 0.55 }; // A lower light, from the west, shows gentle slopes.
const LEAST_RELIEF = 12; // Metres. Flatter ground does not get the whole range of colours.
const PALETTE_WIDTH = 2048;
const SHADOW_SIZE = 2048;
const IMAGE_UNIT = 4; // The units below it hold the palette, the shadows and the probe.

const vec3 = (values) => `vec3(${values.map((value) => value.toFixed(4))})`;
const glslColour = (hex) => vec3(rgb(hex).map((part) => part / 255));
const glslColours = (colours) => `vec3[](${colours.map(glslColour)})`;

const PRELUDE = `#version 300 es
precision highp float;
precision highp int;
precision highp sampler2DShadow;
uniform mat4 view, sunView;
uniform vec3 ahead;
uniform float metresInPixel, pixelRatio, shadowStep, chosen;
uniform bool bySurface, byAzimuth, byTexture, underPoints, hasImage;
uniform sampler2D image;
const vec3 TO_SUN = ${vec3(axesOf(SUN).ahead.map((part) => -part))};
const vec3 RELIEF_LIGHT = ${vec3(axesOf(RELIEF_LIGHT).ahead.map((part) => -part))};
const vec3 GROUND = ${glslColour(GROUND_COLOUR)}, CHOSEN = ${glslColour("#1f6fe0")}, NO_VALUE = ${glslColour(NO_VALUE)};
// Projects a point to its true place on the screen, where it is hidden only by what is nearer by more than the lift.
vec4 lifted(vec3 position, float lift) {
  vec4 seen = view * vec4(position, 1), nearer = view * vec4(position - lift * ahead, 1);
  return vec4(seen.xy, nearer.z / nearer.w * seen.w, seen.w);
}
`;

const OF_BUILDINGS = `
layout(location = 0) in vec3 position;
layout(location = 1) in vec4 facing;
layout(location = 2) in vec2 owner;
layout(location = 3) in vec2 cornerOnImage;
uniform sampler2D palette;
// Returns the building's colour. Its alpha is 0 where the filter leaves it out.
vec4 paint() { return texelFetch(palette, ivec2(int(owner.x) % ${PALETTE_WIDTH}, int(owner.x) / ${PALETTE_WIDTH}), 0); }
// Only a building that is too small to see gets a dot. For a dot, owner.y is the building's radius.
void placeDot() {
  gl_PointSize = 6.0 * pixelRatio;
  if (owner.y > 2.0 * metresInPixel * gl_Position.w) gl_Position = vec4(2, 2, 2, 1);
}
`;

const SUNLIGHT = `
uniform sampler2DShadow shadows;
float sunlight(vec4 fromSun) {
  vec3 at = fromSun.xyz * 0.5 + 0.5;
  float lit = 0.0, reach = max(abs(fromSun.x), abs(fromSun.y));
  if (reach > 1.0) return 1.0;
  for (int tap = 0; tap < 4; tap++)
    lit += texture(shadows, at + vec3(vec2(tap & 1, tap >> 1) - 0.5, 0) * ${(1.2 / SHADOW_SIZE).toFixed(8)});
  return mix(lit / 4.0, 1.0, smoothstep(0.9, 1.0, reach));
}
// A photograph has light and shade of its own, so the sun only adds a little. Level ground keeps its colours.
vec3 photographed(vec2 onImage, float sun) { return texture(image, onImage).rgb * (0.72 + 0.4 * sun); }
`;

const PLAIN = `in vec4 colour; out vec4 pixel; void main() { pixel = colour; }`;
const ROUND = `in vec4 colour; out vec4 pixel;
void main() { if (length(gl_PointCoord - 0.5) > 0.5) discard; pixel = colour; }`;

const SHADERS = {
  faces: [`${OF_BUILDINGS}
    out vec3 colour; out vec4 fromSun; out vec2 onImage; out float facingSun, sky, overFloor, imageShare;
    const vec3 SURFACES[] = ${glslColours(run.surfaces.map((name) => SURFACE_COLOURS[name]))};
    const vec3 AZIMUTHS[] = ${glslColours(AZIMUTH_COLOURS)};
    vec3 ofAzimuth(vec3 normal) {
      float quarters = mod(atan(normal.x, normal.y + 1e-6) / radians(90.0), 4.0);
      vec3 hue = mix(AZIMUTHS[int(quarters) % 4], AZIMUTHS[(int(quarters) + 1) % 4], fract(quarters));
      return mix(NO_VALUE, hue, min(degrees(acos(min(normal.z, 1.0))) / ${STEEP.toFixed(1)}, 1.0));
    }
    void main() {
      // Other people's faces may wind either way. Of those that are seen, the flatter ones look up.
      vec3 normal = normalize(facing.xyz), wall = SURFACES[${run.surfaces.indexOf("wall")}];
      bool isWall = abs(normal.z) < 0.1;
      if (isWall ? dot(normal, ahead) > 0.4 : normal.z < 0.0) normal = -normal;
      colour = byTexture && isWall ? wall
        : bySurface ? SURFACES[int(facing.w)]
        : byAzimuth ? (isWall ? wall : ofAzimuth(normal))
        : mix(paint().rgb, wall, isWall ? 0.65 : 0.0);
      if (paint().a == 0.0) colour = GROUND;
      if (owner.x == chosen) colour = mix(vec3(1), CHOSEN, underPoints ? 0.12 : isWall ? 0.3 : 0.65);
      imageShare = !hasImage || paint().a == 0.0 ? 0.0 : owner.x != chosen ? 1.0 : underPoints ? 0.0 : 0.35;
      onImage = cornerOnImage;
      facingSun = max(dot(normal, TO_SUN), 0.0);
      sky = 0.8 - 0.07 * normal.z - 0.04 * normal.y;
      overFloor = isWall ? owner.y : 9.0;
      fromSun = sunView * vec4(position + (1.5 * normal + TO_SUN) * shadowStep, 1);
      gl_Position = view * vec4(position, 1);
    }`, `${SUNLIGHT}
    in vec3 colour; in vec4 fromSun; in vec2 onImage; in float facingSun, sky, overFloor, imageShare; out vec4 pixel;
    void main() {
      vec3 ambient = vec3(0.99, 1.0, 1.03) * sky * mix(0.88, 1.0, smoothstep(0.0, 4.0, overFloor));
      float sun = facingSun * sunlight(fromSun);
      vec3 plain = colour * (ambient + vec3(0.36, 0.34, 0.29) * sun);
      pixel = vec4(hasImage ? mix(plain, photographed(onImage, sun), imageShare) : plain, 1);
    }`],
  edges: [`${OF_BUILDINGS}
    out vec4 colour;
    void main() {
      gl_Position = lifted(position, 2.0 * metresInPixel);
      // Far edges fade, or they would blacken the town.
      float strength = clamp(0.045 / (metresInPixel * max(gl_Position.w, 0.1)), 0.04, 0.45);
      colour = owner.x == chosen ? vec4(CHOSEN * 0.8, 1) : vec4(0.16, 0.13, 0.12, strength * mix(0.3, 1.0, paint().a));
    }`, PLAIN],
  dots: [`${OF_BUILDINGS}
    out vec4 colour;
    void main() {
      gl_Position = view * vec4(position, 1);
      placeDot();
      colour = owner.x == chosen ? vec4(CHOSEN, 1) : vec4(paint().rgb * 0.9, max(paint().a, 0.08));
    }`, ROUND],
  // This program draws each building's number, plus one, as a colour.
  numbers: [`${OF_BUILDINGS}
    uniform bool asDots;
    flat out vec4 colour;
    void main() {
      int number = int(owner.x) + 1;
      colour = vec4(number & 255, (number >> 8) & 255, number >> 16, 255) / 255.0;
      gl_Position = view * vec4(position, 1);
      if (asDots) placeDot();
    }`, `flat ${PLAIN}`],
  depths: [`${OF_BUILDINGS} void main() { gl_Position = sunView * vec4(position, 1); }`, `void main() {}`],
  ground: [`
    layout(location = 0) in vec3 position;
    out vec4 fromSun;
    void main() {
      fromSun = sunView * vec4(position + 2.0 * TO_SUN * shadowStep, 1);
      gl_Position = view * vec4(position, 1);
    }`, `${SUNLIGHT}
    in vec4 fromSun; out vec4 pixel;
    void main() { pixel = vec4(GROUND * mix(vec3(0.76, 0.78, 0.83), vec3(1), sunlight(fromSun)), 1); }`],
  terrain: [`
    layout(location = 0) in vec3 position;
    layout(location = 1) in vec3 cornerNormal;
    layout(location = 2) in vec2 cornerOnImage;
    out vec4 fromSun; out vec3 normal; out vec2 onImage; out float height;
    void main() {
      normal = cornerNormal;
      height = position.z;
      onImage = cornerOnImage;
      fromSun = sunView * vec4(position + 2.0 * TO_SUN * shadowStep, 1);
      gl_Position = view * vec4(position, 1);
    }`, `${SUNLIGHT}
    uniform float lowest, highest;
    in vec4 fromSun; in vec3 normal; in vec2 onImage; in float height; out vec4 pixel;
    // Returns the colour of ground without a texture: paler with height, barer on banks, and with its slopes shaded.
    vec3 asRelief(vec3 up, float lit) {
      float rise = (height - lowest) / max(highest - lowest, ${LEAST_RELIEF.toFixed(1)});
      vec3 colour = mix(${glslColour(LOWLAND_COLOUR)}, ${glslColour(UPLAND_COLOUR)}, rise);
      colour = mix(${glslColour(SKIRT_COLOUR)}, colour, smoothstep(0.5, 1.0, up.z));
      float shade = dot(normalize(up * vec3(2, 2, 1)), RELIEF_LIGHT) - RELIEF_LIGHT.z;
      return colour * (1.0 + 0.36 * shade) * mix(vec3(0.72, 0.75, 0.8), vec3(1), lit);
    }
    void main() {
      vec3 up = normalize(normal);
      float lit = sunlight(fromSun), sun = max(dot(up, TO_SUN), 0.0) * lit;
      vec3 colour = hasImage ? photographed(onImage, sun) : asRelief(up, lit);
      // Under buildings that are coloured by an attribute, the ground steps back.
      if (hasImage ? !byTexture : !bySurface) colour = mix(colour, GROUND * (0.8 + 0.25 * sun), 0.6);
      pixel = vec4(colour, 1);
    }`],
  skirt: [`
    layout(location = 0) in vec3 position;
    out vec3 place;
    void main() { place = position; gl_Position = view * vec4(position, 1); }`, `
    in vec3 place; out vec4 pixel;
    void main() {
      vec3 normal = normalize(cross(dFdx(place), dFdy(place)));
      pixel = vec4(${glslColour(SKIRT_COLOUR)} * (0.95 + 0.16 * dot(normal, TO_SUN)), 1);
    }`],
  // In picking, the terrain hides buildings and has no number.
  nobody: [`layout(location = 0) in vec3 position; void main() { gl_Position = view * vec4(position, 1); }`,
    `out vec4 pixel; void main() { pixel = vec4(0, 0, 0, 1); }`],
  points: [`${SUNLIGHT}
    layout(location = 0) in vec3 position;
    layout(location = 1) in vec3 tint;
    uniform float size, lift, shade;
    out vec4 colour;
    void main() {
      float lit = sunlight(sunView * vec4(position + 2.0 * TO_SUN * shadowStep, 1));
      colour = vec4(tint / 255.0 * (1.0 - shade * (1.0 - lit)), 1);
      gl_Position = lifted(position, lift);
      gl_PointSize = clamp(size / (metresInPixel * gl_Position.w), 1.5, 7.0) * pixelRatio;
    }`, ROUND],
};
