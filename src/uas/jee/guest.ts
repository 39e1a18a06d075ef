// This code runs inside QuickJS. Each function goes there as its source text, so it can use nothing
// else from this module. It is a convenience for packages, and no barrier: the worker checks each call.
import type { Program, Task } from './job';

type Callable = (...args: unknown[]) => unknown;
type Table = Partial<Record<string, Callable>>;

/** What a package's extended services and message formats export. */
interface Extensions {
  readonly init?: Callable;
  readonly knowledge?: Table;
  readonly functions?: Table;
  readonly mappings?: Table;
  readonly operations?: Table;
}
type Formats = Partial<Record<string, { encode?: Callable; decode?: Callable }>>;

/** The Basic Services that the defaults use. */
type Basic = Record<
  'utf8' | 'hash' | 'random' | 'newScalar' | 'publicPoint',
  (...args: unknown[]) => string
> &
  Record<
    'equal' | 'mac' | 'kdf' | 'agree' | 'sign' | 'verify' | 'publicKey' | 'encrypt' | 'decrypt',
    Callable
  > &
  Record<'seal' | 'unseal' | 'key' | 'file' | 'checkCertificate' | 'now', Callable> & {
    readCertificate(der: unknown): { subject: string; publicKey: string };
    join(parts: unknown[]): string;
    split(value: unknown, count: number): unknown[];
    readonly authorities: string;
  };

/** Gives JSON: `{ value }` or `{ error }`. */
type CallHost = (service: string, json: string) => string;

/** The source of a function that takes `call` and the JSON of its input, and gives JSON. */
export function guestSource(): string {
  const parts = [main, finished, withLists, moduleLoader, defaults, hostFor];
  return `(function () { 'use strict'; ${parts.join('\n')} return main; })()`;
}

function main(call: CallHost, json: string): string {
  const { program, task, services } = JSON.parse(json) as {
    program: Program;
    task: Task;
    services: string[];
  };
  const { manifest, role, url, attributes } = program;
  const serviceOf =
    (name: string): Callable =>
    (...args) => {
      const { value, error } = JSON.parse(call(name, JSON.stringify(args))) as Record<
        string,
        string
      >;
      if (error !== undefined) throw new Error(`${name}: ${error}`);
      return value;
    };
  const basic = withLists(Object.fromEntries(services.map((name) => [name, serviceOf(name)])));
  const channel = { send: serviceOf('send'), receive: serviceOf('receive') };
  // A run is repeated for each message, and must go the same way each time.
  Object.assign(Date, { now: basic.now });
  Math.random = () => {
    throw new Error('Math.random is not available. Use random of caps:basic');
  };

  let place = 'While loading the package';
  try {
    const load = moduleLoader(program.scripts, basic);
    const extensions = load(manifest.services) as Extensions;
    const { identify } = load(manifest.logic) as Table;
    if (typeof identify !== 'function') throw new Error(`${manifest.logic} must export identify`);
    if (task === 'test') {
      const tests = Object.entries(load(manifest.tests) as Record<string, Callable>);
      const results = tests.map(([name, test]) => {
        place = `In the test "${name}"`;
        return [name, finished(test()) ?? null];
      });
      return JSON.stringify({ result: results });
    }
    const host = hostFor(
      program,
      defaults(basic, program),
      extensions,
      load(manifest.formats) as Formats,
    );
    if (task === 'check') return '{}';

    place = 'In the initialisation code';
    const isBroker = role.name === manifest.role;
    if (isBroker) finished(extensions.init?.({ url, attributes }));
    if (task === 'init') return '{}';

    const play = (0, eval)(role.code) as (host: object) => Generator<unknown, unknown, unknown>;
    const run = play({
      ...host,
      at: (line: number) => (place = `${manifest.protocol}, line ${line}`),
      send: (_to: string, message: unknown) => channel.send(message),
      receive: () => channel.receive(),
    });
    let step = run.next();
    while (!step.done) step = run.next(step.value);
    if (!isBroker) return '{}';

    place = 'In the application logic';
    const result = finished(identify({ values: step.value, channel, attributes, url }));
    return JSON.stringify({ result });
  } catch (error) {
    return JSON.stringify({
      error: `${place}: ${error instanceof Error ? error.message : String(error)}`,
    });
  }
}

