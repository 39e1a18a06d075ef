import { html, type Html } from '../../html/html';
import { redirect } from '../../http/respond';
import { LOGIN_PARAMETER } from '../../idp/sso/login';
import { digest } from '../../store/state-records';
import { missingAttributes, valuesFor } from '../applications/access';
import { requestsOf, type Settings } from '../applications/settings';
import { affiliationOf, groupObstacle } from '../groups/keys';
import { reaches } from '../level';
import { logFailure } from '../web/failure';
import { problem } from '../web/components';
import { hidden } from '../web/controls';
import { sendPage } from '../web/layout';
import { denied, type Routes, type UserVisit } from '../web/visit';
import { errandOf, expired, type Errand } from './choices';
import type { Logins } from './logins';
import { cancelButton } from './selector';
import { applicationBadge, attributeLabel, keyLabel } from './wording';

export function consentRoutes(logins: Logins): Routes {
  const on =
    (act: (visit: UserVisit, errand: Errand) => Promise<void>) => async (visit: UserVisit) => {
      const errand = await errandOf(visit, logins);
      if (!errand) throw expired();
      if (!(await showObstacle(visit, errand))) await act(visit, errand);
    };
  return { '/consent': { access: 'user', get: on(ask), post: on(agree) } };
}

/** Tells the user why this login cannot go on, if it cannot. The application would show them only a status. */
async function showObstacle(visit: UserVisit, errand: Errand): Promise<boolean> {
  const { site, session, res } = visit;
  const { settings } = errand;
  const show = (title: string, message: string): true => {
    const content = html`<section>${applicationBadge(settings)}${problem(message)}</section>
      <div class="actions">${waysOut(visit, errand)}</div>`;
    sendPage(visit, title, content, { isNarrow: true });
    return true;
  };
  const missing = missingAttributes(settings, session).map(attributeLabel).join(', ');
  if (missing)
    return show('Something is missing', `It needs what this login did not give: ${missing}.`);

  const obstacle = groupObstacle(settings, await affiliationOf(site, settings, session));
  if (!obstacle) return false;
  const refusal = denied(obstacle);
  logFailure(site, refusal);
  await site.core.journal.recordRefusal({
    via: 'login',
    audience: settings.entityId,
    account: session.account,
    code: refusal.code,
  });
  res.status(403);
  return show('You cannot use this application', obstacle);
}

function waysOut(visit: UserVisit, errand: Errand): Html {
  const other = visit.site.path('/login', { [LOGIN_PARAMETER]: errand.login.id, choose: '1' });
  return html`${cancelButton(visit, errand)}<a href="${other}">Log in another way</a>`;
}

async function ask(visit: UserVisit, errand: Errand): Promise<void> {
  const { site, session, csrf } = visit;
  const { settings } = errand;
  const grant = await site.grants.get(session.account, settings.entityId);
  const declined = grant?.declined ?? [];
  const isNew = await visit.site.accounts.mustSayNew(visit.session.account);
  const fields = hidden({ csrf, seen: fingerprintOf(settings, isNew) });
  if (settings.consent === false) {
    const question = html`${isNew && questionIfNew(settings)}
      <section>
        ${applicationBadge(settings)}
        <form method="post" id="consent">
          ${fields}
          <p>You are logged in as <strong>${session.label}</strong>.</p>
        </form>
      </section>
      <div class="actions">
        <button form="consent">${isNew ? 'Continue as a new user' : 'Continue'}</button
        >${waysOut(visit, errand)}
      </div>`;
    sendPage(visit, `Continue to ${settings.name}?`, question, { isNarrow: true });
    return;
  }
  const content = html`${isNew && questionIfNew(settings)}
    <section>
      ${applicationBadge(settings)}
      <form method="post" id="consent">
        ${fields}
        <p>You are logged in as <strong>${session.label}</strong>. It will get:</p>
        <ul>
          <li>An id for you that no other application has, and how you logged in</li>
          ${requested(visit, settings, declined)}
        </ul>
      </form>
      <p class="quiet">
        We remember your answer, and you can withdraw it in the portal. A key that was sent cannot
        be taken back.
      </p>
    </section>
    <div class="actions">
      <button form="consent">${isNew ? 'Allow, as a new user' : 'Allow'}</button
      >${waysOut(visit, errand)}
    </div>`;
  sendPage(visit, `Continue to ${settings.name}?`, content, { isNarrow: true });
}

/** We cannot tell that two accounts are one person. Only the user can, before the second has keys. */
function questionIfNew({ keys }: Settings): Html {
  return html`<p class="notice">
    <strong>Are you new here?</strong> This login starts a new account, so
    ${keys.length > 0 ? 'you get new keys' : 'applications see you as a new user'}. If you have
    logged in another way before, use that way, and add this one in the portal.
  </p>`;
}

function requested({ session }: UserVisit, settings: Settings, declined: readonly string[]): Html {
  const { attributes, keys, queries } = settings;
  const attributeItems = attributes.map(({ name, required }) => {
    const text = html`${attributeLabel(name)}:
      <strong>${valuesFor(settings, session, name).join(', ') || 'none given'}</strong>`;
    const box = html`<input
      type="checkbox"
      name="share"
      value="${name}"
      ${!declined.includes(name) && html`checked`}
    />`;
    return html`<li>${required ? text : html`<label>${box}${text}</label>`}</li>`;
  });
  const keyItems = keys.map(
    (key) =>
      html`<li>
        ${keyLabel(key)}${!reaches(session.service.level, key.level) && ', after a stronger login than this one'}
      </li>`,
  );
  return html`${attributeItems}${keyItems}${queries && html`<li><strong>Keys at any time, also while you are away</strong></li>`}`;
}

async function agree(visit: UserVisit, errand: Errand): Promise<void> {
  const { site, session, form, req, res } = visit;
  const { settings, login } = errand;
  // The application may have changed what it asks for. Another tab may have said that the user is new.
  const answers = [true, await visit.site.accounts.mustSayNew(visit.session.account)].map((isNew) =>
    fingerprintOf(settings, isNew),
  );
  if (!answers.includes(form.get('seen') ?? '')) return ask(visit, errand);
  const shared = form.getAll('share');
  const declined = settings.attributes
    .filter(({ name, required }) => !required && !shared.includes(name))
    .map(({ name }) => name);
  if (settings.consent === false) await site.grants.open(session.account, settings.entityId);
  else
    await site.grants.set(session.account, settings.entityId, {
      asked: requestsOf(settings),
      declined,
    });
  if (settings.keys.length > 0) await site.accounts.confirmNew(session.login);
  redirect(req, res, login.resumeUrl);
}

function fingerprintOf(settings: Settings, isNew: boolean): string {
  // A page that asked for no consent must not pass for one that did.
  const asked = settings.consent === false ? ['nothing'] : requestsOf(settings);
  return digest(...asked, ...(isNew ? ['new user'] : []));
}
