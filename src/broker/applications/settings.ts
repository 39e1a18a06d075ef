import { quote, StuckError } from '../../errors';
import { KEY_FORMS, type KeyForm } from '../../format/carried-key';
import { KEY_TYPE_NAMES, type KeyType } from '../../format/key-types';
import { parseName } from '../../keyring/key-ref';
import { checkCharacters } from '../../xml/characters';
import { readGroups, withServiceRenamed, writeGroups, type Groups } from '../groups/names';
import { LEVELS, type Level } from '../level';

/** All that the broker knows of an application. */
export interface Settings {
  /** Its id, whatever protocol it speaks. */
  readonly entityId: string;
  /** For SAML: an `EntityDescriptor` with only its certificates, endpoints and flags, as we write them. */
  readonly endpoints?: string;
  /** For OpenID Connect. An application has this, `endpoints`, or both. */
  readonly client?: Client;
  readonly name: string;
  readonly logo?: Logo;
  /** The ids of the authentication services that it accepts. */
  readonly services: readonly string[];
  readonly attributes: readonly { readonly name: string; readonly required: boolean }[];
  /** They are in the key space of its entity ID, and it can name no other. */
  readonly keys: readonly KeySetting[];
  /** It may ask for keys by attribute query, while the user is away. */
  readonly queries: boolean;
  /** Only the members of these groups may use it. Without this, everybody may. */
  readonly allow?: Groups;
  /** The organisation has consented for its people. Only a declared application can have this. */
  readonly consent?: false;
  /** The `validUntil` of the metadata, in milliseconds, if it had passed by the time of the import. */
  readonly expiredAt?: number;
}

export interface Client {
  readonly redirectUris: readonly string[];
  readonly postLogoutRedirectUris: readonly string[];
  /** SPKI in base64. A client that gets no keys needs none. */
  readonly encryptionKey?: string;
}

export interface Logo {
  readonly url: string;
  readonly width: number;
  readonly height: number;
}

export interface KeySetting {
  readonly name: string;
  readonly type: KeyType;
  /** There is one key for each user, for the application, for each upstream service, or for each of `groups`. */
  readonly owner: 'user' | 'app' | 'tenant' | 'group';
  readonly groups?: Groups;
  readonly for: 'server' | 'devices';
  readonly form: KeyForm;
  /** The least level of login that it is released to. */
  readonly level: Level;
  /** A weaker login is not offered if it is required, and goes on without it if not. */
  readonly need: 'required' | 'optional';
}

/** The first of each is its default. */
export const KEY_CHOICES = {
  type: ['aes-256', ...KEY_TYPE_NAMES.filter((type) => type !== 'aes-256' && type !== 'x509')],
  owner: ['user', 'app', 'tenant', 'group'],
  for: ['server', 'devices'],
  form: KEY_FORMS,
  level: LEVELS,
  need: ['required', 'optional'],
} as const;

/** The attributes that say how the user logged in. */
export const OWN_ATTRIBUTES = ['assuranceLevel', 'authenticationService'] as const;

export const MAX_LOGO_KB = 256;
const MAX_ITEMS = 512;
/** As long as an entity ID may be, since that is the name of an application without one. */
const MAX_NAME_LENGTH = 1024;

/** @param field Gives each part as text, and `groups` as lines. */
export function parseKeySetting(field: (name: string) => string | null): KeySetting {
  const name = parseName(field('name')?.trim());
  const chosen = Object.entries(KEY_CHOICES).map(([part, choices]: [string, readonly string[]]) => {
    const value = field(part) ?? choices[0] ?? '';
    if (choices.includes(value)) return [part, value];
    throw invalid(
      `The key ${quote(name)} cannot have ${quote(value)} as its ${part}. Use ${choices.join(', ')}`,
    );
  });
  const groups = readGroups(field('groups')?.split('\n') ?? []);
  const key = { name, ...Object.fromEntries(chosen), ...(groups && { groups }) } as KeySetting;
  if (key.owner === 'group' && !groups)
    throw invalid(
      `The key ${quote(name)} cannot have "group" as its owner unless you list its groups`,
    );
  if (key.owner !== 'group' && groups)
    throw invalid(`The key ${quote(name)} lists groups, so it must be one for each group`);
  if (key.for === 'devices' && key.owner !== 'user') {
    throw invalid(
      `The key ${quote(name)} is for devices, which any user can add, so it must be one for each user`,
    );
  }
  if (key.for === 'devices' && !['element', 'text'].includes(key.form)) {
    throw invalid(`The key ${quote(name)} is for devices, so its form must be element or text`);
  }
  return key;
}

