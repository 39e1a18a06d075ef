// The steps by which a credential enters an account, is used, is revoked, and leaves.
import type { AuditDetails } from '../../keyring/audit/event';
import type { KeyringCore } from '../../keyring/core';
import { checkNotRolledBack } from '../../keyring/rollback/halt';
import { scanKeys, type Problem } from '../../keyring/scan';
import { valuesOf } from '../../sp/flows/attributes';
import { Table } from '../data/table';
import { highest, reaches, type Level } from '../level';
import type { Proof, ServiceDescription } from '../services/service';
import { denied, Refused } from '../web/denied';
import {
  approverId,
  cleanName,
  credentialOf,
  familyOf,
  isOpen,
  levelOf,
  newAccount,
  now,
  type Account,
  type Credential,
  type Name,
  type Revoker,
} from './account';
import * as rules from './rules';
import type { Session } from './rules';
import { checkNotDeactivated } from './suspension';
import { randomId, type Place, type Transaction } from './transaction';

/** Whoever starts an account is entitled to all of it, so its first credential has the highest ceiling. */
export async function startAccount(
  transaction: Transaction,
  place: Place,
  name: Name,
  service: ServiceDescription,
  current: Session | undefined,
): Promise<NonNullable<Place['holder']>> {
  // The index gives the name to an account that no longer has it. A new account would hide that.
  if ((await transaction.get<{ account?: string }>('credential', place.index))?.account)
    throw new Refused('refused.revoked');
  if (current) {
    throw new Refused('unchanged.secondAccount', { user: current.label });
  }
  const isIdFree = !place.wasUsed && !(await transaction.account(place.index));
  const account = newAccount(isIdFree ? place.index : randomId());
  return {
    account,
    credential: await addCredential(transaction, account, place, name, service, 'high'),
  };
}

/** Enters a name in the index for the account, and gives its credential, which is yet to be saved. */
export async function addCredential(
  transaction: Transaction,
  account: Account,
  { index, wasUsed }: Place,
  name: Name,
  service: ServiceDescription,
  ceiling: Level,
): Promise<Credential> {
  checkNotRolledBack(await transaction.core.header());
  await checkNotDeactivated(transaction, service.id, name);
  await transaction.index(index, account.id);
  return {
    id: wasUsed ? randomId() : index,
    ...name,
    indexedAs: index,
    ceiling,
    level: 'low',
    epoch: account.revocations,
    service: service.id,
    statements: [],
    createdAt: now(),
    usedAt: now(),
  };
}

/** Rule 4: a credential may leave an account that was started by mistake, but must strand nothing. */
export async function leaveAccount(
  transaction: Transaction,
  { account, credential }: NonNullable<Place['holder']>,
  provedAt: ServiceDescription,
  actor: string,
): Promise<void> {
  // Or a stolen password could lead its owner's stronger logins into the thief's account.
  if (!reaches(rules.levelAt(provedAt, credential), levelOf(account))) {
    throw new Refused(
      'unchanged.strongerAccount',
      {},
      {
        detail: `That credential has an account of its own. To move it, prove it at the level ${levelOf(account)}.`,
      },
    );
  }
  const isAlone = account.credentials.every((each) => each === credential || each.device);
  if (
    !isOpen(account) ||
    !isAlone ||
    account.role ||
    (await holdsAnything(transaction.core, account))
  ) {
    throw new Refused(
      'unchanged.otherAccount',
      {},
      {
        detail:
          `That credential has an account of its own (${account.id}), which is in use. ` +
          'An administrator can unlink it there, or merge the two accounts.',
      },
    );
  }
  await transaction.revokeDevices(account.id, actor, () => true);
  await transaction.save({ ...account, credentials: [], revocations: account.revocations + 1 });
  transaction.audit({ action: 'link', actor, ...about(account, credential) });
}

/** A session's every write rewrites its account too, so a consent given after this fails our commit. */
async function holdsAnything(core: KeyringCore, { id }: Account): Promise<boolean> {
  if ((await new Table(core, 'grant').list(id)).length > 0) return true;
  const problems: Problem[] = [];
  for await (const { value } of scanKeys(core, { owner: { user: id } }, problems))
    if (value.versions.length > 0) return true;
  return problems.length > 0 || (await core.indexes.targets('application-owner', id)).length > 0;
}

/** The account once the credential is revoked, with every cloud identity and device that came from it. */
export async function revoked(
  transaction: Transaction,
  account: Account,
  credential: Credential,
  revokedBy: Revoker,
  actor: string,
): Promise<Account> {
  const revocations = account.revocations + 1;
  const revocation = { revokedBy, revokedAt: now(), epoch: revocations };
  const cloudIdentities = account.credentials.filter(({ device }) => device);
  const family = familyOf(cloudIdentities, credential.id);
  const approver = approverId(credential);
  await transaction.revokeDevices(account.id, actor, ({ id, approvedWith }) =>
    [id, approvedWith].includes(approver),
  );
  transaction.audit({ action: 'revoke', actor, ...about(account, credential) });
  const credentials = account.credentials.map((each) =>
    family.has(each.id) ? { ...each, ...revocation } : each,
  );
  return { ...account, credentials, revocations };
}

/** The credential after a proof of it. */
export function proved(
  before: Credential,
  service: ServiceDescription,
  { qualifiers }: Name,
  { attributes = {}, name, data, proxyRestrictions }: Proof,
): Credential {
  // A plugin may give a single value, or none.
  const listed = (each: string): string[] =>
    [valuesOf(attributes, each)].flat().filter(Boolean).map(String);
  const statement = {
    service: service.id,
    attributes: Object.fromEntries(service.attributes.map((each) => [each, listed(each)])),
  };
  const earlier = before.statements.filter((each) => each.service !== service.id);
  return {
    ...before,
    qualifiers,
    service: service.id,
    level: highest([before.level, rules.levelAt(service, before)]),
    name: cleanName(name) ?? before.name,
    statements: service.attributes.length > 0 ? [statement, ...earlier] : earlier,
    proxyRestrictions: proxyRestrictions?.length ? proxyRestrictions : undefined,
    data: data ?? before.data,
    usedAt: now(),
  };
}

export function without(account: Account, { id }: Credential): Account {
  return { ...account, credentials: account.credentials.filter((each) => each.id !== id) };
}

export function ownedBy(account: Account, id: string | null): Credential {
  const credential = credentialOf(account, id);
  if (credential) return credential;
  throw denied('This account has no such credential.');
}

export function about(
  { id: account }: Account,
  { id, service }: Credential,
): Pick<AuditDetails, 'account' | 'credential'> {
  return { account, credential: { id, service } };
}
