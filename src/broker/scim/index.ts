// SCIM 2.0 (RFC 7644). Only a broker that has the option `scim` loads this folder.
import type { Request, Response } from 'express';
import { quote, toStuckError } from '../../errors';
import { readBody } from '../../http/body';
import { targetOf } from '../../http/urls';
import { tryDecodeText } from '../../input/text';
import { checkLimit, type Limits } from '../../limits';
import { checkOptionNames } from '../../options';
import { digest } from '../../store/state-records';
import { statesGroups } from '../groups/membership';
import { needs, type BrokerOptions } from '../options';
import type { Site } from '../site';
import type { Routes } from '../web/visit';
import { resourceTypes, schemas, serviceProviderConfig } from './discovery';
import { editsIn, editsOfPatch } from './edits';
import { groups } from './groups';
import { list, listResponse, read } from './query';
import { invalid, notFound, Refusal } from './refusal';
import type { Client, Endpoint } from './tenant';
import { users } from './users';

/** The token is all that guards these endpoints, and nothing limits the guesses. */
const TOKEN = /^[!-~]{32,}$/;

const ENDPOINTS = new Map([
  ['Users', users],
  ['Groups', groups],
]);

interface Answer {
  readonly status: number;
  readonly body?: object;
  readonly headers?: Readonly<Record<string, string>>;
}

type Parts = Pick<Site, 'baseUrl' | 'core' | 'limits' | 'log' | 'path'>;

export function scimRoutes(site: Parts, options: Pick<BrokerOptions, 'scim' | 'services'>): Routes {
  const { baseUrl, core, limits, log } = site;
  const routes: Routes = {};
  const tokens = readTokens(options);
  for (const [service, accepted] of tokens) {
    const base = `/scim/${service}/v2`;
    const warn = (message: string): void => log({ level: 'warn', event: 'scim', service, message });
    // A credential remembers a service only by its attributes, so without any it may have been here.
    const isRemembered = options.services.some(
      ({ id, attributes }) => id === service && attributes.length > 0,
    );
    const independent = [...tokens.keys()].filter((id) => isRemembered && id !== service);
    const client = { core, service, independent, url: baseUrl + base, warn };
    const answerTo = async (req: Request): Promise<Answer> => {
      const [, token = ''] = /^Bearer +(\S+)$/i.exec(req.headers.authorization ?? '') ?? [];
      if (!accepted.includes(digest(token)))
        throw new Refusal(401, "This needs the service's bearer token.");
      return serve(client, req, targetOf(req).path.slice(site.path(base).length), limits);
    };
    const refuse = (thrown: unknown): Answer => {
      if (thrown instanceof Refusal) return errorAnswer(thrown);
      const { code, message } = toStuckError(thrown, 'ERR_STUCK_CALLBACK', 'The request failed');
      log({ level: 'error', event: 'failure', service, code, message });
      return errorAnswer(
        new Refusal(503, `The broker failed. Its log has the reason, under ${code}.`),
      );
    };
    routes[base] = {
      handler: async (req, res) => send(res, await answerTo(req).catch(refuse)),
      // A provider sends more in a minute than a browser may. Without the token, a request reaches no store.
      isUnlimited: true,
    };
  }
  return routes;
}

/** Gives the digests of each service's tokens. */
function readTokens({
  services,
  scim,
}: Pick<BrokerOptions, 'scim' | 'services'>): Map<string, string[]> {
  checkOptionNames(
    scim,
    services.map(({ id }) => id),
    'scim',
  );
  const tokens = new Map<string, string[]>();
  for (const [id, options] of Object.entries(scim ?? {})) {
    checkOptionNames(options, ['token'], `scim.${id}`);
    if (!statesGroups(services.find((each) => each.id === id)))
      throw needs(`a service that names its users for scim, and ${quote(id)} does not`);
    const own: unknown[] = [options.token].flat();
    if (own.length === 0 || !own.every((each) => typeof each === 'string' && TOKEN.test(each)))
      throw needs(`32 or more random characters as scim.${id}.token, as from openssl rand -hex 32`);
    const digests = own.map((each) => digest(String(each)));
    if ([...tokens.values()].flat().some((other) => digests.includes(other)))
      throw needs(`another token for scim.${id}, so that no service can provision another's users`);
    tokens.set(id, digests);
  }
  return tokens;
}

