const { createSecretKey, randomBytes } = require('node:crypto');
const Database = require('better-sqlite3');
const fc = require('fast-check');
const { encryptedColumns, encryptFor } = require('../../src/sp');
const { Key } = require('../../src/sp/key');
const { Keys } = require('../../src/sp/keys');
const { refusal, startLogins } = require('./logins');

let before, after, bob;
const table = (columns, more) =>
  encryptedColumns({ table: 'people', key: 'vault', columns, ...more });
const EMAIL = { index: 'search', ignoreCase: true };
const people = table({ email: EMAIL, notes: {} });
const ROW = { id: 7, team: 'sales', email: 'Zoë@Example.org', notes: 'a note' };

beforeAll(async () => {
  const logins = await startLogins();
  [before, bob] = await Promise.all([logins.logIn('alice'), logins.logIn('bob')]);
  await logins.rotate('alice');
  after = await logins.logIn('alice');
});

describe('a row', () => {
  test('is stored as text with its index, and comes back as it was', async () => {
    const stored = await people.encrypt(before, Object.freeze(ROW));
    const value = expect.stringMatching(/^stkc1\.[\w-]+$/);
    const [token] = await before.index('search', 'zoë@example.org', 'people.email');
    expect(stored).toEqual({
      id: 7,
      team: 'sales',
      email: value,
      email_index: token,
      notes: value,
    });
    expect(await people.decryptAll(after, [stored])).toStrictEqual([ROW]);
  });

  test('keeps null, and leaves out what was left out', async () => {
    const stored = await people.encrypt(before, { id: 1, email: null });
    expect(stored).toStrictEqual({ id: 1, email: null, email_index: null });
    expect(await people.decrypt(before, stored)).toStrictEqual({ id: 1, email: null });
    expect(await people.isStale(after, stored)).toBe(false);
  });

  test.each([
    ['text', fc.string({ unit: 'binary' })],
    ['number', fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0)],
    ['boolean', fc.boolean()],
    ['date', fc.date({ noInvalidDate: true })],
    ['bytes', fc.uint8Array().map((bytes) => Buffer.from(bytes))],
    ['json', fc.json().map((text) => JSON.parse(text))],
  ])('gives back every value of type %s', async (type, values) => {
    const typed = table({ value: { type } });
    const property = fc.asyncProperty(values, async (value) => {
      const plain = await typed.decrypt(after, await typed.encrypt(before, { id: 1, value }));
      expect(plain.value).toEqual(value);
    });
    await fc.assert(property, { seed: 16, numRuns: 60 });
  });

  const cycle = {};
  cycle.self = cycle;
  test.each([
    ['text', [7, {}, '\ud800']],
    ['number', ['7', NaN, 7n]],
    ['boolean', [1]],
    ['date', ['2020-01-01', new Date(NaN)]],
    ['bytes', ['x', [1]]],
    ['json', [{ at: new Date() }, new Map(), [NaN], [undefined], { n: 1n }, () => 1, cycle]],
  ])('refuses what would not come back as %s', async (type, values) => {
    for (const value of values) {
      await expect(table({ value: { type } }).encrypt(before, { id: 1, value })).rejects.toEqual(
        refusal('OPTION', /^"people.value" of row "1": The value must be/),
      );
    }
  });

  test('parse checks a JSON value', async () => {
    const typed = table({ tags: { type: 'json', parse: (tags) => new Set(tags) } });
    const stored = await typed.encrypt(before, { id: 1, tags: ['a'] });
    expect((await typed.decrypt(before, stored)).tags).toEqual(new Set(['a']));
  });

  test('does not open in another row, column or table, or for another owner', async () => {
    const stored = await people.encrypt(before, ROW);
    for (const [columns, row] of [
      [people, { ...stored, id: 8 }],
      [people, { ...stored, notes: stored.email }],
      [table({ notes: {} }, { table: 'staff' }), stored],
      [table({ snotes: {} }, { table: 'people'.slice(0, -1) }), { id: 7, snotes: stored.notes }],
    ]) {
      await expect(columns.decrypt(before, row)).rejects.toEqual(refusal('DECRYPT', /another/));
    }
    await expect(people.decrypt(bob, stored)).rejects.toEqual(refusal('KEY_MISSING'));
    for (const id of ['7', 7n]) {
      expect((await people.decrypt(before, { ...stored, id })).notes).toBe('a note');
    }
  });

  test('refuses a damaged, later, unencrypted or shared value', async () => {
    const { notes } = await people.encrypt(before, ROW);
    const shared = await encryptFor(before.get('inbox').recipient, 'forged');
    for (const [value, code] of [
      [notes.slice(0, 30), 'BLOB'],
      [notes.slice(0, -2), 'DECRYPT'],
      [notes.replace('stkc1', 'stkc2'), 'FORMAT_VERSION'],
      ['forged', 'BLOB'],
      [`stkc1.${shared.toString('base64url')}`, 'BLOB'],
    ]) {
      await expect(people.decrypt(before, { id: 7, notes: value })).rejects.toEqual(refusal(code));
    }
  });

  test.each([
    ['Buffer', (text) => Buffer.from(text)],
    ['Uint8Array', (text) => new TextEncoder().encode(text)],
    ['ArrayBuffer', (text) => new TextEncoder().encode(text).buffer],
  ])('is not taken for unencrypted when a driver gives it as a %s', async (_, toBytes) => {
    const files = table({ data: { type: 'bytes', index: 'search', allowUnencrypted: true } });
    const plain = { id: 1, data: Buffer.from('raw') };
    const { data, data_index: token } = await files.encrypt(before, plain);
    const row = { id: 1, data: toBytes(data), data_index: toBytes(token) };
    expect(await files.decrypt(before, row)).toEqual(plain);
    expect(await files.isStale(before, row)).toBe(false);
  });

  test.each([[undefined], [null], [''], [2 ** 53], [{}]])('needs an id, not %j', async (id) => {
    await expect(people.encrypt(before, { ...ROW, id })).rejects.toEqual(refusal('OPTION', /"id"/));
  });

  test('is one object, after opened keys', async () => {
    for (const row of [[ROW], Promise.resolve(ROW), new Map(), undefined]) {
      await expect(people.encrypt(before, row)).rejects.toEqual(refusal('OPTION', /one row/));
    }
    await expect(people.encrypt(before.toJSON(), ROW)).rejects.toEqual(
      refusal('OPTION', /session/),
    );
  });

  test('takes its own names for the id and the index, and a key that depends on the row', async () => {
    const columns = { email: { index: 'search', indexColumn: 'emailHash' } };
    const named = table(columns, { id: 'uuid', key: ({ team }) => team });
    const row = { uuid: 'u', team: 'vault', email: 'e' };
    const stored = await named.encrypt(before, row);
    expect([stored.emailHash]).toEqual(await named.search(before, 'email', 'e'));
    expect(await named.decrypt(before, stored)).toEqual(row);
    await expect(named.encrypt(before, { ...row, team: 'legal' })).rejects.toEqual(
      refusal('KEY_MISSING', /legal/),
    );
  });
});

