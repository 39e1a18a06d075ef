import { randomBytes } from 'node:crypto';
import type { AuditDetails } from '../../keyring/audit/event';
import type { KeyringCore } from '../../keyring/core';
import type { Device } from '../../keyring/devices/device';
import { planRevocation } from '../../keyring/devices/registry';
import { groupsLeft } from '../../keyring/groups/members';
import {
  afterLeaving,
  GROUP_TABLE,
  hasKeys,
  rotateIfDue,
  type GroupState,
} from '../../keyring/groups/rotation';
import { BROKER_KIND, type Opened } from '../../keyring/records';
import { Table } from '../data/table';
import { denied } from '../web/denied';
import {
  idFrom,
  isAccountId,
  isErased,
  maskOf,
  type Account,
  type Credential,
  type Name,
} from './account';
import { accountFrom, credentialFrom, type FirstCredential, type FirstRole } from './first-format';

/** Where a name stands in the index, and who has it. */
export interface Place {
  readonly index: string;
  /** A credential has had this name, whether or not one has it now. */
  readonly wasUsed: boolean;
  readonly holder?: { readonly account: Account; readonly credential: Credential };
}

/** Runs `work`, and commits what it wrote. If another writer got there first, `work` runs again. */
export async function transact<T>(
  core: KeyringCore,
  work: (transaction: Transaction) => Promise<T>,
): Promise<T> {
  for (;;) {
    const transaction = new Transaction(core);
    const result = await work(transaction);
    if (await transaction.commit()) return result;
  }
}

/** An administrator's change to one account that is neither merged nor erased. */
export function changeAccount(
  core: KeyringCore,
  id: string,
  change: (account: Account, transaction: Transaction) => Account | Promise<Account>,
): Promise<void> {
  return transact(core, async (transaction) => {
    const account = await transaction.account(id);
    if (!account) throw denied('There is no such account.');
    if (account.state === 'merged')
      throw denied(`There is no such account: it was merged into ${String(account.merge?.into)}.`);
    if (isErased(account)) throw denied('That account was erased.');
    const changed = await change(account, transaction);
    if (changed !== account) await transaction.save(changed);
  });
}

/** The id of every account, in order. With `start`, of those whose id begins with that. */
export async function* accountIds(
  core: KeyringCore,
  { after, start, pageSize }: { after?: string; start?: string; pageSize?: number } = {},
): AsyncGenerator<string> {
  const from = after === undefined ? undefined : [after, '~'];
  let last: string | undefined;
  for await (const [id = ''] of new Table(core, 'credential-of').keys(from, start, pageSize)) {
    if (id !== last) yield (last = id);
  }
}

export function randomId(): string {
  return randomBytes(16).toString('hex');
}

/** Reads the broker's records, and collects changes that are written together or not at all. */
export class Transaction {
  readonly core: KeyringCore;
  readonly #read = new Map<string, Opened<unknown> | undefined>();
  readonly #written = new Map<string, Opened<unknown>>();
  readonly #events: AuditDetails[] = [];
  /** The groups whose keys are to be rotated after the commit. */
  readonly #due = new Set<string>();
  /** The accounts that were read in the first format, each with the records that it came from. */
  readonly #firstFormat = new Map<string, readonly FirstCredential[]>();

  constructor(core: KeyringCore) {
    this.core = core;
  }

