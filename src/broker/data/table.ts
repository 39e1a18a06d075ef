import type { KeyringCore } from '../../keyring/core';
import { BROKER_KIND, type Change, type Opened } from '../../keyring/records';
import type { StoredRecord } from '../../store/store';

/** One sort of the broker's lasting records. They are the keyring's: authenticated, audited and backed up. */
export class Table<Value> {
  readonly #core: KeyringCore;
  readonly #name: string;

  constructor(core: KeyringCore, name: string) {
    this.#core = core;
    this.#name = name;
  }

  async get(...key: string[]): Promise<Value | undefined> {
    return (await this.record(...key))?.value;
  }

  /** With its revision, for a write that spans tables. */
  record(...key: string[]): Promise<Opened<Value> | undefined> {
    return this.#core.records.get<Value>(BROKER_KIND, this.#id(key));
  }

  /** What `core.records.replace` takes. It succeeds only if the record is still as `before`. */
  entry(key: string[], value: Value, before?: Opened<Value>): Opened<Value> {
    return { kind: BROKER_KIND, id: this.#id(key), revision: before?.revision ?? 0, value };
  }

  change(
    key: string[],
    change: (current: Value | undefined) => Change<Value> | Promise<Change<Value>>,
  ): Promise<Value> {
    return this.#core.records.change(BROKER_KIND, this.#id(key), change);
  }

  /** Those whose key starts with `prefix`. */
  async list(...prefix: string[]): Promise<Value[]> {
    const values: Value[] = [];
    for await (const value of this.scan(prefix)) values.push(value);
    return values;
  }

  async *scan(prefix: string[], after?: string[], pageSize?: number): AsyncGenerator<Value> {
    const { records } = this.#core;
    const start = this.#id(prefix).replace(/]$/, ',');
    for await (const stored of records.scan(
      BROKER_KIND,
      start,
      after && this.#id(after),
      pageSize,
    )) {
      yield records.open<Value>(stored).value;
    }
  }

  /** Those whose key begins with the text `start`, in order. */
  async *startingWith(start: string, after?: string[], pageSize?: number): AsyncGenerator<Value> {
    for await (const stored of this.#from(start, after, pageSize))
      yield this.#core.records.open<Value>(stored).value;
  }

  /** The keys of its records, in order. With `start`, of those whose key begins with that text. */
  async *keys(after?: string[], start = '', pageSize?: number): AsyncGenerator<string[]> {
    for await (const { id } of this.#from(start, after, pageSize))
      yield (JSON.parse(id) as string[]).slice(1);
  }

  #from(start: string, after?: string[], pageSize?: number): AsyncGenerator<StoredRecord> {
    const prefix = this.#id([start]).replace(/"]$/, '');
    return this.#core.records.scan(BROKER_KIND, prefix, after && this.#id(after), pageSize);
  }

  #id(key: string[]): string {
    return JSON.stringify([this.#name, ...key]);
  }
}
