// The Compose file's services as plain processes, since the tests have no Docker engine.
const { execFileSync, execSync } = require('node:child_process');
const { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const yaml = require('js-yaml');
const manifest = require('../../package.json');
const { freePort } = require('../support/ports');
const { startPostgres } = require('../support/postgres');
const { startProgram } = require('../support/programs');
const { describeWith } = require('../support/system');
const { ROOT, finishLogin, newBrowser, newMachine, read, samples, stopProxies } = require('./site');

const INSTALLED = '/opt/saml-stuck/node_modules/saml-stuck';
const instruction = (name) =>
  JSON.parse(new RegExp(`^${name} (.*)`, 'm').exec(read('examples/deploy/Dockerfile'))[1]);

test('the image installs the versions of the optional peers that the package asks for', () => {
  for (const name of ['pg', 'oidc-provider'])
    expect(read('examples/deploy/Dockerfile')).toContain(
      `'${name}@${manifest.peerDependencies[name]}'`,
    );
});

describeWith(
  'compose',
  'nginx',
  'postgres',
)('two nodes on PostgreSQL', () => {
  const nodes = [];
  const apps = {};
  let machine, postgres, services, ports, appPorts, initArguments;

  const startNode = async (at) => {
    const [, ...args] = [...instruction('ENTRYPOINT'), ...instruction('CMD')].map(onThisMachine);
    nodes[at] = await startProgram([...args, '--port', ports[at]], /"listening"/, {
      env: machine.env,
    });
  };
  const onThisMachine = (word) =>
    word
      .replace(INSTALLED, ROOT)
      .replace(/^\/broker$/, machine.at('broker'))
      .replace('0.0.0.0', '127.0.0.1')
      .replace(/node([12]):8400/, (_, number) => `127.0.0.1:${ports[number - 1]}`)
      .replace('/tls/fullchain.pem', machine.at('tls.crt'))
      .replace('/tls/privkey.pem', machine.at('tls.key'))
      .replace('/metadata/', '')
      .replace('https://keys.example.org', machine.base);
  function configure(change) {
    const file = machine.at('broker/saml-stuck.json');
    const config = JSON.parse(readFileSync(file));
    change(config.broker);
    writeFileSync(file, JSON.stringify(config));
  }
  async function restartApp(name, variables) {
    await apps[name]?.stop();
    apps[name] = await machine.startApp(appPorts[name], variables);
  }
  const brokerMetadata = async () => (await fetch(`${machine.base}/saml/metadata`)).text();
  /** Each takes the broker's keys as they are now, and keeps them. */
  async function updateApps() {
    writeFileSync(machine.at('idp-metadata.xml'), await brokerMetadata());
    const client = { ISSUER: machine.base, CLIENT_ID: 'wiki', CLIENT_SECRET: 'wiki-secret' };
    await Promise.all([restartApp('saml'), restartApp('oidc', client)]);
  }
  const begin = (name) => newBrowser().get(apps[name].url);
  async function finish(browser) {
    const { status, body, text } = await finishLogin(browser, machine.base);
    return status === 200 && body.startsWith('{') ? JSON.parse(body) : `${status} ${text}`;
  }
  const atBoth = (act) => Promise.all(['saml', 'oidc'].map(act));

  beforeAll(async () => {
    [machine, postgres] = await Promise.all([newMachine(), startPostgres()]);
    const { at, folder: cwd, env } = machine;
    env.DATABASE_URL = await postgres.createDatabase();
    ports = [await freePort(), await freePort()];
    appPorts = { saml: await freePort(), oidc: await freePort() };

    const steps = samples('docs/deploy.md', 'sh').at(-1).split('\n');
    copyFileSync(join(ROOT, 'examples/deploy/compose.yaml'), at('compose.yaml'));
    execSync(steps.filter((line) => /^mkdir|\.env/.test(line)).join('\n'), { cwd });
    const compose = ['--file', 'compose.yaml', '--profile', 'init', 'config'];
    ({ services } = yaml.safeLoad(
      execFileSync('docker-compose', compose, { cwd, encoding: 'utf8' }),
    ));

    // The example starts only with some IdP's metadata, and its own does not depend on that.
    copyFileSync(at('idp.xml'), at('idp-metadata.xml'));
    await restartApp('saml');
    writeFileSync(at('notes.xml'), await (await fetch(`${apps.saml.url}/saml/metadata`)).text());

    const flags = steps
      .find((line) => line.includes('run --rm init'))
      .split(' ')
      .slice(5);
    initArguments = [...services.init.entrypoint.slice(2), ...flags].map(onThisMachine);
    await machine.run(...initArguments);
    env.WIKI_SECRET = 'wiki-secret';
    configure(({ applications }) =>
      applications.push({
        clientId: 'wiki',
        clientSecret: { env: 'WIKI_SECRET' },
        redirectUris: [`http://127.0.0.1:${appPorts.oidc}/oidc/callback`],
        encryptionKey: at('sp-cert.pem'),
        keys: [{ name: 'vault' }],
      }),
    );
    mkdirSync(at('conf.d'));
    copyFileSync(at('broker/nginx.conf'), at('conf.d/default.conf'));
    await Promise.all([startNode(0), startNode(1), machine.startNginx()]);
    await updateApps();
  }, 180_000);
  afterAll(async () => {
    await stopProxies();
    await Promise.all(nodes.map(({ stop }) => stop()));
    await postgres?.stop();
  });

  test('Compose publishes only nginx, and gives both nodes the same database and folder', () => {
    expect(Object.keys(services).filter((name) => services[name].ports)).toEqual(['nginx']);
    expect(services.node2).toEqual(services.node1);
    const { POSTGRES_USER: user, POSTGRES_PASSWORD: password } = services.postgres.environment;
    expect(services.node1.environment.DATABASE_URL).toBe(
      `postgres://${user}:${password}@postgres/${user}`,
    );
    const program = ['node', `${INSTALLED}/${manifest.bin['saml-stuck']}`];
    expect([instruction('ENTRYPOINT'), services.init.entrypoint.slice(0, 2)]).toEqual([
      program,
      program,
    ]);
  });

  test('init refuses a database that has a keyring, and writes no second master key', async () => {
    await expect(machine.run(...initArguments.with(1, 'second'))).rejects.toThrow(
      'already holds a keyring',
    );
    expect(existsSync(machine.at('second'))).toBe(false);
  });

  test("the manual's rollover fails no login by SAML or OpenID Connect, and changes no key", async () => {
    const expected = await atBoth((name) => begin(name).then(finish));
    const login = expect.objectContaining({ user: expect.any(String), key: expect.any(String) });
    expect(expected).toEqual([login, login]);
    for (const node of nodes) expect(node.stdout).toContain('"event":"request"');

    /** A node starts with the next settings while logins begin at the other, which then stops. They end at the new one. */
    async function roll(fields, { from, to }) {
      configure((broker) => Object.assign(broker, JSON.parse(fields)));
      const [browsers] = await Promise.all([atBoth(begin), startNode(to)]);
      await nodes[from].stop('SIGTERM');
      expect(await Promise.all(browsers.map(finish))).toEqual(expected);
    }
    const published = async () => [
      [...new Set((await brokerMetadata()).match(/(?<=X509Certificate>)\w[^<]+/g))],
      (await (await fetch(`${machine.base}/oidc/jwks`)).json()).keys.length,
    ];
    const [publish, sign, withdraw] = samples('docs/rollover.md', 'json');
    const oldMetadata = readFileSync(machine.at('idp-metadata.xml'));
    execSync(samples('docs/rollover.md', 'sh')[0], { cwd: machine.at('broker'), stdio: 'pipe' });
    const next = readFileSync(machine.at('broker/next.crt'), 'utf8').replace(/-.*-|\s/g, '');

    await nodes[1].stop('SIGTERM');
    await roll(publish, { from: 0, to: 1 });
    expect(await published()).toEqual([[expect.any(String), next], 2]);
    await updateApps();
    await roll(sign, { from: 1, to: 0 });
    await roll(withdraw, { from: 0, to: 1 });
    expect(await published()).toEqual([[next], 1]);

    // The key has really changed: an application that missed step 3 refuses the login.
    writeFileSync(machine.at('idp-metadata.xml'), oldMetadata);
    await restartApp('saml');
    expect(await finish(await begin('saml'))).toMatch(/^401 /);
  });
});
