import { callHost } from '../../callback';
import { quote, StuckError, toStuckError } from '../../errors';
import { keptUnder } from '../../format/key-set';
import type { AssertionFacts } from '../../format/read-assertion';
import { budget } from '../../store/rate-limit';
import type { WrappedKeys } from '../extract';
import type { Key } from '../key';
import { logInAgain } from './login-again';
import type { LoginKeysConfig } from './options';

/** The shortest pause between attempts while the key server fails. */
const RETRY_MS = 10_000;
/** Anyone who can store a blob can name a version that does not exist. */
const FETCHES_A_MINUTE = 30;

/** The version that a blob needs, of a key that the login has. */
export interface Missing {
  readonly name: string;
  readonly id: string;
  readonly version: number;
}

export type Open = (wrapped: WrappedKeys) => Promise<Iterable<Key>>;

/** One login's open keys, which follow what the IdP would give that login now. */
export class RefreshedLogin {
  readonly #login: AssertionFacts;
  readonly #open: Open;
  readonly #config: LoginKeysConfig;
  /** The id of each key that the login delivered, by its name. */
  readonly #ids: ReadonlyMap<string, string>;
  readonly #mayFetch = budget(FETCHES_A_MINUTE);
  /** The older versions that were asked for since the last refresh. */
  readonly #older = new Map<string, Promise<void>>();
  #keys: readonly Key[];
  /** When the IdP last vouched for the keys. */
  #confirmedAt: number;
  #askAt: number;
  #asking?: Promise<void>;
  /** Why the last refresh got no answer. */
  #failure?: StuckError;
  /** The next pause. It doubles, or a key server in trouble would get many times its usual queries. */
  #pauseMs = RETRY_MS;
  /** The IdP has refused the login. That is final. */
  #refusal?: StuckError;

  constructor(login: AssertionFacts, keys: readonly Key[], open: Open, config: LoginKeysConfig) {
    const { issuer, assertionId, subject, audiences, issuedAt = '' } = login;
    this.#login = { issuer, assertionId, subject, audiences };
    this.#open = open;
    this.#config = config;
    this.#ids = new Map(keys.map(({ name, id }) => [name, id]));
    this.#keys = keys;
    this.#confirmedAt = Math.min(Date.parse(issuedAt) || 0, Date.now());
    this.#askAt = this.#confirmedAt + config.refreshMs;
  }

  get size(): number {
    return this.#keys.length;
  }

