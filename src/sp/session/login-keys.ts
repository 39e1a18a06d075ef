import { createHash } from 'node:crypto';
import { quote, StuckError } from '../../errors';
import type { FetchMissing } from '../../format/key-set';
import { parseWrappedKeys, type WrappedKeys } from '../extract';
import type { Key } from '../key';
import { Keys } from '../keys';
import { Cache } from './cache';
import { logInAgain, needsLogin } from './login-again';
import type { LoginKeysConfig } from './options';
import { isOlder, RefreshedLogin, type Open } from './refreshed-login';

type OpenLogin = Pick<RefreshedLogin, 'size' | 'current' | 'fetch'>;

/** Turns what a session holds into keys. It opens each login once, and keeps it open for its next requests. */
export class LoginKeys {
  readonly #open: Open;
  readonly #config: LoginKeysConfig;
  readonly #logins: Cache<Promise<OpenLogin>>;

  constructor(open: Open, config: LoginKeysConfig) {
    this.#open = open;
    this.#config = config;
    this.#logins = new Cache(config.maxCachedKeys, config.cacheMs);
  }

  /** The keys for one request. As JSON they are `stored` again, so the session never changes. */
  async of(stored: WrappedKeys, onLoginAgain?: () => void): Promise<Keys> {
    const login = await this.#find(stored);
    const fetchMissing: FetchMissing<Key> = async ({ name, id, version }) => {
      try {
        return await (name === undefined ? login.current() : login.fetch({ name, id, version }));
      } catch (error) {
        if (needsLogin(error)) onLoginAgain?.();
        throw error;
      }
    };
    return new Keys(await login.current(), () => stored, fetchMissing);
  }

  /** The keys as the login delivered them, which ask for no others. */
  async asDelivered(stored: WrappedKeys): Promise<Keys> {
    return new Keys([...(await this.of(stored))], () => stored);
  }

  async #find(stored: WrappedKeys): Promise<OpenLogin> {
    const name = digestOf(parseWrappedKeys(stored));
    const cached = this.#logins.get(name);
    const opening = cached ?? this.#openLogin(stored);
    if (!cached) this.#logins.set(name, opening, 1);
    try {
      const login = await opening;
      this.#logins.set(name, opening, Math.max(1, login.size));
      return login;
    } catch (error) {
      this.#logins.delete(name);
      throw error;
    }
  }

  async #openLogin(stored: WrappedKeys): Promise<OpenLogin> {
    const keys = [...(await this.#open(stored))];
    const client = keys.length > 0 ? await this.#config.clientFor(stored.issuer) : undefined;
    if (!client) return fixedLogin(keys);
    if (stored.attributes.length === 0)
      throw new StuckError('ERR_STUCK_OPTION', 'refresh works only with keys from a SAML login.');
    client.checkLogin(stored);
    return new RefreshedLogin(stored, keys, this.#open, this.#config);
  }
}

/** Of everything, so that only a session that holds the wrapped keys finds the open ones. */
function digestOf({ attributes, ...rest }: WrappedKeys): string {
  const hash = createHash('sha256').update(
    JSON.stringify([rest, attributes.map(({ length }) => length)]),
  );
  // Not as JSON: escaping the XML would take longer than hashing it.
  for (const xml of attributes) hash.update(xml);
  return hash.digest('base64');
}

function fixedLogin(keys: readonly Key[]): OpenLogin {
  return {
    size: keys.length,
    current: async () => keys,
    async fetch(missing) {
      // A new login would not bring an older version either.
      if (isOlder(missing, keys)) return keys;
      const { name, version } = missing;
      throw logInAgain(
        `The data needs version ${version} of ${quote(name)}, which is newer than this login.`,
      );
    },
  };
}
