import type { Request, RequestHandler } from 'express';
import { quote } from '../errors';
import { attributeAuthority } from '../idp/authority';
import { sso, type PendingLogin, type Sso } from '../idp/sso';
import { applicationNamedBy } from '../idp/sso/exchange';
import { Refusal } from '../idp/sso/refusal';
import type { ProxiedAuthentication } from '../idp/statements';
import { approverId, servicesOf } from './accounts/account';
import { hasHandOver } from './accounts/hand-over';
import { absentUser, admit, type User } from './applications/access';
import { deviceLevel } from './applications/devices';
import { causeOf } from './applications/failures';
import type { Settings } from './applications/settings';
import { keysOfGroup } from './groups/keys';
import { identityProvider } from './identity-provider';
import { reaches } from './level';
import { accepts, choicesFor } from './login/choices';
import type { BrokerOptions } from './options';
import { isWithinProxyCount, passedOn } from './services/proxying';
import type { ServiceDescription } from './services/service';
import { endSession, findSession, sessionOf, type Session } from './session';
import type { Service, Site } from './site';
import { Refused } from './web/denied';
import { logFailure } from './web/failure';

/** The SSO middleware and the attribute authority, over the broker's applications and sessions. */
export function samlEndpoints(
  site: Site,
  options: BrokerOptions,
): { saml: Sso; query: RequestHandler } {
  const idp = identityProvider(site, options);
  const { applications } = site;
  const query = attributeAuthority<User>(idp, {
    url: `${site.baseUrl}/saml/query`,
    async serviceProviders(entityId) {
      const settings = await applications.inForce(entityId);
      const mayAsk = settings && (settings.queries || (await hasHandOver(site.core, entityId)));
      return mayAsk ? applications.serviceProviderOf(settings) : undefined;
    },
    // Every application may continue a login. The session is checked anew, as for a request from its browser.
    refresh: {
      async serviceProviders(entityId) {
        const settings = await applications.inForce(entityId);
        return settings && applications.serviceProviderOf(settings);
      },
      sessionId: (user) => ('login' in user ? user.login.id : undefined),
    },
    findUser: (nameId, { audience, device, login }) =>
      login ? findSession(site, login.sessionId) : absentUser(site, audience, nameId, device),
    releaseGroup: async ({ group, audience }) =>
      keysOfGroup(site, await applications.inForce(audience), group),
    userId: ({ account }) => account,
    proxyRestriction: ({ proxyRestrictions = [] }) => passedOn(proxyRestrictions),
    onError: (error) => logFailure(site, error),
  });
  const saml = sso<Session>(idp, {
    async serviceProviders(entityId) {
      const settings = await applications.inForce(entityId);
      if (settings) return applications.serviceProviderOf(settings);
      const isKnown = await applications.get(entityId);
      const reason = isKnown ? 'waits for approval, or is suspended' : 'is not registered';
      const detail = `The application ${quote(entityId)} ${reason}. Its owner can see to that in the portal.`;
      throw new Refused(isKnown ? 'application.notInForce' : 'application.unknown', {}, { detail });
    },
    authenticate: site.path('/login'),
    // A newer node may already give devices a stronger key than this node's configuration does.
    devices: async ({ service }, app) => {
      const [own, stored] = [
        await applications.inForce(app),
        await applications.inForceInStore(app),
      ];
      return mayApproveDevice(own, service) && mayApproveDevice(stored ?? own, service);
    },
    user: (req) => sessionOf(site, req),
    userId: ({ account }) => account,
    authentication: (_, session) => ({
      instant: new Date(session.instant),
      contextClass: session.service.contextClass,
      credential: approverId(session.credential),
      ...proxied(session),
      guard: site.accounts.guardFor(session),
    }),
    // `authorize` checks it, with all else that the application asks of a login.
    meetsContext: () => true,
    authorize: (req, login, session) => authorize(site, req, login, session),
    endSession: (req) => endSession(site, req),
    onError(error, req) {
      logFailure(site, error);
      return site.failures.note(applicationNamedBy.get(req), causeOf(error));
    },
  });
  return { saml, query };
}

/** The selector only hides what an application does not accept. This is what refuses it. */
async function authorize(
  site: Site,
  req: Request,
  login: PendingLogin,
  session: Session,
): Promise<boolean | { redirect: string }> {
  const settings = await site.applications.inForce(login.serviceProvider);
  if (!settings) return false;
  const errand = { settings, login };
  const service = site.services.get(session.service.id);
  if (!isWithinProxyCount(login.proxyCount, service, session.authorities)) {
    if (await hasLocalWayIn(site, session, choicesFor(site, req, errand)))
      return { redirect: site.path('/login', { choose: '1' }) };
    throw new Refusal(
      { code: 'Responder', detail: 'ProxyCountExceeded' },
      'ERR_STUCK_DENIED',
      `The login passed through more providers than the ProxyCount of ${quote(settings.entityId)} allows.`,
    );
  }
  if (!accepts(site, errand, session.service)) return { redirect: site.path('/login') };
  const need = await admit(site, settings, session);
  return need === 'ready' || { redirect: site.path(`/${need}`) };
}

/** Whether the account has a credential at one of these that needs no other provider. Any other would start a second account. */
async function hasLocalWayIn(
  { accounts }: Site,
  session: Session,
  services: readonly Service[],
): Promise<boolean> {
  const { credentials = [] } = (await accounts.get(session.account)) ?? {};
  const used = credentials.filter(({ revokedBy }) => !revokedBy).flatMap(servicesOf);
  return services.some(({ id, isProxy }) => !isProxy && used.includes(id));
}

/** The broker's own session limit is not stated: it would end an application's session that had only just begun. */
function proxied({ login, authorities, proxyRestrictions = [] }: Session): ProxiedAuthentication {
  const { providerExpiresAt } = login;
  return {
    sessionNotOnOrAfter: providerExpiresAt === undefined ? undefined : new Date(providerExpiresAt),
    authenticatingAuthorities: authorities,
    proxyRestriction: passedOn(proxyRestrictions),
  };
}

function mayApproveDevice(
  settings: Settings | undefined,
  { id, level }: ServiceDescription,
): boolean {
  return !!settings?.services.includes(id) && reaches(level, deviceLevel(settings));
}
