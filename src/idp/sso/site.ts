import type { IdentityProviderInstance } from 'samlify';
import type { DeviceVisit } from './devices/request';
import { StuckError } from '../../errors';
import type { UnwrapKey } from '../../format/own-key';
import { thumbprint } from '../../format/recipient';
import { readMetadata } from '../../input/metadata';
import { readPrivateKeys } from '../../input/private-key';
import { checkOptionNames } from '../../options';
import { issuerOf, type Issuer } from '../issuer';
import type { SeenAuthentication } from './authentication';
import { Cookies } from '../../http/cookies';
import { WaitingRoom } from '../../http/waiting-room';
import { usable } from './endpoints';
import type { WaitingLogin } from './login';
import type { WaitingLogout } from './logout';
import type { Participant } from './participants';
import type { Round } from './propagate';
import { MAX_PER_USER } from '../../store/per-user';
import { SingleUse } from '../../store/single-use';
import { StateRecords } from '../../store/state-records';
import { createRegistry, type Registry } from './registry';
import type { SsoOptions } from './types';

const MINUTE = 60_000;
const DURATIONS = {
  requestMaxAgeMs: 5 * MINUTE,
  loginTimeoutMs: 15 * MINUTE,
  sessionMaxAgeMs: 24 * 60 * MINUTE,
};
/** Of each kind of waiting request, so that a browser's cookies stay small. */
const MAX_PER_BROWSER = 8;
const CALLBACKS = [
  'user',
  'userId',
  'authentication',
  'meetsContext',
  'authorize',
  'endSession',
  'customTagReplacement',
  'onError',
] as const;

/** One of our two services. */
export interface Service {
  /** As in our metadata. */
  readonly locations: readonly string[];
  readonly paths: readonly string[];
  readonly wantsSignature: boolean;
}

/** Everything that one `sso(...)` works with, checked at set-up. */
export interface Site extends Readonly<typeof DURATIONS> {
  readonly issuer: Issuer;
  readonly options: SsoOptions<object>;
  readonly findSp: Registry;
  readonly signOn: Service;
  readonly logout: Service;
  readonly metadataPaths: readonly string[];
  readonly devicesPath: string | undefined;
  readonly deviceVisits: WaitingRoom<DeviceVisit>;
  readonly allowedAlgorithms: readonly string[] | undefined;
  /** samlify's `encPrivateKey`, read when an `EncryptedID` first needs it. */
  readonly decryptionKeys: () => readonly UnwrapKey[];
  readonly cookies: Cookies;
  readonly logins: WaitingRoom<WaitingLogin>;
  readonly logouts: WaitingRoom<WaitingLogout>;
  readonly authentications: StateRecords<SeenAuthentication>;
  readonly sessions: StateRecords<readonly Participant[]>;
  readonly rounds: StateRecords<Round>;
  readonly seenLogouts: SingleUse;
  readonly maxSessionsPerUser: number;
}

export function createSite(idp: IdentityProviderInstance, options: SsoOptions<object>): Site {
  const issuer = issuerOf(idp);
  checkOptions(options);
  const durations = readDurations(options);
  const metadata = readMetadata(idp.getMetadata(), "The IdP's metadata", { role: 'idp' });
  const setting = idp.entitySetting;
  const signOn = service(metadata.singleSignOnServices, metadata.wantAuthnRequestsSigned);
  const logout = service(metadata.singleLogoutServices, Boolean(setting.wantLogoutRequestSigned));
  const [home] = signOn.locations;
  if (home === undefined) {
    throw new StuckError(
      'ERR_STUCK_METADATA',
      "The IdP's metadata needs a SingleSignOnService with an absolute http(s) URL and the " +
        'redirect, POST or SimpleSign binding.',
    );
  }

  let decryptionKeys: UnwrapKey[] | undefined;
  const cookies = new Cookies(issuer.entityId, new URL(home).protocol === 'https:');
  const key = issuer.core.subkey('sso waiting');
  const room = <Value>(name: string): WaitingRoom<Value> =>
    new WaitingRoom({
      owner: issuer,
      cookies,
      keys: () => key,
      name,
      timeoutMs: durations.loginTimeoutMs,
      maxPerBrowser: MAX_PER_BROWSER,
      compresses: true,
    });
  return {
    ...durations,
    issuer,
    options,
    findSp: createRegistry(options.serviceProviders),
    signOn,
    logout,
    metadataPaths: options.metadataPath
      ? [options.metadataPath]
      : usualPaths(issuer.entityId, home),
    allowedAlgorithms: setting.allowedSignatureAlgorithms,
    decryptionKeys: () => (decryptionKeys ??= readDecryptionKeys(idp)),
    cookies,
    devicesPath: options.devices ? new URL('devices', home).pathname : undefined,
    deviceVisits: room('visit'),
    logins: room('login'),
    logouts: room('logout'),
    authentications: new StateRecords(issuer, 'sso-authentication'),
    sessions: participantLists(issuer),
    rounds: new StateRecords(issuer, 'sso-logout-round'),
    seenLogouts: new SingleUse(issuer, 'sso-logout-seen'),
    maxSessionsPerUser: options.maxSessionsPerUser ?? MAX_PER_USER,
  };
}

