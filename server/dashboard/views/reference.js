// The API reference, drawn from the daemon's own OpenAPI document.
import { html } from "../dom.js";
import { card, codeBlock, emptyState, note, pageHeader, prose, table } from "../widgets.js";

/** @import { Child } from "../dom.js" */

/** @typedef {Record<string, any>} Part any object of the document */

const METHODS = ["get", "post", "put", "patch", "delete"];

/**
 * Built when first opened, as schemas can refer to themselves.
 * @param {Child} summary
 * @param {() => Child[]} build
 * @param {string} [className]
 */
function disclosure(summary, build, className) {
  const element = html("details", { class: className }, html("summary", {}, summary));
  element.addEventListener("toggle", () => element.append(html("div", { class: "stack" }, ...build())), { once: true });
  return element;
}

class Reference {
  #openapi;

  /** @param {Part} openapi */
  constructor(openapi) {
    this.#openapi = openapi;
  }

  /**
   * @param {Part} part
   * @returns {Part} with what its $ref names filled in
   */
  #resolve({ $ref, ...own } = {}) {
    if (!$ref) return own;
    const target = String($ref).split("/").slice(1).reduce((parent, key) => parent?.[key], this.#openapi);
    return { ...this.#resolve(target), ...own };
  }

  /**
   * @param {Part} schema
   * @returns {string}
   */
  #typeName(schema) {
    const { type = "any", enum: choices, const: only, anyOf, oneOf, items } = this.#resolve(schema);
    if (choices || only !== undefined) return (choices ?? [only]).map(String).join(" | ");
    if (anyOf ?? oneOf) return (anyOf ?? oneOf).map((/** @type {Part} */ each) => this.#typeName(each)).join(" | ");
    const list = () => (items ? `[${items.$ref?.split("/").pop() ?? this.#typeName(items)}]` : "list");
    return [type].flat().map((each) => (each === "array" ? list() : each)).join(" | ");
  }

  /**
   * @param {Part} schema
   * @returns {Part | undefined} the object that it is, is a list of, or may be
   */
  #objectIn(schema) {
    const { anyOf = [], oneOf = [], items = {} } = this.#resolve(schema);
    return [schema, items, ...anyOf, ...oneOf].map((each) => this.#resolve(each)).find((each) => each.properties);
  }

  /** @param {Part[]} fields each with the keys of an OpenAPI parameter */
  #fieldTable(fields) {
    return table(["Name", "Type", "Meaning"], fields.map(({ name, required, schema, description }) => {
      const resolved = this.#resolve(schema);
      const inner = this.#objectIn(schema);
      return [
        html("span", {}, html("code", {}, name), required && html("small", {}, " required")),
        html("code", { class: "note" }, this.#typeName(schema)),
        html("div", {}, prose(description ?? resolved.description),
          resolved.default !== undefined && ` The default is ${JSON.stringify(resolved.default)}.`,
          inner && disclosure("Its fields", () => [this.#propertyTable(inner)])),
      ];
    }), "folding schema");
  }

  /**
   * @param {Part} object
   * @returns {HTMLElement}
   */
  #propertyTable({ properties, required = [] }) {
    return this.#fieldTable(
      Object.entries(properties).map(([name, schema]) => ({ name, schema, required: required.includes(name) })));
  }

  /**
   * @param {Record<string, Part>} content by media type
   * @returns {Child[]}
   */
  #content(content = {}) {
    return Object.entries(content).flatMap(([mediaType, { schema, example, examples = {} }]) => {
      const object = this.#objectIn(schema);
      const shown = example === undefined ? Object.values(examples) : [{ value: example }];
      return [
        note("As ", html("code", {}, mediaType)),
        object && this.#propertyTable(object),
        ...shown.map((each) => this.#resolve(each)).map(({ summary = "Example", value }) =>
          [note(summary), codeBlock(typeof value === "string" ? value : JSON.stringify(value))]),
      ];
    });
  }

  /**
   * @param {Part} operation
   * @returns {Child[]}
   */
  #operationDetails({ description, parameters, requestBody, responses = {} }) {
    const replies = Object.entries(responses).map(([status, response]) => {
      const reply = this.#resolve(response);
      const label = status === "default" ? "Otherwise" : status;
      const summary = [html("strong", {}, label), " ", ...prose(reply.description)];
      return reply.content ? disclosure(summary, () => this.#content(reply.content)) : html("p", {}, summary);
    });
    return [
      description && html("p", { class: "prose" }, prose(description)),
      parameters.length > 0 && [html("h3", {}, "In the path and the query"),
        this.#fieldTable(parameters.map((/** @type {Part} */ each) => this.#resolve(each)))],
      requestBody && html("h3", {}, "Body"),
      ...this.#content(this.#resolve(requestBody).content),
      html("h3", {}, "Replies"),
      replies,
    ];
  }

  /** A card of operations for each tag. */
  cards() {
    /** @type {Part[]} */
    const tags = this.#openapi.tags ?? [];
    const operations = Object.entries(this.#openapi.paths ?? {}).flatMap(([path, item]) =>
      Object.keys(item).filter((key) => METHODS.includes(key)).map((method) => ({
        ...item[method],
        path,
        method,
        tag: item[method].tags?.[0] ?? "Other",
        parameters: [...(item.parameters ?? []), ...(item[method].parameters ?? [])],
      })));
    return [...new Set([...tags.map(({ name }) => name), ...operations.map(({ tag }) => tag)])].map((name) =>
      card(name, note(prose(tags.find((tag) => tag.name === name)?.description)),
        operations.filter(({ tag }) => tag === name).map((operation) => disclosure([
          html("span", { class: `badge ${operation.method}` }, operation.method.toUpperCase()),
          html("code", {}, operation.path), " ",
          html("span", { class: "note" }, operation.summary),
        ], () => this.#operationDetails(operation), "operation"))));
  }
}

/** @param {import("../main.js").Visit} visit */
export async function referenceView({ client }) {
  const openapi = await (await client.request("GET", "/openapi.json")).json();
  const cards = new Reference(openapi).cards();
  return html("div", { class: "stack wide" },
    pageHeader("API reference", prose(openapi.info?.description),
      html("a", { class: "button", href: "openapi.json" }, "openapi.json")),
    cards.length ? cards : emptyState("The document describes no routes"));
}
