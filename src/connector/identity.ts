import { StuckError } from '../errors';
import { valuesOf } from '../sp/flows/attributes';
import type { Key } from '../sp/key';
import type { Keys } from '../sp/keys';
import { needsLogin } from '../sp/session/login-again';
import type { ConnectorKeys } from './keys';
import type { Login } from './protocol';

/** Who sent this request. */
export interface Identity {
  /**
   * Gives `true` if the user is logged in. Otherwise it has answered the request, by sending them to log in.
   * It does that too after this request's keys have thrown `ERR_STUCK_LOGIN_AGAIN`.
   * @param returnTo Where they come back to. Default: this URL. One on another site counts as none.
   */
  authenticate(returnTo?: string): Promise<boolean>;
  /** Nothing if nobody is logged in. */
  getNameId(): string | undefined;
  /** Its first value. */
  getAttribute(name: string): string | undefined;
  /** Every value of each. */
  getAttributes(): Record<string, string[]>;
  /** The newest version of a key. */
  getKey(name: string): Promise<Key>;
  /** Every version of every key. Its `decrypt` also opens data from before a rotation. */
  getKeys(): Promise<Keys>;
  /**
   * Answers the request: logs out here and at the provider, and goes to `returnTo` on this site.
   * That gets `?logout=partial` if the provider did not confirm that all sessions have ended.
   */
  logout(returnTo?: string): Promise<void>;
}

export interface Redirects {
  toLogin(returnTo: string | undefined): Promise<void>;
  toLogout(returnTo: string | undefined): Promise<void>;
}

export function createIdentity(
  login: Login | undefined,
  allKeys: ConnectorKeys,
  redirects: Redirects,
): Identity {
  const attributes = login?.attributes ?? {};
  let keys: Promise<Keys> | undefined;
  /** Only for this request, so that one bad row does not keep its reader from all else. */
  let mustLogInAgain = false;
  const getKeys = async (): Promise<Keys> => {
    if (login) return (keys ??= allKeys.of(login, () => (mustLogInAgain = true)));
    throw new StuckError(
      'ERR_STUCK_KEY_MISSING',
      'Nobody is logged in. Call authenticate() first.',
    );
  };
  // Any other failure is left for when a key is needed.
  const hasEnded = async (): Promise<boolean> =>
    allKeys.isRefreshed && getKeys().then(() => false, needsLogin);
  return {
    async authenticate(returnTo) {
      if (login && !mustLogInAgain && !(await hasEnded())) return true;
      await redirects.toLogin(returnTo);
      return false;
    },
    getNameId: () => login?.nameId,
    getAttribute: (name) => valuesOf(attributes, name)[0],
    getAttributes: () =>
      Object.fromEntries(Object.entries(attributes).map(([name, values]) => [name, [...values]])),
    getKey: async (name) => (await getKeys()).get(name),
    getKeys,
    logout: (returnTo) => redirects.toLogout(returnTo),
  };
}
