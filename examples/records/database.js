const { Kysely, PostgresDialect, SqliteDialect } = require('kysely');

/** Every column is text, and each table's first is its id. */
const TABLES = {
  contacts: ['id', 'tenant', 'name', 'email', 'email_index', 'tags'],
  notes: ['id', 'author', 'text'],
  documents: ['id', 'body'],
  readers: ['id', 'document', 'reader'],
};

/** Opens a `postgres://` URL or an SQLite file, and makes the tables that it lacks. */
async function openDatabase(place) {
  const dialect = /^postgres(ql)?:/.test(place)
    ? new PostgresDialect({ pool: new (require('pg').Pool)({ connectionString: place }) })
    : new SqliteDialect({ database: new (require('better-sqlite3'))(place) });
  const db = new Kysely({ dialect });
  for (const [name, [id, ...columns]] of Object.entries(TABLES)) {
    let table = db.schema.createTable(name).ifNotExists();
    table = table.addColumn(id, 'text', (column) => column.primaryKey());
    for (const column of columns) table = table.addColumn(column, 'text');
    await table.execute();
  }
  const index = db.schema.createIndex('contacts_by_email').ifNotExists();
  await index.on('contacts').columns(['tenant', 'email_index']).execute();
  return db;
}

module.exports = { openDatabase };
