const { generateKeyPairSync, randomBytes } = require('node:crypto');
const { readFileSync } = require('node:fs');
const { Strategy: LocalStrategy } = require('passport-local');
const { passkeyService, passportService } = require('saml-stuck/broker');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { KeyClient } = require('saml-stuck/sp');
const { idFrom } = require('../../dist/src/broker/accounts/account');
const { planRebinding, rebind } = require('../../dist/src/broker/accounts/rebind');
const { setDeactivated } = require('../../dist/src/broker/accounts/suspension');
const { transact } = require('../../dist/src/broker/accounts/transaction');
const { coreOf } = require('../../dist/src/keyring/core');
const { backUp, watchWarnings } = require('../support/accidents');
const { Agent } = require('../support/agent');
const { taskFields } = require('../support/authenticator');
const { launchBrowser } = require('../support/browser');
const { identity } = require('../support/certificates');
const { eventsOf, refused } = require('../support/keyring');
const { describeEachStore } = require('../support/stores');
const { describeWith } = require('../support/system');
const { follow, inspect, press } = require('./browsing');
const { accountOf, administrator, application, logIn, openKeyring } = require('./mounted');
const { passwordService, register, startBroker, useApp } = require('./mounted');
const { copyOf, derive, holdings, intercepted, isLoggedIn, link } = require('./people');
const { manage, passDays, portal } = require('./people');

watchWarnings();
afterEach(() => jest.restoreAllMocks());

const ALICE = 'alice@example.org';
const SIGNING = { privateKey: identity('sp').privateKey, signatureAlgorithm: 'sha256' };
const KEYS = [
  { name: 'strong', level: 'substantial', need: 'optional' },
  { name: 'shared', owner: 'app' },
  { name: 'private', for: 'devices', need: 'optional' },
];
const phone = generateKeyPairSync('rsa', { modulusLength: 2048 });

/** A broker with one application, which Alice has used. */
async function company({ store = memoryStore(), keys = 2, fields, ...options } = {}) {
  const site = await startBroker({ keyring: await openKeyring(store), ...options });
  const admin = await administrator(site);
  const notes = application(site, 'notes', SIGNING);
  const added = KEYS.slice(0, keys).map((key, at) =>
    Object.fromEntries(
      Object.entries(key).map(([name, value]) => [`key.${at + 1}.${name}`, value]),
    ),
  );
  await register(site, admin, notes, fields);
  await admin.get(notes.page);
  for (const key of added) await admin.press('Save', key);
  await admin.press('Approve');
  const alice = await logIn(site, 'alice', 'mfa');
  const id = accountOf(alice);
  const had = await holdings(notes, alice);
  const idpMetadata = await (await fetch(`${site.base}/saml/metadata`)).text();

  /** The key that a query for Alice gives, or the code that it fails with. */
  const ask = (name, asker = { entityId: notes.entityId }, subject = had.nameId) =>
    new KeyClient({ idpMetadata, privateKey: SIGNING.privateKey, cacheMs: 0, ...asker })
      .get({ subject, name })
      .then(
        (key) => key.export().toString('hex'),
        ({ code }) => code,
      );
  return { ...site, accounts: site.broker.accounts, admin, alice, ask, had, id, notes, store };
}

async function approvePhone({ keyring, id, notes }) {
  const keys = { encryption: phone.publicKey, signing: phone.publicKey };
  const device = await keyring.devices.enrol({
    user: id,
    app: notes.entityId,
    name: 'Alice’s phone',
    keys,
  });
  await keyring.devices.approve(device.id);
  return { deviceId: device.id, privateKey: phone.privateKey };
}

const byScim = ({ keyring }, subject, isDeactivated, service = 'mfa') =>
  transact(coreOf(keyring), (transaction) =>
    setDeactivated(transaction, { service, subject }, isDeactivated, 'scim'),
  );

