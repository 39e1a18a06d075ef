// An application's settings as a program or a configuration file gives them.
import { quote } from '../../errors';
import type { KeyForm } from '../../format/carried-key';
import type { KeyType } from '../../format/key-types';
import type { Input } from '../../input/text';
import type { Limits } from '../../limits';
import { checkOptionNames } from '../../options';
import { parseGroups, writeGroups, type Groups } from '../groups/names';
import type { Level } from '../level';
import { CLIENT_NAMES, clientFrom, type ClientOptions } from './client';
import { importSettings } from './import';
import { readPng } from './logo';
import {
  checkSettings,
  groupServices,
  invalid,
  KEY_CHOICES,
  parseKeySetting,
  type KeySetting,
  type Settings,
} from './settings';

/** An application has `metadata` for SAML, `redirectUris` for OpenID Connect, or both. */
export interface ApplicationOptions extends ClientOptions {
  /** Its SAML metadata, whose entity ID names the application and is the key space of its keys. `null` stops its SAML logins. */
  metadata?: Input | null;
  /** The id of an application without metadata. With metadata, the entity ID is the client id. */
  clientId?: string;
  /** What users see. Default: the name in the metadata, or else the entity ID. */
  name?: string;
  /** A PNG. `null` removes the one that it has. */
  logo?: Uint8Array | null;
  /** The ids of the services that its users may log in with. Default: all but cloud identities. */
  services?: readonly string[];
  /** A name alone is optional. Default: those that the metadata asks for. */
  attributes?: readonly (string | { readonly name: string; readonly required?: boolean })[];
  keys?: readonly ApplicationKeyOptions[];
  /** Only the members of these groups may use it. `null` lets everybody. */
  allow?: Groups | null;
  /** Lets it ask for keys while their users are away. Default: false. */
  queries?: boolean;
}

export interface ApplicationKeyOptions {
  /** A group's key arrives as `name:group`. */
  name: string;
  /** There is one key for each `user` (the default), each upstream service (`tenant`), each listed `group`, or the whole `app`. */
  owner?: 'user' | 'tenant' | 'group' | 'app';
  /** The groups that have a key, if `owner` is `group`. */
  groups?: Groups;
  /** Default: `aes-256`. It can never change. */
  type?: KeyType;
  /** Who can open it: the application's `server` (the default), or only the user's `devices`. */
  for?: 'server' | 'devices';
  /** Default: `element`. */
  form?: KeyForm;
  /** The least level of login that gets it. Default: `low`. */
  level?: Level;
  /** A login that is too weak for an `optional` key goes on without it. Default: `required`. */
  need?: 'required' | 'optional';
}

/** The services of a broker, as far as an application's settings depend on them. */
export type Services = readonly { readonly id: string; readonly linkable?: boolean }[];

export const SETTING_NAMES = [
  'name',
  'logo',
  'services',
  'attributes',
  'keys',
  'allow',
  'queries',
  ...CLIENT_NAMES,
] as const;

export const OPTION_NAMES = ['metadata', 'clientId', ...SETTING_NAMES];

/** What an application's settings depend on, of its broker. */
export interface Surroundings {
  readonly services: Services;
  readonly limits?: Limits;
  readonly servesOidc: boolean;
}

