// Stored SCIM resources and fetched metadata still open. KEEP_UPSTREAM=folder writes a new sample.
const { mkdirSync, readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { KeptCopy, usableCopy } = require('../../src/sp/metadata-url/kept-copy');
const { readMetadataSource } = require('../../src/sp/metadata-url/options');
const { startCompany } = require('../scim/company');
const { IDP, metadata } = require('../strategy/foreign-idp');
const { newFolder } = require('../support/programs');
const { openSample } = require('./broker-sample');

// Nothing here fetches it.
const source = readMetadataSource({
  idpMetadataUrl: 'https://idp.example/metadata',
  idpIssuer: IDP,
});
const copyIn = (state) => new KeptCopy(source, state, Buffer.alloc(32, 7));

async function writeSample(folder) {
  mkdirSync(folder, { recursive: true });
  const keyring = await openSample(memoryStore());
  const { scim } = await startCompany({ keyring });
  const gone = await scim.addUser('gone');
  const ids = [await scim.addUser('alice'), await scim.addUser('bob', { active: false })];
  await scim.addGroup('sales', ids, { externalId: 'g-1' });
  await scim.send('DELETE', `/Users/${gone}`);
  await keyring.backup(join(folder, 'backup'));
  await keyring.close();

  const { state } = memoryStore();
  const add = jest.spyOn(state, 'add');
  await (await copyIn(state).read()).save({ document: metadata(), history: ['AA'], fetchedAt: 1 });
  writeFileSync(join(folder, 'metadata.json'), `${JSON.stringify(add.mock.calls[0], null, 2)}\n`);
}

const frozen = readdirSync(__dirname).filter((name) => /^upstream-\d+$/.test(name));
afterEach(() => jest.restoreAllMocks());

describe.each(['this checkout', ...frozen])('what %s has stored', (name) => {
  const isFrozen = frozen.includes(name);
  const folder = isFrozen ? join(__dirname, name) : (process.env.KEEP_UPSTREAM ?? newFolder());
  beforeAll(() => isFrozen || writeSample(folder));

  test('of SCIM is restored, found and changed', async () => {
    const keyring = await openSample(memoryStore());
    expect((await keyring.restore(join(folder, 'backup'))).problems).toEqual([]);
    const { scim, keysOf, teamsOf } = await startCompany({ keyring });
    expect(await scim.get('/Users')).toMatchObject({
      totalResults: 2,
      Resources: [
        { externalId: 'bob', active: false },
        { userName: 'alice@corp.example', name: { familyName: 'Doe' } },
      ],
    });
    expect([await teamsOf('alice'), await keysOf('bob')]).toEqual([
      ['team:g-1', 'team:sales'],
      expect.stringContaining('suspended'),
    ]);
    await scim.send('DELETE', `/Groups/${await scim.find('/Groups', 'externalId eq "g-1"')}`);
    expect(await teamsOf('alice')).toEqual([]);
    await keyring.close();
  });

  test('of metadata opens', async () => {
    const [{ state }, entry] = [
      memoryStore(),
      JSON.parse(readFileSync(join(folder, 'metadata.json'))),
    ];
    jest.spyOn(Date, 'now').mockReturnValue(entry.at(-1) - 1000);
    await state.add(...entry);
    const { metadata: idp, history } = usableCopy((await copyIn(state).read()).kept, source);
    expect([idp.signingCertificates[0].subject, history[0]]).toEqual(['CN=idp', 'AA']);
  });
});
