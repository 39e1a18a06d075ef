import { isDeepStrictEqual } from 'node:util';
import type { ServiceProviderInstance } from 'samlify';
import { quote, StuckError } from '../../errors';
import { newSecret } from '../../http/cookies';
import { serviceProvider } from '../../idp/service-provider';
import type { AuditAction } from '../../keyring/audit/event';
import type { KeyringCore } from '../../keyring/core';
import { digest } from '../../store/state-records';
import { accountNamed, unknownAccount } from '../accounts/search';
import { CONFIGURATION } from '../data/grants';
import { Table } from '../data/table';
import { denied } from '../web/denied';
import { checkProvidersServe, hashSecret } from './client';
import { within } from './declared';
import { outgrowsDevices, withdrawApprovals } from './devices';
import { checkCanReceive, samlEndpointsOf } from './endpoints';
import {
  checkIdStays,
  checkOwnersStay,
  checkTypesStay,
  withKeysOf,
  type KeyHistory,
} from './key-history';
import { Queue } from './queue';
import { invalid, withoutApproval, type Settings } from './settings';

/** An entity ID that was ever approved stays with its record, and so does its key space. */
export interface Application {
  readonly entityId: string;
  /** Without one, only administrators can edit it. */
  readonly owner?: string;
  /** In force. */
  readonly approved?: Settings;
  /** What an administrator last approved, if the owner has since changed something that holds at once. */
  readonly reviewed?: Settings;
  /** Waits for an administrator. */
  readonly proposed?: Settings;
  readonly isSuspended?: boolean;
  /** `approved` is from the configuration. If it is also suspended, it has been removed from there. */
  readonly isDeclared?: boolean;
  readonly keyTypes?: KeyHistory;
  /** Of a client's secret. A declared client's is only in the configuration. */
  readonly secretHash?: string;
}

export interface Filter {
  readonly prefix?: string;
  /** An account's id. */
  readonly owner?: string;
  readonly waiting?: boolean;
  readonly after?: string;
  readonly limit?: number;
}

const PAGE_SIZE = 20;
const MAX_UNAPPROVED = 100;
/** SAML Core §8.3.6. */
const MAX_ENTITY_ID_LENGTH = 1024;

export function lastApproved({ reviewed, approved }: Application): Settings | undefined {
  return reviewed ?? approved;
}

/** What was proposed in the portal lies dormant while an application is declared. */
export function isWaiting({ proposed, isDeclared }: Application): boolean {
  return !!proposed && !isDeclared;
}

export function newestSettings(application: Application): Settings {
  return (isWaiting(application) ? application.proposed : application.approved) as Settings;
}

/** Names all that a review shows, so that an approval fails if the proposal or what it was compared with has changed. */
export function sealOf(application: Application): string {
  const { owner = '', approved, proposed } = application;
  return digest(owner, JSON.stringify([lastApproved(application), approved, proposed]));
}

/** Every change to an application. The portal, `broker.applications` and the command all come here. */
export class Applications {
  readonly #core: KeyringCore;
  readonly #table: Table<Application>;
  readonly #queue: Queue;
  readonly #ownEntityId: string;
  readonly #declared: Map<string, Settings>;
  readonly #parsed = new Map<string, { endpoints: string; sp: ServiceProviderInstance }>();

  /** @param declared This node's own list, which `declare` fills. */
  constructor(core: KeyringCore, ownEntityId: string, declared = new Map<string, Settings>()) {
    this.#core = core;
    this.#table = new Table(core, 'application');
    this.#queue = new Queue(core);
    this.#ownEntityId = ownEntityId;
    this.#declared = declared;
  }

