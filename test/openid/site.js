// A broker that serves OpenID Connect, and a client that is written out by hand so that a test can get any step wrong.
const { fork } = require('node:child_process');
const { createHash, randomBytes, randomUUID } = require('node:crypto');
const { once } = require('node:events');
const { join } = require('node:path');
const { unwrapIdTokenKeys } = require('saml-stuck/sp');
const { APPS, MASTER, enter } = require('../broker/mounted');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { freePort } = require('../support/ports');
const { newFolder } = require('../support/programs');

const children = [];
afterAll(() => Promise.all(children.splice(0).map(stop)));

async function stop(child) {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill('SIGKILL');
  await once(child, 'exit');
}

/**
 * Starts a node. `call('broker.accounts.suspend', id)` runs there.
 * `{ beside: site }` starts another node of that broker, and `{ after: site }` restarts it.
 */
async function startNode({ beside, after, prefix = '', execArgv = [], ...options } = {}) {
  await after?.stop();
  const port = after?.port ?? (await freePort());
  const { database = join(newFolder(), 'keys.db'), base = `http://127.0.0.1:${port}${prefix}` } =
    beside ?? after ?? {};
  const child = fork(require.resolve('./node'), {
    env: process.env,
    execArgv,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  children.push(child);
  const waiting = new Map();
  child.on('message', ({ id, ...answer }) => waiting.get(id)(answer));
  const call = async (path, ...args) => {
    const id = randomUUID();
    const { result, error } = await new Promise((resolve) => {
      waiting.set(id, resolve);
      child.send({ id, path, args });
    });
    if (error) throw Object.assign(new Error(error.message), error);
    return result;
  };
  await call('start', {
    port,
    prefix,
    database,
    masterKey: MASTER.toString('hex'),
    baseUrl: base,
    signingKey: identity('idp').privateKey,
    certificate: identity('idp').certificate,
    requestsPerMinute: 100_000,
    ...options,
  });
  const broker = { inviteAdministrator: () => call('broker.inviteAdministrator') };
  return {
    base,
    broker,
    call,
    database,
    port,
    own: `http://127.0.0.1:${port}${prefix}`,
    stop: () => stop(child),
  };
}

/** What `applications` declares for a client with the key `vault`. */
function declared(clientId, more) {
  return {
    clientId,
    clientSecret: `secret of ${clientId}`,
    redirectUris: [`${APPS}/callback`],
    postLogoutRedirectUris: [`${APPS}/bye`],
    encryptionKey: identity('sp').certificate,
    services: ['password'],
    consent: false,
    keys: [{ name: 'vault' }],
    ...more,
  };
}

const form = (fields) =>
  new URLSearchParams(Object.entries(fields).filter(([, value]) => value !== undefined));
const claimsOf = (idToken) => JSON.parse(Buffer.from(idToken.split('.')[1], 'base64url'));

/** What the agent was about to deliver to the application. */
function answerOf({ held, url, text }) {
  if (!held) throw new Error(`No answer, at ${url}: ${text}`);
  const { searchParams, hash } = new URL(held.url);
  return {
    ...Object.fromEntries([...searchParams, ...new URLSearchParams(hash.slice(1))]),
    ...held.fields,
  };
}

function clientOf(site, clientId, clientSecret = `secret of ${clientId}`) {
  const verifier = randomBytes(32).toString('base64url');
  const client = {
    request: (more) =>
      form({
        client_id: clientId,
        response_type: 'code',
        scope: 'openid',
        redirect_uri: `${APPS}/callback`,
        state: 'a <state>',
        nonce: 'nonce',
        code_challenge: createHash('sha256').update(verifier).digest('base64url'),
        code_challenge_method: 'S256',
        ...more,
      }),
    visit: (agent, more) => agent.get(`${site.base}/oidc/authorize?${client.request(more)}`),
    /** Logs the user in if asked to, and agrees to what follows. */
    async authorize(agent, name, more) {
      await client.visit(agent, more);
      if (!agent.held && agent.body.includes('name="password"')) await enter(agent, name);
      if (!agent.held) await agent.press(agent.body.includes('>Allow') ? 'Allow' : 'Continue');
      return answerOf(agent);
    },
    async redeem(code, more, { at = site.base, headers } = {}) {
      const credentials = !headers && { client_id: clientId, client_secret: clientSecret };
      const grant = {
        grant_type: 'authorization_code',
        code,
        code_verifier: verifier,
        redirect_uri: `${APPS}/callback`,
      };
      const body = form({ ...grant, ...credentials, ...more });
      const response = await fetch(`${at}/oidc/token`, { method: 'POST', body, headers });
      return { status: response.status, ...(await response.json()) };
    },
    /** A whole login. `keys` has each key's newest version in hex. */
    async logIn(agent, name, more) {
      const tokens = await client.redeem((await client.authorize(agent, name, more)).code);
      if (!tokens.id_token) throw new Error(JSON.stringify(tokens));
      const claims = claimsOf(tokens.id_token);
      const opened = await unwrapIdTokenKeys(claims, { privateKey: identity('sp').privateKey });
      const keys = Object.fromEntries(
        opened.names.map((each) => [each, opened.get(each).export().toString('hex')]),
      );
      return { ...tokens, claims, keys, opened };
    },
    async userinfo(token) {
      const response = await fetch(`${site.base}/oidc/userinfo`, {
        headers: { authorization: `Bearer ${token}` },
      });
      return { status: response.status, ...(await response.json()) };
    },
  };
  return client;
}

const newAgent = () => new Agent(APPS);

module.exports = { answerOf, claimsOf, clientOf, declared, newAgent, startNode };
