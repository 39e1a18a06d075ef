import type { Request } from 'express';
import { quote, StuckError } from '../../errors';
import { targetOf } from '../../http/urls';
import { endOf } from '../../input/metadata-expiry';
import { checkOptionNames } from '../../options';
import { commonName, valuesOf } from '../../sp/flows/attributes';
import type { LoginFlow, Pending, ProviderLogin } from '../../sp/flows/flow';
import { OIDC_PARTY_OPTIONS, OidcFlow, type OidcPartyOptions } from '../../sp/flows/oidc';
import {
  SAML_PARTY_OPTIONS,
  SamlFlow,
  type AnySamlPartyOptions,
  type SamlLogin,
  type SamlLogoutRequest,
  type SamlPartyOptions,
} from '../../sp/flows/saml';
import { fingerprintsOf } from '../../sp/metadata-url/edition';
import type { Listener } from '../../sp/metadata-url/fetched';
import { storedState, type LoginState } from '../../sp/strategy/login-state';
import { readAttributes, readSessionIndex } from '../../sp/strategy/statements';
import { MemoryStateStore } from '../../store/memory-state';
import { saml } from '../../xml/namespaces';
import { attribute, child } from '../../xml/tree';
import { RECENT_MS } from '../session';
import { Refused } from '../web/denied';
import {
  describe,
  DESCRIPTION_OPTIONS,
  type AuthenticationService,
  type OpenedService,
  type Proof,
  type ProviderLogout,
  type ProviderSession,
  type ServiceDescription,
  type ServicePlace,
} from './service';

interface UpstreamOptions extends Partial<ServiceDescription> {
  /** The attribute with the user's stable id, in place of the NameID or `sub`. */
  subjectAttribute?: string;
  /** The provider must report one of these context classes (`acr` values), such as one for MFA. */
  requiredContext?: readonly string[];
}

export interface SamlServiceOptions extends UpstreamOptions, SamlPartyOptions {}
/** What `samlService` takes: `SamlServiceOptions`, where `idpMetadataUrl` may take the place of `idpMetadata`. */
export interface AnySamlServiceOptions extends UpstreamOptions, AnySamlPartyOptions {}
export interface OidcServiceOptions extends UpstreamOptions, OidcPartyOptions {}

type UpstreamLogin = ProviderLogin &
  Pick<
    Proof,
    'qualifiers' | 'expiresAt' | 'proxyRestrictions' | 'authorities' | 'providerSessions'
  >;

/** One protocol's part of an upstream service. */
interface Upstream extends LoginFlow, Pick<AuthenticationService, 'answerLogout'> {
  readonly opened: OpenedService;
  finish(params: URLSearchParams, pending: Pending): Promise<UpstreamLogin>;
  readLogout(
    req: Request,
    params: URLSearchParams,
    useMessage: LoginState['useMessage'],
  ): Promise<ProviderLogout>;
  readonly close?: () => Promise<void>;
}

const NAMES = [...DESCRIPTION_OPTIONS, 'subjectAttribute', 'requiredContext'];
const PERSISTENT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:persistent';
const CLOCK_SKEW_MS = 60_000;

