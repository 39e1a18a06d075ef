import { StuckError, toStuckError } from '../errors';
import { readPostedForm } from '../http/body';
import { newSecret } from '../http/cookies';
import type { HttpRequest, HttpResponse } from '../http/messages';
import { leaveFor, postAgain, postTo, redirect } from '../http/respond';
import { SealedState } from '../http/sealed-state';
import { onSite, targetOf, withParameter } from '../http/urls';
import { WaitingRoom } from '../http/waiting-room';
import { DEFAULT_LIMITS } from '../limits';
import type { Pending } from '../sp/flows/flow';
import type { Outgoing } from '../sp/strategy/bindings';
import { storedState, type LoginState } from '../sp/strategy/login-state';
import { storedKeys } from '../store/stamps';
import { digest } from '../store/state-records';
import { createIdentity, type Identity } from './identity';
import { readConfig, type Config, type AnyConnectorOptions } from './options';
import { METADATA_PATH } from './saml';
import { Sessions } from './sessions';

const LOGIN_MS = 15 * 60_000;
const MAX_LOGINS_PER_BROWSER = 20;
/** A browser has this cookie from the start of a logout until the provider confirms it. */
const UNCONFIRMED = 'logout-unconfirmed';
const OUR_FAULTS = ['ERR_STUCK_STORE', 'ERR_STUCK_PROVIDER', 'ERR_STUCK_NETWORK'];

/** A visit to the provider, to log in or out. */
interface Trip {
  readonly pending: Pending;
  readonly returnTo: string;
}

/** The Cloud Connector Core (SkIDentity §3.3), on plain Node requests. */
export class Core {
  readonly #config: Config;
  readonly #sessions: Sessions;
  readonly #logins: WaitingRoom<Trip>;
  readonly #logouts: SealedState<Trip>;
  readonly #used: LoginState;

