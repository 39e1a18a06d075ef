// Never run: types.test.js compiles it, strictly.
import type { Kysely } from 'kysely';
import { encryptedColumns, type Keys } from 'saml-stuck/sp';

interface Stored {
  id: string;
  team: string;
  email: string;
  email_index: string;
  born: string | null;
  tags: string;
}
declare const db: Kysely<{ people: Stored }>, keys: Keys, parse: (json: unknown) => string[];

const people = encryptedColumns({
  table: 'people',
  key: 'vault',
  columns: { email: { index: 'search' }, born: { type: 'date' }, tags: { type: 'json', parse } },
});
const ann = { id: 'a', team: 'sales', email: 'e', born: new Date(), tags: ['x'] };
await db
  .insertInto('people')
  .values(await people.encrypt(keys, ann))
  .execute();
await db
  .updateTable('people')
  .set(await people.encrypt(keys, { id: 'a', born: null }))
  .execute();

const select = db.selectFrom('people').selectAll();
const found = select.where('email_index', 'in', await people.search(keys, 'email', 'e'));
const plain = await people.decrypt(keys, await found.executeTakeFirstOrThrow());
plain satisfies { id: string; team: string; email: string; born: Date | null; tags: string[] };

const { after } = await people.reencrypt<Stored>(keys, {
  read: ({ after = '', limit }) =>
    select.where('id', '>', after).orderBy('id').limit(limit).execute(),
  async write({ set, where }) {
    const update = db
      .updateTable('people')
      .set(set)
      .where((eb) => eb.and(where));
    return (await update.executeTakeFirst()).numUpdatedRows;
  },
});
after satisfies string | undefined;

// @ts-expect-error A plain row has no index.
plain.email_index;
// @ts-expect-error The column may be null.
plain.born satisfies Date;
// @ts-expect-error The row needs its id.
await people.encrypt(keys, { email: 'e' });
// @ts-expect-error The column holds a Date.
await people.encrypt(keys, { id: 'a', born: 'today' });
// @ts-expect-error The column has no index.
await people.search(keys, 'born', new Date());
// @ts-expect-error A plain row cannot be inserted.
db.insertInto('people').values(ann);
