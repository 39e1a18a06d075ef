// What an administrator is shown before they approve, in the portal and in a terminal.
import { isDeepStrictEqual } from 'node:util';
import type { KeyringCore } from '../../keyring/core';
import { lastApproved, newestSettings, type Application } from './applications';
import { describeSettings, POST_QUANTUM_KEY } from './description';
import { outgrowsDevices } from './devices';
import { changeOfOwner } from './key-history';

/** One setting that differs from what an administrator last approved. */
export interface ApplicationChange {
  readonly setting: string;
  readonly before: readonly string[];
  readonly now: readonly string[];
  /** It needed no approval. The next one covers it too. */
  readonly isInForce: boolean;
}

export function changesIn(application: Application): ApplicationChange[] {
  const approved = describeSettings(lastApproved(application));
  const inForce = describeSettings(application.approved);
  return [...describeSettings(newestSettings(application))]
    .map(([setting, now]) => ({
      setting,
      before: approved.get(setting) ?? [],
      now,
      isInForce: isDeepStrictEqual(inForce.get(setting), now),
    }))
    .filter(({ before, now }) => !isDeepStrictEqual(before, now));
}

export async function warningsFor(core: KeyringCore, application: Application): Promise<string[]> {
  const { entityId, approved, isDeclared, proposed } = application;
  const warnings = [];
  if (!approved && !(await core.indexes.find('key-app', entityId, { pageSize: 1 }).next()).done)
    warnings.push(
      'The keyring already has keys under this entity ID. An approval gives them to this owner.',
    );
  if (!isDeclared && outgrowsDevices(approved, proposed))
    warnings.push(
      'Its devices are to get a key of a higher level. Once you approve this, users must approve their devices again.',
    );
  const change = !isDeclared && proposed && changeOfOwner(proposed, application.keyTypes);
  if (change) warnings.push(`${change}.`);
  const postQuantum = changesIn(application).find(({ setting }) => setting === POST_QUANTUM_KEY);
  if (!isDeclared && postQuantum?.now.length === 0)
    warnings.push(
      'It gives up its post-quantum key. Once you approve this, a quantum computer could open a recording of its next login.',
    );
  return warnings;
}
