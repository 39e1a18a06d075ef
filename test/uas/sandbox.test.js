const { createPrivateKey } = require('node:crypto');
const { capsService } = require('saml-stuck/uas');
const { logIn, passwordService, startBroker } = require('../broker/mounted');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const {
  PATIENT,
  echoAnswer,
  environmentOf,
  failure,
  filesOf,
  inSandbox,
  jarOf,
} = require('./packages');

/** Application logic that does what its user's name says. */
const MISBEHAVING = `const basic = require('caps:basic');
const ways = {
  loop() { for (;;); },
  slowInstructions() { const long = new Array(5e5).fill('x'); for (;;) long.join(''); },
  backtracking() { /(a+)+b/.test('a'.repeat(64)); },
  services() { for (;;) try { basic.utf8('x'); } catch {} },
  hoard() { for (const kept = []; ; ) kept.push(new Uint8Array(1 << 20)); },
  hoardAndCatch() { for (const kept = []; ; ) try { kept.push('x'.repeat(1 << 16) + kept.length); } catch {} },
  recurse() { const deeper = () => deeper() + 1; deeper(); },
  draw() { for (;;) try { basic.random(1024); } catch {} },
  hoardOutside() { try { basic.readTlv('0000'.repeat(1e5)); } catch {} },
  result: () => ({ subject: 'x'.repeat(1e5) }),
};
exports.identify = ({ values }) => {
  const name = basic.text(values.Name);
  return ways[name]?.() ?? { subject: name };
};`;

async function run(environment, name, network = '') {
  const { journal, sent } = await environment.start(network);
  const part = (hex) => (hex.length / 2).toString(16).padStart(8, '0') + hex;
  return (
    await environment.resume(journal, part(sent) + part(Buffer.from(name).toString('hex')), network)
  ).result;
}

describe('a package that misbehaves', () => {
  const files = filesOf({ 'logic.js': MISBEHAVING });

  test.each(['loop', 'slowInstructions', 'backtracking', 'services'])(
    'is stopped in time: %s',
    async (way) => {
      const environment = environmentOf(files, { limits: { timeoutMs: 3000 } });
      await expect(run(environment, way)).rejects.toMatchObject(
        failure('LIMIT', /limits.timeoutMs \(3000\)/),
      );
    },
  );

  test('is stopped by the limit that it passes, and its thread then serves the next login', async () => {
    const environment = environmentOf(files, { limits: { maxWorkers: 1 } });
    for (const [way, expected] of [
      ['hoard', failure('LIMIT', /limits.maxMemoryBytes/)],
      ['hoardAndCatch', failure('LIMIT', /limits.maxMemoryBytes/)],
      ['hoardOutside', failure('LIMIT', /Basic Service is over .* limits.maxMemoryBytes/)],
      ['recurse', failure('PROTOCOL', /stack/)],
      ['draw', failure('LIMIT', /state is over limits.maxStateBytes/)],
      ['result', failure('LIMIT', /result is over limits.maxStateBytes/)],
    ]) {
      await expect(run(environment, way)).rejects.toMatchObject(expected);
      expect(await run(environment, 'alice')).toEqual({ subject: 'alice' });
    }
  });

  test('can have the memory that the operator allows', async () => {
    const take = () => new Uint8Array(40 << 20).length;
    await expect(inSandbox(take)).rejects.toMatchObject(failure('LIMIT', /maxMemoryBytes/));
    expect(await inSandbox(take, { limits: { maxMemoryBytes: 64 << 20 } })).toBe(40 << 20);
  });

  test('for one network takes only half of the threads, and a bounded queue', async () => {
    const environment = environmentOf(files, { limits: { maxWorkers: 2, maxWaiting: 2 } });
    const { journal, sent } = await environment.start('');
    const loop = () => environment.resume(journal, `00000020${sent}000000046c6f6f70`, 'stranger');
    const flood = Promise.allSettled([loop(), loop(), loop()]);
    await expect(loop()).rejects.toMatchObject(failure('RATE_LIMIT', /limits.maxWaiting/));
    expect(await run(environment, 'alice', 'home')).toEqual({ subject: 'alice' });
    await environment.close();
    expect((await flood).map(({ status }) => status)).toEqual(['rejected', 'rejected', 'rejected']);
  });

  test('is stopped at the broker while other logins go on, in the same package too', async () => {
    const jar = await jarOf({ 'logic.js': MISBEHAVING });
    const services = [
      await capsService({ package: jar, limits: PATIENT }),
      await capsService({ package: jar, id: 'brief', limits: { timeoutMs: 3000 } }),
      passwordService('password', 'low'),
    ];
    const site = await startBroker({ services });
    const echo = async (name, id = 'echo') => {
      const agent = await new Agent().get(`${site.base}/login/${id}/start?next=/portal`);
      return agent.press('Continue', { answer: echoAnswer(agent.text, name) });
    };
    let isLooping = true;
    const looping = echo('loop').finally(() => (isLooping = false));
    const stopped = [await echo('loop', 'brief'), await echo('hoard')];
    expect(stopped.map(({ text }) => text)).toEqual(
      Array(2).fill(expect.stringContaining('ERR_STUCK_LIMIT')),
    );
    for (const agent of [
      await echo('alice'),
      await echo('alice', 'brief'),
      await logIn(site, 'bob'),
    ])
      expect(agent).toMatchObject({ status: 200, url: `${site.base}/portal` });
    expect(isLooping).toBe(true);
    await site.broker.close();
    expect((await looping).status).toBe(400);
  });
});

