// The portal's forms for an application that speaks OpenID Connect.
import { html, type Html } from '../../html/html';
import type { Application } from '../applications/applications';
import type { ClientOptions } from '../applications/client';
import { invalid, type Client, type Settings } from '../applications/settings';
import { button, hidden } from '../web/controls';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';

const PAGE = '/portal/application';

export function registrationSection(visit: UserVisit): Html {
  const { site, form, csrf } = visit;
  return html`<section>
    <h2>Register an OpenID Connect client</h2>
    <p>Its issuer is <code>${site.baseUrl}</code>.</p>
    <form method="post" enctype="multipart/form-data">
      ${hidden({ csrf })}
      <label>Client ID<input name="clientId" value="${form.get('clientId')}" required /></label>
      ${clientFields(visit, undefined)}
      <div class="actions"><button>Add the client</button></div>
    </form>
  </section>`;
}

/** For a client, and for a SAML application that is to become one. */
export function clientSection(
  visit: UserVisit,
  { secretHash }: Application,
  settings: Settings,
): Html {
  const { site, csrf } = visit;
  const { entityId: id, client, endpoints } = settings;
  const page = `${PAGE}?${String(new URLSearchParams({ id }))}`;
  const secret = secretHash
    ? html`<p class="quiet">A new secret replaces the old one at once.</p>
        ${button(visit, page, { action: 'secret' }, 'Make a new secret', 'danger')}`
    : button(visit, page, { action: 'secret' }, 'Make a secret', 'main');
  return html`<section>
    <h2>${client ? 'OpenID Connect' : 'Move to OpenID Connect'}</h2>
    <p>
      The issuer is <code>${site.baseUrl}</code>, and the client ID is <code>${id}</code>.
      ${!client && 'Its users keep their keys and ids.'}
    </p>
    <form method="post" action="${site.path(page)}" enctype="multipart/form-data">
      ${hidden({ csrf, action: 'client' })}${clientFields(visit, client)}
      ${endpoints && html`<label><input type="checkbox" name="keepSaml" value="on" checked />Keep SAML working too</label>`}
      <div class="actions"><button class="plain">Submit for approval</button></div>
    </form>
    ${client && secret}
  </section>`;
}

function clientFields({ form }: UserVisit, client: Client | undefined): Html {
  const lines = (name: 'redirectUris' | 'postLogoutRedirectUris', label: string): Html =>
    html`<label
      >${label}, one on each line<textarea name="${name}" rows="2" spellcheck="false">
${form.get(name) ?? client?.[name].join('\n')}</textarea>
    </label>`;
  // The pasted key is never shown again, since it may have been a private one.
  return html`${lines('redirectUris', 'Redirect URIs')}${lines('postLogoutRedirectUris', 'Post-logout redirect URIs')}
    <label
      >${client?.encryptionKey ? 'New encryption key' : 'Encryption key'}: a certificate or a public
      key<input type="file" name="encryptionKeyFile"
    /></label>
    <label
      >Or paste the key<textarea name="encryptionKey" rows="4" spellcheck="false"></textarea>
    </label>`;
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

/** The secret is only in this answer. The store has its hash. */
export async function showNewSecret(visit: UserVisit, application: Application): Promise<void> {
  const { site, session } = visit;
  const { entityId: id } = application;
  const secret = await site.applications.renewSecret(application, session.account);
  const content = html`<section>
      <p class="notice" role="status">Copy the secret now. It is not shown again.</p>
      <label>Issuer<input value="${site.baseUrl}" readonly /></label>
      <label>Client ID<input value="${id}" readonly /></label>
      <label
        >Client secret<input name="secret" value="${secret}" readonly autocomplete="off"
      /></label>
    </section>
    <p><a href="${site.path(PAGE, { id })}">Continue to its settings</a></p>`;
  sendPage(visit, 'The client’s secret', content);
}
