const { spawnSync } = require('node:child_process');
const { Agent } = require('../support/agent');
const { MAIN } = require('../support/cli');
const { identity } = require('../support/certificates');
const { accountOf, application, logIn, register } = require('../broker/mounted');
const { holdings, link } = require('../broker/people');
const { initBroker, passwordModule } = require('../broker/served');

test('a script does all that an administrator can click, and names users as the portal does', async () => {
  const site = await initBroker();
  site.configure(({ broker }) => {
    broker.services = ['password', 'mfa'].map((id) => passwordModule(site, { id, level: 'low' }));
    broker.signingKey = { file: site.write('idp.key', identity('idp').privateKey) };
    broker.certificate = site.write('idp.crt', identity('idp').certificate);
  });
  const node = await site.serve();
  const run = (line) => site.run(...line.split(' '));
  const fail = (line) => {
    const { status, stderr } = spawnSync(process.execPath, [MAIN, ...line.split(' '), '--json'], {
      cwd: site.folder,
    });
    return [status, JSON.parse(stderr).error.code];
  };

  const root = await logIn(site, 'root');
  expect(run('accounts appoint root@example.org').administersAt).toBe('low');
  const signing = { privateKey: identity('sp').privateKey, signatureAlgorithm: 'sha256' };
  const notes = await register(site, root, application(site, 'notes', signing));
  const alice = await logIn(site, 'alice');
  const id = accountOf(alice);
  const { nameId } = await holdings(notes, alice);
  await link(site, alice, 'mfa', 'second');

  for (const user of ['alice@example.org', nameId, id.slice(0, 8)])
    expect(run(`keys list --user ${user}`).keys).toMatchObject([{ owner: { user: id } }]);
  expect(run('audit list --account alice').map(({ action }) => action)).toEqual([
    'authenticate',
    'consent',
    'create',
    'release',
    'link',
  ]);
  const device = run(`devices enrol --user alice --app sp --name Phone --encryption-key idp.crt`);
  expect(device.user).toBe(id);
  run(`accounts revoke-device alice ${device.id} --yes`);
  const { credentials, devices } = run('accounts describe alice');
  expect(devices).toMatchObject([{ state: 'revoked' }]);
  const second = credentials[1].id;
  run(`accounts revoke alice ${second} --yes`);
  expect(run(`accounts restore alice ${second}`).credentials[1].revokedBy).toBeUndefined();
  run(`accounts revoke alice ${second} --yes`);
  expect(run(`accounts unlink alice ${second} --yes`).credentials).toHaveLength(1);
  run('accounts merge --from second@example.org --into alice --yes');
  expect(run('accounts find second')).toMatchObject([{ id }]);
  const { invitation } = run('accounts invite alice');
  expect((await alice.get(invitation)).text).toMatch('You are invited');

  await logIn(site, 'alice', 'mfa', new Agent());
  expect(fail('keys destroy --user alice@example.org --all --yes')).toEqual([
    2,
    'ERR_STUCK_ACCOUNT_AMBIGUOUS',
  ]);
  expect(fail(`keys move --user ${id} --to-user alcie@example.org --yes`)).toEqual([
    5,
    'ERR_STUCK_ACCOUNT_UNKNOWN',
  ]);
  for (const mistyped of ['0123abcd', nameId.replace(/.{8}$/, '0123abcd')]) {
    expect(fail(`keys move --user ${id} --to-user ${mistyped} --yes`)).toEqual([
      5,
      'ERR_STUCK_ACCOUNT_UNKNOWN',
    ]);
  }

  run(`accounts suspend ${nameId}`);
  expect(run('accounts list --only suspended').accounts).toMatchObject([{ id }]);
  expect(run(`accounts hand-over ${id} --app ${notes.entityId} --days 1`).nameId).toBe(nameId);
  expect(run(`accounts hand-over ${id} --app ${notes.entityId} --end`).handOvers).toEqual([]);
  expect(run(`accounts resume ${id}`).state).toBe('active');
  expect(fail(`accounts erase ${id}`)).toEqual([4, 'ERR_STUCK_DENIED']);
  expect(run(`accounts erase ${id} --yes`)).toEqual({ count: 1, problems: [] });
  expect((await logIn(site, 'alice')).text).toMatch(`Your account ${id.slice(0, 8)} was erased`);
  expect(run(`accounts readmit ${id.slice(0, 8)}`).credentials).toEqual([]);
  const [{ actor }] = run('audit list --action erase');
  await logIn(site, actor);
  expect(site.run('audit', 'list', '--action', 'erase', '--actor', actor)).toHaveLength(1);
  run('accounts dismiss root');
  expect((await root.get(`${site.base}/portal/accounts`)).status).toBe(403);
  expect(run('accounts reindex')).toEqual({ count: 0 });
  await node.stop('SIGTERM');
}, 240_000);
