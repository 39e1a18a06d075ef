// The decisions of the account model. Nothing here reads or writes the store.
import { StuckError } from '../../errors';
import { DAY_MS } from '../../keyring/clock';
import type { Device } from '../../keyring/devices/device';
import { isUsable } from '../../keyring/devices/device';
import { LEVELS, lowest, reaches, type Level } from '../level';
import type { AuthenticationService, Proof, ServiceDescription } from '../services/service';
import type { TextName } from '../texts/english';
import { Refused } from '../web/denied';
import {
  ancestry,
  credentialOf,
  isErased,
  isOpen,
  isSuspended,
  isWayIn,
  labelOf,
  levelOf,
  nameOf,
  restrictionsOn,
  shortId,
  withCeiling,
  type Account,
  type Credential,
  type Statement,
} from './account';
import type { Binding } from './bindings';
import type { AccountOptions } from './options';

/** A change to an account must begin this soon after a login. */
export const RECENT_MS = 10 * 60_000;
/** It then has this long to end. */
const GRACE_MS = 5 * 60_000;
const SESSION_MS = 8 * 3_600_000;
/** A login that counts for less than its service must not claim that service's context class. */
const UNSPECIFIED = 'urn:oasis:names:tc:SAML:2.0:ac:classes:unspecified';

/** What the operator has configured. */
export interface Policy extends Required<AccountOptions> {
  readonly services: ReadonlyMap<string, AuthenticationService>;
}

/** What was fixed when somebody logged in. */
export interface Login extends Pick<Proof, 'proxyRestrictions' | 'authorities'> {
  readonly id: string;
  readonly account: string;
  readonly credential: string;
  /** That of the credential. A revocation changes the credential's, which ends this login for good. */
  readonly epoch: number;
  readonly service: string;
  readonly level: Level;
  readonly contextClass: string;
  readonly instant: number;
  readonly expiresAt: number;
  /** When the provider's own session ends, if it said. */
  readonly providerExpiresAt?: number;
}

/** What a login counts for now. */
export interface Session extends Pick<
  Login,
  'account' | 'instant' | 'expiresAt' | 'proxyRestrictions' | 'authorities'
> {
  readonly login: Login;
  readonly credential: Credential;
  /** Its `level` and `contextClass` are this session's, which may be below those in the configuration. */
  readonly service: ServiceDescription;
  /** Where its attributes may come from, best first. */
  readonly statements: readonly Statement[];
  /** What to call the account. */
  readonly label: string;
  readonly isAdministrator: boolean;
}

/** Rule 2: a login has the lower of its service's level and its credential's ceiling. */
export function levelAt(
  service: ServiceDescription,
  { ceiling }: Pick<Credential, 'ceiling'>,
): Level {
  return lowest([service.level, ceiling]);
}

export function loginFor(
  id: string,
  account: Account,
  credential: Credential,
  service: ServiceDescription,
  { instant = Infinity, expiresAt = Infinity, proxyRestrictions, authorities }: Proof,
): Login {
  const [level, now] = [levelAt(service, credential), Date.now()];
  if (!(expiresAt > now)) throw new Refused('refused.ended');
  return {
    id,
    account: account.id,
    credential: credential.id,
    epoch: credential.epoch,
    service: service.id,
    level,
    contextClass: level === service.level ? service.contextClass : UNSPECIFIED,
    instant: Math.min(instant, now),
    expiresAt: Math.min(expiresAt, now + SESSION_MS),
    providerExpiresAt: expiresAt < Infinity ? expiresAt : undefined,
    proxyRestrictions,
    authorities,
  };
}

/** The configuration can lower a login's level, and nothing can raise it (rule 2). */
export function sessionFor(
  policy: Policy,
  login: Login,
  account: Account,
  devices: readonly Device[],
): Session | undefined {
  const credential = credentialOf(account, login.credential);
  const service = policy.services.get(login.service);
  if (!service || credential?.epoch !== login.epoch || login.expiresAt <= Date.now())
    return undefined;
  if (obstacleTo(policy, account, credential, devices)) return undefined;

  const level = lowest([login.level, levelAt(service, credential)]);
  const contextClass = level === login.level ? login.contextClass : UNSPECIFIED;
  const { id, name, attributes } = service;
  const statements = statementsFor(policy, account, credential, service);
  return {
    login,
    account: account.id,
    instant: login.instant,
    expiresAt: login.expiresAt,
    proxyRestrictions: [...(login.proxyRestrictions ?? []), ...restrictionsOn(account, credential)],
    authorities: login.authorities,
    credential,
    service: { id, name, attributes, level, contextClass },
    statements,
    label: labelOf(statements) ?? credential.name ?? `Account ${shortId(account.id)}`,
    isAdministrator: !!account.role && reaches(level, account.role) && !credential.device,
  };
}

