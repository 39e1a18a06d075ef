// Applications that are declared in the configuration, or managed by a script.
const { execFileSync } = require('node:child_process');
const { createPublicKey } = require('node:crypto');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { fingerprintOf } = require('../../dist/src/keyring/devices/device');
const { backUp } = require('../support/accidents');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { MAIN } = require('../support/cli');
const { declared, directory, eventsOf, keysAt, servedBroker } = require('./company');
const { APPS, accountOf, administrator, application, logIn } = require('./mounted');
const { openKeyring, passwordService, register, startBroker } = require('./mounted');
const { holdings, portal } = require('./people');
const { passwordModule } = require('./served');

const NOTES = `${APPS}/notes`;
const vault = { keys: [{ name: 'vault' }] };
const mfa = passwordService('mfa', 'substantial');

let keyring, store;
beforeEach(async () => (keyring = await openKeyring((store = memoryStore()))));

/** One more node on the same store. */
const node = (applications, more) =>
  startBroker({ keyring, entityId: 'urn:test:broker', services: [mfa], applications, ...more });
const at = async (site, name = 'notes') =>
  keysAt(application(site, name), await logIn(site, 'alice', 'mfa'));
const held = async (site) => holdings(application(site), await logIn(site, 'alice', 'mfa'));
const metadataOf = (name) => declared(name).metadata;
const events = (action) => eventsOf(keyring, action);

