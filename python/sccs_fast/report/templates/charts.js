// The waits after each stage, and how the solver closed in.
import { add, AXIS, frameOf, timeAxis } from "./paint.js";
import { byId, clipped, last } from "./scene.js";

/**
 * @typedef {import("./scene.js").Scene} Scene
 * @typedef {{seconds: number, generation: number | null, objective: number | null, lower_bound: number | null}} Sample
 * @typedef {{history: Sample[], seconds: number}} Run
 */

const [HEIGHT, TOP, MOST_STAGES] = [100, 22, 12];

// A chart with a scale of minutes. Returns it, and the height of a value.
/** @type {(parent: Element, scene: Scene, title: string, low: number, high: number) => {plot: Element, y: (value: number) => number}} */
function panel(parent, { left }, title, low, high) {
  const svg = add(parent, "svg", { class: "chart", role: "img", "aria-label": title, width: "100%", height: TOP + HEIGHT + AXIS });
  const [plot, y] = [add(svg, "g", { transform: `translate(0 ${TOP})` }), (value = 0) => HEIGHT * (1 - (value - low) / (high - low || 1))];
  add(svg, "text", { class: "title", x: left + 4, y: 9 }, title);
  for (const value of [low, (low + high) / 2, high]) {
    add(plot, "line", { class: "grid", x1: left, x2: "100%", y1: y(value), y2: y(value) });
    add(plot, "text", { x: left - 4, y: y(value), "text-anchor": "end" }, +value.toFixed(high - low < 10 ? 1 : 0));
  }
  return { plot, y };
}

/** @type {(parent: Element, scene: Scene) => void} */
function drawWaits(parent, scene) {
  const [frame, { words }] = [frameOf(scene, ...scene.span, parent.clientWidth), scene];
  const waits = scene.routes.flatMap((route) => route.slice(0, -1).map((step) => ({ ...step, wait: route[step.index + 1].waited })));
  const stages = [...new Set(scene.machines.map(({ stage }) => stage))].map((stage) => ({ stage, steps: waits.filter((step) => scene.machines[step.row].stage === stage) }));
  for (const { stage, steps } of stages.filter(({ steps }) => steps.length).slice(0, MOST_STAGES)) {
    const limited = steps.filter((step) => step.limit !== null && step.limit < 1e4);
    const high = limited.reduce((most, step) => Math.max(most, step.limit ?? 0), steps.reduce((most, step) => Math.max(most, step.wait + step.buffer), 1));
    const { plot, y } = panel(parent, scene, `${words["After {stage}"].replace("{stage}", () => clipped(stage, 40))} (${words.min})`, 0, 2 * Math.ceil(high / 2));
    /** @type {(kind: string, some: typeof steps, part: (step: typeof steps[0], x: number) => string) => Element} */
    const path = (kind, some, part) => add(plot, "path", { class: kind, d: some.map((step) => part(step, frame.x(step.end))).join("") });
    timeAxis(plot, scene, frame, HEIGHT);
    path("range", steps, (step, x) => `M${x},${y(step.wait - step.buffer)}V${y(step.wait + step.buffer)}`);
    path("dots", steps, (step, x) => `M${x},${y(step.wait)}h0`);
    path("limit", limited, (step, x) => `M${x - 4},${y(step.limit ?? 0)}h8`);
  }
}

/** @type {(parent: Element, scene: Scene, run: Run) => void} */
function drawConvergence(parent, scene, { history, seconds }) {
  const [genetic, { words }] = [history[0].generation !== null, scene];
  /** @param {"objective" | "lower_bound"} key */
  const line = (key) => history.filter((sample) => sample[key] !== null).map((sample) => ({ time: sample.generation ?? sample.seconds, value: sample[key] ?? 0 }));
  const lines = { best: line("objective"), bound: line("lower_bound") };
  const [values, end] = [[...lines.best, ...lines.bound].map(({ value }) => value), genetic ? last(history).generation || 1 : seconds];
  const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  const { plot, y } = panel(parent, scene, `${words["best schedule"]}${lines.bound.length ? `, ${words["lower bound"]}` : ""} (${words.min})`, low, high);
  const { x, left, width } = frameOf(scene, 0, end, parent.clientWidth);
  add(plot, "text", { x: left, y: HEIGHT + 12 }, 0);
  add(plot, "text", { x: width, y: HEIGHT + 12, "text-anchor": "end" }, `${+end.toFixed(3)} ${genetic ? words.generation : words.seconds}`);
  for (const [kind, points] of Object.entries(lines)) {
    const turns = points.map(({ time, value }, at) => (at ? `H${x(time)}V${y(value)}` : `M${x(time)},${y(value)}`));
    if (points.length) add(plot, "path", { class: kind, d: `${turns.join("")}H${width}` });
  }
}

/** @type {(scene: Scene, run: Run) => void} */
export function drawFigures(scene, run) {
  const [waits, convergence] = [byId("waits", HTMLElement), byId("convergence", HTMLElement)];
  if (!waits.clientWidth) return;
  waits.replaceChildren();
  convergence.replaceChildren();
  drawWaits(waits, scene);
  if (run.history.some((sample) => sample.objective !== null)) drawConvergence(convergence, scene, run);
}
