// An account as scripts see it. These shapes are public, and the stored ones are not.
import type { KeyringCore } from '../../keyring/core';
import type { Device } from '../../keyring/devices/device';
import { listDevices } from '../../keyring/devices/find';
import { Grants } from '../data/grants';
import type { Level } from '../level';
import {
  handOversOf,
  isErased,
  isSuspended,
  labelOf,
  levelOf,
  type Account,
  type Credential,
} from './account';

/** One person at the broker. */
export interface AccountSummary {
  /** It owns their keys, as `{ user: id }`. The portal shows its first eight digits. */
  readonly id: string;
  /** Their address, or else their name. An erased account has none. */
  readonly label?: string;
  /** `merging` and `erasing` mean that the command has not finished. If it was interrupted, run it again. */
  readonly state: 'active' | 'suspended' | 'merging' | 'merged' | 'erasing' | 'erased';
  /** Who has suspended it: an administrator, or a service by SCIM. */
  readonly suspensions: readonly { readonly service?: string; readonly since: string }[];
  /** The applications that may fetch its keys while it is suspended, and until when. */
  readonly handOvers: readonly { readonly app: string; readonly until: string }[];
  /** The id of the account that has taken its place. */
  readonly mergedInto?: string;
  /** The highest that any login to it has had. */
  readonly level: Level;
  /** It administers the broker when it is logged in at this level or higher. */
  readonly administersAt?: Level;
  /** Oldest first, in every state. */
  readonly credentials: readonly CredentialSummary[];
}

/** One way to log in to an account. */
export interface CredentialSummary {
  readonly id: string;
  /** The id of the service of its last login. */
  readonly service: string;
  /** What that service calls the user. */
  readonly subject: string;
  /** Its user's name for it, or else their address. */
  readonly label?: string;
  /** From the last login that gave any. */
  readonly attributes: Readonly<Record<string, readonly string[]>>;
  /** The highest that a login with it has had. */
  readonly level: Level;
  readonly isCloudIdentity: boolean;
  readonly revokedBy?: 'user' | 'administrator';
  /** ISO 8601. */
  readonly createdAt: string;
  readonly usedAt: string;
}

/** An account, with what other records say of it. */
export interface AccountDescription extends AccountSummary {
  /** The applications that know the user, and by which NameID. */
  readonly applications: readonly { readonly app: string; readonly nameId: string }[];
  /** The entity IDs of the applications that it has registered. */
  readonly owns: readonly string[];
  readonly devices: readonly Pick<Device, 'id' | 'name' | 'app' | 'state' | 'fingerprint'>[];
}

export function summaryOf(account: Account): AccountSummary {
  const { id, state, role, merge, suspensions = [] } = account;
  const credentials = account.credentials.map(credentialSummary);
  const labels = account.credentials.map(({ statements }) => labelOf(statements));
  const isInUse = state === 'new' || state === 'active';
  return {
    id,
    label: labels.find(Boolean) ?? credentials[0]?.label,
    state: isInUse ? (isSuspended(account) ? 'suspended' : 'active') : state,
    suspensions: suspensions
      .filter(({ isLifted }) => !isLifted && !isErased(account))
      .map(({ tenant, at }) => ({ service: tenant, since: at })),
    handOvers: handOversOf(account),
    mergedInto: state === 'merged' ? merge?.into : undefined,
    level: levelOf(account),
    administersAt: role,
    credentials,
  };
}

export async function describeAccount(
  core: KeyringCore,
  account: Account,
): Promise<AccountDescription> {
  const grants = await new Grants(core).of(account.id);
  const devices = await listDevices(core, account.id);
  return {
    ...summaryOf(account),
    applications: grants.filter(({ nameId }) => nameId).map(({ app, nameId }) => ({ app, nameId })),
    owns: await core.indexes.targets('application-owner', account.id),
    devices: devices.map(({ id, name, app, state, fingerprint }) => ({
      id,
      name,
      app,
      state,
      fingerprint,
    })),
  };
}

function credentialSummary(credential: Credential): CredentialSummary {
  const { id, service, subject, name, statements, level, revokedBy, createdAt, usedAt } =
    credential;
  return {
    id,
    service,
    subject,
    label: name ?? labelOf(statements),
    attributes: statements[0]?.attributes ?? {},
    level,
    isCloudIdentity: !!credential.device,
    revokedBy,
    createdAt,
    usedAt,
  };
}
