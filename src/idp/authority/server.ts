import { callHost } from '../../callback';
import { quote, StuckError, toStuckError } from '../../errors';
import { isProxyRestriction, type ProxyRestriction } from '../../format/proxy-restriction';
import { readEnvelope } from '../../format/soap';
import { checkAge } from '../../format/time';
import { decodeText, type Input } from '../../input/text';
import { receive } from '../../xml/message';
import { saml, samlp } from '../../xml/namespaces';
import { withoutSignature } from '../../xml/sign';
import { parseTime } from '../../xml/simple-types';
import { attribute, child, is, text } from '../../xml/tree';
import { verifySignature } from '../../xml/verify';
import { serializeUpTo } from '../../xml/write';
import type { Issuer } from '../issuer';
import { wasGiven, type LiveLogin } from '../live-logins';
import { SingleUse } from '../../store/single-use';
import { StateRecords } from '../../store/state-records';
import { createRegistry, type Registry } from '../sso/registry';
import { validateSchema } from '../sso/schema';
import { answer, answerWithKeys } from './answer';
import { planGroupKeys } from './group';
import type { AttributeAuthorityOptions } from './options';
import { idToAnswer, readQuery, type Query } from './query';
import { budget, rateLimiter } from '../../store/rate-limit';
import { notLive, REFRESH_OPTION, Refreshes } from './refresh';
import { statusFor } from './refusal';
import { findRequester, type Requester } from './requester';

const MAX_AGE_MS = 5 * 60_000;
/** Anyone can send junk, and each refusal costs a signature and a commit. */
const JUNK_ANSWERS_A_MINUTE = 120;

/** What is known of a query so far, for its refusal. Until it is sound, these are only claims. */
interface Known {
  id?: string;
  requester?: string;
  subject?: string;
  isSound?: boolean;
}

type Asker = Parameters<AttributeAuthorityOptions<object>['findUser']>[1];

/** A query whose signature holds. A refresh comes with its login, if that is live. */
interface Admitted {
  readonly query: Query;
  readonly requester: Requester;
  readonly login: LiveLogin | undefined;
}

/** Answers attribute queries, whatever carries them. */
export class QueryServer {
  readonly #issuer: Issuer;
  readonly #options: AttributeAuthorityOptions<object>;
  readonly #findSp: Registry;
  readonly #refreshes: Refreshes | undefined;
  readonly #seen: SingleUse;
  readonly #countQuery: (requester: string) => Promise<void>;
  readonly #mayAnswerJunk = budget(JUNK_ANSWERS_A_MINUTE);

