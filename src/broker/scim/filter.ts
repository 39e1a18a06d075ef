// Attribute paths and filters (RFC 7644 §3.4.2.2 and §3.10), as far as `eq` and `and` go.
import { quote } from '../../errors';
import { folded } from '../../keyring/indexes/entries';
import { invalid } from './refusal';

/** As in `emails[type eq "work"].value`. Names are in lower case. */
export interface Path {
  readonly attribute: string;
  /** The filter in brackets, unparsed: that of an attribute that we do not keep may use any operator. */
  readonly where?: string;
  readonly sub?: string;
}

/** Holds if one value of the attribute has all of these sub-attributes. A plain value counts as its own `value`. */
export interface Term {
  readonly attribute: string;
  readonly wanted: ReadonlyMap<string, string>;
}

const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const BRACKETS = String.raw`\[((?:[^\]"]|${STRING})*)\]`;
const CORE = /^urn:ietf:params:scim:schemas:core:2\.0:(?:User|Group):/i;
const PATH = new RegExp(String.raw`^([a-z][\w-]*)(?:${BRACKETS})?(?:\.([a-z$][\w-]*))?$`, 'i');
const TERM = String.raw`([\w:.$-]+(?:${BRACKETS}(?:\.\w+)?)?)(?:\s+eq\s+(${STRING}|true|false))?(?:\s+and\s+(?=\S)|$)`;

const MAX_PATH_LENGTH = 4096;
const CASE_EXACT = ['id', 'externalid', 'members', 'groups'];

/** Gives `undefined` for text that is no path. That of an extension schema names no attribute of ours. */
export function parsePath(text: string): Path | undefined {
  if (text.length > MAX_PATH_LENGTH) return undefined;
  const plain = text.trim().replace(CORE, '');
  if (/^urn:/i.test(plain)) return { attribute: plain };
  const [, attribute, where, sub] = PATH.exec(plain) ?? [];
  return attribute
    ? { attribute: attribute.toLowerCase(), where, sub: sub?.toLowerCase() }
    : undefined;
}

export function parseFilter(given: string): Term[] {
  const [text, pattern] = [given.trim(), new RegExp(TERM, 'iy')];
  const terms: Term[] = [];
  do {
    const [, name = '', , value] = pattern.exec(text) ?? [];
    const path = parsePath(name);
    if (!path || (value ?? path.where) === undefined) throw unsupported(given);
    const wanted = wantedBy(path);
    if (value !== undefined) wanted.set(path.sub ?? 'value', literal(value, given));
    terms.push({ attribute: path.attribute, wanted });
  } while (pattern.lastIndex < text.length);
  return terms;
}

/** What the filter in a path's brackets asks of a value. */
export function wantedBy({ where }: Path): Map<string, string> {
  const terms = where === undefined ? [] : parseFilter(where);
  return new Map(terms.map(({ attribute, wanted }) => [attribute, wanted.get('value') ?? '']));
}

export function holds(resource: object, { attribute, wanted }: Term): boolean {
  const spell = CASE_EXACT.includes(attribute) ? String : folded;
  return [fieldOf(resource, attribute) ?? []].flat().some((value: unknown) => {
    const parts = typeof value === 'object' ? value : { value };
    return [...wanted].every(([sub, text]) => {
      const found = fieldOf(parts, sub);
      const isSimple = typeof found === 'string' || typeof found === 'boolean';
      return isSimple && spell(String(found)) === spell(text);
    });
  });
}

/** RFC 7643 §2.1: case does not count in the name of an attribute. */
export function fieldOf(object: unknown, name: string): unknown {
  if (typeof object !== 'object' || object === null) return undefined;
  return Object.entries(object).find(([key]) => key.toLowerCase() === name)?.[1];
}

function literal(text: string, filter: string): string {
  if (!text.startsWith('"')) return text.toLowerCase();
  try {
    return JSON.parse(text) as string;
  } catch {
    throw unsupported(filter);
  }
}

function unsupported(filter: string): Error {
  return invalid(
    'invalidFilter',
    `The filter ${quote(filter)} is not supported. Use eq with a quoted value, and join several with and.`,
  );
}
