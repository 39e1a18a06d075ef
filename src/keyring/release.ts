import { StuckError, toStuckError } from '../errors';
import type { CarriedKey, Recipient } from '../format/carried-key';
import type { AssertionContext } from '../format/confirmation';
import { checkKeyCount } from '../format/read-assertion';
import { checkLimit, type Limits } from '../limits';
import type { AuditDetails } from './audit/event';
import { carry, carryAsJwes, type Consignment } from './carry';
import type { KeyringCore } from './core';
import { fitVersions, leastValues, sum, type Wanted } from './fit';
import { groupOf, rotateIfDue } from './groups/rotation';
import { aboutKey, KEY_KIND } from './key-record';
import { parseRequest, prepare, type KeyRequest, type ParsedRequest } from './request';

export interface ReleaseContext extends AssertionContext {
  readonly via: NonNullable<AuditDetails['via']>;
  readonly requester?: string;
  readonly limits: Limits;
}

export interface ReleasedKey<Request extends KeyRequest, Value = CarriedKey> {
  /** For a key that is kept with the requested one, `name` is the name that it goes out under. */
  readonly request: Request;
  /** Newest version first, and one for each recipient. */
  readonly values: readonly Value[];
}

/**
 * Wraps the keys for one assertion, making those that do not exist yet, and hands them to
 * `deliver`. Its result is withheld until the release is durable in the audit log. If it finds the
 * message too large (`ERR_STUCK_LIMIT`) and old versions may be left out, it is asked again with fewer.
 */
export function releaseKeys<Request extends KeyRequest, Result>(
  core: KeyringCore,
  requests: readonly Request[],
  context: ReleaseContext,
  deliver: (keys: ReleasedKey<Request>[]) => Promise<Result>,
): Promise<Result> {
  return release(core, requests, context, (each) => carry(core, each, context), deliver);
}

/** As `releaseKeys`, for the ID token whose `jti` is `context.assertionId`. Gives a JWE for each version. */
export function releaseJwes(
  core: KeyringCore,
  requests: readonly Omit<KeyRequest, 'recipients'>[],
  context: ReleaseContext,
  recipient: Recipient,
): Promise<string[]> {
  return release(
    core,
    requests.map((request) => ({ ...request, recipients: () => [recipient] })),
    context,
    (each) => carryAsJwes(core, each, context, recipient),
    async (keys) => {
      const jwes = keys.flatMap(({ values }) => values);
      // The ID token has them in base64url, which takes a third more.
      const size = (JSON.stringify(jwes).length * 4) / 3;
      checkLimit(context.limits, 'maxMessageBytes', size, 'The size of the keys in the ID token');
      return jwes;
    },
  );
}

type Wrap<Value> = (consignment: Consignment) => Promise<Value[]>;

function release<Request extends KeyRequest, Value, Result>(
  core: KeyringCore,
  requests: readonly Request[],
  context: ReleaseContext,
  wrap: Wrap<Value>,
  deliver: (keys: ReleasedKey<Request, Value>[]) => Promise<Result>,
): Promise<Result> {
  const { via, requester, subject, audience, assertionId } = context;
  const occasion = { via, requester, subject, audience, assertionId };
  return core.run(async () => {
    const refusals = new Refusals();
    try {
      const found = await findKeys(core, requests, context.limits, refusals);
      for (let room = context.limits.maxKeys; ;) {
        const { released, events, spare } = await wrapKeys(found, room, wrap, refusals);
        const delivered = deliver(released);
        // The log must name the versions that go out, so it waits while they may still change.
        if (spare > 0 && (await delivered.then(() => false, isTooLarge))) {
          room = sum(released.map(({ values }) => values.length)) - Math.ceil(spare / 4);
          continue;
        }
        const logged = [...events, ...refusals.events].map((event) => ({ ...event, ...occasion }));
        // Alone, the commit overlaps the signing. Among others, one later commit serves many.
        const recorded = core.journal.record(logged, core.isBusy ? delivered : undefined);
        const [result] = await Promise.all([delivered, recorded]);
        return result;
      }
    } catch (error) {
      const refusal = asRefusal(error);
      await core.journal.recordRefusal({ key: refusals.failed, code: refusal.code, ...occasion });
      throw refusal;
    }
  });
}

