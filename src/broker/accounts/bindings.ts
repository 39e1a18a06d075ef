// Rule 5: what identifies a service's users is recorded at first use, and a change stops that service.
import { isDeepStrictEqual } from 'node:util';
import { quote, StuckError } from '../../errors';
import type { KeyringCore } from '../../keyring/core';
import { parseOwner } from '../../keyring/key-ref';
import type { Proof, ServiceDescription } from '../services/service';
import { Refused } from '../web/denied';
import { servicesOf, type Name } from './account';
import { accountIds, transact, Transaction, type Place } from './transaction';

export type Identity = Readonly<Record<string, string>>;

/** All that names a user, but for the subject. */
export type Origin = Required<Omit<Name, 'subject'>>;

/** What the store knows of one service. The record `["services"]` is a list of these. */
export interface Binding {
  readonly id: string;
  /** See `tenantOf`. */
  readonly tenant?: string;
  /** Its settings at its first use. It has none before that. */
  readonly identifiedBy?: Identity;
  /** Its settings on the node that started last. It has none if that node lacks the service. */
  readonly configured?: Identity;
  /** That of its first login, and those that the operator has accepted. */
  readonly origins: readonly Origin[];
  /** Those of logins that were refused, for the operator to decide on. */
  readonly refused: readonly Origin[];
  /** The entity ID of the broker that had it last. Several brokers may share a keyring. */
  readonly broker?: string;
  /** The services that its broker had lost when this one first appeared. It may be one of them, renamed. */
  readonly replaces?: readonly string[];
  /** The operator has said that this missing service was not renamed. */
  readonly isRetired?: boolean;
  /** A run of `accounts rebind` that has not finished, and the settings that it is for. */
  readonly rebinding?: { readonly run: string; readonly to?: Identity };
}

const MAX_REFUSED = 100;

export async function readBindings(transaction: Transaction): Promise<readonly Binding[]> {
  return (await transaction.get<Binding[]>('services')) ?? [];
}

export function writeBindings(transaction: Transaction, all: readonly Binding[]): Promise<void> {
  return transaction.put(['services'], all);
}

/** What owns the service's tenant and group keys. It is the service's first id, and no rebind changes it. */
export function tenantOf({ id, tenant = id }: Binding): string {
  return tenant;
}

/** A new service may have the former id of a renamed one, and must not get that one's keys. */
function freeTenant(id: string, stored: readonly Binding[]): string | undefined {
  const taken = stored.map(tenantOf);
  let tenant = id;
  for (let count = 2; taken.includes(tenant); count++) tenant = `${id}.${count}`;
  return tenant === id ? undefined : tenant;
}

/** Says why the service takes no logins, if it takes none. */
export function stoppage(binding: Binding, all: readonly Binding[]): string | undefined {
  const { identifiedBy, configured = {}, rebinding, replaces = [] } = binding;
  if (rebinding) return 'a rebind of it has not finished';
  if (!identifiedBy) {
    const missing = all.filter(({ id, configured }) => replaces.includes(id) && !configured);
    const names = missing.map(({ id }) => id).join(' or ');
    return names ? `it is new, and may be the missing service ${names} under a new id` : undefined;
  }
  const changes = Object.entries(identifiedBy)
    .filter(([name, value]) => configured[name] !== value)
    .map(
      ([name, value]) =>
        `its ${name} was ${quote(value)} and is now ${quote(configured[name] ?? '')}`,
    );
  return changes.join(', and ') || undefined;
}

/** While a service is stopped, nobody knows whom its subjects name. */
export async function runningBinding(transaction: Transaction, service: string): Promise<Binding> {
  const all = await readBindings(transaction);
  const binding = all.find(({ id }) => id === service);
  const reason = binding ? binding.configured && stoppage(binding, all) : 'it was never started';
  if (binding && !reason) return binding;
  throw new StuckError(
    'ERR_STUCK_DENIED',
    `The service ${quote(service)} is stopped, because ${String(reason)}.`,
  );
}

/** What the operator must do about each service that is stopped, or has refused logins. */
export function adviceOnBindings(all: readonly Binding[], among = all): string[] {
  return among.flatMap((binding) => {
    const reason = binding.configured && stoppage(binding, all);
    if (reason) return advice(binding, `is stopped, because ${reason}`);
    const refused = binding.refused.map(describeOrigin).join(', ');
    return binding.configured && refused
      ? advice(binding, `has refused logins from ${refused}`)
      : [];
  });
}

/** Compares this node's services with what the store has recorded of them. */
export class Bindings {
  readonly #core: KeyringCore;
  readonly #broker: string;
  readonly #alert: (message: string) => void;
  readonly #noted = new Set<string>();
  #configured: ReadonlyMap<string, Identity> = new Map();

  /** @param alert Tells the operator. */
  constructor(core: KeyringCore, broker: string, alert: (message: string) => void) {
    this.#broker = broker;
    this.#core = core;
    this.#alert = alert;
  }

