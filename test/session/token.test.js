/** @jest-environment ./test/support/token-environment.js */
const { pkcs11Key } = require('../../plugins/pkcs11');
const { samlifySp } = require('../support/login');
const { describeWith } = require('../support/system');
const { closing, softHsmToken } = require('../support/tokens');
const { TEAM, codeOf, startSite } = require('./site');

describeWith('softhsm')("with the SP's key in a token", () => {
  let token, certificate;
  beforeAll(async () => {
    token = softHsmToken();
    certificate = await token.generatePair('sp');
  });

  test('a login is cached and refreshed, and its keys never leave the token', async () => {
    const privateKey = closing(await pkcs11Key(token.at('sp')));
    const { client, keyring, logIn, node } = await startSite({
      sp: samlifySp({ encryptCert: certificate }),
    });
    const [open, alice] = [node({ privateKey, refresh: client({ privateKey }) }), await logIn()];
    const keys = await open(alice);
    expect((await open(alice)).get('team')).toBe(keys.get('team'));
    const old = await keys.get('team').encrypt('old');
    await keyring.rotate(TEAM);
    const blob = await (await open(await logIn('bob'))).get('team').encrypt('new');
    expect(`${await keys.decrypt(blob)} ${await keys.decrypt(old)}`).toBe('new old');
    expect(await codeOf(() => keys.get('team', 2).export())).toBe('NOT_EXTRACTABLE');
  });

  test("the client gets a recipient, and a group's key", async () => {
    const privateKey = closing(await pkcs11Key(token.at('sp')));
    const sp = samlifySp({ encryptCert: certificate, signingCert: certificate });
    const { client } = await startSite({
      release: ({ user }) => [{ name: 'inbox', type: 'ec-p256', owner: { user: user.id } }],
      authority: { serviceProviders: [sp], releaseGroup: () => [TEAM] },
    });
    const [keys, team] = [client({ privateKey }), { group: 'sales', name: 'team' }];
    expect(await keys.recipient({ subject: 'alice@example.org', name: 'inbox' })).toMatch(
      /^stkr1\./,
    );
    const blob = await (await keys.get(team)).encrypt('figures');
    expect(String(await keys.decrypt(team, blob))).toBe('figures');
    expect(await codeOf(async () => (await keys.get(team)).export())).toBe('NOT_EXTRACTABLE');
  });
});
