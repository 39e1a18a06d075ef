import type { Request, Response } from 'express';
import type { QualifiedNameId } from '../name-id';
import { newSecret } from '../../http/cookies';
import { holdFor } from '../../store/per-user';
import type { Site } from './site';

/**
 * A browser usually has one list of participants. Tabs that log in at the same moment each start
 * one, so each list's cookie has a name of its own, which ends with this.
 */
const COOKIE = 'session';
/** The browser left to log out at the SPs, and has not come back. */
const BEGUN = 'logout-begun';
/** The last logout was partial, and there has been no login since. */
const PARTIAL = 'logout-partial';
/** Only a template that writes its own indexes gives an SP more than one. */
const MAX_SESSION_INDEXES = 64;

/** An SP that this browser was logged in to. */
export interface Participant {
  readonly entityId: string;
  /** A digest of the host's id for the user, where that is known. */
  readonly user?: string;
  readonly nameId: QualifiedNameId;
  /** Newest first. An SP that asks again may keep its first session. */
  readonly sessionIndexes: readonly string[];
  /** It speaks another protocol, so it cannot be told of a logout. */
  readonly isOther?: true;
}

/** Its `entityId` has a space, so that it is no SP's, even if the application is an SP too. */
export function otherParticipant(application: string, user?: string): Participant {
  const nameId = { value: '', qualifiers: {} };
  return { entityId: `other ${application}`, user, nameId, sessionIndexes: [], isOther: true };
}

/** The SPs that have yet to hear of a logout. It is partial already if there may be others. */
export interface Ended {
  readonly remaining: readonly Participant[];
  readonly isPartial: boolean;
}

export async function participantsOf(site: Site, req: Request): Promise<readonly Participant[]> {
  return union(await Promise.all(listsOf(site, req).map(([, name]) => site.sessions.get(name))));
}

type Lists = readonly (readonly Participant[] | undefined)[];
type Change = { value: readonly Participant[]; expiresAt: number } | undefined;
type Identity = Omit<Participant, 'sessionIndexes'>;

/**
 * An SP that asks again gets the same index, so one LogoutRequest ends all its sessions. A new one
 * is unguessable whatever the host's generateID, and links no SP with another.
 */
export function sessionIndexFor(participants: readonly Participant[], wanted: Identity): string {
  const earlier = participants.find((each) => isSameLogin(each, wanted));
  return earlier?.sessionIndexes[0] ?? `_${newSecret()}`;
}

/** Gives the name of the list that it was added to. */
export async function addParticipant(
  site: Site,
  req: Request,
  res: Response,
  added: Participant,
): Promise<string> {
  const expiresAt = Date.now() + site.sessionMaxAgeMs;
  const [cookie, secret] = await store(site, req, added, expiresAt);
  if (added.user)
    await holdFor(added.user, site.sessions.placeOf(secret), expiresAt, site.maxSessionsPerUser);
  site.cookies.set(res, cookie, secret, site.sessionMaxAgeMs);
  if (site.cookies.read(req).has(PARTIAL)) site.cookies.clear(res, PARTIAL);
  return secret;
}

async function store(
  site: Site,
  req: Request,
  added: Participant,
  expiresAt: number,
): Promise<[cookie: string, secret: string]> {
  for (const [cookie, secret] of listsOf(site, req)) {
    const change = (list?: readonly Participant[]): Change =>
      list && { value: merge(list, added), expiresAt };
    if (await site.sessions.update(secret, change)) return [cookie, secret];
  }
  const secret = newSecret();
  await site.sessions.add(secret, [added], expiresAt);
  return [`${newSecret().slice(0, 8)}.${COOKIE}`, secret];
}

/** Ends the browser's session. */
export async function takeParticipants(site: Site, req: Request, res: Response): Promise<Ended> {
  const cookies = listsOf(site, req);
  const lists = await Promise.all(cookies.map(([, secret]) => site.sessions.take(secret)));
  for (const [cookie] of cookies) site.cookies.clear(res, cookie);
  // Without a logout service no SP can be told. The lists were then kept only for refreshes.
  if (site.logout.locations.length === 0) return { remaining: [], isPartial: false };
  return { remaining: union(lists), isPartial: mayBeOthers(site, req, lists) };
}

/** Takes only one user's SPs out of the browser's session, and leaves the others in it. */
export async function takeParticipantsOf(site: Site, req: Request, user: string): Promise<Ended> {
  const expiresAt = Date.now() + site.sessionMaxAgeMs;
  const change = (list?: readonly Participant[]): Change =>
    list && { value: list.filter((each) => each.user !== user), expiresAt };
  const lists = await Promise.all(
    listsOf(site, req).map(([, secret]) => site.sessions.update(secret, change)),
  );
  const remaining = union(lists).filter((each) => each.user === user);
  return { remaining, isPartial: mayBeOthers(site, req, lists) };
}

/** Has the browser remember how far its logout came, so that a second try is not called a success. */
export function noteLogout(
  site: Site,
  res: Response,
  outcome: 'begun' | 'partial' | 'whole',
): void {
  const { cookies, sessionMaxAgeMs } = site;
  if (outcome !== 'begun') cookies.clear(res, BEGUN);
  if (outcome !== 'whole')
    cookies.set(res, outcome === 'begun' ? BEGUN : PARTIAL, newSecret(), sessionMaxAgeMs);
}

/** A cookie lasts as long as its list, so a list that is missing was lost or had to give way. */
function mayBeOthers(site: Site, req: Request, lists: Lists): boolean {
  const cookies = site.cookies.read(req);
  return lists.includes(undefined) || cookies.has(BEGUN) || cookies.has(PARTIAL);
}

function listsOf(site: Site, req: Request): [cookie: string, secret: string][] {
  return [...site.cookies.read(req)].filter(([name]) => name.split('.').at(-1) === COOKIE);
}

function union(lists: Lists): Participant[] {
  const all: Participant[] = [];
  for (const each of lists.flatMap((list) => list ?? [])) {
    const at = all.findIndex((other) => isSameLogin(other, each));
    if (at < 0) all.push(each);
    else all[at] = withIndexesOf(all[at], each);
  }
  return all;
}

function isSameLogin(a: Identity, b: Identity): boolean {
  return a.entityId === b.entityId && a.nameId.value === b.nameId.value;
}

function merge(participants: readonly Participant[], added: Participant): Participant[] {
  const earlier = participants.find(({ entityId }) => entityId === added.entityId);
  return [...participants.filter((each) => each !== earlier), withIndexesOf(earlier, added)];
}

function withIndexesOf(earlier: Participant | undefined, added: Participant): Participant {
  const kept = earlier && isSameLogin(earlier, added) ? earlier.sessionIndexes : [];
  const indexes = new Set([...added.sessionIndexes, ...kept]);
  return { ...added, sessionIndexes: [...indexes].slice(0, MAX_SESSION_INDEXES) };
}
