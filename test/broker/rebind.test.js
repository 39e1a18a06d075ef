// No silent new account: a changed service, two accounts of one person, and a restore.
const { join } = require('node:path');
const { samlService } = require('saml-stuck/broker');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { sqliteStore } = require('saml-stuck/plugins/sqlite');
const { mergeAccounts } = require('../../dist/src/broker/accounts/merge');
const { planRebinding, rebind } = require('../../dist/src/broker/accounts/rebind');
const { readMapping } = require('../../dist/src/cli/accounts/mapping');
const { coreOf } = require('../../dist/src/keyring/core');
const { backUp } = require('../support/accidents');
const { Agent } = require('../support/agent');
const { operator } = require('../support/cli');
const { newFolder } = require('../support/programs');
const { APPS, MASTER, accountOf, administrator, application, logIn } = require('./mounted');
const { openKeyring, passwordService, register, startBroker } = require('./mounted');
const { copyOf, derive, holdings, intercepted, isLoggedIn, link, manage } = require('./people');
const { IDP, answerUpstream, idpMetadata } = require('./upstream-idp');

const mfa = passwordService('mfa', 'substantial');
const directory = (identifiedBy, id = 'corp', level = 'low') => ({
  ...passwordService(id, level, ['mail'], identifiedBy.issuer),
  open: () => ({ identifiedBy }),
});

let site, admin, notes, store;
async function start(services, given = memoryStore()) {
  store = given;
  site = await startBroker({
    keyring: await openKeyring(store),
    ...(services && { services: [mfa, ...services] }),
  });
  admin = await administrator(site);
  notes = await register(site, admin, application(site));
}
const restart = async (services, more) =>
  (site = await startBroker({
    services: [mfa, ...services],
    at: site.at,
    keyring: site.keyring,
    ...more,
  }));
const of = async (name, service = 'corp') => holdings(notes, await logIn(site, name, service));
const adminOf = (keyring) => ({ core: coreOf(keyring), actor: 'test' });
const rebindWith = async (rebinding, keyring = site.keyring) =>
  rebind(
    adminOf(keyring),
    await planRebinding(coreOf(keyring), { services: ['corp'], ...rebinding }),
  );

/** A broker on SQLite, and the command on the same store. */
async function startWithCommand(services) {
  const path = join(newFolder(), 'keys.db');
  await start(services, sqliteStore(path));
  const cli = operator({ spec: { sqlite: path } });
  cli.write('master', MASTER.toString('hex'));
  return cli;
}

/** A keyring whose process dies at its commit of this number. */
function dyingAt(number) {
  let commits = 0;
  return openKeyring(
    intercepted(store, () => {
      if (++commits >= number) throw new Error('killed');
    }),
  );
}

