import type { Request, RequestHandler } from 'express';
import type { PendingLogin, Sso } from '../../idp/sso';

/** A login that an application has asked for, in whichever protocol, as the broker's pages see it. */
export interface ApplicationLogin extends Pick<
  PendingLogin,
  'id' | 'serviceProvider' | 'resumeUrl' | 'forceAuthn' | 'proxyCount' | 'requestedContext'
> {
  /** OpenID Connect's `acr_values`: levels or context classes, of which the login must meet one. */
  readonly acrValues?: readonly string[];
}

/** What the selector and the consent page need of a federation service (SkIDentity §2.3). */
export interface FederationService {
  /** The login that the URL names, or else this browser's newest. */
  pendingLogin(req: Request): Promise<ApplicationLogin | undefined>;
  /** Tells the application that the user gave up. It passes the request on if no such login waits. */
  cancelLogin(): RequestHandler;
}

/** The logins that wait at any federation service. Only SAML has `afterLogin` and `refuseLogin`. */
export type Logins = FederationService & Pick<Sso, 'afterLogin' | 'refuseLogin'>;

export function loginsAt(saml: Sso, other: FederationService | undefined): Logins {
  if (!other) return saml;
  return {
    afterLogin: () => saml.afterLogin(),
    refuseLogin: (status) => saml.refuseLogin(status),
    async pendingLogin(req) {
      const [one, another] = [await saml.pendingLogin(req), await other.pendingLogin(req)];
      // Ids sort by age.
      return (one?.id ?? '') > (another?.id ?? '') ? one : another;
    },
    cancelLogin: () => (req, res, next) =>
      saml.cancelLogin()(req, res, (error?: unknown) =>
        error ? next(error) : void other.cancelLogin()(req, res, next),
      ),
  };
}
