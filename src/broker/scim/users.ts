// A SCIM user stands for the account whose subject is its `externalId`, whether or not that exists yet.
import { randomUUID } from 'node:crypto';
import { quote } from '../../errors';
import { isErased, now } from '../accounts/account';
import { accountsOfSubject, setDeactivated, type ServiceUser } from '../accounts/suspension';
import type { DirectoryUser } from '../data/directory';
import { provisionGroups } from '../groups/statements';
import { notFound, Refusal } from './refusal';
import { atTenant, type Client, type Endpoint, type Tenant } from './tenant';
import { edited, type UserAttributes } from './user-attributes';

const INDEXED = ['userName', 'externalId', 'emails'] as const;

export const users: Endpoint = {
  type: 'User',

  async candidates(tenant, { attribute, wanted }) {
    const field = INDEXED.find((each) => each.toLowerCase() === attribute);
    const value = wanted.get('value');
    if (!field || value === undefined) return undefined;
    return (await tenant.users.find(field, value)).map(({ id }) => id);
  },

  async show(tenant, id) {
    const user = await tenant.users.get(id);
    if (!user) return undefined;
    const groups = user.groups.map((value) => ({ value }));
    return { ...user, attributes: { ...edited(user, []), groups } };
  },

  async write(client, id, edits, isWhole) {
    const { user, isUnmatched } = await atTenant(client, async (tenant) => {
      const before = id === undefined ? undefined : await existing(tenant, id);
      // A PUT that leaves out `active` reactivates nobody, and one that leaves out the subject moves nobody.
      const { active, externalId } = before ?? {};
      const attributes = edited(isWhole ? { active, externalId } : { ...before }, edits);
      const user = await save(tenant, before, attributes);
      const account = await tellAccount(tenant, before, user);
      tenant.audit({ change: before ? 'update' : 'create', user: user.id }, account);
      return { user, isUnmatched: !account && !!before?.active && !user.active };
    });
    if (isUnmatched) warnOfNoAccount(client, user.id);
    return user.id;
  },

  async remove(client, id) {
    const account = await atTenant(client, async (tenant) => {
      const user = await existing(tenant, id);
      await tenant.users.remove(user);
      await shutOut(tenant, user);
      const [found] = await accountsOfSubject(tenant.transaction, nameOf(tenant, user));
      tenant.audit({ change: 'delete', user: id }, found?.id);
      return found;
    });
    if (!account) warnOfNoAccount(client, id);
  },
};

async function existing(tenant: Tenant, id: string): Promise<DirectoryUser> {
  const user = await tenant.users.get(id);
  if (user) return user;
  throw notFound();
}

async function save(
  { users: directory }: Tenant,
  before: DirectoryUser | undefined,
  attributes: UserAttributes,
): Promise<DirectoryUser> {
  const renamed = (['userName', 'externalId'] as const).filter(
    (each) => before?.[each] !== attributes[each],
  );
  const position = renamed.length > 0 ? await directory.reserve(before ? 0 : 1) : 0;
  for (const field of renamed) {
    // Two subjects may differ only in case, and two user names may not.
    const isTaken = (await directory.find(field, attributes[field])).some(
      (other) =>
        other.id !== before?.id && (field === 'userName' || other[field] === attributes[field]),
    );
    if (isTaken)
      throw new Refusal(
        409,
        `Another user has the ${field} ${quote(attributes[field])}.`,
        'uniqueness',
      );
  }
  const fresh = { id: randomUUID(), position, created: now(), groups: [], groupNames: [] };
  const user = { ...(before ?? fresh), ...attributes, lastModified: now() };
  await directory.put(user);
  return user;
}

/** Brings the user's state to their account, and gives its id if there is one. */
async function tellAccount(
  tenant: Tenant,
  before: DirectoryUser | undefined,
  user: DirectoryUser,
): Promise<string | undefined> {
  const { transaction, service, actor } = tenant;
  const accounts = await accountsOfSubject(transaction, nameOf(tenant, user));
  // Or the next provisioning cycle would store again what the erasure removed.
  if (accounts.some(isErased))
    throw new Refusal(
      409,
      "This user's account was erased. The broker's operator can readmit them.",
    );
  if (before?.externalId !== user.externalId) {
    // An erasure that begins meanwhile fails this commit, or else finds this user.
    for (const account of accounts) await transaction.save(account);
    if (before) await shutOut(tenant, before);
    if (user.groupNames.length > 0)
      await provisionGroups(transaction, service, user.externalId, user.groupNames);
  }
  await setDeactivated(transaction, nameOf(tenant, user), !user.active, actor);
  return accounts[0]?.id;
}

/** For a subject that no SCIM user stands for any more, so that nothing could deactivate it later. */
async function shutOut(tenant: Tenant, user: DirectoryUser): Promise<void> {
  const { transaction, service, actor } = tenant;
  await setDeactivated(transaction, nameOf(tenant, user), true, actor);
  if (user.groupNames.length > 0) await provisionGroups(transaction, service, user.externalId, []);
}

function nameOf({ service, independent }: Tenant, { externalId }: DirectoryUser): ServiceUser {
  return { service, independent, subject: externalId };
}

function warnOfNoAccount({ warn }: Client, id: string): void {
  warn(
    `The SCIM user ${id} has left, and no account has their externalId as its subject. ` +
      'If they have ever logged in, they still can: suspend them, and mend the mapping of externalId.',
  );
}