describe('a SAML service', () => {
  const corp = (issuer = IDP, more = {}) =>
    samlService({
      id: 'corp',
      name: 'Corp',
      idpMetadata: idpMetadata().replace(IDP, issuer),
      ...more,
    });
  const begin = () => new Agent(APPS).get(`${site.base}/login/corp/start?next=${site.base}/portal`);
  const via = async (...answer) => answerUpstream(await begin(), ...answer);
  const qualified = (by) => (xml) => xml.replace(/(<(\w+:)?NameID)/, `$1 NameQualifier="${by}"`);

  test.each([
    ['issuer', () => restart([corp('urn:new')])],
    ['entityId', () => restart([corp()], { prefix: '/id' })],
    ['subjectAttribute', () => restart([corp(IDP, { subjectAttribute: 'uid' })])],
  ])('stops when its %s changes, and the others go on', async (setting, change) => {
    await start([corp()]);
    await via('alice');
    await change();
    const { status, text } = await begin();
    expect([status, text]).toEqual([
      403,
      expect.stringMatching(`stopped, because its ${setting} was.*accounts rebind`),
    ]);
    expect(site.log).toContainEqual(
      expect.objectContaining({ level: 'error', event: 'service changed' }),
    );
    expect((await logIn(site, 'root', 'mfa')).status).toBe(200);
  });

  test('goes on with the same keys and NameIDs once the command has a mapping for everybody', async () => {
    const cli = await startWithCommand([corp()]);
    const before = [
      await holdings(notes, await via('alice')),
      await holdings(notes, await via('bob')),
    ];
    await restart([corp('urn:new')]);
    expect(cli.run('doctor')).toMatchObject({
      status: 3,
      stdout: expect.stringContaining('The service corp is stopped'),
    });
    const run = (...more) => cli.run('accounts rebind --service corp --map map.csv', ...more);
    cli.write('map.csv', 'old,new\nalice,a-1\n');
    expect(run('--yes')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('such as "bob"'),
    });
    cli.write('map.csv', 'old,new\nalice,a-1\nbob,b-1\n');
    expect(run()).toMatchObject({
      status: 4,
      stderr: expect.stringContaining('2 credentials will keep'),
    });
    expect(run('--yes').status).toBe(0);

    const anew = async (name) => holdings(notes, await via(name, undefined, 'urn:new'));
    expect([await anew('a-1'), await anew('b-1')]).toEqual(before);
  });

  test('refuses another qualifier, whose users get accounts of their own once that is accepted', async () => {
    await start([corp()]);
    const a = accountOf(await via('1001', qualified('urn:a')));
    expect((await via('1001', qualified('urn:b'))).text).toContain('accounts rebind');
    expect(accountOf(await via('1001', qualified('urn:a')))).toBe(a);
    await rebindWith({ others: 'new-accounts' });
    const b = accountOf(await via('1001', qualified('urn:b')));
    expect(b).not.toBe(a);
    expect([
      accountOf(await via('1001', qualified('urn:a'))),
      accountOf(await via('1001', qualified('urn:b'))),
    ]).toEqual([a, b]);
  });

  test('carries its users over to a changed qualifier', async () => {
    await start([corp()]);
    const account = accountOf(await via('1001'));
    expect((await via('1001', qualified('urn:b'))).status).toBe(403);
    await rebindWith({ others: 'same-subjects' });
    expect(accountOf(await via('1001', qualified('urn:b')))).toBe(account);
  });
});

