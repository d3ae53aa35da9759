// The list of versions, each with links to view and to export it.
import { ask, element, lang, messageOf, part, say, tableRow } from "./page.js";
import { byId, last } from "./scene.js";

/** @typedef {import("./types.js").HistoryLine} HistoryLine */

const PAGE = 50;

/** @param {HistoryLine} line */
function versionRow({ version, now, cause, by, reason, folded }) {
  /** @type {(href: string, text: string) => HTMLElement} */
  const link = (href, text) => element("a", { href: `${href}lang=${lang}` }, text);
  const formats = { "schedule.xlsx": "Excel", "schedule.csv": "CSV", "schedule.json": "JSON", "schedule.html": say("Report"), "plan.xlsx": say("Plan") };
  const files = element("span", {}, ...Object.entries(formats).map(([name, text]) => link(`./api/versions/${version}/${name}?`, text)));
  const time = typeof now === "string" ? now.slice(0, 16).replace("T", " ") : say("minute {count}", { count: Math.floor(now) });
  const more = [by, reason, folded && say("Time passed in {count} more", { count: folded })].filter(Boolean).join(" · ");
  const what = element("span", {}, cause, element("small", { className: "quiet" }, more));
  return tableRow([link(`./?version=${version}&`, say("Version {number}", { number: version })), time, what, files]);
}

export function offerHistory() {
  const [table, kinds, search] = [part("versions"), byId("kinds", HTMLSelectElement), byId("search", HTMLInputElement)];
  let [earliest, attempt] = [0, 0];

  /** @param {boolean} isMore Whether the lines go below those that are shown. */
  async function list(isMore) {
    const own = ++attempt;
    /** @type {[string, string | number][]} */
    const query = [["limit", PAGE], ["search", search.value], ...new URLSearchParams(kinds.value)];
    try {
      /** @type {HistoryLine[]} */
      const lines = await ask("versions", isMore ? [...query, ["before", earliest]] : query);
      if (own !== attempt) return;
      if (!isMore) table.replaceChildren(...(lines.length ? [] : [tableRow([say("No version matches")], "quiet")]));
      table.append(...lines.map(versionRow));
      [earliest, part("earlier").hidden] = [last(lines)?.version, lines.length < PAGE];
    } catch (error) {
      table.append(tableRow([messageOf(error)], "error"));
    }
  }

  part("show-history").addEventListener("click", () => {
    table.replaceChildren();
    byId("history", HTMLDialogElement).showModal();
    list(false);
  });
  part("show-history").removeAttribute("disabled");
  for (const filter of [kinds, search]) filter.addEventListener("input", () => list(false));
  part("earlier").addEventListener("click", () => list(true));
}