/** Logs users in at a SAML IdP. */
export function samlService(options: AnySamlServiceOptions): AuthenticationService {
  checkOptionNames(options, [...NAMES, ...SAML_PARTY_OPTIONS], 'samlService');
  const { subjectAttribute, requiredContext: contextClasses } = options;
  return upstream('saml', options, ({ url: callbackUrl, state, secret, log }) => {
    const flow = new SamlFlow(options, {
      callbackUrl,
      metadataUrl: `${callbackUrl}/metadata`,
      logoutUrl: `${callbackUrl}/logout`,
      nameIdFormat: subjectAttribute ? undefined : PERSISTENT,
      contextClasses,
      ...{ state, secret, listener: log && loggingTo(log) },
    });
    return {
      opened: {
        metadata: flow.metadata,
        identifiedBy: { issuer: flow.issuer, entityId: flow.entityId },
        metadataStatus() {
          const { metadata, ...refresh } = flow.status;
          return { ...refresh, expiresAt: metadata && endOf(metadata) };
        },
      },
      close: () => flow.close(),
      begin: (state, ask) => flow.begin(state, ask),
      async finish(params, pending) {
        const login = await flow.finish(params, pending);
        const isAddress = valuesOf(login.attributes, 'mail').some(
          (mail) => mail.toLowerCase() === login.subject.toLowerCase(),
        );
        const format = login.nameId?.nameIDFormat;
        if (subjectAttribute || (format === PERSISTENT && !isAddress))
          return {
            ...login,
            qualifiers: qualifiersOf(login, flow, options),
            providerSessions: sessionsOf(login),
          };
        // A transient one would make new keys at each login, and an address may pass to someone else.
        throw new StuckError(
          'ERR_STUCK_OWNER',
          `The IdP's NameID ${isAddress ? 'is an e-mail address' : `has the format ${quote(format)}`}, and may change. ` +
            'Have it send a persistent id, or set subjectAttribute.',
        );
      },
      async readLogout(req, params, useMessage) {
        const query = req.method === 'POST' ? undefined : targetOf(req).query;
        const { nameId, sessionIndexes, ...rest } = await flow.readLogoutRequest(
          params,
          query,
          useMessage,
        );
        return { ...rest, user: nameId, sessionIds: sessionIndexes };
      },
      async answerLogout(replyTo, { isComplete }) {
        const answer = await flow.answerLogout(
          replyTo as SamlLogoutRequest['replyTo'],
          isComplete || 'partial',
        );
        return answer && { redirect: answer.url, fields: answer.fields };
      },
    };
  });
}

/** Logs users in at an OpenID Connect provider. */
export function oidcService(options: OidcServiceOptions): AuthenticationService {
  checkOptionNames(options, [...NAMES, ...OIDC_PARTY_OPTIONS], 'oidcService');
  return upstream('oidc', options, ({ url }) => {
    const flow = new OidcFlow(options, url, options.requiredContext);
    return {
      opened: {
        identifiedBy: {
          issuer: new URL(options.issuer).href,
          clientId: options.clientId,
          // OpenID Connect Core §8.1: a pairwise subject is computed from this.
          redirectHost: new URL(url).hostname,
        },
      },
      begin: (state, ask) => flow.begin(state, ask),
      async finish(params, pending) {
        const login = await flow.finish(params, pending);
        const { subject, sessionId: id } = login;
        // A logout token may name the session alone.
        const bySession = id ? [{ user: `sid ${id}` }] : [];
        return { ...login, providerSessions: [{ user: `sub ${subject}`, id }, ...bySession] };
      },
      async readLogout(_, params, useMessage) {
        const { id, subject, sessionId, expiresAt } = await flow.readLogoutToken(
          params.get('logout_token') ?? '',
        );
        const user = subject ? `sub ${subject}` : `sid ${String(sessionId)}`;
        if (!(await useMessage(options.issuer, id, expiresAt, user)))
          throw new StuckError('ERR_STUCK_REPLAY', 'The logout token has been used before.');
        return { user, sessionIds: sessionId ? [sessionId] : [] };
      },
    };
  });
}

