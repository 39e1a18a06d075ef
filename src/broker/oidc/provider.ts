// oidc-provider checks requests, authenticates clients and writes tokens. It has no session and no
// interaction of its own: it hands each valid request to the broker, which alone knows who is logged in.
import type { IncomingMessage } from 'node:http';
import type { Request, Response } from 'express';
import type * as Oidc from 'oidc-provider' with { 'resolution-mode': 'import' };
import { quote, StuckError } from '../../errors';
import { parseJsonObject } from '../../format/jwe';
import { targetOf } from '../../http/urls';
import { hashSecret } from '../applications/client';
import { causeOf, causeOfOAuthError } from '../applications/failures';
import { LEVELS } from '../level';
import { REQUESTS_PER_MINUTE, type BrokerOptions } from '../options';
import type { Site } from '../site';
import type { TextName } from '../texts/english';
import { sendErrorPage } from '../web/error-page';
import { logFailure } from '../web/failure';
import { accountFor, claimNames } from './claims';
import { clientFinder, encodeClientId } from './clients';
import { CODE_SECONDS, TOKEN_SECONDS, type Authorization, type Codes } from './codes';
import { guessLimiter } from './guesses';
import { readRequest, type AuthorizationRequest } from './request';
import { signingKeys } from './signing-keys';

export const PATHS = {
  discovery: '/.well-known/openid-configuration',
  authorization: '/oidc/authorize',
  token: '/oidc/token',
  userinfo: '/oidc/userinfo',
  jwks: '/oidc/jwks',
  logout: '/oidc/logout',
};

export interface Provider {
  /** Answers a request at one of `PATHS`. A valid authorization request is not answered, but given back. */
  serve(req: Request, res: Response): Promise<AuthorizationRequest | undefined>;
  /** Whom an ID token of ours was for, expired or not. Nothing for any other text. */
  readHint(idToken: string): Promise<{ clientId: string; subject: string } | undefined>;
}

// For the one page that oidc-provider writes, which posts an error to the client. It adds its script's hash.
const POLICY = "default-src 'none'; script-src 'self'; base-uri 'none'; frame-ancestors 'none'";
/** The refusals that concern this user or this key. Any other failure is the broker's own. */
const REFUSALS = /^ERR_STUCK_(DENIED|KEY_DISABLED|KEY_DESTROYED|KEY_MOVED)$/;

/** Ends oidc-provider's part in a valid authorization request. */
class Accepted extends Error {
  readonly expose = true;
  readonly statusCode = 200;
}

export async function createProvider(
  site: Site,
  options: BrokerOptions,
  codes: Codes,
): Promise<Provider> {
  const oidc = await load();
  const accepted = new WeakMap<IncomingMessage, AuthorizationRequest>();
  const { algorithm, keys } = signingKeys(oidc, options);
  const findClient = clientFinder(site.applications, options.applications ?? [], algorithm);
  const provider = new oidc.Provider(site.baseUrl, {
    ...PROFILE,
    jwks: { keys },
    enabledJWA: { idTokenSigningAlgValues: [algorithm] },
    acrValues: [...LEVELS, ...[...site.services.values()].map(({ contextClass }) => contextClass)],
    claims: { openid: claimNames(site) },
    adapter: adapterFactory({
      ...codes.adapters(() => new oidc.errors.InvalidGrant('authorization code already consumed')),
      Client: { find: (id) => findClient(id) },
    }),
    interactions: {
      policy: policyOf(oidc, (ctx) => {
        accepted.set(ctx.req, readRequest(oidc, ctx, site.limits));
        throw new Accepted();
      }),
    },
    findAccount: (_ctx, _id, source) => findAccount(oidc, site, source as unknown as Authorization),
    renderError(ctx, { error, error_description: description }, cause) {
      ctx.respond = false;
      ctx.res.statusMessage = '';
      if (!(cause instanceof Accepted)) showError(site, ctx.res as Response, error, description);
    },
  });
  const judge = guessLimiter(codes, options.requestsPerMinute ?? REQUESTS_PER_MINUTE);
  provider.Client.prototype.compareClientSecret = async function (this: Oidc.Client, secret) {
    const code = oidc.Provider.ctx?.oidc.params?.code;
    const verdict = await judge(this.clientId, code, hashSecret(secret) === this.clientSecret);
    if (verdict !== 'limited') return verdict;
    const message =
      'The wrong secrets for this client are over requestsPerMinute. Send a new code.';
    throw new oidc.errors.InvalidRequest(message, 429);
  };
  provider.use(async (ctx, next) => {
    await next();
    if (ctx.path === PATHS.discovery && ctx.status === 200)
      Object.assign(ctx.body as object, ownMetadata(site.baseUrl));
  });
  logFailures(site, provider);

  const callback = provider.callback();
  return {
    async serve(req, res) {
      const { path, query } = targetOf(req);
      const { url } = req;
      req.url = `${path.slice(site.path('').length)}?${query}`;
      req.headers.authorization &&= encodeClientId(req.headers.authorization);
      res.set({ 'Content-Security-Policy': POLICY, 'X-Content-Type-Options': 'nosniff' });
      await callback(req, res);
      req.url = url;
      return accepted.get(req);
    },
    readHint: (idToken) => readHint(provider, idToken),
  };
}