/** The sandbox never waits for a promise, so a check that failed inside one would go unseen. */
function finished(result: unknown): unknown {
  if (result instanceof Promise) throw new Error("A package's function cannot be async");
  return result;
}

/** Adds lists to the Basic Services: each part comes after its length, in four bytes. */
function withLists(services: Table): Basic {
  const join = (parts: unknown[]): string =>
    parts
      .map((part) => {
        if (typeof part !== 'string')
          throw new Error('A part of a list must be bytes, written in hex');
        return (part.length / 2).toString(16).padStart(8, '0') + part;
      })
      .join('');
  const split = (value: unknown, count: number): unknown[] => {
    const parts: unknown[] = Array.isArray(value) ? value : [];
    for (let rest = typeof value === 'string' ? value : ''; rest !== '';) {
      const end = 8 + 2 * parseInt(rest.slice(0, 8), 16);
      if (!(end <= rest.length) || parts.length === count) throw new Error('A list is malformed');
      parts.push(rest.slice(8, end));
      rest = rest.slice(end);
    }
    if (parts.length !== count) throw new Error(`Expected a list of ${count} parts`);
    return parts;
  };
  // It is not hex, so no message can hold it.
  return { ...services, join, split, authorities: "the operator's authorities" } as Basic;
}

/** CommonJS, for the package's own files and `caps:basic`. */
function moduleLoader(scripts: Program['scripts'], basic: Basic): (path?: string) => unknown {
  const modules = new Map<string, { exports: unknown }>([['caps:basic', { exports: basic }]]);
  const resolve = (specifier: string, from: string): string => {
    if (!specifier.startsWith('.')) return specifier;
    const parts = from.split('/').slice(0, -1);
    for (const part of specifier.split('/')) {
      if (part === '..') parts.pop();
      else if (part !== '.') parts.push(part);
    }
    return parts.join('/').replace(/(\.js)?$/, '.js');
  };
  const load = (path?: string): unknown => {
    if (path === undefined) return {};
    const known = modules.get(path);
    if (known) return known.exports;
    if (!Object.hasOwn(scripts, path))
      throw new Error(`Cannot require ${path}. A package has only its own files and caps:basic`);
    const created = { exports: {} };
    modules.set(path, created);
    let body: Callable;
    try {
      body = (0, eval)(
        `(function (module, exports, require) {${scripts[path] ?? ''}\n})`,
      ) as Callable;
    } catch (error) {
      const { message, stack = '' } = error as Error;
      throw new Error(`${path}, line ${/:(\d+)/.exec(stack)?.[1] ?? '?'}: ${message}`, {
        cause: error,
      });
    }
    body(created, created.exports, (specifier: string) => load(resolve(specifier, path)));
    return created.exports;
  };
  return load;
}

