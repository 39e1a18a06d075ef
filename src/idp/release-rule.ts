import type { KeyObject } from 'node:crypto';
import type { ServiceProviderInstance } from 'samlify';
import { quote, StuckError } from '../errors';
import { KEY_FORMS, WRAPPINGS, type KeyForm, type AnyWrapping } from '../format/carried-key';
import { parseKeyType, type KeyType } from '../format/key-types';
import type { Device } from '../keyring/devices/device';
import { parseOwner, type KeyOwner } from '../keyring/key-ref';
import type { Guard } from '../keyring/records';
import type { CONFIRM, GUARD } from '../keyring/request';
import { checkOptionNames } from '../options';
import { checkCharacters } from '../xml/characters';

/** What `release`, `attributes` and `nameId` are told. */
export interface ReleaseContext<User> {
  readonly user: User;
  /** The SP's entity ID. When a device asks, the app that it was enrolled for. */
  readonly audience: string;
  /** Absent when a device asks. */
  readonly sp?: ServiceProviderInstance;
  /** The parsed login request, if the SP sent one. */
  readonly request: unknown;
  /** In an attribute query the requester chose whom to ask about. Without `login`, the user is not present. */
  readonly via: 'login' | 'query';
  /** Of a query that continues a live login. It gets no key that this login was not given. */
  readonly login?: ContinuedLogin;
  /** Of a query: the names that it asks for, or none for all. Whatever else you return is left out. */
  readonly requested?: readonly string[];
  /** The device that asks, if one does. It gets only entries with its user as `devicesOf`. */
  readonly device?: Device;
}

/** The login that a query continues, as the IdP recorded it. The requester has no say in these values. */
export interface ContinuedLogin {
  /** What the authority's `refresh.sessionId` returned at the login. */
  readonly sessionId?: string;
  /** The `SessionIndex` of its assertion. */
  readonly sessionIndex: string;
  /** Its `AuthnContextClassRef`, where `sso` knew one. */
  readonly contextClass?: string;
}

/** One key to deliver. */
export interface ReleaseEntry {
  /** The key's name, and the attribute's `Name`. */
  name: string;
  /** Ids must be stable: not an e-mail address. `'login'` is a fresh key that is never stored. */
  owner: KeyOwner | 'login';
  /** Whose key space this is. Default: the SP's entity ID. */
  app?: string;
  /** Default: the stored key's type, and `'aes-256'` for a new key. */
  type?: KeyType;
  /** Releases the key that has this label in the provider's token, instead of generating one. */
  label?: string;
  /** Default: `'element'`. */
  form?: KeyForm;
  /**
   * Which live versions go out: `'all'`, `'latest'`, or that many of the newest. The login fails if
   * they do not fit into the assertion. Default: all, or else the newest that fit.
   */
  versions?: 'all' | 'latest' | number;
  /** Log in without the key if it cannot be released. By default the login fails. */
  optional?: boolean;
  /** Release only the public half of a key pair. */
  publicOnly?: boolean;
  /** Default: what the SP's metadata asks for, else `'rsa-oaep-mgf1p'` or `'ecdh-es'`. */
  wrapping?: AnyWrapping;
  /** Wrap for the approved devices of the user with this id, instead of for the SP. */
  devicesOf?: string;
  /** Wrap under this AES key, which the SP also holds, instead of for its certificates. */
  sharedKey?: string | Uint8Array | KeyObject;
  /** @internal */
  [CONFIRM]?: () => Promise<void>;
  /** @internal */
  [GUARD]?: Guard;
}

const FIELDS = [
  'name',
  'owner',
  'app',
  'type',
  'label',
  'form',
  'versions',
  'optional',
  'publicOnly',
  'wrapping',
  'devicesOf',
  'sharedKey',
] satisfies (keyof ReleaseEntry)[];

/** Checks what a release rule returned. The keyring checks the owner, app and versions. */
export function parseEntries(entries: unknown): ReleaseEntry[] {
  if (!Array.isArray(entries)) {
    throw new StuckError('ERR_STUCK_OPTION', 'release must return an array: [] for no keys.');
  }
  return entries.map(parseEntry);
}

function parseEntry(entry: ReleaseEntry): ReleaseEntry {
  checkOptionNames(entry, FIELDS, 'A release entry');
  if (typeof entry.name === 'string') checkCharacters(entry.name, "A release entry's name");
  if (entry.type !== undefined) parseKeyType(entry.type);
  checkChoice('form', entry.form, KEY_FORMS);
  checkChoice('wrapping', entry.wrapping, [...WRAPPINGS, 'hpke-x-wing']);
  checkChoice('optional', entry.optional, [true, false]);
  // Read loosely, publicOnly: 'yes' would send the private half.
  checkChoice('publicOnly', entry.publicOnly, [true, false]);

  // As from `app: tenant.id` without an id. The default would be another key, or another recipient.
  for (const field of ['app', 'label', 'devicesOf', 'sharedKey'] as const) {
    if (field in entry && (entry[field] ?? undefined) === undefined)
      throw refusal(`${field} is undefined. Set or omit it`);
  }
  if (entry.devicesOf !== undefined) {
    parseOwner({ user: entry.devicesOf });
    checkChoice('form for devices', entry.form, ['element', 'text']);
    if (entry.wrapping ?? entry.sharedKey)
      throw refusal('devicesOf takes no wrapping and no sharedKey');
  }
  return entry;
}

function checkChoice(field: string, value: unknown, choices: readonly unknown[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw refusal(`${field} cannot be ${quote(value)}. Use ${choices.join(', ')}`);
}

function refusal(problem: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `A release entry's ${problem}.`);
}
