import { html } from '../../html/html';
import { redirect } from '../../http/respond';
import { appoint } from '../accounts/assistance';
import { INVITATION_PATH } from '../data/administrators';
import { choice, enrolChoice } from '../login/selector';
import { button } from '../web/controls';
import { sendPage } from '../web/layout';
import { denied, type Visit } from '../web/visit';

export async function showInvitation(visit: Visit): Promise<void> {
  const { site, query, session } = visit;
  const code = query.get('code');
  if (!(await site.administrators.isInvitation(code))) throw usedUp();
  const carried = { invitation: code, next: site.path(INVITATION_PATH, { code }) };
  const services = [...site.services.values()].filter(({ linkable = true }) => linkable);
  const content =
    session && !session.credential.device
      ? html`<section>
          <p>
            You are logged in as <strong>${session.label}</strong>. That account will approve
            applications, and see every key's name and the audit log.
          </p>
          <div class="actions">
            ${button(visit, INVITATION_PATH, { code }, 'Become an administrator', 'main')}
          </div>
        </section>`
      : html`<p>First log in, or make a passkey.</p>
          <ul class="choices">
            ${services.map((service) => choice(site, service, carried))}${services.filter(({ enrols }) => enrols).map((service) => enrolChoice(site, service, carried))}
          </ul>`;
  sendPage(visit, 'You are invited to administer this broker', content, { isNarrow: true });
}

export async function acceptInvitation({ site, session, form, req, res }: Visit): Promise<void> {
  if (!session || session.credential.device)
    throw denied('Log in first, and not with a cloud identity.');
  // The role would go to every login at the lower level, and so to whoever added this credential.
  if (session.service.level !== site.services.get(session.service.id)?.level) {
    throw denied(
      'This login counts for less than its service, because it was added at a lower level. ' +
        'Check that every credential of this account is yours, and ask an administrator if one is not.',
    );
  }
  if (!(await site.administrators.useInvitation(form.get('code')))) throw usedUp();
  await appoint({ core: site.core, actor: 'invitation' }, session.account, session.service.level);
  redirect(req, res, site.path('/portal/applications'));
}

function usedUp(): Error {
  return denied('This invitation was used, or has expired. `saml-stuck invite` makes another.');
}
