import { StuckError } from '../errors';
import { checkLimit, type Limits } from '../limits';
import { saml } from '../xml/namespaces';
import { attribute, child, children, elements, is, text, type XmlElement } from '../xml/tree';
import { isKeyAttribute, keyHolders } from './read-attribute';

/** Who says what about whom, to whom. A part that the assertion lacks is empty. */
export interface AssertionFacts {
  readonly issuer: string;
  readonly assertionId: string;
  readonly subject: string;
  /** The entity IDs that every `AudienceRestriction` names (SAML Core §2.5.1.4). */
  readonly audiences: readonly string[];
  /** Its `IssueInstant`, as written. Keys that version 0.1.0 stored have none. */
  readonly issuedAt?: string;
}

export function readAssertionFacts(assertion: XmlElement): AssertionFacts {
  if (!is(assertion, saml, 'Assertion')) {
    throw new StuckError('ERR_STUCK_MESSAGE', 'The XML is not a SAML 2.0 Assertion.');
  }
  const [first = [], ...others] = children(
    child(assertion, saml, 'Conditions'),
    saml,
    'AudienceRestriction',
  ).map((restriction) => children(restriction, saml, 'Audience').map((each) => text(each).trim()));
  return {
    issuer: text(child(assertion, saml, 'Issuer')) ?? '',
    assertionId: attribute(assertion, 'ID') ?? '',
    subject: text(child(child(assertion, saml, 'Subject'), saml, 'NameID')) ?? '',
    audiences: first.filter((audience) => others.every((other) => other.includes(audience))),
    issuedAt: attribute(assertion, 'IssueInstant'),
  };
}

/** The assertion's own key attributes: never those of an assertion nested in its `Advice`. */
export function findKeyAttributes(assertion: XmlElement, limits: Limits): XmlElement[] {
  const found = children(assertion, saml, 'AttributeStatement')
    .flatMap(elements)
    .filter(isKeyAttribute);
  checkKeyCount(found.flatMap(keyHolders).length, limits);
  return found;
}

export function checkKeyCount(count: number, limits: Limits): void {
  checkLimit(limits, 'maxKeys', count, 'The number of keys in the assertion');
}