describe('a declared application', () => {
  test('is approved, and with consent: false shows no page', async () => {
    const site = await node([declared('notes', { ...vault, attributes: ['mail'] })]);
    const [notes, alice] = [application(site), await logIn(site, 'alice', 'mfa')];
    const { profile, keys } = await notes.received(await notes.visit(alice));
    expect([profile.mail, Object.keys(keys)]).toEqual(['alice@example.org', ['vault']]);
    expect(await events('consent')).toEqual([expect.objectContaining({ actor: 'configuration' })]);

    // The organisation's consent is not the user's.
    const asking = await node([declared('notes', { ...vault, consent: true })]);
    expect(await at(asking)).toContain('It will get');
    expect(await held(asking)).toEqual({ nameId: profile.nameID, keys });
    // Where withdrawing would change nothing, it is not offered.
    expect((await logIn(asking, 'alice', 'mfa')).text).toContain('Withdraw');
    expect((await logIn(site, 'alice', 'mfa')).text).not.toContain('Withdraw');
  });

  test('with consent: false still asks whether the user is new, where there are several ways in', async () => {
    const site = await node([declared('notes', vault)], {
      services: [mfa, passwordService('password', 'low')],
    });
    const [notes, alice] = [application(site), await logIn(site, 'alice', 'mfa')];
    expect((await notes.visit(alice)).text).toContain('Are you new here?');
    expect(alice.text).not.toContain('It will get');
    expect((await keyring.list()).keys).toEqual([]);
    const { keys } = await notes.received(await alice.press('Continue as a new user'));
    expect((await notes.received(await notes.visit(alice))).keys).toEqual(keys);
  });

  test('is read-only, in the portal and for scripts', async () => {
    const site = await node([declared('notes', vault)]);
    const admin = await (await administrator(site)).get(application(site).page);
    expect(admin.text).toContain('declared in the configuration');
    expect(admin.text).not.toMatch(/Save|Import|Suspend|Hand over/);
    const { csrf } = admin;
    for (const [page, fields] of [
      [application(site).page, { action: 'import', metadata: metadataOf('notes') }],
      ...['suspend', 'resume', 'approve', 'hand-over'].map((action) => [
        `${site.base}/portal/application/review`,
        { id: NOTES, action, owner: 'root@example.org' },
      ]),
    ])
      expect((await admin.post(page, { csrf, ...fields })).text).toContain(
        'Change or remove it there',
      );
    await expect(site.broker.applications.update(NOTES, { queries: false })).rejects.toThrow(
      /Change or remove it there/,
    );
    await expect(
      site.broker.applications.register({ metadata: metadataOf('notes') }),
    ).rejects.toThrow(/is taken/);
  });

  test('is suspended by being removed, and comes back with every key and NameID', async () => {
    const before = await held(await node([declared('notes', vault)]));
    const without = await node([]);
    expect(await at(without)).toContain('suspended');
    expect(await without.broker.applications.describe(NOTES)).toMatchObject({
      state: 'suspended',
      isDeclared: true,
    });
    expect(await held(await node([declared('notes', vault)]))).toEqual(before);
    await node([declared('notes', vault)]);
    expect([(await events('approve')).length, (await events('disable')).length]).toEqual([2, 1]);
  });

  test('works on old and new nodes during a rolling restart, even if an old one starts again', async () => {
    const [few, more] = [['notes'], ['notes', 'wiki']].map((names) =>
      names.map((name) => declared(name, vault)),
    );
    const [old, fresh] = [await node(few), await node(more)];
    const keys = await at(fresh, 'wiki');
    expect([Object.keys(keys), await at(old, 'wiki')]).toEqual([['vault'], keys]);
    await node(few);
    expect(await at(fresh, 'wiki')).toEqual(keys);
    expect((await fresh.broker.applications.describe(`${APPS}/wiki`)).state).toBe('active');
  });

  test('that was registered in the portal keeps its keys, its owner and its settings from there', async () => {
    const old = await node();
    const owner = await logIn(old, 'olga', 'mfa');
    await register(
      old,
      await administrator(old),
      application(old),
      { name: 'From the portal' },
      owner,
    );
    const before = await held(old);
    const fresh = await node([declared('notes', { ...vault, name: 'From the file' })]);
    expect([await held(fresh), await held(old)]).toEqual([before, before]);
    expect((await fresh.broker.applications.list({ waiting: true })).applications).toEqual([]);

    const later = await node([]);
    await (await (await logIn(later, 'root', 'mfa')).get(application(later).page)).press('Resume');
    expect(await later.broker.applications.describe(NOTES)).toMatchObject({
      state: 'active',
      isDeclared: false,
      owner: accountOf(await portal(old, owner)),
      approved: { name: 'From the file', consent: true },
      proposed: { name: 'From the portal' },
    });
    expect(await held(later)).toEqual(before);
  });

  test('does not belong to whoever had only registered its entity ID', async () => {
    const old = await node();
    const squatter = await (
      await logIn(old, 'mallory', 'mfa')
    ).get(`${old.base}/portal/applications`);
    await squatter.press('Register', { metadata: metadataOf('notes') });
    await node([declared('notes', vault)]);
    const resumed = await (await node([])).broker.applications.resume(NOTES);
    expect([resumed.owner, resumed.proposed]).toEqual([undefined, undefined]);
  });

  test.each([
    [{ name: 'vault', owner: 'tenant' }, /"vault" has been one for each user/],
    [{ name: 'vault', type: 'ec-p256' }, /is of type aes-256/],
    [{ name: 'team:sales' }, /"team" has been one for each group/],
    [
      { name: 'old', owner: 'group', groups: { mfa: ['sales'] } },
      /"old:sales" has been one for each user/,
    ],
  ])('cannot give a name another key: %j', async (key, message) => {
    const team = { name: 'team', owner: 'group', groups: { mfa: ['sales'] } };
    await node([declared('notes', { keys: [{ name: 'vault' }, { name: 'old:sales' }, team] })]);
    const site = await node([declared('notes')]);
    await expect(node([declared('wiki'), declared('notes', { keys: [key] })])).rejects.toThrow(
      message,
    );
    expect((await site.broker.applications.list()).applications.map(({ id }) => id)).toEqual([
      NOTES,
    ]);
  });

  test('cannot change its entity ID unawares, which would bring new keys', async () => {
    const before = await held(await node([declared('notes', vault)]));
    const metadata = metadataOf('notes').replace(/entityID="[^"]*/, '$&/');
    const renamed = declared('notes', { ...vault, metadata });
    await expect(node([renamed])).rejects.toThrow(/users would get new keys/);
    expect(await events('disable')).toEqual([]);
    expect(await held(await node([declared('notes', vault)]))).toEqual(before);

    await node([]);
    await keyring.move({ from: { app: NOTES }, to: { app: `${NOTES}/` } });
    const site = await node([renamed]);
    const moved = application(site, 'notes', { issuer: `${NOTES}/` });
    expect((await holdings(moved, await logIn(site, 'alice', 'mfa'))).keys).toEqual(before.keys);
  });

  test('that may have only changed its entity ID is reported', async () => {
    await node([declared('notes', vault)]);
    const { log } = await node([declared('notes-2', vault)]);
    expect(log).toContainEqual(
      expect.objectContaining({ level: 'error', event: 'application changed' }),
    );
  });

  test('has its devices approved again when they are to get a stronger key, and not at an old node', async () => {
    const services = [mfa, passwordService('password', 'low')];
    const list = (level) => [
      declared('notes', { keys: [{ name: 'private', for: 'devices', level }] }),
    ];
    const old = await node(list('low'), { services });
    const publicKey = createPublicKey(identity('sp').certificate);
    const key = publicKey.export({ type: 'spki', format: 'der' }).toString('base64url');
    const code = fingerprintOf({ encryption: publicKey }).slice(-9);
    const account = accountOf(await logIn(old, 'alice'));
    const states = async () => (await keyring.devices.list(account)).map(({ state }) => state);
    const approve = async () => {
      const agent = await new Agent().get(
        `${old.base}/saml/devices?${new URLSearchParams({ app: NOTES, name: 'Phone', key })}`,
      );
      await (
        await agent.follow('password')
      ).press('Continue', { username: 'alice', password: 'pw' });
      if (agent.body.includes('name="code"'))
        await agent.press('Approve', { action: 'approve', code });
      return states();
    };
    expect(await approve()).toEqual(['approved']);
    await node(list('substantial'), { services });
    expect([await states(), await approve()]).toEqual([['pending'], ['pending']]);
  });

  test.each([
    [{ alow: { mfa: ['staff'] } }, /no option "alow"/],
    [{ allow: undefined }, /allow is undefined/],
    [{ allow: ['staff'] }, /under the id of the service/],
    [{ allow: {} }, /under the id of the service/],
    [{ allow: { mfa: [] } }, /under the id of the service/],
    [{ allow: { mfa: 'staff' } }, /under the id of the service/],
    [{ allow: { crop: ['staff'] } }, /no service "crop"/],
    [{ allow: { card: ['staff'] } }, /card states no groups/],
    [{ services: ['crop'] }, /no service "crop"/],
    [{ consent: 'false' }, /true or false/],
    [{ queries: 'no' }, /true or false/],
    [{ keys: { name: 'vault' } }, /must be a list/],
    [{ keys: ['vault'] }, /A key must be an object/],
    [{ keys: [{ name: 'team', owner: 'group' }] }, /list its groups/],
    [{ keys: [{ name: 'team', groups: { mfa: ['a'] } }] }, /must be one for each group/],
    [
      { keys: [{ name: 'team', owner: 'group', groups: { mfa: ['a\nmfa:b'] } }] },
      /under the id of the service/,
    ],
    [{ keys: [{ name: 'all', owner: 'tenant', for: 'devices' }] }, /one for each user/],
    [
      { attributes: ['t:a'], keys: [{ name: 't', owner: 'group', groups: { mfa: ['a'] } }] },
      /"t:a" is taken/,
    ],
    [{ metadata: undefined }, /needs its metadata/],
    [{ metadata: metadataOf('wiki') }, /in the list twice/],
  ])('with a mistake stops the start, and says where: %j', async (options, message) => {
    const services = [mfa, passwordService('card', 'high', [])];
    const failure = await node([declared('wiki'), declared('notes', options)], { services }).catch(
      (error) => error,
    );
    expect(failure).toMatchObject({
      code: 'ERR_STUCK_OPTION',
      message: expect.stringMatching(message),
    });
    expect(failure.message).toMatch(/^applications\[1\]: /);
  });

  test('gets no key that only its metadata asks for', async () => {
    const { applications } = (await node()).broker;
    await applications.register({ metadata: metadataOf('notes'), ...vault });
    await expect(node([{ metadata: await applications.export(NOTES) }])).rejects.toThrow(
      /metadata asks for keys/,
    );
  });
});

