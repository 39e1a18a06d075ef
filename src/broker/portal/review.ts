import { isDeepStrictEqual } from 'node:util';
import { html, type Html, type HtmlValue } from '../../html/html';
import { redirect } from '../../http/respond';
import { nameOf } from '../accounts/account';
import { lastApproved, sealOf, type Application } from '../applications/applications';
import { describeSettings } from '../applications/description';
import { outgrowsDevices } from '../applications/devices';
import type { Settings } from '../applications/settings';
import { button, hidden, problem, table } from '../web/layout';
import { denied, type UserVisit } from '../web/visit';

const PAGE = '/portal/application/review';

/** What has changed since the last approval, and then all that an approval covers. */
export async function reviewSection(visit: UserVisit, application: Application): Promise<Html> {
  const { site, session } = visit;
  const { entityId: id, approved, proposed, isSuspended, owner } = application;
  const credential = (await site.accounts.get(owner))?.credentials[0];
  const isTaken =
    session.isAdministrator &&
    !approved &&
    (await site.keyring.list({ app: id, limit: 1 })).keys.length > 0;
  const decision = { id, seal: sealOf(application) };
  const actions = html`${problem(isTaken ? 'The keyring already has keys under this entity ID. An approval gives them to this owner.' : undefined)}
    ${problem(outgrowsDevices(application) ? 'Its devices are to get a key of a higher level. Once you approve this, users must approve their devices again.' : undefined)}
    <p class="quiet">
      Owner:
      <a href="${site.path('/portal/account', { id: owner })}"
        >${credential && nameOf(credential, site.services)} (${owner.slice(0, 8)})</a
      >.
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
          <label>Account id<input name="owner" required /></label>
          ${proposed && html`<p class="quiet">This drops the change that needs approval.</p>`}
          <button class="plain">Hand over</button>
        </form>
      </details>`
    }`;
  return html`${changesSection(application)}
    <section>
      <h2>Certificates, endpoints and key access</h2>
      ${table(['What', 'Value', 'State'], settingRows(application), '')}${session.isAdministrator && actions}
    </section>`;
}

/** Each line of the settings that an approval would cover, and each that it would remove. */
function settingRows(application: Application): HtmlValue[][] {
  const { approved, proposed } = application;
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
  const { approved, proposed } = application;
  if (!approved) return undefined;
  const before = describeSettings(lastApproved(application));
  const inForce = describeSettings(approved);
  const rows = [...describeSettings(proposed ?? approved)].flatMap(([kind, now]) => {
    const old = before.get(kind) ?? [];
    if (isDeepStrictEqual(old, now)) return [];
    const state = isDeepStrictEqual(inForce.get(kind), now)
      ? 'In force'
      : html`<strong>Needs approval</strong>`;
    return [
      [
        kind,
        lineList(old, now, (line) => html`<del>${line}</del>`),
        lineList(now, old, (line) => html`<ins>${line}</ins>`),
        state,
      ],
    ];
  });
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
    if (!(await site.accounts.get(owner))?.credentials.length)
      throw denied('There is no such account.');
    await applications.handOver(application, owner, account);
  }
  redirect(req, res, site.path('/portal/applications'));
}
