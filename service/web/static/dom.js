// Builds and patches the document. Text only ever goes in as text, so no name can become markup.

const SVG_TAGS = new Set(["svg", "path", "line", "rect", "text"]);

/** h("p.muted", {title: "x"}, "text", child). A null or false child shows nothing, but keeps its place for `show`. */
export function h(spec, ...rest) {
  const [tag, ...classes] = spec.split(".");
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  if (classes.length) node.classList.add(...classes.filter(Boolean));
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) if (value != null) node.setAttribute(name, value);
  node.append(...rest.flat(Infinity).map((child) => (child == null || child === false ? "" : child)));
  return node;
}

export const byId = (id) => document.getElementById(id);

export const button = (label, action, value, attributes = {}) =>
  h("button", { type: "button", "data-action": action, "data-value": value, ...attributes }, label);

export function table(spec, headings, rows) {
  const cells = ([first, ...others]) =>
    h(
      "tr",
      h("th", { scope: "row" }, first),
      others.map((cell) => h("td", cell)),
    );
  const head = h(
    "thead",
    h(
      "tr",
      headings.map((text) => h("th", { scope: "col" }, text)),
    ),
  );
  return h("div.scroll", h(spec, head, h("tbody", rows.map(cells))));
}

/** Changes only what differs, so that focus, selection and a click in progress survive each refresh. */
export function show(container, ...children) {
  patchChildren(container, h("div", children));
}

function patchChildren(live, wanted) {
  const children = [...wanted.childNodes];
  children.forEach((child, index) => {
    const old = live.childNodes[index];
    if (!old) live.append(child);
    else if (old.nodeName !== child.nodeName) old.replaceWith(child);
    else if (!old.isEqualNode(child)) patch(old, child);
  });
  while (live.childNodes.length > children.length) live.lastChild.remove();
}

function patch(live, wanted) {
  if (live.nodeType === Node.TEXT_NODE) {
    live.data = wanted.data;
    return;
  }
  // Whether a <details> is open is the reader's choice.
  for (const name of live.getAttributeNames())
    if (name !== "open" && !wanted.hasAttribute(name)) live.removeAttribute(name);
  for (const { name, value } of wanted.attributes)
    if (live.getAttribute(name) !== value) live.setAttribute(name, value);
  patchChildren(live, wanted);
}