describe('a login with several keys', () => {
  const keyOf = (name) =>
    new Key({ name, id: name, version: 1, type: 'aes-256' }, createSecretKey(randomBytes(32)));
  const keys = new Keys(['legal', 'sales'].map(keyOf));
  const byTeam = table({ notes: {} }, { key: ({ team }) => team });
  const rewrite = async (columns, row) => {
    const read = (page) => (page.after ? [] : [row]);
    await columns.reencrypt(keys, { read, write: ({ set }) => Object.assign(row, set) && 1 });
    return row;
  };

  test("neither reads nor moves a value under another of them than the column's", async () => {
    const stored = await byTeam.encrypt(keys, { id: 1, team: 'legal', notes: 'x' });
    const refused = refusal('DECRYPT', /under the key "legal", and only "sales"/);
    await expect(table({ notes: {} }, { key: 'sales' }).decrypt(keys, stored)).rejects.toEqual(
      refused,
    );
    await expect(rewrite(byTeam, { ...stored, team: 'sales' })).rejects.toEqual(refused);
  });

  test('moves a value from its previousKey', async () => {
    const stored = await byTeam.encrypt(keys, { id: 1, team: 'legal', notes: 'x' });
    const moving = table({ notes: { previousKey: ({ team }) => team } }, { key: 'sales' });
    expect((await moving.decrypt(keys, stored)).notes).toBe('x');
    const moved = await rewrite(moving, stored);
    expect((await table({ notes: {} }, { key: 'sales' }).decrypt(keys, moved)).notes).toBe('x');
  });
});

