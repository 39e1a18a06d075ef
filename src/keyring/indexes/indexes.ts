import { createHmac } from 'node:crypto';
import { StuckError } from '../../errors';
import type { KeyStore, StoredRecord } from '../../store/store';
import { BROKER_KIND, PAGE_SIZE, type Opened, type Records } from '../records';
import {
  entriesOf,
  INDEXED_KINDS,
  INDEXES_VERSION,
  PERSONAL_INDEXES,
  PREFIX_INDEX,
  type IndexEntry,
} from './entries';

/** An entry's id is its index, a digest of its term, and its place. Its value is its target, or `null` once it is removed. */
const INDEX_KIND = 'index';
const BUILT = { kind: 'keyring', id: 'indexes' };

/** Letters after these do not narrow a search by prefix. */
const MAX_PREFIX = 16;
/** In characters. A longer target would not fit into a record's id. */
const MAX_PLACE = 400;

interface Built {
  readonly version: number;
  /** Epoch milliseconds. Earlier audit entries may not be filed under their account. */
  readonly auditSince: number;
}

export interface Hit {
  readonly target: string;
  /** For `from`. */
  readonly position: string;
}

export interface FindOptions {
  /** Only targets that follow this one. A personal index has no such order. */
  readonly after?: string;
  /** Only hits that follow the one with this `position`. */
  readonly from?: string;
  /** How many entries to read at once. */
  readonly pageSize?: number;
}

/**
 * Finds records by something other than their ids. An entry is an ordinary record, which is written
 * in the commit of the record that it comes from, so any store can keep it. Entries are not backed
 * up: a restore makes them again as it writes.
 */
export class Indexes {
  readonly #store: KeyStore;
  readonly #records: Records;
  readonly #key: Buffer;

  constructor(store: KeyStore, records: Records, key: Buffer) {
    this.#store = store;
    this.#records = records;
    this.#key = key;
  }

