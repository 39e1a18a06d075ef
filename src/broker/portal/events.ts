// Audit events as people read them.
import { html, type Html } from '../../html/html';
import { userOfEvent } from '../../keyring/audit/chain';
import type { AuditAction, AuditEvent } from '../../keyring/audit/event';
import { badge, minuteOf, table, type Tone } from '../web/components';
import type { Names } from './names';

export const ACTION_TONES: Record<AuditAction, Tone> = {
  appoint: 'warning',
  approve: 'info',
  authenticate: 'neutral',
  backup: 'info',
  consent: 'neutral',
  create: 'info',
  destroy: 'danger',
  disable: 'warning',
  dismiss: 'warning',
  enable: 'info',
  enrol: 'neutral',
  erase: 'danger',
  'hand-over': 'warning',
  import: 'info',
  leave: 'neutral',
  link: 'neutral',
  move: 'info',
  provision: 'neutral',
  prune: 'warning',
  readmit: 'info',
  refuse: 'danger',
  reject: 'warning',
  release: 'good',
  reseal: 'info',
  restore: 'warning',
  resume: 'warning',
  retire: 'warning',
  revoke: 'warning',
  rollback: 'danger',
  rotate: 'info',
  submit: 'neutral',
  suspend: 'warning',
  unsuspend: 'info',
  withdraw: 'neutral',
};

export function applicationOf({ audience, key, device }: AuditEvent): string | undefined {
  return audience ?? key?.app ?? device?.app;
}

/** The release of a shared key names its user only by their NameID. */
export async function accountOfEvent(names: Names, event: AuditEvent): Promise<string | undefined> {
  return userOfEvent(event) ?? event.account ?? names.accountAt(event.audience, event.subject);
}

/** All that the other columns leave out. */
export async function detailsOf(names: Names, event: AuditEvent): Promise<string> {
  const {
    key,
    versions = [],
    credential,
    service = credential?.service,
    scim,
    until,
    count,
  } = event;
  const isShared = key && (typeof key.owner === 'string' || 'group' in key.owner);
  const parts = [
    event.attempted && `Tried to ${event.attempted}`,
    event.undone && `Undid: ${event.undone}`,
    key && `Key “${key.name}”${versions.length > 0 ? ` v${versions.join(', ')}` : ''}`,
    isShared && `Owner: ${await names.owner(key.owner)}`,
    event.via === 'query' && 'By query',
    event.device && 'A device',
    event.group && names.group(event.group),
    scim && `SCIM ${scim.change}`,
    service && names.service(service),
    until && `Until ${until.slice(0, 16).replace('T', ' ')} UTC`,
    count !== undefined && `${count.toLocaleString('en')} in all`,
    event.code,
  ];
  return parts.filter(Boolean).join(' · ');
}

export async function eventTable(
  names: Names,
  events: readonly AuditEvent[],
  { empty, hasPerson }: { empty: string; hasPerson: boolean },
): Promise<Html> {
  const rows = events.map(async (event) => [
    html`${badge(html`<span class="word"><span class="whole">${event.action}</span></span>`, ACTION_TONES[event.action])}
      <span class="help">${await detailsOf(names, event)}</span>`,
    ...(hasPerson ? [await names.personLink(await accountOfEvent(names, event))] : []),
    await names.applicationLink(applicationOf(event)),
    await names.personLink(event.actor),
    html`<span class="quiet">${minuteOf(event.time)}</span>`,
  ]);
  const headings = ['Event', ...(hasPerson ? ['Person'] : []), 'Application', 'Done by', 'Time'];
  return html`<div class="events">${table(headings, await Promise.all(rows), empty)}</div>`;
}
