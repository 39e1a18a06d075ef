import { html, type Html } from '../../html/html';
import { userOfEvent } from '../../keyring/audit/chain';
import type { AuditAction, AuditEvent } from '../../keyring/audit/event';
import {
  newestEvents,
  type NewestOptions,
  type NewestPage,
  type Position,
} from '../../keyring/audit/newest';
import { DAY_MS } from '../../keyring/clock';
import type { Applications } from '../applications/applications';
import type { Site } from '../site';
import { pager } from '../web/components';
import { field, type Fields } from '../web/controls';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';
import { downloadLinks, sendDownload } from './download';
import { accountOfEvent, ACTION_TONES, applicationOf, detailsOf, eventTable } from './events';
import { Names } from './names';
import {
  applicationIn,
  idOf,
  namedField,
  personIn,
  searchForm,
  whichOne,
  type Named,
} from './search-form';

const PAGE = '/portal/audit';
const PAGE_SIZE = 100;
/** A page whose filter no index serves ends after this many entries, and links to the earlier ones. */
const MAX_READ = 1000;

const ACTIONS = Object.keys(ACTION_TONES) as AuditAction[];
/** In days, up to and including the chosen one. The first is the default. */
const PERIODS = [
  ['1', 'One day'],
  ['7', '7 days'],
  ['30', '30 days'],
  ['all', 'All time'],
] as const;

interface Search {
  readonly account: Named;
  readonly by: Named;
  readonly app: Named;
  readonly action?: AuditAction;
  readonly day: string;
  readonly period: string;
}

export async function showAudit(visit: UserVisit): Promise<void> {
  const { site, query } = visit;
  const search = await searchIn(visit);
  const { account, by, app, action, day, period } = search;
  const question = whichOne(visit, PAGE, [account, by, app]);
  const actions = ACTIONS.map((each) => [each, labelOf(each)] as const);
  const fields = html`<div class="fields three">
    ${namedField(account, 'Person', 'Name')} ${namedField(app, 'Application', 'Name or ID')}
    ${namedField(by, 'Done by', 'Name')}
    ${field({ name: 'action', label: 'Event', value: action, options: [['', 'Any'], ...actions] })}
    ${field({ name: 'period', label: 'Period', value: period, options: PERIODS })}
    ${field({ name: 'day', label: 'Last day, in UTC', type: 'date', value: day })}
  </div>`;
  const content = html`<section>
    ${searchForm(site, fields, query.size > 0 && PAGE)}
    ${question ?? (await results(visit, search))}
  </section>`;
  sendPage(visit, 'Audit log', content, {
    lead: html`Newest first. <code>saml-stuck audit verify</code> checks that no entry was changed.`,
    actions: !question && downloadLinks(site, `${PAGE}/export`, linkTo(search)),
  });
}

async function results({ site, query }: UserVisit, search: Search): Promise<Html> {
  const start = positionIn(query);
  const { events, earlier } = await pageOf(site, search, start, PAGE_SIZE);
  const path = (more?: Fields): string => site.path(PAGE, { ...linkTo(search), ...more });
  const from = earlier && [earlier.time, earlier.sequence, earlier.chain].join();
  const isOneDay = search.period === '1';
  const empty = from
    ? `None of these ${MAX_READ} entries matches.`
    : 'No event of that period matches.';
  return html`${await eventTable(new Names(site), events, { empty, hasPerson: true })}
  ${pager([
    ['Newest', start && path()],
    [isOneDay ? 'Earlier that day' : 'Earlier', from && path({ from })],
    [
      'Look before this period',
      !from &&
        search.period !== 'all' &&
        path({ period: 'all', day: dayOf(rangeOf(search).since - 1) }),
    ],
  ])}`;
}

interface Exported extends AuditEvent {
  readonly names: Readonly<
    Partial<
      Record<
        'account' | 'person' | 'address' | 'application' | 'actor' | 'actorAddress' | 'details',
        string
      >
    >
  >;
}

export async function exportAudit(visit: UserVisit): Promise<void> {
  const { site } = visit;
  const search = await searchIn(visit);
  async function* pages(): AsyncGenerator<Exported[], void> {
    let from: Position | undefined;
    do {
      const { events, earlier } = await pageOf(site, search, from, MAX_READ);
      const [names, page] = [new Names(site), [] as Exported[]];
      for (const event of events) page.push({ ...event, names: await namesIn(names, event) });
      yield page;
      from = earlier;
    } while (from);
  }
  await sendDownload<Exported>(visit, {
    name: 'audit',
    pages: pages(),
    columns: {
      time: ({ time }) => time,
      action: ({ action }) => action,
      person: ({ names }) => names.person,
      person_address: ({ names }) => names.address,
      application: ({ names }) => names.application,
      key: ({ key }) => key?.name,
      details: ({ names }) => names.details,
      code: ({ code }) => code,
      actor: ({ names }) => names.actor,
      actor_address: ({ names }) => names.actorAddress,
      person_id: ({ names }) => names.account,
      application_id: applicationOf,
      actor_id: ({ actor }) => actor,
      chain: ({ chain }) => chain,
      sequence: ({ sequence }) => sequence,
    },
  });
}

