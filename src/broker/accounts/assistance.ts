// What an administrator does to an account's credentials and role. Each is one commit.
import { newSecret } from '../../http/cookies';
import type { Admin } from '../../keyring/core';
import { digest } from '../../store/state-records';
import type { Level } from '../level';
import { denied } from '../web/denied';
import {
  familyOf,
  isSuspended,
  isWayIn,
  levelOf,
  nameOf,
  newAccount,
  now,
  withCeiling,
  withCredential,
  type Credential,
} from './account';
import { about, ownedBy, revoked, without } from './credentials';
import { mayStartAccount, type Policy } from './rules';
import { changeAccount, randomId } from './transaction';

const INVITATION_MS = 7 * 24 * 3_600_000;

export function revoke({ core, actor }: Admin, id: string, credential: string): Promise<void> {
  return changeAccount(core, id, (account, transaction) =>
    revoked(transaction, account, ownedBy(account, credential), 'administrator', actor),
  );
}

/** The sessions, cloud identities and devices that the revocation ended do not come back. */
export function restore({ core, actor }: Admin, id: string, credentialId: string): Promise<void> {
  return changeAccount(core, id, (account, transaction) => {
    const credential = ownedBy(account, credentialId);
    if (credential.device) throw denied('A cloud identity cannot be restored.');
    transaction.audit({ action: 'enable', actor, ...about(account, credential) });
    return withCredential(account, { ...credential, revokedBy: undefined });
  });
}

/** Not one that could have no account of its own, such as a passkey without `signUp`. */
export function isUnlinkable(
  services: Policy['services'],
  { revokedBy, linkedBy, indexedAs, service: id }: Credential,
): boolean {
  const service = services.get(id);
  return !!revokedBy && !!linkedBy && !!indexedAs && !!service && mayStartAccount(service);
}

/** Gives a revoked credential an empty account, from which it can be linked to any other. */
export function unlink(
  { core, actor }: Admin,
  services: Policy['services'],
  id: string,
  credentialId: string,
): Promise<void> {
  return changeAccount(core, id, async (account, transaction) => {
    const credential = ownedBy(account, credentialId);
    if (!isUnlinkable(services, credential)) throw denied('That credential cannot be unlinked.');
    if (isSuspended(account))
      throw denied('That would let the credential log in, and this account is suspended.');
    const staying = account.credentials.filter(isWayIn);
    if (staying.length === 0) throw denied('That would leave this account’s keys with no way in.');
    const family = familyOf(account.credentials, credential.id);
    const added = staying
      .filter((each) => family.has(each.id))
      .map((each) => nameOf(each, services));
    if (added.length > 0) throw denied(`First revoke what was added with it: ${added.join(', ')}.`);

    const freed = { epoch: 0, linkedBy: undefined, revokedBy: undefined } as const;
    const empty = withCredential(newAccount(randomId()), {
      ...withCeiling(credential, 'high'),
      ...freed,
    });
    await transaction.save(account);
    await transaction.save(empty);
    await transaction.index(credential.indexedAs ?? '', empty.id);
    for (const each of [account, empty])
      transaction.audit({ action: 'move', actor, ...about(each, credential) });
    return without(account, credential);
  });
}

/** @param level The least level of login at which it administers. Default: the account's highest. */
export function appoint({ core, actor }: Admin, id: string, level?: Level): Promise<void> {
  return changeAccount(core, id, (account, transaction) => {
    transaction.audit({ action: 'appoint', actor, account: id });
    return { ...account, role: level ?? levelOf(account) };
  });
}

export function dismiss({ core, actor }: Admin, id: string): Promise<void> {
  return changeAccount(core, id, (account, transaction) => {
    transaction.audit({ action: 'dismiss', actor, account: id });
    return { ...account, role: undefined, dismissedAt: now() };
  });
}

/** Gives a code with which the account can add one credential, from a login of any level, within a week. */
export async function invite({ core, actor }: Admin, id: string): Promise<string> {
  const code = newSecret();
  await changeAccount(core, id, (account, transaction) => {
    transaction.audit({ action: 'enrol', actor, account: id });
    const invitation = { code: digest(code), expiresAt: Date.now() + INVITATION_MS };
    return { ...account, invitation };
  });
  return code;
}
