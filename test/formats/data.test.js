// Opens what an application stores with its keys: as this checkout writes it, and as it was first written.
// KEEP_DATA=FILE writes a new sample.
const { createECDH, createHash, createPrivateKey, createSecretKey } = require('node:crypto');
const { writeFileSync } = require('node:fs');
const { encryptedColumns, encryptFor } = require('../../src/sp');
const { Key } = require('../../src/sp/key');
const { Keys } = require('../../src/sp/keys');
const { python } = require('../interop/fixtures');
const { describeWith } = require('../support/system');

/** The sample's keys protect nothing, and follow from their names. */
function sampleKey(name, type, version) {
  const bytes = createHash('sha256').update(`sample ${name} ${version}`).digest();
  const identity = { name, type, version, id: `id-of-${name}` };
  if (type !== 'ec-p256') return new Key(identity, createSecretKey(bytes));
  const point = createECDH('prime256v1').setPrivateKey(bytes).getPublicKey();
  const [d, x, y] = [bytes, point.subarray(1, 33), point.subarray(33)].map((each) =>
    each.toString('base64url'),
  );
  return new Key(
    identity,
    createPrivateKey({ key: { kty: 'EC', crv: 'P-256', d, x, y }, format: 'jwk' }),
  );
}

const keys = new Keys([
  sampleKey('vault', 'aes-256', 70_000),
  sampleKey('search', 'hmac-sha256', 1),
  sampleKey('search', 'hmac-sha256', 2),
  sampleKey('inbox', 'ec-p256', 3),
]);
const columns = {
  email: { index: 'search', ignoreCase: true },
  pay: { type: 'number' },
  active: { type: 'boolean' },
  born: { type: 'date' },
  photo: { type: 'bytes' },
  tags: { type: 'json' },
};
const people = encryptedColumns({ table: 'people', key: 'vault', columns });
const ROW = {
  id: 7,
  email: 'ZOE\u0308@example.org',
  pay: 1.5,
  active: true,
  born: new Date(0),
  photo: Buffer.from('raw'),
  tags: { a: [1, null] },
};

async function writeSample() {
  const { recipient } = keys.get('inbox');
  const shared = await encryptFor(
    [sampleKey('other', 'ec-p256', 1).recipient, recipient],
    'Grüße',
    'doc 1',
  );
  const sample = {
    recipient,
    shared: shared.toString('base64'),
    row: await people.encrypt(keys, ROW),
    tokens: await people.search(keys, 'email', ROW.email),
  };
  if (process.env.KEEP_DATA)
    writeFileSync(process.env.KEEP_DATA, `${JSON.stringify(sample, null, 2)}\n`);
  return sample;
}

describe.each([
  ['this checkout', writeSample],
  ['data-1', async () => require('./data-1/sample.json')],
])("an application's data from %s", (_, load) => {
  let sample;
  beforeAll(async () => {
    sample = await load();
  });

  test('opens, and is found', async () => {
    expect(await people.decrypt(keys, sample.row)).toEqual(ROW);
    expect(await people.isStale(keys, sample.row)).toBe(false);
    expect(await people.search(keys, 'email', 'zoë@example.org')).toEqual(sample.tokens);
    expect(keys.get('inbox').recipient).toBe(sample.recipient);
    expect(String(await keys.decrypt(Buffer.from(sample.shared, 'base64'), 'doc 1'))).toBe('Grüße');
  });

  describeWith('python3-saml', 'python-crypto')('the Python example', () => {
    test('reads the same', () => {
      const given = [...keys].map((key) => ({ ...key, material: key.export().toString('hex') }));
      expect(python('stored_data.py', { ...sample, keys: given, email: ROW.email })).toEqual({
        recipient: sample.recipient,
        shared: 'Grüße',
        elsewhere: 'The blob was changed, or its associated data differs.',
        tokens: sample.tokens,
        row: {
          email: ROW.email,
          pay: '1.5',
          active: 'true',
          born: '1970-01-01T00:00:00.000Z',
          photo: 'raw',
          tags: '{"a":[1,null]}',
        },
      });
    });
  });
});
