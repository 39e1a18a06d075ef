// Logins at one broker over loopback HTTP, by SAML and by OpenID Connect, for users who have a session.
const { fork } = require('node:child_process');
const { createHash, randomBytes } = require('node:crypto');
const { once } = require('node:events');
const { deflateRawSync } = require('node:zlib');
const express = require('express');
const { createBroker } = require('saml-stuck/broker');
const { saml, samlp } = require('../dist/src/xml/namespaces');
const { serialize } = require('../dist/src/xml/write');
const { identity } = require('../test/support/certificates');
const { freePort } = require('../test/support/ports');
const { compare, rate, report } = require('./measure');
const { ACS, SP, newKeyring, samlifySp } = require('./parties');

const USERS = 200;
const CLIENT = { client_id: 'client', client_secret: 'secret', redirect_uri: ACS };

/** The broker, in a process of its own. Each visit to its one service logs a new user in. */
async function serve(port) {
  const { privateKey: signingKey, certificate } = identity('idp');
  const authenticate = () => ({
    proof: { issuer: 'bench', subject: randomBytes(8).toString('hex'), attributes: {} },
  });
  const common = { consent: false, keys: [{ name: 'vault' }] };
  const broker = await createBroker({
    baseUrl: `http://127.0.0.1:${port}`,
    keyring: await newKeyring(),
    signingKey,
    certificate,
    services: [
      { id: 'any', name: 'Any', level: 'low', contextClass: 'any', attributes: [], authenticate },
    ],
    requestsPerMinute: 1e9,
    applications: [
      { metadata: samlifySp().getMetadata(), ...common },
      {
        clientId: CLIENT.client_id,
        clientSecret: CLIENT.client_secret,
        redirectUris: [CLIENT.redirect_uri],
        encryptionKey: identity('sp').certificate,
        ...common,
      },
    ],
  });
  process.on('disconnect', () => process.exit());
  express()
    .use(broker)
    .listen(port, '127.0.0.1', () => process.send('ready'));
}

/** A function that GETs a path with this browser's cookies, and follows no redirect. */
function newBrowser(origin) {
  const cookies = new Map();
  return async (path, query) => {
    const headers = { cookie: [...cookies.values()].join('; ') };
    const response = await fetch(`${origin}${path}?${new URLSearchParams(query)}`, {
      headers,
      redirect: 'manual',
    });
    for (const line of response.headers.getSetCookie())
      cookies.set(line.split('=')[0], line.split(';')[0]);
    return { location: response.headers.get('location'), page: await response.text() };
  };
}

async function overSaml(get) {
  const head = {
    ID: `_${randomBytes(16).toString('hex')}`,
    Version: '2.0',
    IssueInstant: new Date().toISOString(),
  };
  const request = serialize(samlp('AuthnRequest', head, saml('Issuer', {}, SP)));
  const { page } = await get('/saml/sso', {
    SAMLRequest: deflateRawSync(request).toString('base64'),
  });
  const [, response] = /name="SAMLResponse" value="([^"]+)"/.exec(page);
  if (!atob(response).includes('CipherValue')) throw new Error('The response has no key');
}

async function overOidc(get, origin) {
  const verifier = randomBytes(32).toString('base64url');
  const { location } = await get('/oidc/authorize', {
    client_id: CLIENT.client_id,
    redirect_uri: CLIENT.redirect_uri,
    response_type: 'code',
    scope: 'openid',
    code_challenge: createHash('sha256').update(verifier).digest('base64url'),
    code_challenge_method: 'S256',
  });
  const code = new URL(location).searchParams.get('code');
  const body = new URLSearchParams({
    ...CLIENT,
    grant_type: 'authorization_code',
    code,
    code_verifier: verifier,
  });
  const { id_token: idToken } = await (
    await fetch(`${origin}/oidc/token`, { method: 'POST', body })
  ).json();
  const claims = JSON.parse(Buffer.from(idToken.split('.')[1], 'base64url'));
  if (claims.stuck_keys.length !== 1) throw new Error('The ID token has no key');
}

async function main() {
  const port = await freePort();
  const origin = `http://127.0.0.1:${port}`;
  const child = fork(__filename, [port]);
  await once(child, 'message');
  const browsers = Array.from({ length: USERS }, () => newBrowser(origin));
  for (const get of browsers) {
    await get('/login/any/start', { next: '/portal' });
    await overSaml(get);
    await overOidc(get, origin);
  }
  let turn = 0;
  const next = () => browsers[turn++ % USERS];
  const times = await compare(
    { oidc: () => overOidc(next(), origin), saml: () => overSaml(next()) },
    { inFlight: 8 },
  );
  report(
    'Logins at the broker over OpenID Connect, against SAML, one node on SQLite',
    `${rate(times.oidc)} against ${rate(times.saml)}`,
    times.saml / times.oidc,
  );
  child.disconnect();
}

if (process.send) serve(Number(process.argv[2]));
else main();
