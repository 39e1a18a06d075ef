import type { Awaitable } from '../../callback';
import { StuckError } from '../../errors';
import type { ProxyRestriction } from '../../format/proxy-restriction';
import type { Device } from '../../keyring/devices/device';
import { checkOptionNames } from '../../options';
import type { ContinuedLogin, ReleaseContext, ReleaseEntry } from '../release-rule';
import type { SsoOptions } from '../sso/types';
import { isWebUrl } from '../../http/urls';

/** Lets SPs fetch the keys of a login again, for as long as that login is live. */
export interface RefreshOptions<User> {
  /** The SPs that may do so. It does not let them ask about absent users. */
  serviceProviders: SsoOptions['serviceProviders'];
  /** How long after a login it can be continued. `SessionNotOnOrAfter` shortens it. Default: 8 hours. */
  maxAgeMs?: number;
  /** Names your own session at a login. `findUser` gets it back, and returns nothing if that session has ended. */
  sessionId?: (user: User) => Awaitable<string | undefined>;
}

/** What `releaseGroup` is told. */
export interface GroupReleaseContext extends Pick<ReleaseContext<never>, 'audience' | 'requested'> {
  /** The group that the requester chose to ask about. It may not exist. */
  readonly group: string;
}

export interface AttributeAuthorityOptions<User> {
  /** The SPs that may ask, about any user and without a login. Approved devices always may. */
  serviceProviders?: SsoOptions['serviceProviders'];
  /** Allows the queries of `sessionKeys`, which continue a live login. Default: only as for absent users. */
  refresh?: RefreshOptions<User>;
  /** The keys of a group that a listed SP gets without naming a member. Default: none. */
  releaseGroup?: (context: GroupReleaseContext) => Awaitable<readonly ReleaseEntry[]>;
  /** The user with this NameID. It is called only for a query whose signature holds. */
  findUser: (
    nameId: string,
    requester: { audience: string; device?: Device; login?: ContinuedLogin },
  ) => User | null | undefined | Promise<User | null | undefined>;
  /** The id under which the user's devices are enrolled. Default: `user.id`. */
  userId?: (user: User) => unknown;
  /** The limit to state in the answer, on the assertions that the requester may issue in its turn. */
  proxyRestriction?: (user: User) => ProxyRestriction | undefined;
  /** Where it is served, for the metadata. Default: `/saml/query` at the origin of the login endpoint. */
  url?: string;
  /** For each requester, on all nodes together. Default: 600. */
  queriesPerMinute?: number;
  /** Gets each refusal and failure. */
  onError?: (error: StuckError) => unknown;
}

export function checkOptions(options: AttributeAuthorityOptions<object>): void {
  const callbacks = ['findUser', 'userId', 'releaseGroup', 'proxyRestriction', 'onError'] as const;
  checkOptionNames(
    options,
    [...callbacks, 'serviceProviders', 'refresh', 'url', 'queriesPerMinute'],
    'attributeAuthority',
  );
  for (const name of callbacks) {
    const given: unknown = options[name];
    if (typeof given !== 'function' && (name === 'findUser' || given))
      throw refuse(`${name} must be a function`);
  }
  const { url, queriesPerMinute = 1, serviceProviders = [] } = options;
  checkServiceProviders(serviceProviders, 'serviceProviders');
  if (options.refresh !== undefined) checkRefresh(options.refresh);
  if (url !== undefined && !isWebUrl(url)) throw refuse('url must be an absolute http(s) URL');
  if (!(queriesPerMinute >= 1)) throw refuse('queriesPerMinute must be 1 or more');
}

function checkRefresh(refresh: RefreshOptions<object>): void {
  const names = ['serviceProviders', 'maxAgeMs', 'sessionId'];
  checkOptionNames(refresh, names, "attributeAuthority's refresh");
  const { serviceProviders, maxAgeMs = 1, sessionId } = refresh;
  checkServiceProviders(serviceProviders, 'refresh.serviceProviders');
  if (!Number.isSafeInteger(maxAgeMs) || maxAgeMs < 1)
    throw refuse('refresh.maxAgeMs must be a positive whole number');
  if (!['function', 'undefined'].includes(typeof sessionId))
    throw refuse('refresh.sessionId must be a function');
}

function checkServiceProviders(given: unknown, name: string): void {
  if (!Array.isArray(given) && typeof given !== 'function')
    throw refuse(`${name} must be an array or a function`);
}

function refuse(problem: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `attributeAuthority: ${problem}.`);
}