async function load(): Promise<typeof Oidc> {
  const oidc = await import('oidc-provider').catch((cause: unknown) => {
    throw needsPeer(cause);
  });
  if (!('ExternalSigningKey' in oidc)) throw needsPeer();
  return oidc;
}

function needsPeer(cause?: unknown): StuckError {
  const message = 'OpenID Connect needs oidc-provider 9.16: npm install oidc-provider@9.16';
  return new StuckError('ERR_STUCK_DEPENDENCY', message, { cause });
}

const OFF = { enabled: false };

/** The code flow with PKCE, for clients with a secret, and nothing else. */
const PROFILE: Oidc.Configuration = {
  responseTypes: ['code'],
  pkce: { required: () => true },
  clientAuthMethods: ['client_secret_basic', 'client_secret_post'],
  scopes: ['openid', 'profile', 'email'],
  clientBasedCORS: () => false,
  fetch: () => Promise.reject(new Error('The broker fetches no URL for a client.')),
  features: {
    devInteractions: OFF,
    dPoP: OFF,
    pushedAuthorizationRequests: OFF,
    resourceIndicators: OFF,
    // It needs oidc-provider's own session. See logout.ts.
    rpInitiatedLogout: OFF,
    // A minor release may refuse this `ack`, so the peer range in package.json allows only patches.
    externalSigningSupport: { enabled: true, ack: 'experimental-01' },
  },
  routes: {
    authorization: PATHS.authorization,
    token: PATHS.token,
    userinfo: PATHS.userinfo,
    jwks: PATHS.jwks,
  },
  ttl: {
    AuthorizationCode: CODE_SECONDS,
    AccessToken: TOKEN_SECONDS,
    IdToken: TOKEN_SECONDS,
    Session: 1,
  },
  // Its cookie is never set. But it takes a POST only with SameSite=None, and `_session` may be another program's.
  enableHttpPostMethods: true,
  cookies: { names: { session: 'saml-stuck.unused' }, long: { sameSite: 'none' } },
};

/** oidc-provider would take its URLs from the Host header, and does not know that our ids are pairwise. */
function ownMetadata(baseUrl: string): Record<string, unknown> {
  return {
    authorization_endpoint: baseUrl + PATHS.authorization,
    token_endpoint: baseUrl + PATHS.token,
    userinfo_endpoint: baseUrl + PATHS.userinfo,
    jwks_uri: baseUrl + PATHS.jwks,
    end_session_endpoint: baseUrl + PATHS.logout,
    subject_types_supported: ['pairwise'],
  };
}

