// The user's computer: pcscd, a virtual card and AusweisApp2. These listen on every interface, so
// this program runs only in namespaces of its own, and they all end with it. See computer.js.
const { execFileSync, spawn } = require('node:child_process');
const { on, once } = require('node:events');
const { mkdirSync } = require('node:fs');
const net = require('node:net');
const { networkInterfaces } = require('node:os');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');

const [home, brokerSocket, brokerPort] = process.argv.slice(2);
const CLIENT_PORT = 24727;

function start(command, args, env) {
  return spawn(command, args, { env: { ...process.env, ...env }, stdio: ['ignore', 2, 2] });
}

async function connect(port) {
  for (let tries = 0; ; tries++) {
    const socket = net.connect(port, '127.0.0.1');
    try {
      await once(socket, 'connect');
      return socket;
    } catch (error) {
      if (tries === 600) throw error;
      await sleep(100);
    }
  }
}

/** Where the eID client sends the browser. Node's HTTP parser refuses its answer. */
async function openInClient(url) {
  const { pathname, search } = new URL(url);
  const socket = await connect(CLIENT_PORT);
  socket.write(`GET ${pathname}${search} HTTP/1.1\r\nHost: 127.0.0.1:${CLIENT_PORT}\r\n\r\n`);
  let answer = '';
  // It sends 102 Processing first.
  for await (const chunk of socket)
    if (/^HTTP\S+ [2-5][^]*\r\n\r\n/m.test((answer += chunk))) break;
  return /^location: (.*)\r$/im.exec(answer)?.[1];
}

async function main() {
  if (process.pid !== 1 || Object.keys(networkInterfaces()).length > 0)
    throw new Error('This must be the first process of new PID and network namespaces');
  execFileSync('ip', ['link', 'set', 'lo', 'up']);
  execFileSync('mount', ['-t', 'tmpfs', 'none', '/run']);
  mkdirSync('/run/pcscd');

  // The only way out leads to the test's broker.
  const relay = net.createServer((inner) => {
    const outer = net.connect(brokerSocket);
    inner
      .on('error', () => outer.destroy())
      .pipe(outer.on('error', () => inner.destroy()))
      .pipe(inner);
  });
  await once(relay.listen(Number(brokerPort), '127.0.0.1'), 'listening');

  start('pcscd', ['--foreground']);
  start('AusweisApp2', ['--ui', 'webservice', '--ui', 'websocket', '--no-logfile', '--no-proxy'], {
    HOME: home,
    TMPDIR: home,
    XDG_DATA_HOME: join(home, 'data'),
    LANG: 'C.UTF-8',
    QT_QPA_PLATFORM: 'offscreen',
  });
  (await connect(CLIENT_PORT)).destroy();
  const client = new WebSocket(`ws://127.0.0.1:${CLIENT_PORT}/eID-Kernel`);
  await once(client, 'open');
  const say = (cmd, more) => client.send(JSON.stringify({ cmd, ...more }));
  const listen = (handle) => {
    client.onmessage = ({ data }) => handle(JSON.parse(data));
  };
  const untilReader = (condition) =>
    new Promise((resolve) => {
      listen(({ msg, readers, reader }) => {
        if (msg !== 'READER_LIST') return;
        const virtual = (readers ?? reader).find(({ name }) => name === 'Virtual PCD 00 00');
        if (virtual && condition(virtual)) resolve();
        else setTimeout(say, 100, 'GET_READER_LIST');
      });
      say('GET_READER_LIST');
    });

  const requests = on(process, 'message');
  process.send('ready');
  for await (const [{ url, card, pin, allow }] of requests) {
    await untilReader((reader) => !reader.card);
    const inserted = start('/usr/bin/python3', [
      '-B',
      join(__dirname, 'card.py'),
      JSON.stringify(card),
    ]);
    await untilReader((reader) => reader.card);
    const seen = { retryCounters: [] };
    listen(({ msg, chat, reader }) => {
      if (msg === 'ACCESS_RIGHTS') {
        const isFirst = !seen.rights;
        seen.rights ??= chat;
        if (allow && isFirst) say('SET_ACCESS_RIGHTS', { chat: allow });
        else say('ACCEPT');
      } else if (msg === 'ENTER_PIN') {
        // A user who has been told that the PIN is wrong gives up.
        if (seen.retryCounters.push(reader.card.retryCounter) === 1) say('SET_PIN', { value: pin });
        else say('CANCEL');
      }
    });
    const location = await openInClient(url);
    inserted.kill();
    process.send({ location, ...seen });
  }
}

process.once('disconnect', () => process.exit());
main().catch((error) => {
  console.error(error);
  process.exit(1);
});
