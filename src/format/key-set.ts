// Shared with the browser: no Node imports.
import { quote, StuckError } from '../errors';
import { checkOptionNames } from '../options';
import { hasMagic, SHARED_MAGIC, toBytes, type KeyReference } from './blob';
import { blobKeys } from './blob-keys';
import { indexLabel, writeIndexToken } from './index-token';
import { readdress } from './sharing';
import { concat } from './web-crypto';

export interface KeyVersion<Plaintext> {
  readonly name: string;
  /** The same for every version. */
  readonly id: string;
  readonly version: number;
  /** Public text for `encryptFor`. Throws unless the key is of type `ec-p256`. */
  readonly recipient: string;
  encrypt(data: string | Uint8Array, associatedData?: string | Uint8Array): Promise<Plaintext>;
  decrypt(blob: Uint8Array, associatedData?: string | Uint8Array): Promise<Plaintext>;
  /** @internal */
  readonly kind: 'secret' | 'private' | 'public';
  /** @internal HMAC-SHA-256 under a secret key. */
  mac(data: Uint8Array): Promise<Uint8Array>;
  /** @internal Both halves of an `ec-p256` key, for ECDH. */
  keyPair(): Promise<CryptoKeyPair>;
}

/**
 * Asked when data needs a version that a login lacks. `name` is unknown if the login has no key with
 * that id. It gives all the keys that the login has now.
 */
export type FetchMissing<Key> = (
  wanted: KeyReference & { readonly name: string | undefined },
) => Promise<Iterable<Key>>;

/** The keys of one login, in all their versions. */
export class KeySet<Key extends KeyVersion<Plaintext>, Plaintext> implements Iterable<Key> {
  /** The name of each key, once. */
  readonly names: readonly string[] = [];
  #newestFirst: readonly Key[] = [];
  readonly #fetchMissing: FetchMissing<Key> | undefined;

  constructor(keys: readonly Key[], fetchMissing?: FetchMissing<Key>) {
    this.#hold(keys);
    this.#fetchMissing = fetchMissing;
  }

  has(name: string, version?: number): boolean {
    return this.#find(name, version) !== undefined;
  }

  /** The newest version of a key, or the given one. Throws `ERR_STUCK_KEY_MISSING` without it. */
  get(name: string, version?: number): Key {
    const key = this.#find(name, version);
    if (key) return key;
    const wanted = version === undefined ? 'key' : `version ${version} of`;
    const others = this.names.length > 0 ? `only ${quote(this.names.join(', '))}` : 'nor any other';
    throw new StuckError(
      'ERR_STUCK_KEY_MISSING',
      `The login delivered no ${wanted} ${quote(name)}, ${others}. ` +
        "Check the IdP's release rule, or the application's keys in the broker's portal. Then log in again.",
    );
  }

  /**
   * Opens a blob from `encrypt` or `encryptFor`, with the key and version that it names.
   * @param only Refuses a blob under any other key. With an AES key, that proves that a holder of
   * this key made it, while anyone can make a blob with `encryptFor`.
   */
  async decrypt(
    blob: Uint8Array,
    associatedData?: string | Uint8Array,
    only?: { readonly key: string },
  ): Promise<Plaintext> {
    if (only !== undefined) checkOptionNames(only, ['key'], 'The last argument of decrypt');
    const found = await this.keysFor(blobKeys(blob));
    const keys = only ? onlyNamed(found, [only.key]) : found;
    return firstToDecrypt(keys, (key) => key.decrypt(blob, associatedData));
  }

  /**
   * The same data under the newest version of its key. The other recipients of a blob from
   * `encryptFor` can still open it.
   */
  async reencrypt(blob: Uint8Array, associatedData?: string | Uint8Array): Promise<Uint8Array> {
    return firstToDecrypt(await this.keysFor(blobKeys(blob)), async (key) => {
      if (hasMagic(blob, SHARED_MAGIC)) {
        return readdress(key, blob, associatedData, (entry) => {
          const ours = this.#newestFirst.find((each) => isSameVersion(each, entry));
          return ours && this.#successorOf(ours).recipient;
        });
      }
      const plaintext = (await key.decrypt(blob, associatedData)) as Uint8Array;
      return (await this.#successorOf(key).encrypt(plaintext, associatedData)) as Uint8Array;
    });
  }

  /**
   * Blind-index tokens for a value: one for each version of the key, newest first, and then those of
   * its kept keys. Store the first, and search for all of them.
   * @param column Such as `'people.email'`. One value has unrelated tokens in two columns.
   */
  async index(name: string, value: string | Uint8Array, column: string): Promise<string[]> {
    const input = concat([indexLabel(column), toBytes(value, 'The value to index')]);
    this.get(name);
    const own = this.#newestFirst.filter((key) => key.name === name);
    // A kept key may be of a type that never made an index.
    const kept = this.#newestFirst.filter(
      (key) => key.name !== name && keptUnder(key.name) === name && key.kind === 'secret',
    );
    const tokens = new Set<string>();
    for (const key of [...own, ...kept]) tokens.add(writeIndexToken(key, await key.mac(input)));
    return [...tokens];
  }

