// Other people's identity providers, on loopback.
const { mkdirSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { identity } = require('./certificates');
const { freePort } = require('./ports');
const { newFolder, startProgram } = require('./programs');

/** `urls` are those that it may send a browser back to. */
async function startOidcProvider(...urls) {
  const port = await freePort();
  await startProgram([join(__dirname, 'oidc-provider.mjs'), port, ...urls], /ready/);
  return { issuer: `http://127.0.0.1:${port}`, clientId: 'client', clientSecret: 'se cret+' };
}

/**
 * Debian's SimpleSAMLphp as an IdP for `alice` with the password `pw`. `trust` takes an SP's metadata.
 * `setUsers` takes each user's attributes, and `setKeys` the names of the identities that it signs with.
 */
async function startSimpleSamlPhp() {
  const [folder, port] = [newFolder(), await freePort()];
  const origin = `http://127.0.0.1:${port}`;
  const php = (file, target, value) =>
    writeFileSync(
      join(folder, file),
      `<?php ${target} = json_decode('${JSON.stringify(value).replace(/[\\']/g, '\\$&')}', true);`,
    );
  mkdirSync(join(folder, 'tmp'));
  php('config.php', '$config', {
    baseurlpath: `${origin}/`,
    certdir: folder,
    tempdir: join(folder, 'tmp'),
    attributenamemapdir: '/etc/simplesamlphp/attributemap/',
    secretsalt: folder,
    timezone: 'UTC',
    'enable.saml20-idp': true,
    'module.enable': { exampleauth: true },
    'logging.handler': 'errorlog',
    'session.cookie.secure': false,
    'session.phpsession.savepath': join(folder, 'tmp'),
    'metadata.sources': [
      { type: 'flatfile', directory: folder },
      { type: 'xml', file: join(folder, 'sp.xml') },
    ],
  });
  function setUsers(users) {
    const entries = Object.entries(users).map(([name, attributes]) => [
      `${name}:pw`,
      { uid: [name], mail: [`${name}@example.org`], ...attributes },
    ]);
    php('authsources.php', '$config', {
      users: { 0: 'exampleauth:UserPass', ...Object.fromEntries(entries) },
    });
  }
  function setKeys({ current, next, metadata }) {
    const pair = (name, prefix) => {
      writeFileSync(join(folder, `${name}.key`), identity(name).privateKey);
      writeFileSync(join(folder, `${name}.crt`), identity(name).certificate);
      return { [`${prefix}privatekey`]: `${name}.key`, [`${prefix}certificate`]: `${name}.crt` };
    };
    php('saml20-idp-hosted.php', `$metadata['${origin}/idp']`, {
      host: '__DEFAULT__',
      auth: 'users',
      'sign.logout': true,
      authproc: { 10: { class: 'saml:PersistentNameID', attribute: 'uid' } },
      ...pair(current, ''),
      ...(next && pair(next, 'new_')),
      ...(metadata && { 'metadata.sign.enable': true, ...pair(metadata, 'metadata.sign.') }),
    });
  }
  setUsers({ alice: {} });
  setKeys({ current: 'upstream' });
  const trust = (metadata) => writeFileSync(join(folder, 'sp.xml'), metadata);
  trust('<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata"/>');
  const reload = ['-d', 'opcache.revalidate_freq=0'];
  const args = [...reload, '-S', `127.0.0.1:${port}`, '-t', '/usr/share/simplesamlphp/www'];
  const server = await startProgram(args, /started/, {
    command: 'php',
    env: { ...process.env, SIMPLESAMLPHP_CONFIG_DIR: folder },
  });
  const readMetadata = async () => (await fetch(`${origin}/saml2/idp/metadata.php`)).text();
  const metadata = await readMetadata();
  if (!metadata.includes('IDPSSODescriptor')) throw new Error(server.stderr);
  return { metadata, origin, readMetadata, setKeys, setUsers, trust };
}

module.exports = { startOidcProvider, startSimpleSamlPhp };
