// Answers each line of JSON, [variant, operation, ...hex], with @noble/post-quantum.
import { randomBytes } from 'node:crypto';
import { createInterface } from 'node:readline';
import * as noble from '@noble/post-quantum/ml-dsa.js';

/** @param {Uint8Array} bytes @returns {string} */
const hex = (bytes) => Buffer.from(bytes).toString('hex');

/** @type {Record<string, (scheme: typeof noble.ml_dsa44, ...values: Uint8Array[]) => unknown>} */
const operations = {
  keygen(scheme, seed) {
    const { publicKey, secretKey } = scheme.keygen(seed);
    return [hex(publicKey), hex(secretKey)];
  },
  sign: (scheme, key, message, context) =>
    hex(scheme.sign(message, key, { context, extraEntropy: randomBytes(32) })),
  verify: (scheme, key, message, context, signature) =>
    scheme.verify(signature, message, key, { context }),
};

for await (const line of createInterface({ input: process.stdin })) {
  const [variant, operation, ...values] = JSON.parse(line);
  const decoded = values.map((/** @type {string} */ value) => Buffer.from(value, 'hex'));
  console.log(JSON.stringify(operations[operation](noble[`ml_dsa${variant}`], ...decoded)));
}
