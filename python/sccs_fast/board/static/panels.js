// The header and the lists under the chart.
import { adviceItem } from "./advice.js";
import { element, fill, listItems, part, say, tableRow } from "./page.js";
import { chargeOf, clockText } from "./steps.js";

const NEXT_STARTS = 8;

/** @param {string} text */
const quietItem = (text) => element("li", { className: "quiet" }, text);

/** @type {(id: string, heading: string, texts: string[]) => void} */
function showDetails(id, heading, texts) {
  const [summary, list] = part(id).children;
  part(id).hidden = !texts.length;
  fill(summary, [`${heading} (${texts.length})`]);
  fill(list, listItems(texts));
}

/** @param {import("./types.js").StandingEdit} edit */
function editItem({ number, text, time, by, reason }) {
  const signature = element("small", { className: "quiet" }, [time, by, reason].filter(Boolean).join(" · "));
  return element("li", {}, element("span", {}, text, signature), element("button", { type: "button", className: "editing", value: `${number}` }, say("Undo")));
}

/** @type {(screen: import("./types.js").Screen, scene: import("./scene.js").Scene) => void} */
export function showPanels(screen, scene) {
  document.title = screen.name || say("Board");
  fill(part("name"), [screen.name]);
  fill(part("version"), [`${say("Version {number}", { number: screen.version })}, ${screen.time}: ${screen.cause}`]);
  fill(part("verdict"), [screen.verdict.text]);
  part("verdict").className = screen.verdict.tone;
  fill(part("to-do"), screen.to_do.length ? screen.to_do.map(adviceItem) : [quietItem(say("Carry on as scheduled"))]);
  showDetails("later", say("Later"), screen.later);
  showDetails("notes", say("Notes on this version"), screen.notes);
  const risks = screen.at_risk.map(({ time, caster, charge, in_hand, chance, is_high }) =>
    tableRow([time, caster, charge, `${in_hand}`, chance < 0.01 ? "< 1 %" : `${Math.round(100 * chance)} %`], is_high ? "high" : ""));
  const heads = tableRow([say("start"), say("caster"), say("charge"), say("min in hand"), say("chance of a break")], "", "th");
  fill(part("at-risk"), risks.length ? [heads, ...risks] : [tableRow([say("None in the next four hours")], "quiet")]);
  part("ladles").hidden = !screen.ladles;
  fill(part("ladle-words"), [screen.ladles?.text ?? ""]);
  part("ladles").querySelectorAll("path").forEach((path, at) => path.setAttribute("d", screen.ladles?.paths[at] ?? ""));
  fill(part("edits"), screen.edits.length ? screen.edits.map(editItem) : [quietItem(say("Nothing. Drag a step to pin it, or choose Overrule."))]);
  const next = scene.steps.filter((step) => step.state === "planned").sort((a, b) => a.start - b.start).slice(0, NEXT_STARTS);
  fill(part("next"), next.map((step) => tableRow([clockText(scene, step.start), scene.machines[step.row].name, chargeOf(scene, step)])));
}
