import { createHash } from 'node:crypto';
import type { ProxyRestriction } from '../../format/proxy-restriction';
import { valuesOf } from '../../sp/flows/attributes';
import type { Attributes } from '../../sp/flows/flow';
import { highest, type Level } from '../level';

/**
 * One person at the broker. All that the rules depend on is in this one record, and it changes by
 * compare-and-swap. So each rule is checked in the commit that could break it (rule 1).
 */
export interface Account {
  /** It owns the keys, as `{ user: id }`. */
  readonly id: string;
  /** A `new` account has one credential and no key yet. Only a `new` or `active` one can log in. */
  readonly state: 'new' | 'active' | 'merging' | 'merged' | 'erasing' | 'erased';
  /** Which account joins which. Both have this while they are `merging`, and the `merged` one keeps it. */
  readonly merge?: { readonly from: string; readonly into: string };
  /** In every state, oldest first. */
  readonly credentials: readonly Credential[];
  /** How many revocations the account has had. */
  readonly revocations: number;
  /** The account administers the broker when it is logged in at this level or higher. */
  readonly role?: Level;
  /** When it last lost that role. A restore must not undo that. */
  readonly dismissedAt?: string;
  readonly invitation?: Invitation;
  /** At most one from administrators, and one from each service. Any that is not lifted closes the account. */
  readonly suspensions?: readonly Suspension[];
  /** Only while it is suspended, and at most one for each application. */
  readonly handOvers?: readonly HandOver[];
}

export interface Suspension {
  /** The service that deactivated the user, as `tenantOf` names it. Without one, it is an administrator's. */
  readonly tenant?: string;
  readonly isLifted?: boolean;
  /** When it began or was lifted. A restore keeps the later of two. */
  readonly at: string;
}

/** An administrator's permission for one application to fetch a suspended user's keys. */
export interface HandOver {
  readonly app: string;
  /** ISO 8601. */
  readonly until: string;
}

/** One way in to an account: an issuer and its stable subject. */
export interface Credential extends Name {
  /** It never changes, not even when the operator rebinds the credential to another name. */
  readonly id: string;
  /** Its entry in the index of names. Without one, no login leads to this credential. */
  readonly indexedAs?: string;
  /** Of an erased credential, whose subject is empty: `maskOf` that subject, so that a rebind can carry it over. */
  readonly maskedSubject?: string;
  /** No login with it counts for more than this (rule 2). */
  readonly ceiling: Level;
  /** When the ceiling last changed. A restore keeps the later of two. */
  readonly ceilingAt?: string;
  /** The highest level that a login with it has had. */
  readonly level: Level;
  /** The account's `revocations` when this credential was added or last revoked. Each session keeps a copy. */
  readonly epoch: number;
  readonly revokedBy?: Revoker;
  /** When it was last revoked. This stays when it is restored. */
  readonly revokedAt?: string;
  /** The service of its last login. */
  readonly service: string;
  /** What its user calls it. */
  readonly name?: string;
  /** The last from each service that gives attributes, newest first. One IdP may be several services. */
  readonly statements: readonly Statement[];
  /** Its groups at each service that states any. */
  readonly memberships?: readonly Membership[];
  /** What its provider said at its last login, about passing that login on. */
  readonly proxyRestrictions?: readonly ProxyRestriction[];
  readonly data?: unknown;
  /** The credential whose session linked or derived it. */
  readonly linkedBy?: string;
  /** Of a cloud identity: its entry in the device registry. */
  readonly device?: string;
  /** Of a cloud identity: the service of the login that derived it. */
  readonly derivedAt?: string;
  /** The runs of `accounts rebind` that took its name away, and that last gave it one. */
  readonly freedBy?: string;
  readonly reboundBy?: string;
  readonly createdAt: string;
  readonly usedAt: string;
}

/** Who a service says that the user is. */
export interface Name {
  readonly issuer: string;
  readonly subject: string;
  /** As text. The same subject under other qualifiers is another person. */
  readonly qualifiers?: string;
}

/** What a service said of the user. */
export interface Statement {
  readonly service: string;
  readonly attributes: Attributes;
}

/** The groups of a credential at one service, by its last login there or by SCIM, whichever came later. */
export interface Membership {
  /** The service, as `tenantOf` names it. */
  readonly tenant: string;
  /** They are absent if the login had too many to list, or was incomplete. */
  readonly groups?: readonly string[];
  /** The provider failed to send some attributes, and the groups may be among them. */
  readonly isIncomplete?: boolean;
  /** What SCIM has said. It holds after a login that says nothing of groups. */
  readonly provisioned?: readonly string[];
  readonly statedAt: string;
}

export type Revoker = 'user' | 'administrator';

/**
 * An administrator's permission to add one credential from a login of any level. It ends when the
 * account gains any credential, as the administrator has checked only those that it had.
 */
export interface Invitation {
  /** A digest of the code in the link. */
  readonly code: string;
  readonly expiresAt: number;
  /** The session that showed the code. */
  readonly session?: string;
}

