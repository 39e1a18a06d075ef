// Other people's clients, and our own connector, against the broker.
const { spawn, spawnSync } = require('node:child_process');
const { createPublicKey, sign } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const express = require('express');
const { press, watch } = require('../broker/browsing');
const { enter } = require('../broker/mounted');
const { listen } = require('../sso/host');
const { Agent } = require('../support/agent');
const { launchBrowser } = require('../support/browser');
const { identity } = require('../support/certificates');
const { freePort } = require('../support/ports');
const { newFolder, startProgram } = require('../support/programs');
const { describeWith } = require('../support/system');
const { openWith } = require('./jwe-oracles');
const { clientOf, declared, newAgent, startNode } = require('./site');

const EXAMPLES = join(__dirname, '../../examples');
const CONNECTOR_APP = join(EXAMPLES, 'connector/app.js');
const { privateKey, certificate } = identity('sp');

function folderWith(files) {
  const folder = newFolder();
  for (const [name, content] of Object.entries(files))
    fs.writeFileSync(join(folder, name), content);
  return folder;
}

/** Starts a broker with a client that also has these redirect URIs, and logs Alice in to it by hand. */
async function startWith(clientId, ...uris) {
  const client = declared(clientId, { clientSecret: 'secret', attributes: ['mail'] });
  const site = await startNode({
    applications: [{ ...client, redirectUris: [...client.redirectUris, ...uris] }],
  });
  return { site, alice: await clientOf(site, clientId, 'secret').logIn(newAgent(), 'alice') };
}

describeWith('chromium')("the connector's example", () => {
  test('runs over SAML, is moved, runs over OpenID Connect, and has the same user and key', async () => {
    const site = await startNode({ oidc: true });
    const cwd = folderWith({
      'idp-metadata.xml': await (await fetch(`${site.base}/saml/metadata`)).text(),
      'sp-key.pem': privateKey,
      'sp-cert.pem': certificate,
    });
    const start = (env) =>
      startProgram([CONNECTOR_APP], /Open/, {
        cwd,
        env: { BASE_URL: base, ...env },
      });
    const approve = ({ id, review }) => site.call('broker.applications.approve', id, { review });
    const browser = await launchBrowser();
    // Another site than the broker at 127.0.0.1.
    const base = `http://localhost:${await freePort()}`;
    try {
      const [problems, urls] = [[], []];
      const page = watch(await browser.newPage(), problems);
      page.on('request', (request) => urls.push(request.url()));
      const logIn = async () => {
        await page.goto(`${base}/?a=1`);
        await page.getByLabel('Name').fill('alice');
        await page.getByLabel('Password').fill('pw');
        await press(page, 'Continue');
      };
      const shown = async () => {
        await page.waitForURL(`${base}/?a=1`);
        return JSON.parse(await page.locator('pre').innerText());
      };
      const logOut = async () => {
        await page.goto(`${base}/logout`, { waitUntil: 'commit' });
        await page.waitForURL(`${base}/bye`);
      };

      const first = await start();
      const metadata = await (await fetch(`${base}/saml/metadata`)).text();
      const settings = { services: ['password'], attributes: ['mail'], keys: [{ name: 'vault' }] };
      const { id } = await approve(
        await site.call('broker.applications.register', { metadata, ...settings }),
      );
      await logIn();
      await press(page, 'Allow');
      const overSaml = await shown();
      await logOut();
      await first.stop();

      await approve(
        await site.call('broker.applications.update', id, {
          metadata: null,
          redirectUris: [`${base}/oidc/callback`],
          postLogoutRedirectUris: [`${base}/oidc/logout`],
          encryptionKey: certificate,
        }),
      );
      await start({
        ISSUER: site.base,
        CLIENT_ID: id,
        CLIENT_SECRET: await site.call('broker.applications.newSecret', id),
      });
      await logIn();
      const { keys } = await site.call('keyring.list');
      expect([await shown(), keys.length]).toEqual([overSaml, 1]);
      expect(overSaml).toEqual({
        user: expect.any(String),
        mail: 'alice@example.org',
        key: keys[0].id,
      });

      await logOut();
      await page.goto(base);
      await page.getByLabel('Password').waitFor();
      expect([urls.filter((url) => /eyJ[\w-]{20}/.test(url)), problems]).toEqual([[], []]);
    } finally {
      await browser.close();
    }
  });
});

test('the connector refuses a JWE that another provider has pasted into a token of its own', async () => {
  const { alice } = await startWith('notes');
  const { server, origin: issuer } = await listen();
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const jwk = createPublicKey(identity('other').privateKey).export({ format: 'jwk' });
  const metadata = {
    issuer,
    authorization_endpoint: `${issuer}/auth`,
    token_endpoint: `${issuer}/token`,
    jwks_uri: `${issuer}/jwks`,
  };
  const provider = express()
    .get('/.well-known/openid-configuration', (_, res) => res.json(metadata))
    .get('/jwks', (_, res) => res.json({ keys: [jwk] }))
    // The code is the nonce.
    .get('/auth', ({ query }, res) =>
      res.redirect(`${query.redirect_uri}?state=${query.state}&code=${query.nonce}`),
    )
    .post('/token', express.urlencoded(), ({ body }, res) => {
      const input = `${encode({ alg: 'RS256' })}.${encode({ ...alice.claims, iss: issuer, nonce: body.code })}`;
      const signature = sign('sha256', Buffer.from(input), identity('other').privateKey);
      res.json({
        access_token: 'a',
        token_type: 'Bearer',
        id_token: `${input}.${signature.toString('base64url')}`,
      });
    });
  server.on('request', provider);

  const env = {
    BASE_URL: `http://127.0.0.1:${await freePort()}`,
    ISSUER: issuer,
    CLIENT_ID: 'notes',
  };
  await startProgram([CONNECTOR_APP], /Open/, {
    cwd: folderWith({ 'sp-key.pem': privateKey }),
    env,
  });
  const { status, text } = await new Agent().get(env.BASE_URL);
  expect([status, text]).toEqual([401, expect.stringContaining('copied from another ID token')]);
});

