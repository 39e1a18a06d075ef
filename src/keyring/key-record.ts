import { randomBytes } from 'node:crypto';
import { quote, StuckError } from '../errors';
import { encodeFields } from '../format/confirmation';
import type { KeyType } from '../format/key-types';
import type { AuditDetails } from './audit/event';
import type { KeyRef } from './key-ref';
import type { SealedKey } from './provider';

export const KEY_KIND = 'key';

/** A destroyed or moved key has no versions. Its record stays, as a tombstone. */
export type KeyState = 'active' | 'disabled' | 'destroyed' | 'moved';

/** One key with all its versions. */
export interface StoredKey {
  readonly id: string;
  readonly type: KeyType;
  /** The highest number that a version ever had. Numbers are never used again. */
  readonly lastVersion: number;
  /** Versions up to this one are kept, but not released. */
  readonly retiredThrough?: number;
  /** Versions up to this one were destroyed. */
  readonly destroyedThrough?: number;
  /** Newest first. */
  readonly versions: readonly KeyVersion[];
}

/** The body of one record: the key that has this name, and any others that were kept with it. */
export interface KeyRecord extends StoredKey {
  readonly state: KeyState;
  readonly movedTo?: KeyRef;
  /** The header's `skip` when the key last got a version number. See `takeVersionNumber`. */
  readonly skip?: number;
  /**
   * Other keys that had this name, joined to it by `keepBoth`. They share its state, and are never
   * rotated. A destroyed one stays here without versions, so that no backup brings it back.
   */
  readonly kept?: readonly StoredKey[];
}

export interface KeyVersion {
  readonly version: number;
  readonly createdAt: number;
  /** Random. It tells two versions apart that copies of one store made under one number. */
  readonly nonce?: string;
  /** Made elsewhere, so a rotation by age leaves it alone. */
  readonly imported?: boolean;
  /** Of the token's key that this is a copy of. */
  readonly label?: string;
  /** A certificate has none. */
  readonly seal?: Seal;
  /** SPKI or a certificate, in base64. */
  readonly publicKey?: string;
}

/** The master key's id, and what its provider made, in base64. */
export interface Seal {
  readonly master: string;
  readonly sealed: string;
}

export function emptyKey(type: KeyType): KeyRecord {
  const id = randomBytes(16).toString('base64url');
  return { id, type, state: 'active', lastVersion: 0, versions: [] };
}

/** The record's own key, and then the kept ones. */
export function keysOf(record: KeyRecord): [StoredKey, ...StoredKey[]] {
  return [record, ...(record.kept ?? [])];
}

/** Undoes `keysOf`: the record with these keys in place of its own. */
export function replaceKeys(record: KeyRecord, [own, ...kept]: readonly StoredKey[]): KeyRecord {
  return { ...record, ...own, kept: kept.length > 0 ? kept : undefined };
}

/** The name under which a login delivers the key at `index` of `keysOf`. SPs take one id for a name. */
export function deliveredName(name: string, index: number): string {
  return index === 0 ? name : `${name}.kept-${index}`;
}

export function sealsOf(record: KeyRecord): Seal[] {
  return keysOf(record).flatMap(({ versions }) => versions.flatMap(({ seal }) => seal ?? []));
}

export function liveVersions({ versions, retiredThrough = 0 }: StoredKey): KeyVersion[] {
  return versions.filter(({ version }) => version > retiredThrough);
}

export function isTombstone({ state }: Pick<KeyRecord, 'state'>): boolean {
  return state === 'destroyed' || state === 'moved';
}

/** What a sealed key is bound to. The record's id holds the owner, app and name. */
export function bindingOf(recordId: string, { id, type }: StoredKey, version: number): Uint8Array {
  return encodeFields([recordId, id, type, String(version)]);
}

export function sealedKeyOf(
  recordId: string,
  key: StoredKey,
  version: number,
  seal: Seal,
): SealedKey {
  const sealed = Buffer.from(seal.sealed, 'base64');
  return { type: key.type, sealed, binding: bindingOf(recordId, key, version) };
}

/** How the audit log names some versions of a key. */
export function aboutKey(
  ref: NonNullable<AuditDetails['key']>,
  key: StoredKey,
  versions: readonly KeyVersion[] = key.versions,
): Pick<AuditDetails, 'key' | 'keyId' | 'type' | 'versions' | 'nonce'> {
  return {
    key: ref,
    keyId: key.id,
    type: key.type,
    versions: versions.map(({ version }) => version),
    nonce: versions[0]?.nonce,
  };
}

export function checkType(key: KeyRecord, name: string, wanted: KeyType | undefined): void {
  if (wanted === undefined || wanted === key.type) return;
  throw new StuckError(
    'ERR_STUCK_KEY_TYPE',
    `The key ${quote(name)} is of type ${key.type}, not ${wanted}. Use another name for a key of another type.`,
  );
}

const REFUSALS = {
  disabled: ['ERR_STUCK_KEY_DISABLED', 'is disabled. Enable it to release it again'],
  destroyed: ['ERR_STUCK_KEY_DESTROYED', 'was destroyed. Only a rotation starts it again'],
  moved: ['ERR_STUCK_KEY_MOVED', 'has moved to another name, owner or app. Use its new name'],
} as const;

/** Throws unless the key is active, or in one of the `also` states. */
export function checkState({ state }: KeyRecord, name: string, ...also: KeyState[]): void {
  if (state === 'active' || also.includes(state)) return;
  const [code, problem] = REFUSALS[state];
  throw new StuckError(code, `The key ${quote(name)} ${problem}.`);
}
