import { html, type Html } from '../../html/html';
import { nameOf } from '../accounts/account';
import { cloudSection } from '../cloud/pages';
import type { CloudIdentities } from '../cloud/service';
import { table, unseen } from '../web/components';
import { button } from '../web/controls';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';
import { accountOf, credentialTable, deviceTable } from './holdings';

export async function showAccount(
  visit: UserVisit,
  cloud: CloudIdentities | undefined,
): Promise<void> {
  const { site, session, query } = visit;
  const { account } = session;
  const invitation = query.get('invitation');
  const revoke = (page: string, id: string, name: string): Html =>
    button(visit, page, { id }, html`Revoke${unseen(name)}`, 'danger');
  const credentials = await credentialTable(
    site,
    await accountOf(visit),
    (each, isRevocable) =>
      isRevocable && revoke('/portal/revoke', each.id, nameOf(each, site.services)),
  );
  const devices = await deviceTable(site, account, ({ id, name }) =>
    revoke('/portal/revoke-device', id, name),
  );
  const links = [...site.services.values()]
    .filter(({ linkable = true }) => linkable)
    .map(({ id, name }) =>
      button(visit, '/portal/link', { service: id, invitation }, `Add: ${name}`),
    );

  const content = html`${query.has('again') && html`<p class="notice" role="status">Thank you for logging in again. Now repeat your choice.</p>`}
    ${invitation && html`<p class="notice" role="status">You are invited to add one way to log in. Choose it below.</p>`}
    <p>
      You are logged in as <strong>${session.label}</strong>, at the assurance level
      ${session.service.level}.<br />
      <span class="quiet">Account <code>${account}</code></span>
    </p>
    <section>
      <h2>Ways to log in</h2>
      <p class="quiet">
        Each one leads to the same keys. Revoking one also revokes the cloud identities and devices
        that came from it.
      </p>
      ${credentials}
      <div class="actions">${links}</div>
    </section>
    ${cloud && cloudSection(visit, cloud)}
    <section>
      <h2>Applications that you have allowed</h2>
      ${await grantTable(visit)}
    </section>
    <section>
      <h2>Devices</h2>
      ${devices}
    </section>`;
  sendPage(visit, 'Your account', content);
}

async function grantTable(visit: UserVisit): Promise<Html> {
  const { site, session } = visit;
  const rows = (await site.grants.of(session.account))
    .filter(({ asked }) => asked)
    .map(async ({ app }) => {
      const { name = app, consent } = (await site.applications.get(app))?.approved ?? {};
      return [
        name,
        app,
        consent === false
          ? 'Allowed by your organisation'
          : button(visit, '/portal/withdraw', { app }, html`Withdraw${unseen(name)}`, 'danger'),
      ];
    });
  return table(['Name', 'Entity ID', ''], await Promise.all(rows), 'There are none yet.');
}
