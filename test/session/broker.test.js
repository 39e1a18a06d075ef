const { extractKeys, KeyClient, sessionKeys } = require('saml-stuck/sp');
const {
  accountOf,
  administrator,
  application,
  logIn,
  register,
  startBroker,
} = require('../broker/mounted');
const { identity } = require('../support/certificates');
const { MINUTE, codeOf, later, request } = require('./site');

const { privateKey } = identity('sp');
let site, admin, app, client, middleware;

beforeEach(async () => {
  site = await startBroker();
  admin = await administrator(site);
  const stronger = { 'key.1.name': 'safe', 'key.1.level': 'substantial', 'key.1.need': 'optional' };
  app = await register(site, admin, application(site));
  await (await admin.get(app.page)).press('Save', stronger);
  await admin.press('Approve');
  const idpMetadata = await (await fetch(`${site.base}/saml/metadata`)).text();
  client = new KeyClient({ idpMetadata, entityId: app.entityId, privateKey });
  middleware = sessionKeys({ privateKey, refresh: client, refreshMs: 0 });
});

async function enter(agent, options) {
  await app.visit(agent, options);
  if (!agent.held) await agent.press('Allow');
  const { profile } = await app.received(agent);
  await agent.get(`${site.base}/portal`);
  return extractKeys(profile);
}
const vaultOf = (stored) => codeOf(async () => (await request(middleware, stored)).get('vault'));

test.each(['persistent', 'transient'])(
  'a rotation reaches a login with a %s NameID, at an application that may not ask about absent users',
  async (format) => {
    const alice = await logIn(site, 'alice');
    const stored = await enter(alice, {
      identifierFormat: `urn:oasis:names:tc:SAML:2.0:nameid-format:${format}`,
    });
    await site.keyring.rotate({
      name: 'vault',
      owner: { user: accountOf(alice) },
      app: app.entityId,
    });
    expect((await request(middleware, stored)).get('vault').version).toBe(2);
    expect(await codeOf(() => client.get({ subject: stored.subject, name: 'vault' }))).toBe(
      'DENIED',
    );
  },
);

test('a login gets the keys of its own level, and none above', async () => {
  const low = await enter(await logIn(site, 'alice'));
  const substantial = await enter(await logIn(site, 'bob', 'mfa'));
  expect((await request(middleware, substantial)).names).toEqual(['vault', 'safe']);
  expect(await codeOf(() => client.continueLogin(low, [{ name: 'safe' }]))).toBe('DENIED');
  expect(await vaultOf(low)).toBe('no error');
});

test.each([
  ['a logout', (alice) => alice.press('Log out')],
  ['withdrawn consent', (alice) => alice.press('Withdraw')],
  [
    'a revocation',
    async (alice) =>
      (await admin.get(`${site.base}/portal/account?id=${accountOf(alice)}`)).press('Revoke'),
  ],
  ["the account's suspension", (alice) => site.broker.accounts.suspend(accountOf(alice))],
  ["the application's suspension", async () => (await admin.get(app.page)).press('Suspend')],
  ["the end of the broker's session", () => later(60 * MINUTE)],
])('%s ends it', async (_, end) => {
  const alice = await logIn(site, 'alice');
  later(7 * 60 * MINUTE + MINUTE);
  admin = await logIn(site, 'root', 'mfa');
  const stored = await enter(alice);
  expect(await vaultOf(stored)).toBe('no error');
  await end(alice);
  expect(await vaultOf(stored)).toBe('LOGIN_AGAIN');
});
