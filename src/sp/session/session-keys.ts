import { checkOptionNames } from '../../options';
import { resolveLimits } from '../../limits';
import type { WrappedKeys } from '../extract';
import { Keys } from '../keys';
import { unwrapKeys, type UnwrapOptions } from '../unwrap';
import { readUnwrapKeys } from '../unwrap-key';
import { needsLogin } from './login-again';
import { LoginKeys } from './login-keys';
import {
  LOGIN_KEYS_OPTIONS,
  readLoginKeysConfig,
  type LoginKeysOptions,
  type Refresh,
} from './options';

/** The options of `unwrapKeys`, and how to keep the keys open and up to date. */
export interface SessionKeysOptions extends UnwrapOptions, LoginKeysOptions {
  /** Fetches rotated keys for open logins, and stops keys that the IdP no longer gives. */
  refresh?: Refresh;
}

/**
 * Middleware, for after `passport.session()`, that makes `req.user.keys` a `Keys` on every request.
 * It fails no request: keys that cannot be used throw when they are, so a login page stays in reach.
 */
export function sessionKeys(
  options: SessionKeysOptions,
): (req: object, res: unknown, next: (error?: unknown) => void) => void {
  const names = ['privateKey', 'audience', 'requireConfirmation', 'limits', ...LOGIN_KEYS_OPTIONS];
  checkOptionNames(options, names, 'sessionKeys');
  const unwrapping = {
    privateKey: readUnwrapKeys(options.privateKey, 'privateKey').map(
      ({ key, token }) => token ?? key,
    ),
    audience: options.audience,
    requireConfirmation: options.requireConfirmation,
    limits: resolveLimits(options.limits),
  };
  const logins = new LoginKeys(
    (stored) => unwrapKeys(stored, unwrapping),
    readLoginKeysConfig(options, options.refresh),
  );
  const attach = async ({ user }: { user?: { keys?: unknown } }): Promise<void> => {
    const stored = wrappedKeysIn(user?.keys);
    if (!user || !stored) return;
    const keys = await logins.of(stored).catch((error: unknown) => new UnusableKeys(stored, error));
    user.keys = keys;
  };
  return (req, res, next) => {
    attach(req).then(() => {
      next();
    }, next);
  };
}

/**
 * Whether `req.user` has keys, from a login that the IdP has not ended. If not, send the user to log in.
 * In TypeScript it also gives `req.user.keys` its type.
 */
export function hasKeys(user: unknown): user is { keys: Keys } {
  const { keys } = Object(user) as { keys?: unknown };
  return keys instanceof UnusableKeys ? !needsLogin(keys.failure()) : keys instanceof Keys;
}

/** Nothing if the field is the application's own, or the user logged in some other way. */
function wrappedKeysIn(field: unknown): WrappedKeys | undefined {
  // A user object that outlives its request still has that request's keys.
  const stored = field instanceof Keys ? field.toJSON() : field;
  const { format, issuer } = Object(stored) as Partial<Record<string, unknown>>;
  return typeof format === 'number' && typeof issuer === 'string'
    ? (stored as WrappedKeys)
    : undefined;
}

/** Throws at each use. Even `has` does, or an application would go on as if it had never had the key. */
class UnusableKeys extends Keys {
  readonly #error: unknown;

  constructor(stored: WrappedKeys, error: unknown) {
    super(
      [],
      () => stored,
      async () => this.get(),
    );
    this.#error = error;
  }

  failure(): unknown {
    return this.#error;
  }

  override get(): never {
    throw this.#error;
  }

  override has(): never {
    throw this.#error;
  }

  override [Symbol.iterator](): never {
    throw this.#error;
  }
}
