// An administrator's page for one person.
import { html, type Html, type HtmlValue } from '../../html/html';
import { newestEvents } from '../../keyring/audit/newest';
import { isErased, nameOf, type Account, type Credential } from '../accounts/account';
import { isUnlinkable } from '../accounts/assistance';
import type { AccountDescription } from '../accounts/description';
import { DEFAULT_DAYS, MAX_DAYS } from '../accounts/hand-over';
import type { Site } from '../site';
import {
  badge,
  card,
  emptyState,
  facts,
  minuteOf,
  notice,
  problem,
  table,
  unseen,
} from '../web/components';
import { askFirst } from '../web/confirmation';
import { button, field, hidden, linkButton } from '../web/controls';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';
import { accountsFor, badgesOf, lastLoginOf } from './accounts';
import { eventTable } from './events';
import { accountOf, credentialTable, deviceTable } from './holdings';
import { keyTable } from './keys';
import { Names, personOf, titleOf } from './names';

const PAGE = '/portal/account';
const ROWS = 8;
/** For the part of the log from before events were filed by account. */
const MAX_EVENTS_READ = 200;

/** Buttons that post an action on this person, and on one credential, device or application of theirs. */
interface Buttons {
  act(action: string, label: HtmlValue, kind: 'plain' | 'danger', id?: string): Html;
  /** For what cannot be undone. */
  ask(action: string, label: HtmlValue, title: string, warning: string, id?: string): Html;
}

export async function showPerson(visit: UserVisit): Promise<void> {
  const { site, session, query } = visit;
  const stored = await accountOf(visit, query.get('id'));
  const person = await accountsFor(visit).describe(stored.id);
  const { id: account } = person;
  const names = new Names(site);
  const buttons: Buttons = {
    act: (action, label, kind, id) => button(visit, PAGE, { account, action, id }, label, kind),
    ask: (action, label, title, warning, id) =>
      askFirst(visit, { title, warning, label, page: PAGE, fields: { account, action, id } }),
  };
  const isOther = account !== session.account;
  const history = await historyCard(site, names, account);
  const suspensions = person.suspensions.map(({ service, since }) =>
    notice(
      html`Suspended by ${service ? html`the service <code>${service}</code>` : 'an administrator'}
      on ${minuteOf(since)}. They cannot log in, and their devices get no keys.`,
      'warning',
    ),
  );
  const content = isErased(stored)
    ? [erasureCard(person, buttons), history]
    : [
        suspensions,
        html`<div class="columns">
          ${await detailsCard(names, person)} ${groupsCard(names, stored)}
        </div>`,
        person.state === 'suspended' && (await handOverCard(visit, names, person, buttons)),
        await keysCard(site, names, account),
        await holdingCards(site, stored, buttons),
        history,
        isOther && manageCard(person, buttons),
      ];
  const { name, address } = personOf(person);
  sendPage(visit, titleOf(person), content, {
    back: ['People', site.path('/portal/accounts')],
    lead: html`${address && name} ${badgesOf(person)}`,
    actions: isOther && !isErased(stored) && suspensionButtons(person, buttons),
  });
}

async function detailsCard(names: Names, person: AccountDescription): Promise<Html> {
  const { id, level, administersAt, applications, owns } = person;
  const listed = async (ids: readonly string[]): Promise<HtmlValue> => {
    const links = await Promise.all(ids.slice(0, ROWS).map((each) => names.applicationLink(each)));
    const more = ids.length > ROWS && ` and ${ids.length - ROWS} more`;
    return ids.length > 0 && [links.map((link, at) => [at > 0 && ', ', link]), more];
  };
  const role = administersAt
    ? `An administrator, when logged in at the level ${administersAt} or higher.`
    : 'Not an administrator.';
  const details = facts([
    ['Last login', lastLoginOf(person)],
    ['Highest level', html`<span class="word">${level}</span>`],
    ['Role', role],
    ['Has used', await listed(applications.map(({ app }) => app))],
    ['Owns', await listed(owns)],
  ]);
  return card(
    'Details',
    html`<div class="brief">${details}</div>
      <p class="quiet">Account <code>${id}</code></p>`,
  );
}

function groupsCard(names: Names, { credentials }: Account): Html {
  const memberships = credentials
    .filter(({ revokedBy }) => !revokedBy)
    .flatMap((each) => each.memberships ?? []);
  const lists = memberships
    .filter(({ groups }) => groups?.length !== 0)
    .map(({ tenant, groups, statedAt }) => {
      const all = groups?.map((group) => html`${badge(group)} `);
      return html`<p class="quiet">From ${names.service(tenant)}, as of ${minuteOf(statedAt)}</p>
        <p class="groups">${all ?? 'Their last login had too many to list.'}</p>`;
    });
  return card(
    'Groups',
    lists.length > 0 ? lists : emptyState('No service has put them in a group.'),
  );
}

async function keysCard(site: Site, names: Names, account: string): Promise<Html> {
  const { keys, problems } = await site.keyring.list({ owner: { user: account }, limit: ROWS });
  const list = await keyTable(site, names, keys, {
    empty: 'They have no keys of their own.',
    hasOwner: false,
  });
  return card('Keys', [problems.map(({ message }) => problem(message)), list], {
    actions: linkButton(site.path('/portal/keys', { account }), 'Its keys'),
  });
}

async function historyCard(site: Site, names: Names, account: string): Promise<Html> {
  const { events } = await newestEvents(
    site.core,
    {},
    { account, limit: ROWS, maxRead: MAX_EVENTS_READ },
  );
  const list = await eventTable(names, events, {
    empty: 'There are no recent events.',
    hasPerson: false,
  });
  return card('History', list, {
    actions: linkButton(site.path('/portal/audit', { account, period: 'all' }), 'Its audit events'),
  });
}

