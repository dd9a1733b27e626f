// Draws the page's layers with WebGL 2, in parallel projection, as plans and sections are drawn.
// Each primitive is an instance that knows its row, and a texture holds each row's colour. To find what was clicked,
// the same instances are drawn with their rows' numbers as colours. Text from the data is only ever set as text.

const content = JSON.parse(document.getElementById("content").textContent);
const canvas = document.querySelector("canvas");
const gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true });
if (!gl) {
  document.getElementById("help").textContent = "This page needs WebGL 2, which the browser lacks or has turned off.";
  throw new Error("no WebGL 2");
}

const TEXTURE_WIDTH = 2048;
const CLASSES = [0xd99a2b, 0x3d6fa8, 0xb4231f, 0x4d8c4a, 0x8a5fa8, 0x2fa3a3, 0xd9779f, 0x8a6642, 0xa8b232, 0x44505a];
const RAMP = [0x2c4fa3, 0x2f9fc9, 0x55b559, 0xe8cf3a, 0xee8428, 0xc4201d];
const NO_VALUE = 0xc8c8c8;
const OTHERS = 0x8c8c8c;
const PICK_RADIUS = 4;

// ---- Drawing

const VERTEX = `#version 300 es
  layout(location = 0) in uint row;
  layout(location = 1) in vec3 a;
  layout(location = 2) in vec3 b;
  layout(location = 3) in vec3 c;
  uniform mat3 view;
  uniform vec3 target, scale;
  uniform vec2 width;
  uniform int corners;
  uniform uint first, chosen;
  uniform bool isPicking;
  uniform float opacity, lift;
  uniform sampler2D colours;
  flat out vec4 colour;

  vec3 project(vec3 p) { return view * (p - target) * scale; }

  void main() {
    vec2 side = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0 - 1.0;
    vec3 at = project(a);
    float light = 1.0;
    if (corners == 3) {
      vec3 normal = view * cross(b - a, c - a);
      at = project(gl_VertexID == 0 ? a : gl_VertexID == 1 ? b : c);
      light = 0.5 + 0.5 * abs(dot(normal, normalize(vec3(-0.3, 0.5, 0.8)))) / max(length(normal), 1e-30);
    } else {
      vec3 end = corners == 2 ? project(b) : at;
      vec2 run = (end.xy - at.xy) / width, along = dot(run, run) > 0.0 ? normalize(run) : vec2(1, 0);
      at = side.x < 0.0 ? at : end;
      at.xy += (vec2(-along.y, along.x) * side.y + along * side.x * (length(run) < 1.0 ? 1.0 : 0.0)) * width;
    }
    gl_Position = vec4(at.xy, at.z - lift, 1);
    uint id = first + row;
    vec3 own = texelFetch(colours, ivec2(row % ${TEXTURE_WIDTH}u, row / ${TEXTURE_WIDTH}u), 0).rgb;
    colour = isPicking ? vec4(uvec4(id, id >> 8, id >> 16, id >> 24) & 255u) / 255.0
                       : vec4((id == chosen ? vec3(1, 0.2, 1) : own) * light, opacity);
  }`;
const FRAGMENT = `#version 300 es
  precision highp float;
  flat in vec4 colour;
  out vec4 pixel;
  void main() { pixel = colour; }`;

const program = gl.createProgram();
for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX], [gl.FRAGMENT_SHADER, FRAGMENT]]) {
  const shader = gl.createShader(kind);
  gl.shaderSource(shader, source);
  gl.compileShader(shader);
  gl.attachShader(program, shader);
}
gl.linkProgram(program);
gl.useProgram(program);
const uniform = (name) => gl.getUniformLocation(program, name);

/** @param {string} base64 @returns {number} its length in bytes */
function upload(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
  gl.bufferData(gl.ARRAY_BUFFER, bytes, gl.STATIC_DRAW);
  return bytes.length;
}

/** @param {{corners: string, rows: string}} primitives @param {number} corners */
function batchOf(primitives, corners) {
  const array = gl.createVertexArray();
  gl.bindVertexArray(array);
  const count = upload(primitives.rows) / 4;
  gl.vertexAttribIPointer(0, 1, gl.UNSIGNED_INT, 0, 0);
  upload(primitives.corners);
  for (let i = 0; i <= corners; i++) {
    if (i) gl.vertexAttribPointer(i, 3, gl.FLOAT, false, 12 * corners, 12 * (i - 1));
    gl.enableVertexAttribArray(i);
    gl.vertexAttribDivisor(i, 1);
  }
  return { array, corners, count };
}

