// The estimated saving in words, for the top of the page and the report alike.

import { hours, kg, kwh, money, number, percent, sentence } from "./format.js";

const BOUGHT = { boiler: "Fuel", "heat-pump": "Electricity", district: "District heat" };

export const boughtName = (kind) => BOUGHT[kind];

/** Kilowatt-hours of unlike kinds cannot be added up, so there the cost leads. */
export const isMixed = (sources = []) => new Set(sources.map((source) => source.kind)).size > 1;

export const subject = (sources) => (isMixed(sources) ? "Cost" : boughtName(sources?.[0]?.kind ?? "boiler"));

export function savingVerdict(saving, shadow, sources) {
  const share = isMixed(sources) ? saving.cost_share : saving.fuel_share;
  if (share == null) return saving.co2_share == null ? "Hardly any heating" : "Hardly any cost";
  const [amount, use, used] = [percent(Math.abs(share)), ...(isMixed(sources) ? ["cost", "spent"] : ["use", "used"])];
  if (Math.abs(share) < 0.005) return shadow ? "Control would save nothing" : "Nothing saved";
  if (shadow) return share >= 0 ? `Control would save ${amount}` : `Control would ${use} ${amount} more`;
  return share >= 0 ? `About ${amount} saved` : `About ${amount} more ${used}`;
}

export function savingAmount(saving, sources) {
  if (!isMixed(sources)) return kwh(Math.abs(saving.fuel_kwh));
  return `${money(Math.abs(saving.cost))} in money${atPrices(saving)}`;
}

export const atPrices = (saving) => (saving.prices_known ? "" : " at assumed prices");
export const atFactors = (saving) => (saving.co2_known ? "" : " at assumed emission factors");

const co2 = (value) => kg(value, value < 10 ? 1 : 0);
const change = (saved, format) => `${format(Math.abs(saved))} ${saved >= 0 ? "less" : "more"}`;

/** The measures that do not lead, each with its own sign: they need not agree. */
export function otherMeasures(saving, sources) {
  const of = (share) => (share == null ? "" : ` (${percent(Math.abs(share))})`);
  const cost = `Cost${atPrices(saving)}: ${change(saving.cost, money)}${of(saving.cost_share)}. `;
  const emitted = `CO₂${atFactors(saving)}: ${change(saving.co2_kg, co2)}${of(saving.co2_share)}.`;
  return isMixed(sources) ? emitted : cost + emitted;
}

function otherMeasuresInBrief(saving, sources) {
  const rate = (isKnown) => (isKnown ? "" : " at an assumed rate");
  const cost = `Cost ${change(saving.cost, money)}${rate(saving.prices_known)}. `;
  return `${isMixed(sources) ? "" : cost}CO₂ ${change(saving.co2_kg, co2)}${rate(saving.co2_known)}.`;
}

/** A saving that was bought with colder rooms says so, and so does extra energy that bought warmer ones. */
export function comfortCaveat({ controller, curve, hours }) {
  const colder = (key) => {
    const more = controller[key] - curve[key];
    return Math.abs(more) < Math.max(hours / 24, 0.1 * curve[key]) ? 0 : more;
  };
  if (colder("protected_too_cold_kh") > 0) return "Some rooms were colder than under the curve.";
  if (colder("heated_too_cold_kh") > 0) return "Rooms without a sensor were colder than under the curve.";
  return colder("heated_too_cold_kh") < 0 ? "The curve would have left rooms colder." : "";
}

/** The saving over the second rival, if it has been found. It may lag behind the first by a day. */
export function overBestCurve({ saving, shadow_saving: shadow, best_curve: best, sources }) {
  if (!best?.saving) return null;
  const lag = best.saving.hours < (saving ?? shadow).hours ? `, in the first ${hours(best.saving.hours)}` : "";
  const verdict = savingVerdict(best.saving, !saving, sources);
  return `Against the best curve that is as warm${lag}: ${verdict[0].toLowerCase()}${verdict.slice(1)}.`;
}

/** The card at the top of the page: its tone, its verdict and its details. */
export function savedCard(report, trials) {
  const trial = trials?.items?.[0];
  const found = trial?.saving?.[trial.judged_by];
  const measured = found && `Measured in a trial: ${percent(found.share, 1)} saved (${shareBounds(found)}).`;
  return ["plain", ...estimated(report), measured || (trial && !trial.ended && "A trial is measuring it.")];
}

export const shareBounds = (found) => `${number(100 * found.share_low, 1)} to ${number(100 * found.share_high, 1)}`;

function estimated(report) {
  if (report?.problem) return ["Not available", sentence(report.problem)];
  if (!report?.replay_done) return ["Working it out…"];
  const { sources } = report;
  const saving = report.saving ?? report.shadow_saving;
  if (!saving) return ["No estimate yet", "It takes a day in control or shadow mode."];
  return [
    savingVerdict(saving, !report.saving, sources),
    `${savingAmount(saving, sources)}: a model estimate, against the heating curve. ${comfortCaveat(saving)}`,
    otherMeasuresInBrief(saving, sources),
    overBestCurve(report),
  ];
}
