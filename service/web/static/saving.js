// The saving in words, for the top of the page and the report alike.

import { kg, kwh, money, percent } from "./format.js";

const BOUGHT = { boiler: "Fuel", "heat-pump": "Electricity", district: "District heat" };

export const boughtName = (kind) => BOUGHT[kind];

/** Kilowatt-hours of unlike kinds cannot be added up, so there the cost leads. */
export const isMixed = (sources = []) => new Set(sources.map((source) => source.kind)).size > 1;

export const subject = (sources) => (isMixed(sources) ? "Cost" : boughtName(sources?.[0]?.kind ?? "boiler"));

export function savingVerdict(saving, shadow, sources) {
  const share = isMixed(sources) ? saving.cost_share : saving.fuel_share;
  if (share == null) return saving.co2_share == null ? "Hardly any heating" : "Hardly any cost";
  const [amount, use, used] = [percent(Math.abs(share)), ...(isMixed(sources) ? ["cost", "spent"] : ["use", "used"])];
  if (shadow) return share >= 0 ? `Control would save ${amount}` : `Control would ${use} ${amount} more`;
  return share >= 0 ? `About ${amount} saved` : `About ${amount} more ${used}`;
}

export function savingAmount(saving, sources) {
  if (!isMixed(sources)) return kwh(Math.abs(saving.fuel_kwh));
  return `${money(Math.abs(saving.cost))} in money${atPrices(saving)}`;
}

const atPrices = (saving) => (saving.prices_known ? "" : " at assumed prices");

/** The measures that do not lead, each with its own sign: they need not agree. */
export function otherMeasures(saving, sources) {
  const change = (saved, share, format) =>
    `${format(Math.abs(saved))} ${saved >= 0 ? "less" : "more"}` +
    (share == null ? "" : ` (${percent(Math.abs(share))})`);
  const cost = `Cost${atPrices(saving)}: ${change(saving.cost, saving.cost_share, money)}. `;
  const co2 = `CO₂: ${change(saving.co2_kg, saving.co2_share, kg)}.`;
  return isMixed(sources) ? co2 : cost + co2;
}

export const allTooCold = (side) => side.too_cold_kh + side.others_too_cold_kh;

/** A saving that was bought with colder rooms says so, and so does extra energy that bought warmer ones. */
export function comfortCaveat({ controller, curve, hours }) {
  const colder = (cold) => {
    const more = cold(controller) - cold(curve);
    return Math.abs(more) < Math.max(hours / 24, 0.1 * cold(curve)) ? 0 : more;
  };
  if (colder((side) => side.protected_too_cold_kh) > 0) return "Some rooms were colder than under the curve.";
  if (colder(allTooCold) > 0) return "Rooms without a sensor were colder than under the curve.";
  return colder(allTooCold) < 0 ? "The curve would have left rooms colder." : "";
}
