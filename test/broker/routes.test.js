// One user gets one key through four real routes, in Chromium.
const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const { mkdirSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const express = require('express');
const { Passport } = require('passport');
const { Strategy } = require('saml-stuck/sp');
const { launchBrowser, launchProfile } = require('../support/browser');
const { identity } = require('../support/certificates');
const { freePort } = require('../support/ports');
const { newFolder } = require('../support/programs');
const { describeWith } = require('../support/system');
const { startOidcProvider, startSimpleSamlPhp } = require('../support/upstream');
const { addAuthenticator, arrive, follow, inspect, press, watch } = require('./browsing');
const { usualPki } = require('./pki');
const { initBroker } = require('./served');

/** A Chromium profile with a client certificate in its NSS database, which it offers without asking. */
function profileWith(p12) {
  const home = newFolder();
  const database = join(home, '.pki/nssdb');
  for (const folder of [database, join(home, 'profile/Default')])
    mkdirSync(folder, { recursive: true });
  execFileSync('certutil', ['-N', '-d', `sql:${database}`, '--empty-password']);
  execFileSync('pk12util', ['-d', `sql:${database}`, '-i', p12, '-W', '']);
  const exceptions = {
    auto_select_certificate: { 'https://localhost:*,*': { setting: { filters: [{}] } } },
  };
  writeFileSync(
    join(home, 'profile/Default/Preferences'),
    JSON.stringify({ profile: { content_settings: { exceptions } } }),
  );
  return launchProfile(join(home, 'profile'), {
    env: { ...process.env, HOME: home },
    ignoreHTTPSErrors: true,
  });
}

async function startPassportSp(idpMetadata) {
  const app = express();
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  const { privateKey: unwrapKey, certificate: decryptionCert } = identity('sp');
  const options = {
    idpMetadata,
    issuer: 'https://notes.example',
    callbackUrl: `${origin}/acs`,
    unwrapKey,
    decryptionCert,
  };
  const strategy = new Strategy(options, (profile, done) => done(null, profile));
  const authenticate = new Passport().use(strategy).authenticate('saml', { session: false });
  app.get('/', authenticate);
  app.post('/acs', authenticate, ({ user }, res) => {
    const { nameID, mail, assuranceLevel, authenticationService } = user;
    res.type('text').send(
      JSON.stringify({
        nameID,
        mail,
        assuranceLevel,
        authenticationService,
        key: user.keys.get('vault').export().toString('hex'),
      }),
    );
  });
  return { origin, server, metadata: strategy.generateServiceProviderMetadata() };
}

describeWith(
  'chromium',
  'simplesamlphp',
  'nss',
)('the broker in a browser', () => {
  const problems = [];
  let broker, browser, profile, admin, alice, authenticator, sp, first;

  beforeAll(async () => {
    broker = await initBroker();
    const [pki, upstream, { clientSecret, ...oidc }] = [
      usualPki(),
      await startSimpleSamlPhp(),
      await startOidcProvider(`${broker.base}/login/oidc`),
    ];
    const certificate = {
      url: `https://localhost:${await freePort()}/`,
      level: 'high',
      privateKey: { file: pki.path('server.key') },
      certificate: pki.path('server.crt'),
      authorities: ['root.crt', 'cards.crt'].map(pki.path),
      revocationLists: ['root.crl', 'cards.crl'].map(pki.path),
    };
    broker.configure(({ broker: { services } }) =>
      services.unshift(
        {
          saml: {
            name: 'Example University',
            idpMetadata: broker.write('upstream.xml', upstream.metadata),
          },
        },
        {
          oidc: {
            name: 'Example Corp',
            ...oidc,
            clientSecret: { file: broker.write('oidc.secret', `${clientSecret}\n`) },
          },
        },
        { certificate },
      ),
    );
    await broker.serve();
    const metadataAt = async (path) => (await fetch(`${broker.base}${path}/metadata`)).text();
    upstream.trust(await metadataAt('/login/saml'));
    sp = await startPassportSp(await metadataAt('/saml'));
    [browser, profile] = [await launchBrowser(), await profileWith(pki.path('alice.p12'))];
    [admin, alice] = [
      watch(await browser.newPage(), problems),
      watch(await profile.newPage(), problems),
    ];
    await addAuthenticator(admin);
    authenticator = await addAuthenticator(alice);
  }, 120_000);

  afterEach(() => expect(problems).toEqual([]));
  afterAll(async () => {
    sp?.server.close().closeAllConnections();
    await Promise.all([browser?.close(), profile?.close()]);
  });

  const ROUTES = {
    async 'Example University'() {
      await alice.locator('[name=username]').fill('alice');
      await alice.locator('[name=password]').fill('pw');
      await alice.locator('[name=password]').press('Enter');
    },
    async 'Example Corp'() {
      await alice.locator('[name=username]').fill('alice');
      await press(alice, 'Sign in');
    },
    'Smart card': async () => {},
    Passkey: () => press(alice, 'Continue'),
  };

  async function received() {
    await alice.waitForURL(`${sp.origin}/acs`);
    return JSON.parse(await alice.locator('body').innerText());
  }

  async function openApplication() {
    await profile.clearCookies();
    await alice.goto(sp.origin);
  }

  test('the first administrator gets in with the link from init, and a passkey', async () => {
    await admin.goto(broker.invitation);
    await inspect(admin, 'You are invited', 'invitation');
    await follow(admin, 'Make a passkey');
    await inspect(admin, 'Passkey', 'passkey');
    await admin.getByLabel('A name for it').fill('Admin’s key');
    await press(admin, 'Continue');
    await admin.getByText('You are logged in as').waitFor();
    await inspect(admin, 'You are invited', 'invitation-accept');
    await press(admin, 'Become an administrator');
    await inspect(admin, 'Applications', 'applications-empty');
  });

  test('an owner registers a passport SP, and the administrator approves it', async () => {
    await alice.goto(`${broker.base}/portal/applications`);
    await follow(alice, 'Example University');
    await ROUTES['Example University']();
    await alice.getByLabel('Or paste it').fill(sp.metadata);
    await press(alice, 'Register');
    await alice.getByLabel('Displayed name').fill('Team Notes');
    const logo = await browser.newPage({ viewport: { width: 96, height: 96 } });
    await logo.setContent(
      '<body style="background:#1a6b4b;color:#fff;font:bold 64px/96px sans-serif;margin:0;text-align:center">N',
    );
    await alice
      .getByLabel('Logo')
      .setInputFiles({ name: 'logo.png', mimeType: 'image/png', buffer: await logo.screenshot() });
    await alice.getByLabel('E-mail address').selectOption('required');
    await alice.locator('[name="attribute.displayName"]').selectOption('optional');
    await alice.getByLabel('Name of a new key').fill('vault');
    await press(alice, 'Save');
    await inspect(alice, 'Team Notes', 'application');

    await admin.reload();
    await inspect(admin, 'Applications', 'applications');
    await follow(admin, 'Team Notes');
    await inspect(admin, 'Team Notes', 'application-review');
    // What is typed and not saved would be lost, so the page asks first.
    await admin.getByLabel('Name of a new key').pressSequentially('x');
    const asked = admin
      .waitForEvent('dialog')
      .then(async (dialog) => (await dialog.accept(), dialog.type()));
    await press(admin, 'Approve');
    expect(await asked).toBe('beforeunload');
    await admin.getByText('Active', { exact: true }).waitFor();
  });

  test('she logs in through SimpleSAMLphp, choosing and consenting by keyboard', async () => {
    await openApplication();
    await inspect(alice, 'Choose how to log in', 'selector');
    for (const key of ['Tab', 'Enter']) await alice.keyboard.press(key);
    await ROUTES['Example University']();
    await inspect(alice, 'Continue to Team Notes?', 'consent');
    for (const key of ['Tab', 'Tab', 'Enter']) await alice.keyboard.press(key);
    first = await received();
    expect(first).toMatchObject({
      mail: 'alice@example.org',
      authenticationService: 'saml',
      key: expect.stringMatching(/^[\da-f]{64}$/),
    });
  });

  test('she links three more credentials', async () => {
    const addPasskey = () => press(alice, 'Add: Passkey');
    const invitation = async () => {
      await admin.goto(`${broker.base}/portal/account?id=${account}`);
      await press(admin, 'Invite to add a credential');
      await inspect(admin, 'Invitation to add', 'credential-invitation');
      return admin.getByText('?invitation=').innerText();
    };
    await alice.goto(`${broker.base}/portal`);
    const account = await alice.locator('code').first().textContent();
    await press(alice, 'Add: Example Corp');
    await ROUTES['Example Corp']();
    await alice.getByRole('button', { name: 'Revoke' }).nth(1).waitFor();

    // A new broker wants an invitation for each step up.
    await addPasskey();
    await alice.getByText('Ask an administrator for an invitation').waitFor();
    await alice.goto(await invitation());
    await inspect(alice, 'Your account', 'account-invited');
    await addPasskey();
    await alice.getByLabel('A name for it').fill('Work laptop');
    await ROUTES.Passkey();
    await alice.getByRole('button', { name: 'Revoke' }).nth(2).waitFor();

    await press(alice, 'Add: Smart card');
    await alice.getByText('first log in the strongest way').waitFor();
    await inspect(alice, 'This needs another login', 'failure');
    await follow(alice, 'Log in another way');
    await follow(alice, 'Passkey');
    await ROUTES.Passkey();
    await arrive(alice, 'Your account');
    await alice.goto(await invitation());
    await press(alice, 'Add: Smart card');
    await alice.getByRole('button', { name: 'Revoke' }).nth(3).waitFor();
    await inspect(alice, 'Your account', 'account');
  });

  test.each([
    ['Example Corp', 'oidc', 'low'],
    ['Passkey', 'passkey', 'substantial'],
    ['Smart card', 'certificate', 'high'],
  ])('%s brings the same key and NameID', async (name, authenticationService, assuranceLevel) => {
    await openApplication();
    await follow(alice, name);
    await ROUTES[name]();
    expect(await received()).toEqual({ ...first, authenticationService, assuranceLevel });
  });

  test('a copy of her passkey, with an old counter, is refused', async () => {
    const [credential] = (await authenticator.send('getCredentials')).credentials;
    await authenticator.send('clearCredentials');
    await authenticator.send('addCredential', { credential: { ...credential, signCount: 0 } });
    await openApplication();
    await follow(alice, 'Passkey');
    await ROUTES.Passkey();
    await alice.getByText('ERR_STUCK_SIGNATURE').waitFor();
  });

  test('a browser without scripts is not offered a passkey, and still logs in', async () => {
    const page = await browser.newPage({ javaScriptEnabled: false });
    await page.goto(sp.origin);
    expect(await page.getByRole('link').allInnerTexts()).toHaveLength(3);
    await follow(page, 'Example Corp');
    await page.locator('[name=username]').fill('alice');
    await press(page, 'Sign in');
    await press(page, 'Continue');
    await page.getByText(first.key).waitFor();
  });

  test('the administrator sees people, keys and the audit log', async () => {
    for (const [link, name] of [
      ['Keys', 'keys'],
      ['Audit log', 'audit'],
      ['People', 'people'],
    ]) {
      await follow(admin, link);
      await inspect(admin, link, name);
    }
    await follow(admin, 'Work laptop');
    await inspect(admin, 'alice@example.org', 'person');
    await press(admin, 'Log out');
    await inspect(admin, 'You are logged out', 'goodbye');
    await follow(admin, 'Log in again');
    await arrive(admin, 'Choose how to log in');
  });
});
