const { createPublicKey, verify } = require('node:crypto');
const { readFileSync } = require('node:fs');
const { get } = require('node:http');
const { json } = require('node:stream/consumers');
const { APPS, application, enter, useApp } = require('../broker/mounted');
const { identity } = require('../support/certificates');
const { openWith } = require('./jwe-oracles');
const { answerOf, claimsOf, clientOf, declared, newAgent, startNode } = require('./site');

const saml = application({ base: 'https://unused.example' }, 'wiki');
const APPLICATIONS = [
  declared('notes', { attributes: ['mail', 'displayName', 'groups', 'azp'] }),
  declared('other'),
  declared('typed', { attributes: ['email_verified', 'picture', 'address', 'updated_at'] }),
  declared('asks', { consent: true, attributes: ['mail'] }),
  declared('levels', {
    services: ['password', 'mfa'],
    keys: [{ name: 'vault' }, { name: 'strong', level: 'substantial', need: 'optional' }],
  }),
  declared('staff', {
    allow: { password: ['staff'] },
    keys: [{ name: 'team', owner: 'group', groups: { password: ['staff'] } }],
  }),
  declared('curve', { encryptionKey: identity('sp', 'P-256').certificate }),
  declared('keyless', { encryptionKey: undefined, keys: [] }),
  { metadata: saml.metadata, services: ['password'], keys: [{ name: 'vault' }] },
];

let site, second, notes;
let users = 0;
const newUser = (kind = 'user') => `${kind}${users++}`;
const accountOf = async (name) =>
  (await site.call('broker.accounts.find', `${name}@example.org`))[0].id;
const auditOf = async (node = site) =>
  (await node.call('takeLog')).filter(({ event }) => event === 'audit');
const INVALID_GRANT = {
  status: 400,
  error: 'invalid_grant',
  error_description: expect.any(String),
};

const OPTIONS = { applications: APPLICATIONS, prefix: '/keys', accounts: { maxSessions: 5 } };

beforeAll(async () => {
  site = await startNode(OPTIONS);
  second = await startNode({ ...OPTIONS, beside: site });
  notes = clientOf(site, 'notes');
});
afterEach(() => site.call('skewClock', 0));

describe('discovery', () => {
  test('offers the code flow with PKCE and nothing else, at the base URL whatever the Host header', async () => {
    const url = `${site.base}/.well-known/openid-configuration`;
    const metadata = await json(
      await new Promise((resolve) => get(url, { headers: { host: 'other.example' } }, resolve)),
    );
    expect(metadata).toMatchObject({
      issuer: site.base,
      response_types_supported: ['code'],
      grant_types_supported: ['authorization_code'],
      code_challenge_methods_supported: ['S256'],
      subject_types_supported: ['pairwise'],
      id_token_signing_alg_values_supported: ['RS256'],
      request_uri_parameter_supported: false,
      claims_supported: expect.arrayContaining(['stuck_keys', 'email']),
    });
    const urls = Object.entries(metadata).filter(([name]) => /_(endpoint|uri)$/.test(name));
    expect(Object.fromEntries(urls)).toEqual({
      authorization_endpoint: `${site.base}/oidc/authorize`,
      token_endpoint: `${site.base}/oidc/token`,
      userinfo_endpoint: `${site.base}/oidc/userinfo`,
      jwks_uri: `${site.base}/oidc/jwks`,
      end_session_endpoint: `${site.base}/oidc/logout`,
    });
  });
});

