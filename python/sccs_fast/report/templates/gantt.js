// The report's Gantt chart. It draws only what is in view, and users' text only ever goes into textContent.
"use strict";
(() => {
  const data = JSON.parse(document.getElementById("data").textContent);
  const chart = document.getElementById("gantt");
  const tip = document.getElementById("tip");
  const find = document.getElementById("find");
  const [LEFT, ROW, AXIS] = [96, 32, 38];
  const bottom = ROW * data.machines.length;
  const routes = data.charges.map(() => []);
  for (const [charge, cast, row, start, end, buffer, waited, limit, when] of data.bars) {
    routes[charge].push({ cast, row, start, end, buffer, waited, limit, when });
  }
  const whole = data.span[1] - data.span[0];
  let [from, to] = data.span;
  let [pointed, kept, drag] = [null, null, null];
  let groups = new Map();
  let overlay;

  let width;
  const x = (time) => LEFT + ((time - from) / (to - from)) * (width - LEFT);
  const timeAt = (event) => from + ((event.clientX - chart.getBoundingClientRect().left - LEFT) / (width - LEFT)) * (to - from);
  const minutes = (value) => `${+value.toFixed(1)} min`;

  function add(parent, tag, attributes, text) {
    const element = document.createElementNS(chart.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    if (text !== undefined) element.textContent = text;
    return parent.appendChild(element);
  }

  function box(parent, row, start, end, top, height, attributes) {
    if (end > start) return add(parent, "rect", { x: x(start), y: row * ROW + top, width: x(end) - x(start), height, ...attributes });
  }

  function drawAxis() {
    const steps = data.origin === null ? [1, 2, 5, 10, 20, 50, 100, 200, 500] : [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440];
    const least = ((to - from) / (width - LEFT)) * 75;
    const step = steps.find((size) => size >= least) ?? Math.ceil(least / steps.at(-1)) * steps.at(-1);
    let day;
    for (let time = Math.ceil(from / step) * step; time <= to; time += step) {
      add(chart, "line", { class: "grid", x1: x(time), x2: x(time), y1: 0, y2: bottom });
      const stamp = data.origin === null ? null : new Date(data.origin + time * 60000).toISOString();
      const place = { x: x(time), "text-anchor": "middle" };
      add(chart, "text", { ...place, y: bottom + 11 }, stamp ? stamp.slice(11, 16) : time);
      const below = stamp ? stamp.slice(0, 10) : "min";
      if (below !== day) add(chart, "text", { ...place, y: bottom + 26 }, (day = below));
    }
  }

  function drawCharge(route, charge) {
    const group = add(chart, "g", { class: "charge" });
    groups.set(charge, group);
    route.forEach((step, index) => {
      const fill = data.colours[step.cast % data.colours.length];
      box(group, step.row, step.start, step.end, 8, 21, { class: "step", fill, "data-charge": charge, "data-step": index });
      if (x(step.end) - x(step.start) < 3) return;
      box(group, step.row, step.end, step.end + step.buffer, 13, 11, { class: "buffer" });
      box(group, step.row, step.start - step.waited, step.start, 3, 4, { class: "wait" });
      const [left, right] = [Math.max(x(step.start), LEFT), Math.min(x(step.end), width)];
      const name = data.charges[charge].name;
      const size = Math.min(12, (right - left - 2) / (0.62 * name.replace(/[^\x00-\u2e7f]/g, "ww").length));
      if (size >= 7) add(group, "text", { x: (left + right) / 2, y: step.row * ROW + 19, "text-anchor": "middle", "font-size": size }, name);
    });
  }

  function draw() {
    width = Math.max(chart.clientWidth, 2 * LEFT);
    chart.setAttribute("height", bottom + AXIS);
    chart.replaceChildren();
    groups = new Map();
    drawAxis();
    for (const [row, start, end, kind] of data.blocks) {
      if (end > from && start < to) add(box(chart, row, start, end, 8, 21, { class: kind }), "title", {}, kind);
    }
    routes.forEach((route, charge) => route[0].start < to && route.at(-1).end > from && drawCharge(route, charge));
    if (data.now !== null) add(chart, "line", { class: "now", x1: x(data.now), x2: x(data.now), y1: 0, y2: bottom });
    overlay = add(chart, "g", {});
    add(chart, "rect", { class: "margin", width: LEFT, height: bottom });
    data.machines.forEach(([name, stage], row) => {
      const label = name.length > 12 ? `${name.slice(0, 11)}…` : name;
      add(chart, "text", { x: LEFT - 8, y: row * ROW + 18, "text-anchor": "end" }, label);
      if (stage !== data.machines[row + 1]?.[1]) add(chart, "line", { class: "border", x1: 0, x2: width, y1: (row + 1) * ROW, y2: (row + 1) * ROW });
    });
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
      add(overlay, "path", { class: "route", d: `M${x(before.end)},${before.row * ROW + 19}L${x(step.start)},${step.row * ROW + 19}` });
    });
  }

  function describe(event, current) {
    const [charge, route] = [data.charges[pointed], routes[pointed]];
    const line = (text, className = "") => Object.assign(document.createElement("div"), { textContent: text, className });
    const lines = [line(`${charge.name}, cast ${data.casts[route[0].cast]}`), ...charge.extra.map(([key, value]) => line(`${key}: ${value}`))];
    route.forEach((step, index) => {
      lines.push(line(`${data.machines[step.row][0]}: ${step.when}`, index === current ? "here" : ""));
      const limit = step.limit === null ? "" : `, limit ${minutes(step.limit)}`;
      if (index + 1 < route.length) lines.push(line(`\u2003waits ${minutes(route[index + 1].waited)}, buffer ${minutes(step.buffer)}${limit}`));
    });
    tip.replaceChildren(...lines);
    tip.style.left = "0";
    // Beside the whole route, so that it hides none of it.
    const [left, right] = [x(route[0].start) - tip.offsetWidth - 14, x(route.at(-1).end) + 14];
    tip.style.left = `${Math.max(0, right + tip.offsetWidth < width ? right : left)}px`;
    tip.style.top = `${Math.max(0, event.clientY - chart.getBoundingClientRect().top - tip.offsetHeight / 2)}px`;
  }

  function view(start, length) {
    length = Math.min(whole, Math.max(length, 10));
    from = Math.max(data.span[0], Math.min(start, data.span[1] - length));
    to = from + length;
    draw();
  }

  const zoom = (factor, centre = (from + to) / 2) => view(centre - (centre - from) * factor, (to - from) * factor);

  chart.addEventListener("wheel", (event) => {
    if (event.deltaY > 0 && to - from >= whole - 1e-6) return; // Nothing left to zoom out: let the page scroll.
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
    if (kept === null) return follow();
    const [start, end] = [routes[kept][0].start, routes[kept].at(-1).end];
    view(start - (end - start), 3 * (end - start));
  });
  document.getElementById("zoom-in").addEventListener("click", () => zoom(0.5));
  document.getElementById("zoom-out").addEventListener("click", () => zoom(2));
  document.getElementById("zoom-all").addEventListener("click", () => view(data.span[0], whole));
  window.addEventListener("resize", draw);
  for (const charge of data.charges) document.getElementById("names").append(new Option("", charge.name));

  // A long plan opens on its first day or so, or on the time of the replan, where the labels can be read.
  const lengths = data.bars.map((bar) => bar[4] - bar[3]).sort((a, b) => a - b);
  const readable = 40 * lengths[lengths.length >> 1];
  view(data.now === null ? from : data.now - readable / 4, readable);
})();
