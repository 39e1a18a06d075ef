// The user carries each message: from the page to `saml-stuck caps answer`, and its answer back.
import type { Attempt, Step } from '../../broker/services/service';
import { ENGLISH } from '../../broker/texts/english';
import { Refused } from '../../broker/web/denied';
import { networkOf } from '../../broker/web/network';
import { badPackage } from '../caps/files';
import type { Journal } from '../jee/job';
import type { Logins, Transport } from './transport';

interface Waiting {
  readonly digest: string;
  readonly journal: Journal;
  readonly message: string;
}

/** A message of a package, as text that survives being pasted. It never starts with a hyphen, as a flag does. */
export function toText(message: unknown): string {
  if (typeof message !== 'string' || !/^([\da-f]{2})+$/i.test(message))
    throw badPackage('The transport form carries only bytes, written in hex');
  return `caps1.${Buffer.from(message, 'hex').toString('base64url')}`;
}

/** Gives nothing for other text. A terminal may have broken it into lines. */
export function fromText(text: string): string | undefined {
  const [, encoded] = /^caps1\.([\w-]+)$/.exec(text.replace(/\s/g, '')) ?? [];
  return encoded && Buffer.from(encoded, 'base64url').toString('hex');
}

/** @param source What the user's command calls the package. */
export function formTransport(logins: Logins, url: string, source: string): Transport {
  const prompt = ({ message, journal }: Waiting, problem?: string): Step => {
    const isFirst = !journal.some(([service]) => service === 'receive');
    const command = ['saml-stuck caps answer', source, shellWord(url), message];
    return {
      prompt: {
        text: isFirst ? ENGLISH['prompt.runCommand'] : ENGLISH['prompt.pasteMessage'],
        code: isFirst ? `${command.join(' ')} --token URI --certificate FILE` : message,
        fields: [{ name: 'answer', label: ENGLISH['prompt.answer'] }],
        problem,
      },
    };
  };

  return {
    async authenticate({ req, params, memory }: Attempt): Promise<Step> {
      const network = networkOf(req.ip);
      const waiting = memory.login as Waiting | undefined;
      const answer = fromText(params?.get('answer') ?? '');
      if (waiting && waiting.digest !== logins.digest) throw new Refused('expired.updated');
      if (waiting && !answer) return prompt(waiting, ENGLISH['prompt.notAnAnswer']);

      const turn = await (waiting
        ? logins.resume(waiting.journal, answer, network)
        : logins.start(network));
      if ('proof' in turn) return turn;
      const next: Waiting = {
        digest: logins.digest,
        journal: turn.journal,
        message: toText(turn.message),
      };
      memory.login = next;
      return prompt(next);
    },
  };
}

function shellWord(text: string): string {
  return /^[\w./:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
