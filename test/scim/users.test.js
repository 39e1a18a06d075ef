const { execFileSync } = require('node:child_process');
const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const express = require('express');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { sqliteStore } = require('saml-stuck/plugins/sqlite');
const { directory, eventsOf, keysAt } = require('../broker/company');
const { application, logIn, openKeyring } = require('../broker/mounted');
const { newFolder } = require('../support/programs');
const { until } = require('../upstream/publisher');
const { CORE, ENTERPRISE, entraUser } = require('./client');
const { TOKENS, startCompany } = require('./company');

const SUSPENDED = expect.stringContaining('suspended');
const refusalOf = ({ status, body }) => [status, body.scimType];

test('a token suspends nobody of a service with its issuer that has a token of its own', async () => {
  const services = ['corp', 'other', 'mfa'].map((id) =>
    directory(id, {}, { issuer: 'urn:shared', attributes: ['mail'] }),
  );
  const { scim, keysOf } = await startCompany({ services });
  const KEYS = { vault: [expect.any(String)] };
  await keysOf('theirs', 'other');
  await keysOf('strong', 'mfa');
  for (const service of ['corp', 'other']) await keysOf('both', service);
  for (const name of ['theirs', 'newcomer', 'strong', 'both'])
    await scim.addUser(name, { active: false });

  for (const name of ['theirs', 'newcomer']) {
    const outcomes = [await keysOf(name, 'other'), await keysOf(name), await keysOf(name, 'mfa')];
    expect(outcomes).toEqual([KEYS, SUSPENDED, SUSPENDED]);
  }
  expect([await keysOf('strong', 'mfa'), await keysOf('both', 'other')]).toEqual([
    SUSPENDED,
    SUSPENDED,
  ]);
});

