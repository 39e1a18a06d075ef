import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, quote, StuckError } from '../../errors';
import { writeContinuedLogin } from '../../format/query';
import { readAssertionFacts } from '../../format/read-assertion';
import { readEnvelope, SOAP_CONTENT_TYPE, writeEnvelope } from '../../format/soap';
import { readAnswer } from '../../http/body';
import { receive } from '../../xml/message';
import { saml, samlp, stuck } from '../../xml/namespaces';
import { signElement } from '../../xml/sign';
import { attribute, child, is, text, withAttribute, type XmlElement } from '../../xml/tree';
import { verifySignature } from '../../xml/verify';
import { checkIssuer, statusOf } from '../strategy/checks';
import type { ClientConfig } from './options';
import { refusalOfQuery, refusalOfRefresh } from './refusal';

const FIRST_PAUSE_MS = 100;

/** What one `AttributeQuery` asks. */
export interface Query {
  /** The text of its NameID. */
  readonly subject: string;
  readonly format?: string;
  /** The ID of the assertion whose login it continues. */
  readonly continues?: string;
  /** None: all that the release rule allows. */
  readonly wanted: readonly Wanted[];
}

export interface Wanted {
  readonly name: string;
  readonly version?: number;
  readonly publicOnly?: boolean;
}

/** The verified assertion that answers a query. After a failure that may pass, it asks again. */
export async function exchange(config: ClientConfig, query: Query): Promise<XmlElement> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await exchangeOnce(config, query);
    } catch (error) {
      const mayPass = error instanceof StuckError && error.code === 'ERR_STUCK_NETWORK';
      if (!mayPass || attempt >= config.retries) throw error;
      await sleep(FIRST_PAUSE_MS * 2 ** Math.min(attempt, 6) * (1 + Math.random()));
    }
  }
}

async function exchangeOnce(config: ClientConfig, query: Query): Promise<XmlElement> {
  const id = `_${randomUUID()}`;
  const signed = await signElement(writeQuery(id, config, query), config.signer);
  const refusal = query.continues === undefined ? refusalOfQuery : refusalOfRefresh;
  const assertion = checkAnswer(await post(config, writeEnvelope(signed)), id, config, refusal);
  checkIssuer(assertion, config.idp);
  if (readAssertionFacts(assertion).subject === query.subject) return assertion;
  throw new StuckError('ERR_STUCK_MESSAGE', 'The answer is about another user.');
}

function writeQuery(
  id: string,
  { issuer, url }: ClientConfig,
  { subject, format, continues, wanted }: Query,
): XmlElement {
  return samlp(
    'AttributeQuery',
    { ID: id, Version: '2.0', IssueInstant: new Date().toISOString(), Destination: url },
    saml('Issuer', {}, issuer),
    continues === undefined ? undefined : writeContinuedLogin(continues),
    saml('Subject', {}, saml('NameID', { Format: format }, subject)),
    // Of the paper's two spellings, this one can ask for a key of any name.
    wanted.length > 0
      ? saml('Attribute', { Name: 'requestKey' }, ...wanted.map(writeWanted))
      : undefined,
  );
}

function writeWanted({ name, version, publicOnly }: Wanted): XmlElement {
  const named = saml('AttributeValue', {}, name);
  const value = version ? withAttribute(named, stuck, 'Version', String(version)) : named;
  return publicOnly ? withAttribute(value, stuck, 'PublicOnly', 'true') : value;
}

async function post({ url, timeoutMs, limits }: ClientConfig, body: string): Promise<string> {
  try {
    const headers = {
      'Content-Type': SOAP_CONTENT_TYPE,
      SOAPAction: 'http://www.oasis-open.org/committees/security',
    };
    const response = await fetch(url, {
      method: 'POST',
      headers,
      body,
      redirect: 'error',
      signal: AbortSignal.timeout(timeoutMs),
    });
    const answer = await readAnswer(response, limits);
    if (response.status !== 200) throw new Error(`it answered HTTP ${response.status}`);
    return answer.toString();
  } catch (cause) {
    if (cause instanceof StuckError) throw cause;
    const reason = messageOf((cause as Error).cause ?? cause);
    throw new StuckError('ERR_STUCK_NETWORK', `The key server ${quote(url)} failed: ${reason}`, {
      cause,
    });
  }
}

// The signed InResponseTo names a random id of this very attempt, so no old answer fits, whatever the clocks say.
function checkAnswer(
  body: string,
  queryId: string,
  { certificates, limits }: ClientConfig,
  refusal: (reason: string | undefined) => StuckError,
): XmlElement {
  const { xml, root } = receive(body, limits);
  const response = verifySignature(xml, readEnvelope(root), certificates, { limits });
  if (!is(response, samlp, 'Response') || attribute(response, 'InResponseTo') !== queryId) {
    throw new StuckError('ERR_STUCK_IN_RESPONSE_TO', 'The answer is to another query.');
  }
  const [status] = statusOf(response);
  const assertion = child(response, saml, 'Assertion');
  if (status === 'Success' && assertion) return assertion;
  if (status === 'Responder')
    throw new StuckError('ERR_STUCK_NETWORK', 'The key server failed. Its audit log says why.');

  const reason = text(child(child(response, samlp, 'Status'), samlp, 'StatusMessage'));
  if (reason === 'ERR_STUCK_RATE_LIMIT')
    throw new StuckError(reason, 'The key server wants fewer queries. Wait a minute.');
  throw refusal(reason);
}
