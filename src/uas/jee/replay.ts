import type { StuckError } from '../../errors';
import { badPackage } from '../caps/files';
import { overLimit, type CapsLimits } from '../limits';
import type { Journal, Progress } from './job';

/** Answers a run from its journal for as long as that lasts, and notes where the run has to wait. */
export class Replay {
  readonly #journal: Journal[number][];
  readonly #limits: CapsLimits;
  #position = 0;
  #size: number;
  #sent: unknown;
  #waitsFor: Progress['waitsFor'];
  #failure: StuckError | undefined;

  constructor(journal: Journal, limits: CapsLimits) {
    this.#journal = [...journal];
    this.#limits = limits;
    this.#size = 0;
    this.#count(journal);
  }

  /** From now on nothing that the package does counts, even if it catches the error that told it so. */
  get hasStopped(): boolean {
    return this.#waitsFor !== undefined || this.#failure !== undefined;
  }

  /** Throws if the run has broken a rule. */
  get progress(): Progress {
    if (this.#failure) throw this.#failure;
    return { journal: this.#journal, sent: this.#sent, waitsFor: this.#waitsFor };
  }

  /** Ends the run for good. The first reason stands. */
  fail(reason: StuckError): StuckError {
    if (!this.hasStopped) this.#failure = reason;
    return reason;
  }

  once(service: string, make: () => unknown): unknown {
    if (this.#position === this.#journal.length) {
      const entry = [service, make()] as const;
      this.#count(entry);
      this.#journal.push(entry);
    }
    const [recorded, result] = this.#journal[this.#position++] ?? [];
    if (recorded === service) return result;
    throw this.fail(badPackage('The package went another way when its run was repeated'));
  }

  ask(request: NonNullable<Progress['waitsFor']>): unknown {
    return this.once(request.name, () => {
      if (request.name !== 'receive') this.#checkSize(request);
      this.#waitsFor = request;
      throw new Error('The run waits');
    });
  }

  send(message: unknown): void {
    if (this.#sent !== undefined)
      throw this.fail(
        badPackage('The package sent a message before it received the answer to its last'),
      );
    this.#checkSize(message);
    this.#sent = message;
  }

  receive(): unknown {
    const message = this.ask({ name: 'receive' });
    this.#sent = undefined;
    return message;
  }

  #count(value: unknown): void {
    if ((this.#size += JSON.stringify(value).length) > this.#limits.maxStateBytes)
      throw this.fail(overLimit(this.#limits, 'maxStateBytes', "The login's state"));
  }

  #checkSize(value: unknown): void {
    if (JSON.stringify(value ?? null).length > this.#limits.maxStateBytes)
      throw this.fail(overLimit(this.#limits, 'maxStateBytes', "The package's message"));
  }
}
