// What is to be drawn of a layer, for its legend, its filter and the slab: as the binary data that deck.gl takes.

/**
 * @typedef {object} Style
 * @property {Layer} layer
 * @property {boolean} isShown
 * @property {number} opacity
 * @property {Legend} legend
 * @property {?Column} filterColumn
 * @property {[number, number]} range
 * @property {?Column} labelColumn
 */
/** @typedef {{length: number, rows: ArrayLike<number>, attributes: object, startIndices?: Uint32Array}} Data each item has a row */
/** @typedef {{isKept: Uint8Array, coloursOf: (rows: ArrayLike<number>) => object}} Paint */

/** @param {Style} style @returns {Paint} */
function paintOf({ layer, legend, filterColumn, range: [least, most] }) {
  const isKept = new Uint8Array(layer.length), values = filterColumn?.values;
  for (let row = 0; row < layer.length; row++) {
    isKept[row] = legend.classes[legend.classOf[row]].isShown && (!values || (values[row] >= least && values[row] <= most));
  }
  const palette = new Uint32Array(Uint8Array.from(legend.classes.flatMap((each) => [...rgb(each.colour), 255])).buffer);
  const coloursOf = (rows) => {
    const colours = new Uint32Array(rows.length);
    for (let i = 0; i < rows.length; i++) colours[i] = palette[legend.classOf[rows[i]]];
    return { value: new Uint8Array(colours.buffer), size: 4, normalized: true };
  };
  return { isKept, coloursOf };
}

/** An item is a run of vertices of one row. @param {Float32Array} vertices @param {Uint32Array} indices @param {Uint32Array} vertexRows @param {Paint} paint @returns {Data} */
function polygonData(vertices, indices, vertexRows, paint) {
  const starts = [];
  for (let i = 0; i < vertexRows.length; i++) if (vertexRows[i] !== vertexRows[i - 1]) starts.push(i);
  return {
    length: indices.length && starts.length,
    rows: starts.map((start) => vertexRows[start]),
    startIndices: Uint32Array.from([...starts, vertexRows.length]),
    attributes: { getPolygon: { value: vertices, size: 3 }, indices, getFillColor: paint.coloursOf(vertexRows) },
  };
}

/** @param {number[]} ends six coordinates for each @param {number[]} rows @param {Paint} paint @returns {Data} */
function lineData(ends, rows, paint) {
  const value = Float32Array.from(ends), end = (offset) => ({ value, size: 3, stride: 24, offset });
  return { length: rows.length, rows, attributes: { getSourcePosition: end(0), getTargetPosition: end(12), getColor: paint.coloursOf(rows) } };
}

/** @param {number[]} into @param {Float32Array} vertices @param {number} a @param {number} b @param {number} share of the way from a to b */
function pushBetween(into, vertices, a, b, share) {
  for (let k = 0; k < 3; k++) into.push(vertices[3 * a + k] + share * (vertices[3 * b + k] - vertices[3 * a + k]));
}

/** The triangles that reach into the slab, and the lines in which its middle plane cuts them. @param {Primitives} faces @param {Paint} paint @returns {{faces: Data, cuts: Data}} */
function facesOf({ vertices, corners, vertexRows }, paint) {
  const heights = slab.heights(vertices), reach = slab.reach, kept = new Uint32Array(corners.length), ends = [], rows = [];
  let length = 0;
  for (let i = 0; i < corners.length; i += 3) {
    const a = corners[i], b = corners[i + 1], c = corners[i + 2];
    const least = Math.min(heights[a], heights[b], heights[c]), most = Math.max(heights[a], heights[b], heights[c]);
    if (!paint.isKept[vertexRows[a]] || least > reach || most < -reach) continue;
    for (let k = 0; k < 3; k++) kept[length++] = corners[i + k];
    if (reach === Infinity || least >= 0 || most < 0) continue;
    for (const [p, q] of [[a, b], [b, c], [c, a]]) {
      if (heights[p] < 0 !== heights[q] < 0) pushBetween(ends, vertices, p, q, heights[p] / (heights[p] - heights[q]));
    }
    rows.push(vertexRows[a]);
  }
  return { faces: polygonData(vertices, kept.slice(0, length), vertexRows, paint), cuts: lineData(ends, rows, paint) };
}

/** Their parts within the slab. @param {Primitives} segments @param {Paint} paint @returns {Data} */
function segmentsOf({ vertices, corners, vertexRows }, paint) {
  const heights = slab.heights(vertices), reach = slab.reach, ends = [], rows = [];
  for (let i = 0; i < corners.length; i += 2) {
    const a = corners[i], b = corners[i + 1], from = heights[a], to = heights[b];
    if (!paint.isKept[vertexRows[a]] || Math.min(from, to) > reach || Math.max(from, to) < -reach) continue;
    const share = (height, own) => (Math.abs(height) > reach ? (Math.sign(height) * reach - from) / (to - from) : own);
    pushBetween(ends, vertices, a, b, share(from, 0));
    pushBetween(ends, vertices, a, b, share(to, 1));
    rows.push(vertexRows[a]);
  }
  return lineData(ends, rows, paint);
}

