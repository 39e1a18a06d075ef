const { createHmac, createSecretKey, randomBytes } = require('node:crypto');
const { Readable } = require('node:stream');
const { buffer } = require('node:stream/consumers');
const { blobKeys, decryptStream, encryptFor, encryptStream } = require('../../src/sp');
const { Key } = require('../../src/sp/key');
const { Keys } = require('../../src/sp/keys');
const { SP } = require('../support/login');
const { refusal, startLogins } = require('./logins');

let logins, before, after, bob, carol;
const COLUMN = 'people.email';
const referenceOf = ({ id, version }) => ({ id, version });
const only = (keys, version) => new Keys([...keys].filter((key) => key.version === version));

beforeAll(async () => {
  logins = await startLogins();
  [before, bob, carol] = await Promise.all(['alice', 'bob', 'carol'].map((u) => logins.logIn(u)));
  await logins.rotate('alice');
  after = await logins.logIn('alice');
});

describe('keys.index', () => {
  test('gives an HMAC for each version, newest first, so a search finds older rows', async () => {
    const expected = [2, 1].map((version) => {
      const key = after.get('search', version);
      const mac = createHmac('sha256', key.export())
        .update('\0\0\0\x12saml-stuck index 1\0\0\0\x0cpeople.emailé')
        .digest();
      return `stki1.${key.id}.${version}.${mac.subarray(0, 16).toString('base64url')}`;
    });
    expect(await after.index('search', 'é', COLUMN)).toEqual(expected);
    expect(await before.index('search', Buffer.from('é'), COLUMN)).toEqual([expected[1]]);
  });

  test('separates columns, values and owners', async () => {
    const tokens = await Promise.all([
      before.index('search', 'bc', 'a'),
      before.index('search', 'c', 'ab'),
      before.index('search', 'bc', 'b'),
      before.index('search', '', 'a'),
      before.index('vault', 'bc', 'a'),
      bob.index('search', 'bc', 'a'),
    ]);
    expect(new Set(tokens.map(([token]) => token.slice(-22))).size).toBe(6);
  });

  test('takes the largest version number', async () => {
    const identity = { name: 'k', id: 'i', version: 999_999_999, type: 'aes-256' };
    const keys = new Keys([new Key(identity, createSecretKey(randomBytes(32)))]);
    expect(await keys.index('k', 'v', 'c')).toEqual([expect.stringMatching(/^stki1.i.999999999./)]);
    const blob = await keys.reencrypt(await keys.get('k').encrypt(''));
    expect(blobKeys(blob)).toEqual([{ id: 'i', version: 999_999_999 }]);
  });

  test.each([
    [['search', 'v'], 'OPTION', /column/],
    [['search', 7, 'c'], 'OPTION', /value/],
    [['search', '\ud800', 'c'], 'OPTION', /well-formed/],
    [['inbox', 'v', 'c'], 'KEY_TYPE', /hmac-sha256/],
    [['other', 'v', 'c'], 'KEY_MISSING', /other/],
  ])('refuses %j', async (args, code, message) => {
    await expect(before.index(...args)).rejects.toEqual(refusal(code, message));
  });
});

describe('keys.reencrypt', () => {
  test('gives the same data, bound as before, under the newest version', async () => {
    const old = await before.get('vault').encrypt('note', 'row 7');
    const renewed = await after.reencrypt(old, 'row 7');
    expect([old, renewed].flatMap(blobKeys)).toEqual(
      [before, after].map((keys) => referenceOf(keys.get('vault'))),
    );
    expect(String(await only(after, 2).decrypt(renewed, 'row 7'))).toBe('note');
    await expect(after.decrypt(renewed)).rejects.toEqual(refusal('DECRYPT'));
    await expect(after.reencrypt(old, 'row 8')).rejects.toEqual(refusal('DECRYPT'));
  });

  test("leaves a shared blob open to its other recipients, and no longer to one's old key", async () => {
    const old = await encryptFor([bob, before].map(inboxOf), 'plan', 'doc 1');
    const renewed = await after.reencrypt(old, 'doc 1');
    for (const keys of [bob, only(after, 2)]) {
      expect(String(await keys.decrypt(renewed, 'doc 1'))).toBe('plan');
    }
    await expect(before.decrypt(renewed, 'doc 1')).rejects.toEqual(refusal('KEY_MISSING'));
  });
});

test("a kept key's data is found, and re-encrypted under the name's own key", async () => {
  const old = await logins.logIn('old name');
  await logins.rotate('old name');
  const rotated = await logins.logIn('old name');
  await logins.logIn('new name');
  const [from, to] = ['old name', 'new name'].map((user) => ({ owner: { user }, app: SP }));
  await logins.keyring.move({ from, to, keepBoth: true });
  const joined = await logins.logIn('new name');
  const own = new Keys([...joined].filter(({ name }) => !name.includes('kept')));

  const tokensOf = (keys) => keys.index('search', 'v', COLUMN);
  expect(await tokensOf(joined)).toEqual([...(await tokensOf(own)), ...(await tokensOf(rotated))]);
  for (const blob of [
    await rotated.get('vault').encrypt('x'),
    await encryptFor(inboxOf(old), 'x'),
  ]) {
    expect(String(await own.decrypt(await joined.reencrypt(blob)))).toBe('x');
  }
});

