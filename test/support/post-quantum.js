const { execFileSync } = require('node:child_process');
const { randomBytes } = require('node:crypto');
const { join } = require('node:path');
const { ml_kem768_x25519: xWing } = require('@noble/post-quantum/hybrid.js');

/** An X-Wing key, in the encodings of the draft's appendix. */
function postQuantumKey(seed = randomBytes(32)) {
  const der = (header, bytes) =>
    Buffer.concat([Buffer.from(header, 'base64'), bytes]).toString('base64');
  const spki = der('MIIE1DANBgsrBgEEAYPmLYHIegOCBMEA', xWing.getPublicKey(seed));
  const value = `<d:DEREncodedKeyValue xmlns:d="http://www.w3.org/2009/xmldsig11#">${spki}</d:DEREncodedKeyValue>`;
  return {
    spki,
    privateKey: `-----BEGIN PRIVATE KEY-----\n${der('MDQCAQAwDQYLKwYBBAGD5i2ByHoEIA==', seed)}\n-----END PRIVATE KEY-----\n`,
    /** Gives an SP's metadata with this key. */
    publishedIn: (metadata) =>
      metadata.replace(/<SPSSODescriptor[^>]*>/, `$&<Extensions>${value}</Extensions>`),
  };
}

/** Has the `hpke` library open each job's first key. */
function openWithHpke(jobs) {
  const driver = join(__dirname, '../interop/drivers/open_hpke.mjs');
  return JSON.parse(execFileSync(process.execPath, [driver], { input: JSON.stringify(jobs) }));
}

module.exports = { openWithHpke, postQuantumKey };
