const { mkdirSync } = require('node:fs');
const { join } = require('node:path');
const { accessibilityViolations } = require('../support/browser');

const WIDTHS = { phone: 390, desktop: 1280 };

const press = (page, name) => page.getByRole('button', { name }).first().click();
const follow = (page, name) => page.getByRole('link', { name }).first().click();
const arrive = (page, name) => page.getByRole('heading', { level: 1, name }).waitFor();

/** What is wrong with the page at either width, in either scheme. Given a folder, it saves how the page looks. */
async function faultsOf(page, name, folder = process.env.SCREENSHOTS) {
  const faults = [];
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme });
    for (const [device, width] of Object.entries(WIDTHS)) {
      const view = `${name}-${device}-${colorScheme}`;
      await page.setViewportSize({ width, height: 700 });
      const overflow = await page.evaluate('document.documentElement.scrollWidth - innerWidth');
      if (overflow > 0) faults.push(`${view}: ${overflow} px too wide`);
      // axe is slow. Two of the four views show it both layouts and both schemes.
      if (folder || (colorScheme === 'dark') === (device === 'phone'))
        faults.push(...(await accessibilityViolations(page)).map((each) => `${view}: ${each}`));
      if (!folder) continue;
      mkdirSync(folder, { recursive: true });
      await page.screenshot({ path: join(folder, `${view}.png`), fullPage: true });
    }
  }
  return faults;
}

/** Waits for a page of ours, and checks it. With SCREENSHOTS=folder, it also saves how it looks. */
async function inspect(page, title, name) {
  await arrive(page, title);
  await page.waitForLoadState();
  expect(await faultsOf(page, name)).toEqual([]);
}

/** Plugs in a FIDO2 key that verifies its user. */
async function addAuthenticator(page) {
  const client = await page.context().newCDPSession(page);
  await client.send('WebAuthn.enable');
  const options = {
    protocol: 'ctap2',
    transport: 'usb',
    hasResidentKey: true,
    hasUserVerification: true,
    isUserVerified: true,
  };
  const { authenticatorId } = await client.send('WebAuthn.addVirtualAuthenticator', { options });
  return {
    send: (method, more) => client.send(`WebAuthn.${method}`, { authenticatorId, ...more }),
  };
}

/** Collects what the CSP blocks and what scripts throw. */
function watch(page, problems) {
  page.setDefaultTimeout(15_000);
  page.on('pageerror', (error) => problems.push(error.message));
  page.on(
    'console',
    (message) => /Content Security Policy/.test(message.text()) && problems.push(message.text()),
  );
  return page;
}

module.exports = { addAuthenticator, arrive, faultsOf, follow, inspect, press, watch };
