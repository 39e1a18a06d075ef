import type { Request } from 'express';
import { quote, StuckError } from '../../errors';
import { ENGLISH, type TextName } from './english';
import { GERMAN } from './german';
import { english, placeholdersIn, Texts } from './texts';

/**
 * Texts under their language's tag, such as `fr` or `de-CH`. Each stands under its name in `englishTexts`.
 * A text of your own, such as a service's name, stands under its English wording.
 */
export type BrokerTexts = Readonly<Record<string, Readonly<Record<string, string>>>>;

/** English is first, and so the default. */
export type Languages = ReadonlyMap<string, Texts>;

const LOOKS_LIKE_A_NAME = /^[a-z]+\.[a-zA-Z]+$/;

export function readLanguages(given: BrokerTexts = {}): Languages {
  const catalogues = new Map<string, BrokerTexts[string]>([
    ['en', {}],
    ['de', GERMAN],
  ]);
  for (const [tag, entries] of entriesOf(given, 'texts')) {
    const language = canonical(tag);
    for (const [name, text] of entriesOf(entries, `texts.${language}`)) check(language, name, text);
    catalogues.set(language, { ...catalogues.get(language), ...entries });
  }
  return new Map(
    [...catalogues].map(([tag, entries]) => {
      const general = catalogues.get(new Intl.Locale(tag).language);
      return [tag, new Texts(tag, { ...catalogues.get('en'), ...general, ...entries })];
    }),
  );
}

/** By `Accept-Language`. Each of the browser's wishes is tried as it is, and then without its region (RFC 4647 §3.4). */
export function chooseLanguage(languages: Languages, req: Request): Texts {
  const ours = [...languages.values()];
  const find = (wish: string): Texts | undefined => {
    const [general] = wish.split('-');
    return (
      ours.find(({ language }) => language.toLowerCase() === wish) ??
      ours.find(({ language }) => language === general) ??
      ours.find(({ language }) => language.startsWith(`${general}-`))
    );
  };
  const chosen = req
    .acceptsLanguages()
    .map((wish) => find(wish.toLowerCase()))
    .find(Boolean);
  return chosen ?? ours[0] ?? english;
}

function entriesOf<Value>(given: Readonly<Record<string, Value>>, what: string): [string, Value][] {
  if (Object(given) !== given || Array.isArray(given)) throw invalid(`${what} must be an object`);
  return Object.entries(given);
}

function canonical(tag: string): string {
  try {
    return new Intl.Locale(tag).baseName;
  } catch {
    throw invalid(`texts has ${quote(tag)}, which is not a language tag such as fr or pt-BR`);
  }
}

function check(language: string, name: string, text: unknown): void {
  const where = `${quote(name)} in texts.${language}`;
  if (typeof text !== 'string' || text.trim() === '') throw invalid(`${where} must be text`);
  if (!LOOKS_LIKE_A_NAME.test(name)) return;
  if (!Object.hasOwn(ENGLISH, name)) throw invalid(`${where} is not the name of a text`);
  const [wanted, found] = [ENGLISH[name as TextName], text].map((each) =>
    [...new Set(placeholdersIn(each))]
      .sort()
      .map((one) => `{${one}}`)
      .join(', '),
  );
  if (wanted !== found)
    throw invalid(
      `${where} must have ${wanted ? `the placeholders ${wanted}, and no others` : 'no placeholders'}`,
    );
}

function invalid(problem: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `The broker's option is wrong: ${problem}.`);
}
