// Charts over time, in SVG that stretches to any width. Point at one, or use the arrow keys, to read values.
//
// A chart is {key, label, from, to, now, height, lines}. A line is {name, pen, format, past, ahead}, where past and
// ahead are lists of [time, value]. With pen "band" they are [time, low, high]; pen "valve" goes in a strip below.
// A line with `stairs` holds each value until the next. A chart of anything but temperatures gives its `unit`, and the
// `least` span of its scale, which then takes in zero.

import { h, show } from "./dom.js";
import { DAY, HOUR, clock, dayOfMonth, fromWall, moment, month, number, wall, weekday } from "./format.js";

const STRIP = 16;
const drawn = new Map();
let cursor = null;

export function chart(spec) {
  drawn.set(spec.key, spec);
  return h(
    "figure.chart",
    { "data-chart": spec.key, tabindex: 0, "aria-label": `${spec.label}. Arrow keys read values.` },
    contents(spec),
  );
}

export function bars(pen, rows) {
  const most = Math.max(...rows.map(([, value]) => value), 1e-9);
  const bar = (value) =>
    h("svg", { "aria-hidden": true }, h("rect", { width: `${(100 * value) / most}%`, height: "100%" }));
  return h(
    `div.bars.${pen}`,
    rows.map(([name, value, text]) => [h("span", name), bar(value), h("span", text)]),
  );
}

const pointsOf = (line) => [...line.past, ...line.ahead];
const share = (spec, time) => (time - spec.from) / (spec.to - spec.from);

function contents(spec) {
  const strip = spec.lines.find((line) => line.pen === "valve");
  const plotted = spec.lines.filter((line) => line !== strip);
  const scale = scaleFor(
    plotted.flatMap(pointsOf).flatMap(([, ...values]) => values),
    spec.least,
  );
  const bottom = spec.height + (strip ? STRIP + 6 : 0);
  const y = (value) => (spec.height * (scale.high - value)) / (scale.high - scale.low);
  const x = (time) => `${(100 * share(spec, time)).toFixed(2)}%`;
  const upright = (kind, time) => h(`line.${kind}`, { x1: x(time), x2: x(time), y1: 0, y2: bottom });
  const at = cursor?.key === spec.key ? cursor.time : null;
  const drawing = h(
    "svg",
    { height: bottom + 18, "aria-hidden": true },
    h(
      "svg",
      { viewBox: `0 0 1000 ${bottom}`, preserveAspectRatio: "none", height: bottom },
      plotted.map((line) => paths(spec, line, y)),
      strip && paths(spec, strip, (opening) => bottom - STRIP * opening),
    ),
    scale.ticks.map((value) => [
      h("line.rule", { x1: 0, x2: "100%", y1: y(value), y2: y(value) }),
      h("text", { x: -5, y: y(value) + 4, "text-anchor": "end" }, number(value, scale.decimals) + (spec.unit ?? "°")),
    ]),
    timeTicks(spec).map(([time, label]) => [
      upright("rule", time),
      h("text", { x: x(time), y: bottom + 14, "text-anchor": "middle" }, label),
    ]),
    upright("now", spec.now),
    at != null && upright("cursor", at),
    !scale.ticks.length && h("text", { x: "30%", y: spec.height / 2 }, "No data yet"),
  );
  return [drawing, legend(spec, at)];
}

function legend(spec, at) {
  const key = (line) => {
    const values = at == null ? null : nearest(pointsOf(line), at, spec.step);
    return h(
      `span.key.${line.pen}${isArea(line) ? ".area" : ""}`,
      values ? `${line.name} ${line.format(...values)}` : line.name,
    );
  };
  const hasFuture = spec.lines.some((line) => line.ahead.length);
  return h(
    "figcaption",
    { "aria-live": at == null ? null : "polite" },
    at != null && h("b", moment(at)),
    spec.lines.map(key),
    at == null && hasFuture && h("span.key.ahead", "Expected"),
  );
}

function nearest(points, time, step) {
  const found = points.findLast(([start]) => start <= time);
  return found && time - found[0] < step && found[1] != null ? found.slice(1) : null;
}

const isArea = (line) => line.pen === "band" || line.pen === "valve";

