// Group and tenant keys: who gets which, and what happens when somebody leaves.
const { createPublicKey, randomBytes } = require('node:crypto');
const { passkeyService, samlService } = require('saml-stuck/broker');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { KeyClient } = require('saml-stuck/sp');
const { MAX_ANCESTORS } = require('../../dist/src/broker/accounts/account');
const { planRebinding, rebind } = require('../../dist/src/broker/accounts/rebind');
const { changeAccount, transact } = require('../../dist/src/broker/accounts/transaction');
const { provisionGroups } = require('../../dist/src/broker/groups/statements');
const { coreOf } = require('../../dist/src/keyring/core');
const { releaseKeys } = require('../../dist/src/keyring/release');
const { DEFAULT_LIMITS } = require('../../dist/src/limits');
const { createRecipient } = require('../../dist/src/format/recipient');
const { listen } = require('../sso/host');
const { textAttribute } = require('../strategy/foreign-idp');
const { backUp } = require('../support/accidents');
const { Agent } = require('../support/agent');
const { p256, taskFields } = require('../support/authenticator');
const { identity } = require('../support/certificates');
const { startOidcProvider } = require('../support/upstream');
const { declared, directory, eventsOf, keysAt, servedBroker } = require('./company');
const { APPS, accountOf, application, logIn, openKeyring, startBroker } = require('./mounted');
const { intercepted, link, portal } = require('./people');
const { answerUpstream, idpMetadata } = require('./upstream-idp');

const team = (groups = { corp: ['sales', 'legal'] }) => ({ name: 'team', owner: 'group', groups });
const company = { name: 'company', owner: 'tenant' };

let people, store, site, notes, options;
beforeEach(() => {
  people = { alice: ['sales', 'staff'], bob: ['sales', 'legal', 'staff'], carol: ['legal'] };
  store = memoryStore();
  site = undefined;
});

/** Starts a node, in place of the one before. */
async function start(app, more = {}) {
  options = {
    services: [directory('corp', people)],
    applications: [declared('notes', app)],
    ...more,
  };
  await restart();
}
async function restart(more) {
  const keyring = site?.keyring ?? (await openKeyring(store));
  site = await startBroker({ at: site?.at, keyring, ...options, ...more });
  notes = application(site);
}
const of = async (name, service = 'corp', app = notes) =>
  keysAt(app, await logIn(site, name, service));
const versions = async (group = 'corp:sales', name = 'team:sales', app = notes.entityId) =>
  (await site.keyring.describe({ name, owner: { group }, app })).versions.length;
const provision = (subject, groups, service = 'corp') =>
  transact(coreOf(site.keyring), (transaction) =>
    provisionGroups(transaction, service, subject, groups),
  );
const events = (action) => eventsOf(site.keyring, action);

