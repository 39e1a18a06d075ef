// Fills a broker's store with many people and applications, a thousand records a commit. The benchmark uses it too.
const { createHash } = require('node:crypto');
const { idFrom } = require('../../dist/src/broker/accounts/account');
const { coreOf } = require('../../dist/src/keyring/core');
const { emptyKey } = require('../../dist/src/keyring/key-record');
const { recordIdOf } = require('../../dist/src/keyring/key-ref');
const { withNewVersion } = require('../../dist/src/keyring/new-version');
const { accountOf, administrator, application, logIn, register, useApp } = require('./mounted');

const FIRST_NAMES = ['ann', 'ben', 'cleo', 'dan', 'eva', 'finn', 'gia', 'hugo', 'ida', 'jon'];
const BATCH = 250;

const hash = (text) => createHash('sha1').update(text).digest('hex');
/** Like `ann.c0ffee42`: a first name that a tenth of them share, and a surname of their own. */
const nameOf = (index) => `${FIRST_NAMES[index % 10]}.${hash(`name ${index}`).slice(0, 8)}`;
const nameIdOf = (index) => hash(`NameID ${index}`);

/**
 * Makes one person and one application in the portal, and copies their records. Person `index` has a
 * key and three audit events, at the application `index % applications`.
 */
async function crowd(site, { accounts, applications }) {
  const core = coreOf(site.keyring);
  const admin = await administrator(site);
  const model = await register(site, admin, application(site, 'model'));
  const agent = await logIn(site, 'model');
  const modelId = accountOf(agent);
  await useApp(model, agent);
  const read = async (...key) => (await core.records.get('broker', JSON.stringify(key))).value;
  const record = (key, value) => ({ kind: 'broker', id: JSON.stringify(key), revision: 0, value });
  const copy = (value, ...changes) =>
    JSON.parse(
      changes.reduce((text, [from, to]) => text.replaceAll(from, to), JSON.stringify(value)),
    );
  const [app, account, grant] = [
    await read('application', model.entityId),
    await read('account', modelId),
    await read('grant', modelId, model.entityId),
  ];

  const entityIdOf = (index) => model.entityId.replace('model', `app${index % applications}`);
  const apps = Array.from({ length: applications }, (_, index) =>
    record(['application', entityIdOf(index)], copy(app, [model.entityId, entityIdOf(index)])),
  );
  await core.records.replace(apps, []);

  const idOf = (index) => idFrom(account.credentials[0].issuer, nameOf(index));
  const [master, header] = [await core.sealingMaster(), await core.header()];
  const sealer = { sealingMaster: () => master, header: () => header };
  for (let start = 0; start < accounts; start += BATCH) {
    const [records, events] = [[], []];
    for (let index = start; index < Math.min(start + BATCH, accounts); index++) {
      const [id, nameId, app] = [idOf(index), nameIdOf(index), entityIdOf(index)];
      const key = { name: 'vault', owner: { user: id }, app };
      const value = await withNewVersion(sealer, recordIdOf(key), emptyKey('aes-256'));
      records.push(
        record(['account', id], copy(account, [modelId, id], ['model', nameOf(index)])),
        record(['credential', id], { account: id, revokedBy: 'administrator' }),
        record(['credential-of', id, id], id),
        record(['grant', id, app], { ...grant, account: id, app, nameId }),
        record(['subject', app, nameId], id),
        { kind: 'key', id: recordIdOf(key), revision: 0, value },
      );
      events.push(
        { action: 'authenticate', account: id },
        { action: 'consent', account: id, audience: app },
        { action: 'create', key, keyId: value.id },
      );
    }
    await core.records.replace(records, events);
  }
  return {
    admin,
    entityIdOf,
    idOf,
    appOf: (index) => application(site, `app${index % applications}`),
  };
}

/** What must cost the same in any store. Each is about the person `index`, and throws unless it shows what it should. */
function errands(site, { admin, appOf, entityIdOf, idOf }) {
  const page = (pathOf, textOf) => async (index) => {
    const { status, body } = await admin.get(`${site.base}/portal/${pathOf(index)}`);
    if (status !== 200 || !body.includes(textOf(index)))
      throw new Error(`${pathOf(index)}: ${admin.text}`);
  };
  const search = (textOf) => page((index) => `accounts?search=${textOf(index)}`, idOf);
  return {
    'a login': async (index) => {
      const { profile } = await useApp(appOf(index), await logIn(site, nameOf(index)));
      if (profile.nameID !== nameIdOf(index)) throw new Error('The login has another NameID');
    },
    'a search by address': search((index) => `${nameOf(index)}@example.org`),
    'a search by NameID': search(nameIdOf),
    'a search by short id': search((index) => idOf(index).slice(0, 8)),
    'a search by the starts of two words': search((index) =>
      nameOf(index).slice(0, -1).replace('.', '+'),
    ),
    'a search for a common name': page(
      () => 'accounts?search=cleo',
      () => 'Next page',
    ),
    'a search that finds nobody': page(
      () => 'accounts?search=zebedee',
      () => 'Nobody matches',
    ),
    'the overview': page(
      () => 'overview',
      () => 'Needs attention',
    ),
    'the list of people': page(
      () => 'accounts',
      () => 'Next page',
    ),
    'the list of administrators': page(
      () => 'accounts?only=administrator',
      () => 'root@',
    ),
    'a person’s page': page((index) => `account?id=${idOf(index)}`, nameOf),
    'the list of keys': page(
      () => 'keys',
      () => 'Next page',
    ),
    'the list of one application’s keys': async (index) => {
      const { keys } = await site.keyring.list({ app: entityIdOf(index), limit: 20 });
      if (keys.length < 20) throw new Error('The application has too few keys');
    },
    'a search for keys by a person’s name': page(
      (index) => `keys?account=${nameOf(index)}`,
      () => 'aes-256',
    ),
    'a key’s page': page(
      (index) => `key?name=vault&user=${idOf(index)}&app=${entityIdOf(index)}`,
      nameOf,
    ),
    'the audit log': page(
      () => 'audit',
      () => 'Earlier',
    ),
    'a person’s audit events': page(
      (index) => `audit?account=${idOf(index)}`,
      () => 'consent',
    ),
    'a search for an application by name': page(
      () => 'applications?prefix=payroll',
      () => 'No application matches',
    ),
    'the list of applications': page(
      () => 'applications',
      () => 'apps.example',
    ),
  };
}

module.exports = { crowd, errands, nameOf };
