import { quote, StuckError } from '../../errors';
import { endOf } from '../../input/metadata-expiry';
import { checkOptionNames } from '../../options';
import { commonName, valuesOf } from '../../sp/flows/attributes';
import type { LoginFlow, Pending, ProviderLogin } from '../../sp/flows/flow';
import { OIDC_PARTY_OPTIONS, OidcFlow, type OidcPartyOptions } from '../../sp/flows/oidc';
import {
  SAML_PARTY_OPTIONS,
  SamlFlow,
  type SamlLogin,
  type SamlPartyOptions,
} from '../../sp/flows/saml';
import { fingerprintsOf } from '../../sp/metadata-url/edition';
import type { Listener } from '../../sp/metadata-url/fetched';
import { readAttributes } from '../../sp/strategy/statements';
import { saml } from '../../xml/namespaces';
import { attribute, child } from '../../xml/tree';
import { RECENT_MS } from '../session';
import {
  describe,
  DESCRIPTION_OPTIONS,
  type AuthenticationService,
  type OpenedService,
  type Proof,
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
export interface OidcServiceOptions extends UpstreamOptions, OidcPartyOptions {}

type UpstreamLogin = ProviderLogin &
  Pick<Proof, 'qualifiers' | 'expiresAt' | 'proxyRestrictions' | 'authorities'>;

/** One protocol's part of an upstream service. */
interface Upstream extends LoginFlow {
  readonly opened: OpenedService;
  finish(params: URLSearchParams, pending: Pending): Promise<UpstreamLogin>;
  readonly close?: () => Promise<void>;
}

const NAMES = [...DESCRIPTION_OPTIONS, 'subjectAttribute', 'requiredContext'];
const PERSISTENT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:persistent';
const CLOCK_SKEW_MS = 60_000;

/** Logs users in at a SAML IdP. */
export function samlService(options: SamlServiceOptions): AuthenticationService {
  checkOptionNames(options, [...NAMES, ...SAML_PARTY_OPTIONS], 'samlService');
  const { subjectAttribute, requiredContext: contextClasses } = options;
  return upstream('saml', options, ({ url: callbackUrl, state, secret, log }) => {
    const flow = new SamlFlow(options, {
      callbackUrl,
      metadataUrl: `${callbackUrl}/metadata`,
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
          return { ...login, qualifiers: qualifiersOf(login, flow, options) };
        // A transient one would make new keys at each login, and an address may pass to someone else.
        throw new StuckError(
          'ERR_STUCK_OWNER',
          `The IdP's NameID ${isAddress ? 'is an e-mail address' : `has the format ${quote(format)}`}, and may change. ` +
            'Have it send a persistent id, or set subjectAttribute.',
        );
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
      finish: (params, pending) => flow.finish(params, pending),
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
      const [{ opened }, { subjectAttribute = '' }] = [flow, options];
      return { ...opened, identifiedBy: { ...opened.identifiedBy, subjectAttribute } };
    },
    close: () => close?.(),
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
          instant,
          expiresAt: login.expiresAt,
          proxyRestrictions: login.proxyRestrictions,
          authorities: [...others, login.issuer],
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
  throw new StuckError(
    'ERR_STUCK_DENIED',
    'Your provider logged you in, but not in the way that is required here.',
  );
}

/** The user can take the demand for a new login out of the URL, so it is the answer that counts. */
function instantOf({ instant }: ProviderLogin, freshSince: number | undefined): number {
  // A login of unknown age must not pass for a recent one.
  if (freshSince === undefined) return instant ?? Date.now() - RECENT_MS;
  if (instant !== undefined && instant >= freshSince - CLOCK_SKEW_MS) return Date.now();
  throw new StuckError(
    'ERR_STUCK_DENIED',
    'A new login is needed, and your provider did not confirm one.',
  );
}
