const { spawnSync } = require('node:child_process');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { MAIN } = require('../support/cli');
const { FOLDER } = require('./samples');

const MANUAL = readFileSync(join(__dirname, '../../docs/aps.md'), 'utf8');
const [LOGIN, STEPS, REFUSAL] = [...MANUAL.matchAll(/```text\n([^]*?)```/g)].map(
  ([, text]) => text,
);

const aps = (input, ...args) =>
  spawnSync(process.execPath, [MAIN, 'aps', ...args], { input, encoding: 'utf8' });

test("check shows the manual's steps, and claims no goal", () => {
  const { status, stdout } = aps(LOGIN, 'check', '-');
  expect(status).toBe(0);
  expect(stdout).toContain(STEPS);
  expect(stdout).toContain('The goals were not checked.');
});

test("check prints a role's code", () => {
  expect(aps(LOGIN, 'check', '-', '--code', 'Card').stdout).toContain('const Proof = host.sign(');
  expect(aps(LOGIN, 'check', '-', '--code', 'Nobody')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Use Server, Card'),
  });
});

test("run plays the paper's Listing 1, and both roles get the key", () => {
  const { messages, values } = JSON.parse(
    aps('', 'run', join(FOLDER, 'listing-1.aps'), '--json').stdout,
  );
  expect(messages.map(({ from }) => from)).toEqual(['PCD', 'PICC', 'PCD', 'PICC']);
  expect(values).toContainEqual({ name: 'K', roles: ['PCD', 'PICC'] });
  expect(values).toContainEqual({ name: 'X', roles: ['PCD'] });
});

test.each(['check', 'run'])('%s warns of a certificate that is never verified', (command) => {
  expect(aps(LOGIN.replace('Server: pk(ca)', 'Server: Server'), command, '-').stdout).toContain(
    'line 13: Server never verifies cert(Card,pk(Card),ca): it does not know pk(ca).',
  );
});

test('--limit changes a limit, and refuses one that the compiler does not have', () => {
  const long = LOGIN.replaceAll('Challenge', 'C'.repeat(65));
  expect(aps(long, 'run', '-', '--limit', 'maxNameLength=65').status).toBe(0);
  expect(aps(LOGIN, 'run', '-', '--limit', 'timeoutMs=1').status).toBe(2);
});

test('what export writes can be run', () => {
  expect(aps(aps(LOGIN, 'export', '-').stdout, 'run', '-').stdout).toMatch(
    /Challenge +Server, Card/,
  );
});

test.each(['check', 'run', 'export'])('%s exits with 1 and names the line', (command) => {
  expect(aps(LOGIN.replace(' inv(pk(Card)), cert', ' cert'), command, '-')).toMatchObject({
    status: 1,
    stdout: '',
    stderr: REFUSAL.replace('login.aps', 'Standard input'),
  });
});
