import type * as OpenId from 'openid-client' with { 'resolution-mode': 'import' };
import { messageOf, quote, StuckError, toStuckError } from '../../errors';
import { isWebUrl } from '../../http/urls';
import { PROTOCOL_CLAIMS, withCommonNames } from './attributes';
import type { Attributes, Departure, LoginFlow, Pending, ProviderLogin } from './flow';
import { readLogoutClaims, type LogoutToken } from './oidc-logout';
import {
  createSignatureCheck,
  ID_TOKEN_ALGORITHMS,
  isMac,
  type SignatureCheck,
} from './oidc-signature';

export interface OidcPartyOptions {
  /** The provider's issuer URL. It must be https, unless it is on this machine. */
  issuer: string;
  clientId: string;
  /** Left out for a public client. */
  clientSecret?: string;
  /** Default: `openid profile email`. */
  scope?: string;
  /** How the secret is sent, if the provider refuses the default: `client_secret_basic` wherever that is offered. */
  clientAuthentication?: 'client_secret_basic' | 'client_secret_post';
  /** The algorithm that the client is registered for, such as `HS256`. No other is then accepted. Default: any that the provider lists. */
  idTokenAlgorithm?: string;
}

export const OIDC_PARTY_OPTIONS = [
  'issuer',
  'clientId',
  'clientSecret',
  'scope',
  'clientAuthentication',
  'idTokenAlgorithm',
];

interface Client {
  readonly openId: typeof OpenId;
  readonly config: OpenId.Configuration;
  readonly checkSignature: SignatureCheck;
}

/** For each request to the provider. */
const TIMEOUT_SECONDS = 10;

/** The same as for a SAML provider. */
const CLOCK_SKEW_SECONDS = 60;

/** The codes of openid-client and jose for a provider that does not answer, or does not serve its keys. */
const OUTAGES = ['OAUTH_TIMEOUT', 'ERR_JWKS_TIMEOUT', 'ERR_JOSE_GENERIC'];

/** The authorization code flow with PKCE, by openid-client. */
export class OidcFlow implements LoginFlow {
  readonly #options: OidcPartyOptions;
  readonly #callbackUrl: string;
  readonly #contextClasses: readonly string[] | undefined;
  #client: Promise<Client> | undefined;

  constructor(options: OidcPartyOptions, callbackUrl: string, contextClasses?: readonly string[]) {
    const { issuer, clientId } = options;
    if (
      !isWebUrl(issuer) ||
      !/^https:|^http:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?\//.test(new URL(issuer).href)
    ) {
      throw new StuckError('ERR_STUCK_OPTION', "issuer must be the OpenID provider's https URL.");
    }
    if (typeof clientId !== 'string' || !clientId)
      throw new StuckError('ERR_STUCK_OPTION', 'clientId is missing.');
    if (
      ![undefined, 'client_secret_basic', 'client_secret_post'].includes(
        options.clientAuthentication,
      )
    ) {
      throw new StuckError(
        'ERR_STUCK_OPTION',
        'clientAuthentication must be client_secret_basic or client_secret_post.',
      );
    }
    checkAlgorithm(options);
    this.#options = options;
    this.#callbackUrl = callbackUrl;
    this.#contextClasses = contextClasses;
  }

