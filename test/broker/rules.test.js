// The rules for accounts: ceilings, final revocations, writes that race, and the options.
const { generateKeyPairSync } = require('node:crypto');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { fingerprintOf } = require('../../src/keyring/devices/device');
const { Agent } = require('../support/agent');
const { accountOf, administrator, application, enter, logIn } = require('./mounted');
const { openKeyring, passwordService, register, startBroker, useApp } = require('./mounted');
const { copyOf, derive, holdings, intercepted, isLoggedIn } = require('./people');
const { link, manage, passDays, portal } = require('./people');

const atIdp = (id, level) => passwordService(id, level, ['mail'], 'urn:one-idp');
const card = passwordService('card', 'high', []);
const OPTIONAL = { 'key.0.level': 'substantial', 'key.0.need': 'optional' };

let site, admin, store, options, beforeCommit;
async function start(given = {}) {
  [store, options, beforeCommit] = [memoryStore(), given, undefined];
  const keyring = await openKeyring(intercepted(store, (records) => beforeCommit?.(records)));
  site = await startBroker({ ...options, keyring });
  admin = await administrator(site);
}
const restart = async (more) =>
  (site = await startBroker({ ...options, ...more, at: site.at, keyring: site.keyring }));

/** Has `meanwhile` happen on another node, just before this node's next commit. */
async function justBeforeCommit(meanwhile) {
  const other = await startBroker({
    ...options,
    entityId: `${site.base}/saml/metadata`,
    keyring: await openKeyring(intercepted(store, () => {})),
  });
  beforeCommit = () => ((beforeCommit = undefined), meanwhile(other));
}
afterEach(() => jest.restoreAllMocks());

const invitationTo = async (account) =>
  /\?invitation=[\w-]+/.exec((await manage(site, admin, account, 'Invite')).text)[0];

