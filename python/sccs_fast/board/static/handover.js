// The page for the change of shift: its note is saved on the board, and the whole prints on one sheet.
import { ask, isOutdated, messageOf, part, rememberName, say } from "./page.js";
import { byId } from "./scene.js";

/** @typedef {import("./types.js").Note} Note */

// What both A4 and Letter leave within the margins, in pixels.
const [SHEET_WIDTH, SHEET_HEIGHT] = [700, 940];

const [form, text, by] = [byId("note-form", HTMLFormElement), byId("note-text", HTMLTextAreaElement), byId("by", HTMLInputElement)];

/** @param {Note} note */
function showNote(note) {
  form.dataset.number = `${note.number}`;
  part("note").textContent = note.text;
  part("signature").textContent = [note.by, note.time].filter(Boolean).join(" · ");
}

async function save() {
  try {
    showNote(await ask("handover", [], { note: text.value, by: by.value, replaces: Number(form.dataset.number) }));
    part("note-error").textContent = "";
  } catch (error) {
    const meanwhile = say("Somebody else has saved a note meanwhile. It is shown below; save again to replace it.");
    part("note-error").textContent = isOutdated(error) ? meanwhile : messageOf(error);
    if (isOutdated(error)) showNote((await ask("handover")).note);
  }
}

// After a busy shift the type gets smaller, so that nothing is left out.
function fitOnOneSheet() {
  const { style } = part("sheet");
  style.width = `${SHEET_WIDTH}px`;
  for (let size = 13; size > 4 && part("sheet").offsetHeight > SHEET_HEIGHT; size -= 0.5) style.fontSize = `${size}px`;
}

const isUnsaved = () => text.value !== part("note").textContent;

rememberName(by);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  save();
});
text.addEventListener("input", () => (part("note-error").textContent = isUnsaved() ? say("Not saved yet") : ""));
part("print").addEventListener("click", async () => {
  if (isUnsaved()) await save();
  if (!isUnsaved()) window.print();
});
window.addEventListener("beforeprint", fitOnOneSheet);
window.addEventListener("afterprint", () => part("sheet").removeAttribute("style"));
