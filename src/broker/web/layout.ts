import { html, type Html, type HtmlValue } from '../../html/html';
import { titleRow, type Heading, type Tone } from './components';
import { button } from './controls';
import { icon, type IconName } from './icons';
import type { Visit } from './visit';

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; " +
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
  /** A round picture above a narrow page's title. */
  readonly emblem?: readonly [IconName, Tone];
  /** A link above the title, to the page that this one belongs under. */
  readonly back?: readonly [name: string, href: string];
}

export function sendPage(
  visit: Surroundings,
  title: string,
  content: HtmlValue,
  options: PageOptions = {},
): void {
  const { site, res } = visit;
  const { isNarrow, emblem, back } = options;
  const brand = html`<div class="brand">
    <span class="mark">${icon('shield')}</span>${site.name}
  </div>`;
  const page = html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title} · ${site.name}</title>
        <link rel="icon" href="data:," />
        <link rel="stylesheet" href="${site.path('/assets/style.css')}" />
        <script type="module" src="${site.path('/assets/script.js')}"></script>
      </head>
      <body class="${isNarrow ? 'narrow' : 'portal'}">
        <header>
          ${isNarrow ? brand : html`<div class="sidebar">${brand}${menu(visit)}</div>`}
        </header>
        <main>
          ${back && html`<a class="back" href="${back[1]}">${icon('back')}${back[0]}</a>`}
          ${emblem && html`<div class="emblem ${emblem[1]}">${icon(emblem[0])}</div>`}
          ${titleRow(html`<h1>${title}</h1>`, options)} ${content}
        </main>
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

function menu({ site, session, req, csrf = '' }: Surroundings): HtmlValue {
  if (!session) return undefined;
  const path = req?.originalUrl.split('?')[0] ?? '';
  const link = ([page, name, picture, below]: MenuEntry): Html => {
    const isCurrent = below ? path.startsWith(site.path(below)) : path === site.path(page);
    return html`<a href="${site.path(page)}" aria-current="${isCurrent ? 'page' : 'false'}"
      >${icon(picture)}${name}</a
    >`;
  };
  return html`<nav class="menu" aria-label="Portal">
      ${link(['/portal', 'Account', 'person'])}
      ${link(['/portal/applications', 'Applications', 'applications', '/portal/application'])}
      ${
        session.isAdministrator &&
        html`<p>Administration</p>
          ${ADMINISTRATION.map(link)}`
      }
    </nav>
    <div class="visitor">
      <span>${session.label}</span>${button({ site, csrf }, '/portal/logout', {}, 'Log out')}
    </div>`;
}