const titleOf = ({ status, body }) => [status, /<h1>(.*?)<\/h1>/.exec(body)[1]];
const SUSPENDED = [403, 'Your account is suspended'];
const ERASED = [403, 'Your account was erased'];
const LOGGED_IN = [200, 'Your account'];
const tryLogin = async (...who) => titleOf(await logIn(...who));

describe('a suspension', () => {
  test('stops every credential, session, device and query, and resuming brings back all but the sessions', async () => {
    const site = await company({ cloudIdentity: {}, keys: 3, fields: { queries: 'on' } });
    const { accounts, alice, ask, had, notes } = site;
    await link(site, alice, 'password', 'alice');
    const laptop = await derive(site, alice);
    const device = await approvePhone(site);
    const onPhone = await ask('private', device);
    expect([onPhone, await ask('vault')]).toEqual([
      expect.stringMatching(/^[\da-f]{64}$/),
      had.keys.vault,
    ]);
    const unused = copyOf(alice);

    expect(await accounts.suspend(ALICE)).toMatchObject({ id: site.id, state: 'suspended' });
    expect(await isLoggedIn(site, alice)).toBe(false);
    expect(await tryLogin(site, 'alice', 'mfa')).toEqual(SUSPENDED);
    expect(await tryLogin(site, 'alice', 'password')).toEqual(SUSPENDED);
    expect(titleOf(await laptop())).toEqual(SUSPENDED);
    expect([await ask('private', device), await ask('vault')]).toEqual(
      Array(2).fill('ERR_STUCK_DENIED'),
    );
    expect(await tryLogin(site, 'bob')).toEqual(LOGGED_IN);

    await accounts.resume(ALICE);
    expect(await isLoggedIn(site, unused)).toBe(false);
    expect(await holdings(notes, await logIn(site, 'alice', 'mfa'))).toMatchObject(had);
    expect(titleOf(await laptop())).toEqual(LOGGED_IN);
    expect(await ask('private', device)).toBe(onPhone);
  });

  test('lets no credential out by unlinking, linking or merging', async () => {
    const site = await company();
    const { accounts, alice, id } = site;
    await link(site, alice, 'password', 'alice');
    const [, linked] = (await accounts.describe(id)).credentials;
    await accounts.revoke(id, linked.id);
    await logIn(site, 'carol');
    for (const user of [id, 'carol']) await accounts.suspend(user);

    await expect(accounts.unlink(id, linked.id)).rejects.toThrow(/suspended/);
    const bob = await link(site, await logIn(site, 'bob'), 'password', 'carol');
    expect(bob.text).toMatch(/has an account of its own/);
    await expect(accounts.merge({ from: id, into: 'bob' })).rejects.toThrow(/suspended/);
  });

  test('by a service is lifted by that service, and an administrator’s is not', async () => {
    const site = await company();
    await byScim(site, 'alice', true);
    expect(await tryLogin(site, 'alice', 'mfa')).toEqual(SUSPENDED);
    await byScim(site, 'alice', false);
    expect(await tryLogin(site, 'alice', 'mfa')).toEqual(LOGGED_IN);

    await byScim(site, 'alice', true);
    await site.accounts.suspend(ALICE);
    await byScim(site, 'alice', false);
    expect(await tryLogin(site, 'alice', 'mfa')).toEqual(SUSPENDED);
    await byScim(site, 'alice', true);
    await site.accounts.resume(ALICE);
    expect(await tryLogin(site, 'alice', 'mfa')).toEqual(LOGGED_IN);

    await byScim(site, 'alice', true, 'password');
    expect(await tryLogin(site, 'alice', 'mfa')).toEqual(LOGGED_IN);
  });

  test('by a service reaches a user who has no account, also at another service of that issuer', async () => {
    const services = ['password', 'mfa'].map((id) =>
      passwordService(id, 'low', ['mail'], 'urn:corp'),
    );
    const site = await startBroker({ services });
    await logIn(site, 'bob', 'mfa');
    await byScim(site, 'dave', true);
    expect(await tryLogin(site, 'dave', 'mfa')).toEqual(SUSPENDED);
    expect(await tryLogin(site, 'dave', 'password')).toEqual(SUSPENDED);
    expect(await site.broker.accounts.find('dave')).toEqual([]);
    await byScim(site, 'dave', false);
    expect(await tryLogin(site, 'dave', 'mfa')).toEqual(LOGGED_IN);
  });

  test('by a service is not missed by a first login that is under way', async () => {
    const store = memoryStore();
    const other = { keyring: await openKeyring(store) };
    let meanwhile = () => {};
    const node = intercepted(store, () => meanwhile());
    const site = await startBroker({ keyring: await openKeyring(node) });
    await logIn(site, 'bob', 'mfa');
    meanwhile = () => byScim(other, 'dave', true);
    expect(await tryLogin(site, 'dave', 'mfa')).toEqual(SUSPENDED);
  });
});

