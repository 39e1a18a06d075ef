// Suspensions, hand-overs, erasures and indexes still hold: from a store of this checkout, and of every release.
// KEEP_LEAVERS=folder writes a new sample.
const { copyFileSync, cpSync, readdirSync } = require('node:fs');
const { join } = require('node:path');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { sqliteStore } = require('saml-stuck/plugins/sqlite');
const { planRebinding, rebind } = require('../../dist/src/broker/accounts/rebind');
const { setDeactivated } = require('../../dist/src/broker/accounts/suspension');
const { changeAccount, transact } = require('../../dist/src/broker/accounts/transaction');
const { coreOf } = require('../../dist/src/keyring/core');
const { logIn, passwordService, startBroker } = require('../broker/mounted');
const { watchWarnings } = require('../support/accidents');
const { newFolder } = require('../support/programs');
const { logInAt, openSample, serveSample } = require('./broker-sample');

watchWarnings();
afterEach(() => jest.restoreAllMocks());

const HAND_OVER = { app: 'https://apps.example/notes', until: '2999-01-01T00:00:00.000Z' };
const frozen = readdirSync(__dirname).filter((name) => /^leavers-\d+$/.test(name));

async function writeSample() {
  const folder = newFolder();
  const keyring = await openSample(sqliteStore(join(folder, 'keys.db')));
  const [core, { accounts }] = [coreOf(keyring), (await serveSample(keyring)).broker];
  for (const name of ['staying', 'suspended', 'deactivated', 'erased'])
    await logInAt('password', name);
  const { id } = await accounts.suspend('suspended');
  // It is written directly, so that it does not run out.
  await changeAccount(core, id, (account) => ({ ...account, handOvers: [HAND_OVER] }));
  await accounts.erase('erased');
  for (const subject of ['deactivated', 'stranger'])
    await transact(core, (each) =>
      setDeactivated(each, { service: 'password', subject, independent: ['mfa'] }, true, 'scim'),
    );
  await keyring.backup(join(folder, 'backup'));
  await keyring.close();
  if (process.env.KEEP_LEAVERS)
    cpSync(folder, process.env.KEEP_LEAVERS, { recursive: true, force: false });
  return folder;
}

test.each(['this checkout', ...frozen])('the leavers of %s stay as they were', async (name) => {
  const source = frozen.includes(name) ? join(__dirname, name) : await writeSample();
  const file = join(newFolder(), 'keys.db');
  copyFileSync(join(source, 'keys.db'), file);
  const [stored, restored] = [await openSample(sqliteStore(file)), await openSample(memoryStore())];
  expect((await restored.restore(join(source, 'backup'))).problems).toEqual([]);

  for (const keyring of [stored, restored]) {
    const { accounts } = (await serveSample(keyring)).broker;
    const pages = [];
    for (const word of ['staying', 'suspended', 'deactivated', 'stranger', 'erased'])
      pages.push(/<h1>Your account ?(.*)<\/h1>/.exec((await logInAt('password', word)).body)[1]);
    expect(pages).toEqual(['', 'is suspended', 'is suspended', 'is suspended', 'was erased']);
    expect((await accounts.list({ search: 'susp' })).accounts).toMatchObject([
      { handOvers: [HAND_OVER] },
    ]);
    expect(await accounts.find('deactivated@example.org')).toMatchObject([
      { suspensions: [{ service: 'password' }] },
    ]);
    // The first sample is from before `maskedSubject`.
    if (name !== 'leavers-1') expect(await erasedAfterRebind(keyring)).toMatch('was erased');
    await keyring.close();
  }
});

/** The page that the erased user sees once their service has another id and issuer. */
async function erasedAfterRebind(keyring) {
  jest.restoreAllMocks();
  const issuer = 'urn:moved';
  const service = passwordService('moved', 'low', ['mail'], issuer);
  const services = [{ ...service, open: () => ({ identifiedBy: { issuer } }) }];
  const [site, core] = [await startBroker({ keyring, services }), coreOf(keyring)];
  const rebinding = { services: ['moved'], formerId: 'password', others: 'same-subjects' };
  await rebind({ core, actor: 'test' }, await planRebinding(core, rebinding));
  return (await logIn(site, 'erased', 'moved')).text;
}
