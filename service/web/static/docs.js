// The API reference, drawn from openapi.json.

import { byId, h, show, table } from "./dom.js";

const LIMITS = { minimum: "from", maximum: "up to", maxLength: "length up to", default: "default" };

const prose = (text = "") => text.split("`").map((part, index) => (index % 2 ? h("code", part) : part));
const joined = (parts, between) => parts.flatMap((part, index) => (index ? [between, part] : [part]));

function typeOf(schema = {}) {
  const name = schema.$ref?.split("/").pop();
  if (name) return h("a", { href: `#${name}` }, name);
  const options = schema.anyOf ?? schema.oneOf;
  if (options) return joined(options.map(typeOf), " or ");
  if (schema.enum || schema.const)
    return joined(
      (schema.enum ?? [schema.const]).map((value) => h("code", value)),
      ", ",
    );
  if (schema.prefixItems) return ["[", joined(schema.prefixItems.map(typeOf), ", "), "]"];
  if (schema.items) return ["list of ", typeOf(schema.items)];
  if (typeof schema.additionalProperties === "object") return ["names to ", typeOf(schema.additionalProperties)];
  const limits = Object.entries(LIMITS)
    .filter(([key]) => key in schema)
    .map(([key, word]) => `${word} ${JSON.stringify(schema[key])}`);
  return (schema.format ?? schema.type ?? "anything") + (limits.length ? ` (${limits.join(", ")})` : "");
}

const field = (name, required, schema, description) => [
  [h("code", name), !required && h("span.muted", " optional")],
  typeOf(schema),
  prose(description),
];
const bodies = (content = {}) =>
  joined(
    Object.entries(content).map(([type, { schema }]) => (type.endsWith("json") ? typeOf(schema) : type)),
    ", or ",
  );

function operation({ method, path, summary, parameters, requestBody, responses }) {
  const replies = Object.entries(responses).map(([status, reply]) => [
    status,
    bodies(reply.content),
    reply.description,
  ]);
  return h(
    "details",
    h(
      "summary",
      h("span.tag", method.toUpperCase()),
      " ",
      h("code", path),
      " ",
      h("span.muted", summary),
      responses[403] && [" ", h("span.tag.warn", "operator")],
    ),
    parameters &&
      table(
        "table.prose",
        ["Parameter", "Type", "Meaning"],
        parameters.map((one) => field(one.name, one.required, one.schema, one.description)),
      ),
    requestBody && h("p", "Body: ", bodies(requestBody.content)),
    table("table.prose", ["Status", "Body", "Meaning"], replies),
  );
}

function shape([name, schema]) {
  const rows = Object.entries(schema.properties ?? {}).map(([key, one]) =>
    field(key, schema.required?.includes(key), one, one.description),
  );
  return [
    h("div.heading", h("h3", { id: name }, name)),
    h(
      "div.card",
      schema.description && h("p.muted", prose(schema.description)),
      rows.length ? table("table.prose", ["Field", "Type", "Meaning"], rows) : h("p", typeOf(schema)),
    ),
  ];
}

const api = await (await fetch("openapi.json")).json();
const operations = Object.entries(api.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, one]) => ({ method, path, ...one })),
);
const groups = [...new Set(operations.map((one) => one.tags[0]))];
show(
  byId("reference"),
  h("p", prose(api.info.description)),
  groups.map((group) => [
    h("div.heading", h("h2", group)),
    h("div.card", operations.filter((one) => one.tags[0] === group).map(operation)),
  ]),
  h("div.heading", h("h2", "Types")),
  Object.entries(api.components.schemas).map(shape),
);