  /** Builds the indexes first, if the store has none. A target may have changed by the time it is read. */
  async *find(index: string, term: string, options: FindOptions = {}): AsyncGenerator<Hit> {
    await this.ensureBuilt();
    const prefix = this.#prefixOf(index, term);
    const { after, from = after && `${prefix} ${this.#placeOf(after)}`, pageSize } = options;
    for await (const stored of this.#records.scan(INDEX_KIND, prefix, from, pageSize)) {
      if (!this.#records.isAuthentic(stored)) throw damagedEntry();
      const target = this.#records.open<string | null>(stored).value;
      if (target !== null) yield { target, position: stored.id };
    }
  }

  async targets(index: string, term: string): Promise<string[]> {
    const targets = new Set<string>();
    for await (const { target } of this.find(index, term)) targets.add(target);
    return [...targets];
  }

  /** Whether a hit at this position would be one for this term. */
  isPositionOf(index: string, term: string, position: string): boolean {
    return position.startsWith(this.#prefixOf(index, term));
  }

  /** The entries that must be written together with these records. */
  async changesFor(written: readonly StoredRecord[]): Promise<StoredRecord[]> {
    const sources = written.filter(({ kind, revision }) =>
      revision === 1 ? INDEXED_KINDS.includes(kind) : kind === BROKER_KIND,
    );
    const replaced = await this.#get(
      BROKER_KIND,
      sources.filter(({ revision }) => revision > 1).map(({ id }) => id),
    );
    const [removed, added] = [new Map<string, null>(), new Map<string, string>()];
    for (const source of sources) {
      const old = source.revision > 1 ? replaced.get(source.id) : undefined;
      const [before, after] = [this.#entriesOf(old), entriesIn(source)];
      if (JSON.stringify(before) === JSON.stringify(after)) continue;
      const [had, has] = [this.#placed(source, before), this.#placed(source, after)];
      for (const id of had.keys()) if (!has.has(id)) removed.set(id, null);
      for (const [id, target] of has) if (!had.has(id)) added.set(id, target);
    }
    const values = new Map<string, string | null>([...removed, ...added]);
    const stored = await this.#get(INDEX_KIND, [...values.keys()]);
    return [...values].map(([id, value]) => {
      const revision = stored.get(id)?.revision ?? 0;
      return this.#records.nextRevision({ kind: INDEX_KIND, id, revision, value });
    });
  }

  /** False while records from before the indexes may lack their entries. Read each time, as a store can be rolled back. */
  async isBuilt(): Promise<boolean> {
    return ((await this.#readBuilt())?.value.version ?? 0) >= INDEXES_VERSION;
  }

  async ensureBuilt(): Promise<void> {
    if (!(await this.isBuilt())) await this.build();
  }

  /** From this time on, each audit entry about an account is filed under it. */
  async auditSince(): Promise<number> {
    return (await this.#readBuilt())?.value.auditSince ?? Number.MAX_SAFE_INTEGER;
  }

  /** Says that a restore is adding an entry of this time that is not filed so. */
  noteUnfiledAudit(time: number): Promise<void> {
    return this.#changeBuilt((built) =>
      built && built.auditSince <= time ? { ...built, auditSince: time + 1 } : undefined,
    );
  }

  /**
   * Reads every record, and writes the entries that are missing or damaged. Gives their number.
   * Logins go on meanwhile, several nodes may do it at once, and one that is killed starts again.
   */
  async build(): Promise<number> {
    let [count, isEmpty] = [0, true];
    for (const kind of INDEXED_KINDS) {
      let batch: StoredRecord[] = [];
      for await (const source of this.#records.scan(kind)) {
        isEmpty = false;
        if (batch.push(source) < PAGE_SIZE) continue;
        count += await this.#addMissing(kind, batch);
        batch = [];
      }
      count += await this.#addMissing(kind, batch);
    }
    // Whoever wrote records without their entries did not file audit entries either.
    const auditSince = isEmpty ? 0 : Date.now() + 1;
    await this.#changeBuilt((built) => ({
      version: INDEXES_VERSION,
      auditSince: Math.max(auditSince, built?.auditSince ?? 0),
    }));
    return count;
  }

  #readBuilt(): Promise<Opened<Built> | undefined> {
    return this.#records.get<Built>(BUILT.kind, BUILT.id);
  }

  async #changeBuilt(change: (current: Built | undefined) => Built | undefined): Promise<void> {
    for (;;) {
      const { revision = 0, value: current } = (await this.#readBuilt()) ?? {};
      const value = change(current);
      if (!value || (await this.#records.replace([{ ...BUILT, revision, value }], []))) return;
    }
  }

  // The records are read again after their entries. So a writer that removes an entry either has
  // changed its record by then, or fails our commit.
  async #addMissing(kind: string, sources: readonly StoredRecord[]): Promise<number> {
    const ids = [...this.#wantedBy(sources).keys()];
    for (;;) {
      const stored = await this.#get(INDEX_KIND, ids);
      const lacking = ids.filter((id) => {
        const entry = stored.get(id);
        return !entry || entry.body === 'null' || !this.#records.isAuthentic(entry);
      });
      if (lacking.length === 0) return 0;
      const current = await this.#get(
        kind,
        sources.map(({ id }) => id),
      );
      const wanted = this.#wantedBy([...current.values()]);
      const missing = lacking.flatMap((id) => {
        const [value, revision = 0] = [wanted.get(id), stored.get(id)?.revision];
        return value === undefined ? [] : { kind: INDEX_KIND, id, revision, value };
      });
      if (missing.length === 0 || (await this.#records.replace(missing, []))) return missing.length;
    }
  }

  #wantedBy(sources: readonly StoredRecord[]): Map<string, string> {
    return new Map(sources.flatMap((source) => [...this.#placed(source, this.#entriesOf(source))]));
  }

  #entriesOf(source: StoredRecord | undefined): IndexEntry[] {
    return source && this.#records.isAuthentic(source) ? entriesIn(source) : [];
  }

  /**
   * The target of each entry, under its id. An id stays in the store for good. So a personal entry's
   * place is a digest of all that its record says of the person, which is gone once they are erased.
   */
  #placed(source: StoredRecord, entries: readonly IndexEntry[]): Map<string, string> {
    const personal = entries.filter(({ index }) => PERSONAL_INDEXES.includes(index));
    const hidden = personal.length > 0 ? this.#digest(source.id, personal) : '';
    return new Map(
      entries.map((entry) => {
        const { index, term, target } = entry;
        const place = personal.includes(entry) ? this.#digest(hidden, term) : this.#placeOf(target);
        return [`${this.#prefixOf(index, term)} ${place}`, target];
      }),
    );
  }

  #placeOf(target: string): string {
    const start = Array.from(target).slice(0, MAX_PLACE).join('');
    return start === target ? target : start + this.#digest(target);
  }

  /** In the prefix index each letter adds to the digest, so that words with the same start lie together. */
  #prefixOf(index: string, term: string): string {
    if (index !== PREFIX_INDEX) return `${index} ${this.#digest(index, term)}`;
    const letters = Array.from(term).slice(0, MAX_PREFIX);
    const digests = letters.map((_, at) => this.#digest(index, letters.slice(0, at + 1)));
    return `${index} ${digests.map((each) => each.slice(0, 3)).join('')}`;
  }

  #digest(...parts: unknown[]): string {
    const hmac = createHmac('sha256', this.#key).update(JSON.stringify(parts));
    return hmac.digest('base64url').slice(0, 16);
  }

  async #get(kind: string, ids: readonly string[]): Promise<Map<string, StoredRecord>> {
    const found = new Map<string, StoredRecord>();
    for (let at = 0; at < ids.length; at += PAGE_SIZE) {
      for (const record of await this.#store.get(kind, ids.slice(at, at + PAGE_SIZE)))
        found.set(record.id, record);
    }
    return found;
  }
}

function entriesIn({ kind, id, body }: StoredRecord): IndexEntry[] {
  return entriesOf(kind, id, JSON.parse(body));
}

function damagedEntry(): StuckError {
  return new StuckError(
    'ERR_STUCK_INTEGRITY',
    'An entry of an index was edited. Run saml-stuck accounts reindex. If this lasts, delete the rows of the kind "index" first.',
  );
}
