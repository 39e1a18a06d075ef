import { callHost } from '../../callback';
import { quote, StuckError } from '../../errors';
import type { KeyringCore } from '../../keyring/core';
import { planKeys, type PlannedKey } from '../plan';
import { parseEntries } from '../release-rule';
import type { AttributeAuthorityOptions, GroupReleaseContext } from './options';
import type { Requester } from './requester';

/** The keys for a query that names no user. The rule for users is never asked, as it was not written for that. */
export async function planGroupKeys(
  core: KeyringCore,
  releaseGroup: AttributeAuthorityOptions<object>['releaseGroup'],
  context: GroupReleaseContext,
  requester: Requester,
): Promise<PlannedKey[]> {
  if (!releaseGroup || requester.device) return [];
  const entries = parseEntries(await callHost('releaseGroup', () => releaseGroup(context)));
  const other = entries.find(({ owner }) => !Object.hasOwn(Object(owner) as object, 'group'));
  if (!other) return planKeys(core, entries, requester);
  throw new StuckError(
    'ERR_STUCK_OWNER',
    `releaseGroup may return only keys of groups, and ${quote(other.name)} has another owner.`,
  );
}