  async begin(state: string, { fresh }: { fresh: boolean }): Promise<Departure> {
    const { openId, config } = await this.#connect();
    const pending = {
      state,
      nonce: openId.randomNonce(),
      verifier: openId.randomPKCECodeVerifier(),
    };
    const url = openId.buildAuthorizationUrl(config, {
      redirect_uri: this.#callbackUrl,
      scope: this.#options.scope ?? 'openid profile email',
      state,
      nonce: pending.nonce,
      code_challenge: await openId.calculatePKCECodeChallenge(pending.verifier),
      code_challenge_method: 'S256',
      ...(fresh && { prompt: 'login', max_age: '0' }),
      ...(this.#contextClasses && { acr_values: this.#contextClasses.join(' ') }),
    });
    return { url: url.href, pending };
  }

  async finish(
    params: URLSearchParams,
    pending: Pending,
  ): Promise<
    ProviderLogin & {
      idToken: string;
      claims: Readonly<Record<string, unknown>>;
      sessionId?: string;
    }
  > {
    const client = await this.#connect();
    const { openId, config, checkSignature } = client;
    try {
      const tokens = await openId.authorizationCodeGrant(
        config,
        new URL(`${this.#callbackUrl}?${String(params)}`),
        {
          expectedState: pending.state,
          expectedNonce: pending.nonce,
          pkceCodeVerifier: pending.verifier,
          idTokenExpected: true,
        },
      );
      const [idToken, claims] = [tokens.id_token, tokens.claims()];
      if (!idToken || !claims) throw new Error('It sent no ID token');
      await checkSignature(idToken);
      const more = await askUserInfo(client, tokens.access_token, claims.sub);
      return {
        idToken,
        claims,
        issuer: claims.iss,
        subject: claims.sub,
        sessionId: typeof claims.sid === 'string' ? claims.sid : undefined,
        attributes: toAttributes({ ...more, ...claims }, { isComplete: more !== undefined }),
        isIncomplete: more === undefined,
        instant: claims.auth_time === undefined ? undefined : claims.auth_time * 1000,
        contextClass: typeof claims.acr === 'string' ? claims.acr : undefined,
      };
    } catch (cause) {
      throw toRefusal(cause);
    }
  }

  /** Nothing if the provider has no RP-initiated logout. */
  async logoutUrl(idToken: string, returnUrl: string, state: string): Promise<string | undefined> {
    const { openId, config } = await this.#connect();
    if (!config.serverMetadata().end_session_endpoint) return undefined;
    const parameters = { id_token_hint: idToken, post_logout_redirect_uri: returnUrl, state };
    return openId.buildEndSessionUrl(config, parameters).href;
  }

  /** Checks the token with which the provider says that a user has logged out. The caller must let it succeed only once. */
  async readLogoutToken(token: string): Promise<LogoutToken> {
    const [{ config, checkSignature }, jose] = [await this.#connect(), await import('jose')];
    const { clientId, idTokenAlgorithm: algorithm } = this.#options;
    try {
      await checkSignature(token);
      if (algorithm && jose.decodeProtectedHeader(token).alg !== algorithm)
        throw new Error(`it does not use ${algorithm}`);
      const expected = {
        issuer: config.serverMetadata().issuer,
        clientId,
        skewMs: CLOCK_SKEW_SECONDS * 1000,
      };
      return readLogoutClaims(jose.decodeJwt(token), expected);
    } catch (error) {
      throw toStuckError(error, 'ERR_STUCK_SIGNATURE', 'The logout token was not accepted');
    }
  }

  /** On first use, and again after a failure, so that we start while the provider is down. */
  #connect(): Promise<Client> {
    return (this.#client ??= discover(this.#options).catch((cause: unknown) => {
      this.#client = undefined;
      const message = `The OpenID provider ${quote(this.#options.issuer)} could not be read: ${reasonOf(cause)}`;
      throw new StuckError('ERR_STUCK_NETWORK', message, { cause });
    }));
  }
}

function checkAlgorithm({ idTokenAlgorithm: algorithm, clientSecret }: OidcPartyOptions): void {
  if (algorithm === undefined) return;
  if (!ID_TOKEN_ALGORITHMS.some((each) => each === algorithm)) {
    const message = `idTokenAlgorithm must be one of ${ID_TOKEN_ALGORITHMS.join(', ')}.`;
    throw new StuckError('ERR_STUCK_OPTION', message);
  }
  if (isMac(algorithm) && !clientSecret)
    throw new StuckError('ERR_STUCK_OPTION', `idTokenAlgorithm ${algorithm} needs a clientSecret.`);
}

async function discover({
  issuer,
  clientId,
  clientSecret,
  clientAuthentication,
  idTokenAlgorithm,
}: OidcPartyOptions): Promise<Client> {
  const openId = await import('openid-client');
  const url = new URL(issuer);
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- marked only to stand out; it is for loopback
  const plain = url.protocol === 'http:' ? [openId.allowInsecureRequests] : [];
  const [basic, post] = clientSecret
    ? [basicAuthentication(clientId, clientSecret), openId.ClientSecretPost(clientSecret)]
    : [];
  // OpenID Connect Discovery §3: Basic is the default.
  const authenticate: OpenId.ClientAuth = (server, ...rest) => {
    const methods = clientAuthentication
      ? [clientAuthentication]
      : server.token_endpoint_auth_methods_supported;
    const takesBasic = methods?.includes('client_secret_basic') ?? true;
    ((takesBasic ? basic : post) ?? openId.None())(server, ...rest);
  };
  const registration = {
    id_token_signed_response_alg: idTokenAlgorithm,
    [openId.clockTolerance]: CLOCK_SKEW_SECONDS,
  };
  const options = { execute: plain, timeout: TIMEOUT_SECONDS };
  const config = await openId.discovery(url, clientId, registration, authenticate, options);
  const checkSignature = await createSignatureCheck(
    config.serverMetadata(),
    clientSecret,
    TIMEOUT_SECONDS * 1000,
  );
  // Userinfo may come as a JWT, which openid-client reads but does not hand out.
  config[openId.customFetch] = async (to, init) => {
    const response = await fetch(to, init as RequestInit);
    if (response.headers.get('content-type')?.startsWith('application/jwt'))
      await checkSignature(await response.clone().text());
    return response;
  };
  return { openId, config, checkSignature };
}

