// The top of the page: the five answers, and whatever needs someone.

import { button, h } from "./dom.js";
import { MODES, celsius, count, hours, keepUnits, moment, percent, sentence, some } from "./format.js";
import { savedCard, subject } from "./saving.js";

export const SEVERITIES = {
  critical: ["bad", "Urgent"],
  warning: ["warn", "Look into it"],
  notice: ["plain", "Notice"],
};
const ALARMS_SHOWN = 5;
const OFTEN_COLD_H = 8;

export const isStale = (state) => Boolean(state.offline) || (state.status.stale && state.status.cycle != null);

/** Whether the plan answers for its comfort. */
export const isProtected = (zone) => zone.watched || zone.represented;
export const reading = (zone) =>
  (zone.has_sensor || zone.temperature_c == null ? "" : "≈\u00a0") + celsius(zone.temperature_c);
/** Without a sensor, that rests on the setting in the site file. */
export const isSetTooLow = (zone) =>
  zone.has_sensor ? zone.set_too_low : zone.comfort === "cold" && zone.effect?.kind === "turn-up";
const names = (zones) => some(zones.map((zone) => zone.name));

export function header({ status, caller, signedIn }) {
  return [
    h(
      "div.row.grow.title",
      h("h1", status.site),
      h(
        "p.muted",
        h("span", { title: status.timezone }, moment(status.now)),
        " ",
        status.simulated && h("span.tag", "Simulated"),
      ),
    ),
    signedIn
      ? button("Sign out", "signOut", null, { title: `Signed in as ${caller.role}` })
      : button("Sign in", "signIn"),
  ];
}

export function banner({ status, offline }) {
  const age = status?.cycle ? ` What you see dates from ${moment(status.cycle.time)}.` : "";
  if (offline) return h("p.banner", sentence(offline) + age);
  return status?.stale && status.cycle && h("p.banner", `The controller has stopped taking readings.${age}`);
}

export function fastForward({ status: { fast_forward: fast }, offline }) {
  if (!fast || offline) return null;
  return h(
    "div.card",
    h("p", h("b", `Simulating up to ${moment(fast.until)} at full speed`), `: ${percent(fast.share)} done.`),
    h("progress", { value: fast.share, "aria-label": "Progress of the simulation" }),
    h("p.muted", "The controller plans every quarter hour on the way. The clock slows down at the end, or once you make a change."),
  );
}

export function glance(state) {
  const answer = (question, [tone, verdict, ...details], action) =>
    h(
      `div.card.answer.${tone}`,
      h("h2", question),
      h("p.verdict", verdict),
      h(
        "div.muted",
        details.filter(Boolean).map((detail) => h("p", detail)),
      ),
      action,
    );
  const next = isStale(state)
    ? "The last plan is out of date."
    : (state.status.cycle?.plan ?? "The first plan is being made.");
  return [
    answer("Comfort", comfort(state)),
    answer("In charge", inCharge(state), modeLinks(state.status)),
    answer("Needs you", needs(state)),
    answer(
      `${subject(state.saved?.report.sources ?? state.status.cycle?.sources)} ${state.saved?.label ?? "this week"}`,
      savedCard(state.saved?.report, state.trials),
    ),
    h("div.card.answer.wide", h("h2", "What happens next"), h("p.sentence", keepUnits(next))),
  ];
}

function modeLinks({ mode, pause }) {
  const link = (label, action, value) => button(label, action, value, { class: "link" });
  return h(
    "div.row.links",
    link("Change mode", "mode"),
    pause ? link("End the pause", "resume", pause.then) : ["control", "curve"].includes(mode) && link("Pause", "pause"),
  );
}

