import { StuckError } from '../errors';
import { changeKey, unknownKey } from './change-key';
import type { Admin } from './core';
import { checkState, isTombstone, keysOf, replaceKeys, type KeyRecord } from './key-record';
import { parseOwner, type KeyOwner, type KeyRef } from './key-ref';
import { forEachKey, type BatchReport } from './scan';
import { MAX_VERSION, takeVersionNumber } from './version-number';

export function setEnabled(
  { core, actor }: Admin,
  ref: KeyRef,
  enabled: boolean,
): Promise<KeyRecord> {
  return changeKey(core, ref, (key = unknownKey(ref)) => {
    checkState(key, ref.name, 'disabled');
    return {
      key: { ...key, state: enabled ? 'active' : 'disabled' },
      event: { action: enabled ? 'enable' : 'disable', actor },
    };
  });
}

export async function destroyKey(admin: Admin, ref: KeyRef): Promise<KeyRecord> {
  const tombstone = await bury(admin, ref);
  await admin.core.store.keys.scrub();
  return tombstone;
}

export async function destroyOwnedKeys(admin: Admin, owner: KeyOwner): Promise<BatchReport> {
  if (parseOwner(owner) === 'app') {
    throw new StuckError('ERR_STUCK_OWNER', 'destroyAll takes { user: id } or { group: id }.');
  }
  const report = await buryOwnedKeys(admin, owner);
  await admin.core.store.keys.scrub();
  return report;
}

/** The caller must scrub the store afterwards. */
export function buryOwnedKeys(admin: Admin, owner: KeyOwner): Promise<BatchReport> {
  return forEachKey(admin.core, { owner }, {}, async ({ ref, value }) => {
    if (!isTombstone(value)) await bury(admin, ref);
    return !isTombstone(value);
  });
}

function bury({ core, actor }: Admin, ref: KeyRef): Promise<KeyRecord> {
  return changeKey(core, ref, async (key = unknownKey(ref)) => {
    checkState(key, ref.name, 'disabled', 'destroyed');
    // Through every number below the next, so that versions which only a backup has stay destroyed too.
    const next = takeVersionNumber(key, await core.header());
    const record = { ...next, lastVersion: next.lastVersion - 1, state: 'destroyed' } as const;
    const emptied = keysOf(record).map((each) => ({
      ...each,
      // Another key's numbers are not ours to give, so none of them is ever restored here.
      destroyedThrough: each.id === record.id ? each.lastVersion : MAX_VERSION,
      versions: [],
    }));
    return {
      key: replaceKeys(record, emptied),
      event: { action: 'destroy', actor },
      versions: key.versions,
    };
  });
}
