// The weekly schedules and their bands, and whose they are.

import { button, h } from "./dom.js";
import { WEEK, band, count, fullDay, moment, some } from "./format.js";
import { more } from "./glance.js";

const SCHEDULES_SHOWN = 3;
const DAY_MINUTES = 1440;

export const minutes = (time) => 60 * time.slice(0, 2) + +time.slice(3, 5);
export const daysOf = (period) => WEEK.filter((name) => period.days.includes(name.toLowerCase()));
export const zonesText = (zones, everyZone = "Every zone") => (zones ? some(zones) : everyZone);

function daysText(period) {
  const days = daysOf(period);
  const isRun = days.length > 2 && WEEK.join().includes(days.join());
  return isRun ? `${days[0]}–${days.at(-1)}` : days.join(", ");
}

export function scheduleText({ occupied, occupied_c: inUse, unoccupied_c: empty }) {
  const hours = occupied.map((period) => `${daysText(period)} ${period.from}–${period.to}`).join("; ");
  return `${hours || "No occupied hours"}. Occupied ${band(...inUse)}, otherwise ${band(...empty)}.`;
}

/** Hours that run past midnight are drawn on both days, and named on the first. */
function week({ occupied }) {
  const on = (name) => occupied.filter((period) => daysOf(period).includes(name));
  const isOvernight = (period) => period.to < period.from;
  const share = (value) => `${(100 * value) / DAY_MINUTES}%`;
  const bar = (from, to) => h("rect", { x: share(from), width: share(to - from), height: "100%" });
  const row = (name, index) => [
    h("span", name),
    h(
      "svg",
      { "aria-hidden": true },
      on(name).map((period) => bar(minutes(period.from), isOvernight(period) ? DAY_MINUTES : minutes(period.to))),
      on(WEEK.at(index - 1))
        .filter(isOvernight)
        .map((period) => bar(0, minutes(period.to))),
    ),
    h(
      "span",
      on(name)
        .map((period) => `${period.from}\u2060–\u2060${period.to}`)
        .sort()
        .join(", ") || "–",
    ),
  ];
  return h("div.bars.week", WEEK.map(row));
}

function scheduleCard(state, group) {
  const { zones, schedule, site_file_edited: isEdited } = group;
  const isChanged = group.source === "operator";
  const isOnly = zones.length === state.zones.length;
  const title = isOnly ? "Weekly schedule" : `Weekly schedule of ${some(zones)}`;
  const act = (label, action) => button(label, action, zones[0], { "aria-label": `${label}: ${title}` });
  return h(
    "div.card",
    { role: "group", "aria-label": title },
    h(
      "div.row",
      h("h3.grow", title),
      h(
        `span.tag.${isEdited ? "warn" : isChanged ? "changed" : "plain"}`,
        isChanged ? "Changed here" : "From the site file",
      ),
    ),
    !isOnly &&
      zones.length > 3 &&
      h("details", h("summary.muted", `List the ${count(zones.length, "zone")}`), h("p.muted", zones.join(", "))),
    week(schedule),
    h("p", "Occupied ", h("b", band(...schedule.occupied_c)), ", otherwise ", h("b", band(...schedule.unoccupied_c))),
    isChanged && h("p.muted", `This has held since ${moment(group.since)}`, group.note ? ` · ${group.note}` : "."),
    isEdited &&
      h("p.advice.warn", "The site file has been edited since. That edit is not in use: choose one of the two."),
    isChanged && h("p.muted", `Not in use, the site file's “${group.name}”: ${scheduleText(group.site_file)}`),
    h(
      "div.row",
      act("Change", "schedule"),
      isEdited && act("Keep this one", "keepSchedule"),
      isChanged && act("Go back to the site file's", "fileSchedule"),
    ),
  );
}

export function schedules(state) {
  const { items, days_off: daysOff } = state.schedules;
  const groups = [...items].sort((a, b) => b.site_file_edited - a.site_file_edited);
  const shown = state.expanded.has("schedules") ? groups : groups.slice(0, SCHEDULES_SHOWN);
  const off = some(daysOff.map((text) => fullDay(new Date(text))));
  return [
    shown.map((group) => scheduleCard(state, group)),
    more(state, "schedules", groups.length, SCHEDULES_SHOWN),
    daysOff.length > 0 && h("p.muted", `Days off in the coming month, by the site file: ${off}.`),
  ];
}
