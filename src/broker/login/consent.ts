import { html, type Html, type HtmlValue } from '../../html/html';
import { redirect } from '../../http/respond';
import { LOGIN_PARAMETER } from '../../idp/sso/login';
import { digest } from '../../store/state-records';
import { missingAttributes, valuesFor } from '../applications/access';
import { requestsOf, type Settings } from '../applications/settings';
import { affiliationOf, groupObstacle } from '../groups/keys';
import { reaches } from '../level';
import type { TextName } from '../texts/english';
import type { Texts } from '../texts/texts';
import { supportDetails } from '../web/error-page';
import { logFailure } from '../web/failure';
import { facts, folded, notice } from '../web/components';
import { checkbox, hidden } from '../web/controls';
import { icon, type IconName } from '../web/icons';
import { sendLoginPage, textsFor, userName } from '../web/layout';
import { type Routes, type UserVisit } from '../web/visit';
import { errandOf, expired, type Errand } from './choices';
import type { Logins } from './logins';
import { cancelButton } from './selector';
import { applicationBadge, applicationName, attributeName, keyLabel } from './wording';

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
  const texts = textsFor(visit);
  const show = (title: TextName, message: string, details?: Html): true => {
    const content = html`${applicationBadge(settings)}
      <p role="alert">${message}</p>
      <div class="actions">${waysOut(visit, errand)}</div>
      ${details}`;
    sendLoginPage(visit, texts.say(title), content, { emblem: ['lock', 'warning'] });
    return true;
  };
  const attributes = missingAttributes(settings, session)
    .map((name) => attributeName(texts, name))
    .join(', ');
  if (attributes) return show('consent.missingTitle', texts.say('consent.missing', { attributes }));

  const refusal = groupObstacle(settings, await affiliationOf(site, settings, session));
  if (!refusal) return false;
  logFailure(site, refusal);
  await site.core.journal.recordRefusal({
    via: 'login',
    audience: settings.entityId,
    account: session.account,
    code: refusal.code,
  });
  res.status(403);
  const [name, values] = refusal.text;
  const message = texts.say(name, { ...values, application: applicationName(settings) });
  return show('consent.closedTitle', message, supportDetails(texts, refusal.code, refusal.message));
}

function waysOut(visit: UserVisit, errand: Errand): Html {
  const other = visit.site.path('/login', { [LOGIN_PARAMETER]: errand.login.id, choose: '1' });
  return html`${cancelButton(visit, errand)}<a href="${other}"
      >${textsFor(visit).say('page.anotherWay')}</a
    >`;
}

async function ask(visit: UserVisit, errand: Errand): Promise<void> {
  const { site, session, csrf } = visit;
  const { settings } = errand;
  const grant = await site.grants.get(session.account, settings.entityId);
  const declined = grant?.declined ?? [];
  const isNew = await visit.site.accounts.mustSayNew(visit.session.account);
  const texts = textsFor(visit);
  const needsConsent = settings.consent !== false;
  const [plain, asNew] = needsConsent
    ? (['consent.allow', 'consent.allowAsNew'] as const)
    : (['page.continue', 'consent.continueAsNew'] as const);
  const request = html`<p>${texts.say('consent.gets')}</p>
    <ul class="grants">
      ${requested(visit, settings, declined)}
    </ul>
    <p class="quiet">${texts.say('consent.remembered')}</p>`;
  const content = html`${isNew && questionIfNew(texts, settings)} ${applicationBadge(settings)}
    <form method="post" id="consent">
      ${hidden({ csrf, seen: fingerprintOf(settings, isNew) })} ${needsConsent && request}
    </form>
    <div class="actions">
      <button form="consent">${texts.say(isNew ? asNew : plain)}</button>${waysOut(visit, errand)}
    </div>
    ${entityDetails(texts, settings)}`;
  sendLoginPage(
    visit,
    texts.say('consent.title', { application: applicationName(settings) }),
    content,
    {
      lead: texts.markup('consent.loggedIn', {
        user: html`<strong>${userName(texts, session)}</strong>`,
      }),
    },
  );
}

/** Two applications can have the same name, logo and host. Only their entity IDs must differ. */
function entityDetails(texts: Texts, { entityId }: Settings): Html {
  return folded(
    texts.say('page.support'),
    facts([[texts.say('page.application'), html`<code>${entityId}</code>`]]),
  );
}

/** We cannot tell that two accounts are one person. Only the user can, before the second has keys. */
function questionIfNew(texts: Texts, { keys }: Settings): Html {
  const effect = texts.say(keys.length > 0 ? 'consent.newKeys' : 'consent.newUser');
  return notice(
    html`<strong>${texts.say('consent.areYouNew')}</strong> ${effect}
      ${texts.say('consent.ifNotNew')}`,
    'warning',
  );
}

function requested(visit: UserVisit, settings: Settings, declined: readonly string[]): HtmlValue {
  const { session } = visit;
  const texts = textsFor(visit);
  const item = (picture: IconName, text: HtmlValue, help?: string): Html =>
    html`<li>
      ${icon(picture)}<span>${text} ${help && html`<span class="help">${help}</span>`}</span>
    </li>`;
  const attributes = settings.attributes.map(({ name, required }) => {
    const values = valuesFor(settings, session, name).join(', ') || texts.say('consent.noValue');
    const label = html`${attributeName(texts, name)}: <strong>${values}</strong>`;
    if (required) return item('check', label);
    const help = texts.say('consent.optional');
    return html`<li>
      ${checkbox({ name: 'share', value: name, label, help, isChecked: !declined.includes(name) })}
    </li>`;
  });
  const keys = settings.keys.map((key) => {
    const use = texts.say(key.for === 'devices' ? 'consent.keyForDevices' : 'consent.keyHelp');
    const isLater = !reaches(session.service.level, key.level);
    return item(
      'key',
      keyLabel(texts, key),
      isLater ? `${use} ${texts.say('consent.keyLater')}` : use,
    );
  });
  const queries =
    settings.queries && item('clock', html`<strong>${texts.say('consent.queries')}</strong>`);
  return [item('person', texts.say('consent.id')), attributes, keys, queries];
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
