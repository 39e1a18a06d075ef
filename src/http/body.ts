import { toStuckError } from '../errors';
import { checkLimit, type Limits } from '../limits';
import type { HttpRequest } from './messages';

/**
 * Reads a request's body within the limits.
 * @param expansion How much longer than the message its encoding may be. Base64 and URL encoding
 * together stay well under 2, unless the sender escapes more than it must.
 */
export async function readBody(req: HttpRequest, limits: Limits, expansion = 2): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    // Destroying the request would close the connection before the refusal is sent.
    for await (const chunk of req.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      size += chunk.length;
      checkLimit(limits, 'maxMessageBytes', size / expansion, 'The size of the request');
      chunks.push(chunk);
    }
  } catch (error) {
    req.resume();
    throw toStuckError(error, 'ERR_STUCK_MESSAGE', 'The request was cut short');
  }
  return Buffer.concat(chunks);
}

/** The fields of a posted form, whether or not a body parser has been there first. */
export async function readPostedForm(
  req: HttpRequest & { body?: unknown },
  limits: Limits,
): Promise<URLSearchParams> {
  const body = req.readableEnded ? req.body : await readBody(req, limits);
  if (typeof body === 'string' || Buffer.isBuffer(body)) return new URLSearchParams(String(body));
  return new URLSearchParams(
    Object.entries((body ?? {}) as Record<string, unknown>).flatMap(([name, values]) =>
      [values].flat().flatMap((value) => (typeof value === 'string' ? [[name, value]] : [])),
    ),
  );
}

/** The body of a response, within the limits. */
export async function readAnswer(
  { body }: Response | { body: AsyncIterable<Uint8Array> },
  limits: Limits,
): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    checkLimit(limits, 'maxMessageBytes', (size += chunk.length), 'The size of the answer');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
