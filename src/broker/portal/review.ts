import { html, type Html, type HtmlValue } from '../../html/html';
import { redirect } from '../../http/respond';
import { nameOf } from '../accounts/account';
import { isWaiting, lastApproved, sealOf, type Application } from '../applications/applications';
import { describeSettings } from '../applications/description';
import { changesIn, warningsFor } from '../applications/review';
import type { Settings } from '../applications/settings';
import { badge, card, facts, foldedCard, notice, table } from '../web/components';
import { askFirst } from '../web/confirmation';
import { button, field } from '../web/controls';
import { denied, type UserVisit } from '../web/visit';

const PAGE = '/portal/application/review';

/**
 * What has changed since the last approval, all that an approval covers, and then the decision.
 * @param isEarly The owner has yet to give the settings.
 */
export async function reviewCards(
  visit: UserVisit,
  application: Application,
  isEarly: boolean,
): Promise<Html> {
  const { isAdministrator } = visit.session;
  const { isDeclared = false } = application;
  const rows = settingRows(application);
  const all = foldedCard(
    'Certificates, endpoints and key access',
    isDeclared
      ? facts(rows.map(([what, value]) => [what, value]))
      : html`<div class="review">${table(['What', 'Value', 'State'], rows, '')}</div>`,
    {
      lead: isDeclared
        ? 'Read-only. To change or suspend it, edit the broker’s configuration.'
        : 'All that an approval covers.',
      // Later, the changes say what is to be decided.
      isOpen: isDeclared || (isAdministrator && !application.approved && !isEarly),
    },
  );
  const decision = isDeclared ? resumeCard : decisionCard;
  return html`${changesCard(application)}${all}${isAdministrator && (await decision(visit, application, isEarly))}`;
}

function resumeCard(visit: UserVisit, { entityId: id, isSuspended }: Application): HtmlValue {
  return (
    isSuspended &&
    card('Administration', button(visit, PAGE, { id, action: 'resume' }, 'Resume'), {
      lead: 'Its keys are kept. Declare it again, or resume it and manage it here from then on.',
    })
  );
}

async function decisionCard(
  visit: UserVisit,
  application: Application,
  isEarly: boolean,
): Promise<Html> {
  const { site } = visit;
  const { entityId: id, approved, proposed, isSuspended, owner } = application;
  const credential = (await site.accounts.get(owner))?.credentials[0];
  const ownerLink =
    owner &&
    html`<a href="${site.path('/portal/account', { id: owner })}"
      >${credential && nameOf(credential, site.services)} (${owner.slice(0, 8)})</a
    >`;
  const warnings = await warningsFor(site.core, application);
  const content = html`${warnings.map((each) => notice(each, 'warning'))}
    <p>
      Owner: ${ownerLink ?? 'the administrators'}.
      ${proposed && 'Whoever holds these certificates gets these keys, and a key that was sent cannot be taken back. Check with the owner that they are theirs.'}
    </p>
    <div class="actions">
      ${proposed && decisionButtons(visit, application, warnings)}
      ${approved && button(visit, PAGE, { id, action: isSuspended ? 'resume' : 'suspend' }, isSuspended ? 'Resume' : 'Suspend', isSuspended ? 'plain' : 'danger')}
      ${approved && handOverButton(visit, application)}
    </div>`;
  const links = html`<a href="${site.path('/portal/keys', { app: id })}">Its keys</a>
    <a href="${site.path('/portal/audit', { app: id, period: 'all' })}">Its history</a>`;
  return isEarly
    ? foldedCard('Decision', content, { lead: 'Approve it once its settings are complete.' })
    : card(proposed ? 'Decision' : 'Administration', content, { actions: approved && links });
}

function decisionButtons(
  visit: UserVisit,
  application: Application,
  warnings: readonly string[],
): Html {
  const decision = { id: application.entityId, seal: sealOf(application) };
  const fields = { ...decision, action: 'approve' };
  const approve =
    warnings.length === 0
      ? button(visit, PAGE, fields, 'Approve', 'main')
      : askFirst(visit, {
          title: 'Approve it all the same?',
          warning: warnings.join(' '),
          page: PAGE,
          fields,
          label: 'Approve',
          kind: 'plain',
        });
  const reject = askFirst(visit, {
    title: application.approved ? 'Reject this change?' : 'Reject this application?',
    warning: application.approved
      ? 'The change is dropped, and its owner would have to enter it again. What is in force stays.'
      : 'The registration is deleted with all its settings, and anybody can register its entity ID again.',
    page: PAGE,
    fields: { ...decision, action: 'reject' },
    label: 'Reject',
  });
  return html`${approve}${reject}`;
}

function handOverButton(visit: UserVisit, { entityId: id, proposed }: Application): Html {
  return askFirst(visit, {
    title: 'Give this application to another account?',
    warning: html`Its present owner can then no longer see or change it.
    ${proposed && 'This drops the change that needs approval.'}`,
    content: field({
      name: 'owner',
      label: 'The new owner’s address or account id',
      attributes: html`required autofocus`,
    }),
    page: PAGE,
    fields: { id, action: 'hand-over' },
    label: 'Hand over',
    kind: 'plain',
  });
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
    if (before.has(line) && after.has(line)) return [...cells, badge('Approved', 'good')];
    if (!proposed) return [...cells, badge('Not reviewed')];
    return [...cells, after.has(line) ? badge('New', 'warning') : badge('Removed', 'danger')];
  });
}

/** Old beside new. It includes what the owner changed without approval, since the next approval covers that too. */
function changesCard(application: Application): HtmlValue {
  if (!application.approved) return undefined;
  const rows = changesIn(application).map(({ setting, before, now, isInForce }) => [
    setting,
    lineList(before, now, (line) => html`<del>${line}</del>`),
    lineList(now, before, (line) => html`<ins>${line}</ins>`),
    isInForce ? badge('In force') : badge('Needs approval', 'warning'),
  ]);
  return (
    rows.length > 0 &&
    html`<section id="changes" class="changes review">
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
