const { SAML } = require('@node-saml/node-saml');
const express = require('express');
const { samlService } = require('saml-stuck/broker');
const { connector } = require('saml-stuck/connector');
const { readLogoutClaims } = require('../../src/sp/flows/oidc-logout');
const mounted = require('../broker/mounted');
const { initBroker } = require('../broker/served');
const { answerUpstream, idpMetadata } = require('../broker/upstream-idp');
const { listen } = require('../sso/host');
const idp = require('../strategy/foreign-idp');
const { Agent } = require('../support/agent');
const { launchBrowser } = require('../support/browser');
const { identity } = require('../support/certificates');
const { describeWith } = require('../support/system');
const { startOidcProvider, startSimpleSamlPhp } = require('../support/upstream');
const { deliver, signIn } = require('./simplesamlphp');

const { APPS, administrator, application, passwordService, register, startBroker, useApp } =
  mounted;

/** Asks with a copy of the cookies, so that the agent stays where it is. */
async function isLoggedIn({ base }, { cookies }) {
  const copy = Object.assign(new Agent(`${base}/login`), { cookies: new Map(cookies) });
  return !(await copy.get(`${base}/portal`)).held;
}

/** A broker with one SAML service, and the applications `notes` and `wiki`, which take logouts. */
async function start(options) {
  const services = [samlService(options), passwordService('mfa', 'substantial')];
  const site = await startBroker({ services });
  const admin = await administrator(site);
  const apps = {};
  for (const name of ['notes', 'wiki']) {
    const app = application(site, name, { logoutCallbackUrl: `${APPS}/${name}/slo` });
    apps[name] = await register(site, admin, app);
  }
  return { ...site, ...apps };
}

/** Plain node-saml answers each request that the agent brings to an application. Gives their names. */
async function logOutOfApps({ base }, agent, refusing) {
  const told = [];
  for (let name; (name = /\/(notes|wiki)\/slo/.exec(agent.held?.url)?.[1]); told.push(name)) {
    const sp = new SAML({
      issuer: `${APPS}/${name}`,
      callbackUrl: `${APPS}/${name}/acs`,
      entryPoint: `${base}/saml/slo`,
      idpCert: identity('idp').certificate,
    });
    const { profile } = await sp.validatePostRequestAsync(agent.held.fields);
    await agent.get(await sp.getLogoutResponseUrlAsync(profile, '', {}, name !== refusing));
  }
  return told;
}

