const { SAML } = require('@node-saml/node-saml');
const { networkOf } = require('../../src/broker/web/network');
const { listen } = require('../sso/host');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { samlifySp } = require('../support/login');
const { validate } = require('../support/schemas');
const { describeWith } = require('../support/system');
const {
  APPS,
  accountOf,
  administrator,
  application,
  logIn,
  register,
  startBroker,
  useApp,
} = require('./mounted');

// The start of a PNG of 48 by 32 pixels, which is all that the portal reads.
const LOGO = new Blob([
  Buffer.from('89504e470d0a1a0a0000000d4948445200000030000000200806000000', 'hex'),
]);

let site, admin, owner, notes;
beforeEach(async () => {
  site = await startBroker();
  [admin, owner, notes] = [
    await administrator(site),
    await logIn(site, 'owner'),
    application(site),
  ];
});

const submit = async (agent, fields) =>
  (await agent.get(`${site.base}/portal/applications`)).press('Register', fields);
const exported = async (agent, { page }) => (await (await agent.get(page)).follow('Export')).body;

test('an application gets no login until it is approved, or while it is suspended', async () => {
  await submit(owner, { metadata: notes.metadata });
  const alice = await logIn(site, 'alice');
  expect((await notes.visit(alice)).text).toContain('waits for approval, or is suspended');
  await (await admin.get(notes.page)).press('Approve');
  await useApp(notes, alice);
  await (await admin.get(notes.page)).press('Suspend');
  expect((await notes.visit(alice)).text).toContain('waits for approval, or is suspended');
});

test('a new certificate, endpoint or key waits for approval, and a new name does not', async () => {
  await register(site, admin, notes, {}, owner);
  const { privateKey, certificate } = identity('thief');
  const changed = new SAML({
    issuer: notes.entityId,
    callbackUrl: `${APPS}/thief`,
    idpCert: 'x',
    decryptionPvk: privateKey,
  });
  await (
    await owner.get(notes.page)
  ).press('Import', { metadata: changed.generateServiceProviderMetadata(certificate) });
  await owner.press('Save', { name: 'Renamed', 'key.1.name': 'more' });

  const alice = await notes.visit(await logIn(site, 'alice'));
  expect(alice.text).toContain('Continue to Renamed?');
  expect(Object.keys((await notes.received(await alice.press('Allow'))).keys)).toEqual(['vault']);
  expect((await notes.visit(alice, { callbackUrl: `${APPS}/thief` })).status).toBe(400);

  await admin.get(notes.page);
  expect(admin.text).toMatch(
    /CN=sp.*?[\dA-F]Removed.*\/thief \(HTTP-POST, default\)New.*CN=thief.*?[\dA-F]New/,
  );
  await admin.press('Reject');
  expect(await exported(owner, notes)).not.toContain('/thief');
});

test('an approval covers only the proposal that was shown', async () => {
  await submit(owner, { metadata: notes.metadata });
  await admin.get(notes.page);
  await owner.press('Save', { 'key.0.name': 'smuggled' });
  expect((await admin.press('Approve')).text).toContain('has changed since you saw it');
});

test("nobody claims another's entity ID or key space, or edits or approves what is not theirs", async () => {
  await register(site, admin, notes, {}, owner);
  const key = (await useApp(notes, admin)).keys.vault;
  const mallory = await logIn(site, 'mallory');
  const own = application(site, 'own');
  for (const id of [notes.entityId, `${site.base}/saml/metadata`, 'urn:saml-stuck:device:1']) {
    expect(
      (await submit(mallory, { metadata: own.metadata.replace(`"${own.entityId}"`, `"${id}"`) }))
        .text,
    ).toContain('is taken');
  }
  expect(
    (await submit(mallory, { metadata: notes.metadata.replace('/notes"', '/n\u043Etes"') })).text,
  ).toContain('ASCII');

  await register(site, admin, own, { 'key.0.app': notes.entityId }, mallory);
  expect((await useApp(own, admin)).keys.vault).not.toBe(key);
  expect((await mallory.press('Import', { metadata: notes.metadata })).text).toContain(
    'keeps its entity ID',
  );

  const { csrf } = mallory;
  const denied = [
    await mallory.get(notes.page).then(({ status }) => status),
    await mallory.get(notes.page.replace('?', '/metadata?')).then(({ status }) => status),
    await mallory
      .post(notes.page, { csrf, name: 'x', service: 'mfa' })
      .then(({ status }) => status),
    await mallory
      .post('/portal/application/review', { csrf, id: own.entityId, action: 'suspend' })
      .then(({ status }) => status),
  ];
  for (const page of ['accounts', 'keys', 'audit', 'account'])
    denied.push((await mallory.get(`/portal/${page}`)).status);
  expect(denied).toEqual(Array(8).fill(403));
});

