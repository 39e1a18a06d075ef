import type { X509Certificate } from 'node:crypto';
import type { TrustedKey } from '../../xml/verify';
import type { SamlOptions } from '@node-saml/node-saml';
import { StuckError } from '../../errors';
import { resolveLimits, type Limits } from '../../limits';
import type { StateStore } from '../../store/state-store';
import type { OpenOptions } from '../unwrap';
import type { UnwrapKey } from '../unwrap-key';
import { checkOptions } from './check-options';
import { readIdp, type LogoutService } from './idp';
import { cachedState, storedState, type LoginState } from './login-state';
import type { ServiceProviderOptions } from './options';
import { readOwnKeys } from './own-keys';

type Settled =
  | 'issuer'
  | 'callbackUrl'
  | 'acceptedClockSkewMs'
  | 'wantAssertionsSigned'
  | 'wantAuthnResponseSigned'
  | 'signatureAlgorithm'
  | 'digestAlgorithm';

/** The options, checked and parsed. */
export interface Config {
  /** What node-saml is given. */
  readonly saml: Partial<SamlOptions> & Required<Pick<SamlOptions, Settled>>;
  readonly idpCertificates: () => Promise<readonly TrustedKey[]>;
  /** Fetches the IdP's metadata early, if it comes from a URL, and gives the certificates that hold then. */
  readonly newerCertificates?: () => Promise<readonly TrustedKey[]>;
  readonly logoutService: LogoutService | undefined;
  readonly logoutRequestMaxAgeMs: number;
  readonly allowSha1: boolean;
  readonly decryptionKeys: readonly UnwrapKey[];
  readonly decryptionCertificates: readonly X509Certificate[];
  readonly opening: OpenOptions;
  readonly requiredKeys: readonly string[];
  readonly allowIdpInitiated: boolean;
  readonly tracksRequests: boolean;
  readonly refusesReplays: boolean;
  readonly state: LoginState;
  readonly limits: Limits;
}

// node-saml waits 8 hours, and each answer is remembered for as long.
const REQUEST_LIFETIME_MS = 60 * 60 * 1000;
const LOGOUT_REQUEST_MAX_AGE_MS = 5 * 60 * 1000;

/** @param memory Holds the state when the options name no store. */
export function readConfig(given: Partial<ServiceProviderOptions>, memory: StateStore): Config {
  const options = checkOptions(given);
  const limits = resolveLimits(options.limits);
  const { idpCertificates, logoutService, ...idp } = readIdp(options, limits);
  const own = readOwnKeys(options);
  const { issuer, audience = issuer } = options;
  const inResponseTo: string = options.validateInResponseTo ?? 'always';
  return {
    saml: {
      ...options,
      ...idp,
      logoutUrl: logoutService?.url,
      ...own.signing,
      // These stay with us. node-saml would only keep a printable copy, or check them twice.
      ...{ idpCert: undefined, idpMetadata: undefined, store: undefined },
      ...{ decryptionPvk: undefined, unwrapKey: undefined, decryptionCert: undefined },
      rejectReplayedAssertions: false,
      acceptedClockSkewMs: options.acceptedClockSkewMs ?? 0,
      wantAssertionsSigned: options.wantAssertionsSigned ?? true,
      // Entra ID and AD FS sign only the assertion, which is all that we read.
      wantAuthnResponseSigned: options.wantAuthnResponseSigned ?? false,
      signatureAlgorithm: options.signatureAlgorithm ?? 'sha256',
      digestAlgorithm: options.digestAlgorithm ?? 'sha256',
    },
    idpCertificates,
    logoutService,
    logoutRequestMaxAgeMs: options.logoutRequestMaxAgeMs ?? LOGOUT_REQUEST_MAX_AGE_MS,
    allowSha1: options.unsafeAllowSha1 ?? false,
    decryptionKeys: own.decryptionKeys,
    decryptionCertificates: own.decryptionCertificates,
    opening: {
      keys: own.unwrapKeys,
      audience: audience === false ? undefined : audience,
      requireConfirmation: options.requireConfirmation ?? true,
      limits,
    },
    requiredKeys: options.requiredKeys ?? [],
    allowIdpInitiated: options.allowIdpInitiated ?? inResponseTo !== 'always',
    tracksRequests: inResponseTo !== 'never',
    refusesReplays: options.rejectReplayedAssertions ?? true,
    state: readState(options, idp.idpIssuer, memory),
    limits,
  };
}

function readState(
  options: ServiceProviderOptions,
  idp: string | undefined,
  memory: StateStore,
): LoginState {
  const { store, cacheProvider, requestIdExpirationPeriodMs = REQUEST_LIFETIME_MS } = options;
  const scope = { sp: options.issuer, idp, requestLifetimeMs: requestIdExpirationPeriodMs };
  if (store && cacheProvider) {
    throw new StuckError('ERR_STUCK_OPTION', 'Set either store or cacheProvider, not both.');
  }
  const state = storedState(store?.state ?? memory, scope);
  if (cacheProvider) return cachedState(cacheProvider, scope, state);
  // The application's own ids must go out as they are, so they are stored instead.
  return options.generateUniqueId ? { ...state, signRequest: undefined } : state;
}
