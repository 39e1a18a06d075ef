// Who may use an application, and what it gets. Nothing here depends on the protocol that it speaks.
import { quote } from '../../errors';
import type { ProxyRestriction } from '../../format/proxy-restriction';
import type { AttributeValues } from '../../idp/policy';
import type { ReleaseEntry } from '../../idp/release-rule';
import type { Device } from '../../keyring/devices/device';
import { prefixOf } from '../../keyring/key-filter';
import { KEY_KIND } from '../../keyring/key-record';
import { refOf } from '../../keyring/key-ref';
import { GUARD } from '../../keyring/request';
import { commonName, valuesOf } from '../../sp/flows/attributes';
import { handOversOf, isOpen, isWayIn, restrictionsOn } from '../accounts/account';
import type { Session } from '../accounts/rules';
import { Grants, type Grant } from '../data/grants';
import { affiliationOf, groupObstacle, sharedKeys } from '../groups/keys';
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
 * or nothing. That page also tells a user what they lack. It throws if the user's provider forbids the login.
 */
export async function admit(
  site: Records & Pick<Site, 'failures'>,
  settings: Settings,
  session: Session,
): Promise<'login' | 'consent' | 'ready'> {
  if (!suits(site, settings, session.service)) return 'login';
  checkMayPassOn(settings, session);
  const lack =
    missingAttributes(settings, session).length > 0
      ? 'attribute'
      : groupObstacle(settings, await affiliationOf(site, settings, session)) && 'groups';
  if (lack) {
    await site.failures.note(settings.entityId, lack);
    return 'consent';
  }
  const grant = await site.grants.get(session.account, settings.entityId);
  if (settings.consent === false) return admitWithoutAsking(site, settings, session, grant);
  return hasConsented(settings, grant, requestsOf(settings)) ? 'ready' : 'consent';
}

/** The organisation can consent for its people, but only they can say that they are new (rule 6). */
async function admitWithoutAsking(
  { core, accounts }: Records,
  { entityId, keys }: Settings,
  session: Session,
  grant: Grant | undefined,
): Promise<'consent' | 'ready'> {
  if (grant && keys.length === 0) return 'ready';
  if ((await accounts.get(session.account))?.state === 'new') {
    if (await accounts.mustSayNew(session.account)) return 'consent';
    if (keys.length > 0) await accounts.confirmNew(session.login);
  }
  if (!grant)
    await new Grants(core.guardedBy(accounts.guardFor(session))).open(session.account, entityId);
  return 'ready';
}

/** What the application gets now. It relies on no earlier check, since anything may have changed after `admit`. */
export async function decideRelease(site: Records, id: string, user: User): Promise<Release> {
  const settings = await site.applications.inForce(id);
  const grant = await site.grants.get(user.account, id);
  if (!settings || !grant) throw notAgreed();
  const pairwiseId = grant.nameId;

  if ('login' in user) {
    if (!hasConsented(settings, grant, requestsOf(settings))) throw notAgreed();
    if (!suits(site, settings, user.service) || missingAttributes(settings, user).length > 0)
      throw denied(`${settings.name} does not accept this login.`);
    checkMayPassOn(settings, user);
    const keys = settings.keys.filter(({ level }) => reaches(user.service.level, level));
    const attributes = attributesOf(settings, grant, user);
    return { pairwiseId, keys: await entriesOf(site, settings, keys, user), attributes };
  }
  if (user.isHandedOver) {
    // A key that was made now would open none of their data, and would hide that.
    const had = await namesOfKeys(site, user.account, id);
    const keys = settings.keys.filter(
      (key) => key.owner === 'user' && key.for === 'server' && had.includes(key.name),
    );
    return { pairwiseId, keys: keys.map((key) => entryOf(site, key, user)), attributes: {} };
  }
  if (!settings.queries || !hasConsented(settings, grant, ['queries'])) throw notAgreed();
  // There is no login, so it gets only the keys that demand none in particular.
  const keys = settings.keys.filter(
    (key) => key.level === 'low' && hasConsented(settings, grant, [requestOf(key)]),
  );
  return { pairwiseId, keys: await entriesOf(site, settings, keys, user), attributes: {} };
}

/**
 * While a user is away, an application gets keys only if one of their credentials could still log in
 * to it, or by a hand-over. A suspended user's own device gets nothing by a hand-over.
 */
export async function absentUser(
  { grants, accounts }: Pick<Site, 'grants' | 'accounts'>,
  id: string,
  pairwiseId: string,
  device?: Device,
): Promise<AbsentUser | undefined> {
  const account = await accounts.get(await grants.accountNamed(id, pairwiseId));
  const isHandedOver = !!account && !device && handOversOf(account).some(({ app }) => app === id);
  if (!account || !(isHandedOver || isOpen(account))) return undefined;
  const proxyRestrictions = account.credentials
    .filter((credential) => isHandedOver || isWayIn(credential))
    .map((credential) => restrictionsOn(account, credential))
    .find((restrictions) => mayPassOn(restrictions, id));
  return proxyRestrictions && { account: account.id, proxyRestrictions, isHandedOver };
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

function hasConsented(
  { consent }: Settings,
  grant: Grant | undefined,
  requests: readonly string[],
): boolean {
  const asked = grant?.asked;
  return consent === false || (!!asked && requests.every((request) => asked.includes(request)));
}

function checkMayPassOn({ entityId }: Settings, { proxyRestrictions = [] }: Session): void {
  if (mayPassOn(proxyRestrictions, entityId)) return;
  throw denied(
    `The ProxyRestriction of the user's provider forbids a login at ${quote(entityId)}.`,
  );
}

/** An earlier version kept the white space around an entity ID. */
async function namesOfKeys({ core }: Records, user: string, app: string): Promise<string[]> {
  const names = [];
  for await (const { id } of core.records.scan(KEY_KIND, prefixOf({ owner: { user } }))) {
    const ref = refOf(id);
    if (ref.app.trim() === app) names.push(ref.name);
  }
  return names;
}

/** Refuses a user whose groups do not allow the application. */
async function entriesOf(
  site: Records,
  settings: Settings,
  keys: readonly KeySetting[],
  user: User,
): Promise<ReleaseEntry[]> {
  const affiliation = await affiliationOf(site, settings, user);
  const obstacle = groupObstacle(settings, affiliation);
  if (obstacle) throw obstacle;
  const entries: ReleaseEntry[] = [];
  for (const key of keys) {
    const isShared = key.owner === 'tenant' || key.owner === 'group';
    const each = isShared ? sharedKeys(site, key, affiliation) : [{}];
    entries.push(...each.map((shared) => ({ ...entryOf(site, key, user), ...shared })));
  }
  return entries;
}

function entryOf({ accounts }: Records, key: KeySetting, { account }: User): ReleaseEntry {
  return {
    name: key.name,
    type: key.type,
    form: key.form,
    owner: key.owner === 'app' ? 'app' : { user: account },
    optional: key.need === 'optional',
    ...(key.owner === 'user' && { [GUARD]: accounts.guardForNewKey(account) }),
    ...(key.for === 'devices' && { devicesOf: account }),
  };
}

function attributesOf(settings: Settings, grant: Grant, session: Session): AttributeValues {
  const released = settings.attributes
    .filter(({ name }) => settings.consent === false || !grant.declined.includes(name))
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