test.each([
  [{}, /needs columns/],
  [{ a: { indx: 'search' } }, /no option "indx"/],
  [{ a: { index: true } }, /string as its index/],
  [{ a: { allowUnencrypted: 'false' } }, /boolean/],
  [{ a: { type: 'uuid' } }, /these types/],
  [{ a: { ignoreCase: true } }, /needs an index/],
  [{ a: { type: 'json', index: 'search' } }, /cannot have an index/],
  [{ a: { type: 'number', index: 'search', ignoreCase: true } }, /must be text/],
  [{ a: { parse: String } }, /must be json/],
  [{ 'a.b': {} }, /no dot/],
  [{ id: {} }, /only one of/],
  [{ a: { index: 'search' }, a_index: {} }, /only one of/],
])('refuses the columns %j', (columns, message) => {
  expect(() => table(columns)).toThrow(refusal('OPTION', message));
});

describe('search', () => {
  test('finds rows of every version, in any case and Unicode form', async () => {
    const rows = [await people.encrypt(before, ROW), await people.encrypt(after, ROW)];
    const tokens = await people.search(after, 'email', 'ZOE\u0308@EXAMPLE.ORG');
    expect(tokens).toEqual(rows.map((row) => row.email_index).reverse());
    expect(await people.search(after, 'email', ['a', 'A', 'b'])).toHaveLength(4);
    const greek = 'νίκος.παπάς@example.gr';
    expect(await people.search(before, 'email', [greek, greek.toUpperCase()])).toHaveLength(1);
    const exact = table({ email: { index: 'search' } });
    expect(await exact.search(before, 'email', ['a', 'A'])).toHaveLength(2);
  });

  test.each([
    ['notes', 'x', /no index/],
    ['team', 'x', /not an encrypted column/],
    ['email', null, /IS NULL/],
    ['email', 7, /must be well-formed text/],
  ])('refuses %s = %j', async (column, value, message) => {
    await expect(people.search(after, column, value)).rejects.toEqual(refusal('OPTION', message));
  });
});

describe('isStale', () => {
  const withOld = (name, hook) =>
    new Keys(
      [...after].filter((key) => key.name !== name || key.version === 1),
      undefined,
      hook,
    );

  test('tells of an old value, an old or missing index, and an unencrypted value', async () => {
    const [old, fresh] = [await people.encrypt(before, ROW), await people.encrypt(after, ROW)];
    const changes = [{}, { notes: old.notes }, { email_index: old.email_index }];
    changes.push({ email_index: null }, { notes: 'plain' });
    const verdicts = changes.map((change) => people.isStale(after, { ...fresh, ...change }));
    expect(await Promise.all(verdicts)).toEqual([false, true, true, true, true]);
  });

  test.each(['vault', 'search'])('a row under a newer %s is never taken back', async (name) => {
    const fresh = await people.encrypt(after, ROW);
    await expect(people.isStale(withOld(name), fresh)).rejects.toEqual(refusal('KEY_MISSING'));
    expect(
      await people.isStale(
        withOld(name, async () => after),
        fresh,
      ),
    ).toBe(false);
  });

  test('tells a kept key from the own one of the same id and version', async () => {
    const own = before.get('vault');
    const keyOf = (name, bytes) => new Key({ ...own, name }, createSecretKey(bytes));
    const other = randomBytes(32);
    const joined = new Keys([
      keyOf('vault.kept-1', other),
      keyOf('vault.kept-2', own.export()),
      own,
    ]);
    const isStaleUnder = async (key) =>
      people.isStale(joined, await people.encrypt(new Keys([key]), { id: 1, notes: 'x' }));
    expect([await isStaleUnder(keyOf('vault', other)), await isStaleUnder(own)]).toEqual([
      true,
      false,
    ]);
  });
});

