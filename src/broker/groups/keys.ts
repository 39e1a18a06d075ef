// What a user's groups mean at one application: whether they may use it, and which shared keys they get.
import type { ReleaseEntry } from '../../idp/release-rule';
import { groupOwner, groupsHeld } from '../../keyring/groups/members';
import { CONFIRM } from '../../keyring/request';
import type { Membership } from '../accounts/account';
import { readBindings, tenantOf } from '../accounts/bindings';
import type { Login } from '../accounts/rules';
import { Transaction } from '../accounts/transaction';
import type { KeySetting, Settings } from '../applications/settings';
import type { Site } from '../site';
import { Refused } from '../web/denied';
import { membershipOf, sourceOf } from './membership';
import { groupsAt } from './names';

type Records = Pick<Site, 'core' | 'services' | 'accounts'>;

/** The service that speaks for a user, and what it says. */
export interface Affiliation {
  readonly account: string;
  readonly service: string;
  readonly tenant: string;
  /** There are none if the broker could not learn them, which `problem` then explains. */
  readonly groups: readonly string[];
  readonly problem?: Refused;
}

/** It reads nothing, and gives nothing, for an application that has no use for groups. */
export async function affiliationOf(
  { core, services }: Records,
  { allow, keys, services: accepted }: Settings,
  user: { readonly account: string; readonly login?: Login },
): Promise<Affiliation | undefined> {
  if (!allow && !keys.some(({ owner }) => owner === 'tenant' || owner === 'group'))
    return undefined;
  const transaction = new Transaction(core);
  const account = await transaction.account(user.account);
  const source = account && sourceOf(services, account, accepted, user.login);
  const binding = (await readBindings(transaction)).find(({ id }) => id === source?.service);
  if (!source || !binding) return undefined;

  const tenant = tenantOf(binding);
  const membership = membershipOf(source.credential, tenant);
  const known = { account: account.id, service: source.service, tenant };
  if (membership?.groups) return { ...known, groups: membership.groups };
  const name = String(services.get(source.service)?.name);
  return { ...known, groups: [], problem: whyUnknown(membership, name) };
}

function whyUnknown(membership: Membership | undefined, service: string): Refused {
  if (!membership) return new Refused('forbidden.groupsUnknown', { service });
  if (membership.isIncomplete) return new Refused('forbidden.groupsIncomplete', { service });
  const detail =
    `You are in more groups than “${service}” sends in a login (group overage), so the broker cannot tell which keys are yours. ` +
    'Ask its administrator to send only the groups that are assigned to the broker.';
  return new Refused('forbidden.tooManyGroups', { service }, { detail });
}

/** Says why the user may not use the application, if their groups or their lack of a tenant forbid it. */
export function groupObstacle(
  { name, allow, keys }: Settings,
  affiliation: Affiliation | undefined,
): Refused | undefined {
  const { service = '', groups = [], problem } = affiliation ?? {};
  const lists = [allow, ...keys.map((key) => key.groups)];
  if (problem && lists.some((listed) => groupsAt(listed, service).length > 0)) return problem;
  if (allow && !groupsAt(allow, service).some((group) => groups.includes(group)))
    return new Refused('forbidden.groups', { application: name });
  if (!affiliation && keys.some(({ owner, need }) => owner === 'tenant' && need === 'required'))
    return new Refused('forbidden.noOrganisation', { application: name });
  return undefined;
}

/** The name and owner of each key that a `tenant` or `group` setting gives this user. */
export function sharedKeys(
  site: Pick<Site, 'accounts'>,
  key: KeySetting,
  affiliation: Affiliation | undefined,
): Pick<ReleaseEntry, 'name' | 'owner' | typeof CONFIRM>[] {
  if (!affiliation) return [];
  const { account, service, tenant, groups } = affiliation;
  if (key.owner === 'tenant') return [{ name: key.name, owner: { group: tenant } }];

  const entries = [];
  for (const group of groupsAt(key.groups, service).filter((each) => groups.includes(each))) {
    const owner = groupOwner(tenant, group);
    entries.push({
      name: `${key.name}:${group}`,
      owner: { group: owner },
      [CONFIRM]: () => confirmMember(site, account, owner),
    });
  }
  return entries;
}

/**
 * The keys of `corp` or `corp:sales`, for a query that names no member. No member has been asked, so
 * the organisation must have consented. As in any query, only keys that demand no level go out.
 */
export async function keysOfGroup(
  { core, services }: Pick<Site, 'core' | 'services'>,
  settings: Settings | undefined,
  named: string,
): Promise<ReleaseEntry[]> {
  if (!settings?.queries || settings.consent !== false) return [];
  const [service = '', group] = named.split(/:(.*)/s);
  if (!settings.services.includes(service) || !services.has(service)) return [];
  if (settings.allow && groupsAt(settings.allow, service).length === 0) return [];
  const binding = (await readBindings(new Transaction(core))).find(({ id }) => id === service);
  if (!binding) return [];

  const keys = settings.keys.filter((key) => key.level === 'low' && key.for === 'server');
  const tenant = tenantOf(binding);
  if (group === undefined) {
    return keys
      .filter(({ owner }) => owner === 'tenant')
      .map(({ name, type, form }) => ({ name, type, form, owner: { group: tenant } }));
  }
  const owner = groupOwner(tenant, group);
  return keys
    .filter((key) => key.owner === 'group' && groupsAt(key.groups, service).includes(group))
    .map(({ name, type, form }) => ({
      name: `${name}:${group}`,
      type,
      form,
      owner: { group: owner },
    }));
}

/**
 * Runs after the key was read and noted. A user who left before this gets nothing, and one who leaves after it
 * finds the key noted as released. So nobody gets the version that their own leaving made.
 */
async function confirmMember(
  { accounts }: Pick<Site, 'accounts'>,
  id: string,
  owner: string,
): Promise<void> {
  const account = await accounts.get(id);
  if (!account || !groupsHeld(account).has(owner)) throw new Refused('refused.groupsChanged');
}
