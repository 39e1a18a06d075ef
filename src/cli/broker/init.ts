import { randomBytes } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Administrators } from '../../broker/data/administrators';
import { quote, StuckError, toStuckError } from '../../errors';
import { coreOf } from '../../keyring/core';
import { usage } from '../arguments';
import { EXIT, type Command, type Invocation } from '../command';
import { DEFAULT_PORT } from '../config/broker';
import { CONFIG_FILE } from '../config/config';
import { holdsKeyring, openStore } from '../config/plugins';
import { SCHEMA, SCHEMA_FILE } from '../config/schema';
import { createIdentity } from '../identity';
import { openKeyring } from '../keyring-command';
import { readAnswers, type Answers } from './answers';
import { baseUrlOf, readFolder } from './folder';
import { nginxConfig, parseNode, type NodeAddress } from './nginx';

const DATABASE = { env: 'DATABASE_URL' };
const NGINX_FILE = 'nginx.conf';
const DEFAULT_NODE = { host: '127.0.0.1', port: DEFAULT_PORT };

interface Plan extends Answers {
  readonly onPostgres: boolean;
  readonly nodes: readonly NodeAddress[];
  /** The proxy's configuration. An https URL needs one, as `serve` speaks only HTTP. */
  readonly nginx?: string;
}

export const command: Command = {
  operands: ['DIR'],
  flags: {
    'base-url': {
      value: 'URL',
      help: 'Where browsers will reach it. Default: localhost, at the port of serve',
    },
    upstream: { value: 'FILE', help: "Your identity provider's SAML metadata, or its https URL" },
    app: { value: 'FILE', help: "A first application's SAML metadata, or its https URL" },
    key: { value: 'NAME', multiple: true, help: 'A key for each user of --app. Default: vault' },
    postgres: { help: `Keep the keys in PostgreSQL, at $${DATABASE.env}` },
    'tls-cert': { value: 'FILE', help: "For nginx. Default: certbot's fullchain.pem" },
    'tls-key': { value: 'FILE', help: "For nginx. Default: certbot's privkey.pem" },
    node: {
      value: 'HOST:PORT',
      multiple: true,
      help: `Where nginx reaches serve. Default: ${DEFAULT_NODE.host}:${DEFAULT_NODE.port}`,
    },
  },
  async run(invocation) {
    const [folder = ''] = invocation.operands;
    checkIsEmpty(folder);
    const onPostgres = invocation.has('postgres');
    const nodes = readNodes(invocation);
    const answers = await readAnswers(invocation);
    const nginx = proxyFor(answers.baseUrl, nodes, invocation);
    const plan = { ...answers, onPostgres, nodes, nginx };
    if (onPostgres) await checkDatabaseIsNew();
    writeFolder(folder, filesFor(plan));

    const keyring = await openKeyring(await readFolder(invocation), { mayBeNew: true }).catch(
      (error: unknown) => {
        const { code, message } = toStuckError(error, 'ERR_STUCK_STORE', 'The store failed');
        const advice = `${quote(folder)} is unfinished, and holds no user's key. Delete it before you run init again.`;
        throw new StuckError(code, `${advice} ${message}`, { cause: error });
      },
    );
    const invitation = await new Administrators(coreOf(keyring))
      .invite(baseUrlOf(plan, DEFAULT_PORT))
      .finally(() => keyring.close());
    invocation.print({ folder, invitation }, [
      `The broker's ${onPostgres ? 'configuration and keys' : 'configuration, keys and store'} are in ${quote(folder)}.`,
      `Back up master.key now, apart from ${onPostgres ? 'the database' : 'keys.db'}. Without it, no key can be recovered.`,
      '',
      ...nextSteps(folder, plan).map((step, at) => `${at + 1}. ${step}`),
      `   ${invitation}`,
    ]);
    return EXIT.ok;
  },
};

function checkIsEmpty(folder: string): void {
  if (existsSync(folder) && (!statSync(folder).isDirectory() || readdirSync(folder).length > 0)) {
    throw new StuckError(
      'ERR_STUCK_OPTION',
      `${quote(folder)} exists and is not an empty folder. init overwrites nothing.`,
    );
  }
}

async function checkDatabaseIsNew(): Promise<void> {
  const store = await openStore(
    { store: { postgres: { option: '--postgres', ...DATABASE } } },
    true,
  );
  if (await holdsKeyring(store).finally(() => store.close())) {
    throw new StuckError(
      'ERR_STUCK_OPTION',
      "The database already holds a keyring, and init overwrites nothing. For another node, copy the first node's folder.",
    );
  }
}