  /** The keys for a request. Only the first request of an outage waits for the key server, while the grace lasts. */
  async current(): Promise<readonly Key[]> {
    if (!this.#refusal && Date.now() >= this.#askAt) {
      const asking = this.#refresh();
      if (!this.#failure || !this.#isInGrace()) await asking;
    }
    if (this.#refusal) throw this.#refusal;
    if (this.#failure && !this.#isInGrace()) throw this.#failure;
    return this.#keys;
  }

  /** The keys after asking for a version. They still lack it if the IdP does not give it. */
  async fetch(missing: Missing): Promise<readonly Key[]> {
    // A query that is under way may bring it, but may also have been answered before the rotation.
    await this.#asking;
    if (this.#lacks(missing))
      await (isOlder(missing, this.#keys) ? this.#fetchOlder(missing) : this.#fetchNewer(missing));
    return this.current();
  }

  #lacks({ id, version }: Missing): boolean {
    return !this.#refusal && !this.#keys.some((key) => key.id === id && key.version === version);
  }

  #isInGrace(): boolean {
    return this.#graceLeftMs() > 0;
  }

  #graceLeftMs(): number {
    return this.#confirmedAt + this.#config.refreshMs + this.#config.graceMs - Date.now();
  }

  async #fetchNewer(missing: Missing): Promise<void> {
    if (!this.#asking && !this.#mayFetch()) throw tooManyFetches();
    await this.#refresh();
    if (this.#failure && this.#lacks(missing)) throw this.#failure;
  }

  /** For a version that did not fit into the assertion. It is kept until the next refresh. */
  #fetchOlder(missing: Missing): Promise<void> {
    const { name, id, version } = missing;
    const label = `${version} ${id}`;
    const known = this.#older.get(label);
    if (known) return known;
    if (!this.#mayFetch()) throw tooManyFetches();
    const fetching = this.#ask([name], version).then(
      (found) => {
        // A refresh may have taken the key away in the meantime.
        if (!isOlder(missing, this.#keys) || !this.#lacks(missing)) return;
        this.#keys = [...this.#keys, ...found.filter((key) => key.id === id)];
      },
      (error: unknown) => {
        // A retired version is refused too, and that does not end the login.
        if (isRefusal(error)) return;
        this.#older.delete(label);
        throw error;
      },
    );
    this.#older.set(label, fetching);
    return fetching;
  }

  /** Concurrent calls share one query. It never rejects: the outcome is in the fields. */
  #refresh(): Promise<void> {
    return (this.#asking ??= this.#replaceKeys().finally(() => (this.#asking = undefined)));
  }

  /** The answer replaces all keys, so that what the IdP no longer gives is gone. */
  async #replaceKeys(): Promise<void> {
    const askedAt = Date.now();
    try {
      this.#keys = await this.#ask([...this.#ids.keys()]);
      this.#older.clear();
      this.#failure = undefined;
      this.#pauseMs = RETRY_MS;
      this.#confirmedAt = askedAt;
      this.#askAt = askedAt + this.#config.refreshMs;
    } catch (error) {
      this.#note(toStuckError(error, 'ERR_STUCK_NETWORK', 'The refresh failed'));
    }
  }

  async #ask(names: readonly string[], version?: number): Promise<Key[]> {
    // A key that the IdP keeps with another, such as `vault.kept-1`, comes with that one.
    const asked = new Set(names.flatMap((name) => [name, keptUnder(name)]));
    const wanted = [...asked].map((name) => ({ name, version }));
    // Looked up each time, since the IdP's metadata may have changed.
    const client = await this.#config.clientFor(this.#login.issuer);
    if (!client)
      throw new StuckError('ERR_STUCK_DENIED', 'refresh no longer gives a client for it.');
    const { wrapped, toKeep } = await client.continueLogin(this.#login, wanted);
    const given = [...(await this.#open(wrapped))];
    const other = given.find(({ name, id }) => id !== (this.#ids.get(name) ?? id));
    if (other)
      throw new StuckError(
        'ERR_STUCK_DENIED',
        `It now has another key named ${quote(other.name)}.`,
      );
    return [...given, ...this.#keys.filter(({ name }) => toKeep.includes(name))];
  }

  #note(error: StuckError): void {
    if (isRefusal(error)) {
      this.#refusal = logInAgain(
        `The IdP no longer gives this login its keys. ${error.message}`,
        error,
      );
      this.#keys = [];
    } else {
      this.#failure = error;
      // After the grace the user is waiting, so the pause is short again.
      const pauseMs = this.#isInGrace() ? Math.min(this.#pauseMs, this.#graceLeftMs()) : RETRY_MS;
      this.#askAt = Date.now() + Math.min(pauseMs, this.#config.refreshMs);
      this.#pauseMs *= 2;
    }
    const report = (): unknown => this.#config.onRefreshError?.(this.#refusal ?? error);
    callHost('onRefreshError', report).catch(() => undefined);
  }
}

/** Whether the keys hold a newer version than the missing one. */
export function isOlder({ id, version }: Missing, keys: readonly Key[]): boolean {
  return keys.some((key) => key.id === id && key.version > version);
}

function isRefusal(error: unknown): boolean {
  return error instanceof StuckError && error.code === 'ERR_STUCK_DENIED';
}

function tooManyFetches(): StuckError {
  return new StuckError(
    'ERR_STUCK_RATE_LIMIT',
    `This login has asked for ${FETCHES_A_MINUTE} versions that it lacked within a minute. Wait, and try again.`,
  );
}
