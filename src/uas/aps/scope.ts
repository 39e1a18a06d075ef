import type { Declaration, Definition, Expression } from './parse';
import type { Refusals } from './refusal';
import { inverse, makeTerm, nameTerm, power, writeTerm, type Term } from './term';

/** The operations whose algebra the compiler knows, and how many arguments each takes. */
const OPERATORS = new Map(Object.entries({ inv: 1, exp: 2, crypt: 2, scrypt: 2, sign: 2 }));
/** Every role knows these, unless Knowledge gives them to some roles by name. */
export const PUBLIC_FUNCTIONS = ['hash', 'mac', 'kdf', 'comp'];
const CALLABLE_TYPES = ['Function', 'Mapping', 'Format'];
const SPELLINGS = new Map([
  ['PublicKey', 'Public_key'],
  ['SymmetricKey', 'Symmetric_key'],
]);
/** A field of another type, such as Msg or ImpData, takes any term. */
const FIELD_TYPES = new Map([
  ['Agent', 'Agent'],
  ['Number', 'Number'],
  ['Nonce', 'Number'],
  ['Symmetric_key', 'Symmetric_key'],
  ['Public_key', 'Public_key'],
]);

/** What the names of a file mean. It turns expressions into terms. */
export class Scope {
  readonly lets = new Map<string, Term>();
  /** The line on which each name was first used with arguments. */
  readonly called = new Map<string, number>();
  /** The line on which each name was first used without arguments. */
  readonly mentioned = new Map<string, number>();
  readonly #declarations = new Map<string, Declaration>();
  readonly #macros = new Map<string, Definition>();
  /** The line on which a macro's body first calls each name. */
  readonly #calledByMacros = new Map<string, number>();
  /** Short ways to write terms, from `let` and from macros, by the term's text. */
  readonly #aliases = new Map<string, string>();

  constructor(
    private readonly refusals: Refusals,
    private readonly warn: (line: number, text: string) => void,
  ) {}