describe('a ceiling', () => {
  test("keeps an invitation from making a thief's account an administrator", async () => {
    await start({ services: [atIdp('password', 'low'), atIdp('mfa', 'substantial')] });
    const mallory = await link(site, await logIn(site, 'mallory'), 'password', 'alice');
    const alice = await logIn(site, 'alice', 'mfa');
    expect(accountOf(alice)).toBe(accountOf(mallory));
    await alice.get(await site.broker.inviteAdministrator());
    expect((await alice.press('Become an administrator')).text).toContain('counts for less');
    expect((await mallory.get('/portal/keys')).status).toBe(403);
  });

  test('holds a credential that a weak login added, when its holder later logs in strongly', async () => {
    await start({ services: [atIdp('password', 'low'), atIdp('mfa', 'substantial'), card] });
    const app = await register(site, admin, application(site), OPTIONAL);
    const strict = await register(site, admin, application(site, 'strict'), {
      service: ['mfa'],
      'key.0.level': 'substantial',
    });
    const account = accountOf(await link(site, await logIn(site, 'alice'), 'password', 'mallory'));
    const alice = await logIn(site, 'alice', 'mfa');
    expect(Object.keys((await useApp(app, alice)).keys)).toEqual(['vault']);
    await manage(site, admin, account, 'Make administrator');

    const mallory = await logIn(site, 'mallory', 'mfa');
    expect(mallory.text).toMatch(/at the assurance level low.*Limited until it is added again/);
    const { profile, keys } = await useApp(app, mallory);
    expect([profile.assuranceLevel, keys]).toEqual(['low', {}]);
    expect(profile.getAssertionXml()).toContain('classes:unspecified<');
    expect((await strict.visit(mallory)).text).toContain('counts only as low');
    expect((await mallory.get('/portal/keys')).status).toBe(403);
    expect((await link(site, mallory, 'mfa', 'mallory')).status).toBe(403);

    // The owner can vouch for it.
    await link(site, alice, 'mfa', 'mallory');
    expect((await portal(site, mallory)).text).toContain('at the assurance level low');
    expect((await logIn(site, 'mallory', 'mfa')).text).toContain('level substantial');
  });

  test('holds a credential that a strong login added with only its password', async () => {
    await start({ services: [atIdp('password', 'low'), atIdp('mfa', 'substantial')] });
    const app = await register(site, admin, application(site), OPTIONAL);
    const got = async () =>
      Object.keys((await useApp(app, await logIn(site, 'alice', 'mfa'))).keys);
    await logIn(site, 'alice');
    const mallory = await link(site, await logIn(site, 'mallory', 'mfa'), 'password', 'alice');
    expect(await got()).toEqual([]);
    await link(site, mallory, 'password', 'alice');
    expect(await got()).toEqual([]);
    await link(site, mallory, 'mfa', 'alice');
    expect(await got()).toEqual(['vault']);
  });

  test("keeps a thief who drew a password into their own account from its owner's stronger key", async () => {
    await start({ services: [atIdp('password', 'low'), atIdp('mfa', 'substantial'), card] });
    const app = await register(site, admin, application(site), OPTIONAL);
    const got = async (...login) =>
      Object.keys((await useApp(app, await logIn(site, ...login))).keys);
    await link(site, await logIn(site, 'mallory'), 'password', 'alice');
    await link(site, await logIn(site, 'alice', 'mfa'), 'mfa', 'alice');
    expect([await got('alice', 'mfa'), await got('mallory', 'mfa')]).toEqual([['vault'], []]);

    await link(site, await logIn(site, 'oscar'), 'password', 'bob');
    await link(site, await logIn(site, 'bob'), 'card', 'bobs-card');
    expect([await got('bobs-card', 'card'), await got('oscar', 'mfa')]).toEqual([['vault'], []]);
  });

  test('stays with the credential whose session adds a stronger one', async () => {
    await start({ services: [atIdp('password', 'low'), atIdp('mfa', 'substantial'), card] });
    await link(site, await logIn(site, 'alice'), 'card', 'card-1');
    expect((await logIn(site, 'alice', 'mfa')).text).toContain('level substantial');
  });

  test('does not fall so that an invited user loses their strongest keys', async () => {
    await start();
    const app = await register(site, admin, application(site), { 'key.0.level': 'high' });
    const account = accountOf(await link(site, await logIn(site, 'alice'), 'card', 'card-1'));
    const before = await holdings(app, await logIn(site, 'card-1', 'card'));
    const query = await invitationTo(account);
    const alice = await link(site, await logIn(site, 'alice'), 'mfa', 'alice', query);
    expect(alice.text).toContain('Log in with “card” instead');
    expect(await holdings(app, await logIn(site, 'card-1', 'card'))).toEqual(before);

    await (await portal(site, alice)).press('Revoke card');
    expect((await link(site, alice, 'mfa', 'alice', query)).status).toBe(200);
  });

  test('is not raised by an invitation from before the account gained a credential', async () => {
    await start({ services: [atIdp('password', 'low'), atIdp('mfa', 'substantial')] });
    const mallory = await logIn(site, 'mallory');
    const query = await invitationTo(accountOf(mallory));
    await link(site, mallory, 'password', 'alice');
    await link(site, await logIn(site, 'alice', 'mfa'), 'mfa', 'alice');
    await portal(site, mallory, query);
    expect((await mallory.press('Add: mfa')).text).toContain('This invitation');

    const [bob, from] = [await logIn(site, 'bob'), accountOf(await logIn(site, 'carol', 'mfa'))];
    await portal(site, bob, await invitationTo(accountOf(bob)));
    await site.broker.accounts.merge({ from, into: accountOf(bob) });
    expect((await bob.press('Add: mfa')).text).toContain('This invitation');
  });

  test('of a session is its level at login: the configuration lowers it, and never raises it', async () => {
    const corpAt = (level) => ({
      services: [passwordService('corp', level), passwordService('mfa', 'substantial')],
    });
    await start(corpAt('low'));
    const app = await register(site, admin, application(site), OPTIONAL);
    const got = async (agent) => Object.keys((await useApp(app, agent)).keys);
    const early = await logIn(site, 'alice', 'corp');
    await restart(corpAt('substantial'));
    const late = await logIn(site, 'alice', 'corp');
    expect([await got(early), await got(late)]).toEqual([[], ['vault']]);
    await restart(corpAt('low'));
    expect(await got(late)).toEqual([]);
  });
});

