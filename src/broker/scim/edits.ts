// The body of a POST, PUT or PATCH, as one list of edits. No name from a body ever becomes a property.
import { quote } from '../../errors';
import { fieldOf, parsePath, type Path } from './filter';
import { invalid } from './refusal';

const OPERATIONS = ['add', 'replace', 'remove'] as const;

export interface Edit extends Path {
  readonly op: (typeof OPERATIONS)[number];
  readonly value: unknown;
}

/** One edit for each member of an object. Entra ID puts whole paths there, such as `name.givenName`. */
export function editsIn(object: unknown, op: Edit['op'] = 'replace'): Edit[] {
  if (typeof object !== 'object' || object === null || Array.isArray(object))
    throw invalid('invalidSyntax', 'A JSON object with attributes is needed.');
  return Object.entries(object).flatMap(([name, value]: [string, unknown]) => {
    const path = parsePath(name);
    return path ? { ...path, op, value } : [];
  });
}

/** RFC 7644 §3.5.2. Entra ID writes `op` with a capital. */
export function editsOfPatch(body: unknown): Edit[] {
  const operations = fieldOf(body, 'operations');
  if (!Array.isArray(operations))
    throw invalid('invalidSyntax', 'A PATCH needs a list of Operations.');
  return operations.flatMap((operation) => {
    const [name, text, value] = ['op', 'path', 'value'].map((each) => fieldOf(operation, each));
    const op = OPERATIONS.find((each) => typeof name === 'string' && each === name.toLowerCase());
    if (!op) throw invalid('invalidSyntax', `Each op must be one of ${OPERATIONS.join(', ')}.`);
    if (op !== 'remove' && value === undefined)
      throw invalid('invalidValue', `To ${op}, give a value.`);
    if (text === undefined || text === null || text === '') {
      if (op === 'remove') throw invalid('noTarget', 'To remove, give a path.');
      return editsIn(value, op);
    }
    const path = typeof text === 'string' && parsePath(text);
    if (!path) throw invalid('invalidPath', `${quote(JSON.stringify(text))} is no attribute path.`);
    return { ...path, op, value };
  });
}

/** The text that an edit sets, or `undefined` if it clears the attribute. */
export function textOf({ op, value, attribute }: Edit, maxLength = 1024): string | undefined {
  const given = single(value);
  if (op === 'remove' || given === null || given === '') return undefined;
  if (typeof given === 'string' && given.length <= maxLength) return given;
  throw invalid('invalidValue', `${attribute} must be text of up to ${maxLength} characters.`);
}

/** Entra ID sends the text "False". */
export function flagOf({ op, value, attribute }: Edit): boolean | undefined {
  const given = single(value);
  if (op === 'remove' || given === null) return undefined;
  if (typeof given === 'boolean') return given;
  if (typeof given === 'string' && /^(true|false)$/i.test(given)) return /^t/i.test(given);
  throw invalid('invalidValue', `${attribute} must be true or false.`);
}

/** Older releases of Entra ID send a plain value as `[{ "value": … }]`. */
function single(value: unknown): unknown {
  return Array.isArray(value) && value.length === 1 ? fieldOf(value[0], 'value') : value;
}
