// The plant room: its circuits, sources and prices, with the weather and the water.

import { bars, chart } from "./chart.js";
import { h } from "./dom.js";
import { celsius, kg, kw, money, number, percent, price } from "./format.js";
import { timeline } from "./timeline.js";

const FLOWS_SHOWN = 7;
const IDLE_W = 50;
const KINDS = { boiler: "Boiler", "heat-pump": "Heat pump", district: "District heat" };

const circuitsOf = ({ status }) => status.cycle?.circuits ?? [{ name: "", steering: "setpoint" }];
const sourcesOf = ({ status }) => status.cycle?.sources ?? [];
const circuitSeries = (state, { name }, role) => (circuitsOf(state).length > 1 ? `circuits.${name}.${role}` : role);
const sourceSeries = (state, { name }, role) =>
  sourcesOf(state).length > 1 ? `sources.${name}.${role}` : role === "bought_w" ? "fuel_w" : role;
const named = (list, { name }) => list?.find((one) => one.name === name);

export function seriesFor(state) {
  const circuit = (one) => ["supply_c", "supply_setpoint_c", "return_c"].map((role) => circuitSeries(state, one, role));
  const source = (one) => ["bought_w", "price_per_kwh"].map((role) => sourceSeries(state, one, role));
  return ["outdoor_c", ...circuitsOf(state).flatMap(circuit), ...sourcesOf(state).flatMap(source)];
}

export function plant(state) {
  const line = timeline(state);
  const sources = sourcesOf(state);
  const tariffs = sources.filter((one, at) => sources.findIndex(({ tariff }) => tariff === one.tariff) === at);
  const priceCards = tariffs.map((source) => priceCard(state, source, line)).filter(Boolean);
  // Of a lone boiler with no tariff there is nothing to tell that the supply does not.
  const isPlain = sources.length === 1 && sources[0].kind === "boiler" && !sources[0].price_is_known;
  return [
    state.status.cycle?.hot_water &&
      h(
        "p.card.wide",
        h("span.tag.warn", "Hot water"),
        " The tank is being charged, or just was. Meanwhile the supply may be far from its setpoint.",
      ),
    circuitsOf(state).map((circuit) => circuitCard(state, circuit, line)),
    (isPlain && !priceCards.length ? [] : sources).map((source) => sourceCard(state, source, line)),
    priceCards,
    outdoorCard(state, line),
    water(state.zones),
  ];
}

function card(title, value, notes, spec) {
  return h(
    "div.card.plot",
    { role: "group", "aria-label": title },
    h("div.row.top", h("h3.grow", title), h("span.reading", value)),
    h(
      "div.muted",
      notes.filter(Boolean).map((note) => h("p", note)),
    ),
    chart({ label: title, height: 130, ...spec }),
  );
}

function circuitCard(state, circuit, { axis, past, ahead }) {
  const series = (role) => past(circuitSeries(state, circuit, role));
  const returns = series("return_c");
  const lines = [
    {
      name: circuit.steering === "setpoint" ? "Asked for" : "BMS's aim ≈",
      pen: "asked",
      format: celsius,
      past: series("supply_setpoint_c"),
      ahead: [],
    },
    returns.some(([, value]) => value != null) && {
      name: "Return",
      pen: "return",
      format: celsius,
      past: returns,
      ahead: [],
    },
    {
      name: "Supply",
      pen: "water",
      format: celsius,
      past: series("supply_c"),
      ahead: ahead(named(state.plan?.circuits, circuit)?.supply_c),
    },
  ].filter(Boolean);
  const isOnly = circuitsOf(state).length === 1;
  const facts = [
    circuit.return_c != null && `Return ${celsius(circuit.return_c)}.`,
    circuit.flow_m3_h != null && `Flow ${number(circuit.flow_m3_h, 2)}\u00a0m³/h.`,
    !isOnly && circuit.heat_w != null && `Heat\u00a0≈\u00a0${kw(circuit.heat_w)}.`,
  ];
  return card(
    isOnly ? "Supply water" : `Supply: ${circuit.name}`,
    celsius(circuit.supply_c),
    [steeringNote(state, circuit), facts.filter(Boolean).join(" ")],
    { key: `circuit ${circuit.name}`, lines, ...axis },
  );
}

