// The command, with real key services on loopback, and with secrets that a program gives.
const { execFileSync } = require('node:child_process');
const { randomBytes } = require('node:crypto');
const { existsSync, readFileSync, rmSync, statSync } = require('node:fs');
const { join } = require('node:path');
const { sqliteStore } = require('../../plugins/sqlite');
const { operator } = require('../support/cli');
const { MASTER, openKeyring, refFor, release } = require('../support/keyring');
const { freePort } = require('../support/ports');
const { newFolder, startProgram } = require('../support/programs');
const { describeWith } = require('../support/system');

let cli, place, alices;
beforeEach(async () => {
  const path = join(newFolder(), 'keys.db');
  place = { spec: { sqlite: path }, open: () => sqliteStore(path) };
  const keyring = await openKeyring(place);
  alices = await release(keyring, refFor('alice'));
  await keyring.close();
  cli = operator(place);
});

const node = (script, ...args) => [process.execPath, '-e', script, ...args];
const wrapWith = (wrap, unwrap, ...more) =>
  cli.run(
    'master wrap wrapped --json --wrap',
    JSON.stringify(wrap),
    '--unwrap',
    JSON.stringify(unwrap),
    ...more,
  );

/** Puts the provider that `master wrap` has printed in place of the key's file, and uses the store. */
async function expectToOpenWith({ stdout, stderr }) {
  expect(stderr).toBe('');
  expect(statSync(join(cli.cwd, 'wrapped')).mode & 0o777).toBe(0o600);
  cli.configure({ providers: [JSON.parse(stdout).provider] });
  rmSync(join(cli.cwd, 'master'));
  expect(cli.run('keys rotate --name vault --user alice --app sp').status).toBe(0);
  // What it has sealed opens under the plain master key.
  const keys = await release(await openKeyring(place), refFor('alice'));
  expect(keys).toEqual({ ...alices, 2: expect.any(String) });
}

describeWith('moto')("AWS's SDK against moto", () => {
  test('opens an existing store, and only with the same key and context', async () => {
    const port = await freePort();
    const moto = await startProgram(['-H', '127.0.0.1', '-p', String(port)], /Running on/, {
      command: 'moto_server',
    });
    // The SDK reads no profile, and asks no metadata service.
    Object.assign(cli.env, {
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_CONFIG_FILE: '/dev/null',
      AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
    });
    const client = `new (require(${JSON.stringify(require.resolve('@aws-sdk/client-kms'))}).KMS)(${JSON.stringify(
      {
        endpoint: `http://127.0.0.1:${port}`,
        region: 'eu-west-1',
        credentials: { accessKeyId: 'test', secretAccessKey: 'test' },
        defaultsMode: 'standard',
        maxAttempts: 1,
      },
    )})`;
    const create = `const kms = ${client}; for (const _ of 'ab') kms.createKey({}).then((key) => console.log(key.KeyMetadata.Arn))`;
    const [keyId, otherId] = String(
      execFileSync(process.execPath, ['-e', create], { env: cli.env }),
    ).split('\n');
    const configure = (options) =>
      cli.write(
        'kms.cjs',
        `const { awsKms } = require(${JSON.stringify(require.resolve('saml-stuck/plugins/kms'))});
        module.exports = awsKms({ client: ${client}, ...${JSON.stringify(options)} });`,
      );

    configure({ keyId });
    await expectToOpenWith(cli.run('master wrap wrapped --module kms.cjs --json'));
    configure({ keyId, context: { purpose: 'another' } });
    expect(cli.run('keys list').stderr).toMatch(/^ERR_STUCK_PROVIDER: .*InvalidCiphertext/);
    configure({ keyId: otherId });
    expect(cli.run('keys list').stderr).toMatch(
      /^ERR_STUCK_PROVIDER: .*(IncorrectKey|AccessDenied)/,
    );
    configure({ keyId });
    await moto.stop();
    expect(cli.run('keys list').stderr).toMatch(/^ERR_STUCK_PROVIDER: .*ECONNREFUSED/);
  });
});

describeWith('clevis')('clevis with tang', () => {
  test('opens an existing store while tang answers', async () => {
    const [port, keys] = [await freePort(), newFolder()];
    execFileSync('/usr/libexec/tangd-keygen', [keys], { stdio: 'ignore' });
    const tang = await startProgram(
      [
        '-d',
        '-d',
        `TCP-LISTEN:${port},bind=127.0.0.1,fork,reuseaddr`,
        `EXEC:/usr/libexec/tangd ${keys}`,
      ],
      /listening on/,
      { command: 'socat' },
    );
    cli.env.no_proxy = '127.0.0.1';
    const pin = JSON.stringify({ url: `http://127.0.0.1:${port}` });
    await expectToOpenWith(
      wrapWith(['clevis', 'encrypt', 'tang', pin, '-y'], ['clevis', 'decrypt']),
    );
    await tang.stop('SIGTERM');
    expect(cli.run('keys list').stderr).toMatch(
      /providers\[0\].software.masterKey: "clevis" failed with the exit code 1. It said: "Error communicating/,
    );
  });
});

