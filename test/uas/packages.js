// Small CAPS packages, and ways to run them. A worker needs the build, so these load dist/.
const { spawnSync } = require('node:child_process');
const { mkdirSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { writeArchive } = require('../../dist/src/uas/caps/archive');
const { loadPackage } = require('../../dist/src/uas/caps/package');
const { Environment } = require('../../dist/src/uas/jee/environment');
const { resolveCapsLimits } = require('../../dist/src/uas/limits');
const { MAIN } = require('../support/cli');
const { newFolder } = require('../support/programs');

/** Only there to end a job that hangs: a busy machine must not fail a test. */
const PATIENT = { timeoutMs: 120_000 };

const ECHO = `Protocol: Echo
Types: Agent Broker, Client; Nonce N; Msg Name;
Knowledge: Broker: Broker; Client: Name;
Actions:
  Broker -> Client: N
  Client -> Broker: N, Name
Goals:
`;

/** The files of a package that logs in whoever sends its nonce back with a name. */
function filesOf(files = {}, headers = {}) {
  const all = {
    Version: 1,
    Id: 'echo',
    Name: 'Echo',
    Transport: 'form',
    Protocol: 'echo.aps',
    Role: 'Broker',
    Logic: 'logic.js',
    Services: 'services.js',
    ...headers,
  };
  const lines = Object.entries(all).flatMap(([name, value]) =>
    value ? `CAPS-${name}: ${value}\n` : [],
  );
  const contents = {
    'META-INF/MANIFEST.MF': `Manifest-Version: 1.0\n${lines.join('')}`,
    'echo.aps': ECHO,
    'services.js': "exports.knowledge = { Name: () => '616c696365' };",
    'logic.js':
      "exports.identify = ({ values }) => ({ subject: require('caps:basic').text(values.Name) });",
    ...files,
  };
  return new Map(
    Object.entries(contents).flatMap(([name, text]) =>
      text == null ? [] : [[name, Buffer.from(text)]],
    ),
  );
}

const jarOf = (files, headers) => writeArchive(filesOf(files, headers));

function folderWith(files) {
  const folder = newFolder();
  for (const [name, content] of files) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

const opened = [];
afterEach(() => Promise.all(opened.splice(0).map((each) => each.close())));

/** It lasts until the test ends. */
function environmentOf(files, { side = 'broker', limits, keys, files: own, ...resources } = {}) {
  const given = {
    url: 'https://broker.example/login/echo',
    keys: () => keys,
    files: () => own,
    ...resources,
  };
  opened.push(
    new Environment(loadPackage(files), side, given, resolveCapsLimits({ ...PATIENT, ...limits })),
  );
  return opened.at(-1);
}

/** Runs `work(basic, input)` in the sandbox, and gives its result. It goes there as text. */
async function inSandbox(work, { input, headers, ...resources } = {}) {
  const tests = `exports.work = () => (${work})(require('caps:basic'), ${JSON.stringify(input)});`;
  const files = filesOf({ 'tests.js': tests }, { Tests: 'tests.js', ...headers });
  const [[, result]] = await environmentOf(files, resources).perform('test');
  return result;
}

/** The answer to a challenge of the echo package, as its transport carries it. */
function echoAnswer(challenge, name) {
  const parts = [Buffer.from(/caps1\.([\w-]+)/.exec(challenge)[1], 'base64url'), Buffer.from(name)];
  const list = Buffer.concat(parts.flatMap((part) => [Buffer.of(0, 0, 0, part.length), part]));
  return `caps1.${list.toString('base64url')}`;
}

function cli(args, options) {
  return spawnSync(process.execPath, [MAIN, ...args], {
    env: process.env,
    encoding: 'utf8',
    ...options,
  });
}

const failure = (code, message) => ({
  code: `ERR_STUCK_${code}`,
  message: expect.stringMatching(message),
});

module.exports = {
  ECHO,
  PATIENT,
  cli,
  echoAnswer,
  environmentOf,
  failure,
  filesOf,
  folderWith,
  inSandbox,
  jarOf,
};