/** Tells somebody who has proved a credential that its account is suspended or erased. */
export function checkHasNotLeft(account: Account): void {
  const name = `Your account ${shortId(account.id)}`;
  if (isErased(account)) throw erased(name);
  if (isSuspended(account)) throw suspended(name);
}

export function suspended(name = 'Your account'): StuckError {
  return new StuckError(
    'ERR_STUCK_SUSPENDED',
    `${name} is suspended, so you cannot log in. If that is a mistake, tell your administrator.`,
  );
}

export function erased(name = 'Your account'): StuckError {
  return new StuckError(
    'ERR_STUCK_ERASED',
    `${name} was erased, with its keys. Only an administrator can let you start a new one.`,
  );
}

/**
 * Says why the credential cannot log in now, if it cannot.
 * @param devices The account's devices. Only a cloud identity needs them.
 */
export function obstacleTo(
  policy: Policy,
  account: Account,
  credential: Credential,
  devices: readonly Device[],
): TextName | undefined {
  if (isErased(account) || isSuspended(account)) return 'refused.closed';
  if (!isOpen(account)) return 'refused.merging';
  if (!isActive(policy, account, credential, devices)) return 'refused.revoked';
  if (isUpstream(policy, credential)) return undefined;
  const logins = account.credentials
    .filter((each) => isUpstream(policy, each))
    .map(({ usedAt }) => Date.parse(usedAt));
  const days = policy.upstreamLoginWithinDays;
  if (logins.length === 0 || Date.now() - Math.max(...logins) < days * DAY_MS) return undefined;
  return 'refused.paused';
}

/** A cloud identity lasts only while its device does, and all that it derives from. */
export function isActive(
  { services }: Policy,
  account: Account,
  credential: Credential,
  devices: readonly Device[],
): boolean {
  const chain = ancestry(account, credential);
  const original = chain.find(({ device }) => !device);
  if (!original || !isWayIn(original)) return false;
  const derived = chain.slice(0, chain.indexOf(original));
  const first = derived.at(-1);
  if (!first) return true;
  // The configuration may have changed since: a service removed, or a level raised.
  const level = services.get(first.service)?.level ?? 'high';
  return (
    !reaches(level, services.get(first.derivedAt ?? '')?.level ?? 'low') &&
    derived.every(
      ({ revokedBy, device }) =>
        !revokedBy && devices.some((each) => each.id === device && isUsable(each)),
    )
  );
}

/** Whether somebody else vouches for it at each login. Nobody does for a passkey or a cloud identity. */
function isUpstream({ services }: Policy, { device, service }: Credential): boolean {
  return !device && !services.get(service)?.enrols;
}

/** A passkey or a cloud identity has no attributes, and uses those of the credential that it came from. */
function statementsFor(
  { services }: Policy,
  account: Account,
  credential: Credential,
  { id, attributes }: ServiceDescription,
): readonly Statement[] {
  if (attributes.length > 0) return credential.statements.filter(({ service }) => service === id);
  const source = ancestry(account, credential).find(
    ({ revokedBy, statements }) => revokedBy ?? statements.length > 0,
  );
  const rank = ({ service }: Statement): number =>
    LEVELS.indexOf(services.get(service)?.level ?? 'low');
  return !source || source.revokedBy ? [] : source.statements.toSorted((a, b) => rank(b) - rank(a));
}

export function isRecent({ instant }: Session): boolean {
  return Date.now() - instant < RECENT_MS;
}

/**
 * Rule 3: refuses unless the session may add or restore a credential of this service.
 * Gives its ceiling, which is the level that it is proved at. Were it the session's level, a stolen
 * password could lead its owner's stronger logins to the strong keys of the thief's account.
 */
