const { randomInt } = require('node:crypto');
const { once } = require('node:events');
const { createServer } = require('node:net');

// Below the ports that the system hands out by itself, so no `listen(0)` or connection takes one meanwhile.
const [FIRST, END] = [12_000, 32_768];
const given = new Set();

/** A loopback port that was free a moment ago, for a program that must be told one. */
async function freePort() {
  for (;;) {
    const port = randomInt(FIRST, END);
    if (given.has(port)) continue;
    given.add(port);
    if (await isFree(port)) return port;
  }
}

async function isFree(port) {
  const server = createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch (error) {
    if (error.code === 'EADDRINUSE') return false;
    throw error;
  }
  await once(server.close(), 'close');
  return true;
}

module.exports = { freePort };
