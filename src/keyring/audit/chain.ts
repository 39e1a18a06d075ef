import { createHmac, randomUUID } from 'node:crypto';
import { quote, StuckError } from '../../errors';
import { encodeFields } from '../../format/confirmation';
import type { AuditEntry } from '../../store/store';
import { recordIdOf } from '../key-ref';
import type { AuditDetails, AuditEvent } from './event';

/** A place in a chain. Its MAC covers every entry up to it. */
export type Link = Pick<AuditEntry, 'chain' | 'sequence' | 'mac'>;

/** Where a pruned chain goes on from: the last link that was removed, under the chain's name. */
export const ANCHOR_KIND = 'audit-anchor';

/** What the entry of a backup is filed under, so that the last one can be found without reading the log. */
export const BACKUPS = '["backup"]';

export function toLink({ chain, sequence, mac }: Link): Link {
  return { chain, sequence, mac };
}

/** The id of the key's record that an event is about. Empty if it is about no stored key. */
export function recordIdOfEvent({ key }: AuditDetails): string {
  return key && key.owner !== 'login' ? recordIdOf({ ...key, owner: key.owner }) : '';
}

/** The user whose key, device or account at the broker an event is about. */
export function userOfEvent({ key, account, device }: AuditDetails): string | undefined {
  if (!key || key.owner === 'login') return account ?? device?.user;
  return key.owner !== 'app' && 'user' in key.owner ? key.owner.user : undefined;
}

/** An entry's `record`. That of a broker's account starts as the ids of its keys do, so one query finds both. */
function filedUnder(details: AuditDetails): string {
  if (details.action === 'backup') return BACKUPS;
  const user = userOfEvent(details) ?? '';
  const ofAccount = /^[\da-f]{32}$/.test(user) ? JSON.stringify(['user', user, '']) : '';
  return recordIdOfEvent(details) || ofAccount;
}

export function startOf(chain: string = randomUUID()): Link {
  return { chain, sequence: 0, mac: '' };
}

export function nextEntry(macKey: Buffer, previous: Link, details: AuditDetails): AuditEntry {
  const entry = {
    chain: previous.chain,
    sequence: previous.sequence + 1,
    time: Date.now(),
    record: filedUnder(details),
    body: JSON.stringify({ format: 1, ...details }),
  };
  return { ...entry, mac: macOf(macKey, previous, entry) };
}

export function macOf(macKey: Buffer, previous: Link, entry: Omit<AuditEntry, 'mac'>): string {
  const { chain, sequence, time, record, body } = entry;
  const fields = [previous.mac, chain, String(sequence), String(time), record, body];
  return createHmac('sha256', macKey).update(encodeFields(fields)).digest('base64');
}

export function toEvent({ time, chain, sequence, body }: AuditEntry): AuditEvent {
  try {
    const { format, ...details } = JSON.parse(body) as AuditDetails & { format: number };
    return { time: new Date(time).toISOString(), chain, sequence, ...details };
  } catch (cause) {
    const message = `Audit entry ${sequence} of the chain ${quote(chain)} was edited. Verify the log.`;
    throw new StuckError('ERR_STUCK_INTEGRITY', message, { cause });
  }
}
