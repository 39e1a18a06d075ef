/** @jest-environment ./test/support/token-environment.js */
const { createPublicKey, verify } = require('node:crypto');
const { peerDependencies } = require('../../package.json');
const { APPS, application, startBroker } = require('../broker/mounted');
const { identity } = require('../support/certificates');
const { startPostgres } = require('../support/postgres');
const { describeWith } = require('../support/system');
const { nssToken, softHsmToken } = require('../support/tokens');
const { answerOf, clientOf, declared, newAgent, startNode } = require('./site');

const applications = [declared('notes')];
const jwksOf = async ({ base }) => (await (await fetch(`${base}/oidc/jwks`)).json()).keys;

/** The header of a token whose signature holds under the published key that it names. */
function verifiedHeader(idToken, jwks) {
  const [encoded, payload, signature] = idToken.split('.');
  const header = JSON.parse(Buffer.from(encoded, 'base64url'));
  const key = createPublicKey({ format: 'jwk', key: jwks.find(({ kid }) => kid === header.kid) });
  const signed = Buffer.from(`${encoded}.${payload}`);
  expect(
    verify(
      `sha${header.alg.slice(2)}`,
      signed,
      { key, dsaEncoding: 'ieee-p1363' },
      Buffer.from(signature, 'base64url'),
    ),
  ).toBe(true);
  return header;
}

test('a client that fetched the JWKS during a rollover accepts both keys, and an old token still logs out', async () => {
  const certificate = [identity('next').certificate, identity('idp').certificate];
  const [agent, before] = [newAgent(), await startNode({ applications, certificate })];
  const jwks = await jwksOf(before);
  expect(jwks.map((key) => Object.keys(key).sort().join())).toEqual(
    Array(2).fill('alg,e,kid,kty,n,use'),
  );
  const old = (await clientOf(before, 'notes').logIn(agent, 'alice')).id_token;

  const after = await startNode({
    after: before,
    applications,
    certificate,
    signingKey: identity('next').privateKey,
  });
  const { id_token } = await clientOf(after, 'notes').logIn(agent);
  expect(verifiedHeader(id_token, jwks).kid).not.toBe(verifiedHeader(old, jwks).kid);
  const logout = { id_token_hint: old, post_logout_redirect_uri: `${APPS}/bye`, state: 's' };
  expect(answerOf(await agent.post(`${after.base}/oidc/logout`, logout))).toEqual({ state: 's' });
});

describeWith('softhsm', 'nss')('with tokens', () => {
  test('the master key is in NSS, and an EC signing key in SoftHSM', async () => {
    const [master, signer] = [nssToken(), softHsmToken()];
    const certificate = await signer.generatePair('signing', 'P-384');
    const site = await startNode({
      applications,
      token: master.at('master'),
      signingToken: signer.at('signing'),
      certificate,
    });
    const { id_token, keys } = await clientOf(site, 'notes').logIn(newAgent(), 'alice');
    expect([verifiedHeader(id_token, await jwksOf(site)).alg, keys.vault.length]).toEqual([
      'ES384',
      64,
    ]);

    const curve = declared('curve', { encryptionKey: identity('sp', 'P-256').certificate });
    const registration = { ...curve, clientSecret: undefined, consent: undefined };
    await expect(site.call('broker.applications.register', registration)).rejects.toThrow(
      'Give the client an RSA key',
    );
    await expect(
      startNode({ after: site, applications: [curve], token: master.at('master') }),
    ).rejects.toThrow(/"pkcs11:.*the client "curve"/);
  });

  test('SoftHSM as the provider is refused at start-up by name', async () => {
    await expect(
      startNode({ oidc: true, token: softHsmToken().at('master') }),
    ).rejects.toMatchObject({
      code: 'ERR_STUCK_ALGORITHM',
      message: expect.stringMatching(/^The provider "pkcs11:object=master.*over OpenID Connect/),
    });
  });
});

test('the next certificate may have another kind of key', async () => {
  const certificate = [identity('idp', 'P-256').certificate, identity('idp').certificate];
  const site = await startNode({ applications, certificate });
  const jwks = await jwksOf(site);
  expect(jwks.map(({ alg }) => alg)).toEqual(['RS256', 'ES256']);
  const { id_token } = await clientOf(site, 'notes').logIn(newAgent(), 'alice');
  expect(verifiedHeader(id_token, jwks).alg).toBe('RS256');
});

describeWith('postgres')('on PostgreSQL', () => {
  let postgres;
  beforeAll(async () => (postgres = await startPostgres()));
  afterAll(() => postgres?.stop());

  test('one of two requests at once redeems a code', async () => {
    const place = { database: await postgres.createDatabase() };
    const site = await startNode({ beside: place, applications });
    const notes = clientOf(site, 'notes');
    const { code } = await notes.authorize(newAgent(), 'alice');
    await site.call('delayWrites', 'broker-oidc-code');
    const answers = await Promise.all([notes.redeem(code), notes.redeem(code)]);
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 400]);
    await site.stop();
  });
});

test('without oidc-provider a broker serves SAML, and names the install for OpenID Connect', async () => {
  const hook = `export const resolve = (name, ...rest) => rest[1](name === 'oidc-provider' ? 'file:///not-installed' : name, rest[0]);`;
  const register = `import { register } from 'node:module'; register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});`;
  const [, minorRelease] = /^~(\d+\.\d+)\./.exec(peerDependencies['oidc-provider']);
  const execArgv = ['--import', `data:text/javascript,${encodeURIComponent(register)}`];
  const site = await startNode({ execArgv });
  expect((await fetch(`${site.base}/.well-known/openid-configuration`)).status).toBe(404);
  expect((await site.call('loadedFiles')).filter((file) => /broker.oidc/.test(file))).toEqual([]);
  await expect(
    site.call('broker.applications.register', { clientId: 'a', redirectUris: [APPS] }),
  ).rejects.toThrow('oidc: true');
  await expect(startNode({ execArgv, oidc: true })).rejects.toMatchObject({
    code: 'ERR_STUCK_DEPENDENCY',
    message: expect.stringContaining(`npm install oidc-provider@${minorRelease}`),
  });
});

test.each([
  [{ clientSecret: undefined }, 'needs a clientSecret'],
  [{ clientSecret: 'geheimnisß' }, 'needs a clientSecret'],
  [{ clientId: undefined }, 'needs its metadata, or a clientId'],
  [{ redirectUris: undefined }, 'needs redirectUris'],
  [{ redirectUris: `${APPS}/callback` }, 'must be a list'],
  [{ encryptionKey: identity('sp', 'ed25519').certificate }, 'cannot receive keys'],
  [{ metadata: application({ base: '' }).metadata }, 'must be its entity ID'],
])('a mistake in a declared client stops the broker (%#)', async (changes, message) => {
  await expect(startBroker({ applications: [declared('notes', changes)] })).rejects.toThrow(
    message,
  );
});
