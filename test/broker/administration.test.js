// The administrators' pages: the overview, keys, the audit log, their exports, and a person's page.
const { execFileSync } = require('node:child_process');
const { join } = require('node:path');
const { samlService } = require('saml-stuck/broker');
const { memoryStore } = require('saml-stuck/plugins/memory');
const { coreOf } = require('../../dist/src/keyring/core');
const { Agent } = require('../support/agent');
const { launchBrowser } = require('../support/browser');
const { eventsOf } = require('../support/keyring');
const { newFolder } = require('../support/programs');
const { describeWith } = require('../support/system');
const { follow, inspect, press, watch } = require('./browsing');
const { declared, directory, keysAt } = require('./company');
const { crowd } = require('./crowd');
const {
  APPS,
  accountOf,
  administrator,
  application,
  logIn,
  openKeyring,
  passwordService,
  register,
  startBroker,
  useApp,
} = require('./mounted');
const { answerUpstream, idpMetadata } = require('./upstream-idp');

const DAY_MS = 86_400_000;
afterEach(() => jest.restoreAllMocks());

function travel(ms) {
  const now = Date.now.bind(Date);
  jest.spyOn(Date, 'now').mockImplementation(() => now() + ms);
}

/** A broker whose application Notes has given alice her key. `open` takes the administrator to a page. */
async function office(options) {
  const site = await startBroker({ requestsPerMinute: 1e6, ...options });
  const admin = await administrator(site);
  const root = accountOf(await admin.get(`${site.base}/portal`));
  const notes = await register(site, admin, application(site));
  const alice = await logIn(site, 'alice');
  const id = accountOf(alice);
  const had = await useApp(notes, alice);
  const key = { name: 'vault', owner: { user: id }, app: notes.entityId };
  const open = (page) => admin.get(`${site.base}/portal/${page}`);
  return { ...site, admin, root, notes, alice, id, had, key, open };
}

const rowsOf = ({ document }) =>
  Array.from(document.getElementsByTagName('tr'))
    .slice(1)
    .map((row) =>
      Array.from(row.childNodes, (cell) => cell.textContent)
        .join(' ')
        .replace(/\s+/g, ' ')
        .trim(),
    );
const linesOf = ({ body }) => body.split('\n').filter(Boolean).map(JSON.parse);

/** Python reads it, with the heading of each column. */
function recordsOf({ body }, delimiter = ',') {
  const program = `import csv, io, json, sys
print(json.dumps(list(csv.reader(io.TextIOWrapper(sys.stdin.buffer, 'utf-8-sig', newline=''), delimiter='${delimiter}'))))`;
  return JSON.parse(execFileSync('python3', ['-c', program], { input: body }));
}

test('only an administrator gets these pages, and starts at the overview', async () => {
  const { base, admin, alice, key, keyring, id } = await office();
  for (const page of ['overview', 'key', 'keys/export', 'audit/export']) {
    expect([page, (await alice.get(`${base}/portal/${page}`)).status]).toEqual([page, 403]);
    expect((await new Agent(APPS).get(`${base}/portal/${page}`)).url).toContain('/login');
  }
  const { csrf, url } = await alice.get(`${base}/`);
  await alice.post('/portal/key', {
    csrf,
    action: 'disable',
    name: 'vault',
    app: key.app,
    user: id,
  });
  expect([alice.status, (await keyring.describe(key)).state]).toEqual([403, 'active']);
  expect([url, (await admin.get(`${base}/`)).url]).toEqual([
    `${base}/portal`,
    `${base}/portal/overview`,
  ]);
});

