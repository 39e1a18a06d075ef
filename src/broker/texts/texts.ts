import { html, type Html, type HtmlValue } from '../../html/html';
import { ENGLISH, type TextName } from './english';

export type Values = Readonly<Record<string, string | number>>;

const PLACEHOLDER = /\{(\w+)\}/;
const NAME_OF = new Map(Object.entries(ENGLISH).map(([name, text]) => [text, name as TextName]));

/** The catalogue's name for an English text that has no placeholders. */
export function nameOfText(english: string): TextName | undefined {
  return NAME_OF.get(english);
}

export function placeholdersIn(text: string): string[] {
  return text.split(PLACEHOLDER).filter((_, at) => at % 2 === 1);
}

/** The pages' texts in one language. What it lacks is in English. */
export class Texts {
  readonly language: string;
  readonly #entries: ReadonlyMap<string, string>;
  #dates: Intl.DateTimeFormat | undefined;

  constructor(language: string, entries: Readonly<Record<string, string>> = {}) {
    this.language = language;
    this.#entries = new Map(Object.entries(entries));
  }

  say(name: TextName, values: Values = {}): string {
    return this.#filled(name, values).join('');
  }

  /** The same, for values that are markup. The text itself is escaped. */
  markup(name: TextName, values: Readonly<Record<string, HtmlValue>>): Html {
    return html`${this.#filled(name, values)}`;
  }

  /** What a service says, such as its name or a field's label. Services speak English, and know no languages. */
  translate(english: string): string {
    return this.#entries.get(english) ?? this.#entries.get(nameOfText(english) ?? '') ?? english;
  }

  /** The day in UTC, since we do not know the reader's time zone. */
  day(time: string | number): string {
    this.#dates ??= new Intl.DateTimeFormat(this.language, { dateStyle: 'long', timeZone: 'UTC' });
    return this.#dates.format(new Date(time));
  }

  #filled<Value>(name: TextName, values: Readonly<Record<string, Value>>): (string | Value)[] {
    const parts = (this.#entries.get(name) ?? ENGLISH[name]).split(PLACEHOLDER);
    return parts.map((part, at) => (at % 2 === 0 ? part : (values[part] ?? '')));
  }
}

export const english = new Texts('en');
