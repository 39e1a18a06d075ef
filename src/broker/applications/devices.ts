import type { Admin } from '../../keyring/core';
import { findDevice } from '../../keyring/devices/find';
import { withdrawApproval } from '../../keyring/devices/registry';
import { highest, reaches, type Level } from '../level';
import type { Settings } from './settings';

/** A device gets a copy of each of the application's device keys, so approving one takes a login that would get them all. */
export function deviceLevel({ keys }: Settings): Level {
  return highest(keys.filter((key) => key.for === 'devices').map(({ level }) => level));
}

/** Whether the proposal has a key that the logins which approved today's devices may have been too weak for. */
export function outgrowsDevices(
  approved: Settings | undefined,
  proposed: Settings | undefined,
): boolean {
  return !!approved && !!proposed && !reaches(deviceLevel(approved), deviceLevel(proposed));
}

/** Those that a login approved. An operator vouches for the rest. */
export async function withdrawApprovals(admin: Admin, entityId: string): Promise<void> {
  for await (const { target } of admin.core.indexes.find('device-app', entityId)) {
    const device = await findDevice(admin.core, target);
    if (device?.state === 'approved' && device.approvedWith) await withdrawApproval(admin, target);
  }
}