function paths(spec, line, y) {
  const xy = (time, value) =>
    `${(1000 * Math.min(Math.max(share(spec, time), 0), 1)).toFixed(1)},${y(value).toFixed(1)}`;
  const stairs = (run, column) =>
    run.flatMap((point, i) => [point, run[i + 1] ?? point].map(([time]) => xy(time, point[column] ?? 0)));
  const outline = (run) =>
    isArea(line)
      ? [...stairs(run, 1), ...stairs(run, 2).reverse()]
      : line.stairs
        ? stairs(run, 1)
        : [run[0], ...run].map((point) => xy(...point));
  const path = (points, extra) =>
    h(`path.${line.pen}${isArea(line) ? ".area" : ""}${extra}`, {
      d: unbroken(points)
        .map((run) => `M${outline(run).join("L")}`)
        .join(""),
    });
  return line.pen === "band" ? path(pointsOf(line), "") : [path(line.past, ""), path(line.ahead, ".ahead")];
}

/** A gap in the data stays a gap in the line. */
function unbroken(points) {
  const runs = [[]];
  for (const point of points) {
    if (point[1] == null) runs.push([]);
    else runs.at(-1).push(point);
  }
  return runs.filter((run) => run.length);
}

function scaleFor(values, least) {
  const known = values.filter((value) => value != null);
  if (!known.length) return { low: 0, high: 1, ticks: [] };
  if (least) return fromZero(Math.min(0, ...known), Math.max(least, ...known));
  const low = Math.floor(Math.min(...known) - 0.3);
  const high = Math.ceil(Math.max(...known) + 0.3);
  const step = [1, 2, 5, 10, 20, 50].find((size) => (high - low) / size <= 5) ?? 100;
  const ticks = [];
  for (let tick = Math.ceil(low / step) * step; tick <= high; tick += step) ticks.push(tick);
  return { low, high, ticks };
}

function fromZero(lowest, highest) {
  const decade = 10 ** Math.floor(Math.log10((highest - lowest) / 4));
  const step = [1, 2, 5, 10].map((size) => size * decade).find((size) => (highest - lowest) / size <= 4);
  const [first, last] = [Math.floor(lowest / step), Math.ceil(highest / step)];
  const ticks = Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
  return { low: ticks[0], high: ticks.at(-1), ticks, decimals: Math.max(0, -Math.floor(Math.log10(step) + 1e-9)) };
}

function timeTicks({ from, to }) {
  const days = (to - from) / DAY;
  const [step, wanted, label] =
    days <= 4
      ? [(days < 1.6 ? 6 : 12) * HOUR, () => true, (date) => (date.getUTCHours() ? clock(date) : weekday(date))]
      : days <= 10
        ? [DAY, () => true, weekday]
        : days <= 40
          ? [DAY, (date) => date.getUTCDay() === 1, dayOfMonth]
          : [DAY, (date) => date.getUTCDate() === 1 && date.getUTCMonth() % 2 === 0, month];
  const ticks = [];
  for (let time = Math.ceil(wall(from) / step) * step, end = wall(to); time <= end; time += step) {
    if (wanted(new Date(time))) ticks.push([fromWall(time), label(new Date(time))]);
  }
  return ticks.filter(([time]) => time < to - (to - from) * 0.03);
}

function moveCursor(figure, time) {
  const spec = drawn.get(figure.dataset.chart);
  const snapped = Math.round(Math.min(Math.max(time, spec.from), spec.to) / spec.step) * spec.step;
  cursor = time == null ? null : { key: spec.key, time: snapped };
  show(figure, contents(spec));
}

function onChart(type, act) {
  document.addEventListener(
    type,
    (event) => {
      const figure = event.target.closest?.("[data-chart]");
      if (figure) act(event, figure, drawn.get(figure.dataset.chart));
    },
    true,
  );
}

for (const type of ["pointermove", "pointerdown"]) {
  onChart(type, (event, figure, spec) => {
    const box = figure.firstChild.getBoundingClientRect();
    moveCursor(figure, spec.from + ((spec.to - spec.from) * (event.clientX - box.left)) / box.width);
  });
}
onChart(
  "pointerleave",
  (event, figure) => event.target === figure && event.pointerType === "mouse" && moveCursor(figure, null),
);
onChart("blur", (_, figure) => moveCursor(figure, null));
onChart("keydown", (event, figure, spec) => {
  const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!direction) return;
  event.preventDefault();
  moveCursor(
    figure,
    cursor?.key === spec.key ? cursor.time + direction * spec.step * (event.shiftKey ? 8 : 1) : spec.now,
  );
});
