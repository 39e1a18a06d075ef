import { html, type Html, type HtmlValue } from '../../html/html';
import { digest } from '../../store/state-records';
import type { Texts } from '../texts/texts';
import { notice, unseen } from './components';
import { hidden, linkButton, type Fields } from './controls';
import { sendPage } from './layout';
import type { Visit } from './visit';

interface Confirmation {
  /** A question that names the thing: `Erase Alice Ng?` */
  readonly title: string;
  /** What will be lost, and whether it can be undone. */
  readonly warning: HtmlValue;
  /** Goes inside the form, so it may hold fields. */
  readonly content?: HtmlValue;
  /** The page that the form posts to, and its hidden fields. */
  readonly page: string;
  readonly fields: Fields;
  readonly label: string;
  /** Where Cancel leads. */
  readonly cancel: string;
}

/** Asks before something that cannot be undone. */
export function sendConfirmation(
  visit: Visit,
  { title, warning, content, page, fields, label, cancel }: Confirmation,
): void {
  const form = html`<section class="confirmation">
    ${notice(warning, 'warning')}
    <form method="post" action="${visit.site.path(page)}">
      ${hidden({ csrf: visit.csrf, ...fields })}${content}
      <div class="actions">
        <button class="danger">${label}</button>${linkButton(cancel, 'Cancel')}
      </div>
    </form>
  </section>`;
  sendPage(visit, title, form);
}

interface Question extends Pick<Confirmation, 'title' | 'warning' | 'content' | 'page' | 'fields'> {
  /** Of the button that asks, and of the one that acts. */
  readonly label: HtmlValue;
  /** Default: `danger`. */
  readonly kind?: 'plain' | 'danger';
  /** Default: `Cancel`. */
  readonly cancelLabel?: string;
}

/** A button that asks in a popover of the same page, which needs no script. */
export function askFirst(
  { site, csrf }: Pick<Visit, 'site' | 'csrf'>,
  {
    title,
    warning,
    content,
    page,
    fields,
    label,
    kind = 'danger',
    cancelLabel = 'Cancel',
  }: Question,
): Html {
  const id = `ask-${digest(page, JSON.stringify(fields)).slice(0, 12)}`;
  return html`<div
      class="confirmation"
      popover="auto"
      id="${id}"
      role="alertdialog"
      aria-labelledby="${id}-title"
      aria-describedby="${id}-warning"
    >
      <h2 id="${id}-title">${title}</h2>
      <p id="${id}-warning">${warning}</p>
      <form method="post" action="${site.path(page)}">
        ${hidden({ csrf, ...fields })}${content}
        <div class="actions">
          <button class="${kind === 'danger' ? 'danger' : 'main'}">${label}</button>
          <button type="button" class="plain" popovertarget="${id}" autofocus>
            ${cancelLabel}
          </button>
        </div>
      </form>
    </div>
    <button type="button" class="${kind}" popovertarget="${id}" aria-haspopup="dialog">
      ${label}
    </button>`;
}

/** The Revoke button of an employee's own device, in their language. */
export function askToRevoke(
  visit: Pick<Visit, 'site' | 'csrf'>,
  texts: Texts,
  { name, page, fields }: Pick<Question, 'page' | 'fields'> & { readonly name: string },
): Html {
  return askFirst(visit, {
    title: texts.say('account.revokeQuestion', { name }),
    warning: texts.say('account.revokeDevice'),
    label: html`${texts.say('account.revoke')}${unseen(name)}`,
    cancelLabel: texts.say('page.cancel'),
    page,
    fields,
  });
}
