import { quote, StuckError, toStuckError } from '../../errors';
import type { EntityMetadata } from '../../input/metadata';
import { download } from './download';
import { checkSuccessor, readEdition, whyOlder, type Edition } from './edition';
import { usableCopy, type Kept, type KeptCopy } from './kept-copy';
import type { MetadataSource } from './options';

const RETRY_MS = 60_000;
/** Any visitor can ask for an early refresh, so the IdP gets at most one in this time. */
const EARLY_REFRESH_MS = 10_000;

/** The metadata in use, and what its user has made of it. */
interface Held<Value> extends Edition {
  readonly value: Value;
  readonly fetchedAt: number;
}

export interface Listener {
  /** A refresh has failed, and not for the same reason as the one before. */
  onFailure(error: StuckError): void;
  /** A refresh has brought another document. */
  onChange?(metadata: EntityMetadata, before: EntityMetadata): void;
}

/** An IdP's metadata, kept up to date from its URL. A document that fails a check changes nothing. */
export class FetchedMetadata<Value> {
  readonly #source: MetadataSource;
  readonly #copy: KeptCopy;
  readonly #use: (metadata: EntityMetadata) => Value;
  readonly #listener: Listener;
  readonly #stop = new AbortController();
  readonly #first: Promise<void>;
  #held: Held<Value> | undefined;
  #failure: StuckError | undefined;
  #running: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #askedAt = -Infinity;

  /** @param use Makes what logins need of a document, and throws if it lacks something. */
  constructor(
    source: MetadataSource,
    copy: KeptCopy,
    use: (metadata: EntityMetadata) => Value,
    listener: Listener,
  ) {
    this.#source = source;
    this.#copy = copy;
    this.#use = use;
    this.#listener = listener;
    this.#first = this.#refresh();
  }

  get status(): { metadata?: EntityMetadata; fetchedAt?: number; isFailing: boolean } {
    const { metadata, fetchedAt } = this.#held ?? {};
    return { metadata, fetchedAt, isFailing: this.#failure !== undefined };
  }

  /** It waits for the first fetch, because the kept copy may be from long ago. */
  async current(): Promise<Value> {
    await this.#first;
    if (!this.#held) await this.refreshEarly();
    if (this.#held) return this.#held.value;
    // Whatever the reason, it is not the fault of the visitor's message.
    throw new StuckError('ERR_STUCK_NETWORK', String(this.#failure?.message), {
      cause: this.#failure,
    });
  }

  /** For a message that no known certificate verifies: the IdP may have just changed its key. */
  async refreshEarly(): Promise<void> {
    await this.#running;
    if (performance.now() - this.#askedAt < EARLY_REFRESH_MS) return this.#running;
    this.#askedAt = performance.now();
    return this.#refresh();
  }

  async close(): Promise<void> {
    this.#stop.abort();
    await this.#running;
    clearTimeout(this.#timer);
  }

  #refresh(): Promise<void> {
    return (this.#running ??= this.#update()
      .then(
        () => (this.#failure = undefined),
        (error: unknown) => this.#fail(error),
      )
      .then(() => {
        this.#running = undefined;
        const { refreshMs } = this.#source;
        clearTimeout(this.#timer);
        if (this.#stop.signal.aborted) return;
        const waitMs = this.#failure ? Math.min(refreshMs, RETRY_MS) : refreshMs;
        this.#timer = FetchedMetadata.#later(new WeakRef(this), waitMs);
      }));
  }

  /** A strategy is never closed, so the timer holds neither it nor the process. */
  static #later(owner: WeakRef<FetchedMetadata<unknown>>, waitMs: number): NodeJS.Timeout {
    return setTimeout(() => {
      const fetched = owner.deref();
      if (fetched) void fetched.#refresh();
    }, waitMs).unref();
  }

  async #update(): Promise<void> {
    const { kept, save } = await this.#copy.read();
    if (kept) this.#adopt(kept);
    const before = this.#held;
    try {
      const text = await download(this.#source, this.#stop.signal);
      const next = readEdition(text, this.#source, before?.history);
      checkSuccessor(next, before);
      this.#hold(next, Date.now());
    } catch (thrown) {
      const { message: failure } = toStuckError(thrown, 'ERR_STUCK_METADATA', 'It failed');
      if (before && kept?.failure !== failure && !this.#stop.signal.aborted)
        await save({ ...toKept(before), failure });
      throw thrown;
    }
    if (this.#held) await save(toKept(this.#held));
  }

  /** Takes what an earlier run or another node has fetched. */
  #adopt(kept: Kept): void {
    const held = this.#held;
    if (held && (kept.document === held.document || kept.fetchedAt < held.fetchedAt)) return;
    const edition = usableCopy(kept, this.#source);
    if (!edition || (held && whyOlder(edition, held))) return;
    try {
      this.#hold(edition, kept.fetchedAt);
    } catch {
      // It lacks something that the options now ask for. The next document may have it.
    }
  }

  #hold(edition: Edition, fetchedAt: number): void {
    const before = this.#held;
    const isSame = before?.metadata.xml === edition.metadata.xml;
    const value = isSame ? before.value : this.#use(edition.metadata);
    this.#held = { ...edition, value, fetchedAt };
    if (before && !isSame) this.#listener.onChange?.(edition.metadata, before.metadata);
  }

  #fail(thrown: unknown): void {
    const { code, message } = toStuckError(thrown, 'ERR_STUCK_METADATA', 'It failed');
    const outcome = this.#held
      ? 'The last good copy stays in use.'
      : 'There is no earlier copy, so nobody can log in there.';
    const error = new StuckError(
      code,
      `The metadata at ${quote(this.#source.name)} was not refreshed. ${message} ${outcome}`,
      { cause: thrown },
    );
    const isNew = error.message !== this.#failure?.message;
    this.#failure = error;
    if (isNew && !this.#stop.signal.aborted) this.#listener.onFailure(error);
  }
}

function toKept({ document, history, fetchedAt }: Held<unknown>): Kept {
  return { document, history, fetchedAt };
}