let nextId = 1; // 0 is the background
const layers = content.layers.map((layer, index) => ({
  ...layer, index, isShown: true, opacity: 1, texture: gl.createTexture(),
  first: (nextId += layer.rows.length) - layer.rows.length,
  batches: [batchOf(layer.triangles, 3), batchOf(layer.segments, 2), batchOf(layer.points, 1)].filter((b) => b.count),
}));

const [low, high] = content.box;
const radius = Math.hypot(...high.map((v, k) => v - low[k])) / 2 || 1;
const camera = {}; // it looks along an azimuth and a dip at a target, and shows `reach` on each side of that
let chosen = 0;

/** The screen's right, up, and towards the eye. @returns {number[][]} */
function axes() {
  const [s, c, up, out] = [Math.sin(camera.azimuth), Math.cos(camera.azimuth), Math.cos(camera.dip), -Math.sin(camera.dip)];
  return [[c, -s, 0], [s * out, c * out, up], [-s * up, -c * up, out]];
}

const unitsPerPixel = () => (2 * camera.reach) / Math.min(canvas.clientWidth, canvas.clientHeight);

/** @param {boolean} isPicking */
function draw(isPicking) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const depth = 1.1 * (radius + Math.hypot(...camera.target.map((v, k) => v - (low[k] + high[k]) / 2)));
  gl.viewport(0, 0, canvas.width, canvas.height);
  gl.depthMask(true);
  gl.clearColor(...Array(4).fill(isPicking ? 0 : 1));
  gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
  gl.enable(gl.DEPTH_TEST);
  gl.disable(gl.DITHER);
  gl[isPicking ? "disable" : "enable"](gl.BLEND);
  gl.blendFuncSeparate(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA, gl.ZERO, gl.ONE);
  gl.uniformMatrix3fv(uniform("view"), true, axes().flat());
  gl.uniform3fv(uniform("target"), camera.target);
  gl.uniform3f(uniform("scale"), 2 / width / unitsPerPixel(), 2 / height / unitsPerPixel(), -1 / depth);
  gl.uniform1i(uniform("isPicking"), isPicking);
  gl.uniform1ui(uniform("chosen"), chosen);

  // What can be seen through is drawn last, and hides nothing. It is picked only where nothing else is.
  const order = (p, q) => (isPicking ? 1 : -1) * ((p.opacity === 1) - (q.opacity === 1));
  for (const layer of layers.filter((l) => l.isShown).sort(order)) {
    gl.depthMask(layer.opacity === 1);
    gl.bindTexture(gl.TEXTURE_2D, layer.texture);
    gl.uniform1ui(uniform("first"), layer.first);
    gl.uniform1f(uniform("opacity"), layer.opacity);
    for (const { array, corners, count } of layer.batches) {
      const pixels = corners === 1 ? 6 : layer.isColoured ? 4 : 1.5;
      gl.uniform2f(uniform("width"), pixels / width, pixels / height);
      gl.uniform1f(uniform("lift"), corners === 3 ? 0 : ((1 + layer.index) * unitsPerPixel()) / depth);
      gl.uniform1i(uniform("corners"), corners);
      gl.bindVertexArray(array);
      gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, corners === 3 ? 3 : 4, count);
    }
  }
}

function drawGuides() {
  const [right, up] = axes();
  document.getElementById("axes").innerHTML = ["E", "N", "Up"].map((name, k) =>
    `<path d="M0 0L${32 * right[k]} ${-32 * up[k]}" stroke="#44505a"/>` +
    (Math.hypot(right[k], up[k]) > 0.2 ? `<text x="${44 * right[k]}" y="${4 - 42 * up[k]}">${name}</text>` : "")).join("");
  const power = 10 ** Math.floor(Math.log10(150 * unitsPerPixel()));
  const length = power * [5, 2, 1].find((times) => times === 1 || times * power <= 150 * unitsPerPixel());
  const bar = document.getElementById("scale");
  bar.style.width = `${length / unitsPerPixel()}px`;
  bar.textContent = String(Number(length.toPrecision(1)));
}

let frame = 0;
function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((v) => Math.round(v * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    draw(false);
    drawGuides();
  });
}

