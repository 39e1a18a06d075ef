import { html } from '../../html/html';
import { redirect } from '../../http/respond';
import { linkButton } from '../web/controls';
import { sendLoginPage, textsFor } from '../web/layout';
import type { Visit } from '../web/visit';

export function showGoodbye(visit: Visit): void {
  const { site, session, query, req, res } = visit;
  if (session) {
    redirect(req, res, site.path('/portal'));
    return;
  }
  const again = textsFor(visit).say('page.logInAgain');
  showLoggedOut(visit, query.get('logout') === 'partial', [again, site.path('/portal')]);
}

export function showLoggedOut(
  visit: Visit,
  isPartial: boolean,
  [label, href]: readonly [string, string],
): void {
  const texts = textsFor(visit);
  const content = html`${isPartial && html`<p class="centred" role="alert">${texts.say('logout.partial')}</p>`}
    <p class="centred">${texts.say('logout.done')}</p>
    <div class="actions">${linkButton(href, label, 'main')}</div>`;
  sendLoginPage(visit, texts.say(isPartial ? 'logout.partialTitle' : 'logout.doneTitle'), content, {
    emblem: isPartial ? ['alert', 'warning'] : ['done', 'good'],
  });
}
