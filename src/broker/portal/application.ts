import { html, type Html } from '../../html/html';
import { redirect } from '../../http/respond';
import { expiryNotice } from '../../input/metadata-expiry';
import { checkNotDerived } from '../accounts/rules';
import { unobtainable } from '../applications/access';
import { newestSettings, type Application } from '../applications/applications';
import { exportSettings } from '../applications/export';
import { importSettings } from '../applications/import';
import { checkServicesExist, settingsFrom } from '../applications/options';
import type { Settings } from '../applications/settings';
import { applicationBadge, attributeLabel } from '../login/wording';
import { problem } from '../web/components';
import { hidden } from '../web/controls';
import { sendPage } from '../web/layout';
import { denied, type UserVisit } from '../web/visit';
import { entryProblem, metadataFields, metadataIn, stateOf } from './applications';
import { clientOptionsIn, clientSection, showNewSecret } from './client';
import { reviewSection } from './review';
import { fieldsOf, readSettingsForm, settingsForm } from './settings-form';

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

export async function showApplication(visit: UserVisit, message?: string): Promise<void> {
  const { site, query } = visit;
  const [application, settings] = await applicationOf(visit);
  const lacking = unobtainable(site, settings).map(attributeLabel).join(', ');
  const content = html`${problem(message)}
    ${problem(lacking && `Nobody can log in: none of the accepted credentials gives ${lacking}.`)}
    ${problem(expiryNotice({ entityId: settings.entityId, validUntil: settings.expiredAt }))}
    ${query.has('saved') && html`<p class="notice" role="status">Saved. ${application.proposed && 'An administrator has yet to approve the change.'}</p>`}
    <section>
      ${applicationBadge(settings)}
      <p>
        ${stateOf(application)}.
        ${settings.endpoints && html`<a href="${site.path('/portal/application/metadata', { id: application.entityId })}">Export as metadata</a>`}
      </p>
    </section>
    ${await reviewSection(visit, application)}${!application.isDeclared && editForms(visit, application, settings)}`;
  sendPage(visit, settings.name, content);
}

function editForms(visit: UserVisit, application: Application, settings: Settings): Html {
  const { site, form, csrf } = visit;
  const action = site.path('/portal/application', { id: settings.entityId });
  return html`<form method="post" action="${action}" enctype="multipart/form-data" data-draft>
      ${hidden({ csrf, action: 'save' })}${settingsForm(site, settings, form.get('action') === 'save' ? form : fieldsOf(settings))}
      <p><button>Save</button></p>
    </form>
    <section>
      <h2>${settings.endpoints ? 'New certificates or endpoints' : 'Add SAML metadata'}</h2>
      <form method="post" action="${action}" enctype="multipart/form-data">
        ${hidden({ csrf, action: 'import' })}${metadataFields(visit)}
        <div class="actions"><button class="plain">Import</button></div>
      </form>
    </section>
    ${site.servesOidc && clientSection(visit, application, settings)}`;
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
    redirect(req, res, site.path('/portal/application', { id: application.entityId, saved: '1' }));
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
