const { createHash, createPublicKey } = require('node:crypto');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { KeyClient } = require('saml-stuck/sp');
const { follow, inspect, press, watch } = require('../broker/browsing');
const {
  APPS,
  administrator,
  application,
  enter,
  logIn,
  register,
  useApp,
} = require('../broker/mounted');
const { initBroker, passwordModule } = require('../broker/served');
const { launchBrowser } = require('../support/browser');
const { identity } = require('../support/certificates');
const { newFolder } = require('../support/programs');
const { describeWith } = require('../support/system');
const { answerOf, clientOf, declared, newAgent, startNode } = require('./site');

const FIELDS = { redirectUris: `${APPS}/callback`, encryptionKey: identity('sp').certificate };
const secretIn = ({ body }) => /name="secret" value="([^"]+)"/.exec(body)?.[1];

describe('in the portal', () => {
  let site, admin, owner;
  const pageOf = (id) => `${site.base}/portal/application?id=${encodeURIComponent(id)}`;
  const approve = async (id) => (await admin.get(pageOf(id))).press('Approve');
  const submit = async (clientId, fields) =>
    (await owner.get(`${site.base}/portal/applications`)).press('Add the client', {
      clientId,
      ...FIELDS,
      ...fields,
    });
  async function approvedClient(id) {
    const secret = secretIn(await submit(id));
    await (
      await owner.get(pageOf(id))
    ).press('Save', { service: 'password', 'key.0.name': 'vault' });
    await approve(id);
    return clientOf(site, id, secret);
  }
  beforeAll(async () => {
    site = await startNode({ oidc: true });
    [admin, owner] = [await administrator(site), await logIn(site, 'owner')];
    // A user who has said that they are new.
    await useApp(await register(site, admin, application(site, 'first')), owner);
  });

  test('a client works once it is approved, and its secret is shown once and stored as a hash', async () => {
    const secret = secretIn(await submit('notes'));
    const client = clientOf(site, 'notes', secret);
    await (
      await owner.follow('Continue to its settings')
    ).press('Save', { service: 'password', 'key.0.name': 'vault' });
    expect((await client.visit(newAgent())).text).toContain('waits for approval');

    const review = (await admin.get(pageOf('notes'))).text;
    const spki = createPublicKey(FIELDS.encryptionKey).export({ type: 'spki', format: 'der' });
    for (const shown of [FIELDS.redirectUris, createHash('sha256').update(spki).digest('hex')])
      expect(review).toContain(shown);
    await admin.press('Approve');
    expect((await client.logIn(newAgent(), 'alice')).keys.vault).toHaveLength(64);

    const hash = createHash('sha256').update(secret).digest('base64url');
    const stored = ['', '-wal'].map((end) => readFileSync(site.database + end, 'latin1')).join('');
    expect([stored.includes(secret), stored.includes(hash)]).toEqual([false, true]);
    const shown = [
      (await owner.get(pageOf('notes'))).body,
      await site.call('broker.applications.describe', 'notes'),
      await site.call('takeLog'),
    ];
    for (const text of [secret, hash]) expect(JSON.stringify(shown)).not.toContain(text);
    expect(await clientOf(site, 'notes', hash).redeem('code')).toMatchObject({
      error: 'invalid_client',
    });
  });

  test('a new secret ends the old one, and only the owner or an administrator can make one', async () => {
    const old = await approvedClient('renewed');
    const stranger = await logIn(site, 'stranger');
    await stranger.post(pageOf('renewed'), { csrf: stranger.csrf, action: 'secret' });
    expect([stranger.status, (await old.redeem('code')).error]).toEqual([403, 'invalid_grant']);
    const secret = secretIn(await (await owner.get(pageOf('renewed'))).press('Make a new secret'));
    expect(owner.response.headers.get('cache-control')).toBe('no-store');
    expect((await old.redeem('code')).error).toBe('invalid_client');
    expect((await clientOf(site, 'renewed', secret).redeem('code')).error).toBe('invalid_grant');
  });

  test('a new encryption key or redirect URI waits for approval', async () => {
    const [client, agent] = [await approvedClient('changed'), newAgent()];
    const changes = { encryptionKey: identity('thief').certificate, redirectUris: `${APPS}/thief` };
    await (await owner.get(pageOf('changed'))).press('Submit for approval', changes);
    expect((await client.logIn(agent, 'alice')).keys.vault).toHaveLength(64);
    expect((await client.visit(agent, { redirect_uri: changes.redirectUris })).status).toBe(400);

    const waiting = await client.visit(newAgent());
    await approve('changed');
    expect((await enter(waiting, 'alice')).held).toBeUndefined();
    expect(
      answerOf(await client.visit(agent, { redirect_uri: changes.redirectUris })).code,
    ).toBeDefined();
  });

  test('a code yields no key once its client is suspended', async () => {
    const client = await approvedClient('suspended');
    const { code } = await client.authorize(newAgent(), 'alice');
    await site.call('broker.applications.suspend', 'suspended');
    expect(await client.redeem(code)).toMatchObject({ status: 401, error: 'invalid_client' });
  });

  test.each([
    [{ redirectUris: '' }, 'needs a redirect URI'],
    [{ redirectUris: 'javascript:alert(1)' }, 'plain ASCII URL'],
    [{ redirectUris: 'https://good.example@bad.example/' }, 'plain ASCII URL'],
    [{ redirectUris: `${APPS}/#a` }, 'no fragment'],
    [{ encryptionKey: identity('weak', 'rsa-1024').certificate }, '1024-bit'],
    [{ encryptionKey: identity('sp').privateKey }, 'private key'],
    [{ clientId: 'two words' }, 'without spaces'],
    [{ clientId: `${APPS}/first` }, 'is taken'],
  ])('a mistake is explained (%#)', async (fields, message) => {
    await submit('mistaken', fields);
    expect([owner.status, owner.text]).toEqual([400, expect.stringContaining(message)]);
    expect(owner.body).not.toContain('BEGIN');
  });

  test.each([
    [{ encryptionKey: undefined }, 'needs an encryptionKey'],
    [{ keys: [{ name: 'vault', for: 'devices' }] }, 'no keys for devices'],
    [{ queries: true }, 'Queries need'],
  ])('a client is refused what it could not receive (%#)', async (changes, message) => {
    const client = declared('unable', { clientSecret: undefined, consent: undefined, ...changes });
    await expect(site.call('broker.applications.register', client)).rejects.toThrow(message);
  });

  test('an application moves from SAML, and its users keep their keys, ids and consent', async () => {
    const app = await register(site, admin, application(site, 'moving'), {}, owner);
    const before = await useApp(app, owner);
    await (await admin.get(app.page)).press('Submit for approval', { ...FIELDS, keepSaml: 'on' });
    await approve(app.entityId);
    const client = clientOf(
      site,
      app.entityId,
      secretIn(await (await admin.get(app.page)).press('Make a secret')),
    );
    const overOidc = async () => {
      const { claims, keys } = await client.logIn(owner, '', { prompt: 'none' });
      return [claims.sub, keys];
    };
    expect(await overOidc()).toEqual([before.profile.nameID, before.keys]);
    expect((await useApp(app, owner)).keys).toEqual(before.keys);

    // New SAML metadata leaves the client as it is.
    await (await admin.get(app.page)).press('Import', { metadata: app.metadata });
    await (
      await admin.get(app.page)
    ).press('Submit for approval', { redirectUris: FIELDS.redirectUris, keepSaml: [] });
    await approve(app.entityId);
    expect((await app.visit(owner)).status).toBe(403);
    expect(await overOidc()).toEqual([before.profile.nameID, before.keys]);
  });

  test('a client and its secret survive a backup, restored into a new store', async () => {
    const id = 'restored';
    await site.call('broker.applications.register', {
      ...declared(id),
      clientSecret: undefined,
      consent: undefined,
    });
    await approve(id);
    const secret = await site.call('broker.applications.newSecret', id);
    const { claims, keys } = await clientOf(site, id, secret).logIn(newAgent(), 'alice');
    const file = join(newFolder(), 'backup');
    await site.call('keyring.backup', file);
    const other = await startNode({ oidc: true, restore: file });
    expect(await clientOf(other, id, secret).logIn(newAgent(), 'alice')).toMatchObject({
      claims: { sub: claims.sub },
      keys,
    });
  });

  describeWith('chromium')('in a browser', () => {
    test('each page is accessible and keeps to the CSP', async () => {
      const [browser, problems] = [await launchBrowser(), []];
      try {
        const page = watch(await browser.newPage(), problems);
        await page.route(`${APPS}/**`, (route) => route.fulfill({ body: 'The application' }));
        await page.goto(`${site.base}/login/password/start?next=/portal/applications`);
        await page.getByLabel('Name').fill('owner');
        await page.getByLabel('Password').fill('pw');
        await press(page, 'Continue');
        await page.getByLabel('Client ID').fill('shown');
        await page.getByLabel(/^Redirect URIs/).fill(FIELDS.redirectUris);
        await page.getByLabel(/^Post-logout/).fill(`${APPS}/bye`);
        await page.getByLabel('Or paste the key').fill(FIELDS.encryptionKey);
        await inspect(page, 'Applications', 'oidc-register');
        await press(page, 'Add the client');
        await inspect(page, 'secret', 'oidc-secret');
        await follow(page, 'Continue to its settings');
        await inspect(page, 'shown', 'oidc-client');

        await approve('shown');
        await page.goto(
          `${site.base}/oidc/authorize?${clientOf(site, 'shown').request({ response_mode: 'form_post' })}`,
        );
        await press(page, 'Allow');
        await page.waitForURL(`${APPS}/callback`);
        await page.goto(
          `${site.base}/oidc/authorize?${clientOf(site, 'shown').request({ response_mode: 'form_post', scope: 'email' })}`,
          { waitUntil: 'commit' },
        );
        await page.waitForURL(`${APPS}/callback`);
        await page.goto(`${site.base}/oidc/logout`);
        await inspect(page, 'Log out?', 'oidc-logout');
        await press(page, 'Log out');
        await inspect(page, 'not complete', 'oidc-partial');
        expect(problems).toEqual([]);
      } finally {
        await browser.close();
      }
    });
  });
});

