// Requests in the shapes that Entra ID and Okta document. Neither product has been run against the broker.
const CORE = 'urn:ietf:params:scim:schemas:core:2.0:';
const ENTERPRISE = 'urn:ietf:params:scim:schemas:extension:enterprise:2.0:User';

function scimClient(url, token) {
  async function send(method, path, body) {
    const response = await fetch(url + path, {
      method,
      headers: { Authorization: `Bearer ${token}`, 'Content-Type': 'application/scim+json' },
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    });
    const [text, { status, headers }] = [await response.text(), response];
    return { status, headers, body: text ? JSON.parse(text) : undefined };
  }
  async function create(path, resource) {
    const { status, body } = await send('POST', path, resource);
    if (status !== 201) throw new Error(`HTTP ${status}: ${body.detail}`);
    return body.id;
  }
  const get = async (path, query) =>
    (await send('GET', `${path}?${new URLSearchParams(query)}`)).body;
  return {
    send,
    get,
    patch: (path, ...Operations) =>
      send('PATCH', path, {
        schemas: ['urn:ietf:params:scim:api:messages:2.0:PatchOp'],
        Operations,
      }),
    /** The ids that a filter finds. */
    find: async (path, filter) => (await get(path, { filter })).Resources.map(({ id }) => id),
    addUser: (name, more) => create('/Users', { ...entraUser(name), ...more }),
    addGroup: (displayName, users = [], more = {}) =>
      create('/Groups', {
        schemas: [`${CORE}Group`],
        displayName,
        members: members(...users),
        ...more,
      }),
  };
}

const members = (...ids) => ids.map((value) => ({ $ref: null, value }));

const entraUser = (name) => ({
  schemas: [`${CORE}User`, ENTERPRISE],
  externalId: name,
  userName: `${name}@corp.example`,
  active: true,
  emails: [{ primary: true, type: 'work', value: `${name}@mail.example` }],
  meta: { resourceType: 'User' },
  name: { formatted: `${name} Doe`, familyName: 'Doe', givenName: name },
  roles: [],
  [ENTERPRISE]: { department: 'Sales' },
});

module.exports = { CORE, ENTERPRISE, entraUser, members, scimClient };
