// Edits of the site file, in the words of the log of changes.

import { some } from "./format.js";

function reloaded({ changed, needs_restart: waiting, refused }) {
  if (refused) return "An edit of the site file was refused";
  const what = changed.length ? `The site file changed: ${some(changed)}` : "The site file was read again";
  return what + (waiting.length ? `. Needs a restart: ${some(waiting)}` : "");
}

export const SITE_EDITS = {
  "reload-site-file": reloaded,
  "rename-zone": ({ zone, was }) => `${was} is now called ${zone}, and keeps its requests, history and calibration`,
  "remove-zone": ({ zone }) => `${zone} was removed from the site file`,
};
