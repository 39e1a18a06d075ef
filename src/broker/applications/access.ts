// Who may use an application, and what it gets. Nothing here depends on the protocol that it speaks.
import { quote } from '../../errors';
import type { ProxyRestriction } from '../../format/proxy-restriction';
import type { AttributeValues } from '../../idp/policy';
import type { ReleaseEntry } from '../../idp/release-rule';
import { commonName, valuesOf } from '../../sp/flows/attributes';
import { isOpen, isWayIn, restrictionsOn } from '../accounts/account';
import type { Session } from '../accounts/rules';
import type { Grant } from '../data/grants';
import { highest, reaches } from '../level';
import { mayPassOn } from '../services/proxying';
import type { ServiceDescription } from '../services/service';
import type { Site } from '../site';
import { denied } from '../web/denied';
import {
  requestOf,
  requestsOf,
  type KeySetting,
  type OWN_ATTRIBUTES,
  type Settings,
} from './settings';

type Records = Pick<Site, 'core' | 'services' | 'accounts' | 'applications' | 'grants'>;

/** Whom an application asks about: somebody who is logged in, or somebody who is away. */
export type User = Session | AbsentUser;

export interface AbsentUser {
  readonly account: string;
  readonly proxyRestrictions?: readonly ProxyRestriction[];
  /** An administrator has let this application fetch the keys of this suspended user. */
  readonly isHandedOver?: boolean;
}

/** What an application gets for one user. */
export interface Release {
  /** The user's id at this application, and at no other. */
  readonly pairwiseId: string;
  readonly keys: ReleaseEntry[];
  readonly attributes: AttributeValues;
}

/**
 * Says what a session needs before the application gets anything: another `login`, the `consent` page,
 * or nothing. It throws if neither would help.
 */
export async function admit(
  site: Records,
  settings: Settings,
  session: Session,
): Promise<'login' | 'consent' | 'ready'> {
  if (!suits(site, settings, session.service)) return 'login';
  checkMayPassOn(settings, session);
  if (missingAttributes(settings, session).length > 0) return 'consent';
  const grant = await site.grants.get(session.account, settings.entityId);
  return hasConsented(settings, grant) ? 'ready' : 'consent';
}

/** What the application gets now. It relies on no earlier check, since anything may have changed after `admit`. */
export async function decideRelease(site: Records, id: string, user: User): Promise<Release> {
  const settings = await site.applications.inForce(id);
  const grant = await site.grants.get(user.account, id);
  if (!settings || !grant) throw notAgreed();
  const pairwiseId = grant.nameId;
  const entries = (keys: KeySetting[]): ReleaseEntry[] => keys.map((key) => entryOf(key, user));

  if ('login' in user) {
    if (!hasConsented(settings, grant)) throw notAgreed();
    if (!suits(site, settings, user.service) || missingAttributes(settings, user).length > 0)
      throw denied(`${settings.name} does not accept this login.`);
    checkMayPassOn(settings, user);
    const keys = settings.keys.filter(({ level }) => reaches(user.service.level, level));
    return { pairwiseId, keys: entries(keys), attributes: attributesOf(settings, grant, user) };
  }
  if (user.isHandedOver) {
    const keys = settings.keys.filter((key) => key.owner === 'user' && key.for === 'server');
    return { pairwiseId, keys: entries(keys), attributes: {} };
  }
  if (!settings.queries || !grant.asked?.includes('queries')) throw notAgreed();
  // There is no login, so it gets only the keys that demand none in particular.
  const keys = settings.keys.filter(
    (key) => key.level === 'low' && grant.asked?.includes(requestOf(key)),
  );
  return { pairwiseId, keys: entries(keys), attributes: {} };
}

/** While a user is away, an application gets keys only if one of their credentials could still log in to it. */
export async function absentUser(
  { grants, accounts }: Pick<Site, 'grants' | 'accounts'>,
  id: string,
  pairwiseId: string,
): Promise<AbsentUser | undefined> {
  const account = await accounts.get(await grants.accountNamed(id, pairwiseId));
  if (!account || !isOpen(account)) return undefined;
  const proxyRestrictions = account.credentials
    .filter(isWayIn)
    .map((credential) => restrictionsOn(account, credential))
    .find((restrictions) => mayPassOn(restrictions, id));
  return proxyRestrictions && { account: account.id, proxyRestrictions };
}

/** Whether a login at this service would do for the application's settings. */
export function suits(
  site: Pick<Site, 'services'>,
  settings: Settings,
  service: ServiceDescription,
): boolean {
  const level = highest(
    settings.keys.filter(({ need }) => need === 'required').map((key) => key.level),
  );
  const sources = service.attributes.length > 0 ? [service.id] : settings.services;
  return (
    settings.services.includes(service.id) &&
    reaches(service.level, level) &&
    unobtainable(site, settings, sources).length === 0
  );
}

/** The attributes that an application requires, and none of these services gives. */
export function unobtainable(
  { services }: Pick<Site, 'services'>,
  settings: Settings,
  sources = settings.services,
): string[] {
  const given = sources.flatMap((id) => services.get(id)?.attributes ?? []);
  return settings.attributes
    .filter(({ name, required }) => required && !given.includes(commonName(name)))
    .map(({ name }) => name);
}

/** Only from a service that the application accepts, or a passkey would vouch for what any other had said. */
export function valuesFor(
  { services }: Settings,
  { statements }: Session,
  name: string,
): readonly string[] {
  const given = statements
    .filter(({ service }) => services.includes(service))
    .map(({ attributes }) => valuesOf(attributes, commonName(name)));
  return given.find((values) => values.length > 0) ?? [];
}

export function missingAttributes(settings: Settings, session: Session): string[] {
  return settings.attributes
    .filter(({ name, required }) => required && valuesFor(settings, session, name).length === 0)
    .map(({ name }) => name);
}

function hasConsented(settings: Settings, grant: Grant | undefined): boolean {
  return !!grant?.asked && requestsOf(settings).every((request) => grant.asked?.includes(request));
}

function checkMayPassOn({ entityId }: Settings, { proxyRestrictions = [] }: Session): void {
  if (mayPassOn(proxyRestrictions, entityId)) return;
  throw denied(
    `The ProxyRestriction of the user's provider forbids a login at ${quote(entityId)}.`,
  );
}

function entryOf(key: KeySetting, { account }: User): ReleaseEntry {
  return {
    name: key.name,
    type: key.type,
    form: key.form,
    owner: key.owner === 'app' ? 'app' : { user: account },
    optional: key.need === 'optional',
    ...(key.for === 'devices' && { devicesOf: account }),
  };
}

function attributesOf(settings: Settings, grant: Grant, session: Session): AttributeValues {
  const released = settings.attributes
    .filter(({ name }) => !grant.declined.includes(name))
    .map(({ name }) => [name, valuesFor(settings, session, name)] as const)
    .filter(([, values]) => values.length > 0);
  const own: Record<(typeof OWN_ATTRIBUTES)[number], string> = {
    assuranceLevel: session.service.level,
    authenticationService: session.service.id,
  };
  return { ...Object.fromEntries(released), ...own };
}

function notAgreed(): Error {
  return denied('The application is not in force, or the user has not consented.');
}
