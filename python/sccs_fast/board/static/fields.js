// The fields of an edit's form. The server says which there are, and the schedule gives their choices.
import { ask, element, part, say } from "./page.js";
import { byId, last, routeOf } from "./scene.js";
import { clockText, isAhead } from "./steps.js";

/**
 * @typedef {import("./scene.js").Scene} Scene
 * @typedef {import("./types.js").Field} Field
 * @typedef {import("./types.js").Values} Values
 * @typedef {{version: number, scene: Scene, grades: string[], advice: import("./types.js").Advice[]}} Present
 * @typedef {HTMLInputElement | HTMLSelectElement} Control
 */

/** @type {import("./types.js").Form[]} */
const FORMS = JSON.parse(byId("forms", HTMLScriptElement).text);
const TYPED = ["text", "heat", "time", "number", "flag"];

// The heat only narrows the list of reports, since a false report may name one that the plan lacks, or be of an outage.
/** @type {Field} */
const NARROWING = { name: "charge", label: say("Heat"), control: "heat", blank: "", required: false, checked: false, options: [] };

/** @param {Field} field */
function controlOf({ name, control, blank, required, checked }) {
  if (!TYPED.includes(control)) return element("select", { name, required });
  const input = element("input", { name, required, placeholder: blank, className: control });
  if (control === "heat") input.setAttribute("list", "names");
  if (control === "number") Object.assign(input, { type: "number", step: "any" });
  return control === "flag" ? Object.assign(input, { type: "checkbox", checked }) : input;
}

// The values that a field can have, each with its text, given the others.
/** @type {(field: Field, values: Values, present: Present) => [string | number, string][]} */
function choicesOf({ control, options }, values, { scene, grades, advice }) {
  const { machines } = scene;
  const route = routeOf(scene, `${values.charge}`);
  /** @type {(names: string[]) => [string, string][]} */
  const plain = (names) => names.map((name) => [name, name]);
  /** @param {string | undefined} stage */
  const machinesOf = (stage) => plain(machines.filter((machine) => machine.stage === stage).map(({ name }) => name));
  switch (control) {
    case "coming step":
    case "open step":
      return route
        .filter((step) => (control === "open step" ? step.state !== "done" : isAhead(step)))
        .map((step) => [step.index + 1, `${machines[step.row].name} ${clockText(scene, step.start)}`]);
    case "step machine":
      return machinesOf(machines[route[Number(values.step) - 1]?.row]?.stage);
    case "machine":
      return plain(machines.map(({ name }) => name));
    case "caster":
      return machinesOf(last(machines).stage);
    case "coming cast":
      return plain(scene.casts.filter((_, cast) => scene.routes.map(last).every((pour) => pour.cast !== cast || isAhead(pour))));
    case "stage":
      return plain([...new Set(machines.map(({ stage }) => stage))].slice(1, -1));
    case "grade":
      return plain(grades);
    case "advice":
      return advice.filter((each) => (values.kind === "reject" ? each.can_be_rejected : each.state === "standing")).map(({ id, text }) => [id, text]);
    default:
      return options;
  }
}

/** @type {(select: HTMLSelectElement, choices: [string | number, string][], wanted: unknown) => void} */
function offer(select, choices, wanted) {
  select.replaceChildren(...choices.map(([value, text]) => new Option(text, `${value}`)));
  if (choices.some(([value]) => `${value}` === `${wanted}`)) select.value = `${wanted}`;
}

/**
 * @param {() => Present} present
 * @param {(error: unknown) => void} fail
 */
export function editFields(present, fail) {
  const kinds = byId("kind", HTMLSelectElement);
  /** @type {{field: Field, control: Control}[]} */
  let shown = [];
  /** @type {Values} What was chosen in the chart, or typed for another kind of edit. */
  let known = {};
  offer(kinds, FORMS.map(({ kind, title }) => [kind, title]), "");

  /** @type {(all?: boolean) => Values} */
  function values(all = false) {
    const filled = shown.filter(({ field, control }) => control.value !== "" && (all || field !== NARROWING));
    const pairs = filled.map(({ field, control }) => {
      if (field.control === "flag") return [field.name, control.matches(":checked")];
      if (field.control === "number" || field.control.endsWith(" step")) return [field.name, Number(control.value)];
      const isHeat = field.control === "heat" && !routeOf(present().scene, control.value).length;
      return [field.name, isHeat ? control.value.trim() : control.value];
    });
    return { kind: kinds.value, ...Object.fromEntries(pairs) };
  }

  /** @param {HTMLSelectElement} select */
  async function offerFacts(select) {
    /** @type {{key: string, text: string, charge: string | null}[]} */
    const facts = (await ask("facts").catch(fail)) ?? [];
    const own = facts.filter(({ charge }) => (charge ?? "").includes(`${values(true).charge ?? ""}`));
    offer(select, own.map(({ key, text }) => [key, text]), select.value);
  }

  // Gives each list the choices that fit the fields before it.
  /** @param {Values} wanted */
  function arrange(wanted = {}) {
    for (const { field, control } of shown) {
      if (!(control instanceof HTMLSelectElement)) continue;
      /** @type {[string, string][]} */
      const blank = field.required ? [] : [["", field.blank]];
      const own = field.required ? wanted[`own ${field.control}`] : undefined;
      if (field.control === "fact") offerFacts(control);
      else offer(control, [...blank, ...choicesOf(field, values(), present())], wanted[field.name] ?? own ?? control.value);
    }
  }

  function build() {
    const own = FORMS.find(({ kind }) => kind === kinds.value)?.fields ?? [];
    const fields = own.flatMap((field) => (field.control === "fact" ? [NARROWING, field] : [field]));
    shown = fields.map((field) => ({ field, control: controlOf(field) }));
    for (const { field, control } of shown) {
      if (["heat", "time"].includes(field.control)) control.value = `${known[field.name] ?? ""}`;
    }
    part("inputs").replaceChildren(...shown.map(({ field, control }) => element("label", {}, element("span", {}, field.label), control)));
    arrange(known);
  }

  kinds.addEventListener("input", () => {
    const heats = shown.filter(({ field, control }) => field.control === "heat" && control.value);
    const { start, machine, caster, ...lasting } = known;
    known = { ...lasting, ...Object.fromEntries(heats.map(({ field, control }) => [field.name, control.value])) };
    build();
  });
  part("inputs").addEventListener("input", ({ target }) => {
    const changed = shown.find(({ control }) => control === target)?.field;
    if (changed && ["charge", "step"].includes(changed.name)) arrange();
    // A rush heat has one neighbour, and the chart may have filled in the other.
    const rival = shown.find(({ field }) => field.name === { after: "before", before: "after" }[`${changed?.name}`]);
    if (rival) rival.control.value = "";
  });

  return {
    values,
    /** @param {Values} given */
    open(given) {
      [known, kinds.value] = [given, `${given.kind ?? FORMS[0].kind}`];
      build();
    },
  };
}
