import { quote, StuckError } from '../errors';
import type { AnyRecipient } from '../format/carried-key';
import type { KeyType } from '../format/key-types';
import type { StoredRecord } from '../store/store';
import type { Consignment } from './carry';
import { changeKey, checkNeverExisted } from './change-key';
import type { KeyringCore } from './core';
import { groupOf, noteRelease } from './groups/rotation';
import {
  checkState,
  checkType,
  deliveredName,
  emptyKey,
  keysOf,
  liveVersions,
  type KeyRecord,
} from './key-record';
import {
  parseApp,
  parseKeyRef,
  parseName,
  recordIdOf,
  type KeyOwner,
  type KeyRef,
} from './key-ref';
import { withNewVersion } from './new-version';
import type { Guard } from './records';

/** Names a check that only the broker gives. It runs once the key has been read, and throws to refuse it. */
export const CONFIRM = Symbol('confirm');
/** Names another, which the commit that makes a new key must pass. */
export const GUARD = Symbol('guard');

/** One key that an assertion is to carry. */
export interface KeyRequest {
  readonly name: string;
  readonly owner: KeyOwner | 'login';
  readonly app: string;
  /** Absent: the stored key's, or `aes-256` for a new one. */
  readonly type?: KeyType;
  /** The key is this one in the provider's token, not a generated one. */
  readonly label?: string;
  /** Absent: the newest that fit into the assertion. */
  readonly versions?: 'all' | 'latest' | number;
  /** Only this one, of those that `versions` allows. */
  readonly version?: number;
  readonly optional: boolean;
  readonly publicOnly: boolean;
  /** Called only if something must be wrapped. What it throws is a refusal like any other. */
  readonly recipients: () => readonly AnyRecipient[];
  readonly [CONFIRM]?: () => Promise<void>;
  readonly [GUARD]?: Guard;
}

export interface ParsedRequest<Request extends KeyRequest> {
  readonly request: Request;
  /** None for a key of one login. Its record id is then empty. */
  readonly ref: KeyRef | undefined;
  readonly recordId: string;
  readonly newest: number;
}

/** A mistake here is the program's, so it fails the login even for an optional key. */
export function parseRequest<Request extends KeyRequest>(request: Request): ParsedRequest<Request> {
  const { versions = 'all' } = request;
  const newest = versions === 'all' ? Infinity : versions === 'latest' ? 1 : versions;
  if (versions !== 'all' && !(Number.isInteger(newest) && newest >= 1)) {
    throw new StuckError('ERR_STUCK_OPTION', "versions must be 'all', 'latest' or a count from 1.");
  }
  parseName(request.name);
  parseApp(request.app);
  const ref = request.owner === 'login' ? undefined : parseKeyRef(request);
  return { request, ref, recordId: ref ? recordIdOf(ref) : '', newest };
}

/** Finds or makes the key, and picks what goes out of it and of each key that is kept with it. */
export async function prepare(
  core: KeyringCore,
  parsed: ParsedRequest<KeyRequest>,
  stored: StoredRecord | undefined,
): Promise<Consignment[]> {
  const { request, recordId, newest } = parsed;
  const { name, type, label, version } = request;
  const existing = stored && core.records.open<KeyRecord>(stored).value;
  // Before a key is made: a login that cannot get it should leave none behind.
  const isPublic = request.publicOnly || (existing?.type ?? type) === 'x509';
  const recipients = isPublic ? undefined : request.recipients();
  if (!existing && version !== undefined) throw noSuchVersion(name, version);

  const key = existing ?? (await create(core, parsed));
  const group = groupOf(parsed.ref);
  if (group !== undefined) await noteRelease(core, group);
  await request[CONFIRM]?.();
  checkState(key, name);
  checkType(key, name, type);
  if (label !== undefined && key.versions[0]?.label !== label) throw notThatLabel(name, label);

  const consignments = keysOf(key)
    .map((each, index) => ({
      name: deliveredName(name, index),
      recordId,
      key: each,
      versions: liveVersions(each)
        .slice(0, newest)
        .filter((live) => live.version === (version ?? live.version))
        // A kept key may be of another type, with no public half to send.
        .filter(({ publicKey }) => index === 0 || !isPublic || publicKey),
      recipients,
    }))
    .filter(({ versions }) => versions.length > 0);
  if (consignments.length === 0) throw noSuchVersion(name, version);
  return consignments;
}

function create(
  core: KeyringCore,
  { request, ref, recordId }: ParsedRequest<KeyRequest>,
): Promise<KeyRecord> {
  const { type = 'aes-256', label, [GUARD]: guard } = request;
  const make = (): Promise<KeyRecord> =>
    withNewVersion(core, recordId, emptyKey(type), label === undefined ? undefined : { label });
  if (!ref) return make();
  return changeKey(guard ? core.guardedBy(guard) : core, ref, async (current) => {
    if (current) return { key: current };
    await checkNeverExisted(core, ref);
    return { key: await make(), event: { action: 'create' } };
  });
}

function noSuchVersion(name: string, version: number | undefined): StuckError {
  return new StuckError(
    'ERR_STUCK_KEY_UNKNOWN',
    `Version ${String(version)} of ${quote(name)} is not live.`,
  );
}

function notThatLabel(name: string, label: string): StuckError {
  return new StuckError(
    'ERR_STUCK_KEY_EXISTS',
    `The key ${quote(name)} exists, and is not the token's ${quote(label)}. ` +
      'Import that label as its next version, or use another name.',
  );
}
