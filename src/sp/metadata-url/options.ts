import type { X509Certificate } from 'node:crypto';
import { StuckError } from '../../errors';
import {
  readAllCertificates,
  readCertificates,
  type CertificateInput,
} from '../../input/certificate';
import { resolveLimits, type Limits } from '../../limits';

/** How to fetch an IdP's metadata, in place of `idpMetadata`. Never take these from a user. */
export interface MetadataUrlOptions {
  /** The https URL of the IdP's metadata, which is fetched and kept up to date. It needs `idpIssuer`. */
  idpMetadataUrl?: string;
  /** The fetched metadata must be signed with the key of one of these certificates. */
  idpMetadataCert?: CertificateInput | readonly CertificateInput[];
  /** The authorities that may vouch for the URL's server. Default: those that Node trusts. */
  idpMetadataCa?: CertificateInput | readonly CertificateInput[];
  /** The time between two fetches. Default: one hour. */
  idpMetadataRefreshMs?: number;
  /** The time that one fetch may take in all. Default: 10 seconds. */
  idpMetadataTimeoutMs?: number;
}

export const METADATA_URL_OPTIONS = [
  'idpMetadataUrl',
  'idpMetadataCert',
  'idpMetadataCa',
  'idpMetadataRefreshMs',
  'idpMetadataTimeoutMs',
] as const;

/** Those options, checked and parsed. */
export interface MetadataSource {
  readonly url: URL;
  /** The URL for messages, without a query that may hold a token. */
  readonly name: string;
  readonly entityId: string;
  readonly signers: readonly X509Certificate[] | undefined;
  readonly authorities: readonly X509Certificate[] | undefined;
  readonly refreshMs: number;
  readonly timeoutMs: number;
  readonly limits: Limits;
}

// Node runs a longer timer at once.
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Gives `undefined` if the options name no URL. */
export function readMetadataSource(
  options: MetadataUrlOptions & {
    idpMetadata?: unknown;
    idpIssuer?: string;
    limits?: Partial<Limits>;
  },
): MetadataSource | undefined {
  const { idpMetadataUrl, idpIssuer: entityId } = options;
  if (idpMetadataUrl === undefined) {
    const idle = METADATA_URL_OPTIONS.find((name) => options[name] !== undefined);
    if (idle) throw refuse(`${idle} has no effect without idpMetadataUrl.`);
    return undefined;
  }
  const url = typeof idpMetadataUrl === 'string' ? URL.parse(idpMetadataUrl) : null;
  if (url?.protocol !== 'https:' || url.username || url.password)
    throw refuse('idpMetadataUrl must be an https URL, with no user name or password.');
  if (options.idpMetadata !== undefined)
    throw refuse('Give idpMetadata or idpMetadataUrl, not both.');
  if (typeof entityId !== 'string' || !entityId.trim()) {
    throw refuse(
      'idpMetadataUrl needs idpIssuer, so that no other IdP can take over. Set it to the entityID in that metadata.',
    );
  }
  const duration = (
    name: 'idpMetadataRefreshMs' | 'idpMetadataTimeoutMs',
    usual: number,
  ): number => {
    const value = options[name] ?? usual;
    if (Number.isInteger(value) && value >= 1 && value <= MAX_TIMER_MS) return value;
    throw refuse(`${name} must be a whole number of milliseconds, up to 24 days.`);
  };
  const certificates = (
    name: 'idpMetadataCert' | 'idpMetadataCa',
    read: (input: CertificateInput, option: string) => X509Certificate[],
  ): readonly X509Certificate[] | undefined => {
    // An unset variable must not switch a check off.
    if (!(name in options)) return undefined;
    const found = [options[name] ?? []].flat().flatMap((each) => read(each, name));
    if (found.length > 0) return found;
    throw refuse(`${name} has no certificate. Give one, or leave the option out.`);
  };
  return {
    url,
    name: url.origin + url.pathname,
    entityId: entityId.trim(),
    signers: certificates('idpMetadataCert', readCertificates),
    authorities: certificates('idpMetadataCa', readAllCertificates),
    refreshMs: duration('idpMetadataRefreshMs', 3_600_000),
    timeoutMs: duration('idpMetadataTimeoutMs', 10_000),
    limits: resolveLimits(options.limits),
  };
}

function refuse(message: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', message);
}
