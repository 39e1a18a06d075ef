import type { AuditEntry, AuditStore } from '../../src/plugin-api';
import { DURABLY, type Database } from './database';
import type { Sql } from './schema';

// pg gives a bigint as text. Both of ours fit a double.
const COLUMNS = 'chain, a.sequence::float8, a.time::float8, record, body, mac';
const START = { time: Number.MIN_SAFE_INTEGER, chain: '', sequence: 0 };

export function auditStore(db: Database): AuditStore {
  const table = `${db.schema}.audit`;
  return {
    append: (entries) => insertEntries(db.query.bind(db), db.schema, entries),

    read: (chain, { after, limit }) =>
      db.query(
        `SELECT ${COLUMNS} FROM ${table} a WHERE chain = $1 AND sequence > $2 ORDER BY a.sequence LIMIT $3`,
        [chain, after, limit],
      ),

    // Hops from each chain's end to the next one's, so as not to read the whole log.
    heads: () =>
      db.query(
        `WITH RECURSIVE heads AS (
           (SELECT * FROM ${table} ORDER BY chain DESC, sequence DESC LIMIT 1)
           UNION ALL
           SELECT next.* FROM heads, LATERAL (
             SELECT * FROM ${table} WHERE chain < heads.chain ORDER BY chain DESC, sequence DESC LIMIT 1
           ) next
         ) SELECT ${COLUMNS} FROM heads a`,
      ),

    query: ({ recordPrefix = '', after = START, before = Number.MAX_SAFE_INTEGER, limit }) =>
      db.query(
        `${matching(table, recordPrefix, 'time >= $2 AND time < $5')}
         WHERE (time, chain, sequence) > ($2, $3, $4)
         ORDER BY a.time, chain, a.sequence LIMIT $6`,
        [startingWith(recordPrefix), after.time, after.chain, after.sequence, before, limit],
      ),

    queryBackwards: ({ recordPrefix, since, before, limit }) =>
      db.query(
        `${matching(table, recordPrefix, 'time <= $2 AND time >= $5')}
         WHERE (time, chain, sequence) < ($2, $3, $4)
         ORDER BY a.time DESC, chain DESC, a.sequence DESC LIMIT $6`,
        [startingWith(recordPrefix), before.time, before.chain, before.sequence, since, limit],
      ),

    async remove(chain, through) {
      // In pieces, each well within the time-out.
      const oldest = `SELECT sequence FROM ${table} WHERE chain = $1 AND sequence <= $2 ORDER BY sequence LIMIT 5000`;
      const piece = `DELETE FROM ${table} WHERE chain = $1 AND sequence IN (${oldest}) RETURNING 1`;
      while ((await db.query(piece, [chain, through])).length > 0);
    },
  };
}

// A fence for a prefix, or the planner may walk the whole log in order of time to find none.
function matching(table: string, recordPrefix: string, period: string): string {
  return `WITH matching AS ${recordPrefix ? 'MATERIALIZED' : 'NOT MATERIALIZED'} (
    SELECT * FROM ${table} WHERE record LIKE $1 AND ${period}
  ) SELECT ${COLUMNS} FROM matching a`;
}

export async function insertEntries(
  sql: Sql,
  schema: string,
  entries: readonly AuditEntry[],
): Promise<void> {
  if (entries.length === 0) return;
  await sql(
    `INSERT INTO ${schema}.audit
     SELECT * FROM unnest($1::text[], $2::bigint[], $3::bigint[], $4::text[], $5::text[], $6::text[])
     RETURNING ${DURABLY}`,
    toColumns(entries, ['chain', 'sequence', 'time', 'record', 'body', 'mac']),
  );
}

export function toColumns<Row>(rows: readonly Row[], names: readonly (keyof Row)[]): unknown[][] {
  return names.map((name) => rows.map((row) => row[name]));
}

/** A LIKE pattern in which `prefix` is only text. */
export function startingWith(prefix: string): string {
  return `${prefix.replace(/[\\%_]/g, '\\$&')}%`;
}
