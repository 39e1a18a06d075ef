const { setTimeout: sleep } = require('node:timers/promises');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { clientOf, declared, newAgent, startNode } = require('../openid/site');
const { identity } = require('../support/certificates');
const {
  APPS,
  accountOf,
  administrator,
  application,
  logIn,
  openKeyring,
  register,
  startBroker,
  useApp,
} = require('./mounted');

afterEach(() => jest.restoreAllMocks());

async function causes(agent, page) {
  const all = (node, name) => Array.from(node?.getElementsByTagName(name) ?? []);
  const card = all((await agent.get(page)).document, 'section').find((each) =>
    each.textContent.includes('Failed logins'),
  );
  return all(card, 'td')
    .filter((_, at) => at % 2 === 0)
    .map(({ textContent }) => textContent.replace(/\s+/g, ' ').trim());
}

/** The answer to a login does not wait for its cause to be stored. */
async function expectCause(agent, page, cause) {
  for (let tries = 0; tries < 50 && !cause.test((await causes(agent, page))[0]); tries++)
    await sleep(50);
  expect((await causes(agent, page))[0]).toMatch(cause);
}

describe('over SAML', () => {
  let store, site, admin, owner, notes;
  beforeEach(async () => {
    store = memoryStore();
    site = await startBroker({ keyring: await openKeyring(store) });
    [admin, owner] = [await administrator(site), await logIn(site, 'owner')];
    notes = await register(site, admin, application(site), {}, owner);
  });
  const change = async (settings) => {
    const { review } = await site.broker.applications.update(notes.entityId, settings);
    await site.broker.applications.approve(notes.entityId, { review });
  };

  test('each fault of a request is named as unverified, with nothing that the request said', async () => {
    const alice = await logIn(site, 'alice');
    await useApp(notes, alice);
    await notes.visit(newAgent(), { passive: true });
    expect(await causes(owner, notes.page)).toEqual([]);
    for (const [options, cause] of [
      [{ callbackUrl: `${APPS}/forged` }, /return address.* Unverified/],
      [{ entryPoint: `${site.base}/saml/sso?forged` }, /another server Unverified/],
      [{ privateKey: identity('thief').privateKey }, /signature.* Unverified/],
      [{ identifierFormat: 'urn:forged' }, /NameID.* Unverified/],
      [{ authnContext: ['urn:forged'] }, /No way to log in.* Unverified/],
    ]) {
      await notes.visit(alice, options);
      await expectCause(owner, notes.page, cause);
    }
    await (await notes.visit(newAgent())).press('Cancel');
    await expectCause(owner, notes.page, /did not finish/);
    expect(owner.body).not.toContain('forged');
  });

  test('what a user lacks is named, and the user is not', async () => {
    const user = await logIn(site, 'nomail');
    const account = accountOf(user);
    await (await owner.get(notes.page)).press('Save', { 'attribute.mail': 'required' });
    await notes.visit(user);
    await expectCause(owner, notes.page, /lacked a required attribute Their/);
    expect(owner.body).not.toMatch(new RegExp(`nomail|${account.slice(0, 8)}`));

    await change({ attributes: [], keys: [{ name: 'shared', owner: 'app' }] });
    await useApp(notes, user);
    await site.keyring.disable({ name: 'shared', owner: 'app', app: notes.entityId });
    await notes.visit(user);
    await expectCause(owner, notes.page, /key could not be delivered It/);

    await change({ allow: { password: ['staff'] } });
    await notes.visit(user);
    await expectCause(owner, notes.page, /groups did not allow the login They/);

    await site.broker.applications.suspend(notes.entityId);
    await notes.visit(user);
    await expectCause(owner, notes.page, /not active/);
  });

  test('a flood costs one write a minute, displaces no other cause, and is forgotten after a week', async () => {
    await notes.visit(newAgent(), { privateKey: identity('thief').privateKey });
    await expectCause(owner, notes.page, /signature/);
    const start = Date.now();
    const now = jest.spyOn(Date, 'now').mockReturnValue(start);
    const writes = ['add', 'replace'].map((name) => jest.spyOn(store.state, name));
    const count = () =>
      writes.flatMap(({ mock }) => mock.calls).filter(([kind]) => kind === 'broker-login-failures')
        .length;
    for (let at = 0; at < 20; at++) {
      await notes.visit(newAgent(), { callbackUrl: `${APPS}/${at}` });
      await notes.visit(newAgent(), { issuer: `${APPS}/unregistered-${at}` });
    }
    expect(count()).toBe(1);
    now.mockReturnValue(start + 60_000);
    await notes.visit(newAgent(), { callbackUrl: `${APPS}/again` });
    expect([await causes(owner, notes.page), count()]).toEqual([
      [expect.stringContaining('return address'), expect.stringContaining('signature')],
      2,
    ]);

    now.mockReturnValue(start + 7 * 24 * 3_600_000);
    expect(await causes(await logIn(site, 'owner'), notes.page)).toEqual([
      expect.stringContaining('return address'),
    ]);
  });

  test('a store that cannot keep the cause does not change the answer', async () => {
    await (await owner.get(notes.page)).press('Save', { 'attribute.mail': 'required' });
    const user = await logIn(site, 'nomail');
    const get = store.state.get.bind(store.state);
    jest
      .spyOn(store.state, 'get')
      .mockImplementation((kind, key) =>
        kind === 'broker-login-failures' ? Promise.reject(new Error('down')) : get(kind, key),
      );
    expect((await notes.visit(user)).url).toContain('/consent');
  });
});

test('over OpenID Connect, a cause is shown at every node', async () => {
  const applications = [declared('notes')];
  const site = await startNode({ applications });
  const other = await startNode({ beside: site, applications });
  const admin = await administrator(site);
  const page = `${other.own}/portal/application?id=notes`;
  const client = clientOf(site, 'notes');
  await client.logIn(newAgent(), 'alice');
  await client.visit(newAgent(), { prompt: 'none' });
  expect([await causes(admin, page), admin.status]).toEqual([[], 200]);
  for (const [fail, cause] of [
    [() => client.visit(newAgent(), { redirect_uri: `${APPS}/forged` }), /return address/],
    [() => client.visit(newAgent(), { code_challenge_method: 'forged' }), /not valid/],
    [() => client.visit(newAgent(), { acr_values: 'forged' }), /No way to log in/],
    [() => clientOf(site, 'notes', 'forged').redeem('code'), /secret was wrong/],
    [() => client.redeem('forged'), /code was not accepted/],
  ]) {
    await fail();
    await expectCause(admin, page, cause);
  }
  expect(admin.body).not.toContain('forged');
}, 60_000);
