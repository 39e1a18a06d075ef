const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { mkdirSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { NAMESPACES } = require('../../../scripts/system-needs');
const { newFolder } = require('../../support/programs');

const KEY_SIZES = { Rsa: 2048, Dsa: 2048, Dh: 2048, Ec: 256 };

/**
 * Starts desktop.js in new namespaces, with an eID client that trusts the test's `cvca`.
 * There, 127.0.0.1 at `port` leads to the Unix socket `socket`, and nothing else leads anywhere.
 */
async function startComputer({ cvca, socket, port }) {
  const home = newFolder();
  const settings = join(home, 'data/AusweisApp2');
  mkdirSync(settings, { recursive: true });
  writeFileSync(
    join(settings, 'config.json'),
    JSON.stringify({
      cvRootCertificates: [],
      cvRootCertificatesTest: [cvca.toString('hex')],
      updateCertificates: [],
      minStaticKeySizes: KEY_SIZES,
      minEphemeralKeySizes: KEY_SIZES,
      tlsSettings: {
        protocolVersion: 'TlsV1_2',
        ciphers: ['ECDHE-RSA-AES128-GCM-SHA256'],
        ellipticCurves: ['prime256v1'],
        signatureAlgorithms: ['RSA+SHA256'],
      },
    }),
  );
  const node = [process.execPath, '--experimental-websocket', join(__dirname, 'desktop.js')];
  const child = spawn('unshare', [...NAMESPACES, ...node, home, socket, port], {
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  const closed = once(child, 'close');
  const answer = () =>
    Promise.race([
      once(child, 'message').then(([message]) => message),
      closed.then(() => Promise.reject(new Error(`The computer has stopped: ${log.slice(-4000)}`))),
    ]);
  await answer();
  return {
    /** Opens the eID client's URL with this card in the reader. Gives where the browser is sent, and what the user saw. */
    use(url, card, { pin = '111111', allow } = {}) {
      child.send({ url, card, pin, allow });
      return answer();
    },
    async stop() {
      child.kill('SIGKILL');
      await closed;
    },
  };
}

module.exports = { startComputer };