async function serve(client: Client, req: Request, path: string, limits: Limits): Promise<Answer> {
  const [name = '', id, ...more] = path.split('/').filter(Boolean);
  const endpoint = ENDPOINTS.get(name);
  if (more.length > 0) throw notFound();
  if (['Bulk', 'Me', '.search'].includes(name) || id === '.search')
    throw new Refusal(501, 'This server has no such endpoint. See /ServiceProviderConfig.');
  if (endpoint) return serveResources(client, endpoint, id, req, limits);
  const body = describe(client.url, name, id);
  return req.method === 'GET' ? { status: 200, body } : notAllowed('GET');
}

async function serveResources(
  client: Client,
  endpoint: Endpoint,
  id: string | undefined,
  req: Request,
  limits: Limits,
): Promise<Answer> {
  const { method } = req;
  const query = new URLSearchParams(targetOf(req).query);
  if (method === 'GET')
    return {
      status: 200,
      body: await (id ? read(client, endpoint, id, query) : list(client, endpoint, query)),
    };
  if (id === undefined) {
    if (method !== 'POST') return notAllowed('GET, POST');
    const made = await endpoint.write(client, id, editsIn(await readJson(req, limits)), true);
    const headers = { Location: `${client.url}/${endpoint.type}s/${made}` };
    return { status: 201, headers, body: await read(client, endpoint, made, query) };
  }
  if (method === 'DELETE') {
    await endpoint.remove(client, id);
    return { status: 204 };
  }
  if (method !== 'PUT' && method !== 'PATCH') return notAllowed('GET, PUT, PATCH, DELETE');
  const [body, isWhole] = [await readJson(req, limits), method === 'PUT'];
  await endpoint.write(client, id, isWhole ? editsIn(body) : editsOfPatch(body), isWhole);
  // To add one member must not cost a list of all.
  if (!isWhole && endpoint === groups && !query.has('attributes')) return { status: 204 };
  return { status: 200, body: await read(client, endpoint, id, query) };
}

function describe(url: string, name: string, id: string | undefined): object {
  if (name === 'ServiceProviderConfig' && !id) return serviceProviderConfig(url);
  const all = name === 'Schemas' ? schemas(url) : name === 'ResourceTypes' && resourceTypes(url);
  const found =
    all && (id ? all.find((each) => each.id === id.replace(/%3A/gi, ':')) : listResponse(all));
  if (found) return found;
  throw notFound();
}

/** Whether or not a body parser has been there first. */
async function readJson(req: Request, limits: Limits): Promise<unknown> {
  let bytes: Buffer | string;
  try {
    const parsed: unknown = req.readableEnded ? (req.body ?? '') : await readBody(req, limits, 1);
    bytes = typeof parsed === 'string' || Buffer.isBuffer(parsed) ? parsed : JSON.stringify(parsed);
    checkLimit(limits, 'maxMessageBytes', Buffer.byteLength(bytes), 'The size of the request');
  } catch (error) {
    const { code, message } = toStuckError(error, 'ERR_STUCK_MESSAGE', 'The body was not read');
    throw new Refusal(code === 'ERR_STUCK_LIMIT' ? 413 : 400, message);
  }
  try {
    return JSON.parse(tryDecodeText(bytes) ?? '');
  } catch {
    throw invalid('invalidSyntax', 'The body is not JSON in UTF-8.');
  }
}

function notAllowed(Allow: string): Answer {
  return { ...errorAnswer(new Refusal(405, `Use one of ${Allow}.`)), headers: { Allow } };
}

function errorAnswer({ status, scimType, message: detail }: Refusal): Answer {
  const schemas = ['urn:ietf:params:scim:api:messages:2.0:Error'];
  const headers = status === 401 ? { 'WWW-Authenticate': 'Bearer' } : undefined;
  return { status, headers, body: { schemas, status: String(status), scimType, detail } };
}

function send(res: Response, { status, body, headers }: Answer): void {
  res.writeHead(status, {
    ...headers,
    ...(body && { 'Content-Type': 'application/scim+json; charset=utf-8' }),
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
  });
  res.end(body && JSON.stringify(body));
}