  constructor(issuer: Issuer, options: AttributeAuthorityOptions<object>) {
    this.#issuer = issuer;
    this.#options = options;
    this.#findSp = createRegistry(
      options.serviceProviders ?? [],
      `${REFRESH_OPTION} if it only refreshes its logins, or to serviceProviders if it may ask about any user`,
    );
    const { refresh, userId = ownId } = options;
    this.#refreshes = refresh && new Refreshes(issuer, refresh, userId);
    this.#seen = new SingleUse(issuer, 'query-seen');
    this.#countQuery = rateLimiter(
      new StateRecords(issuer, 'query-count'),
      options.queriesPerMinute ?? 600,
      'queriesPerMinute',
    );
  }

  /** The SOAP answer, or nothing during a flood of junk. `locations` are the URLs that name us. */
  async serve(body: Promise<Input>, locations: readonly string[]): Promise<string | undefined> {
    const known: Known = {};
    try {
      const admitted = await this.#admit(await body, locations, known);
      Object.assign(known, { subject: text(admitted.query.nameId), isSound: true });
      return await this.#answer(admitted);
    } catch (error) {
      return this.#refuse(toStuckError(error, 'ERR_STUCK_MESSAGE', 'The query failed'), known);
    }
  }

  async #admit(body: Input, locations: readonly string[], known: Known): Promise<Admitted> {
    const { core, limits } = this.#issuer;
    const { xml, root } = receive(decodeText(body, 'The query', 'ERR_STUCK_MESSAGE'), limits);
    const claimed = readEnvelope(root);
    if (!is(claimed, samlp, 'AttributeQuery'))
      throw new StuckError('ERR_STUCK_MESSAGE', 'The message is no AttributeQuery.');
    const entityId = text(child(claimed, saml, 'Issuer'))?.trim() ?? '';
    known.id = idToAnswer(claimed, limits);
    known.requester = entityId.slice(0, 1024);
    // Counting keys is far cheaper than checking a signature over thousands of them.
    const refreshes = this.#refreshesFor(readQuery(claimed, limits));

    const requester = await (refreshes?.findRequester(entityId) ??
      findRequester(core, this.#findSp, entityId));
    const signed = verifySignature(xml, claimed, requester.signingKeys, { limits });
    // As it arrived, since the signed form may lack a prefix that an `xsi:type` uses. Anyone can pad the signature.
    await validateSchema(serializeUpTo(withoutSignature(claimed), limits.maxMessageBytes));
    checkAge(signed, MAX_AGE_MS);
    // Shibboleth sends none. A query for another IdP would still get keys only for its signer.
    const destination = attribute(signed, 'Destination')?.trim();
    if (destination !== undefined && !locations.includes(destination)) {
      const message = `The query is for ${quote(destination)}. If that is this authority, set its url option.`;
      throw new StuckError('ERR_STUCK_DESTINATION', message);
    }

    const query = readQuery(signed, limits);
    // The signed query must be of the kind that its sender was looked up for.
    if (this.#refreshesFor(query) !== refreshes)
      throw new StuckError('ERR_STUCK_SIGNATURE', 'The signature does not cover the whole query.');
    const login = await refreshes?.findLogin(query, entityId);
    // Each user with a live login has an allowance, so that an SP's limit is no limit on its users.
    const present = login && JSON.stringify([entityId, text(query.nameId)]);
    const use = {
      name: [JSON.stringify([entityId, query.id])],
      expiresAt: parseTime(attribute(signed, 'IssueInstant') ?? '') + MAX_AGE_MS,
      // queriesPerMinute bounds an SP's records, but one user can have many devices.
      user: present ?? requester.device?.user,
    };
    // Looked up before it is counted, so that an eavesdropper's replays use up nobody's allowance.
    if (await this.#seen.isUsed(use)) throw replayed();
    await this.#countQuery(present ?? entityId);
    if (!(await this.#seen.use(use))) throw replayed();
    return { query, requester, login };
  }

  /** Without the `refresh` option, a query's login is ignored, and its user counts as absent. */
  #refreshesFor({ continues }: Query): Refreshes | undefined {
    return continues === undefined ? undefined : this.#refreshes;
  }

  async #answer({ query, requester, login }: Admitted): Promise<string> {
    if (this.#refreshesFor(query) && !login) throw notLive();
    const issuer = this.#issuer;
    const { audience, sp, device } = requester;
    const [{ group }, requested] = [query, [...query.wanted.keys()]];
    if (group !== undefined) {
      const context = { group, audience, requested };
      const keys = await planGroupKeys(issuer.core, this.#options.releaseGroup, context, requester);
      return answerWithKeys(issuer, query, requester, keys);
    }
    const asker = { audience, device, ...(login && { login: login.told }) };
    const user = await this.#findUser(text(query.nameId), asker);
    const restriction = await this.#restrictionFor(user);
    const planned = await issuer.planKeys({
      ...asker,
      user,
      sp,
      requested,
      request: undefined,
      via: 'query',
    });
    const allowed = planned.filter((key) => !login || wasGiven(login, key));
    return answerWithKeys(issuer, query, requester, allowed, restriction);
  }

  async #findUser(nameId: string, asker: Asker): Promise<object> {
    const { findUser, userId = ownId } = this.#options;
    const { device } = asker;
    const user = await callHost('findUser', () => findUser(nameId, asker));
    const id = user && device && (await callHost('userId', () => userId(user)));
    // As `sso` enrols it.
    const owner = typeof id === 'number' || typeof id === 'bigint' ? String(id) : id;
    if (user && (!device || device.user === owner)) return user;
    throw new StuckError(
      'ERR_STUCK_DENIED',
      "The subject is no known user, or not the device's own.",
    );
  }

  async #restrictionFor(user: object): Promise<ProxyRestriction | undefined> {
    const given = await callHost('proxyRestriction', () => this.#options.proxyRestriction?.(user));
    if (given === undefined || isProxyRestriction(given)) return given;
    throw new StuckError(
      'ERR_STUCK_OPTION',
      'attributeAuthority: proxyRestriction must return { count: number, audiences: string[] }.',
    );
  }

  async #refuse(
    error: StuckError,
    { id, requester, subject, isSound = false }: Known,
  ): Promise<string | undefined> {
    if (!isSound && !this.#mayAnswerJunk()) return undefined;
    await this.#issuer.core.journal.recordRefusal({
      via: 'query',
      requester,
      subject,
      code: error.code,
    });
    await callHost('onError', () => this.#options.onError?.(error)).catch(() => undefined);
    return answer(this.#issuer, id, statusFor(error, isSound));
  }
}

function ownId({ id }: { id?: unknown }): unknown {
  return id;
}

function replayed(): StuckError {
  return new StuckError('ERR_STUCK_REPLAY', 'The query was answered before. Send a new one.');
}
