// Which index entries each record has. `src/broker` defines the broker's records. Their indexes are
// here so that every writer keeps them, a restore too.
import { readMetadata } from '../../input/metadata';
import { OWN_XML_LIMITS } from '../../limits';
import { DEVICE_KIND, type DeviceRecord } from '../devices/device';
import { KEY_KIND } from '../key-record';
import { refOf } from '../key-ref';
import { BROKER_KIND } from '../records';

/** Raise it when a record gets other entries than before. The indexes are then built again. */
export const INDEXES_VERSION = 2;

/** Says that a search of `index` for `term` finds `target`. */
export interface IndexEntry {
  readonly index: string;
  readonly term: string;
  /** Unless the index is personal, it must tell this record from all others with that term. */
  readonly target: string;
}

/** Indexes whose terms say who somebody is. Their entries' ids do not name the target, and so are in no order. */
export const PERSONAL_INDEXES = ['person', 'name-id', 'word', 'scim-name'];
/** The index that is searched by the start of a term. */
export const PREFIX_INDEX = 'word';

/** The kinds of record that have entries. Only the broker's can change theirs. */
export const INDEXED_KINDS = [BROKER_KIND, DEVICE_KIND, KEY_KIND];

const NAME_ATTRIBUTES = ['mail', 'displayName', 'givenName', 'sn', 'cn', 'uid'];
/** For one credential, so that no provider decides how much a login writes. */
const MAX_TERMS = 32;

interface Credential {
  readonly subject?: string;
  readonly name?: string;
  readonly device?: string;
  readonly statements?: readonly { attributes: Partial<Record<string, readonly string[]>> }[];
}

interface Account {
  readonly id: string;
  readonly state: string;
  readonly role?: string;
  readonly merge?: { readonly into: string };
  readonly credentials: readonly Credential[];
  readonly suspensions?: readonly { readonly isLifted?: boolean }[];
  readonly handOvers?: readonly { readonly app: string }[];
}

interface Settings {
  readonly name?: string;
  readonly endpoints?: string;
}

interface Application {
  readonly entityId: string;
  readonly owner?: string;
  readonly approved?: Settings;
  readonly proposed?: Settings;
  readonly isDeclared?: boolean;
  readonly isSuspended?: boolean;
}

interface ScimResource {
  readonly id: string;
  readonly position: number;
  readonly userName?: string;
  readonly displayName?: string;
  readonly externalId?: string;
  readonly emails?: readonly { readonly value: string }[];
  readonly groups?: readonly string[];
}

/** For each of the broker's tables, the entries of one record. `key` is what follows the table's name in its id. */
const BROKER_TABLES: Partial<Record<string, (value: never, key: string[]) => IndexEntry[]>> = {
  account: ({ id, state, role, merge, credentials, suspensions, handOvers = [] }: Account) => {
    const isErased = state === 'erasing' || state === 'erased';
    const isSuspended = !isErased && suspensions?.some(({ isLifted }) => !isLifted);
    return [
      ...credentials.flatMap((credential) => personalEntries(credential, id)),
      ...entries('account-is', [isErased && 'erased', isSuspended && 'suspended'], id),
      ...entries('account-is', [role && 'administrator'], id),
      ...entries('merged-into', [state === 'merged' && merge?.into], id),
      ...handOvers.flatMap(({ app }) => entries('handed-over-to', [app], id)),
    ];
  },
  // These two hold a credential and a role only in the first format.
  credential: (credential: Credential & { account?: string }) =>
    credential.account ? personalEntries(credential, credential.account) : [],
  administrator: ({ level }: { level?: string }, [account = '']) =>
    entries('account-is', [level && 'administrator'], account),
  subject: (account: string, [, nameId]) => (account ? entries('name-id', [nameId], account) : []),
  application: ({ entityId, owner, approved, proposed, isDeclared, isSuspended }: Application) => [
    ...entries('application-owner', [(approved ?? proposed) && owner], entityId),
    ...entries('application-waiting', [proposed && !isDeclared && ''], entityId),
    ...entries('application-declared', [isDeclared && !isSuspended && ''], entityId),
    ...entries(
      'application-word',
      wordsIn((approved ?? proposed)?.name ?? '').slice(0, MAX_TERMS),
      entityId,
    ),
    ...expiryEntries(entityId, isSuspended ? undefined : approved),
  ],
  'scim-user': ({ value }: { value?: ScimResource }, [tenant = '']) =>
    value
      ? scimEntries(tenant, 'user', value, {
          userName: [value.userName],
          externalId: [value.externalId],
          emails: value.emails?.map((each) => each.value) ?? [],
        })
      : [],
  'scim-group': ({ value }: { value?: ScimResource }, [tenant = '']) =>
    value
      ? scimEntries(tenant, 'group', value, { name: [value.displayName, value.externalId] })
      : [],
};

