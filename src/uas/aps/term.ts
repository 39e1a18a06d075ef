type Shape =
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'list'; readonly args: readonly Term[] }
  /** `apply` is a function or a mapping. Neither can be undone, as a format can. */
  | { readonly kind: 'format' | 'apply'; readonly name: string; readonly args: readonly Term[] }
  /** The private key that belongs to a public key. */
  | { readonly kind: 'inv'; readonly args: readonly [publicKey: Term] }
  /** The base is never an `exp` itself, and the exponents are sorted: they commute. */
  | { readonly kind: 'exp'; readonly args: readonly [base: Term, ...exponents: Term[]] }
  | {
      readonly kind: 'crypt' | 'scrypt' | 'sign';
      readonly args: readonly [key: Term, message: Term];
    };

/** A message or a part of one, with macros expanded. Equal terms have the same `text`. */
export type Term = Shape & { readonly text: string; readonly depth: number };

export function makeTerm(shape: Shape): Term {
  const depth = argsOf(shape).reduce((most, arg) => Math.max(most, arg.depth), 0) + 1;
  return { ...shape, depth, text: writeTerm(shape, ({ text }) => text) };
}

export function nameTerm(name: string): Term {
  return makeTerm({ kind: 'name', name });
}

/** The other half of a key pair. */
export function inverse(key: Term): Term {
  return key.kind === 'inv' ? key.args[0] : makeTerm({ kind: 'inv', args: [key] });
}

export function power(base: Term, exponents: readonly Term[]): Term {
  if (exponents.length === 0) return base;
  const [root, ...earlier] = base.kind === 'exp' ? base.args : [base];
  const sorted = [...earlier, ...exponents].sort((a, b) => (a.text < b.text ? -1 : 1));
  return makeTerm({ kind: 'exp', args: [root, ...sorted] });
}

export function argsOf(term: Shape): readonly Term[] {
  return term.kind === 'name' ? [] : term.args;
}

/** These terms and all their parts, each once, in the order of reading. */
export function subterms(terms: readonly Term[]): Term[] {
  const found = new Map<string, Term>();
  const visit = (term: Term): void => {
    if (found.has(term.text)) return;
    found.set(term.text, term);
    argsOf(term).forEach(visit);
  };
  terms.forEach(visit);
  return [...found.values()];
}

/** Writes the outermost level of a term in AnB, and leaves its parts to `write`. */
export function writeTerm(term: Shape, write: (part: Term) => string): string {
  switch (term.kind) {
    case 'name':
      return term.name;
    case 'list':
      return `(${term.args.map(write).join(',')})`;
    case 'format':
    case 'apply':
      return `${term.name}(${term.args.map(write).join(',')})`;
    case 'inv':
      return `inv(${write(term.args[0])})`;
    case 'exp':
      return term.args.map(write).reduce((base, exponent) => `exp(${base},${exponent})`);
    case 'crypt':
    case 'sign':
      return `{${writeBare(term.args[1], write)}}${write(term.args[0])}`;
    case 'scrypt':
      return `{|${writeBare(term.args[1], write)}|}${write(term.args[0])}`;
  }
}

/** Writes a term where a list needs no parentheses. */
export function writeBare(term: Term, write: (term: Term) => string): string {
  const text = write(term);
  return term.kind === 'list' && text.startsWith('(') ? text.slice(1, -1) : text;
}
