// A company's broker before SimpleSAMLphp, set up by one configuration file. Its administrator never opens a page.
const { randomBytes } = require('node:crypto');
const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { KeyClient } = require('saml-stuck/sp');
const { declared, keysAt, servedBroker } = require('../broker/company');
const { APPS, application } = require('../broker/mounted');
const { members, scimClient } = require('../scim/client');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { describeWith } = require('../support/system');
const { startSimpleSamlPhp } = require('../support/upstream');
const { refreshed, startPublisher } = require('./publisher');
const { signIn } = require('./simplesamlphp');

const { privateKey } = identity('sp');
const SIGNING = { privateKey, signatureAlgorithm: 'sha256' };

describeWith('simplesamlphp')('a company with two teams and two applications', () => {
  const teams = { alice: 'sales', bernhard: 'sales', carol: 'legal' };
  const [ids, sessions, labels] = [{}, {}, new Map()];
  let broker, upstream, publisher, scim, apps, nameId;

  const stateTeams = () =>
    upstream.setUsers(
      Object.fromEntries(Object.entries(teams).map(([name, team]) => [name, { groups: [team] }])),
    );
  async function publish(keys) {
    upstream.setKeys({ metadata: 'federation', ...keys });
    publisher.answer = await upstream.readMetadata();
  }

  /** Names each key value after whoever first got it, so that equal names mean equal bytes. */
  function labelOf(hex, app, key, version, person) {
    const owner = key === 'vault' ? person : key.replace('team:', '');
    const label = `${app}/${owner}${version}`;
    if (!labels.has(hex))
      labels.set(hex, [...labels.values()].includes(label) ? `another ${label}` : label);
    return labels.get(hex);
  }

  /** What a browser gets at both applications: each key's versions, or why it gets none. */
  async function holdings(person, agent) {
    const found = [];
    for (const [name, app] of Object.entries(apps)) {
      const keys = await keysAt(app, agent);
      if (typeof keys === 'string') found.push(`${name}: refused`);
      else
        for (const [key, versions] of Object.entries(keys))
          found.push(
            ...versions.map((hex, at) => labelOf(hex, name, key, versions.length - at, person)),
          );
    }
    return found.sort().join(' ');
  }

  /** The same after a new login at SimpleSAMLphp, or else the broker's page. */
  async function afterLogin(person) {
    const agent = await signIn(await new Agent(APPS).get(`${broker.base}/portal`), person);
    if (agent.status !== 200) return agent.text;
    sessions[person] = agent;
    return holdings(person, agent);
  }

  async function everybody() {
    const found = {};
    for (const person of Object.keys(teams)) found[person] = await afterLogin(person);
    return found;
  }

  /** What an application gets by asking for the leaver's key. */
  async function query(app, name, subject = nameId[app]) {
    const idpMetadata = (await new Agent().get(`${broker.base}/saml/metadata`)).body;
    const client = new KeyClient({ idpMetadata, entityId: apps[app].entityId, privateKey });
    return client.get({ subject, name }).then(
      (key) => labels.get(key.export().toString('hex')),
      ({ code }) => code,
    );
  }

  beforeAll(async () => {
    [broker, upstream, publisher] = [
      await servedBroker(),
      await startSimpleSamlPhp(),
      await startPublisher(),
    ];
    stateTeams();
    await publish({ current: 'upstream' });
    const token = randomBytes(32).toString('hex');
    const saml = {
      id: 'corp',
      idpIssuer: `${upstream.origin}/idp`,
      idpMetadataUrl: publisher.url,
      idpMetadataCa: broker.write('ca.crt', publisher.ca),
      idpMetadataCert: broker.write('signer.crt', identity('federation').certificate),
      idpMetadataRefreshMs: 500,
      subjectAttribute: 'uid',
      attributes: ['mail', 'groups'],
    };
    const team = (...corp) => ({ name: 'team', owner: 'group', groups: { corp } });
    const [vault, company] = [{ name: 'vault' }, { name: 'company', owner: 'tenant' }];
    broker.configure(
      (config) =>
        (config.broker.scim = {
          corp: { token: { file: broker.write('scim.token', `${token}\n`) } },
        }),
    );
    await broker.serveWith(
      [{ saml }],
      [
        declared('notes', { keys: [vault, company, team('sales', 'legal')] }, SIGNING),
        declared('deals', { allow: { corp: ['legal'] }, keys: [vault, team('legal')] }, SIGNING),
      ],
    );
    upstream.trust((await new Agent().get(`${broker.base}/login/corp/metadata`)).body);
    apps = Object.fromEntries(
      ['notes', 'deals'].map((name) => [name, application(broker, name, SIGNING)]),
    );

    scim = scimClient(`${broker.base}/scim/corp/v2`, token);
    for (const person of Object.keys(teams)) ids[person] = await scim.addUser(person);
    ids.sales = await scim.addGroup('sales', [ids.alice, ids.bernhard]);
    ids.legal = await scim.addGroup('legal', [ids.carol]);
  });

  test("everybody gets their own key, their team's and the company's", async () => {
    expect(await everybody()).toEqual({
      alice: 'deals: refused notes/alice1 notes/company1 notes/sales1',
      bernhard: 'deals: refused notes/bernhard1 notes/company1 notes/sales1',
      carol: 'deals/carol1 deals/legal1 notes/carol1 notes/company1 notes/legal1',
    });
  });

  const alice = 'deals: refused notes/alice1 notes/company1 notes/sales1 notes/sales2';

  test("a move changes the person's keys at once, and rotates that of the team which they left", async () => {
    await scim.patch(`/Groups/${ids.sales}`, {
      op: 'Remove',
      path: 'members',
      value: members(ids.bernhard),
    });
    await scim.patch(`/Groups/${ids.legal}`, {
      op: 'Add',
      path: 'members',
      value: members(ids.bernhard),
    });
    teams.bernhard = 'legal';
    stateTeams();
    const bernhard = 'deals/bernhard1 deals/legal1 notes/bernhard1 notes/company1 notes/legal1';
    expect(await holdings('bernhard', sessions.bernhard)).toBe(bernhard);
    expect(await everybody()).toEqual({
      alice,
      bernhard,
      carol: 'deals/carol1 deals/legal1 notes/carol1 notes/company1 notes/legal1',
    });
    nameId = {};
    for (const [name, app] of Object.entries(apps))
      nameId[name] = (await app.received(await app.visit(sessions.bernhard))).profile.nameID;
  });

  const carol =
    'deals/carol1 deals/legal1 deals/legal2 notes/carol1 notes/company1 notes/legal1 notes/legal2';
  const withLeaver = (state) => ({ alice, bernhard: expect.stringContaining(state), carol });

  test("a deactivation by SCIM stops the person's session and logins, and rotates their team's key", async () => {
    await scim.patch(`/Users/${ids.bernhard}`, { op: 'Replace', path: 'active', value: 'False' });
    expect(await holdings('bernhard', sessions.bernhard)).toBe('deals: refused notes: refused');
    expect(await everybody()).toEqual(withLeaver('suspended'));
    expect(await query('notes', 'vault')).toBe('ERR_STUCK_DENIED');
  });

  test("a hand-over gives one application the person's own key, and nothing more", async () => {
    const handOver = broker.run(
      'accounts',
      'hand-over',
      'bernhard@example.org',
      '--app',
      apps.notes.entityId,
    );
    expect(handOver.nameId).toBe(nameId.notes);
    expect(await query('notes', 'vault')).toBe('notes/bernhard1');
    for (const asked of [
      ['deals', 'vault'],
      ['notes', 'team:legal'],
      ['notes', 'company'],
    ])
      expect(await query(...asked)).toBe('ERR_STUCK_DENIED');
    expect(await everybody()).toEqual(withLeaver('suspended'));
  });

  test("an erasure destroys the person's keys and attributes, and the audit log still verifies", async () => {
    expect(broker.run('accounts', 'erase', 'bernhard@example.org', '--yes')).toMatchObject({
      count: 2,
      problems: [],
    });
    expect(await query('notes', 'vault')).toBe('ERR_STUCK_DENIED');
    expect(await everybody()).toEqual(withLeaver('erased'));
    expect(await scim.find('/Users', 'externalId eq "bernhard"')).toEqual([]);
    expect(broker.run('audit', 'verify').problems).toEqual([]);
    const stored = readdirSync(broker.folder)
      .filter((name) => name.startsWith('keys.db'))
      .map((name) => readFileSync(join(broker.folder, name), 'latin1'))
      .join();
    expect(['carol', 'bernhard'].map((name) => stored.includes(name))).toEqual([true, false]);
  });

  test("a rollover of the IdP's certificate changes nobody's keys, and needs no restart", async () => {
    for (const keys of [{ current: 'upstream', next: 'next' }, { current: 'next' }]) {
      await publish(keys);
      await refreshed(publisher);
      expect(await everybody()).toEqual(withLeaver('erased'));
    }
    upstream.setKeys({ current: 'upstream' });
    expect(await afterLogin('alice')).toContain('ERR_STUCK_SIGNATURE');
  });
});
