import { types } from 'node:util';
import { isWellFormed } from '../../format/blob';

/** What a column of each `type` holds. */
export interface ColumnValues {
  text: string;
  number: number;
  boolean: boolean;
  date: Date;
  bytes: Uint8Array;
  json: unknown;
}

export type ColumnType = keyof ColumnValues;

/** Between a value and its plaintext. Both ways give `undefined` for what is not of the type. */
export interface Codec {
  /** For messages. */
  readonly expected: string;
  encode(value: unknown): string | Uint8Array | undefined;
  decode(plaintext: Buffer): unknown;
}

const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;
// A time with no zone would be read in the zone of whichever server runs this.
const DATE =
  /^((?:[+-]\d\d)?\d{4}-\d\d-(\d\d))(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d(?::\d\d)?))?$/;
const BOOLEANS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

export const CODECS: Record<ColumnType, Codec> = {
  text: {
    expected: 'well-formed text',
    encode: (value) => (isWellFormed(value) ? value : undefined),
    decode: (plaintext) => plaintext.toString(),
  },
  number: {
    expected: 'a finite number that JavaScript can hold',
    encode: (value) => (Number.isFinite(value) ? String(value) : undefined),
    decode: (plaintext) => parseNumber(plaintext.toString()),
  },
  boolean: {
    expected: 'true or false',
    encode: (value) => (typeof value === 'boolean' ? String(value) : undefined),
    decode: (plaintext) => BOOLEANS.get(plaintext.toString()),
  },
  date: {
    expected: 'a valid Date (as text: ISO 8601, with a time zone)',
    encode: (value) => (isValidDate(value) ? value.toISOString() : undefined),
    decode: (plaintext) => parseDate(plaintext.toString()),
  },
  bytes: {
    expected: 'a Uint8Array',
    encode: (value) => (types.isUint8Array(value) ? value : undefined),
    decode: (plaintext) => plaintext,
  },
  json: {
    expected: 'plain JSON, with no Date, Map, NaN, bigint or cycle in it',
    encode: (value) => orNothing(() => JSON.stringify(value, onlyJson)),
    decode: (plaintext) => orNothing(() => JSON.parse(plaintext.toString()) as unknown),
  },
};

function parseNumber(text: string): number | undefined {
  const number = Number(text);
  const isRounded =
    /^-?\d+$/.test(text) && !Number.isSafeInteger(number) && String(number) !== text;
  return NUMBER.test(text) && Number.isFinite(number) && !isRounded ? number : undefined;
}

/** `Date` is given only its standard form, since it guesses at others. PostgreSQL writes a zone as "+01". */
function parseDate(text: string): Date | undefined {
  const [, day, dayOfMonth, time = '00:00', zone = 'Z'] = DATE.exec(text) ?? [];
  // `Date` would read 30 February as a day in March.
  if (!day || new Date(`${day}T00:00Z`).getUTCDate() !== Number(dayOfMonth)) return undefined;
  const date = new Date(`${day}T${time}${zone}${zone.length === 3 ? ':00' : ''}`);
  return isValidDate(date) ? date : undefined;
}

function isValidDate(value: unknown): value is Date {
  return types.isDate(value) && !Number.isNaN(value.getTime());
}

/** The errors of `JSON` quote the data, so they must not reach a log. */
function orNothing<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** A replacer that throws for each value that `JSON.parse` would not give back. */
function onlyJson(this: Record<string, unknown>, name: string, value: unknown): unknown {
  const isJson =
    value === this[name] &&
    (typeof value === 'object'
      ? value === null || Array.isArray(value) || isPlainObject(value)
      : typeof value === 'string' ||
        typeof value === 'boolean' ||
        Number.isFinite(value) ||
        (value === undefined && !Array.isArray(this)));
  if (isJson) return value;
  throw new TypeError('Not JSON');
}

function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