describe('a hand-over', () => {
  test('gives one application the user’s own keys of every level, until it runs out, and on the record', async () => {
    const site = await company();
    const { accounts, admin, ask, had, id, keyring, notes } = site;
    const wiki = await register(site, admin, application(site, 'wiki', SIGNING), { queries: 'on' });
    const atWiki = await holdings(wiki, site.alice);
    const bob = await holdings(notes, await logIn(site, 'bob'));
    const app = notes.entityId;
    await expect(accounts.handOver(id, { app })).rejects.toThrow(/Only a suspended/);
    await accounts.suspend(id);
    expect(await ask('vault')).toBe('ERR_STUCK_DENIED');

    const { nameId, until } = await accounts.as('hr').handOver(ALICE, { app, days: 2 });
    expect([nameId, await ask('vault'), await ask('strong')]).toEqual([
      had.nameId,
      had.keys.vault,
      had.keys.strong,
    ]);
    const others = [
      await ask('shared'),
      await ask('vault', undefined, bob.nameId),
      await ask('vault', { entityId: wiki.entityId }, atWiki.nameId),
    ];
    expect(others).toEqual(Array(3).fill('ERR_STUCK_DENIED'));
    expect(await eventsOf(keyring, { action: 'hand-over' })).toMatchObject([
      { actor: 'hr', account: id, audience: app, until },
    ]);
    const releases = await eventsOf(keyring, { action: 'release', owner: { user: id } });
    expect(releases.filter(({ via }) => via === 'query')).toMatchObject([
      { requester: app, key: { name: 'vault' } },
      { requester: app, key: { name: 'strong' } },
    ]);

    await accounts.handOver(id, { app, days: 1 / 86_400 });
    expect(await ask('vault')).toBe(had.keys.vault);
    jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 1001);
    expect(await ask('vault')).toBe('ERR_STUCK_DENIED');
  });

  test('gives the leaver’s device nothing, and ends when it is ended or the user is resumed', async () => {
    const site = await company();
    const { accounts, ask, had, id, keyring, notes } = site;
    const [app, device] = [notes.entityId, await approvePhone(site)];
    await accounts.suspend(id);
    await accounts.revoke(id, id);
    await accounts.handOver(id, { app });
    expect([await ask('vault'), await ask('vault', device)]).toEqual([
      had.keys.vault,
      'ERR_STUCK_DENIED',
    ]);
    expect(await eventsOf(keyring, { action: 'release' })).not.toContainEqual(
      expect.objectContaining({ requester: expect.stringContaining(device.deviceId) }),
    );
    await accounts.endHandOver(id, app);
    expect(await ask('vault')).toBe('ERR_STUCK_DENIED');

    await accounts.handOver(id, { app });
    await accounts.resume(id);
    await accounts.suspend(id);
    expect(await ask('vault')).toBe('ERR_STUCK_DENIED');
  });

  test('makes no key that the leaver never had', async () => {
    const site = await company();
    const { accounts, ask, keyring, notes } = site;
    const bob = await logIn(site, 'bob');
    const id = accountOf(bob);
    const { nameId, keys } = await holdings(notes, bob);
    await accounts.suspend(id);
    await accounts.handOver(id, { app: notes.entityId });
    expect([await ask('vault', undefined, nameId), await ask('strong', undefined, nameId)]).toEqual(
      [keys.vault, 'ERR_STUCK_DENIED'],
    );
    expect((await keyring.list({ owner: { user: id } })).keys).toMatchObject([{ name: 'vault' }]);
  });

  test('that could not work is refused with its cause', async () => {
    const site = await company();
    const { accounts, admin, id, notes } = site;
    const unsigned = await register(site, admin, application(site, 'unsigned'));
    const unused = await register(site, admin, application(site, 'unused', SIGNING));
    await holdings(unsigned, site.alice);
    await accounts.suspend(id);
    for (const [options, cause] of [
      [{ app: 'nowhere' }, /no approved application/],
      [{ app: unsigned.entityId }, /no signing certificate/],
      [{ app: unused.entityId }, /never used/],
      ...[0, 91, NaN, '7'].map((days) => [{ app: notes.entityId, days }, /days must be/]),
      [{ app: notes.entityId, hours: 1 }, /hours/],
    ])
      await expect(accounts.handOver(id, options)).rejects.toThrow(cause);
  });
});

