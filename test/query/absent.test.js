// What a KeyClient gets where nobody has logged in: a user's recipient, and a group's keys.
const { text } = require('node:stream/consumers');
const { encryptFor, unwrapKeys } = require('../../src/sp');
const { identity } = require('../support/certificates');
const { eventsOf, refused } = require('../support/keyring');
const { ALICE, IDP, respond, SP, verify } = require('../support/login');
const { validate } = require('../support/schemas');
const { describeWith } = require('../support/system');
const { listen, query, startAuthority, statusOf } = require('./authority');

const INBOX = { subject: ALICE.email, name: 'inbox' };
const LOGIN = { issuer: IDP, audiences: [SP], subject: ALICE.email, assertionId: '_a' };
const TEAM = { group: 'sales', name: 'team' };
const release = ({ user }) => [
  { name: 'inbox', type: 'ec-p256', owner: { user: user.id } },
  { name: 'vault', owner: { user: user.id } },
  { name: 'once', owner: 'login' },
];
const releaseGroup = ({ group }) => (group === 'sales' ? [{ name: 'team', owner: { group } }] : []);

/** An authority, and every message that passes between it and its clients. */
async function overheard(options) {
  const messages = [];
  const { url } = await listen(async (req, res) => {
    const body = await text(req);
    messages.push(body, await (await fetch(authority.url, { method: 'POST', body })).text());
    res.end(messages.at(-1));
  });
  const authority = await startAuthority({ url, release, releaseGroup, ...options });
  return { ...authority, messages };
}

const logIn = async (idp) =>
  unwrapKeys(await verify(await respond(idp)), { privateKey: identity('sp').privateKey });

describe("a user's recipient", () => {
  test('comes before the first login, with no private half, and that login opens the data', async () => {
    const { client, idp, messages } = await overheard();
    const blob = await encryptFor([await client().recipient(INBOX)], 'welcome', 'row 1');
    expect(messages[1]).not.toContain('CipherValue');
    expect(String(await (await logIn(idp)).decrypt(blob, 'row 1'))).toBe('welcome');
  });

  test('opens nothing for the SP under a rule that gives only the public half', async () => {
    const { client } = await startAuthority({
      release: (context) => [{ ...release(context)[0], publicOnly: true }],
    });
    const blob = await encryptFor([await client().recipient(INBOX)], 'welcome');
    await expect(client().decrypt(INBOX, blob)).rejects.toMatchObject({ name: 'StuckError' });
    expect((await client().get(INBOX)).keyObject.type).toBe('public');
  });

  test('is refused where the rule gives nothing, and for a secret key', async () => {
    const { client, messages } = await overheard();
    await refused(client().recipient({ ...INBOX, name: 'other' }), 'DENIED');
    await refused(client().recipient({ ...INBOX, subject: 'nobody' }), 'DENIED');
    await refused(client().recipient({ ...INBOX, name: 'vault' }), 'DENIED');
    expect(messages.join()).not.toContain('CipherValue');
  });

  test('the client opens a blob for several recipients, under an old version', async () => {
    const { client, keyring } = await startAuthority({ release });
    const owners = [{ ...INBOX, subject: 'bob@example.org' }, INBOX];
    const blob = await encryptFor(
      await Promise.all(owners.map((each) => client().recipient(each))),
      'both',
    );
    await keyring.rotate({ name: 'inbox', owner: { user: ALICE.id }, app: SP });
    expect((await Promise.all(owners.map((each) => client().decrypt(each, blob)))).join()).toBe(
      'both,both',
    );
  });

  test('a misspelt PublicOnly is refused', async () => {
    const { post } = await startAuthority({ release });
    const content = '<a:Attribute Name="inbox" xmlns:k="urn:saml-stuck:1" k:PublicOnly="yes"/>';
    expect(statusOf(await post(query({ content })))).toBe('Requester ERR_STUCK_MESSAGE');
  });
});

describe("a group's key", () => {
  test('is the one that its members get, in every version, and no user is looked up', async () => {
    const findUser = jest.fn();
    const { client, idp, keyring } = await startAuthority({
      release: () => releaseGroup(TEAM),
      releaseGroup,
      findUser,
    });
    const blob = await (await logIn(idp)).get('team').encrypt('figures');
    await keyring.rotate({ name: 'team', owner: { group: 'sales' }, app: SP });
    expect(String(await client().decrypt(TEAM, blob))).toBe('figures');
    expect((await client().get(TEAM)).version).toBe(2);
    expect([...(await client().keys({ group: 'sales' }))].map(({ version }) => version)).toEqual([
      2, 1,
    ]);
    expect(findUser).not.toHaveBeenCalled();
    expect((await eventsOf(keyring)).at(-1)).toMatchObject({
      requester: SP,
      subject: 'urn:saml-stuck:group:sales',
    });
    await refused(client().get({ ...TEAM, group: 'legal' }), 'DENIED');
  });

  test('is never released by the rule for users', async () => {
    const { client } = await startAuthority({
      release: () => releaseGroup(TEAM),
      findUser: () => ALICE,
    });
    await refused(client().get(TEAM), 'DENIED');
  });

  test.each([{ user: ALICE.id }, 'app', 'login'])(
    'releaseGroup cannot give a key of %j',
    async (owner) => {
      const onError = jest.fn();
      const { client } = await startAuthority({
        releaseGroup: () => [{ name: 'team', owner }],
        onError,
      });
      await refused(client({ retries: 0 }).get(TEAM), 'NETWORK');
      expect(onError.mock.lastCall[0].code).toBe('ERR_STUCK_OWNER');
    },
  );

  test.each([{ ...TEAM, subject: 'a' }, { name: 'team' }, { ...TEAM, group: '' }])(
    'the query %j is refused',
    async (wanted) => {
      await refused((await startAuthority()).client().get(wanted), 'OPTION');
    },
  );
});

test('the additions to a query and its answer are written as in version 1', async () => {
  const { client, messages } = await overheard();
  await client().recipient(INBOX);
  await client().get(TEAM);
  await client().continueLogin(LOGIN, [{ name: 'once' }]);
  const sent = messages
    .join()
    .replaceAll(' xmlns:stuck="urn:saml-stuck:1"', ' IN-STUCK')
    .replace(/ xmlns:\w+="[^"]*"/g, '');
  for (const xml of [
    '<saml:AttributeValue IN-STUCK stuck:PublicOnly="true">inbox<',
    '<saml:NameID Format="urn:saml-stuck:1:group">urn:saml-stuck:group:sales<',
    '<samlp:Extensions><stuck:Login IN-STUCK AssertionID="_a"',
    '<saml:Advice><stuck:Keep IN-STUCK Name="once"',
  ])
    expect(sent).toContain(xml);
});

describeWith('xmlsec')("OASIS's schemas", () => {
  test('accept the queries for a recipient, a group and a login, and their answers', async () => {
    const { client, messages } = await overheard();
    await client().recipient(INBOX);
    await client().get(TEAM);
    for (const wanted of [[], [{ name: 'once' }]]) {
      const { toKeep } = await client().continueLogin(LOGIN, wanted);
      expect(toKeep).toEqual(['once']);
    }
    expect(() => validate(messages)).not.toThrow();
  });
});
