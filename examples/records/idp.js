// The IdP and key server of the records application.
const { existsSync, readFileSync, rmSync } = require('node:fs');
const express = require('express');
const samlify = require('samlify');
const { createKeyring } = require('saml-stuck');
const { attributeAuthority, sso, withKeys } = require('saml-stuck/idp');
const { softwareProvider } = require('saml-stuck/plugins/software');
const { sqliteStore } = require('saml-stuck/plugins/sqlite');

const { IDP_URL = 'http://127.0.0.1:4501', SP_URL = 'http://localhost:4500' } = process.env;
const { post, redirect } = samlify.Constants.namespace.binding;

const USERS = [
  { id: 'u1', name: 'alice', tenant: 't1' },
  { id: 'u2', name: 'bob', tenant: 't1' },
  { id: 'u3', name: 'carol', tenant: 't2' },
];

function release({ user, via, login }) {
  // Optional, so that a user whose own keys are destroyed can still log in.
  const own = { owner: { user: user.id }, optional: true };
  const inbox = { name: 'inbox', type: 'ec-p256', ...own };
  // About a user who is away, the application learns only the public half of the inbox.
  if (via === 'query' && !login) return [{ ...inbox, publicOnly: true }];
  return [
    inbox,
    { name: 'vault', ...own },
    { name: 'company', owner: { group: user.tenant } },
    { name: 'search', owner: { group: user.tenant }, type: 'hmac-sha256' },
  ];
}

// Stands in for your real login.
function authenticate(req, res, next) {
  req.user = USERS.find(
    ({ name }) => req.headers.authorization === `Basic ${btoa(`${name}:${name}-demo`)}`,
  );
  if (req.user) next();
  else res.set('WWW-Authenticate', 'Basic realm="records"').sendStatus(401);
}

async function main() {
  const keyring = await createKeyring({
    providers: [softwareProvider({ masterKey: readFileSync('master.key') })],
    store: sqliteStore('keys.db'),
    create: existsSync('first-start'),
  });
  rmSync('first-start', { force: true });
  const plainIdp = samlify.IdentityProvider({
    entityID: 'urn:example:idp',
    privateKey: readFileSync('idp-key.pem'),
    signingCert: readFileSync('idp-cert.pem'),
    singleSignOnService: [{ Binding: redirect, Location: `${IDP_URL}/saml/sso` }],
    singleLogoutService: [{ Binding: redirect, Location: `${IDP_URL}/saml/slo` }],
  });
  const idp = withKeys(plainIdp, {
    keyring,
    release,
    nameId: ({ user }) => user.id,
    attributes: ({ user }) => ({ tenant: user.tenant }),
  });
  const serviceProviders = [
    samlify.ServiceProvider({
      entityID: 'urn:example:records',
      encryptCert: readFileSync('sp-cert.pem'),
      signingCert: readFileSync('sp-cert.pem'),
      assertionConsumerService: [{ Binding: post, Location: `${SP_URL}/saml/acs` }],
    }),
  ];
  const findUser = (nameId) => USERS.find(({ id }) => id === nameId);

  express()
    .post(
      '/saml/query',
      attributeAuthority(idp, { serviceProviders, refresh: { serviceProviders }, findUser }),
    )
    .use(sso(idp, { serviceProviders, authenticate }))
    .listen(new URL(IDP_URL).port, '127.0.0.1')
    .on('listening', () => console.log(`The IdP is at ${IDP_URL}`));
}

main();
