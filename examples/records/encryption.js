// All that the application knows about encryption.
const { encryptedColumns, encryptFor } = require('saml-stuck/sp');

/** The members of a tenant share its contacts, and search them by address. */
const contacts = encryptedColumns({
  table: 'contacts',
  key: 'company',
  columns: { name: {}, email: { index: 'search', ignoreCase: true }, tags: { type: 'json' } },
});

/** A note is under its author's own key. */
const notes = encryptedColumns({ table: 'notes', key: 'vault', columns: { text: {} } });

/** The readers need not be logged in, now or ever before. Afterwards only they can open it. */
async function sealDocument(keyClient, readers, id, text) {
  const recipients = readers.map((subject) => keyClient.recipient({ subject, name: 'inbox' }));
  return (await encryptFor(await Promise.all(recipients), text, id)).toString('base64');
}

async function openDocument(keys, { id, body }) {
  return String(await keys.decrypt(Buffer.from(body, 'base64'), id));
}

module.exports = { contacts, notes, openDocument, sealDocument };