describe('the endpoints', () => {
  test("take only their own service's tokens, and show only its users", async () => {
    const { base, clientOf, scim } = await startCompany({ prefix: '/id' });
    const id = await scim.addUser('alice');
    const statusWith = async (...client) =>
      (await clientOf(...client).send('GET', `/Users/${id}`)).status;
    expect(
      await Promise.all(
        [TOKENS.corp, TOKENS.next, TOKENS.other, ''].map((each) => statusWith('corp', each)),
      ),
    ).toEqual([200, 200, 401, 401]);
    expect([
      await statusWith('other'),
      (await clientOf('other').get('/Users')).totalResults,
    ]).toEqual([404, 0]);
    expect((await fetch(`${base}/scim/corp/v2/Schemas`)).headers.get('www-authenticate')).toBe(
      'Bearer',
    );
  });

  test.each([
    [{ corp: { token: 'short' } }, '32 or more'],
    [{ corp: { token: undefined } }, '32 or more'],
    [{ corp: { token: [] } }, '32 or more'],
    [{ typo: { token: TOKENS.corp } }, 'scim has no option "typo"'],
    [
      { corp: { token: TOKENS.corp }, other: { token: TOKENS.corp } },
      'another token for scim.other',
    ],
  ])('refuse the option %j', (scim, message) =>
    expect(startCompany({ scim })).rejects.toThrow(message),
  );

  test('are not loaded with the broker', () => {
    const script = "require('saml-stuck/broker'); console.log(Object.keys(require.cache).join())";
    const loaded = String(execFileSync(process.execPath, ['-e', script], { cwd: __dirname }));
    expect([loaded.includes('/broker/broker.js'), loaded.includes('/broker/scim/')]).toEqual([
      true,
      false,
    ]);
  });

  test('describe themselves', async () => {
    const { base, scim } = await startCompany();
    expect(await scim.get('/ServiceProviderConfig')).toMatchObject({
      patch: { supported: true },
      bulk: { supported: false },
    });
    const { Resources: types } = await scim.get('/ResourceTypes');
    expect(types.map(({ endpoint }) => endpoint)).toEqual(['/Users', '/Groups']);
    const { headers, body } = await scim.send('POST', '/Users', {
      ...entraUser('alice'),
      displayName: 'A',
    });
    const { schemas, id, meta, ...attributes } = body;
    expect([schemas, headers.get('location'), headers.get('content-type')]).toEqual([
      [`${CORE}User`],
      `${base}/scim/corp/v2/Users/${id}`,
      'application/scim+json; charset=utf-8',
    ]);
    expect(meta.location).toBe(headers.get('location'));
    const schema = await scim.get(`/Schemas/${encodeURIComponent(types[0].schema)}`);
    expect(schema.attributes.map(({ name }) => name).sort()).toEqual(
      Object.keys(attributes).sort(),
    );
  });

  test('refuse a bad request by its cause, and change nothing', async () => {
    const { scim } = await startCompany({ limits: { maxMessageBytes: 20_000 } });
    const path = `/Users/${await scim.addUser('alice')}`;
    const before = await scim.get(path);
    const deactivate = { op: 'replace', path: 'active', value: false };
    const answers = [
      await scim.send('POST', '/Users', '{'),
      await scim.send('POST', '/Users', []),
      await scim.send('POST', '/Users', { userName: 'bob' }),
      await scim.send('POST', '/Users', { ...entraUser('bob'), userName: 'ALICE@corp.example' }),
      await scim.send('POST', '/Users', { ...entraUser('bob'), externalId: 'alice' }),
      await scim.send('POST', '/Users', { ...entraUser('bob'), title: 'x'.repeat(20_000) }),
      await scim.patch(path, deactivate, { op: 'move', path: 'active' }),
      await scim.patch(path, deactivate, { op: 'remove' }),
      await scim.patch(path, deactivate, { op: 'remove', path: 'userName' }),
      await scim.patch(path, { ...deactivate, value: 'no' }),
      await scim.patch(path, { op: 'add', path: '__proto__.polluted', value: 1 }),
      await scim.send('DELETE', '/Users'),
      await scim.send('DELETE', `/Users/${'x'.repeat(3000)}`),
      await scim.send('POST', '/Bulk', {}),
    ];
    expect(answers.map(refusalOf).map((each) => each.join(' ').trim())).toEqual([
      ...[
        '400 invalidSyntax',
        '400 invalidSyntax',
        '400 invalidValue',
        '409 uniqueness',
        '409 uniqueness',
        '413',
      ],
      ...[
        '400 invalidSyntax',
        '400 noTarget',
        '400 invalidValue',
        '400 invalidValue',
        '400 invalidPath',
      ],
      ...['405', '404', '501'],
    ]);
    expect((await scim.get('/Users')).Resources).toEqual([before]);
  });

  test('work behind a body parser', async () => {
    const { scim } = await startCompany({ before: [express.json({ type: '*/*' })] });
    expect((await scim.get(`/Users/${await scim.addUser('alice')}`)).externalId).toBe('alice');
  });

  test('give one name to only one of several requests at once', async () => {
    const store = memoryStore();
    const { scim } = await startCompany({ keyring: await openKeyring(store) });
    // No commit is written until all four have looked for the name.
    const [write, list] = [store.keys.write.bind(store.keys), jest.spyOn(store.keys, 'list')];
    const searches = () =>
      list.mock.calls.filter(([, { prefix }]) => prefix.startsWith('scim-name'));
    jest.spyOn(store.keys, 'write').mockImplementation(async (...args) => {
      await until(() => searches().length >= 8);
      return write(...args);
    });
    const answers = await Promise.all(
      [1, 2, 3, 4].map(() => scim.send('POST', '/Users', entraUser('alice'))),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409]);
  });
});

