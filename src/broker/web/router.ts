import type { Request, RequestHandler, Response } from 'express';
import { newSecret } from '../../http/cookies';
import { redirect, wordPassages } from '../../http/respond';
import { targetOf } from '../../http/urls';
import { rateLimiter } from '../../store/rate-limit';
import { digest, StateRecords } from '../../store/state-records';
import { BROWSER_COOKIE, sessionOf } from '../session';
import { actingFor, type Site } from '../site';
import { Refused } from './denied';
import { showFailure, showMissing } from './failure';
import { readForm } from './form';
import { networkOf } from './network';
import { passageWords } from './passage';
import { passesOn, type Page, type Routes, type UserVisit, type Visit } from './visit';

const BROWSER_COOKIE_MS = 30 * 24 * 3_600_000;

/** Every request passes here: rate limit, session, access and CSRF token, in that order. */
export function router(site: Site, routes: Routes, requestsPerMinute: number): RequestHandler {
  const byPath = new Map(
    Object.entries(routes).map(([name, route]) => [site.path(name), { name, route }]),
  );
  const counts = new StateRecords<number>(
    { entityId: site.entityId, state: site.core.store.state },
    'broker-rate',
  );
  const count = rateLimiter(counts, requestsPerMinute, 'requestsPerMinute');

  return (req, res, next) => {
    const { path } = targetOf(req);
    const found =
      byPath.get(path) ??
      byPath.get(`${path}/`) ??
      byPath.get(/^.*?\/scim\/[^/]+\/v2(?=\/)/.exec(path)?.[0] ?? path) ??
      byPath.get(path.replace(/(?<=\/portal)\/$/, ''));
    if (!found) {
      next();
      return;
    }
    const { name, route } = found;
    observe(site, name, req, res);
    wordPassages(res, () => passageWords({ site, res }));
    const serve = async (): Promise<void> => {
      if (!('isUnlimited' in route)) await count(networkOf(req.ip));
      if ('access' in route) await servePage(site, route, req, res);
      else if (await passesOn(route.handler, { req, res })) next();
    };
    serve().catch((error: unknown) => showFailure(site, res, error));
  };
}

async function servePage(site: Site, page: Page, req: Request, res: Response): Promise<void> {
  const method =
    req.method === 'POST' ? page.post : ['GET', 'HEAD'].includes(req.method) ? page.get : undefined;
  if (!method) {
    res.set('Allow', [page.get && 'GET', page.post && 'POST'].filter(Boolean).join(', '));
    showMissing(site, res, 405);
    return;
  }
  // First, because the sender decides how long this takes.
  const { form, files } = await readForm(req, site.limits);
  const session = await sessionOf(site, req);
  if (!session && (page.access === 'user' || page.access === 'administrator')) {
    const next = req.method === 'POST' ? site.path('/portal') : req.originalUrl;
    redirect(req, res, site.path('/login', { next }));
    return;
  }
  if (page.access === 'administrator' && !session?.isAdministrator) {
    throw new Refused('forbidden.administrators');
  }
  // A provider's POST brings no cookies, and must not have them replaced.
  const browser = page.access === 'provider' ? '' : browserOf(site, req, res);
  // By account, not by session: a login in another tab must not spoil this tab's form.
  const csrf = digest(site.csrfKey, browser, session?.account ?? '');
  if (
    req.method === 'POST' &&
    page.access !== 'provider' &&
    digest(form.get('csrf') ?? '') !== digest(csrf)
  ) {
    throw new Refused('stale.form');
  }
  const query = new URLSearchParams(targetOf(req).query);
  // A provider's answer is a new login, which needs no session, or a link, which checks its own.
  const isAct = session && req.method === 'POST' && page.access !== 'provider';
  const visit: Visit = {
    site: isAct ? actingFor(site, session) : site,
    req,
    res,
    query,
    form,
    files,
    session,
    browser,
    csrf,
  };
  await method(visit as UserVisit);
}

function browserOf({ cookies }: Site, req: Request, res: Response): string {
  const known = cookies.read(req).get(BROWSER_COOKIE);
  const secret = known ?? newSecret();
  if (!known) cookies.set(res, BROWSER_COOKIE, secret, BROWSER_COOKIE_MS);
  return secret;
}

/** Only the route is logged: a query may hold a code or a token. */
function observe({ metrics, log }: Site, route: string, req: Request, res: Response): void {
  const start = performance.now();
  res.once('finish', () => {
    const ms = performance.now() - start;
    const { statusCode: status } = res;
    metrics.count('requests_total', { route, status });
    metrics.time(ms / 1000);
    log({
      level: 'info',
      event: 'request',
      method: req.method,
      route,
      status,
      ms: Math.round(ms),
      address: req.ip,
    });
  });
}
