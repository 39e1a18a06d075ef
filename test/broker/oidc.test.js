// What OpenID providers send that oidc-provider cannot be made to. The broker and the connector both get each answer.
const { createHmac, createPublicKey, sign } = require('node:crypto');
const { once } = require('node:events');
const { join } = require('node:path');
const express = require('express');
const { oidcService } = require('saml-stuck/broker');
const { connector } = require('saml-stuck/connector');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { freePort } = require('../support/ports');
const { startProgram } = require('../support/programs');
const { declared, keysAt, servedBroker } = require('./company');
const { APPS, application } = require('./mounted');

const SECRET = 'a sécret that is longer than one block of SHA-256, and is not ASCII';
const APP = join(__dirname, '../../examples/connector/app.js');
const publicKey = createPublicKey(identity('provider').certificate);

const mac = (bits, key = SECRET) => ({
  alg: `HS${bits}`,
  seal: (text) => createHmac(`sha${bits}`, key).update(text).digest(),
});
const rsa = (name = 'provider') => ({
  alg: 'RS256',
  seal: (text) => sign('sha256', Buffer.from(text), identity(name).privateKey),
});
const UNSIGNED = { alg: 'none', seal: () => '' };

function jwt({ alg, seal }, claims) {
  const encode = (bytes) => Buffer.from(bytes).toString('base64url');
  const text = [{ alg }, claims].map((part) => encode(JSON.stringify(part))).join('.');
  return `${text}.${encode(seal(text))}`;
}

/** What the issuer of each name adds to its keys. */
const KEY_FIELDS = {
  signing: { key_ops: ['sign', 'verify'] },
  wrapping: { key_ops: ['verify', 'encrypt', 'wrapKey'] },
  sealed: { ext: false },
  encrypting: { key_ops: ['encrypt'] },
};

let server, origin, broker, appUrl, answer;

