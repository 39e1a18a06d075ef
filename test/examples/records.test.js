const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { openDatabase } = require('../../examples/records/database');
const { ROOT, output } = require('../package/consumer');
const { Agent } = require('../support/agent');
const { freePort } = require('../support/ports');
const { startPostgres } = require('../support/postgres');
const { newFolder, startProgram } = require('../support/programs');
const { describeWith } = require('../support/system');

const example = (file) => join(ROOT, 'examples', file);
const samplesIn = (page, language) =>
  Array.from(
    readFileSync(example(page), 'utf8').matchAll(
      new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'),
    ),
    ([, code]) => code,
  );
const [ROTATE, RETIRE, DESTROY] = samplesIn('records/README.md', 'sh');

test('the records example has under 30 lines of encryption code', () => {
  expect(readFileSync(example('records/encryption.js'), 'utf8').split('\n').length).toBeLessThan(
    30,
  );
});

describe('the records example on SQLite', () => {
  story(async (folder) => ({ place: join(folder, 'records.db') }));
});

describeWith('postgres')('the records example on PostgreSQL', () => {
  story(async () => {
    const server = await startPostgres();
    return { place: await server.createDatabase(), stop: server.stop };
  });
});

/** Each test goes on from the one before. */
function story(makeDatabase) {
  const ANN = { name: 'Ann Archer', email: 'Ann@example.org', tags: ['wholesale'] };
  let cwd, env, database, db, alice, bob, carol;
  const programs = [];

  async function logIn(name) {
    const agent = new Agent();
    if (name) {
      agent.headers.authorization = `Basic ${btoa(`${name}:${name}-demo`)}`;
      expect((await agent.get(`${env.SP_URL}/login`)).body).toContain('"tenant"');
    }
    agent.headers = { 'content-type': 'application/json' };
    return async (path, json) => {
      const init = json ? { method: 'POST', body: JSON.stringify(json) } : {};
      const { status, body } = await agent.send(env.SP_URL + path, init);
      return status === 200 ? JSON.parse(body) : status;
    };
  }
  const operate = (commands) =>
    output(cwd, 'sh', ['-ec', commands.replace(/^saml-stuck/gm, '"$NODE" "$CLI"')], {
      NODE: process.execPath,
      CLI: join(ROOT, 'dist/src/cli/main.js'),
    });
  const rowsOf = (table) => db.selectFrom(table).selectAll().execute();
  const valuesOf = async (rows, field) => (await rows).map((row) => row[field]).sort();
  const namesFor = (user) => valuesOf(user('/contacts?email=ANN@example.org'), 'name');
  const indexVersions = async () =>
    (await rowsOf('contacts'))
      .filter(({ tenant }) => tenant === 't1')
      .map((row) => Number(row.email_index.split('.')[2]))
      .sort();

  beforeAll(async () => {
    cwd = newFolder();
    await output(cwd, 'sh', ['-ec', samplesIn('README.md', 'sh')[0]]);
    writeFileSync(join(cwd, 'saml-stuck.json'), samplesIn('README.md', 'json')[0]);
    database = await makeDatabase(cwd);
    env = {
      DATABASE: database.place,
      REFRESH_MS: '0',
      IDP_URL: `http://127.0.0.1:${await freePort()}`,
    };
    do env.SP_URL = `http://localhost:${await freePort()}`;
    while (new URL(env.SP_URL).port === new URL(env.IDP_URL).port);
    for (const file of ['records/idp.js', 'records/app.js']) {
      programs.push(await startProgram([example(file)], /http:/, { cwd, env }));
    }
    db = await openDatabase(database.place);
    [alice, bob] = [await logIn('alice'), await logIn('bob')];
  });

  afterAll(async () => {
    await Promise.all([db?.destroy(), ...programs.map((program) => program.stop())]);
    await database?.stop?.();
  });

  test('receives a document for a user who has never logged in', async () => {
    const stranger = await logIn();
    const { id } = await stranger('/inbox/u3', { text: 'Your lab results' });
    expect([await stranger('/documents'), await stranger('/inbox/u9', { text: 'x' })]).toEqual([
      401, 404,
    ]);
    carol = await logIn('carol');
    expect(await carol('/documents')).toEqual([{ id, text: 'Your lab results' }]);
  });

  test('searches by an encrypted address, within a tenant', async () => {
    const ann = await alice('/contacts', ANN);
    await alice('/contacts', { name: 'Ben Baker', email: 'ben@example.org' });
    await carol('/contacts', { ...ANN, name: 'Ann elsewhere' });
    expect(await bob('/contacts?email=ann@EXAMPLE.org')).toEqual([
      { ...ANN, id: ann.id, tenant: 't1' },
    ]);
    expect(await namesFor(carol)).toEqual(['Ann elsewhere']);
    expect(new Set(await valuesOf(rowsOf('contacts'), 'email_index')).size).toBe(3);
  });

  test('shares a document, which a row in the database cannot share further', async () => {
    const { id } = await alice('/documents', { text: 'The merger plan', readers: ['u2'] });
    for (const user of [alice, bob])
      expect(await user('/documents')).toEqual([{ id, text: 'The merger plan' }]);
    await db.insertInto('readers').values({ id: 'added', document: id, reader: 'u3' }).execute();
    expect(await carol('/documents')).toBe(410);
    await db.deleteFrom('readers').where('id', '=', 'added').execute();
  });

  test('rotates under two open logins, and each finds the rows from before and after', async () => {
    await operate(ROTATE);
    await alice('/contacts', { ...ANN, name: 'Ann by Alice' });
    await bob('/contacts', { ...ANN, name: 'Ann by Bob' });
    expect(await indexVersions()).toEqual([1, 1, 2, 2]);
    for (const user of [alice, bob])
      expect(await namesFor(user)).toEqual(['Ann Archer', 'Ann by Alice', 'Ann by Bob']);
  });

  test('re-encrypts, so that the old versions can be retired', async () => {
    expect(await bob('/contacts/reencrypt', {})).toMatchObject({ read: 4, changed: 2, failed: 0 });
    await operate(RETIRE);
    expect(await indexVersions()).toEqual([2, 2, 2, 2]);
    const anew = await logIn('alice');
    expect([await namesFor(anew), (await anew('/contacts')).length]).toEqual([
      await namesFor(bob),
      4,
    ]);
  });

  test("a destroyed user's rows no longer open, and the others' do", async () => {
    const notes = [
      await alice('/notes', { text: 'Diary of Alice' }),
      await bob('/notes', { text: 'Diary of Bob' }),
    ];
    expect(await bob('/notes')).toEqual([notes[1]]);
    await operate(DESTROY);
    for (const login of [bob, await logIn('bob')]) {
      expect([await login('/notes'), await login('/documents')]).toEqual([410, 410]);
    }
    expect(await rowsOf('notes')).toHaveLength(2);
    expect(await alice('/notes')).toEqual([notes[0]]);
    expect(await valuesOf(alice('/documents'), 'text')).toEqual(['The merger plan']);
  });

  test('its database holds no clear value', async () => {
    const tables = await db.introspection.getTables();
    const rows = (await Promise.all(tables.map(({ name }) => rowsOf(name)))).flat();
    const cells = rows
      .flatMap(Object.values)
      .filter((cell) => !/^([tu]\d|[\da-f-]{36})$/.test(cell));
    // Five contacts of four cells, two notes and two documents.
    expect(cells).toHaveLength(24);
    for (const cell of cells) {
      expect(cell).toMatch(/^(stkc1\.|stki1\.|U1RLU)/);
      const decoded = Buffer.from(cell.split('.').at(-1), 'base64').toString('latin1');
      expect(cell + decoded).not.toMatch(
        /example\.org|Archer|wholesale|Diary of|merger|lab results/,
      );
    }
  });
}
