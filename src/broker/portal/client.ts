// The portal's forms for an application that speaks OpenID Connect.
import { html, type Html } from '../../html/html';
import type { Application } from '../applications/applications';
import type { ClientOptions } from '../applications/client';
import { invalid, type Client, type Settings } from '../applications/settings';
import { card, copyBlock, facts, folded, foldedCard, notice } from '../web/components';
import { askFirst } from '../web/confirmation';
import { button, checkbox, field, hidden, linkButton } from '../web/controls';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';
import { progress, type Step } from './entry';

const PAGE = '/portal/application';
const KEY_PAIR = 'openssl genpkey -algorithm RSA -out key.pem && openssl pkey -in key.pem -pubout';

export function registrationCard(visit: UserVisit): Html {
  const { site, form, csrf } = visit;
  const content = html`<form
    method="post"
    action="${site.path('/portal/applications')}"
    enctype="multipart/form-data"
  >
    ${hidden({ csrf })}
    ${field({ name: 'clientId', label: 'Client ID', help: 'You choose it, such as notes. It cannot change.', value: form.get('clientId'), attributes: html`required` })}
    ${clientFields(visit, undefined)}
    <div class="actions"><button>Add the client</button></div>
  </form>`;
  return card('OpenID Connect', content, { lead: 'For an application in any language.' });
}

/** For a client, and for a SAML application that is to become one. */
export function clientCard(
  visit: UserVisit,
  { secretHash }: Application,
  { entityId: id, client, endpoints }: Settings,
): Html {
  const { site, form, csrf } = visit;
  const page = `${PAGE}?${String(new URLSearchParams({ id }))}`;
  const fields = { action: 'secret' };
  const secret = secretHash
    ? askFirst(visit, {
        title: 'Replace the client’s secret?',
        warning:
          'The old secret stops working at once, and cannot be brought back. Nobody can log in until your application has the new one.',
        page,
        fields,
        label: 'Make a new secret',
      })
    : button(visit, page, fields, 'Make a secret', 'main');
  const content = html`<form
      method="post"
      action="${site.path(page)}"
      enctype="multipart/form-data"
    >
      ${hidden({ csrf, action: 'client' })}${clientFields(visit, client)}
      ${endpoints && checkbox({ name: 'keepSaml', label: 'Keep SAML working too', isChecked: form.get('action') !== 'client' || form.has('keepSaml') })}
      <div class="actions"><button class="plain">Submit for approval</button></div>
    </form>
    ${
      client &&
      html`<h2 class="minor">Client secret</h2>
        <p class="quiet">It is shown only once, when it is made.</p>
        ${secret}`
    }`;
  return foldedCard(client ? 'OpenID Connect' : 'Move to OpenID Connect', content, {
    lead: client
      ? 'Its redirect URIs, its encryption key and its secret.'
      : 'The entity ID becomes the client ID, so its users keep their keys and ids.',
    isOpen: form.get('action') === 'client' || (!!client && !secretHash),
  });
}

function clientFields({ form }: UserVisit, client: Client | undefined): Html {
  const attributes = html`rows="2" spellcheck="false"`;
  const lines = (
    name: 'redirectUris' | 'postLogoutRedirectUris',
    label: string,
    help: string,
  ): Html =>
    field({
      name,
      label,
      help,
      value: form.get(name) ?? client?.[name].join('\n'),
      type: 'textarea',
      attributes,
    });
  // The pasted key is never shown again, since it may have been a private one.
  return html`${lines('redirectUris', 'Redirect URIs', 'Where a login may end, one on each line, such as http://localhost:3000/oidc/callback.')}
  ${lines('postLogoutRedirectUris', 'Post-logout redirect URIs', 'Optional. Where a logout may end.')}
  ${field({ name: 'encryptionKeyFile', label: client?.encryptionKey ? 'New encryption key' : 'Encryption key', help: 'A certificate or a public key. Keys are encrypted for it.', type: 'file' })}
  ${field({ name: 'encryptionKey', label: 'Or paste the key', type: 'textarea', attributes })}
  ${!client?.encryptionKey && folded('I have no key pair yet', copyBlock('This makes key.pem, and prints the key to paste', KEY_PAIR))}`;
}

export function clientOptionsIn({ form, files }: UserVisit): ClientOptions {
  const urisIn = (name: string): string[] => form.get(name)?.split(/\s+/).filter(Boolean) ?? [];
  const [pasted, file] = [form.get('encryptionKey')?.trim(), files.get('encryptionKeyFile')];
  if (pasted && file) throw invalid('Give a file or a pasted key, not both');
  return {
    redirectUris: urisIn('redirectUris'),
    postLogoutRedirectUris: urisIn('postLogoutRedirectUris'),
    encryptionKey: file ?? (pasted || undefined),
  };
}

/** The secret is only in this answer. The store has its hash. `step` is the next one of a registration. */
export async function showNewSecret(
  visit: UserVisit,
  application: Application,
  step?: Step,
): Promise<void> {
  const { site, session } = visit;
  const { entityId: id } = application;
  const secret = await site.applications.renewSecret(application, session.account);
  const content = html`${step && progress('application')}
    <section>
      ${notice('Copy the secret now. It is not shown again.', 'warning')}
      <label
        >Client secret<input name="secret" value="${secret}" readonly autocomplete="off"
      /></label>
      ${facts([
        ['Issuer', site.baseUrl],
        ['Client ID', id],
      ])}
      <div class="actions">
        ${linkButton(site.path(PAGE, { id, step }), 'Continue to its settings', 'main')}
      </div>
    </section>`;
  sendPage(visit, 'The client’s secret', content);
}