const statesOf = async (keyring, owner) =>
  (await keyring.list({ owner })).keys.map(({ state }) => state);

describeEachStore('an erasure', (makeStore) => {
  test('destroys the user’s keys and no others, leaves nothing of them in the files, and the log verifies', async () => {
    const place = await makeStore();
    const site = await company({ store: place.open() });
    const { accounts, had, id, keyring, notes } = site;
    const bob = await holdings(notes, await logIn(site, 'bob'));
    const second = await holdings(notes, await logIn(site, 'alice-old'));
    await accounts.merge({ from: 'alice-old', into: ALICE });
    await approvePhone(site);
    const ofGroup = { name: 'team', owner: { group: id }, app: notes.entityId };
    await keyring.import(ofGroup, { type: 'aes-256', key: randomBytes(32) });
    const head = await keyring.audit.head();
    const holders = async () =>
      (await place.files()).filter((file) => /alice/i.test(readFileSync(file, 'latin1')));
    expect(await holders()).not.toEqual([]);

    expect(await accounts.erase(ALICE)).toEqual({ count: 2, problems: [] });
    expect(await holders()).toEqual([]);
    expect(await statesOf(keyring, { user: id })).toEqual(['destroyed', 'destroyed']);
    expect(await statesOf(keyring, { group: id })).toEqual(['active']);
    expect(await holdings(notes, await logIn(site, 'bob'))).toEqual(bob);
    for (const text of [ALICE, 'alice', had.nameId, second.nameId])
      expect([text, await accounts.find(text)]).toEqual([text, []]);
    const entries = await place.sql(
      "SELECT id FROM records WHERE kind = 'index' AND id NOT LIKE 'key-%' AND (id LIKE ? OR body LIKE ?)",
      [`%${id}%`, `%${id}%`],
    );
    expect(entries.map((each) => each.id.split(' ')[0])).toEqual(['account-is']);
    expect(await accounts.describe(id)).toMatchObject({
      state: 'erased',
      applications: [],
      devices: [{ state: 'revoked' }],
    });
    expect((await keyring.audit.verify({ head })).problems).toEqual([]);
    expect((await keyring.verify()).problems).toEqual([]);
    await keyring.close();
  });
});

