// A long plan opens at its start, at the replan or at its first mark, as far as the labels can be read.
load(JSON.parse(document.getElementById("data").textContent));
(() => {
  const chart = gantt();
  const marked = routes.flat().reduce((first, step) => (step.marks.length ? Math.min(first ?? Infinity, step.start) : first), null);
  chart.refresh((data.now ?? marked ?? data.span[0]) - chart.readable() / 4, chart.readable());
})();
