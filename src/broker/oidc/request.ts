import type * as Oidc from 'oidc-provider' with { 'resolution-mode': 'import' };
import { messageOf } from '../../errors';
import { checkLimit, type Limits } from '../../limits';

/** An authorization request that has passed oidc-provider's checks (OpenID Connect Core §3.1.2.1). */
export interface AuthorizationRequest {
  readonly clientId: string;
  readonly redirectUri: string;
  readonly responseMode: string;
  readonly scope: string;
  readonly codeChallenge: string;
  readonly state: string | undefined;
  readonly nonce: string | undefined;
  /** `max_age=0` is here too, as `login`. */
  readonly prompts: readonly string[];
  readonly maxAgeSeconds: number | undefined;
  readonly acrValues: readonly string[] | undefined;
  /** The subject of `id_token_hint`: the only user whom the client will take. */
  readonly subject: string | undefined;
}

/** Throws one of oidc-provider's errors, which it sends to the client. */
export function readRequest(
  { errors }: typeof Oidc,
  { oidc }: Oidc.KoaContextWithOIDC,
  limits: Limits,
): AuthorizationRequest {
  const params = oidc.params as Record<string, string | undefined>;
  const scopes = [...oidc.requestParamOIDCScopes];
  if (!scopes.includes('openid'))
    throw new errors.InvalidScope('the openid scope is required', 'openid');
  const { state, nonce, acr_values: acr, max_age: maxAge } = params;
  try {
    checkLimit(limits, 'maxRelayStateBytes', Buffer.byteLength(state ?? ''), 'The size of state');
    const { length } = [nonce, acr].join('');
    checkLimit(limits, 'maxRequestValuesLength', length, 'The length of nonce and acr_values');
  } catch (error) {
    throw new errors.InvalidRequest(messageOf(error));
  }
  const hint = oidc.entities.IdTokenHint?.payload.sub;
  return {
    clientId: params.client_id ?? '',
    redirectUri: params.redirect_uri ?? '',
    responseMode: params.response_mode ?? 'query',
    scope: scopes.join(' '),
    codeChallenge: params.code_challenge ?? '',
    state,
    nonce,
    prompts: [...oidc.prompts],
    maxAgeSeconds: maxAge === undefined ? undefined : Number(maxAge),
    acrValues: acr?.split(' '),
    subject: typeof hint === 'string' ? hint : undefined,
  };
}
