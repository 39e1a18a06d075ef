import type { Response } from 'express';
import { toStuckError, type StuckErrorCode } from '../../errors';
import { html } from '../../html/html';
import type { Site } from '../site';
import { sendPage } from './layout';

/** Refusals whose message is written for the user. */
const SHOWN: Partial<Record<StuckErrorCode, number>> = {
  ERR_STUCK_DENIED: 403,
  ERR_STUCK_DEVICE: 403,
  ERR_STUCK_LOGIN_UNKNOWN: 400,
  ERR_STUCK_ACCOUNT_UNKNOWN: 403,
  ERR_STUCK_ACCOUNT_AMBIGUOUS: 400,
};
/** The titles of a leaver's pages. They offer no other way to log in, as that would start a second account. */
const CLOSED: Partial<Record<StuckErrorCode, string>> = {
  ERR_STUCK_SUSPENDED: 'Your account is suspended',
  ERR_STUCK_ERASED: 'Your account was erased',
};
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
  const { code } = error;
  if (code === 'ERR_STUCK_RATE_LIMIT') {
    const wait = html`<p>Your network has sent too many. Try again in a minute.</p>`;
    sendPage({ site, res: res.status(429).set('Retry-After', '60') }, 'Too many requests', wait, {
      isNarrow: true,
    });
    return;
  }
  if (CLOSED[code]) {
    const reason = html`<p role="alert">${error.message}</p>`;
    sendPage({ site, res: res.status(403) }, CLOSED[code], reason, { isNarrow: true });
    return;
  }
  const isOurs = OUR_FAULT.test(code);
  const explanation = SHOWN[code]
    ? error.message
    : `${isOurs ? 'Something failed on our side.' : 'The request was not accepted.'} The broker's log has the reason, under ${code}.`;
  const content = html`<p role="alert">${explanation}</p>
    <p class="actions">
      <a href="${site.path('/login', { choose: '1' })}">Log in another way</a>
      <a href="${site.path('/portal')}">Go to the portal</a>
    </p>`;
  sendPage(
    { site, res: res.status(SHOWN[code] ?? (isOurs ? 500 : 400)) },
    'That did not work',
    content,
    { isNarrow: true },
  );
}