describeWith('python-jose')('the Python example', () => {
  const APP = join(EXAMPLES, 'python-oidc/app.py');

  test('has under 40 lines', () => {
    expect(fs.readFileSync(APP, 'utf8').trimEnd().split('\n').length).toBeLessThan(40);
  });

  // authlib does not encode the id for Basic authentication, and an application that has moved has a URL as its id.
  test('gets the key, and opens a blob that Node wrote before a rotation', async () => {
    const [port, clientId] = [await freePort(), 'https://notes.example:8443/saml/metadata'];
    const { site, alice } = await startWith(clientId, `http://127.0.0.1:${port}/callback`);
    const cwd = folderWith({
      'client-key.pem': privateKey,
      'note.blob': await alice.opened.get('vault').encrypt('Grüße from Node'),
    });
    const [{ name, owner, app }] = (await site.call('keyring.list')).keys;
    await site.call('keyring.rotate', { name, owner, app });
    await startProgram(['-B', '-m', 'flask', '--app', APP, 'run', '--port', port], /Running on/, {
      command: '/usr/bin/python3',
      cwd,
      env: { ISSUER: site.base, CLIENT_ID: clientId, CLIENT_SECRET: 'secret' },
    });
    const agent = await enter(await new Agent().get(`http://127.0.0.1:${port}/`), 'alice');
    expect(agent.body).toBe('Grüße from Node');

    const pasting = `import app, json, sys; claims = json.load(sys.stdin); print(len(dict(app.keys_in(claims))), flush=True); dict(app.keys_in({**claims, "sub": "bob"}))`;
    const { stdout, stderr } = spawnSync('/usr/bin/python3', ['-B', '-c', pasting], {
      cwd,
      input: JSON.stringify(alice.claims),
      encoding: 'utf8',
      env: {
        PYTHONPATH: join(APP, '..'),
        ISSUER: site.base,
        CLIENT_ID: clientId,
        CLIENT_SECRET: 'secret',
      },
    });
    expect([stdout, stderr]).toEqual([
      '1\n',
      expect.stringContaining('copied from another ID token'),
    ]);
  });
});

describeWith('mod-auth-openidc')('Apache with mod_auth_openidc', () => {
  const NOBODY = 65534;
  const MODULES = 'mpm_event authn_core authz_core authz_user auth_openidc'.split(' ');

  async function startApache(port, issuer) {
    const folder = folderWith({ page: 'Protected' });
    const config = `${MODULES.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`).join('\n')}
ServerRoot "${folder}"
DefaultRuntimeDir "${folder}"
DocumentRoot "${folder}"
ServerName 127.0.0.1:${port}
Listen 127.0.0.1:${port}
PidFile apache.pid
ErrorLog apache.log
KeepAlive Off
OIDCProviderMetadataURL ${issuer}/.well-known/openid-configuration
OIDCClientID apache
OIDCClientSecret secret
OIDCPKCEMethod S256
OIDCRedirectURI http://127.0.0.1:${port}/callback
OIDCCryptoPassphrase only-for-this-test
OIDCCacheShmEntrySizeMax 131072
OIDCInfoHook id_token userinfo
<Location />
  # Node's fetch looks like a script's request, which would get no redirect.
  OIDCUnAuthAction auth true
  AuthType openid-connect
  Require valid-user
</Location>
`;
    fs.writeFileSync(join(folder, 'apache.conf'), config);
    // Apache does not serve as root, and signals its whole process group when it stops.
    const account = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
    if (account.uid) fs.chownSync(folder, NOBODY, NOBODY);
    const env = { PATH: `${process.env.PATH}:/usr/sbin` };
    const args = ['-f', join(folder, 'apache.conf'), '-DFOREGROUND'];
    const server = spawn('apache2', args, {
      ...account,
      env,
      detached: true,
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    const exited = once(server, 'exit');
    while (!(await fetch(`http://127.0.0.1:${port}/`, { redirect: 'manual' }).catch(() => false))) {
      if (server.exitCode !== null)
        throw new Error(fs.readFileSync(join(folder, 'apache.log'), 'utf8'));
      await sleep(50);
    }
    return () => (server.kill(), exited);
  }

  test('logs in, and has twelve versions of the key for the application behind it', async () => {
    const port = await freePort();
    const origin = `http://127.0.0.1:${port}`;
    const { site, alice } = await startWith('apache', `${origin}/callback`);
    const [{ name, owner, app }] = (await site.call('keyring.list')).keys;
    for (let more = 0; more < 11; more++) await site.call('keyring.rotate', { name, owner, app });
    const stop = await startApache(port, site.base);
    try {
      const agent = new Agent();
      await enter(await agent.get(`${origin}/page`), 'alice');
      expect([agent.url, agent.body]).toEqual([`${origin}/page`, 'Protected']);

      const { id_token: claims, userinfo } = JSON.parse(
        (await agent.get(`${origin}/callback?info=json`)).body,
      );
      expect([userinfo.email, userinfo.stuck_keys]).toEqual(['alice@example.org', undefined]);
      const opened = openWith.jose(claims.stuck_keys, privateKey);
      expect([opened.length, opened.at(-1).plaintext]).toEqual([12, alice.keys.vault]);
    } finally {
      await stop();
    }
  });
});
