// The dialogs for signing in, for the mode, and for a band for a while.

import { get, keepToken, request } from "./api.js";
import { ask, bandOf, followEffects, offer, sendBand } from "./dialog.js";
import { byId, h, show } from "./dom.js";
import { HOUR, MODES, band, fromWall, wall } from "./format.js";
import { reading } from "./glance.js";

export function signIn(why, needsOperator) {
  return ask(
    "sign-in",
    () => (byId("sign-in-why").textContent = why),
    async (fields) => {
      const token = fields.token.value.trim();
      if (!/^[!-~]+$/.test(token)) throw new Error("a token has no spaces or accents; copy it again");
      const { role } = await get("caller", { token });
      if (needsOperator && role !== "operator")
        throw new Error("that token only lets you look; this needs the operator token");
      keepToken(token);
    },
  );
}

/** A pause is another mode for a while. */
export function changeMode({ status, readiness }, isPause) {
  const lasting = status.pause?.then ?? status.mode;
  const localText = (time) => wall(time).toISOString().slice(0, 16);
  const prepare = (fields, form) => {
    fields.mode.value = isPause ? "off" : status.mode;
    fields.length_h.value = isPause ? "2" : status.pause ? "until" : "";
    fields.until.value = localText(status.pause?.until ?? Date.parse(status.now) + 2 * HOUR);
    for (const option of fields.mode) option.autofocus = option.checked;
    form.oninput = () => {
      const isBrief = fields.mode.value !== lasting && fields.length_h.value;
      const isRash = fields.mode.value === "control" && lasting !== "control" && readiness?.ready === false;
      offer(fields.length_part, fields.mode.value !== lasting);
      offer(fields.until_part, fields.length_h.value === "until");
      byId("mode-then").textContent = isBrief ? `The mode then returns to ${MODES[lasting]} by itself.` : "";
      byId("mode-caution").textContent = isRash ? readiness.summary : "";
      fields.send.textContent = isBrief ? "Pause" : "Change mode";
    };
    form.oninput();
  };
  return ask("mode", prepare, ({ mode, length_h: length, until }) => {
    const body = { mode: mode.value };
    if (mode.value !== lasting && length.value === "until")
      body.until = new Date(fromWall(Date.parse(`${until.value}Z`))).toISOString();
    else if (mode.value !== lasting && length.value) body.duration_h = +length.value;
    return request("mode", { method: "PUT", body });
  });
}

/** A degree warmer or cooler than the room is now, since a band that the room is in already would change nothing. */
function shifted([low, high], airC, isWarmer) {
  const air = airC == null ? null : Math.round(airC * 2) / 2;
  if (isWarmer) {
    const least = Math.max(low, air ?? low) + 1;
    return [least, Math.max(high, least + 1)];
  }
  const most = Math.min(high, air ?? high) - 1;
  return [Math.min(low, most - 1), most];
}

export function setBand({ zones }, name) {
  const wanted = ({ zone, low, high }) => [zone.value ? [zone.value] : null, bandOf(low, high)];
  const prepare = (fields, form) => {
    const chosen = () => zones.find((one) => one.name === fields.zone.value);
    const fill = (bounds) => ([fields.low.value, fields.high.value] = bounds.map((value) => value ?? ""));
    const answer = (isWarmer) => () => {
      if (!fields.low.value || !fields.high.value) return;
      fill(shifted([+fields.low.value, +fields.high.value], chosen()?.temperature_c, isWarmer));
      form.oninput();
    };
    const first = zones.find((one) => one.name === name) ?? zones.find((one) => one.heated);
    show(
      fields.zone,
      zones.map((one) => h("option", { value: one.name }, one.name)),
      h("option", { value: "" }, "Every zone"),
    );
    fields.zone.value = first.name;
    fields.zone.oninput = () => {
      const zone = chosen();
      if (zone) fill([zone.low_c, zone.high_c]);
      byId("band-now").textContent =
        zone?.low_c == null ? "" : `Now ${reading(zone)}, with a band of ${band(zone.low_c, zone.high_c)}.`;
    };
    [fields.warmer.onclick, fields.cooler.onclick] = [answer(true), answer(false)];
    fields.hours.oninput = () => (byId("band-at-night").hidden = +fields.hours.value < 24);
    fields.zone.oninput();
    fields.hours.oninput();
    followEffects(form, zones, () => wanted(fields));
  };
  return ask("band", prepare, (fields) => {
    const [names, bounds] = wanted(fields);
    const [hours, note] = [+fields.hours.value, fields.note.value];
    const body = { kind: "band", zone: names?.[0] ?? null, band_c: bounds, duration_h: hours, note };
    return sendBand("overrides", "POST", body);
  });
}