function comfort(state) {
  if (!state.status.cycle) return ["plain", "No readings yet", "The first ones arrive in a moment."];
  if (isStale(state)) return ["bad", "Not known", "There are no recent readings."];
  const zones = state.zones.filter(isProtected);
  const [ok, warm, unknown] = ["ok", "warm", "unknown"].map((verdict) =>
    zones.filter((zone) => zone.comfort === verdict),
  );
  const cold = state.zones.filter((zone) => zone.heated && zone.comfort === "cold");
  const readings = (list) => some(list.map((zone) => `${zone.name} ${reading(zone)}`));
  const blind = state.zones.filter((zone) => zone.heated && !isProtected(zone));
  const estimated = zones.filter((zone) => !zone.has_sensor).length;
  const notes = [
    warm.length > 0 && `Too warm: ${readings(warm)}.`,
    exceptionsNote(state),
    estimated > 0 && `${count(estimated, "zone")} without a sensor ${estimated === 1 ? "is" : "are"} estimated.`,
    blind.length > 0 && `No sensor in ${names(blind)}.`,
  ]
    .filter(Boolean)
    .join(" ");
  const unread = unknown.length > 0 && `No reading from ${names(unknown)}.`;
  const [often, howLong] = oftenCold(state);
  if (cold.length) {
    const measured = cold.filter((zone) => zone.has_sensor);
    const [told, how] = measured.length ? [measured, "too cold"] : [cold, "probably too cold"];
    const guessed = cold.filter((zone) => !told.includes(zone));
    return [
      "cold",
      told.length === 1 ? `${told[0].name} is ${how}` : `${told.length} zones are ${how}`,
      `${readings(told)}.`,
      guessed.length > 0 && `Probably also ${names(guessed)}.`,
      howLong,
      unread,
      notes,
    ];
  }
  const fine = ok.length + warm.length;
  if (unread || !fine)
    return ["warn", fine ? `${fine} of ${fine + unknown.length} zones are warm` : "Not known", unread, howLong, notes];
  if (often) return ["warn", `Warm now, but ${often} often too cold`, howLong, notes];
  const inBand = `${ok.length} of ${count(fine, "zone")} in their band.`;
  return ["good", blind.length || estimated ? "All measured zones are warm" : "Everyone is warm", `${inBand} ${notes}`];
}

/** A room that is cold all day is in its band at night, and would then pass for a warm one. */
function oftenCold({ recent }) {
  const found = (recent?.report.zones ?? [])
    .filter((zone) => zone.too_cold_h >= OFTEN_COLD_H && (zone.occupied_in_band_share ?? 1) < 0.5)
    .sort((a, b) => b.too_cold_h - a.too_cold_h);
  if (!found.length) return [];
  const each = found.map((zone) => `${zone.zone} for ${zone.measured ? "" : "≈\u00a0"}${hours(zone.too_cold_h)}`);
  return [
    found.length === 1 ? `${found[0].zone} is` : `${found.length} zones are`,
    `Too cold ${recent.label}: ${some(each)}.`,
  ];
}

export const overridesInForce = ({ overrides, status }) =>
  overrides.filter((one) => Date.parse(one.start) <= Date.parse(status.now));