describe('a login', () => {
  test('gives a signed ID token with every version of the key, and audits the release', async () => {
    const [name, agent] = [newUser(), newAgent()];
    const first = await notes.logIn(agent, name);
    const key = { name: 'vault', owner: { user: await accountOf(name) }, app: 'notes' };
    await site.call('keyring.rotate', key);
    await auditOf();
    const { id_token, access_token, claims, keys } = await notes.logIn(agent);

    const [header, payload, signature] = id_token.split('.');
    const signer = createPublicKey(identity('idp').certificate);
    expect(
      verify(
        'sha256',
        Buffer.from(`${header}.${payload}`),
        signer,
        Buffer.from(signature, 'base64url'),
      ),
    ).toBe(true);
    const about = {
      sub: first.claims.sub,
      email: `${name}@example.org`,
      name,
      groups: ['guests'],
      assuranceLevel: 'low',
      authenticationService: 'password',
    };
    const bound = { iss: site.base, aud: 'notes', sub: about.sub, jti: claims.jti };
    expect(claims).toEqual({
      ...about,
      ...bound,
      nonce: 'nonce',
      acr: 'urn:saml-stuck:1:ac:password',
      auth_time: first.claims.auth_time,
      iat: expect.any(Number),
      exp: claims.iat + 600,
      stuck_keys: expect.any(Array),
    });
    expect(openWith.jose(claims.stuck_keys, identity('sp').privateKey)).toMatchObject([
      { header: { ...bound, version: 2 }, plaintext: keys.vault },
      { header: { ...bound, version: 1 }, plaintext: first.keys.vault },
    ]);
    expect(await auditOf()).toMatchObject([
      {
        action: 'release',
        key,
        versions: [2, 1],
        audience: 'notes',
        subject: about.sub,
        assertionId: claims.jti,
      },
    ]);
    expect(await notes.userinfo(access_token)).toEqual({ status: 200, ...about });
  });

  test('gives each client its own id and key, and leaves no code, token or secret in the store', async () => {
    const agent = newAgent();
    const { code } = await notes.authorize(agent, newUser());
    const [one, another] = [await notes.logIn(agent), await clientOf(site, 'other').logIn(agent)];
    expect(one.claims.sub).not.toBe(another.claims.sub);
    expect(one.keys.vault).not.toBe(another.keys.vault);
    const stored = ['', '-wal'].map((end) => readFileSync(site.database + end, 'latin1')).join('');
    expect(stored).toContain(one.claims.sub);
    for (const secret of [
      code,
      one.access_token,
      one.claims.stuck_keys[0].split('.')[3],
      'secret of notes',
    ])
      expect(stored).not.toContain(secret);
  });

  test.each([
    ['staff', true],
    ['guest', false],
  ])('gives standard claims their standard types (%s)', async (kind, isVerified) => {
    const { claims } = await clientOf(site, 'typed').logIn(newAgent(), newUser(kind));
    expect(claims).toMatchObject({
      email_verified: isVerified,
      address: { formatted: '1 High Street' },
      updated_at: 1_700_000_000,
      picture: 'https://example.org/me.png',
    });
  });

  test('serves a client with an EC key, and one with no key at all', async () => {
    const [agent, curve] = [newAgent(), clientOf(site, 'curve')];
    const { id_token } = await curve.redeem((await curve.authorize(agent, newUser())).code);
    expect(
      openWith.jose(claimsOf(id_token).stuck_keys, identity('sp', 'P-256').privateKey),
    ).toMatchObject([{ header: { alg: 'ECDH-ES+A256KW', name: 'vault' } }]);
    expect((await clientOf(site, 'keyless').logIn(agent)).claims.stuck_keys).toEqual([]);
  });

  test.each(['query', 'fragment', 'form_post'])(
    'is answered in the response mode %s',
    async (mode) => {
      const agent = newAgent();
      const answer = await notes.authorize(agent, newUser(), { response_mode: mode });
      expect(answer).toEqual({ code: expect.any(String), state: 'a <state>', iss: site.base });
      expect(agent.held.url.slice(`${APPS}/callback`.length)[0]).toBe(
        { query: '?', fragment: '#' }[mode],
      );
    },
  );

  test("may begin with another site's POST, which brings no cookies", async () => {
    const agent = newAgent();
    await notes.authorize(agent, newUser());
    await agent.post(`${site.base}/oidc/authorize`, notes.request({ prompt: 'none' }), {
      crossSite: true,
    });
    expect(await notes.redeem(answerOf(agent).code)).toMatchObject({ status: 200 });
  });

  test('asks for consent, leaves out what the user keeps back, and tells the client of a cancel', async () => {
    const [agent, asks] = [newAgent(), clientOf(site, 'asks')];
    await enter(await asks.visit(agent), newUser());
    expect(answerOf(await agent.press('Cancel'))).toMatchObject({
      error: 'access_denied',
      state: 'a <state>',
    });
    expect(answerOf(await asks.visit(agent, { prompt: 'none' })).error).toBe('consent_required');
    await (await asks.visit(agent)).press('Allow', { share: [] });
    expect((await asks.logIn(agent, '', { prompt: 'none' })).claims.email).toBeUndefined();

    await (await asks.visit(agent, { prompt: 'consent' })).press('Allow', { share: 'mail' });
    expect(claimsOf((await asks.redeem(answerOf(agent).code)).id_token).email).toMatch(/@example/);
  });

  test('gives a group a new key each time that a member who had it is suspended', async () => {
    const [staff, had] = [clientOf(site, 'staff'), new Set()];
    for (const leaver of [newUser('staff'), newUser('staff'), newUser('staff')]) {
      had.add((await staff.logIn(newAgent(), leaver)).keys['team:staff']);
      await site.call('broker.accounts.suspend', leaver);
    }
    expect(had.size).toBe(3);
  });

  test('admits only the allowed groups, whose members share a key', async () => {
    const staff = clientOf(site, 'staff');
    const [one, another] = [
      await staff.logIn(newAgent(), newUser('staff')),
      await staff.logIn(newAgent(), newUser('staff')),
    ];
    expect([Object.keys(one.keys), one.keys]).toEqual([['team:staff'], another.keys]);
    const guest = await enter(await staff.visit(newAgent()), newUser());
    expect([guest.status, guest.held]).toEqual([403, undefined]);
    expect(answerOf(await staff.visit(guest, { prompt: 'none' })).code).toBeUndefined();
  });

  test('waits beside a SAML login in the same browser, and each ends at its own application', async () => {
    const [agent, wiki] = [newAgent(), application(site, 'wiki')];
    await notes.visit(agent);
    const [page, url] = [agent.document, agent.url];
    await wiki.visit(agent);
    await (await enter(agent, 'both')).press('Allow');
    expect((await wiki.received(agent)).keys.vault).toHaveLength(64);
    await enter(Object.assign(agent, { document: page, url }), 'both');
    expect(await notes.redeem(answerOf(agent).code)).toMatchObject({ status: 200 });
  });
});

