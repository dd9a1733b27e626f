// Draws the layers with deck.gl, in parallel projection as plans and sections are drawn, and the guides over them.
// Text from the data is only ever set as text.

const MOST_LABELS = 20000; // that are tried for a place on the screen
const SLAB_COLOUR = [217, 72, 15];
const main = document.querySelector("main"), faceExtension = new FaceExtension();

/** @type {(Style & {shapes: ?ReturnType<typeof shapesOf>, counter?: HTMLElement})[]} */
const styles = content.layers.map((layer, number) => ({
  layer, isShown: true, opacity: 1, legend: plainLegend(layer, number), filterColumn: null, range: [-Infinity, Infinity], labelColumn: null, shapes: null,
}));

/** @type {{target: Vector, zoom: number, rotationOrbit: number, rotationX: number}} 2 ** zoom is pixels to a unit */
let camera = { target: [0, 0, 0], zoom: 0, rotationOrbit: 0, rotationX: 0 };

/** @type {?{style: Style, row: number}} */
let chosen = null;

/** @param {string} tag @param {object} properties @param {...(Node|string)} children @returns {HTMLElement} */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Its depth is in heights of the canvas, and must hold all the layers at any zoom. @returns {deck.OrbitView} */
function orbitView() {
  const depth = 2 + (2 * (radius + Math.hypot(...camera.target)) * 2 ** camera.zoom) / main.clientHeight;
  return new deck.OrbitView({ id: "view", orbitAxis: "Z", orthographic: true, near: -depth, far: depth, controller: { keyboard: false, doubleClickZoom: false } });
}

/** @returns {deck.OrbitViewport} */
const viewport = () => orbitView().makeViewport({ width: main.clientWidth, height: main.clientHeight, viewState: camera });

const renderer = new deck.Deck({
  canvas: document.querySelector("canvas"),
  views: orbitView(),
  viewState: camera,
  onViewStateChange: ({ viewState }) => setCamera(viewState),
  onResize: () => setCamera(camera),
  onClick: ({ x, y }) => choose(rowAt(x, y)),
  onAfterRender: () => (main.ariaBusy = String(frame !== 0)),
  getCursor: ({ isDragging }) => (isDragging ? "grabbing" : "grab"),
  onError: (error) => {
    byId("help").textContent = `It cannot be drawn, and needs WebGL 2: ${error.message}`;
    reportError(error);
  },
});

/** @param {(typeof styles)[number]} style @param {number} number @returns {deck.Layer[]} */
function layersOf(style, number) {
  const { faces, cuts, segments, points } = style.shapes, areBlocks = Boolean(style.layer.blocks), isSeenThrough = style.opacity < 1;
  const common = (kind, data, lift) => ({
    id: `${number} ${kind}`, data, style: () => style, pickable: true, highlightColor: [255, 50, 255, 200],
    highlightedObjectIndex: chosen?.style === style && kind !== "cuts" ? data.rows.indexOf(chosen.row) : -1,
    opacity: kind === "cuts" ? 1 : style.opacity ** 2.2, // deck.gl takes its root, as if it were a brightness
    parameters: { depthWriteEnabled: !isSeenThrough, depthCompare: lift && slab.kind !== "none" && isFacingSlab() ? "always" : "less-equal" },
  });
  const width = style.legend.classes.length > 1 ? 4 : 1.5, plane = [...slab.normal, -slab.offset];
  return [
    faces?.length && new deck.SolidPolygonLayer(common("faces", faces, false), {
      _normalize: false, extensions: [faceExtension], plane, reach: areBlocks ? Infinity : slab.reach, areBlocks,
    }),
    cuts?.length && new deck.LineLayer(common("cuts", cuts, true), { getWidth: 2.5 }),
    segments?.length && new deck.LineLayer(common("segments", segments, true), { getWidth: width }),
    points?.length && new deck.ScatterplotLayer(common("points", points, true), { billboard: true, radiusUnits: "pixels", getRadius: 3, antialiasing: false }),
  ].filter(Boolean);
}

/** Then it is a drawing, whose lines and points lie over its blocks and faces. @returns {boolean} */
function isFacingSlab() {
  const turn = viewport().viewMatrix, back = [turn[2], turn[6], turn[10]];
  return Math.abs(dot(back, slab.normal)) > 0.999 * Math.hypot(...back);
}

let frame = 0;

/** Makes the shapes of those styles anew, at the next frame. @param {...(typeof styles)[number]} changed */
function redraw(...changed) {
  for (const style of changed) style.shapes = null;
  main.ariaBusy = "true";
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    for (const style of styles) {
      if (style.isShown) style.shapes ??= shapesOf(style);
      const [count, all] = [style.isShown ? style.shapes.count : 0, style.layer.length].map((n) => n.toLocaleString("en"));
      style.counter.textContent = count === all ? all : `${count} of ${all}`;
    }

    // What can be seen through hides nothing, so it comes after the faces that do. Lines come last, to lie over faces in a drawing.
    const rank = (layer) => (layer.id.endsWith("faces") ? Number(layer.props.opacity < 1) : slab.kind !== "none" && isFacingSlab() ? 2 : 0.5);
    const layers = styles.flatMap((style, number) => (style.isShown ? layersOf(style, number) : [])).sort((p, q) => rank(p) - rank(q));
    const outline = slab.kind === "none" || isFacingSlab() ? [] : slab.outline();
    const sides = outline.map((corner, i) => ({ sourcePosition: corner, targetPosition: outline[(i + 1) % 4] }));
    renderer.setProps({ views: orbitView(), viewState: camera, layers: [...layers, new deck.LineLayer({ id: "slab", data: sides, getColor: SLAB_COLOUR })] });
    drawGuides(outline);
    drawLabels();
  });
}

