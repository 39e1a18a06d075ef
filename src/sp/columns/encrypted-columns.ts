import { isPromise } from 'node:util/types';
import { quote, StuckError } from '../../errors';
import type { Keys } from '../keys';
import { runBatches, type BatchOptions, type BatchProgress } from './batches';
import { Column, type Row as AnyRow } from './column';
import { checkOptions, type ColumnOptions, type EncryptedColumnsOptions } from './options';
import type { ColumnType, ColumnValues } from './values';

type RowId = string | number | bigint;
type Nothing<Value> = Extract<Value, null | undefined>;

type ValueOf<Options> = Options extends { parse: (json: unknown) => infer Parsed }
  ? Parsed
  : ColumnValues[Options extends { type: infer Type extends ColumnType } ? Type : 'text'];

type IndexColumn<Columns, Name> = Name extends keyof Columns & string
  ? Columns[Name] extends { indexColumn: infer Given extends string }
    ? Given
    : Columns[Name] extends { index: string }
      ? `${Name}_index`
      : never
  : never;

type Searchable<Columns> = {
  [Name in keyof Columns]: Columns[Name] extends { index: string } ? Name : never;
}[keyof Columns] &
  string;

/** A row as the database holds it: text in each encrypted column, and its index beside it. */
export type StoredRow<Row, Columns> = {
  [Name in keyof Row]: Name extends keyof Columns ? string | Nothing<Row[Name]> : Row[Name];
} & { [Name in keyof Row as IndexColumn<Columns, Name>]: string | Nothing<Row[Name]> };

/** A row as the application sees it: decrypted, and without its indexes. */
export type PlainRow<Row, Columns> = {
  [
    Name in keyof Row as Exclude<Name, IndexColumn<Columns, keyof Columns>>
  ]: Name extends keyof Columns ? ValueOf<Columns[Name]> | Nothing<Row[Name]> : Row[Name];
};

/** The keys for all rows, or a function that gives each row's own. */
export type KeysOfRows<Row> = Keys | ((row: Row) => Keys | PromiseLike<Keys>);

/** The encrypted columns of one table. A column that a row leaves out stays out, and null stays null. */
export interface EncryptedColumns<Columns, Id extends string = 'id'> {
  /** The row to insert, or the columns to update. It must have its id. */
  encrypt<
    Row extends Record<Id, RowId> & { [Name in keyof Columns]?: ValueOf<Columns[Name]> | null },
  >(
    keys: Keys,
    row: Row,
  ): Promise<StoredRow<Row, Columns>>;
  decrypt<Row extends Record<Id, RowId>>(keys: Keys, row: Row): Promise<PlainRow<Row, Columns>>;
  decryptAll<Row extends Record<Id, RowId>>(
    keys: Keys,
    rows: readonly Row[],
  ): Promise<PlainRow<Row, Columns>[]>;
  /** The values for `WHERE column_index IN (…)` that find this value, or any of these, under every version. */
  search<Name extends Searchable<Columns>>(
    keys: Keys,
    column: Name,
    value:
      ValueOf<Columns[Name & keyof Columns]> | readonly ValueOf<Columns[Name & keyof Columns]>[],
  ): Promise<string[]>;
  /** Whether a stored row has a value or an index that is not under the newest version of its key. */
  isStale(keys: Keys, row: Record<Id, RowId>): Promise<boolean>;
  /** Rewrites each stale row of the table. It can run beside the application, and again at any time. */
  reencrypt<Row extends Record<Id, RowId>>(
    keys: KeysOfRows<Row>,
    options: BatchOptions<Row, Row[Id]>,
  ): Promise<BatchProgress<Row[Id]>>;
  /** As `reencrypt`, and it also encrypts each value that is not encrypted yet. */
  backfill<Row extends Record<Id, RowId>>(
    keys: KeysOfRows<Row>,
    options: BatchOptions<Row, Row[Id]>,
  ): Promise<BatchProgress<Row[Id]>>;
}

/** Turns plain rows into stored ones and back, for any database library. */
export function encryptedColumns<
  const Columns extends Record<string, ColumnOptions>,
  Id extends string = 'id',
