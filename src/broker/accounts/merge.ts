// Rule 4: only the operator joins two accounts, and their keys and NameIDs move with them.
import { quote, StuckError } from '../../errors';
import type { Admin } from '../../keyring/core';
import { moveKeys } from '../../keyring/move';
import type { BatchReport, Problem } from '../../keyring/scan';
import type { Application } from '../applications/applications';
import type { Grant } from '../data/grants';
import { Table } from '../data/table';
import { highest, lowest } from '../level';
import {
  credentialOf,
  isErased,
  isOpen,
  withCredential,
  type Account,
  type Credential,
} from './account';
import { withSuspension } from './suspension';
import { transact, Transaction } from './transaction';

export type Merge = NonNullable<Account['merge']>;

/** Gives the two accounts, unless they cannot be merged. */
export async function accountsToMerge(
  transaction: Transaction,
  merge: Merge,
): Promise<[from: Account, into: Account]> {
  if (merge.from === merge.into) throw refusal('An account cannot be merged into itself');
  const read = async (id: string): Promise<Account> => {
    const account = await transaction.account(id);
    if (!account) throw refusal(`There is no account ${quote(id)}`);
    const { from = '', into = '' } = account.merge ?? {};
    if (isOpen(account) || (from === merge.from && into === merge.into)) return account;
    if (isErased(account)) throw refusal(`The account ${id} was erased`);
    if (!account.merge) throw refusal(`The account ${id} is suspended. Resume it first`);
    throw refusal(
      account.state === 'merged'
        ? `The account ${id} was merged into ${into}`
        : `First finish the merge that has begun, with --from ${from} --into ${into}`,
    );
  };
  return [await read(merge.from), await read(merge.into)];
}

/**
 * Both accounts are closed while the keys move, so that no login gets a new key in place of one that
 * is on its way. A run that was killed leaves them closed, and the next run goes on from there.
 */
export async function mergeAccounts(admin: Admin, merge: Merge): Promise<BatchReport> {
  await transact(admin.core, async (transaction) => {
    const accounts = await accountsToMerge(transaction, merge);
    if (!isOpen(accounts[0])) return;
    for (const account of accounts) await transaction.save({ ...account, state: 'merging', merge });
  });
  const [from, to] = [{ owner: { user: merge.from } }, { owner: { user: merge.into } }];
  const keys = await moveKeys(admin, { from, to, keepBoth: true });
  const problems = await transact(admin.core, (transaction) => join(transaction, admin, merge));
  return { count: keys.count, problems: [...keys.problems, ...problems] };
}

async function join(
  transaction: Transaction,
  { core, actor }: Admin,
  merge: Merge,
): Promise<Problem[]> {
  const [from, into] = await accountsToMerge(transaction, merge);
  if (from.state === 'merged') return [];

  // The registry ties a device to its user for good. Its keys move, and reach it once it is approved again.
  await transaction.revokeDevices(from.id, actor, () => true);
  const moving = from.credentials.filter(({ device }) => !device);
  const roles = [from.role, into.role].filter((role) => role !== undefined);
  // It may have been suspended while its keys moved.
  const suspenders = from.suspensions?.filter(({ isLifted }) => !isLifted) ?? [];
  await transaction.save({
    ...suspenders.map(({ tenant }) => tenant).reduce(withSuspension, moving.reduce(adopt, into)),
    state: 'active',
    merge: undefined,
    invitation: undefined,
    role: roles.length > 0 ? highest(roles) : undefined,
  });
  await transaction.save({ ...from, state: 'merged', credentials: [], role: undefined });
  for (const { indexedAs } of moving) if (indexedAs) await transaction.index(indexedAs, into.id);
  for (const { id } of [from, into])
    transaction.audit({ action: 'move', actor, account: id, merge });

  for (const entityId of await core.indexes.targets('application-owner', from.id)) {
    const application = await transaction.get<Application>('application', entityId);
    if (application?.owner === from.id)
      await transaction.put(['application', entityId], { ...application, owner: into.id });
  }
  const problems: Problem[] = [];
  for (const grant of await new Table<Grant>(core, 'grant').list(from.id)) {
    const { app, nameId } = grant;
    await transaction.put(['subject', app, nameId], into.id);
    const kept = await transaction.get<Grant>('grant', into.id, app);
    if (!kept) await transaction.put(['grant', into.id, app], { ...grant, account: into.id });
    else if (kept.nameId !== nameId) problems.push(twoNameIds(grant, kept));
  }
  return problems;
}

/** A credential keeps its ceiling. After a restore both accounts may list it, and then it gets the stricter of the two. */
function adopt(account: Account, moving: Credential): Account {
  const twin = credentialOf(account, moving.id) ?? moving;
  const both = [moving, twin];
  const ceiling = lowest(both.map((each) => each.ceiling));
  const revocations = Math.max(account.revocations, moving.epoch) + 1;
  return withCredential(
    { ...account, revocations },
    {
      ...(moving.indexedAs ? moving : twin),
      ceiling,
      level: lowest([ceiling, highest(both.map(({ level }) => level))]),
      epoch: revocations,
      revokedBy:
        both.find(({ revokedBy }) => revokedBy === 'administrator')?.revokedBy ??
        moving.revokedBy ??
        twin.revokedBy,
    },
  );
}

function twoNameIds({ account, app, nameId }: Grant, kept: Grant): Problem {
  return {
    record: JSON.stringify(['grant', account, app]),
    code: 'ERR_STUCK_KEY_EXISTS',
    message: `The application knew this person by two NameIDs. Their logins now bring ${kept.nameId}, and no longer ${nameId}. Join the two users at the application.`,
  };
}

function refusal(problem: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `${problem}.`);
}
