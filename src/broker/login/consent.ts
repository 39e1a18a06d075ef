import { html, type Html } from '../../html/html';
import { redirect } from '../../http/respond';
import type { Sso } from '../../idp/sso';
import { LOGIN_PARAMETER } from '../../idp/sso/login';
import { digest } from '../../store/state-records';
import { missingAttributes, valuesFor } from '../applications/access';
import { requestsOf, type Settings } from '../applications/settings';
import { reaches } from '../level';

import { hidden, problem, sendPage } from '../web/layout';
import type { Routes, UserVisit } from '../web/visit';
import { errandOf, expired, type Errand } from './choices';
import { cancelButton } from './selector';
import { applicationBadge, attributeLabel, keyLabel } from './wording';

export function consentRoutes(saml: Sso): Routes {
  const on =
    (act: (visit: UserVisit, errand: Errand) => Promise<void>) => async (visit: UserVisit) => {
      const errand = await errandOf(visit, saml);
      if (!errand) throw expired();
      await act(visit, errand);
    };
  return { '/consent': { access: 'user', get: on(ask), post: on(agree) } };
}

async function ask(visit: UserVisit, errand: Errand): Promise<void> {
  const { site, session, csrf } = visit;
  const { settings, login } = errand;
  const other = html`<a href="${site.path('/login', { [LOGIN_PARAMETER]: login.id, choose: '1' })}"
    >Log in another way</a
  >`;
  const missing = missingAttributes(settings, session).map(attributeLabel);
  if (missing.length > 0) {
    const content = html`<section>
        ${applicationBadge(settings)}${problem(`It needs what this login did not give: ${missing.join(', ')}.`)}
      </section>
      <div class="actions">${cancelButton(visit, errand)}${other}</div>`;
    sendPage(visit, 'Something is missing', content, 'narrow');
    return;
  }
  const grant = await site.grants.get(session.account, settings.entityId);
  const declined = grant?.declined ?? [];
  const isNew = await visit.site.accounts.mustSayNew(visit.session.account);
  const content = html`${isNew && questionIfNew(settings)}
    <section>
      ${applicationBadge(settings)}
      <form method="post" id="consent">
        ${hidden({ csrf, seen: fingerprintOf(settings, isNew) })}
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
      >${cancelButton(visit, errand)}${other}
    </div>`;
  sendPage(visit, `Continue to ${settings.name}?`, content, 'narrow');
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
  await site.grants.set(session.account, settings.entityId, {
    asked: requestsOf(settings),
    declined,
  });
  if (settings.keys.length > 0) await site.accounts.confirmNew(session.login);
  redirect(req, res, login.resumeUrl);
}

function fingerprintOf(settings: Settings, isNew: boolean): string {
  return digest(...requestsOf(settings), ...(isNew ? ['new user'] : []));
}
