// encryptedColumns beside the least that node:crypto needs for the same rows: AES-GCM with a random
// IV and the row's id as associated data, stored as base64.
const crypto = require('node:crypto');
const { encryptedColumns } = require('saml-stuck/sp');
const { Key } = require('../dist/src/sp/key');
const { Keys } = require('../dist/src/sp/keys');
const { compare, cpuClock, rate, report } = require('./measure');

const secret = () => crypto.createSecretKey(crypto.randomBytes(32));
const [vault, search] = [secret(), secret()];
const keyOf = (name, type, material) =>
  new Key({ name, type, id: crypto.randomBytes(16).toString('base64url'), version: 1 }, material);
const keys = new Keys([keyOf('vault', 'aes-256', vault), keyOf('search', 'hmac-sha256', search)]);

const row = {
  id: crypto.randomUUID(),
  team: 'sales',
  name: 'Alice Example',
  email: 'alice@example.org',
  notes: 'A note of some length. '.repeat(9),
};
const NAMES = ['name', 'email', 'notes'];

function encryptPlainly(plain) {
  const stored = { ...plain };
  for (const name of NAMES) {
    const iv = crypto.randomBytes(12);
    const cipher = crypto.createCipheriv('aes-256-gcm', vault, iv).setAAD(Buffer.from(plain.id));
    const parts = [iv, cipher.update(plain[name]), cipher.final(), cipher.getAuthTag()];
    stored[name] = Buffer.concat(parts).toString('base64');
  }
  return stored;
}

function decryptPlainly(stored) {
  const plain = { ...stored };
  for (const name of NAMES) {
    const sealed = Buffer.from(stored[name], 'base64');
    const decipher = crypto.createDecipheriv('aes-256-gcm', vault, sealed.subarray(0, 12));
    decipher.setAAD(Buffer.from(stored.id)).setAuthTag(sealed.subarray(-16));
    plain[name] = decipher.update(sealed.subarray(12, -16)).toString();
    decipher.final();
  }
  return plain;
}

async function main() {
  const table = (email) =>
    encryptedColumns({ table: 'people', key: 'vault', columns: { name: {}, email, notes: {} } });
  const [people, searchable] = [table({}), table({ index: 'search', ignoreCase: true })];
  const [ours, theirs] = [await people.encrypt(keys, row), encryptPlainly(row)];
  const times = await compare(
    {
      encrypt: () => people.encrypt(keys, row),
      indexed: () => searchable.encrypt(keys, row),
      plainEncrypt: () => encryptPlainly(row),
      decrypt: () => people.decrypt(keys, ours),
      plainDecrypt: () => decryptPlainly(theirs),
    },
    { rounds: 21, roundMs: 200, clock: cpuClock },
  );
  for (const [measure, time, plain] of [
    ['Encrypting rows of three columns, against plain AES-GCM', times.encrypt, times.plainEncrypt],
    ['The same with one index, against AES-GCM with none', times.indexed, times.plainEncrypt],
    ['Decrypting those rows, against plain AES-GCM', times.decrypt, times.plainDecrypt],
  ]) {
    report(measure, `${rate(time)} against ${rate(plain)}`, time / plain, { atMost: 2 });
  }
}

main();