  declare(declaration: Declaration): void {
    const { line, name } = declaration;
    const type = SPELLINGS.get(declaration.type) ?? declaration.type;
    // Mappings and Formats may say more about a name of Types.
    const earlier = this.typeOf(name);
    const refines = earlier === (type === 'Mapping' ? 'Function' : type);
    if (!refines || this.#declarations.get(name)?.parameters) this.requireUnused(name, line);
    this.#declarations.set(name, { ...declaration, type });
  }

  typeOf(name: string): string | undefined {
    return this.#declarations.get(name)?.type;
  }

  /** Whether the name is declared, or was used, as a function, a mapping or a format. */
  isCallable(name: string): boolean {
    return this.called.has(name) || CALLABLE_TYPES.includes(this.typeOf(name) ?? '');
  }

  defineMacro(macro: Definition): void {
    const { line, name, parameters = [], body } = macro;
    this.requireUnused(name, line);
    if (new Set(parameters).size < parameters.length) {
      throw this.refusals.invalid(line, `Two parameters of ${name} have the same name.`);
    }
    this.checkBody(body, parameters);
    const used = this.#calledByMacros.get(name);
    if (used) {
      const rule = 'A macro can use only the macros before it.';
      throw this.refusals.invalid(used, `${name} is not defined yet. ${rule}`);
    }
    this.#macros.set(name, macro);
  }

  /** Finds the mistakes in a macro that do not depend on its arguments. */
  private checkBody({ line, name, args }: Expression, parameters: readonly string[]): void {
    if (!args) return;
    if (parameters.includes(name)) throw this.refusals.invalid(line, `${name} is not a function.`);
    if (!this.#calledByMacros.has(name)) this.#calledByMacros.set(name, line);
    this.checkCount(line, name, args.length);
    for (const arg of args) this.checkBody(arg, parameters);
  }

  defineLet({ line, name, body }: Definition): void {
    const term = this.resolve(body);
    const used = this.mentioned.get(name) ?? this.called.get(name);
    if (used) {
      throw this.refusals.invalid(line, `${name} is used on line ${used}, before this "let".`);
    }
    // Types may give the name a type, which has no effect.
    if (!this.isCallable(name) && this.typeOf(name) !== 'Agent') this.#declarations.delete(name);
    this.requireUnused(name, line);
    this.lets.set(name, term);
    if (term.kind !== 'name') this.#aliases.set(term.text, name);
  }

  /** The term as a reader of the file knows it. */
  readonly show = (term: Term): string =>
    this.#aliases.get(term.text) ?? writeTerm(term, this.show);

  resolve(expression: Expression, bound = new Map<string, Term>(), depth = 0): Term {
    const { line, name, args } = expression;
    // Each macro adds levels here that the term will not have, so four of them count as one.
    this.refusals.checkLimit(line, 'maxTermDepth', depth / 4, 'The nesting of macros');
    const parts = args?.map((arg) => this.resolve(arg, bound, depth + 1));
    const term = parts
      ? this.call(line, name, parts, depth)
      : (bound.get(name) ?? this.lets.get(name) ?? this.mention(line, name));
    this.refusals.spend(line, term.text.length);
    this.refusals.checkLimit(line, 'maxTermDepth', term.depth, "Written out, a term's depth");
    this.refusals.checkLimit(
      line,
      'maxTermLength',
      term.text.length,
      "Written out, a term's length",
    );
    return term;
  }

  private requireUnused(name: string, line: number): void {
    if (OPERATORS.has(name)) throw this.refusals.invalid(line, `${name} is built in.`);
    if (this.#declarations.has(name) || this.#macros.has(name) || this.lets.has(name)) {
      throw this.refusals.invalid(line, `${name} is defined twice.`);
    }
  }

  private mention(line: number, name: string): Term {
    if (OPERATORS.has(name) || this.#macros.has(name) || this.isCallable(name)) {
      throw this.refusals.invalid(line, `${name} needs arguments.`);
    }
    if (!this.mentioned.has(name)) this.mentioned.set(name, line);
    return nameTerm(name);
  }

  private call(line: number, name: string, args: Term[], depth: number): Term {
    if (name === '') return makeTerm({ kind: 'list', args });
    this.checkCount(line, name, args.length);
    const macro = this.#macros.get(name);
    if (OPERATORS.has(name)) return this.operate(line, name, args as [Term, Term]);
    if (!macro && !this.isCertificate(name)) return this.apply(line, name, args);

    const bound = new Map(args.map((arg, index) => [macro?.parameters?.[index] ?? '', arg]));
    const term = macro ? this.resolve(macro.body, bound, depth + 1) : this.certificate(line, args);
    const alias = `${name}(${args.map(this.show).join(',')})`;
    if (alias.length < this.show(term).length) this.#aliases.set(term.text, alias);
    return term;
  }

  private checkCount(line: number, name: string, given: number): void {
    const defined = this.#macros.get(name) ?? this.#declarations.get(name);
    const count = this.isCertificate(name)
      ? 3
      : (OPERATORS.get(name) ?? defined?.parameters?.length ?? given);
    if (count === given) return;
    const takes = count === 1 ? 'one argument' : `${count} arguments`;
    throw this.refusals.invalid(line, `${name} takes ${takes}, but has ${given}.`);
  }

  /** Whether this is the built-in `cert`, which a file can replace. */
  private isCertificate(name: string): boolean {
    return name === 'cert' && !this.#macros.has(name) && !this.#declarations.has(name);
  }

  /** `cert(A,K,C)` is `sign(inv(pk(C)),(A,K))`. */
  private certificate(line: number, args: Term[]): Term {
    const key = inverse(this.call(line, 'pk', args.slice(2), 0));
    return this.operate(line, 'sign', [key, makeTerm({ kind: 'list', args: args.slice(0, 2) })]);
  }

  private operate(line: number, name: string, [first, second]: [Term, Term]): Term {
    if (name === 'exp') return power(first, [second]);
    if (name === 'scrypt') return makeTerm({ kind: 'scrypt', args: [first, second] });
    const isPrivate = first.kind === 'inv';
    if (!isPrivate && !this.canBePublicKey(first)) {
      const hint = 'For a shared key, write {|M|}K. A public key is a name or a mapping.';
      throw this.refusals.invalid(line, `${this.show(first)} cannot be a public key. ${hint}`);
    }
    if (name === 'inv') return inverse(first);
    if (name === 'sign' && !isPrivate) {
      throw this.refusals.invalid(line, `sign needs a private key, such as inv(${first.text}).`);
    }
    return makeTerm({ kind: isPrivate ? 'sign' : 'crypt', args: [first, second] });
  }

  private canBePublicKey(term: Term): boolean {
    if (term.kind !== 'name' && term.kind !== 'apply') return false;
    const { type = '', result = type } = this.#declarations.get(term.name) ?? {};
    const isComputed = PUBLIC_FUNCTIONS.includes(term.name) && type !== 'Mapping';
    return !isComputed && (SPELLINGS.get(result) ?? result) !== 'Symmetric_key';
  }

  private apply(line: number, name: string, args: Term[]): Term {
    if (name === 'xor') throw this.refusals.invalid(line, 'xor is not supported.');
    const { type, parameters = [] } = this.#declarations.get(name) ?? {};
    if (this.lets.has(name) || this.mentioned.has(name) || (type && !this.isCallable(name))) {
      throw this.refusals.invalid(line, `${name} is not a function.`);
    }
    if (!this.called.has(name)) this.called.set(name, line);
    for (const [index, arg] of args.entries()) {
      const [wanted = '', given = ''] = [parameters[index], this.typeOf(arg.text)];
      const [a, b] = [wanted, given].map((each) => FIELD_TYPES.get(SPELLINGS.get(each) ?? each));
      if (a && b && a !== b) {
        this.warn(line, `${name} takes the type ${wanted}, but ${arg.text} has the type ${given}.`);
      }
    }
    return makeTerm({ kind: type === 'Format' ? 'format' : 'apply', name, args });
  }
}
