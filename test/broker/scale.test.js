// No page or login scans the store. This counts the rows that each reads; bench/large-broker.js times them.
const { copyFileSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { sqliteStore } = require('saml-stuck/plugins/sqlite');
const { newestEvents } = require('../../dist/src/keyring/audit/newest');
const { coreOf } = require('../../dist/src/keyring/core');
const { openSample, serveSample } = require('../formats/broker-sample');
const { watchWarnings } = require('../support/accidents');
const { eventsOf } = require('../support/keyring');
const { newFolder } = require('../support/programs');
const { sqlitePlace } = require('../support/stores');
const { crowd, errands, nameOf } = require('./crowd');
const { accountOf, logIn, openKeyring, passwordService, startBroker } = require('./mounted');
const { link } = require('./people');

watchWarnings();
afterEach(() => jest.restoreAllMocks());

/** The same store, with the number of rows that it has given in `rows`. */
function counting(store) {
  const counted = { ...store, rows: 0 };
  for (const part of ['keys', 'audit']) {
    const methods = Object.entries(store[part]).map(([name, method]) => [
      name,
      async (...args) => {
        const result = await method(...args);
        if (Array.isArray(result)) counted.rows += result.length;
        return result;
      },
    ]);
    counted[part] = Object.fromEntries(methods);
  }
  return counted;
}

async function rowsRead(size) {
  const store = counting(sqliteStore(join(newFolder(), 'keys.db')));
  const site = await startBroker({ keyring: await openKeyring(store) });
  const people = await crowd(site, size);
  const { accounts } = site.broker;
  const work = {
    ...errands(site, people),
    'a start': () => startBroker({ keyring: site.keyring }),
    'the list of keys with a rare name': () => site.keyring.list({ name: 'rare' }),
    'the metrics': () => fetch(`${site.base}/metrics`),
    'leaving an empty account': async () => {
      await logIn(site, 'twice', 'mfa');
      const agent = await link(site, await logIn(site, 'twice'), 'mfa', 'twice');
      expect(agent.status).toBe(200);
    },
    'a merge': () => accounts.merge({ from: nameOf(1), into: nameOf(2) }),
    'a suspension': () => accounts.suspend(nameOf(3)),
    'an erasure': () => accounts.erase(nameOf(4)),
  };
  const rows = {};
  for (const [name, errand] of Object.entries(work)) {
    store.rows = 0;
    await errand(7);
    rows[name] = store.rows;
  }
  await site.keyring.close();
  return rows;
}

test('a store four times as large has no more rows read from it', async () => {
  const small = await rowsRead({ accounts: 600, applications: 30 });
  const large = await rowsRead({ accounts: 2400, applications: 120 });
  // Its 50 lines name up to 50 applications, and the small store has fewer.
  const allowance = { 'the list of keys': 25 };
  const grown = Object.keys(small).filter(
    (name) => large[name] > small[name] * 1.1 + (allowance[name] ?? 0) || large[name] > 400,
  );
  expect(grown.map((name) => [name, small[name], large[name]])).toEqual([]);
}, 120_000);

async function allPages(accounts, options) {
  const ids = [];
  for (let after; ;) {
    const page = await accounts.list({ ...options, after });
    ids.push(...page.accounts.map(({ id }) => id));
    if (!(after = page.next)) return ids.sort();
  }
}

test('the pages of a list or search give each match once, and a changed address is found no more', async () => {
  const site = await startBroker();
  const { idOf } = await crowd(site, { accounts: 60, applications: 2 });
  const { accounts } = site.broker;
  const cleos = [2, 12, 22, 32, 42, 52].map(idOf).sort();
  expect(new Set(await allPages(accounts, { limit: 7 })).size).toBe(62);
  for (const search of ['cle', 'CLÉO', 'example cleo'])
    expect(await allPages(accounts, { search, limit: 4 })).toEqual(cleos);
  for (const id of cleos) await accounts.suspend(id);
  expect(await allPages(accounts, { only: 'suspended', limit: 4 })).toEqual(cleos);
  expect(await allPages(accounts, { only: 'suspended', search: 'org', limit: 1 })).toEqual(cleos);
  for (const options of [
    { after: 'x' },
    { limit: 0 },
    { only: 'all' },
    { search: 5 },
    { name: 'x' },
  ])
    await expect(accounts.list(options)).rejects.toMatchObject({ code: 'ERR_STUCK_OPTION' });

  const services = [passwordService('password', 'low', ['displayName'])];
  await logIn(await startBroker({ keyring: site.keyring, services }), nameOf(0));
  expect(await coreOf(site.keyring).indexes.targets('person', `${nameOf(0)}@example.org`)).toEqual(
    [],
  );
  expect(await accounts.find(nameOf(0))).toMatchObject([{ id: idOf(0) }]);
});

test.each([
  ['can read its log backwards', (store) => store],
  ['cannot', (store) => ({ ...store, audit: { ...store.audit, queryBackwards: undefined } })],
])('the audit page shows every event once, from a store that %s', async (_, adapt) => {
  const site = await startBroker({ keyring: await openKeyring(adapt(memoryStore())) });
  const { admin } = await crowd(site, { accounts: 80, applications: 2 });
  const shown = [];
  for (await admin.get('/portal/audit'); ; await admin.follow('Earlier')) {
    shown.push(...[...admin.body.matchAll(/class="whole">(\w+)/g)].map(([, action]) => action));
    if (!admin.links.includes('Earlier that day')) break;
  }
  expect(shown.reverse()).toEqual((await eventsOf(site.keyring)).map(({ action }) => action));
  const byRoot = await admin.get('/portal/audit?by=root@example.org');
  expect(byRoot.text.match(/approve|authenticate/g)).toEqual(['approve']);
});

describe.each(['broker-1', 'broker-2'])('%s, which has no indexes', (name) => {
  const folder = join(__dirname, '../formats', name);
  const { logins } = JSON.parse(readFileSync(join(folder, 'facts.json')));

  async function check(keyring, { accounts }) {
    const { account, nameId } = logins.alice;
    for (const text of ['alice@example.org', nameId, account.slice(0, 8)])
      expect(await accounts.find(text)).toMatchObject([{ id: account }]);
    expect(await allPages(accounts, { only: 'administrator' })).toEqual([logins.root.account]);
    const { keys } = await keyring.list({ limit: 1000 });
    const { app } = keys[0];
    expect((await keyring.list({ app })).keys).toEqual(keys.filter((key) => key.app === app));

    await accounts.erase('alice@example.org');
    expect(await allPages(accounts, { search: 'alice' })).toEqual([]);
    const { events } = await newestEvents(coreOf(keyring), {}, { account, limit: 1000 });
    const logged = (await eventsOf(keyring)).filter((event) => event.account === account);
    expect(events.reverse().filter((event) => event.account)).toEqual(logged);
    await keyring.close();
  }

  test('gets them when the broker starts', async () => {
    const file = join(newFolder(), 'keys.db');
    copyFileSync(join(folder, 'keys.db'), file);
    const keyring = await openSample(sqliteStore(file));
    await check(keyring, (await serveSample(keyring)).broker);
    expect(readFileSync(file, 'latin1')).not.toContain('alice@example.org');
  });

  test('gets them when its backup is restored under a running broker', async () => {
    const keyring = await openSample(memoryStore());
    const { broker } = await serveSample(keyring);
    await keyring.restore(join(folder, 'backup'));
    await check(keyring, broker);
  });
});

test('building again mends entries that were deleted or edited', async () => {
  const place = sqlitePlace(newFolder());
  const { broker, keyring, ...site } = await startBroker({
    keyring: await openKeyring(sqliteStore(place.spec.sqlite)),
  });
  const id = accountOf(await logIn(site, 'alice'));
  await place.sql("DELETE FROM records WHERE id LIKE 'word %'");
  await place.sql("UPDATE records SET body = 'null' WHERE id LIKE 'person %'");
  await expect(broker.accounts.find('alice')).rejects.toThrow(/accounts reindex/);
  await coreOf(keyring).indexes.build();
  for (const search of ['alice', 'ali'])
    expect(await allPages(broker.accounts, { search })).toEqual([id]);
  await keyring.close();
});

test('building again takes in what an earlier release wrote, also where an entry was removed before', async () => {
  const { keyring } = await startBroker();
  const { indexes, records, store } = coreOf(keyring);
  const application = (revision, owner) => ({
    kind: 'broker',
    id: '["application","app"]',
    revision,
    value: { entityId: 'app', owner, approved: {} },
  });
  await records.replace([application(0, 'alice')], []);
  await records.replace([application(1, 'bob')], []);
  await store.keys.write([records.nextRevision(application(2, 'alice'))], []);
  const wroteAt = Date.now();
  await indexes.build();
  expect(await indexes.targets('application-owner', 'alice')).toEqual(['app']);
  expect(await indexes.auditSince()).toBeGreaterThan(wroteAt);
  expect(await indexes.build()).toBe(0);
});

test('a running node finds people in a store that has gone back to before its indexes', async () => {
  const place = sqlitePlace(newFolder());
  const site = await startBroker({ keyring: await openKeyring(sqliteStore(place.spec.sqlite)) });
  const id = accountOf(await logIn(site, 'alice'));
  await place.sql("DELETE FROM records WHERE kind = 'index' OR id = 'indexes'");
  expect(await site.broker.accounts.find('alice')).toMatchObject([{ id }]);
  await site.keyring.close();
});
