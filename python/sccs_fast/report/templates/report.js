// The report's charts. A long plan opens at its start, at the replan or at its first mark, as far as the labels can be read.
import { drawFigures } from "./charts.js";
import { gantt } from "./gantt.js";
import { byId, sceneOf } from "./scene.js";
import { drawShifts } from "./shifts.js";

const STEPS_DRAWN_AT_ONCE = 3000;

/** @type {import("./scene.js").ChartData & import("./charts.js").Run} */
const data = JSON.parse(byId("data", HTMLScriptElement).text);
const scene = sceneOf(data);
const chart = gantt(scene);
const [marked] = scene.steps.filter((step) => step.marks.length).sort((a, b) => a.start - b.start);
chart.view((scene.now ?? marked?.start ?? scene.span[0]) - chart.readable() / 4, chart.readable());

window.addEventListener("beforeprint", () => {
  document.querySelectorAll("details").forEach((list) => (list.open = true));
  drawShifts(scene);
});
if (scene.steps.length <= STEPS_DRAWN_AT_ONCE) drawShifts(scene);
window.addEventListener("resize", () => drawFigures(scene, data));
drawFigures(scene, data);