describe('who gets which key', () => {
  test('each member gets the key of each listed group that they are in, and of their tenant', async () => {
    await start({ keys: [{ name: 'vault' }, company, team()] });
    const [alice, bob, dave] = [await of('alice'), await of('bob'), await of('dave')];
    expect([alice, bob, dave].map((keys) => Object.keys(keys).sort())).toEqual([
      ['company', 'team:sales', 'vault'],
      ['company', 'team:legal', 'team:sales', 'vault'],
      ['company', 'vault'],
    ]);
    expect([bob['team:sales'], bob.company, dave.company]).toEqual([
      alice['team:sales'],
      alice.company,
      alice.company,
    ]);
    expect(new Set(Object.values(bob).flat()).add(alice.vault[0]).size).toBe(5);
  });

  test("one customer's IdP cannot claim another's group, even for an account that has both", async () => {
    await start(
      { keys: [company, team({ corp: ['sales', 'legal'], acme: ['sales'] })] },
      { services: [directory('corp', people), directory('acme', people)] },
    );
    const atCorp = await of('bob');
    await link(site, await logIn(site, 'bob', 'corp'), 'acme', 'bob');
    const atAcme = await of('bob', 'acme');
    expect(Object.keys(atAcme).sort()).toEqual(['company', 'team:sales']);
    expect(atAcme['team:sales']).not.toEqual(atCorp['team:sales']);
    expect(atAcme.company).not.toEqual(atCorp.company);
    expect(await of('bob')).toEqual(atCorp);
  });

  test('names count exactly as they are, and no name keeps a user from logging in or leaving', async () => {
    const listed = ['a', 'a:b', 'A', '/r&d "<x>"', 'CN=a, O=b', '__proto__', '\u00e9', 'e\u0301'];
    people.alice = [...listed, '\0', '\ud800', ' ', '\u0001'.repeat(256), 'x'.repeat(5000)];
    people.bob = ['a', ' A', 'a:', 'corp:a:b'];
    await start({ keys: [team({ corp: listed })] });
    const alice = await logIn(site, 'alice', 'corp');
    const [account, keys] = [accountOf(alice), await keysAt(notes, alice)];
    expect(Object.keys(keys).sort()).toEqual(listed.map((name) => `team:${name}`).sort());
    expect(new Set(Object.values(keys).flat()).size).toBe(listed.length);
    expect(await of('bob')).toEqual({ 'team:a': keys['team:a'] });
    await site.broker.accounts.suspend(account);
    expect(await events('rotate')).toHaveLength(listed.length);
  });

  test('allow refuses others with a page that says why, on the record, and gives them no NameID', async () => {
    await start(
      { allow: { corp: ['staff'] }, keys: [{ name: 'vault' }], consent: true },
      { services: [directory('corp', people), directory('acme', people)] },
    );
    const carol = await logIn(site, 'carol', 'corp');
    const { csrf } = carol;
    expect(await keysAt(notes, carol)).toContain('only for certain groups');
    expect(carol.status).toBe(403);
    expect((await carol.post(carol.url, { csrf })).text).toContain('only for certain groups');
    expect(await of('alice', 'acme')).toContain('only for certain groups');
    expect(await events('consent')).toEqual([]);
    expect(await events('refuse')).toContainEqual(
      expect.objectContaining({ audience: notes.entityId, code: 'ERR_STUCK_DENIED' }),
    );

    const alice = await logIn(site, 'alice', 'corp');
    await (await notes.visit(alice)).press('Allow');
    expect(Object.keys((await notes.received(alice)).keys)).toEqual(['vault']);
  });

  test('a query gets the keys of the groups that the user is in now, and nothing once allow excludes them', async () => {
    const { privateKey } = identity('sp');
    const app = { queries: true, allow: { corp: ['staff'] }, keys: [{ name: 'vault' }, team()] };
    await start({}, { applications: [declared('notes', app, { privateKey })] });
    const signing = application(site, 'notes', { privateKey, signatureAlgorithm: 'sha256' });
    const alice = await logIn(site, 'alice', 'corp');
    const keys = await keysAt(signing, alice);
    const subject = (await signing.received(alice)).profile.nameID;
    const idpMetadata = await (await fetch(`${site.base}/saml/metadata`)).text();
    const client = new KeyClient({ idpMetadata, entityId: notes.entityId, privateKey, cacheMs: 0 });
    const ask = (name) =>
      client.get({ subject, name }).then(
        (key) => key.export().toString('hex'),
        ({ code }) => code,
      );

    expect([await ask('team:sales'), await ask('team:legal')]).toEqual([
      keys['team:sales'][0],
      'ERR_STUCK_DENIED',
    ]);
    await provision('alice', ['staff']);
    expect([await ask('team:sales'), await ask('vault')]).toEqual([
      'ERR_STUCK_DENIED',
      keys.vault[0],
    ]);
    await provision('alice', []);
    expect(await ask('vault')).toBe('ERR_STUCK_DENIED');
  });

  describe('a passkey', () => {
    async function use(agent, passkey) {
      await agent.press('Continue', { name: 'Key', ...taskFields(agent, { passkey }) });
      const isAskedAgain = agent.text.includes('Now use the security key');
      return isAskedAgain ? agent.press('Continue', taskFields(agent, { passkey })) : agent;
    }
    const startAt = (query = '') =>
      new Agent(APPS).get(`${site.base}/login/passkey/start?next=/portal${query}`);
    async function startWithPasskeys(keys) {
      const { server, origin } = await listen();
      const passkeys = passkeyService({ name: 'passkey', signUp: true });
      const services = [directory('corp', people), directory('acme', people), passkeys];
      await start(
        { keys },
        { services, at: { server, origin: origin.replace('127.0.0.1', 'localhost') } },
      );
    }

    test('has the groups of the last login with the credential that added it', async () => {
      await startWithPasskeys([company, team({ corp: ['sales', 'legal'], acme: ['legal'] })]);
      const [passkey, alice] = [p256(randomBytes(32)), await logIn(site, 'alice', 'corp')];
      await link(site, alice, 'acme', 'carol');
      await use(await (await portal(site, alice)).press('Add: passkey'), passkey);
      const withPasskey = async () => keysAt(notes, await use(await startAt(), passkey));
      expect(await withPasskey()).toEqual(await of('alice'));

      people.alice = ['legal'];
      const moved = await of('alice');
      await of('carol', 'acme');
      expect(Object.keys(moved).sort()).toEqual(['company', 'team:legal']);
      expect(await withPasskey()).toEqual(moved);
    });

    test("gets no other service's groups by being added at the end of a long chain", async () => {
      await startWithPasskeys([company, team()]);
      await link(site, await logIn(site, 'alice', 'corp'), 'acme', 'carol');
      let agent = await logIn(site, 'carol', 'acme');
      for (let count = 0; count <= MAX_ANCESTORS; count++) {
        const passkey = p256(randomBytes(32));
        await use(await (await portal(site, agent)).press('Add: passkey'), passkey);
        agent = await use(await startAt(), passkey);
      }
      await of('alice');
      expect(await keysAt(notes, agent)).toContain('this login belongs to none');
    });

    test("of no organisation is told that it cannot get a tenant's key", async () => {
      await startWithPasskeys([company]);
      const stranger = await use(await startAt('&enrol=1'), p256(randomBytes(32)));
      expect(await keysAt(notes, stranger)).toContain('this login belongs to none');
    });
  });
});

