import { StuckError } from '../errors';
import { Cookies } from '../http/cookies';
import { parseBaseUrl } from '../http/urls';
import { checkOptionNames } from '../options';
import type { KeyClient } from '../sp/client/key-client';
import type { AnySamlPartyOptions, SamlPartyOptions } from '../sp/flows/saml';
import { LOGIN_KEYS_OPTIONS, type LoginKeysOptions } from '../sp/session/options';
import { MemoryStateStore } from '../store/memory-state';
import { MAX_PER_USER } from '../store/per-user';
import type { StateOwner } from '../store/state-records';
import type { StateStore } from '../store/state-store';
import { connectorKeys, type ConnectorKeys } from './keys';
import { oidcProtocol, type OidcClientOptions } from './oidc';
import type { Protocol } from './protocol';
import { samlProtocol } from './saml';

export interface ConnectorOptions extends LoginKeysOptions {
  /** Where browsers reach your application. */
  baseUrl: string;
  /** Give this or `oidc`. */
  saml?: SamlPartyOptions;
  oidc?: OidcClientOptions;
  /** Keeps sessions and fetched metadata. Default: this process's memory, so a restart logs everyone out. */
  store?: { readonly state: StateStore };
  /** Default: 8 hours. */
  sessionMaxAgeMs?: number;
  /** One more ends that user's oldest. Default: 32. */
  maxSessionsPerUser?: number;
  /**
   * Fetches rotated keys, and ends a login that the IdP has ended. `true` makes the client from `saml`.
   * `'login'` asks no key server: newer data throws `ERR_STUCK_LOGIN_AGAIN`, and `authenticate` then logs in again.
   */
  refresh?: boolean | 'login' | KeyClient;
}

/** What a connector takes: `ConnectorOptions`, where `saml` may have `idpMetadataUrl` in place of `idpMetadata`. */
export interface AnyConnectorOptions extends Omit<ConnectorOptions, 'saml'> {
  /** Give this or `oidc`. */
  saml?: AnySamlPartyOptions;
}

export interface Config extends StateOwner {
  readonly baseUrl: string;
  readonly protocol: Protocol;
  readonly keys: ConnectorKeys;
  readonly cookies: Cookies;
  readonly sessionMaxAgeMs: number;
  readonly maxSessionsPerUser: number;
}

const OPTION_NAMES = ['baseUrl', 'saml', 'oidc', 'store', 'sessionMaxAgeMs', 'maxSessionsPerUser'];

export function readConfig(options: AnyConnectorOptions): Config {
  checkOptionNames(options, [...OPTION_NAMES, ...LOGIN_KEYS_OPTIONS], 'connector');
  const { sessionMaxAgeMs = 8 * 3_600_000, maxSessionsPerUser = MAX_PER_USER } = options;
  const { saml, oidc, store } = options;
  const baseUrl = parseBaseUrl(options.baseUrl, 'connector');
  const state = store?.state ?? new MemoryStateStore();
  const protocol = saml
    ? !oidc && samlProtocol(saml, baseUrl, state)
    : oidc && oidcProtocol(oidc, baseUrl);
  if (!protocol) throw new StuckError('ERR_STUCK_OPTION', 'connector needs one of saml and oidc.');
  for (const [name, value] of Object.entries({ sessionMaxAgeMs, maxSessionsPerUser })) {
    if (!Number.isSafeInteger(value) || value < 1)
      throw new StuckError('ERR_STUCK_OPTION', `${name} must be a positive whole number.`);
  }
  // With the provider's name, so that its sessions end when another takes its place.
  const entityId = `${baseUrl} ${protocol.issuer}`;
  const cookies = new Cookies(entityId, baseUrl.startsWith('https:'));
  return {
    baseUrl,
    protocol,
    keys: connectorKeys(protocol, options),
    sessionMaxAgeMs,
    maxSessionsPerUser,
    entityId,
    cookies,
    state,
  };
}
