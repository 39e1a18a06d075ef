// A group's keys are rotated when somebody leaves it. The commit that removes them also marks the
// group as `due`, and no key of a `due` group goes out before it is rotated. So a crash skips no rotation.
// The keyring's own release sees to this, so that no protocol and no other IdP on the keyring can skip it.
import type { AuditDetails } from '../audit/event';
import type { KeyringCore } from '../core';
import { prefixOf } from '../key-filter';
import { aboutKey, isTombstone, KEY_KIND, type KeyRecord } from '../key-record';
import { refOf, type KeyRef } from '../key-ref';
import { ManyVersions } from '../many-versions';
import { keepUpWithReseal } from '../masters/keep-up';
import { withNewVersion } from '../new-version';
import { BROKER_KIND, type Opened } from '../records';

export const GROUP_TABLE = 'group';

/** A group has none until somebody leaves it. Its keys then count as `released`. */
export interface GroupState {
  /**
   * Of the newest versions of the group's keys: nobody has got them, a member has, or somebody has who
   * then left. `unused` ones are not rotated, so that many who leave together cost only one version.
   */
  readonly keys: 'unused' | 'released' | 'due';
}

/** Write this even if nothing changes, so that a release at the same moment fails the commit. */
export function afterLeaving(state: GroupState | undefined): GroupState {
  return { keys: state?.keys === 'unused' ? 'unused' : 'due' };
}

export function groupOf(ref: KeyRef | undefined): string | undefined {
  return typeof ref?.owner === 'object' && 'group' in ref.owner ? ref.owner.group : undefined;
}

export async function hasKeys({ records }: KeyringCore, group: string): Promise<boolean> {
  return !(await records.scan(KEY_KIND, prefixOf({ owner: { group } }), undefined, 1).next()).done;
}

/** Rotates the group's keys in every application, if that is due. Nodes that try together rotate once. */
export async function rotateIfDue(core: KeyringCore, group: string): Promise<void> {
  for (;;) {
    const state = await stateOf(core, group);
    if (state?.value.keys !== 'due') return;
    const keys = await withNewVersions(core, group);
    const events = keys.map(({ id, value }): AuditDetails => ({
      action: 'rotate',
      actor: 'broker',
      ...aboutKey(refOf(id), value, value.versions.slice(0, 1)),
    }));
    const done = { ...state, value: { keys: 'unused' } };
    if (!(await core.records.replace([...keys, done], events))) continue;
    const many = new ManyVersions();
    for (const { id, value } of keys) many.add(id, await keepUpWithReseal(core, refOf(id), value));
    many.warn();
    return;
  }
}

/** Runs once a key of the group has been read for a release, and before it goes out. */
export async function noteRelease(core: KeyringCore, group: string): Promise<void> {
  for (;;) {
    const state = await stateOf(core, group);
    if (!state || state.value.keys === 'released') return;
    // `due` is written back, so that a rotation which has not seen a key that was just made starts again.
    const keys = state.value.keys === 'due' ? 'due' : 'released';
    if (await core.records.replace([{ ...state, value: { keys } }], [])) return;
  }
}

function stateOf({ records }: KeyringCore, group: string): Promise<Opened<GroupState> | undefined> {
  return records.get<GroupState>(BROKER_KIND, JSON.stringify([GROUP_TABLE, group]));
}

async function withNewVersions(core: KeyringCore, group: string): Promise<Opened<KeyRecord>[]> {
  const rotated: Opened<KeyRecord>[] = [];
  for await (const stored of core.records.scan(KEY_KIND, prefixOf({ owner: { group } }))) {
    const key = core.records.open<KeyRecord>(stored);
    if (isTombstone(key.value) || key.value.type === 'x509') continue;
    rotated.push({ ...key, value: await withNewVersion(core, key.id, key.value) });
  }
  return rotated;
}
