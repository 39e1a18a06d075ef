// A multi-tenant records application. README.md, beside this file, says how to run it.
const { randomBytes } = require('node:crypto');
const { readFileSync } = require('node:fs');
const express = require('express');
const session = require('express-session');
const passport = require('passport');
const { KeyClient, sessionKeys, Strategy } = require('saml-stuck/sp');
const { openDatabase } = require('./database');
const { routes } = require('./routes');

const { IDP_URL = 'http://127.0.0.1:4501', SP_URL = 'http://localhost:4500' } = process.env;
const { DATABASE = 'records.db', REFRESH_MS = '5000' } = process.env;
const STATUSES = {
  ERR_STUCK_OPTION: 400,
  ERR_STUCK_LOGIN_AGAIN: 401,
  ERR_STUCK_DENIED: 404,
  ERR_STUCK_KEY_MISSING: 410,
};

async function main() {
  const entityId = 'urn:example:records';
  const privateKey = readFileSync('sp-key.pem');
  const idpMetadata = await (await fetch(`${IDP_URL}/saml/metadata`)).text();
  const keyClient = new KeyClient({ idpMetadata, entityId, privateKey });

  const options = {
    issuer: entityId,
    callbackUrl: `${SP_URL}/saml/acs`,
    idpMetadata,
    unwrapKey: privateKey,
  };
  passport.use(
    new Strategy(options, ({ nameID, tenant, keys }, done) =>
      done(null, { id: nameID, tenant, keys }),
    ),
  );
  passport.serializeUser((user, done) => done(null, user));
  passport.deserializeUser((user, done) => done(null, user));
  const login = passport.authenticate('saml', { successRedirect: '/' });

  const secret = randomBytes(32).toString('hex');
  express()
    .use(session({ secret, resave: false, saveUninitialized: false, cookie: { sameSite: 'lax' } }))
    .use(passport.session())
    .use(sessionKeys({ privateKey, refresh: keyClient, refreshMs: Number(REFRESH_MS) }))
    .get('/login', login)
    .post('/saml/acs', login)
    .use(routes(await openDatabase(DATABASE), keyClient))
    .use((error, req, res, next) =>
      STATUSES[error.code]
        ? res.status(STATUSES[error.code]).json({ error: error.code })
        : next(error),
    )
    .listen(new URL(SP_URL).port, '127.0.0.1')
    .on('listening', () =>
      console.log(`Open ${SP_URL}/login and log in as alice, password alice-demo`),
    );
}

main();
