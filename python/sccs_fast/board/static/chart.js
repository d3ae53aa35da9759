// The report's Gantt chart as the board uses it: it keeps up with the clock, and its steps can be dragged or chosen by key.
import { gantt, stepAt } from "./gantt.js";
import { part, say } from "./page.js";
import { add, frameOf, heightOf, ROW } from "./paint.js";
import { byId, last, routeOf } from "./scene.js";
import { chargeOf, clockText, isAhead, isCasting, typed } from "./steps.js";

/**
 * @typedef {import("./scene.js").Scene} Scene
 * @typedef {import("./scene.js").Step} Step
 * @typedef {import("./types.js").Values} Values
 */

const SMALLEST_SCALE = 0.72;
const HISTORY_SHARE = 0.3;
const LONGEST_VIEW = 9 * 60;
const DRAG_PIXELS = 5;

// The edit that a step asks for when it is dropped on a row at a minute.
/** @type {(scene: Scene, step: Step, row: number, start: number) => Values} */
function dropped(scene, step, row, start) {
  const [charge, machine] = [chargeOf(scene, step), scene.machines[row].name];
  if (!isCasting(scene, step)) return { kind: "pin", charge, step: step.index + 1, machine, start: typed(scene, start) };
  const [middle, pours] = [start + (step.end - step.start) / 2, scene.routes.map(last)];
  const other = pours.find((pour) => pour !== step && pour.row === row && pour.start <= middle && middle < pour.end);
  const first = Math.min(...pours.filter((pour) => pour.cast === step.cast).map((pour) => pour.start));
  // A cast that is dragged by its first heat moves as a whole, even over its own other heats.
  if (!other || (other.cast === step.cast && step.start === first)) {
    return { kind: "move", cast: scene.casts[step.cast], caster: machine, start: typed(scene, first + start - step.start) };
  }
  const isAfter = other.cast === step.cast ? other.start > step.start : middle > (other.start + other.end) / 2;
  return { kind: "reorder", charge, place: isAfter ? "after" : "before", other: chargeOf(scene, other) };
}

// The likeliest edit of a step, and what any other kind of edit can take from it.
/** @type {(scene: Scene, step: Step) => Values} */
function about(scene, step) {
  const [{ name, stage }, pour] = [scene.machines[step.row], last(scene.routes[step.charge])];
  const kind = !isAhead(step) ? "delay" : step === pour ? "reorder" : "pin";
  const heat = { charge: chargeOf(scene, step), after: chargeOf(scene, step), step: step.index + 1, stage };
  return { kind, ...heat, cast: scene.casts[step.cast], "own machine": name, "own caster": scene.machines[pour.row].name };
}

/** @type {(scene: Scene, step: Step | undefined, key: string) => Step} */
function neighbour(scene, step, key) {
  const steps = [...scene.steps].sort((a, b) => a.start - b.start);
  if (!step) return steps.find(isAhead) ?? last(steps);
  const own = steps.filter((each) => each.row === step.row);
  if (key === "ArrowLeft" || key === "ArrowRight") return own[own.indexOf(step) + (key === "ArrowLeft" ? -1 : 1)] ?? step;
  const beyond = steps.filter((each) => (key === "ArrowUp" ? each.row < step.row : each.row > step.row));
  /** @param {Step} each */
  const distance = (each) => 1e7 * Math.abs(each.row - step.row) + Math.abs(each.start - step.start);
  return beyond.sort((a, b) => distance(a) - distance(b))[0] ?? step;
}

/**
 * @param {Scene} scene
 * @param {() => boolean} mayEdit
 * @param {(values: Values, isComplete: boolean) => void} edit It gets the edit that a gesture asks for.
 */
