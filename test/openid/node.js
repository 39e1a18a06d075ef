// One node of a broker, in a process of its own because oidc-provider is an ES module. Its parent drives it by messages.
const { setTimeout: sleep } = require('node:timers/promises');
const express = require('express');
const { Strategy: LocalStrategy } = require('passport-local');
const { createKeyring } = require('saml-stuck');
const { createBroker, passportService } = require('saml-stuck/broker');
const { pkcs11Key, pkcs11Provider } = require('saml-stuck/plugins/pkcs11');
const { postgresStore } = require('saml-stuck/plugins/postgres');
const { softwareProvider } = require('saml-stuck/plugins/software');
const { sqliteStore } = require('saml-stuck/plugins/sqlite');

const passwordService = (id, level) =>
  passportService({
    id,
    level,
    attributes: [
      'mail',
      'displayName',
      'groups',
      'azp',
      'email_verified',
      'picture',
      'address',
      'updated_at',
    ],
    strategy: new LocalStrategy((name, password, done) =>
      done(null, password === 'pw' && { name }),
    ),
    fields: [
      { name: 'username', label: 'Name' },
      { name: 'password', label: 'Password', type: 'password' },
    ],
    identify: ({ name }) => ({
      subject: name,
      attributes: {
        mail: `${name}@example.org`,
        displayName: name,
        groups: name.startsWith('staff') ? ['staff'] : ['guests'],
        azp: 'chosen by the user',
        email_verified: String(name.startsWith('staff')),
        address: '1 High Street',
        updated_at: name.startsWith('staff') ? '2023-11-14T22:13:20Z' : '1700000000',
        picture: 'https://example.org/me.png',
      },
    }),
  });

const [log, stateWrites, realNow] = [[], [], Date.now];
let race;

async function start({
  port,
  database,
  masterKey,
  token,
  signingToken,
  prefix,
  restore,
  mfaLevel = 'substantial',
  ...options
}) {
  const store = (database.startsWith('postgres:') ? postgresStore : sqliteStore)(database);
  for (const method of ['add', 'replace']) {
    const real = store.state[method].bind(store.state);
    store.state[method] = async (kind, ...rest) => {
      stateWrites.push(kind);
      if (kind === race) await sleep(300);
      return real(kind, ...rest);
    };
  }
  const provider = token
    ? pkcs11Provider({ ...token, create: true })
    : softwareProvider({ masterKey });
  calls.keyring = await createKeyring({ providers: [provider], store });
  if (restore) await calls.keyring.restore(restore);
  calls.broker = await createBroker({
    keyring: calls.keyring,
    services: [passwordService('password', 'low'), passwordService('mfa', mfaLevel)],
    log: (entry) => log.push(entry),
    ...options,
    ...(signingToken && { signingKey: await pkcs11Key(signingToken) }),
  });
  const app = express().use(prefix || '/', calls.broker);
  await new Promise((resolve) => app.listen(port, '127.0.0.1', resolve));
}

const calls = {
  start,
  loadedFiles: () => Object.keys(require.cache),
  takeLog: () => log.splice(0),
  takeStateWrites: () => stateWrites.splice(0),
  /** Delays each write of this kind of state, so that requests which arrive together have all read before one writes. */
  delayWrites: (kind) => void (race = kind),
  skewClock: (ms) => void (Date.now = () => realNow() + ms),
};

process.on('disconnect', () => process.exit());
process.on('message', async ({ id, path, args }) => {
  const names = path.split('.');
  const owner = names.slice(0, -1).reduce((object, name) => object[name], calls);
  try {
    process.send({ id, result: await owner[names.at(-1)](...args) });
  } catch ({ code, message }) {
    process.send({ id, error: { code, message } });
  }
});