type Found<Request extends KeyRequest> = ParsedRequest<Request> & Wanted;

/** The keys of one assertion that could not be released. */
class Refusals {
  /** The required key that fails the whole release. */
  failed?: AuditDetails['key'];
  readonly #optional = new Map<KeyRequest, AuditDetails>();

  get events(): AuditDetails[] {
    return [...this.#optional.values()];
  }

  /** Does `work` for one key. If that fails, an optional key is passed over from then on. */
  async attempt(parsed: ParsedRequest<KeyRequest>, work: () => Promise<void>): Promise<void> {
    if (this.#optional.has(parsed.request)) return;
    try {
      await work();
    } catch (error) {
      const key = keyOf(parsed);
      if (!parsed.request.optional) {
        this.failed = key;
        throw error;
      }
      this.#optional.set(parsed.request, { action: 'refuse', key, code: asRefusal(error).code });
    }
  }
}

async function findKeys<Request extends KeyRequest>(
  core: KeyringCore,
  requests: readonly Request[],
  limits: Limits,
  refusals: Refusals,
): Promise<Found<Request>[]> {
  checkKeyCount(requests.length, limits);
  const wanted = requests.map(parseRequest);
  for (const parsed of wanted) {
    const group = groupOf(parsed.ref);
    if (group !== undefined) await refusals.attempt(parsed, () => rotateIfDue(core, group));
  }
  const ids = wanted.filter(({ ref }) => ref).map(({ recordId }) => recordId);
  const rows = ids.length > 0 ? await core.store.keys.get(KEY_KIND, ids) : [];
  const stored = new Map(rows.map((row) => [row.id, row]));

  const found: Found<Request>[] = [];
  let count = 0;
  for (const parsed of wanted) {
    await refusals.attempt(parsed, async () => {
      const consignments = await prepare(core, parsed, stored.get(parsed.recordId));
      const key = { ...parsed, consignments, mayLeaveOut: parsed.request.versions === undefined };
      checkKeyCount(count + leastValues(key), limits);
      count += leastValues(key);
      found.push(key);
    });
  }
  return found;
}

/** Wraps the versions that fit into `room` values. `spare` counts the values that could be left out too. */
async function wrapKeys<Request extends KeyRequest, Value>(
  found: readonly Found<Request>[],
  room: number,
  wrap: Wrap<Value>,
  refusals: Refusals,
): Promise<{ released: ReleasedKey<Request, Value>[]; events: AuditDetails[]; spare: number }> {
  const counts = fitVersions(found, room);
  const released: ReleasedKey<Request, Value>[] = [];
  const events: AuditDetails[] = [];
  let spare = 0;
  for (const each of found) {
    await refusals.attempt(each, async () => {
      const keys: ReleasedKey<Request, Value>[] = [];
      const releases: AuditDetails[] = [];
      for (const consignment of each.consignments) {
        const { name, key, recipients } = consignment;
        const versions = consignment.versions.slice(0, counts.get(consignment));
        const values = await wrap({ ...consignment, versions });
        if (values.length > 0) keys.push({ request: { ...each.request, name }, values });
        releases.push({
          action: 'release',
          ...aboutKey(keyOf(each), key, versions),
          recipients: recipients?.map(({ id }) => id),
          leftOut: consignment.versions.length - versions.length || undefined,
        });
      }
      released.push(...keys);
      events.push(...releases);
      spare += sum(keys.map(({ values }) => values.length)) - leastValues(each);
    });
  }
  return { released, events, spare };
}

function keyOf({ request, ref }: ParsedRequest<KeyRequest>): NonNullable<AuditDetails['key']> {
  return ref ?? { name: request.name, owner: 'login', app: request.app };
}

function isTooLarge(error: unknown): true {
  if (error instanceof StuckError && error.code === 'ERR_STUCK_LIMIT') return true;
  throw error;
}

function asRefusal(error: unknown): StuckError {
  return toStuckError(error, 'ERR_STUCK_PROVIDER', 'A key could not be released');
}