/** @param {typeof camera} next */
function setCamera({ target, zoom, rotationOrbit, rotationX }) {
  const whole = Math.log2(main.clientHeight / radius);
  camera = { target, zoom, rotationOrbit, rotationX, minZoom: whole - 5, maxZoom: whole + 14 };
  redraw();
}

/** Turns the camera, and fits the layers' box in the canvas. @param {number} azimuth @param {number} plunge both in degrees */
function look(azimuth, plunge) {
  camera = { target: moved(low, moved(high, low, -1), 0.5), zoom: 0, rotationOrbit: azimuth, rotationX: plunge };
  const places = boxCorners.map((corner) => viewport().project(corner));
  const [width, height] = [0, 1].map((k) => Math.max(...places.map((p) => p[k])) - Math.min(...places.map((p) => p[k])));
  const room = Math.min(main.clientWidth / width, main.clientHeight / height, (10 * main.clientHeight) / radius);
  setCamera({ ...camera, zoom: Math.log2(0.88 * room) });
}

/** North, the scale bar, the caption and the slab's handle. @param {Vector[]} outline */
function drawGuides(outline) {
  const [ring, arrow, ...letters] = byId("north").children, turn = (camera.rotationOrbit * Math.PI) / 180, tilt = Math.sin((camera.rotationX * Math.PI) / 180);
  const at = (angle, length) => [length * Math.sin(angle - turn), -length * Math.cos(angle - turn) * tilt];
  ring.setAttribute("ry", Math.max(32 * Math.abs(tilt), 0.1));
  arrow.setAttribute("d", `M${[at(0, 32), at(2.6, 20), at(Math.PI, 8), at(-2.6, 20)].join("L")}Z`);
  letters.forEach((letter, quarter) => {
    const [x, y] = at((quarter * Math.PI) / 2, 32), length = Math.hypot(x, y), away = 1 + 11 / (length || 1);
    letter.setAttribute("transform", `translate(${x * away} ${y * away + 4})`);
    letter.setAttribute("opacity", Number(length > (Math.abs(tilt) > 0.2 ? 0 : 22))); // from the side, only the two at the ends
  });

  const pixels = 2 ** camera.zoom, bar = roundBelow(150 / pixels);
  byId("scale").style.width = `${bar * pixels}px`;
  byId("scale").textContent = `${bar} ${content.unit}`.trim();

  const azimuth = String(Math.round(((camera.rotationOrbit % 360) + 360) % 360) % 360).padStart(3, "0"), plunge = Math.round(camera.rotationX);
  const facing = plunge === 90 ? "Plan" : `Looking to ${azimuth}°` + (plunge ? `, ${Math.abs(plunge)}° ${plunge > 0 ? "down" : "up"}` : "");
  byId("caption").textContent = facing + (slab.kind === "none" ? "" : ` · ${slab.axis.name} ${slab.position} ± ${slab.reach}`);

  byId("handle").hidden = !outline.length;
  if (outline.length) {
    const [left, top] = viewport().project(moved(outline[2], moved(outline[3], outline[2], -1), 0.5));
    const within = (v, most) => `${Math.max(12, Math.min(most - 12, v))}px`;
    Object.assign(byId("handle").style, { left: within(left, main.clientWidth), top: within(top, main.clientHeight) });
  }
}

/** A label that would overlap an earlier one is left out, until the view is closer. */
function drawLabels() {
  const view = viewport(), taken = new Set(), spans = [];
  const labels = styles.flatMap((style) => (style.isShown ? style.shapes.labels.slice(0, MOST_LABELS) : []));
  for (const { text, place } of labels) {
    const [x, y] = view.project(place), reach = 3.5 * text.length, cells = [];
    if (x < 0 || y < 0 || x > view.width || y > view.height) continue;
    for (let column = (x - reach) >> 3; column <= (x + reach) >> 3; column++) cells.push(...[0, 1].map((below) => `${column} ${Math.floor(y / 12) + below}`));
    if (cells.some((cell) => taken.has(cell))) continue;
    cells.forEach((cell) => taken.add(cell));
    spans.push(element("span", { style: `left: ${x}px; top: ${y}px` }, text));
  }
  byId("labels").replaceChildren(...spans);
}

/** What can be seen through is picked only where nothing else is. @param {number} x @param {number} y @returns {typeof chosen} */
function rowAt(x, y) {
  const pick = (layers) => layers.length && renderer.pickObject({ x, y, radius: 4, layerIds: layers.map((layer) => layer.id) });
  const { layers } = renderer.props, found = pick(layers.filter((layer) => layer.props.opacity === 1)) || pick(layers);
  return found ? { style: found.layer.props.style(), row: found.layer.props.data.rows[found.index] } : null;
}

/** Marks a row, and shows its columns. @param {typeof chosen} next */
function choose(next) {
  chosen = next;
  byId("row").hidden = !chosen;
  if (chosen) {
    const { name, columns } = chosen.style.layer;
    const cells = columns.map((column) => element("tr", {}, element("th", {}, column.name), element("td", {}, textAt(column, chosen.row))));
    byId("row").replaceChildren(element("table", {}, element("caption", {}, name), ...cells));
  }
  redraw();
}
