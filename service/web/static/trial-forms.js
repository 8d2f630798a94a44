// The dialogs that start and stop a trial.

import { request } from "./api.js";
import { ask } from "./dialog.js";
import { byId, h } from "./dom.js";
import { sentence } from "./format.js";

const RIVALS = {
  bms: [
    "The BMS's own program",
    "How the building runs without the controller. Days with a band, booking or closure set here do not count.",
  ],
  curve: ["The heating curve", "The curve in the site file."],
};

function dialog(id, title, action, ...content) {
  byId(id)?.remove();
  const buttons = [h("button", { type: "button", "data-action": "cancel" }, "Cancel"), h("button.primary", action)];
  const parts = [
    h("h2", { id: `${id}-title` }, title),
    content,
    h("p.problem", { role: "alert" }),
    h("div.row.end", buttons),
  ];
  document.body.append(h("dialog", { id, "aria-labelledby": `${id}-title` }, h("form", parts)));
}

function select(label, name, chosen, options) {
  const option = ([value, text]) => h("option", { value, selected: value === chosen ? "" : null }, text);
  return h("label", label, h("select", { name }, options.map(option)));
}

export function startTrial({ trials: { why_not: whyNot } }) {
  const first = Object.keys(RIVALS).find((rival) => !whyNot[rival]);
  const option = ([value, [name, about]]) =>
    h(
      "label.option",
      h("input", {
        type: "radio",
        name: "rival",
        value,
        checked: value === first ? "" : null,
        disabled: whyNot[value] && "",
      }),
      h("span", h("b", name), whyNot[value] ? sentence(whyNot[value]) : about),
    );
  dialog(
    "start-trial",
    "Start a trial",
    "Start the trial",
    h("fieldset", h("legend", "Compare the controller with"), Object.entries(RIVALS).map(option)),
    select("Measure", "energy", "", [
      ["", "What is bought, if metered"],
      ["heat", "Heat"],
    ]),
    h(
      "div.pair",
      select(
        "Until it is good to",
        "margin",
        0.03,
        [1, 2, 3, 5].map((points) => [points / 100, `±${points} ${points > 1 ? "points" : "point"}`]),
      ),
      select(
        "But for at most",
        "weeks",
        26,
        [12, 16, 20, 26, 39, 52].map((weeks) => [weeks, `${weeks} weeks`]),
      ),
    ),
    h(
      "p.muted",
      "The controller runs the heating on only half of the days, and steps in if a room stays cold. ",
      "These choices cannot be changed later, and the saving is shown only at the end.",
    ),
  );
  const send = ({ rival, energy, margin, weeks }) => {
    const body = {
      rival: rival.value,
      energy: energy.value || null,
      margin: +margin.value,
      longest_weeks: +weeks.value,
    };
    return request("trials", { method: "POST", body });
  };
  return ask("start-trial", () => {}, send);
}

export function stopTrial() {
  const warning =
    "The controller takes over at once. The trial cannot be resumed, and if too few days have counted, it gives no result.";
  dialog(
    "stop-trial",
    "Stop the trial?",
    "Stop for good",
    h("p", warning),
    h("p.muted", "To interrupt it for a while, change the mode instead."),
  );
  return ask(
    "stop-trial",
    () => {},
    () => request("trials/stop", { method: "POST" }),
  );
}
