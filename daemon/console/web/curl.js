/** A request as a curl command for a POSIX shell. */
import { urlOf, withoutToken } from "./api.js";

/**
 * Between single quotes only the quote itself is special. Even a token that was pasted into a
 * message comes out as the variable.
 * @param {string} word
 * @returns {string}
 */
function quoted(word) {
  return withoutToken(`'${word.replaceAll("'", "'\\''")}'`, `'"$SEALWAX_TOKEN"'`);
}

/**
 * @param {import("./types.js").Call} call
 * @returns {string}
 */
export function curlCommand(call) {
  // Without "./", a file named "-" would be standard input.
  const body = call.file
    ? ["-H 'Content-Type: application/octet-stream'", `--data-binary ${quoted(`@./${call.file.name}`)}`]
    : [`-d ${quoted(JSON.stringify(call.members))}`];
  return [`curl -sS ${quoted(urlOf(call))}`, '-H "Authorization: Bearer $SEALWAX_TOKEN"', ...body]
    .join(" \\\n  ");
}
