import { html } from '../../html/html';
import type { Prompt } from '../services/service';
import type { Service } from '../site';
import { copyBlock, problem } from '../web/components';
import { field, hidden, taskForm } from '../web/controls';
import { sendLoginPage, textsFor } from '../web/layout';
import type { Visit } from '../web/visit';
import { serviceIcon } from './selector';

/** The form by which a service asks the user for something. */
export function showPrompt(visit: Visit, service: Service, state: string, prompt: Prompt): void {
  const { site } = visit;
  const { text, code, fields = [], task } = prompt;
  const texts = textsFor(visit);
  const inputs = fields.map(({ name, label, type, autocomplete = 'off' }, at) =>
    field({
      name,
      type,
      label: texts.translate(label),
      attributes: html`autocomplete="${autocomplete}" required
      ${at === 0 && !code && html`autofocus`}`,
    }),
  );
  const form = html`${code && copyBlock('', code, { copy: texts.say('page.copy'), copied: texts.say('page.copied') })}
    ${problem(prompt.problem && texts.translate(prompt.problem))}${hidden({ state })}${inputs}
    <div class="actions">
      <button>${texts.say('page.continue')}</button>
      <a href="${site.path('/login', { choose: '1' })}">${texts.say('page.anotherWay')}</a>
    </div>`;
  sendLoginPage(
    visit,
    texts.translate(service.name),
    taskForm(texts, site.path(`/login/${service.id}`), task, form),
    {
      emblem: [serviceIcon(service), 'info'],
      lead: texts.translate(text),
    },
  );
}
