// Neither strangers nor one user can take the room that another user's login needs.
const { randomBytes } = require('node:crypto');
const express = require('express');
const { createKeyring } = require('../../src');
const { softwareProvider } = require('../../plugins/software');
const { sqliteStore } = require('../../plugins/sqlite');
const broker = require('../broker/mounted');
const { Visitor, loggedIn, redirectUrl, requestXml, startHost, statusOf } = require('../sso/host');
const idp = require('../strategy/foreign-idp');
const { site } = require('../strategy/site');
const { Agent } = require('../support/agent');
const sites = require('./sites');

const { answerFor, copyOf, flood, logInAt, newAgent, smallStore, startApp, watch } = sites;
const noise = (length) => randomBytes(length).toString('base64url').slice(0, length);

afterEach(() => jest.restoreAllMocks());

describe('the connector', () => {
  test('stores only its key for strangers, and a login from before them ends well', async () => {
    const store = smallStore();
    const [added, base] = [watch(store), await startApp({ store })];
    const bob = await newAgent().get(base);
    await flood(() => newAgent().get(base));
    await newAgent().get(`${base}/logout`);
    await newAgent().post(`${base}/saml/acs`, { RelayState: 'a', SAMLResponse: 'b' });
    expect(added()).toEqual(['daily-key']);
    expect((await answerFor(base, bob, 'bob')(bob)).body).toBe('bob');
  });

  test("ends a user's oldest session, and lets none of their answers in again", async () => {
    const base = await startApp({ store: smallStore() });
    const first = await newAgent().get(base);
    const [post, before] = [answerFor(base, first, 'mallory'), copyOf(first)];
    const bob = await logInAt(base, 'bob');
    await post(first);
    await flood(async () => expect((await logInAt(base, 'mallory')).body).toBe('mallory'));
    expect((await post(before)).status).toBe(401);
    expect((await first.get(`${base}/me`)).body).toBe('nobody');
    expect((await bob.get(`${base}/me`)).body).toBe('bob');
    expect((await logInAt(base, 'carol')).body).toBe('carol');
  });

  test('does not count sessions that have ended towards maxSessionsPerUser', async () => {
    const base = await startApp({ maxSessionsPerUser: 2 });
    const phone = await logInAt(base, 'alice');
    for (let count = 0; count < 3; count++)
      await (await logInAt(base, 'alice')).get(`${base}/logout`);
    expect((await phone.get(`${base}/me`)).body).toBe('alice');
    await logInAt(base, 'alice');
    await logInAt(base, 'alice');
    expect((await phone.get(`${base}/me`)).body).toBe('nobody');
  });

  test('keeps the cookies of 20 tabs with long URLs under 8 KB, and each tab arrives', async () => {
    const [base, agent, tabs] = [await startApp(), newAgent(), []];
    for (const length of [...Array(19).fill(1200), 5000]) {
      const to = `${base}/me?${noise(length)}`;
      await agent.get(`${base}/?to=${encodeURIComponent(to)}`);
      tabs.push({ to, post: answerFor(base, agent, 'alice') });
    }
    expect([...agent.cookies].flat().join('; ').length).toBeLessThan(8000);
    for (const { to, post } of tabs) expect((await post(agent)).url).toBe(to);
  });

  test("opens no cookie that was changed, or that has another login's name", async () => {
    const base = await startApp();
    const [one, two] = [await newAgent().get(base), await newAgent().get(base)];
    const [[[name, sealed]], [[, other]]] = [one.cookies, two.cookies];
    const post = answerFor(base, one, 'alice');
    const changed = (sealed[0] === 'A' ? 'B' : 'A') + sealed.slice(1);
    for (const value of [other, changed, sealed.slice(0, 20), 'slot.0']) {
      const agent = Object.assign(newAgent(), { cookies: new Map([[name, value]]) });
      expect((await post(agent)).status).toBe(401);
    }
    expect((await post(one)).body).toBe('alice');
  });
});

