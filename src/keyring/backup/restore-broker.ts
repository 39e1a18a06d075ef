// Joins a backup's records of the broker with the store's. `src/broker/accounts` defines them.
// An erasure in the store holds. A revocation, a dismissal or a suspension holds whichever of the two has it,
// and a credential stays in its account.
import { isDeepStrictEqual } from 'node:util';
import { groupsLeft } from '../groups/members';
import { afterLeaving, type GroupState } from '../groups/rotation';
import { BROKER_KIND } from '../records';
import {
  erasedInBackup,
  erasedInStore,
  startedTwice,
  twoAccounts,
  twoBindings,
  twoNameIds,
} from './conflicts';
import type { Draft } from './draft';

/** The fields that a restore looks at. It copies the others as they are. */
interface Account {
  readonly id: string;
  readonly state: string;
  readonly merge?: { readonly into: string };
  readonly credentials: readonly Credential[];
  readonly revocations: number;
  readonly role?: string;
  readonly dismissedAt?: string;
  readonly suspensions?: readonly Suspension[];
  readonly handOvers?: unknown;
}

interface Suspension {
  readonly tenant?: string;
  readonly isLifted?: boolean;
  readonly at: string;
}

interface Credential {
  readonly id: string;
  readonly indexedAs?: string;
  readonly level?: string;
  readonly ceiling?: string;
  readonly ceilingAt?: string;
  readonly createdAt?: string;
  readonly revokedBy?: string;
  readonly revokedAt?: string;
  readonly epoch?: number;
  readonly linkedBy?: string;
  readonly device?: string;
  readonly memberships?: readonly { readonly tenant: string; readonly statedAt: string }[];
}

/** An entry in the index of names. In the first format it is the credential itself, and has an `id`. */
type Entry = Partial<Credential> & { readonly account?: string };

/** The first format has the role in a record of its own. One without a level is a dismissal. */
interface FirstRole {
  readonly level?: string;
  /** The account's record has taken its place. */
  readonly isMoved?: boolean;
}

interface Binding {
  readonly id: string;
  readonly tenant?: string;
  readonly identifiedBy?: object;
}

interface Application {
  readonly proposed?: object;
  readonly isDeclared?: boolean;
}

/** The first format did not record when something was revoked. */
const LONG_AGO = new Date(0).toISOString();

const LEVELS = ['low', 'substantial', 'high'];

export async function restoreBrokerRecord(draft: Draft, id: string, saved: unknown): Promise<void> {
  const [table, key = ''] = JSON.parse(id) as string[];
  if (table === 'account') return restoreAccount(draft, saved as Account);
  if (table === 'credential') return restoreEntry(draft, key, saved as Entry);
  if (table === 'administrator') return restoreFirstRole(draft, key, saved as FirstRole);
  if (table === 'group') return restoreGroup(draft, key, saved as GroupState);
  // The queue follows from the applications. A store without one makes it from them.
  if (table === 'application-queue') return;
  if (table === 'application') return restoreApplication(draft, key, saved as Application);
  if (table === 'services') return restoreBindings(draft, saved as Binding[]);
  if (table === 'deactivation' || table?.startsWith('scim-'))
    return restoreLater(draft, id, saved as { at?: string });
  const live = await draft.get<{ nameId?: string }>(BROKER_KIND, id);
  const { nameId } = saved as { nameId?: string };
  if (live === undefined) draft.put(BROKER_KIND, id, saved);
  else if (nameId && live.nameId && nameId !== live.nameId) throw twoNameIds(nameId, live.nameId);
}

