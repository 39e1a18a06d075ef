import { html, type Html } from '../../html/html';
import { redirect } from '../../http/respond';
import { revokeDevice } from '../../keyring/devices/registry';
import { isAccountId, levelOf, type Account, type Credential } from '../accounts/account';
import type { Site } from '../site';
import { button, minuteOf, sendPage, table, unseen } from '../web/layout';
import { denied, type UserVisit } from '../web/visit';
import { accountOf, credentialTable, deviceTable, nameOf } from './holdings';

const PAGE_SIZE = 50;

export function accountLink(site: Site, id: string): Html | string {
  return isAccountId(id)
    ? html`<a href="${site.path('/portal/account', { id })}"><code>${id.slice(0, 8)}</code></a>`
    : id;
}

export async function listAccounts(visit: UserVisit): Promise<void> {
  const { site, query } = visit;
  const [search, after] = [query.get('search')?.trim() ?? '', query.get('after')];
  const matching = ({ id, credentials }: Account): Credential[] =>
    credentials.filter(({ subject, name, statements }) => {
      const values = statements.flatMap(({ attributes }) => Object.values(attributes));
      return [id, subject, name, ...values].join(' ').toLowerCase().includes(search.toLowerCase());
    });
  const found: Account[] = [];
  for await (const account of site.accounts.scan(isAccountId(after) ? after : undefined))
    if (matching(account).length > 0 && found.push(account) > PAGE_SIZE) break;
  const rows = found
    .slice(0, PAGE_SIZE)
    .flatMap((account) =>
      matching(account).map((each) => [
        html`<a href="${site.path('/portal/account', { id: account.id })}"
          >${nameOf(site, each)}</a
        >`,
        site.services.get(each.service)?.name ?? each.service,
        html`<code>${account.id.slice(0, 8)}</code>`,
        minuteOf(each.usedAt),
      ]),
    );
  const next =
    found.length > PAGE_SIZE &&
    site.path('/portal/accounts', { search, after: found[PAGE_SIZE - 1]?.id });
  const content = html`<section>
    <form role="search">
      <label>Name, address or id<input name="search" value="${search}" /></label
      ><button class="plain">Search</button>
    </form>
    ${table(['Credential', 'Service', 'Account', 'Last used'], rows, 'Nobody matches.')}
    ${next && html`<p><a href="${next}">Next page</a></p>`}
  </section>`;
  sendPage(visit, 'People', content);
}

export async function showPerson(visit: UserVisit): Promise<void> {
  const { site, session, query } = visit;
  const person = await accountOf(visit, query.get('id'));
  const { id: account, role: level } = person;
  const act = (action: string, id: string, label: Html | string, kind: 'plain' | 'danger'): Html =>
    button(visit, '/portal/account', { account, action, id }, label, kind);
  const credentials = await credentialTable(site, person, (each) => {
    const name = unseen(nameOf(site, each));

    return html`${each.revokedBy !== 'administrator' && act('revoke', each.id, html`Revoke${name}`, 'danger')}
    ${each.revokedBy && !each.device && act('restore', each.id, html`Restore${name}`, 'plain')}
    ${site.accounts.isUnlinkable(each) && act('unlink', each.id, html`Unlink${name}`, 'danger')}`;
  });
  const devices = await deviceTable(site, account, ({ id, name }) =>
    act('revoke-device', id, html`Revoke${unseen(name)}`, 'danger'),
  );
  const content = html`<p>Account <code>${account}</code>, at the level ${levelOf(person)}</p>
    <p class="actions">
      <a href="${site.path('/portal/keys', { account })}">Its keys</a>
      <a href="${site.path('/portal/audit', { account })}">Its audit events</a>
    </p>
    <section>
      <h2>Ways to log in</h2>
      <p class="quiet">
        Once you revoke a lost strong credential, its user can add another from a weaker login. Be
        sure who asks, and that every credential here is theirs. Unlink is not for a lost one: it
        works again, in an account of its own.
      </p>
      ${credentials}
      <div class="actions">${act('invite', '', 'Invite to add a credential', 'plain')}</div>
    </section>
    <section>
      <h2>Devices</h2>
      ${devices}
    </section>
    <section>
      <h2>Role</h2>
      <p>
        ${level ? `An administrator, when logged in at the level ${level} or higher.` : 'Not an administrator.'}
      </p>
      ${account !== session.account && (level ? act('dismiss', '', 'Dismiss', 'danger') : act('appoint', '', 'Make administrator', 'plain'))}
    </section>`;
  sendPage(visit, nameOf(site, person.credentials[0] as Credential), content);
}

export async function changeAccount(visit: UserVisit): Promise<void> {
  const { site, session, form, req, res } = visit;
  const { id: account } = await accountOf(visit, form.get('account'));
  const [action, id, actor] = [form.get('action'), form.get('id'), session.account];
  const { accounts, core } = site;
  if (action === 'invite') {
    showInvitation(visit, account, await accounts.invite(account, actor));
    return;
  }
  if (action === 'revoke') await accounts.revoke(account, id, actor);
  else if (action === 'restore') await accounts.restore(account, id, actor);
  else if (action === 'unlink')
    await accounts.unlink(account, id, actor, (each) => nameOf(site, each));
  else if (action === 'revoke-device') await revokeDevice({ core, actor }, id ?? '');
  else if (action === 'appoint' && account !== actor) await accounts.appoint(account, actor);
  else if (action === 'dismiss' && account !== actor) await accounts.dismiss(account, actor);
  else throw denied('That cannot be done to this account.');
  redirect(req, res, site.path('/portal/account', { id: account }));
}

function showInvitation(visit: UserVisit, account: string, code: string): void {
  const { site } = visit;
  const content = html`<section>
    <p>Give this link to the owner of account ${accountLink(site, account)}:</p>
    <p><code>${site.baseUrl}/portal?invitation=${code}</code></p>
    <p>
      It lets them add one credential of any level, from any login to that account. It works for a
      week, and replaces an earlier invitation.
    </p>
    <p>
      <strong>Send it by a way that a thief of their password could not read.</strong> The new
      credential gets their strongest keys.
    </p>
  </section>`;
  sendPage(visit, 'Invitation to add a credential', content);
}