describe('reading', () => {
  test('filters by eq', async () => {
    const { scim } = await startCompany();
    const alice = await scim.addUser('alice');
    const odd = await scim.addUser('Alice', { userName: 'CORP\\O"Neil and ]', emails: [] });
    const expected = {
      'userName eq "ALICE@corp.example"': [alice],
      'USERNAME EQ "corp\\\\o\\"neil and ]"': [odd],
      'externalId eq "Alice"': [odd],
      [`${CORE}User:userName eq "nobody"`]: [],
      'emails[type eq "work"].value eq "alice@mail.example"': [alice],
      'emails[type eq "home" and value eq "alice@mail.example"]': [],
      [`id eq "${alice}" and active eq true`]: [alice],
      [`id eq "${alice}" and manager eq "${odd}"`]: [],
    };
    for (const [filter, ids] of Object.entries(expected))
      expect([filter, await scim.find('/Users', filter)]).toEqual([filter, ids]);
    const either = 'externalId eq "alice" or externalId eq "Alice"';
    for (const filter of [
      '',
      'userName',
      'userName co "a"',
      'userName eq "\\x"',
      'active eq true',
      either,
    ])
      expect([filter, (await scim.get('/Users', { filter })).scimType]).toEqual([
        filter,
        'invalidFilter',
      ]);
    expect(Object.keys(await scim.get(`/Users/${alice}`, { attributes: 'userName' }))).toEqual([
      'schemas',
      'id',
      'userName',
      'meta',
    ]);
  });

  test('pages through every user once, also after deletions, and reads only that page', async () => {
    const store = memoryStore();
    const { scim } = await startCompany({ keyring: await openKeyring(store) });
    const ids = [];
    for (let at = 0; at < 40; at++) ids.push(await scim.addUser(`u${at}`));
    for (const at of [39, 0, 17]) await scim.send('DELETE', `/Users/${ids.splice(at, 1)}`);
    const seen = [];
    for (let startIndex = 1; startIndex <= 41; startIndex += 10) {
      const page = await scim.get('/Users', { startIndex, count: 10 });
      expect(page).toMatchObject({
        totalResults: 37,
        startIndex,
        itemsPerPage: page.Resources.length,
      });
      seen.push(...page.Resources.map(({ id }) => id));
    }
    expect(seen.sort()).toEqual(ids.sort());
    expect(await scim.get('/Users', { count: 0 })).toMatchObject({
      totalResults: 37,
      Resources: [],
    });

    const spies = ['get', 'list'].map((method) => jest.spyOn(store.keys, method));
    await scim.get('/Users', { startIndex: 30, count: 2 });
    await scim.find('/Users', 'userName eq "u20@corp.example"');
    const read = await Promise.all(
      spies.flatMap(({ mock }) => mock.results.map(({ value }) => value)),
    );
    expect(read.flat().length).toBeGreaterThan(3);
    expect(read.flat().length).toBeLessThan(15);
  });
});