describe('a rebind', () => {
  const [v1, v2] = ['uid', 'guid'].map((subjectAttribute) => ({
    issuer: 'urn:corp',
    subjectAttribute,
  }));

  test('follows a renamed service into its credentials and applications', async () => {
    await start([passwordService('ldap', 'low')]);
    const before = await of('alice', 'ldap');
    await restart([passwordService('corp', 'low')]);
    await expect(logIn(site, 'alice', 'corp')).rejects.toThrow('may be the missing service ldap');
    await expect(rebindWith({ others: 'same-subjects' })).rejects.toThrow('--from');
    await rebindWith({ formerId: 'ldap', others: 'same-subjects' });
    expect(await of('alice')).toEqual(before);
  });

  test('finds the users of an OpenID provider whose issuer lacks the slash that its URL has', async () => {
    const provider = (issuer) => ({
      ...directory({ issuer }),
      open: () => ({ identifiedBy: { issuer: `${issuer}/` } }),
    });
    await start([provider('https://old.example')]);
    const before = await of('alice');
    await restart([provider('https://new.example')]);
    await rebindWith({ others: 'same-subjects' });
    expect(await of('alice')).toEqual(before);
  });

  test('is needed when a plugin gives a known subject under a new issuer, but not for a new subject', async () => {
    await start([passwordService('corp', 'low', ['mail'], 'urn:a')]);
    const before = await of('alice');
    await restart([passwordService('corp', 'low', ['mail'], 'urn:b')]);
    expect([
      (await logIn(site, 'zoe', 'corp')).status,
      (await logIn(site, 'alice', 'corp')).status,
    ]).toEqual([200, 403]);
    const zoe = await of('zoe');
    await rebindWith({ others: 'same-subjects' });
    expect([await of('alice'), await of('zoe')]).toEqual([before, zoe]);
  });

  test('that is killed at any commit lets nobody in, and the next finishes it, even where subjects are swapped', async () => {
    await start([directory(v1)]);
    const [alice, bob] = [await of('alice'), await of('bob')];
    await restart([directory(v2)]);
    const subjects = new Map([
      ['alice', 'bob'],
      ['bob', 'alice'],
    ]);
    // Each run repeats its first commit, and gets one further.
    let kills = 0;
    while (
      !(await rebindWith({ subjects }, await dyingAt(3)).catch(({ message }) =>
        expect(message).toMatch('killed'),
      ))
    ) {
      await expect(logIn(site, 'alice', 'corp')).rejects.toThrow('is stopped');
      expect(++kills).toBeLessThan(10);
    }
    expect([kills, await of('bob'), await of('alice')]).toEqual([4, alice, bob]);
    await expect(rebindWith({ subjects })).rejects.toThrow('rebound already');
  });

  test('is refused, with nothing written, if a mapped subject is one that another user keeps', async () => {
    await start([directory(v1)]);
    const before = [await of('1001'), await of('1002')];
    await restart([directory(v2)]);
    const subjects = new Map([['1002', '1001']]);
    await expect(rebindWith({ subjects, others: 'same-subjects' })).rejects.toThrow(
      'would both have the subject "1001"',
    );
    await restart([directory(v1)]);
    expect([await of('1001'), await of('1002')]).toEqual(before);
  });

  test('to new accounts gives nobody the account of an old subject that is spelt like theirs', async () => {
    await start([directory(v1)]);
    const before = await of('1001');
    await restart([directory(v2)]);
    await rebindWith({ others: 'new-accounts' });
    expect((await of('1001')).keys.vault).not.toBe(before.keys.vault);
  });

  test('takes one IdP at two levels together, and keeps a revocation', async () => {
    const both = (settings) => [directory(settings), directory(settings, 'strong', 'high')];
    await start(both(v1));
    const [before] = [await of('alice'), await of('alice', 'strong')];
    await manage(site, admin, accountOf(await logIn(site, 'bob', 'corp')), 'Revoke');
    await restart(both(v2));
    const subjects = new Map([
      ['alice', 'a'],
      ['bob', 'b'],
    ]);
    await expect(rebindWith({ subjects })).rejects.toThrow('strong has the same credentials');
    await rebindWith({ subjects, services: ['corp', 'strong'] });
    expect([await of('a'), await of('a', 'strong')]).toEqual([before, before]);
    expect((await logIn(site, 'b', 'corp')).text).toContain('revoked');
  });
});

describe('a user whom a changed service does not know', () => {
  const next = passwordService('new', 'substantial');
  const only = (...services) => restart([], { services });
  const isAsked = async (name, service) =>
    (await notes.visit(await logIn(site, name, service))).text.includes('Are you new here?');
  async function startWith(...services) {
    site = await startBroker({ services });
    admin = await administrator(site);
    notes = await register(site, admin, application(site));
  }

  test('is asked after a service was replaced in two steps', async () => {
    await startWith(mfa, next);
    await only(next);
    expect(await isAsked('alice', 'new')).toBe(true);
  });

  test('is asked, and the operator told, after both issuer and subjects changed', async () => {
    await startWith(mfa);
    expect(await isAsked('alice', 'mfa')).toBe(false);
    await only(passwordService('mfa', 'substantial', ['mail'], 'urn:other'));
    expect([await isAsked('a-1', 'mfa'), await isAsked('b-1', 'mfa')]).toEqual([true, true]);
    expect(site.log.filter(({ event }) => event === 'service changed')).toMatchObject([
      { message: expect.stringContaining('"urn:other"') },
    ]);
  });
});