describe('an erased user', () => {
  test('is told so with each credential, and gets a new account only once readmitted', async () => {
    const services = [passwordService('mfa', 'substantial'), passkeyService({ name: 'passkey' })];
    const site = await company({ services });
    const { accounts, alice, had, id, notes } = site;
    const keys = { passkey: generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey };
    await (await portal(site, alice)).press('Add: passkey');
    await alice.press('Continue', { name: 'Key', ...taskFields(alice, keys) });
    await expect(accounts.readmit(id)).rejects.toThrow(/erasure has finished/);
    await accounts.erase(id);

    expect(await isLoggedIn(site, alice)).toBe(false);
    expect(await tryLogin(site, 'alice', 'mfa')).toEqual(ERASED);
    const other = await new Agent().get(`${site.base}/login/passkey/start?next=/portal`);
    expect(titleOf(await other.press('Continue', taskFields(other, keys)))).toEqual(ERASED);
    await byScim(site, 'alice', false);
    for (const undo of ['resume', 'appoint', 'invite'])
      await expect(accounts[undo](id)).rejects.toThrow(/erased/);

    await accounts.readmit(id);
    const again = await logIn(site, 'alice', 'mfa');
    expect(accountOf(again)).not.toBe(id);
    const has = await holdings(notes, again);
    expect([has.nameId, has.keys.vault]).toEqual([
      expect.not.stringMatching(had.nameId),
      expect.not.stringMatching(had.keys.vault),
    ]);
  });

  test('is erased whole by a second run, at whichever commit the first was killed', async () => {
    const site = await company();
    const { id, keyring, store } = site;
    await approvePhone(site);
    let left = Infinity;
    const dying = intercepted(store, () => {
      if (left-- <= 0) throw new Error('killed');
    });
    const { accounts } = (await startBroker({ keyring: await openKeyring(dying) })).broker;

    // Each run gets one commit further, until the address is gone.
    let kills = 0;
    for (; (await accounts.find(ALICE)).length > 0; kills++) {
      left = 1;
      await expect(accounts.erase(ALICE)).rejects.toThrow('killed');
      expect(await tryLogin(site, 'alice', 'mfa')).toEqual(ERASED);
      expect((await accounts.list({ only: 'erased' })).accounts).toMatchObject([
        { id, state: 'erasing' },
      ]);
    }
    expect(kills).toBe(6);
    left = Infinity;
    await accounts.erase(id);
    expect(await accounts.describe(id)).toMatchObject({
      state: 'erased',
      applications: [],
      label: undefined,
    });
    expect(await statesOf(keyring, { user: id })).toEqual(['destroyed', 'destroyed']);
    expect((await keyring.audit.verify()).problems).toEqual([]);
  });

  test('cannot be one whose merge has not finished', async () => {
    const site = await company();
    await logIn(site, 'bob');
    let left = Infinity;
    const dying = intercepted(site.store, () => {
      if (left-- === 0) throw new Error('killed');
    });
    const { accounts } = (await startBroker({ keyring: await openKeyring(dying) })).broker;
    left = 2;
    await expect(accounts.merge({ from: ALICE, into: 'bob' })).rejects.toThrow('killed');
    await expect(accounts.erase('bob')).rejects.toThrow(/finish the merge/);
    await accounts.suspend(ALICE);
    await accounts.merge({ from: ALICE, into: 'bob' });
    expect(await tryLogin(site, 'alice', 'mfa')).toEqual(SUSPENDED);
  });
});

test.each([
  ['an erasure', ({ accounts, id }) => accounts.erase(id)],
  ['a merge', ({ accounts, id }) => accounts.merge({ from: id, into: 'root' })],
])('a login that %s overtakes makes no key', async (_, overtake) => {
  const site = await company();
  const wiki = await register(site, site.admin, application(site, 'wiki'));
  const slow = intercepted(site.store, async (records) => {
    if (records.some(({ kind }) => kind === 'key')) await overtake(site);
  });
  await startBroker({ at: site.at, keyring: await openKeyring(slow) });
  await expect(useApp(wiki, site.alice)).rejects.toThrow();
  expect((await site.accounts.describe(site.id)).state).toMatch(/erased|merged/);
  expect((await site.keyring.list({ app: wiki.entityId })).keys).toEqual([]);
});

