// One machine's advice and its next heats, in type that can be read from across a room.
import { ask, element, fill, part, say, tableRow, watch } from "./page.js";

/** @typedef {import("./types.js").MachineStep} MachineStep */

const machine = new URLSearchParams(location.search).get("name") ?? "";
let shown = "";

/** @type {(step: MachineStep, minute: number) => HTMLElement} */
function heatRow(step, minute) {
  if (step.state === "down") return tableRow([step.start, step.is_open ? say("Down until further notice") : say("Down until {end}", step), "", ""], "down");
  const minutes = Math.ceil(step.minute - minute);
  const when =
    step.state === "running" ? say("until {end}", step)
    : step.state === "assumed" ? say("not reported")
    : step.state === "blocked" ? ""
    : minutes <= 0 ? say("due")
    : minutes < 100 ? say("in {count} min", { count: minutes })
    : "";
  const row = tableRow([step.state === "blocked" ? "" : step.start, step.charge, step.ladle, when], step.state);
  const about = step.grade ? say("grade {grade}", step) : step.cast && say("cast {cast}", step);
  row.children[2].append(element("small", {}, about));
  return row;
}

/** @param {import("./types.js").Advice} advice */
const adviceItem = ({ kind, text, reason }) => element("li", { className: kind }, text, element("small", {}, reason));

watch(
  async (status) => {
    fill(part("clock"), [status.time]);
    if (shown === `${status.version} ${status.time}`) return;
    /** @type {{steps: MachineStep[], advice: import("./types.js").Advice[]}} */
    const { steps, advice } = await ask("machine", [["name", machine]]);
    const heads = tableRow([say("start"), say("charge"), say("ladle"), ""], "", "th");
    fill(part("heats"), steps.length ? [heads, ...steps.map((step) => heatRow(step, Math.floor(status.minute)))] : [tableRow([say("No more heats")])]);
    fill(part("to-do"), advice.map(adviceItem));
    shown = `${status.version} ${status.time}`;
  },
  (warning) => warning.topic !== "rows",
);