test('two brokers with different services share a keyring, and a renamed service still stops', async () => {
  await start([passwordService('staff', 'low')]);
  await logIn(site, 'alice', 'staff');
  const services = [passwordService('partners', 'low')];
  const other = await startBroker({ keyring: site.keyring, services });
  expect((await logIn(other, 'bob', 'partners')).status).toBe(200);
  expect((await logIn(site, 'alice', 'staff')).status).toBe(200);
  await restart([passwordService('corp', 'low')]);
  await expect(logIn(site, 'alice', 'corp')).rejects.toThrow('missing service staff under');
});

test('a service that is renamed while the broker moves is reported, and can be rebound after new logins', async () => {
  await start([passwordService('ldap', 'low')]);
  const [alice, bob] = [await logIn(site, 'alice', 'ldap'), await logIn(site, 'bob', 'ldap')];
  site = await startBroker({
    keyring: site.keyring,
    services: [mfa, passwordService('corp', 'low')],
  });
  expect(site.log).toContainEqual(
    expect.objectContaining({
      level: 'error',
      message: expect.stringContaining('rebind --service corp --from ldap'),
    }),
  );
  const [from, carol] = [await logIn(site, 'bob', 'corp'), await logIn(site, 'carol', 'corp')].map(
    accountOf,
  );
  const into = accountOf(bob);
  const { problems } = await rebindWith({ formerId: 'ldap', others: 'same-subjects' });
  expect(problems).toMatchObject([
    { message: expect.stringContaining(`merge --from ${from} --into ${into}`) },
  ]);
  await mergeAccounts(adminOf(site.keyring), { from, into });
  const found = [];
  for (const name of ['alice', 'bob', 'carol'])
    found.push(accountOf(await logIn(site, name, 'corp')));
  expect(found).toEqual([accountOf(alice), into, carol]);
});

describe('a mapping file', () => {
  const read = (text, encoding) => Object.fromEntries(readMapping(Buffer.from(text, encoding)));

  test.each([
    ['old,new\n"CN=Zoë, O=""X""",7\n', 'utf8'],
    ['\uFEFFExport of users\r\n\r\nName;New;Old\r\nZoë; 7 ;"CN=Zoë, O=""X"""\r\n;;\r\n', 'utf16le'],
    ['old\tnew\t\rCN=Zoë, O="X"\t7\t', 'utf8'],
  ])('is read as %j', (text, encoding) =>
    expect(read(text, encoding)).toEqual({ 'CN=Zoë, O="X"': '7' }),
  );

  test.each([
    ['a,b\n', 'header'],
    ['old,new\n', 'no row'],
    ['old,new\na,\n', 'Line 2 of --map needs both'],
    ['old,new\nCN=a,O=b,c\n', 'more cells'],
    ['old,new\n"a,b\n', 'not closed'],
    ['old,new\na,b\na,c\n', 'Line 3 of --map gives "a" a second'],
    ['old,new\na,c\nb,c\n', 'to a second person'],
    ['old,new\na,1.08E+20\n', 'rounded'],
    ['old,new\na,b\u200b\n', 'invisible'],
  ])('%j is refused', (text, message) => expect(() => read(text)).toThrow(message));
});

