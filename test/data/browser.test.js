const { createPublicKey } = require('node:crypto');
const { readFileSync } = require('node:fs');
const { basename, join } = require('node:path');
const { encryptFor, extractKeys, keysForBrowser } = require('../../src/sp');
const { listen } = require('../sso/host');
const { launchBrowser } = require('../support/browser');
const { SP } = require('../support/login');
const { describeWith } = require('../support/system');
const { startLogins } = require('./logins');

const DIST = join(__dirname, '../../dist/src/browser');

describeWith('chromium')('stored data in Chromium', () => {
  test('is shared, indexed and re-encrypted as in Node', async () => {
    const { server, origin } = await listen();
    const served = ['index.mjs'];
    server.on('request', ({ url }, res) => {
      if (!served.includes(basename(url))) return res.writeHead(url === '/' ? 200 : 404).end();
      res.setHeader('Content-Type', 'text/javascript').end(readFileSync(join(DIST, basename(url))));
    });
    const browser = await launchBrowser();
    try {
      const page = await browser.newPage();
      /** Loads the page anew, and runs `work` in it with the module, the device and `given`. */
      const inPage = async (work, given = {}) => {
        await page.goto(origin);
        return page.evaluate(`import('/index.mjs').then(async (stuck) =>
          (${work})(stuck, await stuck.openDevice('alice'), ${JSON.stringify(given)}))`);
      };
      const link = await inPage((_, device) =>
        device.enrolmentUrl({ devicesUrl: 'https://idp.example', app: 'a', name: 'n' }),
      );
      const key = Buffer.from(new URL(link).searchParams.get('key'), 'base64url');
      const encryption = createPublicKey({ key, format: 'der', type: 'spki' });
      const { keyring, logIn, own, profileOf, rotate } = await startLogins();
      const { id } = await keyring.devices.enrol({
        user: 'alice',
        app: SP,
        name: 'n',
        keys: { encryption },
      });
      await keyring.devices.approve(id);

      const [old, bob] = [await logIn('alice'), await logIn('bob')];
      await rotate('alice');
      const alice = await logIn('alice');
      const profile = await profileOf('alice', own('alice', { devicesOf: 'alice' }));
      const delivery = keysForBrowser(extractKeys(profile));
      // An earlier module reads only `keys`, and takes each for an AES key.
      expect(delivery.keys.map(({ name }) => name)).toEqual(['vault', 'vault']);
      const given = {
        delivery,
        bob: bob.get('inbox').recipient,
        blob: [...(await old.get('vault').encrypt('note'))],
        shared: [
          ...(await encryptFor(
            [bob, old].map((k) => k.get('inbox').recipient),
            'plan',
            'd',
          )),
        ],
      };

      const withoutLibraries = await inPage(async (_, device, { delivery, blob, shared }) => {
        const keys = await device.unwrap(delivery);
        return [
          new TextDecoder().decode(await keys.decrypt(Uint8Array.from(blob))),
          await keys.decrypt(Uint8Array.from(shared), 'd').catch(({ code }) => code),
        ];
      }, given);
      expect(withoutLibraries).toEqual(['note', 'ERR_STUCK_DEPENDENCY']);

      served.push('libraries.mjs');
      const { blobs, ...facts } = await inPage(
        async (stuck, device, { delivery, bob, ...bytes }) => {
          const keys = await device.unwrap(delivery);
          const [blob, shared] = [Uint8Array.from(bytes.blob), Uint8Array.from(bytes.shared)];
          const swapped = delivery.twoLayerKeys.map((copy, at, all) => ({
            ...copy,
            payload: all.at(at - 1).payload,
          }));
          return {
            opened: new TextDecoder().decode(await keys.decrypt(shared, 'd')),
            recipient: keys.get('inbox').recipient,
            extractable: [...keys].some(({ cryptoKey }) => cryptoKey.extractable),
            tokens: [await keys.index('search', 'é', 'c'), await keys.index('vault', 'é', 'c')],
            needs: stuck.blobKeys(shared).length,
            refusals: await Promise.all(
              [
                keys.decrypt(shared, 'elsewhere'),
                keys.get('search').encrypt(''),
                keys.index('inbox', 'v', 'c'),
                device.unwrap({ ...delivery, twoLayerKeys: swapped }),
              ].map((attempt) => attempt.catch(({ code }) => code.slice(10))),
            ),
            blobs: [
              [...(await stuck.encryptFor(bob, 'reply'))],
              [...(await keys.reencrypt(blob))],
              [...(await keys.reencrypt(shared, 'd'))],
            ],
          };
        },
        given,
      );
      expect(facts).toEqual({
        opened: 'plan',
        recipient: alice.get('inbox').recipient,
        extractable: false,
        tokens: [await alice.index('search', 'é', 'c'), await alice.index('vault', 'é', 'c')],
        needs: 2,
        refusals: ['DECRYPT', 'KEY_TYPE', 'KEY_TYPE', 'CONFIRMATION'],
      });
      const [reply, note, plan] = blobs.map((bytes) => Buffer.from(bytes));
      const opened = await Promise.all([
        bob.decrypt(reply),
        alice.get('vault', 2).decrypt(note),
        alice.get('inbox', 2).decrypt(plan, 'd'),
        bob.decrypt(plan, 'd'),
      ]);
      expect(opened.map(String)).toEqual(['reply', 'note', 'plan', 'plan']);
    } finally {
      await browser.close();
    }
  });
});
