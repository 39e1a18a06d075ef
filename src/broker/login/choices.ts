import type { Request } from 'express';
import { LOGIN_PARAMETER } from '../../idp/sso/login';
import type { PendingLogin, Sso } from '../../idp/sso';
import { isContextListed } from '../../idp/sso/authentication';
import { StuckError } from '../../errors';
import { suits } from '../applications/access';
import type { Settings } from '../applications/settings';
import { isWithinProxyCount } from '../services/proxying';
import type { ServiceDescription } from '../services/service';
import type { Service, Site } from '../site';
import type { Visit } from '../web/visit';

/** A login that an application has asked for. */
export interface Errand {
  readonly login: PendingLogin;
  readonly settings: Settings;
}

/** The login that the URL names, if it names one. */
export async function errandOf(
  { site, req, query }: Visit,
  saml: Sso,
): Promise<Errand | undefined> {
  if (!query.has(LOGIN_PARAMETER)) return undefined;
  const login = await saml.pendingLogin(req);
  const settings = login && (await site.applications.inForce(login.serviceProvider));
  if (login && settings) return { login, settings };
  throw expired();
}

export function expired(): StuckError {
  return new StuckError(
    'ERR_STUCK_LOGIN_UNKNOWN',
    'This login is over, or began in another browser. Allow cookies, and start again from the application.',
  );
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
    isContextListed(service.contextClass, login)
  );
}

/** What the application accepts and, as far as the server can tell, the browser can do. */
export function choicesFor(site: Site, req: Request, errand: Errand | undefined): Service[] {
  return [...site.services.values()].filter(
    (service) =>
      (!errand || accepts(site, errand, service)) && (service.isOfferedTo?.(req) ?? true),
  );
}
