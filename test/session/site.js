// An IdP with `sso` and a key server, and the means to log in to it and to make later requests.
const { attributeAuthority } = require('../../src/idp');
const { extractKeys, KeyClient, sessionKeys } = require('../../src/sp');
const { loggedIn, nodeSaml, startHost } = require('../sso/host');
const { identity } = require('../support/certificates');
const { ALICE, memoryKeyring, samlifySp, SP } = require('../support/login');

const BOB = { id: 'u2', email: 'bob@example.org' };
const MINUTE = 60_000;
const TEAM = { name: 'team', owner: { group: 'sales' }, app: SP };
const VAULT = { name: 'vault', owner: { user: ALICE.id }, app: SP };
const { privateKey } = identity('sp');

const usual = ({ user }) => [
  { name: 'vault', owner: { user: user.id } },
  { name: 'team', owner: TEAM.owner, optional: true },
];

/** Moves the clock of both sides on. */
function later(ms) {
  const now = new Date(Date.now() + ms);
  jest.useFakeTimers({ now, advanceTimers: true, doNotFake: REAL_TIMERS });
}
const REAL_TIMERS = [
  ...['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'setImmediate'],
  ...['clearImmediate', 'nextTick', 'queueMicrotask', 'performance', 'hrtime'],
];
afterEach(() => jest.useRealTimers());

/** What `middleware` makes of a session that holds `stored`. */
async function request(middleware, stored) {
  const req = { user: JSON.parse(JSON.stringify({ keys: stored })) };
  await new Promise((resolve, reject) => {
    middleware(req, {}, (error) => (error ? reject(error) : resolve()));
  });
  return req.user.keys;
}

async function startSite({
  release = usual,
  sp = samlifySp(),
  authority,
  limits,
  ...options
} = {}) {
  const keyring = options.keyring ?? (await memoryKeyring());
  const host = await startHost({
    policy: { keyring, release, limits },
    serviceProviders: [sp],
    ...options.host,
  });
  const server = { queries: 0, isDown: false, refusals: [], users: [ALICE, BOB] };
  const handler = attributeAuthority(host.idp, {
    findUser: (nameId) => server.users.find(({ email }) => email === nameId),
    refresh: { serviceProviders: [sp] },
    onError: ({ code }) => server.refusals.push(code),
    ...authority,
  });
  host.app.post('/saml/query', (req, res, next) => {
    server.queries++;
    if (server.isDown) res.status(503).end();
    else handler(req, res, next);
  });
  const client = (more) =>
    new KeyClient({
      idpMetadata: host.idp.getMetadata(),
      entityId: SP,
      privateKey,
      retries: 0,
      ...more,
    });

  /** A new process of the application. */
  const node = (more) => {
    const middleware = sessionKeys({ privateKey, refresh: client(), ...more });
    return ({ stored }) => request(middleware, stored);
  };
  async function logIn(name = 'alice', earlier) {
    const visitor = earlier ?? (await loggedIn(host, name));
    const saml = nodeSaml(host);
    const { fields } = await visitor.get(await saml.getAuthorizeUrlAsync('', {}));
    const { profile } = await saml.validatePostResponseAsync(fields);
    return { visitor, profile, stored: extractKeys(profile) };
  }
  return { client, host, keyring, logIn, node, server };
}

/** The code of what `use` throws, without its prefix. */
async function codeOf(use) {
  try {
    await use();
    return 'no error';
  } catch (error) {
    return error.code?.replace('ERR_STUCK_', '') ?? error;
  }
}

module.exports = { BOB, MINUTE, TEAM, VAULT, codeOf, later, request, startSite };