/** The id nearest to a place on the canvas, since a line is hard to hit. @param {number} x @param {number} y */
function idAt(x, y) {
  const target = gl.createFramebuffer(), side = 2 * PICK_RADIUS + 1, ids = new Uint32Array(side * side);
  gl.bindFramebuffer(gl.FRAMEBUFFER, target);
  const buffers = [[gl.RGBA8, gl.COLOR_ATTACHMENT0], [gl.DEPTH_COMPONENT24, gl.DEPTH_ATTACHMENT]].map(([format, slot]) => {
    const buffer = gl.createRenderbuffer();
    gl.bindRenderbuffer(gl.RENDERBUFFER, buffer);
    gl.renderbufferStorage(gl.RENDERBUFFER, format, canvas.width, canvas.height);
    gl.framebufferRenderbuffer(gl.FRAMEBUFFER, slot, gl.RENDERBUFFER, buffer);
    return buffer;
  });
  draw(true);
  const [left, bottom] = [x, canvas.clientHeight - y].map((v) => Math.round(v * devicePixelRatio) - PICK_RADIUS);
  gl.readPixels(left, bottom, side, side, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(ids.buffer));
  buffers.forEach((buffer) => gl.deleteRenderbuffer(buffer));
  gl.deleteFramebuffer(target);
  const away = (i) => Math.hypot((i % side) - PICK_RADIUS, Math.floor(i / side) - PICK_RADIUS);
  return ids[[...ids.keys()].filter((i) => ids[i]).sort((i, j) => away(i) - away(j))[0]] ?? 0;
}

// ---- Colours

/** @typedef {{legend: [number, string][], colourOf: (value: string) => number}} Scheme */

/** Classes with about as many rows in each, since grades are skewed. @param {string[]} values @returns {Scheme} */
function byQuantile(values) {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort(), least = sorted[0], most = sorted.at(-1);
  const digits = 3 + Math.max(0, Math.floor(Math.log10(Math.abs(most) / (most - least))));
  const cuts = [...new Set(RAMP.slice(1).map((_, i) =>
    Number(sorted[Math.floor(((i + 1) * sorted.length) / RAMP.length)].toPrecision(Math.min(digits, 17)))))].filter((cut) => cut > least);
  const colour = (i) => RAMP[Math.round((i * (RAMP.length - 1)) / (cuts.length || 1))];
  const label = (i) => (!cuts.length ? `${least} to ${most}` : !i ? `under ${cuts[0]}` : i < cuts.length ? `${cuts[i - 1]} to ${cuts[i]}` : `${cuts[i - 1]} and over`);
  return {
    legend: [0, ...cuts].map((_, i) => [colour(i), label(i)]).reverse(),
    colourOf: (value) => colour(cuts.filter((cut) => cut <= Number(value)).length),
  };
}

/** The commonest values get a colour each. @param {Map<string, number>} counts @returns {Scheme} */
function byValue(counts) {
  const common = [...counts.keys()].sort((p, q) => counts.get(q) - counts.get(p)).slice(0, CLASSES.length);
  const colours = new Map(common.sort(new Intl.Collator("en", { numeric: true }).compare).map((value, i) => [value, CLASSES[i]]));
  const rest = counts.size > colours.size ? [[OTHERS, `${counts.size - colours.size} others`]] : [];
  return { legend: [...[...colours].map(([value, colour]) => [colour, value]), ...rest], colourOf: (value) => colours.get(value) ?? OTHERS };
}

/** @param {object} layer @param {number} column or -1 for one colour @returns {[number, string][]} the legend */
function paint(layer, column) {
  const own = CLASSES[layer.index % CLASSES.length], isNumber = layer.columns[column]?.isNumber;
  const values = layer.rows.map((row) => (column < 0 ? "" : isNumber && row[column] === "NaN" ? null : row[column]));
  const known = values.filter((value) => value !== null), counts = new Map();
  for (const value of known) counts.set(value, (counts.get(value) ?? 0) + 1);
  const scheme = column < 0 ? { legend: [[own, `${values.length} row${values.length === 1 ? "" : "s"}`]], colourOf: () => own }
    : isNumber && counts.size > RAMP.length ? byQuantile(known) : byValue(counts);
  const height = Math.ceil(values.length / TEXTURE_WIDTH) || 1, texels = new Uint8Array(3 * TEXTURE_WIDTH * height);
  values.forEach((value, row) => {
    const colour = value === null ? NO_VALUE : scheme.colourOf(value);
    texels.set([colour >> 16, colour >> 8, colour], 3 * row);
  });
  gl.bindTexture(gl.TEXTURE_2D, layer.texture);
  gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGB8, TEXTURE_WIDTH, height, 0, gl.RGB, gl.UNSIGNED_BYTE, texels);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
  layer.isColoured = column >= 0;
  return known.length < values.length ? [...scheme.legend, [NO_VALUE, "no value"]] : scheme.legend;
}