/** Logs in whoever comes, as `answer` says. Each first path segment is an issuer. */
function provider() {
  const router = express.Router();
  router.get('/.well-known/openid-configuration', ({ baseUrl }, res) => {
    const issuer = origin + baseUrl;
    res.json({
      issuer,
      authorization_endpoint: `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
      userinfo_endpoint: `${issuer}/userinfo`,
      jwks_uri: `${issuer}/keys`,
      id_token_signing_alg_values_supported:
        baseUrl === '/rsa' ? ['RS256'] : ['RS256', 'HS256', 'HS384', 'HS512', 'none'],
      userinfo_signing_alg_values_supported: ['RS256', 'none'],
    });
  });
  const keys = [publicKey.export({ format: 'jwk' }), { kty: 'oct', k: btoa('published') }];
  router.get('/keys', ({ baseUrl }, res) =>
    baseUrl === '/keyless'
      ? res.sendStatus(502)
      : res.json({ keys: keys.map((key) => ({ ...key, ...KEY_FIELDS[baseUrl.slice(1)] })) }),
  );
  router.get('/authorize', ({ query }, res) =>
    res.redirect(`${query.redirect_uri}?code=${query.nonce}&state=${query.state}`),
  );
  router.post('/token', express.urlencoded(), ({ baseUrl, body }, res) => {
    const iat = Math.floor(Date.now() / 1000);
    const usual = {
      iss: origin + baseUrl,
      aud: 'client',
      sub: 'ann',
      iat,
      exp: iat + 60,
      nonce: body.code,
    };
    const token = jwt(answer.signer ?? rsa(), { ...usual, ...answer.claims });
    res.json({ token_type: 'Bearer', access_token: 'access', id_token: token });
  });
  router.get('/userinfo', (req, res) =>
    answer.userinfo ? answer.userinfo(res) : res.json({ sub: 'ann' }),
  );
  return express().use('/:issuer', router);
}

beforeAll(async () => {
  server = provider().listen(0, '127.0.0.1');
  await once(server, 'listening');
  origin = `http://127.0.0.1:${server.address().port}`;

  broker = await servedBroker();
  const keys = [{ name: 'team', owner: 'group', groups: { usual: ['sales'] } }];
  const metadata = broker.write('notes.xml', declared('notes').metadata);
  const clientSecret = { file: broker.write('secret', SECRET) };
  const service = (id, issuer, more) => ({
    oidc: { id, issuer: `${origin}/${issuer}`, clientId: 'client', clientSecret, ...more },
  });
  broker.configure((config) => {
    config.broker.applications = [{ metadata, consent: false, keys }];
    config.broker.services = [
      service('usual', 'any'),
      service('public', 'any', { clientSecret: undefined }),
      service('for-rs256', 'any', { idTokenAlgorithm: 'RS256' }),
      service('for-hs256', 'rsa', { idTokenAlgorithm: 'HS256' }),
      service('rsa-only', 'rsa'),
      service('keyless', 'keyless'),
      ...Object.keys(KEY_FIELDS).map((name) => service(name, name)),
    ];
  });
  appUrl = `http://localhost:${await freePort()}`;
  const env = {
    BASE_URL: appUrl,
    ISSUER: `${origin}/any`,
    CLIENT_ID: 'client',
    CLIENT_SECRET: SECRET,
  };
  await Promise.all([broker.serve(), startProgram([APP], /Open/, { env })]);
});
afterAll(() => server.close().closeAllConnections());

/** The name that the portal shows, or the refusal's code. */
async function atBroker(service) {
  const { text } = await new Agent().get(`${broker.base}/login/${service}/start?next=/portal`);
  return (/logged in as (.+?),/.exec(text) ?? /ERR_STUCK_(\w+)/.exec(text))?.[1] ?? text;
}

/** What the application sees, or the refusal's status. */
async function atConnector() {
  const { status, body } = await new Agent().get(appUrl);
  return status === 200 ? JSON.parse(body) : status;
}

function outcomes(given) {
  answer = given;
  return Promise.all([atBroker('usual'), atConnector()]);
}

test('a published key is used if verifying is among its operations', async () => {
  answer = { claims: { name: 'Ann' } };
  const names = await Promise.all(Object.keys(KEY_FIELDS).map(atBroker));
  expect(names).toEqual(['Ann', 'Ann', 'Ann', 'MESSAGE']);
});

test.each([
  [50, 'Ann'],
  [90, 'MESSAGE'],
])("a provider's clock that is %d seconds ahead gives %s", async (seconds, outcome) => {
  answer = { claims: { name: 'Ann', nbf: Math.floor(Date.now() / 1000) + seconds } };
  expect(await atBroker('usual')).toBe(outcome);
});

describe('userinfo', () => {
  const claims = { upn: 'ann@corp.example' };
  const more = { sub: 'ann', email: 'ann@example.org' };
  const asJwt = (signer) => (res) => res.type('application/jwt').end(jwt(signer, more));

  test.each([
    ['JSON', (res) => res.json(more)],
    ['a signed JWT', asJwt(rsa())],
  ])('adds its claims from %s', async (_, userinfo) => {
    expect(await outcomes({ userinfo })).toEqual([more.email, { user: 'ann', mail: more.email }]);
  });

  test.each([
    [
      '401 with a challenge',
      (res) => res.set('WWW-Authenticate', 'Bearer error="invalid_token"').sendStatus(401),
    ],
    ...[400, 401, 403, 404, 429, 500, 502].map((status) => [
      status,
      (res) => res.status(status).json(more),
    ]),
    ['a redirect', (res) => res.redirect('/login')],
    ['a page', (res) => res.send('<p>Log in</p>')],
    ['no subject', (res) => res.json({ email: more.email })],
    ['a JWT by another key', asJwt(rsa('stranger'))],
    ['an unsigned JWT', asJwt(UNSIGNED)],
    ['a dropped connection', (res) => res.destroy()],
    ['silence', () => {}],
  ])('is done without after %s', async (_, userinfo) => {
    expect(await outcomes({ claims, userinfo })).toEqual([claims.upn, { user: 'ann' }]);
  });

  test.each([
    [401, undefined, more.email],
    [403, undefined, more.email],
    [401, false, undefined],
    [429, undefined, undefined],
    [500, undefined, undefined],
    [200, undefined, undefined],
    [500, true, more.email],
  ])(
    'failing with %s, where email_verified is %s, leaves the mail %s',
    async (status, verified, mail) => {
      answer = {
        claims: { email: more.email, email_verified: verified },
        userinfo: (res) => res.sendStatus(status),
      };
      expect(await atConnector()).toEqual({ user: 'ann', mail });
    },
  );

  test('that fails leaves the groups unknown, unless the ID token has them', async () => {
    const notes = application(broker);
    async function teams(given) {
      answer = given;
      const agent = await new Agent(APPS).get(`${broker.base}/login/usual/start?next=/portal`);
      const keys = await keysAt(notes, agent);
      return typeof keys === 'string' ? keys : Object.keys(keys);
    }
    const [groups, failing] = [['sales'], (res) => res.sendStatus(500)];
    expect([
      await teams({ userinfo: (res) => res.json({ ...more, groups }) }),
      await teams({ userinfo: failing }),
      await teams({ userinfo: failing, claims: { groups } }),
      await teams({ userinfo: (res) => res.json(more) }),
    ]).toEqual([['team:sales'], expect.stringContaining('failed to send'), ['team:sales'], []]);
  });

  test('about another subject stops the login', async () => {
    const userinfo = (res) => res.json({ ...more, sub: 'bob' });
    expect(await outcomes({ claims, userinfo })).toEqual(['MESSAGE', 401]);
  });
});

test.each([
  [{ unique_name: 'CORP\\ann' }, 'CORP\\ann'],
  [{ unique_name: 'CORP\\ann', upn: 'ann@corp.example' }, 'ann@corp.example'],
  [{ upn: 'ann@corp.example', name: 'Ann' }, 'Ann'],
])("AD FS's claims %j name the user, and are no address", async (claims, name) => {
  expect(await outcomes({ claims })).toEqual([name, { user: 'ann' }]);
});

describe('an ID token', () => {
  const claims = { name: 'Ann' };

  test.each([256, 384, 512])('may have a MAC by HS%i', async (bits) => {
    expect(await outcomes({ claims, signer: mac(bits) })).toEqual(['Ann', { user: 'ann' }]);
  });

  test.each([
    ['no signature', { signer: UNSIGNED }],
    ['a signature by another key', { signer: rsa('stranger') }],
    ['an empty MAC', { signer: { ...UNSIGNED, alg: 'HS256' } }],
    ['a MAC by another secret', { signer: mac(256, 'another') }],
    [
      'a MAC by the public key',
      { signer: mac(256, publicKey.export({ type: 'spki', format: 'pem' })) },
    ],
    ['a MAC by a published secret', { signer: mac(256, 'published') }],
    ['a MAC that is called a signature', { signer: { ...mac(256), alg: 'RS256' } }],
    ['a MAC by another hash', { signer: { ...mac(256), alg: 'HS512' } }],
    ['a good MAC and another audience', { signer: mac(256), claims: { aud: 'other' } }],
    ['a good MAC and another nonce', { signer: mac(256), claims: { nonce: 'other' } }],
    ['a good MAC and a past expiry', { signer: mac(256), claims: { exp: 1 } }],
  ])('is refused with %s', async (_, given) => {
    expect(await outcomes(given)).toEqual(['MESSAGE', 401]);
  });

  test.each([
    ['for-hs256', 'HS256', 'Ann', mac(256)],
    ['for-hs256', 'HS512', 'MESSAGE', mac(512)],
    ['for-hs256', 'RS256', 'MESSAGE', rsa()],
    ['for-rs256', 'RS256', 'Ann', rsa()],
    ['for-rs256', 'HS256', 'MESSAGE', mac(256)],
    ['rsa-only', 'HS256', 'MESSAGE', mac(256)],
    ['public', 'RS256', 'Ann', rsa()],
    ['public', 'HS256', 'MESSAGE', mac(256, '')],
    ['keyless', 'HS256', 'Ann', mac(256)],
    ['keyless', 'RS256', 'NETWORK', rsa()],
  ])('for the client %s, by %s, gives %s', async (service, _, outcome, signer) => {
    answer = { claims, signer };
    expect(await atBroker(service)).toBe(outcome);
  });
});

test.each([
  [{ idTokenAlgorithm: 'none', clientSecret: SECRET }, 'must be one of'],
  [{ idTokenAlgorithm: 'HS256' }, 'needs a clientSecret'],
])('%j is refused at the start', (given, message) => {
  const oidc = { issuer: origin, clientId: 'client', ...given };
  expect(() => connector({ baseUrl: appUrl, oidc })).toThrow(message);
  expect(() => oidcService(oidc).open({ url: appUrl })).toThrow(message);
});

test('the broker logs in beside 40 KB of cookies from other sites of its domain', async () => {
  answer = { claims: { name: 'Ann' } };
  const agent = await new Agent(origin).get(`${broker.base}/login/usual/start?next=/portal`);
  const back = await new Agent(broker.base).get(agent.held.url);
  for (let at = 0; at < 10; at++) agent.cookies.set(`other${at}`, 'x'.repeat(4000));
  expect((await agent.get(back.held.url)).text).toContain('logged in as Ann');
});
