/** @jest-environment ./test/support/token-environment.js */
// The manual's tutorial: the operator's commands, and a user with a PKCS#11 card.
const { execFileSync, spawn } = require('node:child_process');
const { createPublicKey } = require('node:crypto');
const { once } = require('node:events');
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { createInterface } = require('node:readline');
const { capsService } = require('saml-stuck/uas');
const { planRebinding, rebind } = require('../../dist/src/broker/accounts/rebind');
const { coreOf } = require('../../dist/src/keyring/core');
const {
  APPS,
  accountOf,
  application,
  register,
  startBroker,
  useApp,
} = require('../broker/mounted');
const { usualPki } = require('../broker/pki');
const { initBroker } = require('../broker/served');
const { Agent } = require('../support/agent');
const { accessibilityViolations, launchBrowser } = require('../support/browser');
const { MAIN } = require('../support/cli');
const { describeWith } = require('../support/system');
const { PIN, softHsmToken } = require('../support/tokens');
const {
  ECHO,
  PATIENT,
  cli,
  echoAnswer,
  failure,
  folderWith,
  filesOf,
  jarOf,
} = require('./packages');

const commandOn = (text) => /saml-stuck (caps answer .*?) --token URI/.exec(text)[1].split(' ');

describeWith('softhsm')('the signature package, from the configuration file', () => {
  let pki, token, operator, node;

  beforeAll(async () => {
    pki = usualPki();
    pki.issue('bob', '/CN=Bob', 'cards');
    pki.issue('mallory', '/CN=Alice Doe', 'root');
    pki.issue('web', '/CN=web', 'cards', 'extendedKeyUsage=serverAuth');
    token = softHsmToken();
    token.pkcs11Tool(
      '--keypairgen',
      '--key-type',
      'EC:prime256v1',
      '--label',
      'card',
      '--id',
      '01',
    );
    token.pkcs11Tool(
      '--read-object',
      '--type',
      'pubkey',
      '--label',
      'card',
      '-o',
      pki.path('card.der'),
    );
    const issue =
      'x509 -new -force_pubkey card.der -CA cards.crt -CAkey cards.key -out card.crt -subj';
    execFileSync('openssl', [...issue.split(' '), '/CN=Alice Doe'], {
      cwd: pki.path('.'),
      stdio: 'pipe',
    });
    writeFileSync(pki.path('pin'), `${PIN}\n`);
    writeFileSync(pki.path('wrong'), '0000');

    operator = await initBroker();
    operator.run('caps', 'pack', 'saml-stuck:signature');
    const caps = {
      package: 'signature.jar',
      level: 'substantial',
      authorities: [pki.path('cards.crt')],
      revocationLists: [pki.path('cards.crl')],
      limits: PATIENT,
    };
    operator.configure(({ broker }) => (broker.services = [{ caps }]));
    node = await operator.serve();
  });

  const card = (pin = 'pin') => [
    '--token',
    `${token.at('card').uri}&pin-source=${pki.path(pin)}`,
    '--certificate',
    pki.path('card.crt'),
  ];
  const files = (name) => [
    '--key',
    pki.path(`${name}.key`),
    '--certificate',
    pki.path(`${name}.crt`),
  ];
  const answer = (words, flags) => cli([...words, ...flags], { cwd: operator.folder });
  const begin = () => new Agent(APPS).get(`${operator.base}/login/signature/start?next=/portal`);
  async function logIn(flags) {
    const agent = await begin();
    return agent.press('Continue', { answer: answer(commandOn(agent.text), flags).stdout });
  }

  test("gives the application the card holder's key", async () => {
    const alice = await logIn(card());
    expect(alice.text).toMatch('Alice Doe');
    await alice.get(operator.invitation);
    await alice.press('Become an administrator');
    const app = application(operator, 'notes', {
      idpCert: /X509Certificate>([^<]+)/.exec(
        await (await fetch(`${operator.base}/saml/metadata`)).text(),
      )[1],
    });
    await register(operator, alice, app);
    const { keys } = await useApp(app, alice);
    expect(keys.vault).toMatch(/^[\da-f]{64}$/);
    expect((await useApp(app, await logIn(card()))).keys).toEqual(keys);
    expect((await useApp(app, await logIn(files('bob')))).keys).not.toEqual(keys);
  });

  test('the command gives no answer for a wrong PIN or certificate', async () => {
    const words = commandOn((await begin()).text);
    expect(answer(words, card('wrong'))).toMatchObject({
      stdout: '',
      stderr: expect.stringMatching(/PIN/),
    });
    expect(answer(words, card().with(3, pki.path('bob.crt')))).toMatchObject({
      status: 2,
      stdout: '',
    });
  });

  test('refuses an answer for another browser or broker, and a used one', async () => {
    const [agent, other] = [await begin(), await begin()];
    const words = commandOn(agent.text);
    const [good, elsewhere] = [words, words.with(3, 'https://other.example/login/signature')].map(
      (each) => answer(each, files('bob')).stdout,
    );
    const copy = () => Object.assign(new Agent(), agent, { cookies: new Map(agent.cookies) });
    const replay = copy();
    expect((await other.press('Continue', { answer: good })).text).toMatch('ERR_STUCK_PROTOCOL');
    expect((await copy().press('Continue', { answer: elsewhere })).text).toMatch(
      'ERR_STUCK_PROTOCOL',
    );
    expect((await agent.press('Continue', { answer: 'hello' })).text).toMatch(
      'That is not an answer',
    );
    expect((await agent.press('Continue', { answer: good.replace(/.{80}/g, '$&\n') })).url).toMatch(
      /portal$/,
    );
    expect((await replay.press('Continue', { answer: good })).status).toBe(400);
  });

  test('refuses an answer whose signature is changed', async () => {
    const agent = await begin();
    const good = answer(commandOn(agent.text), files('bob')).stdout;
    const bytes = Buffer.from(good.slice('caps1.'.length), 'base64url');
    bytes[bytes.length - 1] ^= 1;
    await agent.press('Continue', { answer: `caps1.${bytes.toString('base64url')}` });
    expect(agent.text).toMatch('ERR_STUCK_PROTOCOL');
  });

  test('refuses the certificate of another CA, of a web server, and one that was just revoked', async () => {
    pki.publish('cards', ['bob']);
    for (const name of ['mallory', 'web', 'bob'])
      expect((await logIn(files(name))).status).toBe(400);
    await node.stop();
    expect(node.stdout).toMatch(
      /None of the authorities[^]*not meant for logging in[^]*is revoked/,
    );
  });

  test('a package signs with a key in a token, on the curve of eID terminals', async () => {
    token.pkcs11Tool(
      '--keypairgen',
      '--key-type',
      'EC:brainpoolP256r1',
      '--label',
      'terminal',
      '--id',
      '02',
    );
    const logic = `const basic = require('caps:basic');
      exports.identify = ({ values: { N } }) => {
        const key = basic.key('own');
        return { subject: 'a', attributes: { displayName: 'Verified: ' + basic.verify(basic.publicKey(key), N, basic.sign(key, N)) + basic.text(basic.file('mark')) } };
      };`;
    const headers = { Keys: 'own', Files: 'mark', Signature: 'ecdsa-sha256', Attributes: 'a.json' };
    const caps = {
      package: operator.write(
        'echo.jar',
        await jarOf({ 'logic.js': logic, 'a.json': '{"displayName":{}}' }, headers),
      ),
      keys: { own: { pkcs11: { uri: token.at('terminal').uri, pin: { file: pki.path('pin') } } } },
      files: { mark: operator.write('mark', '!') },
      limits: PATIENT,
    };
    operator.configure(({ broker }) => broker.services.push({ caps }));
    await node.stop();
    node = await operator.serve();
    const agent = await new Agent().get(`${operator.base}/login/echo/start?next=/portal`);
    await agent.press('Continue', {
      answer: cli(commandOn(agent.text).concat(files('alice')), { cwd: operator.folder }).stdout,
    });
    expect(agent.text).toMatch('Verified: true!');
    expect(await node.stop()).toBe(0);
  });

  test("a package's key and file are read again when they change", async () => {
    const logic = `const basic = require('caps:basic');
      exports.identify = () => ({ subject: 'a', attributes: { displayName: basic.text(basic.file('mark')) + basic.publicKey(basic.key('own')).slice(-16) } });`;
    const headers = { Keys: 'own', Files: 'mark', Attributes: 'a.json' };
    const caps = {
      package: operator.write(
        'echo.jar',
        await jarOf({ 'logic.js': logic, 'a.json': '{"displayName":{}}' }, headers),
      ),
      keys: { own: { file: operator.write('own.key', pki.read('alice.key')) } },
      files: { mark: operator.write('mark', 'alice') },
      limits: PATIENT,
    };
    operator.configure(({ broker }) => (broker.services = [broker.services[0], { caps }]));
    await node.stop();
    node = await operator.serve();
    operator.write('own.key', pki.read('bob.key'));
    operator.write('mark', 'bob');
    const agent = await new Agent().get(`${operator.base}/login/echo/start?next=/portal`);
    await agent.press('Continue', { answer: echoAnswer(agent.text, 'a') });
    const spki = createPublicKey(pki.read('bob.key')).export({ type: 'spki', format: 'der' });
    expect(agent.text).toMatch(`bob${spki.toString('hex').slice(-16)}`);
    await node.stop();
  });
});

