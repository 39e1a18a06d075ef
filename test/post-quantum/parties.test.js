/** @jest-environment ./test/support/token-environment.js */
// Who publishes a post-quantum key, who wraps for it, and that nobody falls back.
const { readFileSync, statSync } = require('node:fs');
const { join } = require('node:path');
const express = require('express');
const { connector } = require('saml-stuck/connector');
const { pkcs11Provider } = require('../../plugins/pkcs11');
const { memoryStore } = require('../../plugins/memory');
const { softwareProvider } = require('../../plugins/software');
const { createKeyring } = require('../../src');
const { exportSettings } = require('../../src/broker/applications/export');
const { importSettings } = require('../../src/broker/applications/import');
const { createRecipient } = require('../../src/format/recipient');
const { serviceProvider } = require('../../src/idp');
const { Strategy, unwrapKeys } = require('../../src/sp');
const { administrator, logIn, register, startBroker } = require('../broker/mounted');
const { startAuthority } = require('../query/authority');
const { listen } = require('../sso/host');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { operator } = require('../support/cli');
const { MASTER, eventsOf, recipient } = require('../support/keyring');
const { ACS, ALICE, IDP, SP, keyedIdp, respond, samlifySp, verify } = require('../support/login');
const { postQuantumKey } = require('../support/post-quantum');
const { validate } = require('../support/schemas');
const { describeWith } = require('../support/system');
const { closing, softHsmToken } = require('../support/tokens');

