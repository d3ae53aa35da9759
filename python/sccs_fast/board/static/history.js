// The list of all versions, each with links to view and to export it.
"use strict";
(() => {
  const PAGE = 50;
  const table = byId("history").querySelector("table");
  let earliest;

  function versionRow({ version, now, cause }) {
    const link = (href, text) => element("a", { href: `${href}lang=${lang}` }, text);
    const file = (name, text) => link(`/api/versions/${version}/${name}?`, text);
    const files = element("span", {}, file("schedule.xlsx", "Excel"), file("schedule.csv", "CSV"), file("schedule.json", "JSON"), file("schedule.html", say("Report")), file("plan.xlsx", say("Plan")));
    const time = typeof now === "string" ? now.slice(0, 16).replace("T", " ") : say("minute {count}", { count: Math.floor(now) });
    return tableRow([link(`/?version=${version}&`, say("Version {number}", { number: version })), time, cause, files]);
  }

  async function more(query) {
    const versions = await ask("versions", { limit: PAGE, ...query }).catch((error) => table.append(tableRow([error.message], "error")));
    if (!versions) return;
    table.append(...versions.map(versionRow));
    earliest = versions.at(-1).version;
    byId("earlier").hidden = earliest === 1;
  }

  byId("show-history").addEventListener("click", () => {
    table.replaceChildren();
    byId("history").showModal();
    more({});
  });
  byId("show-history").disabled = false;
  byId("earlier").addEventListener("click", () => more({ before: earliest }));
})();