describe('what a client demands', () => {
  test('prompt=none shows no page', async () => {
    expect(answerOf(await notes.visit(newAgent(), { prompt: 'none' }))).toMatchObject({
      error: 'login_required',
      iss: site.base,
    });
  });

  test.each([{ prompt: 'login' }, { max_age: '0' }, { max_age: '60' }])(
    '%j takes a new login, which cannot be skipped',
    async (demand) => {
      const [name, agent] = [newUser(), newAgent()];
      const before = await notes.logIn(agent, name);
      await site.call('skewClock', 120_000);
      expect(
        (await notes.logIn(agent, name, { max_age: '600', prompt: 'none' })).claims.auth_time,
      ).toBe(before.claims.auth_time);

      await notes.visit(agent, demand);
      await agent.get(
        `${site.base}/oidc/resume?saml_login=${new URL(agent.url).searchParams.get('saml_login')}`,
      );
      expect(agent.held).toBeUndefined();
      const { id_token } = await notes.redeem(answerOf(await enter(agent, name)).code);
      expect(claimsOf(id_token).auth_time - before.claims.auth_time).toBeGreaterThanOrEqual(120);
    },
  );

  test('prompt=select_account shows the selector', async () => {
    const agent = newAgent();
    await notes.authorize(agent, newUser());
    expect((await notes.visit(agent, { prompt: 'select_account' })).text).toContain(
      'Choose how to log in',
    );
  });

  test.each(['substantial', 'urn:saml-stuck:1:ac:mfa'])(
    'acr_values=%s is not met by a weaker login',
    async (acr) => {
      const [name, agent, levels] = [newUser(), newAgent(), clientOf(site, 'levels')];
      await notes.authorize(agent, name);
      await enter(await (await agent.get(`${site.base}/portal`)).press('Add: mfa'), name);
      const weak = await levels.logIn(agent, name, { acr_values: 'high low' });
      expect([weak.claims.acr, Object.keys(weak.keys)]).toEqual(['low', ['vault']]);
      expect(answerOf(await levels.visit(agent, { acr_values: acr, prompt: 'none' })).error).toBe(
        'login_required',
      );
      const strong = await levels.logIn(agent, name, { acr_values: acr });
      expect([strong.claims.acr, Object.keys(strong.keys).sort()]).toEqual([
        acr,
        ['strong', 'vault'],
      ]);
    },
  );

  test('acr_values that nothing meets is an error', async () => {
    expect(answerOf(await notes.visit(newAgent(), { acr_values: 'high' })).error).toBe(
      'unmet_authentication_requirements',
    );
  });

  test('id_token_hint admits only its own user', async () => {
    const [alice, bob] = [newAgent(), newAgent()];
    const demand = {
      prompt: 'none',
      id_token_hint: (await notes.logIn(alice, newUser())).id_token,
    };
    await notes.authorize(bob, newUser());
    expect(answerOf(await notes.visit(alice, demand)).code).toBeDefined();
    expect(answerOf(await notes.visit(bob, demand)).error).toBe('login_required');
  });
});

