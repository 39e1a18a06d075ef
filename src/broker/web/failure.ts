import type { Response } from 'express';
import { toStuckError, type StuckError, type StuckErrorCode } from '../../errors';
import { targetOf } from '../../http/urls';
import type { Site } from '../site';
import type { TextName } from '../texts/english';
import { english, nameOfText } from '../texts/texts';
import { Refused } from './denied';
import { isErrorText, sendErrorPage, type Explanation } from './error-page';

/** Refusals whose message the user may see, and their HTTP status. */
const SHOWN: Partial<Record<StuckErrorCode, number>> = {
  ERR_STUCK_DENIED: 403,
  ERR_STUCK_DEVICE: 403,
  ERR_STUCK_LOGIN_UNKNOWN: 400,
  ERR_STUCK_ACCOUNT_UNKNOWN: 403,
  ERR_STUCK_ACCOUNT_AMBIGUOUS: 400,
  ERR_STUCK_SUSPENDED: 403,
  ERR_STUCK_ERASED: 403,
};
/** What an error says to an employee, where its code is enough to tell. */
const TEXTS: Partial<Record<StuckErrorCode, TextName>> = {
  ERR_STUCK_DEVICE: 'spent.device',
  ERR_STUCK_SUSPENDED: 'suspended.text',
  ERR_STUCK_ERASED: 'erased.text',
  ERR_STUCK_RATE_LIMIT: 'busy.text',
  ERR_STUCK_STATUS: 'refused.byProvider',
};
const SERVICE_REFUSAL = /^ERR_STUCK_(DEVICE|LOGIN_UNKNOWN)$/;
const OUR_FAULT =
  /^ERR_STUCK_(STORE|PROVIDER|CLOSED|CALLBACK|INTEGRITY|MASTER_KEY|DEPENDENCY|NETWORK|FORMAT_VERSION|OWNER)$/;

const logged = new WeakSet();

export function logFailure(site: Site, thrown: unknown): void {
  const error = toStuckError(thrown, 'ERR_STUCK_CALLBACK', 'The request failed');
  const { code, message } = error;
  if (!logged.has(error))
    site.log({ level: OUR_FAULT.test(code) ? 'error' : 'warn', event: 'failure', code, message });
  logged.add(error);
}

export function showFailure(site: Site, res: Response, thrown: unknown): void {
  const error = toStuckError(thrown, 'ERR_STUCK_CALLBACK', 'The request failed');
  logFailure(site, error);
  if (res.headersSent) return void res.destroy();
  const { code, message } = error;
  if (code === 'ERR_STUCK_RATE_LIMIT') res.status(429).set('Retry-After', '60');
  else res.status(SHOWN[code] ?? (OUR_FAULT.test(code) ? 500 : 400));
  const page = targetOf(res.req).path.slice(site.path('').length);
  const text = textOf(error, page, res.req.method);
  const isSaid = 'kind' in text || english.say(...text) === message;
  const detail = SHOWN[code] && !isSaid ? message : undefined;
  // A service may have written its message for the user, so that is not folded away.
  const isVague = SHOWN[code]
    ? page.startsWith('/login/') && SERVICE_REFUSAL.test(code) && !(error instanceof Refused)
    : !TEXTS[code];
  sendErrorPage({ site, res }, { text, code, detail, isVague });
}

export function showMissing(site: Site, res: Response, status = 404): void {
  sendErrorPage({ site, res: res.status(status) }, { text: ['missing.text'] });
}

/** An error that has no text of its own is explained by its code, and by the page where it arose. */
function textOf(error: StuckError, page: string, method: string): Explanation['text'] {
  if (error instanceof Refused) return error.text;
  const { code, message } = error;
  const name = TEXTS[code] ?? nameOfText(message);
  if (name && isErrorText(name)) return [name];
  if (OUR_FAULT.test(code)) return ['fault.text'];
  if (code === 'ERR_STUCK_LOGIN_UNKNOWN')
    return [page === '/saml/slo' ? 'expired.logout' : 'expired.login'];
  if (page === '/saml/devices') return ['spent.device'];
  if (/^\/(saml|oidc)\//.test(page)) return ['application.request'];
  const isLogin = page.startsWith('/login/');
  if (!SHOWN[code]) return [isLogin ? 'refused.answer' : 'stale.unreadable'];
  if (isLogin) return { kind: 'refused', english: message };
  return { kind: method === 'POST' ? 'unchanged' : 'forbidden', english: message };
}
