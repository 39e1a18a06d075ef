// The IdP and SP that every scenario uses: the built package, RSA-2048 keys, and the stores as shipped.
const { randomBytes } = require('node:crypto');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { createKeyring } = require('saml-stuck');
const { withKeys } = require('saml-stuck/idp');
const { softwareProvider } = require('saml-stuck/plugins/software');
const { sqliteStore } = require('saml-stuck/plugins/sqlite');
const { Strategy } = require('saml-stuck/sp');
const samlify = require('samlify');
const { identity } = require('../test/support/certificates');

const IDP = 'https://idp.example/metadata';
const SP = 'https://sp.example/metadata';
const ACS = 'https://sp.example/acs';
const REQUEST = { extract: { request: { id: '_request' } } };
const { post, redirect } = samlify.Constants.namespace.binding;

const folder = mkdtempSync(join(tmpdir(), 'stuck-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

function stockIdp({ origin = 'https://idp.example', ...settings } = {}, pair = identity('idp')) {
  return samlify.IdentityProvider({
    entityID: IDP,
    privateKey: pair.privateKey,
    signingCert: pair.certificate,
    singleSignOnService: [{ Binding: redirect, Location: `${origin}/sso` }],
    singleLogoutService: [{ Binding: redirect, Location: `${origin}/slo` }],
    ...settings,
  });
}

/** It asks for both signatures, so that stock samlify makes two, as we always do. */
function samlifySp(certificate = identity('sp').certificate) {
  return samlify.ServiceProvider({
    entityID: SP,
    signingCert: certificate,
    encryptCert: certificate,
    wantAssertionsSigned: true,
    wantMessageSigned: true,
    assertionConsumerService: [{ Binding: post, Location: ACS }],
    singleLogoutService: [{ Binding: post, Location: 'https://sp.example/slo' }],
  });
}

function newKeyring({
  store = sqliteStore(join(folder, `${randomBytes(4).toString('hex')}.db`)),
  providers = [softwareProvider({ masterKey: randomBytes(32) })],
} = {}) {
  return createKeyring({ providers, store });
}

function keyedIdp(keyring, { keys = 1, idp = stockIdp() } = {}) {
  const names = Array.from({ length: keys }, (_, index) => `key${index}`);
  const release = ({ user }) => names.map((name) => ({ name, owner: { user: user.id } }));
  return withKeys(idp, { keyring, release });
}

const userNumber = (index) => ({ id: `u${index}`, email: `u${index}@example.org` });

/** A function that issues one login, for one of `users` users in turn. */
function logins(idp, { users = 1, options, sp = samlifySp() } = {}) {
  let count = 0;
  return () => idp.createLoginResponse(sp, REQUEST, 'post', userNumber(count++ % users), options);
}

/** A function that posts a base64 response to a strategy. One may come again and again, so replays are let in. */
function strategyFor(more) {
  const options = {
    issuer: SP,
    callbackUrl: ACS,
    idpIssuer: IDP,
    idpCert: identity('idp').certificate,
  };
  const lenient = { validateInResponseTo: 'never', rejectReplayedAssertions: false };
  const strategy = new Strategy(
    { ...options, ...lenient, unwrapKey: identity('sp').privateKey, ...more },
    (profile, done) => done(null, profile.keys.get('key0')),
  );
  return (SAMLResponse) =>
    new Promise((success, error) => {
      Object.assign(Object.create(strategy), { success, error }).authenticate({
        query: {},
        body: { SAMLResponse },
      });
    });
}

module.exports = {
  strategyFor,
  ACS,
  IDP,
  SP,
  folder,
  keyedIdp,
  logins,
  newKeyring,
  samlifySp,
  stockIdp,
  userNumber,
};
