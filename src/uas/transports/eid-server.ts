// An attached eID server (BSI TR-03124 part 1): the client reaches it over the broker's own TLS.
//
// Nothing is stored until a card has proved itself. Until then each message carries the login,
// sealed, and the client sends it back: in the TC token's URL, as SessionIdentifier, and as MessageID.
import { createHmac, randomBytes, randomUUID } from 'node:crypto';
import type {
  Attempt,
  EndpointAnswer,
  EndpointRequest,
  Proof,
  ServicePlace,
  Step,
} from '../../broker/services/service';
import { ENGLISH } from '../../broker/texts/english';
import { Refused } from '../../broker/web/denied';
import { networkOf } from '../../broker/web/network';
import { StuckError } from '../../errors';
import { gcmDecrypt, gcmEncrypt } from '../../format/aes';
import { SealedState } from '../../http/sealed-state';
import { withParameter } from '../../http/urls';
import { digest } from '../../store/state-records';
import { vocabulary, type XmlElement } from '../../xml/tree';
import { serialize } from '../../xml/write';
import type { Journal } from '../jee/job';
import {
  fromResponse,
  PAOS_TYPE,
  readPaos,
  readStart,
  startResponse,
  toRequest,
  writePaos,
  type ConnectionHandle,
  type PaosMessage,
} from './paos';
import type { Logins, Transport } from './transport';

const EID_CLIENT = 'http://127.0.0.1:24727/eID-Client';
const MESSAGE_ID = 'urn:saml-stuck:1:caps:';
/** Long enough to find the card and type its PIN. */
const LOGIN_MS = 10 * 60_000;

const plain = vocabulary('', '');

/** What the browser hands to the eID client. */
interface Invitation {
  /** The attempt's. */
  readonly state: string;
  readonly expiresAt: number;
}

interface Session extends Invitation {
  /** Only the eID client that fetched this session's TC token learns it, and passes it to its browser. */
  readonly secret: string;
}

interface Conversation extends Session {
  readonly handle: ConnectionHandle;
  readonly journal: Journal;
}

interface Sealed {
  invitation: Invitation;
  session: Session;
  conversation: Conversation;
}

export class EidServer implements Transport {
  readonly #logins: Logins;
  readonly #place: ServicePlace;
  readonly #proofs: SealedState<Proof>;

  constructor(logins: Logins, { state, ...place }: ServicePlace) {
    if (!state || !place.url.startsWith('https:')) {
      const message = 'The transport tr-03124 needs a broker whose baseUrl is https.';
      throw new StuckError('ERR_STUCK_OPTION', message);
    }
    this.#logins = logins;
    this.#place = place;
    const owner = { entityId: place.url, state };
    this.#proofs = new SealedState(owner, 'caps-proof', Buffer.from(place.secret));
  }

  async authenticate({ params, state }: Attempt): Promise<Step> {
    if (!params) {
      const text = ENGLISH['prompt.startEid'];
      return { prompt: { text } };
    }
    const secret = params.get('result');
    if (secret === null) {
      const invitation = { state, expiresAt: Date.now() + LOGIN_MS };
      const token = withParameter(this.#address, 'token', this.#seal('invitation', invitation));
      return { redirect: withParameter(EID_CLIENT, 'tcTokenURL', token) };
    }
    // It takes both: the secret from the eID client, and the cookie of the attempt that invited it.
    // The client's ResultMajor means nothing, as anyone can write it.
    const proof = await this.#proofs.get(digest(state, secret));
    if (proof) return { proof: proof.value };
    throw new Refused('refused.card');
  }

  readonly endpoint = async ({ req, query, body }: EndpointRequest): Promise<EndpointAnswer> => {
    if (req.method !== 'POST')
      return { type: 'text/xml; charset=utf-8', body: this.#tcToken(query) };
    const message = readPaos(String(body));
    const reply = (content: XmlElement, id = newId()): EndpointAnswer => ({
      type: PAOS_TYPE,
      body: writePaos({ id, relatesTo: message.id, body: content }),
    });
    try {
      const next = await this.#converse(message, networkOf(req.ip));
      return next ? reply(next.request, next.id) : reply(startResponse(true));
    } catch (error) {
      return { ...reply(startResponse(false)), error };
    }
  };

  get #address(): string {
    return `${this.#place.url}/client`;
  }

  /** Each fetch starts a session of its own, so knowing the URL gives nobody another client's secret. */
  #tcToken(query: URLSearchParams): string {
    const invitation = this.#open('invitation', query.get('token') ?? '');
    const session = { ...invitation, secret: randomBytes(32).toString('base64url') };
    const url = withParameter(this.#place.url, 'state', session.state);
    const fields = {
      ServerAddress: this.#address,
      SessionIdentifier: this.#seal('session', session),
      RefreshAddress: withParameter(url, 'result', session.secret),
      CommunicationErrorAddress: withParameter(url, 'result', 'none'),
      Binding: 'urn:liberty:paos:2006-08',
    };
    return serialize(
      plain(
        'TCTokenType',
        {},
        ...Object.entries(fields).map(([name, value]) => plain(name, {}, value)),
      ),
    );
  }

  /** Gives our next request, or nothing when the login has succeeded. */
  async #converse(
    { body, relatesTo = '' }: PaosMessage,
    network: string,
  ): Promise<{ request: XmlElement; id: string } | undefined> {
    const start = readStart(body);
    const before = start
      ? { ...this.#open('session', start.session), handle: start.handle, journal: [] }
      : this.#open('conversation', relatesTo.slice(MESSAGE_ID.length));
    const turn = await (start
      ? this.#logins.start(network)
      : this.#logins.resume(before.journal, fromResponse(body), network));
    if ('message' in turn) {
      const id = MESSAGE_ID + this.#seal('conversation', { ...before, journal: turn.journal });
      return { request: toRequest(turn.message, before.handle), id };
    }
    const { proof } = turn;
    const [name, user] = [digest(before.state, before.secret), digest(proof.issuer, proof.subject)];
    if (await this.#proofs.add(name, proof, LOGIN_MS, { user })) return undefined;
    throw new StuckError('ERR_STUCK_REPLAY', 'This eID session has already ended.');
  }

  #seal<Kind extends keyof Sealed>(kind: Kind, value: Sealed[Kind]): string {
    const json = Buffer.from(JSON.stringify(value));
    return gcmEncrypt(this.#keyOf(kind), json).toString('base64url');
  }

  #open<Kind extends keyof Sealed>(kind: Kind, sealed: string): Sealed[Kind] {
    try {
      const json = String(gcmDecrypt(this.#keyOf(kind), Buffer.from(sealed, 'base64url')));
      const value = JSON.parse(json) as Sealed[Kind];
      if (value.expiresAt > Date.now()) return value;
    } catch {
      // It is refused like one that has expired.
    }
    const message = 'This eID session is unknown or has expired. Start again from the application.';
    throw new StuckError('ERR_STUCK_LOGIN_UNKNOWN', message);
  }

  #keyOf(kind: keyof Sealed): Buffer {
    const purpose = `caps 1 ${kind} ${this.#logins.digest}`;
    return createHmac('sha256', this.#place.secret).update(purpose).digest();
  }
}

function newId(): string {
  return `urn:uuid:${randomUUID()}`;
}
