import { html, type Html } from '../../html/html';
import { isAccountId, shortId } from '../accounts/account';
import {
  administerAccounts,
  type AccountPage,
  type BrokerAccounts,
} from '../accounts/administration';
import type { AccountSummary } from '../accounts/description';
import { FILTER_NAMES, type AccountListOptions } from '../accounts/search';
import type { Site } from '../site';
import { minuteOf, table } from '../web/components';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';

const FILTERS = { suspended: 'Suspended', erased: 'Erased', administrator: 'Administrators' };

const STATES: Record<AccountSummary['state'], string> = {
  active: 'Active',
  suspended: 'Suspended',
  merging: 'Being merged',
  merged: 'Merged',
  erasing: 'Being erased',
  erased: 'Erased',
};

/** `broker.accounts`, in the name of the administrator who is logged in. */
export function accountsFor({ site, session }: UserVisit): BrokerAccounts {
  return administerAccounts({ core: site.core, actor: session.account }, site);
}

export function accountLink(site: Site, id: string): Html | string {
  return isAccountId(id)
    ? html`<a href="${site.path('/portal/account', { id })}"><code>${shortId(id)}</code></a>`
    : id;
}

export function titleOf({ id, label }: AccountSummary): string {
  return label ?? `Account ${shortId(id)}`;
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
  const { accounts, next, anywhere } = await pageOf(accountsFor(visit), {
    search,
    only,
    anywhere: query.has('anywhere'),
    after: query.get('after') ?? undefined,
  });
  const path = (more: { anywhere?: string; after?: string }): string =>
    site.path('/portal/accounts', { search, only, anywhere: anywhere ? '1' : undefined, ...more });
  const rows = accounts.map((account) => {
    const { id, state, credentials } = account;
    const link = (text: string): Html =>
      html`<a href="${site.path('/portal/account', { id })}">${text}</a>`;
    const waysIn = credentials.map(
      ({ service, label }) =>
        html`<div>
          ${site.services.get(service)?.name ?? service}${label && label !== account.label && html`: ${link(label)}`}
        </div>`,
    );
    const usedAt = credentials
      .map((each) => each.usedAt)
      .sort()
      .at(-1);
    return [
      link(titleOf(account)),
      waysIn,
      html`<code>${shortId(id)}</code>`,
      STATES[state],
      usedAt && state !== 'erased' && minuteOf(usedAt),
    ];
  });
  const options = FILTER_NAMES.map((name) =>
    name === only
      ? html`<option value="${name}" selected>${FILTERS[name]}</option>`
      : html`<option value="${name}">${FILTERS[name]}</option>`,
  );
  const content = html`<section>
    <form role="search">
      <label>Name, address, NameID or id<input name="search" value="${search}" /></label>
      <div class="fields">
        <label
          >Show<select name="only">
            <option value="">Everybody</option>
            ${options}
          </select></label
        >
        <p><button class="plain">Search</button></p>
      </div>
    </form>
    ${table(['Person', 'Ways to log in', 'Account', 'State', 'Last login'], rows, next ? 'Nobody on this page matches.' : 'Nobody matches.')}
    ${next && html`<p><a href="${path({ after: next })}">Next page</a></p>`}
    ${search && !anywhere && html`<p><a href="${path({ anywhere: '1' })}">Look for it anywhere in their attributes</a></p>`}
  </section>`;
  sendPage(visit, 'People', content);
}
