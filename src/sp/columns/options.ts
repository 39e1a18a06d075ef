import { quote, StuckError } from '../../errors';
import { isWellFormed } from '../../format/blob';
import { checkOptionNames } from '../../options';
import { CODECS, type ColumnType } from './values';

/** A key's name, or a function that gives it for a row, from the row's unencrypted columns. */
export type KeyName = string | ((row: Readonly<Record<string, unknown>>) => string);

/** One encrypted column. In the database it is text, whatever its `type`. */
export interface ColumnOptions {
  /** What the plain row holds here, besides `null`. Default: `'text'`. */
  type?: ColumnType;
  /** Gets each decrypted `json` value, and gives it its TypeScript type: a schema's `parse` fits. */
  parse?: (json: unknown) => unknown;
  /** In place of the table's `key`. */
  key?: KeyName;
  /** After a change of `key`: also reads values under this one, until `reencrypt` has moved them. */
  previousKey?: KeyName;
  /** The name of a key of type `hmac-sha256`. It makes the column searchable, and shows which rows are equal. */
  index?: string;
  /** The column that holds the index. Default: this column's name with `_index`. */
  indexColumn?: string;
  /** A search matches text in any case. The stored value keeps its own. */
  ignoreCase?: boolean;
  /** Reads values that are not encrypted yet. Whoever can write to the database can forge those. */
  allowUnencrypted?: boolean;
}

export interface EncryptedColumnsOptions<Columns, Id extends string = 'id'> {
  /** Each value is bound to this name. If you rename the table, leave it as it is. */
  table: string;
  /** The AES key that encrypts the columns. A value under any other key is refused. */
  key: KeyName;
  /** The column with the row's id, which each value is bound to. Default: `'id'`. */
  id?: Id;
  columns: Columns;
}

const COLUMN_FIELDS = {
  type: 'string',
  parse: 'function',
  key: 'string function',
  previousKey: 'string function',
  index: 'string',
  indexColumn: 'string',
  ignoreCase: 'boolean',
  allowUnencrypted: 'boolean',
} satisfies Record<keyof ColumnOptions, string>;

export function checkOptions(
  options: EncryptedColumnsOptions<Record<string, ColumnOptions>, string>,
): void {
  checkOptionNames(options, ['table', 'key', 'id', 'columns'], 'encryptedColumns');
  const { table, key, id = 'id', columns } = options;
  if (![table, id].every(isName) || !(isName(key) || typeof key === 'function')) {
    throw refusal('encryptedColumns needs the names of a table and a key, and of the id if any');
  }
  const entries = Object.entries(Object(columns) as typeof columns);
  if (entries.length === 0) throw refusal('encryptedColumns needs columns, such as { notes: {} }');
  for (const [name, column] of entries) checkColumn(name, column);

  const indexes = entries.flatMap(([name, column]) => indexColumnOf(name, column) ?? []);
  const names = [id, ...Object.keys(columns), ...indexes];
  const twice = names.find((name, at) => names.indexOf(name) !== at);
  if (twice !== undefined) {
    throw refusal(`${quote(twice)} can be only one of the id, an encrypted column and an index`);
  }
}

export function indexColumnOf(name: string, options: ColumnOptions): string | undefined {
  return options.index === undefined ? undefined : (options.indexColumn ?? `${name}_index`);
}

function checkColumn(name: string, column: ColumnOptions): void {
  const what = `The column ${quote(name)}`;
  checkOptionNames(column, Object.keys(COLUMN_FIELDS), what);
  for (const [field, kinds] of Object.entries(COLUMN_FIELDS)) {
    const value = column[field as keyof ColumnOptions];
    if (value === undefined || (value !== '' && kinds.includes(typeof value))) continue;
    throw refusal(`${what} needs a ${kinds.replace(' ', ' or ')} as its ${field}`);
  }
  const { type = 'text', index, indexColumn, ignoreCase, parse } = column;
  const objection =
    // An index is separated from others by "table.column".
    ((!isName(name) || name.includes('.')) && 'needs a name with no dot in it') ||
    (!Object.hasOwn(CODECS, type) && `takes these types: ${Object.keys(CODECS).join(', ')}`) ||
    (!index && (indexColumn ?? ignoreCase) && 'needs an index for indexColumn or ignoreCase') ||
    (index && type === 'json' && 'cannot have an index, since equal JSON has many spellings') ||
    (ignoreCase && type !== 'text' && 'must be text for ignoreCase') ||
    (parse && type !== 'json' && 'must be json for parse');
  if (objection) throw refusal(`${what} ${objection}`);
}

function isName(name: unknown): name is string {
  return isWellFormed(name) && name !== '';
}

function refusal(message: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `${message}.`);
}
