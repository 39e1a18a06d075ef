// Opens keys that are wrapped with `hpke-x-wing`, with the `hpke` library and no code of the product.
// Reads a JSON list of { xml, key }, where `key` is PEM. Prints the bytes of each one's first key, in hex.
import { createDecipheriv } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { KEM_MLKEM768_X25519 } from '@panva/hpke-noble';
import { DOMParser } from '@xmldom/xmldom';
import { AEAD_AES_256_GCM, CipherSuite, KDF_HKDF_SHA256 } from 'hpke';

const URI = 'urn:saml-stuck:1:hpke-x-wing';
const suite = new CipherSuite(KEM_MLKEM768_X25519, KDF_HKDF_SHA256, AEAD_AES_256_GCM);
const below = (parent, name) => parent.getElementsByTagNameNS('*', name)[0];
const child = (parent, name) =>
  Array.from(parent.childNodes).find((each) => each.localName === name);
const bytesOf = (parent) => Buffer.from(child(parent, 'CipherData').textContent, 'base64');

async function unwrap(encryptedKey, privateKey) {
  const bytes = bytesOf(encryptedKey);
  const algorithm = child(encryptedKey, 'EncryptionMethod').getAttribute('Algorithm');
  if (algorithm === URI) {
    const [encapsulation, ciphertext] = [bytes.subarray(0, 1120), bytes.subarray(1120)];
    return suite.Open(privateKey, encapsulation, ciphertext, { info: Buffer.from(URI) });
  }
  if (!algorithm.endsWith('#kw-aes-256-pad')) throw new Error(`${algorithm} is not post-quantum`);
  const kek = await unwrap(below(encryptedKey, 'EncryptedKey'), privateKey);
  return createDecipheriv('id-aes256-wrap-pad', kek, Buffer.from('a65959a6', 'hex')).update(bytes);
}

async function open(xml, privateKey) {
  const root = new DOMParser().parseFromString(xml, 'text/xml').documentElement;
  const data = below(root, 'EncryptedData');
  const encryptedKey = below(data ?? root, 'EncryptedKey');
  if (!encryptedKey)
    return open(atob((below(root, 'AttributeValue') ?? root).textContent), privateKey);
  const key = Buffer.from(await unwrap(encryptedKey, privateKey));
  if (!data) return key;
  const sealed = bytesOf(data);
  const decipher = createDecipheriv('aes-256-gcm', key, sealed.subarray(0, 12));
  const plain = decipher.setAuthTag(sealed.subarray(-16)).update(sealed.subarray(12, -16));
  decipher.final();
  return open(String(plain), privateKey);
}

const results = [];
for (const { xml, key } of JSON.parse(readFileSync(0, 'utf8'))) {
  const seed = Buffer.from(key.replace(/-----.*/g, ''), 'base64').subarray(-32);
  const privateKey = await suite.DeserializePrivateKey(seed, true);
  results.push({ hex: (await open(xml, privateKey)).toString('hex') });
}
console.log(JSON.stringify(results));
