// The trial that measures the saving: how it stands, and its result.

import { button, h, table } from "./dom.js";
import { celsius, count, day, hours, kg, kwh, moment, money, number, percent, sentence, wall } from "./format.js";
import { waiting } from "./glance.js";
import { atFactors, shareBounds } from "./saving.js";

export const RIVALS = { bms: "the BMS's own program", curve: "the heating curve" };
const RIVAL_TITLES = { bms: "BMS", curve: "Heating curve" };
const METERS = { gas_meter_kwh: "gas", electricity_meter_kwh: "electricity", heat_meter_kwh: "heat" };
const LEFT_OUT = {
  settling: "settling after a change",
  outage: "with an outage",
  closure: "closed",
  mode: "on which an operator chose the mode",
  request: "with a request that the BMS does not know",
  cold: "too cold without the controller",
  meter: "with a faulty meter",
  mild: "too mild for heating",
};
const ENDINGS = {
  precise: "It ended by its rule",
  longest: "It reached its time limit",
  stopped: "It was stopped by hand",
};

export const verdictOf = (trial) => trial.verdict.replaceAll(" %", "\u00a0%");
const points = (share) => `±${number(100 * share, 1)} points`;
const date = (time) => `${day(wall(time))} ${wall(time).getUTCFullYear()}`;
const metersOf = ({ meters }) =>
  `${meters.map((name) => METERS[name]).join(" and ")} meter${meters.length > 1 ? "s" : ""}`;

export function trials({ trials: found, status }) {
  if (waiting(found)) return h("div.card.wide", waiting(found));
  const [latest, ...earlier] = found.items;
  const problem = found.problem && h("p.advice.bad", found.problem);
  if (!latest) return h("div.card.wide", problem, introduction(), start(found, "Start a trial"));
  return [
    h(
      "div.card",
      problem,
      latest.ended ? result(latest) : progress(latest, status),
      latest.ended ? start(found, "Start another trial") : h("p", button("Stop the trial", "stopTrial")),
    ),
    h("div.card", h("h3", "Days and comfort"), days(latest)),
    earlier.length > 0 && h("div.card.wide", h("h3", "Earlier trials"), h("ul.list", earlier.map(earlierTrial))),
  ];
}

const introduction = () => [
  h("h3", "Not measured"),
  h(
    "p",
    "The saving in the report is a model's estimate. A trial measures it at the meter: the controller takes turns ",
    "with the BMS's own program or the heating curve, in an order drawn by lot. That takes three to six months of heating.",
  ),
];

function start({ why_not: whyNot }, label) {
  const isRefused = Object.values(whyNot).every(Boolean);
  return isRefused ? h("p.muted", sentence(whyNot.curve)) : h("p", button(label, "startTrial"));
}

function progress(trial, status) {
  const rival = RIVALS[trial.rival];
  const [now, next] = trial.drawn === "control" ? ["the controller", rival] : [rival, "the controller"];
  const turn = trial.drawn
    ? `It is the turn of ${now}. On ${moment(trial.next_turn)}, ${next} takes over.`
    : `The first day begins on ${moment(trial.start)}.`;
  const standsIn = trial.drawn === "rival" && status.cycle?.trial_arm === "control" && status.cycle.reason;
  return [
    h("h3", "A trial is running"),
    h("p", verdictOf(trial)),
    status.mode === "control"
      ? h("p", turn, " ", standsIn)
      : h("p.advice.warn", "The trial waits until the mode is Control again, and these days do not count."),
    h(
      "p.muted",
      `Against ${rival}, by the ${metersOf(trial)}, from ${date(trial.start)}. `,
      `It ends once the result is good to ${points(trial.wanted_margin)}`,
      trial.margin != null && ` (now ${points(trial.margin)})`,
      `, or after ${trial.longest_weeks} weeks of heating.`,
    ),
  ];
}

