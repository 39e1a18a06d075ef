const { createHmac } = require('node:crypto');
const { once } = require('node:events');
const { request } = require('node:http');
const { text } = require('node:stream/consumers');
const { SamlLib } = require('samlify');
const express = require('express');
const express4 = require('express4');
const fastify = require('fastify');
const { getRequestListener } = require('@hono/node-server');
const { Hono } = require('hono');
const { memoryStore } = require('../../plugins/memory');
const { connector, fastifyConnector, webConnector } = require('../../src/connector');
const { gcmDecrypt } = require('../../src/format/aes');
const { listen, loggedIn, startHost } = require('../sso/host');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { IDP, memoryKeyring } = require('../support/login');

/** The application's answer, or nothing if the connector has answered. */
async function answer(user, url) {
  const { pathname, searchParams } = new URL(url, 'http://any');
  const to = searchParams.get('to') ?? undefined;
  if (pathname.endsWith('/logout')) return user.logout(to);
  if (pathname.endsWith('/public'))
    return {
      id: user.getNameId() ?? null,
      key: await user.getKey('vault').then(
        () => true,
        ({ code }) => code,
      ),
    };
  if (!(await user.authenticate(to))) return undefined;
  const key = (await user.getKey('vault')).export();
  return {
    id: user.getNameId(),
    group: user.getAttribute('groups'),
    inherited: user.getAttribute('constructor'),
    all: user.getAttributes(),
    key: key.toString('base64'),
  };
}

const onExpress = (app) => (options) =>
  app()
    .set('env', 'test')
    .use(app.urlencoded({ extended: true }), connector(options), (req, res, next) => {
      answer(req.identity, req.url).then((json) => json && res.json(json), next);
    });

const ADAPTERS = {
  'Express 5': onExpress(express),
  'Express 4': onExpress(express4),
  'node:http'(options) {
    const connect = connector(options);
    return (req, res) =>
      connect(req, res, async (error) => {
        const json = !error && (await answer(req.identity, req.url));
        if (error || json) res.writeHead(error?.status ?? 200).end(JSON.stringify(json));
      });
  },
  async Fastify(options) {
    const app = fastify().register(fastifyConnector, options);
    app.get('/*', (request) => answer(request.identity, request.url));
    return (await app.ready()).routing;
  },
  Hono(options) {
    const connect = webConnector(options);
    const app = new Hono()
      .onError((error, c) => c.text(error.code, error.status))
      .all('*', async (c) => {
        const { response, identity } = await connect(c.req.raw);
        if (response) return response;
        const json = await answer(identity, c.req.url);
        return json ? c.json(json) : identity.response();
      });
    return getRequestListener(app.fetch, { overrideGlobalObjects: false });
  },
};

async function start(
  adapter = ADAPTERS['Express 5'],
  { prefix = '', customTagReplacement, ...options } = {},
) {
  const keyring = await memoryKeyring();
  const attributes = () => ({ 'urn:oid:2.5.4.42': 'Alice', groups: ['a', 'b'] });
  const host = await startHost({
    policy: { keyring, attributes },
    serviceProviders: () => metadata,
    customTagReplacement,
  });
  const { server, origin } = await listen();
  const base = origin + prefix;
  const saml = { idpMetadata: host.idp.getMetadata(), ...identity('sp') };
  server.on('request', await adapter({ baseUrl: base, saml, ...options }));
  const metadata = await (await fetch(`${base}/saml/metadata`)).text();
  const alice = async (stopAt) =>
    Object.assign(new Agent(stopAt), { cookies: (await loggedIn(host)).cookies });
  return { alice, base, host, keyring };
}

afterEach(() => jest.restoreAllMocks());

describe.each(Object.entries(ADAPTERS))('on %s', (_, adapter) => {
  test('it logs in, gives the attributes and the key, and logs out', async () => {
    const { alice, base } = await start(adapter, { prefix: '/app' });
    const agent = await (await alice()).get(`${base}/public`);
    expect(JSON.parse(agent.body)).toEqual({ id: null, key: 'ERR_STUCK_KEY_MISSING' });

    await agent.get(`${base}/page?a=%20b`);
    expect([agent.url, JSON.parse(agent.body)]).toEqual([
      `${base}/page?a=%20b`,
      {
        id: 'alice@example.org',
        group: 'a',
        all: { groups: ['a', 'b'], givenName: ['Alice'], 'urn:oid:2.5.4.42': ['Alice'] },
        key: expect.stringMatching(/^.{44}$/),
      },
    ]);
    const cookies = new Map(agent.cookies);
    expect((await agent.get(`${base}/logout?to=/app/public`)).url).toBe(`${base}/public`);
    expect(
      JSON.parse((await Object.assign(agent, { cookies }).get(`${base}/public`)).body).id,
    ).toBeNull();
  });

  test("a response is good once, and does not log in a stranger's browser", async () => {
    const { alice, base } = await start(adapter);
    const agent = await alice(`${base}/saml/acs`);
    const responses = [(await agent.get(base)).held, (await agent.get(base)).held];
    agent.stopAt = undefined;
    const post = async (by, { url, fields }) =>
      (await by.post(url, fields, { crossSite: true })).status;
    expect(await post(new Agent(), responses[0])).toBe(401);
    const { RelayState } = responses[1].fields;
    expect(
      await post(agent, { ...responses[0], fields: { ...responses[0].fields, RelayState } }),
    ).toBe(401);
    expect([await post(agent, responses[1]), await post(agent, responses[1])]).toEqual([200, 401]);
  });
});