function upstream(
  id: string,
  options: UpstreamOptions,
  flowAt: (place: ServicePlace) => Upstream,
): AuthenticationService {
  const { requiredContext = [''] } = options;
  if (!Array.isArray(requiredContext) || requiredContext.length === 0) {
    throw new StuckError('ERR_STUCK_OPTION', 'requiredContext must list at least one class.');
  }
  let flow: Upstream;
  let close: Upstream['close'];
  let used: LoginState;
  return {
    ...describe(options, {
      id,
      name: 'Your organisation',
      attributes: ['mail', 'displayName', 'givenName', 'sn'],
    }),
    isProxy: true,
    open(place) {
      flow = flowAt(place);
      close = flow.close;
      const scope = { sp: place.url, idp: undefined, requestLifetimeMs: 0 };
      used = storedState(place.state ?? new MemoryStateStore(), scope);
      const [{ opened }, { subjectAttribute = '' }] = [flow, options];
      return { ...opened, identifiedBy: { ...opened.identifiedBy, subjectAttribute } };
    },
    close: () => close?.(),
    readLogout: (req, params) =>
      flow.readLogout(req, params, (...message) => used.useMessage(...message)),
    answerLogout: (replyTo, outcome) => flow.answerLogout?.(replyTo, outcome),
    async authenticate({ params, state, memory, fresh, proxyCount }) {
      if (!params) {
        const { url, fields, pending } = await flow.begin(state, { fresh, proxyCount });
        Object.assign(memory, { pending, startedAt: Date.now() });
        return { redirect: url, fields };
      }
      const login = await flow.finish(params, memory.pending as Pending);
      checkContext(login, options);
      const instant = instantOf(login, fresh ? Number(memory.startedAt) : undefined);
      const others = new Set(login.authorities?.filter((each) => each && each !== login.issuer));
      return {
        proof: {
          issuer: login.issuer,
          subject: subjectOf(login, options),
          qualifiers: login.qualifiers,
          attributes: login.attributes,
          isIncomplete: login.isIncomplete,
          instant,
          expiresAt: login.expiresAt,
          proxyRestrictions: login.proxyRestrictions,
          authorities: [...others, login.issuer],
          providerSessions: login.providerSessions,
        },
      };
    },
  };
}

function loggingTo(log: NonNullable<ServicePlace['log']>): Listener {
  return {
    onFailure: ({ message }) => log('error', 'metadata refresh failed', message),
    onChange(metadata, before) {
      const [now, earlier] = [metadata, before].map((each) => fingerprintsOf(each).join(', '));
      if (now === earlier) return;
      const message = `The IdP's signing certificates now have the SHA-256 fingerprints ${String(now)}.`;
      log('warn', 'certificates changed', message);
    },
  };
}

function sessionsOf({ nameId, assertion }: SamlLogin): ProviderSession[] {
  if (!nameId) return [];
  const { nameID: user, ...qualifiers } = nameId;
  return [{ user, qualifiers, id: readSessionIndex(assertion) }];
}

function subjectOf(
  { subject, attributes }: ProviderLogin,
  { subjectAttribute }: UpstreamOptions,
): string {
  if (subjectAttribute === undefined) return subject;
  const [value, ...more] = valuesOf(attributes, subjectAttribute);
  if (value && more.length === 0) return value;
  throw new StuckError(
    'ERR_STUCK_OWNER',
    `The provider must send exactly one value of ${quote(subjectAttribute)}.`,
  );
}

/**
 * The qualifiers of the NameID that names the user, which may be an attribute's value, as eduPersonTargetedID is.
 * One that is left out means the IdP or us (SAML Core §8.3.7), so an IdP that begins to state it changes nothing.
 */
function qualifiersOf(
  { nameId, assertion }: SamlLogin,
  { issuer, entityId }: SamlFlow,
  { subjectAttribute }: UpstreamOptions,
): Proof['qualifiers'] {
  let stated = [nameId?.nameQualifier, nameId?.spNameQualifier];
  if (subjectAttribute !== undefined) {
    const [, [value] = []] =
      readAttributes(assertion).find(([name]) =>
        [name, commonName(name)].includes(subjectAttribute),
      ) ?? [];
    const element = child(value, saml, 'NameID');
    stated = ['NameQualifier', 'SPNameQualifier'].map(
      (name) => element && attribute(element, name),
    );
  }
  return { NameQualifier: stated[0] || issuer, SPNameQualifier: stated[1] || entityId };
}

function checkContext(
  { contextClass = '' }: ProviderLogin,
  { requiredContext }: UpstreamOptions,
): void {
  if (!requiredContext || requiredContext.includes(contextClass)) return;
  throw new Refused('refused.context');
}

/** The user can take the demand for a new login out of the URL, so it is the answer that counts. */
function instantOf({ instant }: ProviderLogin, freshSince: number | undefined): number {
  // A login of unknown age must not pass for a recent one.
  if (freshSince === undefined) return instant ?? Date.now() - RECENT_MS;
  if (instant !== undefined && instant >= freshSince - CLOCK_SKEW_MS) return Date.now();
  throw new Refused('refused.notFresh');
}
