import { isDate } from 'node:util/types';
import type { Request, Response } from 'express';
import { callHost } from '../../callback';
import { StuckError } from '../../errors';
import { isProxyRestriction } from '../../format/proxy-restriction';
import { isTextList } from '../../options';
import { newSecret } from '../../http/cookies';
import { holdFor } from '../../store/per-user';
import { digest } from '../../store/state-records';
import type { Site } from './site';
import type { Authentication, PendingLogin } from './types';

const COOKIE = 'authentication';

/** What `afterLogin` saw. */
export interface SeenAuthentication {
  readonly user: string;
  readonly instant: number;
  readonly contextClass?: string;
}

export async function currentUser({ options }: Site, req: Request): Promise<object | undefined> {
  const user: unknown = await callHost('user', () => (options.user ? options.user(req) : req.user));
  if (!user) return undefined;
  if (typeof user === 'object') return user;
  throw new StuckError('ERR_STUCK_OPTION', 'sso: the user must be an object. Set the user option.');
}

/** Notes that the user has just proved who they are. */
export async function recordAuthentication(
  site: Site,
  req: Request,
  res: Response,
  contextClass: string | undefined,
): Promise<void> {
  const user = await currentUser(site, req);
  if (!user) {
    throw new StuckError(
      'ERR_STUCK_OPTION',
      'afterLogin() ran with nobody logged in. Put it after the middleware that logs the user in.',
    );
  }
  const seen = { user: await identify(site, user), instant: Date.now(), contextClass };
  const previous = site.cookies.read(req).get(COOKIE);
  if (previous) await site.authentications.take(previous);
  const secret = newSecret();
  const expiresAt = seen.instant + site.sessionMaxAgeMs;
  await site.authentications.add(secret, seen, expiresAt);
  await holdFor(
    seen.user,
    site.authentications.placeOf(secret),
    expiresAt,
    site.maxSessionsPerUser,
  );
  site.cookies.set(res, COOKIE, secret, site.sessionMaxAgeMs);
}

export async function forgetAuthentication(site: Site, req: Request, res: Response): Promise<void> {
  const secret = site.cookies.read(req).get(COOKIE);
  if (secret) await site.authentications.take(secret);
  site.cookies.clear(res, COOKIE);
}

/** When and how this user logged in, if that is known. */
export async function authenticationOf(
  site: Site,
  req: Request,
  user: object,
): Promise<Authentication | undefined> {
  const { authentication } = site.options;
  if (authentication) {
    const stated = await callHost('authentication', () => authentication(req, user));
    if (stated) checkStated(stated);
    return stated;
  }
  const secret = site.cookies.read(req).get(COOKIE);
  const seen = secret && (await site.authentications.get(secret));
  // Otherwise anyone's fresh login would pass for that of whoever left a session open.
  if (!seen || seen.user !== (await identify(site, user))) return undefined;
  return { instant: new Date(seen.instant), contextClass: seen.contextClass };
}

function checkStated(stated: Authentication): void {
  const {
    instant,
    sessionNotOnOrAfter = instant,
    authenticatingAuthorities = [],
    proxyRestriction,
  } = stated;
  const isTime = (given: unknown): boolean => isDate(given) && !Number.isNaN(given.getTime());
  const refuse = (shape: string): StuckError =>
    new StuckError('ERR_STUCK_OPTION', `sso: authentication must return { ${shape} }.`);
  if (!isTime(instant)) throw refuse('instant: Date');
  if (!isTime(sessionNotOnOrAfter)) throw refuse('sessionNotOnOrAfter: Date');
  if (!isTextList(authenticatingAuthorities)) throw refuse('authenticatingAuthorities: string[]');
  if (proxyRestriction && !isProxyRestriction(proxyRestriction))
    throw refuse('proxyRestriction: { count: number, audiences: string[] }');
}

// SP libraries ask for these without being told to, so they stand for any login.
const ANY_LOGIN =
  /^urn:oasis:names:tc:SAML:2\.0:ac:classes:(unspecified|Password(ProtectedTransport)?)$/;

/** SAML Core §3.3.2.2.1. Only the host can rank classes, so by default one must be listed. */
export async function meetsContext(
  { options: { meetsContext: meets } }: Site,
  actual: string | undefined,
  login: PendingLogin,
): Promise<boolean> {
  if (meets) return (await callHost<unknown>('meetsContext', () => meets(actual, login))) === true;
  return isContextListed(actual, login);
}

export function isContextListed(
  actual: string | undefined,
  { requestedContext }: Pick<PendingLogin, 'requestedContext'>,
): boolean {
  if (!requestedContext) return true;
  const { comparison, classes } = requestedContext;
  return comparison !== 'better' && classes.some((each) => each === actual || ANY_LOGIN.test(each));
}

/** Nothing for a user without an id, who can still log in and out. */
export function identifyIfPossible(site: Site, user: object): Promise<string | undefined> {
  return identify(site, user).catch(() => undefined);
}

async function identify(site: Site, user: object): Promise<string> {
  return digest(await userIdOf(site, user));
}

export async function userIdOf({ options: { userId } }: Site, user: object): Promise<string> {
  const { id: ownId, email } = user as { id?: unknown; email?: unknown };
  const id: unknown = userId ? await callHost('userId', () => userId(user)) : (ownId ?? email);
  if ((typeof id === 'string' && id) || typeof id === 'number' || typeof id === 'bigint') {
    return String(id);
  }
  throw new StuckError(
    'ERR_STUCK_OPTION',
    'sso: the user has no id that is a string or number. Set the userId option.',
  );
}