test('a rejected application frees its entity ID, and one can be handed over', async () => {
  await submit(await logIn(site, 'squatter'), { metadata: notes.metadata });
  await (await admin.get(notes.page)).press('Reject');
  await register(site, admin, notes, {}, owner);
  const heir = await logIn(site, 'heir');
  await (await admin.get(notes.page)).press('Hand over', { owner: accountOf(heir) });
  expect([(await heir.get(notes.page)).status, (await owner.get(notes.page)).status]).toEqual([
    200, 403,
  ]);
});

describeWith('xmlsec')('exported metadata', () => {
  const FULL = {
    name: 'Notes <&"\'> 東京',
    logo: LOGO,
    service: ['mfa', 'card'],
    'attribute.mail': 'required',
    'attribute.displayName': 'optional',
    'key.0.name': 'a&b=c d',
    'key.0.level': 'high',
    'key.0.for': 'devices',
  };
  const fromSamlify = () =>
    samlifySp({ entityID: notes.entityId, signingCert: identity('sp').certificate }).getMetadata();

  test.each([
    ['node-saml, bare', () => notes.metadata, { 'key.0.name': '' }],
    ['node-saml', () => notes.metadata, FULL],
    ['samlify', fromSamlify, { ...FULL, queries: 'on' }],
  ])('is schema-valid and imports again unchanged: %s', async (_, metadata, fields) => {
    await register(site, admin, { ...notes, metadata: metadata() }, fields, owner);
    const xml = await exported(owner, notes);
    expect(() => validate([xml])).not.toThrow();
    if (fields.logo)
      expect(xml).toMatch(
        /mdui:Logo height="32" width="48">data:image\/png.*RequestedAttribute Name="mail" isRequired="true"/s,
      );

    await (await owner.get(notes.page)).press('Import', { metadata: xml });
    expect(owner.text).not.toContain('waits for approval');
    expect(await exported(owner, notes)).toBe(xml);

    site = await startBroker();
    const elsewhere = await submit(await logIn(site, 'owner'), {
      metadataFile: new Blob([Buffer.from(`\uFEFF${xml}`, 'utf16le')]),
    });
    expect(await exported(elsewhere, application(site))).toBe(xml);
  });

  test("the broker's own is schema-valid", async () => {
    const xml = await (await fetch(`${site.base}/saml/metadata`)).text();
    expect(xml).toContain(`${site.base}/saml/query`);
    expect(() => validate([xml])).not.toThrow();
  });
});

test('an attribute is released under the name that the metadata asks for', async () => {
  const oid = 'urn:oid:0.9.2342.19200300.100.1.3';
  const service = `<AttributeConsumingService index="1"><RequestedAttribute Name="${oid}" isRequired="true"/></AttributeConsumingService>`;
  await register(site, admin, {
    ...notes,
    metadata: notes.metadata.replace('</SPSSODescriptor>', `${service}$&`),
  });
  expect((await useApp(notes, await logIn(site, 'alice'))).profile[oid]).toBe('alice@example.org');
});

