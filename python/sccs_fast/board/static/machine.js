// One machine's next heats, in type that can be read from across a room.
import { ask, fill, listItems, part, say, tableRow, watch } from "./page.js";

/** @typedef {import("./types.js").MachineStep} MachineStep */

const machine = new URLSearchParams(location.search).get("name") ?? "";
let shown = "";

/** @type {(step: MachineStep, minute: number) => HTMLElement} */
function heatRow(step, minute) {
  if (step.state === "down") return tableRow([step.start, say("Down until {end}", step), "", ""], "down");
  const minutes = Math.ceil(step.minute - minute);
  const when =
    step.state === "running" ? say("until {end}", step)
    : step.state === "assumed" ? say("not reported")
    : minutes <= 0 ? say("due")
    : minutes < 100 ? say("in {count} min", { count: minutes })
    : "";
  return tableRow([step.start, step.charge, step.grade || step.cast, when], step.state);
}

watch(
  async (status) => {
    fill(part("clock"), [status.time]);
    if (shown === `${status.version} ${status.time}`) return;
    /** @type {{steps: MachineStep[], to_do: string[]}} */
    const { steps, to_do } = await ask("machine", [["name", machine]]);
    fill(part("heats"), steps.length ? steps.map((step) => heatRow(step, Math.floor(status.minute))) : [tableRow([say("No more heats")])]);
    fill(part("to-do"), listItems(to_do.slice(0, 2)));
    shown = `${status.version} ${status.time}`;
  },
  (warning) => warning.topic !== "rows",
);
