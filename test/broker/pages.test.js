// The employees' pages: their words, their languages, their error pages and the operator's look.
const { createHash, createPublicKey } = require('node:crypto');
const { readFileSync, readdirSync } = require('node:fs');
const { join } = require('node:path');
const { StuckError } = require('saml-stuck');
const { englishTexts } = require('saml-stuck/broker');
const { GERMAN } = require('../../src/broker/texts/german');
const { palette } = require('../../src/broker/web/colors');
const { isErrorText } = require('../../src/broker/web/error-page');
const { fromSpki } = require('../../src/format/spki');
const { fingerprintOf } = require('../../src/keyring/devices/device');
const { Agent } = require('../support/agent');
const { launchBrowser } = require('../support/browser');
const { identity } = require('../support/certificates');
const { describeWith } = require('../support/system');
const { inspect, watch } = require('./browsing');
const { declared } = require('./company');
const { APPS, application, enter, logIn, passwordService, startBroker } = require('./mounted');
const { initBroker } = require('./served');

const LOGO = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><circle r="9"/></svg>';
const NOTES = declared('notes', {
  consent: undefined,
  attributes: ['mail'],
  keys: [{ name: 'vault' }],
});

const speaking = (languages) =>
  Object.assign(new Agent(APPS), { headers: { 'accept-language': languages } });
const titleOf = ({ document }) => document.getElementsByTagName('h1')[0].textContent;
const languageOf = ({ document }) => document.documentElement.getAttribute('lang');
/** What is read without opening a folded section. */
const visibleText = ({ body }) =>
  body
    .replace(/<details(?![^>]*open).*?<\/details>/gs, '')
    .replace(/<[^>]*>/g, ' ')
    .replace(/\s+/g, ' ');