async function holdingCards(site: Site, account: Account, buttons: Buttons): Promise<HtmlValue> {
  const credentials = await credentialTable(site, account, (each) =>
    credentialButtons(site, each, buttons),
  );
  const devices = await deviceTable(site, account.id, ({ id, name }) =>
    buttons.ask(
      'revoke-device',
      html`Revoke${unseen(name)}`,
      `Revoke “${name}”?`,
      'This device, and every device that it approved, gets no more keys. That cannot be undone: each must be enrolled and approved again.',
      id,
    ),
  );
  return [
    card('Ways to log in', credentials, {
      lead: 'Once you revoke a lost strong credential, its user can add another from a weaker login. Be sure who asks, and that every credential here is theirs.',
      actions: buttons.act('invite', 'Invite to add a credential', 'plain'),
    }),
    card('Devices', devices),
  ];
}

function credentialButtons(
  { services }: Site,
  credential: Credential,
  buttons: Buttons,
): HtmlValue {
  const { id, revokedBy, device } = credential;
  const name = nameOf(credential, services);
  const loss = device
    ? 'This cloud identity, its sessions and the devices that it approved end for good. Its user must make a new one.'
    : 'Its sessions, its cloud identities and the devices that it approved end for good. You can restore the credential, but not those.';
  return [
    revokedBy !== 'administrator' &&
      buttons.ask('revoke', html`Revoke${unseen(name)}`, `Revoke “${name}”?`, loss, id),
    revokedBy && !device && buttons.act('restore', html`Restore${unseen(name)}`, 'plain', id),
    isUnlinkable(services, credential) &&
      buttons.ask(
        'unlink',
        html`Unlink${unseen(name)}`,
        `Unlink “${name}”?`,
        'It leaves this account and its keys, and you cannot put it back. It works again, in an empty account of its own, so do not unlink one that was lost.',
        id,
      ),
  ];
}

async function handOverCard(
  { site, csrf }: UserVisit,
  names: Names,
  { id: account, applications, handOvers }: AccountDescription,
  buttons: Buttons,
): Promise<Html> {
  const named = async (app: string): Promise<string> => (await names.application(app)) ?? app;
  const rows = handOvers.map(async ({ app, until }) => [
    await names.applicationLink(app),
    html`<code>${applications.find((each) => each.app === app)?.nameId}</code>`,
    minuteOf(until),
    buttons.act('end-hand-over', html`End${unseen(await named(app))}`, 'danger', app),
  ]);
  // Two applications may have one name, and the wrong one must not get the keys.
  const options = await Promise.all(
    applications.map(async ({ app }) => {
      const name = await named(app);
      return [app, name === app ? app : `${name} (${app})`] as const;
    }),
  );
  const form = html`<form method="post" action="${site.path(PAGE)}">
    ${notice('The application gets all of this user’s own keys in it. You can end the hand-over, but not take back a key that it has fetched.', 'warning')}
    ${hidden({ csrf, account, action: 'hand-over' })}
    <div class="toolbar">
      ${field({ name: 'id', label: 'Application', options })}
      ${field({ name: 'days', label: 'For days', type: 'number', value: String(DEFAULT_DAYS), attributes: html`min="1" max="${MAX_DAYS}" required` })}
      <button class="plain">Hand over</button>
    </div>
  </form>`;
  const list = table(
    ['Application', 'NameID', 'Until', ''],
    await Promise.all(rows),
    'No application may fetch their keys.',
  );
  return card('Hand over their data', [list, applications.length > 0 && form], {
    lead: 'The application can then query for this user’s own keys, by their NameID. Each key that it fetches is in the audit log.',
  });
}

function suspensionButtons({ suspensions }: AccountDescription, buttons: Buttons): HtmlValue {
  return [
    suspensions.every(({ service }) => service) && buttons.act('suspend', 'Suspend', 'danger'),
    suspensions.length > 0 && buttons.act('resume', 'Resume', 'plain'),
  ];
}

function manageCard({ administersAt }: AccountDescription, buttons: Buttons): Html {
  const row = (title: string, help: string, action: Html): Html =>
    html`<li>
      <div><strong>${title}</strong> <span class="help">${help}</span></div>
      ${action}
    </li>`;
  const role = row(
    'Administrator’s role',
    'An administrator approves applications, and so decides who gets their keys.',
    administersAt
      ? buttons.act('dismiss', 'Dismiss', 'danger')
      : buttons.act('appoint', 'Make administrator', 'plain'),
  );
  const erasure = row(
    'Erasure',
    'It destroys their keys, and cannot be undone. If you need their data, first suspend them and hand it over. A suspension can be undone.',
    buttons.act('erase', 'Erase', 'danger'),
  );
  return card(
    'Role and erasure',
    html`<ul class="rows status">
      ${role} ${erasure}
    </ul>`,
  );
}

function erasureCard({ id, state, credentials }: AccountDescription, buttons: Buttons): Html {
  const account = html`<p class="quiet">Account <code>${id}</code></p>`;
  if (state === 'erasing') {
    return card('Erasure', account, {
      lead: 'The erasure of this account has not finished. Its user cannot log in.',
      actions: buttons.act('erase', 'Finish erasing', 'danger'),
    });
  }
  const isBarred = credentials.length > 0;
  const warning =
    'Their next login starts a new account, with new keys. That cannot be undone, and none of their old data comes back.';
  return card('Erasure', account, {
    lead: `This account was erased. Its user ${isBarred ? 'cannot start a new one until you readmit them' : 'may start a new one'}.`,
    actions: isBarred && buttons.ask('readmit', 'Readmit', 'Readmit this user?', warning),
  });
}
