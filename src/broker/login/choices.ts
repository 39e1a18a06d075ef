import type { Request } from 'express';
import { LOGIN_PARAMETER } from '../../idp/sso/login';
import { isContextListed } from '../../idp/sso/authentication';
import type { StuckError } from '../../errors';
import { suits } from '../applications/access';
import type { Settings } from '../applications/settings';
import { LEVELS, reaches } from '../level';
import { isWithinProxyCount } from '../services/proxying';
import type { ServiceDescription } from '../services/service';
import type { Service, Site } from '../site';
import { Refused } from '../web/denied';
import type { Visit } from '../web/visit';
import type { ApplicationLogin, Logins } from './logins';

/** A login that an application has asked for. */
export interface Errand {
  readonly login: ApplicationLogin;
  readonly settings: Settings;
}

/** The login that the URL names, if it names one. */
export async function errandOf(
  { site, req, query }: Visit,
  logins: Logins,
): Promise<Errand | undefined> {
  if (!query.has(LOGIN_PARAMETER)) return undefined;
  const login = await logins.pendingLogin(req);
  const settings = login && (await site.applications.inForce(login.serviceProvider));
  if (login && settings) return { login, settings };
  throw expired();
}

export function expired(): StuckError {
  return new Refused('expired.login', {}, { code: 'ERR_STUCK_LOGIN_UNKNOWN' });
}

/** Whether a login at this service would do for the application, and for what it asked of this login. */
export function accepts(
  site: Site,
  { settings, login }: Errand,
  service: ServiceDescription,
): boolean {
  return (
    suits(site, settings, service) &&
    isWithinProxyCount(login.proxyCount, site.services.get(service.id)) &&
    isContextListed(service.contextClass, login) &&
    (login.acrValues?.some((value) => meetsAcr(service, value)) ?? true)
  );
}

/** An `acr` value is a level, which any stronger login meets too, or a service's context class. */
export function meetsAcr({ level, contextClass }: ServiceDescription, value: string): boolean {
  return value === contextClass || LEVELS.some((each) => each === value && reaches(level, each));
}

/** What the application accepts and, as far as the server can tell, the browser can do. */
export function choicesFor(site: Site, req: Request, errand: Errand | undefined): Service[] {
  return [...site.services.values()].filter(
    (service) =>
      (!errand || accepts(site, errand, service)) && (service.isOfferedTo?.(req) ?? true),
  );
}
