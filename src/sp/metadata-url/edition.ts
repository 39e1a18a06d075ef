// Whether a fetched document may take the place of the one in use. Nothing here does I/O.
import { quote, StuckError } from '../../errors';
import { metadataIn, parseMetadata, type EntityMetadata } from '../../input/metadata';
import { md } from '../../xml/namespaces';
import { parseTime } from '../../xml/simple-types';
import { attribute, child, vocabulary } from '../../xml/tree';
import { verifySignature } from '../../xml/verify';
import type { MetadataSource } from './options';

const mdrpi = vocabulary('mdrpi', 'urn:oasis:names:tc:SAML:metadata:rpi');

const MAX_REMEMBERED = 200;

/** One state of an IdP's metadata. */
export interface Edition {
  /** As it was fetched, with its signature. */
  readonly document: string;
  readonly metadata: EntityMetadata;
  /** The `creationInstant` of its `PublicationInfo`, which federations state. */
  readonly createdAt: number | undefined;
  /** The fingerprint of each signing certificate so far, in the order of their first appearance. */
  readonly history: readonly string[];
}

/** Refuses a document that lacks the source's IdP, or the signature that the source asks for. */
export function readEdition(
  document: string,
  { entityId, signers, limits }: MetadataSource,
  earlier: readonly string[] = [],
): Edition {
  const parsed = parseMetadata(document, 'The document', limits);
  const root = signers ? verifySignature(document, parsed, signers, { limits }) : parsed;
  const stated = attribute(root, 'entityID')?.trim() ?? entityId;
  if (stated !== entityId)
    throw refusal(`It is for ${quote(stated)}, and idpIssuer is ${quote(entityId)}.`);
  const metadata = metadataIn(root, 'The document', { role: 'idp', entityId, limits });
  const publication = child(child(root, md, 'Extensions'), mdrpi, 'PublicationInfo');
  return {
    document,
    metadata,
    createdAt: parseTime(attribute(publication, 'creationInstant') ?? '') || undefined,
    history: [...new Set([...earlier, ...fingerprintsOf(metadata)])].slice(-MAX_REMEMBERED),
  };
}

/** Refuses a document that has expired, or that is older than `current`. */
export function checkSuccessor(next: Edition, current: Edition | undefined): void {
  const { validUntil = Infinity } = next.metadata;
  if (validUntil <= Date.now())
    throw refusal(`It expired at ${new Date(validUntil).toISOString()} (validUntil).`);
  const reason = current && whyOlder(next, current);
  if (!reason) return;
  throw refusal(
    `It seems older than the copy in use, because ${reason}. ` +
      'If the IdP meant that, add a new fragment such as #2 to idpMetadataUrl, and restart.',
  );
}

/** A signature does not say that a document is current, so an old one could bring back a stolen key. */
export function whyOlder(next: Edition, current: Edition): string | undefined {
  const dates = [
    ['creationInstant', next.createdAt, current.createdAt],
    ['validUntil', next.metadata.validUntil, current.metadata.validUntil],
  ] as const;
  for (const [name, theirs, ours] of dates) {
    if (ours === undefined || theirs === ours) continue;
    if (theirs === undefined) return `it no longer has a ${name}`;
    return theirs < ours ? `its ${name} is earlier` : undefined;
  }
  // Most IdPs date nothing. A certificate that a later one has replaced then shows an old document.
  const held = fingerprintsOf(current.metadata);
  const newest = current.history.findLastIndex((each) => held.includes(each));
  const replaced = current.history.slice(0, newest).filter((each) => !held.includes(each));
  return fingerprintsOf(next.metadata).some((each) => replaced.includes(each))
    ? 'it brings back a certificate that the IdP has replaced'
    : undefined;
}

/** Oldest first. */
export function fingerprintsOf({ signingCertificates }: EntityMetadata): string[] {
  return signingCertificates
    .toSorted((a, b) => Date.parse(a.validFrom) - Date.parse(b.validFrom))
    .map(({ fingerprint256 }) => fingerprint256);
}

function refusal(message: string): StuckError {
  return new StuckError('ERR_STUCK_METADATA', message);
}
