// The cookie of a session. What a session counts for is decided in `accounts/rules.ts`.
import type { Request } from 'express';
import { newSecret } from '../http/cookies';
import { digest } from '../store/state-records';
import type { Login, Session } from './accounts/rules';
import { ProviderLogins, type ProviderLogin } from './data/provider-logins';
import type { Proof, ProviderLogout } from './services/service';
import type { Service, Site } from './site';
import type { Visit } from './web/visit';

export { RECENT_MS, type Session } from './accounts/rules';

const COOKIE = 'session';
/** It names the browser, whoever is logged in. */
export const BROWSER_COOKIE = 'browser';

const ofRequest = new WeakMap<Request, Promise<Session | undefined>>();

/** Checked against the account at each request, so that a revocation ends it at once. */
export function sessionOf(site: Site, req: Request): Promise<Session | undefined> {
  const session = ofRequest.get(req) ?? findSession(site, idIn(site, req));
  ofRequest.set(req, session);
  return session;
}

/** Logs the browser in with a proof, in place of any session that it had. */
export async function startSession(
  { site, req, res, session }: Pick<Visit, 'site' | 'req' | 'res' | 'session'>,
  service: Service,
  proof: Proof,
): Promise<void> {
  const secret = newSecret();
  const login = await site.accounts.logIn(idOf(secret), service, proof, session);
  const lifetimeMs = login.expiresAt - Date.now();
  await endSession(site, req);
  const bound = { user: login.account, max: site.accounts.policy.maxSessions };
  await site.state<Login>('session').add(login.id, login, lifetimeMs, bound);
  const origin = { browser: browserIn(site, req), max: bound.max };
  for (const each of proof.providerSessions ?? [])
    await endAll(site, await providerLogins(site).add(login, each, origin));
  site.cookies.set(res, COOKIE, secret, lifetimeMs);
  ofRequest.set(req, findSession(site, login.id));
}

export async function endSession(site: Site, req: Request): Promise<void> {
  await site.state<Login>('session').take(idIn(site, req));
  ofRequest.delete(req);
}

/** Ends the logins that a provider's logout names, in whichever browser. Gives them, with those that had ended before. */
export async function endProviderSession(
  site: Site,
  service: string,
  logout: ProviderLogout,
): Promise<readonly ProviderLogin[]> {
  const logins = await providerLogins(site).namedBy(service, logout);
  await endAll(site, logins);
  return logins;
}

/** Tells this browser from others, if it has brought its cookies. */
export function browserIn({ cookies }: Site, req: Request): string | undefined {
  const secret = cookies.read(req).get(BROWSER_COOKIE);
  return secret && digest('browser', secret);
}

async function endAll(site: Site, logins: readonly Pick<Login, 'id'>[]): Promise<void> {
  for (const { id } of logins) await site.state<Login>('session').take(id);
}

function providerLogins({ entityId, core }: Site): ProviderLogins {
  return new ProviderLogins({ entityId, state: core.store.state });
}

/** The session with this `login.id`, as it stands now. */
export async function findSession(
  site: Site,
  id: string | undefined,
): Promise<Session | undefined> {
  const login = (await site.state<Login>('session').get(id))?.value;
  return login && site.accounts.sessionOf(login);
}

function idIn({ cookies }: Site, req: Request): string | undefined {
  const secret = cookies.read(req).get(COOKIE);
  return secret && idOf(secret);
}

/** Other records name a session by this, so none of them holds its cookie. */
function idOf(secret: string): string {
  return digest('session', secret);
}
