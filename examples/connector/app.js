// An application that knows nothing of federation. Its settings decide between SAML and OpenID Connect.
const { existsSync, readFileSync } = require('node:fs');
const express = require('express');
const { connector } = require('saml-stuck/connector');

const { BASE_URL: baseUrl = 'http://localhost:4600', ISSUER: issuer, ...env } = process.env;
const read = (file) => (existsSync(file) ? readFileSync(file) : undefined);
const [privateKey, certificate] = [read('sp-key.pem'), read('sp-cert.pem')];
const saml = { idpMetadata: read('idp-metadata.xml'), privateKey, certificate };
const oidc = { issuer, clientId: env.CLIENT_ID, clientSecret: env.CLIENT_SECRET, privateKey };

const app = express();
app.use(connector({ baseUrl, ...(issuer ? { oidc } : { saml }) }));
app.get('/', async ({ identity }, res) => {
  if (!(await identity.authenticate())) return;
  const key = await identity.getKey('vault').catch(() => undefined); // Not every provider has keys
  res.json({ user: identity.getNameId(), mail: identity.getAttribute('mail'), key: key?.id });
});
app.get('/logout', ({ identity }) => identity.logout('/bye'));
app.get('/bye', ({ query }, res) => {
  const partly = 'You are logged out here, but maybe not everywhere. Delete your cookies.';
  res.type('text').send(query.logout === 'partial' ? partly : 'You are logged out.');
});
app.listen(new URL(baseUrl).port, '127.0.0.1', () => console.log(`Open ${baseUrl}`));
