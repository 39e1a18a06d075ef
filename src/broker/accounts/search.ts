// Finds accounts through the indexes. Each hit is checked against the account itself.
import { quote, StuckError } from '../../errors';
import type { KeyringCore } from '../../keyring/core';
import { addressesOf, folded, wordsIn, wordsOf } from '../../keyring/indexes/entries';
import type { Hit } from '../../keyring/indexes/indexes';
import { checkOptionNames } from '../../options';
import { isAccountId, isErased, isSuspended, type Account } from './account';
import { accountIds, Transaction } from './transaction';

/** Which text may be the start of an id. */
const ID_STARTS = {
  /** A typing error must not name somebody else. */
  toName: /^[\da-f]{8,}$/,
  /** A short number may be the staff number of somebody who has no account. */
  toFind: /^(?!\d{1,7}$)[\da-f]{4,}$/,
  toSearch: /^[\da-f]{4,}$/,
};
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
  /** Looks for `search` inside any word of any attribute. No index serves this, so each page looks at ten times `limit` accounts. */
  readonly anywhere?: boolean;
  /** Only such accounts. */
  readonly only?: 'suspended' | 'erased' | 'administrator';
  /** From 1 to 1,000. Default: 50. A search may give fewer, and still have a next page. */
  readonly limit?: number;
  /** `next` of the page before. */
  readonly after?: string;
}

/**
 * Those with this NameID, then this subject, then an id that starts so, then this address, which its user
 * may have chosen. Among equals the oldest comes first. A whole id finds only its account.
 */
export async function findAccounts(
  core: KeyringCore,
  text: string,
  idStart = ID_STARTS.toFind,
): Promise<Account[]> {
  if (typeof text !== 'string' || text.trim() === '')
    throw new StuckError('ERR_STUCK_OPTION', 'Name the user by an address, a NameID or an id.');
  const transaction = new Transaction(core);
  // Or somebody could take another's id as their address, and nothing would name that account alone.
  const byId = await transaction.account(text);
  if (byId) return [byId];

  const known: Account[] = [];
  for await (const { target } of core.indexes.find('person', folded(text))) {
    const account = await transaction.account(target);
    if (account && isKnownAs(account, text) && known.push(account) === MAX_FOUND) break;
  }
  known.sort((a, b) => createdAt(a).localeCompare(createdAt(b)));
  const ids = [
    ...(await core.indexes.targets('name-id', text)),
    ...known.filter((account) => hasSubject(account, text)).map(({ id }) => id),
  ];
  const isIdStart = (ids.length + known.length === 0 ? idStart : ID_STARTS.toName).test(text);
  for await (const id of isIdStart ? accountIds(core, { start: text }) : [])
    if (ids.push(id) >= MAX_FOUND) break;

  const found = [];
  for (const id of new Set([...ids, ...known.map((each) => each.id)]))
    found.push(await transaction.account(id));
  return found.filter((account) => account !== undefined).slice(0, MAX_FOUND);
}

/** The one account that `text` names, if there is one. It refuses text that names several. */
export async function accountNamed(core: KeyringCore, text: string): Promise<Account | undefined> {
  const [account, ...others] = await findAccounts(core, text, ID_STARTS.toName);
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
      'Give at least 8 digits of an id.',
  );
}

export async function listAccounts(
  core: KeyringCore,
  options: AccountListOptions = {},
): Promise<{ accounts: Account[]; next?: string }> {
  const { search, anywhere, only, limit, after } = parseListOptions(options);
  const isWanted = only ? FILTERS[only] : (each: Account) => each.credentials.length > 0;
  const indexed = anywhere ? '' : search;
  const named = indexed && !after ? await findAccounts(core, indexed, ID_STARTS.toSearch) : [];
  const exact = named.filter(isWanted);
  if (exact.length > 0 && exact.length <= limit) return { accounts: exact };
  const words = wordsIn(indexed).slice(0, MAX_WORDS);
  if (indexed && words.length === 0) return { accounts: [] };
  const matches = (account: Account): boolean =>
    anywhere ? hasAnywhere(account, search) : hasWords(account, words);

  const found = new Map<string, Account>();
  let [reads, last] = [0, ''];
  for await (const { target, position } of candidates(core, words, only, after, limit + 1)) {
    if (found.size === limit || reads++ === limit * READS_PER_ROW)
      return { accounts: [...found.values()], next: Buffer.from(last).toString('base64url') };
    const account = await new Transaction(core).account(target);
    if (account && isWanted(account) && matches(account)) found.set(target, account);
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
function isKnownAs(account: Account, text: string): boolean {
  const addresses = account.credentials.flatMap(addressesOf).map(folded);
  return hasSubject(account, text) || addresses.includes(folded(text));
}

function hasSubject({ credentials }: Account, text: string): boolean {
  return credentials.some(({ subject }) => subject === text);
}

function createdAt({ credentials: [first] }: Account): string {
  return first?.createdAt ?? '';
}

function hasAnywhere({ id, credentials }: Account, text: string): boolean {
  const known = credentials.flatMap(({ subject, name, statements }) => [
    subject,
    name,
    ...statements.flatMap(({ attributes }) => Object.values(attributes)),
  ]);
  return folded([id, ...known].join(' ')).includes(folded(text));
}

function hasWords({ credentials }: Account, words: readonly string[]): boolean {
  const known = credentials.flatMap(wordsOf);
  return words.every((word) => known.some((each) => each.startsWith(word)));
}

function parseListOptions(
  options: AccountListOptions,
): AccountListOptions & { search: string; limit: number } {
  checkOptionNames(options, ['search', 'anywhere', 'only', 'limit', 'after'], 'list');
  const { search = '', anywhere = false, only, limit = 50, after } = options;
  const refuse = (problem: string): StuckError => new StuckError('ERR_STUCK_OPTION', problem);
  if (typeof search !== 'string') throw refuse('search must be a string.');
  if (typeof anywhere !== 'boolean') throw refuse('anywhere must be true or false.');
  if (only !== undefined && !FILTER_NAMES.includes(only))
    throw refuse(`only must be one of: ${FILTER_NAMES.join(', ')}.`);
  if (!Number.isInteger(limit) || limit < 1 || limit > 1000)
    throw refuse('limit must be a whole number from 1 to 1000.');
  const position = typeof after === 'string' ? Buffer.from(after, 'base64url').toString() : after;
  if (position !== undefined && !isAccountId(position) && !/^[\w-]+ [\w-]+ [\w-]+$/.test(position))
    throw refuse('after must be the `next` of an earlier page.');
  return { search: search.trim(), anywhere, only, limit, after: position };
}