describe('changing a user', () => {
  test("takes Entra ID's PATCH, and keeps nothing that it does not know", async () => {
    const { scim } = await startCompany();
    const path = `/Users/${await scim.addUser('alice', { password: 'hunter2' })}`;
    const { body } = await scim.patch(
      path,
      { op: 'Replace', path: 'emails[type eq "work"].value', value: 'new@mail.example' },
      { op: 'Add', path: 'emails[type eq "home"].value', value: 'home@mail.example' },
      { op: 'Replace', path: 'name.familyName', value: 'Roe' },
      { op: 'Remove', path: 'name.formatted' },
      { op: 'Add', path: `${ENTERPRISE}:manager`, value: 'someone' },
      { op: 'Add', path: 'roles[primary eq "True"].value', value: 'admin' },
      { op: 'Add', path: 'constructor.prototype', value: { polluted: true } },
      { op: 'replace', value: { 'name.givenName': 'Alicia', displayName: 'Alicia Roe' } },
      {
        op: 'add',
        value: JSON.parse('{"__proto__":{"polluted":true},"name":{"__proto__":{"polluted":true}}}'),
      },
    );
    expect(await scim.get(path)).toEqual(body);
    expect([body.name, body.displayName, body.emails]).toEqual([
      { givenName: 'Alicia', familyName: 'Roe' },
      'Alicia Roe',
      [
        { value: 'new@mail.example', type: 'work', primary: true },
        { value: 'home@mail.example', type: 'home' },
      ],
    ]);
    expect([JSON.stringify(body).match(/hunter2|admin|polluted|Sales/), {}.polluted]).toEqual([
      null,
      undefined,
    ]);
    const removed = await scim.patch(path, { op: 'remove', path: 'emails[type eq "work"]' });
    expect(removed.body.emails).toEqual([{ value: 'home@mail.example', type: 'home' }]);
  });

  test.each([
    [
      "Entra ID's text",
      (scim, path, active) =>
        scim.patch(path, { op: 'Replace', path: 'active', value: active ? 'True' : 'False' }),
    ],
    [
      "Okta's PATCH",
      (scim, path, active) => scim.patch(path, { op: 'replace', value: { active } }),
    ],
    [
      "Okta's PUT",
      async (scim, path, active) => scim.send('PUT', path, { ...(await scim.get(path)), active }),
    ],
  ])('%s suspends at once, and brings the same keys back', async (_, setActive) => {
    const site = await startCompany();
    const { scim, keysOf } = site;
    const path = `/Users/${await scim.addUser('alice')}`;
    const [keys, namesake, session] = [
      await keysOf('alice'),
      await keysOf('alice', 'other'),
      await logIn(site, 'alice', 'corp'),
    ];
    expect((await setActive(scim, path, false)).body.active).toBe(false);
    expect([await keysOf('alice'), await keysOf('alice', 'other')]).toEqual([SUSPENDED, namesake]);
    expect(await keysAt(application(site), session)).toEqual(expect.any(String));
    await scim.send('PUT', path, { userName: 'a PUT without active' });
    expect(await keysOf('alice')).toEqual(SUSPENDED);
    await setActive(scim, path, true);
    expect(await keysOf('alice')).toEqual(keys);
  });

  test('deleting suspends and never erases, and all of it is audited without names', async () => {
    const { scim, keysOf, keyring, broker } = await startCompany();
    const keys = await keysOf('alice');
    const user = await scim.addUser('alice');
    const statuses = [
      await scim.send('DELETE', `/Users/${user}`),
      await scim.send('GET', `/Users/${user}`),
    ];
    expect([statuses.map(({ status }) => status), await keysOf('alice')]).toEqual([
      [204, 404],
      SUSPENDED,
    ]);
    const [{ id: account }] = await broker.accounts.find('alice');
    const events = await eventsOf(keyring, 'provision');
    const by = { actor: 'scim:corp', service: 'corp', account };
    expect(events).toMatchObject(
      ['create', 'delete'].map((change) => ({ ...by, scim: { change, user } })),
    );
    expect(await eventsOf(keyring, 'suspend')).toMatchObject([by]);
    expect(JSON.stringify(events)).not.toContain('alice');
    await scim.addUser('alice');
    expect(await keysOf('alice')).toEqual(keys);
  });

  test("reactivating does not undo an administrator's suspension", async () => {
    const { scim, keysOf, broker } = await startCompany();
    const path = `/Users/${await scim.addUser('alice')}`;
    await keysOf('alice');
    await broker.accounts.suspend('alice');
    for (const value of [false, true])
      await scim.patch(path, { op: 'replace', path: 'active', value });
    expect(await keysOf('alice')).toEqual(SUSPENDED);
  });

  test('matches by externalId alone, warns of a leaver without an account, and refuses their first login', async () => {
    const { scim, keysOf, log } = await startCompany();
    const keys = await keysOf('alice');
    const path = `/Users/${await scim.addUser('nickname', { userName: 'alice' })}`;
    await scim.patch(path, { op: 'Replace', path: 'active', value: 'False' });
    expect([await keysOf('alice'), await keysOf('nickname')]).toEqual([keys, SUSPENDED]);
    expect(log).toContainEqual(
      expect.objectContaining({
        level: 'warn',
        message: expect.stringContaining('mapping of externalId'),
      }),
    );
    await scim.patch(path, { op: 'Replace', path: 'externalId', value: 'alice' });
    expect(await keysOf('alice')).toEqual(SUSPENDED);
  });

  test('another externalId takes the groups along, and shuts the old subject out', async () => {
    const { scim, keysOf, teamsOf } = await startCompany();
    const id = await scim.addUser('alice');
    await scim.addGroup('sales', [id]);
    await keysOf('alice');
    await scim.patch(`/Users/${id}`, { op: 'Replace', path: 'externalId', value: 'a-2' });
    expect([await keysOf('alice'), await teamsOf('a-2')]).toEqual([SUSPENDED, ['team:sales']]);
  });
});

test("erasing an account removes its SCIM user from the store's files, and neither SCIM nor a restore brings it back", async () => {
  const [folder, backup] = [newFolder(), join(newFolder(), 'backup')];
  const keyring = await openKeyring(sqliteStore(join(folder, 'keys.db')));
  const { scim, keysOf, broker } = await startCompany({ keyring });
  const [leaver, bob] = [await scim.addUser('zebedee'), await scim.addUser('bob')];
  const group = await scim.addGroup('sales', [leaver, bob]);
  await keysOf('zebedee');
  await keyring.backup(backup);
  const isOnDisk = () =>
    readdirSync(folder).some((name) => readFileSync(join(folder, name)).includes('zebedee'));
  expect(isOnDisk()).toBe(true);
  await broker.accounts.erase('zebedee');
  expect(isOnDisk()).toBe(false);

  await keyring.restore(backup);
  expect((await scim.send('POST', '/Users', entraUser('zebedee'))).body.detail).toContain('erased');
  expect(await scim.get('/Users')).toMatchObject({ totalResults: 1, Resources: [{ id: bob }] });
  expect((await scim.get(`/Groups/${group}`)).members).toEqual([{ value: bob }]);
  expect(isOnDisk()).toBe(false);
});