async function restoreAccount(draft: Draft, saved: Account): Promise<void> {
  const live = await get<Account>(draft, 'account', saved.id);
  if (isErased(live)) {
    if (isErased(saved)) return;
    throw erasedInStore(saved.id);
  }
  if (live && isErased(saved)) return suspendForErasure(draft, live);
  const state = live?.state === 'new' && saved.state === 'active' ? 'active' : live?.state;
  const start = live
    ? { ...withSuspensions(withRole(live, saved), saved.suspensions), state }
    : { ...saved, credentials: [] };
  await put(draft, ['account', saved.id], start);
  for (const credential of saved.credentials) {
    const isPlaced = await placeCredential(draft, saved.id, credential);
    // Its name leads elsewhere now. It stays on the list, so that the account keeps its level.
    if (!isPlaced && !live) await append(draft, saved.id, { ...credential, indexedAs: undefined });
  }
  if (!live) return;
  await distrust(draft, saved.id, [
    ...addedAfterRestart(live, saved.credentials),
    ...addedAfterRestart(saved, live.credentials),
  ]);
}

function isErased(account: Account | undefined): boolean {
  return account?.state === 'erasing' || account?.state === 'erased';
}

/** A restore destroys nothing, so it leaves the erasure to the operator. */
async function suspendForErasure(draft: Draft, live: Account): Promise<never> {
  const suspension = { at: new Date(Date.now()).toISOString() };
  await put(draft, ['account', live.id], withSuspensions(live, [suspension]));
  throw erasedInBackup(live.id);
}

/** For each suspender, the side that has the later word decides. The sessions from before a suspension stay ended. */
function withSuspensions(live: Account, saved: readonly Suspension[] = []): Account {
  const { suspensions: ours = [] } = live;
  const later = saved.filter(({ tenant, at }) =>
    ours.every((each) => each.tenant !== tenant || each.at < at),
  );
  if (later.length === 0) return live;
  const kept = ours.filter(({ tenant }) => !later.some((each) => each.tenant === tenant));
  const epoch = live.revocations + 1;
  return {
    ...live,
    suspensions: [...kept, ...later],
    handOvers: undefined,
    revocations: epoch,
    credentials: live.credentials.map((each) => ({ ...each, epoch })),
  };
}

async function restoreLater(draft: Draft, id: string, saved: { at?: string }): Promise<void> {
  const live = await draft.get<{ at?: string }>(BROKER_KIND, id);
  if (!live || (live.at ?? '') < (saved.at ?? '')) draft.put(BROKER_KIND, id, saved);
}

/** A login to an empty store starts an account again. What it then gains was not checked against the original's level. */
function addedAfterRestart(
  { id, credentials }: Account,
  original: readonly Credential[],
): string[] {
  const [start, restart] = [original, credentials].map(
    (all) => all.find((each) => each.id === id)?.createdAt,
  );
  if (!start || !restart || restart <= start) return [];
  return credentials
    .filter(({ createdAt = '' }) => createdAt >= restart)
    .map((each) => each.id)
    .filter((added) => !original.some((each) => each.id === added));
}

/** Gives these credentials the lowest ceiling, and reports them. */
async function distrust(draft: Draft, owner: string, ids: readonly string[]): Promise<void> {
  if (ids.length === 0) return;
  const account = (await get<Account>(draft, 'account', owner)) as Account;
  const ceilingAt = new Date(Date.now()).toISOString();
  const credentials = account.credentials.map((each) =>
    ids.includes(each.id) && each.ceiling !== 'low' ? { ...each, ceiling: 'low', ceilingAt } : each,
  );
  await put(draft, ['account', owner], { ...account, credentials });
  throw startedTwice(owner, ids);
}

/** One credential from its two copies: the higher level, and the ceiling that was set last. If it was added twice, the first ceiling holds. */
function joined(live: Credential, saved: Credential): Credential {
  const rank = (level = 'low'): number => LEVELS.indexOf(level);
  const first = (saved.createdAt ?? '') < (live.createdAt ?? '') ? saved : live;
  const copies = live.createdAt === saved.createdAt ? [live, saved] : [first];
  const latest = copies.filter(({ ceilingAt = '' }) =>
    copies.every((other) => (other.ceilingAt ?? '') <= ceilingAt),
  );
  // The first format has no ceilings.
  const ceilings = latest.map(({ ceiling, linkedBy, level }) =>
    rank(ceiling ?? (linkedBy ? level : 'high')),
  );
  const level = LEVELS[Math.max(rank(live.level), rank(saved.level))];
  // A credential in the first format must stay without a ceiling, which is how it is recognised.
  const ceiling = live.ceiling
    ? { ceiling: LEVELS[Math.min(...ceilings)], ceilingAt: latest[0]?.ceilingAt }
    : {};
  return { ...live, level, ...ceiling, createdAt: first.createdAt };
}