// ---- Controls

/** @param {string} tag @param {object} properties @param {...(Node|string)} children */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

for (const layer of layers) {
  const legend = element("ul", {});
  const colourBy = (column) => legend.replaceChildren(...paint(layer, column).map(([colour, text]) =>
    element("li", {}, element("i", { style: `background: #${colour.toString(16).padStart(6, "0")}` }), text)));
  const options = ["none", ...layer.columns.map((column) => column.name)].map((name) => element("option", {}, name));
  colourBy(-1);
  document.getElementById("layers").append(element("section", { oninput: redraw },
    element("label", {}, element("input", { type: "checkbox", checked: true, oninput: (e) => (layer.isShown = e.target.checked) }), layer.name),
    element("label", {}, "Colour by", element("select", { oninput: (e) => colourBy(e.target.selectedIndex - 1) }, ...options)),
    element("label", {}, "Opacity", element("input", { type: "range", min: 5, value: 100, oninput: (e) => (layer.opacity = e.target.value / 100) })),
    legend));
}

/** @param {number} id */
function showRow(id) {
  const layer = layers.find((l) => id >= l.first && id < l.first + l.rows.length), panel = document.getElementById("row");
  chosen = id;
  panel.hidden = !layer;
  if (!layer) return;
  const cells = layer.rows[id - layer.first].map((value, i) =>
    element("tr", {}, element("th", {}, layer.columns[i].name), element("td", {}, value ?? "")));
  panel.replaceChildren(element("table", {}, element("caption", {}, layer.name), ...cells));
}

/** @param {number} x to the right @param {number} y down, both in pixels */
function pan(x, y) {
  const [right, up] = axes();
  camera.target = camera.target.map((v, k) => v + (x * right[k] - y * up[k]) * unitsPerPixel());
}

/** @param {number} azimuth @param {number} dip both in degrees */
function look(azimuth, dip) {
  Object.assign(camera, { azimuth: (azimuth * Math.PI) / 180, dip: (dip * Math.PI) / 180 });
  redraw();
}

function reset() {
  Object.assign(camera, { target: low.map((v, k) => (v + high[k]) / 2), reach: radius });
  look(30, -25);
}

let drag = null;
canvas.oncontextmenu = (event) => event.preventDefault();
canvas.onpointerdown = (event) => {
  drag = { x: event.clientX, y: event.clientY, travelled: 0, pans: event.shiftKey || event.button > 0 };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  if (!drag) return;
  const [x, y] = [event.clientX - drag.x, event.clientY - drag.y];
  Object.assign(drag, { x: event.clientX, y: event.clientY, travelled: drag.travelled + Math.hypot(x, y) });
  if (drag.pans) pan(-x, -y);
  else Object.assign(camera, { azimuth: camera.azimuth + x / 200, dip: Math.max(-Math.PI / 2, Math.min(Math.PI / 2, camera.dip - y / 200)) });
  redraw();
};
canvas.onpointerup = (event) => {
  if (drag?.travelled < PICK_RADIUS) showRow(idAt(event.offsetX, event.offsetY));
  drag = null;
  redraw();
};
canvas.onwheel = (event) => {
  const [x, y] = [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2];
  event.preventDefault();
  pan(x, y); // so that the place under the pointer stays there
  camera.reach = Math.max(radius / 1e5, Math.min(radius * 10, camera.reach * Math.exp(event.deltaY / 600)));
  pan(-x, -y);
  redraw();
};
const buttons = { reset, plan: () => look(0, -90), north: () => look(0, 0), east: () => look(90, 0) };
for (const [id, onclick] of Object.entries(buttons)) document.getElementById(id).onclick = onclick;
document.title = layers.map((layer) => layer.name).join(", ");
new ResizeObserver(redraw).observe(canvas);
reset();
