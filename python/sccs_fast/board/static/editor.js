// The form in which a dispatcher overrules the schedule. Each edit is shown as a what-if before it can be applied.
import { editFields } from "./fields.js";
import { ask, element, isOutdated, listItems, messageOf, part, rememberName, say, tableRow } from "./page.js";
import { byId } from "./scene.js";

/**
 * @typedef {import("./types.js").Outcome} Outcome
 * @typedef {import("./types.js").Values} Values
 *
 * @typedef {object} Board
 * @property {() => import("./fields.js").Present} present
 * @property {() => Promise<void>} catchUp It fetches the latest version.
 * @property {(screen?: import("./types.js").Screen, charge?: string, reveal?: boolean) => void} preview With no screen, it ends the preview.
 */

/** @type {(words: string, figures: number[], digits: number) => HTMLElement} */
function figureRow(words, [before, after], digits) {
  const change = Number((after - before).toFixed(digits));
  const cells = [before.toFixed(digits), after.toFixed(digits), change ? `${change > 0 ? "+" : "−"}${Math.abs(change).toFixed(digits)}` : "0"];
  return tableRow([words, ...cells], change > 0 ? "worse" : change < 0 ? "better" : "");
}

/** @type {(outcome: Outcome, note: string) => void} */
function showOutcome(outcome, note) {
  /** @type {(heading: string, texts: string[]) => HTMLElement} */
  const list = (heading, texts) => element("div", {}, element("h2", {}, heading), element("ul", {}, ...listItems(texts)));
  const toDo = [...outcome.lifted, ...outcome.screen.to_do.map(({ text }) => text)];
  part("outcome").replaceChildren(
    element("p", {}, element("strong", {}, say("What if: {edit}", outcome)), " ", element("span", { className: "quiet" }, note)),
    element("table", {},
      tableRow(["", say("at present"), say("with the edit"), say("change")], "", "th"),
      figureRow(say("Waiting in all, min"), outcome.waiting, 0),
      figureRow(say("Risk: breaks per 100 heats"), outcome.break_rate.map((rate) => 100 * rate), 2),
      figureRow(say("Breaks that cannot be avoided"), outcome.planned_breaks, 0),
      tableRow([say("Steps moved"), "", "", `${outcome.steps_moved}`])),
    list(say("What to do"), toDo.length ? toDo : [say("Carry on as scheduled")]),
    outcome.steps_moved ? list(say("The first steps that move"), outcome.first_moves) : "",
  );
}

/** @param {Board} board */
export function editor(board) {
  const [dialog, form, applying] = [byId("editor", HTMLDialogElement), byId("edit", HTMLFormElement), byId("apply", HTMLButtonElement)];
  const [by, reason] = [byId("by", HTMLInputElement), byId("reason", HTMLInputElement)];
  const fields = editFields(board.present, (error) => forget(messageOf(error)));
  /** @type {Values | undefined} The request whose what-if is shown. */
  let tried;
  let attempt = 0;

  function forget(message = "") {
    [tried, attempt, applying.disabled, part("edit-error").textContent] = [undefined, attempt + 1, true, message];
    part("outcome").replaceChildren();
    board.preview();
  }

  /** @returns {Promise<void>} */
  async function whatIf(note = "") {
    const own = ++attempt;
    [applying.disabled, form.ariaBusy] = [true, "true"];
    try {
      /** @type {Values} */
      const asked = { ...fields.values(), version: board.present().version };
      /** @type {Outcome} */
      const outcome = await ask("what-if", [], asked);
      if (own !== attempt) return;
      const takesFocus = !note || document.activeElement === document.body;
      [tried, applying.disabled, part("edit-error").textContent] = [asked, false, ""];
      showOutcome(outcome, note);
      board.preview(outcome.screen, `${asked.charge}`, !note);
      if (takesFocus) applying.focus();
    } catch (error) {
      if (own !== attempt) return;
      if (!isOutdated(error)) return forget(messageOf(error));
      // A what-if changes nothing, so it is simply asked again on the latest version.
      await board.catchUp().then(() => (own === attempt ? whatIf(note) : undefined), (failure) => forget(messageOf(failure)));
    } finally {
      form.ariaBusy = "false";
    }
  }

  const outdated = () => say("The schedule has changed since this what-if, so it was not applied. Look at a new one.");

  async function apply() {
    const asked = { ...tried, by: by.value, reason: reason.value };
    [tried, applying.disabled] = [undefined, true];
    try {
      await ask("edits", [], asked);
      await board.catchUp();
      dialog.close();
    } catch (error) {
      forget(isOutdated(error) ? outdated() : messageOf(error));
      part("try").focus();
    }
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    whatIf();
  });
  form.addEventListener("input", ({ target }) => target === by || target === reason || forget());
  applying.addEventListener("click", apply);
  part("discard").addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => dialog.open || forget());

  return {
    /** @type {(values: Values, isComplete: boolean) => void} */
    open(values, isComplete) {
      forget();
      fields.open(values);
      rememberName(by);
      reason.value = "";
      dialog.showModal();
      if (isComplete) whatIf();
    },
    // A what-if follows the plant's reports. After another person's edit, the dispatcher must ask for it again.
    /** @param {number} overruled */
    versionChanged(overruled) {
      if (!tried || tried.version === board.present().version) return;
      if (overruled > Number(tried.version)) return forget(outdated());
      tried = undefined;
      whatIf(say("The plant has moved on, and these figures with it."));
    },
  };
}