export function ceilingToAdd(
  policy: Policy,
  account: Account,
  session: Session,
  added: ServiceDescription,
): Level {
  checkNotDerived(session);
  checkFresh(session);
  if (isInvited(account, session)) checkKeepsStrongest(policy, account, session, added.level);
  else {
    checkAtAccountLevel(account, session);
    if (policy.strongerNeedsInvitation && !reaches(session.service.level, added.level)) {
      throw new Refused('unchanged.needsInvitation');
    }
  }
  return added.level;
}

/**
 * Rule 2, when a session adds a credential that is stronger than itself. Its user has shown that
 * they hold two credentials. The account's others may be a thief's, so they stay at the session's level.
 */
export function beforeAdding(account: Account, session: Session, added: Level): Account {
  const { level } = session.service;
  if (reaches(level, added)) return account;
  const credentials = account.credentials.map((each) =>
    each.id === session.credential.id ? each : withCeiling(each, lowest([each.ceiling, level])),
  );
  return { ...account, credentials };
}

/** Rule 3, for a cloud identity. One that moves on to another device adds nothing: it keeps its level and its end. */
export function ceilingToDerive(
  account: Account,
  session: Session,
  cloud: ServiceDescription,
): Level {
  checkFresh(session);
  if (!session.credential.device) checkAtAccountLevel(account, session);
  return lowest([session.service.level, cloud.level]);
}

function isInvited({ invitation }: Account, { login }: Session): boolean {
  return invitation?.session === login.id && invitation.expiresAt > Date.now();
}

function checkFresh({ instant }: Session): void {
  if (Date.now() - instant >= RECENT_MS + GRACE_MS) throw new Refused('expired.tooSlow');
}

function checkAtAccountLevel(account: Account, { service }: Session): void {
  const level = levelOf(account);
  if (reaches(service.level, level)) return;
  throw new Refused(
    'weak.toAdd',
    {},
    {
      detail: `To add that, log in at the level ${level} first. If you no longer can, ask an administrator.`,
    },
  );
}

/** Refuses where `beforeAdding` would leave no credential that reaches the account's strongest keys. */
function checkKeepsStrongest(
  { services }: Policy,
  { credentials }: Account,
  session: Session,
  added: Level,
): void {
  if (reaches(session.service.level, added)) return;
  const stronger = credentials.find(
    (each) =>
      each.id !== session.credential.id &&
      isWayIn(each) &&
      !reaches(added, lowest([each.level, each.ceiling])),
  );
  if (!stronger) return;
  throw new Refused('weak.wouldWeaken', { credential: nameOf(stronger, services) });
}

/** Whoever finds a phone must not outlast its cloud identity, or lock its owner out. */
export function checkNotDerived({ credential }: Session): void {
  if (credential.device) throw new Refused('weak.cloud');
}

/** Refuses a user's revocation that would leave them no lasting way to log in. */
export function checkNotLastWayIn(policy: Policy, account: Account, { id }: Credential): void {
  const needsUpstream =
    policy.upstreamLoginWithinDays < Infinity &&
    account.credentials.some((each) => isUpstream(policy, each));
  const lasts = (each: Credential): boolean =>
    isWayIn(each) &&
    policy.services.has(each.service) &&
    (!needsUpstream || isUpstream(policy, each));
  if (!account.credentials.some((each) => each.id !== id && lasts(each)))
    throw new Refused('unchanged.lastWay');
}

export function mayStartAccount({
  linkable = true,
  needs,
  enrols = needs === 'webauthn',
  signUp,
}: AuthenticationService): boolean {
  return linkable && (!enrols || signUp === true);
}

/**
 * Rule 6: whether the user must say that they are new here, before the account gets a NameID or a key.
 * They may have one from another service, from one that is gone, or from another issuer of this one.
 */
export function mustSayNew(
  { services }: Policy,
  { state, credentials }: Account,
  bindings: readonly Binding[],
): boolean {
  const hadOtherUsers = ({ id, identifiedBy, origins }: Binding): boolean =>
    services.has(id)
      ? credentials.some(
          ({ service, issuer }) => service === id && origins.some((each) => each.issuer !== issuer),
        )
      : !!identifiedBy;
  const ways = [...services.values()].filter(mayStartAccount);
  return state === 'new' && (ways.length > 1 || bindings.some(hadOtherUsers));
}
