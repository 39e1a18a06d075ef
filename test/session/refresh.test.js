const { randomUUID } = require('node:crypto');
const { setTimeout: sleep } = require('node:timers/promises');
const { memoryStore } = require('../../plugins/memory');
const { StuckError } = require('../../src/errors');
const { writeBlobHeader } = require('../../src/format/blob');
const { extractKeys, hasKeys } = require('../../src/sp');
const { watchWarnings } = require('../support/accidents');
const { identity } = require('../support/certificates');
const { eventsOf, openKeyring } = require('../support/keyring');
const { ALICE, respond, samlifySp, SP, verify } = require('../support/login');
const { BOB, MINUTE, TEAM, VAULT, codeOf, later, startSite } = require('./site');

const warnings = watchWarnings();
const versionOf = async (keys, name = 'team') => (await keys).get(name).version;
const vaultOf = (keys) => codeOf(async () => (await keys).get('vault'));
const blobFor = (id, version) =>
  Buffer.concat([writeBlobHeader({ id, version }), Buffer.alloc(28)]);

describe('an open login', () => {
  test('fetches a newer version once, and writes under it from then on', async () => {
    const { keyring, logIn, node, server } = await startSite();
    const [open, alice] = [node(), await logIn()];
    const keys = await open(alice);
    await keyring.rotate(TEAM);
    const blob = await (await open(await logIn('bob'))).get('team').encrypt('new');
    expect(server.queries).toBe(0);

    const texts = await Promise.all(
      [keys, keys, await open(alice)].map((each) => each.decrypt(blob)),
    );
    expect([texts.join(), server.queries]).toEqual(['new,new,new', 1]);
    expect([await versionOf(keys), await versionOf(open(alice))]).toEqual([2, 2]);
    expect(keys.toJSON()).toEqual(alice.stored);
  });

  test('sees a rotation after refreshMs, in a new process too', async () => {
    const { keyring, logIn, node, server } = await startSite();
    const [open, alice] = [node(), await logIn()];
    await keyring.rotate(TEAM);
    later(4 * MINUTE);
    expect(await versionOf(open(alice))).toBe(1);
    later(MINUTE + 1);
    const versions = await Promise.all([open, open, node()].map((each) => versionOf(each(alice))));
    expect([versions, await versionOf(open(alice)), server.queries]).toEqual([[2, 2, 2], 2, 2]);
    expect((await eventsOf(keyring)).at(-1)).toMatchObject({
      action: 'release',
      via: 'query',
      requester: SP,
    });
  });

  test('asks at once if its session is from before logins had a time', async () => {
    const { logIn, node, server } = await startSite();
    await node()({ stored: { ...(await logIn()).stored, issuedAt: undefined } });
    expect(server.queries).toBe(1);
  });

  test('loses an optional key while that is disabled, and keeps the others', async () => {
    const { keyring, logIn, node } = await startSite();
    const [open, alice] = [node({ refreshMs: 0 }), await logIn()];
    await keyring.disable(TEAM);
    expect((await open(alice)).names).toEqual(['vault']);
    await keyring.enable(TEAM);
    expect((await open(alice)).names).toEqual(['vault', 'team']);
  });

  test.each([[['once']], [['once', 'vault']]])(
    'keeps a key of one login, among %j',
    async (names) => {
      const release = () =>
        names.map((name) => ({ name, owner: name === 'once' ? 'login' : 'app' }));
      const { logIn, node, server } = await startSite({ release });
      const alice = await logIn();
      const [before, after] = [await node()(alice), await node({ refreshMs: 0 })(alice)];
      expect([after.get('once').export(), server.queries]).toEqual([
        before.get('once').export(),
        1,
      ]);
    },
  );

  test('fetches a version that did not fit, and survives one that is retired', async () => {
    const release = () => [{ name: 'team', owner: TEAM.owner }];
    const { keyring, logIn, node, server } = await startSite({ release, limits: { maxKeys: 1 } });
    const [open, blobs] = [node(), []];
    for (const text of ['one', 'two']) {
      blobs.push(await (await open(await logIn())).get('team').encrypt(text));
      await keyring.rotate(TEAM);
    }
    await keyring.retire(TEAM, { keep: 2 });
    const keys = await open(await logIn());
    for (let round = 0; round < 2; round++) {
      expect(await codeOf(() => keys.decrypt(blobs[0]))).toBe('KEY_MISSING');
      expect(String(await keys.decrypt(blobs[1]))).toBe('two');
    }
    expect([await versionOf(keys), server.queries]).toEqual([3, 2]);
  });

  test('cannot be made to flood the key server by forged blobs', async () => {
    const { logIn, node, server } = await startSite({ release: () => [VAULT] });
    later(MINUTE - (Date.now() % MINUTE));
    const keys = await node()(await logIn());
    expect(await codeOf(() => keys.decrypt(blobFor('unknown', 1)))).toBe('KEY_MISSING');
    const codes = new Set();
    for (let count = 0; count < 35; count++)
      codes.add(await codeOf(() => keys.decrypt(blobFor(keys.get('vault').id, 9))));
    expect([[...codes], server.queries]).toEqual([['KEY_MISSING', 'RATE_LIMIT'], 30]);
  });
});

