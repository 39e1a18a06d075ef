import { resolve } from 'node:path';
import { quote, StuckError } from '../../errors';

/** A value in the configuration file. Its errors say where it stands, and never show it. */
export class Field {
  readonly value: unknown;
  readonly path: string;
  /** That of the configuration file. */
  readonly folder: string;

  constructor(value: unknown, path: string, folder: string) {
    this.value = value;
    this.path = path;
    this.folder = folder;
  }

  refuse(problem: string): StuckError {
    return new StuckError('ERR_STUCK_OPTION', `${this.path || 'The configuration'} ${problem}.`);
  }

  /** Checks that this is an object with no other fields than `names`. */
  object<Name extends string>(...names: Name[]): Record<Name, Field> {
    const { value } = this;
    if (typeof value !== 'object' || value === null || Array.isArray(value)) {
      throw this.#mustBe(`an object with ${names.join(', ')}`);
    }
    const unknown = Object.keys(value).find((name) => !names.includes(name as Name));
    if (unknown !== undefined)
      throw this.refuse(`has no field ${quote(unknown)}. It takes ${names.join(', ')}`);
    const fields = names.map((name) => {
      const path = this.path ? `${this.path}.${name}` : name;
      return [name, new Field((value as Record<string, unknown>)[name], path, this.folder)];
    });
    return Object.fromEntries(fields) as Record<Name, Field>;
  }

  /** An object with exactly one of `names`. */
  oneOf<Name extends string>(...names: Name[]): [Name, Field] {
    const fields = this.object(...names);
    const [name, ...more] = names.filter((each) => fields[each].value !== undefined);
    if (!name || more.length > 0) throw this.refuse(`must have one of ${names.join(', ')}`);
    return [name, fields[name]];
  }

  /** The fields of an object whose names are the operator's to choose. */
  entries(): [string, Field][] {
    const { value } = this;
    if (typeof value !== 'object' || value === null || Array.isArray(value))
      throw this.#mustBe('an object');
    return Object.entries(this.object(...Object.keys(value)));
  }

  list(): Field[] {
    if (!Array.isArray(this.value)) throw this.#mustBe('a list');
    return this.value.map((each, index) => new Field(each, `${this.path}[${index}]`, this.folder));
  }

  text(): string {
    if (typeof this.value !== 'string' || this.value.trim() === '') throw this.#mustBe('text');
    return this.value;
  }

  count(): number {
    if (!Number.isInteger(this.value) || (this.value as number) < 1)
      throw this.#mustBe('a whole number from 1');
    return this.value as number;
  }

  flag(): boolean {
    if (typeof this.value !== 'boolean') throw this.#mustBe('true or false');
    return this.value;
  }

  /** Relative to the configuration file. */
  file(): string {
    return resolve(this.folder, this.text());
  }

  /** Nothing if the field is left out. */
  get optional(): this | undefined {
    return this.value === undefined ? undefined : this;
  }

  #mustBe(what: string): StuckError {
    return this.refuse(
      this.value === undefined ? `is missing. It must be ${what}` : `must be ${what}`,
    );
  }
}