function newerMemberships(live: Credential, saved: Credential): Credential['memberships'] {
  const newest = [...(live.memberships ?? []), ...(saved.memberships ?? [])]
    .sort((a, b) => b.statedAt.localeCompare(a.statedAt))
    .filter(({ tenant }, at, all) => all.findIndex((each) => each.tenant === tenant) === at);
  // An erased credential has none, and must not get them back.
  return live.memberships && newest;
}

async function restoreApplication(draft: Draft, id: string, saved: Application): Promise<void> {
  if (await get(draft, 'application', id)) return;
  await put(draft, ['application', id], saved);
  const queue = await get<string[]>(draft, 'application-queue');
  if (queue && saved.proposed && !saved.isDeclared)
    await put(draft, ['application-queue'], [...queue, id].sort());
}

/** A rotation that either side owes is still owed, and a key that either has released counts as released. */
async function restoreGroup(draft: Draft, owner: string, saved: GroupState): Promise<void> {
  const rank = (state?: GroupState): number =>
    ['unused', 'released', 'due'].indexOf(state?.keys ?? '');
  if (rank(saved) > rank(await get<GroupState>(draft, 'group', owner)))
    await put(draft, ['group', owner], saved);
}

/** Brings the credential's revocation to whichever account has it, or else adds it. Says whether its own account has it. */
async function placeCredential(draft: Draft, owner: string, saved: Credential): Promise<boolean> {
  const own = (await get<Account>(draft, 'account', owner)) as Account;
  const same = own.credentials.find(({ id }) => id === saved.id);
  if (same) {
    const both = { ...joined(same, saved), memberships: newerMemberships(same, saved) };
    const credentials = own.credentials.map((each) => (each === same ? both : each));
    await put(draft, ['account', owner], withRevocation({ ...own, credentials }, both, saved));
    return true;
  }
  const { indexedAs } = saved;
  const entry = indexedAs && (await get<Entry>(draft, 'credential', indexedAs));
  if (entry && entry.account !== owner) {
    await revokeWhereItIs(draft, indexedAs, entry, saved);
    return false;
  }
  if (own.state === 'merged') return false;
  const isRevokedSince = entry && entry.id && entry.revokedBy && !saved.revokedAt;
  await append(draft, owner, isRevokedSince ? { ...saved, revokedBy: entry.revokedBy } : saved);
  return true;
}

async function revokeWhereItIs(
  draft: Draft,
  index: string,
  entry: Entry,
  saved: Credential,
): Promise<void> {
  const holder = await get<Account>(draft, 'account', entry.account ?? '');
  const live = holder?.credentials.find(({ indexedAs }) => indexedAs === index);
  if (holder && live) await put(draft, ['account', holder.id], withRevocation(holder, live, saved));
  else if (entry.id && saved.revokedBy && entry.revokedBy !== 'administrator')
    await put(draft, ['credential', index], { ...entry, revokedBy: saved.revokedBy });
}

async function restoreEntry(draft: Draft, index: string, saved: Entry): Promise<void> {
  const live = await get<Entry>(draft, 'credential', index);
  const owner = await get<Account>(draft, 'account', saved.account ?? '');
  if (isErased(owner) && (saved.id ?? live)) {
    // In the first format this is all that the backup has of the account.
    if (saved.id) throw erasedInStore(saved.account ?? '');
    return;
  }
  if (saved.id) {
    const revokedAt = saved.revokedBy && LONG_AGO;
    const credential = { ...saved, id: saved.id, indexedAs: index, revokedAt };
    if (owner) {
      await placeCredential(draft, owner.id, credential);
      await distrust(draft, owner.id, addedAfterRestart(owner, [credential]));
    } else if (live) await revokeWhereItIs(draft, index, live, credential);
  }
  if (!live) return put(draft, ['credential', index], saved);
  const home = owner?.state === 'merged' ? owner.merge?.into : saved.account;
  if (home && live.account && home !== live.account) throw twoAccounts(home, live.account);
}

