// What the administrators' overview counts. A login only adds to numbers in memory. Each node adds
// those to the state store's every few seconds, so no login waits for it and all nodes show one sum.
import type { StuckErrorCode } from '../errors';
import type { AuditEvent } from '../keyring/audit/event';
import { DAY_MS } from '../keyring/clock';
import type { KeyringCore } from '../keyring/core';
import { StateRecords } from '../store/state-records';

export const DAYS_KEPT = 14;
const SAVE_AFTER_MS = 10_000;

/** These come from a user, or from a refusal of ours. They say nothing of the service. */
const NOT_THE_SERVICE = /^ERR_STUCK_(DENIED|DEVICE|LOGIN_UNKNOWN|RATE_LIMIT|SUSPENDED|ERASED)$/;

export interface DayCounts {
  readonly releases: number;
  readonly refusals: number;
}

/** A service's logins that have failed since its last good one. */
export interface Failures {
  readonly count: number;
  /** Of the last. */
  readonly code?: StuckErrorCode;
  readonly at?: number;
}

/** An `answer` is what a browser brought back. Anybody can send a bad one, so those are counted apart. */
export type FailureSource = 'service' | 'answer';

export class Activity {
  readonly #core: KeyringCore;
  readonly #days: StateRecords<DayCounts>;
  readonly #failures: StateRecords<Failures>;
  /** By the day's number since 1970. */
  #unsavedDays = new Map<number, DayCounts>();
  #unsavedFailures = new Map<string, Failures & { readonly hasWorked?: boolean }>();
  #timer: NodeJS.Timeout | undefined;
  #saved: Promise<void> = Promise.resolve();

  constructor(core: KeyringCore, entityId: string) {
    const owner = { entityId, state: core.store.state };
    this.#core = core;
    this.#days = new StateRecords(owner, 'broker-activity');
    this.#failures = new StateRecords(owner, 'broker-service-failures');
  }

  noteEvent({ action, attempted, time }: AuditEvent): void {
    // An administrative act that failed is no refusal of a key.
    if (action !== 'release' && (action !== 'refuse' || attempted)) return;
    const day = Math.floor(Date.parse(time) / DAY_MS);
    const one = { releases: Number(action === 'release'), refusals: Number(action === 'refuse') };
    this.#unsavedDays.set(day, sum(one, this.#unsavedDays.get(day)));
    this.#saveSoon();
  }

  /** The service has vouched for a user. */
  noteLogin(service: string): void {
    for (const source of ['service', 'answer'] as const)
      this.#unsavedFailures.set(nameOf(service, source), { count: 0, hasWorked: true });
    this.#saveSoon();
  }

  noteFailure(service: string, source: FailureSource, code: StuckErrorCode): void {
    if (NOT_THE_SERVICE.test(code)) return;
    const name = nameOf(service, source);
    const { count = 0, hasWorked } = this.#unsavedFailures.get(name) ?? {};
    this.#unsavedFailures.set(name, { count: count + 1, code, at: Date.now(), hasWorked });
    this.#saveSoon();
  }

  /** Each day in UTC, oldest first and ending today. */
  async days(): Promise<(DayCounts & { start: Date })[]> {
    await this.save();
    const first = Math.floor(Date.now() / DAY_MS) - DAYS_KEPT + 1;
    return Promise.all(
      Array.from({ length: DAYS_KEPT }, async (_, at) => ({
        start: new Date((first + at) * DAY_MS),
        ...sum({ releases: 0, refusals: 0 }, await this.#days.get(String(first + at))),
      })),
    );
  }

  async failuresOf(service: string, source: FailureSource): Promise<Failures> {
    await this.save();
    return (await this.#failures.get(nameOf(service, source))) ?? { count: 0 };
  }

  /** Never fails. What a failing store does not take is dropped: the audit log is the record. */
  save(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#saved = this.#saved
      .then(() => this.#core.run(() => this.#write()))
      .catch(() => undefined);
    return this.#saved;
  }

  #saveSoon(): void {
    this.#timer ??= setTimeout(() => void this.save(), SAVE_AFTER_MS).unref();
  }

  async #write(): Promise<void> {
    const [days, failures] = [this.#unsavedDays, this.#unsavedFailures];
    this.#unsavedDays = new Map();
    this.#unsavedFailures = new Map();
    for (const [day, counts] of days) {
      const expiresAt = (day + DAYS_KEPT) * DAY_MS;
      await this.#days.update(String(day), (before) => ({ value: sum(counts, before), expiresAt }));
    }
    for (const [name, { hasWorked, ...last }] of failures) {
      await this.#failures.update(name, ({ count: before } = { count: 0 }) => {
        const count = last.count + (hasWorked ? 0 : before);
        if (count === 0 && before === 0) return undefined;
        return { value: { ...last, count }, expiresAt: Date.now() + DAY_MS };
      });
    }
  }
}

function nameOf(service: string, source: FailureSource): string {
  return source === 'answer' ? `${service} answers` : service;
}

function sum(counts: DayCounts, more: DayCounts | undefined): DayCounts {
  return {
    releases: counts.releases + (more?.releases ?? 0),
    refusals: counts.refusals + (more?.refusals ?? 0),
  };
}