test('an erased user is still recognised after rebinds that change their issuer and subject', async () => {
  const keyring = await openKeyring();
  const core = coreOf(keyring);
  async function moveTo(issuer, rebinding) {
    const service = passwordService('mfa', 'low', ['mail'], issuer);
    const services = [{ ...service, open: () => ({ identifiedBy: { issuer } }) }];
    const site = await startBroker({ keyring, services });
    if (!rebinding) return site;
    const plan = await planRebinding(core, { services: ['mfa'], ...rebinding });
    expect(await rebind({ core, actor: 'operator' }, plan)).toEqual({ count: 1, problems: [] });
    return site;
  }
  const first = await moveTo('urn:first');
  const id = accountOf(await logIn(first, 'alice', 'mfa'));
  await logIn(first, 'bob', 'mfa');
  await first.broker.accounts.erase(id);

  const second = await moveTo('urn:second', { others: 'same-subjects' });
  expect(await tryLogin(second, 'alice', 'mfa')).toEqual(ERASED);
  const subjects = new Map(Object.entries({ alice: 'staff-1', bob: 'staff-2' }));
  const third = await moveTo('urn:third', { subjects });
  expect(await tryLogin(third, 'staff-1', 'mfa')).toEqual(ERASED);
  expect(await tryLogin(third, 'alice', 'mfa')).toEqual(LOGGED_IN);
  expect(JSON.stringify(await third.broker.accounts.describe(id))).not.toMatch('staff');
  await third.broker.accounts.readmit(id);
  expect(await tryLogin(third, 'staff-1', 'mfa')).toEqual(LOGGED_IN);
});

test('a rebind passes over erased users, and can give their old subject to somebody else', async () => {
  const at = (issuer) => [
    { ...passwordService('mfa', 'low'), open: () => ({ identifiedBy: { entityId: issuer } }) },
  ];
  const site = await startBroker({ services: at('old') });
  const [alice, bob] = [
    accountOf(await logIn(site, 'alice', 'mfa')),
    accountOf(await logIn(site, 'bob', 'mfa')),
  ];
  await site.broker.accounts.erase(alice);
  const moved = await startBroker({ keyring: site.keyring, services: at('new') });
  const core = coreOf(site.keyring);
  const plan = await planRebinding(core, {
    services: ['mfa'],
    subjects: new Map([['bob', 'alice']]),
  });
  expect(await rebind({ core, actor: 'operator' }, plan)).toEqual({ count: 1, problems: [] });
  await site.broker.accounts.readmit(alice);
  expect(accountOf(await logIn(moved, 'alice', 'mfa'))).toBe(bob);
});

describe('a restore', () => {
  const messagesOf = ({ problems }) => problems.map(({ message }) => message).join();
  async function restored(...files) {
    const keyring = await openKeyring();
    let report;
    for (const file of files) report = await keyring.restore(file);
    return { ...(await startBroker({ keyring })), report };
  }

  test('of an older backup undoes no erasure, and of a newer one suspends and says so', async () => {
    const site = await company();
    const older = await backUp(site.keyring);
    await site.accounts.erase(ALICE);
    const newer = await backUp(site.keyring);

    await site.keyring.restore(older);
    const inOrder = await restored(newer, older);
    expect(messagesOf(inOrder.report)).toMatch(`The store has erased the account "${site.id}"`);
    for (const each of [site, inOrder]) {
      expect(await tryLogin(each, 'alice', 'mfa')).toEqual(ERASED);
      expect(await statesOf(each.keyring, { user: site.id })).toEqual(['destroyed', 'destroyed']);
      expect(JSON.stringify(await each.broker.accounts.describe(site.id))).not.toMatch(/alice/);
      expect(await each.broker.accounts.find(site.had.nameId)).toEqual([]);
    }

    const reversed = await restored(older, newer);
    expect(messagesOf(reversed.report)).toMatch(`saml-stuck accounts erase ${site.id}`);
    expect(await tryLogin(reversed, 'alice', 'mfa')).toEqual(SUSPENDED);
  });

  test('keeps the later of a suspension and its lifting, in either order', async () => {
    const site = await company();
    const before = await backUp(site.keyring);
    await site.accounts.suspend(ALICE);
    await byScim(site, 'dave', true);
    const during = await backUp(site.keyring);
    passDays(0.001);
    await site.accounts.resume(ALICE);
    await byScim(site, 'dave', false);
    const after = await backUp(site.keyring);
    for (const [files, expected] of [
      [[before, during], SUSPENDED],
      [[during, before], SUSPENDED],
      [[during, after], LOGGED_IN],
      [[after, during], LOGGED_IN],
    ]) {
      const copy = await restored(...files);
      expect([await tryLogin(copy, 'alice', 'mfa'), await tryLogin(copy, 'dave', 'mfa')]).toEqual([
        expected,
        expected,
      ]);
    }
  });
});

