import type { Request, RequestHandler } from 'express';
import type { IdentityProviderInstance } from 'samlify';
import { redirect } from '../../http/respond';
import type { AnyUser } from '../with-keys';
import { serveDevices } from './devices/visit';
import { checkOptionNames } from '../../options';
import { identifyIfPossible, recordAuthentication } from './authentication';
import { beginUnsolicitedLogin } from './begin-login';
import type { Exchange } from './exchange';
import { cancelLogin, NEWEST, pendingLogin, resumeUrl, urlToResume } from './login';
import { beginOwnLogout } from './logout';
import { addParticipant, otherParticipant } from './participants';
import { checkRelayState } from './receive';
import { report, withHttpStatus } from './refusal';
import { route } from './route';
import { badOption, createSite, type Site } from './site';
import type { Sso, SsoOptions } from './types';
import { targetOf } from '../../http/urls';
import { offerValidatorToSamlify } from './validators';

/** Express middleware that serves the endpoints in the metadata of `idp`, an IdP from `withKeys`. */
export function sso<User extends object = AnyUser>(
  idp: IdentityProviderInstance,
  options: SsoOptions<User>,
): Sso {
  const site = createSite(idp, options as unknown as SsoOptions<object>);
  const endpoints = new Set([...site.signOn.paths, ...site.logout.paths]);
  const serve = handler(site, (exchange) => route(exchange, targetOf(exchange.req).path));
  const devices = handler(site, serveDevices);
  offerValidatorToSamlify();

  const middleware: RequestHandler = (req, res, next) => {
    const { path } = targetOf(req);
    if (endpoints.has(path) && ['GET', 'POST'].includes(req.method)) {
      serve(req, res, next);
    } else if (path === site.devicesPath && ['GET', 'POST'].includes(req.method)) {
      devices(req, res, next);
    } else if (site.metadataPaths.includes(path) && ['GET', 'HEAD'].includes(req.method)) {
      res.type('application/samlmetadata+xml').send(idp.getMetadata());
    } else {
      next();
    }
  };
  return Object.assign(middleware, hostHandlers(site));
}

function hostHandlers(site: Site): Pick<Sso, keyof Sso> {
  return {
    afterLogin(options = {}) {
      checkTexts(options, ['contextClass'], 'afterLogin()');
      return handler(site, async ({ req, res }) => {
        await recordAuthentication(site, req, res, options.contextClass);
        // An upstream IdP's POST brings no cookies, so only the next request can find the login.
        const url = isCrossSitePost(req) ? resumeUrl(site, NEWEST) : await urlToResume(site, req);
        if (!url) return 'next';
        redirect(req, res, url);
        return undefined;
      });
    },
    cancelLogin(...given: unknown[]) {
      if (given.length > 0) throw badOption('cancelLogin', 'called, with no arguments');
      return handler(site, async (exchange) =>
        (await cancelLogin(exchange)) ? undefined : 'next',
      );
    },
    refuseLogin(status: unknown) {
      if (typeof status !== 'string' || !/^[A-Z][A-Za-z]+$/.test(status))
        throw badOption('refuseLogin', 'called with the name of a status, such as NoAvailableIDP');
      return handler(site, async (exchange) =>
        (await cancelLogin(exchange, status)) ? undefined : 'next',
      );
    },
    startLogin(options) {
      checkTexts(options, ['serviceProvider', 'relayState'], 'startLogin()');
      if (!options.serviceProvider) throw badOption('serviceProvider', "the SP's entity ID");
      checkRelayState(site.issuer.limits, options.relayState);
      return handler(site, (exchange) => beginUnsolicitedLogin(exchange, options));
    },
    startLogout(options = {}) {
      checkTexts(options, ['returnTo'], 'startLogout()');
      return handler(site, (exchange) => beginOwnLogout(exchange, options.returnTo ?? '/'));
    },
    pendingLogin: (req) => pendingLogin(site, req),
    async noteOtherLogin(req, res, application, user) {
      const participant = otherParticipant(application, await identifyIfPossible(site, user));
      await addParticipant(site, req, res, participant);
    },
    logOutFrom: (req, res, application, returnTo) =>
      beginOwnLogout({ site, req, res }, returnTo, otherParticipant(application).entityId),
  };
}

/** Express 4 ignores a rejected promise, so failures are passed on by hand. */
function handler(site: Site, work: (exchange: Exchange) => Promise<unknown>): RequestHandler {
  return (req, res, next) => {
    work({ site, req, res }).then(
      (outcome) => {
        if (outcome === 'next') next();
      },
      (thrown: unknown) => {
        const error = withHttpStatus(thrown);
        report(site.options, req, error);
        next(error);
      },
    );
  };
}

function isCrossSitePost(req: Request): boolean {
  return req.method === 'POST' && req.headers['sec-fetch-site'] === 'cross-site';
}

function checkTexts(options: object, names: string[], what: string): void {
  checkOptionNames(options, names, what);
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && typeof value !== 'string') throw badOption(name, 'a string');
  }
}