test('a declared application moves from SAML by its entity ID', async () => {
  const app = application({ base: '' });
  const settings = { services: ['password'], keys: [{ name: 'vault' }] };
  const first = await startNode({ applications: [{ metadata: app.metadata, ...settings }] });
  const agent = await logIn(first, 'alice');
  const { profile, keys } = await useApp(application(first), agent);
  const second = await startNode({ after: first, applications: [declared(app.entityId)] });
  expect(await clientOf(second, app.entityId).logIn(agent)).toMatchObject({
    claims: { sub: profile.nameID },
    keys,
  });
});

test("a client gets a leaver's key once it has SAML metadata too", async () => {
  const { privateKey } = identity('sp');
  const first = await startNode({ applications: [declared('notes')] });
  const { claims, opened } = await clientOf(first, 'notes').logIn(newAgent(), 'alice');
  const blob = await opened.get('vault').encrypt('Hello');
  const handOver = (node) => node.call('broker.accounts.handOver', claims.sub, { app: 'notes' });
  await first.call('broker.accounts.suspend', claims.sub);
  await expect(handOver(first)).rejects.toThrow('Give it SAML metadata');

  const { metadata } = application(first, '', { issuer: 'notes', privateKey });
  const second = await startNode({ after: first, applications: [declared('notes', { metadata })] });
  expect((await handOver(second)).nameId).toBe(claims.sub);
  const idpMetadata = await (await fetch(`${second.base}/saml/metadata`)).text();
  const client = new KeyClient({ idpMetadata, entityId: 'notes', privateKey });
  const text = await client.decrypt({ subject: claims.sub, name: 'vault' }, blob);
  expect(Buffer.from(text).toString()).toBe('Hello');
});