describe('broker.applications', () => {
  const people = { alice: ['sales'] };
  const team = { name: 'team', owner: 'group', groups: { corp: ['sales', 'R&D: <Ünits>'] } };
  let site, applications;
  beforeEach(async () => {
    site = await node([], { services: [mfa, directory('corp', people)] });
    applications = site.broker.applications.as('deploy');
  });
  const add = async (name, options) => {
    const { id, review } = await applications.register({ metadata: metadataOf(name), ...options });
    return applications.approve(id, { review });
  };

  test('registers, approves, changes, suspends and transfers, on the record', async () => {
    const alice = await logIn(site, 'alice', 'corp');
    const account = accountOf(alice);
    const names = async () => Object.keys((await holdings(application(site), alice)).keys);
    expect(await add('notes', { keys: [team] })).toMatchObject({
      state: 'active',
      isWaiting: false,
    });
    expect(await names()).toEqual(['team:sales']);

    const changed = await applications.update(NOTES, {
      name: 'Notes',
      keys: [team, { name: 'vault' }],
    });
    expect(changed.changes.map(({ setting, isInForce }) => [setting, isInForce])).toEqual([
      ['Displayed name', true],
      ['Key', false],
    ]);
    expect(await names()).toEqual(['team:sales']);
    await applications.approve(NOTES, changed);
    expect(await names()).toEqual(['team:sales', 'vault']);

    await applications.suspend(NOTES);
    expect((await application(site).visit(alice)).text).toContain('suspended');
    await applications.resume(NOTES);
    expect((await applications.transfer(NOTES, 'alice@example.org')).owner).toBe(account);
    expect((await applications.list({ owner: account.slice(0, 8) })).applications).toMatchObject([
      { id: NOTES },
    ]);
    for (const action of ['submit', 'approve', 'disable', 'enable', 'move'])
      expect(await events(action)).toContainEqual(
        expect.objectContaining({ actor: 'deploy', audience: NOTES }),
      );
    await expect(applications.describe(`${APPS}/none`)).rejects.toMatchObject({
      code: 'ERR_STUCK_APPLICATION_UNKNOWN',
    });
  });

  test("approves only what was reviewed, and never an owner's change along with its own", async () => {
    const owner = await logIn(site, 'olga', 'mfa');
    await add('notes', { ...vault, allow: { corp: ['sales'] }, owner: 'olga@example.org' });
    const propose = async () =>
      (await owner.get(application(site).page)).press('Save', { allow: '' });
    const { review } = await applications.update(NOTES, { keys: [] });
    await propose();
    expect((await applications.describe(NOTES)).approved.allow).toEqual({ corp: ['sales'] });
    await expect(applications.approve(NOTES)).rejects.toThrow(/Give { review }/);
    await expect(applications.approve(NOTES, { review })).rejects.toThrow(/has changed since/);
    const { approved } = await applications.approve(
      NOTES,
      await applications.update(NOTES, { keys: [] }),
    );
    expect(approved).toMatchObject({ keys: [], allow: { corp: ['sales'] } });
  });

  test("groups pass through the portal's form, and through an export", async () => {
    await applications.register({ metadata: metadataOf('notes') });
    const admin = await (await administrator(site)).get(application(site).page);
    await admin.press('Save', {
      allow: 'corp:sales\r\n\r\n',
      'key.0.name': 'team',
      'key.0.owner': 'group',
      'key.0.groups': 'corp:sales\r\n corp: R&D: <Ünits> ',
    });
    const { proposed } = await applications.describe(NOTES);
    expect(proposed).toMatchObject({ allow: { corp: ['sales'] }, keys: [team] });
    await admin.press('Save');
    expect((await admin.press('Save', { allow: 'crop:sales' })).text).toContain(
      'no service "crop"',
    );
    expect((await applications.describe(NOTES)).proposed).toEqual(proposed);

    const metadata = await applications.export(NOTES);
    await applications.reject(NOTES, await applications.describe(NOTES));
    expect((await applications.register({ metadata })).proposed).toEqual(proposed);
  });

  test('a review warns that a key under the same name would be another', async () => {
    await add('notes', vault);
    const { warnings } = await applications.update(NOTES, {
      keys: [{ name: 'vault', owner: 'tenant' }],
    });
    expect(warnings).toEqual([expect.stringContaining('"vault" has been one for each user')]);
  });

  test('lists are paged, and read no more for 90 applications than for 30', async () => {
    const admin = await administrator(site);
    const names = Array.from({ length: 90 }, (_, at) => `app-${String(at).padStart(2, '0')}`);
    const reads = ['get', 'list'].map((method) => jest.spyOn(store.keys, method));
    async function recordsRead() {
      for (const spy of reads) spy.mockClear();
      await admin.get(`${site.base}/portal/applications`);
      await applications.list({ waiting: true });
      await applications.list({ prefix: `${APPS}/app-1` });
      return (
        await Promise.all(reads.flatMap(({ mock }) => mock.results.map(({ value }) => value)))
      ).flat().length;
    }
    await applications.register({ metadata: metadataOf('waits') });
    for (const name of names.slice(0, 30)) await add(name);
    const few = await recordsRead();
    for (const name of names.slice(30)) await add(name);
    expect([await recordsRead(), few > 30]).toEqual([few, true]);

    const shown = [];
    for (
      await admin.get(`${site.base}/portal/applications?prefix=${APPS}/app`);
      ;
      await admin.follow('Next page')
    ) {
      shown.push(...admin.links.filter((link) => link.includes('/app-')));
      if (!admin.links.includes('Next page')) break;
    }
    expect(shown).toEqual(names.map((name) => `${APPS}/${name}`));
    const { next } = await applications.list({ limit: 90 });
    expect(await applications.list({ after: next })).toMatchObject({
      applications: [{ id: `${APPS}/waits` }],
      next: undefined,
    });
  });

  test('a restored application waits for approval beside those that the store has', async () => {
    await applications.register({ metadata: metadataOf('notes') });
    const [file, other] = [await backUp(keyring), await node([], { keyring: await openKeyring() })];
    await other.broker.applications.register({ metadata: metadataOf('wiki') });
    await other.keyring.restore(file);
    const page = await other.broker.applications.list({ waiting: true });
    expect(page.applications.map(({ id }) => id)).toEqual([NOTES, `${APPS}/wiki`]);
  });
});

