const { join } = require('node:path');
const { postgresStore } = require('saml-stuck/plugins/postgres');
const { sqliteStore } = require('saml-stuck/plugins/sqlite');
const { startPostgres } = require('../test/support/postgres');
const { folder } = require('./parties');

/** Calls `measure` for each kind of store, with its name and a function that makes an empty one. */
async function onEachStore(measure) {
  await measure('SQLite', (name) => sqliteStore(join(folder, `${name}.db`)));
  const server = await startPostgres();
  try {
    await measure('PostgreSQL', async () => postgresStore(await server.createDatabase()));
  } finally {
    await server.stop();
  }
}

module.exports = { onEachStore };
