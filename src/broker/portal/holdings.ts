import { html, type Html, type HtmlValue } from '../../html/html';
import { type Device } from '../../keyring/devices/device';
import { isErased, nameOf, type Account, type Credential } from '../accounts/account';
import { levelAt } from '../accounts/rules';
import type { Site } from '../site';
import { english } from '../texts/texts';
import { minuteOf, table } from '../web/components';
import { denied, type UserVisit } from '../web/visit';
import { standingOf } from './standing';

/** The account of this id, or else that of the visitor. */
export async function accountOf(
  { site, session }: UserVisit,
  id: string | null = session.account,
): Promise<Account> {
  const account = await site.accounts.get(id);
  if (account && (account.credentials.length > 0 || isErased(account))) return account;
  throw denied(
    account?.state === 'merged'
      ? `That account was merged into ${String(account.merge?.into)}.`
      : 'There is no such account.',
  );
}

/** An account's credentials, as an administrator sees them. */
export async function credentialTable(
  site: Site,
  account: Account,
  actionFor: (credential: Credential, isRevocable: boolean) => HtmlValue,
): Promise<Html> {
  const devices = await site.keyring.devices.list(account.id);
  const { policy } = site.accounts;
  const rows = account.credentials.map((credential) => {
    const { state, until, isRevocable } = standingOf(policy, account, credential, devices);
    const service = site.services.get(credential.service);
    const level = service && levelAt(service, credential);
    return [
      html`${nameOf(credential, site.services)}<br /><span class="quiet"
          >${service?.name ?? credential.service}</span
        >`,
      html`${level}${level !== service?.level && html`<br /><span class="quiet">Limited until it is added again</span>`}`,
      minuteOf(credential.usedAt),
      until ? html`Until ${minuteOf(until)}` : english.say(`state.${state}`),
      actionFor(credential, isRevocable),
    ];
  });
  return table(['Credential', 'Assurance', 'Last used', 'State', ''], rows, 'There are none.');
}

/** Those that hold an application's keys. Cloud identities are shown as credentials. */
export async function deviceTable(
  site: Site,
  account: string,
  actionFor: (device: Device) => HtmlValue,
): Promise<Html> {
  const devices = (await site.keyring.devices.list(account)).filter(
    ({ app }) => app !== site.entityId,
  );
  const rows = devices.map((device) => [
    html`${device.name}<br /><code>${device.fingerprint}</code>`,
    device.app,
    device.state,
    device.state !== 'revoked' && actionFor(device),
  ]);
  return table(['Device', 'Application', 'State', ''], rows, 'No device holds keys of its own.');
}
