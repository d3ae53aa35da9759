// What the board's chart and its form both need to know of a step.
import { last, stamp } from "./scene.js";

/**
 * @typedef {import("./scene.js").Scene} Scene
 * @typedef {import("./scene.js").Step} Step
 */

/** @type {(scene: Scene, step: Step) => string} */
export const chargeOf = (scene, step) => scene.charges[step.charge].name;

/** @type {(scene: Scene, step: Step) => boolean} */
export const isCasting = (scene, step) => step === last(scene.routes[step.charge]);

/** @param {Step} step */
export const isAhead = (step) => step.state === "planned" || step.state === "moved";

/** @type {(scene: Scene, minute: number) => string} */
export const clockText = (scene, minute) => stamp(scene, Math.round(minute)).time;

// A minute as it is typed into a form.
/** @type {(scene: Scene, minute: number) => string} */
export function typed(scene, minute) {
  const { time, day } = stamp(scene, Math.round(minute));
  return scene.origins.length ? `${day} ${time}` : time;
}
