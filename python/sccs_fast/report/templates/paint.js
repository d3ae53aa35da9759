// How a Gantt chart is drawn, in the report and on the board. Users' text only ever goes into textContent.
import { byId, clipped, ems, last, stamp } from "./scene.js";

/**
 * @typedef {import("./scene.js").Scene} Scene
 * @typedef {{from: number, to: number, left: number, width: number, x: (minute: number) => number}} Frame
 * @typedef {Record<string, string | number>} Attributes
 */

export const [ROW, AXIS] = [36, 36];
const [SMALLEST_TYPE, READABLE_TYPE, LARGEST_TYPE, PADDING] = [7, 9, 12, 5];

/** @type {(parent: Element, tag: string, attributes?: Attributes, text?: string | number) => Element} */
export function add(parent, tag, attributes = {}, text = undefined) {
  const space = tag === "svg" ? byId("gantt", SVGSVGElement).namespaceURI : parent.namespaceURI;
  const element = document.createElementNS(space, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  if (text !== undefined) element.textContent = `${text}`;
  return parent.appendChild(element);
}

/** @type {(scene: Scene) => number} */
export const heightOf = (scene) => ROW * scene.labels.length + AXIS;

/** @type {(scene: Scene, from: number, to: number, width: number) => Frame} */
export const frameOf = ({ left }, from, to, width) => ({ from, to, left, width, x: (time) => left + ((time - from) / (to - from)) * (width - left) });

/** @type {(svg: Element, scene: Scene, frame: Frame, bottom: number) => void} */
export function timeAxis(svg, scene, { from, to, left, width, x }, bottom) {
  const steps = scene.origins.length ? [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440] : [1, 2, 5, 10, 20, 50, 100, 200, 500];
  const least = ((to - from) / (width - left)) * 75;
  const step = steps.find((size) => size >= least) ?? Math.ceil(least / last(steps)) * last(steps);
  let shownDay;
  for (let minute = Math.ceil(from / step) * step; x(minute) <= width - 18; minute += step) {
    const [{ time, day }, place] = [stamp(scene, minute), { x: x(minute), "text-anchor": "middle" }];
    add(svg, "line", { class: "grid", x1: x(minute), x2: x(minute), y1: 0, y2: bottom });
    add(svg, "text", { ...place, y: bottom + 11 }, time);
    if (day !== shownDay) add(svg, "text", { ...place, y: bottom + 26, x: Math.min(x(minute), width - 36) }, (shownDay = day));
  }
}

// All steps have full names, or all have short ones. Returns which, and the size of type that fits nine in ten steps.
/** @type {(scene: Scene, frame: Frame) => {form: "name" | "short", usual: number}} */
function lettering({ steps, charges }, { x }) {
  /** @param {"name" | "short"} form */
  function size(form) {
    const sizes = Float64Array.from(steps, (step) => (x(step.end) - x(step.start) - PADDING) / ems(charges[step.charge][form])).sort();
    return Math.min(LARGEST_TYPE, sizes[Math.floor(sizes.length / 10)]);
  }
  const full = size("name");
  return full >= READABLE_TYPE ? { form: "name", usual: full } : { form: "short", usual: Math.max(size("short"), READABLE_TYPE) };
}

// Draws what is within a frame. Returns each charge's group, and a layer above them.
/** @type {(svg: Element, scene: Scene, frame: Frame) => {groups: Map<number, Element>, overlay: Element}} */
export function paint(svg, scene, frame) {
  const { from, to, width, x } = frame;
  const [bottom, groups, { form, usual }] = [ROW * scene.labels.length, new Map(), lettering(scene, frame)];
  /** @type {Map<number, {left: number, right: number, row: number}>} */
  const casts = new Map();
  /** @type {(parent: Element, row: number, start: number, end: number, top: number, height: number, attributes: Attributes) => Element | false} */
  const box = (parent, row, start, end, top, height, attributes) =>
    end > start && add(parent, "rect", { x: x(start), y: row * ROW + top, width: x(end) - x(start), height, ...attributes });
  timeAxis(svg, scene, frame, bottom);
  for (const { row, start, end, kind } of scene.blocks) {
    const block = end > from && start < to && box(svg, row, start, end, 13, 21, { class: kind });
    if (block) add(block, "title", {}, scene.words[kind]);
  }
  scene.routes.forEach((route, charge) => {
    if (!route.some((step) => step.start - step.waited < to && step.end + step.buffer > from)) return;
    const group = add(svg, "g", { class: "charge" });
    groups.set(charge, group);
    for (const step of route) {
      const [fill, kind] = [scene.colours[step.cast % scene.colours.length], ["step", step.marks.length && "marked", step.state].filter(Boolean).join(" ")];
      box(group, step.row, step.start, step.end, 13, 21, { class: kind, fill, "data-charge": charge, "data-step": step.index });
      const [left, right] = [Math.max(x(step.start), frame.left), Math.min(x(step.end), width)];
      if (step === last(route) && right > left) {
        const known = casts.get(step.cast) ?? { left, right };
        casts.set(step.cast, { left: Math.min(known.left, left), right: Math.max(known.right, right), row: step.row });
      }
      if (x(step.end) - x(step.start) < 3) continue;
      box(group, step.row, step.end, step.end + step.buffer, 18, 11, { class: "buffer" });
      box(group, step.row, step.start - step.waited, step.start, 8, 4, { class: "wait" });
      const text = scene.charges[charge][form];
      const size = Math.min(usual, (right - left - PADDING) / ems(text));
      if (size >= SMALLEST_TYPE) add(group, "text", { x: (left + right) / 2, y: step.row * ROW + 24, "text-anchor": "middle", "font-size": size }, text);
    }
  });
  for (const [cast, { left, right, row }] of casts) {
    const name = clipped(scene.casts[cast], 20);
    if (right - left > 10 * ems(name)) add(svg, "text", { class: "cast", x: left + 2, y: row * ROW + 7 }, name);
  }
  if (scene.now !== null) add(svg, "line", { class: "now", x1: x(scene.now), x2: x(scene.now), y1: 0, y2: bottom });
  const overlay = add(svg, "g");
  add(svg, "rect", { class: "margin", width: frame.left, height: bottom });
  scene.machines.forEach(({ stage }, row) => {
    add(svg, "text", { x: frame.left - 8, y: row * ROW + 23, "text-anchor": "end" }, scene.labels[row]);
    if (stage !== scene.machines[row + 1]?.stage) add(svg, "line", { class: "border", x1: 0, x2: width, y1: (row + 1) * ROW, y2: (row + 1) * ROW });
  });
  return { groups, overlay };
}
