// A master key behind a key service: which answers are believed, and that none starts a new key.
const { randomBytes } = require('node:crypto');
const { createKeyring } = require('saml-stuck');
const { providerConformance } = require('saml-stuck/conformance');
const { awsKms, kmsProvider, wrapMasterKey } = require('saml-stuck/plugins/kms');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { softwareProvider } = require('saml-stuck/plugins/software');
const { gcmDecrypt, gcmEncrypt } = require('saml-stuck/plugin-api');

const [serviceKey, masterKey] = [randomBytes(32), randomBytes(32)];
const service = {
  wrap: (key) => gcmEncrypt(serviceKey, key),
  unwrap: async (wrapped) => gcmDecrypt(serviceKey, wrapped),
};
const wrappedMasterKey = service.wrap(masterKey);
const ref = { name: 'vault', owner: { user: 'alice' }, app: 'sp' };

describe('kmsProvider', () => {
  const wrapped = { first: wrappedMasterKey, second: service.wrap(randomBytes(32)) };
  const create = (master) =>
    kmsProvider({ wrappedMasterKey: wrapped[master], unwrap: service.unwrap });
  for (const { name, run } of providerConformance({ create }))
    if (!/rsa-[34]/.test(name)) test(name, run);
});

describe('a store of the software provider', () => {
  const store = { ...memoryStore(), close: async () => {} };
  const open = (options) =>
    createKeyring({ providers: [kmsProvider({ wrappedMasterKey, ...options })], store });
  const records = () =>
    Promise.all(['keyring', 'key'].map((kind) => store.keys.list(kind, { prefix: '', limit: 9 })));
  beforeAll(async () => {
    const keyring = await createKeyring({ providers: [softwareProvider({ masterKey })], store });
    await keyring.import(ref, { type: 'aes-256', key: randomBytes(32) });
  });

  test.each([
    ['bytes', masterKey],
    ['a Uint8Array', new Uint8Array(masterKey)],
    ['base64', `${masterKey.toString('base64')}\n`],
    ['hex as bytes', Buffer.from(masterKey.toString('hex'))],
  ])('opens with no re-seal and one call, when the answer is %s', async (_, answer) => {
    const [before, unwrap] = [await records(), jest.fn(() => answer)];
    const keyring = await open({ unwrap, wrappedMasterKey: wrappedMasterKey.toString('base64') });
    expect(await keyring.verify()).toMatchObject({ count: 1, problems: [] });
    expect(unwrap.mock.calls).toEqual([[wrappedMasterKey]]);
    expect(before.map((each) => each.length)).toEqual([1, 1]);
    expect(await records()).toEqual(before);
  });

  const down = () => Promise.reject(Object.assign(new Error(''), { code: 'ECONNREFUSED' }));
  const FAULTS = [
    ['is down', down, 'PROVIDER', 'did not unwrap the master key: ECONNREFUSED'],
    ['hangs', () => new Promise(() => {}), 'PROVIDER', 'within 20 ms'],
    ['gives nothing', () => undefined, 'MASTER_KEY', 'empty answer'],
    ['gives no bytes', () => Buffer.of(), 'MASTER_KEY', 'empty answer'],
    ['gives 31 bytes', () => masterKey.subarray(1), 'MASTER_KEY', 'gave 31 bytes'],
    ['gives its whole response', () => ({ Plaintext: masterKey }), 'MASTER_KEY', 'neither bytes'],
    ['gives zeros', () => Buffer.alloc(32), 'MASTER_KEY', 'one byte 32 times'],
    ['decrypts nothing', (given) => given.subarray(0, 32), 'MASTER_KEY', 'decrypted nothing'],
  ];
  test.each([...FAULTS, ['gives another key', () => randomBytes(32), 'MASTER_KEY', 'master key']])(
    'stays closed and unchanged when the service %s',
    async (_, unwrap, code, message) => {
      const before = await records();
      await expect(open({ unwrap, timeoutMs: 20 })).rejects.toMatchObject({
        code: `ERR_STUCK_${code}`,
        message: expect.stringContaining(message),
      });
      expect(await records()).toEqual(before);
    },
  );

  test('takes no wrong key for a new one beside another provider, nor does an empty store', async () => {
    const [{ id: masterKeyId }] = await (await open({ unwrap: service.unwrap })).masters();
    const answering = (key) => kmsProvider({ wrappedMasterKey, unwrap: () => key, masterKeyId });
    const providers = [answering(randomBytes(32)), softwareProvider({ masterKey })];
    const [before, empty] = [await records(), { ...memoryStore(), close: async () => {} }];
    for (const each of [store, empty])
      await expect(createKeyring({ providers, store: each })).rejects.toMatchObject({
        code: 'ERR_STUCK_MASTER_KEY',
        message: expect.stringContaining('masterKeyId'),
      });
    expect(await records()).toEqual(before);
    expect(await empty.keys.list('keyring', { prefix: '', limit: 1 })).toEqual([]);
    await createKeyring({ providers: [answering(masterKey)], store });
  });

  test.each(FAULTS)('is not started when the service %s', async (_, unwrap) => {
    const empty = { ...memoryStore(), close: async () => {} };
    const providers = [kmsProvider({ wrappedMasterKey, unwrap, timeoutMs: 20 })];
    await expect(createKeyring({ providers, store: empty })).rejects.toThrow('key service');
    expect(await empty.keys.list('keyring', { prefix: '', limit: 1 })).toEqual([]);
  });
});

describe('wrapMasterKey', () => {
  test('wraps the key that it is given, or a new one each time', async () => {
    const wrap = async (key) => service.unwrap(await wrapMasterKey({ ...service, masterKey: key }));
    expect(await wrap(masterKey.toString('hex'))).toEqual(masterKey);
    expect(await wrap('new')).not.toEqual(await wrap('new'));
  });

  test.each([
    ['the key is missing, as from an unset variable', { masterKey: undefined }, 'masterKey'],
    ['it unwraps to another key', { unwrap: () => randomBytes(32) }, 'another key'],
    ['it may wrap and not unwrap', { unwrap: () => Promise.reject(new Error('Denied')) }, 'Denied'],
    ['it wraps to nothing', { wrap: () => Buffer.of() }, 'no bytes'],
    ['it only encodes', { wrap: (key) => Buffer.from(key.toString('base64')) }, 'unencrypted'],
  ])('fails if %s', (_, change, message) =>
    expect(wrapMasterKey({ ...service, masterKey, ...change })).rejects.toThrow(message),
  );
});

test.each([
  [() => kmsProvider({ wrappedMasterKey: '', unwrap() {} }), 'wrappedMasterKey must be'],
  [() => kmsProvider({ wrappedMasterKey: 'vault:v1:AAAA', unwrap() {} }), 'without an encoding'],
  [() => kmsProvider({ wrappedMasterKey }), 'unwrap must be a function'],
  [() => kmsProvider({ wrappedMasterKey, unwrap() {}, timeoutMs: '5' }), 'timeoutMs'],
  [() => awsKms({ client: { send() {} }, keyId: 'k' }), 'new KMS('],
  [() => awsKms({ client: { encrypt() {}, decrypt() {} } }), 'keyId'],
  [() => awsKms({ client: { encrypt() {}, decrypt() {} }, keyId: 'k', context: {} }), 'context'],
])('a wrong option is refused by name: %#', (make, message) => expect(make).toThrow(message));
