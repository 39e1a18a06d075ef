import { isAccountId } from '../broker/accounts/account';
import { accountNamed, unknownAccount } from '../broker/accounts/search';
import { accountIds } from '../broker/accounts/transaction';
import { queryAudit } from '../keyring/audit/query';
import { coreOf } from '../keyring/core';
import type { Keyring } from '../keyring/keyring';
import type { Invocation } from './command';

/** The flags that name a user, in whichever command has them. */
const USER_FLAGS = ['user', 'to-user', 'account', 'actor'];

/** The same invocation, with the id of a broker's account wherever a flag names one in another way. */
export async function withAccountIds(
  keyring: Keyring,
  invocation: Invocation,
  isBroker: boolean,
): Promise<Invocation> {
  const ids = new Map<string, string>();
  for (const flag of USER_FLAGS) {
    const given = invocation.value(flag);
    if (!given?.trim()) continue;
    // Or a user could hide what `broker` or `scim:corp` did, by taking that name as their address.
    if (flag === 'actor' && (await hasActed(keyring, given))) continue;
    const id = await idOf(keyring, given);
    // A mistyped address, short id or NameID must not become the owner of a key.
    if (!id && isBroker && flag !== 'actor' && /@|^[\da-f]{8,40}$/.test(given))
      unknownAccount(given);
    if (id) ids.set(flag, id);
  }
  return { ...invocation, value: (flag) => ids.get(flag) ?? invocation.value(flag) };
}

async function hasActed(keyring: Keyring, actor: string): Promise<boolean> {
  return !(await queryAudit(coreOf(keyring), { actor }).next()).done;
}

/** Other IdPs may share a broker's keyring, so text that owns a key or a device means itself. */
async function idOf(keyring: Keyring, user: string): Promise<string | undefined> {
  const core = coreOf(keyring);
  if ((await accountIds(core, { pageSize: 1 }).next()).done) return undefined;
  const { keys, problems } = await keyring.list({ owner: { user }, limit: 1 });
  const isOwner = keys.length + problems.length + (await keyring.devices.list(user)).length > 0;
  if (isOwner) return user;
  return (await accountNamed(core, user))?.id ?? (isAccountId(user) ? user : undefined);
}
