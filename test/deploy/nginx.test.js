const { execSync } = require('node:child_process');
const { constants, randomBytes } = require('node:crypto');
const { once } = require('node:events');
const { readFileSync, writeFileSync } = require('node:fs');
const tls = require('node:tls');
const { application } = require('../broker/mounted');
const { answerUpstream } = require('../broker/upstream-idp');
const { MAIN } = require('../support/cli');
const { freePort } = require('../support/ports');
const { startProgram } = require('../support/programs');
const { describeWith } = require('../support/system');
const { finishLogin, newBrowser, newMachine, samples, stopProxies, until } = require('./site');

describeWith('nginx')('the broker behind nginx, set up by the commands of the manual', () => {
  const commands = samples('docs/deploy.md', 'sh')[0].replaceAll('\\\n', '').trim().split('\n');
  let machine, base, node, nodePort, notes;

  beforeAll(async () => {
    [machine, nodePort] = [await newMachine(), await freePort()];
    ({ base } = machine);
    const { at, folder: cwd } = machine;
    const nginx = await machine.startNginx();
    writeFileSync(at('notes.xml'), application({ base }).metadata);
    // Only places change: paths, the URL, and the port.
    const lines = commands.map((line) =>
      line
        .replaceAll('/var/lib/saml-stuck', at('broker'))
        .replaceAll('/etc/ssl/keys', at('tls'))
        .replace('/etc/nginx/conf.d', at('conf.d'))
        .replace('https://keys.example.org', `${base} --node 127.0.0.1:${nodePort}`)
        .replace('--port 8400', `--port ${nodePort}`)
        .replace(/^nginx/, nginx.command)
        .replace(/^saml-stuck/, `${process.execPath} ${MAIN}`),
    );
    for (const line of lines.slice(0, -1)) execSync(line, { cwd, stdio: 'pipe' });
    node = await startProgram(['-c', `exec ${lines.at(-1)}`], /"listening"/, { command: 'sh' });
    await until(() => nginx.program.stderr.match(/start worker process \d/g).length > 1);

    const metadata = await (await fetch(`${base}/saml/metadata`)).text();
    notes = application({ base }, 'notes', {
      idpCert: /X509Certificate>([^<]+)/.exec(metadata)[1],
    });
  }, 120_000);
  afterAll(stopProxies);

  test('at most five commands lead to a delivered key, which stays the same', async () => {
    expect(commands.length).toBeLessThanOrEqual(5);
    const logIn = async () =>
      (await notes.received(await finishLogin(await notes.visit(newBrowser()), base))).keys;
    const keys = await logIn();
    expect(keys).toEqual({ vault: expect.stringMatching(/^[\da-f]{64}$/) });
    expect(await logIn()).toEqual(keys);
  });

  test('metrics are not public, and a node gives them only for the token', async () => {
    const token = readFileSync(machine.at('broker/metrics.token'), 'utf8').trim();
    const headers = { authorization: `Bearer ${token}` };
    const direct = `http://127.0.0.1:${nodePort}/metrics`;
    const answers = [
      fetch(`${base}/metrics`, { headers }),
      fetch(`${base}/metrics?a`, { headers }),
      fetch(direct),
      fetch(direct, { headers }),
    ];
    expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([404, 404, 401, 200]);
  });

  test('a login goes through with a long URL, large cookies, and a message of nearly 1 MiB', async () => {
    const browser = newBrowser();
    for (let at = 0; at < 10; at++) browser.cookies.set(`other${at}`, 'c'.repeat(4000));
    const RelayState = randomBytes(8000).toString('hex');
    await notes.visit(browser, { additionalParams: { RelayState } });
    await browser.get(
      /href="([^"]*\/login\/saml\/start[^"]*)"/.exec(browser.body)[1].replaceAll('&amp;', '&'),
    );
    let size;
    await answerUpstream(browser, 'large', (xml) => {
      const padded = xml.replace(
        /<(\w+:)?AttributeStatement>/,
        (tag, prefix = '') =>
          `${tag}<${prefix}Attribute Name="photo"><${prefix}AttributeValue>${'x'.repeat(900_000)}</${prefix}AttributeValue></${prefix}Attribute>`,
      );
      size = padded.length;
      return padded;
    });
    await finishLogin(browser, base);
    expect(size).toBeGreaterThan(900_000);
    expect(browser.held.fields.RelayState).toBe(RelayState);
    expect((await notes.received(browser)).keys).toHaveProperty('vault');
  });

  test('a long redirect fits in an answer', async () => {
    const answer = await fetch(`${base}/portal?${'q'.repeat(12_000)}`);
    expect(answer.headers.get('location').length).toBeGreaterThan(12_000);
  });

  test('a visitor cannot choose the address that counts, and nginx logs no query', async () => {
    const before = node.stdout.length;
    await fetch(`${base}/saml/slo?secret`, { headers: { 'x-forwarded-for': '203.0.113.9' } });
    const entry = () => node.stdout.slice(before).match(/.*"route":"\/saml\/slo".*\n/);
    await until(entry);
    expect(JSON.parse(entry()[0]).address).toBe('127.0.0.1');
    expect(readFileSync(machine.at('access.log'), 'utf8')).toBe('');
  });

  test('an eID client keeps its connection, and can resume its TLS session', async () => {
    const options = { host: '127.0.0.1', port: machine.port, ca: machine.ca };
    // The tickets of TLS 1.3 would hide a missing session cache.
    const secureOptions = constants.SSL_OP_NO_TICKET;
    const connect = async (session) => {
      const socket = tls.connect({ ...options, maxVersion: 'TLSv1.2', secureOptions, session });
      await once(socket, 'secureConnect');
      return socket;
    };
    const first = await connect();
    let answers = '';
    first.on('data', (data) => (answers += data));
    for (const count of [1, 2]) {
      first.write('GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n');
      await until(() => answers.split('{"status":"ok"}').length > count);
    }
    const second = await connect(first.getSession());
    expect([answers.match(/Connection: keep-alive/g).length, second.isSessionReused()]).toEqual([
      2,
      true,
    ]);
    for (const socket of [first, second]) socket.destroy();
  });
});
