// A suspension closes an account and destroys nothing. Administrators and each service have their
// own, so that a service which reactivates a user cannot undo what an administrator did.
import type { Admin } from '../../keyring/core';
import type { ServiceDescription } from '../services/service';
import {
  idFrom,
  isErased,
  isSuspended,
  now,
  servicesOf,
  type Account,
  type Credential,
  type Name,
  type Suspension,
} from './account';
import { readBindings, runningBinding, tenantOf, type Binding } from './bindings';
import { suspended } from './rules';
import { changeAccount, type Transaction } from './transaction';

/** A user, as one service names them. */
export interface ServiceUser {
  readonly service: string;
  readonly subject: string;
  /** Services that speak for their own users, even if they have this one's issuer. */
  readonly independent?: readonly string[];
}

/** What a service last said of a subject. It decides whether they may start an account. */
interface Deactivation extends Pick<ServiceUser, 'independent'> {
  readonly isDeactivated?: boolean;
  readonly at?: string;
}

export function suspend({ core, actor }: Admin, id: string): Promise<void> {
  return changeAccount(core, id, (account, transaction) => {
    const changed = withSuspension(account, undefined);
    if (changed !== account) transaction.audit({ action: 'suspend', actor, account: id });
    return changed;
  });
}

/** An administrator lifts the services' suspensions too, as a service may be gone. */
export function resume({ core, actor }: Admin, id: string): Promise<void> {
  return changeAccount(core, id, (account, transaction) => {
    const changed = lifted(account, () => true);
    if (changed !== account) transaction.audit({ action: 'unsuspend', actor, account: id });
    return changed;
  });
}

/** Takes a service's word that one of its users has left, or is back. They need not have an account. */
export async function setDeactivated(
  transaction: Transaction,
  user: ServiceUser,
  isDeactivated: boolean,
  actor: string,
): Promise<void> {
  const binding = await runningBinding(transaction, user.service);
  const [key, tenant] = [deactivationKey(binding, user.subject), tenantOf(binding)];
  // It is read before the accounts, so that a first login in between fails this commit.
  const before = await transaction.get<Deactivation>(...key);
  // A service can always lift its own suspension.
  const independent = isDeactivated ? user.independent : undefined;
  const accounts = await accountsOfSubject(transaction, { ...user, independent });
  const event = {
    action: isDeactivated ? 'suspend' : 'unsuspend',
    actor,
    service: user.service,
  } as const;
  if (isDeactivated !== !!before?.isDeactivated) {
    await transaction.put(key, { isDeactivated, independent, at: now() } satisfies Deactivation);
    if (accounts.length === 0) transaction.audit(event);
  }
  for (const account of accounts.filter((each) => !isErased(each))) {
    const changed = isDeactivated
      ? withSuspension(account, tenant)
      : lifted(account, (each) => each.tenant === tenant);
    if (changed === account) continue;
    await transaction.save(changed);
    transaction.audit({ ...event, account: account.id });
  }
}

/** The accounts that this subject leads to, at the service or at another with its issuer that is not independent. */
export async function accountsOfSubject(
  transaction: Transaction,
  { service, subject, independent = [] }: ServiceUser,
): Promise<Account[]> {
  const all = await readBindings(transaction);
  const found = new Map<string, Account>();
  for (const issuer of all.filter(({ id }) => id === service).flatMap(issuersOf)) {
    const origins = all.flatMap((each) => each.origins).filter((each) => each.issuer === issuer);
    for (const origin of origins.length > 0 ? origins : [{ issuer }]) {
      const { holder } = await transaction.find({ ...origin, subject });
      if (holder && servicesOf(holder.credential).some((id) => !independent.includes(id)))
        found.set(holder.account.id, holder.account);
    }
  }
  return [...found.values()];
}

/** Refuses to give an account to a name that a service has deactivated. */
export async function checkNotDeactivated(
  transaction: Transaction,
  service: string,
  { issuer, subject }: Name,
): Promise<void> {
  for (const binding of await readBindings(transaction)) {
    if (binding.id !== service && !issuersOf(binding).includes(issuer)) continue;
    const key = deactivationKey(binding, subject);
    const stated = await transaction.get<Deactivation>(...key);
    if (stated?.isDeactivated && !stated.independent?.includes(service)) throw suspended();
    // It is written back, so that a deactivation in between fails this commit.
    await transaction.put(key, stated ?? {});
  }
}

/** A service's deactivation passes over a user whom only independent services know. It counts once they come to that service. */
export async function checkFirstVisit(
  transaction: Transaction,
  { id, attributes }: ServiceDescription,
  credential: Credential,
): Promise<void> {
  if (attributes.length > 0 && !servicesOf(credential).includes(id))
    await checkNotDeactivated(transaction, id, credential);
}

/** Every credential gets a new epoch, so the account's sessions stay ended when the suspension is lifted. */
export function withSuspension(account: Account, tenant: string | undefined): Account {
  const { suspensions = [] } = account;
  if (suspensions.some((each) => each.tenant === tenant && !each.isLifted)) return account;
  const epoch = account.revocations + 1;
  return {
    ...account,
    suspensions: [...suspensions.filter((each) => each.tenant !== tenant), { tenant, at: now() }],
    revocations: epoch,
    credentials: account.credentials.map((each) => ({ ...each, epoch })),
    invitation: undefined,
  };
}

function lifted(account: Account, matches: (suspension: Suspension) => boolean): Account {
  const { suspensions = [] } = account;
  const ends = (each: Suspension): boolean => !each.isLifted && matches(each);
  if (!suspensions.some(ends)) return account;
  const next = {
    ...account,
    suspensions: suspensions.map((each) =>
      ends(each) ? { ...each, isLifted: true, at: now() } : each,
    ),
  };
  return isSuspended(next) ? next : { ...next, handOvers: undefined };
}

function issuersOf({ origins, identifiedBy, configured }: Binding): string[] {
  const stated = (identifiedBy ?? configured)?.issuer;
  return [...new Set([...origins.map(({ issuer }) => issuer), ...(stated ? [stated] : [])])];
}

function deactivationKey(binding: Binding, subject: string): string[] {
  return ['deactivation', tenantOf(binding), idFrom(subject)];
}
