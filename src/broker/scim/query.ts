// Reading resources (RFC 7644 §3.4).
import { CORE, MAX_RESULTS } from './discovery';
import { holds, parseFilter, parsePath, type Term } from './filter';
import { invalid, notFound } from './refusal';
import { atTenant, type Client, type Endpoint, type Tenant } from './tenant';

const DEFAULT_COUNT = 100;

export function read(
  client: Client,
  endpoint: Endpoint,
  id: string,
  query: URLSearchParams,
): Promise<object> {
  return atTenant(client, async (tenant) => {
    const [resource] = await render(client, tenant, endpoint, [id], query);
    if (resource) return resource;
    throw notFound();
  });
}

export function list(client: Client, endpoint: Endpoint, query: URLSearchParams): Promise<object> {
  const start = Math.max(1, numberIn(query, 'startIndex') ?? 1);
  const count = Math.min(MAX_RESULTS, Math.max(0, numberIn(query, 'count') ?? DEFAULT_COUNT));
  const filter = query.get('filter');
  return atTenant(client, async (tenant) => {
    const directory = endpoint.type === 'User' ? tenant.users : tenant.groups;
    const found = filter === null ? undefined : await search(tenant, endpoint, parseFilter(filter));
    const ids =
      found?.slice(start - 1, start - 1 + count) ??
      (await directory.page(start, count)).map(({ id }) => id);
    const resources = await render(client, tenant, endpoint, ids, query);
    return listResponse(resources, found?.length ?? (await directory.count()), start);
  });
}

export function listResponse(
  Resources: readonly object[],
  totalResults = Resources.length,
  startIndex = 1,
): object {
  const schemas = ['urn:ietf:params:scim:api:messages:2.0:ListResponse'];
  return { schemas, totalResults, startIndex, itemsPerPage: Resources.length, Resources };
}

/** Each term that has an index narrows the candidates. One is needed, as nothing here scans. */
async function search(
  tenant: Tenant,
  endpoint: Endpoint,
  terms: readonly Term[],
): Promise<string[]> {
  let ids: string[] | undefined;
  for (const term of terms) {
    const own = term.attribute === 'id' ? term.wanted.get('value') : undefined;
    const found = own === undefined ? await endpoint.candidates(tenant, term) : [own];
    if (found) ids = ids?.filter((id) => found.includes(id)) ?? found;
  }
  if (!ids) {
    const names = endpoint.type === 'User' ? 'userName, emails' : 'displayName, members';
    throw invalid('invalidFilter', `A filter must compare one of ${names}, externalId and id.`);
  }
  // The candidates for a member are exact, so a large group's members need not be read.
  const others = terms.filter(
    ({ attribute, wanted }) => attribute !== 'members' || !wanted.has('value'),
  );
  const shown = await Promise.all(ids.sort().map((id) => endpoint.show(tenant, id, () => false)));
  return shown.flatMap((each) =>
    each && others.every((term) => holds({ id: each.id, ...each.attributes }, term)) ? each.id : [],
  );
}

async function render(
  { url }: Client,
  tenant: Tenant,
  endpoint: Endpoint,
  ids: readonly string[],
  query: URLSearchParams,
): Promise<object[]> {
  const [{ type }, wants] = [endpoint, selectionIn(query)];
  const shown = await Promise.all(ids.map((id) => endpoint.show(tenant, id, wants)));
  return shown
    .filter((each) => each !== undefined)
    .map(({ id, created, lastModified, attributes }) => ({
      schemas: [CORE + type],
      id,
      ...Object.fromEntries(
        Object.entries(attributes).filter(([name]) => wants(name.toLowerCase())),
      ),
      meta: { resourceType: type, created, lastModified, location: `${url}/${type}s/${id}` },
    }));
}

/** RFC 7644 §3.9, for whole attributes. */
function selectionIn(query: URLSearchParams): (attribute: string) => boolean {
  const [wanted, excluded] = ['attributes', 'excludedAttributes'].map((name) =>
    query
      .get(name)
      ?.split(',')
      .flatMap((each) => parsePath(each) ?? []),
  );
  return (name) =>
    wanted?.length
      ? wanted.some(({ attribute }) => attribute === name)
      : !excluded?.some(({ attribute, sub }) => attribute === name && !sub);
}

function numberIn(query: URLSearchParams, name: string): number | undefined {
  const text = query.get(name);
  if (text === null) return undefined;
  if (/^-?\d{1,10}$/.test(text)) return Number(text);
  throw invalid('invalidValue', `${name} must be a whole number of up to 10 digits.`);
}
