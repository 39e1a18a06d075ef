// Says what a role can notice, by brute force and with a term algebra of its own. It shares with the
// compiler only the reading of the file: macros, initial knowledge and who creates what.
// It plays an honest run and a changed run side by side: the role can notice the
// change if some computation works, or gives two equal values, in the honest run only.

const keys = new WeakMap();
function keyOf(term) {
  if (!keys.has(term)) {
    const parts = (term.args ?? []).map(keyOf);
    if (term.kind === 'exp') parts.push(...parts.splice(1).sort());
    keys.set(term, `${term.kind} ${term.name ?? ''}<${parts.join()}>`);
  }
  return keys.get(term);
}

const atom = (name) => ({ kind: 'name', name });
const inv = (key) => ({ kind: 'inv', args: [key] });
const same = (a, b) => keyOf(a) === keyOf(b);
const everyPart = (term) => [term, ...(term.args ?? []).flatMap(everyPart)];

function exp(base, ...exponents) {
  return { kind: 'exp', args: [...(base.kind === 'exp' ? base.args : [base]), ...exponents] };
}

function withArgs(term, args) {
  return term.kind === 'exp' ? exp(...args) : { kind: term.kind, name: term.name, args };
}

/** The terms worth computing: all parts, and each power whose exponents two parts have between them. */
function candidatesIn(terms) {
  const unique = (all) => new Map(all.map((term) => [keyOf(term), term]));
  const parts = [...unique(terms.flatMap(everyPart)).values()];
  const powers = parts.filter(({ kind }) => kind === 'exp');
  const subsets = ([first, ...rest]) =>
    first ? subsets(rest).flatMap((subset) => [subset, [first, ...subset]]) : [[]];
  const mixed = powers.flatMap(({ args: [base, ...mine] }) =>
    powers.flatMap(({ args: [, ...theirs] }) =>
      subsets([...mine, ...theirs]).flatMap((some) => (some.length ? [exp(base, ...some)] : [])),
    ),
  );
  return unique([...parts, ...mixed]);
}

/** Computes all that follows from `pairs`, each of which is one value in the two runs. */
function explore(pairs, functions, candidates) {
  const known = new Map();
  let noticed = false;
  const twin = (term) => known.get(keyOf(term))?.[1];
  const add = (honest, changed) => {
    if (!changed || (twin(honest) && !same(twin(honest), changed))) noticed = true;
    else known.set(keyOf(honest), [honest, changed]);
  };
  const undo = (honest, changed) => {
    const { kind, name, args = [] } = honest;
    const isAlike =
      changed.kind === kind && changed.name === name && changed.args?.length === args.length;
    const [key, message] = isAlike ? changed.args : [];
    if (['list', 'format', 'inv'].includes(kind)) {
      args.forEach((arg, index) => add(arg, isAlike && changed.args[index]));
    } else if (kind === 'scrypt' && twin(args[0])) {
      add(args[1], isAlike && same(key, twin(args[0])) && message);
    } else if (kind === 'crypt' && twin(inv(args[0]))) {
      add(args[1], isAlike && same(inv(key), twin(inv(args[0]))) && message);
    } else if (kind === 'sign') {
      const publicKey = twin(args[0].args[0]);
      add(args[1], isAlike && (!publicKey || same(key, inv(publicKey))) && message);
    }
  };

  for (const pair of pairs) add(...pair);
  for (let size = 0; size < known.size && !noticed;) {
    size = known.size;
    for (const pair of known.values()) undo(...pair);
    for (const term of candidates.values()) {
      if (term.kind === 'name' || term.kind === 'inv') continue;
      if (term.kind === 'exp') {
        const [base, ...exponents] = term.args;
        for (const [index, last] of exponents.entries()) {
          const rest = exponents.length > 1 ? exp(base, ...exponents.toSpliced(index, 1)) : base;
          if (twin(rest) && twin(last)) add(term, exp(twin(rest), twin(last)));
        }
      } else if (term.args.every(twin) && (term.kind !== 'apply' || functions.has(term.name))) {
        add(term, withArgs(term, term.args.map(twin)));
      }
    }
  }
  return { noticed, knows: (term) => known.has(keyOf(term)) };
}

/** The oracle for one role of a protocol. `change` is `{ action, message }`. */
function oracleFor(protocol, name) {
  const role = protocol.roles.find((each) => each.name === name);
  const initial = [...role.knowledge.values()];
  const candidates = candidatesIn([...initial, ...protocol.actions.map(({ message }) => message)]);

  function* states(change) {
    const pairs = initial.map((term) => [term, term]);
    const trust = (term) => pairs.push([term, term]);
    for (const action of protocol.actions) {
      const { from, to, authentic, confidential, unnamed } = action.channel;
      if (from === name) {
        if (confidential && !unnamed.includes(to)) trust(atom(to));
        for (const fresh of action.fresh) {
          trust(protocol.publicKeys.has(fresh) ? inv(atom(fresh)) : atom(fresh));
        }
      } else if (to === name) {
        if (authentic && !unnamed.includes(from)) trust(atom(from));
        pairs.push([action.message, change?.action === action ? change.message : action.message]);
      } else continue;
      yield { action, ...explore(pairs, role.functions, candidates) };
    }
  }

  return {
    /** The first line at which the role can notice the change, if there is one. */
    noticesAt(change) {
      for (const { action, noticed } of states(change)) if (noticed) return action.channel.line;
      return undefined;
    },
    canExecute: () =>
      [...states()].every(
        ({ action, knows }) => action.channel.to === name || knows(action.message),
      ),
  };
}

/** Each way to put `stranger` in place of one part of the term. A private key stays a private key. */
function changesOf(term, stranger) {
  const inner = (term.args ?? []).flatMap((arg, index) =>
    changesOf(arg, stranger).map((changed) => withArgs(term, term.args.with(index, changed))),
  );
  return term.kind === 'inv' ? inner : [stranger, ...inner];
}

module.exports = { atom, changesOf, inv, oracleFor };