describe('allowUnencrypted', () => {
  const read = async (type, value) =>
    (await table({ value: { type, allowUnencrypted: true } }).decrypt(before, { id: 1, value }))
      .value;

  test.each([
    ['text', 'plain', 'plain'],
    ['number', '1.50', 1.5],
    ['number', 7, 7],
    ['number', 7n, 7],
    ['boolean', 1, true],
    ['date', '2020-01-02 03:04:05.678901+01', new Date('2020-01-02T02:04:05.678Z')],
    ['date', '0001-01-01 00:00:00+00', new Date('0001-01-01T00:00:00Z')],
    ['date', '2020-02-29', new Date('2020-02-29T00:00:00Z')],
    ['date', '2020-01-02 03:04:05+01:00', new Date('2020-01-02T02:04:05Z')],
    ['json', '{"a":1}', { a: 1 }],
    ['json', { a: 1 }, { a: 1 }],
  ])('reads %s from %p', async (type, stored, value) => {
    expect(await read(type, stored)).toEqual(value);
  });

  test.each([
    ['number', ''],
    ['number', '9007199254740993'],
    ['date', '2020-02-30'],
    ['date', '2020-01-02 03:04:05'],
    ['json', '{secret'],
    ['text', 'stkc1.secret'],
  ])('does not guess %s from %j, or quote it', async (type, stored) => {
    await expect(read(type, stored)).rejects.toEqual(refusal('BLOB', /^(?!.*secret)/));
  });

  test('does not take the text that a database made of bytes for those bytes', async () => {
    await expect(read('bytes', '\\x6869')).rejects.toEqual(refusal('OPTION', /Uint8Array/));
  });
});

