// Exceptions to the schedule: events, closures, and bands set by hand.

import { button, h } from "./dom.js";
import { band, fullDay, moment, wall, weekday } from "./format.js";
import { more } from "./glance.js";
import { zonesText } from "./schedules.js";

const ROWS_SHOWN = 6;

/** What and when, as the next. */
export function overrideTexts({ zones, band_c: bounds, start, end }) {
  if (bounds) return [`${zonesText(zones)}: ${band(...bounds)}`, `${moment(start)} to ${moment(end)}`];
  return [`${zonesText(zones, "The building")}: closed`, daysText(wall(start), wall(Date.parse(end) - 1))];
}

export const daysText = (...ends) => [...new Set(ends.map(fullDay))].join(" to ");

export function eventTexts({ zones, band_c: bounds, ...event }) {
  const what = `${zonesText(zones)}: ${event.weekly ? "weekly event" : "event"}${bounds ? `, ${band(...bounds)}` : ""}`;
  return [what, eventTime(event)];
}

export function eventTime({ day, start_time: start, end_time: end, weekly, last_day: last }) {
  const hours = `${start} to ${end}${end < start ? " the next day" : ""}`;
  const first = new Date(day);
  if (!weekly) return `${fullDay(first)}, ${hours}`;
  return `Every ${weekday(first)}, ${hours}, from ${fullDay(first)}${last ? ` until ${fullDay(new Date(last))}` : ""}`;
}

/** The API lists a closure of several zones once for each. */
function joined(overrides) {
  const byId = new Map();
  for (const one of overrides)
    byId.set(one.id, { ...one, zones: one.zone == null ? null : [...(byId.get(one.id)?.zones ?? []), one.zone] });
  return [...byId.values()];
}

/** What outranks an event at its next time, which would otherwise be found out in a cold room. */
function obstacle(event, overrides) {
  const found = overrides.find(
    (one) =>
      (one.band_c || event.weekly) &&
      Date.parse(one.start) < Date.parse(event.next_end) &&
      Date.parse(one.end) > Date.parse(event.next_start) &&
      (one.zone == null || (event.zones?.includes(one.zone) ?? true)),
  );
  const day = fullDay(wall(event.next_start));
  if (found?.band_c) return `On ${day} the band set by hand, ${band(...found.band_c)}, outranks it.`;
  return found && `On ${day} a closure outranks it. To heat all the same, add a single event.`;
}

export function exceptions(state) {
  const row = (one, start, [what, when], action, caution) => ({
    start: Date.parse(start),
    node: h(
      "li.row",
      h(
        "div.grow",
        h("p", what, " ", Date.parse(start) <= Date.parse(state.status.now) && h("span.tag.changed", "Now")),
        h("p.muted", when, one.note && ` · ${one.note}`),
        one.zones?.length > 3 && h("details", h("summary.muted", "Which zones"), h("p.muted", one.zones.join(", "))),
        caution && h("p.advice.warn", caution),
      ),
      button("Remove", action, one.id, { "aria-label": `Remove ${what}, ${when}` }),
    ),
  });
  const rows = [
    ...joined(state.overrides).map((one) => row(one, one.start, overrideTexts(one), "removeOverride")),
    ...state.events.map((one) =>
      row(one, one.next_start, eventTexts(one), "removeEvent", obstacle(one, state.overrides)),
    ),
  ]
    .sort((a, b) => a.start - b.start)
    .map(({ node }) => node);
  return h(
    "div.card",
    h("h3", "Exceptions to the schedule"),
    h(
      "div.row",
      button("Add an event", "event"),
      button("Close for some days", "closure"),
      button("Set a band", "band"),
    ),
    rows.length
      ? h("ul.list", state.expanded.has("exceptions") ? rows : rows.slice(0, ROWS_SHOWN))
      : h("p.muted", "There are none."),
    more(state, "exceptions", rows.length, ROWS_SHOWN),
  );
}
