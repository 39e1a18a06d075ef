import type { Request, RequestHandler, Response } from 'express';
import type { ServiceProviderInstance } from 'samlify';
import type { Awaitable } from '../../callback';
import type { StuckError } from '../../errors';
import type { Input } from '../../input/text';
import type { Guard } from '../../keyring/records';
import type { ProxiedAuthentication } from '../statements';
import type { TagReplacement } from '../template';

/** A samlify SP, or its metadata. */
export type ServiceProviderSource = ServiceProviderInstance | Input;

export interface SsoOptions<User extends object = Express.User> {
  /** The SPs to answer, or a lookup by entity ID that is asked again at each step of a login. */
  serviceProviders:
    | readonly ServiceProviderSource[]
    | ((entityId: string) => Awaitable<ServiceProviderSource | null | undefined>);
  /**
   * Runs when the user has to log in: the URL of your login page, or middleware. Middleware either
   * answers the request itself, or sets the user and calls `next()`.
   */
  authenticate: string | RequestHandler;
  /** Who is logged in. Default: `req.user`. */
  user?: (req: Request) => Awaitable<User | null | undefined | false>;
  /** Ties what `afterLogin` records to one user. Default: `user.id`, or else `user.email`. */
  userId?: (user: User) => string | number;
  /** When and how the user logged in, if you keep that yourself. Default: what `afterLogin` saw. */
  authentication?: (req: Request, user: User) => Awaitable<Authentication | undefined>;
  /** Whether a login of class `actual` is good enough for what the SP asked, if it asked. */
  meetsContext?: (actual: string | undefined, login: PendingLogin) => Awaitable<boolean>;
  /** The last word before a login is issued: go on, refuse, or show the user a page first. */
  authorize?: (
    req: Request,
    login: PendingLogin,
    user: User,
  ) => Awaitable<boolean | { redirect: string }>;
  /** Logs the user out of your application. Default: passport's `req.logout`. */
  endSession?: (req: Request) => Awaitable<void>;
  /** Fills a custom response template, as in samlify. */
  customTagReplacement?: (
    template: string,
    context: { tags: Record<string, string | undefined>; user: User; login: PendingLogin },
  ) => ReturnType<TagReplacement>;
  /** Hears of every refusal and failure, with the detail that the SP is not told. */
  onError?: (error: StuckError, req: Request) => unknown;
  /** Default: `metadata` beside the SSO endpoint, so `/saml/metadata` for `/saml/sso`. */
  metadataPath?: string;
  /**
   * Serves `devices` beside the SSO endpoint, where users approve and revoke their devices.
   * A function also says whether this user's login is good enough to approve one for an app.
   */
  devices?: boolean | ((user: User, app: string) => Awaitable<boolean>);
  /** How far a request's `IssueInstant` may be from our clock. Default: 5 minutes. */
  requestMaxAgeMs?: number;
  /** How long the user has to log in. Default: 15 minutes. */
  loginTimeoutMs?: number;
  /** How long a login is remembered, for single logout and `AuthnInstant`. Default: 24 hours. */
  sessionMaxAgeMs?: number;
  /** In how many browsers one user's logins are remembered. The oldest gives way. Default: 32. */
  maxSessionsPerUser?: number;
}

export interface Authentication extends ProxiedAuthentication {
  /** When the user last proved who they are. */
  instant: Date;
  /** An `AuthnContextClassRef`. */
  contextClass?: string;
  /** What they proved it with. A device that they approve notes it as `approvedWith`. */
  credential?: string;
  /** @internal The devices page writes only while this holds. */
  readonly guard?: Guard;
}

/** What an SP asked for. The release rule gets it as `request`. */
export interface LoginRequest {
  /** The SP's entity ID. */
  readonly serviceProvider: string;
  /** Absent when the IdP began the login. */
  readonly requestId?: string;
  readonly relayState?: string;
  readonly forceAuthn: boolean;
  readonly isPassive: boolean;
  readonly nameIdFormat?: string;
  /** The NameID of the user whom the SP expects. */
  readonly subject?: string;
  readonly attributeConsumingServiceIndex?: number;
  /** How many other providers the SP allows the request to be passed on to, one after the other. */
  readonly proxyCount?: number;
  readonly requestedContext?: { readonly comparison: string; readonly classes: readonly string[] };
}

/** A login that waits for the user. */
export interface PendingLogin extends LoginRequest {
  /** Not a secret: it works only in the browser that began the login. */
  readonly id: string;
  readonly sp: ServiceProviderInstance;
  /** Send the browser here to go on. */
  readonly resumeUrl: string;
}

/** The middleware, and handlers for your own routes. */
export interface Sso extends RequestHandler {
  /**
   * Goes straight after the middleware that checked the user's credentials, and nowhere else: it
   * is the proof that `ForceAuthn` asks for. Resumes the pending login, or calls `next()`.
   */
  afterLogin(options?: { contextClass?: string }): RequestHandler;
  /** Tells the SP that the user gave up. Calls `next()` if no login is pending. */
  cancelLogin(): RequestHandler;
  /** The same, with another second-level status of SAML Core §3.2.2.2, such as `ProxyCountExceeded`. */
  refuseLogin(status: string): RequestHandler;
  /** Logs the user in at an SP that did not ask. */
  startLogin(options: { serviceProvider: string; relayState?: string }): RequestHandler;
  /** Logs the user out here and at each SP, then goes to `returnTo` (default `/`). */
  startLogout(options?: { returnTo?: string }): RequestHandler;
  /** The login that `?saml_login=` names, or else this browser's newest. */
  pendingLogin(req: Request): Promise<PendingLogin | undefined>;
  /** @internal Notes a login at an application that cannot be told of a logout, which is then partial. */
  noteOtherLogin(req: Request, res: Response, application: string, user: object): Promise<void>;
  /** @internal As `startLogout`, for such an application, which has logged the user out itself. */
  logOutFrom(req: Request, res: Response, application: string, returnTo: string): Promise<void>;
}
