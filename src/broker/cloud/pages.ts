import qrcode from 'qrcode-generator';
import { html, type Html } from '../../html/html';
import type { BrowserTask } from '../services/service';
import { minuteOf, problem } from '../web/components';
import { button, hidden, taskForm } from '../web/controls';
import { sendPage } from '../web/layout';
import type { UserVisit, Visit } from '../web/visit';
import { mayOffer, OFFER_MS, type Claim, type Offer } from './offer';
import type { CloudIdentities } from './service';

const QUIET_ZONE = 4;

export function cloudSection(visit: UserVisit, cloud: CloudIdentities): Html {
  const { level } = cloud.service;
  const actions = html`<div class="actions">
    ${!visit.session.credential.device && button(visit, '/cloud/offer', { to: 'here' }, 'Make one for this browser')}
    ${button(visit, '/cloud/offer', { to: 'phone' }, 'Move one to a phone')}
  </div>`;
  return html`<section>
    <h2>Cloud identity</h2>
    <p>
      A cloud identity logs you in on one device for a time, without your card or key, at the
      assurance level ${level}.
    </p>
    ${mayOffer(visit.session, cloud) ? actions : html`<p class="quiet">To make one, log in at a higher level than ${level}.</p>`}
  </section>`;
}

export function showQrCode(visit: UserVisit, secret: string, message?: string): void {
  const url = `${visit.site.baseUrl}/cloud/receive?offer=${secret}`;
  const content = html`<section>
    <p>
      Scan this with your own phone, and confirm there. It works once, for ${OFFER_MS / 60_000}
      minutes.
    </p>
    ${qrCode(url)}
    <details>
      <summary>No camera?</summary>
      <p>Open this on the other device: <code>${url}</code></p>
    </details>
    <form method="post">
      ${hidden({ csrf: visit.csrf })}${problem(message)}
      <label
        >The code that your phone then shows<input
          name="code"
          inputmode="numeric"
          autocomplete="off"
          pattern="[0-9 ]{6,7}"
          required
      /></label>
      <p>
        <strong>Type only a code that you see on your own device.</strong> Whoever holds it can log
        in as you.
      </p>
      <div class="actions">
        <button>Confirm</button><a href="${visit.site.path('/portal')}">Cancel</a>
      </div>
    </form>
  </section>`;
  sendPage(visit, 'Move your identity to a phone', content, { isNarrow: true });
}

export function showSent(visit: UserVisit, { claim }: Offer): void {
  const content = html`<p>Now choose Finish on “${claim?.name}”.</p>
    <p><a href="${visit.site.path('/portal')}">Back to your account</a></p>`;
  sendPage(visit, 'Confirmed', content, { isNarrow: true });
}

export function showClaimForm(
  visit: Visit,
  { label, expiresAt }: Offer,
  { service }: CloudIdentities,
  task: BrowserTask,
): void {
  const form = html`${hidden({ csrf: visit.csrf })}
    <p>
      This browser will be able to log in as <strong>${label}</strong>, at the assurance level
      ${service.level}, until ${minuteOf(new Date(expiresAt).toISOString())}.
    </p>
    <p>Go on only if that is you, and this device is yours.</p>
    <label>A name for this device<input name="name" maxlength="64" required /></label>
    <label data-needs="webauthn" hidden
      ><input type="checkbox" name="hardware" />Also ask for a security key at each login</label
    >
    <div class="actions"><button>Confirm</button></div>`;
  sendPage(
    visit,
    'Keep a cloud identity here?',
    html`<section>${taskForm(visit.req.originalUrl, task, form)}</section>`,
    { isNarrow: true },
  );
}

export function showCode(visit: Visit, { code }: Claim, isEarly: boolean): void {
  const content = html`<section>
    <p class="code">${code.slice(0, 3)} ${code.slice(3)}</p>
    <form method="post">
      ${hidden({ csrf: visit.csrf })}${problem(isEarly ? 'The other screen has not confirmed yet.' : undefined)}
      <p>Once it has confirmed, finish here.</p>
      <button>Finish</button>
    </form>
  </section>`;
  sendPage(visit, 'Type this code on the other screen', content, { isNarrow: true });
}

export function showReady(visit: Visit, { label }: Offer): void {
  const content = html`<p>
      This browser can now log in as <strong>${label}</strong>, wherever a cloud identity is
      accepted.
    </p>
    <p><a href="${visit.site.path('/portal')}">Go to your account</a></p>`;
  sendPage(visit, 'Your cloud identity is ready', content, { isNarrow: true });
}

function qrCode(text: string): Html {
  const code = qrcode(0, 'M');
  code.addData(text);
  code.make();
  const modules = Array.from({ length: code.getModuleCount() }, (_, at) => at);
  const path = modules
    .flatMap((y) =>
      modules.flatMap((x) =>
        code.isDark(y, x) ? `M${x + QUIET_ZONE} ${y + QUIET_ZONE}h1v1h-1z` : [],
      ),
    )
    .join('');
  const side = modules.length + 2 * QUIET_ZONE;
  return html`<svg
    class="qr"
    viewBox="0 0 ${side} ${side}"
    role="img"
    aria-label="QR code"
    shape-rendering="crispEdges"
  >
    <rect width="${side}" height="${side}" fill="#fff" />
    <path d="${path}" fill="#000" />
  </svg>`;
}
