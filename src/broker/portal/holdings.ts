import { html, type Html, type HtmlValue } from '../../html/html';
import { isUsable, type Device } from '../../keyring/devices/device';
import { isErased, nameOf, type Account, type Credential } from '../accounts/account';
import { isActive, levelAt, obstacleTo } from '../accounts/rules';
import type { Site } from '../site';
import { minuteOf, table } from '../web/components';
import { denied, type UserVisit } from '../web/visit';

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

/** An account's credentials, as its user and an administrator both see them. */
export async function credentialTable(
  site: Site,
  account: Account,
  actionFor: (credential: Credential, isRevocable: boolean) => HtmlValue,
): Promise<Html> {
  const devices = await site.keyring.devices.list(account.id);
  const { policy } = site.accounts;
  const stateOf = (credential: Credential, device: Device | undefined): HtmlValue => {
    if (!credential.revokedBy && !credential.indexedAs) return 'Leads here no more';
    if (!isActive(policy, account, credential, devices))
      return device?.state === 'approved' && !isUsable(device) ? 'Expired' : 'Revoked';
    if (obstacleTo(policy, account, credential, devices)) return 'Paused';
    return device?.expiresAt ? html`Until ${minuteOf(device.expiresAt)}` : 'Active';
  };
  const rows = account.credentials.map((credential) => {
    const device = devices.find(({ id }) => id === credential.device);
    const service = site.services.get(credential.service);
    const level = service && levelAt(service, credential);
    return [
      html`${nameOf(credential, site.services)}<br /><span class="quiet"
          >${service?.name ?? credential.service}</span
        >`,
      html`${level}${level !== service?.level && html`<br /><span class="quiet">Limited until it is added again</span>`}`,
      minuteOf(credential.usedAt),
      stateOf(credential, device),
      actionFor(credential, !credential.revokedBy && device?.state !== 'revoked'),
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