describe('a merge', () => {
  test('by the command keeps both keys, each NameID that it can, the role and the applications', async () => {
    const cli = await startWithCommand();
    const wiki = await register(site, admin, application(site, 'wiki'));
    const [weak, strong] = [await logIn(site, 'alice'), await logIn(site, 'alice', 'card')];
    const [into, from] = [weak, strong].map(accountOf);
    await register(site, admin, application(site, 'hers'), {}, strong);
    await manage(site, admin, from, 'Make administrator');
    const [kept, moved, inWiki] = [
      await holdings(notes, weak),
      await holdings(notes, strong),
      await holdings(wiki, strong),
    ];

    const merge = () => cli.json(`accounts merge --from ${from} --into ${into} --yes`);
    expect(merge()).toMatchObject({
      count: 2,
      problems: [{ message: expect.stringContaining(moved.nameId) }],
    });
    expect(merge()).toEqual({ count: 0, problems: [] });
    expect(await isLoggedIn(site, strong)).toBe(false);
    const after = await of('alice', 'card');
    expect([after.nameId, after.keys.vault, Object.values(after.keys).sort()]).toEqual([
      kept.nameId,
      kept.keys.vault,
      [kept.keys.vault, moved.keys.vault].sort(),
    ]);
    expect(await holdings(wiki, weak)).toEqual(inWiki);
    expect((await weak.get('/portal/applications')).text).toContain('/hers');
    const statuses = [weak, await logIn(site, 'alice', 'card')].map(
      async (each) => (await each.get('/portal/keys')).status,
    );
    expect(await Promise.all(statuses)).toEqual([403, 200]);
  });

  test('that is killed at any commit gives no login a wrong key, and raises no ceiling', async () => {
    await start([
      directory({ issuer: 'urn:corp' }),
      directory({ issuer: 'urn:corp' }, 'strong', 'high'),
    ]);
    const from = accountOf(await link(site, await logIn(site, 'old', 'corp'), 'corp', 'capped'));
    const into = accountOf(await logIn(site, 'new', 'strong'));
    const before = await of('old');
    let kills = 0;
    while (
      !(await mergeAccounts(adminOf(await dyingAt(2)), { from, into }).catch(({ message }) =>
        expect(message).toMatch('killed'),
      ))
    ) {
      for (const name of ['old', 'new'])
        expect((await logIn(site, name, 'corp')).text).toContain('being joined');
      expect(++kills).toBeLessThan(10);
    }
    expect([kills, await of('old'), await of('new')]).toEqual([2, before, before]);
    expect((await logIn(site, 'capped', 'strong')).text).toContain('at the assurance level low');
    await expect(mergeAccounts(adminOf(site.keyring), { from: into, into: from })).rejects.toThrow(
      'was merged into',
    );
  });
});

