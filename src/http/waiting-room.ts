import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { StuckError } from '../errors';
import { gcmDecrypt, gcmEncrypt } from '../format/aes';
import { SingleUse, type Use } from '../store/single-use';
import { keyOf, newStamp, timeOf, type StampKeys } from '../store/stamps';
import type { StateOwner } from '../store/state-records';
import type { Cookies } from './cookies';
import { Overflow } from './overflow';
import type { HttpRequest, HttpResponse } from './messages';

// By default nginx takes 4 KB of a response's headers, and 8 KB of a request's Cookie header.
const MAX_COOKIE_LENGTH = 2560;
const MAX_LENGTH_OF_ALL_COOKIES = 6144;
/** Starts a cookie that names a slot of the overflow. A sealed value has no dot. */
const SLOT = 'slot.';

export interface RoomOptions {
  readonly owner: StateOwner;
  readonly cookies: Cookies;
  readonly keys: StampKeys;
  /** Starts the name of each cookie, and tells this room from the owner's others. */
  readonly name: string;
  /** What users call the thing that waits. Default: `name`. */
  readonly noun?: string;
  readonly timeoutMs: number;
  /** Beyond this, a browser's oldest ticket gives way. */
  readonly maxPerBrowser: number;
  /** Only for values that hold no secret from the browser: a compressed length says much about them. */
  readonly compresses?: boolean;
}

export interface Ticket<Value> {
  /** No secret. Ids sort by age. */
  readonly id: string;
  /** Unguessable, even with the id. */
  readonly secret: string;
  readonly value: Value;
  /** Where it waits, if it did not fit in its cookie. */
  readonly overflow?: { readonly slot: string; readonly sealed: string };
}

/**
 * Requests that wait for their browser to come back, to any node. The browser carries each, sealed,
 * so a stranger's request takes no room in the store. Each has a cookie of its own: a cross-site
 * POST brings none of ours, so a shared one would be overwritten.
 */
export class WaitingRoom<Value> {
  readonly #options: RoomOptions;
  readonly #used: SingleUse;
  readonly #overflow: Overflow;

  constructor(options: RoomOptions) {
    this.#options = options;
    this.#used = new SingleUse(options.owner, 'ticket-used');
    this.#overflow = new Overflow(options.owner);
  }

