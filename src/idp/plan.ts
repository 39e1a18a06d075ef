import type { KeyForm, AnyRecipient } from '../format/carried-key';
import { createRecipient } from '../format/recipient';
import { readSecretKey } from '../input/secret-key';
import type { KeyringCore } from '../keyring/core';
import { isUsable, type Device } from '../keyring/devices/device';
import { listDevices } from '../keyring/devices/find';
import { KEY_KIND } from '../keyring/key-record';
import { recordIdOf } from '../keyring/key-ref';
import { CONFIRM, GUARD, type KeyRequest } from '../keyring/request';
import { attribute } from '../xml/tree';
import { recipientsOf } from './recipients';
import type { ReleaseContext, ReleaseEntry } from './release-rule';
import { metadataOf } from './service-provider';

/** A release entry with its defaults and its recipients. */
export interface PlannedKey extends KeyRequest {
  readonly form: KeyForm;
  readonly forDevices: boolean;
}

type Occasion = Pick<ReleaseContext<unknown>, 'audience' | 'sp' | 'device'>;

export async function planKeys(
  core: KeyringCore,
  entries: readonly ReleaseEntry[],
  occasion: Occasion,
): Promise<PlannedKey[]> {
  const planned: PlannedKey[] = [];
  for (const entry of entries) {
    const recipients = await findRecipients(core, entry, occasion);
    if (!recipients) continue;
    planned.push({
      name: entry.name,
      owner: entry.owner,
      app: entry.app ?? (await keySpaceOf(core, entry, occasion)),
      type: entry.type,
      label: entry.label,
      form: entry.form ?? 'element',
      versions: entry.versions ?? undefined,
      optional: entry.optional ?? false,
      publicOnly: entry.publicOnly ?? false,
      forDevices: entry.devicesOf !== undefined && !occasion.device,
      recipients,
      [CONFIRM]: entry[CONFIRM],
      [GUARD]: entry[GUARD],
    });
  }
  return planned;
}

/**
 * The SP's entity ID. An earlier version kept any white space around it in the metadata, so a key
 * that exists under that spelling is still the one to release.
 */
async function keySpaceOf(
  core: KeyringCore,
  { name, owner }: ReleaseEntry,
  { audience, sp }: Occasion,
): Promise<string> {
  const app = sp && attribute(metadataOf(sp).entity, 'entityID');
  if (app === undefined || app === audience || owner === 'login') return audience;
  return (await core.records.get(KEY_KIND, recordIdOf({ name, owner, app }))) ? app : audience;
}

/** Nothing if the entry is not for anyone here. An SP's are found on demand: a public key needs none. */
async function findRecipients(
  core: KeyringCore,
  { devicesOf, sharedKey, wrapping }: ReleaseEntry,
  { audience, sp, device }: Occasion,
): Promise<(() => readonly AnyRecipient[]) | undefined> {
  if (devicesOf !== undefined) {
    // A user without a device logs in without the key, or could never enrol the first.
    const recipients = (device ? [device] : await listDevices(core, devicesOf))
      .filter((each) => each.user === devicesOf && each.app === audience && isUsable(each))
      .flatMap(recipientOf);
    return recipients.length > 0 ? () => recipients : undefined;
  }
  // A device never gets what was meant for the application's server.
  if (!sp) return undefined;
  if (sharedKey === undefined) return () => recipientsOf(metadataOf(sp), wrapping);
  return () => [createRecipient(readSecretKey(sharedKey, 'sharedKey'), 'sharedKey', wrapping)];
}

function recipientOf({ keys }: Device): AnyRecipient[] {
  return keys.encryption ? [createRecipient(keys.encryption, "A device's key")] : [];
}
