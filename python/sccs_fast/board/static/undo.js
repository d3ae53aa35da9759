// Taking an edit back. One click does it, under the name and with the reason that stand above the list.
import { ask, isOutdated, messageOf, part, rememberName, say } from "./page.js";
import { byId } from "./scene.js";

/** @param {import("./editor.js").Board} board */
export function offerUndo(board) {
  const [by, reason] = [byId("undo-by", HTMLInputElement), byId("undo-reason", HTMLInputElement)];
  rememberName(by);
  part("editor").addEventListener("close", () => rememberName(by));
  part("edits").addEventListener("click", async ({ target }) => {
    if (!(target instanceof HTMLButtonElement)) return;
    try {
      await ask("undo", [], { version: board.present().version, edit: Number(target.value), by: by.value, reason: reason.value });
      [part("undo-error").textContent, reason.value] = ["", ""];
      part("overrule").focus();
    } catch (error) {
      part("undo-error").textContent = isOutdated(error) ? say("The schedule has just changed, so nothing was undone. Try again.") : messageOf(error);
    }
    await board.catchUp().catch(() => {}); // The next poll reports a lost connection.
  });
}
