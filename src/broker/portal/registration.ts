// The first step of a registration. The others are views of the application's page.
import { html, type Html } from '../../html/html';
import { redirect } from '../../http/respond';
import { BINDING_URIS } from '../../idp/bindings';
import { readCertificates } from '../../input/certificate';
import { writeKeyDescriptor } from '../../xml/key-descriptor';
import { md, samlp } from '../../xml/namespaces';
import { serialize } from '../../xml/write';
import { checkNotDerived } from '../accounts/rules';
import { plainUrl } from '../applications/endpoints';
import { settingsFrom } from '../applications/options';
import { CONNECTOR_PATHS } from '../applications/sample';
import { invalid } from '../applications/settings';
import { card, copyBlock, folded, problem } from '../web/components';
import { field, hidden } from '../web/controls';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';
import { clientOptionsIn, registrationCard, showNewSecret } from './client';
import { entryProblem, metadataFields, metadataIn, progress } from './entry';

const KEY_PAIR =
  'openssl req -x509 -newkey rsa:2048 -nodes -days 3650 -subj /CN=app -keyout key.pem -out cert.pem';

export function registrationForms(visit: UserVisit): Html {
  return html`${progress('application')}
    <div class="columns">
      ${samlCard(visit)}${visit.site.servesOidc && registrationCard(visit)}
    </div>`;
}

function samlCard(visit: UserVisit): Html {
  const { site, form, csrf } = visit;
  const action = site.path('/portal/applications');
  // The pasted certificate is never shown again, since it may have been a private key.
  const fromAddress = html`<form method="post" action="${action}" enctype="multipart/form-data">
    ${hidden({ csrf })}
    ${field({ name: 'address', label: 'Its address', help: 'Such as http://localhost:3000. It also gives the entity ID, which cannot change.', value: form.get('address'), type: 'url', attributes: html`required` })}
    ${copyBlock('Make its key pair', KEY_PAIR)}
    ${field({ name: 'certificate', label: 'Paste cert.pem', help: 'Keep key.pem to yourself.', type: 'textarea', attributes: html`rows="3" spellcheck="false" required` })}
    <div class="actions"><button class="plain">Create the application</button></div>
  </form>`;
  const content = html`<form method="post" action="${action}" enctype="multipart/form-data">
      ${hidden({ csrf })}${metadataFields(visit)}
      <div class="actions"><button>Register</button></div>
    </form>
    ${folded('I have no metadata yet', fromAddress, form.has('address'))}`;
  return card('SAML', content, {
    lead: html`Bring your application’s metadata here, and give it
      <a href="${site.path('/saml/metadata')}">the broker’s metadata</a>.`,
  });
}

export async function registerApplication(visit: UserVisit): Promise<void> {
  const { site, session, req, res } = visit;
  checkNotDerived(visit.session);
  try {
    const clientId = visit.form.get('clientId')?.trim();
    const options =
      clientId === undefined
        ? { metadata: samlMetadataIn(visit) }
        : { clientId, ...clientOptionsIn(visit) };
    const settings = settingsFrom(options, { ...site, services: [...site.services.values()] });
    const { entityId: id, client } = settings;
    await site.applications.register(settings, session.account, session.account);
    if (client) await showNewSecret(visit, { entityId: id, owner: session.account }, 'settings');
    else redirect(req, res, site.path('/portal/application', { id, step: 'settings' }));
  } catch (error) {
    const content = html`${problem(entryProblem(error))}${registrationForms(visit)}`;
    res.status(400);
    sendPage(visit, 'Register an application', content, {
      back: ['Applications', site.path('/portal/applications')],
    });
  }
}

function samlMetadataIn(visit: UserVisit): Buffer | string {
  const address = visit.form.get('address');
  if (address !== null) return connectorMetadata(address, visit.form.get('certificate') ?? '');
  const metadata = metadataIn(visit);
  if (metadata) return metadata;
  throw invalid('Choose a file, or paste the metadata');
}

/** What the connector would serve at this address, so that the code can come after the registration. */
function connectorMetadata(address: string, pem: string): string {
  const { origin, pathname, search, hash } = new URL(plainUrl(address.trim()));
  if (search || hash) throw invalid('The address must have no query and no fragment');
  const base = origin + pathname.replace(/\/+$/, '');
  const role = md(
    'SPSSODescriptor',
    { protocolSupportEnumeration: samlp.namespace },
    ...readCertificates(pem, 'The certificate').flatMap((certificate) => [
      writeKeyDescriptor('signing', certificate),
      writeKeyDescriptor('encryption', certificate),
    ]),
    md('SingleLogoutService', {
      Binding: BINDING_URIS.redirect,
      Location: base + CONNECTOR_PATHS.logout,
    }),
    md('AssertionConsumerService', {
      Binding: BINDING_URIS.post,
      Location: base + CONNECTOR_PATHS.acs,
      index: '1',
    }),
  );
  return serialize(md('EntityDescriptor', { entityID: base + CONNECTOR_PATHS.metadata }, role));
}
