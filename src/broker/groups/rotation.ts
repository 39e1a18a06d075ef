// A group's keys are rotated when somebody leaves it. The commit that removes them also marks the
// group as `due`, and no key of a `due` group goes out before it is rotated. So a crash skips no rotation.
import type { AuditDetails } from '../../keyring/audit/event';
import type { KeyringCore } from '../../keyring/core';
import { prefixOf } from '../../keyring/key-filter';
import { aboutKey, isTombstone, KEY_KIND, type KeyRecord } from '../../keyring/key-record';
import { refOf } from '../../keyring/key-ref';
import { ManyVersions } from '../../keyring/many-versions';
import { keepUpWithReseal } from '../../keyring/masters/keep-up';
import { withNewVersion } from '../../keyring/new-version';
import type { Opened } from '../../keyring/records';
import { Table } from '../data/table';

export const GROUP_TABLE = 'group';

export interface GroupState {
  /**
   * Of the newest versions of the group's keys: nobody has got them, a member has, or somebody has who
   * then left. `unused` ones are not rotated, so that many who leave together cost only one version.
   */
  readonly keys: 'unused' | 'released' | 'due';
}

/** Write this even if nothing changes, so that a release at the same moment fails the commit. */
export async function afterLeaving(
  core: KeyringCore,
  group: string,
  state: GroupState | undefined,
): Promise<GroupState> {
  if (state) return { keys: state.keys === 'unused' ? 'unused' : 'due' };
  // The broker has released none, but a key that was moved or imported here may be known from before.
  const { done } = await core.records
    .scan(KEY_KIND, prefixOf({ owner: { group } }), undefined, 1)
    .next();
  return { keys: done ? 'unused' : 'due' };
}

/** Rotates the group's keys in every application, if that is due. Nodes that try together rotate once. */
export async function rotateIfDue(core: KeyringCore, owner: string): Promise<void> {
  const groups = new Table<GroupState>(core, GROUP_TABLE);
  for (;;) {
    const state = await groups.record(owner);
    if (state?.value.keys !== 'due') return;
    const keys = await withNewVersions(core, owner);
    const events = keys.map(({ id, value }): AuditDetails => ({
      action: 'rotate',
      actor: 'broker',
      ...aboutKey(refOf(id), value, value.versions.slice(0, 1)),
    }));
    const done = groups.entry([owner], { keys: 'unused' }, state);
    if (!(await core.records.replace([...keys, done], events))) continue;
    const many = new ManyVersions();
    for (const { id, value } of keys) many.add(id, await keepUpWithReseal(core, refOf(id), value));
    many.warn();
    return;
  }
}

/** Call this once a key of the group has been read for a release, and before it goes out. */
export async function noteRelease(core: KeyringCore, owner: string): Promise<void> {
  const groups = new Table<GroupState>(core, GROUP_TABLE);
  for (;;) {
    const state = await groups.record(owner);
    if (state && state.value.keys !== 'unused') return;
    if (await core.records.replace([groups.entry([owner], { keys: 'released' }, state)], []))
      return;
  }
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