test('the portal suspends, hands over and resumes, and asks before it erases', async () => {
  const site = await company();
  const { accounts, admin, ask, had, id, keyring } = site;
  const root = accountOf(await portal(site, admin));
  expect((await manage(site, admin, id, 'Suspend')).text).toMatch('Suspended by an administrator');
  expect((await admin.press('Hand over', { days: '3' })).text).toMatch(had.nameId);
  expect(await ask('vault')).toBe(had.keys.vault);
  await admin.press('End');
  expect(await ask('vault')).toBe('ERR_STUCK_DENIED');
  await admin.press('Resume');
  expect(await tryLogin(site, 'alice', 'mfa')).toEqual(LOGGED_IN);

  await admin.press('Erase');
  expect((await admin.press('Erase for good', { confirm: 'yes' })).text).toMatch(
    'nothing was erased',
  );
  expect((await accounts.describe(id)).state).toBe('active');
  expect((await admin.press('Erase for good', { confirm: id.slice(0, 8) })).text).toMatch(
    'was erased',
  );
  expect(await eventsOf(keyring, { action: 'erase' })).toMatchObject([
    { actor: root, account: id },
  ]);
  expect((await admin.press('Readmit')).text).toMatch('may start a new one');

  const { csrf } = admin;
  for (const action of ['suspend', 'erase']) {
    const fields = { csrf, account: root, action, confirm: root.slice(0, 8) };
    expect((await admin.post('/portal/account', fields)).text).toMatch('cannot be done');
  }
});

describeWith('chromium')('in a browser', () => {
  test('the pages for people are accessible, and an administrator erases a leaver', async () => {
    const site = await company();
    await logIn(site, 'bob');
    const browser = await launchBrowser();
    try {
      const page = await browser.newPage();
      const enter = async (name) => {
        await page.goto(`${site.base}/login/mfa/start?next=/portal/accounts`);
        await page.getByLabel('Name').fill(name);
        await page.getByLabel('Password').fill('pw');
        await press(page, 'Continue');
      };
      await enter('root');
      await inspect(page, 'People', 'leaver-people');
      await page.goto(`${site.base}/portal/accounts?search=ali`);
      await inspect(page, 'People', 'leaver-search');
      await follow(page, ALICE);
      await press(page, 'Suspend');
      await press(page, 'Hand over');
      await page.getByRole('button', { name: 'End' }).waitFor();
      await inspect(page, ALICE, 'leaver-suspended');
      await press(page, 'Erase');
      await inspect(page, `Erase ${ALICE}?`, 'leaver-question');
      await page.getByLabel('to go on').fill(site.id.slice(0, 8));
      await press(page, 'Erase for good');
      await inspect(page, `Account ${site.id.slice(0, 8)}`, 'leaver-erased');
      await follow(page, 'Its audit events');
      await inspect(page, 'Audit log', 'leaver-audit');
      await enter('alice');
      await inspect(page, 'Your account was erased', 'leaver-refused');
    } finally {
      await browser.close();
    }
  }, 120_000);
});