/** What a protocol's terms mean, unless its package says otherwise. */
function defaults(basic: Basic, { manifest, url }: Program): Required<Omit<Extensions, 'init'>> {
  const GENERATOR = 'the generator';
  const whole = (args: unknown[]): unknown => (args.length === 1 ? args[0] : basic.join(args));
  const readCertificate = (der: unknown): string[] => {
    const { subject, publicKey } = basic.readCertificate(der);
    return [basic.utf8(subject), publicKey];
  };
  return {
    knowledge: { g: () => GENERATOR, [manifest.role]: () => basic.utf8(url) },
    functions: {
      hash: (...args) => basic.hash(whole(args)),
      mac: (key, ...args) => basic.mac(key, whole(args)),
      kdf: (secret, ...args) => basic.kdf(secret, basic.join(args)),
      // The x-coordinate of an uncompressed point.
      comp: (point) => String(point).slice(2, String(point).length / 2 + 1),
    },
    mappings: {},
    operations: {
      fresh(name, type) {
        if (type === 'Exponent') return basic.newScalar();
        if (['Number', 'Nonce', 'Symmetric_key', 'Msg'].includes(String(type)))
          return basic.random(32);
        throw new Error(`The package must say how to make ${String(name)}, in operations.fresh`);
      },
      join: (parts) => basic.join(parts as unknown[]),
      split: (value, count) => basic.split(value, count as number),
      equal: basic.equal,
      exp: (base, exponent) =>
        base === GENERATOR ? basic.publicPoint(exponent) : basic.agree(base, exponent),
      publicKey: basic.publicKey,
      // A signature is a list of the message and its signature, or else an X.509 certificate.
      sign: (key, message) => basic.join([message, basic.sign(key, message)]),
      open: (signed) =>
        String(signed).startsWith('30') ? readCertificate(signed) : basic.split(signed, 2)[0],
      verify(key, signed, message) {
        if (key === basic.authorities) {
          const claimed = Array.isArray(message) ? basic.join(message) : message;
          return (
            basic.equal(basic.join(readCertificate(signed)), claimed) &&
            basic.checkCertificate(signed)
          );
        }
        const [enclosed, signature] = basic.split(signed, 2);
        return basic.equal(enclosed, message) && basic.verify(key, message, signature);
      },
      encrypt: basic.encrypt,
      decrypt: basic.decrypt,
      encryptSymmetric: basic.seal,
      decryptSymmetric: basic.unseal,
      peer: () => basic.utf8(url),
    },
  };
}

/** The host that a compiled role calls. It throws now if the role needs what nobody provides. */
function hostFor(
  { role, url, attributes }: Program,
  standard: Required<Omit<Extensions, 'init'>>,
  extensions: Extensions,
  formats: Formats,
): object {
  const tableOf = (kind: keyof typeof standard): Record<string, Callable> =>
    Object.fromEntries(
      role.needs[kind].map((name) => {
        const all = { ...standard[kind], ...extensions[kind] };
        const found = Object.hasOwn(all, name) && all[name];
        if (typeof found === 'function') return [name, found];
        throw new Error(`${role.name} needs ${name}, which the extended services lack in ${kind}`);
      }),
    );
  const [knowledge, functions, mappings] = [
    tableOf('knowledge'),
    tableOf('functions'),
    tableOf('mappings'),
  ];
  const { join, split } = standard.operations as Record<'join' | 'split', Callable>;
  // By default a format is a list that starts with its name, so that no format passes for another.
  const tagOf = (format: string): string =>
    format.replace(/./g, (letter) => letter.charCodeAt(0).toString(16));
  const own = (format: string): Formats[string] =>
    Object.hasOwn(formats, format) ? formats[format] : undefined;
  return {
    ...standard.operations,
    ...extensions.operations,
    known: (text: string) => knowledge[text]?.({ url, attributes }),
    apply: (name: string, args: unknown[]) => functions[name]?.(...args),
    lookup: (name: string, args: unknown[]) => mappings[name]?.(...args),
    encode(format: string, fields: unknown[]) {
      const codec = own(format);
      if (codec && !codec.encode) throw new Error(`The format ${format} has no encode`);
      return codec?.encode ? codec.encode(...fields) : join([tagOf(format), ...fields]);
    },
    decode(format: string, value: unknown, count: number) {
      const codec = own(format);
      if (codec) {
        const fields = codec.decode?.(value);
        if (Array.isArray(fields) && fields.length === count) return fields as unknown[];
        throw new Error(`The format ${format} needs a decode that gives ${count} fields`);
      }
      const [tag, ...fields] = split(value, count + 1) as unknown[];
      if (tag !== tagOf(format)) throw new Error(`Expected the format ${format}`);
      return fields;
    },
  };
}
