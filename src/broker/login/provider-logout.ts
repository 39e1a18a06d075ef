import { callHost } from '../../callback';
import type { StuckError } from '../../errors';
import { newSecret } from '../../http/cookies';
import { leaveFor, postTo, redirect } from '../../http/respond';
import type { SealedState } from '../../http/sealed-state';
import type { Sso } from '../../idp/sso';
import type { ProviderLogin } from '../data/provider-logins';
import { browserIn, endProviderSession } from '../session';
import type { Service, Site } from '../site';
import { Refused } from '../web/denied';
import { passesOn, type Routes, type Visit } from '../web/visit';

const LOGOUT_MS = 15 * 60_000;

/** A provider's logout whose logins have ended, and which waits for the applications. */
interface Waiting {
  readonly replyTo: unknown;
  readonly logins: readonly Pick<ProviderLogin, 'account' | 'browser'>[];
}

/**
 * A provider's logout takes three requests. The first ends the logins that it names, with or without
 * cookies. The second has the cookies, even after another site's POST, and sends the browser round
 * its applications. The third tells the provider how that went.
 */
export function providerLogoutRoutes(site: Site, saml: Sso): Routes {
  const routes: Routes = {};
  for (const service of site.services.values()) {
    if (!service.readLogout) continue;
    const path = `/login/${service.id}/logout`;
    const begin = (visit: Visit): Promise<void> => endLogins(visit, service);
    routes[path] = { access: 'provider', get: begin, post: begin };
    routes[`${path}/applications`] = {
      access: 'provider',
      get: (visit) => tellApplications(visit, service, saml),
    };
    routes[`${path}/answer`] = { access: 'provider', get: (visit) => answer(visit, service) };
  }
  return routes;
}

async function endLogins({ site, req, res, form, query }: Visit, service: Service): Promise<void> {
  const params = req.method === 'POST' ? form : query;
  const logout = await callHost(`The service ${service.id}`, () =>
    service.readLogout?.(req, params),
  );
  if (!logout) throw unknownLogout();
  const logins = await endProviderSession(site, service.id, logout);
  site.log({ level: 'info', event: 'provider logout', service: service.id, logins: logins.length });
  const { replyTo } = logout;
  if (replyTo === undefined) {
    res.status(200).set('Cache-Control', 'no-store').end();
    return;
  }
  const id = newSecret();
  const waiting = { replyTo, logins: logins.map(({ account, browser }) => ({ account, browser })) };
  await waitingAt(site).add(`${service.id} ${id}`, waiting, LOGOUT_MS, { user: logout.user });
  redirect(req, res, site.path(`/login/${service.id}/logout/applications`, { id }));
}

async function tellApplications(visit: Visit, service: Service, saml: Sso): Promise<void> {
  const { site, req, res, query, session } = visit;
  const id = query.get('id') ?? '';
  const logins = (await waitingAt(site).get(`${service.id} ${id}`))?.value.logins;
  if (!logins) throw unknownLogout();
  const browser = browserIn(site, req);
  // A login that the same person has made since at another service, such as with a passkey, ends too.
  // Anybody else's goes on, and so does a newer one from this provider.
  const here = logins.filter(
    (each) =>
      browser !== undefined &&
      each.browser === browser &&
      (!session || (session.account === each.account && session.service.id !== service.id)),
  );
  // Only its own browser can log a login's applications out.
  const logout = here.length < logins.length ? 'partial' : undefined;
  const returnTo = site.path(`/login/${service.id}/logout/answer`, { id, logout });
  if (here.length > 0) await passesOn(saml.startLogout({ returnTo }), visit);
  else redirect(req, res, returnTo);
}

async function answer(visit: Visit, service: Service): Promise<void> {
  const { site, req, res, query } = visit;
  const waiting = (await waitingAt(site).take(`${service.id} ${query.get('id') ?? ''}`))?.value;
  if (!waiting) throw unknownLogout();
  const logout = query.has('logout') ? 'partial' : undefined;
  const step = await callHost(`The service ${service.id}`, () =>
    service.answerLogout?.(waiting.replyTo, { isComplete: !logout }),
  );
  if (!step) redirect(req, res, site.path('/portal/goodbye', { logout }));
  else if (step.fields) postTo(res, step.redirect, step.fields);
  else leaveFor(req, res, step.redirect);
}

function waitingAt(site: Site): SealedState<Waiting> {
  return site.state('provider-logout');
}

function unknownLogout(): StuckError {
  return new Refused('expired.logout', {}, { code: 'ERR_STUCK_LOGIN_UNKNOWN' });
}
