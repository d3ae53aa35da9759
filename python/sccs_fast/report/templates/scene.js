// What the charts show, in the report and on the board. Times are minutes on the schedule's clock.

/**
 * @typedef {object} Bar One step, as the server gives it.
 * @property {number} charge Its index among the charges, as `cast` is among the casts and `row` among the machines.
 * @property {number} cast
 * @property {number} row
 * @property {number} start
 * @property {number} end
 * @property {number} buffer
 * @property {number} waited The wait before it.
 * @property {number | null} limit The limit on the wait after it.
 * @property {string} begins The start as a clock time, and `ends` the end.
 * @property {string} ends
 * @property {string[]} marks
 * @property {"planned" | "moved" | "assumed" | "running" | "done"} [state] Only the board has this and what follows.
 * @property {boolean} [pinned]
 * @property {string} [pace]
 * @property {{row: number, start: number, end: number}} [planned] Where it was before.
 *
 * @typedef {object} ChartData
 * @property {{name: string, stage: string}[]} machines
 * @property {string[]} casts
 * @property {string[]} colours
 * @property {{name: string, short: string, extra: [string, string][]}[]} charges
 * @property {Bar[]} bars
 * @property {{row: number, start: number, end: number, kind: string}[]} blocks
 * @property {[number, number]} span
 * @property {number | null} now
 * @property {{since: number, origin: number}[]} origins From a minute on: what the plant's clocks show at minute 0, in ms.
 * @property {Record<string, string>} words
 *
 * @typedef {Bar & {index: number}} Step
 * @typedef {ChartData & {routes: Step[][], steps: Step[], labels: string[], left: number}} Scene
 */

/** @param {string} text */
export const ems = (text) => 0.64 * text.replace(/[^\x00-\u2e7f]/g, "ww").length;

/** @type {(text: string, most: number) => string} */
export const clipped = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);

/** @type {(data: ChartData) => Scene} */
export function sceneOf(data) {
  /** @type {Step[][]} */
  const routes = data.charges.map(() => []);
  for (const bar of data.bars) routes[bar.charge].push({ ...bar, index: routes[bar.charge].length });
  const labels = data.machines.map(({ name }) => clipped(name, 12));
  return { ...data, routes, steps: routes.flat(), labels, left: 14 + 12 * Math.max(2, ...labels.map(ems)) };
}

/** @type {<T>(items: T[]) => T} */
export const last = (items) => items[items.length - 1];

// The steps of the charge with a name, or none.
/** @type {(scene: Scene, name: string | undefined) => Step[]} */
export const routeOf = (scene, name) => scene.routes[scene.charges.findIndex((charge) => charge.name === name)] ?? [];

// A minute as the plant's clocks show it, with its date or its unit.
/** @type {(scene: Scene, minute: number) => {time: string, day: string}} */
export function stamp({ origins, words }, minute) {
  if (!origins.length) return { time: `${minute}`, day: words.min };
  const { origin } = last(origins.filter(({ since }) => since <= minute)) ?? origins[0];
  const text = new Date(origin + minute * 60000).toISOString();
  return { time: text.slice(11, 16), day: text.slice(0, 10) };
}

// The page's element with an id, which must be of a kind.
/** @type {<T extends Element>(id: string, kind: {new (): T}) => T} */
export function byId(id, kind) {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`the page has no ${kind.name} with the id ${id}`);
}