  /** The same applications, written through another core, such as one with a guard. */
  through(core: KeyringCore): Applications {
    return new Applications(core, this.#ownEntityId, this.#declared);
  }

  /** Any text from outside may be passed. */
  async get(entityId: string | null): Promise<Application | undefined> {
    const application = isEntityId(entityId) ? await this.#table.get(entityId) : undefined;
    return isClaimed(application) ? this.#asServed(application) : undefined;
  }

  async known(entityId: string): Promise<Application> {
    const application = await this.get(entityId);
    if (application) return application;
    throw new StuckError(
      'ERR_STUCK_APPLICATION_UNKNOWN',
      `There is no application with the entity ID ${quote(entityId)}.`,
    );
  }

  /** In the order of their entity IDs. It reads only about as many records as it gives. */
  async page(filter: Filter): Promise<{ applications: Application[]; next?: string }> {
    const { prefix = '', owner, waiting, limit = PAGE_SIZE } = filter;
    const applications: Application[] = [];
    if (![prefix, filter.after].every((text) => !text || isEntityId(text))) return { applications };
    for await (const each of this.#candidates({ ...filter, limit: limit + 1 })) {
      if (!isClaimed(each) || !each.entityId.startsWith(prefix)) continue;
      const application = this.#asServed(each);
      if ((owner && each.owner !== owner) || (waiting && !isWaiting(application))) continue;
      if (applications.length === limit)
        return { applications, next: applications.at(-1)?.entityId };
      applications.push(application);
    }
    return { applications };
  }

  async inForce(entityId: string): Promise<Settings | undefined> {
    return this.#declared.get(entityId) ?? this.inForceInStore(entityId);
  }

  /** It differs from `inForce` only while nodes have different configurations. */
  async inForceInStore(entityId: string): Promise<Settings | undefined> {
    const application = isEntityId(entityId) ? await this.#table.get(entityId) : undefined;
    return application?.isSuspended ? undefined : application?.approved;
  }

  serviceProviderOf(settings: Settings): ServiceProviderInstance {
    const [entityId, endpoints] = [settings.entityId, samlEndpointsOf(settings)];
    const known = this.#parsed.get(entityId);
    const sp =
      known?.endpoints === endpoints
        ? known.sp
        : serviceProvider(endpoints, { limits: { maxMessageBytes: Buffer.byteLength(endpoints) } });
    this.#parsed.set(entityId, { endpoints, sp });
    return sp;
  }

  /**
   * Puts this node's list in force, and suspends those that the store has as declared and the list lacks.
   * It writes nothing unless the whole list is sound.
   */
  async declare(list: readonly Settings[]): Promise<{ added: string[]; removed: string[] }> {
    const changed: [Settings, Application | undefined][] = [];
    for (const settings of list) {
      try {
        this.#checkIsSound(settings);
        const stored = await this.#table.get(settings.entityId);
        if (!isSame(asDeclared(stored, settings), stored)) changed.push([settings, stored]);
      } catch (error) {
        throw within(`The application ${quote(settings.entityId)}`, error);
      }
      this.#declared.set(settings.entityId, settings);
    }
    await checkProvidersServe(this.#core, list);
    const added = changed.filter(([, stored]) => !stored?.approved).map(([settings]) => settings);
    const listed = await this.#core.indexes.targets('application-declared', '');
    const removed = listed.filter((entityId) => !this.#declared.has(entityId));
    for (const entityId of removed) {
      const { approved, keyTypes } = (await this.#table.get(entityId)) ?? {};
      if (approved && keyTypes?.length) checkIdStays(approved, added);
    }
    for (const [settings, stored] of changed) {
      await this.#withdrawingOutgrown(stored?.approved, settings, CONFIGURATION, () =>
        this.#write(settings.entityId, 'approve', CONFIGURATION, (current) =>
          asDeclared(current, settings),
        ),
      );
    }
    for (const entityId of removed)
      await this.#write(entityId, 'disable', CONFIGURATION, (current) => ({
        ...current,
        entityId,
        isSuspended: true,
      }));
    return { added: added.map(({ entityId }) => entityId), removed };
  }

  async register(proposed: Settings, owner: string | undefined, actor: string): Promise<void> {
    const { entityId } = proposed;
    this.#checkIsSound(proposed);
    await checkProvidersServe(this.#core, [proposed]);
    if (owner) await this.#checkRoomFor(owner);
    await this.#write(entityId, 'submit', actor, (current) => {
      if (isClaimed(current)) throw taken(entityId);
      return { entityId, owner, proposed };
    });
  }

  async propose(application: Application, settings: Settings, actor: string): Promise<void> {
    if (settings.entityId !== application.entityId) {
      throw invalid(
        `The metadata is that of ${quote(settings.entityId)}. An application keeps its entity ID`,
      );
    }
    checkCanReceive(settings);
    await checkProvidersServe(this.#core, [settings]);
    await this.#change(application, 'submit', actor, (current) => {
      const { approved, reviewed = approved } = current;
      checkTypesStay(settings, current.keyTypes);
      if (!approved) return { proposed: settings };
      const inForce = withoutApproval(settings, approved);
      return {
        approved: inForce,
        reviewed: isSame(inForce, reviewed) ? undefined : reviewed,
        proposed: isSame(inForce, settings) ? undefined : settings,
      };
    });
  }

  /** Rejecting an application that was never approved frees its entity ID. */
  async decide(
    application: Application,
    seal: string | null,
    action: 'approve' | 'reject',
    actor: string,
  ): Promise<void> {
    checkNotDeclared(application);
    const proposed = proposalSealed(application, seal);
    const write = (): Promise<void> =>
      this.#change(application, action, actor, (current) => {
        const approved = proposalSealed(current, seal);
        if (action === 'reject') return { proposed: undefined };
        checkTypesStay(approved, current.keyTypes);
        const keyTypes = withKeysOf(approved, current.keyTypes);
        return { proposed: undefined, reviewed: undefined, approved, keyTypes };
      });
    await (action === 'reject'
      ? write()
      : this.#withdrawingOutgrown(application.approved, proposed, actor, write));
  }

  /** Resuming one that was removed from the configuration gives it to the portal, where users are asked for consent. */
  async suspend(application: Application, isSuspended: boolean, actor: string): Promise<void> {
    await this.#write(application.entityId, isSuspended ? 'disable' : 'enable', actor, (stored) => {
      const current = this.#asServed(stored ?? application);
      const { approved, isDeclared } = current;
      if (!approved) throw denied('This application was never approved. Approve or reject it.');
      if (!isDeclared) return { ...current, isSuspended };
      if (isSuspended || !current.isSuspended) checkNotDeclared(current);
      return {
        ...current,
        approved: { ...approved, consent: undefined },
        isDeclared: undefined,
        isSuspended,
      };
    });
  }

  /** It needs no approval: a secret is of no use without the redirect URIs and the encryption key, which do. */
  async renewSecret(application: Application, actor: string): Promise<string> {
    const secret = newSecret();
    const action = application.secretHash ? 'revoke' : 'submit';
    await this.#change(application, action, actor, ({ approved, proposed }) => {
      if (approved?.client ?? proposed?.client) return { secretHash: hashSecret(secret) };
      throw invalid('This application is no OpenID Connect client. Give it redirect URIs first');
    });
    return secret;
  }

  /** Drops the proposal, or the former owner's certificate could be approved in the new owner's name. */
  async transfer(application: Application, user: string, actor: string): Promise<void> {
    const account = await accountNamed(this.#core, user);
    const { id: owner } = account?.credentials.length ? account : unknownAccount(user);
    await this.#change(application, 'move', actor, ({ approved }) => {
      if (approved) return { owner, proposed: undefined };
      throw denied(
        'This application was never approved. Reject it, and have the new owner register it.',
      );
    });
  }

  /** This node's own list holds, whatever a node with another list has written. */
  #asServed(stored: Application): Application {
    const approved = this.#declared.get(stored.entityId);
    return approved
      ? { ...stored, approved, reviewed: undefined, isDeclared: true, isSuspended: false }
      : stored;
  }

  async *#candidates({
    prefix = '',
    owner,
    waiting,
    after,
    limit,
  }: Filter): AsyncGenerator<Application | undefined> {
    if (owner) {
      const hits = this.#core.indexes.find('application-owner', owner, { after, pageSize: limit });
      for await (const { target } of hits) yield this.#table.get(target);
    } else if (waiting) {
      for (const id of await this.#queue.ids())
        if (id > (after ?? '') && id.startsWith(prefix)) yield this.#table.get(id);
    } else {
      yield* this.#table.startingWith(prefix, after ? [after] : undefined, limit);
    }
  }

  #checkIsSound(settings: Settings): void {
    const { entityId } = settings;
    if (!isEntityId(entityId))
      throw invalid(
        `The entity ID must be up to ${MAX_ENTITY_ID_LENGTH} ASCII characters without spaces`,
      );
    checkCanReceive(settings);
    if (entityId === this.#ownEntityId || entityId.startsWith('urn:saml-stuck:'))
      throw taken(entityId);
  }

  async #checkRoomFor(owner: string): Promise<void> {
    const waiting = new Set(await this.#queue.ids());
    if (waiting.size < MAX_UNAPPROVED) return;
    let count = 0;
    for (const id of await this.#core.indexes.targets('application-owner', owner))
      if (waiting.has(id) && !(await this.#table.get(id))?.approved) count++;
    if (count >= MAX_UNAPPROVED)
      throw invalid(`You have ${MAX_UNAPPROVED} applications that wait for approval`);
  }

  /** Before, in case we stop half-way; and after, for a device that was approved in between. */
  async #withdrawingOutgrown(
    before: Settings | undefined,
    next: Settings,
    actor: string,
    write: () => Promise<void>,
  ): Promise<void> {
    const withdraw = async (): Promise<void> => {
      if (outgrowsDevices(before, next))
        await withdrawApprovals({ core: this.#core, actor }, next.entityId);
    };
    await withdraw();
    await write();
    await withdraw();
  }

  #change(
    { entityId, owner }: Application,
    action: AuditAction,
    actor: string,
    change: (current: Application) => Partial<Application>,
  ): Promise<void> {
    return this.#write(entityId, action, actor, (current) => {
      if (!isClaimed(current) || current.owner !== owner)
        throw denied('The application has changed hands.');
      checkNotDeclared(this.#asServed(current));
      return { ...current, ...change(current) };
    });
  }

  /** If another writer got there first, `change` is asked again. */
  async #write(
    entityId: string,
    action: AuditAction,
    actor: string,
    change: (current: Application | undefined) => Application,
  ): Promise<void> {
    for (;;) {
      const before = await this.#table.record(entityId);
      const value = change(before?.value);
      const records = [
        this.#table.entry([entityId], value, before),
        ...(await this.#queue.entriesFor(entityId, isWaiting(value))),
      ];
      const event = { action, actor, audience: entityId, account: value.owner };
      if (await this.#core.records.replace(records, [event])) return;
    }
  }
}

/**
 * One that was approved in the portal keeps its owner, and its settings from there become a proposal for
 * the day when it returns. One that was only registered keeps neither: anybody could have done that.
 */
function asDeclared(stored: Application | undefined, approved: Settings): Application {
  const { entityId } = approved;
  const kept = stored?.approved ? stored : undefined;
  checkTypesStay(approved, kept?.keyTypes);
  checkOwnersStay(approved, kept?.keyTypes);
  const proposed = kept?.proposed ?? (kept?.isDeclared ? undefined : kept?.approved);
  const keyTypes = withKeysOf(approved, kept?.keyTypes);
  return { entityId, owner: kept?.owner, approved, proposed, isDeclared: true, keyTypes };
}

function checkNotDeclared({ isDeclared, isSuspended }: Application): void {
  if (!isDeclared) return;
  throw denied(
    isSuspended
      ? 'This application was removed from the broker’s configuration. Declare it again, or resume it first.'
      : 'This application is declared in the broker’s configuration. Change or remove it there.',
  );
}

function taken(entityId: string): StuckError {
  return invalid(`The entity ID ${quote(entityId)} is taken`);
}

/** A field that is `undefined` is absent once it has been stored. */
function isSame(a: object, b: object | undefined): boolean {
  const stored = (value: object | undefined): unknown => JSON.parse(JSON.stringify(value ?? null));
  return isDeepStrictEqual(stored(a), stored(b));
}

function proposalSealed(application: Application, seal: string | null): Settings {
  if (seal === sealOf(application) && application.proposed) return application.proposed;
  throw new StuckError(
    'ERR_STUCK_DENIED',
    'The proposal has changed since you saw it. Review it again.',
  );
}

function isClaimed(application: Application | undefined): application is Application {
  return (application?.approved ?? application?.proposed) !== undefined;
}

// Printable ASCII, so that none can pass for another. It is measured as a record's id holds it.
function isEntityId(text: unknown): text is string {
  return (
    typeof text === 'string' &&
    /^[!-~]+$/.test(text) &&
    JSON.stringify(text).length - 2 <= MAX_ENTITY_ID_LENGTH
  );
}