describe('batches', () => {
  const COUNT = 7;
  const plainRow = (id) => ({
    id,
    email: `P${id}@example.org`,
    notes: id % 2 ? `note ${id}` : null,
  });
  const PLAIN = Array.from({ length: COUNT }, (_, at) => plainRow(at));
  let db;
  const equalities = (row, joiner) =>
    Object.keys(row)
      .map((name) => `${name} = ?`)
      .join(joiner);
  const read = ({ after: id = -1, limit }) =>
    db.prepare('SELECT * FROM people WHERE id > ? ORDER BY id LIMIT ?').all(id, limit);
  const write = ({ set, where }) =>
    db
      .prepare(`UPDATE people SET ${equalities(set, ', ')} WHERE ${equalities(where, ' AND ')}`)
      .run(...Object.values(set), ...Object.values(where)).changes;
  const all = () => read({ limit: 100 });
  const newestOnly = () => new Keys([...after].filter(({ version }) => version === 2));

  beforeEach(() => {
    db = new Database(':memory:');
    db.exec(
      'CREATE TABLE people (id INTEGER PRIMARY KEY, email TEXT, email_index TEXT, notes TEXT)',
    );
    for (const row of PLAIN)
      db.prepare('INSERT INTO people VALUES (@id, @email, NULL, @notes)').run(row);
  });
  afterEach(() => db.close());

  test('a back-fill stops, resumes and shows progress; a re-encryption frees the old version', async () => {
    const seen = [];
    const onProgress = (progress) => {
      if (seen.push(progress) === 1) throw new Error('stop');
    };
    const options = { read, write, batchSize: 3, onProgress };
    await expect(people.backfill(before, options)).rejects.toThrow('stop');
    await people.backfill(before, { ...options, after: seen[0].after });
    expect(seen.map(({ after: id, changed }) => [id, changed])).toEqual([
      [2, 3],
      [5, 3],
      [6, 4],
    ]);
    expect(JSON.stringify(all())).not.toMatch(/example|note /);

    const done = { after: 6, read: COUNT, failed: 0 };
    expect(await people.reencrypt(after, { read, write })).toEqual({ ...done, changed: COUNT });
    expect(await people.reencrypt(after, { read, write })).toEqual({ ...done, changed: 0 });
    expect(await people.decryptAll(newestOnly(), all())).toEqual(PLAIN);
    expect(await people.search(newestOnly(), 'email', 'p3@example.org')).toEqual([
      all()[3].email_index,
    ]);
  });

  test.each(['backfill', 'reencrypt'])(
    '%s keeps what is written meanwhile, and still finishes',
    async (run) => {
      if (run === 'reencrypt') await people.backfill(before, { read, write });
      const meanwhile = [
        { id: 1, notes: 'changed' },
        { id: 2, notes: 'was null' },
        { id: 3, email: null },
      ];
      const updates = await Promise.all(meanwhile.map((row) => people.encrypt(before, row)));
      const racing = (page) => {
        const rows = read(page);
        for (const set of updates.splice(0)) write({ set, where: { id: set.id } });
        db.exec('DELETE FROM people WHERE id = 4');
        return rows;
      };
      expect(await people[run](after, { read: racing, write })).toMatchObject({
        read: 6,
        failed: 0,
      });
      expect(await people.decryptAll(newestOnly(), all())).toEqual(
        PLAIN.filter(({ id }) => id !== 4).map((row) => ({ ...row, ...meanwhile[row.id - 1] })),
      );
    },
  );

  test('a re-encryption does not make an unencrypted value look authentic', async () => {
    await expect(people.reencrypt(after, { read, write })).rejects.toEqual(
      refusal('BLOB', /row "0"/),
    );
  });

  test('each row can have its own keys, and onError gets the rows that do not open', async () => {
    await people.backfill(({ id }) => (id === 5 ? bob : before), { read, write });
    const onError = jest.fn();
    const result = await people.reencrypt(after, { read, write, onError });
    expect(result).toEqual({ after: 6, read: COUNT, changed: 6, failed: 1 });
    expect(onError.mock.calls).toEqual([[refusal('KEY_MISSING'), all()[5]]]);
  });

  test('a back-fill keeps the digits of a long number in JSON', async () => {
    write({ set: { notes: '[12345678901234567890]' }, where: { id: 0 } });
    db.exec('DELETE FROM people WHERE id > 0');
    await table({ notes: { type: 'json' } }).backfill(before, { read, write });
    const { notes } = await table({ notes: {} }).decrypt(before, all()[0]);
    expect(notes).toBe('[12345678901234567890]');
  });

  test.each([
    ['a read that ignores after', { read: () => all() }, 'CALLBACK', /only those after/],
    [
      'a read out of order',
      { read: (page) => (page.after === undefined ? all().reverse() : []) },
      'CALLBACK',
      /in order/,
    ],
    ['a read that gives no array', { read: () => ({ rows: [] }) }, 'CALLBACK', /array/],
    [
      'a read without a column',
      { read: () => [{ id: 1, email: null }] },
      'CALLBACK',
      /email_index/,
    ],
    ['a write that gives no count', { write: () => {} }, 'CALLBACK', /number of rows/],
    ['a write that never matches', { write: () => 0n }, 'CALLBACK', /5 tries/],
    ['an empty batch', { batchSize: 0 }, 'OPTION', /batchSize/],
  ])('refuses %s', async (_, options, code, message) => {
    await expect(people.backfill(before, { read, write, ...options })).rejects.toEqual(
      refusal(code, message),
    );
  });
});
