const { deflateRawSync, inflateRawSync } = require('node:zlib');
const { SAML } = require('@node-saml/node-saml');
const { DOMParser } = require('@xmldom/xmldom');
const session = require('express-session');
const { Passport } = require('passport');
const { Strategy: LocalStrategy } = require('passport-local');
const samlify = require('samlify');
const { sso } = require('../../src/idp/sso');
const { identity } = require('../support/certificates');
const { listen } = require('../support/listen');
const { ACS, ALICE, IDP, SP, keyedIdp, samlifyIdp, samlifySp } = require('../support/login');

const BINDINGS = samlify.Constants.namespace.binding;
const USERS = { alice: ALICE, bob: { id: 'u2', email: 'bob@example.org' } };
const LOGIN_PAGE =
  '<form method="post"><input name="username"><input name="password"><button>Log in</button></form>';

/** An Express application with a passport login, and `sso` added as the manual says. */
async function startHost({ settings, policy, hostname, prefix = '', publicOrigin, ...rest } = {}) {
  const { express = require('express'), before = [], sessions, idp: shared, ...options } = rest;
  const { server, origin } = await listen(hostname);
  const base = `${publicOrigin ?? origin}${prefix}/saml`;
  const at = (path) =>
    [BINDINGS.redirect, BINDINGS.post, BINDINGS.simpleSign].map((Binding) => ({
      Binding,
      Location: base + path,
    }));
  const services = { singleSignOnService: at('/sso'), singleLogoutService: at('/slo') };
  const idp = shared ?? (await keyedIdp(policy, samlifyIdp({ ...services, ...settings })));

  const passport = new Passport();
  passport.use(new LocalStrategy((name, word, done) => done(null, word === 'pw' && USERS[name])));
  passport.serializeUser((user, done) => done(null, user));
  passport.deserializeUser((user, done) => done(null, user));

  const errors = [];
  const saml = sso(idp, {
    serviceProviders: [samlifySp()],
    authenticate: '/login',
    onError: (error) => errors.push(error),
    ...options,
  });
  const app = express();
  const cookie = { sameSite: 'lax' };
  app.use(
    session({ secret: 's', store: sessions, cookie, resave: false, saveUninitialized: true }),
  );
  app.use(passport.session(), ...before);
  app.use(prefix || '/', saml);
  const check = [express.urlencoded({ extended: false }), passport.authenticate('local')];
  app.get('/login', (req, res) => res.send(LOGIN_PAGE));
  app.post('/login', check, saml.afterLogin(), (req, res) => res.redirect('/'));
  app.post('/cancel', saml.cancelLogin());
  app.post('/logout', saml.startLogout());
  app.get('/', (req, res) => res.send(req.user?.email ?? 'nobody'));
  server.on('request', (req, res) =>
    app(req, res, (error) => res.writeHead(error?.status ?? 404).end(error?.code)),
  );
  const codes = () => errors.map(({ code }) => code);
  return { app, base, check, codes, errors, idp, origin, saml };
}

/** Plain node-saml, set up for this host. */
function nodeSaml({ base }, options) {
  return new SAML({
    issuer: SP,
    callbackUrl: ACS,
    entryPoint: `${base}/sso`,
    logoutUrl: `${base}/slo`,
    idpIssuer: IDP,
    idpCert: identity('idp').certificate,
    signatureAlgorithm: 'sha256',
    digestAlgorithm: 'sha256',
    validateInResponseTo: 'ifPresent',
    ...options,
  });
}

/** A cookie jar that follows redirects within one host, and stops at what is meant for an SP. */
class Visitor {
  cookies = new Map();

  constructor({ origin }) {
    this.origin = origin;
  }

  get(url) {
    return this.send(url, {});
  }

  post(url, fields = {}) {
    return this.send(url, { method: 'POST', body: new URLSearchParams(fields) });
  }

  /** As from another site: without the `SameSite=Lax` cookies. */
  postAcross(url, fields) {
    const headers = { 'sec-fetch-site': 'cross-site' };
    return this.send(url, { method: 'POST', body: new URLSearchParams(fields), headers }, false);
  }

  logIn(username = 'alice', url = '/login') {
    return this.post(url, { username, password: 'pw' });
  }

  async whoAmI() {
    return (await this.get('/')).body;
  }

  async send(target, init, withCookies = true) {
    const path = target.replace(/^https?:\/\/[^/]+/, '');
    const cookie = [...this.cookies].map((pair) => pair.join('=')).join('; ');
    const headers = { ...init.headers, ...(withCookies && cookie && { cookie }) };
    const response = await fetch(this.origin + path, { ...init, headers, redirect: 'manual' });
    for (const line of response.headers.getSetCookie()) {
      const [, name, value] = /^(.*?)=([^;]*)/.exec(line);
      if (value) this.cookies.set(name, value);
      else this.cookies.delete(name);
    }
    const body = await response.text();
    const location = response.headers.get('location');
    if (location?.startsWith('/')) return this.get(location);
    const page = { path, status: response.status, headers: response.headers, body };
    return { ...page, ...carried(location, body) };
  }
}

function carried(location, body) {
  if (location) {
    const { origin, pathname, search, searchParams } = new URL(location);
    const fields = Object.fromEntries(searchParams);
    const xml = inflateRawSync(Buffer.from(fields.SAMLResponse ?? fields.SAMLRequest, 'base64'));
    return { to: origin + pathname, query: search.slice(1), fields, xml: xml.toString() };
  }
  if (!body.includes('name="SAMLRe')) return {};
  const page = new DOMParser({ errorHandler: {} }).parseFromString(body, 'text/html');
  const inputs = Array.from(page.getElementsByTagName('input'));
  const fields = Object.fromEntries(
    inputs.map((input) => [input.getAttribute('name'), input.getAttribute('value')]),
  );
  const xml = Buffer.from(fields.SAMLResponse ?? fields.SAMLRequest, 'base64').toString();
  return { to: page.getElementsByTagName('form')[0].getAttribute('action'), fields, xml };
}

async function loggedIn(host, name) {
  const visitor = new Visitor(host);
  await visitor.logIn(name);
  return visitor;
}

/** The status codes of a response, such as `Responder/NoPassive`. */
function statusOf({ xml }) {
  return [...xml.matchAll(/StatusCode Value="[^"]*:(\w+)"/g)].map(([, code]) => code).join('/');
}

/** A request that no SP library would write. */
function requestXml(attributes = {}, content = '', name = 'AuthnRequest') {
  const all = { ID: '_r1', Version: '2.0', IssueInstant: new Date().toISOString(), ...attributes };
  const written = Object.entries(all).map(([key, value]) => `${key}="${value}"`);
  return (
    `<p:${name} xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" ` +
    `xmlns="urn:oasis:names:tc:SAML:2.0:assertion" ${written.join(' ')}>` +
    `<Issuer>${SP}</Issuer>${content}</p:${name}>`
  );
}

function redirectUrl(xml, path = '/saml/sso') {
  return `${path}?SAMLRequest=${encodeURIComponent(deflateRawSync(xml).toString('base64'))}`;
}

module.exports = {
  BINDINGS,
  Visitor,
  listen,
  loggedIn,
  nodeSaml,
  redirectUrl,
  requestXml,
  startHost,
  statusOf,
};
