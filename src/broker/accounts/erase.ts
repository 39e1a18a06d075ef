// An erasure takes several commits. The first closes the account for good, and each later one can
// be repeated, so a run that was killed is finished by the next.
import type { Admin, KeyringCore } from '../../keyring/core';
import { deviceRecordsOf } from '../../keyring/devices/find';
import { buryOwnedKeys } from '../../keyring/lifecycle';
import type { BatchReport } from '../../keyring/scan';
import { removeScimUser } from '../data/directory';
import type { Grant } from '../data/grants';
import { Table } from '../data/table';
import { denied } from '../web/denied';
import { isErased, maskOf, now, type Account, type Credential } from './account';
import { transact, type Transaction } from './transaction';

/** Destroys the keys that the account owns, and removes what the store says of its user. Counts the keys. */
export async function erase(admin: Admin, id: string): Promise<BatchReport> {
  const { core } = admin;
  await transact(core, (transaction) => close(transaction, admin.actor, id));
  const ids = await withMergedAccounts(core, id);
  const reports: BatchReport[] = [];
  for (const user of ids) {
    await forgetDevices(admin, user);
    reports.push(await buryOwnedKeys(admin, { user }));
  }
  await forgetScimUsers(core, id);
  // This comes late, so that after a kill the command still finds the account by its address.
  await transact(core, (transaction) => forget(transaction, id, ids));
  await core.store.keys.scrub();

  const problems = reports.flatMap((report) => report.problems);
  await transact(core, async (transaction) => {
    const account = await transaction.account(id);
    if (account?.state === 'erasing' && problems.length === 0)
      await transaction.save({ ...account, state: 'erased' });
  });
  return { count: reports.reduce((sum, { count }) => sum + count, 0), problems };
}

/** Lets an erased account's credentials start a new account, with new keys and NameIDs. */
export function readmit({ core, actor }: Admin, id: string): Promise<void> {
  return transact(core, async (transaction) => {
    const account = await transaction.account(id);
    if (account?.state !== 'erased')
      throw denied('Only a user whose erasure has finished can be readmitted.');
    if (account.credentials.length === 0) return;
    await transaction.save({ ...account, credentials: [] });
    for (const { indexedAs } of account.credentials)
      if (indexedAs) await transaction.index(indexedAs, undefined);
    transaction.audit({ action: 'readmit', actor, account: id });
  });
}

async function close(transaction: Transaction, actor: string, id: string): Promise<void> {
  const account = await transaction.account(id);
  if (!account) throw denied('There is no such account.');
  if (account.state === 'merged')
    throw denied(`That account was merged into ${String(account.merge?.into)}.`);
  // Its keys may be on their way to another account, or another's on their way here.
  if (account.state === 'merging') throw denied('First finish the merge of that account.');
  if (isErased(account)) return;
  await transaction.save({
    ...account,
    state: 'erasing',
    role: undefined,
    dismissedAt: account.role ? now() : account.dismissedAt,
    invitation: undefined,
    handOvers: undefined,
  });
  transaction.audit({ action: 'erase', actor, account: id });
}

/** Those were the same person, and have left NameIDs and devices behind. */
async function withMergedAccounts({ indexes }: KeyringCore, id: string): Promise<string[]> {
  const ids = new Set([id]);
  for (const each of ids)
    for (const from of await indexes.targets('merged-into', each)) ids.add(from);
  return [...ids];
}

async function forgetDevices({ core, actor }: Admin, user: string): Promise<void> {
  await transact(core, (transaction) => transaction.revokeDevices(user, actor, () => true));
  for (;;) {
    const named = (await deviceRecordsOf(core, user)).filter(({ value }) => value.name !== '');
    const records = named.map((each) => ({ ...each, value: { ...each.value, name: '' } }));
    if (records.length === 0 || (await core.records.replace(records, []))) return;
  }
}

async function forgetScimUsers(core: KeyringCore, id: string): Promise<void> {
  const removeOne = async (transaction: Transaction): Promise<boolean> =>
    removeScimUser(transaction, (await transaction.account(id)) as Account);
  while (await transact(core, removeOne));
}

// No record can be deleted, so each is written again without what it said.
async function forget(transaction: Transaction, id: string, ids: readonly string[]): Promise<void> {
  const account = (await transaction.account(id)) as Account;
  await transaction.save({ ...account, credentials: account.credentials.map(remainsOf) });
  for (const owner of ids) {
    for (const { app, nameId } of await new Table<Grant>(transaction.core, 'grant').list(owner)) {
      if (!nameId) continue;
      const emptied: Grant = { account: owner, app, nameId: '', declined: [] };
      await transaction.put(['grant', owner, app], emptied);
      await transaction.put(['subject', app, nameId], '');
    }
  }
}

/** Enough for a login with it to be told of the erasure. It lists what stays, so that no new field does. */
function remainsOf(credential: Credential): Credential {
  const { id, indexedAs, issuer, qualifiers, service, device, epoch, createdAt } = credential;
  const nothing = { subject: '', statements: [], ceiling: 'low', level: 'low' } as const;
  const kept = { id, indexedAs, issuer, qualifiers, service, device, epoch, createdAt };
  const maskedSubject = credential.subject ? maskOf(credential.subject) : credential.maskedSubject;
  return { ...kept, ...nothing, maskedSubject, usedAt: createdAt };
}
