// The controls: the views, the slab, and for each layer its colours, filter, opacity and labels.

/** @param {string} name @param {...HTMLElement} controls @returns {HTMLElement} */
const line = (name, ...controls) => element("label", { className: "line" }, element("span", {}, name), ...controls);

/** @param {string} name @param {(value: number) => void} set it gets NaN for none @returns {HTMLInputElement} */
const numberInput = (name, set) => element("input", { type: "number", step: "any", ariaLabel: name, oninput: (event) => set(event.target.valueAsNumber) });

/** @param {string} name @param {Column[]} columns @param {(column: ?Column) => void} set @returns {HTMLSelectElement} */
function columnChoice(name, columns, set) {
  const options = ["none", ...columns.map((column) => column.name)].map((text) => element("option", {}, text));
  return element("select", { ariaLabel: name, oninput: (event) => set(columns[event.target.selectedIndex - 1] ?? null) }, ...options);
}

/** @returns {HTMLElement} */
function slabControls() {
  const kinds = { none: ["none"], level: ["plan"], "west to east": ["section", 0], "south to north": ["section", 90], "at an azimuth": ["section", 45] };
  const kind = element("select", { ariaLabel: "Slab", oninput: () => turn(...kinds[kind.value]) }, ...Object.keys(kinds).map((name) => element("option", {}, name)));
  const azimuth = numberInput("Facing", (value) => Number.isFinite(value) && turn("section", value));
  const width = numberInput("Width", (value) => value > 0 && change({ width: value }));
  const position = numberInput("Position", (value) => Number.isFinite(value) && change({ position: value }));
  const slider = element("input", { type: "range", step: "any", ariaLabel: "Move the slab", oninput: () => slide(slider.valueAsNumber) });
  const [back, on] = [-1, 1].map((way) => element("button", { ariaLabel: way < 0 ? "Step back" : "Step on", onclick: () => step(way) }, way < 0 ? "◀" : "▶"));
  const lines = [line("Facing", azimuth), line("Width", width), line("", position), element("div", { className: "line" }, back, slider, on)];

  function change(next) {
    Object.assign(slab, next);
    for (const each of lines) each.hidden = slab.kind === "none" || (each === lines[0] && kind.value !== "at an azimuth");
    lines[2].firstChild.textContent = slab.axis.name;
    [slider.min, slider.max] = slab.range;
    for (const [input, value] of [[azimuth, slab.azimuth], [width, slab.width], [position, slab.position], [slider, slab.position]]) {
      if (input !== document.activeElement || input.valueAsNumber !== value) input.value = value;
    }
    redraw(...styles);
  }
  function slide(value) {
    const grain = roundBelow(slab.width / 10), [least, most] = slab.range;
    change({ position: Math.round(Math.max(least, Math.min(most, value)) / grain) * grain });
  }
  function step(way) {
    if (slab.kind !== "none") change({ position: slab.position + way * slab.width });
  }
  function turn(next, facing = slab.azimuth) {
    const wasFacing = slab.kind !== "none" && isFacingSlab();
    Object.assign(slab, { kind: next, azimuth: facing });
    slab.offset = dot(camera.target, slab.normal);
    change({ position: Math.round(slab.position / slab.width) * slab.width });
    if (wasFacing && next !== "none") views.Section();
  }

  // The handle moves the slab by the part of the drag that runs along its normal, as that is drawn.
  byId("handle").onpointerdown = (start) => {
    const from = slab.position, [origin, tip] = [[0, 0, 0], slab.normal].map((point) => viewport().project(point));
    const [x, y] = [tip[0] - origin[0], tip[1] - origin[1]];
    start.target.setPointerCapture(start.pointerId);
    start.target.onpointermove = (event) => slide(from + (slab.axis.sign * ((event.x - start.x) * x + (event.y - start.y) * y)) / (x * x + y * y));
    start.target.onlostpointercapture = () => (start.target.onpointermove = null);
  };
  document.onkeydown = (event) => {
    const way = { PageUp: 1, PageDown: -1 }[event.key];
    if (way) event.preventDefault(), step(way);
  };
  views.Section = () => {
    if (slab.kind === "none") turn(...kinds[(kind.value = "west to east")]);
    slab.kind === "plan" ? look(0, 90) : look(slab.azimuth, 0);
  };
  change({});
  return element("section", { id: "slab" }, Object.assign(line("Slab", kind), { className: "line title" }), ...lines);
}

