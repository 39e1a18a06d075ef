import assert from 'node:assert/strict';
import type { AuditEntry, AuditQuery, BackwardsAuditQuery, Store } from '../store/store';
import { assertSame, type Checks } from './case';

const EPOCH = 1_800_000_000_000;

export function entry(chain: string, sequence: number, time = 0, record = ''): AuditEntry {
  return { chain, sequence, time: EPOCH + time, record, body: '{"é":"😀"}', mac: 'mac' };
}

export const AUDIT_CHECKS: Checks<readonly [Store, Store]> = {
  async 'a chain reads back in order on another node, and each has a head'([a, b]) {
    await a.audit.append([9, 10, 11, 2 ** 40].map((sequence) => entry('x', sequence)));
    await b.audit.append([entry('y', 1)]);
    assertSame(await b.audit.read('x', { after: 9, limit: 2 }), [entry('x', 10), entry('x', 11)]);
    const heads = (await a.audit.heads()).sort((one, other) => one.sequence - other.sequence);
    assertSame(heads, [entry('y', 1), entry('x', 2 ** 40)]);
  },

  async 'an entry is never overwritten, and a failed append leaves nothing'([{ audit }]) {
    await audit.append([entry('x', 1)]);
    await assert.rejects(audit.append([entry('x', 2), entry('x', 1, 5)]));
    assertSame(await audit.heads(), [entry('x', 1)]);
  },

  async 'a query is ordered by time, chain and sequence, and filtered'([{ audit }]) {
    const all = [
      entry('z', 1, 0, 'a%'),
      entry('Y', 9, 1, 'ab'),
      entry('Y', 10, 1),
      entry('x', 1, 1, 'a%1'),
    ];
    await audit.append(all.toReversed());
    const query = (given: Partial<AuditQuery>): Promise<AuditEntry[]> =>
      audit.query({ limit: 99, ...given });
    assertSame(await query({}), all);
    assertSame(await query({ after: all[1], limit: 1 }), [all[2]]);
    assertSame(await query({ before: EPOCH + 1 }), [all[0]]);
    assertSame(await query({ recordPrefix: 'a%' }), [all[0], all[3]]);

    if (!audit.queryBackwards) return;
    const everything = { recordPrefix: '', since: 0, before: entry('', 0, 2), limit: 99 };
    const backwards = (given: Partial<BackwardsAuditQuery>): Promise<AuditEntry[]> | undefined =>
      audit.queryBackwards?.({ ...everything, ...given });
    assertSame(await backwards({}), all.toReversed());
    assertSame(await backwards({ before: entry('Y', 10, 1), limit: 1 }), [all[1]]);
    assertSame(await backwards({ since: EPOCH + 1 }), all.slice(1).reverse());
    assertSame(await backwards({ recordPrefix: 'a%' }), [all[3], all[0]]);
  },

  async 'remove takes the start of one chain'([{ audit }]) {
    await audit.append([entry('x', 1), entry('x', 2), entry('x', 3), entry('y', 1)]);
    await audit.remove('x', 2);
    assertSame(await audit.query({ limit: 99 }), [entry('x', 3), entry('y', 1)]);
  },
};
