import type { KeyObject, X509Certificate } from 'node:crypto';
import { StuckError } from '../errors';
import { DEFAULT_LIMITS, type Limits } from '../limits';
import { ds, md, xenc11 } from '../xml/namespaces';
import { parseXml } from '../xml/parse';
import { booleanAttribute, trimmedAttribute } from '../xml/simple-types';
import { allBelow, child, children, elements, text, type XmlElement } from '../xml/tree';
import { serializeUpTo } from '../xml/write';
import { readCertificates } from './certificate';
import { earliestValidUntil, warnIfExpired, type Validity } from './metadata-expiry';
import { findRole, saml2Role } from './metadata-role';
import { decodeText, pathHint, type Input } from './text';
import { readXWingKey } from './x-wing-key';

export interface Endpoint {
  readonly binding: string;
  readonly location: string;
  /** Where responses go, if not to `location` (SAML Metadata §2.2.2). */
  readonly responseLocation?: string;
  readonly index?: number;
  readonly isDefault?: boolean;
}

export interface EncryptionCertificate {
  readonly certificate: X509Certificate;
  readonly methods: readonly { algorithm: string; digest?: string; mgf?: string }[];
}

/** One entity in one SAML 2.0 role. */
export interface EntityMetadata extends Validity {
  /** Its `EntityDescriptor` alone, as text and as a tree. */
  readonly xml: string;
  readonly entity: XmlElement;
  /** The role's element in `entity`. */
  readonly descriptor: XmlElement;
  readonly signingCertificates: readonly X509Certificate[];
  readonly encryptionCertificates: readonly EncryptionCertificate[];
  /** The X-Wing public keys in its extensions. */
  readonly postQuantumKeys: readonly KeyObject[];
  readonly assertionConsumerServices: readonly Endpoint[];
  readonly singleSignOnServices: readonly Endpoint[];
  /** Those of its attribute authority that take SOAP. */
  readonly attributeServices: readonly Endpoint[];
  readonly singleLogoutServices: readonly Endpoint[];
  readonly nameIdFormats: readonly string[];
  readonly authnRequestsSigned: boolean;
  readonly wantAssertionsSigned: boolean;
  readonly wantAuthnRequestsSigned: boolean;
}

// An entity that is taken out of its group repeats the group's namespaces wherever it uses them.
const MAX_GROWTH = 4;

const ROLES = { sp: 'SPSSODescriptor', idp: 'IDPSSODescriptor' };

interface Wanted {
  readonly role: keyof typeof ROLES;
  readonly entityId?: string;
  readonly limits?: Limits;
}

/** Reads metadata that this process will rely on, and warns if it has expired. */
export function readMetadata(input: Input, option: string, wanted: Wanted): EntityMetadata {
  const metadata = examineMetadata(input, option, wanted);
  warnIfExpired(metadata);
  return metadata;
}

/** The same without the warning, for a caller that reports an expiry in its own way. */
export function examineMetadata(input: Input, option: string, wanted: Wanted): EntityMetadata {
  return metadataIn(parseMetadata(input, option, wanted.limits), option, wanted);
}

