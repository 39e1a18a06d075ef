import type { Knowledge } from './knowledge';
import type { Protocol } from './protocol';
import type { Argument, Operation, Script, Value } from './script';
import { inverse, power, type Term } from './term';

/** A term that the role holds, and may yet take apart or check. */
interface Part {
  readonly term: Term;
  readonly value: Value;
  /** Where it came from outside. Initial knowledge has no line. */
  readonly line?: number;
  /** For a signature: the role has read the message in it. */
  opened?: boolean;
}

/**
 * Takes apart what a role receives, and writes every check that the role can make. A part that the
 * role can do nothing with stays pending, and is tried again whenever the role has gained a term.
 */
export class Analysis {
  readonly #pending = new Set<Part>();
  readonly #comparedPowers = new Set<string>();
  /** Initial knowledge is not checked against itself, and is taken apart only where it is used. */
  #trusted = false;

  constructor(
    private readonly protocol: Protocol,
    private readonly knowledge: Knowledge,
    private readonly script: Script,
  ) {}

  /** Adds the role's initial knowledge, or values that it has just made. */
  assume(entries: readonly (readonly [Term, Value])[]): void {
    this.#trusted = true;
    for (const [term, value] of entries) this.add(term, value);
    this.saturate();
    this.#trusted = false;
  }

