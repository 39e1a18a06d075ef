import { callHost, type Awaitable } from '../../callback';
import { StuckError } from '../../errors';
import type { KeyClient } from '../client/key-client';

/** How a process keeps the keys of logins open, and up to date. */
export interface LoginKeysOptions {
  /** How long the IdP's last answer, or the login itself, is used before it is asked again. Default: 5 minutes. */
  refreshMs?: number;
  /** How much longer keys work while the key server fails. Default: 10 minutes. */
  graceMs?: number;
  /** Hears of each refresh that fails or is refused, even while the keys go on working. */
  onRefreshError?: (error: StuckError) => unknown;
  /** How long a login's keys stay open in this process after its last request. Default: 15 minutes. */
  cacheMs?: number;
  /** How many key versions stay open, for all logins together. Default: 50,000. */
  maxCachedKeys?: number;
}

/** A key server, or a function that finds the one for a login's IdP. Without one, that login is not refreshed. */
export type Refresh = KeyClient | ((issuer: string) => Awaitable<KeyClient | undefined>);

const MINUTE = 60_000;
const DEFAULTS = {
  refreshMs: 5 * MINUTE,
  graceMs: 10 * MINUTE,
  cacheMs: 15 * MINUTE,
  maxCachedKeys: 50_000,
};
/** A timer for any longer fires at once. */
const MAX_NUMBER = 2 ** 31 - 1;

export const LOGIN_KEYS_OPTIONS = ['refresh', 'onRefreshError', ...Object.keys(DEFAULTS)];

export interface LoginKeysConfig
  extends Readonly<typeof DEFAULTS>, Pick<LoginKeysOptions, 'onRefreshError'> {
  readonly clientFor: (issuer: string) => Awaitable<KeyClient | undefined>;
}

export function readLoginKeysConfig(
  options: LoginKeysOptions,
  refresh: Refresh | undefined,
): LoginKeysConfig {
  const numbers = { ...DEFAULTS };
  for (const name of Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[]) {
    const value = (numbers[name] = options[name] ?? DEFAULTS[name]);
    if (!Number.isInteger(value) || value < 0 || value > MAX_NUMBER)
      throw badOption(name, `a whole number from 0 to ${MAX_NUMBER}`);
  }
  const { onRefreshError } = options;
  if (!['function', 'undefined'].includes(typeof onRefreshError))
    throw badOption('onRefreshError', 'a function');
  if (typeof refresh === 'function')
    return {
      ...numbers,
      onRefreshError,
      clientFor: async (issuer) => checkClient(await callHost('refresh', () => refresh(issuer))),
    };
  const client = checkClient(refresh);
  return { ...numbers, onRefreshError, clientFor: () => client };
}

// Not `instanceof`: saml-stuck/sp is built as one file, with a class of its own.
function checkClient(client: KeyClient | undefined): KeyClient | undefined {
  if (client === undefined || 'continueLogin' in Object(client)) return client;
  throw badOption('refresh', 'a KeyClient, or a function that returns one');
}

function badOption(name: string, wanted: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `${name} must be ${wanted}.`);
}
