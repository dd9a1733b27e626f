// The page's scripts are joined into one module, in the order in which html.py lists them.
// This one unpacks the layers. Coordinates are about content.centre, so that float32 holds them.

/** @typedef {[number, number, number]} Vector */
/** @typedef {{name: string, values: Float64Array, texts?: string[]}} Column NaN is NULL; with texts, values number them */
/** @typedef {{vertices: Float32Array, corners: Uint32Array, vertexRows: Uint32Array}} Primitives */
/** @typedef {{centres: Float32Array, sizes: Float32Array, rows: Uint32Array, neighbours: Int32Array, axes: Vector[]}} Blocks */
/**
 * @typedef {object} Layer
 * @property {string} name
 * @property {number} length its rows
 * @property {?string} label the column that names a row
 * @property {Column[]} columns
 * @property {Primitives} [faces]
 * @property {Primitives} [segments]
 * @property {Primitives} [points]
 * @property {Blocks} [blocks]
 */

const ARRAYS = { Float32: Float32Array, Float64: Float64Array, Int32: Int32Array, Uint32: Uint32Array };

/** Turns each packed array within it into a typed one. @param {any} value @returns {Promise<any>} */
async function unpacked(value) {
  if (value?.array) {
    const text = atob(value.data), bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    const inflated = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new ARRAYS[value.array](await new Response(inflated).arrayBuffer());
  }
  if (value instanceof Object) {
    for (const key in value) if (value[key] instanceof Object) value[key] = await unpacked(value[key]);
  }
  return value;
}

/** @param {string} id @returns {HTMLElement} */
const byId = (id) => document.getElementById(id);

/** @type {{centre: Vector, box: [Vector, Vector], unit: string, layers: Layer[]}} */
const content = await unpacked(JSON.parse(byId("content").textContent));
byId("content").remove();

/** @param {ArrayLike<number>} p @param {ArrayLike<number>} q @returns {number} */
const dot = (p, q) => p[0] * q[0] + p[1] * q[1] + p[2] * q[2];

/** @param {Vector} p @param {Vector} q @param {number} times @returns {Vector} p + times × q */
const moved = (p, q, times) => p.map((v, k) => v + times * q[k]);

/** @param {Column} column @param {number} row @returns {string} */
function textAt(column, row) {
  const value = column.values[row];
  return Number.isNaN(value) ? "" : (column.texts?.[value] ?? String(value));
}

/** The greatest of 1, 2 or 5 times a power of ten that is not over it. @param {number} most @returns {number} */
function roundBelow(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return Number((power * ([5, 2].find((times) => times * power <= most) ?? 1)).toPrecision(1));
}

const [low, high] = content.box;
const radius = Math.hypot(...moved(high, low, -1)) / 2 || 1;
const boxCorners = [0, 1, 2, 3, 4, 5, 6, 7].map((i) => low.map((v, k) => ((i >> k) & 1 ? high[k] : v)));
