// The users and groups that one service has sent by SCIM. `src/broker/scim` serves them.
import { StuckError } from '../../errors';
import { listPlace, scimTerm } from '../../keyring/indexes/entries';
import { now, servicesOf, type Account } from '../accounts/account';
import { readBindings, tenantOf } from '../accounts/bindings';
import type { Transaction } from '../accounts/transaction';

const VERSION = 1;

interface Resource {
  readonly id: string;
  /** Its place in the list, from 1 and without gaps, so that any page is found at once. */
  readonly position: number;
  readonly created: string;
  readonly lastModified: string;
}

export interface DirectoryUser extends Resource {
  readonly userName: string;
  /** The subject of the user's logins. */
  readonly externalId: string;
  readonly active: boolean;
  readonly displayName?: string;
  readonly name?: Readonly<Record<string, string>>;
  readonly emails?: readonly Email[];
  /** Their ids. Only this says who is in a group, so no record grows with a group. */
  readonly groups: readonly string[];
  /** The names of those groups, as the user's account was last told them. */
  readonly groupNames: readonly string[];
}

export interface Email {
  readonly value: string;
  readonly type?: string;
  readonly primary?: boolean;
}

export interface DirectoryGroup extends Resource {
  readonly displayName: string;
  readonly externalId?: string;
  /** Some members may still be in it under its former name. */
  readonly isRenaming?: boolean;
}

interface Resources {
  readonly user: DirectoryUser;
  readonly group: DirectoryGroup;
}

export type ResourceType = keyof Resources;

/** No record can be deleted, so that of a removed resource stays without a `value`. */
interface Stored<Value> {
  readonly version: number;
  /** A restore keeps the later of two copies. */
  readonly at: string;
  readonly value?: Value;
}

/** One service's resources of one type, within a transaction. */
export class Directory<Type extends ResourceType> {
  readonly #transaction: Transaction;
  readonly #tenant: string;
  readonly #type: Type;

  constructor(transaction: Transaction, tenant: string, type: Type) {
    this.#transaction = transaction;
    this.#tenant = tenant;
    this.#type = type;
  }

  /** Any text from outside may be passed. */
  async get(id: string): Promise<Resources[Type] | undefined> {
    return /^[\da-f-]{36}$/.test(id) ? this.#read(this.#keyOf(id)) : undefined;
  }

  put(resource: Resources[Type]): Promise<void> {
    return this.#write(this.#keyOf(resource.id), resource);
  }

  /** Those that have this text in an indexed field, in upper or lower case. A group's two names are one field. */
  async find(
    field: 'userName' | 'externalId' | 'emails' | 'name',
    text: string,
  ): Promise<Resources[Type][]> {
    const term = scimTerm(this.#tenant, this.#type, field, text);
    return this.#all(await this.#transaction.core.indexes.targets('scim-name', term));
  }

  async count(): Promise<number> {
    return (await this.#read<number>(this.#countKey)) ?? 0;
  }

  async page(first: number, size: number): Promise<Resources[Type][]> {
    if (size === 0) return [];
    const ids: string[] = [];
    const hits = this.#transaction.core.indexes.find(
      'scim-list',
      scimTerm(this.#tenant, this.#type),
      {
        after: listPlace(first, ''),
        pageSize: size + 1,
      },
    );
    for await (const { target } of hits) if (ids.push(target.split(' ')[1] ?? '') === size) break;
    return this.#all(ids);
  }

  /**
   * Fails the commit if another one adds, removes or renames a resource meanwhile. Call it before
   * `find`, to know that a name stays free. Gives the number of resources afterwards.
   */
  async reserve(added = 0): Promise<number> {
    const count = (await this.count()) + added;
    await this.#write(this.#countKey, count);
    return count;
  }

  /** Forgets all that the resource said. The last of the list takes its place. */
  async remove({ id, position }: Resource): Promise<void> {
    const [last] = await this.page((await this.reserve(-1)) + 1, 1);
    if (last) await this.put({ ...last, position });
    await this.#write(this.#keyOf(id), undefined);
  }

  get #countKey(): string[] {
    return ['scim-count', this.#tenant, this.#type];
  }

  #keyOf(id: string): string[] {
    return [`scim-${this.#type}`, this.#tenant, id];
  }

  async #all(ids: readonly string[]): Promise<Resources[Type][]> {
    return (await Promise.all(ids.map((id) => this.get(id)))).filter((each) => each !== undefined);
  }

  async #read<Value>(key: string[]): Promise<Value | undefined> {
    const stored = await this.#transaction.get<Stored<Value>>(...key);
    if (!stored || stored.version === VERSION) return stored?.value;
    const message = 'A newer saml-stuck wrote this SCIM record. Upgrade this node.';
    throw new StuckError('ERR_STUCK_FORMAT_VERSION', message);
  }

  #write(key: string[], value: unknown): Promise<void> {
    return this.#transaction.put(key, { version: VERSION, at: now(), value });
  }
}

/** The ids of a group's users. */
export function memberIds({ core }: Transaction, tenant: string, group: string): Promise<string[]> {
  return core.indexes.targets('scim-member', scimTerm(tenant, group));
}

/**
 * Removes one SCIM user that stands for an account, which must still have its subjects. Says whether there was one.
 * Each needs a commit of its own, as the list of users changes only with the commit.
 */
export async function removeScimUser(transaction: Transaction, account: Account): Promise<boolean> {
  for (const binding of await readBindings(transaction)) {
    const users = new Directory(transaction, tenantOf(binding), 'user');
    for (const credential of account.credentials) {
      const { subject, issuer } = credential;
      const isThere =
        servicesOf(credential).includes(binding.id) ||
        binding.configured?.issuer === issuer ||
        binding.origins.some((each) => each.issuer === issuer);
      const found = isThere ? await users.find('externalId', subject) : [];
      const user = found.find(({ externalId }) => externalId === subject);
      if (!user) continue;
      await users.remove(user);
      return true;
    }
  }
  return false;
}
