// What all of the board's pages share. Users' text only ever goes into textContent.
import { byId } from "./scene.js";

/**
 * @typedef {import("./types.js").Status} Status
 * @typedef {import("./types.js").Warning} Warning
 */

const POLL_MS = 400;
const PATIENCE_MS = 5000;
const NAME_KEY = "sccs-fast.by";

export const lang = document.documentElement.lang;
/** @type {Record<string, string>} */
const translations = JSON.parse(byId("words", HTMLScriptElement).text);

/** @type {(text: string, values?: Record<string, unknown>) => string} */
export const say = (text, values = {}) => (translations[text] ?? text).replace(/\{(\w+)\}/g, (_, name) => `${values[name]}`);

/** @param {string} id */
export const part = (id) => byId(id, HTMLElement);

/** @type {<K extends keyof HTMLElementTagNameMap>(tag: K, properties: Partial<HTMLElementTagNameMap[K]>, ...children: (Node | string)[]) => HTMLElementTagNameMap[K]} */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @type {(cells: (Node | string)[], className?: string, tag?: "td" | "th") => HTMLElement} */
export const tableRow = (cells, className = "", tag = "td") => element("tr", { className }, ...cells.map((cell) => element(tag, {}, cell)));

/** @param {string[]} texts */
export const listItems = (texts) => texts.map((text) => element("li", {}, text));

// Replaces an element's content only if it differs, so that focus and selected text survive an update.
/** @type {(parent: Element, children: (Node | string)[]) => void} */
export function fill(parent, children) {
  if (element("div", {}, ...children).innerHTML !== parent.innerHTML) parent.replaceChildren(...children);
}

// Keeps a field for the dispatcher's name filled with the name that this browser was last given.
/** @param {HTMLInputElement} field */
export function rememberName(field) {
  try {
    field.value = localStorage.getItem(NAME_KEY) ?? "";
    field.oninput = () => localStorage.setItem(NAME_KEY, field.value.trim());
  } catch {
    // A browser may forbid storage. The name is then typed each time.
  }
}

export class Refusal extends Error {
  /** @type {number | undefined} The answer's status, if there was an answer. */
  status;
}

/** @param {unknown} error */
export const isOutdated = (error) => error instanceof Refusal && error.status === 409;
/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : `${error}`);

// Gets a route's JSON, or posts a body to it.
/** @type {(route: string, query?: [string, string | number][], body?: object) => Promise<any>} */
export async function ask(route, query = [], body = undefined) {
  const patience = new AbortController();
  const timer = body ? undefined : setTimeout(() => patience.abort(), PATIENCE_MS);
  const posting = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const search = new URLSearchParams([["lang", lang], ...query.map(([name, value]) => [name, `${value}`])]);
  try {
    const answer = await fetch(`./api/${route}?${search}`, { signal: patience.signal, ...posting }).catch(() => {
      throw new Refusal(say("The board does not answer."));
    });
    if (answer.ok) return await answer.json();
    const { error = answer.statusText } = await answer.json().catch(() => ({}));
    throw Object.assign(new Refusal(error), { status: answer.status });
  } finally {
    clearTimeout(timer);
  }
}

/** @param {number} seconds */
const age = (seconds) => (seconds < 60 ? say("{count} s", { count: Math.floor(seconds) }) : say("{count} min", { count: Math.floor(seconds / 60) }));

// A warning about rows can be hidden until it says something new. The others last as long as their trouble.
/** @param {Warning[]} warnings */
function showWarnings(warnings) {
  const boxes = part("warnings");
  /** @param {Warning} warning */
  const key = (warning) => JSON.stringify([warning.details, warning.count]);
  const shown = warnings.filter((warning) => key(warning) !== boxes.dataset.hidden);
  const known = [...boxes.querySelectorAll("div")];
  known.filter((box) => !shown.some(({ topic }) => topic === box.dataset.topic)).forEach((box) => box.remove());
  for (const warning of shown) {
    let box = known.find((each) => each.dataset.topic === warning.topic);
    if (!box) {
      box = boxes.appendChild(element("div", {}, element("strong", {}), element("span", {})));
      box.dataset.topic = warning.topic;
      if (warning.topic === "rows") box.append(element("button", { type: "button" }, say("Hide")));
    }
    fill(box.children[0], [warning.text]);
    fill(box.children[1], [warning.details.join("\n")]);
    for (const button of box.querySelectorAll("button")) button.onclick = () => (boxes.dataset.hidden = key(warning));
  }
}

// Calls `update` with the board's status, for as long as the page is open.
/** @type {(update: (status: Status) => Promise<void>, isShown: (warning: Warning) => boolean) => Promise<never>} */
export async function watch(update, isShown) {
  for (let answered = Date.now(); ; await new Promise((resume) => setTimeout(resume, POLL_MS))) {
    try {
      /** @type {Status} */
      const status = await ask("status");
      await update(status);
      showWarnings(status.warnings.filter(isShown));
      answered = Date.now();
    } catch (error) {
      const seconds = (Date.now() - answered) / 1000;
      const text = say("This page has lost the board, and has had no news for {age}.", { age: age(seconds) });
      if (seconds > 1) showWarnings([{ topic: "connection", text, details: [messageOf(error)] }]);
    }
  }
}
