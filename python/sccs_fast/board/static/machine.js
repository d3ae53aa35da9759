// One machine's next heats, in type that can be read from across a room.
"use strict";
const machine = new URLSearchParams(location.search).get("name");
let shown;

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
    fill(byId("clock"), [status.time]);
    if (shown === `${status.version} ${status.time}`) return;
    const { steps, to_do } = await ask("machine", { name: machine });
    fill(byId("heats"), steps.length ? steps.map((step) => heatRow(step, Math.floor(status.minute))) : [tableRow([say("No more heats")])]);
    fill(byId("to-do"), listItems(to_do.slice(0, 2)));
    shown = `${status.version} ${status.time}`;
  },
  (warning) => warning.topic !== "rows",
);