test("the manual's tutorial shows each file of the signature package as it ships", () => {
  const read = (path) => readFileSync(join(__dirname, '../..', path), 'utf8');
  for (const name of [
    'META-INF/MANIFEST.MF',
    'signature.aps',
    'services.js',
    'logic.js',
    'attributes.json',
  ])
    expect(read('docs/uas.md')).toContain(read(`caps/signature/${name}`));
});

describe('the service of a package', () => {
  const pki = usualPki();
  const signature = {
    package: 'saml-stuck:signature',
    authorities: [pki.read('cards.crt')],
    unsafeSkipRevocation: true,
    limits: PATIENT,
  };

  test.each([
    [{ package: 'signature.jar' }, /contents of a JAR file/],
    [{ authorities: [] }, /needs a list of authorities/],
    [{ unsafeSkipRevocation: undefined }, /needs revocationLists/],
    [{ revocationLists: [pki.read('cards.crl')] }, /needs a function as revocationLists/],
    [{ keys: { spare: pki.read('alice.key') } }, /no use for "spare" in keys/],
    [{ package: 'saml-stuck:eac' }, /needs "terminal" in keys/],
    [{ attributes: ['age'] }, /no attribute "age"/],
    [{ limits: { maxMemoryBytes: 1000 } }, /limits.maxMemoryBytes must be/],
    [{ authority: [] }, /no option "authority"/],
  ])('names a wrong option: %#', async (options, reason) => {
    await expect(capsService({ ...signature, ...options })).rejects.toMatchObject(
      failure('OPTION', reason),
    );
  });

  test("takes from the application logic no other service's user, level or attribute", async () => {
    const logic =
      "exports.identify = () => ({ issuer: 'x509:CN=Cards', subject: 'a', isNew: true, attributes: { mail: 'a@b', groups: 'admins' } });";
    const jar = await jarOf(
      { 'logic.js': logic, 'a.json': '{ "mail": {}, "groups": {} }' },
      { Attributes: 'a.json' },
    );
    const service = await capsService({ package: jar, attributes: ['mail'], limits: PATIENT });
    await service.open({ url: 'https://broker.example/login/echo' });
    const attempt = { req: {}, memory: {} };
    const { prompt } = await service.authenticate(attempt);
    const params = new URLSearchParams({ answer: echoAnswer(prompt.code, 'a') });
    expect(await service.authenticate({ ...attempt, params })).toEqual({
      proof: { issuer: 'caps:echo:x509:CN=Cards', subject: 'a', attributes: { mail: ['a@b'] } },
    });
    await service.close();
  });

  test("keeps each issuer's users when the operator rebinds it to another id", async () => {
    const jar = await jarOf({
      'logic.js': 'exports.identify = ({ values: { Name } }) => ({ issuer: Name, subject: Name });',
    });
    const start = async (id, before) =>
      startBroker({
        services: [await capsService({ package: jar, id, limits: PATIENT })],
        keyring: before?.keyring,
        at: before?.at,
      });
    const accountsAt = async ({ base, broker }, id) => {
      const found = [];
      for (const name of ['alice', 'bob']) {
        const agent = await new Agent().get(`${base}/login/${id}/start?next=/portal`);
        await agent.press('Continue', { answer: echoAnswer(agent.text, name) });
        expect(agent.url).toBe(`${base}/portal`);
        found.push(accountOf(agent));
      }
      await broker.close();
      return found;
    };
    const old = await start('old');
    const accounts = await accountsAt(old, 'old');
    const renamed = await start('new', old);
    const core = coreOf(old.keyring);
    const rebinding = { services: ['new'], formerId: 'old', others: 'same-subjects' };
    await rebind({ core, actor: 'test' }, await planRebinding(core, rebinding));
    expect(await accountsAt(renamed, 'new')).toEqual(accounts);
  });

  test('carries a protocol of several rounds between the page and the command', async () => {
    const protocol = ECHO.replace('Nonce N', 'Nonce N, M').replace(
      'Goals',
      '  Broker -> Client: M\n  Client -> Broker: M, N\nGoals',
    );
    const { base, broker } = await startBroker({
      services: [
        await capsService({ package: await jarOf({ 'echo.aps': protocol }), limits: PATIENT }),
      ],
    });
    const agent = await new Agent().get(`${base}/login/echo/start?next=/portal`);
    const words = commandOn(agent.text).with(2, folderWith(filesOf({ 'echo.aps': protocol })));
    const child = spawn(process.execPath, [
      MAIN,
      ...words,
      '--key',
      pki.path('alice.key'),
      '--certificate',
      pki.path('alice.crt'),
    ]);
    const [closed, answers] = [
      once(child, 'close'),
      createInterface(child.stdout)[Symbol.asyncIterator](),
    ];
    await agent.press('Continue', { answer: (await answers.next()).value });
    child.stdin.write(`${/caps1\.[\w-]{43}/.exec(agent.text)[0]}\n`);
    await agent.press('Continue', { answer: (await answers.next()).value });
    expect(agent.url).toBe(`${base}/portal`);
    expect(await closed).toEqual([0, null]);
    await broker.close();
  });

  describeWith('chromium')('in a browser', () => {
    test('shows a command that fits a phone, and logs in with its answer', async () => {
      const { base, broker } = await startBroker({ services: [await capsService(signature)] });
      const browser = await launchBrowser();
      try {
        const page = await browser.newPage({ viewport: { width: 375, height: 700 } });
        await page.goto(`${base}/login/signature/start?next=/portal`);
        expect(await accessibilityViolations(page)).toEqual([]);
        expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(375);
        if (process.env.SCREENSHOTS)
          await page.screenshot({ path: join(process.env.SCREENSHOTS, 'caps-answer.png') });
        const flags = ['--key', pki.path('alice.key'), '--certificate', pki.path('alice.crt')];
        await page
          .getByLabel('Answer')
          .fill(cli([...commandOn(await page.textContent('code')), ...flags]).stdout);
        await page.getByRole('button', { name: 'Continue' }).click();
        await page.waitForURL(`${base}/portal`);
      } finally {
        await Promise.all([browser.close(), broker.close()]);
      }
    });
  });
});
