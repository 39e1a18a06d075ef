import { html, type Html, type HtmlValue } from '../../html/html';
import type { Device } from '../../keyring/devices/device';
import { nameOf, type Account, type Credential } from '../accounts/account';
import { levelAt } from '../accounts/rules';
import { cloudSection } from '../cloud/pages';
import type { CloudIdentities } from '../cloud/service';
import { serviceIcon } from '../login/selector';
import { applicationHosts, applicationName, applicationPicture } from '../login/wording';
import { avatar, badge, card, folded, notice, rows, unseen } from '../web/components';
import { askToRevoke } from '../web/confirmation';
import { button } from '../web/controls';
import { icon } from '../web/icons';
import { sendPage, textsFor, userName } from '../web/layout';
import type { UserVisit } from '../web/visit';
import { deviceRows } from './devices';
import { accountOf } from './holdings';
import { standingOf } from './standing';

export async function showAccount(
  visit: UserVisit,
  cloud: CloudIdentities | undefined,
): Promise<void> {
  const { site, session, query } = visit;
  const texts = textsFor(visit);
  const invitation = query.get('invitation');
  const devices = await site.keyring.devices.list(session.account);
  const additions = [...site.services.values()]
    .filter(({ linkable = true }) => linkable)
    .map(({ id, name }) => {
      const label = texts.say('account.add', { service: texts.translate(name) });
      return button(
        visit,
        '/portal/link',
        { service: id, invitation },
        html`${icon('plus')}${label}`,
      );
    });
  const ways = html`${credentialRows(visit, await accountOf(visit), devices)}
    <div class="actions">${additions}</div>`;
  const ownDevices = await deviceRows(site, texts, devices, ({ id, name }) =>
    askToRevoke(visit, texts, {
      name,
      page: '/portal/revoke-device',
      fields: { id },
    }),
  );

  const content = html`${query.has('again') && notice(texts.say('account.again'))}
  ${invitation && notice(texts.say('account.invited'))} ${profile(visit)}
  ${card(texts.say('account.ways'), ways, { lead: texts.say('account.waysLead') })}
  ${cloud && cloudSection(visit, cloud)}
  ${card(texts.say('account.applications'), await grantRows(visit), { lead: texts.say('account.applicationsLead') })}
  ${card(texts.say('account.devices'), ownDevices, { lead: texts.say('account.devicesLead') })}`;
  sendPage(visit, texts.say('account.title'), content, { isTranslated: true });
}

function profile(visit: UserVisit): Html {
  const { session } = visit;
  const texts = textsFor(visit);
  const name = userName(texts, session);
  const forSupport = html`<p class="quiet" lang="en">
    You are logged in as ${session.label}, at the assurance level ${session.service.level}.<br />
    <span>Account <code>${session.account}</code></span>
  </p>`;
  return html`<section class="profile">
    ${avatar(name)}
    <div>
      <h2>${name}</h2>
      <p class="help">
        ${texts.say('account.via', { service: texts.translate(session.service.name) })}
      </p>
      ${folded(texts.say('page.support'), forSupport)}
    </div>
  </section>`;
}

/** It acts at once, so that a lost card is stopped quickly. The credential can be added again. */
function revokeButton(visit: UserVisit, { id }: Credential, name: string): Html {
  const label = html`${textsFor(visit).say('account.revoke')}${unseen(name)}`;
  return button(visit, '/portal/revoke', { id }, label, 'danger');
}

function credentialRows(visit: UserVisit, account: Account, devices: readonly Device[]): Html {
  const { services, accounts } = visit.site;
  const texts = textsFor(visit);
  const entries = account.credentials.map((credential) => {
    const service = services.get(credential.service);
    const name = texts.translate(nameOf(credential, services));
    const serviceName = texts.translate(service?.name ?? credential.service);
    const { state, until, isRevocable } = standingOf(accounts.policy, account, credential, devices);
    const stateText = until
      ? texts.say('state.until', { date: texts.day(until) })
      : texts.say(`state.${state}`);
    const notes = [
      serviceName !== name && serviceName,
      texts.say('account.lastUsed', { date: texts.day(credential.usedAt) }),
      service && levelAt(service, credential) !== service.level && texts.say('account.limited'),
    ];
    return {
      picture: service ? serviceIcon(service) : 'lock',
      title: html`${name} ${badge(stateText, state === 'active' ? 'good' : 'neutral')}`,
      text: notes.filter(Boolean).join(' · '),
      action: isRevocable && revokeButton(visit, credential, name),
    };
  });
  return rows(entries, '');
}

async function grantRows(visit: UserVisit): Promise<HtmlValue> {
  const { site, session } = visit;
  const texts = textsFor(visit);
  const entries = (await site.grants.of(session.account))
    .filter(({ asked }) => asked)
    .map(async ({ app }) => {
      const settings = (await site.applications.get(app))?.approved;
      const name = settings ? applicationName(settings) : app;
      const withdraw = html`${texts.say('account.withdraw')}${unseen(name)}`;
      const isGiven = settings?.consent === false;
      return {
        picture: settings ? applicationPicture(settings) : avatar(name),
        title: name,
        text: isGiven
          ? texts.say('account.byOrganisation')
          : settings && applicationHosts(settings),
        action: !isGiven && button(visit, '/portal/withdraw', { app }, withdraw, 'danger'),
      };
    });
  return rows(await Promise.all(entries), texts.say('account.noApplications'));
}
