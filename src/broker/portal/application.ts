import { html, type Html, type HtmlValue } from '../../html/html';
import { redirect } from '../../http/respond';
import { expiryNotice } from '../../input/metadata-expiry';
import { checkNotDerived } from '../accounts/rules';
import { unobtainable } from '../applications/access';
import { isWaiting, newestSettings, type Application } from '../applications/applications';
import { exportSettings } from '../applications/export';
import { importSettings } from '../applications/import';
import { checkServicesExist, settingsFrom } from '../applications/options';
import type { Settings } from '../applications/settings';
import { attributeLabel } from '../login/wording';
import { card, foldedCard, notice, problem } from '../web/components';
import { hidden, linkButton } from '../web/controls';
import { sendPage } from '../web/layout';
import { denied, type UserVisit } from '../web/visit';
import { protocolsOf, stateOf } from './applications';
import { clientCard, clientOptionsIn, showNewSecret } from './client';
import { connectionDetails } from './connect';
import { entryProblem, metadataFields, metadataIn, progress } from './entry';
import { failedLoginsCard } from './failed-logins';
import { reviewCards } from './review';
import { fieldsOf, readSettingsForm, settingsForm } from './settings-form';

const PAGE = '/portal/application';

/** The application in the URL with its newest settings, for its owner or an administrator. */
async function applicationOf({
  site,
  session,
  query,
}: UserVisit): Promise<[Application, Settings]> {
  const application = await site.applications.get(query.get('id'));
  if (application && (session.isAdministrator || application.owner === session.account))
    return [application, newestSettings(application)];
  throw denied('You have no such application.');
}

/** The step of a registration that the URL names. It only decides what is unfolded. */
function stepOf({ query }: UserVisit): 'settings' | 'code' | undefined {
  return (['settings', 'code'] as const).find((step) => step === query.get('step'));
}

export async function showApplication(visit: UserVisit, message?: string): Promise<void> {
  const { site } = visit;
  const [application, settings] = await applicationOf(visit);
  const { entityId: id, isDeclared } = application;
  const step = isDeclared ? undefined : stepOf(visit);
  const lacking = unobtainable(site, settings).map(attributeLabel).join(', ');
  const connect = foldedCard('Connect your application', connectionDetails(site, settings), {
    lead: 'The settings and a code sample to paste.',
    isOpen: step === 'code',
  });
  const edit = !isDeclared && settingsCard(visit, settings);
  const content = html`${step && progress(step)}${problem(message)}
  ${problem(lacking && `Nobody can log in: none of the accepted credentials gives ${lacking}.`)}
  ${problem(expiryNotice({ entityId: id, validUntil: settings.expiredAt }))}
  ${!message && outcome(visit, application)} ${failedLoginsCard(await site.failures.of(id))}
  ${step === 'code' ? [connect, edit] : [edit, connect]}
  ${!isDeclared && [metadataCard(visit, settings), site.servesOidc && clientCard(visit, application, settings)]}
  ${await reviewCards(visit, application, step === 'settings')}`;
  sendPage(visit, settings.name, html`<div class="application-page">${content}</div>`, {
    back: ['Applications', site.path('/portal/applications')],
    lead: html`${stateOf(application)} ${protocolsOf(settings)}${settings.name !== id && ` · ${id}`}`,
    actions:
      settings.endpoints && linkButton(site.path(`${PAGE}/metadata`, { id }), 'Export as metadata'),
  });
}

function outcome({ query }: UserVisit, application: Application): HtmlValue {
  if (!query.has('saved')) return undefined;
  const next = application.approved
    ? 'An administrator has yet to approve the change.'
    : 'Logins work once an administrator has approved the application.';
  return notice(html`Saved. ${isWaiting(application) && next}`, 'good');
}

function settingsCard(visit: UserVisit, settings: Settings): Html {
  const { site, form, csrf } = visit;
  const step = stepOf(visit);
  const entered = form.get('action') === 'save' ? form : undefined;
  const occasion = entered ? 'mistake' : step && 'registration';
  const action = site.path(PAGE, { id: settings.entityId, step });
  const content = html`<form
    method="post"
    action="${action}"
    enctype="multipart/form-data"
    class="settings"
    data-draft
  >
    ${hidden({ csrf, action: 'save' })}
    ${settingsForm(site, settings, entered ?? fieldsOf(settings), occasion)}
    <div class="actions">
      <button>${step === 'settings' ? 'Save and continue' : 'Save'}</button>
    </div>
  </form>`;
  return step === 'code' && !entered
    ? foldedCard('Settings', content, { lead: 'Its name, its keys, and who may log in.' })
    : card('Settings', content);
}

function metadataCard(visit: UserVisit, { entityId: id, endpoints }: Settings): Html {
  const { site, form, csrf } = visit;
  const content = html`<form
    method="post"
    action="${site.path(PAGE, { id })}"
    enctype="multipart/form-data"
  >
    ${hidden({ csrf, action: 'import' })}${metadataFields(visit)}
    <div class="actions"><button class="plain">Import</button></div>
  </form>`;
  return foldedCard(endpoints ? 'New certificates or endpoints' : 'Add SAML metadata', content, {
    lead: 'Bring your application’s newest SAML metadata.',
    isOpen: form.get('action') === 'import',
  });
}

export async function editApplication(visit: UserVisit): Promise<void> {
  const { site, session, form, req, res } = visit;
  checkNotDerived(visit.session);
  const [application, before] = await applicationOf(visit);
  try {
    if (form.get('action') === 'secret') {
      await showNewSecret(visit, application);
      return;
    }
    await site.applications.propose(application, editedSettings(visit, before), session.account);
    const step = stepOf(visit) && 'code';
    redirect(req, res, site.path(PAGE, { id: application.entityId, step, saved: '1' }));
  } catch (error) {
    const message = entryProblem(error);
    res.status(400);
    await showApplication(visit, message);
  }
}

function editedSettings(visit: UserVisit, before: Settings): Settings {
  const { site, form } = visit;
  const services = [...site.services.values()];
  if (form.get('action') === 'import')
    return importSettings(metadataIn(visit) ?? '', before, site.limits);
  if (form.get('action') !== 'client')
    return checkServicesExist(readSettingsForm(visit, before), services, before);
  const options = { ...clientOptionsIn(visit), metadata: form.has('keepSaml') ? undefined : null };
  return settingsFrom(options, { ...site, services }, before);
}

export async function exportApplication(visit: UserVisit): Promise<void> {
  const [, settings] = await applicationOf(visit);
  visit.res
    .attachment('metadata.xml')
    .set({ 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' });
  visit.res.type('application/samlmetadata+xml').end(exportSettings(settings));
}