test('a session ends when its provider says so', async () => {
  const timed = {
    ...card,
    id: 'timed',
    authenticate: () => ({
      proof: { issuer: 'urn:timed', subject: 'a', expiresAt: Date.now() + 60_000 },
    }),
  };
  await start({ services: [passwordService('mfa', 'substantial'), timed] });
  const agent = await new Agent().get(`${site.base}/login/timed/start?next=/portal`);
  expect(await isLoggedIn(site, agent)).toBe(true);
  passDays(61 / 86_400);
  expect(await isLoggedIn(site, agent)).toBe(false);
});

describe('a revocation', () => {
  beforeEach(() => start({ cloudIdentity: {} }));

  test.each([
    [
      'its user',
      (alice) => alice.press('Revoke alice'),
      (alice) => link(site, alice, 'mfa', 'alice'),
    ],
    [
      'an administrator',
      (_, id) => manage(site, admin, id, 'Revoke alice'),
      () => admin.press('Restore'),
    ],
  ])('by %s ends sessions and cloud identities for good', async (_, revoke, restore) => {
    const old = await logIn(site, 'alice', 'mfa');
    const useIdentity = await derive(site, old);
    const inCloud = await useIdentity();
    await link(site, old, 'card', 'card-1');
    const alice = await logIn(site, 'card-1', 'card');
    const account = accountOf(alice);
    await revoke(alice, account);
    await restore(alice);
    expect(accountOf(await logIn(site, 'alice', 'mfa'))).toBe(account);
    expect([await isLoggedIn(site, copyOf(old)), await isLoggedIn(site, inCloud)]).toEqual([
      false,
      false,
    ]);
    expect((await useIdentity()).status).toBe(403);
  });

  const ACTS = {
    async 'restore a credential'(eve) {
      const bob = accountOf(await logIn(site, 'bob'));
      await manage(site, admin, bob, 'Revoke');
      await eve.get(`/portal/account?id=${bob}`);
      return () => eve.press('Restore');
    },
    async 'approve an application'(eve) {
      await (
        await eve.get('/portal/applications')
      ).press('Register', { metadata: application(site).metadata });
      return () => eve.press('Approve');
    },
    async 'register an application'(eve) {
      await eve.get('/portal/applications');
      return () => eve.press('Register', { metadata: application(site).metadata });
    },
    async consent(eve) {
      await (await register(site, admin, application(site))).visit(eve);
      return () => eve.press('Allow');
    },
    async 'link a credential'(eve) {
      await eve.press('Add: card');
      return () => enter(eve, 'eves-card');
    },
    async 'approve a device'(eve) {
      const app = await register(site, admin, application(site), { 'key.0.for': 'devices' });
      const { publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
      const key = publicKey.export({ format: 'der', type: 'spki' }).toString('base64url');
      await eve.get(
        `/saml/devices?${new URLSearchParams({ app: app.entityId, name: 'Phone', key })}`,
      );
      await enter(await eve.follow('mfa'), 'eve');
      const code = fingerprintOf({ encryption: publicKey }).slice(-9);
      return () => eve.press('Approve', { action: 'approve', code });
    },
  };
  test.each([
    ...Object.keys(ACTS).map((act) => ['Revoke', act]),
    ['Dismiss', 'restore a credential'],
    ['Dismiss', 'approve an application'],
  ])('“%s” on another node stops a request that is about to %s', async (button, act) => {
    const eve = await logIn(site, 'eve', 'mfa');
    const account = accountOf(eve);
    await manage(site, admin, account, 'Make administrator');
    const finish = await ACTS[act](await portal(site, eve));
    await justBeforeCommit((other) => manage(other, admin, account, button));
    const logged = site.log.length;
    expect((await finish()).text).toContain('Nothing was changed');
    expect(site.log.slice(logged).filter(({ event }) => event === 'audit')).toEqual([]);
  });

  test('of the last two credentials at once leaves one', async () => {
    const first = await link(site, await logIn(site, 'alice'), 'password', 'second');
    const second = await logIn(site, 'second');
    await justBeforeCommit(async (other) => (await portal(other, second)).press('Revoke second'));
    expect((await first.press('Revoke alice')).text).toContain('your last way');
    expect((await logIn(site, 'alice')).status).toBe(200);
  });

  test('of a lost card lets its owner add another, whatever cloud identities it had', async () => {
    await restart({ cloudIdentity: { level: 'substantial' } });
    const account = accountOf(await link(site, await logIn(site, 'alice'), 'card', 'lost'));
    await derive(site, await logIn(site, 'lost', 'card'));
    await manage(site, admin, account, 'Revoke card');
    expect((await link(site, await logIn(site, 'alice'), 'card', 'new')).status).toBe(200);
  });
});

describe('a credential', () => {
  beforeEach(() => start({ cloudIdentity: {} }));

  test('is added, even a weak one or a cloud identity, only at the highest level of its account', async () => {
    await link(site, await logIn(site, 'alice', 'mfa'), 'card', 'card-1');
    const weaker = await logIn(site, 'alice', 'mfa');
    expect((await link(site, weaker, 'password', 'thief')).text).toContain('level high first');
    expect((await (await portal(site, weaker)).press('Make one')).text).toContain(
      'level high first',
    );
  });

  test('is not added long after the login that began to add it', async () => {
    const alice = await logIn(site, 'alice');
    passDays(9 / 1440);
    await alice.press('Add: mfa');
    passDays(7 / 1440);
    expect((await enter(alice, 'alice')).text).toContain('too long after your login');
  });

  test('stays in an account that has only a NameID, or that gets one during the move', async () => {
    const wiki = await register(site, admin, application(site), { 'key.0.owner': 'app' });
    const before = await holdings(wiki, await logIn(site, 'alice', 'mfa'));
    expect((await link(site, await logIn(site, 'alice'), 'mfa', 'alice')).status).toBe(403);
    expect(await holdings(wiki, await logIn(site, 'alice', 'mfa'))).toEqual(before);

    const tab = await wiki.visit(await logIn(site, 'bob', 'mfa'));
    const linking = await (await logIn(site, 'bob')).press('Add: mfa');
    const fields = { csrf: tab.csrf, seen: /name="seen" value="([^"]+)"/.exec(tab.body)[1] };
    await justBeforeCommit((other) => tab.post(tab.url.replace(site.base, other.base), fields));
    expect((await enter(linking, 'bob')).text).toContain('an account of its own');
  });

  test('gets a NameID or key in a new account only once its user says that they are new', async () => {
    const later = await register(site, admin, application(site), { 'key.0.name': '' });
    const carol = await later.visit(await logIn(site, 'carol'));
    expect(carol.text).toMatch(/Are you new here\?.*Allow, as a new user/);
    await carol.press('Allow');
    await (
      await (await admin.get(later.page)).press('Save', { 'key.0.name': 'vault' })
    ).press('Approve');
    expect((await later.visit(carol)).text).toContain('you get new keys');
    await carol.press('Allow');

    const other = await register(site, admin, application(site, 'other'));
    expect((await other.visit(carol)).text).not.toContain('new here');
    const seen = /name="seen" value="([^"]+)"/.exec(carol.body)[1];
    const dave = await other.visit(await logIn(site, 'dave'));
    expect((await dave.press('Allow', { seen })).text).toContain('Are you new here?');
  });
});

