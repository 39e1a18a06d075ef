import { quote, StuckError } from '../errors';
import {
  findKeyAttributes,
  readAssertionFacts,
  type AssertionFacts,
} from '../format/read-assertion';
import { resolveLimits, type Limits } from '../limits';
import { checkOptionNames, isTextList } from '../options';
import { parseXml } from '../xml/parse';
import type { XmlElement } from '../xml/tree';
import { serialize } from '../xml/write';

export { isKeyAttribute } from '../format/read-attribute';

/** A profile from node-saml or passport-saml. Only the verified assertion is read from it. */
export interface VerifiedProfile {
  getAssertionXml?(): string;
}

/**
 * The keys of one login, still wrapped, as plain JSON. It no longer carries the signature, so
 * keep it where the user cannot change it: in a server-side session.
 */
export interface WrappedKeys extends AssertionFacts {
  readonly format: 1;
  /** The XML of each attribute that holds keys. */
  readonly attributes: readonly string[];
  /** After an OpenID Connect login: the ID token's JWEs. `attributes` is then empty. */
  readonly jwes?: readonly string[];
}

/** Takes the keys out of a verified login without opening them. `unwrapKeys` opens them later. */
export function extractKeys(
  profile: VerifiedProfile,
  options: { limits?: Partial<Limits> } = {},
): WrappedKeys {
  checkOptionNames(options, ['limits'], 'extractKeys');
  const limits = resolveLimits(options.limits);
  const assertion = verifiedAssertion(profile, limits);
  return toWrappedKeys(readAssertionFacts(assertion), findKeyAttributes(assertion, limits));
}

export function verifiedAssertion(profile: unknown, limits: Limits): XmlElement {
  const given = (profile ?? {}) as VerifiedProfile;
  const xml = typeof given.getAssertionXml === 'function' ? given.getAssertionXml() : undefined;
  if (typeof xml !== 'string') {
    throw new StuckError(
      'ERR_STUCK_UNSIGNED',
      'Keys are read only from a verified assertion. Pass the profile as node-saml returned it; ' +
        'to unwrap later, store extractKeys(profile) in the session and pass that.',
    );
  }
  // node-saml prints a signed &#xD; in text as a bare CR, which a parser would make a line feed.
  return parseXml(
    xml.trim().replace(/>[^<]+/g, (text) => text.replaceAll('\r', '&#xD;')),
    limits,
  );
}

export function toWrappedKeys(facts: AssertionFacts, found: readonly XmlElement[]): WrappedKeys {
  const { issuer, assertionId, subject, audiences, issuedAt } = facts;
  return {
    format: 1,
    issuer,
    assertionId,
    subject,
    audiences,
    issuedAt,
    attributes: found.map(serialize),
  };
}

/** Checks what came back from a session store. */
export function parseWrappedKeys(stored: Partial<Record<keyof WrappedKeys, unknown>>): WrappedKeys {
  const { format, issuer, assertionId, subject, audiences, attributes, jwes = [] } = stored;
  if (format !== 1) {
    throw new StuckError(
      'ERR_STUCK_FORMAT_VERSION',
      `The wrapped keys have format ${quote(format)}, and this release reads 1. Upgrade saml-stuck.`,
    );
  }
  if (![[issuer, assertionId, subject], audiences, attributes, jwes].every(isTextList)) {
    throw new StuckError(
      'ERR_STUCK_KEY_FORMAT',
      'The wrapped keys are incomplete. Store the result of extractKeys() whole.',
    );
  }
  return stored as WrappedKeys;
}
