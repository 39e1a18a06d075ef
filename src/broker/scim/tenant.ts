import type { AuditDetails } from '../../keyring/audit/event';
import type { KeyringCore } from '../../keyring/core';
import { runningBinding, tenantOf } from '../accounts/bindings';
import { transact, type Transaction } from '../accounts/transaction';
import { Directory, memberIds } from '../data/directory';
import type { Edit } from './edits';
import type { Term } from './filter';

/** The service whose token came with a request. */
export interface Client {
  readonly core: KeyringCore;
  readonly service: string;
  /** The other services that have a token. It cannot suspend a user whom only those know. */
  readonly independent: readonly string[];
  /** Where its SCIM endpoints are. */
  readonly url: string;
  readonly warn: (message: string) => void;
}

/** A resource as SCIM shows it, but for `schemas` and `meta`. */
export interface Shown {
  readonly id: string;
  readonly created: string;
  readonly lastModified: string;
  readonly attributes: object;
}

/** What `/Users` and `/Groups` each do. `wants` says whether the answer is to have an attribute. */
export interface Endpoint {
  readonly type: 'User' | 'Group';
  /** The ids of those that may match, from an index. None if no term has one. */
  candidates(tenant: Tenant, term: Term): Promise<string[] | undefined>;
  show(
    tenant: Tenant,
    id: string,
    wants: (attribute: string) => boolean,
  ): Promise<Shown | undefined>;
  /** Without an id, it makes a resource. With `isWhole`, the edits take the place of its attributes. Gives the id. */
  write(
    client: Client,
    id: string | undefined,
    edits: readonly Edit[],
    isWhole: boolean,
  ): Promise<string>;
  remove(client: Client, id: string): Promise<void>;
}

/** One client's users and groups, within a transaction. */
export interface Tenant extends Pick<Client, 'service' | 'independent'> {
  readonly transaction: Transaction;
  readonly actor: string;
  readonly users: Directory<'user'>;
  readonly groups: Directory<'group'>;
  readonly membersOf: (group: string) => Promise<string[]>;
  readonly audit: (scim: NonNullable<AuditDetails['scim']>, account?: string) => void;
}

/** Runs `work` in one commit. It refuses while the service is stopped, as nobody then knows whom a subject names. */
export function atTenant<T>(
  { core, service, independent }: Client,
  work: (tenant: Tenant) => Promise<T>,
): Promise<T> {
  const actor = `scim:${service}`;
  return transact(core, async (transaction) => {
    const id = tenantOf(await runningBinding(transaction, service));
    return work({
      transaction,
      service,
      independent,
      actor,
      users: new Directory(transaction, id, 'user'),
      groups: new Directory(transaction, id, 'group'),
      membersOf: (group) => memberIds(transaction, id, group),
      audit: (scim, account) =>
        transaction.audit({ action: 'provision', actor, service, account, scim }),
    });
  });
}
