// For printing: a page for each shift of eight hours, with its Gantt chart and what each machine starts in it.
import { add, frameOf, heightOf, paint } from "./paint.js";
import { byId, clipped, stamp } from "./scene.js";

const SHIFT = 480;

/** @param {import("./scene.js").Scene} scene */
export function drawShifts(scene) {
  const [pages, width] = [byId("shifts", HTMLElement), Math.max(1040, 2.2 * heightOf(scene))];
  if (pages.childElementCount) return;
  /** @type {Map<number, import("./scene.js").Step[][]>} */
  const shifts = new Map();
  for (const step of [...scene.steps].sort((a, b) => a.start - b.start)) {
    if (scene.now !== null && step.end <= scene.now) continue;
    const first = Math.floor(step.start / SHIFT);
    for (const shift of [first, Math.max(first, Math.ceil(step.end / SHIFT) - 1)]) {
      if (!shifts.has(shift)) shifts.set(shift, scene.labels.map(() => []));
    }
    shifts.get(first)?.[step.row].push(step);
  }
  for (const [shift, queues] of [...shifts].sort(([a], [b]) => a - b)) {
    const [page, from, to] = [add(pages, "section", { class: "shift" }), stamp(scene, shift * SHIFT), stamp(scene, (shift + 1) * SHIFT)];
    const [head, hours] = [add(page, "header"), `${from.time}–${to.time}`];
    add(head, "strong", {}, `${clipped(document.title, 50)}: ${scene.origins.length ? `${from.day} ${hours}` : `${hours} ${from.day}`}`);
    head.append(document.querySelector(".key")?.cloneNode(true) ?? "");
    const svg = add(page, "svg", { class: "gantt", viewBox: `0 0 ${width} ${heightOf(scene)}` });
    paint(svg, scene, frameOf(scene, shift * SHIFT, (shift + 1) * SHIFT, width));
    const lists = add(page, "div", { class: "lists" });
    queues.forEach((steps, row) => {
      if (!steps.length) return;
      const list = add(lists, "div");
      add(list, "strong", {}, scene.machines[row].name);
      for (const step of steps) add(list, "div", { class: step.marks.length ? "flagged" : "" }, `${step.begins} ${scene.charges[step.charge].name}`);
    });
  }
}
