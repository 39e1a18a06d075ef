// A broker whose services state groups, with one declared application that has a key for each team.
const { Strategy: LocalStrategy } = require('passport-local');
const { passportService } = require('saml-stuck/broker');
const { unwrapKeys } = require('saml-stuck/sp');
const { identity } = require('../support/certificates');
const { application } = require('./mounted');
const { initBroker } = require('./served');

/** A login at it states the groups that `people` then has for the name. */
function directory(
  id,
  people,
  { issuer = `urn:test:${id}`, attributes = ['mail', 'groups'] } = {},
) {
  return passportService({
    id,
    attributes,
    strategy: new LocalStrategy((name, password, done) => done(null, { name })),
    fields: [
      { name: 'username', label: 'Name' },
      { name: 'password', label: 'Password', type: 'password' },
    ],
    identify: ({ name }) => ({
      issuer,
      subject: name,
      attributes: { mail: [`${name}@example.org`], groups: people[name] },
    }),
  });
}

/** What `applications` takes, for the application of this name. */
const declared = (name, options, sp) => ({
  metadata: application({ base: 'https://unused.example' }, name, sp).metadata,
  consent: false,
  ...options,
});

/** Logs in to the application. Gives each key's versions in hex, newest first, or else the text of the page that came. */
async function keysAt(app, agent) {
  await app.visit(agent);
  if (!agent.held && agent.text.includes('Are you new here?')) await agent.press('Continue');
  if (!agent.held) return agent.text;
  const { profile } = await app.received(agent);
  const keys = [...(await unwrapKeys(profile, { privateKey: identity('sp').privateKey }))];
  const byName = {};
  for (const key of keys.sort((a, b) => b.version - a.version))
    (byName[key.name] ??= []).push(key.export().toString('hex'));
  return byName;
}

async function eventsOf(keyring, action) {
  const found = [];
  for await (const event of keyring.audit.query()) if (event.action === action) found.push(event);
  return found;
}

/** A broker's folder with the tests' signing key. `serveWith` puts services and declared applications into its file. */
async function servedBroker() {
  const broker = await initBroker();
  broker.write('signing.key', identity('idp').privateKey);
  broker.write('signing.crt', identity('idp').certificate);
  const inFile = (each, at) => ({ ...each, metadata: broker.write(`${at}.xml`, each.metadata) });
  function serveWith(services, applications) {
    broker.configure((config) =>
      Object.assign(config.broker, { services, applications: applications.map(inFile) }),
    );
    return broker.serve();
  }
  return { ...broker, serveWith };
}

module.exports = { declared, directory, eventsOf, keysAt, servedBroker };
