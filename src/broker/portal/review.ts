import { html, type Html, type HtmlValue } from '../../html/html';
import { redirect } from '../../http/respond';
import { nameOf } from '../accounts/account';
import { isWaiting, lastApproved, sealOf, type Application } from '../applications/applications';
import { describeSettings } from '../applications/description';
import { changesIn, warningsFor } from '../applications/review';
import type { Settings } from '../applications/settings';
import { problem, table } from '../web/components';
import { button, hidden } from '../web/controls';
import { denied, type UserVisit } from '../web/visit';

const PAGE = '/portal/application/review';

/** What has changed since the last approval, and then all that an approval covers. */
export async function reviewSection(visit: UserVisit, application: Application): Promise<Html> {
  const actions = application.isDeclared ? declaredActions : portalActions;
  return html`${changesSection(application)}
    <section>
      <h2>Certificates, endpoints and key access</h2>
      ${table(['What', 'Value', 'State'], settingRows(application), '')}${visit.session.isAdministrator && (await actions(visit, application))}
    </section>`;
}

function declaredActions(visit: UserVisit, { entityId: id, isSuspended }: Application): Html {
  if (!isSuspended)
    return html`<p class="quiet">To change or suspend it, edit the broker’s configuration.</p>`;
  return html`<p class="quiet">
      Its keys are kept. Declare it again, or resume it and manage it here from then on.
    </p>
    <div class="actions">${button(visit, PAGE, { id, action: 'resume' }, 'Resume')}</div>`;
}

async function portalActions(visit: UserVisit, application: Application): Promise<Html> {
  const { site } = visit;
  const { entityId: id, approved, proposed, isSuspended, owner } = application;
  const credential = (await site.accounts.get(owner))?.credentials[0];
  const ownerLink =
    owner &&
    html`<a href="${site.path('/portal/account', { id: owner })}"
      >${credential && nameOf(credential, site.services)} (${owner.slice(0, 8)})</a
    >`;
  const decision = { id, seal: sealOf(application) };
  return html`${(await warningsFor(site.core, application)).map(problem)}
    <p class="quiet">
      Owner: ${ownerLink ?? 'the administrators'}.
      ${proposed && 'Whoever holds these certificates gets these keys. Check with the owner that they are theirs.'}
    </p>
    <div class="actions">
      ${proposed && button(visit, PAGE, { ...decision, action: 'approve' }, 'Approve', 'main')}
      ${proposed && button(visit, PAGE, { ...decision, action: 'reject' }, 'Reject', 'danger')}
      ${approved && button(visit, PAGE, { id, action: isSuspended ? 'resume' : 'suspend' }, isSuspended ? 'Resume' : 'Suspend', isSuspended ? 'plain' : 'danger')}
    </div>
    ${
      approved &&
      html`<details>
        <summary>Give it to another account</summary>
        <form method="post" action="${site.path(PAGE)}">
          ${hidden({ csrf: visit.csrf, id, action: 'hand-over' })}
          <label>Address or account id<input name="owner" required /></label>
          ${proposed && html`<p class="quiet">This drops the change that needs approval.</p>`}
          <button class="plain">Hand over</button>
        </form>
      </details>`
    }`;
}

/** Each line of the settings that an approval would cover, and each that it would remove. */
function settingRows(application: Application): HtmlValue[][] {
  const { approved } = application;
  const proposed = isWaiting(application) ? application.proposed : undefined;
  const linesOf = (settings: Settings | undefined): Map<string, string[]> =>
    new Map(
      [...describeSettings(settings)].flatMap(([kind, lines]) =>
        lines.map((line) => [`${kind} ${line}`, [kind, line]]),
      ),
    );
  const [before, after] = [linesOf(lastApproved(application)), linesOf(proposed ?? approved)];
  return [...new Map([...(proposed ? before : []), ...after])].map(([line, cells]) => {
    if (before.has(line) && after.has(line)) return [...cells, 'Approved'];
    if (!proposed) return [...cells, 'Not reviewed'];
    return [...cells, html`<strong>${after.has(line) ? 'New' : 'Removed'}</strong>`];
  });
}

/** Old beside new. It includes what the owner changed without approval, since the next approval covers that too. */
function changesSection(application: Application): HtmlValue {
  if (!application.approved) return undefined;
  const rows = changesIn(application).map(({ setting, before, now, isInForce }) => [
    setting,
    lineList(before, now, (line) => html`<del>${line}</del>`),
    lineList(now, before, (line) => html`<ins>${line}</ins>`),
    isInForce ? 'In force' : html`<strong>Needs approval</strong>`,
  ]);
  return (
    rows.length > 0 &&
    html`<section class="changes">
      <h2>Changes since the last approval</h2>
      ${table(['What', 'Approved', 'Now', 'State'], rows, '')}
    </section>`
  );
}

/** The lines in their order, which decides the default endpoint. Those that the other side lacks are marked. */
function lineList(
  lines: readonly string[],
  others: readonly string[],
  mark: (line: string) => Html,
): HtmlValue {
  if (lines.length === 0) return html`<span class="quiet">None</span>`;
  return lines.map((line) => html`<p>${others.includes(line) ? line : mark(line)}</p>`);
}

export async function administer({
  site,
  session: { account },
  form,
  req,
  res,
}: UserVisit): Promise<void> {
  const { applications } = site;
  const application = await applications.get(form.get('id'));
  const [action, owner] = [form.get('action'), form.get('owner')?.trim() ?? ''];
  if (!application) throw denied('There is no such application.');
  if (action === 'approve' || action === 'reject') {
    await applications.decide(application, form.get('seal'), action, account);
  } else if (action === 'suspend' || action === 'resume') {
    await applications.suspend(application, action === 'suspend', account);
  } else {
    await applications.transfer(application, owner, account);
  }
  redirect(req, res, site.path('/portal/applications'));
}
