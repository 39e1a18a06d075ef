import { html, type Html, type HtmlValue } from '../../html/html';
import type { Texts } from '../texts/texts';
import type { Visit } from './visit';
import type { BrowserTask } from '../services/service';

export type Fields = Record<string, string | null | undefined>;
type ButtonKind = 'plain' | 'main' | 'danger';

export function hidden(fields: Fields): Html[] {
  return Object.entries(fields).flatMap(([name, value]) =>
    value ? html`<input type="hidden" name="${name}" value="${value}" />` : [],
  );
}

/** A form that is one button. */
export function button(
  { site, csrf }: Pick<Visit, 'site' | 'csrf'>,
  page: string,
  fields: Fields,
  label: HtmlValue,
  kind: ButtonKind = 'plain',
): Html {
  return html`<form method="post" action="${site.path(page)}">
    ${hidden({ csrf, ...fields })}<button class="${kind}">${label}</button>
  </form>`;
}

/** A link that looks like a button. */
export function linkButton(href: string, label: HtmlValue, kind: ButtonKind = 'plain'): Html {
  return html`<a class="button ${kind}" href="${href}">${label}</a>`;
}

/** A form that the page's script completes, with a device key or an authenticator. */
export function taskForm(
  texts: Texts,
  action: string,
  task: BrowserTask | undefined,
  content: Html,
): Html {
  return html`<form method="post" action="${action}" data-task="${task && JSON.stringify(task)}">
    ${content}
    ${
      task &&
      html`<p
          class="problem"
          role="alert"
          data-cancelled="${texts.say('prompt.cancelled')}"
          data-failed="${texts.say('prompt.failed')}"
        ></p>
        <noscript><p class="problem">${texts.say('prompt.needsScript')}</p></noscript>`
    }
  </form>`;
}

interface Field {
  readonly name: string;
  readonly label: HtmlValue;
  readonly help?: HtmlValue;
  readonly value?: string | null;
  /** An input's type, or `textarea`. Default: `text`. */
  readonly type?: string;
  /** Makes it a menu. An option is its own value, or a value and a label. */
  readonly options?: readonly (string | readonly [value: string, label: string])[];
  /** More attributes, such as html`required maxlength="64"`. */
  readonly attributes?: HtmlValue;
  /** Tells it from another field of the same name on the page. */
  readonly id?: string;
}

/** A labelled control. Its help is read out with it. */
export function field({
  name,
  label,
  help,
  value,
  type = 'text',
  options,
  attributes,
  id = name,
}: Field): Html {
  const common = html`name="${name}" ${!!help && html`aria-describedby="${id}-help"`} ${attributes}`;
  const choices = options?.map((option) => {
    const [own, text] = typeof option === 'string' ? [option, option] : option;
    return html`<option value="${own}" ${own === value && html`selected`}>${text}</option>`;
  });
  let control = html`<input type="${type}" ${common} value="${value}" />`;
  if (type === 'textarea') control = html`<textarea ${common}>${value}</textarea>`;
  if (choices)
    control = html`<select ${common}>
      ${choices}
    </select>`;
  return html`<div class="field">
    <label>${label}${control}</label>${!!help && html`<p class="help" id="${id}-help">${help}</p>`}
  </div>`;
}

export function checkbox({
  name,
  label,
  help,
  value,
  attributes,
  isChecked,
}: Omit<Field, 'type' | 'options' | 'id'> & { readonly isChecked?: boolean }): Html {
  return html`<label class="check"
    ><input
      type="checkbox"
      name="${name}"
      value="${value ?? 'on'}"
      ${isChecked && html`checked`}
      ${attributes}
    /><span>${label}${!!help && html` <span class="help">${help}</span>`}</span></label
  >`;
}