/** The same from a parsed document, such as the one that a signature covers. */
export function metadataIn(root: XmlElement, option: string, wanted: Wanted): EntityMetadata {
  const { entityId, entity, descriptor, groups } = findRole(
    root,
    ROLES[wanted.role],
    wanted.entityId,
    option,
  );
  const endpoints = (name: string): Endpoint[] => children(descriptor, md, name).map(readEndpoint);
  const keys = (use: string): XmlElement[] =>
    children(descriptor, md, 'KeyDescriptor').filter(
      (key) => (trimmedAttribute(key, 'use') ?? use) === use,
    );
  return {
    entityId,
    validUntil: earliestValidUntil([...groups, entity, descriptor]),
    xml: serializeUpTo(entity, MAX_GROWTH * (wanted.limits ?? DEFAULT_LIMITS).maxMessageBytes),
    entity,
    descriptor,
    signingCertificates: distinct(
      keys('signing').flatMap((key) => certificatesOf(key, option)),
      (each) => each,
    ),
    encryptionCertificates: distinct(
      keys('encryption').flatMap((key) =>
        certificatesOf(key, option).map((certificate) => ({
          certificate,
          methods: methodsOf(key),
        })),
      ),
      (each) => each.certificate,
    ),
    postQuantumKeys: postQuantumKeysIn([...children(entity, md, 'Extensions'), descriptor], option),
    assertionConsumerServices: endpoints('AssertionConsumerService'),
    attributeServices: children(
      saml2Role(entity, 'AttributeAuthorityDescriptor'),
      md,
      'AttributeService',
    )
      .map(readEndpoint)
      .filter(({ binding }) => binding.endsWith(':2.0:bindings:SOAP')),
    singleSignOnServices: endpoints('SingleSignOnService'),
    singleLogoutServices: endpoints('SingleLogoutService'),
    nameIdFormats: children(descriptor, md, 'NameIDFormat').map((each) => text(each).trim()),
    authnRequestsSigned: booleanAttribute(descriptor, 'AuthnRequestsSigned') ?? false,
    wantAssertionsSigned: booleanAttribute(descriptor, 'WantAssertionsSigned') ?? false,
    wantAuthnRequestsSigned: booleanAttribute(descriptor, 'WantAuthnRequestsSigned') ?? false,
  };
}

export function parseMetadata(
  input: Input,
  option: string,
  limits: Limits | undefined,
): XmlElement {
  const xml = decodeText(input, option, 'ERR_STUCK_METADATA').trim();
  if (!xml.startsWith('<')) {
    const isUrl = option === 'idpMetadata' && /^https?:\/\//i.test(xml);
    const hint = isUrl ? ' To have it fetched, use idpMetadataUrl.' : pathHint(xml);
    throw new StuckError('ERR_STUCK_METADATA', `${option} is not XML.${hint}`);
  }
  try {
    return parseXml(xml, limits);
  } catch (error) {
    if (!(error instanceof StuckError)) throw error;
    const code = error.code === 'ERR_STUCK_LIMIT' ? error.code : 'ERR_STUCK_METADATA';
    throw new StuckError(code, `${option}: ${error.message}`, { cause: error });
  }
}

/** Some products leave `KeyInfo` in the wrong namespace. In a `KeyDescriptor` it has one meaning. */
function certificatesOf(key: XmlElement, option: string): X509Certificate[] {
  const named = (parent: XmlElement, name: string): XmlElement[] =>
    elements(parent).filter((each) => each.name === name);
  const texts = named(key, 'KeyInfo')
    .flatMap((info) => named(info, 'X509Data'))
    .flatMap((data) => named(data, 'X509Certificate'))
    .map((each) => text(each));
  return readCertificates(texts, `An X509Certificate in ${option}`);
}

/** At any depth and in any namespace: one that we overlooked would leave its SP with classical wrapping. */
function postQuantumKeysIn(parents: readonly XmlElement[], option: string): KeyObject[] {
  const values = parents.flatMap(allBelow).filter(({ name }) => name === 'DEREncodedKeyValue');
  return values.flatMap(
    (each) => readXWingKey('public', Buffer.from(text(each), 'base64'), option) ?? [],
  );
}

function distinct<T>(items: T[], certificateOf: (item: T) => X509Certificate): T[] {
  const fingerprints = items.map((item) => certificateOf(item).fingerprint256);
  return items.filter(
    (item, at) => fingerprints.indexOf(certificateOf(item).fingerprint256) === at,
  );
}

function methodsOf(key: XmlElement): EncryptionCertificate['methods'] {
  return children(key, md, 'EncryptionMethod').map((method) => ({
    algorithm: trimmedAttribute(method, 'Algorithm') ?? '',
    digest: trimmedAttribute(child(method, ds, 'DigestMethod'), 'Algorithm'),
    mgf: trimmedAttribute(child(method, xenc11, 'MGF'), 'Algorithm'),
  }));
}

function readEndpoint(element: XmlElement): Endpoint {
  const index = trimmedAttribute(element, 'index');
  return {
    binding: trimmedAttribute(element, 'Binding') ?? '',
    location: trimmedAttribute(element, 'Location') ?? '',
    responseLocation: trimmedAttribute(element, 'ResponseLocation') || undefined,
    index: index === undefined ? undefined : Number(index),
    isDefault: booleanAttribute(element, 'isDefault'),
  };
}
