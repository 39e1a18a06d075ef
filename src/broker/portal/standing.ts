import { isUsable, type Device } from '../../keyring/devices/device';
import type { Account, Credential } from '../accounts/account';
import { isActive, obstacleTo, type Policy } from '../accounts/rules';

interface Standing {
  readonly state: 'active' | 'paused' | 'expired' | 'revoked' | 'detached';
  /** When an active cloud identity ends. */
  readonly until?: string;
  readonly isRevocable: boolean;
}

/** How a credential stands, as its user and an administrator are both told. */
export function standingOf(
  policy: Policy,
  account: Account,
  credential: Credential,
  devices: readonly Device[],
): Standing {
  const device = devices.find(({ id }) => id === credential.device);
  const isRevocable = !credential.revokedBy && device?.state !== 'revoked';
  if (!credential.revokedBy && !credential.indexedAs) return { state: 'detached', isRevocable };
  if (!isActive(policy, account, credential, devices))
    return {
      state: device?.state === 'approved' && !isUsable(device) ? 'expired' : 'revoked',
      isRevocable,
    };
  if (obstacleTo(policy, account, credential, devices)) return { state: 'paused', isRevocable };
  return { state: 'active', until: device?.expiresAt, isRevocable };
}