/** The SPs that each browser is logged in to. */
export function participantLists(issuer: Issuer): StateRecords<readonly Participant[]> {
  return new StateRecords(issuer, 'sso-session');
}

function readDecryptionKeys({ entitySetting }: IdentityProviderInstance): UnwrapKey[] {
  const { encPrivateKey, encPrivateKeyPass } = entitySetting;
  if (!encPrivateKey) return [];
  const keys = readPrivateKeys(encPrivateKey, "The IdP's encPrivateKey", encPrivateKeyPass);
  return keys.map((key) => ({ id: thumbprint(key), key }));
}

function service(endpoints: Parameters<typeof usable>[0], wantsSignature: boolean): Service {
  const locations = usable(endpoints).flatMap(({ location, responseLocation = location }) => [
    location,
    responseLocation,
  ]);
  return { locations, paths: locations.map((url) => new URL(url).pathname), wantsSignature };
}

// Beside the SSO endpoint, and at an entity ID that is meant for it (SAML Metadata §4.1).
function usualPaths(entityId: string, home: string): string[] {
  const beside = new URL('metadata', home);
  const isOurs = entityId.startsWith(`${beside.origin}/`) && /metadata[^/]*$/i.test(entityId);
  return isOurs ? [beside.pathname, new URL(entityId).pathname] : [beside.pathname];
}

function checkOptions(options: Partial<Record<keyof SsoOptions, unknown>>): void {
  const required = ['serviceProviders', 'authenticate'];
  const others = ['metadataPath', 'devices', 'maxSessionsPerUser'];
  const known = [...required, ...CALLBACKS, ...others, ...Object.keys(DURATIONS)];
  checkOptionNames(options, known, 'sso');
  const { serviceProviders, authenticate, metadataPath = '/', maxSessionsPerUser = 1 } = options;
  if (!Array.isArray(serviceProviders) && typeof serviceProviders !== 'function') {
    throw badOption('serviceProviders', 'an array of SPs, or a function that finds one');
  }
  if (typeof authenticate !== 'function' && !(typeof authenticate === 'string' && authenticate)) {
    throw badOption('authenticate', 'the URL of your login page, or middleware');
  }
  if (options.devices && typeof authenticate !== 'string') {
    throw badOption('authenticate', 'the URL of your login page, when devices is set');
  }
  if (typeof metadataPath !== 'string' || !metadataPath.startsWith('/')) {
    throw badOption('metadataPath', 'a path that starts with /');
  }
  if (!Number.isSafeInteger(maxSessionsPerUser) || Number(maxSessionsPerUser) < 1) {
    throw badOption('maxSessionsPerUser', 'a positive whole number');
  }
  for (const name of CALLBACKS) {
    if (!['function', 'undefined'].includes(typeof options[name]))
      throw badOption(name, 'a function');
  }
}

function readDurations(options: SsoOptions<object>): typeof DURATIONS {
  const durations = { ...DURATIONS };
  for (const name of Object.keys(DURATIONS) as (keyof typeof DURATIONS)[]) {
    durations[name] = options[name] ?? DURATIONS[name];
    if (!Number.isSafeInteger(durations[name]) || durations[name] < 1) {
      throw badOption(name, 'a positive whole number of milliseconds');
    }
  }
  return durations;
}

export function badOption(name: string, expected: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `sso: ${name} must be ${expected}.`);
}