describe('a login must be made again', () => {
  const noLogout = { host: { settings: { singleLogoutService: [] } } };
  test.each([
    ['a required key is disabled', ({ keyring }) => keyring.disable(VAULT)],
    ['a required key is destroyed', ({ keyring }) => keyring.destroy(VAULT)],
    ['the user is gone', ({ server }) => server.users.shift()],
    [
      'its NameID went to someone else',
      ({ server }) => server.users.unshift({ ...ALICE, id: 'u3' }),
      { release: ({ user }) => [{ name: 'vault', owner: { user: user.id } }] },
    ],
    ['the user logs out at the IdP', (_, { visitor }) => visitor.post('/logout')],
    [
      'the user logs out at an IdP with no single logout',
      (_, { visitor }) => visitor.post('/logout'),
      noLogout,
    ],
  ])('when %s', async (_, end, options = {}) => {
    const site = await startSite(options);
    const heard = [];
    const open = site.node({ refreshMs: 0, onRefreshError: ({ code }) => heard.push(code) });
    const [alice, bob] = [await site.logIn(), await site.logIn('bob')];
    const blob = await (await open(alice)).get('vault').encrypt('text');
    await end(site, alice);

    const keys = await open(alice);
    expect([
      hasKeys({ keys }),
      await vaultOf(keys),
      await codeOf(() => keys.decrypt(blob)),
    ]).toEqual([false, 'LOGIN_AGAIN', 'LOGIN_AGAIN']);
    expect([await vaultOf(open(alice)), heard]).toEqual(['LOGIN_AGAIN', ['ERR_STUCK_LOGIN_AGAIN']]);
    expect(await vaultOf(open(bob))).toBe('no error');
  });

  test('after a logout, even if the user has logged in again', async () => {
    const { logIn, node } = await startSite();
    const [open, first, elsewhere] = [node({ refreshMs: 0 }), await logIn(), await logIn()];
    await first.visitor.post('/logout');
    await first.visitor.logIn();
    const second = await logIn('alice', first.visitor);
    expect(
      await Promise.all([first, second, elsewhere].map((each) => vaultOf(open(each)))),
    ).toEqual(['LOGIN_AGAIN', 'no error', 'no error']);
  });

  const inAnHour = () => ({
    instant: new Date(),
    sessionNotOnOrAfter: new Date(Date.now() + 60 * MINUTE),
  });
  test.each([
    [
      'maxAgeMs',
      () => ({
        authority: { refresh: { serviceProviders: [samlifySp()], maxAgeMs: 60 * MINUTE } },
      }),
    ],
    ['SessionNotOnOrAfter', () => ({ host: { authentication: inAnHour } })],
  ])('after %s, however often it was refreshed', async (_, options) => {
    const { logIn, node } = await startSite(options());
    const [open, alice, codes] = [node(), await logIn(), []];
    for (const minutes of [30, 25, 6]) {
      later(minutes * MINUTE);
      codes.push(await vaultOf(open(alice)));
    }
    expect(codes).toEqual(['no error', 'no error', 'LOGIN_AGAIN']);
  });

  test("when the host's own session has ended, without sso", async () => {
    const sessions = new Set(['s1']);
    const { host, node } = await startSite({
      authority: {
        refresh: { serviceProviders: [samlifySp()], sessionId: ({ session }) => session },
        findUser: (_, { login }) => sessions.has(login.sessionId) && ALICE,
      },
    });
    const stored = extractKeys(
      await verify(await respond(host.idp, { user: { ...ALICE, session: 's1' } })),
    );
    const open = node({ refreshMs: 0 });
    expect(await vaultOf(open({ stored }))).toBe('no error');
    sessions.clear();
    expect(await vaultOf(open({ stored }))).toBe('LOGIN_AGAIN');
  });
});

