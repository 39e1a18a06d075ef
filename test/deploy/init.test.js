const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const { existsSync, readdirSync, readFileSync, writeFileSync } = require('node:fs');
const https = require('node:https');
const Ajv = require('ajv');
const { checkExposure } = require('../../src/cli/doctor/exposure');
const { application } = require('../broker/mounted');
const { initBroker } = require('../broker/served');
const { IDP, idpMetadata } = require('../broker/upstream-idp');
const { MAIN } = require('../support/cli');
const { describeWith } = require('../support/system');
const { newMachine, read, until } = require('./site');

let machine;
const json = (file) => JSON.parse(readFileSync(machine.at(file)));
const PUBLIC = 'https://keys.example.org';

beforeAll(async () => {
  machine = await newMachine();
  const { metadata } = application({ base: PUBLIC });
  writeFileSync(machine.at('notes.xml'), metadata);
  writeFileSync(
    machine.at('keyless.xml'),
    metadata.replace(/<KeyDescriptor[^]*<\/KeyDescriptor>/, ''),
  );
});

test('with no flags and no terminal, init writes a trial and nothing more', async () => {
  const { stdout } = await machine.run('init', 'bare');
  expect(stdout).toMatch(
    /^1\. Add your identity.*\n2\. Run: saml-stuck serve bare --port 8400\n3\. Open/m,
  );
  expect(readdirSync(machine.at('bare'))).toHaveLength(5);
  expect(Object.keys(json('bare/saml-stuck.json'))).toEqual([
    'format',
    'store',
    'providers',
    'broker',
  ]);
});

test("init writes a configuration that its schema and doctor accept, and the example's nginx.conf", async () => {
  await machine.run(
    ...`init whole --base-url ${PUBLIC} --upstream idp.xml --app notes.xml --key a --key b`.split(
      ' ',
    ),
  );
  const config = json('whole/saml-stuck.json');
  expect(new Ajv().validate(json(`whole/${config.$schema}`), config)).toBe(true);
  expect(JSON.parse((await machine.run('schema')).stdout)).toEqual(json(`whole/${config.$schema}`));
  expect(config.broker.applications[0].keys).toEqual([{ name: 'a' }, { name: 'b' }]);
  expect(readFileSync(machine.at('whole/nginx.conf'), 'utf8')).toBe(
    read('examples/deploy/nginx.conf'),
  );

  const doctor = async () =>
    (await machine.run('doctor', '--config', 'whole')).stdout.match(/^warning broker\.\w+/gm);
  expect(await doctor()).toBeNull();
  Object.assign(config.broker, {
    baseUrl: 'http://keys.example.org',
    trustProxy: undefined,
    metricsToken: undefined,
  });
  writeFileSync(machine.at('whole/saml-stuck.json'), JSON.stringify(config));
  expect(await doctor()).toEqual(
    ['baseUrl', 'trustProxy', 'metricsToken'].map((name) => `warning broker.${name}`),
  );
});

test.each([
  [{}, []],
  [{ baseUrl: 'http://localhost:8400' }, []],
  [{ baseUrl: 'http://[::1]:8400' }, []],
  [
    { baseUrl: 'http://localhost.example.org', trustProxy: 1, metricsToken: {} },
    ['broker.baseUrl'],
  ],
  [{ baseUrl: PUBLIC, trustProxy: [], metricsToken: {} }, ['broker.trustProxy']],
  [{ baseUrl: PUBLIC, trustProxy: ['10.0.0.1'] }, ['broker.metricsToken']],
])('of %j, doctor warns about %j', (broker, subjects) => {
  expect(checkExposure(broker).map(({ subject }) => subject)).toEqual(subjects);
});

