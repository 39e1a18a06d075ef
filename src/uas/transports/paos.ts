// The messages of BSI TR-03112 part 7 over PAOS: the client's HTTP request holds its answer to our last.
import { quote, StuckError } from '../../errors';
import { DEFAULT_LIMITS } from '../../limits';
import { xsi } from '../../xml/namespaces';
import { parseXml } from '../../xml/parse';
import {
  child,
  children,
  elements,
  is,
  text,
  vocabulary,
  withAttribute,
  type XmlElement,
} from '../../xml/tree';
import { serialize } from '../../xml/write';
import { badPackage } from '../caps/files';

const soap = vocabulary('soap', 'http://schemas.xmlsoap.org/soap/envelope/');
// The year is PAOS 2.0's, which came before the final WS-Addressing.
const addressing = vocabulary('wsa', 'http://www.w3.org/2005/03/addressing');
const iso = vocabulary('', 'urn:iso:std:iso-iec:24727:tech:schema');
const dss = vocabulary('dss', 'urn:oasis:names:tc:dss:1.0:core:schema');

const RESULT = 'http://www.bsi.bund.de/ecard/api/1.1/result';
export const PAOS_TYPE = 'application/vnd.paos+xml; charset=utf-8';

/** The parts of the client's ConnectionHandle that each of our requests repeats. */
const HANDLE_PARTS = ['ContextHandle', 'IFDName', 'SlotIndex', 'CardApplication', 'SlotHandle'];
export type ConnectionHandle = Partial<Record<string, string>>;

export interface PaosMessage {
  readonly id: string | undefined;
  readonly relatesTo: string | undefined;
  readonly body: XmlElement;
}

export function readPaos(xml: string): PaosMessage {
  const envelope = parseXml(xml, DEFAULT_LIMITS);
  const [body] = elements(child(envelope, soap, 'Body'));
  if (!is(envelope, soap, 'Envelope') || !body) throw malformed('is no SOAP message');
  const header = elements(child(envelope, soap, 'Header'));
  const valueOf = (name: string): string | undefined =>
    trimmed(header.find((each) => each.name === name));
  return { id: valueOf('MessageID'), relatesTo: valueOf('RelatesTo'), body };
}

export function writePaos({ id, relatesTo, body }: PaosMessage): string {
  const header = Object.entries({ MessageID: id, RelatesTo: relatesTo }).map(([name, value]) =>
    value === undefined ? undefined : addressing(name, {}, value),
  );
  return serialize(soap('Envelope', {}, soap('Header', {}, ...header), soap('Body', {}, body)));
}

/** Gives nothing for any other message than StartPAOS. */
export function readStart(
  body: XmlElement,
): { session: string; handle: ConnectionHandle } | undefined {
  if (!is(body, iso, 'StartPAOS')) return undefined;
  const given = child(body, iso, 'ConnectionHandle');
  const parts = HANDLE_PARTS.map(
    (name) => [name, trimmed(child(given, iso, name))?.slice(0, 256)] as const,
  );
  return {
    session: trimmed(child(body, iso, 'SessionIdentifier')) ?? '',
    handle: Object.fromEntries(parts),
  };
}

/** A package's message: `{ apdus }` is a Transmit, and `{ protocol, didName, type, fields }` a DIDAuthenticate. */
export function toRequest(message: unknown, handle: ConnectionHandle): XmlElement {
  const { apdus, protocol, didName, type, fields } = Object(message) as Record<string, unknown>;
  const part = (name: string): XmlElement | undefined =>
    handle[name] === undefined ? undefined : iso(name, {}, handle[name]);
  if (apdus !== undefined) {
    const inputs = texts(apdus).map((apdu) => iso('InputAPDUInfo', {}, iso('InputAPDU', {}, apdu)));
    return iso('Transmit', {}, part('SlotHandle') ?? iso('SlotHandle', {}, '00'), ...inputs);
  }
  const values = Object.entries(Object(fields) as Record<string, unknown>).flatMap(
    ([name, given]) => texts(given).map((value) => iso(xmlName(name), {}, value)),
  );
  const data = iso('AuthenticationProtocolData', { Protocol: texts(protocol).join() }, ...values);
  return iso(
    'DIDAuthenticate',
    {},
    iso('ConnectionHandle', {}, ...HANDLE_PARTS.map(part)),
    iso('DIDName', {}, texts(didName).join()),
    withAttribute(data, xsi, 'type', xmlName(type)),
  );
}

/** What the package receives: `{ apdus }`, or `{ fields }` with a list of values for each name. */
export function fromResponse(body: XmlElement): object {
  // The client's own word can end a login. It never counts in a login's favour.
  const result = child(body, dss, 'Result');
  if (trimmed(child(result, dss, 'ResultMajor')) !== `${RESULT}major#ok`) {
    const reason = trimmed(child(result, dss, 'ResultMinor')) ?? 'no reason';
    throw new StuckError('ERR_STUCK_PROTOCOL', `The eID client gave up: ${quote(reason)}.`);
  }
  if (is(body, iso, 'TransmitResponse'))
    return { apdus: children(body, iso, 'OutputAPDU').map(trimmed) };
  if (!is(body, iso, 'DIDAuthenticateResponse'))
    throw malformed(`is an unexpected ${quote(body.name)}`);
  const fields = new Map<string, string[]>();
  for (const field of elements(child(body, iso, 'AuthenticationProtocolData'))) {
    const values = fields.get(field.name) ?? [];
    values.push(text(field).trim());
    fields.set(field.name, values);
  }
  return { fields: Object.fromEntries(fields) };
}

/** The last message. It tells a client no more than that the login failed. */
export function startResponse(isOk: boolean): XmlElement {
  const major = dss('ResultMajor', {}, `${RESULT}major#${isOk ? 'ok' : 'error'}`);
  const minor = isOk ? undefined : dss('ResultMinor', {}, `${RESULT}minor/al/common#noPermission`);
  return iso('StartPAOSResponse', {}, dss('Result', {}, major, minor));
}

function trimmed(element: XmlElement | undefined): string | undefined {
  return element && text(element).trim();
}

function texts(given: unknown): string[] {
  const values: unknown[] = [given].flat();
  if (values.every((value) => typeof value === 'string')) return values;
  throw badPackage(
    'A message for tr-03124 needs text as apdus, or as protocol, didName and fields',
  );
}

function xmlName(given: unknown): string {
  if (typeof given === 'string' && /^[A-Za-z]\w*$/.test(given)) return given;
  throw badPackage(
    `A message for tr-03124 cannot have ${quote(given)} as its type or as a field's name`,
  );
}

function malformed(problem: string): StuckError {
  return new StuckError('ERR_STUCK_MESSAGE', `The eID client's message ${problem}.`);
}
