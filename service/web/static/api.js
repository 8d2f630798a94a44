// Calls to the API, and the token that goes with them. The token lasts as long as the tab.

const TIMEOUT_MS = 15_000;

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export function keepToken(token) {
  if (token) sessionStorage.setItem("token", token);
  else sessionStorage.removeItem("token");
}

export const keptToken = () => sessionStorage.getItem("token");

/** A link may carry the token after `#token=`, which browsers never send to a server. Gives whether it did. */
export function takeTokenFromLink() {
  const [, token] = location.hash.match(/^#token=([!-~]+)$/) ?? [];
  if (!token) return false;
  keepToken(token);
  history.replaceState(null, "", location.pathname);
  return true;
}

export async function request(path, { method = "GET", body, token = keptToken() } = {}) {
  const headers = {
    ...(token && { Authorization: `Bearer ${token}` }),
    ...(body && { "Content-Type": "application/json" }),
  };
  const options = { method, headers, body: body && JSON.stringify(body), signal: AbortSignal.timeout(TIMEOUT_MS) };
  const reply = await fetch(`api/v1/${path}`, options).catch(() => {
    throw new ApiError(0, "the controller does not answer");
  });
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => null);
  throw new ApiError(reply.status, problem?.error?.message ?? `the server answered with status ${reply.status}`);
}

export const query = (pairs) => new URLSearchParams(pairs).toString();

export const get = async (path, options) => (await request(path, options)).json();

/** For the parts that the page can do without: gives {problem} in place of an error. */
export const getOptional = (path) => get(path).catch((error) => ({ problem: error.message }));

export async function downloadCsv(parameters) {
  const pages = [];
  for (let next = query({ ...parameters, format: "csv" }); next;) {
    const reply = await request(`history?${next}`);
    const text = await reply.text();
    pages.push(pages.length ? text.slice(text.indexOf("\n") + 1) : `\ufeff${text}`);
    next = reply.headers.get("Link")?.match(/<\?(.*)>/)[1];
  }
  const href = URL.createObjectURL(new Blob(pages, { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "history.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
