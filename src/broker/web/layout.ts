import { html, type Html, type HtmlValue } from '../../html/html';
import { labelOf } from '../accounts/account';
import type { Session } from '../accounts/rules';
import type { Site } from '../site';
import { chooseLanguage } from '../texts/languages';
import type { Texts } from '../texts/texts';
import { titleRow, type Heading, type Tone } from './components';
import { button } from './controls';
import { icon, type IconName } from './icons';
import type { Visit } from './visit';

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; " +
  "form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/** A page, its name and icon, and the start of the paths of the pages that belong under it. */
type MenuEntry = readonly [page: string, name: string, icon: IconName, below?: string];

const ADMINISTRATION: readonly MenuEntry[] = [
  ['/portal/overview', 'Overview', 'home'],
  ['/portal/accounts', 'People', 'people', '/portal/account'],
  ['/portal/keys', 'Keys', 'key', '/portal/key'],
  ['/portal/audit', 'Audit log', 'list'],
];

export type Surroundings = Pick<Visit, 'site' | 'res'> & Partial<Visit>;

export interface PageOptions extends Heading {
  /** One card with no menu, for a step of a login. */
  readonly isNarrow?: boolean;
  /** Its title and content come from the catalogue. Other pages are in English. */
  readonly isTranslated?: boolean;
  /** A round picture above a narrow page's title. */
  readonly emblem?: readonly [IconName, Tone];
  /** A link above the title, to the page that this one belongs under. */
  readonly back?: readonly [name: string, href: string];
}

/** The catalogue in the language that the browser asks for. The response then says that it varies with that. */
export function textsFor({ site, res }: Surroundings): Texts {
  if (!res.headersSent) res.vary('Accept-Language');
  return chooseLanguage(site.languages, res.req);
}

/** What to call the user. An account that has no name is called after its service, and not by its id. */
export function userName(texts: Texts, { statements, credential, service }: Session): string {
  return (
    labelOf(statements) ??
    credential.name ??
    texts.say('account.unnamed', { service: texts.translate(service.name) })
  );
}

/** A narrow page whose texts come from the catalogue. */
export function sendLoginPage(
  visit: Surroundings,
  title: string,
  content: HtmlValue,
  options: Pick<PageOptions, 'emblem' | 'lead'> = {},
): void {
  sendPage(visit, title, content, { ...options, isNarrow: true, isTranslated: true });
}

export function sendPage(
  visit: Surroundings,
  title: string,
  content: HtmlValue,
  options: PageOptions = {},
): void {
  const { site, res } = visit;
  const { isNarrow, isTranslated, emblem, back } = options;
  const texts = textsFor(visit);
  const { logo, helpUrl } = site.branding;
  const logoPath = logo && site.path('/assets/logo');
  const brand = brandOf(site, texts);
  const help = helpUrl && html`<a href="${helpUrl}">${icon('help')}${texts.say('page.help')}</a>`;
  const page = html`<!doctype html>
    <html lang="${texts.language}">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title} · ${texts.translate(site.name)}</title>
        <link rel="icon" href="${logoPath ?? 'data:,'}" />
        <link rel="stylesheet" href="${site.path('/assets/style.css')}" />
        <script type="module" src="${site.path('/assets/script.js')}"></script>
      </head>
      <body class="${isNarrow ? 'narrow' : 'portal'}">
        <header>
          ${isNarrow ? brand : html`<div class="sidebar">${brand}${menu(visit, texts, help)}</div>`}
        </header>
        <main ${!isTranslated && html`lang="en"`}>
          ${back && html`<a class="back" href="${back[1]}">${icon('back')}${back[0]}</a>`}
          ${emblem && html`<div class="emblem ${emblem[1]}">${icon(emblem[0])}</div>`}
          ${titleRow(html`<h1>${title}</h1>`, options)} ${content}
        </main>
        ${isNarrow && help && html`<footer>${help}</footer>`}
      </body>
    </html>`;
  res.set({
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Security-Policy': POLICY,
    'Cache-Control': 'no-store',
    'Referrer-Policy': 'same-origin',
    'X-Content-Type-Options': 'nosniff',
  });
  res.end(String(page));
}

export function brandOf(
  { branding, name, path }: Pick<Site, 'branding' | 'name' | 'path'>,
  texts: Texts,
): Html {
  const picture = branding.logo
    ? html`<img src="${path('/assets/logo')}" alt="" />`
    : html`<span class="mark">${icon('shield')}</span>`;
  return html`<div class="brand">${picture} ${texts.translate(name)}</div>`;
}

function menu(
  { site, session, req, csrf = '' }: Surroundings,
  texts: Texts,
  help: HtmlValue,
): HtmlValue {
  if (!session) return undefined;
  const path = req?.originalUrl.split('?')[0] ?? '';
  const link = ([page, name, picture, below]: MenuEntry): Html => {
    const isCurrent = below ? path.startsWith(site.path(below)) : path === site.path(page);
    return html`<a href="${site.path(page)}" aria-current="${isCurrent ? 'page' : 'false'}"
      >${icon(picture)}${name}</a
    >`;
  };
  return html`<nav class="menu" aria-label="${texts.say('menu.label')}">
      ${link(['/portal', texts.say('menu.account'), 'person'])}
      ${link(['/portal/applications', texts.say('menu.applications'), 'applications', '/portal/application'])}
      ${
        session.isAdministrator &&
        html`<div lang="en">
          <p>Administration</p>
          ${ADMINISTRATION.map(link)}
        </div>`
      }
      ${help}
    </nav>
    <div class="visitor">
      <span>${userName(texts, session)}</span
      >${button({ site, csrf }, '/portal/logout', {}, texts.say('menu.logOut'))}
    </div>`;
}
