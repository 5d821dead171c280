// Takes a key of each family through its life with node-vault, which reads VAULT_ADDR and
// VAULT_TOKEN. Node's crypto module, which is OpenSSL, judges the signatures.
"use strict";
const assert = require("node:assert/strict");
const crypto = require("node:crypto");
const nodeVault = require("node-vault");

const MESSAGE = Buffer.from("release-1.0.tar.gz");
const input = MESSAGE.toString("base64");

function opensslAccepts(version, signature) {
  const bytes = Buffer.from(signature.split(":")[2], "base64");
  if (version.name === "ed25519") {
    const x = Buffer.from(version.public_key, "base64").toString("base64url");
    const key = crypto.createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x } });
    return crypto.verify(null, MESSAGE, key, bytes);
  }
  const pss = version.name.startsWith("rsa") && { padding: crypto.constants.RSA_PKCS1_PSS_PADDING };
  return crypto.verify("sha256", MESSAGE, { key: version.public_key, ...pss }, bytes);
}

function failsWith(promise, status, message) {
  return assert.rejects(promise, (error) => {
    assert.equal(error.response.statusCode, status);
    assert.match(error.message, message);
    return true;
  });
}

async function live(vault, type) {
  const name = `node-${type}`;
  const path = `transit/keys/${name}`;
  const write = async (to, members) => (await vault.write(to, members)).data;
  const sign = (members) => write(`transit/sign/${name}`, members);
  const verify = (members) => write(`transit/verify/${name}`, members);

  await vault.transitCreateKey({ name, type });
  assert.deepEqual((await vault.list("transit/keys")).data.keys, [name]);
  const { signature: old } = await sign({ input });
  await write(`${path}/rotate`, {});
  const [fresh, failed] = (await sign({ batch_input: [{ input }, { input: "?" }] })).batch_results;
  assert.match(failed.error, /base64/);

  const { keys } = (await vault.read(path)).data;
  assert(opensslAccepts(keys[1], old) && opensslAccepts(keys[2], fresh.signature));
  assert(!opensslAccepts(keys[2], old));
  assert.equal((await verify({ input, signature: old })).valid, true);
  assert.equal((await verify({ input: "", signature: old })).valid, false);

  await write(`${path}/config`, { min_decryption_version: 2, min_encryption_version: 2 });
  await write(`${path}/trim`, { min_available_version: 2 });
  await failsWith(verify({ input, signature: old }), 400, /min_decryption_version/);
  assert.deepEqual(Object.keys((await vault.read(`transit/export/public-key/${name}`)).data.keys), ["2"]);

  await failsWith(vault.delete(path), 400, /deletion_allowed/);
  await write(`${path}/config`, { deletion_allowed: true });
  await vault.delete(path);
  await failsWith(vault.read(path), 404, /404/);
  console.log(type);
}

async function main() {
  const vault = nodeVault();
  assert.equal((await vault.health()).sealed, false);
  assert.equal((await vault.status()).initialized, true);
  assert.equal((await vault.tokenLookupSelf()).data.display_name, "admin");
  await failsWith(nodeVault({ token: "mistyped" }).list("transit/keys"), 403, /permission denied/);
  await live(vault, "rsa-2048");
  await live(vault, "ecdsa-p256");
  await live(nodeVault({ noCustomHTTPVerbs: true }), "ed25519");
}

main();