describe('a request is refused', () => {
  test.each([
    [{ code_challenge: undefined, code_challenge_method: undefined }, 'invalid_request'],
    [{ code_challenge_method: 'plain' }, 'invalid_request'],
    [{ response_type: 'id_token' }, 'unsupported_response_type'],
    [{ response_type: 'code id_token' }, 'unsupported_response_type'],
    [{ scope: 'email', nonce: undefined }, 'invalid_scope'],
    [{ request_uri: `${APPS}/request` }, 'request_uri_not_supported'],
    [{ request: 'e30.e30.' }, 'request_not_supported'],
    [{ prompt: 'none login', response_mode: 'form_post' }, 'invalid_request'],
  ])('at the client for %j', async (changes, error) => {
    const answer = answerOf(await notes.visit(newAgent(), changes));
    expect([answer.error, answer.code]).toEqual([error, undefined]);
  });

  test('at the client for a value over its limit', async () => {
    const answer = answerOf(await notes.visit(newAgent(), { nonce: 'n'.repeat(8193) }));
    expect(answer.error_description).toContain('limits.maxRequestValuesLength');
  });

  test.each([
    [{ redirect_uri: `${APPS}/callback/other` }, 'redirect_uri'],
    [{ redirect_uri: `${APPS}/other`, scope: undefined }, 'redirect_uri'],
    [{ client_id: '<b>unknown' }, 'is not registered'],
    [{ client_id: `${APPS}/wiki` }, 'is not registered'],
  ])('at the broker for %j', async (changes, reason) => {
    const { held, status, text, response } = await notes.visit(newAgent(), changes);
    expect([held, status]).toEqual([undefined, 400]);
    expect(text).toContain(reason);
    expect(response.headers.get('content-security-policy')).toMatch(/^default-src 'none'/);
  });

  test('by SAML for an application that is only a client', async () => {
    const agent = await application(site, '', { issuer: 'notes' }).visit(newAgent());
    expect([agent.status, agent.text]).toEqual([403, expect.stringContaining('OpenID Connect')]);
  });
});