/** `accept` runs once a request has passed every check. The other prompts only make their names known. */
function policyOf(
  { interactionPolicy: { Prompt, Check } }: typeof Oidc,
  accept: (ctx: Oidc.KoaContextWithOIDC) => never,
): Oidc.interactionPolicy.Prompt[] {
  return [
    new Prompt({ name: 'broker' }, new Check('broker', 'The broker decides', accept)),
    ...['login', 'consent', 'select_account'].map(
      (name) => new Prompt({ name, requestable: true }),
    ),
  ];
}

/** Whatever has no adapter here, such as a session, is never stored and never found. */
function adapterFactory(adapters: Record<string, Partial<Oidc.Adapter>>): Oidc.AdapterFactory {
  const nothing = (): Promise<undefined> => Promise.resolve(undefined);
  return (model) => ({
    upsert: nothing,
    find: nothing,
    findByUid: nothing,
    findByUserCode: nothing,
    consume: nothing,
    destroy: nothing,
    revokeByGrantId: nothing,
    ...adapters[model],
  });
}

async function findAccount(
  { errors }: typeof Oidc,
  site: Site,
  source: Authorization & { kind?: string },
): Promise<Oidc.Account | undefined> {
  const { clientId: audience, accountId: subject } = source;
  const refusalIn = (error: unknown): StuckError => {
    if (!(error instanceof StuckError && REFUSALS.test(error.code))) throw error;
    logFailure(site, error);
    if (source.kind === 'AuthorizationCode') void site.failures.note(audience, causeOf(error));
    return error;
  };
  const account = await accountFor(site, source).catch(async (error: unknown) => {
    const { code } = refusalIn(error);
    if (source.kind === 'AuthorizationCode')
      await site.core.journal.recordRefusal({ via: 'login', audience, subject, code });
  });
  if (!account) return undefined;
  return {
    accountId: account.accountId,
    // The keyring audits its own refusals.
    claims: (...given) =>
      Promise.resolve(account.claims(...given)).catch((error: unknown) => {
        throw new errors.InvalidGrant(refusalIn(error).code);
      }),
  };
}

async function readHint(
  provider: Oidc.Provider,
  idToken: string,
): ReturnType<Provider['readHint']> {
  const payload = parseJsonObject(Buffer.from(idToken.split('.')[1] ?? '', 'base64url'));
  const client = typeof payload?.aud === 'string' && (await provider.Client.find(payload.aud));
  if (!client) return undefined;
  return provider.IdToken.validate(idToken, client).then(
    ({ payload: { sub } }) => ({ clientId: client.clientId, subject: String(sub) }),
    () => undefined,
  );
}

function logFailures(site: Site, provider: Oidc.Provider): void {
  const logRefusal = (
    ctx: Oidc.KoaContextWithOIDC,
    refusal: Oidc.errors.OIDCProviderError,
  ): void => {
    if (refusal instanceof Accepted) return;
    const { error, error_description: description, error_detail: detail } = refusal;
    const message = `${error}: ${quote(detail ?? description)}`;
    site.log({ level: 'warn', event: 'failure', code: 'ERR_STUCK_MESSAGE', message });
    void site.failures.note(clientNamedIn(ctx), causeOfOAuthError(error));
  };
  provider.on('authorization.error', logRefusal);
  provider.on('grant.error', logRefusal);
  provider.on('server_error', (ctx, error) => {
    logFailure(site, error);
    void site.failures.note(clientNamedIn(ctx), 'broker');
  });
}

function clientNamedIn({ oidc }: Partial<Oidc.KoaContextWithOIDC>): unknown {
  return oidc?.client?.clientId ?? oidc?.params?.client_id;
}

/** For a request that cannot be answered at its redirect URI. */
function showError(site: Site, res: Response, error: string, description = ''): void {
  const texts: Partial<Record<string, TextName>> = {
    invalid_client: 'application.unavailable',
    server_error: 'fault.text',
  };
  const name = texts[error];
  sendErrorPage(
    { site, res },
    { text: [name ?? 'application.request'], code: error, detail: name ? undefined : description },
  );
}
