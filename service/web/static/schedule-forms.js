// The dialogs for when zones are occupied: events, closures and the weekly schedule.

import { request } from "./api.js";
import { ask, bandOf, followEffects, offer, sendBand } from "./dialog.js";
import { byId, h } from "./dom.js";
import { eventTime } from "./exceptions.js";
import { WEEK, isoDay, wall } from "./format.js";
import { orEveryZone, pickZones } from "./picker.js";
import { daysOf, scheduleText } from "./schedules.js";

// A browser's time field has no 24:00.
const asEnd = (time) => (time === "00:00" ? "24:00" : time);
const asField = (time) => (time === "24:00" ? "00:00" : time);

const groupOf = ({ schedules }, zone) => schedules.items.find((group) => group.zones.includes(zone));

export function addEvent(state) {
  let picked;
  const wanted = ({ own, low, high }) => [orEveryZone(picked(), state.zones), own.checked ? bandOf(low, high) : null];
  const time = ({ day, start, end, repeat, last }) => ({
    day: day.value,
    start_time: start.value,
    end_time: asEnd(end.value),
    weekly: Boolean(repeat.value),
    last_day: (repeat.value && last.value) || null,
  });
  const prepare = (fields, form) => {
    picked = pickZones(form, state.zones);
    fields.day.min = fields.last.min = isoDay(wall(state.status.now));
    followEffects(form, state.zones, () => wanted(fields));
    form.onchange = () => {
      offer(fields.weekly_part, fields.repeat.value);
      offer(fields.band_part, fields.own.checked);
      const isWhole = [fields.day, fields.start, fields.end].every((field) => field.validity.valid);
      byId("event-when").textContent = isWhole ? `${eventTime(time(fields))}.` : "";
    };
    form.onchange();
  };
  return ask("event", prepare, (fields) => {
    const [[zones, bounds], when] = [wanted(fields), time(fields)];
    if (when.start_time === when.end_time) throw new Error("“To” must differ from “From”");
    if (when.last_day && when.last_day < when.day) throw new Error("the last day lies before the first");
    return sendBand("events", "POST", { zones, ...when, band_c: bounds, note: fields.note.value });
  });
}

export function closeZones({ status, zones }) {
  let picked;
  const prepare = ({ first, last }, form) => {
    picked = pickZones(form, zones);
    first.min = last.min = isoDay(wall(status.now));
    first.onchange = () => (last.value = last.value < first.value ? first.value : last.value);
  };
  return ask("closure", prepare, ({ first, last, note }) => {
    if (last.value < first.value) throw new Error("the last day lies before the first");
    const days = { first_day: first.value, last_day: last.value };
    const body = { kind: "closure", zones: orEveryZone(picked(), zones), ...days, note: note.value };
    return request("overrides", { method: "POST", body });
  });
}

function hoursFields(period, onRemove) {
  const day = (name) => h("input", { type: "checkbox", value: name, checked: daysOf(period).includes(name) || null });
  const time = (value) => h("input", { type: "time", required: "", value: asField(value) });
  const remove = h("button.link", { type: "button", "aria-label": "Remove these hours" }, "Remove");
  const fieldset = h(
    "fieldset.hours",
    { "aria-label": "Occupied hours" },
    h("legend", "Occupied hours", remove),
    h(
      "div.days",
      WEEK.map((name) => h("label.tick", day(name), name)),
    ),
    h("div.pair", h("label", "From", time(period.from)), h("label", "To", time(period.to))),
  );
  remove.onclick = () => (fieldset.remove(), onRemove());
  return fieldset;
}

function periodOf(fieldset) {
  const days = [...fieldset.querySelectorAll(":checked")].map((box) => box.value.toLowerCase());
  const [from, to] = [...fieldset.querySelectorAll("[type=time]")].map((field) => field.value);
  if (!days.length) throw new Error(`tick a day for the hours from ${from} to ${to}, or remove them`);
  if (from === asEnd(to)) throw new Error("“To” must differ from “From”; a whole day runs from 00:00 to 00:00");
  return { days: days.join(","), from, to: asEnd(to) };
}

export function changeSchedule(state, zone) {
  const { zones, schedule } = groupOf(state, zone);
  const hours = byId("hours");
  let picked;
  const wanted = ({ low, high }) => [orEveryZone(picked(), state.zones), bandOf(low, high)];
  const prepare = (fields, form) => {
    const fieldsOf = (period) => hoursFields(period, () => fields.add.focus());
    picked = pickZones(form, state.zones, zones);
    hours.replaceChildren(...schedule.occupied.map(fieldsOf));
    fields.add.onclick = () => {
      hours.append(fieldsOf({ days: "", from: "", to: "" }));
      hours.lastChild.querySelector("input").focus();
    };
    [fields.low.value, fields.high.value] = schedule.occupied_c;
    [fields.empty_low.value, fields.empty_high.value] = schedule.unoccupied_c;
    followEffects(form, state.zones, () => wanted(fields));
  };
  return ask("schedule", prepare, (fields) => {
    const [names, inUse] = wanted(fields);
    const [occupied, empty] = [[...hours.children].map(periodOf), bandOf(fields.empty_low, fields.empty_high)];
    const body = { zones: names, schedule: { occupied, occupied_c: inUse, unoccupied_c: empty } };
    return sendBand("schedules", "PUT", { ...body, note: fields.note.value });
  });
}

export function keepSchedule(state, zone) {
  const { zones, schedule, note } = groupOf(state, zone);
  return request("schedules", { method: "PUT", body: { zones: orEveryZone(zones, state.zones), schedule, note } });
}

export function goBack(state, zone) {
  const { zones, site_file: inFile } = groupOf(state, zone);
  const offered = state.zones.filter((one) => zones.includes(one.name));
  let picked;
  const prepare = (_, form) => {
    picked = pickZones(form, offered, zones);
    byId("go-back-to").textContent = scheduleText(inFile);
  };
  return ask("go-back", prepare, () =>
    request("schedules", { method: "PUT", body: { zones: orEveryZone(picked(), state.zones), schedule: null } }),
  );
}
