import { StuckError } from '../../errors';
import type { AnyRecipient } from '../../format/carried-key';
import { createRecipient, thumbprint } from '../../format/recipient';
import { writeKeyAttribute } from '../../format/write-attribute';
import type { Issuer } from '../../idp/issuer';
import { recipientsOf } from '../../idp/recipients';
import { writeStatus } from '../../idp/status';
import type { EntityMetadata } from '../../input/metadata';
import { isUsable, type Device } from '../../keyring/devices/device';
import { listDevices } from '../../keyring/devices/find';
import { releaseKeys } from '../../keyring/release';
import { checkLimit } from '../../limits';
import { saml, samlp } from '../../xml/namespaces';
import { signElement } from '../../xml/sign';
import type { XmlElement } from '../../xml/tree';
import { serialize } from '../../xml/write';
import {
  CONTEXT_TOKEN,
  joinIds,
  writeCandidates,
  type Candidate,
  type CandidateList,
} from './assertion';

export interface Order {
  readonly service: EntityMetadata;
  readonly group: string;
  /** When each one's membership ends, by id. */
  readonly members: ReadonlyMap<string, number>;
  readonly notBefore: number;
  readonly expiresAt: number;
  readonly conversations: boolean;
}

/** The response for a whole group. Nothing in it depends on who asked. */
export async function issueCandidates(issuer: Issuer, order: Order): Promise<string> {
  const { service, group, notBefore, expiresAt } = order;
  const candidates = await findCandidates(issuer, order);
  if (candidates.length < 2) {
    throw new StuckError(
      'ERR_STUCK_RING',
      `Fewer than two members have an approved device for this service with a ring key${
        order.conversations ? ' and an encryption key' : ''
      }.`,
    );
  }
  const list: CandidateList = {
    assertionId: issuer.generateId(),
    issuer: issuer.entityId,
    audience: service.entityId,
    group,
    notBefore,
    expiresAt,
    candidates,
  };
  if (!order.conversations) return respond(issuer, list, []);

  // Section 5, step 2: one fresh key for the service and every candidate, all in the same bytes.
  const recipients = (): AnyRecipient[] => [
    ...recipientsOf(service),
    ...candidates.flatMap(({ device: { keys } }) =>
      keys.encryption ? createRecipient(keys.encryption, "A device's key") : [],
    ),
  ];
  const token = {
    name: CONTEXT_TOKEN,
    owner: 'login',
    app: service.entityId,
    versions: 'latest',
    optional: false,
    publicOnly: false,
    recipients,
  } as const;
  const context = { ...list, subject: joinIds(candidates), limits: issuer.limits };
  return releaseKeys(issuer.core, [token], { ...context, via: 'candidates' }, (released) =>
    respond(
      issuer,
      list,
      released.map(({ values }) =>
        writeKeyAttribute({ ...token, form: 'element', forDevices: false, values }),
      ),
    ),
  );
}

/** One key a member, so that a ring's size counts people. They are in the order of their ids. */
async function findCandidates(
  { core }: Issuer,
  { service, members, expiresAt, conversations }: Order,
): Promise<(Candidate & { device: Device })[]> {
  const byKey = new Map<string, Candidate & { device: Device }>();
  for (const [id, memberUntil] of members) {
    const device = (await listDevices(core, id)).findLast(
      (each) =>
        each.app === service.entityId &&
        isUsable(each) &&
        each.keys.ring &&
        (each.keys.encryption ?? !conversations),
    );
    const publicKey = device?.keys.ring;
    if (!publicKey || memberUntil <= Date.now()) continue;
    // Anyone can enrol a copy of another's public key. It stays with whoever had it first.
    const earlier = byKey.get(thumbprint(publicKey));
    if (earlier && earlier.device.createdAt <= device.createdAt) continue;
    const deviceUntil = device.expiresAt ? Date.parse(device.expiresAt) : Infinity;
    const until = Math.min(expiresAt, memberUntil, deviceUntil);
    byKey.set(thumbprint(publicKey), { id, publicKey, device, expiresAt: until });
  }
  return [...byKey.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
}

async function respond(
  issuer: Issuer,
  list: CandidateList,
  keys: readonly XmlElement[],
): Promise<string> {
  const xml = serialize(
    samlp(
      'Response',
      {
        ID: issuer.generateId(),
        Version: '2.0',
        IssueInstant: new Date(list.notBefore).toISOString(),
      },
      saml('Issuer', {}, list.issuer),
      writeStatus({ code: 'Success' }),
      await signElement(writeCandidates(list, keys), issuer.signer),
    ),
  );
  checkLimit(issuer.limits, 'maxMessageBytes', Buffer.byteLength(xml), 'The list of candidates');
  return xml;
}
