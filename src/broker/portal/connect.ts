// What an owner pastes into their application.
import { html, type Html, type HtmlValue } from '../../html/html';
import { oidcSample, samlSample, type Sample } from '../applications/sample';
import type { Settings } from '../applications/settings';
import type { Site } from '../site';
import { copyBlock } from '../web/components';

type Broker = Pick<Site, 'baseUrl' | 'entityId' | 'servesOidc'>;

export function connectionDetails(
  { baseUrl, entityId, servesOidc }: Broker,
  settings: Settings,
): Html {
  const saml =
    settings.endpoints &&
    html`<h2 class="minor">SAML settings</h2>
      <div class="columns pairs">
        ${copyBlock('The broker’s metadata', `${baseUrl}/saml/metadata`)}
        ${copyBlock('Login URL', `${baseUrl}/saml/sso`)}
        ${copyBlock('The broker’s entity ID', entityId)}
        ${copyBlock('Your entity ID', settings.entityId)}
      </div>
      ${program(samlSample(baseUrl, settings), 'node app.mjs')}`;
  const oidc =
    servesOidc &&
    settings.client &&
    html`<h2 class="minor">OpenID Connect settings</h2>
      <div class="columns pairs">
        ${copyBlock('Issuer', baseUrl)} ${copyBlock('Client ID', settings.entityId)}
      </div>
      <p>Use the code flow, with PKCE and the scope <code>openid</code>.</p>
      ${program(oidcSample(baseUrl, settings), 'read -rs CLIENT_SECRET && export CLIENT_SECRET    # paste the secret\nnode app.mjs')}`;
  return html`${saml}${oidc}`;
}

function program(sample: Sample | undefined, start: string): HtmlValue {
  if (!sample) return undefined;
  const { packages, code, startUrl } = sample;
  const files = [
    ['key.pem', 'your private key'],
    ['cert.pem', 'its certificate'],
    ['post-quantum.pem', 'your post-quantum key'],
  ].filter(([name]) => code.includes(`readFileSync('${String(name)}')`));
  const list = files.map(
    ([name, what], at) => html`${at > 0 && ', '}${what} as <code>${name}</code>`,
  );
  return html`<h2 class="minor">A program that logs in</h2>
    <p>Put this into a new folder as <code>app.mjs</code>${list.length > 0 && ', with '}${list}.</p>
    ${copyBlock('app.mjs', code)} ${copyBlock('Run it', `npm install ${packages}\n${start}`)}
    <p>
      Then open <code>${startUrl}</code>. The program listens only on its own machine, so a public
      address needs a proxy before it.
    </p>`;
}