/**
 * RFC 6749 §2.3.1 has both parts form-encoded. openid-client encodes even `-`, `_` and `.`, so that
 * a provider that does not decode them, such as LemonLDAP::NG 2.16, knows no client with a UUID.
 */
function basicAuthentication(clientId: string, clientSecret: string): OpenId.ClientAuth {
  const credentials = btoa([clientId, clientSecret].map(encodeURIComponent).join(':'));
  return (_server, _client, _body, headers) => {
    headers.set('authorization', `Basic ${credentials}`);
  };
}

/**
 * The claims that userinfo adds. The ID token has proved the login already, so it may fail.
 * It adds none if it refuses us, as AD FS does whenever the access token is for another API.
 * After any other failure we do not know what it would have said, and the result is `undefined`.
 */
async function askUserInfo(
  { openId, config }: Client,
  accessToken: string,
  subject: string,
): Promise<Record<string, unknown> | undefined> {
  if (!config.serverMetadata().userinfo_endpoint) return {};
  try {
    return await openId.fetchUserInfo(config, accessToken, subject);
  } catch (error) {
    // OpenID Connect Core §5.3.2: the access token is somebody else's.
    const isOtherSubject =
      (error as { code?: unknown }).code === 'OAUTH_JSON_ATTRIBUTE_COMPARISON_FAILED';
    // With 503 the provider asks us to try again, and that login will have all its attributes.
    if (isOtherSubject || statusOf(error) === 503) throw error;
    return [401, 403].includes(statusOf(error)) ? {} : undefined;
  }
}

function toAttributes(
  claims: Record<string, unknown>,
  { isComplete }: { isComplete: boolean },
): Attributes {
  const verified = String(claims.email_verified);
  // The claims that are missing might have said that the address is not verified.
  const isUnverified = isComplete ? verified === 'false' : verified !== 'true';
  // Core §5.1.1: an address is an object, and this member has it as text.
  const { formatted: address = claims.address } = Object(claims.address) as { formatted?: unknown };
  const attributes = withCommonNames(
    Object.entries({ ...claims, address: address ?? [] })
      .filter(([name]) => !PROTOCOL_CLAIMS.test(name) && !(name === 'email' && isUnverified))
      .map(([name, value]) => [
        name,
        [value]
          .flat()
          .filter((each) => typeof each !== 'object')
          .map(String),
      ]),
  );
  // AD FS names the user only by these. A upn looks like an address, but need not be a mailbox.
  const displayName = attributes.displayName ?? attributes.upn ?? attributes.unique_name;
  // Core §5.6.2: the groups are to be fetched elsewhere. Entra ID's other way to say so is this claim.
  const hasgroups = 'groups' in Object(claims._claim_names) && ['true'];
  return { ...attributes, ...(displayName && { displayName }), ...(hasgroups && { hasgroups }) };
}

/** It has no cause: openid-client's holds the provider's answer, with its tokens. */
function toRefusal(cause: unknown): StuckError {
  const { error, code, message } = cause as Record<string, unknown>;
  const isDown =
    message === 'fetch failed' || OUTAGES.includes(String(code)) || statusOf(cause) >= 500;
  if (typeof error === 'string' && !isDown)
    return new StuckError('ERR_STUCK_STATUS', `The OpenID provider answered ${quote(error)}.`);
  if (statusOf(cause) === 401) {
    const message =
      'The OpenID provider does not accept this client. Check clientId, clientSecret and clientAuthentication.';
    return new StuckError('ERR_STUCK_MESSAGE', message);
  }
  return new StuckError(
    isDown ? 'ERR_STUCK_NETWORK' : 'ERR_STUCK_MESSAGE',
    `The OpenID login failed: ${reasonOf(cause)}`,
  );
}

/** Of the HTTP answer behind one of openid-client's errors, or 0. */
function statusOf(error: unknown): number {
  const { status, cause } = error as { status?: number; cause?: unknown };
  return status ?? (cause instanceof Response ? cause.status : 0);
}

function reasonOf(error: unknown): string {
  const { cause } = error as { cause?: { message?: unknown } };
  return quote([messageOf(error), cause?.message].filter(Boolean).join(': '));
}
