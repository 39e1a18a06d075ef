// A broker inside an Express application, whose services are passwords at three levels.
const { randomBytes } = require('node:crypto');
const { SAML } = require('@node-saml/node-saml');
const { Strategy: LocalStrategy } = require('passport-local');
// The broker serves a script that the build makes, so these suites load the built package.
const { createKeyring } = require('saml-stuck');
const { createBroker, passportService } = require('saml-stuck/broker');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { softwareProvider } = require('saml-stuck/plugins/software');
const { unwrapKeys } = require('saml-stuck/sp');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { listen } = require('../support/listen');

const MASTER = randomBytes(32);
const APPS = 'https://apps.example';
const keyrings = [];
afterEach(() => Promise.all(keyrings.splice(0).map((keyring) => keyring.close())));

function passwordService(id, level, attributes = ['mail', 'displayName'], issuer = undefined) {
  return passportService({
    id,
    level,
    attributes,
    strategy: new LocalStrategy((name, password, done) =>
      done(null, password === 'pw' && { name }),
    ),
    fields: [
      { name: 'username', label: 'Name' },
      { name: 'password', label: 'Password', type: 'password' },
    ],
    identify: ({ name }) => ({
      issuer,
      subject: name,
      attributes: {
        mail: name === 'nomail' ? [] : `${name}@example.org`,
        displayName: [`<b>${name}`],
        secret: ['x'],
      },
    }),
  });
}

async function openKeyring(store = memoryStore()) {
  const keyring = await createKeyring({
    providers: [softwareProvider({ masterKey: MASTER })],
    store,
  });
  keyrings.push(keyring);
  return keyring;
}

async function startBroker({
  express = require('express'),
  prefix = '',
  before = [],
  at,
  ...options
} = {}) {
  const { server, origin } = at ?? (await listen());
  const [base, log] = [origin + prefix, []];
  const keyring = options.keyring ?? (await openKeyring());
  const broker = await createBroker({
    baseUrl: base,
    signingKey: identity('idp').privateKey,
    certificate: identity('idp').certificate,
    services: [
      passwordService('password', 'low'),
      passwordService('mfa', 'substantial'),
      passwordService('card', 'high', []),
    ],
    log: (entry) => log.push(entry),
    ...options,
    keyring,
  });
  const app = express().use(prefix || '/', ...before, broker);
  server.removeAllListeners('request').on(
    'request',
    app.get('/other', (req, res) => res.send('the host')),
  );
  return { at: { server, origin }, base, broker, keyring, log };
}

const enter = (agent, username) => agent.press('Continue', { username, password: 'pw' });

/** An agent that is logged in at the portal. */
async function logIn({ base }, name, service = 'password', agent = new Agent(APPS)) {
  await agent.get(`${base}/login/${service}/start?next=${base}/portal`);
  return enter(agent, name);
}

const accountOf = ({ body }) => /Account <code>(\w+)/.exec(body)[1];

async function administrator(site) {
  const agent = await logIn(site, 'root', 'mfa');
  await agent.get(await site.broker.inviteAdministrator());
  return agent.press('Become an administrator');
}

/** Plain node-saml, as an application of the broker. */
function application({ base }, name = 'notes', options = {}) {
  const { privateKey, certificate } = identity('sp');
  const entityId = `${APPS}/${name}`;
  const settings = {
    issuer: entityId,
    callbackUrl: `${entityId}/acs`,
    entryPoint: `${base}/saml/sso`,
    idpCert: identity('idp').certificate,
    decryptionPvk: privateKey,
    ...options,
  };
  return {
    entityId,
    page: `${base}/portal/application?id=${encodeURIComponent(entityId)}`,
    metadata: new SAML(settings).generateServiceProviderMetadata(
      certificate,
      options.privateKey && certificate,
    ),
    visit: async (agent, more) =>
      agent.get(await new SAML({ ...settings, ...more }).getAuthorizeUrlAsync('', {})),
    /** What the agent was about to deliver. */
    async received(agent) {
      if (!agent.held) throw new Error(`No response, at ${agent.url}: ${agent.text}`);
      const { profile } = await new SAML(settings).validatePostResponseAsync(agent.held.fields);
      const keys = await unwrapKeys(profile, { privateKey });
      return {
        profile,
        keys: Object.fromEntries([...keys].map((key) => [key.name, key.export().toString('hex')])),
      };
    },
  };
}

/** Registers it with the key `vault` and whatever `fields` change, and has it approved. */
async function register(site, admin, app, fields = {}, owner = admin) {
  await owner.get(`${site.base}/portal/applications`);
  await owner.press('Register', { metadata: app.metadata });
  await owner.press('Save', { name: 'Notes', 'key.0.name': 'vault', ...fields });
  await admin.get(app.page);
  await admin.press('Approve');
  return app;
}

/** Logs in to the application, consenting if asked. */
async function useApp(app, agent) {
  await app.visit(agent);
  if (!agent.held) await agent.press('Allow');
  return app.received(agent);
}

module.exports = {
  APPS,
  MASTER,
  accountOf,
  administrator,
  application,
  enter,
  logIn,
  openKeyring,
  passwordService,
  register,
  startBroker,
  useApp,
};