  async get<Value>(...key: string[]): Promise<Value | undefined> {
    const id = JSON.stringify(key);
    if (!this.#read.has(id)) this.#read.set(id, await this.core.records.get(BROKER_KIND, id));
    return (this.#written.get(id) ?? this.#read.get(id))?.value as Value | undefined;
  }

  /** The commit succeeds only if the record is still as this transaction first read it. */
  async put(key: string[], value: unknown): Promise<void> {
    await this.get(...key);
    const id = JSON.stringify(key);
    const revision = this.#read.get(id)?.revision ?? 0;
    this.#written.set(id, { kind: BROKER_KIND, id, revision, value });
  }

  audit(event: AuditDetails): void {
    this.#events.push(event);
  }

  /** Any text from outside may be passed. */
  async account(id: string | null | undefined): Promise<Account | undefined> {
    if (!isAccountId(id)) return undefined;
    const stored = await this.get<Account>('account', id);
    if (!stored) return this.#readFirstFormat(id);
    // A restore may have added a credential in the first format.
    return { ...stored, credentials: stored.credentials.map(credentialFrom) };
  }

  /** Whatever takes a group from the account also has that group's keys rotated. */
  async save(account: Account): Promise<void> {
    const { id } = account;
    const before = await this.get<Account>('account', id);
    // A merged account's credentials take their groups along, so save the other account first.
    const heir = account.state === 'merged' ? await this.account(account.merge?.into) : undefined;
    if (before)
      for (const group of groupsLeft(before, heir ?? account)) await this.#leave(id, group);
    else {
      const earlier = this.#firstFormat.get(id);
      // This index lists the accounts of both formats.
      if (!earlier) await this.put(['credential-of', id, id], id);
      for (const credential of earlier ?? []) await this.index(credential.id, id);
      // This fails the commit if a node of the first format changes the role meanwhile.
      if (await this.get('administrator', id))
        await this.put(['administrator', id], { isMoved: true });
    }
    await this.put(['account', id], account);
  }

  /** Makes a name lead to an account, or to none. Save the account that had the name first. */
  index(index: string, account: string | undefined): Promise<void> {
    // A node of the first format takes this for a revoked credential, and so starts no second account.
    return this.put(['credential', index], { account, revokedBy: 'administrator' });
  }

  /** An erased user whom a rebind has carried over stands under a mask of their subject. */
  async find(name: Name): Promise<Place> {
    const place = await this.#placeOf(name);
    if (place.holder) return place;
    const { holder } = await this.#placeOf({ ...name, subject: maskOf(name.subject) });
    return { ...place, holder };
  }

  /** Revokes the user's devices that match, with all that they approved. */
  async revokeDevices(
    user: string,
    actor: string,
    matches: (device: Pick<Device, 'id' | 'approvedWith'>) => boolean,
  ): Promise<void> {
    const { records, events } = await planRevocation({ core: this.core, actor }, user, matches);
    for (const record of records) this.#written.set(record.id, record);
    this.#events.push(...events);
  }

  async commit(): Promise<boolean> {
    const records = [...this.#written.values()];
    if (records.length > 0 && !(await this.core.records.replace(records, this.#events)))
      return false;
    // The change holds even if this fails. The next release of the key then rotates it, or is refused.
    for (const group of this.#due) await rotateIfDue(this.core, group).catch(() => undefined);
    return true;
  }

  async #leave(account: string, group: string): Promise<void> {
    const state = afterLeaving(await this.get<GroupState>(GROUP_TABLE, group));
    await this.put([GROUP_TABLE, group], state);
    if (state.keys !== 'due' || !(await hasKeys(this.core, group))) return;
    this.#due.add(group);
    this.audit({ action: 'leave', account, group });
  }

  /** A name stands under its issuer and subject. If another person has those, it stands under its qualifiers too. */
  async #placeOf({ issuer, subject, qualifiers }: Name): Promise<Place> {
    if (qualifiers === undefined) return this.#at(idFrom(issuer, subject));
    const qualified = await this.#at(idFrom(issuer, subject, qualifiers));
    if (qualified.holder) return qualified;
    const plain = await this.#at(idFrom(issuer, subject));
    return (plain.holder?.credential.qualifiers ?? qualifiers) === qualifiers ? plain : qualified;
  }

  async #at(index: string): Promise<Place> {
    const entry = await this.get<{ account?: string }>('credential', index);
    const account = await this.account(entry?.account);
    const credential = account?.credentials.find(({ indexedAs }) => indexedAs === index);
    return { index, wasUsed: !!entry, holder: account && credential && { account, credential } };
  }

  async #readFirstFormat(id: string): Promise<Account | undefined> {
    const credentials: FirstCredential[] = [];
    for (const each of await new Table<string>(this.core, 'credential-of').list(id)) {
      const stored = await this.get<Partial<FirstCredential>>('credential', each);
      if (stored?.account === id && stored.issuer) credentials.push(stored as FirstCredential);
    }
    const role = await this.get<FirstRole>('administrator', id);
    const grants = await new Table(this.core, 'grant').list(id);
    // Another node may have written the account while we read its parts.
    const written = await new Table<Account>(this.core, 'account').record(id);
    if (written) {
      this.#read.set(written.id, written);
      return this.account(id);
    }
    if (credentials.length === 0 && grants.length === 0) return undefined;
    this.#firstFormat.set(id, credentials);
    return accountFrom(id, credentials, role, grants.length > 0);
  }
}
