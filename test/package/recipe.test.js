// The README's recipe, word for word, in a strict TypeScript program that then runs.
const { randomBytes } = require('node:crypto');
const { mkdirSync, readFileSync, symlinkSync, readdirSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { newFolder, startProgram } = require('../support/programs');
const { ROOT, output } = require('./consumer');

const README = readFileSync(join(ROOT, 'README.md'), 'utf8');
const [AT_IDP, AT_SP] = [...README.matchAll(/^```js\n([^]*?)^```$/gm)].map(([, code]) => code);

/** What the reader has already: a samlify IdP, and an Express application with passport and sessions. */
const PROGRAM = `
import { once } from 'node:events';
import * as fs from 'node:fs';
import type { AddressInfo } from 'node:net';
import express from 'express';
import session from 'express-session';
import passport from 'passport';
import samlify from 'samlify';

const app = express();
const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
const origin = 'http://127.0.0.1:' + (server.address() as AddressInfo).port;
const { post, redirect } = samlify.Constants.namespace.binding;
const [idpEntityId, idpCert] = [origin + '/idp', fs.readFileSync('idp-cert.pem', 'utf8')];
const samlOptions = { issuer: origin, callbackUrl: origin + '/acs', entryPoint: origin + '/sso', idpCert };
const samlifyIdp = samlify.IdentityProvider({
  entityID: idpEntityId,
  privateKey: fs.readFileSync('idp-key.pem'),
  signingCert: idpCert,
  singleSignOnService: [{ Binding: redirect, Location: samlOptions.entryPoint }],
});
const sp = samlify.ServiceProvider({
  entityID: origin,
  encryptCert: fs.readFileSync('sp-cert.pem'),
  assertionConsumerService: [{ Binding: post, Location: samlOptions.callbackUrl }],
});
samlify.setSchemaValidator({ validate: async () => true });
const sessions = new session.MemoryStore();
app.use(session({ store: sessions, secret: 'a', resave: false, saveUninitialized: false }));

${AT_IDP.replace('/var/lib/idp/keys.db', 'keys.db')}
${AT_SP}

app.get('/sso', async (req, res) => {
  const { extract } = await idp.parseLoginRequest(sp, 'redirect', { query: { SAMLRequest: String(req.query.SAMLRequest) } });
  const user = { id: 'u1', email: 'alice@example.org' };
  res.send((await idp.createLoginResponse(sp, { extract }, 'post', user)).context);
});
app.get('/sessions', (req, res) => sessions.all((error, all) => res.json(all)));
console.log(origin);
`;

test("the README's recipe compiles as strict TypeScript, and works on later requests", async () => {
  const cwd = newFolder();
  const write = (name, text) => writeFileSync(join(cwd, name), text);
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/saml-stuck'));
  for (const name of readdirSync(join(ROOT, 'node_modules')))
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  for (const party of ['idp', 'sp']) {
    write(`${party}-key.pem`, identity(party).privateKey);
    write(`${party}-cert.pem`, identity(party).certificate);
  }
  write('app.mts', PROGRAM);
  const flags = '--strict --skipLibCheck --module node16 --target es2022 --types node'.split(' ');
  expect(await output(cwd, join(ROOT, 'node_modules/.bin/tsc'), [...flags, 'app.mts'])).toBe('');

  // The recipe opens a store that exists. Its comment says how the first start makes one.
  const env = { ...process.env, MASTER_KEY: randomBytes(32).toString('hex') };
  write(
    'first.mjs',
    readFileSync(join(cwd, 'app.mjs'), 'utf8').replace('create: false', 'create: true'),
  );
  await (await startProgram(['first.mjs'], /^http/, { cwd, env })).stop();
  const origin = (await startProgram(['app.mjs'], /^http/, { cwd, env })).stdout.trim();

  const browser = await new Agent().get(origin);
  await browser.post('/acs', { SAMLResponse: browser.body });
  expect([browser.body, (await browser.get('/')).body]).toEqual(['a secret', 'a secret']);
  const [{ passport }] = Object.values(await (await fetch(`${origin}/sessions`)).json());
  expect(passport.user.keys.attributes).toEqual([expect.stringContaining('EncryptedKey')]);
}, 180_000);