test("init fetches the upstream's metadata, and has the broker follow that URL", async () => {
  const tls = { key: readFileSync(machine.at('tls.key')), cert: machine.ca };
  const server = https.createServer(tls, ({ url }, res) =>
    res.writeHead(url === '/idp' ? 200 : 404).end(idpMetadata()),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `https://127.0.0.1:${server.address().port}`;
  try {
    await expect(machine.run('init', 'fetched', '--upstream', `${origin}/no`)).rejects.toThrow(
      /--upstream could not be fetched.*404/,
    );
    await machine.run('init', 'fetched', '--upstream', `${origin}/idp`);
    expect(json('fetched/saml-stuck.json').broker.services[0]).toEqual({
      saml: { idpMetadataUrl: `${origin}/idp`, idpIssuer: IDP },
    });
    expect((await machine.run('doctor', '--config', 'fetched')).stdout).toContain(
      'passes every check',
    );
  } finally {
    server.close();
  }
});

test.each([
  ['--upstream missing.xml', '--upstream must name a file'],
  ['--upstream notes.xml', 'IDPSSODescriptor'],
  ['--upstream http://127.0.0.1/idp', 'an https URL'],
  ['--app keyless.xml', 'has no certificate'],
  ['--key vault', '--key needs --app'],
  ['--node 127.0.0.1:1', 'needs an https URL'],
  [`--base-url ${PUBLIC} --node a;b:1`, 'HOST:PORT'],
  [`--base-url ${PUBLIC} --node a:1 --node b:1`, 'need --postgres'],
  [`--base-url ${PUBLIC} --tls-key $host`, 'no $'],
  ['--base-url https://a;b', 'not a host name'],
])('init %s is refused, and writes nothing', async (flags, message) => {
  await expect(machine.run('init', 'refused', ...flags.split(' '))).rejects.toMatchObject({
    stderr: expect.stringContaining(message),
  });
  expect(existsSync(machine.at('refused'))).toBe(false);
});

test('init says how to start each node where nginx will look for it', async () => {
  const flags = `--base-url ${PUBLIC} --node [::1]:8401 --node [::1]:8402`.split(' ');
  expect((await machine.run('init', 'nodes', ...flags)).stdout.match(/serve .*/g)).toEqual([
    'serve nodes --port 8401 --host ::1',
    'serve nodes --port 8402 --host ::1',
  ]);
});

test('if the store cannot be made, init says why, and that the folder may be deleted', () => {
  const args = ['--no-addons', MAIN, 'init', machine.at('unfinished')];
  expect(() => execFileSync(process.execPath, args, { stdio: 'pipe' })).toThrow(
    /ERR_STUCK_STORE: .* is unfinished.*Delete it.*The SQLite store/,
  );
});

test('a node that is starting takes no connection, so a proxy can send a POST elsewhere', async () => {
  const broker = await initBroker();
  const path = broker.write(
    'slow.js',
    `const fs = require('fs');
    module.exports = () => ({ id: 'slow', name: 'Slow', level: 'low', contextClass: 'urn:slow', attributes: [], authenticate() {},
      open: () => new Promise((resolve) => {
        fs.writeFileSync(__dirname + '/opening', '');
        const timer = setInterval(() => fs.existsSync(__dirname + '/go') && (clearInterval(timer), resolve({})), 20);
      }) });`,
  );
  broker.configure((config) => config.broker.services.push({ module: { path } }));
  const started = broker.serve();
  const ask = () =>
    fetch(`http://127.0.0.1:${broker.port}/healthz`).then(
      ({ status }) => status,
      ({ cause }) => cause.code,
    );
  await until(() => existsSync(`${broker.folder}/opening`));
  expect(await ask()).toBe('ECONNREFUSED');
  broker.write('go', '');
  const node = await started;
  expect(await ask()).toBe(200);
  await node.stop();
});

describeWith('tmux')('init at a terminal', () => {
  /** Runs it in a tmux server of its own, and types each answer when its question is the last line. */
  async function converse(folder, answers) {
    const tmux = (...args) =>
      execFileSync('tmux', ['-S', machine.at(`${folder}.socket`), '-f', '/dev/null', ...args], {
        encoding: 'utf8',
      });
    const screen = () => tmux('capture-pane', '-p', '-J').trim();
    const line = `${process.execPath} ${MAIN} init ${folder}; echo "exit $?"; cat`;
    tmux('new-session', '-d', '-x', '200', '-y', '50', '-c', machine.folder, 'sh', '-c', line);
    try {
      for (const [question, ...keys] of answers) {
        await until(() => new RegExp(`${question}.*\\):$`).test(screen()));
        const before = screen();
        tmux('send-keys', ...keys);
        await until(() => screen() !== before);
      }
      await until(() => /exit \d/.test(screen()));
      return screen();
    } finally {
      tmux('kill-session');
    }
  }

  test('it asks, and asks again after a wrong answer', async () => {
    const screen = await converse('asked', [
      ['public URL', PUBLIC, 'Enter'],
      ['identity provider', 'missing.xml', 'Enter'],
      ['identity provider', 'idp.xml', 'Enter'],
      ['application', 'notes.xml', 'Enter'],
    ]);
    expect(screen).toMatch(/ENOENT[^]*login\/saml\/metadata[^]*exit 0/);
    expect(json('asked/saml-stuck.json').broker).toMatchObject({
      baseUrl: PUBLIC,
      services: [{ saml: { idpMetadata: 'upstream.xml' } }, { passkey: {} }],
      applications: [{ metadata: 'app.xml', keys: [{ name: 'vault' }] }],
    });
  }, 60_000);

  test('Ctrl-C writes nothing', async () => {
    expect(await converse('stopped', [['public URL', 'C-c']])).toContain('exit 4');
    expect(existsSync(machine.at('stopped'))).toBe(false);
  }, 60_000);
});
