import type { Profile } from '@node-saml/node-saml';
import { StuckError } from '../../errors';
import { isTokenKey } from '../../format/token-key';
import type { CertificateInput } from '../../input/certificate';
import { readMetadata, type EntityMetadata } from '../../input/metadata';
import { readPrivateKey } from '../../input/private-key';
import type { Input } from '../../input/text';
import { resolveLimits, type Limits } from '../../limits';
import { MemoryStateStore } from '../../store/memory-state';
import { saml } from '../../xml/namespaces';
import { child, elements, text, type XmlElement } from '../../xml/tree';
import { METADATA_URL_OPTIONS, type MetadataUrlOptions } from '../metadata-url/options';
import type { Outgoing } from '../strategy/bindings';
import { readLiveConfig, type Keeping, type LiveConfig } from '../strategy/live-config';
import type { Login } from '../strategy/login';
import type { LoginState } from '../strategy/login-state';
import { sessionIndexesOf } from '../strategy/logout';
import { qualifiersOf, type Qualifiers } from '../strategy/name-id';
import { ServiceProvider } from '../strategy/service-provider';
import { readAttributes, readAuthentication, type Authentication } from '../strategy/statements';
import type { UnwrapKeyInput } from '../unwrap-key';
import { withCommonNames } from './attributes';
import type { Demands, Departure, LoginFlow, Pending, ProviderLogin } from './flow';

export interface SamlPartyOptions {
  /** The IdP's metadata. */
  idpMetadata: Input;
  /** The IdP's entity ID. It picks one IdP out of metadata with several. */
  idpIssuer?: string;
  /** Our entity ID. Default: the URL of our metadata. */
  entityId?: string;
  /** Decrypts assertions and unwraps keys: several during a rollover. The first also signs our requests, if it is RSA and in no token. */
  privateKey?: UnwrapKeyInput | readonly UnwrapKeyInput[];
  /** The certificate of each, in the same order. */
  certificate?: CertificateInput | readonly CertificateInput[];
  /** Unwraps keys in place of `privateKey`. Give a post-quantum key here. */
  unwrapKey?: UnwrapKeyInput | readonly UnwrapKeyInput[];
  limits?: Partial<Limits>;
}

/** The same, where `idpMetadataUrl` may take the place of `idpMetadata`. */
export interface AnySamlPartyOptions extends Partial<SamlPartyOptions>, MetadataUrlOptions {}

export const SAML_PARTY_OPTIONS = [
  'idpMetadata',
  ...METADATA_URL_OPTIONS,
  'idpIssuer',
  'entityId',
  'privateKey',
  'certificate',
  'unwrapKey',
  'limits',
];

interface Place extends Keeping {
  readonly metadataUrl: string;
  readonly callbackUrl: string;
  readonly logoutUrl?: string;
  readonly nameIdFormat?: string;
  readonly contextClasses?: readonly string[];
}

export type SamlLogin = ProviderLogin & Login & Authentication;

export interface SamlLogoutRequest {
  readonly nameId: string;
  readonly qualifiers: Qualifiers;
  readonly sessionIndexes: readonly string[];
  readonly replyTo: { readonly id: string; readonly relayState: string };
}

export class SamlFlow implements LoginFlow {
  readonly issuer: string;
  /** Our own entity ID at that IdP. */
  readonly entityId: string;
  readonly metadata: string;
  readonly limits: Limits;
  readonly #config: LiveConfig;
  readonly #given: EntityMetadata | undefined;
  readonly #logoutUrl: string | undefined;