/** Undoes `parseKeySetting`. */
export function keyFields({ groups, ...parts }: KeySetting): [string, string][] {
  return Object.entries({ ...parts, ...(groups && { groups: writeGroups(groups).join('\n') }) });
}

/** The names under which it can arrive. */
export function deliveredNames({ name, groups }: KeySetting): string[] {
  const names = Object.values(groups ?? {}).flat();
  return groups ? [...new Set(names)].map((group) => parseName(`${name}:${group}`)) : [name];
}

/** The ids of the services whose groups it lists. */
export function groupServices({ allow, keys }: Settings): string[] {
  return [allow, ...keys.map(({ groups }) => groups)].flatMap((each) => Object.keys(each ?? {}));
}

export function renameService(settings: Settings, from: string, to: string): Settings {
  return {
    ...settings,
    services: [...new Set(settings.services.map((id) => (id === from ? to : id)))],
    keys: settings.keys.map((key) => ({
      ...key,
      groups: withServiceRenamed(key.groups, from, to),
    })),
    allow: withServiceRenamed(settings.allow, from, to),
  };
}

/** What holds however the settings were made: by the form, or from metadata. */
export function checkSettings(settings: Settings): Settings {
  const { name, logo, services, attributes, keys } = settings;
  if ([services, attributes, keys].some(({ length }) => length > MAX_ITEMS)) {
    throw invalid(`An application may have ${MAX_ITEMS} services, attributes and keys each`);
  }
  const allowed = writeGroups(settings.allow);
  const groupKeys = keys.filter(({ groups }) => groups).flatMap(deliveredNames);
  if (services.length === 0) throw invalid('Accept at least one way to log in');
  if (logo) checkLogoSize(logoBytes(logo.url));
  const names = [...[...attributes, ...keys].map((each) => each.name), ...groupKeys];
  for (const text of [name, ...services, ...allowed, ...names]) {
    if (text.trim() === '') throw invalid('A name is empty');
    if (text.length > MAX_NAME_LENGTH)
      throw invalid(`The name ${quote(text)} is over ${MAX_NAME_LENGTH} characters`);
    checkCharacters(text, 'A name');
    // They could make one name look like another on the consent page.
    if (/[\p{Cc}\u202A-\u202E\u2066-\u2069]/u.test(text))
      throw invalid(`The name ${quote(text)} has a control character`);
  }
  const taken = new Set<string>(OWN_ATTRIBUTES);
  for (const each of names) {
    if (taken.has(each))
      throw invalid(`The name ${quote(each)} is taken by another attribute or key`);
    taken.add(each);
  }
  return settings;
}

export function logoBytes(url: string): number {
  // Base64 makes it a third longer.
  return url.length / 1.4;
}

export function checkLogoSize(bytes: number): void {
  if (bytes > MAX_LOGO_KB * 1024) throw invalid(`The logo is over ${MAX_LOGO_KB} KB`);
}

/** As much of `wanted` as holds without an administrator: nothing that opens a new way to a key. */
export function withoutApproval(wanted: Settings, approved: Settings): Settings {
  const { endpoints, client, keys, queries, allow } = approved;
  const kept = wanted.services.filter((id) => keys.length === 0 || approved.services.includes(id));
  // An attribute must not take the name of a key that is still in force.
  const taken = new Set(keys.flatMap((key) => [key.name, ...deliveredNames(key)]));
  const attributes = wanted.attributes.filter(({ name }) => !taken.has(name));
  return {
    ...wanted,
    endpoints,
    client,
    keys,
    queries,
    allow,
    attributes,
    services: kept.length > 0 ? kept : approved.services,
  };
}

/** What a user agrees to. When the list grows, they are asked again. */
export function requestsOf({ attributes, keys, queries }: Settings): string[] {
  return [
    ...attributes.map(({ name, required }) => `${required ? 'required' : 'optional'} ${name}`),
    ...keys.map(requestOf),
    ...(queries ? ['queries'] : []),
  ];
}

export function requestOf(key: KeySetting): string {
  return `key ${key.owner} ${key.for} ${key.level} ${key.name}`;
}

export function invalid(problem: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `${problem}.`);
}