describe('a code', () => {
  const newCode = async (agent = newAgent(), name = newUser()) =>
    (await notes.authorize(agent, name)).code;

  test('works once, on any node, and its second use ends the access token', async () => {
    const code = await newCode();
    const { access_token } = await notes.redeem(code, {}, { at: second.own });
    expect((await notes.userinfo(access_token)).status).toBe(200);
    expect(await notes.redeem(code)).toEqual(INVALID_GRANT);
    expect((await notes.userinfo(access_token)).status).toBe(401);
  });

  test('releases a key once when two nodes redeem it at the same moment', async () => {
    const [code, nodes] = [await newCode(), [site, second]];
    for (const node of nodes)
      await Promise.all([auditOf(node), node.call('delayWrites', 'broker-oidc-code')]);
    const answers = await Promise.all(
      [...nodes, ...nodes].map(({ own }) => notes.redeem(code, {}, { at: own })),
    );
    for (const node of nodes) await node.call('delayWrites');
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 400, 400, 400]);
    const events = [...(await auditOf()), ...(await auditOf(second))];
    expect(events.filter(({ action }) => action === 'release')).toHaveLength(1);
  });

  test("is refused with a wrong verifier, redirect URI, secret or client, and stays its own client's", async () => {
    const code = await newCode();
    for (const wrong of [
      { code_verifier: 'x'.repeat(43) },
      { code_verifier: undefined },
      { redirect_uri: `${APPS}/other` },
      { client_id: 'other', client_secret: 'secret of other' },
    ])
      expect(await notes.redeem(code, wrong)).toEqual(INVALID_GRANT);
    for (const client_secret of ['secret of other', undefined])
      expect(await notes.redeem(code, { client_secret })).toMatchObject({
        status: 401,
        error: 'invalid_client',
      });
    const headers = { authorization: `Basic ${btoa('notes:secret+of+notes')}` };
    expect(await notes.redeem(code, {}, { headers })).toMatchObject({ status: 200 });
  });

  test('expires after a minute', async () => {
    const code = await newCode();
    await site.call('skewClock', 61_000);
    expect(await notes.redeem(code)).toEqual(INVALID_GRANT);
  });

  const portal = (agent) => agent.get(`${site.base}/portal`);
  test.each(
    Object.entries({
      'a suspension': async (agent, name) =>
        second.call('broker.accounts.suspend', await accountOf(name)),
      'a logout': async (agent) => (await portal(agent)).press('Log out'),
      'a withdrawal of consent': async (agent) => (await portal(agent)).press('Withdraw'),
      async 'a revocation'(agent, name) {
        await enter(await (await portal(agent)).press('Add: mfa'), name);
        await agent.press('Revoke');
      },
    }),
  )('yields no key after %s, and nor does userinfo answer', async (_title, interfere) => {
    const [name, agent, asks] = [newUser(), newAgent(), clientOf(site, 'asks')];
    const { access_token } = await asks.logIn(agent, name);
    const { code } = await asks.authorize(agent);
    await interfere(agent, name);
    await auditOf();
    expect(await asks.redeem(code)).toEqual(INVALID_GRANT);
    expect(await auditOf()).toMatchObject([
      { action: 'refuse', audience: 'asks', code: 'ERR_STUCK_DENIED' },
    ]);
    expect((await asks.userinfo(access_token)).status).toBe(401);
    expect(answerOf(await asks.visit(agent, { prompt: 'none' })).code).toBeUndefined();
  });

  test('yields no token once the login is below the level that its acr states', async () => {
    const [name, agent, levels] = [newUser(), newAgent(), clientOf(site, 'levels')];
    await notes.authorize(agent, name);
    await enter(await (await portal(agent)).press('Add: mfa'), name);
    const lowered = await startNode({ ...OPTIONS, beside: site, mfaLevel: 'low' });
    const { code } = await levels.authorize(agent, name, { acr_values: 'substantial' });
    expect(await levels.redeem(code, {}, { at: lowered.own })).toEqual(INVALID_GRANT);
    await lowered.stop();
  });

  test('is the price of each guess at a secret over the limit, which stops no login', async () => {
    const limited = await startNode({ ...OPTIONS, beside: site, requestsPerMinute: 2 });
    expect(await limited.call('takeLog')).toContainEqual(
      expect.objectContaining({
        event: 'short secret',
        message: expect.stringContaining('"notes"'),
      }),
    );
    const [name, agent] = [newUser(), newAgent()];
    const codeOf = async (client) => (await client.authorize(agent, name)).code;
    const [spent, own, foreign] = [
      await codeOf(notes),
      await codeOf(notes),
      await codeOf(clientOf(site, 'other')),
    ];
    // All tries fall into one minute.
    await limited.call('skewClock', -(Date.now() % 60_000));
    const [wrong, right] = ['guess', 'secret of notes'];
    const statuses = [];
    for (const [code, client_secret] of [
      ['none', wrong],
      ['none', wrong],
      ['none', wrong],
      ['none', right],
      [foreign, right],
      [spent, wrong],
      [spent, right],
      [own, right],
    ])
      statuses.push((await notes.redeem(code, { client_secret }, { at: limited.own })).status);
    expect(statuses).toEqual([401, 401, 429, 429, 429, 401, 429, 200]);
    await limited.stop();
  });

  test('yields no token while a required key is disabled', async () => {
    const [name, agent] = [newUser(), newAgent()];
    await notes.logIn(agent, name);
    await site.call('keyring.disable', {
      name: 'vault',
      owner: { user: await accountOf(name) },
      app: 'notes',
    });
    expect(await notes.redeem(await newCode(agent))).toEqual(INVALID_GRANT);
  });

  test("gives way to its user's newer ones, so that one user cannot fill the store", async () => {
    const [agent, codes] = [newAgent(), []];
    while (codes.length < 6) codes.push(await newCode(agent));
    expect([(await notes.redeem(codes[0])).status, (await notes.redeem(codes[1])).status]).toEqual([
      400, 200,
    ]);
  });
});