  /** A ticket that the browser does not have yet. */
  async ticket<Given>(value: Given): Promise<Ticket<Given>> {
    const id = newStamp();
    return { id, secret: await this.#secretOf(id), value };
  }

  /** Gives the browser a new or changed ticket. Whoever kept its earlier cookie can still show that. */
  async keep(req: HttpRequest, res: HttpResponse, ticket: Ticket<Value>): Promise<void> {
    const { cookies, maxPerBrowser, timeoutMs } = this.#options;
    const others = this.#idsIn(req).filter((id) => id !== ticket.id);
    const surplus = others.slice(maxPerBrowser - 1).map((id) => this.#cookieOf(id));
    const name = this.#cookieOf(ticket.id);
    const room = MAX_LENGTH_OF_ALL_COOKIES - cookies.lengthWithout(req, [name, ...surplus]);
    const sealed = await this.#seal(ticket);
    const fits = sealed.length <= Math.min(room, MAX_COOKIE_LENGTH);
    cookies.set(res, name, fits ? sealed : SLOT + (await this.#spill(ticket, sealed)), timeoutMs);
    for (const old of surplus) cookies.clear(res, old);
  }

  /** This browser's ticket of that id, or without an id its newest. */
  async find(req: HttpRequest, wanted?: string): Promise<Ticket<Value> | undefined> {
    const ids = this.#idsIn(req).filter((id) => id === (wanted ?? id));
    for (const id of ids.slice(0, this.#options.maxPerBrowser)) {
      const ticket = await this.#open(req, id);
      if (ticket && !(await this.#used.isUsed(this.#useOf(id)))) return ticket;
    }
    return undefined;
  }

  /** Which of this browser's tickets a secret claims to be of. The caller still compares it. */
  idOf(req: HttpRequest, secret: string | null): string | undefined {
    return this.#idsIn(req).find((id) => secret?.startsWith(id));
  }

  /** Uses the ticket up, for a user who has proved who they are. All but one of its holders fail here. */
  async redeem(res: HttpResponse, ticket: Ticket<Value>, user: string | undefined): Promise<void> {
    const isFirst = await this.#used.use(this.#useOf(ticket.id, user));
    await this.#remove(res, ticket);
    if (!isFirst) throw this.unknown();
  }

  /** Takes the ticket from the browser, and records nothing. It fails if the ticket was redeemed. */
  async discard(res: HttpResponse, ticket: Ticket<Value>): Promise<void> {
    await this.#remove(res, ticket);
    if (await this.#used.isUsed(this.#useOf(ticket.id))) throw this.unknown();
  }

  unknown(): StuckError {
    const { name, noun = name } = this.#options;
    return new StuckError(
      'ERR_STUCK_LOGIN_UNKNOWN',
      `This ${noun} is finished or has expired, or it began in another browser. ` +
        'Allow cookies, and start again from the application.',
    );
  }

  async #remove(res: HttpResponse, { id, overflow }: Ticket<Value>): Promise<void> {
    this.#options.cookies.clear(res, this.#cookieOf(id));
    if (overflow) await this.#overflow.free(overflow.slot, overflow.sealed);
  }

  async #spill({ id, overflow }: Ticket<Value>, sealed: string): Promise<string> {
    const expiresAt = this.#expiryOf(id);
    return overflow &&
      (await this.#overflow.replace(overflow.slot, overflow.sealed, sealed, expiresAt))
      ? overflow.slot
      : this.#overflow.put(sealed, expiresAt);
  }

  async #seal({ id, value }: Ticket<Value>): Promise<string> {
    const json = Buffer.from(JSON.stringify(value));
    const plaintext = this.#options.compresses ? deflateRawSync(json) : json;
    return gcmEncrypt(await this.#keyOf(id, 'seal'), plaintext).toString('base64url');
  }

  async #open(req: HttpRequest, id: string): Promise<Ticket<Value> | undefined> {
    const { cookies, compresses } = this.#options;
    const cookie = cookies.readAll(req).get(this.#cookieOf(id)) ?? '';
    const slot = cookie.startsWith(SLOT) ? cookie.slice(SLOT.length) : undefined;
    const sealed = slot === undefined ? cookie : ((await this.#overflow.get(slot)) ?? '');
    const [key, secret] = [await this.#keyOf(id, 'seal'), await this.#secretOf(id)];
    try {
      const plaintext = gcmDecrypt(key, Buffer.from(sealed, 'base64url'));
      const value = JSON.parse(String(compresses ? inflateRawSync(plaintext) : plaintext)) as Value;
      return { id, secret, value, overflow: slot === undefined ? undefined : { slot, sealed } };
    } catch {
      return undefined;
    }
  }

  /** It starts with the id, so that `idOf` needs no key. */
  async #secretOf(id: string): Promise<string> {
    return id + (await this.#keyOf(id, 'secret')).toString('hex', 0, 16);
  }

  #keyOf(id: string, purpose: 'seal' | 'secret'): Promise<Buffer> {
    const { keys, owner, name } = this.#options;
    return keyOf(keys, id, owner.entityId, name, purpose);
  }

  /** Those that have not expired, newest first. */
  #idsIn(req: HttpRequest): string[] {
    const prefix = this.#cookieOf('');
    return [...this.#options.cookies.readAll(req).keys()]
      .filter((name) => name.startsWith(prefix))
      .map((name) => name.slice(prefix.length))
      .filter((id) => this.#expiryOf(id) > Date.now())
      .sort()
      .reverse();
  }

  #cookieOf(id: string): string {
    return `${this.#options.name}.${id}`;
  }

  #expiryOf(id: string): number {
    return timeOf(id) + this.#options.timeoutMs;
  }

  #useOf(id: string, user?: string): Use {
    return { name: [id], expiresAt: this.#expiryOf(id), user };
  }
}