  /** Takes each service's `identifiedBy`, under its id. */
  async open(configured: ReadonlyMap<string, Identity>): Promise<void> {
    this.#configured = configured;
    const stored = await readBindings(new Transaction(this.#core));
    const found = stored.some(({ identifiedBy }) => identifiedBy) ? [] : await this.#survey();
    const all = await this.#update((current) => {
      if (found.length === 0) return current;
      // The unused ones are dropped, so that they appear anew beside those that the survey found.
      const used = current.filter(({ identifiedBy }) => identifiedBy);
      return [...used, ...found.filter(({ id }) => !used.some((each) => each.id === id))];
    });
    for (const message of adviceOnBindings(all)) this.#alert(message);
    for (const binding of all.filter((each) => each.configured && !each.identifiedBy))
      if (!stoppage(binding, all)) this.#notePossibleMove(binding, all);
  }

  /** Refuses if the service is stopped. One that `open` was not given has no binding. */
  async check({ id, name }: ServiceDescription): Promise<Binding | undefined> {
    if (!this.#configured.has(id)) return undefined;
    const stored = await readBindings(new Transaction(this.#core));
    const all = this.#asConfigured(stored);
    const binding = all.find((each) => each.id === id) as Binding;
    const reason = stoppage(binding, all);
    if (!reason) return binding;
    // `accounts rebind` reads the new settings from the store.
    if (!isDeepStrictEqual(stored.find((each) => each.id === id)?.configured, binding.configured))
      await this.#update((current) => current);
    throw new Refused(
      'refused.stopped',
      { service: name },
      {
        detail:
          `“${name}” is stopped, because ${reason}. Nobody’s keys are lost. ` +
          'The operator must run saml-stuck accounts rebind.',
      },
    );
  }

  /** Gives the name that a proof stands for, and its place. Refuses one that may be a known user under a new name. */
  async admit(
    transaction: Transaction,
    service: ServiceDescription,
    proof: Proof,
  ): Promise<{ name: Name; place: Place }> {
    const binding = await this.check(service);
    const { origins = [], configured = {} } = binding ?? {};
    const origin = originOf(proof, configured, origins);
    const name = { ...origin, subject: proof.subject };
    const place = await transaction.find(name);
    if (!binding) return { name, place };
    // A rebind stops the service before it frees a name, so a name that it has just freed is refused here.
    if (!place.holder) await this.check(service);

    const admitted = origins.length > 0 ? origins : await this.#recordFirstUse(service, origin);
    if (admitted.some((each) => isDeepStrictEqual(each, origin))) return { name, place };
    // A service may have many issuers, such as CAs or tenants. A known subject under another is a changed one.
    const others = admitted.filter(({ qualifiers }) => qualifiers === origin.qualifiers);
    const namesakes = await Promise.all(
      others.map((each) => transaction.find({ ...name, ...each })),
    );
    if (others.length === 0 || (!place.holder && namesakes.some(({ holder }) => holder)))
      throw await this.#refuse(service, origin);
    if (!place.holder) this.#noteOtherIssuer(service, origin);
    return { name, place };
  }

  /** A broker that has moved and renamed a service looks like a second broker on the keyring, which must not be stopped. */
  #notePossibleMove({ id }: Binding, all: readonly Binding[]): void {
    const others = all
      .filter(
        ({ identifiedBy, configured, isRetired }) => identifiedBy && !configured && !isRetired,
      )
      .filter(({ broker }) => broker !== this.#broker);
    if (others.length === 0) return;
    const names = others.map((each) => each.id).join(' or ');
    this.#alert(
      `The service ${id} is new, and the store has users of ${names}, which this broker lacks. If ${id} is that service ` +
        `under a new id, its users would get new accounts with new keys. Then run: saml-stuck accounts rebind --service ${id} --from ${others.length > 1 ? 'ID' : names}`,
    );
  }

  /** Once for each service, as one with many issuers would otherwise fill the log. */
  #noteOtherIssuer({ id }: ServiceDescription, origin: Origin): void {
    if (this.#noted.has(id)) return;
    this.#noted.add(id);
    this.#alert(
      `The service ${id} has a new user from ${describeOrigin(origin)}, which is not its first issuer. ` +
        'If that replaces the first, its users get new accounts with new keys: undo the change, or merge their accounts.',
    );
  }

  async #recordFirstUse({ id }: ServiceDescription, origin: Origin): Promise<readonly Origin[]> {
    const all = await this.#update((current) =>
      current.map((each) =>
        each.id === id && each.origins.length === 0
          ? { ...each, identifiedBy: this.#configured.get(id), origins: [origin] }
          : each,
      ),
    );
    return all.find((each) => each.id === id)?.origins ?? [];
  }

