// Derivation, transfer and revocation between two Chromium profiles, for an application on the connector.
const { generateKeyPairSync } = require('node:crypto');
const { once } = require('node:events');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const express = require('express');
const jsQR = require('jsqr');
const { connector } = require('saml-stuck/connector');
const { fingerprintOf } = require('../../src/keyring/devices/device');
const { Agent } = require('../support/agent');
const { launchProfile } = require('../support/browser');
const { identity } = require('../support/certificates');
const { newFolder } = require('../support/programs');
const { describeWith } = require('../support/system');
const { addAuthenticator, arrive, follow, inspect, press, watch } = require('./browsing');
const { initBroker, passwordModule } = require('./served');

/** Reads the QR code from how it is drawn, with another library than the one that wrote it. */
async function scan(page) {
  const picture = (await page.getByRole('img', { name: 'QR code' }).screenshot()).toString(
    'base64',
  );
  const { data, width, height } = await page.evaluate(`(async () => {
    const image = await createImageBitmap(new Blob([Uint8Array.from(atob('${picture}'), (c) => c.charCodeAt(0))]));
    const canvas = new OffscreenCanvas(image.width, image.height).getContext('2d');
    canvas.drawImage(image, 0, 0);
    return { data: canvas.getImageData(0, 0, image.width, image.height).data.join(), width: image.width, height: image.height };
  })()`);
  return jsQR(Uint8ClampedArray.from(data.split(',')), width, height).data;
}

