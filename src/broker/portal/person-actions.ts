// The buttons of a person's page. Each calls a function of `broker.accounts`.
import { html } from '../../html/html';
import { redirect } from '../../http/respond';
import { shortId } from '../accounts/account';
import type { BrokerAccounts } from '../accounts/administration';
import { MAX_DAYS } from '../accounts/hand-over';
import { problem } from '../web/components';
import { hidden } from '../web/controls';
import { sendPage } from '../web/layout';
import { denied, type UserVisit } from '../web/visit';
import { accountLink, accountsFor, titleOf } from './accounts';
import { accountOf } from './holdings';

/** An administrator must not lock themselves out. */
const NOT_TO_ONESELF = ['appoint', 'dismiss', 'suspend', 'erase'];

export async function changePerson(visit: UserVisit): Promise<void> {
  const { site, session, form, req, res } = visit;
  const { id: account } = await accountOf(visit, form.get('account'));
  const [action, accounts] = [form.get('action') ?? '', accountsFor(visit)];
  if (account === session.account && NOT_TO_ONESELF.includes(action)) throw cannot();
  if (action === 'invite') {
    showInvitation(visit, account, await accounts.invite(account));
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
  const { site, form, csrf } = visit;
  const person = await accountsFor(visit).describe(account);
  const content = html`<section>
    <p>
      <strong>This destroys the user's own keys for good, and all data under them is lost.</strong>
      Their attributes and NameIDs are removed. The keys of groups and applications stay.
    </p>
    <p>If you need their data, first suspend them and hand it over.</p>
    ${
      person.applications.length > 0 &&
      html`<p>They have used:</p>
        <ul>
          ${person.applications.map(({ app }) => html`<li>${app}</li>`)}
        </ul>`
    }
    <form method="post" action="${site.path('/portal/account')}">
      ${hidden({ csrf, account, action: 'erase' })}
      ${form.has('confirm') && problem('That is not this account’s id, so nothing was erased.')}
      <label
        >Type <code>${shortId(account)}</code> to go on<input
          name="confirm"
          autocomplete="off"
          required
      /></label>
      <div class="actions">
        <button class="danger">Erase for good</button>
        <a href="${site.path('/portal/account', { id: account })}">Cancel</a>
      </div>
    </form>
  </section>`;
  sendPage(visit, `Erase ${titleOf(person)}?`, content);
}

function showInvitation(visit: UserVisit, account: string, link: string): void {
  const content = html`<section>
    <p>Give this link to the owner of account ${accountLink(visit.site, account)}:</p>
    <p><code>${link}</code></p>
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

function cannot(): Error {
  return denied('That cannot be done to this account.');
}
