import type { SamlOptions } from '@node-saml/node-saml';
import type { CertificateInput } from '../../input/certificate';
import type { KeyInput } from '../../input/private-key';
import type { Input } from '../../input/text';
import type { MetadataUrlOptions } from '../metadata-url/options';
import type { UnwrapKeyInput } from '../unwrap-key';
import type { Limits } from '../../limits';
import type { StateStore } from '../../store/state-store';

type OneOrMore<T> = T | readonly T[];

/** One certificate or several, in any form that files and consoles give them. */
export type Certificates = OneOrMore<CertificateInput>;

export type IdpCertCallback = (done: (error: Error | null, idpCert?: Certificates) => void) => void;

/** Everything node-saml takes, and what it takes to receive keys. */
export interface ServiceProviderOptions
  extends
    MetadataUrlOptions,
    Partial<Omit<SamlOptions, 'idpCert' | 'decryptionPvk' | 'privateKey' | 'publicCert'>> {
  /** This SP's entity ID. */
  issuer: string;
  /** The full URL that the IdP posts its response to. */
  callbackUrl: string;
  /** The IdP's metadata. It gives `entryPoint`, `logoutUrl`, `idpIssuer` and `idpCert`. */
  idpMetadata?: Input;
  /** The IdP's signing certificates. */
  idpCert?: Certificates | IdpCertCallback;
  /** Signs this SP's requests. */
  privateKey?: KeyInput;
  /** The certificate of `privateKey`. */
  publicCert?: CertificateInput;
  /** Decrypts assertions, and unwraps keys unless `unwrapKey` is set. */
  decryptionPvk?: OneOrMore<UnwrapKeyInput>;
  /** Unwraps keys, and decrypts assertions too. Give several during a rollover. */
  unwrapKey?: OneOrMore<UnwrapKeyInput>;
  /** The certificates of those keys, which the metadata publishes for encryption. */
  decryptionCert?: Certificates;
  /** The names of keys without which a login fails. */
  requiredKeys?: readonly string[];
  /** `false` accepts keys from issuers that confirm none. Unsafe at an SP that trusts two IdPs. */
  requireConfirmation?: boolean;
  /** Accepts logins that this SP did not ask for. Default: `false`. */
  allowIdpInitiated?: boolean;
  /** Accepts signatures that use SHA-1. Default: `false`. */
  unsafeAllowSha1?: boolean;
  /** How long a `LogoutRequest` holds, the IdP's or this SP's. Default: 5 minutes. */
  logoutRequestMaxAgeMs?: number;
  /** Keeps request ids, replay records and fetched metadata. Default: this process's memory. */
  store?: { readonly state: StateStore };
  limits?: Partial<Limits>;
}

/** Typed as a record, so that the compiler notices an option that node-saml adds. */
const OPTIONS: Record<keyof ServiceProviderOptions, true> = {
  issuer: true,
  callbackUrl: true,
  idpMetadata: true,
  idpMetadataUrl: true,
  idpMetadataCert: true,
  idpMetadataCa: true,
  idpMetadataRefreshMs: true,
  idpMetadataTimeoutMs: true,
  entryPoint: true,
  idpIssuer: true,
  idpCert: true,
  unwrapKey: true,
  decryptionPvk: true,
  decryptionCert: true,
  requiredKeys: true,
  requireConfirmation: true,
  allowIdpInitiated: true,
  unsafeAllowSha1: true,
  logoutRequestMaxAgeMs: true,
  store: true,
  limits: true,
  acceptedClockSkewMs: true,
  additionalAuthorizeParams: true,
  additionalLogoutParams: true,
  additionalParams: true,
  allowCreate: true,
  attributeConsumingServiceIndex: true,
  audience: true,
  authnContext: true,
  authnRequestBinding: true,
  cacheProvider: true,
  digestAlgorithm: true,
  disableRequestAcsUrl: true,
  disableRequestedAuthnContext: true,
  forceAuthn: true,
  generateUniqueId: true,
  identifierFormat: true,
  logoutCallbackUrl: true,
  logoutUrl: true,
  maxAssertionAgeMs: true,
  metadataAttributeConsumingServices: true,
  metadataContactPerson: true,
  metadataOrganization: true,
  passive: true,
  privateKey: true,
  providerName: true,
  publicCert: true,
  racComparison: true,
  rejectReplayedAssertions: true,
  requestIdExpirationPeriodMs: true,
  samlAuthnRequestExtensions: true,
  samlLogoutRequestExtensions: true,
  scoping: true,
  signatureAlgorithm: true,
  signMetadata: true,
  skipRequestCompression: true,
  spNameQualifier: true,
  validateInResponseTo: true,
  wantAssertionsSigned: true,
  wantAuthnResponseSigned: true,
  xmlSignatureTransforms: true,
};

export const OPTION_NAMES = Object.keys(OPTIONS);
