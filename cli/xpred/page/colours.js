// Sorts a layer's rows into the classes of a legend.

/** @typedef {{label: string, colour: string, isShown: boolean}} Class */
/** @typedef {{classes: Class[], classOf: Uint8Array, cuts?: number[]}} Legend */

const HUES = ["#d99a2b", "#3d6fa8", "#b4231f", "#4d8c4a", "#8a5fa8", "#2fa3a3", "#d9779f", "#8a6642", "#a8b232", "#44505a"];
const RAMP = ["#2c4fa3", "#2f9fc9", "#55b559", "#e8cf3a", "#ee8428", "#c4201d"];
const NO_VALUE = "#c8c8c8", OTHERS = "#8c8c8c";
const MOST_CUTS = 50;

/** @param {string} colour @returns {Vector} */
const rgb = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));

/** @param {number} share from 0 to 1 @returns {string} */
function onRamp(share) {
  const place = share * (RAMP.length - 1), from = rgb(RAMP[Math.floor(place)]), to = rgb(RAMP[Math.ceil(place)]);
  const mixed = moved(from, moved(to, from, -1), place % 1);
  return "#" + mixed.map((v) => Math.round(v).toString(16).padStart(2, "0")).join("");
}

/** Round cut-offs that put about as many rows in each class, since grades are skewed. @param {Float64Array} values @returns {number[]} */
function quantiles(values) {
  const sorted = values.filter(Number.isFinite).sort(), least = sorted[0], most = sorted.at(-1);
  const digits = Math.min(17, 2 + Math.max(0, Math.round(Math.log10(Math.abs(most) / (most - least)))));
  const cuts = RAMP.slice(1).map((_, i) => Number(sorted[Math.floor(((i + 1) * sorted.length) / RAMP.length)].toPrecision(digits)));
  return [...new Set(cuts)].filter((cut) => cut > least);
}

/** @param {Column} column @param {[string, string][]} named labels and colours @param {(value: number) => number} classOf @returns {Legend} */
function legendFrom(column, named, classOf) {
  const numbers = new Uint8Array(column.values.length), none = named.length;
  column.values.forEach((value, row) => (numbers[row] = Number.isNaN(value) ? none : classOf(value)));
  const all = numbers.includes(none) ? [...named, ["no value", NO_VALUE]] : named;
  return { classes: all.map(([label, colour]) => ({ label, colour, isShown: true })), classOf: numbers };
}

/** A value at a cut-off is in the class above it. The highest class comes first. @param {Column} column @param {number[]} cuts @returns {Legend} */
function byRange(column, cuts) {
  const label = (i) => (i === 0 ? `under ${cuts[0]}` : i === cuts.length ? `${cuts[i - 1]} and over` : `${cuts[i - 1]} to ${cuts[i]}`);
  const named = [0, ...cuts].map((_, i) => [cuts.length ? label(i) : "all", onRamp(i / (cuts.length || 1))]).reverse();
  return { ...legendFrom(column, named, (value) => cuts.length - 1 - cuts.findLastIndex((cut) => cut <= value)), cuts };
}

/** The commonest values get a colour each. @param {Column} column @param {Map<number, number>} counts @returns {Legend} */
function byValue(column, counts) {
  const label = (value) => column.texts?.[value] ?? String(value), order = new Intl.Collator("en", { numeric: true });
  const common = [...counts.keys()].sort((p, q) => counts.get(q) - counts.get(p)).slice(0, HUES.length);
  common.sort((p, q) => (column.texts ? order.compare(label(p), label(q)) : p - q));
  const named = common.map((value, i) => [label(value), HUES[i]]), numbers = new Map(common.map((value, i) => [value, i]));
  if (counts.size > common.length) named.push([`${counts.size - common.length} others`, OTHERS]);
  return legendFrom(column, named, (value) => numbers.get(value) ?? common.length);
}

/** @param {Column} column @returns {Legend} */
function legendOf(column) {
  const counts = new Map();
  for (const value of column.values) {
    if (!Number.isNaN(value)) counts.set(value, (counts.get(value) ?? 0) + 1);
    if (!column.texts && counts.size > RAMP.length) return byRange(column, quantiles(column.values));
  }
  return byValue(column, counts);
}

/** @param {Layer} layer @param {number} number its place among the layers @returns {Legend} */
function plainLegend(layer, number) {
  return { classes: [{ label: "all", colour: HUES[number % HUES.length], isShown: true }], classOf: new Uint8Array(layer.length) };
}