async function restoreFirstRole(draft: Draft, id: string, saved: FirstRole): Promise<void> {
  const { level, isMoved } = saved;
  const account = await get<Account>(draft, 'account', id);
  if (isErased(account)) return;
  const role = level ? { role: level } : { dismissedAt: LONG_AGO };
  if (account && !isMoved) await put(draft, ['account', id], withRole(account, role));
  else if (!level || !(await get(draft, 'administrator', id)))
    await put(draft, ['administrator', id], saved);
}

/** A service that the store has not used yet is left to the next node that has it, which compares it with these. */
async function restoreBindings(draft: Draft, saved: readonly Binding[]): Promise<void> {
  const used = ((await get<Binding[]>(draft, 'services')) ?? []).filter(
    (each) => each.identifiedBy,
  );
  const missing = saved.filter(({ id }) => !used.some((each) => each.id === id));
  await put(draft, ['services'], [...used, ...missing]);
  const changed = saved.filter(
    ({ id, identifiedBy, tenant = id }) =>
      identifiedBy &&
      used.some(
        (each) =>
          each.id === id &&
          !isDeepStrictEqual([each.identifiedBy, each.tenant ?? id], [identifiedBy, tenant]),
      ),
  );
  if (changed.length > 0) throw twoBindings(changed.map(({ id }) => id));
}

/** If the backup knows of a later revocation, that ends the credential's sessions and cloud identities, and holds unless it was undone. */
function withRevocation(account: Account, live: Credential, saved: Credential): Account {
  if ((saved.revokedAt ?? '') <= (live.revokedAt ?? '')) return account;
  const revocations = Math.max(account.revocations, saved.epoch ?? 0) + 1;
  const revokedBy =
    live.revokedBy === 'administrator' ? live.revokedBy : (saved.revokedBy ?? live.revokedBy);
  const revoked = { ...live, revokedBy, revokedAt: saved.revokedAt, epoch: revocations };
  // A cloud identity that was moved on from one of these ends with it.
  const credentials = account.credentials.map((each) => {
    if (each.device && each.linkedBy === live.id) return { ...each, revokedBy: 'administrator' };
    return each === live ? revoked : each;
  });
  return { ...account, credentials, revocations };
}

/** The side that knows of the last dismissal decides. If both do, a role that either has is kept. */
function withRole(
  live: Account,
  { role, dismissedAt }: Pick<Account, 'role' | 'dismissedAt'>,
): Account {
  const [ours, theirs] = [live.dismissedAt ?? '', dismissedAt ?? ''];
  if (live.state === 'merged' || ours > theirs) return live;
  return ours < theirs ? { ...live, role, dismissedAt } : { ...live, role: live.role ?? role };
}

async function append(draft: Draft, owner: string, credential: Credential): Promise<void> {
  const account = (await get<Account>(draft, 'account', owner)) as Account;
  const credentials = [...account.credentials, credential];
  const revocations = Math.max(account.revocations, credential.epoch ?? 0);
  await put(draft, ['account', owner], { ...account, credentials, revocations });
}

function get<Value>(draft: Draft, ...key: string[]): Promise<Value | undefined> {
  return draft.get<Value>(BROKER_KIND, JSON.stringify(key));
}

/** A group that an account loses here is rotated before its keys are next released. */
async function put(draft: Draft, key: string[], value: unknown): Promise<void> {
  const before = await get(draft, ...key);
  if (JSON.stringify(before) === JSON.stringify(value)) return;
  draft.put(BROKER_KIND, JSON.stringify(key), value);
  if (key[0] !== 'account' || !before) return;
  for (const group of groupsLeft(before as Account, value as Account)) {
    const state = afterLeaving(await get<GroupState>(draft, 'group', group));
    draft.put(BROKER_KIND, JSON.stringify(['group', group]), state);
  }
}