describe('the option', () => {
  test('strongerNeedsInvitation lets one credential in, by its link and to its account', async () => {
    await start({ accounts: { strongerNeedsInvitation: true } });
    const [alice, thief, bob] = [
      await logIn(site, 'alice'),
      await logIn(site, 'alice'),
      await logIn(site, 'bob'),
    ];
    const account = accountOf(alice);
    expect((await link(site, alice, 'mfa', 'alice')).text).toContain('for an invitation');
    const query = await invitationTo(account);
    await expect(link(site, bob, 'mfa', 'bob', query)).rejects.toThrow('for another account');

    await (await portal(site, alice, query)).press('Add: mfa');
    expect((await link(site, thief, 'mfa', 'thief')).status).toBe(403);
    await enter(alice, 'alice');
    expect(accountOf(await logIn(site, 'alice', 'mfa'))).toBe(account);
    await expect(link(site, alice, 'card', 'second', query)).rejects.toThrow('was used');
  });

  test('upstreamLoginWithinDays pauses a passkey and a cloud identity until the next upstream login', async () => {
    const passkey = {
      ...passwordService('passkey', 'substantial', []),
      enrols: true,
      signUp: true,
    };
    await start({
      services: [passwordService('mfa', 'substantial'), passkey],
      cloudIdentity: { days: 90 },
      accounts: { upstreamLoginWithinDays: 30 },
    });
    const alice = await link(site, await logIn(site, 'alice', 'mfa'), 'passkey', 'key-1');
    expect((await alice.press('Revoke alice')).text).toContain('your last way');
    const useIdentity = await derive(site, alice);
    await logIn(site, 'alone', 'passkey');
    const statuses = async () =>
      [
        await logIn(site, 'key-1', 'passkey'),
        await useIdentity(),
        await logIn(site, 'alone', 'passkey'),
      ].map(({ status }) => status);

    passDays(29.9);
    expect(await statuses()).toEqual([200, 200, 200]);
    const open = await logIn(site, 'key-1', 'passkey');
    passDays(0.2);
    expect([await statuses(), await isLoggedIn(site, open)]).toEqual([[403, 403, 200], false]);
    await logIn(site, 'alice', 'mfa');
    expect(await statuses()).toEqual([200, 200, 200]);
  });

  test('bounds the credentials, cloud identities and sessions of one account', async () => {
    await start({
      cloudIdentity: {},
      accounts: { maxCredentials: 2, maxCloudIdentities: 1, maxSessions: 2 },
    });
    const first = await link(site, await logIn(site, 'alice', 'mfa'), 'password', 'second');
    expect((await link(site, first, 'password', 'third')).text).toContain(
      'accounts.maxCredentials',
    );
    await derive(site, first);
    await expect(derive(site, first)).rejects.toThrow('accounts.maxCloudIdentities');
    const [second] = [await logIn(site, 'second'), await logIn(site, 'second')];
    expect([
      await isLoggedIn(site, first),
      await isLoggedIn(site, second),
      await isLoggedIn(site, admin),
    ]).toEqual([false, true, true]);

    passDays(31);
    const useIdentity = await derive(site, await logIn(site, 'alice', 'mfa'));
    expect((await useIdentity()).status).toBe(200);
  });

  test.each([
    [{ upstreamLoginWithinDays: '30' }, 'a number above 0'],
    [{ strongerNeedsInvitation: 'yes' }, 'true or false'],
    [{ maxSessions: 0 }, 'a whole number'],
    [{ maxSesions: 1 }, 'no option "maxSesions"'],
  ])('%j is refused', (accounts, message) =>
    expect(startBroker({ accounts })).rejects.toThrow(message),
  );
});
