import { html, type HtmlValue } from '../../html/html';
import type { KeyOwner } from '../../keyring/key-ref';
import { isAccountId, shortId } from '../accounts/account';
import type { Site } from '../site';
import { minuteOf, problem, table } from '../web/components';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';
import { accountLink } from './accounts';

export function ownerText(site: Site, owner: KeyOwner | 'login'): HtmlValue {
  if (typeof owner === 'string') return owner === 'app' ? 'The application' : 'One login';
  return 'user' in owner ? accountLink(site, owner.user) : `Group ${owner.group}`;
}

export async function showKeys(visit: UserVisit): Promise<void> {
  const { site, query } = visit;
  const account = query.get('account');
  const { keys, next, problems } = await site.keyring.list({
    limit: 50,
    after: query.get('after') ?? undefined,
    ...(isAccountId(account) && { owner: { user: account } }),
  });
  const rows = keys.map(({ name, app, owner, type, state, versions: [newest] }) => [
    name,
    app,
    ownerText(site, owner),
    `${type}, ${state}`,
    newest && html`${newest.version}, of ${minuteOf(newest.createdAt)}`,
  ]);
  const content = html`${problems.map(({ message }) => problem(message))}
    <section>
      <p class="quiet">
        No page shows a key's bytes. <code>saml-stuck keys</code> rotates, disables and destroys
        them.
      </p>
      ${table(['Key', 'Application', 'Owner', 'State', 'Version'], rows, 'There are none yet. A key is made at its first login.')}
      ${next && html`<p><a href="${site.path('/portal/keys', { account, after: next })}">Next page</a></p>`}
    </section>`;
  sendPage(visit, isAccountId(account) ? `Keys of account ${shortId(account)}` : 'Keys', content);
}