describe('membership', () => {
  const groupsOf = async (agent) => Object.keys(await keysAt(notes, agent)).sort();

  test('is that of the last login or of SCIM, whichever is newer, also for a session that exists', async () => {
    await start({ keys: [team()], attributes: ['groups'] });
    await provision('alice', ['legal']);
    const alice = await logIn(site, 'alice', 'corp');
    expect(await groupsOf(alice)).toEqual(['team:sales']);
    await provision('alice', ['legal']);
    expect(await groupsOf(alice)).toEqual(['team:legal']);
    expect((await notes.received(alice)).profile.groups).toBe('legal');
    delete people.alice;
    await logIn(site, 'alice', 'corp');
    expect(await groupsOf(alice)).toEqual([]);
  });

  test("stays SCIM's where logins say nothing of groups, from before the user's first login", async () => {
    people = {};
    await start(
      { keys: [team()] },
      { services: [directory('corp', people, { attributes: ['mail'] })] },
    );
    await provision('erin', ['sales', 'legal']);
    const now = async () => groupsOf(await logIn(site, 'erin', 'corp'));
    expect([await now(), await now()]).toEqual(Array(2).fill(['team:legal', 'team:sales']));

    people.erin = ['legal'];
    expect(await now()).toEqual(['team:legal']);
    delete people.erin;
    expect(await now()).toEqual(['team:legal']);
  });

  describe("Entra ID's overage is refused by name, only by applications that use groups", () => {
    const wiki = () => application(site, 'wiki');
    const applications = [
      declared('notes', { keys: [{ ...team(), need: 'optional' }] }),
      declared('wiki', { keys: [company] }),
    ];
    const begin = () => new Agent(APPS).get(`${site.base}/login/corp/start?next=/portal`);
    async function expectOverage(agent) {
      expect(await keysAt(notes, agent)).toContain('group overage');
      expect(Object.keys(await keysAt(wiki(), agent))).toEqual(['company']);
    }

    test('in SAML', async () => {
      await start(
        {},
        { services: [samlService({ id: 'corp', idpMetadata: idpMetadata() })], applications },
      );
      const stating = async (name, value) =>
        answerUpstream(await begin(), 'u1', (xml) =>
          xml.replace(
            '</saml:AttributeStatement>',
            `${textAttribute(`http://schemas.microsoft.com/${name}`, value)}$&`,
          ),
        );
      expect(await groupsOf(await stating('ws/2008/06/identity/claims/groups', 'sales'))).toEqual([
        'team:sales',
      ]);
      const agent = await stating(
        'claims/groups.link',
        'https://graph.example/users/u1/getMemberObjects',
      );
      await expectOverage(agent);
      await provision('u1', ['legal']);
      expect(await groupsOf(agent)).toEqual(['team:legal']);
    });

    test('in OpenID Connect', async () => {
      // Jest cannot load openid-client, so this broker is a process of its own.
      site = await servedBroker();
      notes = application(site);
      const provider = await startOidcProvider(`${site.base}/login/corp`);
      const clientSecret = { file: site.write('secret', provider.clientSecret) };
      await site.serveWith([{ oidc: { id: 'corp', ...provider, clientSecret } }], applications);
      const as = async (username) => (await begin()).press('Sign in', { username });
      expect(await groupsOf(await as('in-sales'))).toEqual(['team:sales']);
      await expectOverage(await as('in-elsewhere'));
      await expectOverage(await as('in-many'));
    });
  });
});

