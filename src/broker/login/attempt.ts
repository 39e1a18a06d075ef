import { callHost } from '../../callback';
import { toStuckError } from '../../errors';
import { leaveFor, postAgain, postTo, redirect } from '../../http/respond';
import { onSite } from '../../http/urls';
import type { Ticket } from '../../http/waiting-room';
import { digest } from '../../store/state-records';
import type { FailureSource } from '../activity';
import type { Attempt, Proof, Step } from '../services/service';
import { startSession } from '../session';
import type { Service, Site } from '../site';
import { Refused } from '../web/denied';
import { passesOn, type Routes, type Visit } from '../web/visit';
import { attemptsAt, recall, type Remembered } from './attempt-state';
import { accepts, errandOf, expired } from './choices';
import type { Logins } from './logins';
import { showPrompt } from './prompt';
import { applicationName } from './wording';

export interface Purpose {
  readonly fresh: boolean;
  readonly enrol?: string;
  readonly proxyCount?: number;
  /** Where to go afterwards. Without it, to whatever the SSO middleware has waiting. */
  readonly next?: string;
  /** The credential of the session that is to gain this one. */
  readonly linkTo?: string;
}

/** An attempt as its browser carries it, sealed. Its ticket's secret is its `state`. */
interface Waiting extends Purpose, Remembered {
  /** The last step was a form of ours. */
  readonly isPrompt: boolean;
}

/** For each service, where an attempt starts and where the browser comes back. */
export function attemptRoutes(site: Site, logins: Logins): Routes {
  const routes: Routes = {};
  for (const service of site.services.values()) {
    const resume = (visit: Visit): Promise<void> => resumeAttempt(visit, service, logins);
    routes[`/login/${service.id}`] = { access: 'provider', get: resume, post: resume };
    routes[`/login/${service.id}/start`] = {
      access: 'anyone',
      get: async (visit) =>
        beginAttempt(visit, service, await purposeOf(visit, service, logins), logins),
    };
  }
  return routes;
}

async function purposeOf(visit: Visit, service: Service, logins: Logins): Promise<Purpose> {
  const { site, query } = visit;
  const errand = await errandOf(visit, logins);
  if (errand && !accepts(site, errand, service)) {
    throw new Refused('refused.service', { application: applicationName(errand.settings) });
  }
  const mayEnrol =
    query.has('enrol') &&
    (service.signUp || (await site.administrators.isInvitation(query.get('invitation'))));
  const next =
    errand?.login.resumeUrl ??
    onSite(query.get('next'), site.baseUrl)?.slice(new URL(site.baseUrl).origin.length);
  // The devices page names no place to return to, and approves only after a new login.
  const fresh = errand ? errand.login.forceAuthn : query.has('fresh') || !next;
  const allowed = errand?.login.proxyCount;
  const proxyCount = allowed && allowed - 1;
  return {
    proxyCount,
    next: next?.replace(/^\/+/, '/'),
    fresh,
    enrol: mayEnrol ? site.name : undefined,
  };
}

export async function beginAttempt(
  visit: Visit,
  service: Service,
  purpose: Purpose,
  logins: Logins,
): Promise<void> {
  await visit.site.bindings.check(service);
  const attempts = attemptsAt<Waiting>(visit.site, service.id);
  const attempt = await attempts.ticket({ ...purpose, memory: {}, changes: 0, isPrompt: false });
  const step = await askService(visit, service, attempt, undefined);
  if ('proof' in step) return conclude(visit, service, attempt.value, step.proof, logins);
  await goOn(visit, service, attempt, step);
}

async function resumeAttempt(visit: Visit, service: Service, logins: Logins): Promise<void> {
  const { site, req, res, form, query } = visit;
  const params = req.method === 'POST' ? form : query;
  const attempts = attemptsAt<Waiting>(site, service.id);
  // The attempt whose state has come back, or else the newest.
  const id = attempts.idOf(req, params.get('state') ?? params.get('RelayState'));
  const ticket = await attempts.find(req, id);
  if (!ticket && postAgain(req, res, `${site.baseUrl}/login/${service.id}`, form)) return;
  if (!ticket) throw expired();
  if (ticket.value.isPrompt && digest(form.get('state') ?? '') !== digest(ticket.secret))
    throw expired();

  const { memory, save } = await recall(site, ticket);
  const attempt = { ...ticket, value: { ...ticket.value, memory } };
  const step = await askService(visit, service, attempt, params);
  if ('proof' in step) {
    await attempts.redeem(res, attempt, digest(step.proof.issuer, step.proof.subject));
    return conclude(visit, service, attempt.value, step.proof, logins);
  }
  const remembered = await save();
  if (!remembered) throw expired();
  await goOn(visit, service, { ...ticket, value: { ...ticket.value, ...remembered } }, step);
}

async function goOn(
  visit: Visit,
  service: Service,
  attempt: Ticket<Waiting>,
  step: Exclude<Step, { proof: Proof }>,
): Promise<void> {
  const { site, req, res } = visit;
  const value = { ...attempt.value, isPrompt: 'prompt' in step };
  await attemptsAt<Waiting>(site, service.id).keep(req, res, { ...attempt, value });
  show(visit, service, attempt.secret, step);
}

function askService(
  { site, req }: Visit,
  service: Service,
  { secret: state, value: { memory, fresh, enrol, proxyCount } }: Ticket<Waiting>,
  params: URLSearchParams | undefined,
): Promise<Step> {
  const findCredential: Attempt['findCredential'] = (issuer, subject) =>
    site.accounts.findCredential({ issuer, subject });
  return counted(site, service, params ? 'answer' : 'service', () =>
    callHost(`The service ${service.id}`, () =>
      service.authenticate({
        req,
        params,
        state,
        memory,
        fresh,
        enrol,
        proxyCount,
        findCredential,
      }),
    ),
  );
}

async function conclude(
  visit: Visit,
  service: Service,
  { linkTo, next }: Purpose,
  proof: Proof,
  logins: Logins,
): Promise<void> {
  const { site, req, res, session } = visit;
  await counted(site, service, 'service', async () => {
    if (linkTo === undefined) {
      await startSession(visit, service, proof);
    } else {
      if (session?.credential.id !== linkTo) throw expired();
      await site.accounts.link(session.login, service, proof);
    }
  });
  site.metrics.count('authentications_total', { service: service.id, outcome: 'success' });
  site.activity.noteLogin(service.id);
  if (next ?? (await passesOn(logins.afterLogin(), visit)))
    redirect(req, res, next ?? site.path('/portal'));
}

async function counted<T>(
  site: Site,
  { id }: Service,
  source: FailureSource,
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    site.metrics.count('authentications_total', { service: id, outcome: 'failure' });
    const failure = toStuckError(error, 'ERR_STUCK_CALLBACK', `The service ${id} failed`);
    site.activity.noteFailure(id, source, failure.code);
    throw failure;
  }
}

function show(
  visit: Visit,
  service: Service,
  state: string,
  step: Exclude<Step, { proof: Proof }>,
): void {
  const { site, req, res } = visit;
  if ('redirect' in step) {
    if (step.fields) postTo(res, step.redirect, step.fields);
    else leaveFor(req, res, step.redirect);
    return;
  }
  if (step.prompt.problem) {
    site.metrics.count('authentications_total', { service: service.id, outcome: 'failure' });
    site.log({ level: 'warn', event: 'refusal', service: service.id, address: req.ip });
  }
  showPrompt(visit, service, state, step.prompt);
}