  async #refuse({ id, name }: ServiceDescription, origin: Origin): Promise<Error> {
    const noted = ({ refused }: Binding): readonly Origin[] =>
      refused.some((each) => isDeepStrictEqual(each, origin))
        ? refused
        : [...refused, origin].slice(-MAX_REFUSED);
    await this.#update((current) =>
      current.map((each) => (each.id === id ? { ...each, refused: noted(each) } : each)),
    );
    this.#alert(advice({ id }, `refused a login from ${describeOrigin(origin)}, which is new`));
    return new Refused(
      'refused.stopped',
      { service: name },
      {
        detail:
          `“${name}” names you in another way than it has named its users before, so you might get the wrong keys. ` +
          'Nobody’s keys are lost. The operator must run saml-stuck accounts rebind.',
      },
    );
  }

  #update(
    change: (current: readonly Binding[]) => readonly Binding[],
  ): Promise<readonly Binding[]> {
    return transact(this.#core, async (transaction) => {
      const stored = await readBindings(transaction);
      // The first pass adds the services that `change` may be about, and the second those that it dropped.
      const next = this.#asConfigured(change(this.#asConfigured(stored)));
      if (JSON.stringify(next) !== JSON.stringify(stored)) await writeBindings(transaction, next);
      return next;
    });
  }

  /** The stored services with this node's settings, and with those that the store has not seen. */
  #asConfigured(stored: readonly Binding[]): Binding[] {
    const broker = this.#broker;
    const known = stored.map((each) => {
      const configured = this.#configured.get(each.id);
      // A plugin may begin to state a setting. That is no change, and it is recorded from then on.
      const identifiedBy = each.identifiedBy && { ...configured, ...each.identifiedBy };
      return {
        ...each,
        identifiedBy,
        configured,
        broker: configured ? broker : each.broker,
        isRetired: configured ? undefined : each.isRetired,
      };
    });
    // One that was missing at the survey has no broker, so nothing is taken for its replacement.
    const replaces = known
      .filter((each) => each.broker === broker)
      .filter(
        ({ identifiedBy, configured, isRetired }) => identifiedBy && !configured && !isRetired,
      )
      .map(({ id }) => id);
    const added = [...this.#configured]
      .filter(([id]) => !stored.some((each) => each.id === id))
      .map(([id, configured]) => ({
        id,
        tenant: freeTenant(id, stored),
        configured,
        broker,
        origins: [],
        refused: [],
        replaces,
      }));
    return [...known, ...added];
  }

  /** The services that the accounts of the first format have used. That format recorded only issuers. */
  async #survey(): Promise<Binding[]> {
    const issuers = new Map<string, Set<string>>();
    for await (const id of accountIds(this.#core)) {
      const account = await new Transaction(this.#core).account(id);
      for (const credential of account?.credentials.filter(({ device }) => !device) ?? []) {
        for (const service of servicesOf(credential))
          issuers.set(service, (issuers.get(service) ?? new Set<string>()).add(credential.issuer));
      }
    }
    return [...issuers].map(([id, used]) => {
      const configured = this.#configured.get(id) ?? {};
      const [issuer = ''] = used;
      const hasChanged =
        'issuer' in configured && ![...used].some((each) => isSpelling(each, configured.issuer));
      const identifiedBy = hasChanged ? { ...configured, issuer } : configured;
      return { id, identifiedBy, origins: [], refused: [] };
    });
  }
}

function originOf(
  { issuer, subject, qualifiers = {} }: Proof,
  configured: Identity,
  origins: readonly Origin[],
): Origin {
  // An empty or missing one would put everybody in one account.
  for (const user of [issuer, subject])
    parseOwner({ user: typeof user === 'string' ? user.replace(/(?<=^.{100}).*/su, '') : user });
  // One that only repeats a setting says nothing, and would change with it.
  const stated = Object.entries(qualifiers)
    .filter(([, value]) => !Object.values(configured).includes(value))
    .map(([name, value]) => `${name}=${JSON.stringify(value)}`);
  // A rebind knows an OpenID provider only as the configuration spells it.
  const isRespelt =
    origins[0]?.issuer === configured.issuer && isSpelling(issuer, configured.issuer);
  return {
    issuer: (isRespelt && configured.issuer) || issuer,
    qualifiers: stated.sort().join(' '),
  };
}

/** Whether `configured` is the issuer, as it is or as a normalised URL. */
function isSpelling(issuer: string, configured: string | undefined): boolean {
  return issuer === configured || (URL.canParse(issuer) && new URL(issuer).href === configured);
}

export function describeOrigin({ issuer, qualifiers }: Origin): string {
  return quote(issuer) + (qualifiers && ` with ${qualifiers}`);
}

function advice({ id }: Pick<Binding, 'id'>, what: string): string {
  return (
    `The service ${id} ${what}. Its users would get new accounts with new keys. ` +
    `Undo the change, or run: saml-stuck accounts rebind --service ${id}`
  );
}
