// A login from its request to its code. Until then it waits in its browser, so a stranger stores nothing.
import type { Request, RequestHandler, Response } from 'express';
import { StuckError } from '../../errors';
import { leaveFor, postTo, redirect } from '../../http/respond';
import { queryValue, withParameter } from '../../http/urls';
import { WaitingRoom, type Ticket } from '../../http/waiting-room';
import type { Sso } from '../../idp/sso';
import { LOGIN_PARAMETER } from '../../idp/sso/login';
import { comeBackWithCookies } from '../../idp/sso/respond';
import { admit } from '../applications/access';
import { causeOf, causeOfOAuthError } from '../applications/failures';
import type { Settings } from '../applications/settings';
import { accepts, expired, meetsAcr } from '../login/choices';
import type { ApplicationLogin, FederationService } from '../login/logins';
import { sessionOf, type Session } from '../session';
import type { Site } from '../site';
import { logFailure } from '../web/failure';
import type { Codes } from './codes';
import type { AuthorizationRequest } from './request';

export const RESUME_PATH = '/oidc/resume';

const LOGIN_MS = 15 * 60_000;
const MAX_PER_BROWSER = 8;
/** Trips to the broker's pages in one login. It ends a loop well before a browser would. */
const MAX_DETOURS = 6;

type Page = 'login' | 'consent';

interface Waiting {
  readonly request: AuthorizationRequest;
  readonly receivedAt: number;
  /** The pages that the browser was sent to so far. */
  readonly detours: readonly Page[];
  /** The user must prove who they are now, even if their own provider still has a session. */
  readonly forceAuthn: boolean;
}

/** A login on its way through one HTTP request. */
interface Progress {
  readonly req: Request;
  readonly res: Response;
  readonly ticket: Ticket<Waiting>;
  readonly settings: Settings;
  /** Whether the browser has the ticket. */
  readonly isKept: boolean;
}

/** One of the errors of OpenID Connect Core §3.1.2.6, for the client. */
class Refusal extends Error {
  readonly error: string;

  constructor(error: string, description: string) {
    super(description);
    this.error = error;
  }
}

export class Authorizations implements FederationService {
  readonly #site: Site;
  readonly #saml: Pick<Sso, 'noteOtherLogin'>;
  readonly #codes: Codes;
  readonly #room: WaitingRoom<Waiting>;

