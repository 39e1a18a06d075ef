// What `init` is told, by flags or at a terminal. All of it is checked before anything is written.
import { parseDeclared } from '../../broker/applications/declared';
import { checkCanReceive } from '../../broker/applications/endpoints';
import { passkeyService } from '../../broker/services/passkey';
import { messageOf, StuckError, toStuckError } from '../../errors';
import { isWebUrl, parseBaseUrl } from '../../http/urls';
import { examineMetadata } from '../../input/metadata';
import { DEFAULT_LIMITS } from '../../limits';
import { download } from '../../sp/metadata-url/download';
import { readIdp } from '../../sp/strategy/idp';
import { usage } from '../arguments';
import type { Invocation } from '../command';
import { ask } from '../confirm';
import { readFileArgument } from '../files';
import { writeLines } from '../output';

export interface Answers {
  readonly baseUrl?: string;
  readonly upstream?: Upstream;
  readonly application?: Application;
}

interface Upstream {
  readonly entityId: string;
  readonly metadata: Buffer;
  /** Where the broker is to fetch it again. */
  readonly url?: string;
}

interface Application {
  readonly metadata: Buffer;
  readonly keys: readonly { readonly name: string }[];
}

const TIMEOUT_MS = 10_000;

/** At a terminal, it asks for the public URL and the upstream if a flag does not give them. */
export async function readAnswers({ has, value, values }: Invocation): Promise<Answers> {
  const asks =
    process.stdin.isTTY &&
    process.stderr.isTTY &&
    !has('json') &&
    !(has('base-url') && has('upstream'));
  async function answer<T>(
    flag: string,
    question: string,
    read: (text: string) => T | Promise<T>,
  ): Promise<T | undefined> {
    const given = value(flag);
    if (given !== undefined) return read(given);
    return asks ? askUntilValid(question, read) : undefined;
  }

  if (has('key') && !has('app')) throw usage('--key needs --app');
  const keys = (has('key') ? values('key') : ['vault']).map((name) => ({ name }));
  return {
    baseUrl: await answer(
      'base-url',
      'The public URL, such as https://keys.example.org (Enter for a trial on localhost): ',
      (text) => parseBaseUrl(text, 'init'),
    ),
    upstream: await answer(
      'upstream',
      "Your identity provider's SAML metadata, as a file or an https URL (Enter to add it later): ",
      readUpstream,
    ),
    application: await answer(
      'app',
      "A first application's SAML metadata, as a file or an https URL (Enter for none): ",
      (text) => readApplication(text, keys),
    ),
  };
}

async function askUntilValid<T>(
  question: string,
  read: (text: string) => T | Promise<T>,
): Promise<T | undefined> {
  for (;;) {
    const text = (await ask(question))?.trim();
    if (text === undefined)
      throw new StuckError('ERR_STUCK_DENIED', 'No answer came, so nothing was written.');
    if (text === '') return undefined;
    try {
      return await read(text);
    } catch (error) {
      writeLines(process.stderr, [messageOf(error)]);
    }
  }
}

async function readUpstream(place: string): Promise<Upstream> {
  const metadata = await readFileOrUrl(place, '--upstream');
  const { entityId } = examineMetadata(metadata, '--upstream', { role: 'idp' });
  readIdp({ idpMetadata: metadata }, DEFAULT_LIMITS);
  return { entityId, metadata, url: isWebUrl(place) ? place : undefined };
}

async function readApplication(place: string, keys: Application['keys']): Promise<Application> {
  const application = { metadata: await readFileOrUrl(place, '--app'), keys };
  parseDeclared([{ ...application, queries: false }], {
    services: [passkeyService()],
    limits: DEFAULT_LIMITS,
  }).forEach(checkCanReceive);
  return application;
}

async function readFileOrUrl(place: string, flag: string): Promise<Buffer> {
  if (!isWebUrl(place)) return readFileArgument(place, flag);
  const url = new URL(place);
  if (url.protocol !== 'https:' || url.username || url.password)
    throw usage(`${flag} must be a file, or an https URL with no user name or password`);
  const source = { url, authorities: undefined, timeoutMs: TIMEOUT_MS, limits: DEFAULT_LIMITS };
  const text = await download(source).catch((error: unknown) => {
    const { code, message } = toStuckError(error, 'ERR_STUCK_NETWORK', 'It failed');
    throw new StuckError(code, `${flag} could not be fetched. ${message}`, { cause: error });
  });
  return Buffer.from(text);
}