/** @param {Primitives} points @param {Paint} paint @returns {Data} */
function pointsOf({ vertices, vertexRows }, paint) {
  const heights = slab.heights(vertices), places = [], rows = [];
  vertexRows.forEach((row, i) => {
    if (!paint.isKept[row] || Math.abs(heights[i]) > slab.reach) return;
    pushBetween(places, vertices, i, i, 0);
    rows.push(row);
  });
  return { length: rows.length, rows, attributes: { getPosition: { value: Float32Array.from(places), size: 3 }, getFillColor: paint.coloursOf(rows) } };
}

/**
 * Whole blocks: those whose centres are in the slab, or that its middle plane cuts.
 * A side that two of them share is hidden, so a large model costs only its skin.
 * @param {Blocks} blocks @param {Paint} paint @returns {Data & {count: number}}
 */
function blocksOf({ centres, sizes, rows, neighbours, axes }, paint) {
  const heights = slab.heights(centres), [u, v, w] = axes.map((axis) => Math.abs(dot(axis, slab.normal)) / 2), reach = slab.reach;
  const openSides = new Uint8Array(rows.length); // bit 2k is the near side along axis k, and bit 2k + 1 the far one
  let count = 0;
  for (let i = 0; i < rows.length; i++) {
    const half = Math.max(reach, u * sizes[3 * i] + v * sizes[3 * i + 1] + w * sizes[3 * i + 2]);
    if (paint.isKept[rows[i]] && heights[i] > -half && heights[i] <= half) [openSides[i], count] = [127, count + 1];
  }
  let sides = 6 * count;
  neighbours.forEach((step, at) => {
    const i = Math.floor(at / 3), near = 1 << (2 * (at % 3));
    if (!step || !openSides[i] || !openSides[i + step]) return;
    sides -= 1 + Boolean(openSides[i + step] & near);
    openSides[i] &= ~(2 * near);
    openSides[i + step] &= ~near;
  });

  const vertices = new Float32Array(12 * sides), vertexRows = new Uint32Array(4 * sides), indices = new Uint32Array(6 * sides);
  const signs = [0, 0, 0];
  for (let i = 0, vertex = 0; i < rows.length; i++) {
    for (let side = 0; side < 6 && openSides[i] & 63; side++) {
      if (!(openSides[i] & (1 << side))) continue;
      indices.set([vertex, vertex + 1, vertex + 2, vertex + 2, vertex + 1, vertex + 3], 1.5 * vertex);
      for (let corner = 0, k = side >> 1; corner < 4; corner++, vertex++) {
        signs[k] = side & 1;
        signs[(k + 1) % 3] = corner & 1;
        signs[(k + 2) % 3] = corner >> 1;
        for (let c = 0; c < 3; c++) {
          let place = centres[3 * i + c];
          for (let axis = 0; axis < 3; axis++) place += (signs[axis] - 0.5) * sizes[3 * i + axis] * axes[axis][c];
          vertices[3 * vertex + c] = place;
        }
        vertexRows[vertex] = rows[i];
      }
    }
  }
  return { ...polygonData(vertices, indices, vertexRows, paint), count };
}

/** Where each text of the column first comes in what is drawn: a hole's at its collar, or where it enters the slab. @param {Column} column @param {Data[]} drawn @returns {{row: number, text: string, place: Vector}[]} */
function labelsOf(column, drawn) {
  const labels = new Map();
  for (const { length, rows, attributes, startIndices } of drawn) {
    const { value, stride = 12 } = attributes.getSourcePosition ?? attributes.getPosition ?? attributes.getPolygon;
    for (let i = 0; i < length; i++) {
      const key = column.values[rows[i]], at = (stride / 4) * (startIndices?.[i] ?? i);
      if (!labels.has(key)) labels.set(key, { row: rows[i], text: textAt(column, rows[i]), place: [...value.subarray(at, at + 3)] });
    }
  }
  return [...labels.values()].filter((label) => label.text);
}

/** @param {Style} style @returns {{faces?: Data, cuts?: Data, segments?: Data, points?: Data, labels: object[], count: number}} */
function shapesOf(style) {
  const { faces, segments, points, blocks } = style.layer, paint = paintOf(style);
  const shapes = {
    ...(blocks ? { faces: blocksOf(blocks, paint) } : faces && facesOf(faces, paint)),
    ...(segments && { segments: segmentsOf(segments, paint) }),
    ...(points && { points: pointsOf(points, paint) }),
  };
  const isDrawn = new Uint8Array(style.layer.length), others = [shapes.segments, shapes.points].filter(Boolean);
  for (const data of others) for (const row of data.rows) isDrawn[row] = 1;
  if (faces) for (const vertex of shapes.faces.attributes.indices) isDrawn[faces.vertexRows[vertex]] = 1;
  const labelled = [...others, (slab.kind !== "none" && shapes.cuts) || shapes.faces].filter(Boolean);
  const labels = style.labelColumn ? labelsOf(style.labelColumn, labelled).filter(({ row }) => blocks || isDrawn[row]) : [];
  return { ...shapes, labels, count: blocks ? shapes.faces.count : isDrawn.reduce((sum, one) => sum + one, 0) };
}
