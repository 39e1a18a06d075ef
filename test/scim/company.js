// A broker whose services `corp` and `other` send no groups at login, and each have a SCIM token.
const { declared, directory, keysAt } = require('../broker/company');
const { application, logIn, startBroker } = require('../broker/mounted');
const { scimClient } = require('./client');

const TOKENS = { corp: 'c'.repeat(32), next: 'n'.repeat(32), other: 'o'.repeat(32) };

async function startCompany(options) {
  const groups = { corp: ['sales', 'legal', 'g-1'] };
  const site = await startBroker({
    entityId: 'urn:test:broker',
    services: ['corp', 'other'].map((id) => directory(id, {}, { attributes: ['mail'] })),
    applications: [
      declared('notes', { keys: [{ name: 'vault' }, { name: 'team', owner: 'group', groups }] }),
    ],
    scim: { corp: { token: [TOKENS.corp, TOKENS.next] }, other: { token: TOKENS.other } },
    ...options,
  });
  const clientOf = (service, token = TOKENS[service]) =>
    scimClient(`${site.base}/scim/${service}/v2`, token);
  /** What a new login gets: each key's versions, or the text of a refusal. */
  async function keysOf(name, service = 'corp') {
    const agent = await logIn(site, name, service);
    return agent.status === 200 ? keysAt(application(site), agent) : agent.text;
  }
  const teamsOf = async (...login) =>
    Object.keys(await keysOf(...login))
      .filter((name) => name !== 'vault')
      .sort();
  return { ...site, clientOf, keysOf, scim: clientOf('corp'), teamsOf };
}

module.exports = { TOKENS, startCompany };