describe('Strategy', () => {
  test('stores only its key for strangers, whatever answers they bring', async () => {
    const store = smallStore();
    const [added, sp] = [watch(store), await site({ store, passive: true })];
    const id = await sp.start();
    await flood(() => sp.start());
    const reply = idp.message('LogoutResponse', idp.status(), { inResponseTo: id });
    await sp.send(`/saml?${idp.redirectQuery('SAMLResponse', reply, null)}`);
    await sp.post(
      idp.sign(idp.response('', { inResponseTo: id, codes: ['Responder', 'NoPassive'] })),
    );
    expect(added()).toEqual(['daily-key']);
    expect((await (await site({ store })).post(idp.answer(id))).status).toBe(200);
  });

  test('refuses an id that is changed, too old, or from an SP with another store', async () => {
    const sp = await site({ requestIdExpirationPeriodMs: 1000 });
    const now = jest.spyOn(Date, 'now').mockReturnValue(Date.now());
    const id = await sp.start();
    const changeAt = (at) => id.slice(0, at) + (id[at] === 'f' ? 'e' : 'f') + id.slice(at + 1);
    for (const bad of [...[1, 11, 20, 59].map(changeAt), `${id}0`, await (await site()).start()])
      expect((await sp.post(idp.answer(bad))).code).toBe('ERR_STUCK_IN_RESPONSE_TO');
    now.mockReturnValue(Date.now() + 1000);
    expect((await sp.post(idp.answer(id))).code).toBe('ERR_STUCK_IN_RESPONSE_TO');
  });

  test('accepts the answer to a request from before midnight', async () => {
    const midnight = new Date().setUTCHours(0, 0, 0, 0);
    const sp = await site({ requestIdExpirationPeriodMs: 25 * 3_600_000 });
    const now = jest.spyOn(Date, 'now').mockReturnValue(midnight - 1);
    const id = await sp.start();
    now.mockRestore();
    expect((await sp.post(idp.answer(id))).status).toBe(200);
  });

  test("lets others in after one user's many logins and logouts, and none of those again", async () => {
    const sp = await site({ store: smallStore() });
    const first = idp.answer(await sp.start());
    await sp.post(first);
    await flood(async () => {
      expect((await sp.login((id) => idp.answer(id, { keys: {} }))).status).toBe(200);
      expect((await sp.send('/logout')).status).toBe(302);
    });
    expect((await sp.post(first)).code).toBe('ERR_STUCK_REPLAY');
    expect((await sp.login((id) => idp.answer(id, { nameId: 'bob' }))).status).toBe(200);
  });

  test("sends the application's own id as it is, and takes one answer to it", async () => {
    const sp = await site({ generateUniqueId: () => '_mine' });
    expect(await sp.start()).toBe('_mine');
    expect((await sp.post(idp.answer('_mine'))).status).toBe(200);
    expect((await sp.post(idp.answer('_mine'))).code).toBe('ERR_STUCK_IN_RESPONSE_TO');
  });
});

