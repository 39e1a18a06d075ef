// The buttons of a person's page. Each calls a function of `broker.accounts`.
import { html, type Html } from '../../html/html';
import { redirect } from '../../http/respond';
import { isTombstone } from '../../keyring/key-record';
import { shortId } from '../accounts/account';
import type { BrokerAccounts } from '../accounts/administration';
import { MAX_DAYS } from '../accounts/hand-over';
import type { Site } from '../site';
import { copyBlock, notice, problem } from '../web/components';
import { sendConfirmation } from '../web/confirmation';
import { field } from '../web/controls';
import { sendPage } from '../web/layout';
import { denied, type UserVisit } from '../web/visit';
import { accountsFor } from './accounts';
import { accountOf } from './holdings';
import { Names, titleOf } from './names';

/** An administrator must not lock themselves out. */
const NOT_TO_ONESELF = ['appoint', 'dismiss', 'suspend', 'erase'];

export async function changePerson(visit: UserVisit): Promise<void> {
  const { site, session, form, req, res } = visit;
  const { id: account } = await accountOf(visit, form.get('account'));
  const [action, accounts] = [form.get('action') ?? '', accountsFor(visit)];
  if (account === session.account && NOT_TO_ONESELF.includes(action)) throw cannot();
  if (action === 'invite') {
    await showInvitation(visit, account);
  } else if (action === 'erase' && form.get('confirm')?.trim() !== shortId(account)) {
    await askBeforeErasing(visit, account);
  } else {
    await perform(accounts, action, account, form);
    redirect(req, res, site.path('/portal/account', { id: account }));
  }
}

async function perform(
  accounts: BrokerAccounts,
  action: string,
  account: string,
  form: URLSearchParams,
): Promise<unknown> {
  const id = form.get('id') ?? '';
  switch (action) {
    case 'revoke':
    case 'restore':
    case 'unlink':
      return accounts[action](account, id);
    case 'appoint':
    case 'dismiss':
    case 'suspend':
    case 'resume':
    case 'readmit':
      return accounts[action](account);
    case 'revoke-device':
      return accounts.revokeDevice(account, id);
    case 'end-hand-over':
      return accounts.endHandOver(account, id);
    case 'hand-over': {
      const days = Number(form.get('days'));
      if (!(days > 0 && days <= MAX_DAYS)) throw denied(`Give from 1 to ${MAX_DAYS} days.`);
      return accounts.handOver(account, { app: id, days });
    }
    case 'erase': {
      const [first] = (await accounts.erase(account)).problems;
      if (first) throw denied(`The erasure has not finished. ${first.message}`);
      return undefined;
    }
    default:
      throw cannot();
  }
}

async function askBeforeErasing(visit: UserVisit, account: string): Promise<void> {
  const { site, form } = visit;
  const person = await accountsFor(visit).describe(account);
  const content = html`${await keysAtStake(site, account)}
    <p>
      Their attributes and NameIDs are removed too. The keys of groups and applications stay. If you
      need their data, first suspend them and hand it over.
    </p>
    ${form.has('confirm') && problem('That is not this account’s id, so nothing was erased.')}
    ${field({ name: 'confirm', label: html`Type <code>${shortId(account)}</code> to go on`, attributes: html`autocomplete="off" required` })}`;
  sendConfirmation(visit, {
    title: `Erase ${titleOf(person)}?`,
    warning: html`<strong
      >This destroys the user's own keys for good, and all data under them is lost.</strong
    >`,
    content,
    page: '/portal/account',
    fields: { account, action: 'erase' },
    label: 'Erase for good',
    cancel: site.path('/portal/account', { id: account }),
  });
}

async function keysAtStake(site: Site, user: string): Promise<Html> {
  const { keys, next } = await site.keyring.list({ owner: { user } });
  const names = new Names(site);
  const items = keys
    .filter((key) => !isTombstone(key))
    .map(
      async ({ name, app }) => html`<li>“${name}” in ${(await names.application(app)) ?? app}</li>`,
    );
  if (items.length === 0 && !next) return html`<p>They have no keys of their own.</p>`;
  return html`<p>These keys will be destroyed:</p>
    <ul>
      ${await Promise.all(items)}
      ${next && html`<li>And more, which their list of keys shows.</li>`}
    </ul>`;
}

async function showInvitation(visit: UserVisit, account: string): Promise<void> {
  const accounts = accountsFor(visit);
  const name = titleOf(await accounts.describe(account));
  const content = html`<section>
    ${copyBlock(`Give this link to ${name}`, await accounts.invite(account))}
    <p>
      It lets them add one credential of any level, from any login to that account. It works for a
      week, and replaces an earlier invitation.
    </p>
    ${notice(html`<strong>Send it by a way that a thief of their password could not read.</strong> The new credential gets their strongest keys.`, 'warning')}
  </section>`;
  sendPage(visit, 'Invitation to add a credential', content, {
    back: [name, visit.site.path('/portal/account', { id: account })],
  });
}

function cannot(): Error {
  return denied('That cannot be done to this account.');
}
