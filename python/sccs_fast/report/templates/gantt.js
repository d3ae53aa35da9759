// The Gantt chart on the screen: zooming, moving, and following a charge.
// The board's options: `scale` gives the pixels for a unit of the drawing, `painted` adds to it, and `notes` to a step's tip.
function gantt({ scale = () => 1, painted = () => {}, notes = () => [] } = {}) {
  const [chart, tip, find] = ["gantt", "tip", "find"].map((id) => document.getElementById(id));
  const whole = () => data.span[1] - data.span[0];
  let [from, to] = data.span;
  let [pointed, kept, drag] = [null, null, null];
  let groups, overlay, width, x, pixels;

  const timeAt = (event) => from + (((event.clientX - chart.getBoundingClientRect().left) / pixels - LEFT) / (width - LEFT)) * (to - from);
  const rowAt = (event) => Math.floor((event.clientY - chart.getBoundingClientRect().top) / pixels / ROW);
  const minutes = (value) => `${+value.toFixed(1)} ${words.min}`;

  function draw() {
    pixels = scale();
    const [within, height] = [frame(from, to, Math.max(chart.clientWidth / pixels, 2 * LEFT)), ROW * labels.length + AXIS];
    ({ width, x } = within);
    chart.setAttribute("height", height * pixels);
    chart.setAttribute("viewBox", `0 0 ${width} ${height}`);
    chart.replaceChildren();
    [groups, overlay] = paint(chart, within);
    painted(within, overlay);
    follow();
  }

  function follow() {
    const charge = pointed ?? kept;
    chart.classList.toggle("following", charge !== null);
    chart.querySelector(".followed")?.classList.remove("followed");
    overlay.replaceChildren();
    if (charge === null) return;
    groups.get(charge)?.classList.add("followed");
    routes[charge].slice(1).forEach((step, index) => {
      const before = routes[charge][index];
      add(overlay, "path", { class: "route", d: `M${x(before.end)},${before.row * ROW + 24}L${x(step.start)},${step.row * ROW + 24}` });
    });
  }

  function describe(event, current) {
    const [charge, route] = [data.charges[pointed], routes[pointed]];
    const line = (text, className = "") => Object.assign(document.createElement("div"), { textContent: text, className });
    const lines = [line(`${charge.name}, ${words.cast} ${data.casts[route[0].cast]}`), ...charge.extra.map(([key, value]) => line(`${key}: ${value}`))];
    route.forEach((step, index) => {
      lines.push(line([`${data.machines[step.row][0]}: ${step.begins}–${step.ends}`, ...step.marks].join(", "), index === current ? "here" : ""));
      if (index === current) lines.push(...notes(step).map((text) => line(`\u2003${text}`)));
      const limit = step.limit === null ? "" : `, ${words.limit} ${minutes(step.limit)}`;
      if (index + 1 < route.length) lines.push(line(`\u2003${words.waits} ${minutes(route[index + 1].waited)}, ${words.buffer} ${minutes(step.buffer)}${limit}`));
    });
    tip.replaceChildren(...lines);
    tip.style.left = "0";
    // Beside the whole route, so that it hides none of it.
    const [left, right] = [pixels * x(route[0].start) - tip.offsetWidth - 14, pixels * x(route.at(-1).end) + 14];
    tip.style.left = `${Math.max(0, right + tip.offsetWidth < pixels * width ? right : left)}px`;
    tip.style.top = `${Math.max(0, event.clientY - chart.getBoundingClientRect().top - tip.offsetHeight / 2)}px`;
  }

  function view(start, length) {
    length = Math.min(whole(), Math.max(length, 10));
    from = Math.max(data.span[0], Math.min(start, data.span[1] - length));
    to = from + length;
    draw();
  }

  const zoom = (factor, centre = (from + to) / 2) => view(centre - (centre - from) * factor, (to - from) * factor);

  chart.addEventListener("wheel", (event) => {
    if (event.deltaY > 0 && to - from >= whole() - 1e-6) return; // Nothing left to zoom out: let the page scroll.
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.25 : 0.8, timeAt(event));
  }, { passive: false });
  chart.addEventListener("pointerdown", (event) => (drag = { time: timeAt(event), x: event.clientX, moved: false }));
  chart.addEventListener("pointermove", (event) => {
    if (drag && (drag.moved ||= Math.abs(event.clientX - drag.x) > 3)) return view(from + drag.time - timeAt(event), to - from);
    const { charge, step } = event.target.dataset;
    pointed = charge === undefined ? null : +charge;
    tip.hidden = pointed === null;
    if (pointed !== null) describe(event, +step);
    follow();
  });
  chart.addEventListener("pointerleave", () => {
    [pointed, drag, tip.hidden] = [null, null, true];
    follow();
  });
  chart.addEventListener("pointerup", () => {
    if (drag && !drag.moved) {
      kept = pointed === kept ? null : pointed;
      find.value = data.charges[kept]?.name ?? "";
      follow();
    }
    drag = null;
  });
  find.addEventListener("input", () => {
    const index = data.charges.findIndex((charge) => charge.name === find.value);
    kept = index < 0 ? null : index;
    if (kept === null || !routes[kept].length) return follow();
    const [start, end] = [routes[kept][0].start, routes[kept].at(-1).end];
    view(start - (end - start), 3 * (end - start));
  });
  document.getElementById("zoom-in").addEventListener("click", () => zoom(0.5));
  document.getElementById("zoom-out").addEventListener("click", () => zoom(2));
  document.getElementById("zoom-all").addEventListener("click", () => view(data.span[0], whole()));
  window.addEventListener("resize", draw);

  // To be called after each `load`. The charge that is followed is found again by its name.
  function refresh(start = from, length = to - from) {
    const index = data.charges.findIndex((charge) => charge.name === find.value);
    [kept, pointed, tip.hidden] = [index < 0 ? null : index, null, true];
    const [list, names] = [document.getElementById("names"), data.charges.map((charge) => charge.name)];
    if (`${[...list.options].map((option) => option.value)}` !== `${names}`) list.replaceChildren(...names.map((name) => new Option("", name)));
    view(start, length);
  }

  // The most minutes that can be shown with labels that can be read.
  function readable() {
    const lengths = data.bars.map((bar) => bar[4] - bar[3]).sort((a, b) => a - b);
    return Math.max(6, (chart.clientWidth / scale() - LEFT) / 40) * lengths[lengths.length >> 1];
  }

  return { refresh, readable, view, draw, timeAt, rowAt, shown: () => [from, to] };
}
