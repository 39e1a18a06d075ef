import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import express from 'express';
import {
  createBroker,
  type BrokerOptions,
  type DeclaredApplication,
  type LogEntry,
} from '../../broker';
import { toStuckError } from '../../errors';
import { isTokenKey } from '../../format/token-key';
import { EXIT, type Command } from '../command';
import { DEFAULT_PORT, type BrokerConfig } from '../config/broker';
import { readSecretText } from '../config/secret';
import { readFileArgument, readJsonFile } from '../files';
import { openKeyring } from '../keyring-command';
import { writeLines } from '../output';
import { readConfiguredKey } from '../private-key';
import { baseUrlOf, portOf, readFolder } from './folder';
import { createService } from './services';

const DRAIN_MS = 10_000;
/** The URL and the cookies count. Node's own 16 KiB is too few for a long redirect beside other sites' cookies. */
const MAX_HEADER_BYTES = 128 * 1024;

export const command: Command = {
  operands: ['DIR'],
  flags: {
    port: { value: 'N', help: `Default: ${DEFAULT_PORT}. 0: any` },
    host: { value: 'ADDRESS', help: 'Default: 127.0.0.1' },
  },
  async run(invocation) {
    const config = await readFolder(invocation);
    const stopped = new Promise((resolve) =>
      process.once('SIGINT', resolve).once('SIGTERM', resolve),
    );
    // In the reverse order, and after a failed start too.
    const opened: (() => Promise<unknown>)[] = [];
    try {
      const keyring = await openKeyring(config);
      opened.push(() => keyring.close());
      const options = await readOptions(config.broker);
      const { signingKey } = options;
      if (isTokenKey(signingKey)) opened.push(() => signingKey.close());

      const app = express()
        .disable('x-powered-by')
        .set('trust proxy', config.broker.trustProxy ?? false);
      // Longer than a load balancer's idle time, or it would send requests into closing connections.
      const server = createServer(
        { keepAliveTimeout: 65_000, requestTimeout: 90_000, maxHeaderSize: MAX_HEADER_BYTES },
        app,
      );
      opened.push(() => drain(server));
      // The port stays closed until the broker is ready, so that a proxy takes even a POST to another node.
      // Only port 0 is opened first, because the default URL needs its number, which nobody else knows yet.
      const [wanted, host] = [portOf(invocation), invocation.value('host') ?? '127.0.0.1'];
      const port = wanted || (await listen(server, 0, host));
      const baseUrl = baseUrlOf(config.broker, port);
      const broker = await createBroker({ ...options, baseUrl, keyring, log });
      opened.push(() => broker.close());
      app.use(broker, broker.notFound);
      if (!server.listening) await listen(server, port, host);

      const { address } = server.address() as AddressInfo;
      log({ level: 'info', event: 'listening', baseUrl, address, port });
      await stopped;
      log({ level: 'info', event: 'stopping' });
    } finally {
      for (const close of opened.reverse()) await close();
    }
    return EXIT.ok;
  },
};

function log(entry: LogEntry): void {
  writeLines(process.stdout, [JSON.stringify({ time: new Date().toISOString(), ...entry })]);
}

async function readOptions(
  config: BrokerConfig,
): Promise<Omit<BrokerOptions, 'baseUrl' | 'keyring'>> {
  return {
    ...config.options,
    ...(await readLook(config)),
    services: await Promise.all(config.services.map(createService)),
    applications: await readApplications(config.applications),
    certificate: await Promise.all(
      config.certificates.map((file) => readFileArgument(file, 'broker.certificate')),
    ),
    ...(config.metricsToken && { metricsToken: await readSecretText(config.metricsToken) }),
    scim: config.scim && (await readScim(config.scim)),
    signingKey: await readConfiguredKey(config.signingKey),
  };
}

async function readLook({
  branding,
  texts,
}: BrokerConfig): Promise<Pick<BrokerOptions, 'branding' | 'texts'>> {
  const logo = branding?.logo && (await readFileArgument(branding.logo, 'broker.branding.logo'));
  const languages = (texts ?? []).map(
    async ([tag, file]) => [tag, await readJsonFile(file, `broker.texts.${tag}`)] as const,
  );
  return {
    branding: { ...branding, logo },
    texts: Object.fromEntries(await Promise.all(languages)) as BrokerOptions['texts'],
  };
}

/** One after the other, since there may be more files than a process can have open. */
async function readApplications(
  configs: BrokerConfig['applications'],
): Promise<DeclaredApplication[]> {
  const applications: unknown[] = [];
  for (const { path, files, clientSecret, options } of configs) {
    const read = { ...options };
    if (clientSecret) read.clientSecret = await readSecretText(clientSecret);
    for (const [name, file] of Object.entries(files))
      read[name] = await readFileArgument(file, `${path}.${name}`);
    applications.push(read);
  }
  return applications as DeclaredApplication[];
}

async function readScim(
  entries: NonNullable<BrokerConfig['scim']>,
): Promise<BrokerOptions['scim']> {
  const read = entries.map(
    async ([service, tokens]) =>
      [service, { token: await Promise.all(tokens.map(readSecretText)) }] as const,
  );
  return Object.fromEntries(await Promise.all(read));
}

/** Resolves to the port that it got. */
async function listen(server: Server, port: number, host: string): Promise<number> {
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    throw toStuckError(error, 'ERR_STUCK_OPTION', `The broker cannot listen on port ${port}`);
  });
  return (server.address() as AddressInfo).port;
}

/** Lets requests in flight end, and closes each connection as it falls idle. */
async function drain(server: Server): Promise<void> {
  const sweep = setInterval(() => server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(sweep);
  clearTimeout(deadline);
}
