// An administrator's page for one person.
import { html, type Html, type HtmlValue } from '../../html/html';
import { isErased, nameOf, type Account } from '../accounts/account';
import { isUnlinkable } from '../accounts/assistance';
import type { AccountDescription } from '../accounts/description';
import { DEFAULT_DAYS, MAX_DAYS } from '../accounts/hand-over';
import { minuteOf, table, unseen } from '../web/components';
import { button, hidden } from '../web/controls';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';
import { accountsFor, titleOf } from './accounts';
import { accountOf, credentialTable, deviceTable } from './holdings';

/** A button that posts an action on this person, and on one credential, device or application of theirs. */
type Act = (action: string, label: HtmlValue, kind: 'plain' | 'danger', id?: string) => Html;

export async function showPerson(visit: UserVisit): Promise<void> {
  const { site, session, query } = visit;
  const stored = await accountOf(visit, query.get('id'));
  const person = await accountsFor(visit).describe(stored.id);
  const { id: account, level } = person;
  const act: Act = (action, label, kind, id) =>
    button(visit, '/portal/account', { account, action, id }, label, kind);
  const isOther = account !== session.account;

  const sections = isErased(stored)
    ? erasureSection(person, act)
    : html`${await holdingSections(visit, stored, act)} ${roleSection(person, isOther && act)}
      ${person.state === 'suspended' && handOverSection(visit, person, act)}
      ${isOther && leavingSection(person, act)}`;
  const content = html`${person.suspensions.map(
      ({ service, since }) =>
        html`<p class="notice">
          Suspended by ${service ? html`the service <code>${service}</code>` : 'an administrator'}
          on ${minuteOf(since)}.
        </p>`,
    )}
    <p>Account <code>${account}</code>${!isErased(stored) && `, at the level ${level}`}</p>
    <p class="actions">
      <a href="${site.path('/portal/keys', { account })}">Its keys</a>
      <a href="${site.path('/portal/audit', { account })}">Its audit events</a>
    </p>
    ${sections}`;
  sendPage(visit, titleOf(person), content);
}

async function holdingSections({ site }: UserVisit, account: Account, act: Act): Promise<Html> {
  const credentials = await credentialTable(site, account, (each) => {
    const name = unseen(nameOf(each, site.services));
    return html`${each.revokedBy !== 'administrator' && act('revoke', html`Revoke${name}`, 'danger', each.id)}
    ${each.revokedBy && !each.device && act('restore', html`Restore${name}`, 'plain', each.id)}
    ${isUnlinkable(site.services, each) && act('unlink', html`Unlink${name}`, 'danger', each.id)}`;
  });
  const devices = await deviceTable(site, account.id, ({ id, name }) =>
    act('revoke-device', html`Revoke${unseen(name)}`, 'danger', id),
  );
  return html`<section>
      <h2>Ways to log in</h2>
      <p class="quiet">
        Once you revoke a lost strong credential, its user can add another from a weaker login. Be
        sure who asks. Unlink is not for a lost one: it works again, in an account of its own.
      </p>
      ${credentials}
      <div class="actions">${act('invite', 'Invite to add a credential', 'plain')}</div>
    </section>
    <section>
      <h2>Devices</h2>
      ${devices}
    </section>`;
}

function roleSection({ administersAt: level }: AccountDescription, act: Act | false): Html {
  return html`<section>
    <h2>Role</h2>
    <p>
      ${level ? `An administrator, when logged in at the level ${level} or higher.` : 'Not an administrator.'}
    </p>
    ${act && (level ? act('dismiss', 'Dismiss', 'danger') : act('appoint', 'Make administrator', 'plain'))}
  </section>`;
}

function handOverSection(
  { site, csrf }: UserVisit,
  { id: account, applications, handOvers }: AccountDescription,
  act: Act,
): Html {
  const rows = handOvers.map(({ app, until }) => [
    app,
    html`<code>${applications.find((each) => each.app === app)?.nameId}</code>`,
    minuteOf(until),
    act('end-hand-over', html`End${unseen(app)}`, 'danger', app),
  ]);
  const form = html`<form method="post" action="${site.path('/portal/account')}">
    ${hidden({ csrf, account, action: 'hand-over' })}
    <label
      >Application<select name="id">
        ${applications.map(({ app }) => html`<option value="${app}">${app}</option>`)}
      </select></label
    >
    <div class="fields">
      <label
        >For days<input
          type="number"
          name="days"
          min="1"
          max="${MAX_DAYS}"
          value="${DEFAULT_DAYS}"
          required
      /></label>
      <p><button class="plain">Hand over</button></p>
    </div>
  </form>`;
  return html`<section>
    <h2>Hand over their data</h2>
    <p class="quiet">
      The application can then query for this user's own keys, by the NameID below. Each key that it
      fetches is in the audit log.
    </p>
    ${table(['Application', 'NameID', 'Until', ''], rows, 'No application may fetch their keys.')}
    ${applications.length > 0 && form}
  </section>`;
}

function leavingSection({ suspensions }: AccountDescription, act: Act): Html {
  return html`<section>
    <h2>Leaving</h2>
    <p class="quiet">
      Suspending stops every credential, device and login, and can be undone. Erasing destroys their
      keys, and cannot be undone.
    </p>
    <div class="actions">
      ${suspensions.every(({ service }) => service) && act('suspend', 'Suspend', 'danger')}
      ${suspensions.length > 0 && act('resume', 'Resume', 'plain')}
      ${act('erase', 'Erase', 'danger')}
    </div>
  </section>`;
}

function erasureSection({ state, credentials }: AccountDescription, act: Act): Html {
  if (state === 'erasing') {
    return html`<section>
      <p>The erasure of this account has not finished. Its user cannot log in.</p>
      ${act('erase', 'Finish erasing', 'danger')}
    </section>`;
  }
  const isBarred = credentials.length > 0;
  return html`<section>
    <p>
      This account was erased. Its user
      ${isBarred ? 'cannot start a new one until you readmit them' : 'may start a new one'}.
    </p>
    ${isBarred && act('readmit', 'Readmit', 'plain')}
  </section>`;
}