async function namesIn(names: Names, event: AuditEvent): Promise<Exported['names']> {
  const account = await accountOfEvent(names, event);
  const [person, actor] = [await names.person(account), await names.person(event.actor)];
  return {
    account,
    person: person?.name,
    address: person?.address,
    application: await names.application(applicationOf(event)),
    actor: actor?.name ?? event.actor,
    actorAddress: actor?.address,
    details: await detailsOf(names, event),
  };
}

async function searchIn(visit: UserVisit): Promise<Search> {
  const { query } = visit;
  const given = Date.parse(/^\d{4}-\d\d-\d\d$/.exec(query.get('day') ?? '')?.[0] ?? '');
  const [period] = PERIODS.find(([value]) => value === query.get('period')) ?? PERIODS[0];
  return {
    account: await personIn(visit, 'account'),
    by: await personIn(visit, 'by'),
    app: await applicationIn(visit, 'app'),
    action: ACTIONS.find((each) => each === query.get('action')),
    day: dayOf(Number.isNaN(given) ? Date.now() : given),
    period,
  };
}

function linkTo({ account, by, app, ...rest }: Search): Fields {
  return { ...rest, account: idOf(account), by: by.text, app: idOf(app) };
}

function rangeOf({ day, period }: Search): { since: number; before: number } {
  const before = Date.parse(day) + DAY_MS;
  return { since: period === 'all' ? 0 : before - Number(period) * DAY_MS, before };
}

function labelOf(action: AuditAction): string {
  return action === 'unsuspend'
    ? 'Lift a suspension'
    : action.charAt(0).toUpperCase() + action.slice(1);
}

function dayOf(time: number): string {
  return new Date(time).toISOString().slice(0, 10);
}

async function pageOf(
  site: Site,
  search: Search,
  from: Position | undefined,
  limit: number,
): Promise<NewestPage> {
  const { since, before } = rangeOf(search);
  const [user, app] = [idOf(search.account), idOf(search.app)];
  // The text counts too, so that a person called Broker does not hide what the actor `broker` did.
  const actors = [search.by.text, idOf(search.by)];
  const { account, where } = user ? await concerning(site, user) : {};
  return newestEvents(
    site.core,
    { since: new Date(since), before: new Date(before), action: search.action },
    {
      limit,
      maxRead: MAX_READ,
      from,
      account,
      where: (event) =>
        (!search.by.text || actors.includes(event.actor)) &&
        (!app || applicationOf(event) === app) &&
        (!where || where(event)),
    },
  );
}

/**
 * Selects what happened to a user, and what they did. The log is filed under a user only for their
 * own account, keys and devices. It must be read whole for one who has acted as an administrator or
 * an application's owner, or who may have got a shared key, whose release names only their NameID.
 */
async function concerning(
  { core, accounts, applications, grants }: Site,
  idStart: string,
): Promise<Pick<NewestOptions, 'account' | 'where'>> {
  const named = await accounts.get(idStart);
  const used = named ? await grants.of(named.id) : [];
  const isFiled =
    named &&
    !(named.role ?? named.dismissedAt) &&
    (await core.indexes.find('application-owner', named.id, { pageSize: 16 }).next()).done &&
    !(await Promise.all(used.map(({ app }) => mayShareKeys(applications, app)))).includes(true);
  if (isFiled) return { account: named.id };
  return {
    where: (event) =>
      [userOfEvent(event), event.account, event.actor].some((id) => id?.startsWith(idStart)) ||
      used.some(({ app, nameId }) => app === event.audience && nameId === event.subject),
  };
}

/** Now or in the past. A record that cannot be read must not close the log, so it counts as yes. */
function mayShareKeys(applications: Applications, entityId: string): Promise<boolean> {
  return applications.get(entityId).then(
    (found) =>
      [...(found?.keyTypes ?? []), ...(found?.approved?.keys ?? [])].some(
        ({ owner }) => owner !== 'user',
      ),
    () => true,
  );
}

function positionIn(query: URLSearchParams): Position | undefined {
  const [, time, sequence, chain] =
    /^(\d{1,15}),(\d{1,15}),([!-~]+)$/.exec(query.get('from') ?? '') ?? [];
  return chain ? { time: Number(time), chain, sequence: Number(sequence) } : undefined;
}
