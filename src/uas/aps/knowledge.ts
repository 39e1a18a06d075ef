import type { Protocol, Role } from './protocol';
import { once, type Argument, type Operation, type Script, type Value } from './script';
import { argsOf, power, type Term } from './term';

const NOUNS = {
  list: 'list',
  inv: 'privateKey',
  exp: 'power',
  crypt: 'ciphertext',
  scrypt: 'ciphertext',
  sign: 'signature',
};
const BUILDERS = { crypt: 'encrypt', scrypt: 'encryptSymmetric', sign: 'sign' } as const;
const MAX_HINT_LENGTH = 24;

/** The terms that a role holds at one point of the protocol, and what it can build from them. */
export class Knowledge {
  readonly #held = new Map<string, Value>();
  /** What `recipe` has answered since the role last gained a term. */
  readonly #recipes = new Map<string, Value | undefined>();

  constructor(
    private readonly protocol: Protocol,
    private readonly role: Role,
    private readonly script: Script,
  ) {}

  held(term: Term): Value | undefined {
    return this.#held.get(term.text);
  }

  hold(term: Term, value: Value): void {
    this.#held.set(term.text, value);
    this.#recipes.clear();
  }

  /** How the role gets the term, if it can. Asking writes no code; using the answer does. */
  recipe(term: Term): Value | undefined {
    this.protocol.refusals.spend(this.script.line, term.text.length);
    const held = this.held(term);
    if (held) return held;
    if (!this.#recipes.has(term.text)) {
      const built = this.compose(term);
      // Once built, a term is kept: signing or encrypting again could give other bytes.
      const keep = (value: Value): Value =>
        once(() => {
          if (!this.held(term)) this.#held.set(term.text, value);
          return value();
        });
      this.#recipes.set(term.text, built && keep(built));
    }
    return this.#recipes.get(term.text);
  }

  recipes(terms: readonly Term[]): Value[] | undefined {
    const values = terms.map((term) => this.recipe(term));
    return values.every((value) => value !== undefined) ? values : undefined;
  }

  /** How the role builds the term from its parts, whether or not it holds the term itself. */
  compose(term: Term): Value | undefined {
    if (term.kind === 'name' || term.kind === 'inv') return undefined;
    if (term.kind === 'exp') return this.composePower(term, term.args);
    if (term.kind === 'apply' && !this.role.functions.has(term.name)) return undefined;
    const args = this.recipes(term.args);
    if (!args) return undefined;
    const make = (operation: Operation, ...given: Argument[]): Value =>
      this.script.value(this.hint(term), operation, given);
    switch (term.kind) {
      case 'list':
        return make('join', args);
      case 'format':
        return make('encode', term.name, args);
      case 'apply':
        return make(this.isMapping(term.name) ? 'lookup' : 'apply', term.name, args);
      default:
        return make(BUILDERS[term.kind], ...args);
    }
  }

  /** Exponents commute, so any one of them can be the last. */
  private composePower(
    term: Term,
    [base, ...exponents]: readonly [Term, ...Term[]],
  ): Value | undefined {
    for (const [index, last] of exponents.entries()) {
      const exponent = this.recipe(last);
      const rest = exponent && this.recipe(power(base, exponents.toSpliced(index, 1)));
      if (rest) return this.script.value(this.hint(term), 'exp', [rest, exponent]);
    }
    return undefined;
  }

  /** The smallest part that keeps the role from building the term, or the choice of such parts. */
  missing(term: Term): string {
    if (term.kind === 'inv') return term.text;
    if (term.kind === 'apply' && !this.role.functions.has(term.name)) {
      return this.isMapping(term.name) ? term.text : `the function ${term.name}`;
    }
    if (term.kind === 'exp') {
      // A role that holds exp(g,X) lacks its own exponent, and not the other side's X.
      const [base, ...exponents] = term.args;
      const enough = exponents.filter((_, at) =>
        this.recipe(power(base, exponents.toSpliced(at, 1))),
      );
      if (enough.length > 0)
        return [...new Set(enough.map((each) => this.missing(each)))].join(' or ');
    }
    const part = argsOf(term).find((arg) => !this.recipe(arg));
    return part ? this.missing(part) : term.text;
  }

  /** A name for the variable that holds the term. */
  hint(term: Term): string {
    const shown = this.protocol.show(term);
    if (term.kind === 'name' || /^\w+$/.test(shown)) return shown;
    if (/^\w/.test(shown) && shown.length <= MAX_HINT_LENGTH) return shown;
    return 'name' in term ? term.name : NOUNS[term.kind];
  }

  private isMapping(name: string): boolean {
    return this.protocol.types.get(name) === 'Mapping';
  }
}