describe('a run', () => {
  test('has no files, network, timers or modules of Node', async () => {
    const reach = () => {
      const attempt = (work) => {
        try {
          return typeof work();
        } catch (error) {
          return error.message;
        }
      };
      const names = ['process', 'fetch', 'setTimeout', 'WebAssembly', 'std', 'os', 'console'];
      return [
        names.filter((name) => name in globalThis),
        attempt(() => require('node:fs')),
        attempt(() => require('../../../../etc/passwd')),
        attempt(() => require('caps:basic').random.constructor('return process')()),
        attempt(Math.random),
      ];
    };
    expect(await inSandbox(reach)).toEqual([
      [],
      expect.stringMatching(/only its own files/),
      expect.stringMatching(/only its own files/),
      expect.stringMatching(/process.* is not defined/),
      expect.stringMatching(/Use random/),
    ]);
  });

  test('sees nothing that an earlier run left behind', async () => {
    const logic =
      'exports.identify = () => ({ runs: (globalThis.runs = Object.prototype.runs = (globalThis.runs ?? 0) + 1) });';
    const environment = environmentOf(filesOf({ 'logic.js': logic }), {
      limits: { maxWorkers: 1 },
    });
    expect([await run(environment, 'a'), await run(environment, 'b')]).toEqual([
      { runs: 1 },
      { runs: 1 },
    ]);
  });

  test('goes on in another environment, as on another node', async () => {
    const [first, second] = [environmentOf(filesOf()), environmentOf(filesOf())];
    const across = {
      start: (network) => first.start(network),
      resume: (...args) => second.resume(...args),
    };
    expect(await run(across, 'alice')).toEqual({ subject: 'alice' });
  });

  test('has the three phases in order, and the last only after a protocol that has passed', async () => {
    const environment = environmentOf(
      filesOf({
        'services.js': `exports.phases = [];
          exports.init = () => exports.phases.push('init');
          exports.operations = { fresh: () => (exports.phases.push('protocol'), '01') };`,
        'logic.js': "exports.identify = () => [...require('./services').phases, 'logic'];",
      }),
    );
    expect(await run(environment, 'alice')).toEqual(['init', 'protocol', 'logic']);
    const { journal } = await environment.start('');
    await expect(environment.resume(journal, '00000001020000000161', '')).rejects.toMatchObject(
      failure('PROTOCOL', /echo.aps, line 6: N is not/),
    );
  });

  test.each([
    ['test', 'tests.js', 'check'],
    ['init', 'services.js', 'init'],
    ['run', 'logic.js', 'identify'],
  ])('refuses an async function, whose failure nobody would see: %s', async (task, file, name) => {
    const source = `exports.${name} = async () => { throw new Error('lost'); };`;
    const environment = environmentOf(
      filesOf({ 'tests.js': '', [file]: source }, { Tests: 'tests.js' }),
    );
    await expect(
      task === 'run' ? run(environment, 'alice') : environment.perform(task),
    ).rejects.toThrow('cannot be async');
  });

  test('cannot finish by catching the error that makes it wait', async () => {
    const logic =
      "exports.identify = ({ channel }) => { channel.send('01'); try { channel.receive(); } catch {} return 'early'; };";
    expect(await run(environmentOf(filesOf({ 'logic.js': logic })), 'a')).toBeUndefined();
  });

  test('holds only the name of a long-term key, and can use it only so often', async () => {
    const keys = new Map([['own', createPrivateKey(identity('caps', 'P-256').privateKey)]]);
    const options = {
      keys,
      headers: { Signature: 'ecdsa-sha256' },
      limits: { maxKeyOperations: 2 },
    };
    expect(await inSandbox((basic) => basic.key('own'), options)).toEqual({ key: 'own' });
    const sign = (basic, times) =>
      Array.from({ length: times }, () => basic.sign(basic.key('own'), '00')).length;
    expect(await inSandbox(sign, { ...options, input: 2 })).toBe(2);
    await expect(inSandbox(sign, { ...options, input: 3 })).rejects.toMatchObject(
      failure('LIMIT', /maxKeyOperations/),
    );
    await expect(
      inSandbox((basic) => basic.sign({ key: 'other' }, '00'), options),
    ).rejects.toMatchObject(failure('PACKAGE', /no key named other/));
  });
});