describeWith('chromium')('a cloud identity', () => {
  const [problems, posted] = [[], []];
  let broker, node, app, server, laptop, phone, original, account;

  beforeAll(async () => {
    broker = await initBroker();
    const services = [
      { id: 'password', name: 'Password' },
      { id: 'eid', name: 'eID', level: 'high' },
    ].map((each) => passwordModule(broker, each));
    broker.configure((config) => (config.broker.services = services));
    node = await broker.serve();

    const notes = express();
    await once((server = notes.listen(0, '127.0.0.1')), 'listening');
    app = `http://127.0.0.1:${server.address().port}`;
    const idpMetadata = await (await fetch(`${broker.base}/saml/metadata`)).text();
    notes.use(connector({ baseUrl: app, saml: { idpMetadata, ...identity('sp') } }));
    notes.get('/', async ({ identity: user }, res) => {
      if (!(await user.authenticate())) return;
      const key = (await user.getKey('vault')).export().toString('hex');
      res.type('text').send(JSON.stringify({ key, id: user.getNameId(), ...user.getAttributes() }));
    });

    const admin = await (await new Agent().get(broker.invitation)).follow('Password');
    await (await admin.press('Continue', { username: 'root', password: 'pw' })).press('Become');
    await admin.press('Register', { metadata: await (await fetch(`${app}/saml/metadata`)).text() });
    await admin.press('Save', {
      name: 'Notes',
      service: ['eid', 'cloud-identity'],
      'attribute.mail': 'required',
      'key.0.name': 'vault',
    });
    await admin.press('Approve');

    const newDevice = async () =>
      watch(await (await launchProfile(newFolder())).newPage(), problems);
    [laptop, phone] = [await newDevice(), await newDevice()];
    for (const page of [laptop, phone])
      page.on('request', (request) => posted.push(request.postData()));
  }, 120_000);

  afterEach(() => expect(problems).toEqual([]));
  afterAll(async () => {
    server?.close().closeAllConnections();
    await Promise.all([laptop, phone].map((page) => page?.context().close()));
  });

  async function enter(page) {
    await page.getByLabel('Name').fill('alice');
    await page.getByLabel('Password').fill('pw');
    await press(page, 'Continue');
  }

  /** As on the next day: no session, and only what the browser keeps. */
  async function open(page, url) {
    await page.context().clearCookies({ name: /session/ });
    await page.goto(url);
  }

  async function received(page) {
    await page.waitForURL(`${app}/`);
    return JSON.parse(await page.locator('body').innerText());
  }

  async function useCloudIdentity(page, url = app) {
    await open(page, url);
    await follow(page, 'Cloud identity');
    await press(page, 'Continue');
  }

  async function portalByEid() {
    await open(laptop, `${broker.base}/portal`);
    await follow(laptop, 'eID');
    await enter(laptop);
    await arrive(laptop, 'Your account');
  }

  async function claim(page, name) {
    await page.getByLabel('A name for this device').fill(name);
    await press(page, 'Confirm');
  }

  async function showQrCode() {
    await laptop.goto(`${broker.base}/portal`);
    await press(laptop, 'Move one to a phone');
    return scan(laptop);
  }

  const devices = () =>
    Object.fromEntries(
      broker.run('devices', 'list', '--user', account).map((each) => [each.name, each]),
    );

  test('takes a strong login', async () => {
    const weak = await (await new Agent().get(`${broker.base}/portal`)).follow('Password');
    await weak.press('Continue', { username: 'bob', password: 'pw' });
    expect((await weak.post('/cloud/offer', { csrf: weak.csrf, to: 'here' })).status).toBe(403);
  });

  test("is derived, and logs in with the original's attributes and key at a lower level", async () => {
    await laptop.goto(app);
    await enter(laptop);
    await press(laptop, 'Allow');
    original = await received(laptop);
    expect(original).toMatchObject({ mail: ['alice@example.org'], assuranceLevel: ['high'] });

    await laptop.goto(`${broker.base}/portal`);
    account = await laptop.locator('code').first().textContent();
    await press(laptop, 'Make one for this browser');
    await inspect(laptop, 'Keep a cloud identity here?', 'cloud-claim');
    await claim(laptop, 'Laptop');
    await inspect(laptop, 'Your cloud identity is ready', 'cloud-ready');

    await useCloudIdentity(laptop);
    expect(await received(laptop)).toEqual({
      ...original,
      assuranceLevel: ['low'],
      authenticationService: ['cloud-identity'],
    });
    expect(Date.parse(devices().Laptop.expiresAt) - Date.now()).toBeCloseTo(30 * 86_400_000, -6);
  });

  test('has a key that cannot be read, and cannot add or revoke a real credential', async () => {
    await laptop.goto(`${broker.base}/portal`);
    const extractable = await laptop.evaluate(`new Promise((resolve) => {
      indexedDB.open('saml-stuck').onsuccess = ({ target }) =>
        (target.result.transaction('devices').objectStore('devices').getAll().onsuccess = (all) =>
          resolve(all.target.result.map(({ privateKey }) => privateKey.extractable)));
    })`);
    expect(extractable).toEqual([false]);
    for (const [page, action] of [
      ['', 'Add: Password'],
      ['', 'Revoke alice'],
      ['/applications', 'Register'],
    ]) {
      await laptop.goto(`${broker.base}/portal${page}`);
      await press(laptop, action);
      await laptop.getByText('A cloud identity cannot do that').waitFor();
    }
  });

  test('does not move when the wrong code is typed, or to a second browser that scans', async () => {
    const url = await showQrCode();
    await phone.goto(url);
    await claim(phone, 'Thief');
    await arrive(phone, 'Type this code');
    expect((await new Agent().get(url)).status).toBe(403);
    await press(phone, 'Finish');
    await phone.getByText('has not confirmed yet').waitFor();

    const shown = await phone.locator('.code').innerText();
    await laptop
      .getByLabel('The code')
      .fill(shown.replace(/\d/, (digit) => (Number(digit) + 1) % 10));
    await press(laptop, 'Confirm');
    await laptop.getByText('Nothing was moved').waitFor();
    await press(phone, 'Finish');
    await phone.getByText('This code was used').waitFor();
    expect(Object.keys(devices())).toEqual(['Laptop']);
  });

  test('moves to a phone by QR code, there bound to a security key, and expires no later', async () => {
    const authenticator = await addAuthenticator(phone);
    const url = await showQrCode();
    await inspect(laptop, 'Move your identity', 'cloud-qr');
    await phone.goto(url);
    await phone.getByLabel('Also ask for a security key').check();
    await claim(phone, 'Phone');
    await inspect(phone, 'Type this code', 'cloud-code');
    await laptop.getByLabel('The code').fill(await phone.locator('.code').innerText());
    await press(laptop, 'Confirm');
    await inspect(laptop, 'Confirmed', 'cloud-sent');
    await press(phone, 'Finish');
    await arrive(phone, 'Your cloud identity is ready');
    expect((await phone.goto(url)).status()).toBe(403);

    await useCloudIdentity(phone);
    await phone.getByText('Now use the security key').waitFor();
    await inspect(phone, 'Cloud identity', 'cloud-login');
    await authenticator.send('setResponseOverrideBits', { isBogusSignature: true });
    await press(phone, 'Continue');
    await phone.getByText('ERR_STUCK_SIGNATURE').waitFor();
    await authenticator.send('setResponseOverrideBits', {});
    await useCloudIdentity(phone);
    await phone.getByText('Now use the security key').waitFor();
    await press(phone, 'Continue');
    expect(await received(phone)).toMatchObject({
      key: original.key,
      id: original.id,
      mail: original.mail,
    });

    const { Laptop, Phone } = devices();
    expect(Phone).toMatchObject({ expiresAt: Laptop.expiresAt, approvedWith: Laptop.id });
    expect(Phone.fingerprint).not.toBe(Laptop.fingerprint);
  });

  test('answers a challenge only once', async () => {
    const answer = new URLSearchParams(posted.findLast((body) => /state=.*signature=/.test(body)));
    const thief = await new Agent().get(`${broker.base}/login/cloud-identity/start`);
    await thief.press('Continue', { key: answer.get('key'), signature: answer.get('signature') });
    expect(thief.status).toBe(403);
  });

  test("approves the phone as a device for an application's own keys", async () => {
    const { publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const key = publicKey.export({ format: 'der', type: 'spki' }).toString('base64url');
    await useCloudIdentity(
      phone,
      `${broker.base}/saml/devices?${new URLSearchParams({ app: `${app}/saml/metadata`, name: 'Notes on the phone', key })}`,
    );
    await phone.getByText('Now use the security key').waitFor();
    await press(phone, 'Continue');
    await inspect(phone, 'Approve a new device', 'device');
    await phone
      .getByLabel('The last two groups')
      .fill(fingerprintOf({ encryption: publicKey }).slice(-9));
    await press(phone, 'Approve');
    await inspect(phone, 'Device approved', 'device-approved');
    expect(devices()['Notes on the phone']).toMatchObject({
      state: 'approved',
      approvedWith: devices().Phone.id,
    });
  });

  test.each([
    ["the original's service is removed", ({ broker: { services } }) => services.pop()],
    [
      'the original is no longer above it',
      (config) => {
        config.broker.cloudIdentity.level = 'substantial';
        config.broker.services[1].module.options.level = 'substantial';
      },
    ],
  ])('does not log in while %s', async (_, change) => {
    const saved = readFileSync(join(broker.folder, 'saml-stuck.json'));
    const restart = async () => (await node.stop(), (node = await broker.serve()));
    await useCloudIdentity(laptop, `${broker.base}/portal`);
    await arrive(laptop, 'Your account');
    broker.configure(change);
    await restart();
    await laptop.reload();
    await arrive(laptop, 'Choose how to log in');
    broker.write('saml-stuck.json', saved);
    await restart();
  });

  test('ends, with all that came from it, when the original is revoked', async () => {
    await portalByEid();
    await press(laptop, 'Add: Password');
    await enter(laptop);
    await inspect(laptop, 'Your account', 'account-cloud');
    await press(laptop, 'Revoke alice');
    await arrive(laptop, 'Choose how to log in');
    expect(Object.values(devices()).map(({ state }) => state)).toEqual([
      'revoked',
      'revoked',
      'revoked',
    ]);

    await phone.goto(`${broker.base}/portal`);
    await arrive(phone, 'Choose how to log in');
    for (const page of [laptop, phone]) {
      await useCloudIdentity(page);
      await page.getByText('is revoked, has expired, or is lost').waitFor();
      await open(page, `${broker.base}/portal`);
      expect(await page.getByRole('link', { name: 'Cloud identity' }).count()).toBe(0);
    }
  });
});
