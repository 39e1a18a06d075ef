// The overview's counts, failed logins and indexes of applications still open. KEEP_OVERVIEW=folder writes a new sample.
const { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { X509Certificate } = require('node:crypto');
const { join } = require('node:path');
const { sqliteStore } = require('saml-stuck/plugins/sqlite');
const { Activity } = require('../../dist/src/broker/activity');
const { Applications } = require('../../dist/src/broker/applications/applications');
const { LoginFailures } = require('../../dist/src/broker/applications/failures');
const { lastBackup } = require('../../dist/src/keyring/audit/newest');
const { coreOf } = require('../../dist/src/keyring/core');
const { administrator, APPS, logIn, register, useApp } = require('../broker/mounted');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { newFolder } = require('../support/programs');
const { applicationNamed, BASE, openSample, serveSample } = require('./broker-sample');

const [BROKER, NOTES] = [`${BASE}/saml/metadata`, `${APPS}/notes`];
const frozen = readdirSync(__dirname).filter((name) => /^overview-\d+$/.test(name));
afterEach(() => jest.restoreAllMocks());

async function writeSample(folder) {
  mkdirSync(folder, { recursive: true });
  const keyring = await openSample(sqliteStore(join(folder, 'keys.db')));
  const site = await serveSample(keyring);
  const notes = await register(site, await administrator(site), applicationNamed('notes'), {
    name: 'Team Notes',
  });
  await useApp(notes, await logIn(site, 'alice'));
  await notes.visit(new Agent(APPS), { callbackUrl: `${APPS}/elsewhere` });
  const activity = new Activity(coreOf(keyring), BROKER);
  activity.noteFailure('corp', 'service', 'ERR_STUCK_CALLBACK');
  activity.noteFailure('corp', 'answer', 'ERR_STUCK_SIGNATURE');
  await activity.save();
  await keyring.backup(join(newFolder(), 'backup'));
  await site.broker.close();
  await keyring.close();
  const endsAt = new Date(new X509Certificate(identity('sp').certificate).validTo);
  writeFileSync(
    join(folder, 'facts.json'),
    `${JSON.stringify({ writtenAt: Date.now(), endsAt })}\n`,
  );
}

test.each(['this checkout', ...frozen])('what %s has kept for the portal is read', async (name) => {
  const isFrozen = frozen.includes(name);
  const folder = isFrozen ? join(__dirname, name) : (process.env.KEEP_OVERVIEW ?? newFolder());
  if (!isFrozen) await writeSample(folder);
  const { writtenAt, endsAt } = JSON.parse(readFileSync(join(folder, 'facts.json')));
  jest.spyOn(Date, 'now').mockReturnValue(writtenAt);
  const file = join(newFolder(), 'keys.db');
  copyFileSync(join(folder, 'keys.db'), file);
  const keyring = await openSample(sqliteStore(file));
  const core = coreOf(keyring);

  const activity = new Activity(core, BROKER);
  expect((await activity.days()).filter(({ releases }) => releases > 0)).toMatchObject([
    { releases: 1, refusals: 0 },
  ]);
  expect([
    await activity.failuresOf('corp', 'service'),
    await activity.failuresOf('corp', 'answer'),
  ]).toMatchObject([
    { count: 1, code: 'ERR_STUCK_CALLBACK' },
    { count: 1, code: 'ERR_STUCK_SIGNATURE' },
  ]);
  const failures = new LoginFailures(
    { entityId: BROKER, state: core.store.state },
    new Applications(core, BROKER),
  );
  expect(await failures.of(NOTES)).toEqual([{ cause: 'endpoint', at: expect.any(Number) }]);
  expect(await core.indexes.targets('application-word', 'team')).toEqual([NOTES]);
  expect(await core.indexes.targets('application-expiry', '')).toEqual([`${endsAt} ${NOTES}`]);
  expect(await lastBackup(core)).toMatchObject({ count: 1 });
  await keyring.close();
});
