import { redirect } from '../../http/respond';
import type { Sso } from '../../idp/sso';
import { revokeDevice } from '../../keyring/devices/registry';
import { credentialOf } from '../accounts/account';
import { checkNotDerived, isRecent } from '../accounts/rules';
import { beginAttempt } from '../login/attempt';
import { Refused } from '../web/denied';
import { type UserVisit } from '../web/visit';
import { accountOf } from './holdings';

/** Sends the user to log in again unless they just have. Says whether it did. */
export function asksForNewLogin({ site, session, form, req, res }: UserVisit): boolean {
  if (isRecent(session)) return false;
  const next = site.path('/portal', { again: '1', invitation: form.get('invitation') });
  redirect(req, res, site.path('/login', { fresh: '1', next }));
  return true;
}

export async function linkCredential(visit: UserVisit, saml: Sso): Promise<void> {
  const { site, session, form } = visit;
  const service = site.services.get(form.get('service') ?? '');
  if (!service || service.linkable === false) throw new Refused('unchanged.noService');
  checkNotDerived(session);
  if (asksForNewLogin(visit)) return;
  const invitation = form.get('invitation');
  if (invitation) await site.accounts.showInvitation(session.login, invitation);
  // Before the browser makes a passkey that would then be refused.
  if (service.enrols) await site.accounts.checkMayLink(session.login, service);
  const purpose = {
    linkTo: session.credential.id,
    fresh: true,
    enrol: session.label,
    next: site.path('/portal'),
  };
  await beginAttempt(visit, service, purpose, saml);
}

export async function revokeCredential(visit: UserVisit): Promise<void> {
  const { site, session, form } = visit;
  const credential = credentialOf(await accountOf(visit), form.get('id'));
  if (credential && !credential.device && !session.credential.device && asksForNewLogin(visit))
    return;
  await site.accounts.revokeOwn(session.login, form.get('id'));
  backToAccount(visit);
}

export async function revokeOwnDevice(visit: UserVisit): Promise<void> {
  const { site, session, form } = visit;
  const devices = await site.keyring.devices.list(session.account);
  const device = devices.find(({ id }) => id === form.get('id'));
  if (!device) throw new Refused('unchanged.otherDevice');
  await revokeDevice({ core: site.core, actor: session.account }, device.id);
  backToAccount(visit);
}

export async function withdrawConsent(visit: UserVisit): Promise<void> {
  const { site, session, form } = visit;
  const grant = (await site.grants.of(session.account)).find(({ app }) => app === form.get('app'));
  if (grant)
    await site.grants.set(grant.account, grant.app, { asked: undefined, declined: grant.declined });
  backToAccount(visit);
}

function backToAccount({ site, req, res }: UserVisit): void {
  redirect(req, res, site.path('/portal'));
}