export function entriesOf(kind: string, id: string, value: unknown): IndexEntry[] {
  if (kind === KEY_KIND) {
    const { app, name } = refOf(id);
    return [...entries('key-app', [app], id), ...entries('key-name', [name], id)];
  }
  if (kind === DEVICE_KIND) {
    const device = value as DeviceRecord;
    return entries('device-app', [device.app], device.id);
  }
  const [table = '', ...key] = JSON.parse(id) as string[];
  return BROKER_TABLES[table]?.(value as never, key) ?? [];
}

/** How a personal term is spelt in its index. */
export function folded(text: string): string {
  return text.normalize('NFKC').toLowerCase();
}

/** Without case and accents. */
export function wordsIn(text: string): string[] {
  const plain = folded(text).normalize('NFD').replace(/\p{M}/gu, '');
  return [...new Set(plain.match(/[\p{L}\p{N}]+/gu))];
}

/** The words that a search finds a credential by. */
export function wordsOf(credential: Credential): string[] {
  const names = NAME_ATTRIBUTES.flatMap((attribute) => stated(credential, attribute));
  return wordsIn([...names, credential.name, credential.subject].join(' ')).slice(0, MAX_TERMS);
}

export function addressesOf(credential: Credential): string[] {
  return stated(credential, 'mail').slice(0, MAX_TERMS);
}

function stated({ statements = [] }: Credential, attribute: string): string[] {
  return [...new Set(statements.flatMap(({ attributes }) => attributes[attribute] ?? []))];
}

function personalEntries(credential: Credential, account: string): IndexEntry[] {
  const { subject, device } = credential;
  if (!subject || device) return [];
  return [
    ...entries('person', [subject, ...addressesOf(credential)].map(folded), account),
    ...entries('word', wordsOf(credential), account),
  ];
}

/**
 * When an application has no valid certificate left for signing, or none for encryption, in ISO 8601.
 * One that has published its next certificate beside the old one is in no danger.
 */
export function certificateEndOf({ endpoints }: Settings): string | undefined {
  if (endpoints === undefined) return undefined;
  try {
    const sp = readMetadata(endpoints, 'The metadata', { role: 'sp', limits: OWN_XML_LIMITS });
    const ends = [sp.signingCertificates, sp.encryptionCertificates.map((each) => each.certificate)]
      .filter((certificates) => certificates.length > 0)
      .map((certificates) => Math.max(...certificates.map(({ validTo }) => Date.parse(validTo))));
    return ends.length > 0 ? new Date(Math.min(...ends)).toISOString() : undefined;
  } catch {
    // This only serves a reminder, and must not fail a restore or the building of the indexes.
    return undefined;
  }
}

/** The targets start with the time, so the index is in its order. */
function expiryEntries(entityId: string, inForce: Settings | undefined): IndexEntry[] {
  const end = inForce && certificateEndOf(inForce);
  return end ? entries('application-expiry', [''], `${end} ${entityId}`) : [];
}

export function scimTerm(...parts: string[]): string {
  return JSON.stringify(parts.map(folded));
}

/** A target in the list of a service's SCIM users or groups. These sort by position. */
export function listPlace(position: number, id: string): string {
  return `${String(position).padStart(10, '0')} ${id}`;
}

function scimEntries(
  tenant: string,
  type: string,
  { id, position, groups = [] }: ScimResource,
  fields: Record<string, readonly (string | undefined)[]>,
): IndexEntry[] {
  const names = Object.entries(fields).flatMap(([field, texts]) =>
    texts.map((text) => text && scimTerm(tenant, type, field, text)),
  );
  return [
    ...entries('scim-list', [scimTerm(tenant, type)], listPlace(position, id)),
    ...entries('scim-name', names, id),
    ...entries(
      'scim-member',
      groups.map((group) => scimTerm(tenant, group)),
      id,
    ),
  ];
}

/** Whatever is not text among `terms` is left out. */
function entries(index: string, terms: readonly unknown[], target: string): IndexEntry[] {
  return terms.filter((term) => typeof term === 'string').map((term) => ({ index, term, target }));
}
