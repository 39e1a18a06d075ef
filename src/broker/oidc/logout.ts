// OpenID Connect RP-Initiated Logout 1.0. It ends the broker's session, and logs out of SAML applications too.
import { html } from '../../html/html';
import { leaveFor, postAgain, redirect } from '../../http/respond';
import { withParameter } from '../../http/urls';
import type { Sso } from '../../idp/sso';
import { checkLimit } from '../../limits';
import { showLoggedOut } from '../login/logout-pages';
import { applicationName } from '../login/wording';
import type { Site } from '../site';
import { button } from '../web/controls';
import { sendLoginPage, textsFor } from '../web/layout';
import { denied, type Routes, type Visit } from '../web/visit';
import { PATHS, type Provider } from './provider';

const ASK = `${PATHS.logout}/confirm`;
const DONE = `${PATHS.logout}/done`;

/** What a logout carries from page to page. Anyone can write it, so each page checks it again. */
type Request = Record<'client_id' | 'post_logout_redirect_uri' | 'state', string | null>;

export function logoutRoutes(
  provider: Pick<Provider, 'readHint'>,
  saml: Pick<Sso, 'logOutFrom'>,
): Routes {
  const logOut = ({ site, req, res }: Visit, request: Request): Promise<void> =>
    saml.logOutFrom(req, res, request.client_id ?? '', site.path(DONE, request));

  const begin = async (visit: Visit): Promise<void> => {
    const { site, req, res, session, form, query } = visit;
    if (!session && postAgain(req, res, site.baseUrl + PATHS.logout, form)) return;
    const params = req.method === 'POST' ? form : query;
    const hint = await provider.readHint(params.get('id_token_hint') ?? '');
    const request = readRequest(site, params, hint?.clientId);
    const grant = session && hint && (await site.grants.get(session.account, hint.clientId));
    // §2: without an ID token of this very user, any site could have sent the browser here.
    if (grant && grant.nameId === hint.subject) await logOut(visit, request);
    else redirect(req, res, site.path(ASK, request));
  };
  return {
    [PATHS.logout]: { access: 'provider', get: begin, post: begin },
    [ASK]: {
      access: 'anyone',
      get: ask,
      post: (visit) => logOut(visit, readRequest(visit.site, visit.form)),
    },
    [DONE]: { access: 'anyone', get: finish },
  };
}

function readRequest(
  { limits }: Pick<Site, 'limits'>,
  params: URLSearchParams,
  hinted?: string,
): Request {
  const [named, state] = [params.get('client_id'), params.get('state')];
  if (named && hinted && named !== hinted)
    throw denied('The logout names one application, and has the ID token of another.');
  checkLimit(limits, 'maxRelayStateBytes', Buffer.byteLength(state ?? ''), 'The size of state');
  return {
    client_id: hinted ?? named,
    post_logout_redirect_uri: params.get('post_logout_redirect_uri'),
    state,
  };
}

/** Also without a session, since applications' own sessions can outlast ours. */
function ask(visit: Visit): void {
  const { site, session, query } = visit;
  const texts = textsFor(visit);
  const content = html`<p class="centred">
      ${texts.say(session ? 'logout.effect' : 'logout.ended', { name: texts.translate(site.name) })}
    </p>
    <div class="actions">
      ${button(visit, ASK, readRequest(site, query), texts.say('menu.logOut'), 'main')}
      ${session && html`<a href="${site.path('/portal')}">${texts.say('logout.stay')}</a>`}
    </div>`;
  sendLoginPage(visit, texts.say('logout.question'), content, { emblem: ['lock', 'info'] });
}

/** A client takes its user's return as a complete logout, so after a partial one the user is told here first. */
async function finish(visit: Visit): Promise<void> {
  const { site, req, res, session, query } = visit;
  const { client_id: clientId, post_logout_redirect_uri: uri, state } = readRequest(site, query);
  const settings = await site.applications.inForce(clientId ?? '');
  const outcome = query.get('logout');
  if (session || !uri || !settings?.client?.postLogoutRedirectUris.includes(uri)) {
    redirect(req, res, site.path('/portal/goodbye', { logout: outcome }));
    return;
  }
  const back = state ? withParameter(uri, 'state', state) : uri;
  if (outcome !== 'partial') {
    leaveFor(req, res, back);
    return;
  }
  const label = textsFor(visit).say('page.backTo', { application: applicationName(settings) });
  showLoggedOut(visit, true, [label, withParameter(back, 'error', 'partial_logout')]);
}