/** No chain of cloud identities, or of links, is followed further. */
export const MAX_ANCESTORS = 8;

export function newAccount(id: string): Account {
  return { id, state: 'new', credentials: [], revocations: 0 };
}

export function isAccountId(text: string | null | undefined): text is string {
  return /^[\da-f]{32}$/.test(text ?? '');
}

export function isOpen(account: Account): boolean {
  return (account.state === 'new' || account.state === 'active') && !isSuspended(account);
}

export function isSuspended({ suspensions = [] }: Account): boolean {
  return suspensions.some(({ isLifted }) => !isLifted);
}

/** Also while the erasure has not finished. */
export function isErased({ state }: Account): boolean {
  return state === 'erasing' || state === 'erased';
}

/** Those that have not run out. There are none while the account is being merged or erased. */
export function handOversOf(account: Account): HandOver[] {
  const { state, handOvers = [] } = account;
  if (!isSuspended(account) || (state !== 'active' && state !== 'new')) return [];
  return handOvers.filter(({ until }) => Date.parse(until) > Date.now());
}

/** What the portal shows, and commands take, in place of the whole id. */
export function shortId(id: string): string {
  return id.slice(0, 8);
}

/** 128 bits of SHA-256, in the form of an account's id. */
export function idFrom(...parts: string[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
}

/** What stands for an erased user's subject. No service can give it, as a subject has no U+0000. */
export function maskOf(subject: string): string {
  return `\0${idFrom(subject)}`;
}

/**
 * The highest level that the account has proved. A credential that a user revoked still counts, or
 * a stolen password could lower the level by revoking the smart card.
 */
export function levelOf({ credentials }: Account): Level {
  return highest(
    credentials
      .filter(({ device, revokedBy }) => !device && revokedBy !== 'administrator')
      .map(({ level }) => level),
  );
}

/** Whether it keeps its account's keys within reach. A cloud identity does not, as it depends on another. */
export function isWayIn({ revokedBy, device, indexedAs }: Credential): boolean {
  return !revokedBy && !device && indexedAs !== undefined;
}

export function credentialOf(
  account: Account,
  id: string | null | undefined,
): Credential | undefined {
  return account.credentials.find((each) => each.id === id);
}

/** The credential, the one that added it, and so on. */
export function ancestry(account: Account, credential: Credential): Credential[] {
  const chain = [credential];
  for (let parent; (parent = credentialOf(account, chain.at(-1)?.linkedBy));) {
    if (chain.push(parent) > MAX_ANCESTORS) break;
  }
  return chain;
}

/** A passkey or a cloud identity uses the attributes of the credential that it came from, and so has its restrictions too. */
export function restrictionsOn(account: Account, credential: Credential): ProxyRestriction[] {
  const chain = ancestry(account, credential);
  const source = chain.findIndex(({ statements }) => statements.length > 0);
  return (source < 0 ? chain : chain.slice(0, source + 1)).flatMap(
    (each) => each.proxyRestrictions ?? [],
  );
}

/** The credential, with all that were added with it or with one of those. */
export function familyOf(credentials: readonly Credential[], id: string): Set<string> {
  const family = new Set([id]);
  for (const parent of family)
    for (const each of credentials) if (each.linkedBy === parent) family.add(each.id);
  return family;
}

/** The account with this credential added, or in place of its earlier form. */
export function withCredential(account: Account, credential: Credential): Account {
  const credentials = credentialOf(account, credential.id)
    ? account.credentials.map((each) => (each.id === credential.id ? credential : each))
    : [...account.credentials, credential];
  return { ...account, credentials };
}

export function now(): string {
  return new Date(Date.now()).toISOString();
}

export function withCeiling(credential: Credential, ceiling: Level): Credential {
  if (ceiling === credential.ceiling) return credential;
  return { ...credential, ceiling, ceilingAt: now() };
}

/** The services that it has logged in at, as far as it remembers. */
export function servicesOf({ service, statements }: Credential): string[] {
  return [service, ...statements.map((each) => each.service)];
}

/** What the device registry knows a credential as. */
export function approverId({ device, id }: Credential): string {
  return device ?? id;
}

/** What a user typed as the name of a credential or device. */
export function cleanName(given: string | null | undefined): string | undefined {
  return (
    given
      ?.replace(/[\p{Cc}\p{Cf}]/gu, '')
      .trim()
      .replace(/(?<=^.{64}).*/su, '') || undefined
  );
}

/** What to call a credential. */
export function nameOf(
  { name, statements, service }: Credential,
  services: ReadonlyMap<string, { readonly name: string }>,
): string {
  return name ?? labelOf(statements) ?? services.get(service)?.name ?? service;
}

export function labelOf([first]: readonly Statement[]): string | undefined {
  const attributes = first?.attributes ?? {};
  return valuesOf(attributes, 'mail')[0] ?? valuesOf(attributes, 'displayName')[0];
}