test('a user is named by address, subject, NameID or short id, and never ambiguously', async () => {
  const site = await company();
  const { accounts, had, id } = site;
  for (const text of [ALICE, 'ALICE@Example.org', 'alice', had.nameId, id.slice(0, 8), id])
    expect([text, (await accounts.describe(text)).id]).toEqual([text, id]);
  const { accounts: found } = await accounts.list({ search: id.slice(0, 4) });
  expect(found).toMatchObject([{ id, label: ALICE }]);
  for (const text of [id.slice(0, 7), 'Alice', 'ali', 'x'.repeat(5000), '\0"%'])
    await refused(accounts.suspend(text), 'ACCOUNT_UNKNOWN');
  for (const text of ['', ' ', undefined, {}]) await refused(accounts.erase(text), 'OPTION');

  const namesake = accountOf(await logIn(site, 'alice', 'password'));
  await expect(accounts.erase(ALICE)).rejects.toMatchObject({
    code: 'ERR_STUCK_ACCOUNT_AMBIGUOUS',
    message: expect.stringContaining(namesake),
  });
  await logIn(site, id);
  await logIn(site, id.slice(0, 8));
  await refused(accounts.suspend(id.slice(0, 8)), 'ACCOUNT_AMBIGUOUS');
  expect((await accounts.suspend(id)).id).toBe(id);
});

describe('the first account that find gives', () => {
  /** Its users choose their own address, which is their password. */
  const service = (id) =>
    passportService({
      id,
      attributes: ['mail'],
      strategy: new LocalStrategy((name, mail, done) => done(null, { name, mail })),
      fields: ['username', 'password'].map((name) => ({ name, label: name })),
      identify: ({ name, mail }) => ({ issuer: id, subject: name, attributes: { mail } }),
    });
  async function people() {
    const site = await startBroker({ services: [service('corp'), service('other')] });
    const add = async (at, username, password = 'none') => {
      const agent = await new Agent().get(`${site.base}/login/${at}/start?next=/portal`);
      return accountOf(await agent.press('Continue', { username, password }));
    };
    const find = async (text) => (await site.broker.accounts.find(text)).map(({ id }) => id);
    return { add, find };
  }
  const subjectWithId = (pattern) => {
    for (let n = 0; ; n++) if (pattern.test(idFrom('corp', `user${n}`))) return `user${n}`;
  };

  test('is not a stranger whose id starts like a staff number or a name', async () => {
    const { add, find } = await people();
    const number = (await add('corp', subjectWithId(/^\d{5}/))).slice(0, 5);
    expect(await find(number)).toEqual([]);
    const numbered = await add('corp', number);
    expect(await find(number)).toEqual([numbered]);

    const stranger = await add('corp', subjectWithId(/^[a-f]{4}/));
    const name = stranger.slice(0, 4);
    expect(await find(name)).toEqual([stranger]);
    const named = await add('corp', name);
    expect(await find(name)).toEqual([named]);
  });

  test('is not somebody who has taken another’s subject or address as their address', async () => {
    const { add, find } = await people();
    const alice = await add('corp', 'alice', ALICE);
    for (let n = 0; n < 8; n++) await add('other', `thief${n}`, n % 2 ? ALICE : 'bob');
    const bob = await add('corp', 'bob');
    for (const [text, id] of [
      [ALICE, alice],
      ['bob', bob],
    ])
      expect(await find(text)).toEqual([id, ...Array(4).fill(expect.any(String))]);
  });
});

test('the portal finds text inside a word or any attribute, and lists what an account did', async () => {
  const site = await company();
  const { admin, id } = site;
  await logIn(site, 'lichen');
  const shown = async (path) => (await admin.get(`/portal/${path}`)).text;
  expect(await shown('accounts?search=LICE')).toMatch(ALICE);
  expect(await shown('accounts?search=%3Cb%3Eali')).toMatch(ALICE);
  expect(await shown('accounts?search=lic')).not.toMatch(ALICE);
  expect((await admin.follow('Look for it anywhere')).text).toMatch(ALICE);

  await manage(site, admin, id, 'Suspend');
  const root = accountOf(await portal(site, admin));
  for (const text of [root, root.slice(0, 3), 'root@example.org', id, id.slice(0, 3)])
    expect(await shown(`audit?account=${text}`)).toMatch('suspend');
  expect(await shown('audit?account=lichen')).not.toMatch('suspend');
});
