// What all dialogs share: opening one, sending its change, and the parts that several of them have.

import { getOptional, query, request } from "./api.js";
import { byId, h, show } from "./dom.js";
import { keepUnits, sentence, some } from "./format.js";

const UNUSUAL = 428;
const TYPING_MS = 200;

/**
 * Opens a dialog, and resolves to whether it went through. `prepare` and `submit` get its fields.
 * An error from `submit` shows in the dialog, and `false` from it keeps the dialog open.
 */
export function ask(id, prepare, submit) {
  const dialog = byId(id);
  const form = dialog.querySelector("form");
  const problem = form.querySelector(".problem");
  let busy = false;
  form.reset();
  problem.textContent = dialog.returnValue = "";
  prepare(form.elements, form);
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    problem.textContent = "";
    try {
      if ((await submit(form.elements)) !== false) dialog.close("done");
    } catch (error) {
      problem.textContent = sentence(error.message);
      problem.scrollIntoView({ block: "nearest" });
    }
    busy = false;
  };
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "done")));
}

/** Sends a change that holds a band, and asks once more if the daemon finds that far from the usual. */
export function sendBand(path, method, body) {
  return request(path, { method, body: { ...body, ask_if_unusual: true } }).catch((error) => {
    if (error.status !== UNUSUAL) throw error;
    const prepare = () => (byId("unusual-why").textContent = keepUnits(sentence(error.message)));
    return ask("unusual", prepare, () => request(path, { method, body }));
  });
}

export function bandOf(low, high) {
  if (!low.value || !high.value) throw new Error("give both “At least” and “At most”");
  if (+low.value >= +high.value) throw new Error("“At most” must be above “At least”");
  return [+low.value, +high.value];
}

/** Shows a part of a form or takes it out, so that its fields are neither checked nor reached by keyboard. */
export function offer(fieldset, isOffered) {
  fieldset.hidden = fieldset.disabled = !isOffered;
}

export const EFFECT_TONES = {
  thermostat: "plain",
  supply: "plain",
  "turn-up": "warn",
  "turn-down": "warn",
  none: "warn",
};

/** Keeps the form's `.effects` saying what its band would do. `wanted` gives the zones and the band, or throws. */
export function followEffects(form, allZones, wanted) {
  const box = form.querySelector(".effects");
  const line = ({ zones, kind, text }) => h(`p.${EFFECT_TONES[kind]}`, h("b", some(zones)), ": ", keepUnits(text));
  async function update() {
    const call = box.latestCall;
    let found = {};
    try {
      const [names, band] = wanted();
      // That a corridor has no radiator is worth saying only if nothing else is asked for.
      const heated = names?.filter((name) => allZones.some((zone) => zone.name === name && zone.heated));
      const zones = heated?.length ? heated : names;
      const bounds = band ? Object.entries({ low_c: band[0], high_c: band[1] }) : [];
      found = await getOptional(`effects?${query([...(zones ?? []).map((name) => ["zone", name]), ...bounds])}`);
    } catch {
      // The form is not filled in yet.
    }
    if (box.latestCall === call) show(box, found.items?.map(line));
  }
  form.oninput = () => {
    clearTimeout(box.latestCall);
    box.latestCall = setTimeout(update, TYPING_MS);
  };
  show(box);
  form.oninput();
}