test('the file declares an application, and the command manages another', async () => {
  const broker = await servedBroker();
  const { run, write, base } = broker;
  const WIKI = `${APPS}/wiki`;
  await broker.serveWith([passwordModule(broker, { id: 'corp' })], [declared('notes', vault)]);
  const alice = await logIn({ base }, 'alice', 'corp');
  expect(Object.keys(await keysAt(application({ base }), alice))).toEqual(['vault']);

  const settings = write(
    'wiki.json',
    JSON.stringify({ name: 'Wi\u200Dki', keys: [{ name: 'company', owner: 'tenant' }] }),
  );
  const { review } = run(
    'apps',
    'register',
    '--metadata',
    write('wiki.xml', metadataOf('wiki')),
    '--settings',
    settings,
  );
  expect(() => run('apps', 'approve', WIKI)).toThrow(/Not confirmed/);
  run('apps', 'approve', WIKI, '--review', review);
  expect(Object.keys((await holdings(application({ base }, 'wiki'), alice)).keys)).toEqual([
    'company',
  ]);

  const exported = execFileSync(process.execPath, [MAIN, 'apps', 'export', WIKI], {
    cwd: broker.folder,
  });
  expect(run('apps', 'update', WIKI, '--metadata', write('again.xml', exported))).toMatchObject({
    changes: [],
    isWaiting: false,
  });
  run('apps', 'transfer', WIKI, '--owner', 'alice@example.org');
  run('apps', 'suspend', WIKI);
  expect(run('apps', 'list').applications).toMatchObject([
    { id: NOTES, state: 'active', isDeclared: true },
    { id: WIKI, state: 'suspended', owner: accountOf(await portal({ base }, alice)) },
  ]);
  expect(() => run('apps', 'suspend', NOTES)).toThrow(/Change or remove it there/);
  expect(run('doctor').findings.filter(({ subject }) => subject.endsWith('0.xml'))).toMatchObject([
    { message: expect.stringContaining('The certificate CN=sp ') },
  ]);
}, 90_000);
