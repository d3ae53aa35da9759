// How a Gantt chart is drawn, in the report and on the board. Users' text only ever goes into textContent.
const [ROW, AXIS] = [36, 36];
const [SMALLEST_TYPE, READABLE_TYPE, LARGEST_TYPE, PADDING] = [7, 9, 12, 5];
const SVG = document.querySelector("svg").namespaceURI;
const ems = (text) => 0.64 * text.replace(/[^\x00-\u2e7f]/g, "ww").length;
const clipped = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);
let data, words, routes, labels, LEFT;

// Takes the schedule that the charts are to show. A bar's last item, if it has one, holds further fields of its step.
function load(schedule) {
  data = schedule;
  words = data.words;
  routes = data.charges.map(() => []);
  for (const [charge, cast, row, start, end, buffer, waited, limit, begins, ends, marks, more] of data.bars) {
    routes[charge].push({ charge, index: routes[charge].length, cast, row, start, end, buffer, waited, limit, begins, ends, marks, ...more });
  }
  labels = data.machines.map(([name]) => clipped(name, 12));
  LEFT = 14 + 12 * Math.max(2, ...labels.map(ems));
}

function add(parent, tag, attributes = {}, text = undefined) {
  const element = tag === "svg" || parent.namespaceURI === SVG ? document.createElementNS(SVG, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

// A minute as the plant's clocks show it: the time, and the date or the unit.
function stamp(time) {
  if (!data.origins.length) return [`${time}`, words.min];
  const [, origin] = data.origins.findLast(([since]) => since <= time) ?? data.origins[0];
  const text = new Date(origin + time * 60000).toISOString();
  return [text.slice(11, 16), text.slice(0, 10)];
}

function timeAxis(svg, { from, to, width, x }, bottom) {
  const steps = data.origins.length ? [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440] : [1, 2, 5, 10, 20, 50, 100, 200, 500];
  const least = ((to - from) / (width - LEFT)) * 75;
  const step = steps.find((size) => size >= least) ?? Math.ceil(least / steps.at(-1)) * steps.at(-1);
  let day;
  for (let time = Math.ceil(from / step) * step; x(time) <= width - 18; time += step) {
    const [[above, below], place] = [stamp(time), { x: x(time), "text-anchor": "middle" }];
    add(svg, "line", { class: "grid", x1: x(time), x2: x(time), y1: 0, y2: bottom });
    add(svg, "text", { ...place, y: bottom + 11 }, above);
    if (below !== day) add(svg, "text", { ...place, y: bottom + 26, x: Math.min(x(time), width - 36) }, (day = below));
  }
}

const frame = (from, to, width) => ({ from, to, width, x: (time) => LEFT + ((time - from) / (to - from)) * (width - LEFT) });

// All steps have full names, or all have short ones. Returns which, and the size of type that fits nine in ten steps.
function lettering({ x }) {
  const [full, short] = ["name", "short"].map((form) => {
    const sizes = Float64Array.from(routes.flat(), (step) => (x(step.end) - x(step.start) - PADDING) / ems(data.charges[step.charge][form])).sort();
    return Math.min(LARGEST_TYPE, sizes[Math.floor(sizes.length / 10)]);
  });
  return full >= READABLE_TYPE ? ["name", full] : ["short", Math.max(short, READABLE_TYPE)];
}

// Draws what is within a frame. Returns each charge's group, and a layer above them.
function paint(svg, within) {
  const { from, to, width, x } = within;
  const [bottom, groups, named] = [ROW * labels.length, new Map(), new Map()];
  const [form, usual] = lettering(within);
  const box = (parent, row, start, end, top, height, attributes) =>
    end > start && add(parent, "rect", { x: x(start), y: row * ROW + top, width: x(end) - x(start), height, ...attributes });
  timeAxis(svg, within, bottom);
  for (const [row, start, end, kind] of data.blocks) {
    if (end > Math.max(from, start) && start < to) add(box(svg, row, start, end, 13, 21, { class: kind }), "title", {}, words[kind]);
  }
  routes.forEach((route, charge) => {
    if (!route.some((step) => step.start - step.waited < to && step.end + step.buffer > from)) return;
    const group = add(svg, "g", { class: "charge" });
    groups.set(charge, group);
    route.forEach((step, index) => {
      const [fill, kind] = [data.colours[step.cast % data.colours.length], ["step", step.marks.length && "marked", step.state].filter(Boolean).join(" ")];
      box(group, step.row, step.start, step.end, 13, 21, { class: kind, fill, "data-charge": charge, "data-step": index });
      const [left, right] = [Math.max(x(step.start), LEFT), Math.min(x(step.end), width)];
      if (index + 1 === route.length && right > left) {
        const [first = left, last = right] = named.get(step.cast) ?? [];
        named.set(step.cast, [Math.min(first, left), Math.max(last, right), step.row]);
      }
      if (x(step.end) - x(step.start) < 3) return;
      box(group, step.row, step.end, step.end + step.buffer, 18, 11, { class: "buffer" });
      box(group, step.row, step.start - step.waited, step.start, 8, 4, { class: "wait" });
      const text = data.charges[charge][form];
      const size = Math.min(usual, (right - left - PADDING) / ems(text));
      if (size >= SMALLEST_TYPE) add(group, "text", { x: (left + right) / 2, y: step.row * ROW + 24, "text-anchor": "middle", "font-size": size }, text);
    });
  });
  for (const [cast, [left, right, row]] of named) {
    const name = clipped(data.casts[cast], 20);
    if (right - left > 10 * ems(name)) add(svg, "text", { class: "cast", x: left + 2, y: row * ROW + 7 }, name);
  }
  if (data.now !== null) add(svg, "line", { class: "now", x1: x(data.now), x2: x(data.now), y1: 0, y2: bottom });
  const overlay = add(svg, "g");
  add(svg, "rect", { class: "margin", width: LEFT, height: bottom });
  data.machines.forEach(([, stage], row) => {
    add(svg, "text", { x: LEFT - 8, y: row * ROW + 23, "text-anchor": "end" }, labels[row]);
    if (stage !== data.machines[row + 1]?.[1]) add(svg, "line", { class: "border", x1: 0, x2: width, y1: (row + 1) * ROW, y2: (row + 1) * ROW });
  });
  return [groups, overlay];
}
