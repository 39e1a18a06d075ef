import { html, type Html, type HtmlValue } from '../../html/html';
import { icon, type IconName } from './icons';

export type Tone = 'neutral' | 'info' | 'good' | 'warning' | 'danger';

export interface Heading {
  /** A sentence under the heading. */
  readonly lead?: HtmlValue;
  /** Buttons beside the heading. */
  readonly actions?: HtmlValue;
}

export function titleRow(heading: Html, { lead, actions }: Heading): Html {
  return html`<div class="title">
    <div>${heading} ${!!lead && html`<p class="lead">${lead}</p>`}</div>
    ${!!actions && html`<div class="actions">${actions}</div>`}
  </div>`;
}

export function card(title: HtmlValue, content: HtmlValue, heading: Heading = {}): Html {
  return html`<section>${titleRow(html`<h2>${title}</h2>`, heading)} ${content}</section>`;
}

/** A part of a card or a page that is closed at first. */
export function folded(summary: HtmlValue, content: HtmlValue, isOpen = false): Html {
  return html`<details ${isOpen && html`open`}>
    <summary>${summary}</summary>
    ${content}
  </details>`;
}

/** A whole card that is closed at first. Its lead can sum up what is inside. */
export function foldedCard(
  title: HtmlValue,
  content: HtmlValue,
  { lead, isOpen }: Pick<Heading, 'lead'> & { readonly isOpen?: boolean } = {},
): Html {
  return html`<details class="card" ${isOpen && html`open`}>
    <summary>
      <span>${title} ${!!lead && html`<span class="help">${lead}</span>`}</span>${icon('forward')}
    </summary>
    ${content}
  </details>`;
}

export function badge(text: HtmlValue, tone: Tone = 'neutral'): Html {
  return html`<span class="badge ${tone}">${text}</span>`;
}

const NOTICE_ICONS: Record<Tone, IconName> = {
  neutral: 'info',
  info: 'info',
  good: 'done',
  warning: 'alert',
  danger: 'alert',
};

export function notice(content: HtmlValue, tone: Tone = 'info'): Html {
  return html`<div class="notice ${tone}" role="${tone === 'danger' ? 'alert' : 'status'}">
    ${icon(NOTICE_ICONS[tone])}
    <div>${content}</div>
  </div>`;
}

export function problem(message: string | undefined): HtmlValue {
  return message && html`<p class="problem" role="alert">${message}</p>`;
}

/** Read out, but not shown: it tells one “Revoke” from the next. */
export function unseen(text: string): Html {
  return html`<span class="unseen"> ${text}</span>`;
}

/** Stands where a list has no entries. */
export function emptyState(text: HtmlValue, action?: HtmlValue): Html {
  return html`<div class="empty">
    ${icon('empty')}
    <p>${text}</p>
    ${!!action && html`<div class="actions">${action}</div>`}
  </div>`;
}

/** On a phone each row becomes a block, whose title is its first cell. An empty heading marks the column of buttons. */
export function table(
  headings: readonly string[],
  rows: readonly (readonly HtmlValue[])[],
  empty: HtmlValue,
): Html {
  if (rows.length === 0) return emptyState(empty);
  return html`<table>
    <thead>
      <tr>
        ${headings.map((heading) => html`<th scope="col">${heading || unseen('Actions')}</th>`)}
      </tr>
    </thead>
    <tbody>
      ${rows.map(
        (row) =>
          html`<tr>
            ${row.map((cell, at) => html`<td data-label="${headings[at]}"><div>${cell}</div></td>`)}
          </tr>`,
      )}
    </tbody>
  </table>`;
}

/** A name's first letter, in place of a picture. */
export function avatar(name: string): Html {
  const letter = /[\p{L}\p{N}]/u.exec(name)?.[0].toUpperCase();
  return html`<span class="avatar" data-letter="${letter}" aria-hidden="true"></span>`;
}

interface Row {
  readonly picture: IconName | Html;
  readonly title: HtmlValue;
  readonly text?: HtmlValue;
  readonly action?: HtmlValue;
}

/** A short list of things, each with a picture and perhaps a button. */
export function rows(entries: readonly Row[], empty: HtmlValue): Html {
  if (entries.length === 0) return emptyState(empty);
  const items = entries.map(
    ({ picture, title, text, action }) =>
      html`<tr>
        <th scope="row">
          ${typeof picture === 'string' ? html`<span class="avatar">${icon(picture)}</span>` : picture}
          <div>${title} <span class="help">${text}</span></div>
        </th>
        <td>${action}</td>
      </tr>`,
  );
  return html`<table class="rows">
    ${items}
  </table>`;
}

/** Names and their values. A name with no value is left out. */
export function facts(pairs: readonly (readonly [name: HtmlValue, value: HtmlValue])[]): Html {
  const shown = pairs.filter(([, value]) => value || value === 0);
  return html`<dl class="facts">
    ${shown.map(
      ([name, value]) =>
        html`<dt>${name}</dt>
          <dd>${value}</dd> `,
    )}
  </dl>`;
}

/** Where the user is on a guided path. `current` counts from 0. */
export function steps(names: readonly string[], current: number): Html {
  const items = names.map(
    (name, at) =>
      html`<li
        class="${at < current && 'done'}"
        aria-current="${at === current ? 'step' : 'false'}"
      >
        ${name}
      </li>`,
  );
  return html`<ol class="steps" aria-label="Steps">
    ${items}
  </ol>`;
}

/** Links to the pages that show one thing. */
export function tabs(
  label: string,
  links: readonly (readonly [name: HtmlValue, href: string])[],
  currentHref: string,
): Html {
  const items = links.map(
    ([name, href]) =>
      html`<a href="${href}" aria-current="${href === currentHref ? 'page' : 'false'}"
        >${name}</a
      > `,
  );
  return html`<nav class="tabs" aria-label="${label}">${items}</nav>`;
}

/** Links to a list's other pages. One that has no address is left out. */
export function pager(
  links: readonly (readonly [name: string, href: string | false | undefined])[],
  summary?: HtmlValue,
): Html {
  const shown = links.map(
    ([name, href]) => href && html`<a class="button plain" href="${href}">${name}</a> `,
  );
  return html`<div class="pager"><span class="quiet">${summary}</span> ${shown}</div>`;
}

/** Text to paste elsewhere. The page's script shows the button. One line wraps, and several scroll. */
export function copyBlock(
  label: HtmlValue,
  text: string,
  words = { copy: 'Copy', copied: 'Copied' },
): Html {
  const scrolls = text.includes('\n') && html`class="lines" tabindex="0"`;
  return html`<figure class="copy-block">
    <figcaption>
      ${label}
      <button type="button" class="plain" data-copied="${words.copied}" aria-live="polite" hidden>
        ${words.copy}
      </button>
    </figcaption>
    <pre ${scrolls}><code>${text}</code></pre>
  </figure>`;
}

export function minuteOf(time: string): Html {
  return html`<time datetime="${time}">${time.slice(0, 16).replace('T', ' ')} UTC</time>`;
}
