import { quote } from '../errors';
import { warn } from '../warn';
import { parseTime } from '../xml/simple-types';
import { attribute, type XmlElement } from '../xml/tree';

/** Whose metadata it is, and when it ends. */
export interface Validity {
  readonly entityId: string;
  /** The earliest `validUntil` of the role, the entity and the groups around it, in milliseconds. */
  readonly validUntil?: number;
}

/** SAML Metadata §2.3.1: an element's `validUntil` holds for all that it contains. */
export function earliestValidUntil(holders: readonly XmlElement[]): number | undefined {
  const times = holders
    .map((each) => parseTime(attribute(each, 'validUntil') ?? ''))
    .filter((time) => !Number.isNaN(time));
  return times.length > 0 ? Math.min(...times) : undefined;
}

/** What to tell the operator, if the metadata has expired. */
export function expiryNotice({ entityId, validUntil }: Validity): string | undefined {
  if (validUntil === undefined || Date.now() < validUntil) return undefined;
  return (
    `The metadata of ${quote(entityId)} expired at ${new Date(validUntil).toISOString()} ` +
    '(validUntil), so its certificates and endpoints may be out of date. Get a new copy.'
  );
}

/** When an IdP's metadata runs out: at its `validUntil`, or with the last of its signing certificates. */
export function endOf({
  validUntil = Infinity,
  signingCertificates,
}: Validity & { readonly signingCertificates: readonly { validTo: string }[] }): number {
  const ends = signingCertificates.map(({ validTo }) => Date.parse(validTo));
  return Math.min(validUntil, Math.max(...ends));
}

const warned = new Set<string>();

/**
 * Warns once, however often it is called. Expired metadata is still used: several libraries write
 * a `validUntil` two days ahead, and a refusal would lock every user out of their keys.
 */
export function warnIfExpired(metadata: Validity): void {
  const notice = expiryNotice(metadata);
  if (!notice || warned.has(notice)) return;
  warned.add(notice);
  warn('STUCK_METADATA_EXPIRED', notice);
}
