// Past alarms, and the log of changes.

import { get, query } from "./api.js";
import { button, h } from "./dom.js";
import { daysText, eventTexts, overrideTexts } from "./exceptions.js";
import { HOUR, MODES, hours, moment, sentence } from "./format.js";
import { SEVERITIES, waiting } from "./glance.js";
import { scheduleText, zonesText } from "./schedules.js";
import { RIVALS } from "./trial.js";
import { SITE_EDITS } from "./site-edits.js";

export const ROWS_AT_FIRST = 5;
export const MORE_ROWS = 20;
const MOST_ON_A_PAGE = 1000;

/** The newest `wanted` items that pass `keep`. */
async function newest(path, parameters, wanted, keep = () => true) {
  const items = [];
  const limit = Math.min(wanted + MORE_ROWS, MOST_ON_A_PAGE);
  try {
    let before = null;
    do {
      const page = await get(`${path}?${query({ ...parameters, limit, ...(before != null && { before }) })}`);
      items.push(...page.items.filter(keep));
      before = page.next;
    } while (before != null && items.length <= wanted);
  } catch (error) {
    return { problem: error.message };
  }
  return { items: items.slice(0, wanted), hasOlder: items.length > wanted };
}

export async function fetchLog({ caller, logRows }) {
  const [pastAlarms, changes] = await Promise.all([
    newest("alarms", { ended: true }, logRows.alarms, (alarm) => alarm.end),
    caller.role === "operator" ? newest("audit", {}, logRows.changes) : null,
  ]);
  return { pastAlarms, changes };
}

function addedOverride({ zone, zones = zone == null ? null : [zone], ...detail }, time) {
  if (detail.kind === "closure") {
    const days = daysText(new Date(detail.first_day), new Date(detail.last_day));
    return `${zonesText(zones, "The building")}: closed, ${days}`;
  }
  const start = detail.start ?? time;
  const end = detail.end ?? Date.parse(start) + detail.duration_h * HOUR;
  return overrideTexts({ zones, band_c: detail.band_c, start, end }).join(", ");
}

/** By the action's name in the audit log. One that is not here is shown as it is stored. */
const CHANGES = {
  "set-mode": ({ mode, was, until }) =>
    `Mode from ${MODES[was]} to ${MODES[mode]}${until ? `, until ${moment(until)}` : ""}`,
  "end-pause": ({ mode }) => `The pause ended, and the mode returned to ${MODES[mode]}`,
  "add-override": addedOverride,
  "remove-override": (detail) => `Removed ${detail.start ? overrideTexts(detail).join(", ") : "a band or a closure"}`,
  "add-event": (detail) => eventTexts(detail).join(". "),
  "remove-event": (detail) => `Removed ${eventTexts(detail).join(". ")}`,
  "set-schedule": ({ zones, schedule }) =>
    `${zonesText(zones)}: ${schedule ? `new schedule. ${scheduleText(schedule)}` : "back to the site file's schedule"}`,
  "start-trial": ({ rival }) => `Start a trial against ${RIVALS[rival]}`,
  "stop-trial": () => "Stop the trial",
  "end-trial": () => "The trial ended by its rule",
  "acknowledge-alarm": ({ message }) => `Acknowledged: ${message ?? "an alarm"}`,
  "send-test": () => "Sent a test of the alarms",
  ...SITE_EDITS,
};

function asStored(action, { note, refused, ...detail }) {
  const text = (value) => (typeof value === "string" ? value : JSON.stringify(value));
  const told = Object.entries(detail).filter(([, value]) => value != null);
  return [sentence(action.replaceAll("-", " ")), ...told.map(([key, value]) => `${key}: ${text(value)}`)].join(" ");
}

function changeRow({ time, who, action, detail }) {
  return h(
    "li",
    h("p", Object.hasOwn(CHANGES, action) ? CHANGES[action](detail, time) : asStored(action, detail)),
    detail.refused &&
      h("p.advice.warn", `The controller answered: ${detail.refused}${detail.refused.endsWith("?") ? "" : "."}`),
    h("p.muted", `${moment(time)} · ${who}`, detail.note && ` · ${detail.note}`),
  );
}

function alarmRow({ severity, message, start, end, acknowledged }) {
  const lastedH = (Date.parse(end) - Date.parse(start)) / HOUR;
  const lasted = lastedH < 1 ? `${Math.max(Math.round(60 * lastedH), 1)}\u00a0min` : hours(lastedH);
  return h(
    "li",
    h("p", h("span.tag.plain", SEVERITIES[severity][1]), " ", message),
    h("p.muted", `${moment(start)}, for ${lasted}`, acknowledged && ` · acknowledged ${moment(acknowledged)}`),
  );
}

function rows(found, key, row) {
  if (waiting(found)) return waiting(found);
  if (!found.items.length) return h("p.muted", "There are none.");
  return [
    h("ul.list", found.items.map(row)),
    found.hasOlder && button(`Show older ${key}`, "older", key, { class: "link" }),
  ];
}

export function log({ caller, pastAlarms, changes }) {
  const locked = [
    h("p.muted", "Only an operator can read them."),
    caller.operator_exists && button("Show the changes", "showChanges"),
  ];
  const card = (title, content) => h("div.card", { role: "group", "aria-label": title }, h("h3", title), content);
  return [
    card("Past alarms", rows(pastAlarms, "alarms", alarmRow)),
    card("Changes", caller.role === "operator" ? rows(changes, "changes", changeRow) : locked),
  ];
}
