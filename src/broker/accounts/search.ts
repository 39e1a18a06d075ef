// Finds accounts through the indexes. Each hit is checked against the account itself.
import { quote, StuckError } from '../../errors';
import type { KeyringCore } from '../../keyring/core';
import { addressesOf, folded, wordsIn, wordsOf } from '../../keyring/indexes/entries';
import type { Hit } from '../../keyring/indexes/indexes';
import { checkOptionNames } from '../../options';
import { isAccountId, isErased, isSuspended, type Account } from './account';
import { accountIds, Transaction } from './transaction';

/** A search takes fewer digits of an id than a change does, where a typing error must not name somebody else. */
const MIN_DIGITS = { toFind: 4, toName: 8 };
const MAX_FOUND = 100;
const MAX_WORDS = 8;
/** One page reads at most this many accounts for each that it may show. */
const READS_PER_ROW = 10;

const FILTERS = {
  suspended: (account: Account) => isSuspended(account) && !isErased(account),
  erased: isErased,
  administrator: ({ role }: Account) => !!role,
};
export const FILTER_NAMES = Object.keys(FILTERS) as (keyof typeof FILTERS)[];

export interface AccountListOptions {
  /** Whatever `find` takes. If nobody has that, words that begin the words of a name, address or subject. */
  readonly search?: string;
  /** Only such accounts. */
  readonly only?: 'suspended' | 'erased' | 'administrator';
  /** From 1 to 1,000. Default: 50. A search may give fewer, and still have a next page. */
  readonly limit?: number;
  /** `next` of the page before. */
  readonly after?: string;
}

/** Those with this address, subject or NameID, or with an id that starts so. A whole id finds only its account. */
export async function findAccounts(
  core: KeyringCore,
  text: string,
  minDigits = MIN_DIGITS.toFind,
): Promise<Account[]> {
  if (typeof text !== 'string' || text.trim() === '')
    throw new StuckError('ERR_STUCK_OPTION', 'Name the user by an address, a NameID or an id.');
  const transaction = new Transaction(core);
  // Or somebody could take another's id as their address, and nothing would name that account alone.
  const byId = await transaction.account(text);
  if (byId) return [byId];

  const found = new Map<string, Account>();
  const isStart = text.length >= minDigits && /^[\da-f]+$/.test(text);
  for await (const id of isStart ? accountIds(core, { start: text }) : []) {
    const account = await transaction.account(id);
    if (account && found.set(id, account).size === MAX_FOUND) break;
  }
  for await (const { target } of core.indexes.find('person', folded(text))) {
    if (found.size === MAX_FOUND) break;
    const account = await transaction.account(target);
    if (account && isKnownAs(account, text)) found.set(target, account);
  }
  for (const id of await core.indexes.targets('name-id', text)) {
    const account = await transaction.account(id);
    if (account) found.set(id, account);
  }
  return [...found.values()];
}

/** The one account that `text` names, if there is one. It refuses text that names several. */
export async function accountNamed(core: KeyringCore, text: string): Promise<Account | undefined> {
  const [account, ...others] = await findAccounts(core, text, MIN_DIGITS.toName);
  if (!account || others.length === 0) return account;
  const ids = [account, ...others].slice(0, 10).map(({ id }) => id);
  throw new StuckError(
    'ERR_STUCK_ACCOUNT_AMBIGUOUS',
    `${quote(text)} names several accounts, so nothing was done. Give one of their ids: ${ids.join(', ')}.`,
  );
}

export function unknownAccount(text: string): never {
  throw new StuckError(
    'ERR_STUCK_ACCOUNT_UNKNOWN',
    `There is no such account: nobody has the address, NameID or id ${quote(text)}. ` +
      `Give at least ${MIN_DIGITS.toName} digits of an id.`,
  );
}

export async function listAccounts(
  core: KeyringCore,
  options: AccountListOptions = {},
): Promise<{ accounts: Account[]; next?: string }> {
  const { search, only, limit, after } = parseListOptions(options);
  const isWanted = only ? FILTERS[only] : (each: Account) => each.credentials.length > 0;
  const exact = search && !after ? (await findAccounts(core, search)).filter(isWanted) : [];
  if (exact.length > 0 && exact.length <= limit) return { accounts: exact };
  const words = wordsIn(search).slice(0, MAX_WORDS);
  if (search && words.length === 0) return { accounts: [] };

  const found = new Map<string, Account>();
  let [reads, last] = [0, ''];
  for await (const { target, position } of candidates(core, words, only, after, limit + 1)) {
    if (found.size === limit || reads++ === limit * READS_PER_ROW)
      return { accounts: [...found.values()], next: Buffer.from(last).toString('base64url') };
    const account = await new Transaction(core).account(target);
    if (account && isWanted(account) && hasWords(account, words)) found.set(target, account);
    last = position;
  }
  return { accounts: [...found.values()] };
}

async function* candidates(
  core: KeyringCore,
  words: readonly string[],
  only: string | undefined,
  from: string | undefined,
  pageSize: number,
): AsyncGenerator<Hit> {
  if (words.length > 0)
    yield* core.indexes.find('word', await rarest(core, words, from, pageSize), { from, pageSize });
  else if (only) yield* core.indexes.find('account-is', only, { from, pageSize });
  else {
    for await (const id of accountIds(core, { after: from, pageSize }))
      yield { target: id, position: id };
  }
}

/** The word to search the index for: the one with the fewest hits on its first page, and on later pages the same one. */
async function rarest(
  { indexes }: KeyringCore,
  words: readonly string[],
  from: string | undefined,
  pageSize: number,
): Promise<string> {
  let best = { word: words[0] ?? '', count: Infinity };
  if (from) return words.find((word) => indexes.isPositionOf('word', word, from)) ?? best.word;
  for (const word of words.length > 1 ? words : []) {
    const hits = indexes.find('word', word, { pageSize });
    let count = 0;
    while (count < Math.min(pageSize, best.count) && !(await hits.next()).done) count++;
    if (count < best.count) best = { word, count };
  }
  return best.word;
}

/** An address in any case, and a subject exactly. */
function isKnownAs({ credentials }: Account, text: string): boolean {
  return credentials.some(
    (each) => each.subject === text || addressesOf(each).map(folded).includes(folded(text)),
  );
}

function hasWords({ credentials }: Account, words: readonly string[]): boolean {
  const known = credentials.flatMap(wordsOf);
  return words.every((word) => known.some((each) => each.startsWith(word)));
}

function parseListOptions(
  options: AccountListOptions,
): AccountListOptions & { search: string; limit: number } {
  checkOptionNames(options, ['search', 'only', 'limit', 'after'], 'list');
  const { search = '', only, limit = 50, after } = options;
  const refuse = (problem: string): StuckError => new StuckError('ERR_STUCK_OPTION', problem);
  if (typeof search !== 'string') throw refuse('search must be a string.');
  if (only !== undefined && !FILTER_NAMES.includes(only))
    throw refuse(`only must be one of: ${FILTER_NAMES.join(', ')}.`);
  if (!Number.isInteger(limit) || limit < 1 || limit > 1000)
    throw refuse('limit must be a whole number from 1 to 1000.');
  const position = typeof after === 'string' ? Buffer.from(after, 'base64url').toString() : after;
  if (position !== undefined && !isAccountId(position) && !/^[\w-]+ [\w-]+ [\w-]+$/.test(position))
    throw refuse('after must be the `next` of an earlier page.');
  return { search: search.trim(), only, limit, after: position };
}