/** Each option replaces what the metadata says, which in turn replaces what the application had `before`. */
export function settingsFrom(
  options: Partial<ApplicationOptions>,
  broker: Surroundings,
  before?: Settings,
): Settings {
  checkOptionNames(options, OPTION_NAMES, 'An application');
  const { name, logo, attributes, keys, allow, queries } = options;
  // As from a misspelt variable. The application would be open to everybody.
  if ('allow' in options && allow === undefined)
    throw invalid('allow is undefined. Set or omit it');
  if (queries !== undefined && typeof queries !== 'boolean')
    throw invalid('queries must be true or false');
  if (logo && !ArrayBuffer.isView(logo)) throw invalid('logo must be the bytes of a PNG');

  if (options.redirectUris && !broker.servesOidc)
    throw invalid(
      "This broker does not serve OpenID Connect. Set oidc: true in the broker's options",
    );

  const base = baseSettings(options, broker, before);
  return checkSettings({
    ...base,
    client: clientFrom(options, base.client),
    ...(name !== undefined && { name: textOf(name, 'name') }),
    ...(logo !== undefined && { logo: logo ? readPng(Buffer.from(logo)) : undefined }),
    ...(options.services !== undefined && {
      services: [
        ...new Set(listOf(options.services, 'services').map((id) => textOf(id, 'Each service'))),
      ],
    }),
    ...(attributes !== undefined && {
      attributes: listOf(attributes, 'attributes').map(parseAttribute),
    }),
    ...(keys !== undefined && { keys: listOf(keys, 'keys').map(parseKey) }),
    ...(allow !== undefined && { allow: allow === null ? undefined : parseGroups(allow, 'allow') }),
    ...(queries !== undefined && { queries }),
  });
}

/** What holds where no option says otherwise. */
function baseSettings(
  { metadata, clientId, redirectUris }: ApplicationOptions,
  { services: all, limits }: Surroundings,
  before: Settings | undefined,
): Settings {
  const services = all.filter(({ linkable = true }) => linkable).map(({ id }) => id);
  const known =
    metadata === undefined || metadata === null
      ? before
      : importSettings(metadata, before ?? { services }, limits);
  if (known) {
    if (clientId !== undefined && clientId !== known.entityId)
      throw invalid(`An application's clientId must be its entity ID, ${quote(known.entityId)}`);
    return metadata === null ? { ...known, endpoints: undefined, expiredAt: undefined } : known;
  }
  if (clientId === undefined) throw invalid('An application needs its metadata, or a clientId');
  if (!redirectUris) throw invalid('A client needs redirectUris');
  const entityId = textOf(clientId, 'clientId');
  return { entityId, name: entityId, services, attributes: [], keys: [], queries: false };
}

/** A misspelt id would lock users out, or leave them without a key. One that it had `before` may be gone by now. */
export function checkServicesExist(
  settings: Settings,
  services: Services,
  before?: Settings,
): Settings {
  const namedIn = (each: Settings): string[] => [...each.services, ...groupServices(each)];
  const known = services.map(({ id }) => id);
  const had = before ? namedIn(before) : [];
  const unknown = namedIn(settings).find((id) => !known.includes(id) && !had.includes(id));
  if (unknown === undefined) return settings;
  throw invalid(`The broker has no service ${quote(unknown)}. It has ${known.join(', ')}`);
}

function parseKey(key: ApplicationKeyOptions): KeySetting {
  checkOptionNames(key, ['name', 'groups', ...Object.keys(KEY_CHOICES)], 'A key');
  return parseKeySetting((part) => {
    const value: unknown = key[part as keyof ApplicationKeyOptions];
    if (value === undefined) return null;
    if (part !== 'groups') return textOf(value, `A key's ${part}`);
    return writeGroups(parseGroups(value, "A key's groups")).join('\n');
  });
}

function parseAttribute(
  given: NonNullable<ApplicationOptions['attributes']>[number],
): Settings['attributes'][number] {
  if (typeof given === 'string') return { name: given, required: false };
  checkOptionNames(given, ['name', 'required'], 'An attribute');
  const { name, required = false } = given;
  if (typeof required !== 'boolean') throw invalid("An attribute's required must be true or false");
  return { name: textOf(name, "An attribute's name"), required };
}

function listOf<T>(given: readonly T[], what: string): readonly T[] {
  if (Array.isArray(given)) return given as readonly T[];
  throw invalid(`${what} must be a list`);
}

function textOf(given: unknown, what: string): string {
  if (typeof given === 'string') return given;
  throw invalid(`${what} must be text`);
}
