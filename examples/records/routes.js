// The application's JSON API.
const { randomUUID } = require('node:crypto');
const express = require('express');
const { hasKeys } = require('saml-stuck/sp');
const { contacts, notes, openDocument, sealDocument } = require('./encryption');

function routes(db, keyClient) {
  const router = express.Router().use(express.json());
  const contactsOf = ({ tenant }) =>
    db.selectFrom('contacts').selectAll().where('tenant', '=', tenant);

  async function storeDocument(readers, text) {
    const id = randomUUID();
    const body = await sealDocument(keyClient, readers, id, text);
    await db.transaction().execute(async (transaction) => {
      const rows = [...new Set(readers)].map((reader) => ({
        id: randomUUID(),
        document: id,
        reader,
      }));
      await transaction.insertInto('documents').values({ id, body }).execute();
      await transaction.insertInto('readers').values(rows).execute();
    });
    return { id };
  }

  // Anyone may leave a document for a user, as with mail. It takes no login and no key.
  router.post('/inbox/:user', async ({ params, body }, res) => {
    res.json(await storeDocument([params.user], body?.text));
  });

  router.use((req, res, next) =>
    hasKeys(req.user) ? next() : res.status(401).json({ logIn: '/login' }),
  );
  router.get('/', ({ user }, res) => res.json({ user: user.id, tenant: user.tenant }));

  router.post('/contacts', async ({ user, body }, res) => {
    const { name = null, email = null, tags = [] } = body ?? {};
    const contact = { id: randomUUID(), tenant: user.tenant, name, email, tags };
    await db
      .insertInto('contacts')
      .values(await contacts.encrypt(user.keys, contact))
      .execute();
    res.json(contact);
  });

  router.get('/contacts', async ({ user, query }, res) => {
    let select = contactsOf(user);
    if (query.email) {
      select = select.where(
        'email_index',
        'in',
        await contacts.search(user.keys, 'email', query.email),
      );
    }
    res.json(await contacts.decryptAll(user.keys, await select.execute()));
  });

  router.post('/contacts/reencrypt', async ({ user }, res) => {
    const read = ({ after = '', limit }) =>
      contactsOf(user).where('id', '>', after).orderBy('id').limit(limit).execute();
    async function write({ set, where }) {
      const update = db
        .updateTable('contacts')
        .set(set)
        .where((eb) => eb.and(where));
      return (await update.executeTakeFirst()).numUpdatedRows;
    }
    res.json(await contacts.reencrypt(user.keys, { read, write }));
  });

  router.post('/notes', async ({ user, body }, res) => {
    const note = { id: randomUUID(), author: user.id, text: body?.text };
    await db
      .insertInto('notes')
      .values(await notes.encrypt(user.keys, note))
      .execute();
    res.json(note);
  });

  router.get('/notes', async ({ user }, res) => {
    const rows = await db.selectFrom('notes').selectAll().where('author', '=', user.id).execute();
    res.json(await notes.decryptAll(user.keys, rows));
  });

  router.post('/documents', async ({ user, body }, res) => {
    res.json(await storeDocument([user.id].concat(body?.readers ?? []), body?.text));
  });

  router.get('/documents', async ({ user }, res) => {
    const rows = await db
      .selectFrom('documents')
      .innerJoin('readers', 'readers.document', 'documents.id')
      .select(['documents.id', 'body'])
      .where('reader', '=', user.id)
      .execute();
    const open = async (row) => ({ id: row.id, text: await openDocument(user.keys, row) });
    res.json(await Promise.all(rows.map(open)));
  });

  return router;
}

module.exports = { routes };