describe('the overview', () => {
  test('shows what waits for approval, and the last backup, until they are dealt with', async () => {
    const site = await office();
    const { admin, keyring, open } = site;
    const wiki = application(site, 'wiki');
    await site.broker.applications.register({ metadata: wiki.metadata, name: 'Wiki' });
    expect((await open('overview')).text).toMatch(
      /Wiki waits for approval.*No backup is on record/,
    );
    await (await admin.follow('Review')).press('Approve');
    await keyring.backup(join(newFolder(), 'backup'));
    expect((await open('overview')).text).toMatch('Last backup Within the hour 1 key');
    expect(admin.text).not.toMatch(/waits for approval|No backup|days old/);

    travel(8 * DAY_MS);
    const later = await logIn(site, 'root', 'mfa');
    expect((await later.get('/portal/overview')).text).toMatch('The last backup is 8 days old');
  });

  test('warns of certificates in their last 30 days, but not of a suspended application’s', async () => {
    const site = await office();
    const textIn = async (days) => {
      jest.restoreAllMocks();
      travel(days * DAY_MS);
      return (await (await logIn(site, 'root', 'mfa')).get('/portal/overview')).text;
    };
    // The tests' certificates last 30 days.
    expect(await textIn(-1)).not.toMatch('certificate');
    expect(await textIn(1)).toMatch(
      /signing certificate expires on.*certificate of Notes expires on/,
    );
    expect(await textIn(31)).toMatch(
      /signing certificate expired on.*certificate of Notes expired on/,
    );
    await site.broker.applications.suspend(site.notes.entityId);
    expect(await textIn(1)).not.toMatch('certificate of Notes');
  });

  test('shows a service that fails until it works again, its metadata, and one that is stopped', async () => {
    const upstream = { isDown: true, issuer: 'one', status: {} };
    const corp = () => ({
      id: 'corp',
      name: 'Corp',
      level: 'low',
      attributes: [],
      open: () => ({
        identifiedBy: { issuer: upstream.issuer },
        metadataStatus: () => upstream.status,
      }),
      authenticate() {
        if (upstream.isDown) throw new Error('Connection refused');
        return { proof: { issuer: upstream.issuer, subject: 'carol' } };
      },
    });
    const services = () => [
      passwordService('password', 'low'),
      passwordService('mfa', 'substantial'),
      corp(),
    ];
    const site = await office({ services: services() });
    const tryCorp = () => new Agent(APPS).get(`${site.base}/login/corp/start?next=/portal`);
    const overview = async () => (await site.open('overview')).text;
    await tryCorp();
    await tryCorp();
    expect(await overview()).toMatch('Corp Level low Running');
    await tryCorp();
    expect(await overview()).toMatch(
      /The last 3 logins at Corp have failed.*Corp Level low Failing/,
    );
    upstream.isDown = false;
    await tryCorp();
    expect(await overview()).toMatch('Corp Level low Running');

    upstream.status = { isFailing: true, fetchedAt: Date.now(), expiresAt: Date.now() + 3_600_000 };
    expect(await overview()).toMatch(
      /metadata of Corp cannot be refreshed.*certificate of Corp expires/,
    );
    upstream.status = { isFailing: false, expiresAt: Date.now() + 2 * DAY_MS };
    expect(await overview()).not.toMatch('of Corp');

    upstream.issuer = 'two';
    await startBroker({ at: site.at, keyring: site.keyring, services: services() });
    expect(await overview()).toMatch(
      /Corp is stopped.*accounts rebind --service corp.*Level low Stopped/,
    );
  });

  test('does not call a service failing for answers that anybody can send', async () => {
    const corp = samlService({ id: 'corp', name: 'Corp', idpMetadata: idpMetadata() });
    const site = await startBroker({ services: [passwordService('mfa', 'substantial'), corp] });
    const admin = await administrator(site);
    const start = () => new Agent(APPS).get(`${site.base}/login/corp/start?next=/portal`);
    for (const SAMLResponse of ['a', 'b', 'c'])
      await (await start()).post(`${site.base}/login/corp`, { SAMLResponse });
    expect((await admin.get('/portal/overview')).text).toMatch(
      /Check that logins at Corp work 3 could not.*Corp Level low Running/,
    );
    await answerUpstream(await start(), 'carol');
    expect((await admin.get('/portal/overview')).text).not.toMatch('logins at Corp');
  });

  test('adds up the releases and refusals of all nodes, which no login writes', async () => {
    const store = memoryStore();
    const site = await office({ keyring: await openKeyring(store) });
    const { alice, key, keyring, notes, open } = site;
    const writes = ['add', 'replace'].map((method) => jest.spyOn(store.state, method));
    await useApp(notes, alice);
    await keyring.disable(key);
    await notes.visit(alice);
    await expect(keyring.rotate({ ...key, name: 'none' })).rejects.toThrow();
    const kinds = writes.flatMap(({ mock }) => mock.calls.map(([kind]) => kind));
    expect(kinds).toContain('broker-rate');
    expect(kinds).not.toContain('broker-activity');
    await site.broker.close();

    await keyring.enable(key);
    await startBroker({ at: site.at, keyring: await openKeyring(store) });
    await useApp(notes, alice);
    expect((await open('overview')).text).toMatch(/Releases today 3 .*Refusals today 1 /);
    travel(DAY_MS);
    const { text } = await (await logIn(site, 'root', 'mfa')).get('/portal/overview');
    expect(text).toMatch(/Releases today 0 .*Releases 3 Refusals 1/);
  });
});

