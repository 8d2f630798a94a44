// Numbers and times in words. Times are the building's, wherever the reader is.

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;
const DAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
export const WEEK = [...DAYS.slice(1), DAYS[0]];
export const MODES = { control: "control", curve: "heating curve", shadow: "shadow", off: "off" };

let siteClock;
let siteYear;

export function useSiteClock({ timezone: timeZone, now }) {
  const fields = ["year", "month", "day", "hour", "minute", "second"].map((name) => [name, "numeric"]);
  siteClock = new Intl.DateTimeFormat("en-US", { timeZone, hourCycle: "h23", ...Object.fromEntries(fields) });
  siteYear = wall(now).getUTCFullYear();
}

/** A Date whose UTC fields show the building's wall clock. */
export function wall(time) {
  const part = Object.fromEntries(siteClock.formatToParts(new Date(time)).map(({ type, value }) => [type, +value]));
  return new Date(Date.UTC(part.year, part.month - 1, part.day, part.hour, part.minute, part.second));
}

export function fromWall(wallMs) {
  const guess = wallMs - (wall(wallMs) - wallMs);
  return guess - (wall(guess) - wallMs);
}

export const isoDay = (date) => date.toISOString().slice(0, 10);
export const clock = (date) => date.toISOString().slice(11, 16);
export const weekday = (date) => DAYS[date.getUTCDay()];
export const month = (date) => MONTHS[date.getUTCMonth()];
export const dayOfMonth = (date) => `${date.getUTCDate()} ${month(date)}`;
export const day = (date) => `${weekday(date)} ${dayOfMonth(date)}`;
/** With its year, if that is not this one. */
export const fullDay = (date) => day(date) + (date.getUTCFullYear() === siteYear ? "" : ` ${date.getUTCFullYear()}`);
export const moment = (time) => `${fullDay(wall(time))}, ${clock(wall(time))}`;

export function number(value, decimals = 0) {
  if (value == null) return "–";
  const rounded = +value.toFixed(decimals) || 0; // not −0
  return rounded.toLocaleString("en-GB", { minimumFractionDigits: decimals }).replace("-", "−");
}

const withUnit = (value, decimals, unit) => (value == null ? "–" : `${number(value, decimals)}\u00a0${unit}`);
export const celsius = (value, decimals = 1) => withUnit(value, decimals, "°C");
export const percent = (share, decimals = 0) => withUnit(share == null ? null : share * 100, decimals, "%");
export const kwh = (value) => withUnit(value, 0, "kWh");
export const kw = (watts) => withUnit(watts == null ? null : watts / 1000, 1, "kW");
export const kg = (value, decimals = 0) => withUnit(value, decimals, "kg");
// The site file names no currency.
export const money = (value) => number(value, 2);
export const price = (value) => number(value, 3);
export const hours = (value) => `${+value.toFixed(2)}\u00a0h`;
export const band = (low, high) => `${+low.toFixed(2)}–${+high.toFixed(2)}\u00a0°C`;
export const count = (amount, noun) => `${amount} ${noun}${amount === 1 ? "" : "s"}`;
export const some = (names) => names.slice(0, 3).join(", ") + (names.length > 3 ? ` and ${names.length - 3} more` : "");
export const keepUnits = (text) => text.replaceAll(" °C", "\u00a0°C");
export const sentence = (text) => text[0].toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");
