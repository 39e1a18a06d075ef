const { getRequestListener } = require('@hono/node-server');
const { Hono } = require('hono');
const { webConnector } = require('../../src/connector');
const { attributeAuthority } = require('../../src/idp');
const { listen, loggedIn, startHost } = require('../sso/host');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { refused } = require('../support/keyring');
const { ALICE, memoryKeyring, samlifyIdp } = require('../support/login');
const { postQuantumKey } = require('../support/post-quantum');
const { startPublisher } = require('../upstream/publisher');

const BASE = 'https://app.example';
const saml = () => ({ idpMetadata: samlifyIdp().getMetadata(), ...identity('sp') });

/** The manual's Hono application, with Alice logged in. */
async function start({ byUrl, unwrapKey, ...options } = {}) {
  const [keyring, serviceProviders] = [await memoryKeyring(), () => metadata];
  const host = await startHost({ policy: { keyring }, serviceProviders });
  host.app.post(
    '/saml/query',
    attributeAuthority(host.idp, { findUser: () => ALICE, refresh: { serviceProviders } }),
  );
  const { server, origin } = await listen();
  const idpMetadata = host.idp.getMetadata();
  const publisher = byUrl && (await startPublisher(idpMetadata));
  const source = publisher
    ? {
        idpMetadataUrl: publisher.url,
        idpMetadataCa: publisher.ca,
        idpIssuer: host.idp.entityMeta.getEntityID(),
      }
    : { idpMetadata };
  const connect = webConnector({
    baseUrl: origin,
    saml: { ...identity('sp'), ...source, unwrapKey },
    ...options,
  });
  const [seen, notes] = [[], []];
  const app = new Hono()
    .use(async (c, next) => {
      const { response, identity } = await connect(c.req.raw);
      if (response) return response;
      if (!(await identity.authenticate())) return identity.response();
      seen.push(await identity.getKeys());
      c.set('identity', identity);
      return next();
    })
    .onError(async ({ code }, c) => {
      const identity = c.get('identity');
      const goesOn = code !== 'ERR_STUCK_LOGIN_AGAIN' || (await identity.authenticate());
      return goesOn ? c.text(code, 500) : identity.response();
    })
    .get('/note', async (c) => c.text(String(await seen.at(-1).decrypt(notes[0]))))
    .get('/', (c) => c.text(`version ${seen.at(-1).get('vault').version}`))
    .post('/echo', async (c) => c.text(await c.req.text()));
  server.on('request', getRequestListener(app.fetch, { overrideGlobalObjects: false }));
  const metadata = await (await fetch(`${origin}/saml/metadata`)).text();
  const visitor = await loggedIn(host);
  const logIn = () => Object.assign(new Agent(), { cookies: new Map(visitor.cookies) }).get(origin);
  const rotate = () =>
    keyring.rotate({ name: 'vault', owner: { user: ALICE.id }, app: `${origin}/saml/metadata` });
  return { alice: await logIn(), host, logIn, notes, origin, rotate, seen };
}

test("the application's own routes keep their body, and keys are opened once", async () => {
  const { alice, seen } = await start();
  expect((await alice.post('/echo', { a: 'b' })).body).toBe('a=b');
  expect(seen[1].get('vault')).toBe(seen[0].get('vault'));
});

test.each([
  [false, 'ERR_STUCK_KEY_MISSING'],
  ['login', 'ERR_STUCK_LOGIN_AGAIN'],
  [true, 'new'],
])('with refresh %s, data from after a rotation gives %s', async (refresh, outcome) => {
  const { logIn, rotate, seen } = await start({ refresh });
  await rotate();
  await logIn();
  const blob = await seen[1].get('vault').encrypt('new');
  expect(await seen[0].decrypt(blob).then(String, ({ code }) => code)).toBe(outcome);
});

test('a refresh is signed with privateKey, and opened with a post-quantum unwrapKey', async () => {
  const unwrapKey = postQuantumKey().privateKey;
  const { alice, origin, rotate } = await start({ refresh: true, refreshMs: 0, unwrapKey });
  await rotate();
  expect((await alice.get(origin)).body).toBe('version 2');
});

test("with refresh 'login', authenticate logs in again for newer data", async () => {
  const { alice, logIn, notes, origin, rotate, seen } = await start({ refresh: 'login' });
  await rotate();
  await logIn();
  notes.push(await seen[1].get('vault').encrypt('new'));
  expect((await alice.get(origin)).body).toBe('version 1');
  expect((await alice.get(`${origin}/note`)).body).toBe('new');
});

test('refresh finds the key server in metadata from a URL', async () => {
  const { alice, origin, rotate } = await start({ byUrl: true, refresh: true, refreshMs: 0 });
  await rotate();
  expect((await alice.get(origin)).body).toBe('version 2');
});

test('with refresh, a logout that only the IdP saw sends the user to log in again', async () => {
  const { alice, host, origin, rotate } = await start({ refresh: true, refreshMs: 0 });
  await rotate();
  expect((await alice.get(origin)).body).toBe('version 2');
  alice.stopAt = origin;
  await alice.post(`${host.origin}/logout`, {});
  alice.stopAt = undefined;
  expect((await alice.get(origin)).url).toContain(`${host.origin}/login`);
});

test('refresh is refused by name where it cannot work', () => {
  const oidc = { issuer: BASE, clientId: 'a', clientSecret: 'b' };
  expect(() => webConnector({ baseUrl: BASE, oidc, refresh: true })).toThrow('only with saml');
  expect(() => webConnector({ baseUrl: BASE, saml: saml(), refresh: true })).toThrow(
    'AttributeService',
  );
  const { idpMetadata } = saml();
  expect(() => webConnector({ baseUrl: BASE, saml: { idpMetadata }, refresh: true })).toThrow(
    'saml.privateKey',
  );
});

test('behind a proxy, only the path of the request counts', async () => {
  const connect = webConnector({ baseUrl: BASE, saml: saml() });
  const { response } = await connect(new Request('http://localhost:3000/saml/metadata'));
  expect(await response.text()).toContain(`${BASE}/saml/acs`);
});

test('a body that is too large or was read, and a response that is not there, are refused', async () => {
  const connect = webConnector({ baseUrl: BASE, saml: saml() });
  const post = (body) => new Request(`${BASE}/saml/acs`, { method: 'POST', body });
  await refused(connect(post('x'.repeat(3_000_000))), 'LIMIT');
  const read = post('a=b');
  await read.text();
  await refused(connect(read), 'OPTION');
  const { identity } = await connect(new Request(BASE));
  expect(() => identity.response()).toThrow('no response yet');
});
