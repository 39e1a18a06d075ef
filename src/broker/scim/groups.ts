// A request is checked whole, and then takes one commit for the group and one for each batch of
// members. Each commit leaves a valid state, and the same request finishes one that was cut short.
import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { quote } from '../../errors';
import { isErased, now } from '../accounts/account';
import type { DirectoryGroup, DirectoryUser } from '../data/directory';
import { MAX_GROUP_BYTES } from '../groups/names';
import { findBySubject, provisionGroups } from '../groups/statements';
import { textOf, type Edit } from './edits';
import { fieldOf, wantedBy } from './filter';
import { invalid, notFound, Refusal } from './refusal';
import { atTenant, type Client, type Endpoint, type Tenant } from './tenant';

/** A larger commit would lose to its members' logins too often. */
const BATCH_SIZE = 50;

/** What a request says of a group's members. */
interface Roll {
  /** Whoever is not in `stated` leaves. */
  readonly isWhole: boolean;
  /** Whether each of these users is to be a member. */
  readonly stated: ReadonlyMap<string, boolean>;
}

/** A user, and whether they are to be a member. With neither, they stay as they are and learn the group's name. */
type Move = readonly [user: string, isMember: boolean | undefined];

export const groups: Endpoint = {
  type: 'Group',

  async candidates(tenant, { attribute, wanted }) {
    const value = wanted.get('value');
    if (value === undefined) return undefined;
    if (attribute === 'members') return [...((await tenant.users.get(value))?.groups ?? [])];
    if (attribute !== 'displayname' && attribute !== 'externalid') return undefined;
    return (await tenant.groups.find('name', value)).map(({ id }) => id);
  },

  async show(tenant, id, wants) {
    const group = await tenant.groups.get(id);
    if (!group) return undefined;
    const { displayName, externalId } = group;
    const members = wants('members') ? await tenant.membersOf(id) : [];
    return {
      ...group,
      attributes: { displayName, externalId, members: members.map((value) => ({ value })) },
    };
  },

  async write(client, given, edits) {
    const { isWhole, stated } = rollOf(edits);
    const group = await atTenant(client, (tenant) => save(tenant, given, edits));
    const { id, isRenaming } = group;
    const members =
      isWhole || isRenaming ? await atTenant(client, (tenant) => tenant.membersOf(id)) : [];
    const unstated = members.filter((user) => !stated.has(user));
    const moves = [...unstated.map((user): Move => [user, isWhole ? false : undefined]), ...stated];
    // Those who leave go first.
    await moveAll(
      client,
      id,
      moves.toSorted(([, a], [, b]) => Number(a !== false) - Number(b !== false)),
    );
    if (isRenaming) await atTenant(client, (tenant) => endRenaming(tenant, group));
    return id;
  },

  // Its members leave before it goes, or a failure would leave them its key for good.
  async remove(client, id) {
    for (;;) {
      const members = await atTenant(client, async (tenant) => {
        const [group, found] = [await existing(tenant, id), await tenant.membersOf(id)];
        if (found.length > 0) return found;
        await tenant.groups.remove(group);
        tenant.audit({ change: 'delete', group: id });
        return [];
      });
      if (members.length === 0) return;
      await moveAll(
        client,
        id,
        members.map((user) => [user, false]),
      );
    }
  },
};

async function existing(tenant: Tenant, id: string): Promise<DirectoryGroup> {
  const group = await tenant.groups.get(id);
  if (group) return group;
  throw notFound();
}

function rollOf(edits: readonly Edit[]): Roll {
  const roll = { isWhole: false, stated: new Map<string, boolean>() };
  for (const edit of edits.filter(({ attribute }) => attribute === 'members')) {
    const { op, value, where, sub } = edit;
    const picked = wantedBy(edit).get('value');
    if (sub || (where !== undefined && (op !== 'remove' || picked === undefined)))
      throw invalid('invalidPath', 'Use the path members, or remove members[value eq "ID"].');
    const listed =
      picked === undefined ? [value ?? []].flat().map((each) => fieldOf(each, 'value')) : [picked];
    // Entra ID removes with a list of values, and means only those.
    if (op === 'replace' || (op === 'remove' && (picked ?? value ?? undefined) === undefined)) {
      roll.isWhole = true;
      roll.stated.clear();
    }
    for (const user of listed) {
      if (typeof user !== 'string')
        throw invalid('invalidValue', "Each member needs a user's id as its value.");
      roll.stated.set(user, op !== 'remove');
    }
  }
  return roll;
}