>(options: EncryptedColumnsOptions<Columns, Id>): EncryptedColumns<Columns, Id> {
  checkOptions(options);
  const { table, key, id = 'id' } = options;
  const columns = Object.entries(options.columns).map(
    ([name, column]) => new Column(name, column, { table, key, id }),
  );
  const rewrite =
    (isBackfill: boolean) => (keys: KeysOfRows<AnyRow>, batch: BatchOptions<AnyRow, unknown>) =>
      runBatches(
        batch,
        (row) => row[id],
        async (row) => {
          checkWhole(columns, row);
          const ofRow = typeof keys === 'function' ? await keys(row) : keys;
          const update = await renewRow(columns, ofRow, row, isBackfill);
          return update && { set: update.set, where: { [id]: row[id], ...update.where } };
        },
      );

  return {
    encrypt: (keys: Keys, row: AnyRow) => encryptRow(columns, keys, row),
    decrypt: (keys: Keys, row: AnyRow) => decryptRow(columns, keys, row),
    async decryptAll(keys: Keys, rows: readonly AnyRow[]) {
      const plain = [];
      for (const row of rows) plain.push(await decryptRow(columns, keys, row));
      return plain;
    },
    search: (keys: Keys, name: string, value: unknown) => search(columns, keys, name, value),
    isStale: async (keys: Keys, row: AnyRow) =>
      (await renewRow(columns, keys, row, true)) !== undefined,
    reencrypt: rewrite(false),
    backfill: rewrite(true),
  } as EncryptedColumns<Columns, Id>;
}

async function encryptRow(columns: Column[], keys: Keys, row: AnyRow): Promise<AnyRow> {
  checkArguments(keys, row);
  const stored = { ...row };
  for (const column of columns) {
    const value = row[column.name];
    try {
      if (isPresent(value)) await column.encrypt(keys, row, stored);
      else if (value === null && column.indexColumn) stored[column.indexColumn] = null;
    } catch (error) {
      throw column.located(error, row);
    }
  }
  return stored;
}

async function decryptRow(columns: Column[], keys: Keys, row: AnyRow): Promise<AnyRow> {
  checkArguments(keys, row);
  const plain: Record<string, unknown> = {};
  for (const name of Object.keys(row)) {
    if (!columns.some(({ indexColumn }) => indexColumn === name)) plain[name] = row[name];
  }
  for (const column of columns) {
    try {
      if (isPresent(row[column.name])) plain[column.name] = await column.decrypt(keys, row);
    } catch (error) {
      throw column.located(error, row);
    }
  }
  return plain;
}

/** The new values of a stale row, and the old ones that they were made from. */
async function renewRow(
  columns: Column[],
  keys: Keys,
  row: AnyRow,
  isBackfill: boolean,
): Promise<{ set: AnyRow; where: AnyRow } | undefined> {
  checkArguments(keys, row);
  const set = {};
  const where: Record<string, unknown> = {};
  for (const column of columns.filter(({ name }) => isPresent(row[name]))) {
    const changes = await column.renew(keys, row, isBackfill).catch((error: unknown) => {
      throw column.located(error, row);
    });
    if (!changes) continue;
    Object.assign(set, changes);
    for (const name of [column.name, ...Object.keys(changes)]) {
      if (isPresent(row[name])) where[name] = row[name];
    }
  }
  return Object.keys(set).length > 0 ? { set, where } : undefined;
}

async function search(
  columns: Column[],
  keys: Keys,
  name: string,
  value: unknown,
): Promise<string[]> {
  checkArguments(keys, {});
  const column = columns.find((each) => each.name === name);
  if (!column)
    throw new StuckError('ERR_STUCK_OPTION', `${quote(name)} is not an encrypted column.`);
  const values: unknown[] = Array.isArray(value) ? value : [value];
  const tokens = await Promise.all(values.map((each) => column.search(keys, each))).catch(
    (error: unknown) => {
      throw column.located(error);
    },
  );
  return [...new Set(tokens.flat())];
}

function isPresent(value: unknown): boolean {
  return value !== null && value !== undefined;
}

/** An array has none of the columns, so its rows would be stored in the clear. */
function checkArguments(keys: unknown, row: unknown): void {
  if (typeof (keys as Partial<Keys> | null | undefined)?.get !== 'function') {
    const message =
      "Pass a login's keys first. Keys from a session need sessionKeys() or unwrapKeys().";
    throw new StuckError('ERR_STUCK_OPTION', message);
  }
  if (typeof row !== 'object' || row === null || Symbol.iterator in row || isPromise(row)) {
    throw new StuckError('ERR_STUCK_OPTION', 'Pass one row, as an object: no array or promise.');
  }
}

/** A run that did not see a column would report success, and its old key would then be retired. */
function checkWhole(columns: Column[], row: AnyRow): void {
  const absent = columns
    .flatMap(({ name, indexColumn }) => [name, indexColumn ?? name])
    .find((name) => row[name] === undefined);
  if (absent === undefined) return;
  throw new StuckError('ERR_STUCK_CALLBACK', `read must give the column ${quote(absent)} too.`);
}
