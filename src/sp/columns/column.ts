import { isAnyArrayBuffer, isUint8Array } from 'node:util/types';
import { quote, StuckError } from '../../errors';
import { checkFormat, isWellFormed, parseBlob } from '../../format/blob';
import { encodeFields } from '../../format/confirmation';
import { indexLabel, keyOfIndexToken, writeIndexToken } from '../../format/index-token';
import { firstToDecrypt, onlyNamed } from '../../format/key-set';
import { toBuffer, type Key } from '../key';
import type { Keys } from '../keys';
import { indexColumnOf, type ColumnOptions, type KeyName } from './options';
import { CODECS, type Codec } from './values';

// A stored value is "stkc1." ‖ the base64url of a blob.
const FORMAT = 1;
const PREFIX = `stkc${FORMAT}.`;
const ANY_PREFIX = /^stkc(\d{1,9})\./;

export type Row = Readonly<Record<string, unknown>>;

/** A stored value's plaintext, and the key that opened it: none if it was not encrypted. */
interface Opened {
  readonly plaintext: Buffer;
  readonly key?: Key;
}

/** One encrypted column, with its index. Its methods take rows whose value here is not null. */
export class Column {
  readonly name: string;
  readonly indexColumn: string | undefined;
  readonly #options: ColumnOptions;
  readonly #key: KeyName;
  readonly #codec: Codec;
  readonly #idColumn: string;
  /** "table.column" */
  readonly #path: string;
  readonly #binding: Uint8Array;
  readonly #indexLabel: Uint8Array;

  constructor(
    name: string,
    options: ColumnOptions,
    of: { table: string; key: KeyName; id: string },
  ) {
    this.name = name;
    this.indexColumn = indexColumnOf(name, options);
    this.#options = { ...options };
    this.#key = options.key ?? of.key;
    this.#codec = CODECS[options.type ?? 'text'];
    this.#idColumn = of.id;
    this.#path = `${of.table}.${name}`;
    this.#indexLabel = indexLabel(this.#path);
    this.#binding = encodeFields([`saml-stuck column ${FORMAT}`, of.table, name]);
  }

  /** Writes the stored form of the row's value, and its index, into `target`. */
  async encrypt(keys: Keys, row: Row, target: Record<string, unknown>): Promise<void> {
    const value = row[this.name];
    target[this.name] = await this.#seal(keys, row, this.#encode(value));
    if (this.indexColumn) target[this.indexColumn] = await this.#token(keys, value);
  }

  async decrypt(keys: Keys, row: Row): Promise<unknown> {
    const value = this.#decode((await this.#open(keys, row)).plaintext);
    return this.#options.parse ? this.#options.parse(value) : value;
  }

  /** What to store in place of the row's value and index. Nothing if both are under the newest keys. */
  async renew(keys: Keys, row: Row, isBackfill: boolean): Promise<Row | undefined> {
    const { plaintext, key } = await this.#open(keys, row, isBackfill);
    // Also for a column with no index: what cannot be read back must not be encrypted.
    const value = this.#decode(plaintext);
    const changes: Record<string, unknown> = {};
    if (this.indexColumn && row[this.indexColumn] !== undefined) {
      const stored = asText(row[this.indexColumn]);
      const token = await this.#renewedToken(keys, value, stored);
      if (token !== stored) changes[this.indexColumn] = token;
    }
    if (key !== this.#newestKey(keys, row)) {
      changes[this.name] = await this.#seal(keys, row, plaintext);
    }
    return Object.keys(changes).length > 0 ? changes : undefined;
  }

