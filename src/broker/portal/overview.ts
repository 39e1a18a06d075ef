// The administrators' first page.
import type { X509Certificate } from 'node:crypto';
import { html, type Html, type HtmlValue } from '../../html/html';
import type { AuditEvent } from '../../keyring/audit/event';
import { lastBackup, newestEvents } from '../../keyring/audit/newest';
import { DAYS_KEPT } from '../activity';
import type { Site } from '../site';
import { barChart } from '../web/chart';
import { badge, card, minuteOf, notice, unseen } from '../web/components';
import { linkButton } from '../web/controls';
import { icon } from '../web/icons';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';
import {
  approvals,
  expiries,
  healthOfServices,
  safetyOfKeys,
  type Concern,
  type ServiceHealth,
} from './attention';
import { eventTable } from './events';
import { Names } from './names';

const URGENCY = ['danger', 'info', 'warning'];
const SERVICE_TONES = { Running: 'good', Failing: 'danger', Stopped: 'danger' } as const;
const LATEST_EVENTS = 5;

export async function showOverview(
  visit: UserVisit,
  certificates: readonly X509Certificate[],
): Promise<void> {
  const { site } = visit;
  const backup = await lastBackup(site.core);
  const services = await healthOfServices(site);
  const concerns = [
    ...(await approvals(site)),
    ...services.flatMap((each) => each.concerns),
    ...(await safetyOfKeys(site, backup)),
    ...(await expiries(site, certificates)),
  ].sort((a, b) => URGENCY.indexOf(a.tone) - URGENCY.indexOf(b.tone));
  const days = await site.activity.days();
  const { releases = 0, refusals = 0 } = days.at(-1) ?? {};
  const chart = barChart(
    'Keys released and refused',
    days.map(({ start }) =>
      start.toLocaleDateString('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' }),
    ),
    [
      { name: 'Releases', tone: 'info', values: days.map((day) => day.releases) },
      { name: 'Refusals', tone: 'danger', values: days.map((day) => day.refusals) },
    ],
  );
  const log = (action?: string): string => site.path('/portal/audit', { action });
  const content = html`<div class="tiles">
      ${tile('Releases today', html`<a href="${log('release')}">${releases.toLocaleString('en')}${unseen('releases')}</a>`, 'On all nodes, since 00:00 UTC')}
      ${tile('Refusals today', html`<a href="${log('refuse')}">${refusals.toLocaleString('en')}${unseen('refusals')}</a>`, 'Logins, queries and keys')}
      ${backupTile(backup)}
    </div>
    ${card('Needs attention', concernList(concerns))}
    <div class="columns">
      ${card(`The last ${DAYS_KEPT} days`, chart)} ${card('Ways to log in', serviceList(services))}
    </div>
    ${card('Latest events', await latestEvents(site), { actions: linkButton(log(), 'Open the log') })}`;
  sendPage(visit, 'Overview', content);
}

function tile(name: string, value: HtmlValue, help: HtmlValue): Html {
  return html`<section>
    <h2>${name}</h2>
    <strong>${value}</strong> <span class="help">${help}</span>
  </section>`;
}

function backupTile(backup: AuditEvent | undefined): Html {
  if (!backup) return tile('Last backup', 'None', 'on record');
  const hours = Math.max(0, Math.floor((Date.now() - Date.parse(backup.time)) / 3_600_000));
  const words = new Intl.RelativeTimeFormat('en');
  const age =
    hours < 48 ? words.format(-hours, 'hour') : words.format(-Math.floor(hours / 24), 'day');
  const keys = `${backup.count?.toLocaleString('en')} ${backup.count === 1 ? 'key' : 'keys'}`;
  return tile(
    'Last backup',
    hours === 0 ? 'Within the hour' : age,
    html`${keys}, ${minuteOf(backup.time)}`,
  );
}

function concernList(concerns: readonly Concern[]): Html {
  if (concerns.length === 0) return notice('Nothing needs your attention.', 'good');
  const items = concerns.map(
    ({ tone, title, advice, link }) =>
      html`<li>
        <span class="sign ${tone}">${icon(tone === 'info' ? 'clock' : 'alert')}</span>
        <div><strong>${title}</strong> <span class="help">${advice}</span></div>
        ${link && linkButton(link[1], html`${link[0]}${unseen(title)}`)}
      </li>`,
  );
  return html`<ul class="rows status">
    ${items}
  </ul>`;
}

function serviceList(services: readonly ServiceHealth[]): Html {
  const items = services.map(
    ({ service: { name, level }, state }) =>
      html`<li>
        <div>${name} <span class="help">Level ${level}</span></div>
        ${badge(state, SERVICE_TONES[state])}
      </li>`,
  );
  return html`<ul class="rows status">
    ${items}
  </ul>`;
}

async function latestEvents(site: Site): Promise<Html> {
  const { events } = await newestEvents(site.core, {}, { limit: LATEST_EVENTS });
  return eventTable(new Names(site), events, {
    empty: 'Nothing has happened yet.',
    hasPerson: true,
  });
}
