import { html } from '../../html/html';
import { redirect } from '../../http/respond';
import { appoint } from '../accounts/assistance';
import { INVITATION_PATH } from '../data/administrators';
import { choice, enrolChoice } from '../login/selector';
import { button } from '../web/controls';
import { Refused } from '../web/denied';
import { sendLoginPage, textsFor, userName } from '../web/layout';
import { type Visit } from '../web/visit';

export async function showInvitation(visit: Visit): Promise<void> {
  const { site, query, session } = visit;
  const code = query.get('code');
  if (!(await site.administrators.isInvitation(code))) throw usedUp();
  const carried = { invitation: code, next: site.path(INVITATION_PATH, { code }) };
  const services = [...site.services.values()].filter(({ linkable = true }) => linkable);
  const texts = textsFor(visit);
  const content =
    session && !session.credential.device
      ? html`<p class="centred">
            ${texts.markup('consent.loggedIn', { user: html`<strong>${userName(texts, session)}</strong>` })}
            ${texts.say('invitation.role')}
          </p>
          <div class="actions">
            ${button(visit, INVITATION_PATH, { code }, texts.say('invitation.accept'), 'main')}
          </div>`
      : html`<p class="centred">${texts.say('invitation.logIn')}</p>
          <ul class="choices">
            ${services.map((service) => choice(visit, service, carried))}${services.filter(({ enrols }) => enrols).map((service) => enrolChoice(visit, service, carried))}
          </ul>`;
  sendLoginPage(visit, texts.say('invitation.title'), content, { emblem: ['shield', 'info'] });
}

export async function acceptInvitation({ site, session, form, req, res }: Visit): Promise<void> {
  if (!session || session.credential.device) throw new Refused('weak.toAdminister');
  // The role would go to every login at the lower level, and so to whoever added this credential.
  if (session.service.level !== site.services.get(session.service.id)?.level) {
    throw new Refused('weak.limited');
  }
  if (!(await site.administrators.useInvitation(form.get('code')))) throw usedUp();
  await appoint({ core: site.core, actor: 'invitation' }, session.account, session.service.level);
  redirect(req, res, site.path('/portal/applications'));
}

function usedUp(): Error {
  return new Refused(
    'spent.invitation',
    {},
    { detail: 'This invitation was used, or has expired. `saml-stuck invite` makes another.' },
  );
}
