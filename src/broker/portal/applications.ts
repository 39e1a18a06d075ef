import { html, type Html } from '../../html/html';
import { isWaiting, type Application, type Filter } from '../applications/applications';
import { applicationsNamed } from '../applications/search';
import type { Settings } from '../applications/settings';
import { badge, card, pager, table } from '../web/components';
import { field, linkButton } from '../web/controls';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';
import { registrationForms } from './registration';

const MAX_NAMED = 50;

export function stateOf(application: Application): Html {
  const { approved, isSuspended, isDeclared } = application;
  if (!approved) return badge('Waits for approval', 'warning');
  const state = isSuspended ? badge('Suspended', 'danger') : badge('Active', 'good');
  const origin = `${isSuspended ? 'removed from' : 'declared in'} the configuration`;
  const notes = [
    isDeclared && badge(origin, 'info'),
    isWaiting(application) && badge('a change waits for approval', 'warning'),
  ];
  return html`<span class="state">${state} ${notes}</span>`;
}

export function protocolsOf({ endpoints, client }: Settings): string {
  return [endpoints && 'SAML', client && 'OpenID Connect'].filter(Boolean).join(' and ');
}

function rowOf({ site }: UserVisit, application: Application): (Html | string)[] {
  const { entityId: id, approved, proposed } = application;
  const settings = (approved ?? proposed) as Settings;
  return [
    html`<a href="${site.path('/portal/application', { id })}">${settings.name}</a>
      ${settings.name !== id && html`<span class="help">${id}</span>`}`,
    protocolsOf(settings),
    stateOf(application),
  ];
}

/** One page of a list, after those that a search finds by name. `cursor` is the parameter that says where it starts. */
async function pagedTable(
  visit: UserVisit,
  filter: Filter,
  cursor: string,
  empty: string,
): Promise<Html> {
  const { site, query } = visit;
  const after = query.get(cursor) ?? undefined;
  const { applications, next } = await site.applications.page({ ...filter, after });
  const { prefix } = filter;
  const named = prefix && !after ? await applicationsNamed(site, prefix, MAX_NAMED) : [];
  const rows = [
    ...named.filter(({ entityId }) => !entityId.startsWith(prefix ?? '')),
    ...applications,
  ].map((each) => rowOf(visit, each));
  const from = (start?: string): string =>
    site.path('/portal/applications', { prefix, [cursor]: start });
  const links = pager([
    ['First page', after && from()],
    ['Next page', next && from(next)],
  ]);
  return html`<div class="application-list">
      ${table(['Name', 'Protocol', 'State'], rows, empty)}
    </div>
    ${named.length === MAX_NAMED && html`<p class="quiet">More may have that name. Add a word of it.</p>`}
    ${(after ?? next) && links}`;
}

async function lists(visit: UserVisit): Promise<Html> {
  const { session, query } = visit;
  const none = 'There are none yet. Register the first one below.';
  if (!session.isAdministrator)
    return card('Yours', await pagedTable(visit, { owner: session.account }, 'after', none));
  const prefix = query.get('prefix')?.trim();
  const all = html`<form role="search" class="toolbar">
      ${field({ name: 'prefix', label: 'Words of the name, or start of the entity ID', value: prefix })}
      <button class="plain">Find</button>
    </form>
    ${await pagedTable(visit, { prefix }, 'after', prefix ? 'No application matches.' : none)}`;
  return html`${card('To review', await pagedTable(visit, { waiting: true }, 'waitingAfter', 'There is nothing to review.'))}
  ${card('All applications', all)}`;
}

export async function listApplications(visit: UserVisit): Promise<void> {
  const content = html`${await lists(visit)}
    <h2 id="register" class="part">Register an application</h2>
    ${registrationForms(visit)}`;
  sendPage(visit, 'Applications', content, {
    lead: 'An application sends its users here to log in, and gets its keys with each login.',
    actions: linkButton('#register', 'New application'),
  });
}
