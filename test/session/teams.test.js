// A team's key at the broker: under open logins, and for a job that names no member.
const { extractKeys, KeyClient, sessionKeys } = require('saml-stuck/sp');
const { declared, directory, keysAt } = require('../broker/company');
const { application, logIn, startBroker } = require('../broker/mounted');
const { identity } = require('../support/certificates');
const { codeOf, request } = require('./site');

const { privateKey } = identity('sp');
const groups = { corp: ['sales'] };
const KEYS = [
  { name: 'company', owner: 'tenant' },
  { name: 'team', owner: 'group', groups },
  { name: 'board', owner: 'group', groups, level: 'high', need: 'optional' },
];

async function start(options) {
  const people = { alice: ['sales'], bob: ['sales'] };
  const site = await startBroker({
    services: [
      directory('corp', people),
      directory('other', people),
      { ...directory('card', people), level: 'high' },
    ],
    applications: [
      declared('notes', { keys: KEYS, services: ['corp', 'card'], ...options }, { privateKey }),
    ],
  });
  const app = application(site, 'notes', { privateKey, signatureAlgorithm: 'sha256' });
  const idpMetadata = await (await fetch(`${site.base}/saml/metadata`)).text();
  const client = new KeyClient({ idpMetadata, entityId: app.entityId, privateKey, cacheMs: 0 });
  async function enter(name) {
    const agent = await logIn(site, name, 'corp');
    await keysAt(app, agent);
    return extractKeys((await app.received(agent)).profile);
  }
  return { client, enter, people, site };
}

test("when someone leaves a team, the others' logins get the new version and the leaver's loses the key", async () => {
  const { client, enter, people, site } = await start();
  const middleware = sessionKeys({ privateKey, refresh: client, refreshMs: 0 });
  const [alice, bob] = [await enter('alice'), await enter('bob')];
  people.bob = [];
  await logIn(site, 'bob', 'corp');
  expect((await request(middleware, alice)).get('team:sales').version).toBe(2);
  expect((await request(middleware, bob)).names).toEqual(['company']);
});

test("a job gets a tenant's and a listed group's keys, at the level low only", async () => {
  const { client, enter, site } = await start({ queries: true });
  const keys = await request(sessionKeys({ privateKey }), await enter('alice'));
  for (const [group, name] of [
    ['corp', 'company'],
    ['corp:sales', 'team:sales'],
  ]) {
    const given = await client.keys({ group });
    expect([given.names, given.get(name).export()]).toEqual([[name], keys.get(name).export()]);
  }
  await logIn(site, 'alice', 'other');
  for (const group of ['corp:legal', 'corp:', 'other', 'sales'])
    expect(await codeOf(() => client.keys({ group }))).toBe('DENIED');
});

test.each([
  { queries: false },
  { queries: true, consent: undefined },
  { queries: true, allow: { card: ['staff'] } },
])("an application with %j gets no group's key without a member", async (options) => {
  const { client, site } = await start(options);
  await logIn(site, 'alice', 'corp');
  expect(await codeOf(() => client.keys({ group: 'corp' }))).toBe('DENIED');
});
