/** The shapes that the daemon sends, for JSDoc alone. The browser never loads this file. */

/** @typedef {Record<string, string | number | boolean | null>} Members */

/**
 * @typedef {object} Call
 * @property {string} path Relative to the page, so that a proxy may serve it under a prefix.
 * @property {Members} [members] The JSON body; or, with a file, the query.
 * @property {File} [file]
 */

/**
 * @typedef {object} Key
 * @property {string} name
 * @property {string} type
 * @property {number} version
 * @property {boolean} can_sign
 * @property {boolean} disabled
 * @property {boolean} publish
 * @property {{version: number, created: string, kid: string}[]} versions
 * @property {string[]} [paddings]
 * @property {string[]} [hashes]
 * @property {boolean} [allow_sha1]
 */

/** @typedef {{key: string, version: number, signature: string, remainder?: string} & Members} Signed */

/**
 * @typedef {object} Verdict
 * @property {boolean} valid
 * @property {number} [version]
 * @property {string} [message]
 * @property {string} [reason]
 * @property {string} [detail]
 * @property {Members} [would_verify_with]
 */

/** @typedef {{name: string, about: string, offset: number, length: number}} Field */
/** @typedef {{columns: string[], rows: string[][]}} Table */

/**
 * @typedef {object} Step
 * @property {string} name
 * @property {string} stage
 * @property {string} about
 * @property {string} hex
 * @property {number} bits
 * @property {Field[]} [fields]
 * @property {Table} [table]
 */

/** @typedef {{type: string, valid: boolean, steps: Step[], warnings: string[]}} Explanation */

/** @typedef {{keyTypes: string[], hashes: string[], paddings: string[]}} Catalogue */

export {};
