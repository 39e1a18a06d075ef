import { html, type Html, type HtmlValue } from '../../html/html';
import { redirect } from '../../http/respond';
import { LOGIN_PARAMETER } from '../../idp/sso/login';
import { reaches } from '../level';
import type { Service, Site } from '../site';
import type { Texts } from '../texts/texts';
import { folded, notice, problem } from '../web/components';
import { button } from '../web/controls';
import { supportDetails } from '../web/error-page';
import { icon, type IconName } from '../web/icons';
import { sendLoginPage, textsFor } from '../web/layout';
import { passesOn, type Routes, type Visit } from '../web/visit';
import { accepts, choicesFor, errandOf, expired, type Errand } from './choices';
import type { Logins } from './logins';
import { applicationBadge, attributeName, keyLabel } from './wording';

type Query = Record<string, string | null | undefined>;

/** The identity selector (SkIDentity §3.1). */
export function selectorRoutes(logins: Logins): Routes {
  return {
    '/login': { access: 'anyone', get: (visit) => select(visit, logins) },
    '/login/cancel': {
      access: 'anyone',
      async post(visit) {
        if (await passesOn(logins.cancelLogin(), visit)) throw expired();
      },
    },
  };
}

async function select(visit: Visit, logins: Logins): Promise<void> {
  const { site, req, res, query } = visit;
  // From the page of a failure, which does not know what the login was for.
  const newest =
    query.has('choose') && !query.has(LOGIN_PARAMETER) && (await logins.pendingLogin(req));
  if (newest) {
    redirect(req, res, site.path('/login', { [LOGIN_PARAMETER]: newest.id, choose: '1' }));
    return;
  }

  const errand = await errandOf(visit, logins);
  const carried = {
    [LOGIN_PARAMETER]: errand?.login.id,
    next: query.get('next'),
    fresh: query.get('fresh'),
  };
  const services = choicesFor(site, req, errand);
  // SAML Core §3.4.1.5.1
  if (errand?.login.proxyCount === 0 && services.length === 0) {
    if (await passesOn(logins.refuseLogin('ProxyCountExceeded'), visit)) throw expired();
    return;
  }
  if (services.length === 0) await site.failures.note(errand?.settings.entityId, 'no-way-in');
  const limit = errand && ceilingInTheWay(visit, errand);
  const maySkip = !limit && !query.has('choose') && !services.some(({ signUp }) => signUp);
  const [only, another] = services;
  if (only && !another && maySkip) {
    redirect(req, res, startPath(site, only, carried));
    return;
  }

  const texts = textsFor(visit);
  const keys = errand?.settings.keys ?? [];
  const choices = services.map((service) => {
    const isEnough = keys.every(({ level }) => reaches(service.level, level));
    return choice(visit, service, carried, {
      note: !isEnough && texts.say('selector.notEveryKey'),
    });
  });
  const signUps = services
    .filter(({ signUp }) => signUp)
    .map((service) => enrolChoice(visit, service, carried));
  const content = html`${errand && applicationBadge(errand.settings)}
    ${limit && notice(texts.say('selector.limited'), 'warning')}
    ${!only && problem(texts.say('selector.none'))}
    <ul class="choices" ${maySkip && html`data-may-skip`}>
      ${choices}${signUps}
    </ul>
    ${errand && html`<div class="actions">${cancelButton(visit, errand)}</div>`}
    ${errand && requests(texts, errand)}
    ${limit && supportDetails(texts, 'ERR_STUCK_DENIED', limit)}`;
  sendLoginPage(visit, texts.say('selector.title'), content);
}

/** The same login again would count for no more, so the user must be told rather than sent round. */
function ceilingInTheWay({ site, session }: Visit, errand: Errand): string | undefined {
  const service = site.services.get(session?.service.id ?? '');
  if (!session || !service || reaches(session.credential.ceiling, service.level)) return undefined;
  if (accepts(site, errand, session.service) || !accepts(site, errand, service)) return undefined;
  return `The credential that was used counts only as ${session.credential.ceiling} in its account.`;
}

function startPath(site: Site, { id }: Service, query: Query): string {
  return site.path(`/login/${id}/start`, query);
}

export function serviceIcon({ needs, isProxy, linkable, level }: Service): IconName {
  if (needs === 'webauthn') return 'key';
  if (isProxy) return 'building';
  if (linkable === false) return 'device';
  return level === 'high' ? 'card' : 'lock';
}

interface Look {
  readonly label?: string;
  readonly note?: string | false;
  readonly picture?: IconName;
}

/** One that needs something of the browser stays hidden until the page's script has found that. */
export function choice(visit: Visit, service: Service, query: Query, look: Look = {}): Html {
  const {
    label = textsFor(visit).translate(service.name),
    note,
    picture = serviceIcon(service),
  } = look;
  return html`<li ${service.needs && html`data-needs="${service.needs}" hidden`}>
    <a href="${startPath(visit.site, service, query)}"
      >${icon(picture)}<span>${label} ${note && html`<span class="help">${note}</span>`}</span
      >${icon('forward')}</a
    >
  </li>`;
}

export function enrolChoice(visit: Visit, service: Service, query: Query): Html {
  const texts = textsFor(visit);
  const name = texts.translate(service.name);
  // English writes the name small within a sentence. Other languages keep it as it was given.
  const label = texts.say('selector.signUp', {
    service: /^en\b/.test(texts.language) ? name.toLowerCase() : name,
  });
  return choice(visit, service, { ...query, enrol: '1' }, { label, picture: 'plus' });
}

export function cancelButton(visit: Visit, { login }: Errand): Html {
  return button(
    visit,
    `/login/cancel?${LOGIN_PARAMETER}=${login.id}`,
    {},
    textsFor(visit).say('page.cancel'),
  );
}

function requests(texts: Texts, { settings }: Errand): HtmlValue {
  const asked = [
    ...settings.attributes.map(({ name }) => attributeName(texts, name)),
    ...settings.keys.map((key) => keyLabel(texts, key)),
  ];
  const list = html`<ul>
    ${asked.map((each) => html`<li>${each}</li>`)}
  </ul>`;
  return asked.length > 0 && folded(texts.say('selector.requests'), list);
}