const [key, next, rsa] = [postQuantumKey(), postQuantumKey(), identity('sp')];
const classical = samlifySp({ signingCert: rsa.certificate }).getMetadata();
const sp = serviceProvider(key.publishedIn(classical));
const algorithmsIn = (xml) =>
  [...xml.matchAll(/EncryptionMethod[^>]* Algorithm="[^"]*[#:]([\w-]+)"/g)].map(([, name]) => name);

function strategy(options) {
  const made = new Strategy(
    {
      issuer: SP,
      callbackUrl: ACS,
      idpIssuer: IDP,
      idpCert: identity('idp').certificate,
      validateInResponseTo: 'never',
      ...options,
    },
    (profile, done) => done(null, profile.keys),
  );
  const post = (xml) =>
    new Promise((success, error) => {
      const body = { SAMLResponse: Buffer.from(xml).toString('base64') };
      Object.assign(Object.create(made), { success, error }).authenticate({ query: {}, body });
    });
  return { metadata: made.generateServiceProviderMetadata(), post };
}

test('keygen makes a key that an SP publishes and unwraps with, and never replaces one', async () => {
  const cli = operator({ spec: {} });
  const made = cli.json('keygen --post-quantum pq.key');
  const file = join(cli.cwd, 'pq.key');
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(cli.run('keygen --post-quantum pq.key').stderr).toContain('may be the only copy');
  expect(cli.json('keygen --post-quantum pq.key --show')).toEqual(made);

  const { metadata, post } = strategy({ unwrapKey: readFileSync(file) });
  const byHand = classical.replace(/<SPSSODescriptor[^>]*>/, `$&${made.metadata}`);
  for (const each of [metadata, byHand]) {
    const xml = await respond(await keyedIdp(), { sp: serviceProvider(each) });
    expect([algorithmsIn(xml), xml.includes(made.id)]).toEqual([['hpke-x-wing'], true]);
    expect((await post(xml)).get('vault').export()).toHaveLength(32);
    cli.write('response', xml);
    expect(cli.run('inspect response --key pq.key').stdout).toContain('hpke-x-wing');
  }
});

describe('an SP', () => {
  const both = { unwrapKey: [rsa.privateKey, key.privateKey], decryptionCert: rsa.certificate };

  test('that adds the key gets the same vault, from an IdP with its old or its new metadata', async () => {
    const [idp, { metadata, post }] = [await keyedIdp(), strategy(both)];
    const responses = [await respond(idp), await respond(idp, { sp: serviceProvider(metadata) })];
    expect(responses.map(algorithmsIn)).toEqual([['rsa-oaep-mgf1p'], ['hpke-x-wing']]);
    const [before, after] = await Promise.all(responses.map(post));
    expect(after.get('vault').export()).toEqual(before.get('vault').export());
  });

  test('that unwraps only with it refuses any other wrapping, even beside a post-quantum copy', async () => {
    const idp = await keyedIdp();
    const { post } = strategy({ unwrapKey: key.privateKey, decryptionPvk: rsa.privateKey });
    const refusal = {
      code: 'ERR_STUCK_ALGORITHM',
      message: expect.stringContaining('only post-quantum'),
    };
    await expect(post(await respond(idp))).rejects.toMatchObject(refusal);

    const good = (await post(await respond(idp, { sp }))).toJSON();
    const other = (
      await unwrapKeys(await verify(await respond(idp)), { privateKey: rsa.privateKey })
    ).toJSON();
    const mixed = { ...good, attributes: [...good.attributes, ...other.attributes] };
    await expect(unwrapKeys(mixed, { privateKey: key.privateKey })).rejects.toMatchObject(refusal);
  });

  test('rolls it over by publishing two', async () => {
    const { metadata } = strategy({ unwrapKey: [key.privateKey, next.privateKey] });
    const xml = await respond(await keyedIdp(), { sp: serviceProvider(metadata) });
    for (const { privateKey } of [key, next])
      expect((await strategy({ unwrapKey: privateKey }).post(xml)).has('vault')).toBe(true);
  });

  test.each([
    [{ privateKey: key.privateKey }, 'can only unwrap'],
    [{ unwrapKey: key.privateKey.replace(/....\n-----END/, '\n-----END') }, 'damaged, cut short'],
  ])('is told of a misplaced or damaged key: %#', (options, message) =>
    expect(() => strategy(options)).toThrow(message),
  );

  describeWith('xmlsec')('has metadata', () => {
    test('that fits the schema, with no KeyDescriptor for the key', () => {
      const { metadata } = strategy(both);
      expect(() => validate([metadata])).not.toThrow();
      expect(metadata.match(/<(md:)?KeyDescriptor/g)).toHaveLength(1);
      expect(/<md:Extensions.*DEREncodedKeyValue[^>]*>([^<]+)</.exec(metadata)[1]).toBe(key.spki);
    });
  });
});

describe('an IdP', () => {
  const releasing = (more) =>
    keyedIdp({ release: () => [{ name: 'vault', owner: 'app', ...more }] });

  test("writes no classical copy, whatever the release rule's wrapping", async () => {
    const xml = await respond(await releasing({ wrapping: 'rsa-oaep-sha256' }), { sp });
    expect(algorithmsIn(xml)).toEqual(['hpke-x-wing']);
  });

  test('can demand it', async () =>
    expect(respond(await releasing({ wrapping: 'hpke-x-wing' }))).rejects.toThrow(
      'no post-quantum key',
    ));

  test.each([
    [key.spki.slice(0, -8), 'damaged, cut short'],
    [key.spki.slice(0, 32) + '/'.repeat(8) + key.spki.slice(40), 'cannot be used'],
  ])('does not fall back from a damaged key: %#', async (spki, message) => {
    const metadata = key.publishedIn(classical).replace(key.spki, spki);
    const login = async () => respond(await keyedIdp(), { sp: serviceProvider(metadata) });
    await expect(login()).rejects.toThrow(message);
  });

  async function expectNoFallback(provider) {
    const keyring = closing(await createKeyring({ providers: [provider], store: memoryStore() }));
    const login = respond(await keyedIdp({ keyring }), { sp });
    await expect(login).rejects.toMatchObject({
      code: 'ERR_STUCK_ALGORITHM',
      message: expect.stringContaining('hpke-x-wing'),
    });
    expect(await eventsOf(keyring, { action: 'release' })).toEqual([]);
  }

  test('refuses a provider that answers with another wrapping', () => {
    const software = softwareProvider({ masterKey: MASTER });
    const other = createRecipient(recipient.key, 'Another');
    return expectNoFallback({
      ...software,
      wrap: (sealed, _, data) => software.wrap(sealed, other, data),
    });
  });

  test('never gives such a recipient to a provider that does not know the wrapping', async () => {
    const provider = { ...softwareProvider({ masterKey: MASTER }), postQuantum: undefined };
    const wrap = jest.spyOn(provider, 'wrap');
    await expectNoFallback(provider);
    expect(wrap).not.toHaveBeenCalled();
  });

  describeWith('softhsm')('with a token', () => {
    test('refuses by name', () =>
      expectNoFallback(pkcs11Provider({ ...softHsmToken().at('master'), create: true })));
  });

  test('answers an attribute query in that way', async () => {
    const { client, idp } = await startAuthority({ serviceProviders: [sp] });
    const got = await client({ unwrapKey: key.privateKey }).get({
      subject: ALICE.email,
      name: 'vault',
    });
    const atLogin = await unwrapKeys(await verify(await respond(idp)), {
      privateKey: rsa.privateKey,
    });
    expect(got.export()).toEqual(atLogin.get('vault').export());
  });
});

test("the broker uses a connector's key only once an administrator has seen and approved it", async () => {
  const site = await startBroker();
  const admin = await administrator(site);
  const { server, origin } = await listen();
  const idpMetadata = await (await fetch(`${site.base}/saml/metadata`)).text();
  const serve = async (more) => {
    const app = express().use(
      connector({ baseUrl: origin, saml: { idpMetadata, ...rsa, ...more } }),
    );
    app.get('/', async ({ identity }, res) => {
      if (await identity.authenticate())
        res.send((await identity.getKey('vault')).export().toString('hex'));
    });
    server.removeAllListeners('request').on('request', app);
    return (await fetch(`${origin}/saml/metadata`)).text();
  };
  const visit = async () => {
    const agent = await (await logIn(site, 'alice', 'password', new Agent())).get(`${origin}/`);
    return (agent.text.includes('It will get') ? await agent.press('Allow') : agent).text;
  };
  const page = `${site.base}/portal/application?id=${encodeURIComponent(`${origin}/saml/metadata`)}`;
  await register(site, admin, { metadata: await serve(), page });
  const vault = await visit();
  expect(vault).toMatch(/^[\da-f]{64}$/);

  const metadata = await serve({ unwrapKey: key.privateKey });
  await (await admin.get(page)).press('Import', { metadata });
  expect(admin.text).toMatch(/Post-quantum key.*X-Wing, SHA-256 [\w-]{43}/);
  expect(await visit()).not.toBe(vault);
  expect(admin.text).not.toContain('gives up');
  await admin.press('Approve');
  expect(await visit()).toBe(vault);

  await (await admin.get(page)).press('Import', { metadata: await serve() });
  expect(admin.text).toContain('gives up its post-quantum key');
});

describeWith('xmlsec')("the portal's export", () => {
  test('fits the schema, and keeps the key for an import', () => {
    const settings = importSettings(key.publishedIn(classical), { services: ['password'] });
    const exported = exportSettings(settings);
    expect(() => validate([exported])).not.toThrow();
    expect(exported).toContain(key.spki);
    expect(importSettings(exported, { services: [] })).toEqual(settings);
  });
});
