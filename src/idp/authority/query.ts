import { quote, StuckError } from '../../errors';
import { GROUP_FORMAT, GROUP_PREFIX, readContinuedLogin } from '../../format/query';
import { checkKeyCount } from '../../format/read-assertion';
import { checkLimit, type Limits } from '../../limits';
import { saml, stuck } from '../../xml/namespaces';
import { trimmedAttribute } from '../../xml/simple-types';
import { attribute, child, children, text, type XmlElement } from '../../xml/tree';

/** What a verified `AttributeQuery` asks. */
export interface Query {
  readonly id: string;
  readonly nameId: XmlElement;
  /** Set if the subject is a group, and no user. */
  readonly group: string | undefined;
  /** The ID of the assertion whose login this query claims to continue. */
  readonly continues: string | undefined;
  /** By the key's name. Empty: whatever the release rule allows. */
  readonly wanted: ReadonlyMap<string, Wanted>;
}

interface Wanted {
  readonly version: number | undefined;
  readonly publicOnly: boolean;
}

/** The query's whole ID, if a refusal can name it in `InResponseTo` and still fit the schema. */
export function idToAnswer(query: XmlElement, limits: Limits): string | undefined {
  const id = readId(query, limits);
  return /^[a-z_][\w.-]*$/i.test(id) ? id : undefined;
}

function readId(query: XmlElement, limits: Limits): string {
  const id = trimmedAttribute(query, 'ID') ?? '';
  checkLimit(limits, 'maxIdLength', id.length, 'The length of the ID');
  return id;
}

export function readQuery(query: XmlElement, limits: Limits): Query {
  const nameId = child(child(query, saml, 'Subject'), saml, 'NameID');
  if (!nameId || text(nameId) === '') throw malformed('needs a Subject with a NameID');
  // STUCK Appendix A: the key's name is an attribute's name, or a value of `requestKey`.
  const asked = children(query, saml, 'Attribute').flatMap((each) => {
    const name = attribute(each, 'Name') ?? '';
    if (name !== 'requestKey') return [[name, wantedBy(each)] as const];
    const values = children(each, saml, 'AttributeValue');
    if (values.length === 0) throw malformed('has a requestKey that names no key');
    return values.map((value) => [text(value), wantedBy(value, each)] as const);
  });
  checkKeyCount(asked.length, limits);
  const wanted = new Map(asked);
  if (wanted.size < asked.length) throw malformed('asks for one key twice');
  const [group, continues] = [groupIn(nameId), readContinuedLogin(query)];
  if (group !== undefined && continues !== undefined)
    throw malformed('names a group, which has no login to continue');
  return { id: readId(query, limits), nameId, group, continues, wanted };
}

function groupIn(nameId: XmlElement): string | undefined {
  if (trimmedAttribute(nameId, 'Format') !== GROUP_FORMAT) return undefined;
  const value = text(nameId);
  if (value.startsWith(GROUP_PREFIX) && value !== GROUP_PREFIX)
    return value.slice(GROUP_PREFIX.length);
  throw malformed(`needs ${GROUP_PREFIX} and then an id as the NameID of a group`);
}

/** From an attribute, or from a value and then its attribute. */
function wantedBy(...elements: XmlElement[]): Wanted {
  return {
    version: elements.map(versionOf).find(Boolean),
    publicOnly: elements.some(isPublicOnly),
  };
}

// Read loosely, a misspelt value would send the private half.
function isPublicOnly(element: XmlElement): boolean {
  const value = attribute(element, 'PublicOnly', stuck)?.trim() ?? 'false';
  if (/^(true|1|false|0)$/.test(value)) return value === 'true' || value === '1';
  throw malformed(`has ${quote(value)} as PublicOnly`);
}

function versionOf(element: XmlElement): number | undefined {
  const version = attribute(element, 'Version', stuck);
  if (version === undefined) return undefined;
  if (/^[1-9]\d{0,8}$/.test(version)) return Number(version);
  throw malformed(`asks for the version ${quote(version)}`);
}

function malformed(problem: string): StuckError {
  return new StuckError('ERR_STUCK_MESSAGE', `The AttributeQuery ${problem}.`);
}