/** A closure left on by mistake lowers the bands, and would otherwise pass for a warm building. */
function exceptionsNote(state) {
  const inForce = overridesInForce(state);
  const closures = inForce.filter((one) => !one.band_c);
  const whole = closures.find((one) => one.zone == null);
  if (whole) return `Closed until ${moment(whole.end)}.`;
  const events = state.events.filter((one) => Date.parse(one.next_start) <= Date.parse(state.status.now));
  const others = inForce.length - closures.length + events.length;
  return [
    closures.length > 0 && `Closed: ${some([...new Set(closures.map((one) => one.zone))])}.`,
    others > 0 && `${count(others, "exception")} to the schedule in force.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function inCharge(state) {
  const { pause } = state.status;
  const [tone, verdict, ...details] = whoRuns(state);
  if (!pause) return [tone, verdict, ...details];
  const until = h("b", `Paused until ${moment(pause.until)}, then back to ${MODES[pause.then]}.`);
  return [tone === "bad" ? tone : "warn", verdict, until, ...details];
}

function whoRuns(state) {
  const { cycle, mode, ready, why_not_ready: trouble } = state.status;
  if (!cycle) return ["plain", "Starting up", `The mode is ${MODES[mode]}.`];
  if (isStale(state)) return ["bad", "Not known", "Check at the BMS that the heating runs."];
  if ((cycle.trial_arm ? "control" : cycle.mode) !== mode) return ["plain", `Changing to ${MODES[mode]}…`];
  const taken = cycle.overridden.length > 0 && `Overridden at the BMS: ${some(cycle.overridden.map(pointName))}.`;
  const verdict = {
    controller: "The controller",
    "last-plan": "The last good plan",
    curve: "The heating curve",
    bms: "The BMS",
  }[cycle.actor];
  if (!ready)
    return [
      cycle.fallback ? "warn" : "bad",
      cycle.fallback || cycle.actor === "bms" ? verdict : "Control is disturbed",
      trouble,
      taken,
    ];
  const usual = cycle.reason === "The controller is in charge." ? "It plans ahead every quarter hour." : cycle.reason;
  return [taken ? "warn" : cycle.actor === "controller" ? "good" : "plain", verdict, usual, taken];
}

function pointName(point) {
  const [, circuit, role] = point.match(/^(?:circuits\.(.+)\.)?supply_(setpoint_c|offset_k)$/) ?? [];
  if (role) return `the supply ${role === "offset_k" ? "offset" : "temperature"}${circuit ? ` of ${circuit}` : ""}`;
  return point === "heat_enable" ? "the heating's switch" : point.replace(/\.setpoint_c$/, "");
}

const byUrgency = (alarms) => {
  const rank = (alarm) => Object.keys(SEVERITIES).indexOf(alarm.severity) * 2 + Boolean(alarm.acknowledged);
  return [...alarms].sort((a, b) => rank(a) - rank(b));
};

function needs(state) {
  if (isStale(state)) return ["bad", "Yes: no fresh data", "Ask whoever looks after the controller."];
  const alarms = byUrgency(state.alarms.filter((alarm) => alarm.severity !== "notice"));
  const notices = state.alarms.length - alarms.length;
  const low = state.zones.filter(isSetTooLow);
  const turnUp = low.length > 0 && `Someone must turn up the thermostat in ${names(low)}.`;
  const how = low.some((zone) => zone.has_sensor) ? "set too low" : "probably set too low";
  if (!alarms.length && turnUp) return ["warn", `${count(low.length, "thermostat")} ${how}`, turnUp];
  if (!alarms.length)
    return ["good", "Nothing", notices ? `${count(notices, "notice")} below.` : "There are no alarms."];
  const unseen = alarms.filter((alarm) => !alarm.acknowledged).length;
  return [
    SEVERITIES[alarms[0].severity][0],
    count(alarms.length, "alarm"),
    unseen ? `${unseen} not yet acknowledged.` : "Acknowledged, but not over.",
    turnUp,
  ];
}

export function attention(state) {
  const alarms = byUrgency(state.alarms);
  const shown = state.expanded.has("alarms") ? alarms : alarms.slice(0, ALARMS_SHOWN);
  return [
    alarms.length > 0 &&
      h(
        "div.card",
        h("h2", "Alarms"),
        h("ul.list", shown.map(alarmRow)),
        more(state, "alarms", alarms.length, ALARMS_SHOWN),
      ),
    (state.status.pause?.then ?? state.status.mode) !== "control" && state.status.cycle && readiness(state),
  ];
}

export function more(state, key, total, limit) {
  return (
    total > limit &&
    button(state.expanded.has(key) ? "Show fewer" : `Show all ${total}`, "expand", key, { class: "link" })
  );
}

function alarmRow(alarm) {
  const [tone, word] = SEVERITIES[alarm.severity];
  return h(
    "li.row",
    h(
      "div.grow",
      h("p", h(`span.tag.${tone}`, word), " ", alarm.message),
      h("p.muted", `Since ${moment(alarm.start)}`),
    ),
    alarm.acknowledged
      ? h("span.muted", "Acknowledged")
      : button("Acknowledge", "acknowledge", alarm.id, { "aria-label": `Acknowledge: ${alarm.message}` }),
  );
}

export function waiting(answer) {
  if (answer?.problem) return h("p.muted", sentence(answer.problem));
  return (!answer || answer.pending) && h("p.muted", "Working it out…");
}

/** Outside control mode, what stands in the way is in plain view. */
export function readiness({ readiness: verdict, status }) {
  const title = h("h3", status.mode === "control" ? "Checks on the controller" : "Ready for control?");
  if (waiting(verdict)) return h("div.card", title, waiting(verdict));
  const finding = ({ passed, text }) =>
    h("li", h(`span.tag.${passed ? "good" : "warn"}`, passed ? "Fine" : "Not yet"), " ", text);
  const inView = verdict.findings.filter((one) => !one.passed && status.mode !== "control");
  const folded = verdict.findings.filter((one) => !inView.includes(one));
  return h(
    "div.card",
    title,
    h("p", status.mode === "control" && verdict.ready ? "Every check is passed." : verdict.summary),
    h("ul.list.muted", inView.map(finding)),
    folded.length > 0 &&
      h(
        "details",
        h("summary.muted", inView.length ? "Other checks" : "Reasons"),
        h("ul.list.muted", folded.map(finding)),
      ),
  );
}