  async search(keys: Keys, value: unknown): Promise<string[]> {
    if (value === null || value === undefined) {
      throw new StuckError(
        'ERR_STUCK_OPTION',
        'Null is not encrypted. Search for it with IS NULL.',
      );
    }
    return keys.index(this.#indexKeyName(), this.#searchable(value), this.#path);
  }

  /** Adds this column, and the row if there is one, to the message of one of our errors. */
  located(error: unknown, row?: Row): unknown {
    if (!(error instanceof StuckError)) return error;
    const id = row?.[this.#idColumn];
    const where = quote(this.#path) + (id === undefined ? '' : ` of row ${quote(id)}`);
    const located = new StuckError(error.code, `${where}: ${error.message}`, { cause: error });
    // With its other fields, such as the `status` that Express answers with.
    return Object.assign(located, error);
  }

  async #seal(keys: Keys, row: Row, plaintext: string | Uint8Array): Promise<string> {
    const bound = Buffer.concat([this.#binding, this.#idOf(row)]);
    const blob = await this.#newestKey(keys, row).encrypt(Buffer.from(plaintext), bound);
    return PREFIX + blob.toString('base64url');
  }

  async #open(keys: Keys, row: Row, isBackfill = false): Promise<Opened> {
    const stored = row[this.name];
    const text = asText(stored);
    const format = typeof text === 'string' ? ANY_PREFIX.exec(text) : null;
    if (!format) return this.#unencrypted(stored, isBackfill);

    checkFormat('The value', Number(format[1]), FORMAT);
    const blob = Buffer.from(format.input.slice(PREFIX.length), 'base64url');
    // parseBlob refuses a blob from encryptFor, which anyone could have made.
    const parsed = parseBlob(blob);
    const bound = Buffer.concat([parsed.header, this.#binding, this.#idOf(row)]);
    // Otherwise whoever has any key of this login could forge a value, or have a re-encryption
    // move one to their own key by changing the row's owner.
    const names = [this.#key, this.#options.previousKey ?? []]
      .flat()
      .map((key) => nameFor(key, row));
    return firstToDecrypt(onlyNamed(await keys.keysFor([parsed]), names), async (key) => {
      const plaintext = await key.cipher().decrypt(parsed.sealed, bound);
      if (plaintext) return { plaintext: toBuffer(plaintext), key };
      const message = 'The value was changed, or is from another table, column or row.';
      throw new StuckError('ERR_STUCK_DECRYPT', message);
    });
  }

  #unencrypted(stored: unknown, isBackfill: boolean): Opened {
    if (!isBackfill && !this.#options.allowUnencrypted) {
      const message = 'The value is not encrypted. Set allowUnencrypted until backfill() has run.';
      throw new StuckError('ERR_STUCK_BLOB', message);
    }
    // Text stays as it is, since parsing and writing it could round a number in it.
    const isText = isWellFormed(stored) || Number.isFinite(stored) || typeof stored === 'bigint';
    // Bytes that a database has turned into text, such as "\x6869", are not those bytes.
    const isKept = isText && this.#options.type !== 'bytes';
    return { plaintext: Buffer.from(isKept ? String(stored) : this.#encode(stored)) };
  }

  #newestKey(keys: Keys, row: Row): Key {
    return keys.get(nameFor(this.#key, row));
  }

  #idOf(row: Row): Buffer {
    const id = row[this.#idColumn];
    // Drivers give one integer as a number, a bigint or text, so all three bind alike.
    if ((isWellFormed(id) && id !== '') || Number.isSafeInteger(id) || typeof id === 'bigint') {
      return Buffer.from(String(id));
    }
    throw new StuckError(
      'ERR_STUCK_OPTION',
      `The row needs its ${quote(this.#idColumn)}, as text or an integer, since the value is bound ` +
        'to it. Select it, or choose it before the insert, for example with crypto.randomUUID().',
    );
  }

  #encode(value: unknown): string | Uint8Array {
    return this.#codec.encode(value) ?? this.#refuseType('ERR_STUCK_OPTION');
  }

  #decode(plaintext: Buffer): unknown {
    const value = this.#codec.decode(plaintext);
    return value === undefined ? this.#refuseType('ERR_STUCK_BLOB') : value;
  }

  #refuseType(code: 'ERR_STUCK_OPTION' | 'ERR_STUCK_BLOB'): never {
    throw new StuckError(
      code,
      `The value must be ${this.#codec.expected}, or the column needs another type.`,
    );
  }

  #indexKeyName(): string {
    if (this.#options.index !== undefined) return this.#options.index;
    throw new StuckError('ERR_STUCK_OPTION', 'The column has no index, so it cannot be searched.');
  }

  #searchable(value: unknown): string | Uint8Array {
    const encoded = this.#encode(value);
    if (!this.#options.ignoreCase) return encoded;
    // Which of its two small forms a capital sigma gets depends on the letters around it.
    return String(encoded).toLowerCase().replaceAll('ς', 'σ').normalize('NFC');
  }

  /** The first of `search`'s tokens, without the work for the older versions. */
  async #token(keys: Keys, value: unknown): Promise<string> {
    const key = keys.get(this.#indexKeyName());
    const input = Buffer.concat([this.#indexLabel, Buffer.from(this.#searchable(value))]);
    return writeIndexToken(key, await key.mac(input));
  }

  /** A token from a later rotation must not be put back under the version that this login knows. */
  async #renewedToken(keys: Keys, value: unknown, stored: unknown): Promise<string> {
    const [made, newest] = [keyOfIndexToken(stored), keys.get(this.#indexKeyName())];
    if (made?.id === newest.id && made.version > newest.version) await keys.keysFor([made]);
    return this.#token(keys, value);
  }
}

/** A binary column gives our text back as bytes, in a type that depends on the driver. */
function asText(stored: unknown): unknown {
  if (isAnyArrayBuffer(stored)) return Buffer.from(stored).toString('latin1');
  return isUint8Array(stored) ? toBuffer(stored).toString('latin1') : stored;
}

function nameFor(key: KeyName, row: Row): string {
  return typeof key === 'string' ? key : key(row);
}
