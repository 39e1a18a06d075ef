import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { quote } from '../../errors';
import { isLoopback } from '../../http/urls';
import { usage } from '../arguments';

const EXAMPLE = join(__dirname, '../../../../examples/deploy/nginx.conf');
const HOST = /^([\w.-]+|\[[\da-f:]+\])$/i;

/** Where nginx reaches `serve`. */
export interface NodeAddress {
  readonly host: string;
  readonly port: number;
}

export interface Proxy {
  readonly nodes: readonly NodeAddress[];
  readonly certificate?: string;
  readonly key?: string;
}

/** The example's configuration, for this URL. */
export function nginxConfig(baseUrl: string, { nodes, certificate, key }: Proxy): string {
  const url = new URL(baseUrl);
  const { hostname } = url;
  if (!HOST.test(hostname)) throw usage(`${quote(hostname)} is not a host name`);
  const port = url.port || '443';
  const local = hostname === 'localhost' ? '127.0.0.1' : hostname;
  const addresses = isLoopback(url) ? [`${local}:${port}`] : [port, `[::]:${port}`];
  const certbot = `/etc/letsencrypt/live/${hostname}`;
  const directives = {
    server: nodes.map((node) => `${node.host}:${node.port} max_fails=0`),
    listen: addresses.map((address) => `${address} ssl`),
    server_name: [hostname],
    ssl_certificate: [quotedPath(certificate ?? `${certbot}/fullchain.pem`, '--tls-cert')],
    ssl_certificate_key: [quotedPath(key ?? `${certbot}/privkey.pem`, '--tls-key')],
  };
  return Object.entries(directives).reduce(
    (text, [name, values]) =>
      text.replace(new RegExp(`(^ +${name} .*;\r?\n)+`, 'm'), () =>
        values.map((value) => `    ${name} ${value};\n`).join(''),
      ),
    readFileSync(EXAMPLE, 'utf8'),
  );
}

export function parseNode(node: string): NodeAddress {
  const [, host = '', port] = /^(.*):([1-9]\d*)$/.exec(node) ?? [];
  if (HOST.test(host) && Number(port) <= 65535) return { host, port: Number(port) };
  throw usage('--node must be HOST:PORT');
}

/** nginx has no way to escape a dollar sign. */
function quotedPath(path: string, flag: string): string {
  const whole = resolve(path);
  if (/[$\p{Cc}]/u.test(whole)) throw usage(`${flag} must have no $ and no control character`);
  return JSON.stringify(whole);
}