describe('while the key server is down', () => {
  test('keys work until the grace is over, and again when it is back', async () => {
    const { logIn, node, server } = await startSite();
    const heard = [];
    const [open, alice] = [node({ onRefreshError: ({ code }) => heard.push(code) }), await logIn()];
    server.isDown = true;
    later(14 * MINUTE);
    expect([await vaultOf(open(alice)), await vaultOf(open(alice))]).toEqual([
      'no error',
      'no error',
    ]);
    expect(heard).toEqual(['ERR_STUCK_NETWORK']);
    const keys = await open(alice);
    expect(await codeOf(() => keys.decrypt(blobFor(keys.get('vault').id, 2)))).toBe('NETWORK');

    later(MINUTE + 1);
    expect([await vaultOf(open(alice)), await vaultOf(node()(alice))]).toEqual([
      'NETWORK',
      'NETWORK',
    ]);
    expect(hasKeys({ keys: await open(alice) })).toBe(true);
    server.isDown = false;
    later(10_000);
    expect(await vaultOf(open(alice))).toBe('no error');
  });

  test('a busy login asks less and less often, and once more when the grace ends', async () => {
    const { client, logIn, node } = await startSite();
    const [refresh, alice] = [client(), await logIn()];
    const asking = jest.spyOn(refresh, 'continueLogin').mockRejectedValue(new Error('down'));
    const open = node({ refresh });
    later(5 * MINUTE);
    for (let count = 0; count < 58; count++) {
      await open(alice);
      await sleep(0);
      later(10_000);
    }
    expect(asking).toHaveBeenCalledTimes(6);
    asking.mockRestore();
    later(20_000);
    expect(await vaultOf(open(alice))).toBe('no error');
  });

  test('later attempts run behind the request', async () => {
    const { keyring, logIn, node, server } = await startSite();
    const [open, alice] = [node({ refreshMs: 0 }), await logIn()];
    server.isDown = true;
    await open(alice);
    await keyring.rotate(TEAM);
    server.isDown = false;
    expect(await versionOf(open(alice))).toBe(1);
    for (let tries = 0; tries < 500 && (await versionOf(open(alice))) === 1; tries++)
      await sleep(10);
    expect(await versionOf(open(alice))).toBe(2);
  });
});

