// What an administrator should look at. Each check reads a few records, however large the store is.
import type { X509Certificate } from 'node:crypto';
import type { AuditEvent } from '../../keyring/audit/event';
import { DAY_MS } from '../../keyring/clock';
import { rolledBack } from '../../keyring/rollback/halt';
import { adviceOnBindings, readBindings, stoppage } from '../accounts/bindings';
import { Transaction } from '../accounts/transaction';
import { newestSettings } from '../applications/applications';
import { expiringApplications } from '../applications/search';
import type { Service, Site } from '../site';

const WARNING_MS = 30 * DAY_MS;
/** Many IdPs date their metadata two days ahead, so for one that we fetch only a shorter time is a sign of trouble. */
const FETCHED_WARNING_MS = DAY_MS;
const BACKUP_DAYS = 7;
const FAILURES_IN_A_ROW = 3;
const MAX_OF_A_KIND = 5;

export interface Concern {
  readonly tone: 'danger' | 'warning' | 'info';
  readonly title: string;
  readonly advice: string;
  readonly link?: readonly [name: string, href: string];
}

export interface ServiceHealth {
  readonly service: Service;
  readonly state: 'Running' | 'Failing' | 'Stopped';
  readonly concerns: readonly Concern[];
}

export async function approvals({ applications, path }: Site): Promise<Concern[]> {
  const page = await applications.page({ waiting: true, limit: MAX_OF_A_KIND });
  const concerns = page.applications.map((application): Concern => ({
    tone: 'info',
    title: `${newestSettings(application).name} waits for approval`,
    advice: application.approved
      ? 'Its settings have changed. The approved ones hold until you decide.'
      : 'It is new, and nobody can log in to it until you approve it.',
    link: ['Review', `${path('/portal/application', { id: application.entityId })}#changes`],
  }));
  if (!page.next) return concerns;
  const link = ['See all', path('/portal/applications')] as const;
  return [
    ...concerns,
    { tone: 'info', title: 'More applications wait for approval', advice: '', link },
  ];
}

export async function expiries(site: Site, own: readonly X509Certificate[]): Promise<Concern[]> {
  const now = Date.now();
  const ours = own
    .map(({ validTo }) => Date.parse(validTo))
    .filter((end) => end < now + WARNING_MS)
    .map((end) =>
      ending(
        'The broker’s signing certificate',
        end,
        'Publish a new one beside it, and remove it once every application has the new one.',
      ),
    );
  const period = [new Date(now - WARNING_MS), new Date(now + WARNING_MS)] as const;
  const found = await expiringApplications(site, period, MAX_OF_A_KIND + 1);
  const theirs = found.map(({ entityId, name, endsAt }, at) => ({
    ...ending(
      `The certificate of ${name}`,
      Date.parse(endsAt),
      `Ask its owner for metadata with a new one.${at === MAX_OF_A_KIND ? ' Other applications may follow soon.' : ''}`,
    ),
    link: ['Open', site.path('/portal/application', { id: entityId })] as const,
  }));
  return [...ours, ...theirs];
}

export async function healthOfServices(site: Site): Promise<ServiceHealth[]> {
  const bindings = await readBindings(new Transaction(site.core));
  const health: ServiceHealth[] = [];
  for (const service of site.services.values()) {
    const binding = bindings.find(({ id }) => id === service.id);
    const isStopped = !!binding?.configured && !!stoppage(binding, bindings);
    const failing = await failuresOf(site, service);
    const rebind = (binding ? adviceOnBindings(bindings, [binding]) : []).map(
      (advice): Concern => ({
        tone: 'danger',
        title: `${service.name} ${isStopped ? 'is stopped' : 'has logins that were refused'}`,
        advice,
      }),
    );
    health.push({
      service,
      state: isStopped ? 'Stopped' : failing.length > 0 ? 'Failing' : 'Running',
      concerns: [
        ...rebind,
        ...failing,
        ...(await badAnswers(site, service)),
        ...metadataEnd(site, service),
      ],
    });
  }
  return health;
}

async function failuresOf({ activity, metrics }: Site, { id, name }: Service): Promise<Concern[]> {
  const { count, code } = await activity.failuresOf(id, 'service');
  const { isFailing, fetchedAt } = metrics.metadataOf(id) ?? {};
  const copy = fetchedAt
    ? `Logins use the copy of ${dayOf(fetchedAt)}.`
    : 'There is no copy of it, so nobody can log in there.';
  const concerns: (Concern | false | undefined)[] = [
    count >= FAILURES_IN_A_ROW && {
      tone: 'danger',
      title: `The last ${count} logins at ${name} have failed`,
      advice: `The broker’s log has the reason, under ${String(code)}.`,
    },
    isFailing && {
      tone: fetchedAt ? 'warning' : 'danger',
      title: `The metadata of ${name} cannot be refreshed`,
      advice: `${copy} Run saml-stuck doctor for the reason.`,
    },
  ];
  return concerns.filter((each) => !!each);
}

/** A changed certificate upstream looks like this, and so does a stranger's junk. */
async function badAnswers({ activity }: Site, { id, name }: Service): Promise<Concern[]> {
  const { count, code } = await activity.failuresOf(id, 'answer');
  if (count < FAILURES_IN_A_ROW) return [];
  return [
    {
      tone: 'warning',
      title: `Check that logins at ${name} work`,
      advice: `${count} could not be finished, and none has worked since. Anybody can cause that with a false answer, so try one yourself before you change a setting. The broker’s log has the reason, under ${String(code)}.`,
    },
  ];
}

function metadataEnd({ metrics }: Site, { id, name }: Service): Concern[] {
  const { expiresAt = Infinity, isFailing } = metrics.metadataOf(id) ?? {};
  const notice = isFailing === undefined ? WARNING_MS : FETCHED_WARNING_MS;
  if (!Number.isFinite(expiresAt) || expiresAt > Date.now() + notice) return [];
  return [
    ending(
      `The metadata or certificate of ${name}`,
      expiresAt,
      'Get new metadata from its operator.',
    ),
  ];
}

export async function safetyOfKeys(
  { core }: Site,
  backup: AuditEvent | undefined,
): Promise<Concern[]> {
  const { rolledBackAt } = await core.header();
  const days = backup ? Math.floor((Date.now() - Date.parse(backup.time)) / DAY_MS) : Infinity;
  const concerns: (Concern | false)[] = [
    rolledBackAt !== undefined && {
      tone: 'danger',
      title: 'No new keys are made',
      advice: rolledBack(rolledBackAt).message,
    },
    days >= BACKUP_DAYS && {
      tone: 'warning',
      title: backup ? `The last backup is ${days} days old` : 'No backup is on record',
      advice:
        'If the store is lost, keys without a backup are gone, and so is the data that they encrypt. Run saml-stuck backup every day.',
    },
  ];
  return concerns.filter((each) => !!each);
}

function ending(what: string, end: number, advice: string): Concern {
  const isOver = end <= Date.now();
  return {
    tone: isOver ? 'danger' : 'warning',
    title: `${what} ${isOver ? 'expired' : 'expires'} on ${dayOf(end)}`,
    advice,
  };
}

function dayOf(time: number): string {
  return new Date(time).toLocaleDateString('en-GB', { dateStyle: 'long', timeZone: 'UTC' });
}