describe('a restore', () => {
  const inEmptyStore = async () => (site = await startBroker({ at: site.at }));

  test('reports a credential that has started another account meanwhile, and a merge mends it', async () => {
    await start();
    const into = accountOf(await link(site, await logIn(site, 'alice'), 'mfa', 'alice'));
    const [before, file] = [await of('alice', 'mfa'), await backUp(site.keyring)];
    await inEmptyStore();
    const from = accountOf(await logIn(site, 'alice', 'mfa'));
    expect((await site.keyring.restore(file)).problems).toMatchObject([
      { message: expect.stringContaining(`accounts merge --from ${from} --into ${into}`) },
    ]);
    expect((await link(site, await logIn(site, 'alice'), 'card', 'thief')).status).toBe(403);
    await mergeAccounts(adminOf(site.keyring), { from, into });
    expect(await of('alice', 'mfa')).toEqual(before);
  });

  test('of two backups, in either order, gives each credential its later ceiling', async () => {
    const atIdp = (id, level) => passwordService(id, level, ['mail'], 'urn:one-idp');
    const services = [atIdp('password', 'low'), atIdp('strong', 'high')];
    await start(services);
    await link(site, await logIn(site, 'mallory'), 'password', 'alice');
    const older = await backUp(site.keyring);
    await link(site, await logIn(site, 'alice'), 'strong', 'alice');
    const newer = await backUp(site.keyring);
    for (const files of [
      [older, newer],
      [newer, older],
    ]) {
      const keyring = await openKeyring();
      for (const file of files) expect((await keyring.restore(file)).problems).toEqual([]);
      await restart(services, { keyring });
      expect((await logIn(site, 'alice', 'strong')).text).toContain('assurance level high');
      expect((await logIn(site, 'mallory', 'strong')).text).toContain('assurance level low');
    }
  });

  test('brings its other credentials and its role to an account that was started again', async () => {
    await start();
    await link(site, admin, 'card', 'card-1');
    const file = await backUp(site.keyring);
    await inEmptyStore();
    await logIn(site, 'root', 'mfa');
    expect((await site.keyring.restore(file)).problems).toEqual([]);
    expect((await (await logIn(site, 'card-1', 'card')).get('/portal/keys')).status).toBe(200);
  });

  describe('where a password has started a strong account again', () => {
    const services = [
      directory({ issuer: 'urn:i' }),
      directory({ issuer: 'urn:i' }, 'strong', 'high'),
    ];
    const startEmpty = async () => (site = await startBroker({ at: site.at, services }));
    const addThief = async () => link(site, await logIn(site, 'alice', 'corp'), 'strong', 'thief');
    let original;
    beforeEach(async () => {
      await start(services);
      await logIn(site, 'alice', 'strong');
      original = await backUp(site.keyring);
      await startEmpty();
      await logIn(site, 'alice', 'corp');
    });

    test('brings its level back', async () => {
      expect((await site.keyring.restore(original)).problems).toEqual([]);
      expect((await addThief()).text).toContain('level high first');
    });

    test.each(['last', 'first'])(
      'reports and caps what it added, if the original is restored %s',
      async (order) => {
        await addThief();
        let file = original;
        if (order === 'first') {
          file = await backUp(site.keyring);
          await (await startEmpty()).keyring.restore(original);
        }
        expect((await site.keyring.restore(file)).problems).toMatchObject([
          { message: expect.stringContaining('was started again') },
        ]);
        expect((await logIn(site, 'thief', 'strong')).text).toContain('assurance level low');
        expect((await logIn(site, 'alice', 'strong')).text).toContain('assurance level high');
        expect((await site.keyring.restore(file)).problems).toEqual([]);
      },
    );
  });

  test('of a revocation ends a cloud identity for good, even one that the backup does not know', async () => {
    await start();
    const alice = accountOf(await logIn(site, 'alice', 'mfa'));
    await manage(site, admin, alice, 'Revoke');
    const file = await backUp(site.keyring);
    site = await startBroker({ at: site.at, cloudIdentity: {} });
    const useIdentity = await derive(site, await logIn(site, 'alice', 'mfa'));
    await site.keyring.restore(file);
    await manage(site, await logIn(site, 'root', 'mfa'), alice, 'Restore');
    expect([(await logIn(site, 'alice', 'mfa')).status, (await useIdentity()).status]).toEqual([
      200, 403,
    ]);
  });

  test.each([
    ['older', 'newer'],
    ['newer', 'older'],
  ])(
    'of the %s backup and then the %s keeps a revocation and a dismissal',
    async (first, second) => {
      await start();
      const [alice, bob] = [
        accountOf(await logIn(site, 'alice')),
        accountOf(await logIn(site, 'bob')),
      ];
      await manage(site, admin, bob, 'Make administrator');
      const files = { older: await backUp(site.keyring) };
      await manage(site, admin, alice, 'Revoke');
      await manage(site, admin, bob, 'Dismiss');
      files.newer = await backUp(site.keyring);

      await inEmptyStore();
      await site.keyring.restore(files[first]);
      const between = await logIn(site, 'alice');
      await site.keyring.restore(files[second]);
      expect((await logIn(site, 'alice')).status).toBe(403);
      expect((await (await logIn(site, 'bob')).get('/portal/keys')).status).toBe(403);

      await manage(site, await logIn(site, 'root', 'mfa'), alice, 'Restore');
      await site.keyring.restore(files.newer);
      expect([
        (await logIn(site, 'alice')).status,
        await isLoggedIn(site, copyOf(between)),
      ]).toEqual([200, false]);
    },
  );
});