function steeringNote(state, circuit) {
  const { overridden = [], heat_on: heatOn } = state.status.cycle ?? {};
  const { steering, supply_setpoint_c: setpoint, offset_k: offset } = circuit;
  if (steering === "watched") return "Only watched: the BMS sets it.";
  const isOffset = steering === "offset";
  const value = isOffset ? offset : setpoint;
  const place = !isOffset
    ? celsius(setpoint)
    : `${offset ? `${celsius(Math.abs(offset))} ${offset > 0 ? "over " : "under "}` : ""}the BMS's own curve`;
  if (overridden.includes(circuitSeries(state, circuit, isOffset ? "supply_offset_k" : "supply_setpoint_c")))
    return [h("span.tag.warn", "Overridden at the BMS"), value != null && ` to ${place}`];
  if (heatOn === false) return "The heating rests.";
  return value == null ? `Its ${steering} is not known.` : `Now set to ${place}.`;
}

function sourceCard(state, source, { axis, past, ahead }) {
  const inKw = (points) => points.map(([time, watts]) => [time, watts == null ? null : watts / 1000]);
  const bought = {
    name: "Bought, kW ≈",
    pen: "bought",
    format: (value) => kw(value * 1000),
    past: inKw(past(sourceSeries(state, source, "bought_w"))),
    ahead: inKw(ahead(named(state.plan?.sources, source)?.bought_w)),
  };
  const kind = KINDS[source.kind];
  const estimate =
    source.heat_w == null
      ? "There is no estimate yet."
      : source.heat_w < IDLE_W
        ? "By the model it gives the rooms no heat now."
        : `By the model it gives the rooms ${kw(source.heat_w)}. An hour of that costs ` +
          `${money(source.cost_per_h)}, and emits ${kg(source.co2_kg_per_h, 1)} of CO₂.`;
  return card(
    source.name === source.kind ? kind : `${kind}: ${source.name}`,
    source.bought_w == null ? "–" : `≈\u00a0${kw(source.bought_w)}`,
    [[`Buys ${source.tariff} at ${price(source.price_per_kwh)} a kWh. `, guessed(source)], estimate],
    { key: `source ${source.name}`, lines: [bought], unit: "", least: 1, ...axis },
  );
}

const guessed = (source) => !source.price_is_known && h("span.tag.warn", "Assumed price");

/** Only for a price that varies. */
function priceCard(state, source, { axis, past, ahead }) {
  const planned = named(state.plan?.sources, source);
  const coming = ahead(planned?.price_per_kwh);
  const line = (name, pen, points) => ({ name, pen, format: price, stairs: true, past: points, ahead: [] });
  const known = past(sourceSeries(state, source, "price_per_kwh")).filter(([time]) => !(time >= coming[0]?.[0]));
  const lines = [
    line("Price", "price", [...known, ...coming.slice(0, planned?.known_steps)]),
    coming.length > planned?.known_steps && line("Guessed", "asked", coming.slice(planned.known_steps)),
  ].filter(Boolean);
  const prices = lines.flatMap((one) => one.past.map(([, value]) => value?.toFixed(4))).filter(Boolean);
  return (
    new Set(prices).size > 1 &&
    card(`Price of ${source.tariff}`, price(source.price_per_kwh), [["For each kWh. ", guessed(source)], source.price_label], {
      key: `price ${source.tariff}`,
      lines,
      unit: "",
      least: 0.01,
      ...axis,
    })
  );
}

function outdoorCard({ status, plan }, { axis, past, ahead }) {
  const lines = [
    { name: "Outdoors", pen: "outdoor", format: celsius, past: past("outdoor_c"), ahead: ahead(plan?.outdoor_c) },
  ];
  const { outdoor_c: outdoor, weather } = status.cycle ?? {};
  return card("Outdoors", celsius(outdoor), [weatherNote(weather)], { key: "outdoors", lines, ...axis });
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
      h("span.reading", flowing.length ? `≈\u00a0${number(litres)}\u00a0l/h` : "–"),
    ),
    h("p.muted", "Estimated from the valves and pumps."),
    litres >= 5 ? bars("water", rows) : h("p", flowing.length ? "The valves are shut." : "There is no estimate yet."),
    litres >= 5 &&
      rest.length > 0 &&
      h("p.muted", `The other ${rest.length} zones share ${percent(sum(rest) / total)}.`),
  );
}
