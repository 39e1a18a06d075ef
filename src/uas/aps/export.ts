import { writeChannel, type Channel } from './parse';
import { isVariable, type Protocol } from './protocol';
import { subterms, writeBare, writeTerm, type Term } from './term';

/** OFMC's type for each of ours. Any other is a Number there. */
const ANB_TYPES = new Map([
  ['Agent', 'Agent'],
  ['Symmetric_key', 'Symmetric_key'],
  ['Function', 'Function'],
  ['Mapping', 'Function'],
  ['Format', 'Format'],
]);
const INTRUDER = 'i';

/** The protocol in the AnB of OFMC 2023. A comment marks each place where the meaning changes. */
export function exportAnB(protocol: Protocol): string[] {
  const { roles, actions, inequalities, goals, refusals } = protocol;
  for (const [index, { channel }] of actions.entries()) {
    const receiver = actions[index - 1]?.channel.to ?? channel.from;
    if (receiver === channel.from) continue;
    const problem = `OFMC needs this message to come from ${receiver}, who received the last one.`;
    throw refusals.invalid(channel.line, problem);
  }
  if (goals.length === 0) {
    throw refusals.invalid(actions.at(-1)?.channel.line ?? 1, 'OFMC needs a goal. Add Goals.');
  }

  const constants = constantNames(protocol);
  const rename = (name: string): string => constants.get(name) ?? name;
  const write = (term: Term): string => {
    // OFMC reads a format as a list that starts with its name, but only if it has several fields.
    if (term.kind === 'format' && term.args.length === 1) {
      return `(${rename(term.name)},${term.args.map(write).join()})`;
    }
    return writeTerm('name' in term ? { ...term, name: rename(term.name) } : term, write);
  };

  const knowledge = roles.map(({ name, knowledge: terms, functions }) => {
    const usable = [...functions].filter((each) => protocol.types.has(each));
    return `${name}: ${[...[...terms.values()].map(write), ...usable.map(rename)].join(',')}`;
  });
  const where = inequalities.map(({ left, right }) => `${write(left)}!=${write(right)}`);
  const messages = actions.flatMap(({ channel, message }) => {
    const text = writeBare(message, write);
    const kept = withoutIdleBrackets(channel);
    if (kept.unnamed.length < 2) return [`${writeChannel(kept)}: ${text}`];
    return [
      `# OFMC has no ${writeChannel(channel)}. An attack on this plain channel may not apply to it.`,
      `${channel.from} -> ${channel.to}: ${text}`,
    ];
  });

  return [
    `Protocol: ${protocol.name}`,
    ...[...constants].map(([from, to]) => `# ${from} is the constant ${to} here.`),
    ...section('Types', withSemicolons(declarations(protocol, rename))),
    ...section('Knowledge', withSemicolons(knowledge)),
    ...(where.length > 0 ? [`  where ${where.join(', ')}`] : []),
    ...section('Actions', messages),
    ...section(
      'Goals',
      // OFMC would read a goal that starts with "(" as arguments to the end of the goal before it.
      // Only a secrecy goal can start so, and its own end takes no arguments.
      [...goals.filter(({ before }) => !before), ...goals.filter(({ before }) => before)].map(
        ({ before, terms, after }) => `${before}${terms.map(write).join(',')}${after}`,
      ),
    ),
  ];
}

/** Brackets mean nothing at an end that has no star, and OFMC refuses them there. */
function withoutIdleBrackets(channel: Channel): Channel {
  const { from, authentic, confidential, unnamed } = channel;
  return {
    ...channel,
    unnamed: unnamed.filter((end) => (end === from ? authentic : confidential)),
  };
}

/**
 * OFMC allows no variable but an Agent in Knowledge, so each other one gets a constant's name.
 * So does a value or function named `i`, which OFMC would take for its intruder.
 */
function constantNames({ roles, types }: Protocol): Map<string, string> {
  const known = subterms(roles.flatMap(({ knowledge }) => [...knowledge.values()]));
  const knownNames = new Set(known.map(({ text }) => text));
  const names = new Map<string, string>();
  for (const [name, type] of types) {
    const isLongTerm = knownNames.has(name) || ['Function', 'Mapping', 'Format'].includes(type);
    const isOwnI = name === INTRUDER && type !== 'Agent' && (type !== 'Msg' || isLongTerm);
    if (!isOwnI && (!isVariable(name) || type === 'Agent' || !isLongTerm)) continue;
    let constant = `c_${name}`;
    while (types.has(constant)) constant = `c${constant}`;
    names.set(name, constant);
  }
  return names;
}

function declarations({ types, publicKeys }: Protocol, rename: (name: string) => string): string[] {
  const groups = new Map<string, string[]>([['Agent', []]]);
  for (const [name, type] of types) {
    if (rename(name) === INTRUDER && type === 'Msg') continue;
    const isKey = publicKeys.has(name) && type !== 'Mapping';
    const group = isKey ? 'PublicKey' : (ANB_TYPES.get(type) ?? 'Number');
    const names = groups.get(group) ?? [];
    names.push(rename(name));
    groups.set(group, names);
  }
  return [...groups].map(([type, names]) => `${type} ${names.join(',')}`);
}

function withSemicolons(lines: readonly string[]): string[] {
  return lines.map((line, index) => (index < lines.length - 1 ? `${line};` : line));
}

function section(title: string, lines: readonly string[]): string[] {
  return ['', `${title}:`, ...lines.map((line) => `  ${line}`)];
}