describe('leaving a group', () => {
  beforeEach(() => start({ keys: [company, team()] }));

  /** The others get a new version beside the old, and no other key changes. */
  async function expectRotatedSince(before) {
    const after = await of('bob');
    expect(after).toEqual({
      ...before,
      'team:sales': [expect.any(String), ...before['team:sales']],
    });
    expect(after['team:sales'][0]).not.toBe(before['team:sales'][0]);
  }
  const leaveByLogin = () => {
    people.alice = ['staff'];
    return logIn(site, 'alice', 'corp');
  };

  test.each([
    ['a login', leaveByLogin],
    ['SCIM', () => provision('alice', [])],
    ['a suspension', (account) => site.broker.accounts.suspend(account)],
    ['an erasure', (account) => site.broker.accounts.erase(account)],
    ['a revocation', (account) => site.broker.accounts.revoke(account, account)],
  ])('by %s rotates its key at once', async (_, leave) => {
    const account = accountOf(await logIn(site, 'alice', 'corp'));
    const before = await of('bob');
    await leave(account);
    expect(await versions()).toBe(2);
    await expectRotatedSince(before);
    expect(await events('leave')).toEqual([
      expect.objectContaining({ account, group: 'corp:sales' }),
    ]);
  });

  test.each([
    ['is not carried over', { others: 'new-accounts' }, undefined],
    ["is to have another account's name", { others: 'same-subjects' }, 'alice'],
  ])('by a rebind in which the credential %s rotates its key', async (_, rebinding, rival) => {
    await of('alice');
    const main = directory('main', { alice: [] });
    if (rival) {
      await restart({ services: [...options.services, main] });
      await logIn(site, rival, 'main');
    }
    const renamed = {
      ...main,
      open: async (place) => ({
        ...(await main.open?.(place)),
        identifiedBy: { issuer: 'urn:test:main' },
      }),
    };
    await start({}, { services: [renamed] });
    const core = coreOf(site.keyring);
    await rebind(
      { core, actor: 'test' },
      await planRebinding(core, { services: ['main'], formerId: 'corp', ...rebinding }),
    );
    expect(await versions()).toBe(2);
  });

  test('rotates its key in every application, a disabled one too, and starts no destroyed one again', async () => {
    const apps = ['notes', 'wiki', 'gone'];
    await restart({ applications: apps.map((name) => declared(name, { keys: [team()] })) });
    const ref = (name) => ({
      name: 'team:sales',
      owner: { group: 'corp:sales' },
      app: `${APPS}/${name}`,
    });
    for (const name of apps) await of('alice', 'corp', application(site, name));
    await site.keyring.disable(ref('wiki'));
    await site.keyring.destroy(ref('gone'));
    await leaveByLogin();
    const counts = apps.map((name) => versions(undefined, undefined, `${APPS}/${name}`));
    expect(await Promise.all(counts)).toEqual([2, 2, 0]);
  });

  test('by an erasure leaves no group in the store, whatever SCIM says afterwards', async () => {
    const account = accountOf(await logIn(site, 'alice', 'corp'));
    await site.broker.accounts.erase(account);
    await provision('alice', ['staff']);
    expect(JSON.stringify(await store.keys.list('broker', { prefix: '', limit: 500 }))).not.toMatch(
      /\\"staff/,
    );
  });

  test('rotates a key that was moved to it, which members know from before', async () => {
    await of('carol');
    await logIn(site, 'alice', 'corp');
    const at = (group) => ({
      name: `team:${group}`,
      owner: { group: `corp:${group}` },
      app: notes.entityId,
    });
    await site.keyring.move({ from: at('legal'), to: at('sales') });
    await leaveByLogin();
    expect(await versions()).toBe(2);
  });

  test('costs one version when several leave before anybody has the new one', async () => {
    people.dave = ['sales'];
    for (const name of ['alice', 'dave']) await of(name);
    const before = await of('bob');
    for (const name of ['alice', 'dave']) await provision(name, []);
    await expectRotatedSince(before);
    await provision('bob', []);
    expect(await versions()).toBe(3);
  });

  /** Alice leaves at a node that dies before it can write a key. */
  async function leaveAndCrash() {
    const dying = intercepted(store, (records) => {
      if (records.some(({ kind }) => kind === 'key')) throw new Error('killed');
    });
    await transact(coreOf(await openKeyring(dying)), (each) =>
      provisionGroups(each, 'corp', 'alice', []),
    );
    expect(await versions()).toBe(1);
  }

  test('survives a crash before the rotation, which then happens once however many log in', async () => {
    await of('alice');
    const before = await of('bob');
    await leaveAndCrash();
    await Promise.all([1, 2, 3].map(() => expectRotatedSince(before)));
    expect(await events('rotate')).toHaveLength(1);
  });

  test('survives a restore into a copy from before it', async () => {
    await of('alice');
    const [before, earlier] = [await of('bob'), await backUp(site.keyring)];
    const alice = await logIn(site, 'alice', 'corp');
    await leaveAndCrash();
    const [later, keyring] = [await backUp(site.keyring), await openKeyring()];
    for (const file of [earlier, later]) expect((await keyring.restore(file)).problems).toEqual([]);
    const account = accountOf(await portal(site, alice));
    await restart({ keyring });
    await expectRotatedSince(before);
    const { value } = await coreOf(keyring).records.get(
      'broker',
      JSON.stringify(['account', account]),
    );
    expect(value.credentials[0].memberships[0].groups).toEqual([]);
  });

  /** Releases the key as any IdP on the keyring would, with none of the broker's checks. Counts its versions. */
  async function releaseElsewhere() {
    const recipient = createRecipient(createPublicKey(identity('sp').privateKey), 'A key');
    const key = { name: 'team:sales', owner: { group: 'corp:sales' }, app: notes.entityId };
    const names = { issuer: 'idp', audience: 'sp', subject: 'bob', assertionId: '_1' };
    return releaseKeys(
      coreOf(site.keyring),
      [{ ...key, recipients: () => [recipient] }],
      { ...names, via: 'login', limits: DEFAULT_LIMITS },
      async ([{ values }]) => values.length,
    );
  }

  test('rotates its key whichever way it is released', async () => {
    for (const name of ['alice', 'bob']) await of(name);
    await leaveAndCrash();
    expect(await releaseElsewhere()).toBe(2);
    await provision('bob', []);
    expect(await versions()).toBe(3);
  });

  test('by a restore rotates a key that the backup never had', async () => {
    await logIn(site, 'alice', 'corp');
    const copy = await openKeyring();
    await copy.restore(await backUp(site.keyring));
    await transact(coreOf(copy), (each) => provisionGroups(each, 'corp', 'alice', []));
    const before = await of('bob');
    expect((await site.keyring.restore(await backUp(copy))).problems).toEqual([]);
    await expectRotatedSince(before);
  });

  test('by a merge into an account that is suspended meanwhile rotates its key', async () => {
    const [from, into] = [
      await logIn(site, 'alice', 'corp'),
      await logIn(site, 'carol', 'corp'),
    ].map(accountOf);
    await of('alice');
    const merge = { from, into };
    for (const id of [from, into])
      await changeAccount(coreOf(site.keyring), id, (each) => ({
        ...each,
        state: 'merging',
        merge,
      }));
    await site.broker.accounts.suspend(into);
    await site.broker.accounts.merge(merge);
    expect(await versions()).toBe(2);
  });

  test('is not hidden by a credential that a restore left without a name', async () => {
    const account = accountOf(await logIn(site, 'alice', 'corp'));
    await of('alice');
    await changeAccount(coreOf(site.keyring), account, ({ credentials: [own], ...rest }) => ({
      ...rest,
      credentials: [own, { ...own, id: 'restored', indexedAs: undefined }],
    }));
    await leaveByLogin();
    expect(await versions()).toBe(2);
  });

  test('during their own login does not give the leaver the new version', async () => {
    await of('alice');
    const other = coreOf(site.keyring);
    const get = async (kind, ids) => {
      if (kind === 'key')
        await transact(other, (each) => provisionGroups(each, 'corp', 'alice', []));
      return store.keys.get(kind, ids);
    };
    await restart({
      keyring: await openKeyring({ ...store, keys: { ...store.keys, get }, close: async () => {} }),
    });
    const alice = await logIn(site, 'alice', 'corp');
    await expect(keysAt(notes, alice)).rejects.toThrow(/RequestDenied/);
    expect(await versions()).toBe(2);
  });
});

