// The form in which a dispatcher overrules the schedule. Each edit is shown as a what-if before it can be applied.
"use strict";

// `board` has the latest `version()`, can `catchUp()` with the server, and can `preview` a screen or end the preview.
function editor(board) {
  const [dialog, form] = [byId("editor"), byId("edit")];
  const fields = form.elements;
  let [tried, attempt] = [undefined, 0];

  function offer(select, options, wanted = select.value) {
    select.replaceChildren(...options.map(([value, text = value]) => new Option(text, value)));
    if (options.some(([value]) => `${value}` === `${wanted}`)) select.value = wanted;
  }

  // Shows the fields that the kind of edit needs, with the choices that fit the others.
  function arrange(wanted = {}) {
    const kind = fields.kind.value;
    for (const label of form.querySelectorAll("[data-kinds]")) {
      label.hidden = label.control.disabled = !label.dataset.kinds.split(" ").includes(kind);
    }
    const route = routes[data.charges.findIndex(({ name }) => name === fields.charge.value)] ?? [];
    const steps = route.filter((step) => (kind === "pin" ? isAhead(step) : step.state !== "done"));
    offer(fields.step, steps.map((step) => [step.index + 1, `${machineOf(step.row)} ${clockText(step.start)}`]), wanted.step);
    const step = route[fields.step.value - 1];
    const machinesOf = (stage) => data.machines.filter(([, own]) => own === stage).map(([name]) => [name]);
    const machines = kind === "outage" ? data.machines.map(([name]) => [name]) : [["", say("any")], ...(step ? machinesOf(stageOf(step.row)) : [])];
    offer(fields.machine, machines, wanted.machine);
    const pours = routes.map((each) => each.at(-1));
    const casts = data.casts.filter((_, cast) => pours.every((pour) => pour.cast !== cast || isAhead(pour)));
    offer(fields.cast, casts.map((name) => [name]), wanted.cast);
    offer(fields.caster, [["", say("as it is")], ...machinesOf(data.machines.at(-1)[1])], wanted.caster);
    fields.start.placeholder = { outage: say("from now"), move: say("as it is") }[kind] ?? say("any");
    fields.charge.required = kind !== "retract";
    if (kind === "retract") offerFacts();
  }

  // The heat only narrows the list, since a false report may name one that the plan lacks, or be of an outage.
  async function offerFacts() {
    const facts = await ask("facts").catch((error) => forget(error.message));
    const own = (facts ?? []).filter(({ charge }) => (charge ?? "").includes(fields.charge.value));
    offer(fields.fact, own.map(({ key, text }) => [key, text]));
  }

  function request() {
    const values = Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== ""));
    for (const name of ["step", "minutes"]) if (name in values) values[name] = Number(values[name]);
    if (values.kind === "retract") delete values.charge;
    return { ...values, version: board.version() };
  }

  function forget(message = "") {
    [tried, attempt, byId("apply").disabled, byId("edit-error").textContent] = [undefined, attempt + 1, true, message];
    byId("outcome").replaceChildren();
    board.preview(undefined);
  }

  function figureRow(words, [before, after], digits) {
    const change = Number((after - before).toFixed(digits));
    const cells = [before.toFixed(digits), after.toFixed(digits), change ? `${change > 0 ? "+" : "−"}${Math.abs(change).toFixed(digits)}` : "0"];
    return tableRow([words, ...cells], change > 0 ? "worse" : change < 0 ? "better" : "");
  }

  function showOutcome(outcome, note) {
    const list = (heading, texts) => element("div", {}, element("h2", {}, heading), element("ul", {}, ...listItems(texts)));
    const toDo = [...outcome.lifted, ...outcome.screen.to_do.map(({ text }) => text)];
    byId("outcome").replaceChildren(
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

  async function whatIf(note = "") {
    const own = ++attempt;
    byId("apply").disabled = true;
    form.ariaBusy = "true";
    try {
      const asked = request();
      const outcome = await ask("what-if", {}, asked);
      if (own !== attempt) return;
      const hadFocus = !note || document.activeElement === document.body;
      [tried, byId("apply").disabled, byId("edit-error").textContent] = [asked, false, ""];
      showOutcome(outcome, note);
      board.preview(outcome.screen, asked.charge, !note);
      if (hadFocus) byId("apply").focus();
    } catch (error) {
      if (own !== attempt) return;
      if (error.status !== 409) return forget(error.message);
      // A what-if changes nothing, so it is simply asked again on the latest version.
      await board.catchUp().then(() => own === attempt && whatIf(note), (failure) => forget(failure.message));
    } finally {
      form.ariaBusy = "false";
    }
  }

  const outdated = () => say("The schedule has changed since this what-if, so it was not applied. Look at a new one.");

  async function apply() {
    const asked = tried;
    [tried, byId("apply").disabled] = [undefined, true];
    try {
      await ask("edits", {}, asked);
      await board.catchUp();
      dialog.close();
    } catch (error) {
      forget(error.status === 409 ? outdated() : error.message);
      byId("try").focus();
    }
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    whatIf();
  });
  form.addEventListener("input", (event) => {
    forget();
    if (["kind", "charge", "step"].includes(event.target.name)) arrange();
  });
  byId("apply").addEventListener("click", apply);
  byId("discard").addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => dialog.open || forget());

  return {
    open(values, isComplete) {
      form.reset();
      forget();
      for (const [name, value] of Object.entries(values)) fields[name].value = value;
      arrange(values);
      dialog.showModal();
      if (isComplete) whatIf();
    },
    // A what-if follows the plant's reports. After another person's edit, the dispatcher must ask for it again.
    versionChanged(overruled) {
      if (!tried || tried.version === board.version()) return;
      if (overruled > tried.version) return forget(outdated());
      tried = undefined;
      whatIf(say("The plant has moved on, and these figures with it."));
    },
  };
}