/** A block model starts in the colours of its grade. @param {(typeof styles)[number]} style @param {HTMLElement} swatch where the layer's one colour goes @returns {HTMLElement[]} */
function legendControls(style, swatch) {
  const list = element("ul", {}), cuts = element("input", { ariaLabel: "Cut-offs", placeholder: "0.5 1 2", oninput: setCuts }), cutsLine = line("Cut-offs", cuts);
  const plain = style.legend;
  let column = null;

  function show(legend) {
    style.legend = legend;
    const items = legend.classes.map((each) => {
      const set = (change) => (event) => (Object.assign(each, change(event.target)), redraw(style));
      const colour = element("input", { type: "color", value: each.colour, ariaLabel: `Colour of ${each.label}`, oninput: set((input) => ({ colour: input.value })) });
      const shown = element("input", { type: "checkbox", checked: true, oninput: set((input) => ({ isShown: input.checked })) });
      return legend === plain ? colour : element("li", {}, colour, element("label", {}, shown, each.label));
    });
    swatch.replaceChildren(...(legend === plain ? items : []));
    list.replaceChildren(...(legend === plain ? [] : items));
    redraw(style);
  }
  function setCuts() {
    const values = cuts.value.split(/[\s,;]*[\s;][\s,;]*/).filter(Boolean).map(Number), isValid = values.every(Number.isFinite) && values.length <= MOST_CUTS;
    cuts.setCustomValidity(isValid ? "" : "Give numbers with a decimal point, and spaces between them.");
    cuts.title = cuts.validationMessage;
    if (isValid) show(values.length ? byRange(column, [...new Set(values)].sort((p, q) => p - q)) : legendOf(column));
  }
  function colourBy(next) {
    column = next;
    show(column ? legendOf(column) : plain);
    cutsLine.hidden = !column || Boolean(column.texts);
    cuts.value = style.legend.cuts?.join(" ") ?? "";
    cuts.setCustomValidity("");
  }
  const { blocks, columns } = style.layer, choice = columnChoice("Colour by", columns, colourBy);
  choice.selectedIndex = 1 + columns.findIndex((each) => blocks && !each.texts && /^(grade|estimate)$/i.test(each.name));
  colourBy(columns[choice.selectedIndex - 1] ?? null);
  return [line("Colour by", choice), cutsLine, list];
}

/** Both ends are in the range, and NULL is not. @param {(typeof styles)[number]} style @returns {HTMLElement[]} */
function filterControls(style) {
  const ends = ["At least", "At most"].map((name, end) => numberInput(name, (value) => {
    style.range[end] = Number.isNaN(value) ? [-Infinity, Infinity][end] : value;
    redraw(style);
  }));
  const range = element("div", { className: "line", hidden: true }, element("span", {}, "Between"), ...ends);
  const choice = columnChoice("Filter by", style.layer.columns.filter((column) => !column.texts), (column) => {
    Object.assign(style, { filterColumn: column, range: [-Infinity, Infinity] });
    range.hidden = !column;
    [Math.min, Math.max].forEach((best, end) => {
      const limit = column?.values.reduce((known, value) => (Number.isNaN(value) ? known : best(known, value)), best());
      Object.assign(ends[end], { value: "", placeholder: Number.isFinite(limit) ? Number(limit.toPrecision(6)) : "" });
    });
    redraw(style);
  });
  return [line("Filter by", choice), range];
}

/** The first layer of lines with names, which is most likely holes, starts with its labels on. @param {(typeof styles)[number]} style @returns {HTMLElement} */
function layerControls(style) {
  const { layer } = style, label = layer.columns.find((column) => column.name === layer.label);
  const shown = element("input", { type: "checkbox", checked: true, oninput: () => ((style.isShown = shown.checked), redraw()) });
  const opacity = element("input", { type: "range", min: 5, value: 100, oninput: () => ((style.opacity = opacity.value / 100), redraw()) });
  const labels = columnChoice("Labels", layer.columns, (column) => ((style.labelColumn = column), redraw(style)));
  if (label?.texts && layer.segments && !styles.some((other) => other.labelColumn)) {
    [style.labelColumn, labels.selectedIndex] = [label, 1 + layer.columns.indexOf(label)];
  }
  style.counter = element("output", {});
  const swatch = element("div", {});
  const title = element("div", { className: "line title" }, element("label", {}, shown, layer.name), swatch, style.counter);
  return element("section", { className: "layer" }, title, ...legendControls(style, swatch), ...filterControls(style), line("Labels", labels), line("Opacity", opacity));
}

/** @type {Record<string, () => void>} slabControls adds Section */
const views = { "3D": () => look(30, 25), Plan: () => look(0, 90), North: () => look(0, 0), East: () => look(90, 0) };

byId("panel").append(slabControls(), ...styles.map(layerControls));
byId("views").append(...Object.entries(views).map(([name, onclick]) => element("button", { onclick }, name)));
byId("help").textContent = "Drag to orbit, and with Shift or the right button to pan. Scroll to zoom. Click to see a row. Page Up and Page Down step the slab.";
document.title = content.layers.map((layer) => layer.name).join(", ");
views["3D"]();
