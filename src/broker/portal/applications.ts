import { StuckError } from '../../errors';
import { html, type Html } from '../../html/html';
import { redirect } from '../../http/respond';
import { checkNotDerived } from '../accounts/rules';
import { isWaiting, type Application, type Filter } from '../applications/applications';
import { settingsFrom } from '../applications/options';
import { invalid } from '../applications/settings';
import { problem, table } from '../web/components';
import { hidden } from '../web/controls';
import { sendPage } from '../web/layout';
import type { UserVisit } from '../web/visit';
import { clientOptionsIn, registrationSection, showNewSecret } from './client';

/** Mistakes in what was entered, which the form shows again with the message. */
const ENTRY_ERRORS =
  /^ERR_STUCK_(OPTION|METADATA|KEY_INPUT|RECIPIENT|ALGORITHM|LIMIT|XML_CHARACTER)$/;

export function entryProblem(error: unknown): string {
  if (error instanceof StuckError && ENTRY_ERRORS.test(error.code)) return error.message;
  throw error;
}

export function stateOf(application: Application): string {
  const { approved, isSuspended, isDeclared } = application;
  if (isDeclared)
    return isSuspended
      ? 'Suspended; removed from the configuration'
      : 'Active; declared in the configuration';
  if (isSuspended) return 'Suspended';
  if (!approved) return 'Waits for approval';
  return isWaiting(application) ? 'Active; a change waits for approval' : 'Active';
}

/** One page of a list. `cursor` is the parameter that says where it starts. */
async function pagedTable(
  { site, query }: UserVisit,
  filter: Filter,
  cursor: string,
  empty: string,
): Promise<Html> {
  const { applications, next } = await site.applications.page({
    ...filter,
    after: query.get(cursor) ?? undefined,
  });
  const rows = applications.map((each) => [
    html`<a href="${site.path('/portal/application', { id: each.entityId })}"
      >${(each.approved ?? each.proposed)?.name}</a
    >`,
    each.entityId,
    stateOf(each),
  ]);
  const more = next && site.path('/portal/applications', { prefix: filter.prefix, [cursor]: next });
  return html`${table(['Name', 'Entity ID', 'State'], rows, empty)}${more && html`<p><a href="${more}">Next page</a></p>`}`;
}

async function lists(visit: UserVisit): Promise<Html> {
  const { session, query } = visit;
  if (!session.isAdministrator) {
    return html`<section>
      <h2>Yours</h2>
      ${await pagedTable(visit, { owner: session.account }, 'after', 'There are none yet.')}
    </section>`;
  }
  const prefix = query.get('prefix')?.trim();
  return html`<section>
      <h2>To review</h2>
      ${await pagedTable(visit, { waiting: true }, 'waitingAfter', 'There is nothing to review.')}
    </section>
    <section>
      <h2>All applications</h2>
      <form>
        <label>Start of the entity ID<input name="prefix" value="${prefix}" /></label>
        <p><button class="plain">Find</button></p>
      </form>
      ${await pagedTable(visit, { prefix }, 'after', prefix ? 'None starts with that.' : 'There are none yet.')}
    </section>`;
}

export async function listApplications(visit: UserVisit, message?: string): Promise<void> {
  const { site, csrf } = visit;
  const content = html`${problem(message)}${await lists(visit)}
    <section>
      <h2>Register ${site.servesOidc ? 'a SAML application' : 'one'}</h2>
      <p>
        Give your application <a href="${site.path('/saml/metadata')}">the broker's metadata</a>,
        and bring its own here.
      </p>
      <form method="post" enctype="multipart/form-data">
        ${hidden({ csrf })}${metadataFields(visit)}
        <div class="actions"><button>Register</button></div>
      </form>
    </section>
    ${site.servesOidc && registrationSection(visit)}`;
  sendPage(visit, 'Applications', content);
}

export async function registerApplication(visit: UserVisit): Promise<void> {
  const { site, session, req, res } = visit;
  checkNotDerived(visit.session);
  try {
    const clientId = visit.form.get('clientId')?.trim();
    const options =
      clientId === undefined
        ? { metadata: metadataIn(visit) }
        : { clientId, ...clientOptionsIn(visit) };
    if (clientId === undefined && !options.metadata)
      throw invalid('Choose a file, or paste the metadata');
    const settings = settingsFrom(options, { ...site, services: [...site.services.values()] });
    const { entityId: id, client } = settings;
    await site.applications.register(settings, session.account, session.account);
    if (client) await showNewSecret(visit, { entityId: id, owner: session.account });
    else redirect(req, res, site.path('/portal/application', { id }));
  } catch (error) {
    const message = entryProblem(error);
    res.status(400);
    await listApplications(visit, message);
  }
}

export function metadataFields({ form }: UserVisit): Html {
  return html`<label
      >Metadata file<input type="file" name="metadataFile" accept=".xml,text/xml"
    /></label>
    <label
      >Or paste it<textarea name="metadata" rows="6" spellcheck="false">
${form.get('metadata')}</textarea>
    </label>`;
}

export function metadataIn({ form, files }: UserVisit): Buffer | string | undefined {
  const pasted = form.get('metadata')?.trim() || undefined;
  if (pasted && files.has('metadataFile'))
    throw invalid('Give a file or pasted metadata, not both');
  if (pasted && /^https?:/i.test(pasted))
    throw invalid('The broker fetches no URL. Open it yourself, and paste what it shows');
  return files.get('metadataFile') ?? pasted;
}
