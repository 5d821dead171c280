/** What this daemon offers, read from its OpenAPI document. */
import { ask } from "./api.js";

/**
 * @typedef {object} Schema
 * @property {string[]} [enum]
 * @property {string} [$ref]
 * @property {Record<string, Schema>} [properties]
 */

/** @returns {Promise<import("./types.js").Catalogue>} */
export async function loadCatalogue() {
  /** @type {{components: {schemas: Record<string, Schema>}}} */
  const { components: { schemas } } = await ask({ path: "openapi.json" });

  /** @type {(schema: Schema | undefined) => string[]} */
  const choices = (schema) =>
    schema?.$ref ? choices(schemas[schema.$ref.replace(/.*\//, "")]) : schema?.enum ?? [];

  return {
    keyTypes: choices(schemas.NewKey.properties?.type),
    hashes: choices(schemas.Hash),
    paddings: choices(schemas.Padding),
  };
}