function readNodes({ has, values }: Invocation): NodeAddress[] {
  const nodes = has('node') ? values('node').map(parseNode) : [DEFAULT_NODE];
  if (new Set(nodes.map(({ host }) => host)).size > 1 && !has('postgres')) {
    throw usage(
      'Nodes on several hosts need --postgres. With a SQLite file each, they would give one user different keys',
    );
  }
  return nodes;
}

function proxyFor(
  baseUrl: string | undefined,
  nodes: Plan['nodes'],
  { has, value }: Invocation,
): Plan['nginx'] {
  if (baseUrl?.startsWith('https:'))
    return nginxConfig(baseUrl, { nodes, certificate: value('tls-cert'), key: value('tls-key') });
  const idle = ['tls-cert', 'tls-key', 'node'].find(has);
  if (idle) throw usage(`--${idle} is for nginx, and needs an https URL as --base-url`);
  return undefined;
}

function filesFor(plan: Plan): Record<string, string | Buffer | undefined> {
  const { upstream, application, nginx } = plan;
  const { privateKey, certificate } = createIdentity('saml-stuck broker', 3072);
  const secret = (): string => `${randomBytes(32).toString('hex')}\n`;
  const json = (value: unknown): string => `${JSON.stringify(value, undefined, 2)}\n`;
  const isTrial = !upstream && !application && !nginx && !plan.onPostgres;
  return {
    'master.key': secret(),
    'signing.key': privateKey,
    'signing.crt': certificate,
    'metrics.token': nginx && secret(),
    'upstream.xml': upstream?.url ? undefined : upstream?.metadata,
    'app.xml': application?.metadata,
    [NGINX_FILE]: nginx,
    [SCHEMA_FILE]: isTrial ? undefined : json(SCHEMA),
    [CONFIG_FILE]: json({ ...(!isTrial && { $schema: `./${SCHEMA_FILE}` }), ...configFor(plan) }),
  };
}

function configFor({ baseUrl, upstream, application, nginx, onPostgres }: Plan): object {
  const saml = upstream?.url
    ? { idpMetadataUrl: upstream.url, idpIssuer: upstream.entityId }
    : upstream && { idpMetadata: 'upstream.xml' };
  return {
    format: 1,
    store: onPostgres ? { postgres: { connection: DATABASE } } : { sqlite: { path: 'keys.db' } },
    providers: [{ software: { masterKey: { file: 'master.key' } } }],
    broker: {
      baseUrl,
      signingKey: { file: 'signing.key' },
      certificate: 'signing.crt',
      ...(nginx && { trustProxy: 1, metricsToken: { file: 'metrics.token' } }),
      services: [...(saml ? [{ saml }] : []), { passkey: {} }],
      applications: application && [
        { metadata: 'app.xml', keys: application.keys, queries: false },
      ],
      cloudIdentity: {},
      accounts: { upstreamLoginWithinDays: 30, strongerNeedsInvitation: true },
    },
  };
}

function writeFolder(folder: string, files: ReturnType<typeof filesFor>): void {
  try {
    mkdirSync(folder, { recursive: true });
    chmodSync(folder, 0o700);
    for (const [name, content] of Object.entries(files)) {
      if (content)
        writeFileSync(join(folder, name), content, { mode: 0o600, flag: 'wx', flush: true });
    }
  } catch (error) {
    throw toStuckError(error, 'ERR_STUCK_OPTION', `${quote(folder)} could not be written`);
  }
}

function nextSteps(folder: string, plan: Plan): string[] {
  const base = baseUrlOf(plan, DEFAULT_PORT);
  const word = (path: string): string => (/^[\w./-]+$/.test(path) ? path : quote(path));
  return [
    !plan.upstream &&
      `Add your identity provider to "services" in ${CONFIG_FILE}. Until then, only invited administrators get in.`,
    plan.nginx &&
      `Copy ${word(join(folder, NGINX_FILE))} to /etc/nginx/conf.d/saml-stuck.conf, and reload nginx. Any other proxy must set X-Forwarded-For, because trustProxy is 1.`,
    ...plan.nodes.map(({ host, port }) => {
      const flag = host === DEFAULT_NODE.host ? '' : ` --host ${host.replace(/[[\]]/g, '')}`;
      return `Run: saml-stuck serve ${word(folder)} --port ${port}${flag}`;
    }),
    plan.upstream && `Give your identity provider this metadata: ${base}/login/saml/metadata`,
    plan.application && `Give the application this metadata: ${base}/saml/metadata`,
    'Open this link to become the first administrator. It works once, within a week:',
  ].filter((step) => typeof step === 'string');
}
