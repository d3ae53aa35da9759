// The board's main page: it shows the latest version, or the one that its address names.
import { offerAnswers } from "./advice.js";
import { boardChart } from "./chart.js";
import { editor } from "./editor.js";
import { offerHistory } from "./history.js";
import { ask, fill, part, say, watch } from "./page.js";
import { showPanels } from "./panels.js";
import { byId, sceneOf } from "./scene.js";
import { chargeOf } from "./steps.js";
import { offerUndo } from "./undo.js";

/**
 * @typedef {import("./types.js").Screen} Screen
 * @typedef {import("./types.js").Status} Status
 */

const past = new URLSearchParams(location.search).get("version");
/** @type {() => Promise<Screen>} */
const fetchScreen = () => ask("screen", past ? [["version", past]] : []);

// Shows the first screen, and returns what brings the page up to date with each later status.
/** @type {(screen: Screen, status: Status) => (status: Status) => Promise<void>} */
function begin(screen, status) {
  let scene = sceneOf(screen.chart);
  /** @type {Screen | undefined} */
  let previewed;
  const mayEdit = () => !past && status.may_edit;
  const isLatest = () => !past && !previewed && status.version === screen.version;

  function draw() {
    const shown = previewed ? sceneOf(previewed.chart) : scene;
    // Minute 0 of a what-if is not that of the latest version if the first cast moves to another day.
    shown.now = isLatest() ? status.minute : (previewed ?? screen).now;
    chart.show(shown);
    return shown;
  }

  /** @type {import("./editor.js").Board} */
  const board = {
    present: () => ({ version: screen.version, scene, grades: screen.grades, advice: screen.to_do }),
    async catchUp() {
      const latest = await fetchScreen();
      if (chart.isDragging() || latest.version === screen.version) return;
      [screen, scene] = [latest, sceneOf(latest.chart)];
      draw();
      showPanels(screen, scene);
    },
    preview(other, charge, reveal) {
      if (other === previewed) return;
      previewed = other;
      const shown = draw();
      const moved = shown.steps.filter((step) => step.state === "moved");
      const own = moved.filter((step) => chargeOf(shown, step) === charge);
      if (reveal && moved.length) chart.reveal(Math.min(...(own.length ? own : moved).map((step) => step.start)));
    },
  };
  const edits = editor(board);
  const chart = boardChart(scene, mayEdit, edits.open);
  offerUndo(board);
  offerAnswers(edits.open);
  part("overrule").addEventListener("click", () => edits.open({ charge: byId("find", HTMLInputElement).value }, false));
  draw();
  showPanels(screen, scene);
  // Until there is a chart, these controls would swallow a click.
  for (const control of document.querySelectorAll("#overrule, .tools :disabled")) control.removeAttribute("disabled");

  return async (news) => {
    status = news;
    document.body.classList.toggle("viewing", !mayEdit());
    if (!past && status.version !== screen.version) await board.catchUp();
    if (status.version === screen.version) edits.versionChanged(status.overruled);
    const source = status.clock === "log" ? say("The clock follows the log") : status.clock === "set" ? say("The clock is simulated") : "";
    fill(part("clock"), [past ? screen.time : status.time]);
    fill(part("clock-note"), [past ? "" : source]);
    if (isLatest() && !chart.isDragging()) chart.tick(status.minute);
  };
}

offerHistory();
part("past").hidden = !past;
if (past) byId("language", HTMLAnchorElement).search += `&version=${encodeURIComponent(past)}`;

/** @type {ReturnType<typeof begin> | undefined} */
let update;
watch(async (status) => (update ??= begin(await fetchScreen(), status))(status), () => !past);
