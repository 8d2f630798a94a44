// The dialogs through which an operator changes things.

import { get, keepToken, request } from "./api.js";
import { byId, h, show } from "./dom.js";
import { isoDay, sentence, wall } from "./format.js";

/** Opens a dialog. `submit` gets its fields; an error from it shows in the dialog. Resolves to whether it went through. */
export function ask(id, prepare, submit) {
  const dialog = byId(id);
  const form = dialog.querySelector("form");
  const problem = form.querySelector(".problem");
  let busy = false;
  form.reset();
  problem.textContent = dialog.returnValue = "";
  prepare(form.elements);
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    await submit(form.elements).then(
      () => dialog.close("done"),
      (error) => (problem.textContent = sentence(error.message)),
    );
    busy = false;
  };
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "done")));
}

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

export function changeMode({ status, readiness }) {
  const prepare = (fields) => {
    fields.mode.value = status.mode;
    for (const option of fields.mode) option.autofocus = option.checked;
    byId("mode-caution").textContent = status.mode !== "control" && readiness?.ready === false ? readiness.summary : "";
  };
  return ask("mode", prepare, (fields) => request("mode", { method: "PUT", body: { mode: fields.mode.value } }));
}

export function setBand({ zones }, name) {
  const settable = zones.filter((zone) => zone.watched || zone.represented);
  const prepare = (fields) => {
    const zone = settable.find((one) => one.name === name) ?? settable[0];
    show(
      fields.zone,
      settable.map((one) => h("option", { value: one.name }, one.name)),
      h("option", { value: "" }, "Every zone"),
    );
    [fields.zone.value, fields.low.value, fields.high.value] = [
      zone?.name ?? "",
      zone?.low_c ?? "",
      zone?.high_c ?? "",
    ];
  };
  return ask("band", prepare, async ({ zone, low, high, hours, note }) => {
    if (+low.value >= +high.value) throw new Error("“At most” must be above “At least”");
    const body = {
      kind: "band",
      zone: zone.value || null,
      band_c: [+low.value, +high.value],
      duration_h: +hours.value,
      note: note.value,
    };
    await request("overrides", { method: "POST", body });
  });
}

export function closeBuilding({ status }) {
  const prepare = ({ first, last }) => {
    first.min = last.min = isoDay(wall(status.now));
    first.onchange = () => (last.value = last.value < first.value ? first.value : last.value);
  };
  return ask("closure", prepare, async ({ first, last, note }) => {
    if (last.value < first.value) throw new Error("the last day lies before the first");
    await request("overrides", {
      method: "POST",
      body: { kind: "closure", first_day: first.value, last_day: last.value, note: note.value },
    });
  });
}
