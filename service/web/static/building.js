// The zones, the boiler, the weather and the water.

import { bars, chart } from "./chart.js";
import { button, h } from "./dom.js";
import { DAY, HOUR, band, celsius, number, percent, sentence } from "./format.js";
import { isStale } from "./glance.js";

export const ZONES_ON_A_PAGE = 12;
export const RANGES = {
  Day: { back: DAY, resolution: "15m", step: HOUR / 4 },
  Week: { back: 7 * DAY, resolution: "1h", step: HOUR },
  Month: { back: 30 * DAY, resolution: "6h", step: 6 * HOUR },
  Year: { back: 365 * DAY, resolution: "1d", step: DAY },
};
const COMFORT = {
  cold: ["cold", "Too cold"],
  unknown: ["warn", "No reading"],
  warm: ["warn", "Too warm"],
  ok: ["good", "In band"],
};
const FLOWS_SHOWN = 7;

/** Those that match the search. A small site keeps its order; in a large one, trouble comes first. */
function matching({ zones, search }) {
  const found = zones.filter((zone) => zone.name.toLowerCase().includes(search.trim().toLowerCase()));
  const trouble = (zone) => (zones.length > ZONES_ON_A_PAGE ? Object.keys(COMFORT).indexOf(zone.comfort) : 0);
  const rank = (zone) => (zone.watched ? trouble(zone) : 9);
  return found.sort((a, b) => rank(a) - rank(b));
}

export const zonesShown = (state) => matching(state).slice(state.firstZone, state.firstZone + ZONES_ON_A_PAGE);

const airSeries = (zone) => `${zone.name}.${zone.has_sensor ? "temperature_c" : "estimate_c"}`;

export function seriesFor(zones) {
  const of = (zone) => [
    airSeries(zone),
    ...["low_c", "high_c", "valve", "opening"].map((name) => `${zone.name}.${name}`),
  ];
  return ["supply_c", "supply_setpoint_c", "outdoor_c", ...zones.flatMap(of)];
}

export const ranges = (state) =>
  Object.keys(RANGES).map((name) => button(name, "range", name, { "aria-pressed": name === state.range }));

/** What all charts share: their time axis, and the way from a name or a planned list to points. */
function timeline({ status, history, plan, range }) {
  const now = Date.parse(status.now);
  const times = history?.time?.map(Date.parse) ?? [];
  const planned = plan?.start && RANGES[range].step <= HOUR && !status.stale;
  const timeOf = (row) => Date.parse(plan.start) + row * plan.step_s * 1000;
  const to = Math.max(now + HOUR, planned ? timeOf(plan.supply_c.length) : 0);
  return {
    axis: { from: now - RANGES[range].back, to, now, step: RANGES[range].step },
    past: (...names) => times.map((time, row) => [time, ...names.map((name) => history.series[name]?.[row])]),
    ahead: (...lists) =>
      planned && lists[0] ? lists[0].map((_, row) => [timeOf(row), ...lists.map((list) => list[row])]) : [],
  };
}

/** The quarter hour that has no record yet is no gap. */
const trimmed = (points) => points.slice(0, points.findLastIndex(([, value]) => value != null) + 1);

export function zones(state) {
  const total = matching(state).length;
  const shown = zonesShown(state);
  const first = state.firstZone;
  const turn = (label, to) => button(label, "firstZone", to, { "aria-disabled": to < 0 || to >= total });
  const line = timeline(state);
  return [
    h(
      "div.cards",
      shown.map((zone) => zoneCard(state, zone, line)),
    ),
    state.history?.problem && h("p.muted", `The past cannot be shown. ${sentence(state.history.problem)}`),
    total === 0 && h("p.muted", "No zone has such a name."),
    total > ZONES_ON_A_PAGE &&
      h(
        "div.row.end",
        h("span.muted", `${first + 1} to ${first + shown.length} of ${total}, those in trouble first`),
        turn("Previous", first - ZONES_ON_A_PAGE),
        turn("Next", first + ZONES_ON_A_PAGE),
      ),
  ];
}