describe('the IdP', () => {
  const namesIn = ({ wrapped }) => wrapped.attributes.map((xml) => / Name="(\w+)"/.exec(xml)[1]);

  test('checks a login on any node', async () => {
    const store = memoryStore();
    const keyring = await openKeyring({ open: () => store });
    const [one, other] = [await startSite({ keyring }), await startSite({ keyring })];
    const { stored } = await one.logIn();
    expect(namesIn(await other.client().continueLogin(stored, []))).toEqual(['vault', 'team']);
  });

  test.each(['sso', 'createLoginResponse'])(
    'refuses a login by %s for another user, SP or assertion, and an absent user',
    async (way) => {
      const entityId = 'https://other.example/metadata';
      const other = samlifySp({ entityID: entityId, encryptCert: identity('other').certificate });
      const refresh = { serviceProviders: [samlifySp(), other] };
      const { client, host, logIn, server } = await startSite({ authority: { refresh } });
      const stored =
        way === 'sso' ? (await logIn()).stored : extractKeys(await verify(await respond(host.idp)));
      await logIn('bob');
      const { privateKey } = identity('other');
      for (const ask of [
        () => client().continueLogin({ ...stored, subject: BOB.email }, []),
        () => client().continueLogin({ ...stored, assertionId: '_other' }, []),
        () =>
          client({ entityId, privateKey }).continueLogin({ ...stored, audiences: [entityId] }, []),
        () => client().get({ subject: ALICE.email, name: 'vault' }),
      ])
        expect(await codeOf(ask)).toBe('DENIED');
      expect(await codeOf(() => client({ privateKey }).continueLogin(stored, []))).toBe('STATUS');
      expect(server.refusals.map((code) => code.slice(10))).toEqual([
        'LOGIN_UNKNOWN',
        'LOGIN_UNKNOWN',
        'LOGIN_UNKNOWN',
        'ISSUER',
        'SIGNATURE',
      ]);
    },
  );

  test("takes no signature by an SP's encryption key, if it has a signing key", async () => {
    const { client, logIn } = await startSite({
      sp: samlifySp({ signingCert: identity('other').certificate }),
    });
    const { stored } = await logIn();
    const ask = ({ privateKey }) => codeOf(() => client({ privateKey }).continueLogin(stored, []));
    expect([await ask(identity('sp')), await ask(identity('other'))]).toEqual([
      'STATUS',
      'no error',
    ]);
  });

  const [vault, escrow] = ['vault', 'escrow'].map((name) => ({
    name,
    owner: 'app',
    type: 'ec-p256',
  }));
  test.each([
    ['only at a login', ({ via }) => (via === 'login' ? [vault] : [])],
    ['in no query', ({ via }) => (via === 'query' ? [] : [vault])],
    ['another key in a query', ({ via }) => [via === 'query' ? escrow : vault]],
    ['the private half in a query', ({ via }) => [{ ...vault, publicOnly: via === 'login' }]],
    [
      'more versions in a query',
      ({ via }) => [{ ...vault, versions: via === 'login' ? 1 : 'all' }],
    ],
  ])('gives a refresh nothing under a rule that releases %s', async (_, release) => {
    const { client, logIn } = await startSite({ release });
    const { stored } = await logIn();
    expect(await codeOf(() => client().continueLogin(stored, []))).toBe('DENIED');
  });

  test('tells the rule which login a query continues', async () => {
    const release = jest.fn(({ via, login }) => (via === 'login' || login ? [vault] : []));
    const authentication = () => ({ instant: new Date(), contextClass: 'urn:example:card' });
    const { client, logIn } = await startSite({ release, host: { authentication } });
    const { stored, profile } = await logIn();
    expect(namesIn(await client().continueLogin(stored, []))).toEqual(['vault']);
    expect(release.mock.lastCall[0]).toMatchObject({
      via: 'query',
      login: { sessionIndex: profile.sessionIndex, contextClass: 'urn:example:card' },
    });
  });

  test('counts refreshes for each user, not for the whole SP', async () => {
    const { client, logIn } = await startSite({ authority: { queriesPerMinute: 1 } });
    later(MINUTE - (Date.now() % MINUTE));
    const [alice, bob, codes] = [await logIn(), await logIn('bob'), []];
    for (const { stored } of [alice, bob, alice])
      codes.push(await codeOf(() => client().continueLogin(stored, [])));
    expect(codes).toEqual(['no error', 'no error', 'RATE_LIMIT']);
  });

  test('without its refresh option, answers only an SP that may ask about absent users', async () => {
    const sp = samlifySp({ signingCert: identity('sp').certificate });
    for (const [serviceProviders, code] of [
      [[], 'LOGIN_AGAIN'],
      [[sp], 'no error'],
    ]) {
      const { logIn, node } = await startSite({
        sp,
        authority: { refresh: undefined, serviceProviders },
      });
      expect(await vaultOf(node({ refreshMs: 0 })(await logIn()))).toBe(code);
    }
  });

  test("cannot put another key in the place of the login's", async () => {
    const sp = samlifySp({ signingCert: identity('sp').certificate });
    const release = ({ via }) => [{ name: 'vault', owner: { user: via } }];
    const { logIn, node } = await startSite({
      sp,
      release,
      authority: { refresh: undefined, serviceProviders: [sp] },
    });
    expect(await vaultOf(node({ refreshMs: 0 })(await logIn()))).toBe('LOGIN_AGAIN');
  });

  test.each([
    {},
    { serviceProviders: [], maxAgeMs: 0 },
    { serviceProviders: [], sessionId: 'a' },
    true,
  ])('refuses the refresh option %j', async (refresh) => {
    expect(await codeOf(() => startSite({ authority: { refresh } }))).toBe('OPTION');
  });
});

