import { quote, StuckError } from '../../errors';
import { blobKeys } from '../../format/blob-keys';
import { keysWith } from '../../format/key-set';
import { GROUP_FORMAT, GROUP_PREFIX, readKeysToKeep } from '../../format/query';
import {
  findKeyAttributes,
  readAssertionFacts,
  type AssertionFacts,
} from '../../format/read-assertion';
import { checkOptionNames, isText } from '../../options';
import { toWrappedKeys, type WrappedKeys } from '../extract';
import type { Key } from '../key';
import type { Keys } from '../keys';
import { storedKeys } from '../stored-keys';
import { openAssertion } from '../unwrap';
import { exchange, type Query, type Wanted } from './exchange';
import { readClientConfig, type ClientConfig, type KeyClientOptions } from './options';

const MAX_CACHED = 10_000;

/** Which key of whose. */
export interface KeyQuery {
  /** The user's NameID. */
  readonly subject: string;
  readonly name: string;
  /** Default: the newest. */
  readonly version?: number;
  /** With `version`: the id that a blob or stream names. It also finds a key that was kept with this one. */
  readonly id?: string;
}

/** Which key of which group. The authority's `releaseGroup` decides. */
export interface GroupKeyQuery extends Omit<KeyQuery, 'subject'> {
  readonly group: string;
}

type Owner = Pick<KeyQuery, 'subject'> | Pick<GroupKeyQuery, 'group'>;
type NamedKey = Owner & Pick<KeyQuery, 'name'>;

interface Cached {
  /** The key, and any that the IdP keeps with it. */
  readonly keys: Promise<Keys>;
  expiry?: NodeJS.Timeout;
}

/** Asks an IdP's attribute authority for keys, as an SP or as a device. */
export class KeyClient {
  readonly #config: ClientConfig;
  /** Oldest first. An entry that is still on its way has no expiry. */
  readonly #cache = new Map<string, Cached>();

  constructor(options: KeyClientOptions) {
    this.#config = readClientConfig(options);
  }

  /** Concurrent calls for one key share one query. */
  async get(query: KeyQuery | GroupKeyQuery): Promise<Key> {
    const keys = await this.#cached(toQuery(query), query.id);
    const { name, version, id } = query;
    return id && version ? keysWith(keys, id, version)[0] : keys.get(name, version);
  }

  /** Opens a blob with whichever version of the key it names. */
  async decrypt(
    query: Omit<KeyQuery, 'version' | 'id'> | Omit<GroupKeyQuery, 'version' | 'id'>,
    blob: Uint8Array,
    associatedData?: string | Uint8Array,
  ): Promise<Buffer> {
    const named = blobKeys(blob);
    // A blob for several recipients does not say which of them this owner is.
    const own = named.length > 1 ? [...(await this.#cached(toQuery(query)))] : [];
    const wanted = named.find(({ id }) => own.some((key) => key.id === id)) ?? named[0];
    const keys = await this.#cached(toQuery({ ...query, ...wanted }), wanted.id);
    return keys.decrypt(blob, associatedData);
  }

  /** Every key that the IdP allows for this user or group, in every version, as after a login. */
  async keys(owner: Owner): Promise<Keys> {
    checkOptionNames(owner, ['subject', 'group'], 'The query');
    return this.#cached({ ...subjectOf(owner), wanted: [] });
  }

  /**
   * The text that `encryptFor` takes, for a key of type `ec-p256`. The IdP makes the key if it has
   * none yet, and sends only its public half.
   */
  async recipient(query: NamedKey): Promise<string> {
    checkOptionNames(query, ['subject', 'group', 'name'], 'The query');
    const keys = await this.#cached(toQuery(query, { publicOnly: true }));
    return keys.get(query.name).recipient;
  }

  /** @internal Throws unless the login is from this client's IdP and for its SP. Another IdP's user may have the same NameID. */
  checkLogin({ issuer, audiences }: AssertionFacts): void {
    const { idp, audience } = this.#config;
    if (issuer === idp && audiences.some((each) => each === audience)) return;
    throw new StuckError(
      'ERR_STUCK_OPTION',
      `refresh asks ${quote(idp)} as ${quote(audience ?? 'a device')}, but this login is from ` +
        `${quote(issuer)} for ${quote(audiences.join(', '))}. Give a KeyClient for those.`,
    );
  }

  /** @internal What a live login gets now, still wrapped, and which of its keys to keep as they are. */
  async continueLogin(
    login: AssertionFacts,
    wanted: readonly Wanted[],
  ): Promise<{ wrapped: WrappedKeys; toKeep: string[] }> {
    this.checkLogin(login);
    const { subject, assertionId } = login;
    const answer = await exchange(this.#config, { subject, continues: assertionId, wanted });
    const attributes = findKeyAttributes(answer, this.#config.limits);
    const wrapped = toWrappedKeys(readAssertionFacts(answer), attributes);
    return { wrapped, toKeep: readKeysToKeep(answer) };
  }

  async #cached(query: Query, id?: string): Promise<Keys> {
    const name = JSON.stringify(query);
    const cached = this.#cache.get(name);
    if (cached) return cached.keys;

    const entry: Cached = { keys: this.#find(query, id) };
    const forget = (): void => {
      if (this.#cache.get(name) === entry) this.#cache.delete(name);
    };
    this.#cache.set(name, entry);
    this.#evict();
    try {
      const keys = await entry.keys;
      if (this.#config.cacheMs === 0) forget();
      else entry.expiry = setTimeout(forget, this.#config.cacheMs).unref();
      return keys;
    } catch (error) {
      forget();
      throw error;
    }
  }

  #evict(): void {
    for (const [name, { expiry }] of this.#cache) {
      if (this.#cache.size <= MAX_CACHED) return;
      clearTimeout(expiry);
      this.#cache.delete(name);
    }
  }

  async #find(query: Query, id: string | undefined): Promise<Keys> {
    const { keys, idp, audience, limits } = this.#config;
    const { name, version } = query.wanted[0] ?? {};
    // Only the IdP knows which version is the newest.
    for (const { token } of version === undefined ? [] : keys) {
      const stored = token && (await storedKeys(token, { issuer: idp, subject: query.subject }));
      const isWanted = (key: Key): boolean =>
        key.version === version && (id === undefined ? key.name === name : key.id === id);
      if (stored && [...stored].some(isWanted)) return stored;
    }
    const answer = await exchange(this.#config, query);
    return openAssertion(answer, { keys, audience, limits, requireConfirmation: true });
  }
}

function toQuery(query: KeyQuery | GroupKeyQuery, more?: Pick<Wanted, 'publicOnly'>): Query {
  checkOptionNames(query, ['subject', 'group', 'name', 'version', 'id'], 'The query');
  const { name, version } = query;
  if (isText(name) && (version === undefined || (Number.isInteger(version) && version > 0)))
    return { ...subjectOf(query), wanted: [{ name, version, ...more }] };
  throw new StuckError(
    'ERR_STUCK_OPTION',
    'The query needs a name as text, and a version from 1 if any.',
  );
}

function subjectOf({
  subject,
  group,
}: {
  subject?: unknown;
  group?: unknown;
}): Pick<Query, 'subject' | 'format'> {
  if (isText(subject) && group === undefined) return { subject };
  if (isText(group) && subject === undefined)
    return { subject: GROUP_PREFIX + group, format: GROUP_FORMAT };
  throw new StuckError('ERR_STUCK_OPTION', 'The query needs either a subject or a group, as text.');
}
