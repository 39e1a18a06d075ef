import { html, type HtmlValue } from '../../html/html';
import { notice } from './components';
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
