// The official German eID client and a virtual card, against two nodes of a broker behind TLS.
const { once } = require('node:events');
const http = require('node:http');
const https = require('node:https');
const { join } = require('node:path');
const { buffer } = require('node:stream/consumers');
const { capsService } = require('saml-stuck/uas');
const { memoryStore } = require('saml-stuck/plugins/memory');
const mounted = require('../broker/mounted');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { newFolder } = require('../support/programs');
const { describeWith } = require('../support/system');
const { startComputer } = require('./eid/computer');
const { createCard, createCscas, createTerminal } = require('./eid/state');
const { PATIENT, failure } = require('./packages');

/** Only inside the computer's network namespace. */
const PORT = 8443;
const ORIGIN = `https://127.0.0.1:${PORT}`;
const EID_CLIENT = 'http://127.0.0.1:24727/';

const tokenUrlOf = ({ held }) => new URL(held.url).searchParams.get('tcTokenURL');
const valueIn = (xml, name) =>
  new RegExp(`<(?:\\w+:)?${name}\\b[^>]*>([^<]*)`).exec(xml)[1].replaceAll('&amp;', '&');

describeWith('eid')('a login with AusweisApp2 and a virtual ID card', () => {
  let cscas, terminal, current, erika, computer, proxy;
  let nodes, app, log, traffic, stored, steps;
  let turn = 0;
  const nextNode = () => nodes[turn++ % nodes.length].at.origin;

  /** It reaches the nodes in turn, as through a load balancer, and stops at the application and the eID client. */
  class Browser extends Agent {
    async send(target, ...rest) {
      const url = new URL(target, this.url).href;
      this.stopAt = url.startsWith(EID_CLIENT) ? EID_CLIENT : mounted.APPS;
      return super.send(url.replace(ORIGIN, nextNode()), ...rest);
    }
  }

  beforeAll(async () => {
    const { privateKey: key, certificate: cert } = identity('127.0.0.1');
    cscas = createCscas();
    terminal = createTerminal(cscas, ORIGIN, cert);
    erika = createCard(cscas, terminal, {
      GivenNames: 'ÉRIKA',
      DateOfBirth: `${new Date().getUTCFullYear() - 40}0101`,
    });
    const socket = join(newFolder(), 'tls');
    proxy = https.createServer({ key, cert, keepAliveTimeout: 0 }, async (req, res) => {
      const body = await buffer(req);
      const { method, headers } = req;
      const [answer] = await once(
        http.request(nextNode() + req.url, { method, headers }).end(body),
        'response',
      );
      const reply = await buffer(answer);
      if (method === 'POST') traffic.push({ body: String(body), reply: String(reply) });
      res.writeHead(answer.statusCode, answer.headers).end(reply);
    });
    await once(proxy.listen(socket), 'listening');
    computer = await startComputer({ cvca: terminal.cvca, socket, port: PORT });
  });

  afterAll(async () => {
    await computer?.stop();
    proxy?.close().closeAllConnections();
  });

  const eidService = (options) =>
    capsService({
      package: 'saml-stuck:eac',
      level: 'high',
      keys: () => ({ terminal: current.key }),
      files: () => current.files,
      authorities: [cscas.read('csca.crt')],
      revocationLists: () => [cscas.read('csca.crl')],
      // As docs/limits.md says that it needs.
      limits: {
        ...PATIENT,
        maxMemoryBytes: 16 << 20,
        maxStateBytes: 10 << 10,
        maxKeyOperations: 2,
      },
      ...options,
    });

  beforeEach(async () => {
    [log, traffic, stored, steps, nodes] = [[], [], [], [], []];
    current = terminal;
    cscas.publish('csca');
    const store = memoryStore();
    const { add } = store.state;
    store.state.add = (kind, ...rest) => (stored.push(kind), add.call(store.state, kind, ...rest));
    const keyring = await mounted.openKeyring(store);
    for (let count = 0; count < 2; count++) {
      const eid = await eidService();
      const authenticate = async (attempt) =>
        steps[steps.push(await eid.authenticate(attempt)) - 1];
      const services = [{ ...eid, authenticate }, mounted.passwordService('mfa', 'substantial')];
      nodes.push(
        await mounted.startBroker({
          baseUrl: ORIGIN,
          keyring,
          services,
          log: (entry) => log.push(entry),
        }),
      );
    }
    const site = { base: ORIGIN, broker: nodes[0].broker };
    const admin = await mounted.logIn(site, 'root', 'mfa', new Browser(undefined));
    await admin.get(await site.broker.inviteAdministrator());
    await admin.press('Become an administrator');
    app = await mounted.register(site, admin, mounted.application(site), {
      'attribute.givenName': 'optional',
      'attribute.sn': 'optional',
      'attribute.age': 'optional',
    });
  });

  afterEach(() => Promise.all(nodes.map(({ broker }) => broker.close())));

  /** A browser that the broker has just sent to the eID client. */
  async function begin() {
    const browser = await app.visit(new Browser());
    await browser.follow('National ID card');
    await browser.press('Continue');
    expect(browser.held.url).toMatch(`${EID_CLIENT}eID-Client?tcTokenURL=https`);
    return browser;
  }

  async function logIn(card, options) {
    const browser = await begin();
    const seen = await computer.use(browser.held.url, card, options);
    return { ...seen, browser: await browser.get(seen.location) };
  }

  async function received(browser) {
    if (!browser.held) await browser.press('Allow');
    return app.received(browser);
  }

  function expectNoKey(browser, status = 403) {
    expect(browser).toMatchObject({ status, held: undefined });
    expect(releases()).toEqual([]);
  }

  const post = async (body) =>
    (await new Browser().send(`${ORIGIN}/login/eac/client`, { method: 'POST', body })).body;
  const releases = () => log.filter(({ action }) => action === 'release');
  const reasons = () =>
    log.filter(({ event }) => event === 'failure').map(({ message }) => message);

  test("gives the application that person's key, name and age, and another person another key", async () => {
    const first = await logIn(erika);
    expect(reasons()).toEqual([]);
    expect(steps.at(-1).proof.subject).toBe(terminal.identifierOf(erika));
    expect(first.rights.required).toEqual(['Pseudonym']);
    expect(first.rights.optional.sort()).toEqual(['DateOfBirth', 'FamilyName', 'GivenNames']);
    const { keys, profile } = await received(first.browser);
    expect(keys.vault).toMatch(/^[\da-f]{64}$/);
    expect(Object.values(profile.attributes)).toEqual(
      expect.arrayContaining(['ÉRIKA', 'MUSTERMANN', '40']),
    );
    expect(releases()).not.toEqual([]);

    const again = await received((await logIn(erika, { allow: ['FamilyName'] })).browser);
    expect(again.keys).toEqual(keys);
    expect(Object.values(again.profile.attributes)).not.toContain('ÉRIKA');

    // Real cards share their chip keys, and differ only in the restricted identifier.
    const max = { ...erika, riKey: createCard(cscas, terminal).riKey };
    const other = await received((await logIn(max)).browser);
    expect(other.keys.vault).not.toBe(keys.vault);
    expect(other.profile.nameID).not.toBe(profile.nameID);
  });

  test("takes the terminal's renewed key and certificate while it runs, but no other sector", async () => {
    const { keys } = await received((await logIn(erika)).browser);
    current = terminal.renew('NEXT');
    expect((await received((await logIn(erika)).browser)).keys).toEqual(keys);
    expect(traffic.at(-4).reply).toContain(current.files.terminalCertificate.toString('hex'));

    current = { ...current, files: { ...current.files, sectorKey: Buffer.of(1) } };
    expect((await logIn(erika)).browser.status).toBe(403);
    expect(reasons()[0]).toMatch('files.sectorKey has changed');
  });

  test('gives no key for a wrong PIN, even if the client then claims success', async () => {
    const { browser, retryCounters, location } = await logIn(erika, { pin: '222222' });
    expect(retryCounters).toHaveLength(2);
    expectNoKey(browser);
    expectNoKey(await browser.get(location.replace(/ResultMajor=.*/, 'ResultMajor=ok')));
    expect(stored).not.toContain('caps-proof');
  });

  test.each([
    [
      'that a foreign CSCA has signed',
      () => createCard(cscas, terminal, { signer: 'foreign-signer' }),
      /None of the authorities/,
    ],
    [
      "with a copy of a real card's EF.CardSecurity",
      () => ({ ...erika, chipKey: createCard(cscas, terminal).chipKey }),
      /Tpicc/,
    ],
    [
      "that the CSCA's web server has signed",
      () => {
        cscas.issue('web', '/C=DE/CN=Web', 'csca', 'extendedKeyUsage=critical,serverAuth');
        return createCard(cscas, terminal, { signer: 'web' });
      },
      /not a document signer/,
    ],
    [
      'whose signer is revoked',
      () => (cscas.publish('csca', ['csca-signer']), erika),
      /is revoked/,
    ],
    [
      'that has expired',
      () => ({ ...erika, dataGroups: { DateOfExpiry: '20201031' } }),
      /card has expired/,
    ],
  ])('gives no key for a chip %s', async (_, card, reason) => {
    expectNoKey((await logIn(card())).browser);
    expect(reasons()[0]).toMatch(reason);
    expect(stored).not.toContain('caps-proof');
  });

  test('gives the result only to the browser that began the login, and only once', async () => {
    const [browser, thief] = [await begin(), await begin()];
    const token = tokenUrlOf(browser);
    const { location } = await computer.use(browser.held.url, erika);
    expectNoKey(await new Browser().get(location), 400);
    expectNoKey(await thief.get(location));

    // Whoever began a login, and had a victim's eID client finish it, has the token's URL and the cookie.
    const { body } = await new Browser().get(token);
    expectNoKey(await browser.get(valueIn(body, 'RefreshAddress')));

    const copy = Object.assign(new Browser(), { cookies: new Map(browser.cookies) });
    expect((await received(await browser.get(location))).keys.vault).toBeDefined();
    expect(await copy.get(location)).toMatchObject({ status: 400, held: undefined });
  });

  test("gives no key for a replay of a card's messages", async () => {
    expect((await logIn(erika)).browser.status).toBe(200);
    const recorded = traffic.map(({ body }) => body);
    expect(recorded).toHaveLength(4);

    expect(await post(recorded[3])).toMatch('resultmajor#error');
    expect(reasons()).toEqual([expect.stringMatching(/already ended/)]);

    const thief = await begin();
    const token = await new Browser().get(tokenUrlOf(thief));
    const session = valueIn(token.body, 'SessionIdentifier');
    let reply = await post(recorded[0].replace(valueIn(recorded[0], 'SessionIdentifier'), session));
    for (const body of recorded.slice(1, 3))
      reply = await post(body.replace(valueIn(body, 'RelatesTo'), valueIn(reply, 'MessageID')));
    expect(reply).toMatch('resultmajor#error');
    expect(reasons()[1]).toMatch(/Tpicc/);
    expectNoKey(await thief.get(valueIn(token.body, 'RefreshAddress')));
  });

  test('stores nothing for a stranger, and refuses a session that is changed or old', async () => {
    const envelope = (session) =>
      `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><StartPAOS xmlns="urn:iso:std:iso-iec:24727:tech:schema">
      <SessionIdentifier>${session}</SessionIdentifier></StartPAOS></Body></Envelope>`;
    stored.length = 0;
    const url = tokenUrlOf(await begin());
    const session = valueIn((await new Browser().get(url)).body, 'SessionIdentifier');
    expect(await post(envelope(session))).toMatch('EAC1InputType');
    expect(stored.filter((kind) => kind !== 'broker-rate')).toEqual([]);

    expect((await new Browser().get(url.replace('token=', 'token=AAAA'))).status).toBe(400);
    expect(await post(envelope(new URL(url).searchParams.get('token')))).toMatch(
      'resultmajor#error',
    );
    expect(await post('<a><b></a>')).toMatch('ERR_STUCK_XML');
    expect(await post('<a/>')).toMatch('ERR_STUCK_MESSAGE');
    const later = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 11 * 60_000);
    const late = await post(envelope(session)).finally(() => later.mockRestore());
    expect(late).toMatch('resultmajor#error');
  });

  test("names at the start what is wrong with the terminal's files, and records its sector", async () => {
    const place = { url: `${ORIGIN}/login/eac`, secret: Buffer.alloc(32), state: {} };
    const open = async (options) => {
      const service = await eidService(options);
      return service.open(place).finally(() => service.close());
    };
    const other = createTerminal(cscas, ORIGIN, identity('other').certificate, '--rid --read-dg4');
    const { files } = terminal;
    const ofOther = { keys: { terminal: other.key }, files: other.files };
    for (const [options, reason] of [
      [{ keys: ofOther.keys }, /keys.terminal is not the key/],
      [{ files: { ...files, dvCertificate: terminal.cvca } }, /dvCertificate is not the issuer/],
      [{ files: { ...files, description: other.files.description } }, /description is not the one/],
      [{ files: { ...files, sectorKey: other.files.sectorKey } }, /sectorKey is not the one/],
      [
        { files: { ...files, terminalCertificate: cscas.read('csca.crt') } },
        /not a card-verifiable/,
      ],
      [ofOther, /no right to read sn/],
    ])
      await expect(open(options)).rejects.toMatchObject(failure('PACKAGE', reason));
    const [ours, theirs] = [await open(), await open({ ...ofOther, attributes: ['givenName'] })];
    expect(theirs.identifiedBy).not.toEqual(ours.identifiedBy);
  });
});
