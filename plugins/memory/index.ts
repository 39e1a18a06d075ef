import {
  MemoryStateStore,
  StuckError,
  type AuditEntry,
  type AuditQuery,
  type Store,
  type StoredRecord,
} from '../../src/plugin-api';

/** A store that is lost when the process ends, and its keys with it. For tests. */
export function memoryStore(): Store {
  const kinds = new Map<string, Map<string, StoredRecord>>();
  const chains = new Map<string, Map<number, AuditEntry>>();
  const entriesOf = (chain: string): AuditEntry[] =>
    [...(chains.get(chain)?.values() ?? [])].sort((a, b) => a.sequence - b.sequence);

  const append = (entries: readonly AuditEntry[]): void => {
    if (entries.some(({ chain, sequence }) => chains.get(chain)?.has(sequence))) {
      throw new StuckError('ERR_STUCK_STORE', 'An audit entry with that number exists.');
    }
    for (const entry of entries) {
      const chain = chains.get(entry.chain) ?? new Map<number, AuditEntry>();
      chains.set(entry.chain, chain.set(entry.sequence, entry));
    }
  };

  return {
    keys: {
      get: async (kind, ids) => ids.flatMap((id) => kinds.get(kind)?.get(id) ?? []),
      list: async (kind, { prefix, after = '', limit }) =>
        [...(kinds.get(kind)?.values() ?? [])]
          .filter(({ id }) => id.startsWith(prefix) && compareBytes(id, after) > 0)
          .sort((a, b) => compareBytes(a.id, b.id))
          .slice(0, limit),
      async write(records, audit) {
        const isNext = ({ kind, id, revision }: StoredRecord): boolean =>
          revision === (kinds.get(kind)?.get(id)?.revision ?? 0) + 1;
        if (!records.every(isNext)) return false;
        append(audit);
        for (const record of records) {
          const ofKind = kinds.get(record.kind) ?? new Map<string, StoredRecord>();
          kinds.set(record.kind, ofKind.set(record.id, record));
        }
        return true;
      },
      scrub: () => Promise.resolve(),
    },
    audit: {
      append: async (entries) => append(entries),
      read: async (chain, { after, limit }) =>
        entriesOf(chain)
          .filter(({ sequence }) => sequence > after)
          .slice(0, limit),
      heads: async () => [...chains.keys()].flatMap((chain) => entriesOf(chain).at(-1) ?? []),
      query: async (query) =>
        [...chains.values()]
          .flatMap((chain) => [...chain.values()].filter((entry) => matches(entry, query)))
          .sort(compareEntries)
          .slice(0, query.limit),
      queryBackwards: async ({ recordPrefix, since, before, limit }) =>
        [...chains.values()]
          .flatMap((chain) => [...chain.values()])
          .filter(({ record, time }) => record.startsWith(recordPrefix) && time >= since)
          .filter((entry) => compareEntries(entry, before) < 0)
          .sort((a, b) => compareEntries(b, a))
          .slice(0, limit),
      async remove(chain, through) {
        for (const { sequence } of entriesOf(chain)) {
          if (sequence <= through) chains.get(chain)?.delete(sequence);
        }
      },
    },
    isTemporary: true,
    state: new MemoryStateStore(),
    close: () => Promise.resolve(),
  };
}

type Position = NonNullable<AuditQuery['after']>;

function matches(
  entry: AuditEntry,
  { recordPrefix = '', after, before = Infinity }: AuditQuery,
): boolean {
  return (
    entry.record.startsWith(recordPrefix) &&
    entry.time < before &&
    (!after || compareEntries(entry, after) > 0)
  );
}

function compareEntries(a: Position, b: Position): number {
  return a.time - b.time || compareBytes(a.chain, b.chain) || a.sequence - b.sequence;
}

function compareBytes(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}
