// The guided path, followed to its end: the sample runs as the page shows it.
const { mkdirSync, symlinkSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { SAML } = require('@node-saml/node-saml');
const { startNode } = require('../openid/site');
const { Agent } = require('../support/agent');
const { launchBrowser } = require('../support/browser');
const { identity } = require('../support/certificates');
const { freePort } = require('../support/ports');
const { newFolder, startProgram } = require('../support/programs');
const { describeWith } = require('../support/system');
const { inspect, press, watch } = require('./browsing');
const { administrator, application, enter, logIn, register } = require('./mounted');

const ROOT = join(__dirname, '../..');
const { privateKey, certificate } = identity('sp');
// Each would end the program, if it were read as code.
const KEY = "a\\'+process.exit(7)+'`${process.exit(8)}`</code>\u2028\"é";
const ID = "\\'+process.exit(9)+'</pre>";

let site, admin, owner;
beforeAll(async () => {
  site = await startNode({ oidc: true });
  [admin, owner] = [await administrator(site), await logIn(site, 'owner')];
});

const all = (node, name) => Array.from(node.getElementsByTagName(name));
const list = () => owner.get(`${site.base}/portal/applications`);
const currentStep = ({ document }) =>
  all(document, 'li')
    .find((each) => each.getAttribute('aria-current') === 'step')
    .textContent.trim();
const block = ({ document }, label) =>
  all(
    all(document, 'figure').find((each) => each.textContent.trim().startsWith(label)),
    'code',
  )[0].textContent;

/** A folder with only the files and packages that the page names. */
function folderFor(page) {
  const folder = newFolder();
  mkdirSync(join(folder, 'node_modules'));
  for (const name of /^npm install (.*)/.exec(block(page, 'Run it'))[1].split(' ')) {
    const installed = name === 'saml-stuck' ? ROOT : join(ROOT, 'node_modules', name);
    symlinkSync(installed, join(folder, 'node_modules', name));
  }
  const files = {
    'app.mjs': block(page, 'app.mjs'),
    'key.pem': privateKey,
    'cert.pem': certificate,
  };
  for (const [name, content] of Object.entries(files))
    if (page.text.includes(`as ${name}`)) writeFileSync(join(folder, name), content);
  return folder;
}

async function addClient(clientId, redirectUris) {
  await owner.press('Add the client', { clientId, redirectUris, encryptionKey: certificate });
  const [, secret] = /name="secret" value="([^"]+)"/.exec(owner.body);
  await owner.follow('Continue');
  return { CLIENT_SECRET: secret };
}

test.each([
  [
    'SAML, from an address',
    'saml-stuck/connector',
    async (base) => {
      await owner.press('Create the application', { address: `${base}/it's(1)/`, certificate });
    },
  ],
  [
    "SAML, from another library's metadata",
    'passport',
    async (base) => {
      const options = { issuer: `saml${ID}`, callbackUrl: `${base}/a'c:s(*)`, idpCert: 'x' };
      const saml = new SAML({ ...options, privateKey, decryptionPvk: privateKey });
      await owner.press('Register', {
        metadata: saml.generateServiceProviderMetadata(certificate, certificate),
      });
    },
  ],
  [
    "OpenID Connect, at the connector's URI",
    'saml-stuck/connector',
    (base) => addClient(`one${ID}`, `${base}/oidc/callback`),
  ],
  [
    'OpenID Connect, at another URI',
    'openid-client',
    (base) => addClient(`two${ID}`, `${base}/b'ack:(*)`),
  ],
])(
  '%s: the sample gets the key, and the owner’s text stays text',
  async (_, library, begin) => {
    expect(currentStep(await list())).toBe('Application');
    const env = await begin(`http://127.0.0.1:${await freePort()}`);
    expect(currentStep(owner)).toBe('Name and key');
    await owner.press('Save', { name: 'Notes', 'key.0.name': KEY });
    expect(currentStep(owner)).toBe('Code to paste');
    expect(block(owner, 'app.mjs')).toContain(`from '${library}'`);
    await (await admin.get(owner.url)).press('Approve');

    const options = { cwd: folderFor(owner), env: { ...process.env, ...env } };
    const program = await startProgram(['app.mjs'], /Listening/, options);
    const user = await new Agent().get(/Then open (\S+)\. /.exec(owner.text)[1]);
    await enter(await user.follow('password'), 'alice');
    await user.press('Allow');
    await program.stop();
    expect(JSON.parse(user.body)).toEqual({
      user: expect.any(String),
      key: KEY,
      encrypted: expect.stringMatching(/^[\w+/]{40,}=*$/),
    });
    const app = new URL(owner.url).searchParams.get('id');
    expect((await site.call('keyring.list', { app })).keys).toMatchObject([{ name: KEY }]);
  },
  60_000,
);

test.each([
  [{ address: 'notes' }, 'plain ASCII URL'],
  [{ address: 'https://notes.example/?a' }, 'no query'],
  [{ certificate: '' }, 'The certificate'],
  [{ certificate: privateKey }, 'The certificate'],
])(
  'a mistake in the address or certificate is explained, and no key is shown again (%#)',
  async (fields, message) => {
    await (
      await list()
    ).press('Create the application', { address: 'https://notes.example', certificate, ...fields });
    expect([owner.status, owner.text]).toEqual([400, expect.stringContaining(message)]);
    expect(owner.body).not.toContain('BEGIN');
  },
);

describeWith('chromium')('in a browser', () => {
  test('the page is short, a key shows only its name, the decision comes last, and a rejection asks first', async () => {
    const app = await register(site, admin, application(site), {}, owner);
    const [browser, problems] = [await launchBrowser(), []];
    try {
      const page = watch(await browser.newPage(), problems);
      await page
        .context()
        .addCookies([...admin.cookies].map(([name, value]) => ({ name, value, url: site.base })));
      await page.goto(app.page);
      await inspect(page, 'Notes', 'application');
      expect(await page.evaluate('document.documentElement.scrollHeight')).toBeLessThan(1500);
      expect(await page.getByRole('combobox').count()).toBe(0);

      await page.getByLabel('Name of a new key').fill('more');
      await press(page, 'Save');
      const top = async (name) =>
        (await page.getByRole('button', { name, exact: true }).boundingBox()).y;
      expect(await top('Approve')).toBeGreaterThan(await top('Save'));

      const proposal = async () =>
        (await site.call('broker.applications.describe', app.entityId)).proposed;
      await press(page, 'Reject');
      const question = page.getByRole('alertdialog', { name: 'Reject this change?' });
      await question.waitFor();
      expect(await proposal()).toBeDefined();
      await press(question, 'Reject');
      await page.waitForURL('**/applications');
      expect([await proposal(), problems]).toEqual([undefined, []]);
    } finally {
      await browser.close();
    }
  }, 120_000);
});