test('it fetches no URL, and has no browser fetch one', async () => {
  const { server, origin } = await listen();
  const requests = jest.fn();
  server.on('connection', requests);
  expect((await submit(owner, { metadata: `${origin}/metadata` })).text).toContain(
    'fetches no URL',
  );
  const logo = origin.replace('http', 'https');
  const display = `<Extensions><UIInfo xmlns="urn:oasis:names:tc:SAML:metadata:ui"><Logo width="1" height="1">${logo}</Logo></UIInfo></Extensions>`;
  await submit(owner, {
    metadata: notes.metadata.replace(/<SPSSODescriptor[^>]*>/, `$&${display}`),
  });
  expect(owner.body).not.toContain('<img');
  expect(await exported(owner, notes)).toContain(logo);
  expect(requests).not.toHaveBeenCalled();
});

test.each([
  [() => '', 'Choose a file'],
  [() => 'hello', 'is not XML'],
  [(xml) => `<!DOCTYPE a>${xml}`, 'DOCTYPE'],
  [
    (xml) => xml.replace(/Location="[^"]*"/, 'Location="javascript:alert(1)"'),
    'needs an AssertionConsumerService',
  ],
  [
    (xml) => xml.replace('Location="https://', 'Location="https://good.example@'),
    'without a user name',
  ],
  [(xml) => xml.replace(/Certificate>M/, 'Certificate>X'), 'X509Certificate'],
])('bad metadata is refused with its cause, and kept in the form: %#', async (spoil, message) => {
  const metadata = spoil(notes.metadata);
  await submit(owner, { metadata });
  expect([owner.status, owner.text]).toEqual([400, expect.stringContaining(message)]);
  expect(owner.document.getElementsByTagName('textarea')[0].textContent.replace(/\s/g, '')).toBe(
    metadata.replace(/\s/g, ''),
  );
});

test.each([
  [{ service: [] }, 'at least one way'],
  [{ logo: new Blob(['<svg onload="alert(1)"/>']) }, 'must be a PNG'],
  [{ logo: new Blob([LOGO, Buffer.alloc(256 * 1024)]) }, 'over 256 KB'],
  [{ 'key.0.name': 'mail', 'attribute.mail': 'optional' }, 'is taken'],
  [{ 'key.0.name': 'assuranceLevel' }, 'is taken'],
  [{ 'key.0.name': 'k', 'key.0.owner': 'group' }, 'cannot have "group"'],
  [{ 'key.0.name': 'k\u202E' }, 'control character'],
  [{ queries: 'on' }, 'signing certificate'],
  [{ 'key.0.name': 'k', 'key.0.owner': 'app', 'key.0.for': 'devices' }, 'one for each user'],
])(
  'bad settings are refused with their cause, and kept in the form: %#',
  async (fields, message) => {
    await submit(owner, { metadata: notes.metadata });
    await owner.press('Save', { name: 'Typed', ...fields });
    expect([owner.status, owner.text]).toEqual([400, expect.stringContaining(message)]);
    expect(owner.body).toContain('value="Typed"');
  },
);

test("a key's type cannot be changed, which would fail its users' logins", async () => {
  await register(site, admin, notes);
  await (await admin.get(notes.page)).press('Save', { 'key.0.name': '' });
  await admin.press('Approve');
  await (
    await admin.get(notes.page)
  ).press('Save', { 'key.0.name': 'vault', 'key.0.type': 'ed25519' });
  expect(admin.text).toContain('is of type aes-256');
});

test("each form needs this browser's and this account's token", async () => {
  const pages = [
    'portal/link',
    'portal/revoke',
    'portal/revoke-device',
    'portal/withdraw',
    'portal/logout',
    'portal/applications',
    'portal/application',
    'portal/application/review',
    'portal/account',
    'portal/key',
    'portal/invitation',
    'consent',
    'login/cancel',
  ];
  for (const page of pages) {
    for (const csrf of ['', owner.csrf]) {
      expect([page, (await admin.post(`/${page}`, { csrf })).text]).toEqual([
        page,
        expect.stringContaining('from another site'),
      ]);
    }
  }
});

