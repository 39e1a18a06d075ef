const { setTimeout: sleep } = require('node:timers/promises');
const { encryptedColumns, extractKeys, hasKeys, sessionKeys, unwrapKeys } = require('../../src/sp');
const { identity } = require('../support/certificates');
const { ALICE, keyedIdp, memoryKeyring, respond, verify } = require('../support/login');
const { BOB, VAULT, codeOf, request } = require('./site');

const { privateKey } = identity('sp');
let keyring, idp, alice, bob;
const logIn = async (user) => extractKeys(await verify(await respond(idp, { user })));

beforeAll(async () => {
  keyring = await memoryKeyring();
  idp = await keyedIdp({ keyring });
  [alice, bob] = [await logIn(ALICE), await logIn(BOB)];
});

/** Unwrapping makes a new object, so the same object is the cached one. */
const opener = (options) => {
  const middleware = sessionKeys({ privateKey, ...options });
  return async (stored) => (await request(middleware, stored)).get('vault');
};

test('each login is opened once, and the session keeps exactly what it had', async () => {
  const middleware = sessionKeys({ privateKey });
  const [first, second, other] = await Promise.all(
    [alice, alice, bob].map((each) => request(middleware, each)),
  );
  expect(second.get('vault')).toBe(first.get('vault'));
  expect(first.get('vault').export()).toEqual(
    (await unwrapKeys(alice, { privateKey })).get('vault').export(),
  );
  expect(other.get('vault').export()).not.toEqual(first.get('vault').export());
  expect(JSON.stringify(second)).toBe(JSON.stringify(alice));
});

test("knowing a login's ids does not find its open keys", async () => {
  const open = opener();
  await open(alice);
  expect(await codeOf(() => open({ ...alice, attributes: [] }))).toBe('KEY_MISSING');
  expect(await codeOf(() => open({ ...alice, attributes: bob.attributes }))).toBe('CONFIRMATION');
});

test('the least recently used login gives way', async () => {
  const [open, again] = [opener({ maxCachedKeys: 2 }), await logIn(BOB)];
  const [ofAlice, ofBob] = [await open(alice), await open(bob)];
  await open(alice);
  await open(again);
  expect(await open(alice)).toBe(ofAlice);
  expect(await open(bob)).not.toBe(ofBob);
});

test.each([0, 20])('keys leave the cache after a cacheMs of %d', async (cacheMs) => {
  const open = opener({ cacheMs });
  const first = await open(alice);
  await sleep(cacheMs * 2);
  expect(await open(alice)).not.toBe(first);
});

test('a user object that outlives its request works again', async () => {
  const [middleware, user] = [sessionKeys({ privateKey }), { keys: alice }];
  for (let round = 0; round < 2; round++) {
    await new Promise((resolve) => middleware({ user }, {}, resolve));
    expect([hasKeys(user), user.keys.names]).toEqual([true, ['vault']]);
  }
});

test.each([undefined, {}, { keys: null }, { keys: ['an API key'] }])(
  'the user %j is left alone',
  async (user) => {
    const req = { user: structuredClone(user) };
    const error = await new Promise((resolve) => sessionKeys({ privateKey })(req, {}, resolve));
    expect([error, req.user, hasKeys(req.user)]).toEqual([undefined, user, false]);
  },
);

test.each([
  ['WRONG_RECIPIENT', { privateKey: identity('other').privateKey }, {}],
  ['FORMAT_VERSION', {}, { format: 2 }],
  ['KEY_FORMAT', {}, { attributes: [1] }],
  ['XML', {}, { attributes: ['<'] }],
])(
  'keys that do not open fail no request, and throw %s at each use',
  async (code, options, change) => {
    const stored = { ...alice, ...change };
    const blob = await (await opener()(alice)).encrypt('text');
    const keys = await request(sessionKeys({ privateKey, ...options }), stored);
    const uses = [
      () => keys.get('vault'),
      () => keys.has('vault'),
      () => [...keys],
      () => keys.decrypt(blob),
    ];
    expect(await Promise.all(uses.map(codeOf))).toEqual(uses.map(() => code));
    // A new login would mend none of them, so they must not send the user round in a circle.
    expect([hasKeys({ keys }), keys.toJSON()]).toEqual([true, stored]);
  },
);

test.each([
  { privateKey: undefined },
  { refresh: true },
  { refreshMs: -1 },
  { cacheMs: 2 ** 31 },
  { onRefreshError: 1 },
  { refesh: 1 },
])('the options %j are refused at set-up', async (options) => {
  expect(await codeOf(() => sessionKeys({ privateKey, ...options }))).toMatch(
    /^(OPTION|KEY_INPUT)$/,
  );
});

describe('after a rotation', () => {
  let rotated;
  beforeAll(async () => {
    await keyring.rotate(VAULT);
    rotated = await logIn(ALICE);
  });

  test("without refresh, newer data says to log in again, and another user's does not", async () => {
    const [keys, open] = [await request(sessionKeys({ privateKey }), alice), opener()];
    await expect(keys.decrypt(await (await open(rotated)).encrypt('new'))).rejects.toMatchObject({
      code: 'ERR_STUCK_LOGIN_AGAIN',
      status: 401,
    });
    const foreign = await (await open(bob)).encrypt('his');
    expect(await codeOf(() => keys.decrypt(foreign))).toBe('KEY_MISSING');
  });

  test('a newer row says so with the same code and status', async () => {
    const middleware = sessionKeys({ privateKey });
    const notes = encryptedColumns({ table: 'notes', key: 'vault', columns: { text: {} } });
    const row = await notes.encrypt(await request(middleware, rotated), { id: 1, text: 'new' });
    await expect(notes.decrypt(await request(middleware, alice), row)).rejects.toMatchObject({
      code: 'ERR_STUCK_LOGIN_AGAIN',
      status: 401,
    });
  });

  test('each version counts against maxCachedKeys', async () => {
    const open = opener({ maxCachedKeys: 2 });
    const first = await open(bob);
    await open(rotated);
    expect(await open(bob)).not.toBe(first);
  });
});