  /** Adds a value that came from outside, and that the protocol says is `term`. */
  receive(term: Term, value: Value): void {
    const before = new Set(this.#pending);
    this.add(term, value);
    this.saturate();
    for (const part of this.#pending) {
      if (before.has(part)) continue;
      const { kind } = part.term;
      const verb = kind === 'sign' ? 'verify' : kind.endsWith('crypt') ? 'decrypt' : 'compute';
      this.script.step(`keeps ${this.show(part)}, which it cannot ${verb} at this point`);
    }
  }

  /** The signatures from outside whose message the role has read, but which it has not verified. */
  unverified(): { line: number; signature: Term; publicKey: Term }[] {
    return [...this.#pending].flatMap(({ term, line }) =>
      term.kind === 'sign' && line
        ? [{ line, signature: term, publicKey: inverse(term.args[0]) }]
        : [],
    );
  }

  /** A name for the variable of a value that has arrived. */
  hint(term: Term): string {
    const hint = this.knowledge.hint(term);
    return this.knowledge.held(term) ? `received_${hint}` : hint;
  }

  private add(term: Term, value: Value): void {
    if (!this.#trusted) value();
    const held = this.knowledge.held(term);
    if (held) {
      this.compare({ term, value }, held);
      return;
    }
    this.knowledge.hold(term, value);
    if (term.kind === 'name') this.step(`learns ${term.name}`);
    else this.#pending.add({ term, value, line: this.#trusted ? undefined : this.script.line });
  }

  /** Applies the rules until none fits. Each goes before the next, so a role verifies before it parses. */
  private saturate(): void {
    const rules: ((part: Part) => boolean)[] = [
      (part) => this.verify(part),
      (part) => this.takeApart(part),
      (part) => this.rebuild(part),
      // A certificate is opened first, since its key may verify a signature that cannot be opened.
      (part) => this.open(part, ([key]) => this.canBuild(inverse(key))),
      (part) => this.open(part, ([, message]) => !this.canBuild(message)),
      (part) => this.open(part, () => true),
    ];
    const fits = (rule: (part: Part) => boolean): boolean =>
      [...this.#pending].some((part) => {
        this.protocol.refusals.spend(this.script.line, 0);
        return rule(part);
      });
    while (rules.some(fits));
    this.comparePowers();
  }

  private verify(part: Part): boolean {
    const { term, value } = part;
    if (term.kind !== 'sign') return false;
    const publicKey = inverse(term.args[0]);
    const [key, message] = this.knowledge.recipes([publicKey, term.args[1]]) ?? [];
    if (!key || !message) return false;
    this.#pending.delete(part);
    this.step(`verifies ${this.show(part)} with ${this.protocol.show(publicKey)}`);
    this.check('verify', [key, value, message], `The signature ${this.show(part)} is not valid`);
    return true;
  }

  private takeApart(part: Part): boolean {
    const { term, value } = part;
    if (term.kind === 'list' || term.kind === 'format') {
      this.#pending.delete(part);
      const hints = term.args.map((arg) => this.hint(arg));
      const fields =
        term.kind === 'list'
          ? this.script.values(hints, 'split', [value, hints.length])
          : this.script.values(hints, 'decode', [term.name, value, hints.length]);
      term.args.forEach((arg, index) => this.add(arg, () => String(fields()[index])));
      return true;
    }
    if (term.kind === 'inv') {
      this.#pending.delete(part);
      this.extract(term.args[0], 'publicKey', [value]);
      return true;
    }
    if (term.kind !== 'crypt' && term.kind !== 'scrypt') return false;
    const key = this.knowledge.recipe(term.kind === 'crypt' ? inverse(term.args[0]) : term.args[0]);
    if (!key) return false;
    this.#pending.delete(part);
    this.step(`decrypts ${this.show(part)}`);
    this.extract(term.args[1], term.kind === 'crypt' ? 'decrypt' : 'decryptSymmetric', [
      key,
      value,
    ]);
    return true;
  }

  private rebuild(part: Part): boolean {
    const expected = this.knowledge.compose(part.term);
    if (!expected) return false;
    this.#pending.delete(part);
    this.compare(part, expected, ' by computing it');
    return true;
  }

  private open(part: Part, when: (args: readonly [Term, Term]) => boolean): boolean {
    const { term, value } = part;
    if (term.kind !== 'sign' || part.opened || !when(term.args)) return false;
    part.opened = true;
    this.step(`reads the message in ${this.show(part)}`);
    this.extract(term.args[1], 'open', [value]);
    return true;
  }

  /** A role that knows X and Y can compare exp(B,X) with exp(B,Y), though it can build neither. */
  private comparePowers(): void {
    const powers = [...this.#pending].filter(({ term }) => term.kind === 'exp');
    for (const [index, first] of powers.entries()) {
      for (const second of powers.slice(index + 1)) {
        const pair = `${first.term.text} ${second.term.text}`;
        this.protocol.refusals.spend(this.script.line, pair.length);
        if (this.#comparedPowers.has(pair)) continue;
        const [left, right] = [this.raise(first, second.term), this.raise(second, first.term)];
        if (!left || !right) continue;
        this.#comparedPowers.add(pair);
        this.step(`checks ${this.show(second)} against ${this.show(first)}`);
        this.check('equal', [left, right], `${this.show(second)} does not fit ${this.show(first)}`);
      }
    }
  }

  /** Raises a power to the exponents that only `other` has, if the role knows them. */
  private raise({ term, value }: Part, other: Term): Value | undefined {
    if (term.kind !== 'exp' || other.kind !== 'exp') return undefined;
    const [[base, ...own], [otherBase, ...extra]] = [term.args, other.args];
    if (base.text !== otherBase.text) return undefined;
    for (const { text } of own) {
      const index = extra.findIndex((exponent) => exponent.text === text);
      if (index >= 0) extra.splice(index, 1);
    }
    const hint = this.knowledge.hint(power(term, extra));
    return this.knowledge
      .recipes(extra)
      ?.reduce((result, exponent) => this.script.value(hint, 'exp', [result, exponent]), value);
  }

  private extract(term: Term, operation: Operation, args: Value[]): void {
    this.add(term, this.script.value(this.hint(term), operation, args));
  }

  private compare(part: Part, expected: Value, how = ''): void {
    this.step(`checks ${this.show(part)}${how}`);
    this.check('equal', [part.value, expected], `${this.show(part)} is not the expected value`);
  }

  private check(operation: 'equal' | 'verify', args: Argument[], failure: string): void {
    if (!this.#trusted) this.script.check(operation, args, failure);
  }

  private step(text: string): void {
    if (!this.#trusted) this.script.step(text);
  }

  private canBuild(term: Term): boolean {
    return this.knowledge.recipe(term) !== undefined;
  }

  private show({ term }: Part): string {
    return this.protocol.show(term);
  }
}
