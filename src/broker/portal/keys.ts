// The list of keys. No page or export has a key's bytes.
import { StuckError } from '../../errors';
import { html, type Html } from '../../html/html';
import type { KeyFilter } from '../../keyring/key-filter';
import type { KeyState } from '../../keyring/key-record';
import { ownerParts, type KeyOwner, type KeyRef } from '../../keyring/key-ref';
import { listKeys, type KeyDescription, type KeyPage } from '../../keyring/listing';
import type { Problem } from '../../keyring/scan';
import type { Site } from '../site';
import { badge, minuteOf, pager, problem, table, type Tone } from '../web/components';
import { field, type Fields } from '../web/controls';
import { sendPage } from '../web/layout';
import { denied, type UserVisit } from '../web/visit';
import { downloadLinks, sendDownload } from './download';
import { Names } from './names';
import {
  applicationIn,
  idOf,
  namedField,
  personIn,
  searchForm,
  whichOne,
  type Named,
} from './search-form';

const PAGE = '/portal/keys';
const PAGE_SIZE = 50;
/** A search that no one index serves ends its page after this many keys, and links to the next. */
const MAX_READ = 250;

const TONES: Record<KeyState, Tone> = {
  active: 'good',
  disabled: 'warning',
  destroyed: 'danger',
  moved: 'neutral',
};

interface Search {
  readonly owner: Named;
  readonly app: Named;
  readonly name: string;
}

export function keyStateBadge(state: KeyState): Html {
  return badge(html`<span class="word">${state}</span>`, TONES[state]);
}

/** How a link or a form names a key. */
export function fieldsOfKey({ name, app, owner }: KeyRef): Fields {
  return { name, app, ...(owner !== 'app' && owner) };
}

/** Shows the keyring's message for an error in what was asked. */
export function asRefusal(error: unknown): never {
  const isInRequest =
    error instanceof StuckError && /^ERR_STUCK_(OPTION|OWNER|KEY_)/.test(error.code);
  throw isInRequest ? denied(error.message) : error;
}

export async function keyTable(
  site: Site,
  names: Names,
  keys: readonly KeyDescription[],
  { empty, hasOwner }: { empty: string; hasOwner: boolean },
): Promise<Html> {
  const rows = keys.map(async (key) => {
    const [newest] = key.versions;
    return [
      html`<a href="${site.path('/portal/key', fieldsOfKey(key))}">${key.name}</a>`,
      await names.applicationLink(key.app),
      ...(hasOwner ? [await names.ownerLink(key.owner)] : []),
      html`<span class="whole"
        >${key.type}<span class="unseen">,</span> ${keyStateBadge(key.state)}</span
      >`,
      newest && html`${newest.version} <span class="help">${minuteOf(newest.createdAt)}</span>`,
    ];
  });
  const headings = [
    'Key',
    'Application',
    ...(hasOwner ? ['Owner'] : []),
    'Type and state',
    'Version',
  ];
  return table(headings, await Promise.all(rows), empty);
}

export async function showKeys(visit: UserVisit): Promise<void> {
  const { site } = visit;
  const search = await searchIn(visit);
  const { owner, app, name } = search;
  const question = whichOne(visit, PAGE, [owner, app]);
  const fields = [
    namedField(owner, 'Owner', 'A person, or service:group'),
    namedField(app, 'Application', 'Name or entity ID'),
    field({
      name: 'name',
      label: 'Key',
      value: name,
      attributes: html`placeholder="Its whole name"`,
    }),
  ];
  const form = searchForm(site, fields, !!(owner.text || app.text || name) && PAGE);
  const content = html`<section>${form} ${question ?? (await results(visit, search))}</section>`;
  sendPage(visit, 'Keys', content, {
    lead: 'Open a key to rotate or disable it. No page or export shows a key’s bytes.',
    actions: !question && downloadLinks(site, `${PAGE}/export`, linkTo(search)),
  });
}

async function results({ site, query }: UserVisit, search: Search): Promise<Html> {
  const after = query.get('after') ?? undefined;
  const { keys, next, problems } = await pageOf(site, search, after, PAGE_SIZE);
  const link = linkTo(search);
  const none = Object.values(link).some(Boolean)
    ? 'No key matches.'
    : 'There are none yet. A key is made at its first login.';
  const empty = next ? `None of these ${MAX_READ} keys matches.` : none;
  return html`${problems.map(({ message }) => problem(message))}
  ${await keyTable(site, new Names(site), keys, { empty, hasOwner: true })}
  ${pager([
    ['First page', after && site.path(PAGE, link)],
    ['Next page', next && site.path(PAGE, { ...link, after: next })],
  ])}`;
}

interface Exported extends Partial<KeyDescription> {
  readonly names?: { application?: string; owner: string; address?: string };
  /** In place of a key whose record is damaged. */
  readonly problem?: Problem;
}

export async function exportKeys(visit: UserVisit): Promise<void> {
  const { site } = visit;
  const search = await searchIn(visit);
  async function* pages(): AsyncGenerator<Exported[], void> {
    let after: string | undefined;
    do {
      const { keys, next, problems } = await pageOf(site, search, after, MAX_READ);
      const [names, page] = [new Names(site), [] as Exported[]];
      for (const key of keys) {
        const [application, owner] = [
          await names.application(key.app),
          await names.owner(key.owner),
        ];
        const [kind, id] = ownerParts(key.owner);
        const person = kind === 'user' ? await names.person(id) : undefined;
        page.push({ ...key, names: { application, owner, address: person?.address } });
      }
      yield [...page, ...problems.map((each) => ({ problem: each }))];
      after = next;
    } while (after);
  }
  await sendDownload<Exported>(visit, {
    name: 'keys',
    pages: pages(),
    columns: {
      key: ({ name }) => name,
      application: ({ names }) => names?.application,
      owner: ({ names }) => names?.owner,
      owner_address: ({ names }) => names?.address,
      type: ({ type }) => type,
      state: ({ state }) => state,
      version: ({ versions }) => versions?.[0]?.version,
      version_made: ({ versions }) => versions?.[0]?.createdAt,
      key_id: ({ id }) => id,
      application_id: ({ app }) => app,
      owner_kind: ({ owner }) => owner && ownerParts(owner)[0],
      owner_id: ({ owner }) => owner && ownerParts(owner)[1],
      problem: (item) => item.problem?.message,
    },
  });
}

async function searchIn(visit: UserVisit): Promise<Search> {
  return {
    owner: await personIn(visit, 'account'),
    app: await applicationIn(visit, 'app'),
    name: visit.query.get('name')?.trim() ?? '',
  };
}

function linkTo({ owner, app, name }: Search): Fields {
  return { account: idOf(owner), app: idOf(app), name };
}

function pageOf(
  site: Site,
  search: Search,
  after: string | undefined,
  limit: number,
): Promise<KeyPage> {
  const { core } = site;
  return core
    .run(async () => listKeys(core, { ...filterOf(site, search), limit, after }, MAX_READ))
    .catch(asRefusal);
}

function filterOf({ services }: Site, search: Search): KeyFilter {
  const [id, app, name] = [idOf(search.owner), idOf(search.app), search.name];
  const isGroup =
    search.owner.choices.length === 0 && (id?.includes(':') || services.has(id ?? ''));
  const owner: KeyOwner | undefined = id ? (isGroup ? { group: id } : { user: id }) : undefined;
  return { ...(owner && { owner }), ...(app && { app }), ...(name && { name }) };
}