test('keys and events are shown and found by the names of people and applications', async () => {
  const site = await office();
  const { admin, notes, open } = site;
  const wiki = await register(site, admin, application(site, 'wiki'), {
    name: 'Team Wiki',
    'key.0.name': 'pages',
  });
  const alicia = await logIn(site, 'alicia');
  await useApp(wiki, alicia);
  await useApp(notes, alicia);
  const found = async (page) => rowsOf(await open(page)).sort();

  expect(await found('keys?app=wiki')).toEqual([
    expect.stringMatching(/^pages Team Wiki <b>alicia alicia@example.org aes-256, active 1 /),
  ]);
  expect(await found('keys?name=vault')).toHaveLength(2);
  expect(await found('keys?account=alicia&app=NOTES')).toEqual([
    expect.stringMatching(/^vault Notes <b>alicia/),
  ]);
  expect(await found('audit?app=team+wiki&action=release')).toEqual([
    expect.stringMatching(/^release Key “pages” v1 <b>alicia alicia@example.org Team Wiki/),
  ]);
  for (const page of ['keys', 'audit']) {
    expect((await open(`${page}?account=ali`)).text).toMatch('Which “ali” do you mean?');
    const rows = rowsOf(await admin.follow('alice@example.org'));
    expect(new Set(rows.map((row) => /ali\w+@/.exec(row)[0]))).toEqual(new Set(['alice@']));
    expect((await open(`${page}/export?account=ali`)).text).toMatch('several matches');
    for (const search of [
      'account=nobody',
      'app=nothing',
      'account=undefined',
      'app=%00',
      `account=${'x'.repeat(3000)}`,
    ])
      expect([search, await found(`${page}?${search}`), admin.status < 500]).toEqual([
        search,
        [],
        true,
      ]);
  }
  expect((await open('keys?after=x')).text).toMatch('earlier page');

  await site.broker.accounts.erase('alicia@example.org');
  for (const page of ['keys', 'audit', 'keys/export', 'audit/export'])
    expect((await open(page)).body).not.toContain('alicia');
  const [{ account }] = await eventsOf(site.keyring, { action: 'erase' });
  await open(`audit?account=${account}`);
  const shown = admin.body.match(/<input[^>]*name="account"[^>]*>/)[0].match(/value="(.*?)"/)[1];
  expect(await found(`audit?action=erase&account=${shown}`)).not.toEqual([]);
});

test('an administrator finds applications by name, and an owner finds no other’s', async () => {
  const site = await office();
  const { admin, alice, open } = site;
  await register(site, admin, application(site, 'w'), { name: 'Team Wiki' });
  await register(site, admin, application(site, 'x'), { name: 'Old wiki' });
  const found = async (text) =>
    rowsOf(await open(`applications?prefix=${text}`))
      .map((row) => row.split(' https')[0])
      .sort();
  expect(await found('WIKI')).toEqual(['Old wiki', 'Team Wiki']);
  expect(await found('wiki+team')).toEqual(['Team Wiki']);
  expect(await found(`${APPS}/n`)).toEqual(['Notes']);
  expect(await found('%00')).toEqual([]);
  expect((await alice.get('/portal/applications?prefix=wiki')).text).not.toMatch(/wiki/i);
});

test('a user who registers an application’s name as an entity ID does not hide its keys or events', async () => {
  const site = await office();
  const { metadata } = application(site, 'x', { issuer: 'Notes' });
  await (await site.alice.get('/portal/applications')).press('Register', { metadata });
  expect(site.alice.text).toMatch('Waits for approval');
  for (const page of ['keys?app=Notes', 'audit?action=release&app=Notes'])
    expect(rowsOf(await site.open(page))).toEqual([expect.stringContaining('vault')]);
});