describe('the catalogue', () => {
  test('German has every text, with the same placeholders, and says “Sie”', () => {
    const shapeOf = (texts) =>
      Object.entries(texts).map(([name, text]) => [name, text.match(/\{\w+\}/g)?.sort()]);
    expect(shapeOf(GERMAN)).toEqual(shapeOf(englishTexts));
    const untranslated = Object.keys(GERMAN).filter((name) => GERMAN[name] === englishTexts[name]);
    expect(untranslated).toEqual(['page.code', 'menu.label', 'attribute.displayName']);
    expect(Object.values(GERMAN).join(' ')).not.toMatch(/\b(du|dich|dir|dein\w*)\b/i);
  });

  test('each refusal in the source has an error page', () => {
    const root = join(__dirname, '../../src');
    const names = readdirSync(root, { recursive: true })
      .filter((file) => file.endsWith('.ts'))
      .flatMap((file) => [
        ...readFileSync(join(root, file), 'utf8').matchAll(/new Refused\(\s*'([\w.]+)'/g),
      ])
      .map(([, name]) => name);
    expect(names.length).toBeGreaterThan(40);
    expect(names.filter((name) => !isErrorText(name))).toEqual([]);
  });

  test('the browser chooses the language, among them those that the operator adds', async () => {
    const site = await startBroker({
      texts: {
        fr: { 'selector.title': 'Connexion <b>', mfa: 'Deux facteurs' },
        'de-ch': { 'page.continue': 'Wiiter' },
        'pt-BR': { 'selector.title': 'Entrar' },
      },
    });
    const [english, german] = [englishTexts['selector.title'], GERMAN['selector.title']];
    for (const [wishes, language, title] of [
      ['*', 'en', english],
      ['de-AT', 'de', german],
      ['de-CH,de;q=0.9', 'de-CH', german],
      ['en-US,de;q=0.9,en;q=0.8', 'en', english],
      ['ja, en;q=0.2, de;q=0.5', 'de', german],
      ['de;q=0', 'en', english],
      ['pt', 'pt-BR', 'Entrar'],
      ['constructor, ;;=, __proto__', 'en', english],
      ['FR-ca', 'fr', 'Connexion <b>'],
    ]) {
      const page = await speaking(wishes).get(`${site.base}/login`);
      expect([wishes, languageOf(page), titleOf(page)]).toEqual([wishes, language, title]);
    }
    const french = await speaking('fr').get(`${site.base}/login`);
    expect((await french.follow('Deux facteurs')).text).toContain('Enter your details.');
  });

  test.each([
    [{ texts: { fr_FR: {} } }, 'not a language tag'],
    [{ texts: { fr: 'fr.json' } }, 'texts.fr must be an object'],
    [{ texts: { fr: { 'selector.titel': 'x' } } }, 'is not the name of a text'],
    [{ texts: { fr: { 'selector.title': 7 } } }, 'must be text'],
    [{ texts: { fr: { 'consent.title': 'Vers {app} ?' } } }, 'the placeholders {application}'],
    [{ branding: { colour: '#fff' } }, 'no option "colour"'],
    [{ branding: { color: '#fff;}*{display:none' } }, 'branding.color must be'],
    [{ branding: { helpUrl: 'javascript:alert(1)' } }, 'branding.helpUrl must be'],
    [{ branding: { logo: 'logo.png' } }, 'branding.logo must be the contents'],
    [{ branding: { logo: `<!DOCTYPE html>${LOGO}` } }, 'branding.logo must be the contents'],
    [{ branding: { logo: LOGO.padEnd(300_000) } }, '256 KB or less'],
  ])('a wrong option stops the start: %#', async (options, cause) => {
    await expect(startBroker(options)).rejects.toMatchObject({
      code: 'ERR_STUCK_OPTION',
      message: expect.stringContaining(cause),
    });
  });
});

test('a login in German shows no English, assurance level, entity ID or hex id', async () => {
  const site = await startBroker({ applications: [NOTES], cloudIdentity: {} });
  const [notes, alice, seen] = [application(site), speaking('de'), []];
  const read = (page) => (seen.push(visibleText(page)), page);
  const logInAgain = async () =>
    read(await alice.follow('mfa')).press('Weiter', { username: 'alice', password: 'pw' });

  read(await notes.visit(alice));
  expect(titleOf(read(await logInAgain()))).toBe('Weiter zu apps.example?');
  expect((await notes.received(await alice.press('Mit neuem Konto erlauben'))).keys).toHaveProperty(
    'vault',
  );

  const key = createPublicKey(identity('sp').privateKey)
    .export({ type: 'spki', format: 'der' })
    .toString('base64url');
  await alice.get(
    `${site.base}/saml/devices?${new URLSearchParams({ app: notes.entityId, name: 'Laptop', key })}`,
  );
  expect(titleOf(read(await logInAgain()))).toBe('Neues Gerät freigeben');
  expect(titleOf(read(await alice.press('Ablehnen')))).toBe('Gerät abgelehnt');

  read(await read(await alice.get(`${site.base}/portal`)).press('Auf ein Smartphone'));
  await alice.get(`${site.base}/portal`);
  expect(read(await alice.press('Sperren')).text).toContain(GERMAN['unchanged.lastWay']);
  read(await application(site, 'unknown').visit(alice));
  await alice.get(`${site.base}/portal`);
  expect(titleOf(read(await alice.press('Abmelden')))).toBe('Ihre Abmeldung ist unvollständig');

  for (const text of seen) {
    expect(text).not.toMatch(/\b(the|your?|log|is)\b/i);
    expect(text).not.toMatch(/assurance|substantial|:\/\/|[\da-f]{8}|ERR_STUCK/i);
  }
});

test('the page on the way to another site has the broker’s look, and the browser’s language', async () => {
  const site = await startBroker();
  const page = await fetch(`${site.base}/login/mfa`, {
    method: 'POST',
    headers: { 'accept-language': 'de' },
    body: new URLSearchParams(),
  });
  const body = await page.text();
  expect(body).toMatch(/lang="de".*Anmeldedienst.*Einen Moment bitte.*>Weiter</s);
  const [, style] = /<style>(.*--brand.*)<\/style>/s.exec(body);
  expect(page.headers.get('content-security-policy')).toContain(
    `style-src 'sha256-${createHash('sha256').update(style).digest('base64')}'`,
  );
  expect(style).not.toContain('&');
  for (const { headers } of [page, await fetch(`${site.base}/login`)])
    expect(headers.get('vary')).toBe('Accept-Language');
});

test('each error page says what happened, and offers the step that fits', async () => {
  const authenticate = () => Promise.reject(new Error('The directory is down'));
  const site = await startBroker({
    services: [
      passwordService('password', 'low'),
      { ...passwordService('broken', 'low'), authenticate },
    ],
  });
  const told = ({ status, ...page }) => [
    status,
    titleOf(page),
    ...Array.from(page.document.getElementsByTagName('a'), (link) => link.getAttribute('href')),
  ];
  const [alice, choose] = [await logIn(site, 'alice'), '/login?choose=1'];
  const at = (path) => site.base + path;

  expect(told(await alice.press('Revoke'))).toEqual([403, 'That change was not made', '/portal']);
  expect(told(await alice.get(at('/portal/keys')))).toEqual([
    403,
    'You cannot open this page',
    '/portal',
    choose,
  ]);
  expect(told(await alice.get(at('/login/password')))).toEqual([
    400,
    'This page has expired',
    choose,
  ]);
  expect(told(await alice.get(at('/portal/logout')))).toEqual([
    405,
    'There is no such page',
    '/portal',
  ]);
  expect(told(await alice.get(at('/saml/sso')))).toEqual([
    400,
    'This application cannot log you in',
  ]);
  expect(told(await alice.get(`${await site.broker.inviteAdministrator()}x`))).toEqual([
    403,
    'This link no longer works',
    '/portal',
  ]);
  for (const [referer, back] of [
    [at('/consent?a=1'), at('/consent?a=1')],
    ['https://other.example/?a=1', '/portal'],
  ]) {
    alice.headers = { referer };
    expect(told(await alice.post(at('/portal/revoke'), {}))).toEqual([
      403,
      'This form was not sent',
      back,
    ]);
  }

  await site.broker.accounts.suspend('alice@example.org');
  await alice.get(at('/login/password/start'));
  expect(told(await enter(alice, 'alice'))).toEqual([403, 'Your account is suspended']);

  expect(told(await alice.get(at('/login/broken/start')))).toEqual([
    500,
    'Something failed on our side',
    choose,
  ]);
  expect(alice.text).toContain('ERR_STUCK_CALLBACK');
  expect(alice.text).not.toContain('directory');
});

test('consent shows every host of an application, and its entity ID when asked', async () => {
  const hosts = ['a.pay.example', 'b.pay.example', 'c.pay.example', 'impostor.example'];
  const consumers = hosts.map(
    (host, at) =>
      `<AssertionConsumerService index="${at + 2}" Location="https://${host}/acs" Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"/>`,
  );
  const metadata = NOTES.metadata.replace('</SPSSO', `${consumers.join('')}$&`);
  const site = await startBroker({ applications: [{ ...NOTES, name: 'Payroll', metadata }] });
  const page = await application(site).visit(await logIn(site, 'alice'));
  expect(visibleText(page)).toContain(`Payroll apps.example, ${hosts.join(', ')}`);
  expect(page.text).toContain(`${APPS}/notes`);
});

test.each(['DENIED', 'DEVICE', 'LOGIN_UNKNOWN'])(
  'a service’s refusal with ERR_STUCK_%s is shown in its own words',
  async (code) => {
    const authenticate = () => Promise.reject(new StuckError(`ERR_STUCK_${code}`, 'Call 4711.'));
    const site = await startBroker({
      services: [{ ...passwordService('own', 'low'), authenticate }],
    });
    const page = await speaking('de').get(`${site.base}/login/own/start`);
    expect(visibleText(page)).toContain('Call 4711.');
  },
);

test.each(['/portal', '/saml/devices'])('%s asks before it revokes a device', async (path) => {
  const site = await startBroker({ applications: [NOTES] });
  const key = createPublicKey(identity('sp').privateKey)
    .export({ type: 'spki', format: 'der' })
    .toString('base64url');
  const alice = await new Agent().get(
    `${site.base}/saml/devices?${new URLSearchParams({ app: `${APPS}/notes`, name: 'Laptop', key })}`,
  );
  await enter(await alice.follow('mfa'), 'alice');
  const code = fingerprintOf({ encryption: fromSpki(key) }).slice(-9);
  await alice.press('Approve', { action: 'approve', code });
  await alice.get(site.base + path);
  expect(alice.body).toMatch(/role="alertdialog"[^>]*>\s*<h2[^>]*>Revoke “Laptop”\?/);
  expect((await alice.press('Revoke Laptop')).text).toContain('Laptop Revoked');
});

test('a host’s own routes behind the broker are reached', async () => {
  const site = await startBroker();
  expect((await new Agent().get(`${site.base}/other`)).body).toBe('the host');
});

test('serve takes the look and the languages from its file, and has a page for an unknown path', async () => {
  const broker = await initBroker();
  broker.configure((config) =>
    Object.assign(config.broker, {
      branding: {
        logo: broker.write('logo.svg', LOGO),
        color: '#0b6',
        helpUrl: 'mailto:it@example.org',
      },
      texts: {
        fr: broker.write('fr.json', JSON.stringify({ 'missing.title': 'Page introuvable' })),
      },
    }),
  );
  await broker.serve();
  const page = await speaking('fr').get(`${broker.base}/no/such/page`);
  expect([page.status, titleOf(page)]).toEqual([404, 'Page introuvable']);
  expect(page.body).toMatch(/<img src="\/assets\/logo".*href="mailto:it@example.org"/s);
  expect((await page.get('/assets/style.css')).body).toContain('--brand: #00bb66');
  const { body, response } = await page.get('/assets/logo');
  expect([body, response.headers.get('content-type')]).toEqual([LOGO, 'image/svg+xml']);
  expect(response.headers.get('content-security-policy')).toMatch(/default-src 'none'.*sandbox/);
});

test('an SVG logo may be saved as UTF-16', async () => {
  const site = await startBroker({ branding: { logo: Buffer.from(`\uFEFF${LOGO}`, 'utf16le') } });
  const { headers } = await fetch(`${site.base}/assets/logo`);
  expect(headers.get('content-type')).toBe('image/svg+xml');
});

test('any colour gives text a contrast of 4.5 or more, in both schemes', () => {
  const { Color, getContrast } = require('axe-core').commons.color;
  const parse = (hex) => new Color(...Buffer.from(hex.slice(1), 'hex'), 1);
  const steps = ['00', '33', '77', 'aa', 'dd', 'ff'];
  const colors = steps.flatMap((r) => steps.flatMap((g) => steps.map((b) => `#${r}${g}${b}`)));
  const weak = colors.filter((color) =>
    ['light', 'dark'].some((scheme) => {
      const { accent, page, card, tint, brand, 'on-brand': label } = palette(color, scheme);
      const pairs = [
        [page, accent],
        [card, accent],
        [tint, accent],
        [brand, label],
      ];
      return pairs.some((pair) => !(getContrast(...pair.map(parse)) >= 4.5));
    }),
  );
  expect(weak).toEqual([]);
});

describeWith('chromium')('in a browser', () => {
  test('a yellow brand and a long name stay readable, and the logo loads under the CSP', async () => {
    const site = await startBroker({
      name: 'Anmeldedienst der Donaudampfschifffahrtsgesellschaftsverwaltung',
      branding: { logo: LOGO, color: '#ffe600', helpUrl: 'https://help.example' },
    });
    const [browser, problems] = [await launchBrowser(), []];
    try {
      const page = watch(await browser.newPage({ locale: 'de-DE' }), problems);
      await page.goto(`${site.base}/login/mfa/start`);
      await inspect(page, 'mfa', 'branded');
      await page.getByRole('button', { name: 'Weiter' }).waitFor();
      expect(await page.evaluate('document.images[0].naturalWidth')).toBeGreaterThan(0);
      expect(problems).toEqual([]);
    } finally {
      await browser.close();
    }
  }, 120_000);
});
