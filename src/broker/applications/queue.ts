import type { KeyringCore } from '../../keyring/core';
import type { Opened } from '../../keyring/records';
import { Table } from '../data/table';

/**
 * The entity IDs that wait for approval, in order, as one record. An index keeps an empty entry for each
 * that has ever waited, so reading that would take longer with every approval. It only fills this the first time.
 */
export class Queue {
  readonly #core: KeyringCore;
  readonly #table: Table<readonly string[]>;

  constructor(core: KeyringCore) {
    this.#core = core;
    this.#table = new Table(core, 'application-queue');
  }

  async ids(): Promise<readonly string[]> {
    return (await this.#table.get()) ?? this.#fromIndex();
  }

  /** What to write in the same commit as the application. */
  async entriesFor(entityId: string, isWaiting: boolean): Promise<Opened<unknown>[]> {
    const before = await this.#table.record();
    const ids = before?.value ?? (await this.#fromIndex());
    if (before && ids.includes(entityId) === isWaiting) return [];
    const others = ids.filter((id) => id !== entityId);
    return [this.#table.entry([], isWaiting ? [...others, entityId].sort() : others, before)];
  }

  async #fromIndex(): Promise<string[]> {
    return (await this.#core.indexes.targets('application-waiting', '')).sort();
  }
}
