/** Fills the login form of SimpleSAMLphp that the agent is at, and delivers the answer. */
async function signIn(agent, username) {
  await agent.post(agent.url, { ...hiddenFields(agent), username, password: 'pw' });
  return deliver(agent);
}

/** Sends the form with which SimpleSAMLphp posts a message, if the agent is at one. */
function deliver(agent) {
  const fields = hiddenFields(agent);
  if (agent.held || !(fields.SAMLResponse ?? fields.SAMLRequest)) return agent;
  const action = agent.document.getElementsByTagName('form')[0].getAttribute('action');
  return agent.post(action, fields, { crossSite: true });
}

function hiddenFields({ document }) {
  return Object.fromEntries(
    Array.from(document.getElementsByTagName('input'))
      .filter((input) => input.getAttribute('type') === 'hidden')
      .map((input) => [input.getAttribute('name'), input.getAttribute('value')]),
  );
}

module.exports = { deliver, signIn };