  constructor(options: AnyConnectorOptions) {
    const config = (this.#config = readConfig(options));
    this.#sessions = new Sessions(config);
    this.#logins = new WaitingRoom({
      owner: config,
      cookies: config.cookies,
      keys: storedKeys(config.state, LOGIN_MS),
      name: 'login',
      timeoutMs: LOGIN_MS,
      maxPerBrowser: MAX_LOGINS_PER_BROWSER,
    });
    this.#logouts = new SealedState(config, 'connector-leaving');
    const scope = { sp: config.baseUrl, idp: config.protocol.issuer, requestLifetimeMs: LOGIN_MS };
    this.#used = storedState(config.state, scope);
  }

  /** Gives the request's identity, or nothing if it was for one of our endpoints and is answered. */
  async handle(req: HttpRequest, res: HttpResponse): Promise<Identity | undefined> {
    try {
      if (await this.#serve(req, res)) return undefined;
    } catch (thrown) {
      const error = toStuckError(thrown, 'ERR_STUCK_MESSAGE', 'The login failed');
      throw Object.assign(error, { status: OUR_FAULTS.includes(error.code) ? 500 : 401 });
    }
    return createIdentity(await this.#sessions.find(req), this.#config.keys, {
      toLogin: (returnTo) => this.#beginLogin(req, res, returnTo),
      toLogout: (returnTo) => this.#beginLogout(req, res, returnTo),
    });
  }

  async #serve(req: HttpRequest, res: HttpResponse): Promise<boolean> {
    const { baseUrl, protocol } = this.#config;
    const { path, query } = targetOf(req);
    const isAt = (own: string): boolean => new URL(baseUrl).origin + path === baseUrl + own;
    const params = async (): Promise<URLSearchParams> =>
      req.method === 'POST'
        ? readPostedForm(req, protocol.limits ?? DEFAULT_LIMITS)
        : new URLSearchParams(query);
    if (isAt(METADATA_PATH) && protocol.metadata) {
      res.writeHead(200, { 'Content-Type': 'application/samlmetadata+xml' }).end(protocol.metadata);
    } else if (isAt(protocol.paths.callback)) {
      await this.#finishLogin(req, res, await params());
    } else if (isAt(protocol.paths.logout)) {
      await this.#takeLogout(req, res, await params());
    } else {
      return false;
    }
    return true;
  }

  async #beginLogin(
    req: HttpRequest,
    res: HttpResponse,
    wanted: string | undefined,
  ): Promise<void> {
    const { protocol, baseUrl } = this.#config;
    const { path, query } = targetOf(req);
    const here =
      req.method === 'GET' ? new URL(baseUrl).origin + path + (query && `?${query}`) : undefined;
    const ticket = await this.#logins.ticket(undefined);
    const { pending, ...request } = await protocol.beginLogin(ticket.secret);
    const value = { pending, returnTo: this.#onSite(wanted ?? here) };
    await this.#logins.keep(req, res, { ...ticket, value });
    depart(req, res, request);
  }

  async #finishLogin(req: HttpRequest, res: HttpResponse, params: URLSearchParams): Promise<void> {
    const { protocol, baseUrl, cookies } = this.#config;
    const state = params.get(protocol.stateParameter) ?? '';
    // Only in the browser that began it. Or someone could log a stranger's browser in to their own
    // account, and read what it then stores.
    const ticket = await this.#logins.find(req, this.#logins.idOf(req, state) ?? '');
    if (!ticket && postAgain(req, res, baseUrl + protocol.paths.callback, params)) return;
    if (!ticket || digest(state) !== digest(ticket.secret)) throw unknownLogin();
    const login = await protocol.finishLogin(params, ticket.value.pending);
    await this.#logins.redeem(res, ticket, login.nameId);
    await this.#sessions.start(req, res, login);
    if (cookies.read(req).has(UNCONFIRMED)) cookies.clear(res, UNCONFIRMED);
    redirect(req, res, ticket.value.returnTo);
  }

  /** Ours ends first, since the provider may never send the browser back. */
  async #beginLogout(
    req: HttpRequest,
    res: HttpResponse,
    wanted: string | undefined,
  ): Promise<void> {
    const { cookies, protocol, sessionMaxAgeMs } = this.#config;
    const [state, returnTo] = [newSecret(), this.#onSite(wanted)];
    const login = await this.#sessions.end(req, res);
    if (login === undefined || login === 'lost') {
      const isPartial = login === 'lost' || cookies.read(req).has(UNCONFIRMED);
      if (isPartial) cookies.set(res, UNCONFIRMED, newSecret(), sessionMaxAgeMs);
      redirect(req, res, isPartial ? asPartial(returnTo) : returnTo);
      return;
    }
    // Before the request is made, since that can fail too.
    cookies.set(res, UNCONFIRMED, newSecret(), sessionMaxAgeMs);
    const request = await protocol.beginLogout(login, state);
    if (request) {
      const trip = { returnTo, pending: request.pending };
      await this.#logouts.add(state, trip, LOGIN_MS, { user: login.nameId });
      depart(req, res, request);
    } else {
      cookies.clear(res, UNCONFIRMED);
      redirect(req, res, returnTo);
    }
  }

  async #takeLogout(req: HttpRequest, res: HttpResponse, params: URLSearchParams): Promise<void> {
    const { protocol, cookies } = this.#config;
    const query = req.method === 'POST' ? undefined : targetOf(req).query;
    if (params.has('SAMLRequest') && protocol.readLogoutRequest) {
      const request = await protocol.readLogoutRequest(params, query, (...message) =>
        this.#used.useMessage(...message),
      );
      await this.#sessions.endNamed(request);
      depart(req, res, request.answer ?? { url: this.#onSite(undefined) });
      return;
    }
    const trip = (await this.#logouts.take(params.get(protocol.stateParameter)))?.value;
    const returnTo = this.#onSite(trip?.returnTo);
    // Our session has ended either way, so an answer that fails a check is no error for the user.
    const isConfirmed = await (trip &&
      protocol.finishLogout(params, query, trip.pending).then(
        () => true,
        () => false,
      ));
    if (isConfirmed) cookies.clear(res, UNCONFIRMED);
    redirect(req, res, isConfirmed ? returnTo : asPartial(returnTo));
  }

  #onSite(url: string | undefined): string {
    const { baseUrl } = this.#config;
    return onSite(url, baseUrl) ?? `${baseUrl}/`;
  }
}

/** After a form, a plain redirect to the provider would break on the page's `form-action`. */
function depart(req: HttpRequest, res: HttpResponse, { url, fields }: Outgoing): void {
  if (fields) postTo(res, url, fields);
  else (req.method === 'POST' ? leaveFor : redirect)(req, res, url);
}

function asPartial(returnTo: string): string {
  return withParameter(returnTo, 'logout', 'partial');
}

function unknownLogin(): StuckError {
  return new StuckError(
    'ERR_STUCK_LOGIN_UNKNOWN',
    'This login is over, or did not begin in this browser at this application. Allow cookies, and start again.',
  );
}