test("users' text stays text, under a strict CSP", async () => {
  const hostile = '"><script>alert(1)</script>';
  await register(site, admin, notes, { name: hostile, 'key.0.name': hostile }, owner);
  const user = await logIn(site, hostile);
  const account = accountOf(user);
  const bodies = [(await notes.visit(new Agent())).body, (await notes.visit(user)).body];
  await user.press('Allow');
  bodies.push((await user.get(`${site.base}/portal`)).body);
  for (const page of [
    notes.page,
    'applications',
    `accounts?search=${hostile}`,
    `account?id=${account}`,
    'keys',
    'audit',
  ]) {
    bodies.push((await admin.get(page)).body);
    expect(admin.response.headers.get('content-security-policy')).toMatch(
      /^default-src 'none'; script-src 'self'; style-src 'self';.*frame-ancestors 'none'/,
    );
  }
  for (const body of bodies) {
    expect(body).toContain('&#60;script&#62;alert(1)');
    expect(body).not.toContain('<script>');
  }
});

test('administrators see keys and the audit log, page by page', async () => {
  await register(site, admin, notes);
  const alice = await logIn(site, 'alice');
  const account = accountOf(alice);
  for (let count = 0; count < 105; count++) await useApp(notes, alice);
  expect((await admin.get(`/portal/keys?account=${account}`)).text).toMatch(
    /vault.*aes-256, active/,
  );
  expect((await admin.get(`/portal/audit?account=${account}`)).text.match(/release/g)).toHaveLength(
    100,
  );
  expect((await admin.follow('Earlier')).text).toMatch(
    /(release.*){5}create.*consent.*authenticate/,
  );
});

test('an address that sends too much is told to wait, and health and metrics still answer', async () => {
  const now = jest.spyOn(Date, 'now').mockReturnValue(Date.now());
  const { base, log } = await startBroker({ requestsPerMinute: 3, metricsToken: 'token' });
  const statusOf = async (path, headers) =>
    (await fetch(base + path, { headers, redirect: 'manual' })).status;
  const statuses = [];
  for (const path of [
    '/portal',
    '/login?code=secret',
    '/portal',
    '/portal',
    '/saml/sso',
    '/healthz',
    '/metrics',
  ])
    statuses.push(await statusOf(path));
  now.mockRestore();
  expect(statuses).toEqual([302, 200, 302, 429, 429, 200, 401]);
  const metrics = await (
    await fetch(`${base}/metrics`, { headers: { authorization: 'Bearer token' } })
  ).text();
  expect(metrics).toContain('saml_stuck_requests_total{route="/portal",status="302"} 2\n');
  expect(JSON.stringify(log)).not.toContain('secret');
});

test.each([
  ['::ffff:192.0.2.1', '192.0.2.1:443', true],
  ['2001:db8::1', '[2001:DB8:0:0:9:9:9:9]:443', true],
  ['2001:db8:0:1::1', '2001:db8::1', false],
  ['192.0.2.1', '192.0.2.2', false],
])('%s and %s share a rate limit: %s', (a, b, isShared) => {
  expect(networkOf(a) === networkOf(b)).toBe(isShared);
});

test('one more accepted credential waits for approval, and one fewer does not', async () => {
  await register(site, admin, notes, { service: ['mfa', 'card'] }, owner);
  await (await owner.get(notes.page)).press('Save', { service: ['password', 'card'] });
  expect((await notes.visit(new Agent(APPS))).url).toContain('/login/card/start');
  await (await admin.get(notes.page)).press('Approve');
  expect((await notes.visit(new Agent(APPS))).links.join()).toMatch(/password.*card/);
});

test('the administrator is warned when an entity ID already has keys', async () => {
  await site.keyring.import(
    { name: 'vault', owner: 'app', app: notes.entityId },
    { type: 'secret', key: Buffer.of(1) },
  );
  await submit(owner, { metadata: notes.metadata });
  expect((await admin.get(notes.page)).text).toContain('already has keys');
});
