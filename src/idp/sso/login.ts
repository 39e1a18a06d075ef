import type { Request, RequestHandler } from 'express';
import type { ServiceProviderInstance } from 'samlify';
import { toStuckError } from '../../errors';
import { redirect } from '../../http/respond';
import { metadataOf } from '../service-provider';
import { identifyIfPossible } from './authentication';
import { visitUrl } from './devices/visit';
import { checkStillRegistered } from './endpoints';
import { applicationNamedBy, type Exchange } from './exchange';
import { issue } from './issue';
import { statusResponse, type ReplyTo } from './messages';
import { nextStep } from './next-step';
import { Refusal, report, statusFor } from './refusal';
import { comeBackWithCookies, deliver } from './respond';
import type { Site } from './site';
import type { LoginRequest, PendingLogin } from './types';
import { queryValue, withParameter } from '../../http/urls';
import type { Ticket } from '../../http/waiting-room';

export const LOGIN_PARAMETER = 'saml_login';
/** In place of an id: whichever login the browser began last. */
export const NEWEST = 'newest';

export interface WaitingLogin {
  readonly request: LoginRequest;
  readonly replyTo: ReplyTo;
  readonly receivedAt: number;
  readonly detours: number;
}

/** A login on its way through one HTTP request. */
interface Progress {
  readonly sp: ServiceProviderInstance;
  ticket: Ticket<WaitingLogin>;
  isKept: boolean;
}

// The host's `authenticate` runs before the browser has the login's cookie.
const inProgress = new WeakMap<Request, Progress>();

/** Answers a new login at once if it can, and otherwise has the browser keep it. */
export async function runLogin(
  exchange: Exchange,
  sp: ServiceProviderInstance,
  request: LoginRequest,
  replyTo: ReplyTo,
): Promise<void> {
  const waiting = { request, replyTo, receivedAt: Date.now(), detours: 0 };
  const progress = { sp, ticket: await exchange.site.logins.ticket(waiting), isKept: false };
  return orRefuse(exchange, progress, async () => {
    if (exchange.req.method === 'GET') return advance(exchange, progress);
    await keep(exchange, progress, waiting);
    comeBackWithCookies(exchange.req, exchange.res, resumeUrl(exchange.site, progress.ticket.id));
  });
}

export async function resumeLogin(exchange: Exchange): Promise<void> {
  const { site, req, res } = exchange;
  if (queryValue(req, LOGIN_PARAMETER) === NEWEST) {
    redirect(req, res, (await urlToResume(site, req)) ?? '/');
    return;
  }
  const progress = await findProgress(site, req);
  if (!progress) throw site.logins.unknown();
  await orRefuse(exchange, progress, () => advance(exchange, progress));
}

/** The login that the URL names, or else whichever login or visit to the devices page began last. */
export async function urlToResume(site: Site, req: Request): Promise<string | undefined> {
  const id = (await pendingLogin(site, req))?.id;
  const isNamed = (queryValue(req, LOGIN_PARAMETER) ?? NEWEST) !== NEWEST;
  const visit = isNamed ? undefined : await site.deviceVisits.find(req);
  // Ids sort by age.
  return visit?.value.detours && visit.id > (id ?? '')
    ? visitUrl(site, visit.id)
    : id && resumeUrl(site, id);
}

/** Says whether there was a login to cancel. */
export async function cancelLogin(exchange: Exchange, detail?: string): Promise<boolean> {
  const progress = await findProgress(exchange.site, exchange.req);
  if (!progress) return false;
  const status = { code: 'Responder', detail: detail ?? 'AuthnFailed' } as const;
  const reason = detail ? `The login was refused with ${detail}.` : 'The user cancelled the login.';
  const refusal = new Refusal(status, 'ERR_STUCK_DENIED', reason);
  await orRefuse(exchange, progress, () => Promise.reject(refusal));
  return true;
}

export async function pendingLogin(site: Site, req: Request): Promise<PendingLogin | undefined> {
  const progress = await findProgress(site, req);
  return progress && describe(site, progress);
}

export function resumeUrl({ signOn }: Site, id: string): string {
  return withParameter(signOn.paths[0] ?? '', LOGIN_PARAMETER, id);
}

export async function refuseLogin(
  { site, req, res }: Exchange,
  replyTo: ReplyTo,
  error: unknown,
): Promise<void> {
  report(site.options, req, error);
  deliver(req, res, await statusResponse(site.issuer, 'Response', replyTo, statusFor(error)));
}

async function advance(exchange: Exchange, progress: Progress, hasAsked = false): Promise<void> {
  const { site, req, res } = exchange;
  const login = describe(site, progress);
  const waiting = progress.ticket.value;
  const step = await nextStep(site, req, login, waiting);
  if (step.kind === 'issue') {
    if (progress.isKept)
      await site.logins.redeem(res, progress.ticket, await identifyIfPossible(site, step.user));
    progress.isKept = false;
    deliver(req, res, await issue(exchange, login, waiting.replyTo, step));
    return;
  }
  if (step.kind === 'authenticate' && hasAsked) throw step.lack;

  await keep(exchange, progress, { ...waiting, detours: waiting.detours + 1 });
  const target = step.kind === 'interact' ? step.url : site.options.authenticate;
  if (typeof target === 'string') {
    redirect(req, res, withParameter(target, LOGIN_PARAMETER, login.id));
    return;
  }
  inProgress.set(req, progress);
  if (await passesThrough(target, exchange)) await advance(exchange, progress, true);
}

/** Runs the host's middleware. False if it answered the request itself. */
function passesThrough(middleware: RequestHandler, { req, res }: Exchange): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const fail = (error: unknown): void =>
      reject(toStuckError(error, 'ERR_STUCK_CALLBACK', 'sso: authenticate failed'));
    const next = (error?: unknown): void => (error ? fail(error) : resolve(!res.headersSent));
    res.once('close', () => resolve(false));
    new Promise((done) => done(middleware(req, res, next))).catch(fail);
  });
}

/** Turns a failure into a status for the SP, unless another request has answered that login. */
async function orRefuse(
  exchange: Exchange,
  progress: Progress,
  work: () => Promise<void>,
): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (exchange.res.headersSent) throw error;
    if (progress.isKept) await exchange.site.logins.discard(exchange.res, progress.ticket);
    await refuseLogin(exchange, progress.ticket.value.replyTo, error);
  }
}

async function keep(
  { site, req, res }: Exchange,
  progress: Progress,
  value: WaitingLogin,
): Promise<void> {
  const ticket = { ...progress.ticket, value };
  await site.logins.keep(req, res, ticket);
  Object.assign(progress, { ticket, isKept: true });
}

async function findProgress(site: Site, req: Request): Promise<Progress | undefined> {
  const current = inProgress.get(req);
  if (current) return current;
  const id = queryValue(req, LOGIN_PARAMETER);
  const ticket = await site.logins.find(req, id === NEWEST ? undefined : id);
  if (!ticket) return undefined;
  applicationNamedBy.set(req, ticket.value.request.serviceProvider);
  const sp = await site.findSp(ticket.value.request.serviceProvider);
  checkStillRegistered(metadataOf(sp), ticket.value.replyTo);
  return { sp, ticket, isKept: true };
}

function describe(site: Site, { sp, ticket }: Progress): PendingLogin {
  return { ...ticket.value.request, id: ticket.id, sp, resumeUrl: resumeUrl(site, ticket.id) };
}
