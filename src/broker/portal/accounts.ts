import { html, type Html } from '../../html/html';
import { shortId } from '../accounts/account';
import {
  administerAccounts,
  type AccountPage,
  type BrokerAccounts,
} from '../accounts/administration';
import type { AccountSummary } from '../accounts/description';
import { FILTER_NAMES, type AccountListOptions } from '../accounts/search';
import type { Site } from '../site';
import { badge, minuteOf, pager, table, type Tone } from '../web/components';
import { field } from '../web/controls';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';
import { personLink, personOf } from './names';
import { searchForm } from './search-form';

const PAGE = '/portal/accounts';
const FILTERS = { suspended: 'Suspended', erased: 'Erased', administrator: 'Administrators' };

const STATES: Record<AccountSummary['state'], [string, Tone]> = {
  active: ['Active', 'good'],
  suspended: ['Suspended', 'warning'],
  merging: ['Being merged', 'info'],
  merged: ['Merged', 'neutral'],
  erasing: ['Being erased', 'danger'],
  erased: ['Erased', 'neutral'],
};

/** `broker.accounts`, in the name of the administrator who is logged in. */
export function accountsFor({ site, session }: UserVisit): BrokerAccounts {
  return administerAccounts({ core: site.core, actor: session.account }, site);
}

export function badgesOf({ state, administersAt }: AccountSummary): Html {
  return html`${badge(...STATES[state])} ${administersAt && badge('Administrator', 'info')}`;
}

export function lastLoginOf({ state, credentials }: AccountSummary): Html | undefined {
  const usedAt = credentials
    .map((each) => each.usedAt)
    .sort()
    .at(-1);
  return usedAt && state !== 'erased' ? minuteOf(usedAt) : undefined;
}

/** If the indexes know nobody, it looks anywhere in the first hundred accounts, which in a small broker are all. */
async function pageOf(
  accounts: BrokerAccounts,
  options: AccountListOptions,
): Promise<AccountPage & Pick<AccountListOptions, 'anywhere'>> {
  const { search, anywhere, after } = options;
  const page = await accounts.list(options);
  if (!search || anywhere || after || page.next || page.accounts.length > 0)
    return { ...page, anywhere };
  const first = await accounts.list({ ...options, anywhere: true, limit: 10 });
  return first.accounts.length > 0 ? { ...first, anywhere: true } : page;
}

export async function listAccounts(visit: UserVisit): Promise<void> {
  const { site, query } = visit;
  const search = query.get('search') ?? '';
  const only = FILTER_NAMES.find((each) => each === query.get('only'));
  const after = query.get('after') ?? undefined;
  const { accounts, next, anywhere } = await pageOf(accountsFor(visit), {
    search,
    only,
    anywhere: query.has('anywhere'),
    after,
  });
  const path = (more: { anywhere?: string; after?: string }): string =>
    site.path(PAGE, { search, only, anywhere: anywhere ? '1' : undefined, ...more });
  const options = [
    ['', 'Everybody'] as const,
    ...FILTER_NAMES.map((name) => [name, FILTERS[name]] as const),
  ];
  const fields = [
    field({ name: 'search', label: 'Name, address, NameID or id', value: search }),
    field({ name: 'only', label: 'Show', value: only, options }),
  ];
  const rows = accounts.map((account) => rowOf(site, account));
  const content = html`<section>
    ${searchForm(site, fields, !!(search || only) && PAGE)}
    ${table(['Person', 'Ways to log in', 'State', 'Last login', 'Account'], rows, next ? 'Nobody on this page matches.' : 'Nobody matches.')}
    ${pager(
      [
        ['First page', after && path({})],
        ['Next page', next && path({ after: next })],
      ],
      search &&
        !anywhere &&
        html`<a href="${path({ anywhere: '1' })}">Look for it anywhere in their attributes</a>`,
    )}
  </section>`;
  sendPage(visit, 'People', content, {
    lead: 'Everybody who has logged in. Open a person to see their keys and history.',
  });
}

function rowOf(site: Site, account: AccountSummary): (Html | Html[] | undefined)[] {
  const { id, credentials } = account;
  const waysIn = credentials.map(({ service, label }) => {
    const link =
      label &&
      label !== account.label &&
      html`: <a href="${site.path('/portal/account', { id })}">${label}</a>`;
    return html`<div>${site.services.get(service)?.name ?? service}${link}</div>`;
  });
  return [
    personLink(site, personOf(account)),
    waysIn,
    badgesOf(account),
    lastLoginOf(account),
    html`<code class="whole">${shortId(id)}</code>`,
  ];
}
