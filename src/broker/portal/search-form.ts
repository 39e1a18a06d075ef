// The search fields of the lists. They take a name, and find the id that it stands for.
import { html, type Html, type HtmlValue } from '../../html/html';
import { summaryOf } from '../accounts/description';
import { findAccounts, listAccounts } from '../accounts/search';
import { newestSettings } from '../applications/applications';
import { findApplications } from '../applications/search';
import type { Site } from '../site';
import { notice } from '../web/components';
import { field } from '../web/controls';
import { denied, type Visit } from '../web/visit';

const MAX_CHOICES = 8;

interface Choice {
  readonly id: string;
  /** An erased person has none. */
  readonly name?: string;
  /** Tells it from another of that name. */
  readonly hint: string;
}

/** What was typed into one field, and all that it may mean. */
export interface Named {
  readonly parameter: string;
  readonly text: string;
  readonly choices: readonly Choice[];
}

export async function personIn({ site, query }: Visit, parameter: string): Promise<Named> {
  const text = query.get(parameter)?.trim() ?? '';
  // `find` also knows the accounts that have no credential left.
  const exact = text ? await findAccounts(site.core, text) : [];
  const accounts =
    text && exact.length === 0
      ? (await listAccounts(site.core, { search: text, limit: MAX_CHOICES })).accounts
      : exact.slice(0, MAX_CHOICES);
  const choices = accounts.map(summaryOf).map((account) => ({
    id: account.id,
    name: account.label,
    hint: [
      ...new Set(
        account.credentials.map(({ service }) => site.services.get(service)?.name ?? service),
      ),
    ].join(', '),
  }));
  return { parameter, text, choices };
}

export async function applicationIn({ site, query }: Visit, parameter: string): Promise<Named> {
  const text = query.get(parameter)?.trim() ?? '';
  const found = text ? await findApplications(site, text, MAX_CHOICES) : [];
  const choices = found.map((each) => ({
    id: each.entityId,
    name: (each.approved ?? newestSettings(each)).name,
    hint: each.entityId,
  }));
  return { parameter, text, choices };
}

/** Text that names nothing stands for itself, as an actor may be a shell's user. */
export function idOf({ text, choices }: Named): string | undefined {
  if (choices.length > 1) throw denied(`“${text}” has several matches. Search, and choose one.`);
  return choices[0]?.id ?? (text || undefined);
}

export function namedField(
  { parameter, text, choices }: Named,
  label: string,
  placeholder: string,
): Html {
  // A link gives an id, which says nothing to the reader.
  const value = choices.find(({ id }) => id === text)?.name ?? text;
  return field({ name: parameter, label, value, attributes: html`placeholder="${placeholder}"` });
}

/** Asks about the first field that has several matches, if there is one. */
export function whichOne(
  { site, query }: Visit,
  page: string,
  fields: readonly Named[],
): Html | undefined {
  const { parameter = '', text, choices } = fields.find((each) => each.choices.length > 1) ?? {};
  if (!choices) return undefined;
  const items = choices.map(({ id, name, hint }) => {
    const href = site.path(page, { ...Object.fromEntries(query), [parameter]: id });
    return html`<li><a href="${href}">${name ?? id}</a> <span class="quiet">${hint}</span></li>`;
  });
  const more = choices.length === MAX_CHOICES && ' There may be more, so type more of the name.';
  return notice(
    html`<p>Which “${text}” do you mean?${more}</p>
      <ul>
        ${items}
      </ul>`,
  );
}

/** @param clear The list's own page, if there is a search to clear. */
export function searchForm(
  { path }: Pick<Site, 'path'>,
  fields: HtmlValue,
  clear?: string | false,
): Html {
  return html`<form role="search" class="toolbar search">
    ${fields}
    <div class="actions">
      <button>Search</button>${clear && html`<a href="${path(clear)}">Clear</a>`}
    </div>
  </form>`;
}