test('the configuration file declares a client, and the command registers one', async () => {
  const site = await initBroker();
  const [key, settings] = [
    site.write('client.crt', FIELDS.encryptionKey),
    site.write('settings.json', '{"keys":[{"name":"vault"}]}'),
  ];
  site.configure(({ broker }) => {
    broker.services = [passwordModule(site, { id: 'password', level: 'low' })];
    broker.applications = [
      declared('notes', {
        clientSecret: { file: site.write('secret', 'secret of notes\n') },
        encryptionKey: key,
      }),
    ];
  });
  await site.serve();
  expect((await clientOf(site, 'notes').logIn(newAgent(), 'alice')).keys.vault).toHaveLength(64);
  expect(() => site.run('apps', 'secret', 'notes')).toThrow('declared in the broker');

  const uris = ['--redirect-uri', `${APPS}/first`, '--redirect-uri', FIELDS.redirectUris];
  const { review } = site.run(
    'apps',
    'register',
    '--client-id',
    'wiki',
    ...uris,
    '--encryption-key',
    key,
    '--settings',
    settings,
  );
  site.run('apps', 'approve', 'wiki', '--review', review);
  const { clientSecret } = site.run('apps', 'secret', 'wiki');
  expect(
    (await clientOf(site, 'wiki', clientSecret).logIn(newAgent(), 'alice')).keys.vault,
  ).toHaveLength(64);
});
