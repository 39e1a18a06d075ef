import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { messageOf, quote, StuckError } from '../../errors';
import { readAnswer } from '../../http/body';
import { decodeText } from '../../input/text';
import type { MetadataSource } from './options';

/** The text at the source's URL. It follows no redirect, because only the operator chooses where we connect. */
export async function download(
  source: Pick<MetadataSource, 'url' | 'authorities' | 'timeoutMs' | 'limits'>,
  stop?: AbortSignal,
): Promise<string> {
  const { url, authorities, timeoutMs, limits } = source;
  const deadline = AbortSignal.timeout(timeoutMs);
  // Not `fetch`, which takes no authorities. It is loaded here, as few programs need it.
  const request = process.getBuiltinModule('node:https').get(url, {
    agent: false,
    ca: authorities?.map(String),
    // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot switch it off.
    rejectUnauthorized: true,
    headers: {
      Accept: 'application/samlmetadata+xml, application/xml;q=0.9, */*;q=0.1',
      'Accept-Encoding': 'identity',
      'User-Agent': 'saml-stuck',
    },
    signal: stop ? AbortSignal.any([stop, deadline]) : deadline,
  });
  // A failure while the body arrives also ends the reading, which reports it.
  request.on('error', () => undefined);
  try {
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    const { statusCode, headers } = response;
    if (statusCode !== 200) {
      const target = headers.location?.split('?')[0];
      const advice = target ? `, to ${quote(target)}. Give the URL that has the metadata` : '';
      throw new Error(`it answered HTTP ${String(statusCode)}${advice}`);
    }
    const bytes = await readAnswer({ body: response }, limits);
    return decodeText(bytes, 'The answer', 'ERR_STUCK_METADATA');
  } catch (cause) {
    if (cause instanceof StuckError) throw cause;
    const reason = deadline.aborted
      ? `it took longer than idpMetadataTimeoutMs (${timeoutMs})`
      : messageOf(cause) || String((cause as { code?: unknown }).code);
    throw new StuckError('ERR_STUCK_NETWORK', `The server failed: ${reason}.`, { cause });
  } finally {
    request.destroy();
  }
}
