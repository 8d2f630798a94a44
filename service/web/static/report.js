// The weekly and monthly report, the exceptions to the schedule, and advice.

import { bars } from "./chart.js";
import { button, h, table } from "./dom.js";
import {
  DAY,
  band,
  celsius,
  day,
  dayOfMonth,
  hours,
  isoDay,
  keepUnits,
  kwh,
  moment,
  month,
  number,
  percent,
  wall,
} from "./format.js";
import { comfortCaveat, more, readiness, savingVerdict, waiting } from "./glance.js";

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
  return h(
    "div.cards",
    h("div.card.double", h("h3", "Fuel, beside the heating curve"), savings(found)),
    usage(found),
    comfort(state),
  );
}

function savings({ replay_done: done, saving, shadow_saving: shadow }) {
  if (!done) return waiting(null);
  if (!saving && !shadow) return h("p.muted", "There is no estimate: it takes a day in control or shadow mode.");
  return [
    saving && comparison(saving, false),
    shadow && comparison(shadow, true),
    h(
      "p.muted",
      "A model estimate, not a measurement: both columns come from the same model, on the same weather and gains. ",
      "One degree-hour is one zone, one degree outside its band, for one hour.",
    ),
  ];
}

function comparison(saving, isShadow) {
  const row = (label, key, format) => [label, format(saving.controller[key]), format(saving.curve[key])];
  const tenths = (value) => number(value, 1);
  const stored =
    Math.abs(saving.stored_fuel_kwh) >= 0.5 &&
    ` That allows for ${kwh(Math.abs(saving.stored_fuel_kwh))} still stored in the building's mass.`;
  return [
    h(
      "p",
      h("b", savingVerdict(saving, isShadow)),
      `: ${kwh(Math.abs(saving.fuel_kwh))} in ${hours(saving.hours)} of ${isShadow ? "shadow mode" : "control"}.`,
      stored,
      " ",
      comfortCaveat(saving),
    ),
    table(
      "table",
      ["Replayed", isShadow ? "If in control" : "Controller", "Heating curve"],
      [
        row("Fuel", "fuel_kwh", kwh),
        row("Heat", "heat_kwh", kwh),
        row("Too cold, degree-hours", "too_cold_kh", tenths),
        row("Too warm, degree-hours", "too_warm_kh", tenths),
        saving.controller.others_too_cold_kh + saving.curve.others_too_cold_kh > 0 &&
          row("Too cold in zones that it cannot set", "others_too_cold_kh", tenths),
      ].filter(Boolean),
    ),
  ];
}

function usage(found) {
  const times = Object.entries(TIMES).filter(([key]) => found.hours[key] > 0);
  const meter = (label, read) =>
    read && [[label, h("span.muted", ` in ${hours(read.hours)}`)], kwh(read.kwh), kwh(read.model_kwh)];
  const meters = [meter("Fuel", found.gas_meter), meter("Heat", found.heat_meter)];
  const rows = [meters[0] ?? ["Fuel", "–", kwh(found.fuel_kwh)], meters[1] ?? ["Heat", "–", kwh(found.heat_kwh)]];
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
    h("h3.later", "Used in all"),
    table("table", ["Energy", "Meter", "Model"], rows),
    h("h3.later", "Predictions"),
    h("p.muted", error),
  );
}

function comfort(state) {
  const all = [...state.report.zones].sort((a, b) => b.watched - a.watched || b.too_cold_kh - a.too_cold_kh);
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
    table("table", headings, (state.expanded.has("comfort") ? all : all.slice(0, ROWS_SHOWN)).map(row)),
    more(state, "comfort", all.length, ROWS_SHOWN),
    h("p.muted", "Hours count from 0.3 °C outside the band. In brackets: degree-hours, counted from its very edge."),
  );
}

export const upkeep = (state) => [
  exceptions(state),
  balancing(state),
  state.status.mode === "control" && readiness(state),
];

function exceptions({ overrides }) {
  const row = (one) => {
    const what = one.band_c
      ? `${one.zone ?? "Every zone"}: ${band(...one.band_c)}`
      : `${one.zone ?? "The building"}: closed`;
    const when = one.band_c
      ? `${moment(one.start)} to ${moment(one.end)}`
      : `${day(wall(one.start))} to ${day(wall(Date.parse(one.end) - 1))}`;
    return h(
      "li.row",
      h("div.grow", h("p", what), h("p.muted", when, one.note && ` · ${one.note}`)),
      button("Remove", "removeOverride", one.id, { "aria-label": `Remove ${what}` }),
    );
  };
  return h(
    "div.card",
    h("h3", "Exceptions to the schedule"),
    h("div.row", button("Set a band", "band"), button("Close the building", "closure")),
    overrides.length ? h("ul.list", overrides.map(row)) : h("p.muted", "There are none."),
  );
}

function balancing(state) {
  const advice = state.balancing;
  if (waiting(advice)) return h("div.card", h("h3", "Balancing"), waiting(advice));
  const short = advice.zones.filter((zone) => zone.short_of);
  const shown = state.expanded.has("advice") ? short : short.slice(0, ADVICE_SHOWN);
  return h(
    "div.card",
    h("h3", "Balancing"),
    h("p", keepUnits(advice.text)),
    h(
      "ul.list.muted",
      shown.map((zone) => h("li", keepUnits(zone.text))),
    ),
    more(state, "advice", short.length, ADVICE_SHOWN),
    h("p.muted", "A model estimate: have it checked before buying anything."),
  );
}
