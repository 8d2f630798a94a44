// Who is told of alarms, and whether the messages go out.

import { getOptional, request } from "./api.js";
import { button, h } from "./dom.js";
import { count, moment, sentence } from "./format.js";
import { waiting } from "./glance.js";

const GETS = { critical: "Urgent alarms only", warning: "Urgent alarms and warnings", notice: "All alarms" };

export const fetchNotifications = async () => ({ notifications: await getOptional("notifications") });

/** Returns what to tell the operator. */
export async function sendTest() {
  const { items } = await (await request("notifications/test", { method: "POST" })).json();
  const people = items.filter((one) => one.takes_tests);
  const failed = people.filter((one) => one.problem && !one.testing);
  if (failed.length) return `The test could not be sent to ${failed.map((one) => one.name).join(", ")}.`;
  return people.some((one) => one.testing) ? "The test is on its way." : "The test is sent. Check that it arrives.";
}

function verdict({ testing, problem, delivered_at: delivered }) {
  if (testing) return ["plain", "Sending a test"];
  if (problem) return ["bad", "Not working"];
  return delivered ? ["good", "Working"] : ["plain", "Not tried yet"];
}

function row(one) {
  const [tone, word] = verdict(one);
  const since = one.failing_since && ` Since ${moment(one.failing_since)}.`;
  const backlog = one.waiting > 0 && ` Waiting to be sent: ${count(one.waiting, "alarm")}.`;
  return h(
    "li",
    h("p", h(`span.tag.${tone}`, word), " ", one.name),
    one.problem && h("p.advice.warn", sentence(one.problem), since, backlog),
    h("p.muted", GETS[one.severity], one.delivered_at && ` · last sent ${moment(one.delivered_at)}`),
  );
}

function content(found) {
  const hasPeople = found.items.some((one) => one.takes_tests);
  const nobody = "No mail, push or chat is set up. Ask whoever looks after the controller to add one.";
  return [
    found.items.length > 0 && h("ul.list", found.items.map(row)),
    hasPeople ? button("Send a test", "sendTest") : h("p.muted", nobody),
  ];
}

export function notifications({ notifications: found }) {
  const title = "Who is told of alarms";
  return h("div.card", { role: "group", "aria-label": title }, h("h3", title), waiting(found) || content(found));
}
