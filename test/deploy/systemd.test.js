const { spawnSync } = require('node:child_process');
const { join } = require('node:path');
const { describeWith } = require('../support/system');

const UNIT = join(__dirname, '../../examples/deploy/saml-stuck.service');
const analyze = (...args) => spawnSync('systemd-analyze', [...args, UNIT], { encoding: 'utf8' });

describeWith('systemd')('the systemd unit', () => {
  test('systemd knows every line of it', () => {
    // A misspelt line is only a warning, so the output counts too.
    const { status, stderr } = analyze('verify');
    expect([status, stderr.split('\n').filter((line) => line.includes('saml-stuck'))]).toEqual([
      0,
      [],
    ]);
  });

  test('its exposure is at most 1.5 of 10, and it lets Node compile code', () => {
    const { status, stdout } = analyze(
      'security',
      '--offline=true',
      '--threshold=15',
      '--json=short',
    );
    const { set } = JSON.parse(stdout).find(({ name }) => name === 'MemoryDenyWriteExecute=');
    expect([status, set]).toEqual([0, false]);
  });
});
