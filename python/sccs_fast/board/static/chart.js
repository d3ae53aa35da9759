// The report's Gantt chart as the board uses it: it keeps up with the clock, and its steps can be dragged or chosen by key.
"use strict";
const SMALLEST_SCALE = 0.72;
const HISTORY_SHARE = 0.3;
const LONGEST_VIEW = 9 * 60;
const DRAG_PIXELS = 5;

const chargeOf = (step) => data.charges[step.charge].name;
const machineOf = (row) => data.machines[row][0];
const stageOf = (row) => data.machines[row][1];
const isCasting = (step) => step.index === routes[step.charge].length - 1;
const isAhead = (step) => step.state === "planned" || step.state === "moved";
const clockText = (minute) => stamp(Math.round(minute))[0];

// A minute as it is typed into a form.
function typed(minute) {
  const [time, day] = stamp(Math.round(minute));
  return data.origins.length ? `${day} ${time}` : time;
}

// `edit` is called with the fields of the edit that a gesture asks for, and with whether they are complete.
function boardChart(mayEdit, edit) {
  const svg = byId("gantt");
  const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize) / 14;
  const scale = () => Math.max(SMALLEST_SCALE, Math.min(1.4 * rem(), (svg.parentElement.clientHeight - 2) / (ROW * labels.length + AXIS)));
  let [isAtNow, length, shown, within, chosen, drag] = [true];

  const outline = (step, row, start, kind) =>
    add(svg, "rect", { class: kind, x: within.x(start), y: row * ROW + 12, width: within.x(step.end) - within.x(step.start), height: 23 });
  const chosenStep = () => routes[data.charges.findIndex(({ name }) => name === chosen?.charge)]?.[chosen.index];

  function painted(frame, overlay) {
    within = frame;
    const layer = svg.insertBefore(add(svg, "g"), overlay);
    for (const step of routes.flat()) {
      const [row, start, end] = step.planned ?? [];
      if (end > frame.from && start < frame.to) add(layer, "rect", { class: "first", x: frame.x(start), y: row * ROW + 32, width: frame.x(end) - frame.x(start), height: 3.5 });
      if (step.pinned) add(layer, "circle", { class: "pin", cx: frame.x(step.start) + 2, cy: step.row * ROW + 13, r: 4.5 });
    }
    const step = chosenStep();
    if (step) outline(step, step.row, step.start, "chosen");
  }

  function notes(step) {
    const [row, start, end] = step.planned ?? [];
    const planned = step.planned && `${say("as first planned")}: ${machineOf(row)} ${clockText(start)}–${clockText(end)}`;
    return [{ assumed: say("not reported"), running: say("running") }[step.state], step.pace, step.pinned && say("pinned"), planned].filter(Boolean);
  }

  const chart = gantt({ scale, painted, notes });

  // The view moves with the clock until somebody moves or zooms it.
  function place(show) {
    if (shown && `${chart.shown()}` !== shown) isAtNow = false;
    const [from, to] = chart.shown();
    length = isAtNow ? Math.min(chart.readable(), LONGEST_VIEW) : to - from;
    show(isAtNow ? data.now - HISTORY_SHARE * length : from, length);
    shown = `${chart.shown()}`;
  }

  function dropped(step, row, start) {
    const charge = chargeOf(step);
    if (!isCasting(step)) return { kind: "pin", charge, step: step.index + 1, machine: machineOf(row), start: typed(start) };
    const [middle, pours] = [start + (step.end - step.start) / 2, routes.map((route) => route.at(-1))];
    const other = pours.find((pour) => pour !== step && pour.row === row && pour.start <= middle && middle < pour.end);
    const first = Math.min(...pours.filter((pour) => pour.cast === step.cast).map((pour) => pour.start));
    // A cast that is dragged by its first heat moves as a whole, even over its own other heats.
    if (!other || (other.cast === step.cast && step.start === first)) {
      return { kind: "move", cast: data.casts[step.cast], caster: machineOf(row), start: typed(first + start - step.start) };
    }
    const isAfter = other.cast === step.cast ? other.start > step.start : middle > (other.start + other.end) / 2;
    return { kind: "reorder", charge, place: isAfter ? "after" : "before", other: chargeOf(other) };
  }

  const startAt = (event) => Math.max(Math.ceil(data.now), Math.round(chart.timeAt(event) - drag.offset));
  const stepAt = ({ target }) => routes[target.dataset?.charge]?.[target.dataset.step];
  const opened = (step) => edit({ kind: isAhead(step) && !isCasting(step) ? "pin" : isAhead(step) ? "reorder" : "delay", charge: chargeOf(step), step: step.index + 1, cast: data.casts[step.cast] }, false);

  function endDrag() {
    drag?.marks.forEach((mark) => mark.remove());
    drag = undefined;
  }

  // These listeners come before the chart's own, which would move the view.
  svg.parentElement.addEventListener("pointerdown", (event) => {
    const step = stepAt(event);
    if (!step || !isAhead(step) || !mayEdit() || event.button) return;
    drag = { step, row: step.row, offset: chart.timeAt(event) - step.start, x: event.clientX, y: event.clientY, marks: [] };
  }, true);
  window.addEventListener("pointermove", (event) => {
    if (!drag) return;
    event.stopPropagation();
    if (!drag.marks.length && Math.hypot(event.clientX - drag.x, event.clientY - drag.y) < DRAG_PIXELS) return;
    const row = chart.rowAt(event);
    if (data.machines[row] && stageOf(row) === stageOf(drag.step.row)) drag.row = row;
    drag.start = startAt(event);
    drag.marks.forEach((mark) => mark.remove());
    const label = add(svg, "text", { class: "dragged-time", x: within.x(drag.start), y: drag.row * ROW + 6 }, clockText(drag.start));
    drag.marks = [outline(drag.step, drag.row, drag.start, "dragged"), label];
    byId("tip").hidden = true;
  }, true);
  window.addEventListener("pointerup", (event) => {
    const done = drag;
    endDrag();
    if (!done?.marks.length) return;
    event.stopPropagation();
    svg.dispatchEvent(new PointerEvent("pointerleave"));
    edit(dropped(done.step, done.row, done.start), true);
  }, true);
  window.addEventListener("pointercancel", endDrag);
  window.addEventListener("keydown", (event) => event.key === "Escape" && drag && (endDrag(), svg.dispatchEvent(new PointerEvent("pointerleave"))));
  svg.addEventListener("dblclick", (event) => stepAt(event) && mayEdit() && opened(stepAt(event)));

  function neighbour(step, key) {
    const steps = routes.flat().sort((a, b) => a.start - b.start);
    if (!step) return steps.find(isAhead) ?? steps.at(-1);
    const own = steps.filter((each) => each.row === step.row);
    if (key === "ArrowLeft" || key === "ArrowRight") return own[own.indexOf(step) + (key === "ArrowLeft" ? -1 : 1)] ?? step;
    const beyond = steps.filter((each) => (key === "ArrowUp" ? each.row < step.row : each.row > step.row));
    const distance = (each) => 1e7 * Math.abs(each.row - step.row) + Math.abs(each.start - step.start);
    return beyond.sort((a, b) => distance(a) - distance(b))[0] ?? step;
  }

  svg.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && chosenStep() && mayEdit()) {
      event.preventDefault();
      return opened(chosenStep());
    }
    if (!event.key.startsWith("Arrow")) return;
    event.preventDefault();
    const [step, [from, to]] = [neighbour(chosenStep(), event.key), chart.shown()];
    chosen = { charge: chargeOf(step), index: step.index };
    byId("chosen").textContent = `${chosen.charge}, ${machineOf(step.row)}, ${clockText(step.start)}–${clockText(step.end)}`;
    chart.view(step.start < from || step.end > to ? step.start - (to - from) / 2 : from, to - from);
    svg.querySelector(".chosen").scrollIntoView({ block: "nearest" });
  });

  byId("to-now").addEventListener("click", () => {
    [isAtNow, shown] = [true, undefined];
    place(chart.view);
  });
  new ResizeObserver(() => shown && place(chart.view)).observe(svg.parentElement);

  return {
    isDragging: () => Boolean(drag),
    loaded: () => place(chart.refresh),
    ticked: () => place(chart.view),
    // Brings a minute into view, if it is not.
    reveal(minute) {
      const [from, to] = chart.shown();
      if (minute < from || minute > to - (to - from) / 8) chart.view(minute - (to - from) / 3, to - from);
    },
  };
}
