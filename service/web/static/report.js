// The weekly and monthly report, and advice.

import { bars } from "./chart.js";
import { button, h, table } from "./dom.js";
import { estimate } from "./estimate.js";
import {
  DAY,
  celsius,
  dayOfMonth,
  hours,
  isoDay,
  keepUnits,
  kg,
  kwh,
  money,
  month,
  number,
  percent,
  wall,
} from "./format.js";
import { more, readiness, waiting } from "./glance.js";
import { boughtName } from "./saving.js";

const TIMES = {
  control: "Control",
  fallback: "Control, fallen back",
  curve: "Heating curve",
  shadow: "Shadow",
  off: "Off",
  unrecorded: "No record",
};
const ROWS_SHOWN = 10;
const ADVICE_SHOWN = 4;

export const dayAfter = (text, days) => isoDay(new Date(Date.parse(text) + days * DAY));

export function periods({ period, report, status }) {
  const [first, last] = [report?.first_day, report?.last_day];
  const title = !first
    ? "…"
    : period === "month"
      ? `${month(new Date(first))} ${first.slice(0, 4)}`
      : `${dayOfMonth(new Date(first))} – ${dayOfMonth(new Date(last))}`;
  const isLatest = !last || last >= isoDay(wall(status.now));
  return [
    h(
      "div.row",
      button("‹", "reportDay", first && dayAfter(first, -1), {
        "aria-label": `Previous ${period}`,
        "aria-disabled": !first,
      }),
      h("span", title),
      button("›", "reportDay", last && dayAfter(last, 1), {
        "aria-label": `Next ${period}`,
        "aria-disabled": isLatest,
      }),
    ),
    h(
      "div.choices",
      { role: "group", "aria-label": "Period of the report" },
      [
        ["Weekly", "week"],
        ["Monthly", "month"],
      ].map(([label, name]) => button(label, "period", name, { "aria-pressed": name === period })),
    ),
  ];
}

export function report(state) {
  const found = state.report;
  if (waiting(found)) return h("div.card", waiting(found));
  if (!found.zones.some((zone) => zone.hours))
    return h("div.card", h("p.muted", `There are no readings from this ${state.period}.`));
  return h("div.cards", estimate(found, lastWeek(state)), running(found), usage(found), comfort(state));
}

/** Leads from this week's report to the one whose saving is at the top of the page. */
function lastWeek({ saved, period, report: found }) {
  const { first_day: first, last_day: last } = saved?.report ?? {};
  const isNext = period === "week" && saved?.label === "last week" && last && dayAfter(last, 1) === found.first_day;
  return isNext && button("Show last week", "reportDay", first, { class: "link" });
}

function running(found) {
  const times = Object.entries(TIMES).filter(([key]) => found.hours[key] > 0);
  const error =
    found.rmse_1h_k == null
      ? "Not scored yet."
      : `Typically off by ${celsius(found.rmse_1h_k, 2)} one hour ahead, and by ${celsius(found.rmse_4h_k, 2)} four hours ahead.`;
  return h(
    "div.card",
    h("h3", "Time in each mode"),
    bars(
      "",
      times.map(([key, label]) => [label, found.hours[key], hours(found.hours[key])]),
    ),
    h("h3.later", "Used for heating"),
    meters(found),
    h("h3.later", "Predictions"),
    h("p.muted", error),
  );
}

function meters(found) {
  const bought = (kind) => found.sources.filter((source) => source.kind === kind);
  const sum = (sources) => sources.reduce((total, source) => total + source.bought_kwh, 0);
  const kinds = [
    ["boiler", found.gas_meter],
    ["heat-pump", found.electricity_meter],
  ].filter(([kind, meter]) => meter || bought(kind).length);
  const all = [
    ...kinds.map(([kind, meter]) => [boughtName(kind), meter, sum(bought(kind))]),
    ["Heat", found.heat_meter, found.heat_kwh],
  ];
  const row = ([label, meter, modelled]) =>
    meter
      ? [
          [label, h("span.muted", ` in\u00a0${hours(meter.hours)}`)],
          (meter.hot_water_kwh ? "≈\u00a0" : "") + kwh(meter.kwh - (meter.hot_water_kwh ?? 0)),
          kwh(meter.model_kwh),
        ]
      : [label, "–", kwh(modelled)];
  const tank = all
    .filter(([, meter]) => meter?.hot_water_kwh)
    .map(([label, meter]) => `${kwh(meter.hot_water_kwh)} of the ${kwh(meter.kwh)} of ${label.toLowerCase()}`);
  return [
    table("table", ["Energy", "Meter", "Model"], all.map(row)),
    tank.length > 0 && h("p.muted", `Taken off the meters as hot water, by estimate: ${tank.join(", and ")}.`),
    all.some(([, meter]) => meter && meter.hot_water_kwh == null) &&
      h("p.muted", "A meter reports too seldom to tell hot water apart, so its figure includes that."),
  ];
}

