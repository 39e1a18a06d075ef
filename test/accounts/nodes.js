// Two broker nodes with one address and one store, and each act as the requests of a browser.
const { memoryStore } = require('saml-stuck/plugins/memory');
const { APPS, accountOf, application, enter, logIn } = require('../broker/mounted');
const { openKeyring, passwordService, startBroker, useApp } = require('../broker/mounted');
const { intercepted } = require('../broker/people');
const { listen } = require('../sso/host');
const { Agent } = require('../support/agent');
const { LEVELS, SERVICES } = require('./model');

/** A browser whose every request the load balancer gives to one node. */
class Browser extends Agent {
  constructor(origin, cookies) {
    super(APPS);
    Object.assign(this, { port: new URL(origin).port, cookies: new Map(cookies) });
  }

  send(target, ...rest) {
    const url = new URL(target, this.url);
    if (url.origin !== APPS) url.port = this.port;
    return super.send(url.href, ...rest);
  }

  get isAtLogin() {
    return !this.held && new URL(this.url).pathname === '/login';
  }

  /** Any other end, such as a server error, fails the test. */
  get isRefused() {
    if (this.status === 403 || this.isAtLogin) return true;
    // A link whose session ends halfway is told that it has expired.
    if (this.status === 400 && this.text.includes('expired')) return true;
    if (this.status === 200) return false;
    throw new Error(`${this.status} at ${this.url}: ${this.text}`);
  }

  /** The id that the portal's page has for a credential. */
  idOf(name) {
    const forms = Array.from(this.document.getElementsByTagName('form'));
    const form = forms.find(({ textContent }) => textContent.includes(`${name}@`));
    const inputs = Array.from(form?.getElementsByTagName('input') ?? []);
    return inputs.find((each) => each.getAttribute('name') === 'id')?.getAttribute('value');
  }
}

/** Each act gives what the browser saw, or nothing if it was refused. */
class Nodes {
  #nodes = [];

  /** Starts both, with an application that has an optional key at each level. Gives the administrator's login. */
  async start(accounts) {
    const store = memoryStore();
    this.accounts = accounts;
    for (const index of [0, 1]) {
      const node = (this.#nodes[index] = await listen());
      // On a busy machine, a server could close an idle connection just as it is used again.
      node.server.keepAliveTimeout = 0;
      node.keyring = await openKeyring(intercepted(store, () => node.beforeCommit?.()));
      await this.configure(index, SERVICES);
    }
    const { site } = this.#nodes[0];
    const root = await logIn(site, 'root', 'staff');
    const login = { cookies: root.cookies, csrf: root.csrf, account: accountOf(root) };
    await (await root.get(await site.broker.inviteAdministrator())).press('Become');
    this.app = application(site);
    await root.press('Register', { metadata: this.app.metadata });
    for (const [row, level] of LEVELS.entries()) {
      const key = `key.${row}`;
      const fields = { [`${key}.name`]: level, [`${key}.level`]: level };
      await root.press('Save', { name: 'Notes', ...fields, [`${key}.need`]: 'optional' });
    }
    await (await root.get(this.app.page)).press('Approve');
    return login;
  }

  /** Restarts one node with these levels. */
  async configure(index, levels) {
    const node = this.#nodes[index];
    const issuerOf = (id) => (['password', 'mfa'].includes(id) ? 'urn:one-idp' : undefined);
    await node.site?.broker.close();
    node.site = await startBroker({
      at: { server: node.server, origin: this.#nodes[0].origin },
      keyring: node.keyring,
      accounts: this.accounts,
      requestsPerMinute: 100_000,
      services: Object.entries(levels).map(([id, level]) =>
        passwordService(id, LEVELS[level], ['mail'], issuerOf(id)),
      ),
    });
  }

  keyringOf(index) {
    return this.#nodes[index].keyring;
  }

  /** Holds the node's next commit until `meanwhile` is done. Without an argument, holds none. */
  holdCommit(index, meanwhile) {
    const node = this.#nodes[index];
    node.beforeCommit = meanwhile && (() => ((node.beforeCommit = undefined), meanwhile()));
  }

  perform(act) {
    const { origin, site } = this.#nodes[act.node];
    const browser = Object.assign(new Browser(origin, act.session?.cookies), { url: origin });
    return this[act.kind](browser, act, site);
  }

  async login(browser, { name, service }, site) {
    if ((await logIn(site, name, service, browser)).isRefused) return undefined;
    const { cookies, csrf } = browser;
    return { ...portalOf(browser), cookies, csrf, id: browser.idOf(name) };
  }

  async link(browser, { session: { csrf }, name, service }) {
    if ((await browser.post('/portal/link', { csrf, service })).isRefused) return undefined;
    if ((await enter(browser, name)).isRefused) return undefined;
    return { ...portalOf(browser), id: browser.idOf(name) };
  }

  async revoke(browser, { session: { csrf }, target }) {
    return changed(browser, '/portal/revoke', { csrf, id: target.id });
  }

  async administer(browser, { session: { csrf }, action, target }) {
    const fields = { csrf, action, account: target.account.id, id: target.id };
    return changed(browser, '/portal/account', fields);
  }

  async use(browser) {
    try {
      const { profile, keys } = await useApp(this.app, browser);
      return { level: LEVELS.indexOf(profile.assuranceLevel), nameId: profile.nameID, keys };
    } catch (error) {
      if (!browser.held && browser.isRefused) return undefined;
      throw error;
    }
  }

  async look(browser) {
    if ((await browser.get('/portal')).isRefused) return undefined;
    const seen = portalOf(browser);
    await browser.get(`/portal/account?id=${seen.account}`);
    return { ...seen, isAdministrator: !browser.isRefused };
  }
}

function portalOf(browser) {
  const [, level] = /at the assurance level (\w+)/.exec(browser.text);
  return { account: accountOf(browser), level: LEVELS.indexOf(level) };
}

/** Stops at the answer, as a change may end the session that would load the next page. */
async function changed(browser, path, fields) {
  browser.get = (location) => Object.assign(browser, { location });
  const { location } = await browser.post(path, fields);
  if (location) return location.startsWith('/portal') ? {} : undefined;
  expect(browser.status).toBe(403);
  return undefined;
}

module.exports = { Nodes };
