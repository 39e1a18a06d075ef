// One key's page. Its buttons call the keyring's own functions, as `saml-stuck keys` does.
import { html, type Html, type HtmlValue } from '../../html/html';
import { redirect } from '../../http/respond';
import { keyringFor } from '../../keyring/create-keyring';
import { isTombstone } from '../../keyring/key-record';
import type { KeyRef } from '../../keyring/key-ref';
import type { KeyDescription } from '../../keyring/listing';
import { badge, card, facts, minuteOf, notice, table } from '../web/components';
import { askFirst } from '../web/confirmation';
import { button, linkButton } from '../web/controls';
import { sendPage } from '../web/layout';
import { denied, type UserVisit } from '../web/visit';
import { asRefusal, fieldsOfKey, keyStateBadge } from './keys';
import { Names } from './names';

const PAGE = '/portal/key';
const MAX_VERSIONS_SHOWN = 20;

export async function showKey(visit: UserVisit): Promise<void> {
  const { site, query } = visit;
  const key = await site.keyring.describe(keyIn(query)).catch(asRefusal);
  const { name, app, owner, state, movedTo, kept = [] } = key;
  const names = new Names(site);
  const details = facts([
    ['State', keyStateBadge(state)],
    ['Application', await names.applicationLink(app)],
    ['Owner', await names.ownerLink(owner)],
    ['Type', key.type],
    [
      'Moved to',
      movedTo &&
        html`<a href="${site.path(PAGE, fieldsOfKey(movedTo))}"
          >${movedTo.name} of ${await names.owner(movedTo.owner)}</a
        >`,
    ],
    ['Kept with it', kept.map((each) => each.name).join(', ')],
    ['Id', html`<code>${key.id}</code>`],
  ]);
  const account = owner !== 'app' && 'user' in owner ? owner.user : undefined;
  const log = linkButton(
    site.path('/portal/audit', { account, app, period: 'all' }),
    'Audit events',
  );
  const content = html`${state === 'disabled' && notice('No login or query gets this key until you enable it.', 'warning')}
  ${card('Details', details, { actions: log })} ${versionsCard(key)}`;
  const application = (await names.application(app)) ?? app;
  const ownerName = await names.owner(owner);
  sendPage(visit, `Key “${name}”`, content, {
    back: ['Keys', site.path('/portal/keys')],
    actions: !isTombstone(key) && buttons(visit, key, application, ownerName),
  });
}

function versionsCard({ versions }: KeyDescription): Html {
  const rows = versions
    .slice(0, MAX_VERSIONS_SHOWN)
    .map(({ version, createdAt, retired, imported }, at) => [
      `Version ${version}`,
      html`${minuteOf(createdAt)}${imported && ', imported'}`,
      retired
        ? badge('Retired')
        : at === 0
          ? badge('Newest', 'good')
          : badge('Opens older data', 'info'),
    ]);
  const more = versions.length - rows.length;
  return card(
    'Versions',
    html`${table(['Version', 'Made', 'Use'], rows, 'It has no versions left.')}
    ${more > 0 && html`<p class="quiet">And ${more} older ones.</p>`}`,
  );
}

function buttons(
  visit: UserVisit,
  key: KeyDescription,
  application: string,
  owner: string,
): HtmlValue {
  // Every user's key has the same name.
  const content = facts([
    ['Owner', owner],
    ['Application', application],
  ]);
  const fields = (action: string): Record<string, string> => ({ ...fieldsOfKey(key), action });
  const rotate = askFirst(visit, {
    title: `Rotate “${key.name}”?`,
    warning:
      'From the next login on, the application gets a new version for its new data. That cannot be undone. Nothing is lost: it still gets the older versions, and whoever has one can still open the data under it.',
    content,
    page: PAGE,
    fields: fields('rotate'),
    label: 'Rotate',
    kind: 'plain',
  });
  if (key.state === 'disabled')
    return [rotate, button(visit, PAGE, fields('enable'), 'Enable', 'main')];
  const disable = askFirst(visit, {
    title: `Disable “${key.name}”?`,
    warning:
      'The application no longer gets this key, so it cannot open the data under it, and a login that requires the key fails. It keeps any copy that it has. Nothing is lost: you can enable the key again.',
    content,
    page: PAGE,
    fields: fields('disable'),
    label: 'Disable',
  });
  return [rotate, disable];
}

export async function changeKey({ site, session, form, req, res }: UserVisit): Promise<void> {
  const action = form.get('action');
  if (action !== 'rotate' && action !== 'disable' && action !== 'enable')
    throw denied('That cannot be done to a key.');
  // `site.core` is under the session's guard, and `site.keyring` is not.
  const keyring = keyringFor({ core: site.core, actor: session.account });
  const ref = keyIn(form);
  // A rotation would start a destroyed key again, even that of an erased user.
  const { state } = await keyring.describe(ref).catch(asRefusal);
  if (state === 'destroyed') throw denied('This key was destroyed.');
  await keyring[action](ref).catch(asRefusal);
  redirect(req, res, site.path(PAGE, fieldsOfKey(ref)));
}

/** Undoes `fieldsOfKey`. The keyring checks the parts. */
function keyIn(fields: URLSearchParams): KeyRef {
  const [user, group] = [fields.get('user'), fields.get('group')];
  const owner = user !== null ? { user } : group !== null ? { group } : 'app';
  return { name: fields.get('name') ?? '', app: fields.get('app') ?? '', owner };
}