/** A lone boiler with no tariff on one circuit has been told of in full. */
function usage({ sources, circuits }) {
  const isPlain = sources.length === 1 && sources[0].kind === "boiler" && !sources[0].prices_known;
  if (isPlain && circuits.length === 1) return null;
  const source = (one) => [
    one.name,
    kwh(one.heat_kwh),
    kwh(one.bought_kwh),
    [money(one.cost), !one.prices_known && "*"],
    [kg(one.co2_kg), !one.co2_known && "*"],
  ];
  const circuit = (one) => [one.name, kwh(one.heat_kwh), celsius(one.mean_supply_c)];
  return h(
    "div.card.wide",
    h("h3", "By source and circuit"),
    h(
      "div.beside",
      table("table", ["Source", "Heat", "Bought", "Cost", "CO₂"], sources.map(source)),
      table("table", ["Circuit", "Heat", "Mean supply"], circuits.map(circuit)),
    ),
    h(
      "p.muted",
      "Model estimates, without hot water and without any charge for the peak or a warm return.",
      sources.some((one) => !one.prices_known || !one.co2_known) && " * From assumed prices or emission factors.",
    ),
  );
}

function comfort(state) {
  const all = [...state.report.zones].sort((a, b) => b.too_cold_kh - a.too_cold_kh);
  const outside = (time, amount) => `${hours(time)} (${number(amount, 1)})`;
  // Rounded down: a zone that was out of its band never shows 100 %.
  const share = (value) => percent(value == null ? null : Math.floor(value * 100 + 1e-9) / 100);
  const row = (zone) => [
    [zone.zone, !zone.measured && h("span.muted", " estimate")],
    ...(zone.hours
      ? [
          share(zone.occupied_in_band_share),
          outside(zone.too_cold_h, zone.too_cold_kh),
          outside(zone.too_warm_h, zone.too_warm_kh),
          celsius(zone.worst_cold_k),
        ]
      : Array(4).fill("–")),
    celsius(zone.rmse_4h_k, 2),
  ];
  const headings = ["Zone", "In band while occupied", "Too cold", "Too warm", "Deepest dip", "4-hour prediction error"];
  return h(
    "div.card.wide",
    h("h3", "Comfort, coldest zone first"),
    table("table.comfort", headings, (state.expanded.has("comfort") ? all : all.slice(0, ROWS_SHOWN)).map(row)),
    more(state, "comfort", all.length, ROWS_SHOWN),
    h("p.muted", "Hours count from 0.3 °C outside the band. In brackets: degree-hours, counted from its very edge."),
  );
}

export const upkeep = (state) => [balancing(state), state.status.mode === "control" && readiness(state)];

function balancing(state) {
  const advice = state.balancing;
  if (waiting(advice)) return h("div.card", h("h3", "Balancing"), waiting(advice));
  const short = advice.zones.filter((zone) => zone.short_of);
  const shown = state.expanded.has("advice") ? short : short.slice(0, ADVICE_SHOWN);
  return h(
    "div.card",
    h("h3", "Balancing"),
    advice.circuits.map((circuit) => h("p", keepUnits(circuit.text))),
    h(
      "ul.list.muted",
      shown.map((zone) => h("li", keepUnits(zone.text))),
    ),
    more(state, "advice", short.length, ADVICE_SHOWN),
    h("p.muted", "A model estimate: have it checked before buying anything."),
  );
}
