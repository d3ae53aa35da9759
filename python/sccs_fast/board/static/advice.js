// The standing advice on the main page. To accept or to reject a piece is an edit, so its what-if comes first.
import { element, part, say } from "./page.js";

/** @param {import("./types.js").Advice} advice */
export function adviceItem({ id, kind, time, text, reason, state, can_be_rejected }) {
  /** @type {(name: string, label: string) => HTMLElement} */
  const button = (name, label) => element("button", { type: "button", className: "editing", name, value: id, ariaLabel: `${label}: ${text}` }, label);
  const answers =
    state === "accepted" ? [element("span", { className: "quiet" }, say("accepted"))]
    : can_be_rejected ? [button("accept", say("Accept")), button("reject", say("Reject"))]
    : [button("accept", say("Seen"))];
  const words = element("span", {}, element("strong", {}, text), element("small", { className: "quiet" }, reason));
  return element("li", { className: `advice ${kind}` }, element("time", {}, time), words, ...answers);
}

/** @param {(values: import("./types.js").Values, isComplete: boolean) => void} open */
export function offerAnswers(open) {
  part("to-do").addEventListener("click", ({ target }) => {
    if (target instanceof HTMLButtonElement) open({ kind: target.name, advice: target.value }, true);
  });
}
