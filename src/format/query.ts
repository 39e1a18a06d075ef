// What we add to an AttributeQuery and its answer. docs/wire-format.md has the XML.
import { saml, samlp, stuck } from '../xml/namespaces';
import { attribute, child, children, type XmlElement } from '../xml/tree';

/** The format of a NameID that names a group. */
export const GROUP_FORMAT = 'urn:saml-stuck:1:group';
/** Goes before the group's id, so that an authority that ignores the format finds no such user. */
export const GROUP_PREFIX = 'urn:saml-stuck:group:';

/** Says that the query continues the login that this assertion began. */
export function writeContinuedLogin(assertionId: string): XmlElement {
  return samlp('Extensions', {}, stuck('Login', { AssertionID: assertionId }));
}

/** The ID of the assertion whose login the query continues, if it continues one. */
export function readContinuedLogin(query: XmlElement): string | undefined {
  const login = child(child(query, samlp, 'Extensions'), stuck, 'Login');
  return login && (attribute(login, 'AssertionID') ?? '');
}

/** Names the keys that exist for one login only. No answer can carry them, and the SP keeps its own. */
export function writeKeysToKeep(names: readonly string[]): XmlElement | undefined {
  if (names.length === 0) return undefined;
  return saml('Advice', {}, ...names.map((Name) => stuck('Keep', { Name })));
}

export function readKeysToKeep(assertion: XmlElement): string[] {
  const kept = children(child(assertion, saml, 'Advice'), stuck, 'Keep');
  return kept.flatMap((each) => attribute(each, 'Name') ?? []);
}
