// Stored groups and declared applications still give people what they had. KEEP_TEAMS=folder writes a new sample.
const { copyFileSync, cpSync, readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { createHash } = require('node:crypto');
const { join } = require('node:path');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { sqliteStore } = require('saml-stuck/plugins/sqlite');
const { planRebinding, rebind } = require('../../dist/src/broker/accounts/rebind');
const { transact } = require('../../dist/src/broker/accounts/transaction');
const { provisionGroups } = require('../../dist/src/broker/groups/statements');
const { coreOf } = require('../../dist/src/keyring/core');
const { declared, directory, keysAt } = require('../broker/company');
const { APPS, application, logIn, startBroker } = require('../broker/mounted');
const { newFolder } = require('../support/programs');
const { openSample } = require('./broker-sample');

/** Its logins state no groups, so people have only those that the store remembers. */
function serve(
  keyring,
  id,
  keys = [
    { name: 'company', owner: 'tenant' },
    { name: 'team', owner: 'group', groups: { [id]: ['sales'] } },
  ],
) {
  const services = [directory(id, {}, { issuer: 'urn:test:corp', attributes: ['mail'] })];
  return startBroker({
    keyring,
    entityId: 'urn:test:broker',
    services,
    applications: [declared('notes', { keys })],
  });
}

/** The SHA-256 of each version of each key. */
async function of(site, name, service = 'main') {
  const keys = await keysAt(application(site), await logIn(site, name, service));
  const hash = (hex) => createHash('sha256').update(hex).digest('hex');
  return Object.fromEntries(Object.entries(keys).map(([key, all]) => [key, all.map(hash)]));
}

const provision = (keyring, service, subject, groups) =>
  transact(coreOf(keyring), (each) => provisionGroups(each, service, subject, groups));

/** A renamed service with a member, a leaver, and a member who has yet to log in; and an application that waits. */
async function writeSample(folder) {
  const keyring = await openSample(sqliteStore(join(folder, 'keys.db')));
  const first = await serve(keyring, 'corp');
  for (const name of ['alice', 'bob', 'carol']) await provision(keyring, 'corp', name, ['sales']);
  for (const name of ['alice', 'bob']) await of(first, name, 'corp');
  await provision(keyring, 'corp', 'bob', []);
  const [site, core] = [await serve(keyring, 'main'), coreOf(keyring)];
  await rebind(
    { core, actor: 'test' },
    await planRebinding(core, { services: ['main'], formerId: 'corp', others: 'same-subjects' }),
  );
  await site.broker.applications.register({
    metadata: declared('wiki').metadata,
    allow: { main: ['sales'] },
  });
  writeFileSync(
    join(folder, 'facts.json'),
    `${JSON.stringify(await of(site, 'alice'), null, 2)}\n`,
  );
  await keyring.backup(join(folder, 'backup'));
  await keyring.close();
}

const frozen = readdirSync(__dirname).filter((name) => /^teams-\d+$/.test(name));

describe.each(['this checkout', ...frozen])('the groups of %s', (name) => {
  const source = frozen.includes(name) ? join(__dirname, name) : newFolder();
  let keyring;
  afterEach(() => keyring?.close());

  if (!frozen.includes(name)) {
    beforeAll(async () => {
      await writeSample(source);
      if (process.env.KEEP_TEAMS)
        cpSync(source, process.env.KEEP_TEAMS, { recursive: true, force: false });
    }, 60_000);
  }

  test.each(['keys.db', 'backup'])('open from %s', async (file) => {
    const copy = join(newFolder(), file);
    copyFileSync(join(source, file), copy);
    keyring = await openSample(file === 'backup' ? memoryStore() : sqliteStore(copy));
    if (file === 'backup') expect((await keyring.restore(copy)).problems).toEqual([]);
    const member = JSON.parse(readFileSync(join(source, 'facts.json'), 'utf8'));

    await expect(serve(keyring, 'main', [{ name: 'company' }])).rejects.toThrow(
      /one for each tenant/,
    );
    const site = await serve(keyring, 'main');
    // Before any login, so that only the stored state can say that the key was released.
    await provision(keyring, 'main', 'alice', []);
    expect(await of(site, 'carol')).toEqual({
      ...member,
      'team:sales': [expect.any(String), ...member['team:sales']],
    });
    expect(await of(site, 'bob')).toEqual({ company: member.company });
    const { applications } = await site.broker.applications.list({ waiting: true });
    expect(applications).toMatchObject([{ id: `${APPS}/wiki` }]);
  });
});
