// What all of the board's pages share. Users' text only ever goes into textContent.
"use strict";
const POLL_MS = 400;
const PATIENCE_MS = 5000;
const lang = document.documentElement.lang;
const byId = (id) => document.getElementById(id);
const translations = JSON.parse(byId("words").textContent);
const say = (text, values = {}) => (translations[text] ?? text).replace(/\{(\w+)\}/g, (_, name) => values[name]);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
const tableRow = (cells, className = "", tag = "td") => element("tr", { className }, ...cells.map((cell) => element(tag, {}, cell)));
const listItems = (texts) => texts.map((text) => element("li", {}, text));

// Replaces an element's content only if it differs, so that focus and selected text survive an update.
function fill(parent, children) {
  if (element("div", {}, ...children).innerHTML !== parent.innerHTML) parent.replaceChildren(...children);
}

// Gets a route's JSON, or posts a body to it. An error has the answer's `status`, if there was an answer.
async function ask(route, query = {}, body = undefined) {
  const options = body
    ? { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) }
    : { signal: AbortSignal.timeout(PATIENCE_MS) };
  const answer = await fetch(`/api/${route}?${new URLSearchParams({ lang, ...query })}`, options).catch(() => {
    throw new Error(say("The board does not answer."));
  });
  if (answer.ok) return answer.json();
  const { error = answer.statusText } = await answer.json().catch(() => ({}));
  throw Object.assign(new Error(error), { status: answer.status });
}

const age = (seconds) => (seconds < 60 ? say("{count} s", { count: Math.floor(seconds) }) : say("{count} min", { count: Math.floor(seconds / 60) }));

// A warning about rows can be hidden until it says something new. The others last as long as their trouble.
let hiddenRows;
function showWarnings(warnings) {
  const key = (warning) => JSON.stringify([warning.details, warning.count]);
  const shown = warnings.filter((warning) => key(warning) !== hiddenRows);
  const boxes = byId("warnings");
  [...boxes.children].filter((box) => !shown.some(({ topic }) => topic === box.dataset.topic)).forEach((box) => box.remove());
  for (const warning of shown) {
    let box = [...boxes.children].find((each) => each.dataset.topic === warning.topic);
    if (!box) {
      box = boxes.appendChild(element("div", {}, element("strong", {}), element("span", {})));
      box.dataset.topic = warning.topic;
      if (warning.topic === "rows") box.append(element("button", { type: "button" }, say("Hide")));
    }
    fill(box.children[0], [warning.text]);
    fill(box.children[1], [warning.details.join("\n")]);
    if (box.children[2]) box.children[2].onclick = () => (hiddenRows = key(warning));
  }
}

// Calls `update` with the board's status, for as long as the page is open.
async function watch(update, isShown = () => true) {
  for (let answered = Date.now(); ; await new Promise((resume) => setTimeout(resume, POLL_MS))) {
    try {
      const status = await ask("status");
      await update(status);
      showWarnings(status.warnings.filter(isShown));
      answered = Date.now();
    } catch (error) {
      const seconds = (Date.now() - answered) / 1000;
      const text = say("This page has lost the board, and has had no news for {age}.", { age: age(seconds) });
      if (seconds > 1) showWarnings([{ topic: "connection", text, details: [error.message] }]);
    }
  }
}