test('a person’s page has their groups, keys and history, and the log names who got a group’s key', async () => {
  const keys = [{ name: 'vault' }, { name: 'team', owner: 'group', groups: { corp: ['sales'] } }];
  const site = await startBroker({
    services: [passwordService('mfa', 'substantial'), directory('corp', { bob: ['sales'] })],
    applications: [declared('crm', { name: 'CRM', keys })],
  });
  const admin = await administrator(site);
  const bob = await logIn(site, 'bob', 'corp');
  if (bob.text.includes('new here')) await bob.press('Continue');
  const id = accountOf(bob);
  await keysAt(application(site, 'crm'), bob);
  expect((await admin.get(`/portal/account?id=${id}`)).text).toMatch(
    /Active.*Has used CRM.*Groups From corp.*sales.*Keys.*vault.*CRM.*History.*release Key “vault” v1/,
  );
  expect((await admin.press('Erase')).text).toMatch('will be destroyed: “vault” in CRM Their');
  expect(rowsOf(await admin.get('/portal/keys?account=corp:sales'))).toEqual([
    expect.stringContaining('CRM Group sales at corp'),
  ]);
  expect(rowsOf(await admin.get('/portal/audit?action=release')).join()).toMatch(
    'Owner: Group sales at corp bob@example.org CRM',
  );
});

test.each(['app', 'tenant'])(
  'a search for a person finds the %s’s key that they got, also once it is given up',
  async (owner) => {
    const site = await office();
    const { admin, alice, id, open } = site;
    const wiki = await register(site, admin, application(site, 'wiki'), {
      'key.0.name': 'shared',
      'key.0.owner': owner,
    });
    await useApp(wiki, alice);
    await useApp(wiki, await logIn(site, 'bob'));
    await (
      await admin.get(wiki.page)
    ).press('Save', { 'key.0.name': 'own', 'key.0.owner': 'user' });
    await (await admin.get(wiki.page)).press('Approve');
    expect(rowsOf(await open(`audit?account=${id}&action=release`))).toEqual([
      expect.stringMatching(/“shared”.*alice@/),
      expect.stringMatching(/“vault”.*alice@/),
    ]);
  },
);

describe('a key', () => {
  test('is rotated, disabled and enabled in the administrator’s name', async () => {
    const { admin, alice, had, key, keyring, notes, open, root } = await office();
    await (await open('keys')).follow('vault');
    const page = admin.url;
    expect(admin.text).toMatch(/Disable “vault”\?[^?]* Owner <b>alice Application Notes Disable/);
    expect((await admin.press('Rotate')).text).toMatch(/Version 2.*Newest.*Version 1/);
    await admin.press('Disable');
    expect((await keyring.describe(key)).state).toBe('disabled');
    await expect(useApp(notes, alice)).rejects.toThrow();
    await admin.press('Enable');
    expect((await keysAt(notes, alice)).vault).toEqual([expect.any(String), had.keys.vault]);
    expect(
      (await eventsOf(keyring, { actor: root, name: 'vault' })).map(({ action }) => action),
    ).toEqual(['rotate', 'disable', 'enable']);

    expect((await admin.press('Rotate', { action: 'destroy' })).text).toMatch('cannot be done');
    expect((await (await admin.get(page)).press('Rotate', { name: 'other' })).text).toMatch(
      'has no key',
    );
    await admin.get(page);
    await keyring.destroy(key);
    expect((await admin.press('Rotate')).text).toMatch('was destroyed');
    expect(await keyring.describe(key)).toMatchObject({ state: 'destroyed', versions: [] });
  });

  test.each(['Rotate', 'Disable'])(
    'stays as it is if the administrator is dismissed during %s',
    async (label) => {
      const store = memoryStore();
      const { admin, broker, key, keyring, open, root } = await office({
        keyring: await openKeyring(store),
      });
      const before = await keyring.describe(key);
      await (await open('keys')).follow('vault');
      const get = store.keys.get.bind(store.keys);
      const spy = jest.spyOn(store.keys, 'get').mockImplementation(async (kind, ids) => {
        if (kind !== 'key') return get(kind, ids);
        spy.mockRestore();
        await broker.accounts.dismiss(root);
        return get(kind, ids);
      });
      expect((await admin.press(label)).status).toBeGreaterThanOrEqual(400);
      expect(await keyring.describe(key)).toEqual(before);
    },
  );
});