describe('a version that the login lacks', () => {
  const streamOf = (key) => buffer(encryptStream(key)(Readable.from(['x'])));

  test.each([
    ['a blob', 'vault', async (keys) => keys.decrypt(await after.get('vault').encrypt('x'))],
    [
      'a shared blob',
      'inbox',
      async (keys) => keys.decrypt(await encryptFor([bob, after].map(inboxOf), 'x')),
    ],
    [
      'a stream',
      'vault',
      async (keys) =>
        buffer(decryptStream(keys)(Readable.from([await streamOf(after.get('vault'))]))),
    ],
  ])('is fetched once for %s, and then used for new data', async (_, name, open) => {
    const fetchMissing = jest.fn(async () => after);
    const keys = new Keys([...before], undefined, fetchMissing);
    expect([String(await open(keys)), String(await open(keys))]).toEqual(['x', 'x']);
    expect(fetchMissing.mock.calls).toEqual([[{ name, ...referenceOf(after.get(name)) }]]);
    expect(keys.get('vault').version).toBe(2);

    for (const hook of [undefined, async () => before]) {
      await expect(open(new Keys([...before], undefined, hook))).rejects.toEqual(
        refusal('KEY_MISSING', /version 2.*log in again/),
      );
    }
  });

  test("blobKeys reads a stream's start", async () => {
    const stream = await streamOf(after.get('vault'));
    expect(blobKeys(stream.subarray(0, 200))).toEqual([referenceOf(after.get('vault'))]);
  });
});

function inboxOf(keys) {
  return keys.get('inbox').recipient;
}

describe('encryptFor', () => {
  test('opens for each recipient, also after a rotation, and for nobody else', async () => {
    const blob = await encryptFor([before, bob, bob].map(inboxOf), 'plan', 'doc 1');
    expect(blobKeys(blob)).toEqual([before, bob].map((keys) => referenceOf(keys.get('inbox'))));
    for (const opener of [before, after, bob, bob.get('inbox')]) {
      expect(await opener.decrypt(blob, 'doc 1')).toEqual(Buffer.from('plan'));
    }
    await expect(carol.decrypt(blob, 'doc 1')).rejects.toEqual(refusal('KEY_MISSING'));
    await expect(carol.get('inbox').decrypt(blob)).rejects.toEqual(refusal('KEY_MISSING'));
    await expect(bob.decrypt(blob, 'doc 2')).rejects.toEqual(refusal('DECRYPT'));
  });

  test("cannot pass for an AES key's blob, not even after a re-encryption", async () => {
    const forged = await encryptFor(inboxOf(before), 'forged', 'row 1');
    for (const blob of [forged, await after.reencrypt(forged, 'row 1')]) {
      await expect(after.decrypt(blob, 'row 1', { key: 'vault' })).rejects.toEqual(
        refusal('DECRYPT', /"inbox", and only "vault"/),
      );
      for (const only of [{}, { key: undefined }, { name: 'vault' }, 'vault', null]) {
        await expect(after.decrypt(blob, 'row 1', only)).rejects.toMatchObject({
          name: 'StuckError',
        });
      }
    }
    const real = await before.get('vault').encrypt('real');
    expect(String(await after.decrypt(real, undefined, { key: 'vault' }))).toBe('real');
  });

  test('a public half gives the recipient, opens nothing, and hides no private key', async () => {
    const keys = await logins.logIn('carol', [
      { name: 'inbox', owner: { user: 'bob' }, publicOnly: true },
      { name: 'own', type: 'ec-p256', owner: { user: 'carol' } },
    ]);
    expect(inboxOf(keys)).toBe(inboxOf(bob));
    const blob = await encryptFor(inboxOf(keys), 'x');
    await expect(keys.decrypt(blob)).rejects.toEqual(refusal('KEY_MISSING'));
    await expect(keys.get('inbox').decrypt(blob)).rejects.toEqual(refusal('KEY_TYPE', /public/));
    const both = await encryptFor([inboxOf(keys), keys.get('own').recipient], '');
    expect(await keys.decrypt(both)).toHaveLength(0);
  });

  test("no changed or shortened blob opens, even if only another's entry changed", async () => {
    const blob = await encryptFor([carol, bob].map(inboxOf), 'plan');
    for (let at = 0; at < blob.length; at++) {
      for (const bad of [blob.with(at, blob[at] ^ 1), blob.subarray(0, at)]) {
        await expect(bob.decrypt(bad)).rejects.toMatchObject({ name: 'StuckError' });
      }
    }
    await expect(bob.decrypt(blob.with(4, 2))).rejects.toEqual(refusal('FORMAT_VERSION'));
  });

  test('a blob that commits to another content key does not open', async () => {
    const digest = jest.spyOn(crypto.subtle, 'digest').mockResolvedValueOnce(new ArrayBuffer(32));
    const blob = await encryptFor(inboxOf(bob), 'plan').finally(() => digest.mockRestore());
    expect(blob.subarray(5, 37)).toEqual(Buffer.alloc(32));
    await expect(bob.decrypt(blob)).rejects.toEqual(refusal('DECRYPT'));
  });

  test.each([
    ['no recipient', () => [], 'RECIPIENT'],
    ['undefined', (text) => [text, undefined], 'RECIPIENT'],
    ['a text that is cut short', (text) => text.slice(0, -1), 'RECIPIENT'],
    ['a point off the curve', (text) => `${text.slice(0, -8)}AAAAAAAA`, 'RECIPIENT'],
    ['a later format', (text) => text.replace('stkr1', 'stkr2'), 'FORMAT_VERSION'],
  ])('refuses %s', async (_, change, code) => {
    await expect(encryptFor(change(inboxOf(bob)), 'x')).rejects.toEqual(refusal(code));
  });

  test('only an ec-p256 key has a recipient', () => {
    expect(() => bob.get('vault').recipient).toThrow(refusal('KEY_TYPE', /ec-p256/));
  });
});
