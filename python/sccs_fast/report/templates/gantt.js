// The Gantt chart on the screen: zooming, moving, and following a charge.
import { add, frameOf, heightOf, paint, ROW } from "./paint.js";
import { byId, last, routeOf } from "./scene.js";

/**
 * @typedef {import("./scene.js").Scene} Scene
 * @typedef {import("./scene.js").Step} Step
 * @typedef {import("./paint.js").Frame} Frame
 *
 * @typedef {object} Additions What the board adds to the chart.
 * @property {() => number} [scale] The pixels for a unit of the drawing.
 * @property {(frame: Frame, overlay: Element) => void} [painted] It adds to the drawing.
 * @property {(step: Step) => string[]} [notes] More lines for a step's tip.
 */

/** @type {(scene: Scene, event: Event) => Step | undefined} */
export function stepAt(scene, { target }) {
  const { charge, step } = target instanceof SVGElement ? target.dataset : { charge: undefined, step: undefined };
  return scene.routes[Number(charge)]?.[Number(step)];
}

/**
 * @param {Scene} scene
 * @param {Additions} additions
 */
export function gantt(scene, { scale = () => 1, painted = () => {}, notes = () => [] } = {}) {
  const [chart, tip, find] = [byId("gantt", SVGSVGElement), byId("tip", HTMLElement), byId("find", HTMLInputElement)];
  const whole = () => scene.span[1] - scene.span[0];
  let [[from, to], pixels] = [scene.span, 1];
  let frame = frameOf(scene, from, to, 0);
  /** @type {ReturnType<typeof paint> | undefined} */
  let drawn;
  /** @type {number | undefined} The charge under the pointer. */
  let pointed;
  /** @type {number | undefined} The charge that is followed. */
  let kept;
  /** @type {{time: number, x: number, moved: boolean} | undefined} */
  let drag;

  /** @param {MouseEvent} event */
  const timeAt = (event) => from + (((event.clientX - chart.getBoundingClientRect().left) / pixels - frame.left) / (frame.width - frame.left)) * (to - from);
  /** @param {MouseEvent} event */
  const rowAt = (event) => Math.floor((event.clientY - chart.getBoundingClientRect().top) / pixels / ROW);
  /** @param {number} value */
  const minutes = (value) => `${+value.toFixed(1)} ${scene.words.min}`;

  function draw() {
    pixels = scale();
    frame = frameOf(scene, from, to, Math.max(chart.clientWidth / pixels, 2 * scene.left));
    chart.setAttribute("height", `${heightOf(scene) * pixels}`);
    chart.setAttribute("viewBox", `0 0 ${frame.width} ${heightOf(scene)}`);
    chart.replaceChildren();
    drawn = paint(chart, scene, frame);
    painted(frame, drawn.overlay);
    follow();
  }

  function follow() {
    const [charge, { x }] = [pointed ?? kept, frame];
    chart.classList.toggle("following", charge !== undefined);
    chart.querySelector(".followed")?.classList.remove("followed");
    drawn?.overlay.replaceChildren();
    if (charge === undefined || !drawn) return;
    drawn.groups.get(charge)?.classList.add("followed");
    for (const step of scene.routes[charge].slice(1)) {
      const before = scene.routes[charge][step.index - 1];
      add(drawn.overlay, "path", { class: "route", d: `M${x(before.end)},${before.row * ROW + 24}L${x(step.start)},${step.row * ROW + 24}` });
    }
  }

  /** @type {(event: MouseEvent, current: Step) => void} */
  function describe(event, current) {
    const [charge, route, { words }] = [scene.charges[current.charge], scene.routes[current.charge], scene];
    const line = (text = "", className = "") => Object.assign(document.createElement("div"), { textContent: text, className });
    const lines = [line(`${charge.name}, ${words.cast} ${scene.casts[current.cast]}`), ...charge.extra.map(([key, value]) => line(`${key}: ${value}`))];
    for (const step of route) {
      lines.push(line([`${scene.machines[step.row].name}: ${step.begins}–${step.ends}`, ...step.marks].join(", "), step === current ? "here" : ""));
      if (step === current) lines.push(...notes(step).map((text) => line(`\u2003${text}`)));
      const [next, limit] = [route[step.index + 1], step.limit === null ? "" : `, ${words.limit} ${minutes(step.limit)}`];
      if (next) lines.push(line(`\u2003${words.waits} ${minutes(next.waited)}, ${words.buffer} ${minutes(step.buffer)}${limit}`));
    }
    tip.replaceChildren(...lines);
    tip.style.left = "0";
    // The tip stands beside the whole route, so that it hides none of it.
    const [left, right] = [pixels * frame.x(route[0].start) - tip.offsetWidth - 14, pixels * frame.x(last(route).end) + 14];
    tip.style.left = `${Math.max(0, right + tip.offsetWidth < pixels * frame.width ? right : left)}px`;
    tip.style.top = `${Math.max(0, event.clientY - chart.getBoundingClientRect().top - tip.offsetHeight / 2)}px`;
  }

  /** @type {(start: number, length: number) => void} */
  function view(start, length) {
    length = Math.min(whole(), Math.max(length, 10));
    from = Math.max(scene.span[0], Math.min(start, scene.span[1] - length));
    to = from + length;
    draw();
  }

  /** @type {(factor: number, centre?: number) => void} */
  const zoom = (factor, centre = (from + to) / 2) => view(centre - (centre - from) * factor, (to - from) * factor);

  chart.addEventListener("wheel", (event) => {
    if (event.deltaY > 0 && to - from >= whole() - 1e-6) return; // With nothing left to zoom out, the page scrolls.
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.25 : 0.8, timeAt(event));
  }, { passive: false });
  chart.addEventListener("pointerdown", (event) => (drag = { time: timeAt(event), x: event.clientX, moved: false }));
  chart.addEventListener("pointermove", (event) => {
    if (drag && (drag.moved ||= Math.abs(event.clientX - drag.x) > 3)) return view(from + drag.time - timeAt(event), to - from);
    const step = stepAt(scene, event);
    [pointed, tip.hidden] = [step?.charge, !step];
    if (step) describe(event, step);
    follow();
  });
  chart.addEventListener("pointerleave", () => {
    [pointed, drag, tip.hidden] = [undefined, undefined, true];
    follow();
  });
  chart.addEventListener("pointerup", () => {
    if (drag && !drag.moved) {
      kept = pointed === kept ? undefined : pointed;
      find.value = kept === undefined ? "" : scene.charges[kept].name;
      follow();
    }
    drag = undefined;
  });
  find.addEventListener("input", () => {
    const route = routeOf(scene, find.value);
    kept = route[0]?.charge;
    if (!route.length) return follow();
    const [start, end] = [route[0].start, last(route).end];
    view(start - (end - start), 3 * (end - start));
  });
  byId("zoom-in", HTMLElement).addEventListener("click", () => zoom(0.5));
  byId("zoom-out", HTMLElement).addEventListener("click", () => zoom(2));
  byId("zoom-all", HTMLElement).addEventListener("click", () => view(scene.span[0], whole()));
  window.addEventListener("resize", draw);

  // Takes another scene, which the next `view` draws. The charge that is followed is found again by its name.
  /** @param {Scene} next */
  function load(next) {
    [scene, kept, pointed, tip.hidden] = [next, routeOf(next, find.value)[0]?.charge, undefined, true];
    const [list, names] = [byId("names", HTMLDataListElement), scene.charges.map((charge) => charge.name)];
    if (`${[...list.options].map((option) => option.value)}` !== `${names}`) list.replaceChildren(...names.map((name) => new Option("", name)));
  }

  // The most minutes that can be shown with labels that can be read.
  function readable() {
    const lengths = scene.steps.map((step) => step.end - step.start).sort((a, b) => a - b);
    return Math.max(6, (chart.clientWidth / scale() - scene.left) / 40) * lengths[lengths.length >> 1];
  }

  load(scene);
  return { load, readable, view, timeAt, rowAt, shown: () => ({ from, to }) };
}
