import { html, type HtmlValue } from '../../html/html';
import { userOfEvent } from '../../keyring/audit/chain';
import type { AuditEvent } from '../../keyring/audit/event';
import { newestEvents, type NewestOptions, type Position } from '../../keyring/audit/newest';
import { accountNamed } from '../accounts/search';
import type { Site } from '../site';
import { minuteOf, table } from '../web/components';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';
import { accountLink } from './accounts';
import { ownerText } from './keys';

const PAGE_SIZE = 100;
/** A page whose filter no index serves ends after this many entries, and links to the earlier ones. */
const MAX_READ = 1000;

/** One day's events, newest first. */
export async function showAudit(visit: UserVisit): Promise<void> {
  const { site, query } = visit;
  const [account = '', by = ''] = ['account', 'by'].map((name) => query.get(name)?.trim());
  const given = new Date(/^\d{4}-\d\d-\d\d$/.exec(query.get('day') ?? '')?.[0] ?? NaN);
  const day = (Number.isNaN(given.getTime()) ? new Date() : given).toISOString().slice(0, 10);
  const since = new Date(day);
  const before = new Date(since.getTime() + 24 * 3_600_000);
  // An actor may also be a shell's user, or SCIM.
  const actor = by ? ((await accountNamed(site.core, by))?.id ?? by) : undefined;

  const page = await newestEvents(
    site.core,
    { since, before, actor },
    {
      limit: PAGE_SIZE,
      maxRead: MAX_READ,
      from: positionIn(query),
      ...(account && (await concerning(site, account))),
    },
  );
  const rows = page.events.map((event) => [
    minuteOf(event.time),
    html`<span class="whole">${event.action}</span>`,
    about(site, event),
    event.actor && accountLink(site, event.actor),
  ]);
  const from =
    page.earlier && [page.earlier.time, page.earlier.sequence, page.earlier.chain].join();
  const earlier = from && site.path('/portal/audit', { day, account, by, from });
  const empty = earlier
    ? `None of these ${MAX_READ} entries matches.`
    : 'Nothing happened on that day.';
  const content = html`<section>
    <form role="search" class="fields">
      <label>Day, in UTC<input type="date" name="day" value="${day}" /></label>
      <label>User<input name="account" value="${account}" /></label>
      <label>Done by<input name="by" value="${by}" /></label>
      <p><button class="plain">Show</button></p>
    </form>
    ${table(['Time', 'Action', 'About', 'By'], rows, empty)}
    ${earlier && html`<p><a href="${earlier}">Earlier that day</a></p>`}
    <p class="quiet"><code>saml-stuck audit verify</code> checks that no entry was changed.</p>
  </section>`;
  sendPage(visit, 'Audit log', content);
}

/**
 * Selects what happened to a user, and what they did. The log is filed only by the first, which
 * covers the second unless they have acted as an administrator or as an application's owner.
 */
async function concerning(
  { core }: Site,
  text: string,
): Promise<Pick<NewestOptions, 'account' | 'where'>> {
  const named = await accountNamed(core, text);
  const isFiled =
    named &&
    !(named.role ?? named.dismissedAt) &&
    (await core.indexes.find('application-owner', named.id, { pageSize: 16 }).next()).done;
  if (isFiled) return { account: named.id };
  const start = named?.id ?? text;
  return {
    where: (event) => [userOfEvent(event), event.actor].some((id) => id?.startsWith(start)),
  };
}

function positionIn(query: URLSearchParams): Position | undefined {
  const [, time, sequence, chain] =
    /^(\d{1,15}),(\d{1,15}),([!-~]+)$/.exec(query.get('from') ?? '') ?? [];
  return chain ? { time: Number(time), chain, sequence: Number(sequence) } : undefined;
}

function about(
  site: Site,
  {
    key,
    versions,
    account,
    credential,
    device,
    audience,
    attempted,
    undone,
    code,
    until,
  }: AuditEvent,
): HtmlValue {
  const parts = [
    attempted ?? undone,
    key &&
      html`key “${key.name}”${versions?.length ? ` v${versions.join(', ')}` : ''} of
      ${ownerText(site, key.owner)}`,
    account && html`account ${accountLink(site, account)}`,
    credential?.service,
    device && html`a device of ${accountLink(site, device.user)}`,
    audience ?? key?.app ?? device?.app,
    until && html`until ${minuteOf(until)}`,
    code,
  ];
  return parts.filter(Boolean).map((part, at) => html`${at > 0 && ' · '}${part}`);
}
