import { quote, StuckError } from '../errors';
import { KEYS_CLAIM } from '../format/key-jwe';
import { resolveLimits, type Limits } from '../limits';
import { checkOptionNames } from '../options';
import type { WrappedKeys } from '../sp/extract';
import { OIDC_PARTY_OPTIONS, OidcFlow, type OidcPartyOptions } from '../sp/flows/oidc';
import { extractJwes, openJwes } from '../sp/id-token';
import type { Keys } from '../sp/keys';
import { readUnwrapKeys, type UnwrapKeyInput } from '../sp/unwrap-key';
import type { Protocol } from './protocol';

export interface OidcClientOptions extends OidcPartyOptions {
  /** Opens the keys: the private half of the client's encryption key at the broker, or several during a rollover. */
  privateKey?: UnwrapKeyInput | readonly UnwrapKeyInput[];
  /** `maxKeys` and `maxMessageBytes` bound the keys in an ID token. */
  limits?: Partial<Limits>;
}

const paths = { callback: '/oidc/callback', logout: '/oidc/logout' };

export function oidcProtocol(options: OidcClientOptions, baseUrl: string): Protocol {
  checkOptionNames(options, [...OIDC_PARTY_OPTIONS, 'privateKey', 'limits'], 'oidc');
  const flow = new OidcFlow(options, baseUrl + paths.callback);
  const opening = {
    keys: readUnwrapKeys(options.privateKey ?? [], 'privateKey'),
    audience: options.clientId,
    limits: resolveLimits(options.limits),
  };
  const open = (keys: WrappedKeys): Keys => openJwes(keys, opening);
  return {
    issuer: options.issuer,
    paths,
    stateParameter: 'state',
    beginLogin: (state) => flow.begin(state, { fresh: false }),

    async finishLogin(params, pending) {
      const { subject, attributes, idToken, claims } = await flow.finish(params, pending);
      const keys = KEYS_CLAIM in claims ? extractJwes(claims) : undefined;
      // As with SAML, a key that does not open fails the login, and not some later request.
      if (keys && opening.keys.length > 0) open(keys);
      const { session_expiry: expiry } = claims;
      const expiresAt = typeof expiry === 'number' ? expiry * 1000 : undefined;
      const handle = { idToken, ...(keys && { hasKeys: 'yes' }) };
      return { nameId: subject, attributes, keys, expiresAt, handle };
    },

    async openKeys({ keys }) {
      if (keys) return open(keys);
      throw new StuckError(
        'ERR_STUCK_KEY_MISSING',
        `The ID token has no ${KEYS_CLAIM}. Put the broker before this provider, and log in there.`,
      );
    },

    async beginLogout({ handle }, state) {
      const url = await flow.logoutUrl(handle.idToken ?? '', baseUrl + paths.logout, state);
      if (url === undefined) return undefined;
      if (!handle.hasKeys) return { url, pending: {} };
      // The request holds the ID token. Its keys must stay out of URLs, which end up in logs.
      const { origin, pathname, searchParams } = new URL(url);
      return { url: origin + pathname, fields: Object.fromEntries(searchParams), pending: {} };
    },

    // RP-Initiated Logout 1.0 §3: the provider sends the browser back once it has logged the user out.
    async finishLogout(params) {
      const error = params.get('error');
      if (error !== null)
        throw new StuckError('ERR_STUCK_STATUS', `The provider answered ${quote(error)}.`);
    },
  };
}
