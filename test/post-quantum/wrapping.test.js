// HPKE with X-Wing: the published vectors, another implementation, and a sample that must keep opening.
const { createHash } = require('node:crypto');
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { ml_kem768_x25519: xWing } = require('@noble/post-quantum/hybrid.js');
const { keySchedule, xWingPublicKey } = require('../../src/format/x-wing');
const { serviceProvider } = require('../../src/idp');
const { xWingKey } = require('../../src/input/x-wing-key');
const { extractKeys, unwrapKeys } = require('../../src/sp');
const {
  ENCRYPTED,
  FORMS,
  SECRET_KINDS,
  hexOf,
  nameOf,
  responseWith,
} = require('../interop/fixtures');
const { SP, keyedIdp, memoryKeyring, respond, samlifySp, verify } = require('../support/login');
const { openWithHpke, postQuantumKey } = require('../support/post-quantum');
const { validate } = require('../support/schemas');
const { SHARED_DIRECTORY, describeWith } = require('../support/system');

const hex = (bytes) => Buffer.from(bytes).toString('hex');
const bytes = (text) => Buffer.from(text, 'hex');
const spWith = (key) => serviceProvider(key.publishedIn(samlifySp().getMetadata()));
const key = postQuantumKey();
const { privateKey } = key;

describeWith('shared')('the published vectors', () => {
  const read = (name) =>
    JSON.parse(readFileSync(join(SHARED_DIRECTORY, 'vectors/post-quantum', name)));
  const publicHalf = (seed) =>
    hex(
      xWingPublicKey(xWingKey('private', bytes(seed)))
        .export()
        .subarray(24),
    );

  test.each(read('x-wing.json'))('of X-Wing: %#', ({ sk, pk, eseed, ct, ss }) => {
    const { cipherText, sharedSecret } = xWing.encapsulate(bytes(pk), bytes(eseed));
    const opened = xWing.decapsulate(bytes(ct), bytes(sk));
    expect([publicHalf(sk), ...[cipherText, sharedSecret, opened].map(hex)]).toEqual([
      pk,
      ct,
      ss,
      ss,
    ]);
  });

  test('of the key schedule, which has ChaCha20-Poly1305 in place of AES', () => {
    const vector = read('hpke-pq.json').find((each) => each.kem_id === 0x647a && each.kdf_id === 1);
    const secret = xWing.decapsulate(bytes(vector.enc), bytes(vector.skRm));
    const { key, nonce } = keySchedule(secret, bytes(vector.info), vector.aead_id);
    expect([publicHalf(vector.skRm), hex(key), hex(nonce)]).toEqual([
      vector.pkRm,
      vector.key,
      vector.base_nonce,
    ]);
  });
});

test.each(FORMS)(
  'every kind of key opens in the %s form, for us and for the hpke library',
  async (form) => {
    const sp = spWith(key);
    const xml = await responseWith({ form, sp, kinds: SECRET_KINDS });
    expect(xml).not.toContain('rsa-oaep');
    const keys = await unwrapKeys(await verify(xml), { privateKey });
    const ours = SECRET_KINDS.map((kind) => hex(keys.get(nameOf(kind, form)).export()));
    expect(ours).toEqual(hexOf(SECRET_KINDS));

    const jobs = keys.toJSON().attributes.map((each) => ({ xml: each, key: privateKey }));
    expect(openWithHpke(jobs).map((each) => each.hex)).toEqual(hexOf(SECRET_KINDS));
  },
);

test('an encrypted assertion still opens in node-saml, and the key inside has no classical copy', async () => {
  const xml = await responseWith({ sp: spWith(key), kinds: ['aes-256'], settings: ENCRYPTED });
  const profile = await verify(xml);
  expect(profile.getAssertionXml()).not.toContain('rsa-oaep');
  expect(hex((await unwrapKeys(profile, { privateKey })).get('aes-256').export())).toBe(
    hexOf(['aes-256'])[0],
  );
});

test('a key that is moved to another subject, or changed in any part, fails in one way', async () => {
  const stored = extractKeys(
    await verify(await responseWith({ sp: spWith(key), kinds: ['aes-256'] })),
  );
  const changed = (change) => {
    const attribute = stored.attributes[0].replace(/(?<=CipherValue>)[^<]+/, (value) =>
      change(Buffer.from(value, 'base64')).toString('base64'),
    );
    return { ...stored, attributes: [attribute] };
  };
  const flip = (at) => changed((value) => ((value[at] ^= 1), value));
  for (const each of [
    { ...stored, subject: 'mallory' },
    ...[0, 1087, 1088, 1119, 1120, 1167].map(flip),
    changed((value) => value.fill(0, 1088, 1120)),
    changed((value) => value.subarray(0, 1120)),
    changed((value) => value.subarray(0, 5)),
  ]) {
    await expect(unwrapKeys(each, { privateKey })).rejects.toMatchObject({
      code: 'ERR_STUCK_CONFIRMATION',
    });
  }
});

describeWith('xmlsec')('the schemas', () => {
  test('allow every form', async () => {
    const documents = await Promise.all(
      FORMS.map((form) => responseWith({ form, sp: spWith(key) })),
    );
    expect(() => validate(documents)).not.toThrow();
  });
});

// KEEP_POST_QUANTUM=FILE writes a sample. It holds no secret: each key is the hash of a word here.
test('the frozen sample opens', async () => {
  const derived = (word) =>
    createHash('sha256').update(`saml-stuck format sample: ${word}`).digest();
  const own = postQuantumKey(derived('x-wing'));
  if (process.env.KEEP_POST_QUANTUM) {
    const keyring = await memoryKeyring();
    for (const name of FORMS)
      await keyring.import(
        { name, owner: 'app', app: SP },
        { type: name === 'text' ? 'secret' : 'aes-256', key: derived(name) },
      );
    const idp = await keyedIdp({
      keyring,
      release: () => FORMS.map((form) => ({ name: form, owner: 'app', form })),
    });
    const stored = extractKeys(await verify(await respond(idp, { sp: spWith(own) })));
    writeFileSync(process.env.KEEP_POST_QUANTUM, JSON.stringify(stored), { flag: 'wx' });
  }
  const stored = JSON.parse(
    readFileSync(join(__dirname, '../formats/post-quantum-1/wrapped-keys')),
  );
  const keys = await unwrapKeys(stored, { privateKey: own.privateKey });
  expect(FORMS.map((name) => keys.get(name).export())).toEqual(FORMS.map(derived));
});