  constructor(options: AnySamlPartyOptions, place: Place) {
    const { idpMetadata, idpMetadataUrl, idpIssuer, privateKey, certificate } = options;
    if ((privateKey === undefined) !== (certificate === undefined)) {
      throw new StuckError('ERR_STUCK_OPTION', 'Give privateKey and certificate together.');
    }
    const limits = (this.limits = resolveLimits(options.limits));
    const wanted = { role: 'idp', entityId: idpIssuer, limits } as const;
    this.#given = idpMetadataUrl
      ? undefined
      : readMetadata(idpMetadata as Input, 'idpMetadata', wanted);
    const [[first], [publicCert]] = [[privateKey].flat(), [certificate].flat()];
    const key =
      first === undefined || isTokenKey(first) ? undefined : readPrivateKey(first, 'privateKey');
    const fetching = METADATA_URL_OPTIONS.filter((name) => name in options);
    this.issuer = this.#given?.entityId ?? String(idpIssuer).trim();
    this.entityId = options.entityId ?? place.metadataUrl;
    this.#config = readLiveConfig(
      {
        ...(Object.fromEntries(
          fetching.map((name) => [name, options[name]]),
        ) as MetadataUrlOptions),
        idpMetadata: this.#given?.xml ?? idpMetadata,
        idpIssuer: this.#given ? undefined : idpIssuer,
        issuer: this.entityId,
        callbackUrl: place.callbackUrl,
        limits,
        decryptionPvk: privateKey,
        unwrapKey: options.unwrapKey,
        decryptionCert: certificate,
        ...(key?.asymmetricKeyType === 'rsa' && { privateKey: key, publicCert }),
        identifierFormat: place.nameIdFormat ?? null,
        disableRequestedAuthnContext: !place.contextClasses,
        authnContext: place.contextClasses && [...place.contextClasses],
        acceptedClockSkewMs: 60_000,
      },
      new MemoryStateStore(),
      place,
    );
    const { own, fetched } = this.#config;
    // Fetched metadata may gain a logout endpoint at any time.
    const logoutCallbackUrl = (fetched ?? own.logoutService) ? place.logoutUrl : undefined;
    this.#logoutUrl = logoutCallbackUrl;
    try {
      this.metadata = new ServiceProvider({
        ...own,
        saml: { ...own.saml, logoutCallbackUrl },
      }).generateServiceProviderMetadata();
    } catch (error) {
      void this.close();
      throw error;
    }
  }

  /** The IdP's metadata that is in use, and how its refresh goes if it has one. */
  get status(): { metadata?: EntityMetadata; fetchedAt?: number; isFailing?: boolean } {
    return this.#config.fetched?.status ?? { metadata: this.#given };
  }

  /** Stops refreshing the IdP's metadata. */
  async close(): Promise<void> {
    await this.#config.fetched?.close();
  }

  async begin(state: string, { fresh, proxyCount }: Demands): Promise<Departure> {
    const pending = {};
    const provider = await this.provider(pending, { forceAuthn: fresh, proxyCount });
    return { ...(await provider.loginRequest(state)), pending };
  }

  async finish(params: URLSearchParams, pending: Pending): Promise<SamlLogin> {
    const provider = await this.provider(pending);
    const login = await provider.validateLogin(params.get('SAMLResponse'));
    const attributes = readAttributes(login.assertion).map(
      ([name, values]) => [name, values.flatMap(toText)] as const,
    );
    return {
      ...login,
      ...readAuthentication(login.assertion),
      subject: login.nameId?.nameID ?? '',
      attributes: withCommonNames(attributes),
    };
  }

  /** Checks the IdP's own request to log a user out. `query` is as it was sent, unless the request was posted. */
  async readLogoutRequest(
    params: URLSearchParams,
    query: string | undefined,
    useMessage: LoginState['useMessage'],
  ): Promise<SamlLogoutRequest> {
    const provider = await this.provider({}, { useMessage });
    const { profile, relayState = '' } =
      query === undefined
        ? {
            ...(await provider.validatePostRequestAsync(Object.fromEntries(params))),
            relayState: params.get('RelayState') ?? '',
          }
        : await provider.validateRedirectAsync(query);
    if (!profile)
      throw new StuckError('ERR_STUCK_MESSAGE', 'A SAMLRequest must be a LogoutRequest.');
    return {
      nameId: profile.nameID,
      qualifiers: qualifiersOf(profile),
      sessionIndexes: sessionIndexesOf(profile),
      replyTo: { id: String(profile.ID), relayState },
    };
  }

  /** Gives `undefined` if the IdP has no endpoint for the answer. */
  async answerLogout(
    { id, relayState }: SamlLogoutRequest['replyTo'],
    outcome: true | 'partial',
  ): Promise<Outgoing | undefined> {
    const provider = await this.provider({});
    if (!provider.hasLogout) return undefined;
    return provider.logoutResponse({ ID: id } as Profile, outcome, relayState);
  }

  /**
   * For one exchange: it notes its request's id in `pending`, and accepts answers to that alone.
   * An assertion names its request, which the caller lets succeed once. A `LogoutRequest` answers
   * none, so whoever takes one must give `useMessage`.
   */
  async provider(
    pending: Record<string, string>,
    {
      forceAuthn = false,
      proxyCount,
      useMessage = async () => true,
    }: { forceAuthn?: boolean; proxyCount?: number; useMessage?: LoginState['useMessage'] } = {},
  ): Promise<ServiceProvider> {
    const config = (await this.#config.fetched?.current()) ?? this.#config.own;
    return new ServiceProvider({
      ...config,
      saml: {
        ...config.saml,
        logoutCallbackUrl: this.#logoutUrl,
        forceAuthn,
        ...(proxyCount !== undefined && { scoping: { proxyCount } }),
      },
      state: {
        addRequest: async (id) => void (pending.requestId = id),
        takeRequest: async (id) => id === pending.requestId,
        useMessage,
      },
    });
  }
}

/** Of the values that are elements, only a NameID has a text form. eduPersonTargetedID is one. */
function toText(value: XmlElement): string | [] {
  return text(elements(value).length > 0 ? child(value, saml, 'NameID') : value) ?? [];
}