  constructor(site: Site, saml: Pick<Sso, 'noteOtherLogin'>, codes: Codes) {
    const key = site.core.subkey('broker oidc login');
    this.#site = site;
    this.#saml = saml;
    this.#codes = codes;
    this.#room = new WaitingRoom({
      owner: { entityId: site.entityId, state: site.core.store.state },
      cookies: site.cookies,
      keys: () => key,
      name: 'oidc',
      noun: 'login',
      timeoutMs: LOGIN_MS,
      maxPerBrowser: MAX_PER_BROWSER,
      compresses: true,
    });
  }

  async begin(req: Request, res: Response, request: AuthorizationRequest): Promise<void> {
    const forceAuthn = ['login', 'select_account'].some((each) => request.prompts.includes(each));
    const waiting = { request, receivedAt: Date.now(), detours: [], forceAuthn };
    const ticket = await this.#room.ticket<Waiting>(waiting);
    if (req.method === 'POST') {
      await this.#room.keep(req, res, ticket);
      comeBackWithCookies(req, res, this.#describe(ticket).resumeUrl);
      return;
    }
    await this.#advance({
      req,
      res,
      ticket,
      settings: await this.#settingsOf(request),
      isKept: false,
    });
  }

  async resume(req: Request, res: Response): Promise<void> {
    const progress = await this.#find(req, res);
    if (!progress) throw expired();
    await this.#advance(progress);
  }

  async pendingLogin(req: Request): Promise<ApplicationLogin | undefined> {
    const ticket = await this.#room.find(req, queryValue(req, LOGIN_PARAMETER));
    return ticket && this.#describe(ticket);
  }

  cancelLogin(): RequestHandler {
    return (req, res, next) => {
      const cancelled = new Refusal('access_denied', 'The user cancelled the login.');
      this.#find(req, res)
        .then(async (progress) =>
          progress
            ? this.#refuse(progress, await this.#refusalFor(cancelled, progress.settings))
            : next(),
        )
        .catch(next);
    };
  }

  async #find(req: Request, res: Response): Promise<Progress | undefined> {
    const ticket = await this.#room.find(req, queryValue(req, LOGIN_PARAMETER));
    return (
      ticket && {
        req,
        res,
        ticket,
        settings: await this.#settingsOf(ticket.value.request),
        isKept: true,
      }
    );
  }

  /** Asked at each step, so that nothing goes to a redirect URI that was withdrawn meanwhile. */
  async #settingsOf({ clientId, redirectUri }: AuthorizationRequest): Promise<Settings> {
    const settings = await this.#site.applications.inForce(clientId);
    if (settings?.client?.redirectUris.includes(redirectUri)) return settings;
    throw expired();
  }

  #describe({ id, value: { request, forceAuthn } }: Ticket<Waiting>): ApplicationLogin {
    const resumeUrl = this.#site.path(RESUME_PATH, { [LOGIN_PARAMETER]: id });
    return {
      id,
      serviceProvider: request.clientId,
      resumeUrl,
      forceAuthn,
      acrValues: request.acrValues,
    };
  }

  async #advance(progress: Progress): Promise<void> {
    let session: Session | undefined;
    try {
      session = await sessionOf(this.#site, progress.req);
      const isStale = !!session && !isNewEnough(progress.ticket.value, session);
      const need = session && !isStale ? await this.#needOf(progress, session) : 'login';
      if (need !== 'ready') await this.#detour(progress, need, isStale);
      else if (session) await this.#issue(progress, session);
    } catch (error) {
      await this.#refuse(progress, await this.#refusalFor(error, progress.settings, session));
    }
  }

  async #needOf({ ticket, settings }: Progress, session: Session): Promise<Page | 'ready'> {
    const { request, detours } = ticket.value;
    if (!accepts(this.#site, { settings, login: this.#describe(ticket) }, session.service))
      return 'login';
    const need = await admit(this.#site, settings, session);
    const asksAgain = request.prompts.includes('consent') && !detours.includes('consent');
    return need === 'ready' && asksAgain && settings.consent !== false ? 'consent' : need;
  }

  async #detour(
    { req, res, ticket, settings }: Progress,
    page: Page,
    isStale: boolean,
  ): Promise<void> {
    const { request, detours, forceAuthn } = ticket.value;
    const errand = { settings, login: this.#describe(ticket) };
    const services = [...this.#site.services.values()];
    if (request.acrValues && !services.some((each) => accepts(this.#site, errand, each)))
      throw new Refusal('unmet_authentication_requirements', 'No way to log in meets acr_values.');
    if (request.prompts.includes('none') || detours.length >= MAX_DETOURS)
      throw new Refusal(`${page}_required`, `The user must go through the ${page} page.`);

    const value = {
      ...ticket.value,
      detours: [...detours, page],
      forceAuthn: forceAuthn || isStale,
    };
    await this.#room.keep(req, res, { ...ticket, value });
    const choose = page === 'login' && request.prompts.includes('select_account') ? '1' : undefined;
    redirect(req, res, this.#site.path(`/${page}`, { [LOGIN_PARAMETER]: ticket.id, choose }));
  }

  async #issue(progress: Progress, session: Session): Promise<void> {
    const { req, res, ticket, isKept } = progress;
    const { clientId, redirectUri, scope, nonce, codeChallenge, acrValues, subject } =
      ticket.value.request;
    // `admit` has just seen this grant. What the client gets is decided when it redeems the code.
    const pairwiseId = (await this.#site.grants.get(session.account, clientId))?.nameId;
    if (pairwiseId === undefined) throw expired();
    if (subject !== undefined && subject !== pairwiseId)
      throw new Refusal(
        'login_required',
        'Another user is logged in than the one in id_token_hint.',
      );
    if (isKept) await this.#room.redeem(res, ticket, session.account);
    await this.#saml.noteOtherLogin(req, res, clientId, session);
    const code = await this.#codes.issue({
      clientId,
      accountId: pairwiseId,
      sessionUid: session.login.id,
      authTime: Math.floor(session.instant / 1000),
      acr:
        acrValues?.find((value) => meetsAcr(session.service, value)) ??
        session.service.contextClass,
      scope,
      nonce,
      redirectUri,
      codeChallenge,
    });
    this.#answer(progress, { code });
  }

  /** The client learns the kind of failure. Its detail goes to the log, and a user's refusal to the audit log. */
  async #refusalFor(error: unknown, { entityId }: Settings, session?: Session): Promise<Refusal> {
    const cause = error instanceof Refusal ? causeOfOAuthError(error.error) : causeOf(error);
    await this.#site.failures.note(entityId, cause);
    if (error instanceof Refusal) return error;
    logFailure(this.#site, error);
    if (!(error instanceof StuckError) || error.code !== 'ERR_STUCK_DENIED')
      return new Refusal('server_error', "The broker's log has the reason.");
    const about = { audience: entityId, account: session?.account, code: error.code };
    await this.#site.core.journal.recordRefusal({ via: 'login', ...about });
    return new Refusal('access_denied', 'The user may not use this application.');
  }

  async #refuse(progress: Progress, { error, message }: Refusal): Promise<void> {
    if (progress.isKept) await this.#room.discard(progress.res, progress.ticket);
    this.#answer(progress, { error, error_description: message });
  }

  /** With `iss`, so that a client of several providers cannot be made to mix them up (RFC 9207). */
  #answer({ req, res, ticket }: Progress, result: Record<string, string>): void {
    const { redirectUri, responseMode, state } = ticket.value.request;
    const fields = { ...result, ...(state !== undefined && { state }), iss: this.#site.baseUrl };
    if (responseMode === 'form_post') postTo(res, redirectUri, fields);
    else if (responseMode === 'fragment')
      leaveFor(req, res, `${redirectUri}#${String(new URLSearchParams(fields))}`);
    else
      leaveFor(
        req,
        res,
        Object.entries(fields).reduce((url, field) => withParameter(url, ...field), redirectUri),
      );
  }
}

function isNewEnough(
  { request, receivedAt, detours, forceAuthn }: Waiting,
  { instant }: Session,
): boolean {
  // Before the first detour, only another node's fast clock could make a login look new.
  if (forceAuthn) return detours.includes('login') && instant >= receivedAt;
  return instant >= receivedAt - (request.maxAgeSeconds ?? Infinity) * 1000;
}
