import { StuckError } from '../errors';
import type { KeyType } from '../format/key-types';
import { checkOptionNames } from '../options';
import type { StoredRecord } from '../store/store';
import { unknownKey } from './change-key';
import type { KeyringCore } from './core';
import { matches, parseFilter, prefixOf, type KeyFilter } from './key-filter';
import {
  deliveredName,
  KEY_KIND,
  keysOf,
  type KeyRecord,
  type KeyState,
  type StoredKey,
} from './key-record';
import { recordIdOf, type KeyRef } from './key-ref';
import { PAGE_SIZE } from './records';
import { scanKeys, type Problem } from './scan';

/** All about a key but its bytes. */
export interface KeyDescription extends KeyRef {
  readonly id: string;
  readonly type: KeyType;
  readonly state: KeyState;
  readonly movedTo?: KeyRef;
  /** Newest first. */
  readonly versions: readonly {
    readonly version: number;
    /** ISO 8601. */
    readonly createdAt: string;
    readonly retired: boolean;
    readonly imported: boolean;
    /** The id of the master key that seals it. */
    readonly master?: string;
  }[];
  /** Other keys that `keepBoth` joined to this one, each with the `name` that logins deliver it under. */
  readonly kept?: readonly Pick<KeyDescription, 'name' | 'id' | 'type' | 'versions'>[];
}

export interface ListOptions extends KeyFilter {
  /** Default: 100. */
  readonly limit?: number;
  /** `next` of the page before. */
  readonly after?: string;
}

export interface KeyPage {
  readonly keys: readonly KeyDescription[];
  /** Absent on the last page. */
  readonly next?: string;
  readonly problems: readonly Problem[];
}

/** @param maxRead The page ends once it has looked at this many keys. */
export async function listKeys(
  core: KeyringCore,
  options: ListOptions = {},
  maxRead = Infinity,
): Promise<KeyPage> {
  checkOptionNames(options, ['name', 'owner', 'app', 'limit', 'after'], 'list');
  const { limit = 100, after, ...filter } = options;
  if (!Number.isInteger(limit) || limit < 1) {
    throw new StuckError('ERR_STUCK_OPTION', 'limit must be a whole number from 1.');
  }
  const keys: KeyDescription[] = [];
  const problems: Problem[] = [];
  let last = after === undefined ? undefined : Buffer.from(after, 'base64url').toString();
  if (last?.startsWith('["') === false) {
    throw new StuckError('ERR_STUCK_OPTION', 'after must be the `next` of an earlier page.');
  }
  const wanted = parseFilter(filter);
  const candidates = candidatesFor(core, wanted, last, limit);
  let read = 0;
  for await (const { id, ref, value } of scanKeys(core, {}, problems, candidates)) {
    const isWanted = matches(wanted, ref);
    if ((isWanted && keys.length === limit) || read++ === maxRead)
      return { keys, problems, next: Buffer.from(last ?? '').toString('base64url') };
    if (isWanted) keys.push(toDescription(ref, value));
    last = id;
  }
  return { keys, problems };
}

/** The records that may match, in order. A broker's store has indexes of the keys' apps and names. */
async function* candidatesFor(
  { store, records, indexes }: KeyringCore,
  filter: KeyFilter,
  after: string | undefined,
  limit: number,
): AsyncGenerator<StoredRecord> {
  const pageSize = Math.min(limit + 1, PAGE_SIZE);
  const [index, term] = filter.app ? ['key-app', filter.app] : ['key-name', filter.name];
  if (term && !filter.owner && (await indexes.isBuilt())) {
    for await (const { target } of indexes.find(index, term, { after, pageSize }))
      yield* await store.keys.get(KEY_KIND, [target]);
  } else {
    yield* records.scan(KEY_KIND, prefixOf(filter), after, term ? PAGE_SIZE : pageSize);
  }
}

export async function describeKey(core: KeyringCore, ref: KeyRef): Promise<KeyDescription> {
  const found = await core.records.get<KeyRecord>(KEY_KIND, recordIdOf(ref));
  return toDescription(ref, found?.value ?? unknownKey(ref));
}

export function toDescription(ref: KeyRef, record: KeyRecord): KeyDescription {
  const { id, type, state, movedTo } = record;
  const kept = keysOf(record)
    .map((key, index) => ({
      name: deliveredName(ref.name, index),
      id: key.id,
      type: key.type,
      versions: describeVersions(key),
    }))
    .filter(({ versions }, index) => index > 0 && versions.length > 0);
  const versions = describeVersions(record);
  return { ...ref, id, type, state, movedTo, versions, ...(kept.length > 0 && { kept }) };
}

function describeVersions({ versions, retiredThrough = 0 }: StoredKey): KeyDescription['versions'] {
  return versions.map(({ version, createdAt, imported = false, seal }) => ({
    version,
    createdAt: new Date(createdAt).toISOString(),
    retired: version <= retiredThrough,
    imported,
    master: seal?.master,
  }));
}
