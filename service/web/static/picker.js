// Choosing zones in a dialog.

import { h } from "./dom.js";
import { count, some } from "./format.js";
import { ZONES_ON_A_PAGE, isFoundBy } from "./zones.js";

const STEPS = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 };

/** Fills the form's `.picker`. What it returns gives the names that are ticked, and throws if there is none. */
export function pickZones(form, zones, ticked = []) {
  const isLong = zones.length > ZONES_ON_A_PAGE;
  const tick = (checked) => Object.assign(h("input", { type: "checkbox" }), { checked });
  const rows = zones.map((zone) => {
    const box = tick(ticked.includes(zone.name));
    return { zone, box, label: h("label.tick", box, h("span", zone.name)) };
  });
  const [all, allText, told] = [tick(false), h("span"), h("p.muted", { role: "status" })];
  const search = h("input", { type: "search", placeholder: "Find a zone", "aria-label": "Find a zone" });
  const list = h(
    "div.ticks",
    rows.map((row) => row.label),
  );
  const shown = () => rows.filter((row) => !row.label.hidden);
  const names = () => rows.filter((row) => row.box.checked).map((row) => row.zone.name);

  function update() {
    for (const row of rows) row.label.hidden = !isFoundBy(search.value, row.zone);
    const found = shown();
    all.checked = found.length > 0 && found.every((row) => row.box.checked);
    allText.textContent = search.value.trim() ? `All ${found.length} found` : "All";
    told.textContent = names().length ? `${count(names().length, "zone")}: ${some(names())}` : "None is ticked yet.";
    // A long list is one stop for the Tab key, and the arrow keys move within it.
    const stop = found.find((row) => row.box === document.activeElement) ?? found[0];
    if (isLong) for (const row of rows) row.box.tabIndex = row === stop ? 0 : -1;
  }

  all.oninput = () => shown().forEach((row) => (row.box.checked = all.checked));
  list.onkeydown = (event) => {
    if (!STEPS[event.key]) return;
    event.preventDefault();
    shown()[shown().findIndex((row) => row.box === event.target) + STEPS[event.key]]?.box.focus();
    update();
  };
  search.onkeydown = (event) => {
    if (event.key === "Enter") event.preventDefault();
  };
  const picker = form.querySelector(".picker");
  picker.oninput = update;
  const parts = h("div", h("legend", "Zones"), h("div.row", isLong && search, h("label.tick", all, allText)), list);
  picker.replaceChildren(...parts.children, isLong ? told : "");
  update();
  return () => {
    if (!names().length) throw new Error("tick at least one zone");
    return names();
  };
}

/** As the API takes them: null for every zone. */
export const orEveryZone = (names, zones) => (names.length === zones.length ? null : names);