describe("a key's owner stays", () => {
  test('when its service is renamed, and a newcomer under the old id gets keys of its own', async () => {
    await start({ keys: [company, team()] });
    await site.broker.applications.register({
      metadata: application(site, 'wiki').metadata,
      allow: { corp: ['staff'] },
      keys: [team()],
    });
    const before = await of('bob');
    const renamed = directory('main', people, { issuer: 'urn:test:corp' });
    await start({ keys: [company, team({ main: ['sales', 'legal'] })] }, { services: [renamed] });
    await expect(provision('bob', [], 'main')).rejects.toThrow(/is stopped/);
    const core = coreOf(site.keyring);
    await rebind(
      { core, actor: 'test' },
      await planRebinding(core, { services: ['main'], formerId: 'corp', others: 'same-subjects' }),
    );
    expect(await of('bob', 'main')).toEqual(before);
    expect((await site.broker.applications.describe(`${APPS}/wiki`)).proposed).toMatchObject({
      allow: { main: ['staff'] },
      keys: [{ groups: { main: ['sales', 'legal'] } }],
    });

    await start(
      { keys: [company, team({ main: ['sales', 'legal'], corp: ['sales'] })] },
      { services: [renamed, directory('corp', people, { issuer: 'urn:test:newcomer' })] },
    );
    const theirs = Object.values(await of('alice', 'corp')).flat();
    expect(theirs).toHaveLength(2);
    expect(theirs.filter((key) => Object.values(before).flat().includes(key))).toEqual([]);
    expect(await of('bob', 'main')).toEqual(before);
  });

  test('when two accounts are merged, which rotates nothing', async () => {
    await start({ keys: [company, team()] });
    const before = [await of('alice'), await of('carol')];
    await site.broker.accounts.merge({ from: 'alice@example.org', into: 'carol@example.org' });
    expect([await of('alice'), await of('carol')]).toEqual(before);
    await provision('alice', []);
    expect(await versions()).toBe(2);
  });
});
