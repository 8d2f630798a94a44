// The time axis that all charts share, and the way from a series' name or a planned list to points on it.

import { DAY, HOUR } from "./format.js";

export const RANGES = {
  Day: { back: DAY, resolution: "15m", step: HOUR / 4 },
  Week: { back: 7 * DAY, resolution: "1h", step: HOUR },
  Month: { back: 30 * DAY, resolution: "6h", step: 6 * HOUR },
  Year: { back: 365 * DAY, resolution: "1d", step: DAY },
};

export function timeline({ status, history, plan, range }) {
  const now = Date.parse(status.now);
  const times = history?.time?.map(Date.parse) ?? [];
  const planned = plan?.start && RANGES[range].step <= HOUR && !status.stale;
  const timeOf = (row) => Date.parse(plan.start) + row * plan.step_s * 1000;
  const to = Math.max(now + HOUR, planned ? timeOf(plan.supply_c.length) : 0);
  return {
    axis: { from: now - RANGES[range].back, to, now, step: RANGES[range].step },
    past: (...names) => times.map((time, row) => [time, ...names.map((name) => history.series[name]?.[row])]),
    ahead: (...lists) =>
      planned && lists[0] ? lists[0].map((_, row) => [timeOf(row), ...lists.map((list) => list[row])]) : [],
  };
}