test.each([
  'https://evil.example/',
  '//evil.example',
  '/\\evil.example',
  '/\t/evil.example',
  'javascript:alert(1)',
  'BASE@evil.example',
  'BASE.evil.example',
  'blob:BASE/x',
])('the return URL %j stays on the site', async (to) => {
  const { alice, base } = await start();
  for (const path of ['/', '/logout']) {
    const agent = await alice();
    const visited = jest.spyOn(agent, 'send').mockImplementation(function (url, ...rest) {
      if (new URL(url, this.url).hostname !== '127.0.0.1') throw new Error(`It left for ${url}`);
      return Agent.prototype.send.call(this, url, ...rest);
    });
    await agent.get(`${base}${path}?${new URLSearchParams({ to: to.replace('BASE', base) })}`);
    expect(visited.mock.calls.map(([url]) => url)).toContain(`${base}/`);
  }
});

test('the store and the cookies hold the key only wrapped, and a session ends in time', async () => {
  const store = memoryStore();
  const writes = jest.spyOn(store.state, 'add');
  const { alice, base } = await start(undefined, { store, sessionMaxAgeMs: 60_000 });
  const agent = await (await alice()).get(base);
  const key = Buffer.from(JSON.parse(agent.body).key, 'base64');
  const atRest = JSON.stringify([writes.mock.calls, [...agent.cookies]]);
  expect(atRest).not.toContain('alice');
  const [, , row] = writes.mock.calls.find(([kind]) => kind === 'connector-session');
  const [, secret] = [...agent.cookies].findLast(([name]) => name.endsWith('.session'));
  const session = String(
    gcmDecrypt(
      createHmac('sha256', '').update(secret).digest(),
      Buffer.from(JSON.parse(row).value, 'base64'),
    ),
  );
  expect(session).toContain('EncryptedKey');
  for (const encoding of ['base64', 'base64url', 'hex'])
    expect(session + atRest).not.toContain(key.toString(encoding).slice(0, 40));
  for (const secret of agent.cookies.values())
    expect(JSON.stringify(writes.mock.calls)).not.toContain(secret);

  jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 60_000);
  expect(JSON.parse((await agent.get(`${base}/public`)).body).id).toBeNull();
});

test("the IdP's logout ends the session, and a forged one does not", async () => {
  const { alice, base, host } = await start();
  const agent = await (await alice()).get(base);
  const idAt = async () => JSON.parse((await agent.get(`${base}/public`)).body).id;
  agent.stopAt = `${base}/saml/logout`;
  const { url, fields } = (await agent.post(`${host.origin}/logout`, {})).held;
  agent.stopAt = undefined;
  const unsigned = Buffer.from(fields.SAMLRequest, 'base64')
    .toString()
    .replace(/<ds:Signature.*Signature>/, '');
  expect(
    (await agent.post(url, { SAMLRequest: Buffer.from(unsigned).toString('base64') })).status,
  ).toBe(401);
  expect(await idAt()).toBe('alice@example.org');
  await agent.post(url, fields, { crossSite: true });
  expect(await idAt()).toBeNull();
});

test.each([
  ['no index', () => [], null],
  ['ours second', (ours) => ['other', ours], null],
  ['only another', () => ['other'], 'alice@example.org'],
])(
  'a logout request with %s, posted without cookies, ends what it names',
  async (_, indexesFor, left) => {
    const { alice, base } = await start();
    const agent = await (await alice(`${base}/saml/acs`)).get(base);
    const { url, fields } = agent.held;
    await Object.assign(agent, { stopAt: undefined }).post(url, fields);
    const [, ours] = /SessionIndex="([^"]+)"/.exec(Buffer.from(fields.SAMLResponse, 'base64'));
    const indexes = indexesFor(ours)
      .map((index) => `<p:SessionIndex>${index}</p:SessionIndex>`)
      .join('');
    const SAMLRequest = SamlLib.constructSAMLSignature({
      rawSamlMessage:
        `<p:LogoutRequest xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" xmlns="urn:oasis:names:tc:SAML:2.0:assertion" ID="_l" Version="2.0" ` +
        `IssueInstant="${new Date().toISOString()}"><Issuer>${IDP}</Issuer><NameID>alice@example.org</NameID>${indexes}</p:LogoutRequest>`,
      privateKey: identity('idp').privateKey,
      signingCert: identity('idp').certificate.replace(/-----.*|\s/g, ''),
      signatureConfig: {
        prefix: 'ds',
        location: { reference: "/*/*[local-name(.)='Issuer']", action: 'after' },
      },
      isMessageSigned: true,
    });
    const logOut = () =>
      fetch(`${base}/saml/logout`, {
        method: 'POST',
        body: new URLSearchParams({ SAMLRequest }),
        redirect: 'manual',
      });
    const idAt = async () => JSON.parse((await agent.get(`${base}/public`)).body).id;
    expect([(await logOut()).status, await idAt()]).toEqual([303, left]);
    await agent.get(base);
    await logOut();
    expect(await idAt()).toBe('alice@example.org');
  },
);

