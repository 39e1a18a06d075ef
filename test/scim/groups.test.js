const { memoryStore } = require('saml-stuck/plugins/memory');
const { directory, eventsOf } = require('../broker/company');
const { openKeyring } = require('../broker/mounted');
const { members } = require('./client');
const { TOKENS, startCompany } = require('./company');

afterEach(() => jest.restoreAllMocks());

/** Alice and Bob are in sales. Carol is in no group. */
async function start(options) {
  const site = await startCompany(options);
  const ids = {};
  for (const name of ['alice', 'bob', 'carol']) ids[name] = await site.scim.addUser(name);
  const id = await site.scim.addGroup('sales', [ids.alice, ids.bob]);
  async function holders(key = 'team:sales') {
    const found = [];
    for (const name of Object.keys(ids))
      if ((await site.teamsOf(name)).includes(key)) found.push(name);
    return found;
  }
  return { ...site, holders, id, ids, path: `/Groups/${id}` };
}

test.each([
  [
    "Entra ID's Add",
    ({ carol }) => ({ op: 'Add', path: 'members', value: members(carol) }),
    ['alice', 'bob', 'carol'],
  ],
  [
    "Entra ID's Remove",
    ({ bob }) => ({ op: 'Remove', path: 'members', value: members(bob) }),
    ['alice'],
  ],
  ["Okta's remove", ({ bob }) => ({ op: 'remove', path: `members[value eq "${bob}"]` }), ['alice']],
  [
    "Okta's replace",
    ({ carol }) => ({ op: 'replace', path: 'members', value: [{ value: carol, display: 'c' }] }),
    ['carol'],
  ],
  [
    'a remove with an empty list',
    () => ({ op: 'remove', path: 'members', value: [] }),
    ['alice', 'bob'],
  ],
  ['a remove of all', () => ({ op: 'remove', path: 'members' }), []],
])('%s decides who gets the key', async (_, operation, expected) => {
  const { scim, holders, ids, path } = await start();
  expect(await holders()).toEqual(['alice', 'bob']);
  expect((await scim.patch(path, operation(ids))).status).toBe(204);
  expect(await holders()).toEqual(expected);
  const listed = (await scim.get(path)).members.map(({ value }) => value);
  expect(listed.sort()).toEqual(expected.map((name) => ids[name]).sort());
});

test('a PUT removes whom it leaves out, even beside an unknown member, and the key is rotated', async () => {
  const { scim, keysOf, keyring, log, id, ids, path } = await start();
  const [old] = (await keysOf('bob'))['team:sales'];
  await scim.send('PUT', path, { displayName: 'sales', members: members(ids.alice, 'nobody') });
  expect((await keysOf('alice'))['team:sales']).toEqual([expect.not.stringMatching(old), old]);
  expect(Object.keys(await keysOf('bob'))).toEqual(['vault']);
  expect((await eventsOf(keyring, 'provision')).at(-1)).toMatchObject({
    account: expect.any(String),
    scim: { change: 'leave', user: ids.bob, group: id },
  });
  expect(log).toContainEqual(
    expect.objectContaining({ message: expect.stringContaining('1 unknown members') }),
  );
});

test('a group counts under both its names, which no other group can take', async () => {
  const { scim, teamsOf, id, path } = await start();
  await scim.patch(path, { op: 'Add', path: 'externalId', value: 'g-1' });
  expect(await teamsOf('alice')).toEqual(['team:g-1', 'team:sales']);
  for (const displayName of ['SALES', 'g-1'])
    expect((await scim.send('POST', '/Groups', { displayName })).status).toBe(409);
  await scim.patch(path, { op: 'replace', value: { id, displayName: 'legal' } });
  expect(await teamsOf('alice')).toEqual(['team:g-1', 'team:legal']);
});

test('deleting a group or a user ends the membership', async () => {
  const { scim, holders, keysOf, ids, path } = await start();
  await holders();
  await scim.send('DELETE', `/Users/${ids.bob}`);
  await scim.addUser('bob');
  expect(await holders()).toEqual(['alice']);
  expect((await scim.send('DELETE', path)).status).toBe(204);
  expect([Object.keys(await keysOf('alice')), (await scim.get('/Groups')).totalResults]).toEqual([
    ['vault'],
    0,
  ]);
});

test("one service can neither claim another's group nor add its users", async () => {
  const { clientOf, teamsOf, ids } = await start();
  const other = clientOf('other');
  const id = await other.addGroup('sales', [await other.addUser('carol'), ids.carol]);
  expect([await teamsOf('carol'), await teamsOf('carol', 'other')]).toEqual([[], []]);
  expect((await other.get(`/Groups/${id}`)).members).toHaveLength(1);
});

test('the newer of a login and SCIM holds, and a change to the user alone says nothing of groups', async () => {
  const { scim, broker, keysOf } = await startCompany({
    services: [directory('corp', { alice: ['legal'] })],
    scim: { corp: { token: TOKENS.corp } },
  });
  const groups = async () =>
    JSON.stringify(await broker.accounts.describe('alice')).match(/legal|sales/g);
  await keysOf('alice');
  const id = await scim.addUser('alice');
  expect(await groups()).toContain('legal');
  await scim.addGroup('sales', [id]);
  expect(new Set(await groups())).toEqual(new Set(['sales']));
  expect(Object.keys(await keysOf('alice')).sort()).toEqual(['team:legal', 'vault']);
});

test("answers Entra ID's questions about a group", async () => {
  const { scim, id, ids } = await start();
  const found = await scim.get('/Groups', {
    filter: 'displayName eq "Sales"',
    excludedAttributes: 'members',
  });
  expect(found.Resources.map(Object.keys)).toEqual([['schemas', 'id', 'displayName', 'meta']]);
  expect(await scim.find('/Groups', `id eq "${id}" and members eq "${ids.bob}"`)).toEqual([id]);
  expect(await scim.find('/Groups', `id eq "${id}" and members[value eq "${ids.carol}"]`)).toEqual(
    [],
  );
});

test('a bad operation leaves the earlier ones undone', async () => {
  const { scim, holders, ids, path } = await start();
  const add = { op: 'add', path: 'members', value: members(ids.carol) };
  for (const bad of [
    { op: 'remove', path: 'members[display eq "bob"]' },
    { op: 'add', path: 'members', value: [ids.carol] },
    { op: 'remove', path: 'displayName' },
  ])
    expect((await scim.patch(path, add, bad)).status).toBe(400);
  expect(await holders()).toEqual(['alice', 'bob']);
});

test('a rename that the store cuts short is finished by the same request', async () => {
  const store = memoryStore();
  const { scim, holders, path } = await start({ keyring: await openKeyring(store) });
  const write = store.keys.write.bind(store.keys);
  jest
    .spyOn(store.keys, 'write')
    .mockImplementationOnce(write)
    .mockRejectedValueOnce(new Error('down'));
  const rename = () => scim.patch(path, { op: 'Replace', path: 'displayName', value: 'legal' });
  expect([(await rename()).status, await holders('team:legal')]).toEqual([503, []]);
  await rename();
  expect([await holders('team:legal'), await holders()]).toEqual([['alice', 'bob'], []]);
});

test('changes at once to a large group and to another lose nothing', async () => {
  const { scim } = await startCompany();
  const ids = [];
  for (let at = 0; at < 60; at++) ids.push(await scim.addUser(`u${at}`));
  const groups = await Promise.all(['sales', 'legal'].map((name) => scim.addGroup(name, ids)));
  for (const group of groups) expect((await scim.get(`/Groups/${group}`)).members).toHaveLength(60);
});
