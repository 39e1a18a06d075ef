import qrcode from 'qrcode-generator';
import { html, type Html, type HtmlValue } from '../../html/html';
import type { BrowserTask } from '../services/service';
import { card, copyBlock, folded, notice, problem } from '../web/components';
import { button, checkbox, field, hidden, linkButton, taskForm } from '../web/controls';
import { sendLoginPage, textsFor } from '../web/layout';
import type { UserVisit, Visit } from '../web/visit';
import { mayOffer, OFFER_MS, type Claim, type Offer } from './offer';
import type { CloudIdentities } from './service';

const QUIET_ZONE = 4;

export function cloudSection(visit: UserVisit, cloud: CloudIdentities): Html {
  const texts = textsFor(visit);
  const content = mayOffer(visit.session, cloud)
    ? html`<div class="actions">
        ${!visit.session.credential.device && button(visit, '/cloud/offer', { to: 'here' }, texts.say('cloud.makeHere'))}
        ${button(visit, '/cloud/offer', { to: 'phone' }, texts.say('cloud.move'))}
      </div>`
    : notice(texts.say('cloud.needsStronger'), 'neutral');
  return card(texts.say('service.cloud'), content, { lead: texts.say('cloud.lead') });
}

export function showQrCode(visit: UserVisit, secret: string, isEarly = false): void {
  const texts = textsFor(visit);
  const url = `${visit.site.baseUrl}/cloud/receive?offer=${secret}`;
  const link = copyBlock(texts.say('cloud.openLink'), url, {
    copy: texts.say('page.copy'),
    copied: texts.say('page.copied'),
  });
  const content = html`${qrCode(url, texts.say('cloud.qrCode'))}
    ${folded(texts.say('cloud.noCamera'), link)}
    <form method="post">
      ${hidden({ csrf: visit.csrf })}${isEarly && problem(texts.say('cloud.notScanned'))}
      ${field({ name: 'code', label: texts.say('cloud.codeLabel'), attributes: html`inputmode="numeric" autocomplete="off" pattern="[0-9 ]{6,7}" required` })}
      ${notice(texts.say('cloud.codeWarning'), 'warning')}
      <div class="actions">
        <button>${texts.say('page.confirm')}</button>
        <a href="${visit.site.path('/portal')}">${texts.say('page.cancel')}</a>
      </div>
    </form>`;
  sendLoginPage(visit, texts.say('cloud.scanTitle'), content, {
    lead: texts.say('cloud.scan', { minutes: OFFER_MS / 60_000 }),
  });
}

export function showSent(visit: UserVisit, { claim }: Offer): void {
  const texts = textsFor(visit);
  showDone(
    visit,
    texts.say('cloud.sentTitle'),
    texts.say('cloud.sent', { device: claim?.name ?? '' }),
  );
}

export function showClaimForm(visit: Visit, { label, expiresAt }: Offer, task: BrowserTask): void {
  const texts = textsFor(visit);
  const form = html`${hidden({ csrf: visit.csrf })}
    ${notice(texts.say('cloud.claimWarning'), 'warning')}
    ${field({ name: 'name', label: texts.say('cloud.deviceName'), attributes: html`maxlength="64" required` })}
    <div data-needs="webauthn" hidden>
      ${checkbox({ name: 'hardware', label: texts.say('cloud.withKey') })}
    </div>
    <div class="actions"><button>${texts.say('page.confirm')}</button></div>`;
  sendLoginPage(
    visit,
    texts.say('cloud.claimTitle'),
    taskForm(texts, visit.req.originalUrl, task, form),
    {
      emblem: ['device', 'info'],
      lead: texts.markup('cloud.claim', {
        user: html`<strong>${label}</strong>`,
        date: texts.day(expiresAt),
      }),
    },
  );
}

export function showCode(visit: Visit, { code }: Claim, isEarly: boolean): void {
  const texts = textsFor(visit);
  const content = html`<p class="code">${code.slice(0, 3)} ${code.slice(3)}</p>
    <form method="post">
      ${hidden({ csrf: visit.csrf })}${isEarly && problem(texts.say('cloud.notConfirmed'))}
      <p class="centred">${texts.say('cloud.thenFinish')}</p>
      <div class="actions"><button>${texts.say('cloud.finish')}</button></div>
    </form>`;
  sendLoginPage(visit, texts.say('cloud.codeTitle'), content);
}

export function showReady(visit: Visit, { label }: Offer): void {
  const texts = textsFor(visit);
  showDone(
    visit,
    texts.say('cloud.readyTitle'),
    texts.markup('cloud.ready', { user: html`<strong>${label}</strong>` }),
  );
}

function showDone(visit: Visit, title: string, text: HtmlValue): void {
  const link = linkButton(
    visit.site.path('/portal'),
    textsFor(visit).say('page.toAccount'),
    'main',
  );
  const content = html`<p class="centred">${text}</p>
    <div class="actions">${link}</div>`;
  sendLoginPage(visit, title, content, { emblem: ['done', 'good'] });
}

function qrCode(text: string, label: string): Html {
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
    aria-label="${label}"
    shape-rendering="crispEdges"
  >
    <rect width="${side}" height="${side}" fill="#fff" />
    <path d="${path}" fill="#000" />
  </svg>`;
}
