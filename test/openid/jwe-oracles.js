// Other people's JOSE libraries. Each gives `{ header, plaintext }` for each JWE, with the plaintext in hex.
const { execFileSync } = require('node:child_process');

const JOSE = `
  import { createPrivateKey } from 'node:crypto';
  import { json } from 'node:stream/consumers';
  import { compactDecrypt } from 'jose';
  const { jwes, key } = await json(process.stdin);
  const opened = await Promise.all(jwes.map((jwe) => compactDecrypt(jwe, createPrivateKey(key))));
  console.log(JSON.stringify(opened.map(({ protectedHeader, plaintext }) =>
    ({ header: protectedHeader, plaintext: Buffer.from(plaintext).toString('hex') }))));`;

const JOSE_ENCRYPT = `
  import { createPublicKey } from 'node:crypto';
  import { json } from 'node:stream/consumers';
  import { CompactEncrypt } from 'jose';
  const { items, key } = await json(process.stdin);
  console.log(JSON.stringify(await Promise.all(items.map(({ header, plaintext }) =>
    new CompactEncrypt(Buffer.from(plaintext, 'hex')).setProtectedHeader(header).encrypt(createPublicKey(key))))));`;

const JWCRYPTO = `
import json, sys
from jwcrypto import jwe, jwk
given = json.load(sys.stdin)
key = jwk.JWK.from_pem(given["key"].encode())
def read(compact):
    token = jwe.JWE()
    token.deserialize(compact, key)
    return {"header": token.jose_header, "plaintext": token.payload.hex()}
print(json.dumps([read(each) for each in given["jwes"]]))`;

const AUTHLIB = `
import json, sys
from authlib.jose import JsonWebEncryption
given = json.load(sys.stdin)
opened = [JsonWebEncryption().deserialize_compact(each, given["key"]) for each in given["jwes"]]
print(json.dumps([{"header": each["header"], "plaintext": each["payload"].hex()} for each in opened]))`;

const run = (command, args, input) =>
  JSON.parse(execFileSync(command, args, { input: JSON.stringify(input), cwd: __dirname }));
const node = (script, input) => run(process.execPath, ['--input-type=module', '-e', script], input);
const python = (script, input) => run('/usr/bin/python3', ['-c', script], input);

module.exports = {
  openWith: {
    jose: (jwes, key) => node(JOSE, { jwes, key }),
    jwcrypto: (jwes, key) => python(JWCRYPTO, { jwes, key }),
    authlib: (jwes, key) => python(AUTHLIB, { jwes, key }),
  },
  encryptWithJose: (items, key) => node(JOSE_ENCRYPT, { items, key }),
};