async function save(
  tenant: Tenant,
  id: string | undefined,
  edits: readonly Edit[],
): Promise<DirectoryGroup> {
  const before = id === undefined ? undefined : await existing(tenant, id);
  let { displayName, externalId } = before ?? {};
  for (const edit of edits) {
    if (edit.attribute === 'displayname') displayName = textOf(edit, MAX_GROUP_BYTES);
    if (edit.attribute === 'externalid') externalId = textOf(edit, MAX_GROUP_BYTES);
  }
  if (!displayName) throw invalid('invalidValue', 'A group needs a displayName.');
  if (before?.displayName === displayName && before.externalId === externalId) return before;

  const position = await tenant.groups.reserve(before ? 0 : 1);
  // An application lists a group by either name, so a group that took another's would get its key.
  for (const name of namesOf({ displayName, externalId })) {
    if ((await tenant.groups.find('name', name)).some((other) => other.id !== id))
      throw new Refusal(
        409,
        `Another group has the name or externalId ${quote(name)}.`,
        'uniqueness',
      );
  }
  const rest = before
    ? { ...before, isRenaming: true }
    : { id: randomUUID(), position, created: now() };
  const group = { ...rest, displayName, externalId, lastModified: now() };
  await tenant.groups.put(group);
  tenant.audit({ change: before ? 'update' : 'create', group: group.id });
  return group;
}

async function endRenaming(tenant: Tenant, renamed: DirectoryGroup): Promise<void> {
  const group = await existing(tenant, renamed.id);
  if (isDeepStrictEqual(namesOf(group), namesOf(renamed)))
    await tenant.groups.put({ ...group, isRenaming: undefined });
}

async function moveAll(client: Client, id: string, moves: readonly Move[]): Promise<void> {
  let unknown = 0;
  for (let at = 0; at < moves.length; at += BATCH_SIZE) {
    unknown += await atTenant(client, async (tenant) => {
      const group = await existing(tenant, id);
      let [missing, hasChanged] = [0, false];
      for (const [userId, isMember] of moves.slice(at, at + BATCH_SIZE)) {
        const user = await tenant.users.get(userId);
        if (user) hasChanged = (await move(tenant, user, id, isMember)) || hasChanged;
        else if (isMember) missing++;
      }
      // So a rename or removal of the group either fails this commit, or finds these members.
      if (hasChanged) await tenant.groups.put({ ...group, lastModified: now() });
      return missing;
    });
  }
  // A refusal would also keep in the group those whom the same request removes.
  if (unknown > 0)
    client.warn(`The SCIM group ${id} was given ${unknown} unknown members, who were left out.`);
}

/** Says whether anything changed. */
async function move(
  tenant: Tenant,
  user: DirectoryUser,
  group: string,
  wanted: boolean | undefined,
): Promise<boolean> {
  const { transaction, service } = tenant;
  const was = user.groups.includes(group);
  const isMember = wanted ?? was;
  const ids = [...user.groups.filter((each) => each !== group), ...(isMember ? [group] : [])];
  const found = await Promise.all(ids.map((each) => tenant.groups.get(each)));
  const groupNames = found.flatMap((each) => (each ? namesOf(each) : [])).sort();
  if (isMember === was && isDeepStrictEqual(groupNames, user.groupNames)) return false;

  await tenant.users.put({ ...user, groups: ids, groupNames });
  const { account } = (await findBySubject(transaction, service, user.externalId)) ?? {};
  if (!account || !isErased(account))
    await provisionGroups(transaction, service, user.externalId, groupNames);
  if (isMember !== was)
    tenant.audit({ change: isMember ? 'join' : 'leave', user: user.id, group }, account?.id);
  return true;
}

function namesOf({
  displayName,
  externalId,
}: Pick<DirectoryGroup, 'displayName' | 'externalId'>): string[] {
  return externalId ? [displayName, externalId] : [displayName];
}
