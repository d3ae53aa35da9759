// The board's main page: it shows the latest version, or the one that its address names.
"use strict";
(() => {
  const NEXT_STARTS = 8;
  const past = new URLSearchParams(location.search).get("version");
  let screen, previewed, status, chart, drawnAt;

  const mayEdit = () => !past && Boolean(status?.may_edit);
  const quiet = (tag, text) => element(tag, { className: "quiet" }, text);

  function draw() {
    load((previewed ?? screen).chart);
    // Minute 0 of a what-if is not that of the latest version if the first cast moves to another day.
    data.now = drawnAt = past || previewed || status.version !== screen.version ? (previewed ?? screen).now : status.minute;
    chart ??= boardChart(mayEdit, edits.open);
    chart.loaded();
    // Until there is a chart, these controls would swallow a click.
    for (const control of document.querySelectorAll("#overrule, .tools :disabled")) control.disabled = false;
  }

  function showDetails(id, heading, texts) {
    byId(id).hidden = !texts.length;
    fill(byId(id).children[0], [`${heading} (${texts.length})`]);
    fill(byId(id).children[1], listItems(texts));
  }

  function showPanels() {
    document.title = screen.name || say("Board");
    fill(byId("name"), [screen.name]);
    fill(byId("version"), [`${say("Version {number}", { number: screen.version })}, ${screen.time}: ${screen.cause}`]);
    fill(byId("verdict"), [screen.verdict.text]);
    byId("verdict").className = screen.verdict.tone;
    fill(byId("to-do"), screen.to_do.length ? listItems(screen.to_do.map(({ text }) => text)) : [quiet("li", say("Carry on as scheduled"))]);
    showDetails("later", say("Later"), screen.later);
    showDetails("notes", say("Notes on this version"), screen.notes);
    const risks = screen.at_risk.map(({ time, caster, charge, in_hand, chance, is_high }) =>
      tableRow([time, caster, charge, `${in_hand}`, chance < 0.01 ? "< 1 %" : `${Math.round(100 * chance)} %`], is_high ? "high" : ""));
    const heads = tableRow([say("start"), say("caster"), say("charge"), say("min in hand"), say("chance of a break")], "", "th");
    fill(byId("at-risk"), risks.length ? [heads, ...risks] : [tableRow([say("None in the next four hours")], "quiet")]);
    const undoing = (edit) => element("button", { type: "button", className: "editing", value: edit.number }, say("Undo"));
    const items = screen.edits.map((edit) => element("li", {}, element("span", {}, edit.text), undoing(edit)));
    fill(byId("edits"), items.length ? items : [quiet("li", say("Nothing. Drag a step to pin it, or choose Overrule."))]);
    const { bars, machines, charges } = screen.chart;
    const next = bars.filter((bar) => bar.at(-1).state === "planned").sort((a, b) => a[3] - b[3]).slice(0, NEXT_STARTS);
    fill(byId("next"), next.map(([charge, , row, start]) => tableRow([clockText(start), machines[row][0], charges[charge].name])));
  }

  async function catchUp() {
    const latest = await ask("screen", past ? { version: past } : {});
    if (chart?.isDragging() || latest.version === screen?.version) return;
    screen = latest;
    draw();
    showPanels();
  }

  const edits = editor({
    version: () => screen.version,
    catchUp,
    preview(shown, charge, reveal) {
      if (shown === previewed) return;
      previewed = shown;
      draw();
      const moved = routes.flat().filter((step) => step.state === "moved");
      const own = moved.filter((step) => chargeOf(step) === charge);
      if (reveal && moved.length) chart.reveal(Math.min(...(own.length ? own : moved).map((step) => step.start)));
    },
  });

  byId("overrule").addEventListener("click", () => screen && edits.open({ charge: byId("find").value }, false));
  byId("edits").addEventListener("click", async ({ target }) => {
    if (!target.matches("button")) return;
    try {
      await ask("undo", {}, { version: screen.version, edit: Number(target.value) });
      byId("undo-error").textContent = "";
      byId("overrule").focus();
    } catch (error) {
      byId("undo-error").textContent = error.status === 409 ? say("The schedule has just changed, so nothing was undone. Try again.") : error.message;
    }
    await catchUp().catch(() => {}); // The next poll reports a lost connection.
  });
  byId("past").hidden = !past;
  if (past) byId("language").search += `&version=${encodeURIComponent(past)}`;

  watch(
    async (news) => {
      status = news;
      document.body.classList.toggle("viewing", !mayEdit());
      if (!screen || (!past && status.version !== screen.version)) await catchUp();
      if (status.version === screen.version) edits.versionChanged(status.overruled);
      fill(byId("clock"), [past ? screen.time : status.time]);
      fill(byId("clock-note"), [past ? "" : ({ log: say("The clock follows the log"), set: say("The clock is simulated") }[status.clock] ?? "")]);
      if (past || previewed || chart.isDragging() || status.version !== screen.version || Math.abs(status.minute - drawnAt) < 0.5) return;
      data.now = drawnAt = status.minute;
      chart.ticked();
    },
    () => !past,
  );
})();
