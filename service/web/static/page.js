// The page's state: fetches it, draws it, and acts on what is pressed.

import { downloadCsv, get, getOptional, keepToken, keptToken, query, request, takeTokenFromLink } from "./api.js";
import { button, byId, h, show } from "./dom.js";
import { sentence, useSiteClock } from "./format.js";
import { exceptions } from "./exceptions.js";
import * as forms from "./forms.js";
import * as top from "./glance.js";
import * as logs from "./log.js";
import { fetchNotifications, notifications, sendTest } from "./notifications.js";
import * as plant from "./plant.js";
import * as reports from "./report.js";
import * as scheduleForms from "./schedule-forms.js";
import { schedules } from "./schedules.js";
import { RANGES } from "./timeline.js";
import * as trialForms from "./trial-forms.js";
import { trials } from "./trial.js";
import * as rooms from "./zones.js";

const POLL_MS = 4000;
const INSIGHT_EVERY_MS = 12_000;
const FEW_DAYS_H = 72;

const state = { range: "Day", period: "week", reportDay: null, search: "", firstZone: 0, expanded: new Set() };
state.logRows = { alarms: logs.ROWS_AT_FIRST, changes: logs.ROWS_AT_FIRST };
const latestCall = {};

function draw() {
  document.querySelector("main").hidden = !state.status;
  if (state.locked) {
    show(byId("header"), h("h1.grow", "Heating"), button("Sign in", "signIn"));
    return show(byId("banner"), h("p.card", "Sign in to see this building."));
  }
  show(byId("banner"), top.banner(state));
  if (!state.status) return;
  document.title = `${state.status.site}: heating`;
  document.body.classList.toggle("stale", top.isStale(state));
  byId("search").hidden = state.zones.length <= rooms.ZONES_ON_A_PAGE;
  const parts = {
    header: top.header,
    "fast-forward": top.fastForward,
    glance: top.glance,
    attention: top.attention,
    ranges: rooms.ranges,
    zones: rooms.zones,
    schedules,
    exceptions,
    plant: plant.plant,
    periods: reports.periods,
    report: reports.report,
    trial: trials,
    upkeep: reports.upkeep,
    log: logs.log,
    notifications,
  };
  for (const [id, part] of Object.entries(parts)) show(byId(id), part(state));
}

/** Merges what `fetcher` gives into the state, unless a later call of the same name has overtaken it. */
async function load(name, fetcher) {
  const call = (latestCall[name] = {});
  const found = await fetcher();
  if (latestCall[name] !== call) return;
  Object.assign(state, found);
  draw();
}

async function fetchPresent() {
  try {
    const [status, zones, alarms, overrides, events, schedules, caller] = await Promise.all(
      ["status", "zones", "alarms", "overrides", "events", "schedules", "caller"].map((path) => get(path)),
    );
    useSiteClock(status);
    return {
      status,
      zones: zones.items,
      alarms: alarms.items,
      overrides: overrides.items,
      events: events.items,
      schedules,
      caller,
      signedIn: Boolean(keptToken()),
      offline: null,
      locked: false,
    };
  } catch (error) {
    if (error.status !== 401) return { offline: error.message, locked: false };
    if (!keptToken()) return { locked: true, status: null };
    keepToken(null); // it has been replaced; reading may need none
    return fetchPresent();
  }
}

const chartStart = () => new Date(Date.parse(state.status.now) - RANGES[state.range].back).toISOString();

async function fetchCharts() {
  const zones = rooms.zonesShown(state);
  const span = [
    ["start", chartStart()],
    ["resolution", RANGES[state.range].resolution],
  ];
  const series = [...plant.seriesFor(state), ...rooms.seriesFor(zones)];
  const [history, plan] = await Promise.all([
    getOptional(`history?${query([...span, ...series.map((name) => ["series", name])])}`),
    getOptional(`plan?${query((zones.length ? zones : state.zones.slice(0, 1)).map((zone) => ["zone", zone.name]))}`),
  ]);
  return { history, plan };
}

const fetchLog = () => logs.fetchLog(state);

const fetchReport = async () => ({
  report: await getOptional(
    `report?${query({ period: state.period, ...(state.reportDay && { day: state.reportDay }) })}`,
  ),
});

/** Last week's report stands in while this one has no estimate, and its saving while this one's rests on few days. */
async function fetchRecentSaving() {
  const hoursOf = ({ report }) => (report.saving ?? report.shadow_saving)?.hours ?? 0;
  const present = { report: await getOptional("report"), label: "this week" };
  if (!present.report.replay_done || hoursOf(present) >= FEW_DAYS_H) return { recent: present, saved: present };
  const dayBefore = reports.dayAfter(present.report.first_day, -1);
  const last = { report: await getOptional(`report?day=${dayBefore}`), label: "last week" };
  const isAwaited = !hoursOf(present) && (last.report.pending || last.report.replay_done === false);
  const saved = isAwaited || hoursOf(last) > hoursOf(present) ? last : present;
  return { recent: !hoursOf(present) && hoursOf(last) ? last : present, saved };
}