test('tabs that set out at the same moment all arrive', async () => {
  const { alice, base } = await start();
  const tabs = [await alice(`${base}/saml/acs`), await alice(`${base}/saml/acs`)];
  const responses = await Promise.all(tabs.map(async (tab) => (await tab.get(base)).held));
  const browser = Object.assign(new Agent(), {
    cookies: new Map(tabs.flatMap((tab) => [...tab.cookies])),
  });
  for (const { url, fields } of responses)
    expect((await browser.post(url, fields, { crossSite: true })).status).toBe(200);
});

test("the IdP's SessionNotOnOrAfter ends the session", async () => {
  const until = Date.now() + 60_000;
  const statement = `<saml:AuthnStatement AuthnInstant="{IssueInstant}" SessionNotOnOrAfter="${new Date(until).toISOString()}"><saml:AuthnContext><saml:AuthnContextClassRef>a</saml:AuthnContextClassRef></saml:AuthnContext></saml:AuthnStatement>`;
  const customTagReplacement = (template, { tags }) => ({
    id: tags.ID,
    context: SamlLib.replaceTagsByValue(template.replace('{AuthnStatement}', statement), tags),
  });
  const { alice, base } = await start(undefined, { customTagReplacement });
  const agent = await (await alice()).get(base);
  expect(agent.status).toBe(200);
  jest.spyOn(Date, 'now').mockReturnValue(until + 1000);
  expect(JSON.parse((await agent.get(`${base}/public`)).body).id).toBeNull();
  // Or the browser would go to and fro for ever.
  expect((await agent.get(base)).status).toBe(401);
});

test('an assertion without a NameID logs nobody in', async () => {
  const { alice, base } = await start();
  const agent = await (await alice(`${base}/saml/acs`)).get(base);
  const { url, fields } = agent.held;
  const unsigned = String(Buffer.from(fields.SAMLResponse, 'base64')).replace(
    /<ds:Signature.*?<\/ds:Signature>|<saml:NameID.*?NameID>|<saml:AttributeStatement.*AttributeStatement>/g,
    '',
  );
  const path = "/*/*[local-name(.)='Assertion']";
  const SAMLResponse = SamlLib.constructSAMLSignature({
    rawSamlMessage: unsigned,
    referenceTagXPath: path,
    privateKey: identity('idp').privateKey,
    signingCert: identity('idp').certificate.replace(/-----.*|\s/g, ''),
    signatureConfig: {
      prefix: 'ds',
      location: { reference: `${path}/*[local-name(.)='Issuer']`, action: 'after' },
    },
  });
  await Object.assign(agent, { stopAt: undefined }).post(url, { ...fields, SAMLResponse });
  expect([agent.status, agent.body]).toEqual([401, expect.stringContaining('names nobody')]);
});

test('after a form, a browser leaves for the IdP by a page, which form-action does not stop', async () => {
  const { alice, base, host } = await start();
  const { cookies } = await (await alice()).get(base);
  const headers = {
    cookie: [...cookies].map((pair) => pair.join('=')).join('; '),
    'sec-fetch-mode': 'navigate',
  };
  // fetch would put its own Sec-Fetch-Mode in.
  const [response] = await once(
    request(`${base}/logout`, { method: 'POST', headers }).end(),
    'response',
  );
  expect(await text(response)).toContain(`content="0; url=${host.base}/slo?SAMLRequest=`);
});

test.each([
  [{}, 'one of saml and oidc'],
  [{ saml: {}, oidc: {} }, 'one of saml and oidc'],
  [{ baseUrl: undefined }, 'baseUrl'],
  [{ saml: { idpMetadata: 'idp.xml' } }, "file's name"],
  [{ saml: { idpMetadata: '<a/>', privateKey: 'x' } }, 'together'],
  [{ saml: { metadata: '' } }, 'no option "metadata"'],
  [{ oidc: { issuer: 'http://op.example', clientId: 'a' } }, 'https'],
  [{ oidc: { issuer: 'https://op.example' } }, 'clientId'],
])('bad options are refused by name: %j', (options, message) => {
  expect(() => connector({ baseUrl: 'https://app.example', ...options })).toThrow(message);
});