describe('master wrap', () => {
  const reverse = node('process.stdout.write(fs.readFileSync(0).reverse())');

  test('wraps a new key, or that of a file, and never replaces a file', () => {
    const unwrapped = () =>
      Buffer.from(String(readFileSync(join(cli.cwd, 'wrapped')).reverse()), 'base64');
    expect(wrapWith(reverse, reverse, '--key', 'master').status).toBe(0);
    expect(wrapWith(reverse, reverse, '--new').stderr).toContain('may be the only copy');
    expect(unwrapped()).toEqual(MASTER);
    rmSync(join(cli.cwd, 'wrapped'));
    expect(wrapWith(reverse, reverse, '--new').status).toBe(0);
    expect([unwrapped().length, unwrapped().equals(MASTER)]).toEqual([32, false]);
  });

  test('prints a provider that takes no other key, even beside one that opens the store', () => {
    cli.write(
      'kms.cjs',
      'module.exports = { wrap: (b) => b.reverse(), unwrap: (b) => b.reverse() };',
    );
    const made = [
      JSON.parse(wrapWith(reverse, reverse).stdout),
      cli.json('master wrap second --module kms.cjs'),
    ];
    const other = randomBytes(32);
    cli.write('wrapped', Buffer.from(other.toString('base64')).reverse());
    cli.write('second', other);
    for (const { provider } of made) {
      cli.configure({ providers: [provider, cli.software('master')] });
      expect(cli.run('keys list').stderr).toMatch(/^ERR_STUCK_MASTER_KEY: .*masterKeyId/);
    }
    expect(cli.run('master wrap third --module kms.cjs').stderr).toContain('masterKeyId');
  });

  test.each([
    [reverse, node('console.log(crypto.randomBytes(32).toString("hex"))'), 'another key'],
    [['cat'], ['cat'], 'unencrypted'],
    [reverse, ['false'], 'exit code 1'],
    ['clevis encrypt', reverse, 'must list a program'],
  ])('writes nothing unless the key comes back: %#', (wrap, unwrap, message) => {
    const { status, stderr } = wrapWith(wrap, unwrap);
    expect([status > 0, stderr]).toEqual([true, expect.stringContaining(message)]);
    expect(existsSync(join(cli.cwd, 'wrapped'))).toBe(false);
  });
});

describe('a secret from a command', () => {
  const listWith = (masterKey) => {
    cli.configure({ providers: [{ software: { masterKey } }] });
    return cli.run('keys list');
  };

  test("runs in the configuration's folder, and no shell reads its arguments", () => {
    cli.write('$(touch made) *', MASTER);
    expect(listWith({ command: ['cat', '$(touch made) *'] }).stdout).toContain('vault');
    expect(existsSync(join(cli.cwd, 'made'))).toBe(false);
  });

  test('is run by doctor, wherever the broker has one', () => {
    const [good, bad] = [{ command: ['echo', 'hunter2'] }, { command: ['false'] }];
    const services = [
      { oidc: { clientSecret: bad } },
      { caps: { package: 'saml-stuck:eac', keys: { terminal: bad } } },
    ];
    const signingKey = { pkcs11: { uri: 'pkcs11:object=a', pin: bad } };
    const scim = { corp: { token: [good, bad] } };
    cli.configure({ broker: { signingKey, certificate: [], services, metricsToken: good, scim } });
    const { findings } = cli.json('doctor');
    expect(JSON.stringify(findings)).not.toContain('hunter2');
    expect(
      findings.flatMap(({ level, subject }) =>
        subject.startsWith('broker') ? `${level} ${subject}` : [],
      ),
    ).toEqual([
      'error broker.signingKey.pkcs11.pin',
      'error broker.services[0].oidc.clientSecret',
      'error broker.services[1].caps.keys.terminal',
      'ok broker.metricsToken',
      'ok broker.scim.corp.token[0]',
      'error broker.scim.corp.token[1]',
    ]);
  });

  test.each([
    [{ command: ['no-such-program', 'hunter2'] }, 'could not be started (ENOENT)'],
    [{ command: node('console.log("hunter2"); process.exit(3)') }, 'exit code 3'],
    [{ command: ['echo'] }, 'printed nothing'],
    [{ command: ['echo', 'hunter2'] }, 'must be 32 random bytes'],
    [{ command: ['yes', 'hunter2'] }, 'over 1 MiB'],
    [{ command: ['sh', '-c', 'sleep 600 & wait'], timeoutSeconds: 1 }, 'timeoutSeconds of 1'],
    [{ command: ['cat'], stdin: 'absent' }, 'masterKey.stdin must name a file'],
    [{ command: 'cat hunter2' }, 'No shell splits them'],
    [{ command: [] }, 'must list a program'],
    [{ command: ['cat'], file: 'master' }, 'no field "file"'],
  ])('%j fails by name, and shows no secret', (secret, message) => {
    const { stderr } = listWith(secret);
    expect(stderr).toContain(message);
    expect(stderr).not.toContain('hunter2');
  });
});