test('a stranger stores nothing but the count of their requests', async () => {
  await site.call('takeStateWrites');
  const agent = newAgent();
  agent.cookies.set('saml-stuck.unused', 'session');
  await notes.visit(agent);
  await agent.post(`${site.base}/oidc/authorize`, notes.request());
  await notes.visit(agent, { prompt: 'none' });
  await notes.redeem('guess');
  await notes.userinfo('guess');
  await agent.get(`${site.base}/oidc/logout?client_id=notes`);
  expect([...new Set(await site.call('takeStateWrites'))]).toEqual(['broker-rate']);
});

describe('a logout', () => {
  const BYE = { post_logout_redirect_uri: `${APPS}/bye`, state: 'a&b' };
  const logOut = (agent, params) =>
    agent.get(`${site.base}/oidc/logout?${new URLSearchParams(params)}`);
  const isLoggedIn = async (agent) =>
    'code' in answerOf(await notes.visit(agent, { prompt: 'none' }));

  test("with the user's ID token, even an expired one in another site's POST, returns to the client", async () => {
    const agent = newAgent();
    const { id_token } = await notes.logIn(agent, newUser());
    await site.call('skewClock', 3_600_000);
    await agent.post(
      `${site.base}/oidc/logout`,
      { id_token_hint: id_token, ...BYE },
      { crossSite: true },
    );
    expect(agent.held.url).toBe(`${APPS}/bye?state=a%26b`);
    expect(await isLoggedIn(agent)).toBe(false);
  });

  test("without one, or with a forged one or another user's, asks first", async () => {
    const agent = newAgent();
    const forged = (await notes.logIn(agent, newUser())).id_token.replace(/.{8}$/, 'AAAAAAAA');
    for (const id_token_hint of ['', forged, (await notes.logIn(newAgent(), newUser())).id_token]) {
      expect((await logOut(agent, { client_id: 'notes', id_token_hint, ...BYE })).text).toContain(
        'Log out?',
      );
      expect(await isLoggedIn(agent)).toBe(true);
    }
    await (await logOut(agent, { client_id: 'notes', ...BYE })).press('Log out');
    expect([answerOf(agent), await isLoggedIn(agent)]).toEqual([{ state: 'a&b' }, false]);
  });

  test('offers to stay logged in only while there is a session', async () => {
    const agent = newAgent();
    await notes.logIn(agent, newUser());
    expect((await logOut(agent, { client_id: 'notes' })).links).toEqual(['Stay logged in']);
    await logOut(await agent.press('Log out'), { client_id: 'notes', ...BYE });
    expect([agent.links, agent.text]).toEqual([[], expect.stringContaining('has already ended')]);
    expect(answerOf(await agent.press('Log out'))).toEqual({ state: 'a&b' });
  });

  test('goes to no URI that is not registered, and to none while the session lasts', async () => {
    const agent = newAgent();
    const { id_token } = await notes.logIn(agent, newUser());
    await agent.get(
      `${site.base}/oidc/logout/done?${new URLSearchParams({ client_id: 'notes', ...BYE })}`,
    );
    expect(agent.url).toBe(`${site.base}/portal`);
    await logOut(agent, { id_token_hint: id_token, post_logout_redirect_uri: `${APPS}/other` });
    expect([agent.held, agent.text]).toEqual([
      undefined,
      expect.stringContaining('You are logged out'),
    ]);
  });

  test.each([
    ['another client', (agent) => clientOf(site, 'other').logIn(agent)],
    [
      'a SAML application without a logout endpoint',
      (agent) => useApp(application(site, 'wiki'), agent),
    ],
  ])('is partial while %s has a login', async (_title, logIn) => {
    const agent = newAgent();
    const { id_token } = await notes.logIn(agent, newUser());
    await logIn(agent);
    expect((await logOut(agent, { id_token_hint: id_token, ...BYE })).text).toContain(
      'Your logout is not complete',
    );
    expect(answerOf(await agent.follow('Back to'))).toEqual({
      state: 'a&b',
      error: 'partial_logout',
    });
  });

  test('in the portal is partial after a login at a client', async () => {
    const agent = newAgent();
    await notes.logIn(agent, newUser());
    await (await agent.get(`${site.base}/portal`)).press('Log out');
    expect(agent.text).toContain('Your logout is not complete');
  });
});