describe('sso', () => {
  async function start(options) {
    const [store, masterKey] = [smallStore(sqliteStore), randomBytes(32)];
    const keyring = await createKeyring({ providers: [softwareProvider({ masterKey })], store });
    return { added: watch(store), host: await startHost({ policy: { keyring }, ...options }) };
  }
  const post = (visitor, xml, RelayState = '') =>
    visitor.postAcross('/saml/sso', {
      SAMLRequest: Buffer.from(xml).toString('base64'),
      RelayState,
    });

  test('stores nothing for strangers, on any of its routes', async () => {
    const { added, host } = await start({ devices: true });
    const stranger = new Visitor(host);
    await stranger.get(redirectUrl(requestXml()));
    await post(stranger, requestXml());
    await post(stranger, requestXml({ IsPassive: true }));
    expect(statusOf(await stranger.post('/cancel'))).toBe('Responder/AuthnFailed');
    expect((await stranger.get('/saml/devices')).path).toBe('/login');
    await stranger.post('/logout');
    expect(added()).toEqual([]);
  });

  test('lets a flood of the largest requests stop no later login, small or large', async () => {
    const { added, host } = await start();
    const large = () => [requestXml({ ID: `_${noise(4095)}` }), noise(16 * 1024)];
    const [alice, bob] = [new Visitor(host), new Visitor(host)];
    await post(alice, requestXml());
    await flood(() => post(new Visitor(host), ...large()));
    expect(added()).toEqual(['cookie-overflow']);
    const [xml, relayState] = large();
    await post(bob, xml, relayState);
    expect((await bob.logIn('bob')).fields.RelayState).toBe(relayState);
    expect(statusOf(await alice.logIn())).toBe('Success');
  });

  test('lets others in after one user has logged in from many browsers', async () => {
    const { host } = await start();
    const logIn = async (name) =>
      statusOf(await (await loggedIn(host, name)).get(redirectUrl(requestXml())));
    await flood(() => logIn('alice'));
    expect(await logIn('bob')).toBe('Success');
  });
});

describe('the broker', () => {
  async function start(options) {
    const store = smallStore();
    const keyring = await broker.openKeyring(store);
    const behindProxy = () => express().set('trust proxy', 1);
    const started = await broker.startBroker({ keyring, express: behindProxy, ...options });
    return { ...started, added: watch(store) };
  }
  const from = (address) => Object.assign(new Agent(), { headers: { 'x-forwarded-for': address } });

  test('logs a user in, and limits the rate, after strangers from many networks', async () => {
    jest.spyOn(Date, 'now').mockReturnValue(Date.now());
    const started = await start({ requestsPerMinute: 5 });
    await flood(async (count) => {
      const agent = await from(`192.0.2.${count}`).get(`${started.base}/login/password/start`);
      await agent.press('Continue', { username: 'bob', password: 'wrong' });
    });
    expect(started.added()).toEqual(['broker-rate']);
    const bob = await broker.logIn(started, 'bob', 'password', from('198.51.100.1'));
    expect(bob.text).toContain('Your account');
    for (let count = 0; count < 3; count++) await bob.get(`${started.base}/portal`);
    expect(bob.status).toBe(429);
  });

  test('lets an attempt succeed once, even for another user', async () => {
    const { base } = await start();
    const agent = await new Agent().get(`${base}/login/password/start?next=/portal`);
    const copy = Object.assign(new Agent(), agent, { cookies: new Map(agent.cookies) });
    expect((await broker.enter(agent, 'alice')).status).toBe(200);
    expect((await broker.enter(copy, 'bob')).status).toBe(400);
  });

  const counter = {
    ...broker.passwordService('code', 'low'),
    authenticate({ params, memory }) {
      if (params) memory.guesses = (memory.guesses ?? 0) + 1;
      return { prompt: { text: `Guesses: ${memory.guesses ?? 0}` } };
    },
  };

  test("does not let an earlier cookie turn a service's memory back", async () => {
    const { base } = await start({ services: [counter] });
    const agent = await new Agent().get(`${base}/login/code/start`);
    const first = new Map(agent.cookies);
    for (const count of [1, 2, 3]) {
      agent.cookies = new Map(first);
      expect((await agent.press('Continue')).text).toContain(`Guesses: ${count}`);
    }
  });

  test("goes on with a service's prompts while the store is full, and still counts its guesses", async () => {
    const { base } = await start({ services: [counter] });
    await flood(async () => (await new Agent().get(`${base}/login/code/start`)).press('Continue'));
    const agent = await new Agent().get(`${base}/login/code/start`);
    const first = new Map(agent.cookies);
    for (const count of [1, 2, 3]) {
      if (count === 3) agent.cookies = first;
      expect((await agent.press('Continue')).text).toContain(`Guesses: ${count}`);
    }
  });
});
