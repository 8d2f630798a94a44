// The zones.

import { chart } from "./chart.js";
import { EFFECT_TONES } from "./dialog.js";
import { button, h } from "./dom.js";
import { band, celsius, keepUnits, percent, sentence } from "./format.js";
import { isProtected, isSetTooLow, isStale, overridesInForce, reading } from "./glance.js";
import { RANGES, timeline } from "./timeline.js";

export const ZONES_ON_A_PAGE = 12;
const COMFORT = {
  cold: ["cold", "Too cold"],
  unknown: ["warn", "No reading"],
  warm: ["warn", "Too warm"],
  ok: ["good", "In band"],
};

/** By a part of its name, or by its circuit's whole name. */
export function isFoundBy(search, zone) {
  const wanted = search.trim().toLowerCase();
  return zone.name.toLowerCase().includes(wanted) || zone.circuits.some((name) => name.toLowerCase() === wanted);
}

const isJudged = (zone) => isProtected(zone) || (zone.heated && zone.comfort === "cold");

/** In a large site, trouble comes first. */
function matching({ zones, search }) {
  const trouble = (zone) => (zones.length > ZONES_ON_A_PAGE ? Object.keys(COMFORT).indexOf(zone.comfort) : 0);
  const isRanked = zones.length > ZONES_ON_A_PAGE ? isJudged : isProtected;
  const rank = (zone) => (isRanked(zone) ? 2 * trouble(zone) + !zone.watched : 9);
  return zones.filter((zone) => isFoundBy(search, zone)).sort((a, b) => rank(a) - rank(b));
}

export const zonesShown = (state) => matching(state).slice(state.firstZone, state.firstZone + ZONES_ON_A_PAGE);

const airSeries = (zone) => `${zone.name}.${zone.has_sensor ? "temperature_c" : "estimate_c"}`;

export function seriesFor(zones) {
  const of = (zone) => [
    airSeries(zone),
    ...["low_c", "high_c", "valve", "opening"].map((name) => `${zone.name}.${name}`),
  ];
  return zones.flatMap(of);
}

export const ranges = (state) =>
  Object.keys(RANGES).map((name) => button(name, "range", name, { "aria-pressed": name === state.range }));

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

function verdict(zone) {
  if (!isJudged(zone)) return ["plain", zone.has_sensor && "Not controlled"];
  const [tone, word] = COMFORT[zone.comfort];
  if (zone.has_sensor) return [tone, word];
  return [tone, zone.comfort === "unknown" ? "No estimate" : `Probably ${word.toLowerCase()}`];
}

/** For a room that takes no setpoint, while its thermostat keeps it cold or it has a band set by hand. */
function advice(state, zone) {
  const isByHand = overridesInForce(state).some((one) => one.band_c && one.zone === zone.name);
  if (!zone.effect || !(isByHand || isSetTooLow(zone))) return null;
  return h(`p.advice.${EFFECT_TONES[zone.effect.kind]}`, keepUnits(zone.effect.text));
}

function zoneCard(state, zone, { axis, past, ahead }) {
  const planned = state.plan?.zones?.[zone.name] ?? {};
  const [tone, word] = isStale(state) ? ["plain", "Out of date"] : verdict(zone);
  const valve = past(`${zone.name}.valve`, `${zone.name}.opening`).map(([time, measured, estimated]) => [
    time,
    measured ?? estimated,
  ]);
  const [roomName, valveName] = [zone.has_sensor ? "Room" : "Room ≈", zone.valve_measured ? "Valve" : "Valve ≈"];
  const lines = [
    zone.heated && {
      name: "Band",
      pen: "band",
      format: band,
      past: trimmed(past(`${zone.name}.low_c`, `${zone.name}.high_c`)),
      ahead: ahead(planned.low_c, planned.high_c),
    },
    { name: roomName, pen: "air", format: celsius, past: past(airSeries(zone)), ahead: ahead(planned.temperature_c) },
    zone.heated && { name: valveName, pen: "valve", format: percent, past: valve, ahead: ahead(planned.opening) },
  ].filter(Boolean);
  const readingTone = tone !== "good" ? tone : zone.has_sensor ? "" : "plain";
  const basis = zone.has_sensor ? zone.heated && !zone.controlled && "Measured" : "Estimate: no sensor";
  const facts = [
    zone.heated ? zone.low_c != null && band(zone.low_c, zone.high_c) : "no radiator",
    zone.valve != null && `valve ${zone.valve_measured ? "" : "≈\u00a0"}${percent(zone.valve)}`,
    zone.setting_c != null && `thermostat\u00a0≈\u00a0${celsius(zone.setting_c)}`,
  ];
  return h(
    "article.card.plot",
    { "aria-label": zone.name },
    h(
      "div.row.top",
      h("h3.grow", zone.name),
      button("Set band", "band", zone.name, { class: "link", "aria-label": `Set band of ${zone.name}` }),
      h(`span.reading.${readingTone}`, reading(zone)),
    ),
    h(
      "div.row.facts",
      word && h(`span.tag.${tone}`, word),
      basis && h("span.tag.plain", basis),
      state.status.cycle?.circuits.length > 1 && zone.circuits.map((name) => h("span.tag.plain", `${name} circuit`)),
      zone.window_open && h("span.tag.warn", "Window open?"),
      zone.overridden && h("span.tag.warn", "Overridden at the BMS"),
      h("span.muted.grow", facts.filter(Boolean).join(" · ")),
    ),
    !isStale(state) && advice(state, zone),
    chart({
      key: `zone ${zone.name}`,
      label: `Temperature of ${zone.name} against its band`,
      height: zone.heated ? 92 : 114,
      lines,
      ...axis,
    }),
  );
}