function loadInsights() {
  state.insightsAt = Date.now();
  load("report", fetchReport);
  load("recent", fetchRecentSaving);
  load("log", fetchLog);
  // A verdict is kept for minutes, in which a fast-forward would leave it days behind.
  for (const name of ["balancing", "trials", ...(state.status.fast_forward ? [] : ["readiness"])])
    load(name, async () => ({ [name]: await getOptional(name) }));
}

async function refresh() {
  await load("present", fetchPresent);
  if (!state.status || state.offline) return;
  const isPending = [state.report, state.saved?.report, state.balancing, state.readiness].some(
    (one) => !one || one.pending || one.replay_done === false,
  );
  if (isPending || !(Date.now() - state.insightsAt < INSIGHT_EVERY_MS)) loadInsights();
  load("notifications", fetchNotifications);
  await load("charts", fetchCharts);
}

function refreshAll() {
  state.insightsAt = 0;
  return refresh();
}

async function poll() {
  try {
    if (!document.hidden) await refresh();
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

function say(text) {
  byId("toast").textContent = text;
  clearTimeout(say.timer);
  say.timer = setTimeout(() => (byId("toast").textContent = ""), 6000);
}

/** Asks for the operator token first, if need be. */
async function asOperator(act, confirmation) {
  if (!state.caller.operator_exists)
    return say("Nobody can make changes: this site has no operator token. Ask whoever set it up.");
  if (state.caller.role !== "operator" && !(await forms.signIn("Changes need the operator token.", true))) return;
  if (await act()) say(confirmation);
  await refreshAll();
}

function change(changes, name, fetcher) {
  Object.assign(state, changes);
  draw();
  return load(name, fetcher);
}

const actions = {
  signIn: async () => (await forms.signIn("Enter the viewer or the operator token.", false)) && refreshAll(),
  signOut: () => (keepToken(null), refresh()),
  cancel: (_, pressed) => pressed.closest("dialog").close(),
  mode: () => asOperator(() => forms.changeMode(state, false), "The mode is changed."),
  pause: () => asOperator(() => forms.changeMode(state, true), "The mode is changed."),
  resume: (mode) => asOperator(() => request("mode", { method: "PUT", body: { mode } }), "The pause is over."),
  band: (zone) => asOperator(() => forms.setBand(state, zone), "The band is set."),
  closure: () => asOperator(() => scheduleForms.closeZones(state), "The closure is set."),
  event: () => asOperator(() => scheduleForms.addEvent(state), "The event is added."),
  schedule: (zone) => asOperator(() => scheduleForms.changeSchedule(state, zone), "The schedule is changed."),
  keepSchedule: (zone) => asOperator(() => scheduleForms.keepSchedule(state, zone), "The changed schedule stays."),
  fileSchedule: (zone) => asOperator(() => scheduleForms.goBack(state, zone), "The site file's schedule holds again."),
  acknowledge: (id) =>
    asOperator(() => request(`alarms/${encodeURIComponent(id)}/acknowledge`, { method: "POST" }), "Acknowledged."),
  removeOverride: (id) =>
    asOperator(() => request(`overrides/${encodeURIComponent(id)}`, { method: "DELETE" }), "Removed."),
  startTrial: () => asOperator(() => trialForms.startTrial(state), "The trial is started."),
  stopTrial: () => asOperator(trialForms.stopTrial, "The trial is stopped."),
  removeEvent: (id) => asOperator(() => request(`events/${encodeURIComponent(id)}`, { method: "DELETE" }), "Removed."),
  sendTest: () => asOperator(async () => (say("Sending a test…"), say(await sendTest()))),
  showChanges: async () => (await forms.signIn("The log of changes needs the operator token.", true)) && refreshAll(),
  older: (key) =>
    change({ logRows: { ...state.logRows, [key]: state.logRows[key] + logs.MORE_ROWS } }, "log", fetchLog),
  range: (range) => change({ range, history: null }, "charts", fetchCharts),
  firstZone: (first) => change({ firstZone: +first }, "charts", fetchCharts),
  period: (period) => change({ period, reportDay: null, report: null }, "report", fetchReport),
  reportDay: (reportDay) => change({ reportDay, report: null }, "report", fetchReport),
  expand: (key) => (state.expanded.delete(key) || state.expanded.add(key), draw()),
  download: () => downloadCsv({ start: chartStart(), resolution: RANGES[state.range].resolution }),
};

document.addEventListener("click", async (event) => {
  const pressed = event.target.closest("[data-action]");
  if (!pressed || pressed.getAttribute("aria-disabled") === "true") return;
  try {
    await actions[pressed.dataset.action](pressed.dataset.value, pressed);
  } catch (error) {
    say(sentence(error.message));
  }
});
byId("search").addEventListener("input", (event) =>
  change({ search: event.target.value, firstZone: 0 }, "charts", fetchCharts),
);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
window.addEventListener("hashchange", () => takeTokenFromLink() && refreshAll());

takeTokenFromLink();
poll();
