// The report's card on the estimated saving.

import { h, table } from "./dom.js";
import { hours, kwh, money, number } from "./format.js";
import { waiting } from "./glance.js";
import {
  atFactors,
  atPrices,
  comfortCaveat,
  isMixed,
  otherMeasures,
  overBestCurve,
  savingAmount,
  savingVerdict,
  subject,
} from "./saving.js";
import { verdictOf } from "./trial.js";

const NO_BEST_CURVE = {
  "none-as-warm": "No curve was found that keeps the rooms as warm, however it is tuned.",
  "too-large": "The search for the best curve would take too long for this building and period.",
};

export function estimate(report, link) {
  return h(
    "div.card.double",
    h("h3", `${subject(report.sources)}, beside the heating curve`),
    savings(report),
    link,
    report.trial && h("p", h("b", "Trial. "), verdictOf(report.trial)),
  );
}

function savings(report) {
  const { replay_done: done, saving, shadow_saving: shadow, sources } = report;
  if (!done) return waiting(null);
  if (!saving && !shadow) return h("p.muted", "There is no estimate: it takes a day in control or shadow mode.");
  return [
    saving && comparison(saving, false, sources, report),
    shadow && comparison(shadow, true, sources, saving ? null : report),
    h(
      "p.muted",
      "A model estimate, not a measurement: all columns come from the same model, on the same weather and gains. ",
      "One degree-hour is one zone, one degree outside its band, for one hour.",
    ),
  ];
}

/** `report` is given if its best curve belongs to this saving. */
function comparison(saving, isShadow, sources, report) {
  const storedKwh = Math.abs(saving.stored_fuel_kwh);
  const stored =
    storedKwh >= 0.5 &&
    ` That allows for ${isMixed(sources) ? "the heat" : kwh(storedKwh)} still stored in the building's mass.`;
  const skipped =
    saving.not_acting_h >= 1 &&
    ` Another ${hours(saving.not_acting_h)} count for nothing: the controller could not act, or readings are missing.`;
  const best = report?.best_curve?.saving;
  const sides = [
    [isShadow ? "If in control" : "Controller", saving.controller],
    ["Heating curve", saving.curve],
    best?.hours === saving.hours && ["Best curve", best.curve],
  ];
  return [
    h(
      "p",
      h("b", savingVerdict(saving, isShadow, sources)),
      `: ${savingAmount(saving, sources)} in ${hours(saving.hours)} of ${isShadow ? "shadow mode" : "control"}.`,
      stored,
      ` ${otherMeasures(saving, sources)} `,
      comfortCaveat(saving),
      skipped,
    ),
    report && bestCurve(report),
    replayed(saving, sources, sides.filter(Boolean)),
  ];
}

function bestCurve(report) {
  const { best_curve: best, best_curve_done: done, sources } = report;
  if (best?.saving)
    return h(
      "p",
      h("b", overBestCurve(report)),
      ` That is ${savingAmount(best.saving, sources)}. ${otherMeasures(best.saving, sources)}`,
    );
  const pending = done
    ? "The best curve could not be found; the daemon's log says why."
    : "The best curve is being sought.";
  return h("p.muted", NO_BEST_CURVE[best?.why_none] ?? `${pending} Against that, the saving is usually smaller.`);
}

function replayed(saving, sources, sides) {
  const row = (label, figure, format = number) => [label, ...sides.map(([, side]) => format(figure(side)))];
  const rowsBy = (key, label) => {
    const names = Object.keys(saving.curve[key]);
    return names.length > 1 ? names.map((name) => row(`${label} ${name}, kWh`, (side) => side[key][name])) : [];
  };
  const tenths = (value) => number(value, 1);
  const unprotected = (side) => side.heated_too_cold_kh - side.protected_too_cold_kh;
  return table(
    "table",
    ["Replayed", ...sides.map(([title]) => title)],
    [
      !isMixed(sources) && row(`${subject(sources)}, kWh`, (side) => side.fuel_kwh),
      ...rowsBy("bought_kwh", "Bought by"),
      row("Heat, kWh", (side) => side.heat_kwh),
      ...rowsBy("circuit_heat_kwh", "Heat to"),
      row(`Cost${atPrices(saving)}`, (side) => side.cost, money),
      saving.curve.peak_cost > 0 && row("Share of the peak charge", (side) => side.peak_cost, money),
      row(`CO₂${atFactors(saving)}, kg`, (side) => side.co2_kg),
      row("Too cold, degree-hours", (side) => side.heated_too_cold_kh, tenths),
      sides.some(([, side]) => unprotected(side) > 0.05) &&
        row("Of that, in zones without a sensor", unprotected, tenths),
      row("Too warm, degree-hours", (side) => side.heated_too_warm_kh, tenths),
    ].filter(Boolean),
  );
}
