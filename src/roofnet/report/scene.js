"use strict";
// Draws the town with WebGL. All buildings share one set of buffers, and a texture holds a colour for each.

class Scene {
  constructor(gl, { buildings, placed, mesh, ground, terrain, images, cloud }) {
    Object.assign(this, { gl, buildings, chosen: null, points: null, shadowKey: "" });
    this.programs = Object.fromEntries(Object.entries(SHADERS).map(([name, pair]) => [name, this.program(pair)]));
    const corners = [
      this.column(mesh.positions, 3), this.column(mesh.facings, 4), this.column(mesh.owners, 2),
      this.column(mesh.onImages, 2),
    ];
    this.faces = { ...this.batch(gl.TRIANGLES, corners, mesh.triangles), runs: mesh.runs };
    const nodes = [this.column(terrain.positions, 3), this.column(terrain.normals, 3), this.column(terrain.onImages, 2)];
    this.terrain = { ...this.batch(gl.TRIANGLES, nodes, terrain.triangles), runs: terrain.runs };
    this.skirt = this.batch(gl.TRIANGLES, [this.column(terrain.skirt, 3)]);
    this.relief = { lowest: terrain.lowest, highest: terrain.highest };
    this.showsTerrain = terrain.triangles.length > 0;
    this.images = images.map((image) => image && this.imageTexture(image));
    this.edges = this.batch(gl.LINES, corners, mesh.edges);
    this.ground = this.batch(gl.TRIANGLES, [this.column(ground.positions, 3)], ground.triangles);
    const tints = new Float32Array(cloud.positions.length);
    const ofClass = Array.from({ length: 256 }, (_, code) => rgb(CLOUD_COLOURS[code] ?? CLOUD_COLOURS.other));
    cloud.classes.forEach((code, index) => tints.set(ofClass[code], 3 * index));
    this.cloud = this.batch(gl.POINTS, [this.column(cloud.positions, 3), this.column(tints, 3)]);
    this.dots = this.batch(gl.POINTS, [
      this.column(Float32Array.from(placed.flatMap(({ place: [x, y, z], height }) => [x, y, z + height])), 3),
      null,
      this.column(Float32Array.from(placed.flatMap(({ number, radius }) => [number, radius])), 2),
    ]);
    this.paletteRows = Math.floor(buildings.length / PALETTE_WIDTH) + 1;
    this.shadowMap = this.target(1, gl.DEPTH_COMPONENT24, SHADOW_SIZE, gl.DEPTH_ATTACHMENT);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_COMPARE_MODE, gl.COMPARE_REF_TO_TEXTURE);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    this.probe = this.target(2, gl.RGBA8, 1, gl.COLOR_ATTACHMENT0);
    this.target(3, gl.DEPTH_COMPONENT24, 1, gl.DEPTH_ATTACHMENT, this.probe);
    this.texture(0, gl.RGBA8, PALETTE_WIDTH, this.paletteRows);
    gl.blendFuncSeparate(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA, gl.ONE, gl.ONE);
    gl.enable(gl.BLEND);
    gl.enable(gl.DEPTH_TEST);
    gl.depthFunc(gl.LEQUAL);
    // Faces step back, so that their edges show and they do not shade themselves.
    gl.enable(gl.POLYGON_OFFSET_FILL);
    gl.polygonOffset(1, 2);
  }

  program(sources) {
    const gl = this.gl, program = gl.createProgram();
    [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((type, index) => {
      const shader = gl.createShader(type);
      gl.shaderSource(shader, PRELUDE + sources[index]);
      gl.compileShader(shader);
      if (!gl.getShaderParameter(shader, gl.COMPILE_STATUS)) throw new Error(gl.getShaderInfoLog(shader));
      gl.attachShader(program, shader);
    });
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
    const uniforms = Array.from({ length: gl.getProgramParameter(program, gl.ACTIVE_UNIFORMS) }, (_, index) => {
      const { name, type } = gl.getActiveUniform(program, index);
      return { name, type, location: gl.getUniformLocation(program, name) };
    });
    return { program, uniforms };
  }

  // Puts an attribute's values on the graphics card, `width` for each vertex.
  column(values, width) {
    const gl = this.gl, buffer = gl.createBuffer();
    gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
    gl.bufferData(gl.ARRAY_BUFFER, values, gl.STATIC_DRAW);
    return { buffer, width, type: values instanceof Int8Array ? gl.BYTE : gl.FLOAT, count: values.length / width };
  }

  // Gathers what one call draws. A column's index is its location in the shaders.
  batch(mode, columns, indices) {
    const gl = this.gl, array = gl.createVertexArray();
    gl.bindVertexArray(array);
    columns.forEach((column, location) => {
      if (!column) return;
      gl.bindBuffer(gl.ARRAY_BUFFER, column.buffer);
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, column.width, column.type, false, 0, 0);
    });
    if (indices) {
      gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
      gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, indices, gl.STATIC_DRAW);
    }
    return { array, mode, columns, isIndexed: Boolean(indices), count: indices?.length ?? columns[0].count };
  }

  texture(unit, format, width, height) {
    const gl = this.gl, texture = gl.createTexture();
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.bindTexture(gl.TEXTURE_2D, texture);
    gl.texStorage2D(gl.TEXTURE_2D, 1, format, width, height);
    return texture;
  }

  imageTexture(image) {
    const gl = this.gl, texture = gl.createTexture(), sharper = gl.getExtension("EXT_texture_filter_anisotropic");
    gl.activeTexture(gl.TEXTURE0 + IMAGE_UNIT);
    gl.bindTexture(gl.TEXTURE_2D, texture);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, image);
    image.close();
    gl.generateMipmap(gl.TEXTURE_2D);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR_MIPMAP_LINEAR);
    if (sharper) gl.texParameterf(gl.TEXTURE_2D, sharper.TEXTURE_MAX_ANISOTROPY_EXT, 4);
    return texture;
  }

  // Makes a framebuffer that draws into a square texture.
  target(unit, format, size, attachment, framebuffer = this.gl.createFramebuffer()) {
    const gl = this.gl;
    gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, attachment, gl.TEXTURE_2D, this.texture(unit, format, size, size), 0);
    return framebuffer;
  }

  // Buildings that are not among `listed` go pale.
  paint(colouring, listed) {
    const gl = this.gl, texels = new Uint8Array(4 * PALETTE_WIDTH * this.paletteRows);
    const roof = rgb(SURFACE_COLOURS.pitched_roof);
    for (const building of this.buildings) texels.set(colouring.colourOf?.(building) ?? roof, 4 * building.number);
    for (const { number } of listed) texels[4 * number + 3] = 255;
    gl.activeTexture(gl.TEXTURE0);
    gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, 0, PALETTE_WIDTH, this.paletteRows, gl.RGBA, gl.UNSIGNED_BYTE, texels);
    this.colouring = colouring;
  }

  // `points` holds the lists x, y, z and distance, about the building's place.
  choose(building, points) {
    const gl = this.gl;
    this.points?.columns.forEach(({ buffer }) => gl.deleteBuffer(buffer));
    gl.deleteVertexArray(this.points?.array ?? null);
    [this.chosen, this.points] = [building, null];
    if (!points) return;
    const positions = points[0].flatMap((_, row) => building.place.map((part, axis) => part + points[axis][row]));
    const tints = points[3].flatMap((distance) => alongRamp(DISTANCES, distance));
    this.pointSize = (0.7 * building.radius) / Math.sqrt(points[0].length);
    this.points = this.batch(gl.POINTS, [positions, tints].map((values) => this.column(Float32Array.from(values), 3)));
  }

  run(name, { array, mode, isIndexed, count, start = 0 }, values) {
    const gl = this.gl, { program, uniforms } = this.programs[name];
    if (!count) return;
    gl.useProgram(program);
    for (const { name, type, location } of uniforms) {
      if (type === gl.FLOAT_MAT4) gl.uniformMatrix4fv(location, false, values[name]);
      else if (type === gl.FLOAT_VEC3) gl.uniform3fv(location, values[name]);
      else if (type === gl.FLOAT) gl.uniform1f(location, values[name]);
      else gl.uniform1i(location, values[name]);
    }
    gl.bindVertexArray(array);
    if (isIndexed) gl.drawElements(mode, count, gl.UNSIGNED_INT, 4 * start);
    else gl.drawArrays(mode, 0, count);
  }

  // Draws a batch whose triangles are sorted by their images, one image at a time.
  runWithImages(name, batch, values) {
    const gl = this.gl;
    gl.activeTexture(gl.TEXTURE0 + IMAGE_UNIT);
    for (const { image, start, end } of batch.runs) {
      const texture = this.images[image] ?? null;
      gl.bindTexture(gl.TEXTURE_2D, texture);
      this.run(name, { ...batch, start, count: end - start }, { ...values, hasImage: Boolean(texture) });
    }
  }

  begin(framebuffer, width, height, colour = [0, 0, 0, 0]) {
    const gl = this.gl;
    gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
    gl.viewport(0, 0, width, height);
    gl.clearColor(...colour);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
  }

  uniforms(camera) {
    // Shadows cover what is near the target. Their square moves in steps, so that it is seldom drawn again.
    const reach = 2 ** (Math.ceil(2 * Math.log2(2.6 * camera.pose.half * Math.max(camera.aspect, 1))) / 2);
    const stride = reach / 8;
    const near = { target: camera.pose.target.map((part) => Math.round(part / stride) * stride), half: reach };
    const { target, half } = reach < 1.5 * camera.plan.half ? near : { ...camera.plan, half: 1.5 * camera.plan.half };
    return {
      view: camera.matrix, ahead: axesOf(camera.pose).ahead, metresInPixel: camera.metresInPixel,
      sunView: projection({ target, half, ...SUN, isParallel: true }, 1, -2 * half - 500, 2 * half + 500),
      shadowStep: (2 * half) / SHADOW_SIZE, pixelRatio: devicePixelRatio, palette: 0, shadows: 1,
      chosen: this.chosen?.number ?? -1, underPoints: Boolean(this.points),
      byAzimuth: Boolean(this.colouring.isByAzimuth), bySurface: Boolean(this.colouring.isBySurface),
      byTexture: Boolean(this.colouring.isByTexture), image: IMAGE_UNIT, hasImage: false, ...this.relief,
    };
  }

  draw(camera, showsCloud) {
    const gl = this.gl, canvas = gl.canvas, values = this.uniforms(camera);
    const [width, height] = [canvas.clientWidth, canvas.clientHeight]
      .map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    if (this.shadowKey !== String(values.sunView)) {
      this.shadowKey = String(values.sunView);
      this.begin(this.shadowMap, SHADOW_SIZE, SHADOW_SIZE);
      this.run("depths", this.faces, values);
    }
    this.begin(null, width, height, [...rgb(GROUND_COLOUR).map((part) => part / 255), 1]);
    if (this.showsTerrain) {
      this.runWithImages("terrain", this.terrain, values);
      this.run("skirt", this.skirt, values);
    } else {
      // This ground is only a guess from the floors' heights, so it hides nothing.
      gl.depthMask(false);
      this.run("ground", this.ground, values);
      gl.depthMask(true);
    }
    if (values.byTexture) this.runWithImages("faces", this.faces, values);
    else this.run("faces", this.faces, values);
    this.run("edges", this.edges, values);
    this.run("dots", this.dots, values);
    // A building's points come forward, so that those under its roof show. The cloud steps back, so that
    // only what the model lacks shows.
    const behind = -0.4 - 3 * values.metresInPixel;
    if (this.points) this.run("points", this.points, { ...values, size: this.pointSize, lift: 1, shade: 0 });
    else if (showsCloud) this.run("points", this.cloud, { ...values, size: 0.2, lift: behind, shade: 0.22 });
  }

  // Returns the building at a pixel of the canvas, if there is one.
  // That pixel alone is drawn, in the buildings' numbers.
  pick(camera, x, y) {
    const gl = this.gl, values = this.uniforms(camera), pixel = new Uint8Array(4);
    const { clientWidth: width, clientHeight: height } = gl.canvas;
    this.begin(this.probe, 1, 1);
    gl.viewport(-Math.floor(x), Math.floor(y) + 1 - height, width, height);
    if (this.showsTerrain) this.run("nobody", this.terrain, values);
    this.run("numbers", this.faces, { ...values, asDots: false });
    this.run("numbers", this.dots, { ...values, asDots: true, pixelRatio: 2 });
    gl.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, pixel);
    return this.buildings[pixel[0] + (pixel[1] << 8) + (pixel[2] << 16) - 1] ?? null;
  }
}