export function boardChart(scene, mayEdit, edit) {
  const [svg, stage] = [byId("gantt", SVGSVGElement), part("stage")];
  const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize) / 14;
  const scale = () => Math.max(SMALLEST_SCALE, Math.min(1.4 * rem(), (stage.clientHeight - 2) / heightOf(scene)));
  let [isAtNow, placed, frame] = [true, "", frameOf(scene, 0, 1, 0)];
  /** @type {{charge: string, index: number} | undefined} */
  let chosen;
  /** @type {{step: Step, row: number, start: number, offset: number, x: number, y: number, marks: Element[]} | undefined} */
  let drag;

  /** @type {(step: Step, row: number, start: number, kind: string) => Element} */
  const outline = (step, row, start, kind) =>
    add(svg, "rect", { class: kind, x: frame.x(start), y: row * ROW + 12, width: frame.x(step.end) - frame.x(step.start), height: 23 });
  const chosenStep = () => chosen && routeOf(scene, chosen.charge)[chosen.index];

  /** @type {(within: typeof frame, overlay: Element) => void} */
  function painted(within, overlay) {
    const [layer, { from, to, x }] = [svg.insertBefore(add(svg, "g"), overlay), (frame = within)];
    for (const { planned, pinned, start, row } of scene.steps) {
      if (planned && planned.end > from && planned.start < to) {
        add(layer, "rect", { class: "first", x: x(planned.start), y: planned.row * ROW + 32, width: x(planned.end) - x(planned.start), height: 3.5 });
      }
      if (pinned) add(layer, "circle", { class: "pin", cx: x(start) + 2, cy: row * ROW + 13, r: 4.5 });
    }
    const step = chosenStep();
    if (step) outline(step, step.row, step.start, "chosen");
  }

  /** @param {Step} step */
  function notes({ state, pace, pinned, planned }) {
    const was = planned && `${say("as first planned")}: ${scene.machines[planned.row].name} ${clockText(scene, planned.start)}–${clockText(scene, planned.end)}`;
    return [state === "assumed" && say("not reported"), state === "running" && say("running"), pace, pinned && say("pinned"), was].flatMap((text) => text || []);
  }

  const chart = gantt(scene, { scale, painted, notes });

  // The view moves with the clock until somebody moves or zooms it.
  function place() {
    const { from, to } = chart.shown();
    if (placed && placed !== `${from} ${to}`) isAtNow = false;
    const length = isAtNow ? Math.min(chart.readable(), LONGEST_VIEW) : to - from;
    chart.view(isAtNow ? (scene.now ?? from) - HISTORY_SHARE * length : from, length);
    placed = Object.values(chart.shown()).join(" ");
  }

  function endDrag() {
    drag?.marks.forEach((mark) => mark.remove());
    drag = undefined;
  }

  // These listeners come before the chart's own, which would move the view.
  stage.addEventListener("pointerdown", (event) => {
    const step = stepAt(scene, event);
    if (!step || !isAhead(step) || !mayEdit() || event.button) return;
    drag = { step, row: step.row, start: step.start, offset: chart.timeAt(event) - step.start, x: event.clientX, y: event.clientY, marks: [] };
  }, true);
  window.addEventListener("pointermove", (event) => {
    if (!drag) return;
    event.stopPropagation();
    if (!drag.marks.length && Math.hypot(event.clientX - drag.x, event.clientY - drag.y) < DRAG_PIXELS) return;
    const row = chart.rowAt(event);
    if (scene.machines[row]?.stage === scene.machines[drag.step.row].stage) drag.row = row;
    drag.start = Math.max(Math.ceil(scene.now ?? 0), Math.round(chart.timeAt(event) - drag.offset));
    drag.marks.forEach((mark) => mark.remove());
    const label = add(svg, "text", { class: "dragged-time", x: frame.x(drag.start), y: drag.row * ROW + 6 }, clockText(scene, drag.start));
    drag.marks = [outline(drag.step, drag.row, drag.start, "dragged"), label];
    part("tip").hidden = true;
  }, true);
  window.addEventListener("pointerup", (event) => {
    const done = drag;
    endDrag();
    if (!done?.marks.length) return;
    event.stopPropagation();
    svg.dispatchEvent(new PointerEvent("pointerleave"));
    edit(dropped(scene, done.step, done.row, done.start), true);
  }, true);
  window.addEventListener("pointercancel", endDrag);
  window.addEventListener("keydown", (event) => {
    if (event.key !== "Escape" || !drag) return;
    endDrag();
    svg.dispatchEvent(new PointerEvent("pointerleave"));
  });
  svg.addEventListener("dblclick", (event) => {
    const step = stepAt(scene, event);
    if (step && mayEdit()) edit(about(scene, step), false);
  });
  svg.addEventListener("keydown", (event) => {
    const current = chosenStep();
    if (event.key === "Enter" && current && mayEdit()) {
      event.preventDefault();
      return edit(about(scene, current), false);
    }
    if (!event.key.startsWith("Arrow")) return;
    event.preventDefault();
    const [step, { from, to }] = [neighbour(scene, current, event.key), chart.shown()];
    chosen = { charge: chargeOf(scene, step), index: step.index };
    part("chosen").textContent = `${chosen.charge}, ${scene.machines[step.row].name}, ${clockText(scene, step.start)}–${clockText(scene, step.end)}`;
    chart.view(step.start < from || step.end > to ? step.start - (to - from) / 2 : from, to - from);
    svg.querySelector(".chosen")?.scrollIntoView({ block: "nearest" });
  });

  part("to-now").addEventListener("click", () => {
    [isAtNow, placed] = [true, ""];
    place();
  });
  new ResizeObserver(() => placed && place()).observe(stage);

  return {
    isDragging: () => Boolean(drag),
    /** @param {Scene} next */
    show(next) {
      chart.load((scene = next));
      place();
    },
    /** @param {number} minute */
    tick(minute) {
      if (Math.abs(minute - (scene.now ?? 0)) < 0.5) return;
      scene.now = minute;
      place();
    },
    // Brings a minute into view, if it is not.
    /** @param {number} minute */
    reveal(minute) {
      const { from, to } = chart.shown();
      if (minute < from || minute > to - (to - from) / 8) chart.view(minute - (to - from) / 3, to - from);
    },
  };
}