describe('an export', () => {
  test('has every match once, beyond any page, and a search that no index serves stops early', async () => {
    const site = await startBroker();
    const { admin, entityIdOf } = await crowd(site, { accounts: 400, applications: 1 });
    const { keys } = await site.keyring.list({ limit: 1000 });
    const exported = linesOf(await (await admin.get('/portal/keys')).follow('Export JSON'));
    expect(exported.map(({ names, ...key }) => key)).toEqual(keys);
    expect(exported.every(({ names }) => names.application === 'Notes' && names.address)).toBe(
      true,
    );
    const events = linesOf(
      await (await admin.get('/portal/audit?period=all')).follow('Export JSON'),
    );
    expect(events.map(({ names, ...event }) => event).reverse()).toEqual(
      await eventsOf(site.keyring),
    );
    expect(events.length).toBeGreaterThan(1200);
    expect(
      recordsOf(await (await admin.get('/portal/audit?action=create')).follow('Export CSV')),
    ).toHaveLength(402);
    expect(admin.response.headers.get('content-disposition')).toMatch(
      /^attachment; filename="audit-[\d-]+\.csv"$/,
    );

    expect((await admin.get(`/portal/keys?app=${entityIdOf(0)}&name=rare`)).text).toMatch(
      'None of these 250 keys',
    );
    expect((await admin.follow('Next page')).text).toMatch('No key matches');
  });

  test('keeps as text whatever a spreadsheet would run', async () => {
    const { keyring, key, open } = await office();
    const names = [
      '=1+1',
      '+1',
      '-1',
      '@SUM(A1)',
      '\t=1',
      ' =1',
      'a;=1',
      'a\n=1',
      'a,"=1',
      'Zoë "Z"',
    ];
    await coreOf(keyring).journal.record(
      names.map((name) => ({ action: 'rotate', actor: name, key: { ...key, name } })),
    );
    const file = await open('audit/export?action=rotate');
    const [headings, ...rows] = recordsOf(file);
    expect(rows.map((row) => row[headings.indexOf('key')]).reverse()).toEqual([
      "'=1+1",
      "'+1",
      "'-1",
      "'@SUM(A1)",
      "'\t'=1",
      "' =1",
      "a;'=1",
      "a\n'=1",
      'a,"=1',
      'Zoë "Z"',
    ]);
    for (const delimiter of [',', ';'])
      expect(
        recordsOf(file, delimiter)
          .flat()
          .filter((cell) => /^\s*[=+@-]/.test(cell)),
      ).toEqual([]);
    expect(
      linesOf(await open('audit/export?action=rotate&format=jsonl'))
        .map(({ actor }) => actor)
        .reverse(),
    ).toEqual(names);
    expect((await open('audit/export?format=xls')).text).toMatch('csv or jsonl');
  });
});

describeWith('chromium')('in a browser', () => {
  test('the pages are accessible, and what cannot be undone asks first', async () => {
    const { base, broker, id, key, keyring } = await office();
    const [browser, problems] = [await launchBrowser(), []];
    try {
      const page = watch(await browser.newPage(), problems);
      await page.goto(`${base}/login/mfa/start?next=/portal/overview`);
      await page.getByLabel('Name').fill('root');
      await page.getByLabel('Password').fill('pw');
      await press(page, 'Continue');
      await inspect(page, 'Overview', 'overview');
      await follow(page, 'alice@example.org');
      const question = page.getByRole('alertdialog');
      await press(page, 'Revoke');
      expect(await question.innerText()).toMatch('end for good');
      await inspect(page, 'alice@example.org', 'person-question');
      await press(question, 'Cancel');
      await question.waitFor({ state: 'hidden' });
      expect((await broker.accounts.describe(id)).credentials[0].revokedBy).toBeUndefined();

      await follow(page, 'vault');
      await press(page, 'Rotate');
      expect((await keyring.describe(key)).versions).toHaveLength(1);
      await press(question, 'Rotate');
      await page.getByText('Version 2').waitFor();
      await inspect(page, 'vault', 'key');
      expect(problems).toEqual([]);
    } finally {
      await browser.close();
    }
  }, 180_000);
});