  /** @internal The keys that any of these references names, fetched if need be. Throws without one. */
  async keysFor(references: readonly [KeyReference, ...KeyReference[]]): Promise<[Key, ...Key[]]> {
    const found = this.#newestFirst.filter(
      (key) => references.some((each) => isSameVersion(key, each)) && canOpen(key),
    );
    if (found.length > 0) return found as [Key, ...Key[]];

    const known = this.#newestFirst.find(
      (key) => references.some(({ id }) => id === key.id) && canOpen(key),
    );
    const { id, version } = references.find((each) => each.id === known?.id) ?? references[0];
    if (this.#fetchMissing) {
      this.#hold([...(await this.#fetchMissing({ id, version, name: known?.name }))]);
    }
    return keysWith(this.#newestFirst.filter(canOpen), id, version);
  }

  /** Every version of every key. */
  [Symbol.iterator](): Iterator<Key> {
    return this.#newestFirst.values();
  }

  #hold(keys: readonly Key[]): void {
    Object.assign(this, { names: [...new Set(keys.map((key) => key.name))] });
    const keptLast = ({ name }: Key): number => Number(keptUnder(name) !== name);
    this.#newestFirst = keys.toSorted((a, b) => b.version - a.version || keptLast(a) - keptLast(b));
  }

  /** The key that new data goes under in place of this one. */
  #successorOf({ name }: Key): Key {
    return this.#find(keptUnder(name), undefined) ?? this.get(name);
  }

  #find(name: string, version: number | undefined): Key | undefined {
    return this.#newestFirst.find(
      (key) => key.name === name && key.version === (version ?? key.version),
    );
  }
}

/** `vault` for `vault.kept-1`, and any other name as it is. */
export function keptUnder(name: string): string {
  return name.replace(/\.kept-\d+$/, '');
}

/** Those of a blob's keys that have one of these names, or are kept under one. Throws without any. */
export function onlyNamed<Key extends { readonly name: string }>(
  keys: readonly [Key, ...Key[]],
  names: readonly string[],
): [Key, ...Key[]] {
  const [first, ...more] = keys.filter(
    ({ name }) => names.includes(name) || names.includes(keptUnder(name)),
  );
  if (first) return [first, ...more];
  throw new StuckError(
    'ERR_STUCK_DECRYPT',
    `The data is under the key ${quote(keys[0].name)}, and only ${quote(names.join(', '))} may have written it.`,
  );
}

/** A login may hold the public half of another recipient's key. */
function canOpen({ kind }: KeyVersion<unknown>): boolean {
  return kind !== 'public';
}

export function isSameVersion(one: KeyReference, other: KeyReference): boolean {
  return one.version === other.version && one.id === other.id;
}

/**
 * The keys that have this id and version, and throws `ERR_STUCK_KEY_MISSING` without one. There are
 * several only where two copies of a store rotated a key separately, and were then joined.
 */
export function keysWith<Key extends KeyReference & { readonly name: string }>(
  keys: Iterable<Key>,
  id: string,
  version: number,
): [Key, ...Key[]] {
  const versions = [...keys].filter((key) => key.id === id);
  const [first, ...more] = versions.filter((key) => key.version === version);
  if (first) return [first, ...more];

  const [newest] = versions;
  throw new StuckError(
    'ERR_STUCK_KEY_MISSING',
    newest
      ? `The blob needs version ${version} of ${quote(newest.name)}, which this login lacks. ` +
          (version > newest.version
            ? 'The key was rotated since: log in again. If that does not help, the store has lost this version.'
            : "It is retired, the release rule's `versions` leaves it out, it did not fit into the assertion, or the store has lost it.")
      : `The blob is under the key with id ${quote(id)}, which this login did not deliver.`,
  );
}

/** What `decrypt` gives for the first key that it does not fail for with `ERR_STUCK_DECRYPT`. */
export async function firstToDecrypt<Key, Result>(
  [key, next, ...more]: readonly [Key, ...Key[]],
  decrypt: (key: Key) => Promise<Result>,
): Promise<Result> {
  try {
    return await decrypt(key);
  } catch (error) {
    const isAnotherKeys = error instanceof StuckError && error.code === 'ERR_STUCK_DECRYPT';
    if (!isAnotherKeys || next === undefined) throw error;
    return firstToDecrypt([next, ...more], decrypt);
  }
}