function zoneCard(state, zone, { axis, past, ahead }) {
  const planned = state.plan?.zones?.[zone.name] ?? {};
  const [tone, word] = isStale(state)
    ? ["plain", "Out of date"]
    : zone.watched
      ? COMFORT[zone.comfort]
      : ["plain", zone.has_sensor ? "Not controlled" : "Estimate: no sensor"];
  const valve = past(`${zone.name}.valve`, `${zone.name}.opening`).map(([time, measured, estimated]) => [
    time,
    measured ?? estimated,
  ]);
  const lines = [
    zone.heated && {
      name: "Band",
      pen: "band",
      format: band,
      past: trimmed(past(`${zone.name}.low_c`, `${zone.name}.high_c`)),
      ahead: ahead(planned.low_c, planned.high_c),
    },
    { name: "Room", pen: "air", format: celsius, past: past(airSeries(zone)), ahead: ahead(planned.temperature_c) },
    zone.heated && { name: "Valve", pen: "valve", format: percent, past: valve, ahead: ahead(planned.opening) },
  ].filter(Boolean);
  const facts = [
    zone.heated ? zone.low_c != null && band(zone.low_c, zone.high_c) : "no radiator",
    zone.valve != null && `valve ${percent(zone.valve)}`,
  ];
  return h(
    "article.card",
    { "aria-label": zone.name },
    h(
      "div.row.top",
      h("h3.grow", zone.name),
      zone.controlled &&
        button("Set band", "band", zone.name, { class: "link", "aria-label": `Set band of ${zone.name}` }),
      h(`span.reading.${zone.comfort === "ok" && zone.watched ? "" : tone}`, celsius(zone.temperature_c)),
    ),
    h(
      "div.row.facts",
      h(`span.tag.${tone}`, word),
      zone.window_open && h("span.tag.warn", "Window open?"),
      zone.overridden && h("span.tag.warn", "Overridden at the BMS"),
      h("span.muted.grow", facts.filter(Boolean).join(" · ")),
    ),
    chart({
      key: `zone ${zone.name}`,
      label: `Temperature of ${zone.name} against its band`,
      height: zone.heated ? 92 : 114,
      lines,
      ...axis,
    }),
  );
}

export function plant(state) {
  const { axis, past, ahead } = timeline(state);
  const cycle = state.status.cycle ?? {};
  const card = (title, value, note, lines) =>
    h(
      "div.card",
      h("div.row.top", h("h3.grow", title), h("span.reading", value)),
      h("p.muted", note),
      chart({ key: title, label: title, height: 130, lines, ...axis }),
    );
  return [
    card("Supply water", celsius(cycle.supply_c), supplyNote(cycle), [
      { name: "Asked for", pen: "asked", format: celsius, past: past("supply_setpoint_c"), ahead: [] },
      { name: "Supply", pen: "water", format: celsius, past: past("supply_c"), ahead: ahead(state.plan?.supply_c) },
    ]),
    card("Outdoors", celsius(cycle.outdoor_c), weatherNote(cycle.weather), [
      {
        name: "Outdoors",
        pen: "outdoor",
        format: celsius,
        past: past("outdoor_c"),
        ahead: ahead(state.plan?.outdoor_c),
      },
    ]),
    water(state.zones),
  ];
}

function supplyNote({ overridden, heat_on: heatOn, supply_setpoint_c: setpoint }) {
  if (overridden?.includes("supply_setpoint_c"))
    return [h("span.tag.warn", "Overridden at the BMS"), ` at ${celsius(setpoint)}`];
  if (heatOn === false) return "The boiler rests.";
  return setpoint == null ? "Its setpoint is not known." : `Now set to ${celsius(setpoint)}.`;
}

function weatherNote(weather) {
  if (!weather) return "There is no forecast yet.";
  const trouble = { cached: "Older forecast", held: "No forecast" }[weather.source];
  const credit = /open-meteo/i.test(weather.label)
    ? h("a", { href: "https://open-meteo.com/", rel: "noreferrer" }, weather.label)
    : weather.label;
  return [trouble && [h("span.tag.warn", trouble), " "], credit];
}

function water(zones) {
  const flowing = zones.filter((zone) => zone.heated && zone.flow_kg_s != null);
  const sum = (list) => list.reduce((total, zone) => total + zone.flow_kg_s, 0);
  const total = sum(flowing);
  if (flowing.length > FLOWS_SHOWN + 1) flowing.sort((a, b) => b.flow_kg_s - a.flow_kg_s);
  const rest = flowing.length > FLOWS_SHOWN + 1 ? flowing.splice(FLOWS_SHOWN) : [];
  const litres = total * 3600;
  const rows = flowing.map((zone) => [zone.name, zone.flow_kg_s, percent(zone.flow_kg_s / total, rest.length ? 1 : 0)]);
  return h(
    "div.card",
    h(
      "div.row.top",
      h("h3.grow", "Share of the water"),
      h("span.reading", flowing.length ? `${number(litres)}\u00a0l/h` : "–"),
    ),
    h("p.muted", "Estimated from the valves and the pump."),
    litres >= 5 ? bars("water", rows) : h("p", flowing.length ? "The valves are shut." : "There is no estimate yet."),
    litres >= 5 &&
      rest.length > 0 &&
      h("p.muted", `The other ${rest.length} zones share ${percent(sum(rest) / total)}.`),
  );
}