describe("a SAML IdP's logout", () => {
  const logoutUrl = `${APPS}/upstream-slo`;
  let site;
  beforeEach(async () => (site = await start({ idpMetadata: idpMetadata({ logoutUrl }) })));

  async function logIn(name, index, agent = new Agent(APPS)) {
    await agent.get(`${site.base}/login/saml/start?next=${site.base}/portal`);
    return answerUpstream(agent, name, (xml) => xml.replace('"s1"', `"${index}"`));
  }

  function request(name, index, options) {
    const listed = index ? `<samlp:SessionIndex>${index}</samlp:SessionIndex>` : '';
    const destination = `${site.base}/login/saml/logout`;
    const content = `<saml:NameID>${name}</saml:NameID>${listed}`;
    return idp.message('LogoutRequest', content, { destination, ...options });
  }
  const redirect = (agent, xml, signer = identity('upstream')) =>
    agent.get(`${site.base}/login/saml/logout?${idp.redirectQuery('SAMLRequest', xml, signer)}`);
  const post = (agent, xml) =>
    agent.post(
      `${site.base}/login/saml/logout`,
      { SAMLRequest: idp.base64(idp.sign(xml, identity('upstream'))), RelayState: 'a b' },
      { crossSite: true },
    );

  /** The status codes of the answer that the agent is taking to the IdP. */
  function statusOf({ held }) {
    expect(held.url).toContain(logoutUrl);
    return idp.readRedirect(held.url).xml.match(/(?<=:status:)\w+/g);
  }

  test.each([
    ['redirect', redirect],
    ['POST', post],
  ])('by %s ends the login here and at each application', async (_, send) => {
    const alice = await logIn('alice', 's1');
    for (const app of [site.notes, site.wiki]) await useApp(app, alice);
    const xml = request('alice', 's1');
    await send(alice, xml);
    expect(await isLoggedIn(site, alice)).toBe(false);
    expect(await logOutOfApps(site, alice)).toEqual(['notes', 'wiki']);
    expect(statusOf(alice)).toEqual(['Success']);
    const answer = idp.readRedirect(alice.held.url);
    expect(answer.xml).toContain(`InResponseTo="${/ ID="([^"]+)"/.exec(xml)[1]}"`);
    expect(answer.searchParams.get('RelayState')).toBe('a b');
  });

  test('is partial if an application refuses, and stays so when the IdP asks again', async () => {
    const alice = await logIn('alice', 's1');
    for (const app of [site.notes, site.wiki]) await useApp(app, alice);
    await redirect(alice, request('alice', 's1'));
    expect(await logOutOfApps(site, alice, 'notes')).toEqual(['notes', 'wiki']);
    expect(statusOf(alice)).toEqual(['Success', 'PartialLogout']);
    expect(statusOf(await redirect(alice, request('alice', 's1')))).toEqual([
      'Success',
      'PartialLogout',
    ]);
  });

  test('ends just the named logins, in any browser, and is partial without their cookies', async () => {
    const agents = [
      await logIn('alice', 's1'),
      await logIn('alice', 's2'),
      await logIn('bob', 's1'),
    ];
    const states = () => Promise.all(agents.map((agent) => isLoggedIn(site, agent)));
    const bob = agents[2];
    await useApp(site.notes, bob);
    expect(statusOf(await redirect(bob, request('carol', 's1')))).toEqual(['Success']);
    expect(statusOf(await redirect(bob, request('alice', 's1')))).toEqual([
      'Success',
      'PartialLogout',
    ]);
    expect(await states()).toEqual([false, true, true]);
    expect(statusOf(await post(new Agent(APPS), request('alice')))).toEqual([
      'Success',
      'PartialLogout',
    ]);
    expect(await states()).toEqual([false, false, true]);
  });

  test('leaves a newer login in the same browser alone', async () => {
    const agent = await logIn('alice', 's2', await logIn('alice', 's1'));
    expect(statusOf(await redirect(agent, request('alice', 's1')))).toEqual([
      'Success',
      'PartialLogout',
    ]);
    expect(await isLoggedIn(site, agent)).toBe(true);
  });

  test("ends the same person's later login at another service, and nobody else's", async () => {
    const alice = await logIn('alice', 's1');
    await mounted.enter(await alice.press('Add: mfa'), 'alice');
    await mounted.logIn(site, 'alice', 'mfa', alice);
    const shared = await mounted.logIn(site, 'root', 'mfa', await logIn('bob', 's1'));
    await redirect(alice, request('alice', 's1'));
    await redirect(shared, request('bob', 's1'));
    expect([await isLoggedIn(site, alice), await isLoggedIn(site, shared)]).toEqual([false, true]);
  });

  test('that is unsigned, wrongly signed, misdirected, old or replayed ends nothing', async () => {
    const used = request('alice');
    await redirect(new Agent(APPS), used);
    const alice = await logIn('alice', 's1');
    const codes = [];
    for (const args of [
      [request('alice'), null],
      [request('alice'), identity('sp')],
      [request('alice', '', { issuer: 'urn:other' })],
      [request('alice', '', { destination: `${APPS}/other` })],
      [request('alice', '', { until: idp.inMinutes(-5) })],
      [used],
    ])
      codes.push(/ERR_STUCK_(\w+)/.exec((await redirect(alice, ...args)).text)[1]);
    expect(codes).toEqual(['UNSIGNED', 'SIGNATURE', 'ISSUER', 'DESTINATION', 'EXPIRED', 'REPLAY']);
    expect(await isLoggedIn(site, alice)).toBe(true);
  });
});

describeWith('simplesamlphp')('a logout at SimpleSAMLphp', () => {
  test.each([
    ['a persistent NameID', {}],
    ['a transient NameID', { subjectAttribute: 'uid' }],
  ])('with %s ends the logins at the broker and its applications', async (_, options) => {
    const upstream = await startSimpleSamlPhp();
    const site = await start({ idpMetadata: upstream.metadata, ...options });
    upstream.trust((await new Agent().get(`${site.base}/login/saml/metadata`)).body);
    const alice = await new Agent(APPS).get(
      `${site.base}/login/saml/start?next=${site.base}/portal`,
    );
    await signIn(alice, 'alice');
    for (const app of [site.notes, site.wiki]) await useApp(app, alice);

    const end = `${upstream.origin}/logout.php`;
    await alice.get(`${upstream.origin}/saml2/idp/SingleLogoutService.php?ReturnTo=${end}`);
    await deliver(alice);
    expect(await logOutOfApps(site, alice)).toEqual(['notes', 'wiki']);
    expect([alice.url.split('?')[0], await isLoggedIn(site, alice)]).toEqual([end, false]);
  });
});