function result(trial) {
  const about = h(
    "p.muted",
    `Against ${RIVALS[trial.rival]}, by the ${metersOf(trial)}. ${ENDINGS[trial.ending]} on ${date(trial.ended)}.`,
  );
  if (!trial.saving) return [h("h3", "No result"), h("p", verdictOf(trial)), about];
  const { saving, control, rival_arm: rival } = trial;
  const row = (label, found, format) =>
    found && [
      label,
      [percent(found.share, 1), h("small", shareBounds(found))],
      [
        format(found.per_week),
        h("small", `${bare(format, found.per_week_low)} to ${bare(format, found.per_week_high)}`),
      ],
    ];
  const bare = (format, value) => number(value, format === money ? 2 : 0);
  const rows = [
    row("Energy", saving.kwh, kwh),
    row("Money", saving.cost, money),
    row(`CO₂${atFactors(saving)}`, saving.co2_kg, kg),
  ];
  const isColder =
    control.too_cold_kh_per_day - rival.too_cold_kh_per_day > Math.max(1, 0.1 * rival.too_cold_kh_per_day);
  const noMoney = saving.co2_kg
    ? "There is no figure in money, as the prices were not known."
    : "A heat meter does not show what was bought, so there is no figure in money or CO₂.";
  return [
    h("h3", "Measured at the meter"),
    h("p", verdictOf(trial), isColder && " The rooms were colder under control."),
    table("table.measured", ["Saved, with 90 % interval", "Share", "In a week"], rows.filter(Boolean)),
    h("p.muted", saving.cost ? "Money leaves out any charge for the peak or a warm return." : noMoney),
    about,
  ];
}

function days(trial) {
  if (!trial.days.length) return h("p.muted", "No day has ended yet.");
  const row = (label, format) => [label, format(trial.control), format(trial.rival_arm)];
  const range = (arm) => (arm.counted_days ? `${number(arm.coldest_day_c)} to ${celsius(arm.mildest_day_c, 0)}` : "–");
  // Rounded down: an arm that left a room out of its band never shows 100 %.
  const inBand = ({ occupied_in_band_share: share }) =>
    percent(share == null ? null : Math.floor(share * 100 + 1e-9) / 100);
  const leftOut = Object.entries(trial.left_out).map(([why, amount]) => `${count(amount, "day")} ${LEFT_OUT[why]}`);
  return [
    strip(trial),
    table(
      "table",
      ["Measured rooms", "Controller", RIVAL_TITLES[trial.rival]],
      [
        row("Days that count", (arm) => number(arm.counted_days)),
        row("Outdoors on those days", range),
        row("Rooms while occupied", (arm) => celsius(arm.occupied_c)),
        row("In band while occupied", inBand),
        row("Too cold, degree-hours a day", (arm) => number(arm.too_cold_kh_per_day, 1)),
        row("Too warm, degree-hours a day", (arm) => number(arm.too_warm_kh_per_day, 1)),
      ],
    ),
    h(
      "p.muted",
      leftOut.length > 0 && `Left out: ${leftOut.join(", ")}. `,
      trial.stood_in_h > 0 && `The controller stood in for ${hours(trial.stood_in_h)}, to keep the rooms warm.`,
    ),
  ];
}

/** A square for each day. The table below it says the same in numbers. */
function strip(trial) {
  const square = (one) =>
    h(`span.day.${one.left_out ? "out" : one.arm}`, {
      title: `${day(new Date(one.day))}: ${one.arm === "control" ? "controller" : RIVAL_TITLES[trial.rival]}${one.left_out ? `, left out: ${LEFT_OUT[one.left_out]}` : ""}`,
    });
  const key = (kind, label) => h("span", h(`span.day.${kind}`), ` ${label}`);
  return h(
    "div",
    { "aria-hidden": true },
    h("div.trial-days", trial.days.map(square)),
    h("p.row.muted", key("control", "Controller"), key("rival", RIVAL_TITLES[trial.rival]), key("out", "Left out")),
  );
}

const earlierTrial = (trial) =>
  h("li", h("p", verdictOf(trial)), h("p.muted", `${date(trial.start)} to ${date(trial.ended)}`));