describe('a fault in the set-up', () => {
  test('names the option that the IdP lacks, on both sides', async () => {
    const heard = [];
    const hear = ({ message }) => heard.push(message);
    const { logIn, node } = await startSite({ authority: { refresh: undefined, onError: hear } });
    const alice = await logIn();
    later(60 * MINUTE);
    expect(await vaultOf(node({ onRefreshError: hear })(alice))).toBe('LOGIN_AGAIN');
    const advice = expect.stringContaining('refresh.serviceProviders');
    expect([...heard, ...warnings('STUCK_REFRESH_REFUSED')]).toEqual([advice, advice, advice]);
  });

  test('that a new login would have too is an outage, and ends no login', async () => {
    const { client, logIn, node } = await startSite();
    const [right, alice] = [client(), await logIn()];
    let current = client({ privateKey: identity('other').privateKey });
    const open = node({ refresh: () => current });
    later(6 * MINUTE);
    expect(await vaultOf(open(alice))).toBe('no error');
    later(10 * MINUTE);
    const keys = await open(alice);
    expect(() => keys.get('vault')).toThrow("KeyClient's privateKey");
    expect([await vaultOf(keys), hasKeys({ keys })]).toEqual(['STATUS', true]);
    current = right;
    later(10_000);
    expect(await vaultOf(open(alice))).toBe('no error');
  });
});

describe('the record of a login', () => {
  test('has no optional key that the login did not get', async () => {
    const { client, keyring, logIn } = await startSite();
    await logIn();
    await keyring.disable(TEAM);
    const { stored } = await logIn();
    await keyring.enable(TEAM);
    expect(await codeOf(() => client().continueLogin(stored, [{ name: 'team' }]))).toBe('DENIED');
  });

  test.each(['live-login', 'session'])('fails no login if %s entries are full', async (full) => {
    const store = memoryStore();
    const { logIn, node } = await startSite({
      keyring: await openKeyring({ open: () => store }),
      host: { settings: { singleLogoutService: [] } },
    });
    const add = store.state.add.bind(store.state);
    store.state.add = async (kind, ...entry) => {
      if (kind.endsWith(full)) throw new StuckError('ERR_STUCK_LIMIT', 'Full.');
      return add(kind, ...entry);
    };
    later((full === 'session' ? 20 : 10) * MINUTE);
    const alice = await logIn();
    expect([await vaultOf(node()(alice)), await vaultOf(node({ refreshMs: 0 })(alice))]).toEqual([
      'no error',
      'LOGIN_AGAIN',
    ]);
    expect(warnings('STUCK_LOGIN_NOT_RECORDED')).toHaveLength(1);
  });

  test("counts as its user's under a transient NameID, where only sso knows the user's id", async () => {
    const store = memoryStore();
    const keyring = await openKeyring({ open: () => store });
    const nameId = () => ({ value: randomUUID() });
    const { logIn } = await startSite({
      authority: { userId: () => undefined },
      host: { policy: { keyring, release: () => [VAULT], nameId } },
    });
    const add = jest.spyOn(store.state, 'add');
    await logIn('alice', (await logIn()).visitor);
    const kinds = add.mock.calls.map(([kind]) => kind).filter((kind) => kind.startsWith('live'));
    expect(kinds).toEqual(['live-login', 'live-login-by-user', 'live-login']);
  });
});

test("a login is never taken to another IdP's key server", async () => {
  const { client, host, logIn, node, server } = await startSite();
  const alice = await logIn();
  const idpMetadata = host.idp.getMetadata().replace(alice.stored.issuer, 'https://other.example');
  const refreshMs = 0;
  expect(await vaultOf(node({ refreshMs, refresh: client({ idpMetadata }) })(alice))).toBe(
    'OPTION',
  );
  expect(await vaultOf(node({ refreshMs, refresh: () => undefined })(alice))).toBe('no error');
  expect(server.queries).toBe(0);
  await node({ refreshMs, refresh: (issuer) => issuer === alice.stored.issuer && client() })(alice);
  expect(server.queries).toBe(1);
});
