// The SSO middleware decides what happens at `/saml/devices`. These are its pages, in the broker's look and languages.
import type { RequestHandler } from 'express';
import { html, type Html, type HtmlValue } from '../../html/html';
import { targetOf } from '../../http/urls';
import { showDevicesWith, type DevicePages } from '../../idp/sso/devices/pages';
import type { Device } from '../../keyring/devices/device';
import { applicationBadge, applicationName } from '../login/wording';
import type { Site } from '../site';
import type { Texts } from '../texts/texts';
import { badge, notice, problem, rows } from '../web/components';
import { askToRevoke } from '../web/confirmation';
import { field, hidden, linkButton } from '../web/controls';
import { sendLoginPage, textsFor, type Surroundings } from '../web/layout';

export function withDevicePages(site: Site, saml: RequestHandler): RequestHandler {
  return (req, res, next) => {
    showDevicesWith(res, devicePages({ site, res }));
    return saml(req, res, next);
  };
}

function devicePages(visit: Surroundings): DevicePages {
  const { site } = visit;
  const texts = textsFor(visit);
  return {
    async approval({ app, name, keys }, start, csrf, isRetry) {
      const settings = await site.applications.inForce(app);
      const content = html`${settings && applicationBadge(settings)}
        <p>
          ${texts.markup('device.asks', { device: html`<strong>${name}</strong>` })}
          ${keys.encryption && texts.say('device.getsKeys')}
          ${keys.ring && texts.say('device.makesCalls')}
        </p>
        ${notice(texts.say('device.warning'), 'warning')}
        <p>
          ${texts.markup('device.fingerprint', { start: html`<code class="copy">${start}…</code>` })}
        </p>
        <form method="post">
          ${hidden({ csrf })}${problem(isRetry ? texts.say('device.wrongCode') : undefined)}
          ${field({ name: 'code', label: texts.say('device.codeLabel'), attributes: html`autocomplete="off" autocapitalize="none" required` })}
          <div class="actions">
            <button name="action" value="approve">${texts.say('device.approve')}</button>
            <button name="action" value="refuse" class="plain" formnovalidate>
              ${texts.say('device.refuse')}
            </button>
          </div>
        </form>`;
      sendLoginPage(visit, texts.say('device.title'), content, { emblem: ['device', 'info'] });
    },
    outcome({ name, keys, returnTo }, isApproved) {
      const gain = keys.encryption ? 'device.approvedKeys' : 'device.approvedCalls';
      const next = returnTo
        ? linkButton(returnTo, texts.say('device.back'), 'main')
        : linkButton(site.path('/portal'), texts.say('page.toAccount'));
      const content = html`<p class="centred">
          ${texts.say(isApproved ? gain : 'device.refused', { device: name })}
        </p>
        <div class="actions">${next}</div>`;
      sendLoginPage(
        visit,
        texts.say(isApproved ? 'device.approvedTitle' : 'device.refusedTitle'),
        content,
        {
          emblem: isApproved ? ['done', 'good'] : ['lock', 'neutral'],
        },
      );
    },
    async list(devices, csrf) {
      // The query names the visit that the token belongs to.
      const page = `/saml/devices?${targetOf(visit.res.req).query}`;
      const revoke = ({ id, name }: Device): Html =>
        askToRevoke({ site, csrf }, texts, {
          name,
          page,
          fields: { revoke: id },
        });
      const content = html`${await deviceRows(site, texts, devices, revoke)}
        <div class="actions">
          ${linkButton(site.path('/portal'), texts.say('page.toAccount'))}
        </div>`;
      sendLoginPage(visit, texts.say('device.listTitle'), content);
    },
  };
}

/** Those that hold an application's keys. Cloud identities are shown as ways to log in. */
export async function deviceRows(
  { applications, entityId }: Pick<Site, 'applications' | 'entityId'>,
  texts: Texts,
  devices: readonly Device[],
  revoke: (device: Device) => HtmlValue,
): Promise<Html> {
  const entries = devices
    .filter(({ app }) => app !== entityId)
    .map(async (device) => {
      const settings = (await applications.get(device.app))?.approved;
      const application = settings ? applicationName(settings) : device.app;
      const { name, state, createdAt } = device;
      return {
        picture: 'device' as const,
        title: html`${name}
        ${state === 'approved' ? badge(texts.say('state.active'), 'good') : badge(texts.say(`state.${state}`))}`,
        text: texts.say('account.deviceFor', { application, date: texts.day(createdAt) }),
        action: state !== 'revoked' && revoke(device),
      };
    });
  return rows(await Promise.all(entries), texts.say('account.noDevices'));
}
