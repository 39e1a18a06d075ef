import { html, type Html } from '../../html/html';
import { redirect } from '../../http/respond';
import { LOGIN_PARAMETER } from '../../idp/sso/login';
import { reaches } from '../level';
import type { Service, Site } from '../site';
import { problem } from '../web/components';
import { button } from '../web/controls';
import { sendPage } from '../web/layout';
import { passesOn, type Routes, type Visit } from '../web/visit';
import { accepts, choicesFor, errandOf, expired, type Errand } from './choices';
import type { Logins } from './logins';
import { applicationBadge, attributeLabel, keyLabel } from './wording';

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
  const limit = errand && ceilingInTheWay(visit, errand);
  const maySkip = !limit && !query.has('choose') && !services.some(({ signUp }) => signUp);
  const [only, another] = services;
  if (only && !another && maySkip) {
    redirect(req, res, startPath(site, only, carried));
    return;
  }

  const signUps = services
    .filter(({ signUp }) => signUp)
    .map((service) => enrolChoice(site, service, carried));
  const content = html`${errand && requests(errand)}${problem(limit)}
    ${!only && problem('This application accepts no way to log in that is open to you here. Tell its owner.')}
    <ul class="choices" ${maySkip && html`data-may-skip`}>
      ${services.map((service) => choice(site, service, carried))}${signUps}
    </ul>
    ${errand && cancelButton(visit, errand)}`;
  sendPage(visit, 'Choose how to log in', content, { isNarrow: true });
}

/** The same login again would count for no more, so the user must be told rather than sent round. */
function ceilingInTheWay({ site, session }: Visit, errand: Errand): string | undefined {
  const service = site.services.get(session?.service.id ?? '');
  if (!session || !service || reaches(session.credential.ceiling, service.level)) return undefined;
  if (accepts(site, errand, session.service) || !accepts(site, errand, service)) return undefined;
  return (
    `The credential that you used counts only as ${session.credential.ceiling} in its account, and this application needs more. ` +
    'Use another, or add this one again in the portal. If the portal lists a credential that is not yours, tell an administrator instead.'
  );
}

function startPath(site: Site, { id }: Service, query: Query): string {
  return site.path(`/login/${id}/start`, query);
}

/** One that needs something of the browser stays hidden until the page's script has found that. */
export function choice(site: Site, service: Service, query: Query, label = service.name): Html {
  return html`<li ${service.needs && html`data-needs="${service.needs}" hidden`}>
    <a href="${startPath(site, service, query)}"
      >${label} <span class="quiet">Assurance: ${service.level}</span></a
    >
  </li>`;
}

export function enrolChoice(site: Site, service: Service, query: Query): Html {
  return choice(
    site,
    service,
    { ...query, enrol: '1' },
    `New here? Make a ${service.name.toLowerCase()}`,
  );
}

export function cancelButton(visit: Visit, { login }: Errand): Html {
  return button(visit, `/login/cancel?${LOGIN_PARAMETER}=${login.id}`, {}, 'Cancel');
}

function requests({ settings }: Errand): Html {
  const asked = [
    ...settings.attributes.map(({ name }) => attributeLabel(name)),
    ...settings.keys.map(keyLabel),
  ];
  return html`<section>
    ${applicationBadge(settings)}
    ${
      asked.length > 0 &&
      html`<p>It asks for:</p>
        <ul>
          ${asked.map((each) => html`<li>${each}</li>`)}
        </ul>`
    }
  </section>`;
}
