import type { AuditEntry, AuditStore } from '../../src/plugin-api';
import type { Connection } from './connection';

const START = { time: Number.MIN_SAFE_INTEGER, chain: '', sequence: 0 };
const PAGE = `time >= @time AND (time, chain, sequence) > (@time, @chain, @sequence) AND time < @before
  ORDER BY time, chain, sequence LIMIT @limit`;
const PAGE_BACKWARDS = `time BETWEEN @since AND @time AND (time, chain, sequence) < (@time, @chain, @sequence)
  ORDER BY time DESC, chain DESC, sequence DESC LIMIT @limit`;
const BY_TIME = 'SELECT * FROM audit WHERE';
const BY_RECORD = `SELECT * FROM audit INDEXED BY audit_by_record
  WHERE record >= @recordPrefix AND record < @recordPrefix || x'ff' AND`;

export function auditStore(db: Connection): Required<AuditStore> {
  return {
    append: (entries) => db.write(() => insertEntries(db, entries)),
    read: (chain, { after, limit }) =>
      db.use(() =>
        db
          .sql<AuditEntry>(
            'SELECT * FROM audit WHERE chain = ? AND sequence > ? ORDER BY sequence LIMIT ?',
          )
          .all(chain, after, limit),
      ),
    heads: () =>
      db.use(() =>
        db
          .sql<AuditEntry>(
            `SELECT * FROM audit
           WHERE (chain, sequence) IN (SELECT chain, max(sequence) FROM audit GROUP BY chain)`,
          )
          .all(),
      ),
    query: ({ recordPrefix = '', after = START, before = Number.MAX_SAFE_INTEGER, limit }) =>
      db.use(() =>
        db
          .sql<AuditEntry>(`${recordPrefix ? BY_RECORD : BY_TIME} ${PAGE}`)
          .all({ ...after, recordPrefix, before, limit }),
      ),
    queryBackwards: ({ recordPrefix, since, before, limit }) =>
      db.use(() =>
        db
          .sql<AuditEntry>(`${recordPrefix ? BY_RECORD : BY_TIME} ${PAGE_BACKWARDS}`)
          .all({ ...before, recordPrefix, since, limit }),
      ),
    remove: (chain, through) =>
      db.write(() => {
        db.sql('DELETE FROM audit WHERE chain = ? AND sequence <= ?').run(chain, through);
      }),
  };
}

export function insertEntries(db: Connection, entries: readonly AuditEntry[]): void {
  const insert = db.sql(
    'INSERT INTO audit VALUES (@chain, @sequence, @time, @record, @body, @mac)',
  );
  for (const entry of entries) insert.run(entry);
}
