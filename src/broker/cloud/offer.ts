import { thumbprint } from '../../format/recipient';
import { fromSpki } from '../../format/spki';
import { approveDevice, enrolDevice } from '../../keyring/devices/registry';
import { ancestry, approverId, MAX_ANCESTORS } from '../accounts/account';
import type { Login, Session } from '../accounts/rules';
import { reaches } from '../level';
import { actingFor, type Site } from '../site';
import { Refused } from '../web/denied';
import { CLOUD_ISSUER, type CloudData, type CloudIdentities } from './service';

export const OFFER_MS = 3 * 60_000;

/** A cloud identity on its way to a browser: this one, or a phone that scans its QR code. */
export interface Offer {
  /** The login that made it. The offer is worth nothing once that is revoked. */
  readonly from: Login;
  readonly label: string;
  readonly isLocal: boolean;
  /** When the identity will expire. */
  readonly expiresAt: number;
  readonly claim?: Claim;
  /** The first screen has been given the code that the second shows. */
  readonly isConfirmed?: boolean;
}

export interface Claim extends CloudData {
  /** A digest of the browser that made it. */
  readonly by: string;
  readonly name: string;
  /** SPKI. The private half never leaves that browser. */
  readonly key: string;
  readonly code: string;
}

/** A strong login can derive one, and a cloud identity can move on to another device. */
export function mayOffer({ credential, service }: Session, cloud: CloudIdentities): boolean {
  return credential.device !== undefined || !reaches(cloud.service.level, service.level);
}

/** Moving an identity on never makes it last longer. */
export async function expiryFor(
  site: Site,
  { account: id, credential }: Session,
  cloud: CloudIdentities,
): Promise<number> {
  if (!credential.device) return Date.now() + cloud.lifetimeMs;
  const account = await site.accounts.get(id);
  const depth = account && ancestry(account, credential).filter(({ device }) => device).length;
  if (!depth || depth + 1 >= MAX_ANCESTORS) throw new Refused('weak.movedOn');
  return Date.parse((await site.keyring.devices.get(credential.device)).expiresAt ?? '');
}

/** Enters the claimed key in the device registry, and makes it a credential of the account. */
export async function grantOffer(
  site: Site,
  cloud: CloudIdentities,
  offer: Offer,
  { name, key, authenticator }: Claim,
): Promise<void> {
  const { from } = offer;
  const session = await site.accounts.sessionOf(from);
  if (!session) throw new Refused('unchanged.originRevoked');
  const signing = fromSpki(key);
  const proof = {
    issuer: CLOUD_ISSUER,
    subject: thumbprint(signing),
    name,
    data: { authenticator },
  };
  if (await site.accounts.findCredential(proof)) throw new Refused('unchanged.keyUsed');
  await site.accounts.checkMayDerive(from, cloud.service);

  const admin = { core: actingFor(site, session).core, actor: from.account };
  const device = await enrolDevice(admin, {
    user: from.account,
    app: site.entityId,
    name,
    keys: { signing },
    expiresAt: new Date(offer.expiresAt),
  });
  await approveDevice(admin, device.id, approverId(session.credential));
  await site.accounts.derive(from, cloud.service, proof, device.id);
}