describeWith('simplesamlphp', 'chromium')('in a browser', () => {
  test("another site's POST of a logout ends the login at a connector", async () => {
    const [upstream, at, notes] = [
      await startSimpleSamlPhp(),
      await listen('localhost'),
      await listen(),
    ];
    const serveNotes = (idpMetadata) => {
      const app = express().use(
        connector({ baseUrl: notes.origin, saml: { idpMetadata, ...identity('sp') } }),
      );
      app.get('/me', (req, res) => res.send(req.identity.getNameId() ? 'in' : 'out'));
      app.get('/', async (req, res) => (await req.identity.authenticate()) && res.redirect('/me'));
      notes.server.removeAllListeners('request').on('request', app);
    };
    const textAt = async (url) => (await fetch(url)).text();
    serveNotes(upstream.metadata);
    const site = await startBroker({
      at,
      services: [samlService({ idpMetadata: upstream.metadata })],
      applications: [{ metadata: await textAt(`${notes.origin}/saml/metadata`), consent: false }],
    });
    serveNotes(await textAt(`${site.base}/saml/metadata`));
    upstream.trust(await textAt(`${site.base}/login/saml/metadata`));

    const browser = await launchBrowser();
    try {
      const page = await browser.newPage();
      const answers = [];
      page.on(
        'request',
        (request) =>
          request.url().includes('SingleLogoutService.php?SAMLResponse') &&
          answers.push(request.url()),
      );
      await page.goto(notes.origin);
      await page.locator('[name=username]').fill('alice');
      await page.locator('[name=password]').fill('pw');
      await page.locator('[name=password]').press('Enter');
      await page.waitForURL(`${notes.origin}/me`);
      expect(await page.innerText('body')).toBe('in');

      const end = `${upstream.origin}/logout.php`;
      await page.goto(`${upstream.origin}/saml2/idp/SingleLogoutService.php?ReturnTo=${end}`, {
        waitUntil: 'commit',
      });
      await page.waitForURL((url) => url.href.startsWith(end));
      expect(answers.map((url) => idp.readRedirect(url).xml.match(/(?<=:status:)\w+/g))).toEqual([
        ['Success'],
      ]);
      await page.goto(`${notes.origin}/me`);
      expect(await page.innerText('body')).toBe('out');
    } finally {
      await browser.close();
    }
  });
});

describe("an OpenID provider's back-channel logout", () => {
  test('ends the login of that session, once, and only under its signature', async () => {
    const broker = await initBroker();
    const url = `${broker.base}/login/oidc/logout`;
    const { clientSecret, ...oidc } = await startOidcProvider(`${broker.base}/login/oidc`, url);
    const secret = { file: broker.write('secret', clientSecret) };
    broker.configure(
      (config) => (config.broker.services = [{ oidc: { ...oidc, clientSecret: secret } }]),
    );
    await broker.serve();
    const logIn = async () =>
      (await new Agent().get(`${broker.base}/portal`)).press('Sign in', { username: 'alice' });
    const agents = [await logIn(), await logIn()];
    const states = () => Promise.all(agents.map((agent) => isLoggedIn(broker, agent)));

    await (await agents[0].get(`${oidc.issuer}/session/end`)).press('Log out', { logout: 'yes' });
    const token = (await new Agent().get(`${oidc.issuer}/logout-token`)).body;
    const send = async (logout_token) => (await new Agent().post(url, { logout_token })).status;
    const unsigned = `${Buffer.from('{"alg":"none"}').toString('base64url')}.${token.split('.')[1]}.`;
    for (const bad of ['', unsigned, `${token.slice(0, -8)}AAAAAAAA`])
      expect(await send(bad)).toBe(400);
    expect(await states()).toEqual([true, true]);
    expect([await send(token), await send(token)]).toEqual([200, 400]);
    expect(await states()).toEqual([false, true]);
  });

  test.each([
    [{ iss: 'urn:other' }, 'another issuer'],
    [{ aud: ['other'] }, 'another client'],
    [{ iat: 1 }, 'not valid now'],
    [{ iat: undefined }, 'not valid now'],
    [{ exp: 1 }, 'not valid now'],
    [{ events: undefined }, 'logout event'],
    [{ nonce: 'n' }, 'no nonce'],
    [{ sid: undefined }, 'a sub or a sid'],
  ])('refuses a token with %p', (change, reason) => {
    const events = { 'http://schemas.openid.net/event/backchannel-logout': {} };
    const claims = { iss: 'urn:op', aud: 'us', iat: Date.now() / 1000, jti: '1', sid: 's', events };
    const read = (given) =>
      readLogoutClaims(given, { issuer: 'urn:op', clientId: 'us', skewMs: 1000 });
    expect(read(claims).sessionId).toBe('s');
    expect(() => read({ ...claims, ...change })).toThrow(reason);
  });
});
